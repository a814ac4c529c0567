"""The steps of the cases, end to end.

Events are numbered along the cases: the start of visit `v` is `2 * v`, and its complete is next.
A step has the number of the event that ends it, so even steps are travel and odd ones service.
A *point* is a place in the model: twice a station's number for its start, 1 more for its complete.
A *leg* is the way of a case from one timed event to the next.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ekg.solver.visits import Visits
from ekg.table import NO_TIME, Ints

Floats = NDArray[np.float64]


def by_step(travel: NDArray[Any], service: NDArray[Any]) -> NDArray[Any]:
    """One value for each step, from two for each visit."""
    return np.column_stack([travel, service]).ravel()


def points_of(station: Ints) -> Ints:
    """The point of each event of the visits to these stations."""
    return np.add.outer(2 * station.astype(np.int64), [0, 1]).ravel()


def least_steps(visits: Visits) -> Ints:
    """The least time of each step."""
    return by_step(visits.travel * visits.follows, visits.service)


def leg_ends(visits: Visits) -> tuple[Ints, Ints]:
    """The first and the last event of each leg."""
    timed = np.flatnonzero(visits.logged.ravel() != NO_TIME)
    same_case = np.diff(visits.case[timed // 2]) == 0
    return timed[:-1][same_case], timed[1:][same_case]


def over_legs(combine: np.ufunc, values: NDArray[Any], first: Ints, last: Ints) -> NDArray[Any]:
    """Combine the values of the steps from each first event to its last."""
    combined: NDArray[Any] = combine.reduceat(np.append(values, 0), by_step(first, last) + 1)
    return combined[::2]


def steps_of(first: Ints, last: Ints) -> Ints:
    """The numbers after each `first` up to its `last`, end to end."""
    count = last - first
    steps: Ints = np.arange(count.sum()) + np.repeat(last + 1 - count.cumsum(), count)
    return steps


def anchors(logged: Ints, case: Ints) -> Ints:
    """For each event, the last timed event of its case up to it, or else the case's first."""
    event, timed = np.arange(len(logged)), logged != NO_TIME
    before = np.maximum.accumulate(np.where(timed, event, 0))
    after = np.minimum.accumulate(np.where(timed, event, len(event) - 1)[::-1])[::-1]
    return np.where(timed[before] & (case[before // 2] == case[event // 2]), before, after)


def headroom(group: Ints, entries: Floats, exits: Floats, places: Ints) -> tuple[Floats, Floats]:
    """For each use of a resource, how long its place had been free, and how long it stays so.

    `group` numbers the resource, and `places` is its capacity. With K places, the n-th entry takes
    the place of the (n-K)-th exit. The result is infinite where there is no such use.
    """
    enter, leave = np.lexsort((entries, group)), np.lexsort((exits, group))
    earlier = np.arange(len(group)) - places[enter]
    later = np.flatnonzero((earlier >= 0) & (group[enter[earlier.clip(0)]] == group[enter]))
    before, after = np.full((2, len(group)), np.inf)
    taker, giver = enter[later], leave[earlier[later]]
    before[taker] = after[giver] = entries[taker] - exits[giver]
    return before, after
