"""The partial order of a run: which event comes next at each station, and in each queue."""

import numpy as np

from ekg.reporting.run import NONE, Run
from ekg.table import Flags, Ints


def next_at_station(run: Run) -> Ints:
    """For each event, the next one with the same `rid`, or NONE."""
    return _successors(run, run.resource, opens=~run.complete)


def next_in_queue(run: Run) -> Ints:
    """For each event, the next one with the same `qid`, or NONE."""
    return _successors(run, run.queue, opens=run.complete)


def _successors(run: Run, entity: Ints, opens: Flags) -> Ints:
    """At one instant, the case that came first goes first, and then the one that leaves first."""
    first, second = run.steps()
    stays = (entity[first] == entity[second]) & opens[first] & ~opens[second]
    came, left = run.time.copy(), run.time.copy()
    came[second[stays]], left[first[stays]] = run.time[first[stays]], run.time[second[stays]]
    order = np.lexsort((left, came, run.time, entity))
    order = order[(entity[order] != NONE) & np.isfinite(run.time[order])]
    together = entity[order[:-1]] == entity[order[1:]]
    successors = np.full(len(run), NONE)
    successors[order[:-1][together]] = order[1:][together]
    return successors
