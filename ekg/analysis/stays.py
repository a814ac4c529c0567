"""When cases were on which queue: by the estimate, certainly, and possibly."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ekg.analysis.run import Run
from ekg.layout import NOWHERE, Layout
from ekg.replay.journeys import ABSENT
from ekg.replay.network import NO_ROUTE, Network
from ekg.table import NO_TIME, Flags, Ints, is_repaired


class Stays(NamedTuple):
    """Each case is on its queue from `on` up to but not including `off`."""

    queue: Ints
    on: Ints
    off: Ints

    def where(self, kept: Flags) -> Self:
        """Only the stays that are flagged."""
        return type(self)(self.queue[kept], self.on[kept], self.off[kept])


class _Legs(NamedTuple):
    """The stretches from one certain event of a case to its next."""

    first: Ints
    last: Ints
    queue: Ints
    """The queue in the table, if that is all that lies between the two."""
    room: Ints
    """The most time that can have passed."""


def estimated_stays(run: Run) -> Stays:
    """The stays by the times in `timestamp`."""
    rides = np.flatnonzero(run.journeys.queue != NOWHERE)
    return Stays(run.journeys.queue[rides], run.time[2 * rides - 1], run.time[2 * rides])


def bounding_stays(run: Run) -> tuple[Stays, Stays]:
    """The stays that hold in every run that fits the log, and those that hold in any."""
    if not is_repaired(run.events) or not len(run.row):
        return estimated_stays(run), estimated_stays(run)
    legs, (low, high) = _legs(run), run.windows
    begin, end = low[legs.first], high[legs.last]
    sole = (legs.queue != NOWHERE) & ~_may_repeat(run, legs)
    possible = [Stays(legs.queue, begin, end).where(legs.queue != NOWHERE)]
    for some, queue, before, after in _other_queues(run, legs):
        sole[some] = False
        possible.append(Stays(np.full(len(some), queue), begin[some] + before, end[some] - after))
    certain = Stays(legs.queue, high[legs.first], low[legs.last]).where(sole)
    return certain, Stays(*map(np.concatenate, zip(*possible, strict=True)))


def detours(run: Run) -> Iterator[tuple[int, Ints, Ints]]:
    """Each station that cases had time to visit unseen, with the sure halves before and after."""
    if not is_repaired(run.events) or not len(run.row):
        return
    legs = _legs(run)
    for some, queue, _, _ in _other_queues(run, legs):
        yield int(run.layout.target[queue]), legs.first[some], legs.last[some]


def _legs(run: Run) -> _Legs:
    low, high = run.bound("tmin"), run.bound("tmax")
    sure = np.flatnonzero(run.flag("route_certain") & (run.row != ABSENT) | run.seen)
    together = np.diff(run.case[sure]) == 0
    first, last = sure[:-1][together], sure[1:][together]
    one_ride = (last == first + 1) & (last % 2 == 0)
    unbounded = (low[first] == NO_TIME) | (high[last] == NO_TIME)
    return _Legs(
        first,
        last,
        np.where(one_ride, run.journeys.queue[last // 2], NOWHERE),
        np.where(unbounded, NO_ROUTE - 1, high[last] - low[first]),
    )


def _may_repeat(run: Run, legs: _Legs) -> Flags:
    """Which legs have time for two turns on a queue that leads back to its own station."""
    layout = run.layout
    twice = 2 * layout.travel + layout.service[layout.source]
    repeatable = (layout.source == layout.target) & ~layout.logged & run.modelled
    return np.asarray(legs.room >= np.append(np.where(repeatable, twice, NO_ROUTE), 0)[legs.queue])


def _other_queues(run: Run, legs: _Legs) -> Iterator[tuple[Ints, int, int, int]]:
    """Legs that had time for a queue besides their own, with the least times to and from it."""
    routes = _UnseenRoutes(run.layout)
    point = run.point
    kinds = pd.DataFrame(
        {"first": point[legs.first], "last": point[legs.last], "seen": run.seen[legs.last]}
    )
    # With no durations to go by, only the repair's own doubts count.
    doubted = np.flatnonzero(run.modelled | (legs.last > legs.first + 1))
    for members in kinds.iloc[doubted].groupby(["first", "last", "seen"]).indices.values():
        alike = doubted[members]
        before, after = routes.around_queues(*kinds.iloc[alike[0]])
        least = before + run.layout.travel + after
        for queue in np.flatnonzero(least <= legs.room[alike].max()).tolist():
            fits = (legs.room[alike] >= least[queue]) & (legs.queue[alike] != queue)
            yield alike[fits], queue, before[queue], after[queue]


class _UnseenRoutes:
    """Least times along routes that leave no trace in the log, so over no `logged` queue."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        network = Network(replace(layout, travel=np.where(layout.logged, NO_ROUTE, layout.travel)))
        to_start = np.array([network.least_from(each) for each in range(len(layout.stations))])
        self._between_completes = to_start + layout.service
        np.fill_diagonal(self._between_completes, 0)

    def around_queues(self, first: int, last: int, seen: bool) -> tuple[Ints, Ints]:
        """For each queue, the least times from the point `first` onto it, and off it to `last`."""
        layout = self._layout
        (source, served), (target, to_complete) = divmod(first, 2), divmod(last, 2)
        before = self._between_completes[source, layout.source]
        final = (layout.target == target) & (~layout.logged | bool(seen and not to_complete))
        onward = self._between_completes[:, layout.source[final]] + layout.travel[final]
        after = (onward.min(axis=1, initial=NO_ROUTE) + layout.service)[layout.target]
        after = np.where(final, 0, np.where(layout.logged, NO_ROUTE, after))
        return (
            before + (1 - served) * layout.service[source],
            after + to_complete * layout.service[target],
        )
