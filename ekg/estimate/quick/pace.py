"""The least time of each step, and how the steps share any time beyond it."""

from typing import NamedTuple, Self

import numpy as np

from ekg.durations import MICROSECOND
from ekg.estimate.steps import Floats, by_step, least_steps
from ekg.layout import Layout
from ekg.solver.visits import NONE, Visits
from ekg.table import Ints

# Keeps the shares defined where all least times are 0.
TRACE = 1e-3
# With no typical time, a step is taken to run over by this share of its least time.
OVERRUN = 0.02
# How much of the time the busiest station is taken to be in use.
BUSIEST = 0.9


class Pace(NamedTuple):
    """One entry for each step."""

    least: Ints
    usual: Floats
    """How much longer the model says that it typically takes; 0 if it does not say."""
    give: Floats
    """Its claim on the small, steady time that every case needs beyond that."""
    wait: Floats
    """Its claim on a delay that nothing explains."""

    @classmethod
    def of(cls, visits: Visits, layout: Layout) -> Self:
        """The pace of these visits."""
        least, model = least_steps(visits), layout.model
        travel, service = (
            np.array([np.nan if time is None else time / MICROSECOND for time in times])
            for times in (
                [*(queue.typical_travel for queue in model.queues), None],
                [station.typical_service for station in model.stations.values()],
            )
        )
        usual = (by_step(travel[visits.queue], service[visits.station]) - least).clip(0)
        unstated, linked = np.isnan(usual), visits.queue != NONE
        # A typical time is taken to vary by as much as it exceeds the least; variances add.
        variance = usual**2 / usual[~unstated].max(initial=1)
        give = np.where(unstated, OVERRUN * least, variance) + TRACE
        give[1::2] *= ~layout.exact[visits.station]
        # Cases wait long for a station that is slow and busy.
        cycle = (layout.service + layout.recovery) / layout.servers
        work = np.bincount(layout.resource[visits.station], cycle[visits.station], len(cycle))
        busy = BUSIEST * work[layout.resource] / max(work.max(), 1)
        queueing = by_step((cycle * busy / (1 - busy))[visits.station] * linked, 0 * linked)
        return cls(least, np.nan_to_num(usual), give, give + unstated * queueing)
