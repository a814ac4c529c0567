"""The active-period method of Roser, Nakano and Tanaka.

At each moment, the bottleneck is the resource that has the longest unbroken period of work then.
Where two such periods overlap, the bottleneck is shifting from the one to the other.
"""

import numpy as np

from ekg.analysis.occupancy import Occupancy, Spans
from ekg.analysis.run import Run
from ekg.layout import UNLIMITED
from ekg.table import Flags, Ints

# A pause shorter than this share of a usual cycle does not end a period. No time is that exact.
PAUSE = 0.1


def bottleneck_periods(run: Run, occupancy: Occupancy, usual: Ints) -> list[Spans]:
    """For each resource, its active periods that were at some moment the longest of all."""
    layout = run.layout
    periods = []
    for resource in range(len(layout.resources)):
        own = layout.resource == resource
        times = np.unique(occupancy.changes(resource).clip(*run.span))
        counts = occupancy.at(resource, times)
        servers = layout.servers[own][0]
        active = (counts.used - counts.blocked >= run.places[resource]) & (servers != UNLIMITED)
        pause = PAUSE * (usual + layout.recovery)[own].min() / run.places[resource]
        periods.append(_unbroken(times, active, pause))
    return _longest(periods)


def _unbroken(times: Ints, active: Flags, pause: float) -> Spans:
    on, off = times[:-1][active[:-1]], times[1:][active[:-1]]
    breaks = np.flatnonzero(on[1:] - off[:-1] > pause)
    return Spans(np.append(on[:1], on[breaks + 1]), np.append(off[breaks], off[-1:]))


def _longest(periods: list[Spans]) -> list[Spans]:
    moments = np.unique(np.concatenate(Spans.joined(periods)))
    length, winner, period = np.zeros((3, len(moments)), np.int64)
    for resource, (on, off) in enumerate(periods):
        if not len(on):
            continue
        current = (np.searchsorted(on, moments, side="right") - 1).clip(0)
        own = (off - on)[current] * ((on[current] <= moments) & (moments < off[current]))
        longer = own > length
        length[longer], winner[longer], period[longer] = own[longer], resource, current[longer]
    won = [np.unique(period[(winner == each) & (length > 0)]) for each in range(len(periods))]
    return [Spans(on[kept], off[kept]) for (on, off), kept in zip(periods, won, strict=True)]
