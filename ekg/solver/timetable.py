"""The times and routes of a run in the making, link by link, so that a few can be replaced."""

from collections.abc import Hashable, Iterable, Iterator, Set
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ekg.solver.align.traffic import Move, Resource, Traffic
from ekg.solver.schedule.plan import Plan
from ekg.solver.visits import bounded
from ekg.table import Flags, Ints

# An event that nothing bounds may be moved by this many turns of the slowest station.
_TURNS_OF_ROOM = 64


@dataclass
class Leg:
    """A link's moves (None where one binds no other case), and the times around them."""

    moves: list[Move | None]
    times: list[int]

    @cached_property
    def resources(self) -> set[Resource]:
        return {move.resource for move in self.moves if move}


_Saved = tuple[dict[int, Leg], dict[int, tuple[int, ...]]]


class Booking(NamedTuple):
    link: int
    move: Move
    begin: tuple[Hashable, int]
    end: tuple[Hashable, int]
    """Each end is a name for the event, and its time."""


def spans(traffic: Traffic, linked: Flags) -> tuple[Ints, Ints]:
    """Each link's first and last event. The outer links take in a case's unlogged half visits."""
    spot = traffic.spot
    return np.where(linked, np.roll(spot, 1), spot & ~1), np.where(
        np.roll(linked, -1), spot, spot | 1
    )


class Timetable:
    def __init__(self, plan: Plan, times: Ints) -> None:
        self.choices = dict(plan.choices)
        self.linked = plan.evidence.seen.linked
        self._plan, self._times = plan, times.reshape(-1)
        self._begin, self._end = spans(plan.traffic, self.linked)
        self.sure_spans = spans(plan.evidence.skeleton, self.linked)
        self._legs: dict[int, Leg] = {}
        layout, windows = plan.traffic.layout, plan.evidence.proof.windows
        room = _TURNS_OF_ROOM * int((layout.service + layout.recovery).max())
        self.sure_times = self._times[plan.sure_events]
        low, high = windows.low.reshape(-1), windows.high.reshape(-1)
        self.low = np.where(bounded(low), low, self.sure_times - room)
        self.high = np.where(bounded(high), high, self.sure_times + room)
        self._index_by_time()

    def links_of(self, events: Ints) -> Ints:
        """The link that holds the move to each of these events."""
        return np.searchsorted(self._end, events)

    def consecutive(self, links: list[int]) -> Iterator[list[int]]:
        """Sorted links, in groups that follow each other in one case."""
        case = self._plan.evidence.seen.case
        for _, group in groupby(enumerate(links), lambda each: (each[1] - each[0], case[each[1]])):
            yield [link for _, link in group]

    def ends_loosely(self, link: int) -> bool:
        """Whether the log leaves the time of the link's last event open."""
        event = self.sure_spans[1][link]
        return bool(self.low[event] < self.high[event])

    def leg(self, link: int) -> Leg:
        if link not in self._legs:
            begin, end = int(self._begin[link]), int(self._end[link])
            moves = [self._plan.traffic.shared_move(event) for event in range(begin + 1, end + 1)]
            self._legs[link] = Leg(moves, self._times[begin : end + 1].tolist())
        return self._legs[link]

    def replace(self, link: int, leg: Leg, options: tuple[int, ...]) -> None:
        self._legs[link] = leg
        if any(options) or link in self.choices:
            self.choices[link] = options

    def saved(self) -> _Saved:
        return dict(self._legs), dict(self.choices)

    def restore(self, saved: _Saved) -> None:
        self._legs, self.choices = saved

    def bookings(self, links: Iterable[int], among: Set[Resource]) -> Iterator[Booking]:
        """The moves of these links through some stations and queues."""
        for link in links:
            leg = self.leg(link)
            if not leg.resources.isdisjoint(among):
                ends = list(zip(self._names(link, len(leg.times)), leg.times, strict=True))
                for at, move in enumerate(leg.moves):
                    if move and move.resource in among:
                        yield Booking(link, move, *ends[at : at + 2])

    def _names(self, link: int, events: int) -> list[Hashable]:
        """Names for a link's events. The one between two links has the same name in both."""
        names: list[Hashable] = [(link, at) for at in range(events - 1)]
        names.append(link)
        if self.linked[link]:
            names[0] = link - 1
        return names

    def around(self, links: list[int]) -> list[int]:
        """The links whose windows overlap those of any of these in time."""
        since, until = self._since[links].min(), self._until[links].max()
        first = np.searchsorted(self._until_so_far, since)
        near = self._by_time[first : np.searchsorted(self._sorted_since, until, side="right")]
        return sorted(near[self._until[near] >= since].tolist())

    def finished(self) -> tuple[Plan, Ints]:
        plan = self._plan
        if self.choices != plan.choices:
            plan = Plan.of(plan.evidence, self.choices)
        begin, end = spans(plan.traffic, self.linked)
        events = np.arange(2 * len(plan.traffic))
        times = self._times.take(
            events + (self._end - end)[np.searchsorted(end, events)], mode="clip"
        )
        for link, leg in self._legs.items():
            times[begin[link] : end[link] + 1] = leg.times
        return plan, times.reshape(-1, 2)

    def _index_by_time(self) -> None:
        skeleton = self._plan.evidence.skeleton
        begin, end = self.sure_spans
        self._since, self._until = self.low[begin], self.high[end] + skeleton.layout.recovery.max()
        least = np.column_stack([skeleton.visits.travel, skeleton.visits.service]).cumsum()
        self.spare = self.high[end] - self.low[begin] - (least[end] - least[begin])
        self._by_time = np.argsort(self._since, kind="stable")
        self._sorted_since = self._since[self._by_time]
        self._until_so_far = np.maximum.accumulate(self._until[self._by_time])
