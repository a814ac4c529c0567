"""The least time of each step, and how the steps share any time beyond it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import numpy as np

from ekg.durations import MICROSECOND
from ekg.estimate.steps import Floats, by_step
from ekg.layout import Layout
from ekg.solver.visits import NONE, Visits
from ekg.table import Ints

# Keeps the shares defined where all least times are 0.
TRACE = 1e-3
# With no typical time, a step is taken to run over by this share of its least time.
OVERRUN = 0.02
# How much of the time the busiest station is taken to be in use.
BUSIEST = 0.9


@dataclass(frozen=True)
class Pace:
    """One entry for each step."""

    least: Ints
    typical: Floats
    """From the model, and NaN if it has none."""
    give: Floats
    """Its claim on the small, steady time that every case needs beyond the least."""
    wait: Floats
    """Its claim on a delay that nothing explains."""

    @classmethod
    def of(cls, visits: Visits, layout: Layout) -> Self:
        linked = visits.queue != NONE
        least = by_step(visits.travel * visits.follows, visits.service)
        stations, queues = layout.model.stations.values(), layout.model.queues
        travel = in_microseconds([*(queue.typical_travel for queue in queues), None])
        service = in_microseconds(station.typical_service for station in stations)
        typical = np.maximum(by_step(travel[visits.queue], service[visits.station]), least)
        loose = by_step(np.ones(len(visits)), ~layout.exact[visits.station])
        give = loose * (np.where(np.isnan(typical), OVERRUN * least, typical - least) + TRACE)
        queueing = by_step(_queueing(visits, layout)[visits.station] * linked, 0 * linked)
        return cls(least, typical, give, give + np.isnan(typical) * queueing)


def in_microseconds(durations: Iterable[timedelta | None]) -> Floats:
    return np.array([np.nan if each is None else each / MICROSECOND for each in durations])


def _queueing(visits: Visits, layout: Layout) -> Floats:
    """For each station, about how long cases wait for it: long where it is slow and busy."""
    cycle = (layout.service + layout.recovery).astype(float)
    work = cycle * np.bincount(visits.station, minlength=len(cycle))
    busy = BUSIEST * work / max(work.max(), 1)
    wait: Floats = cycle * busy / (1 - busy)
    return wait
