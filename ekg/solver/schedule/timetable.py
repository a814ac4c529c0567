"""The times and routes of a run in the making, link by link, so that a few can be replaced."""

from collections.abc import Iterator
from itertools import count, groupby

import numpy as np

from ekg.solver.align.traffic import Traffic
from ekg.solver.network import Moves
from ekg.solver.schedule.plan import Plan
from ekg.solver.visits import NONE, bounded
from ekg.table import Flags, Ints

# An event that nothing bounds may be moved by this many turns of the slowest station.
_TURNS_OF_ROOM = 64

POINT = np.dtype(
    [(name, np.int64) for name in ("name", "time", "low", "high", "present", "site", "least")]
    + [(name, bool) for name in ("follows", "limited", "shared", "real", "hidden")]
)
"""A point and the move to it. Points with one name are one event. Sure ones keep their numbers."""
Chain = np.ndarray[tuple[int, ...], np.dtype[np.void]]


def chain(moves: Moves, points: slice, name: Ints, time: Ints) -> Chain:
    """Some points of one case, at fixed times, with the moves between them."""
    listed = np.ones(len(name), POINT)
    for field, column in vars(moves).items():
        listed[field] = column[points]
    listed["name"], listed["time"], listed["low"], listed["high"] = name, time, time, time
    listed["follows"][0], listed["shared"][0], listed["site"][0] = False, False, NONE
    return listed


def spans(traffic: Traffic, linked: Flags) -> tuple[Ints, Ints]:
    """Each link's first and last point. The outer links take in a case's unlogged half visits."""
    spot = traffic.spot
    begin = np.where(linked, np.roll(spot, 1), spot & ~1)
    return begin, np.where(np.roll(linked, -1), spot, spot | 1)


class Timetable:
    """A run, from which links can be taken, and put back at other times or on other routes."""

    def __init__(self, plan: Plan, times: Ints) -> None:
        self.choices, self.linked = dict(plan.choices), plan.evidence.seen.linked
        self._plan, self._times = plan, times
        self._begin, self._end = spans(plan.traffic, self.linked)
        skeleton, windows = plan.evidence.skeleton, plan.evidence.proof.windows
        self.begin, self.end = spans(skeleton, self.linked)
        """Each link's first and last point in the skeleton."""
        self._chains: dict[int, Chain] = {}
        self._name = len(windows.low) + np.arange(len(times))
        self._name[plan.sure_events] = np.arange(len(windows.low))
        self.new_names = count(len(windows.low) + len(times))
        layout, self.sure_times = skeleton.layout, times[plan.sure_events]
        room = _TURNS_OF_ROOM * int((layout.service + layout.recovery).max())
        self.low = np.where(bounded(windows.low), windows.low, self.sure_times - room)
        self.high = np.where(bounded(windows.high), windows.high, self.sure_times + room)
        self._since, self._until = self.low[self.begin], self.high[self.end] + layout.recovery.max()
        least = skeleton.moves.least.cumsum()
        self.spare = self._until - self._since - (least[self.end] - least[self.begin])
        self._by_time = np.argsort(self._since, kind="stable")
        self._sorted_since = self._since[self._by_time]
        self._until_so_far = np.maximum.accumulate(self._until[self._by_time])

    def links_of(self, moves: Ints) -> Ints:
        """The link that holds the move to each of these points of the plan."""
        return np.searchsorted(self._end, moves)

    def consecutive(self, links: list[int]) -> Iterator[list[int]]:
        """Sorted links, in groups that follow each other in one case."""
        case = self._plan.evidence.seen.case
        for _, group in groupby(enumerate(links), lambda each: (each[1] - each[0], case[each[1]])):
            yield [link for _, link in group]

    def booked(self, link: int) -> Chain:
        """The points of a link as they stand."""
        if link not in self._chains:
            at = slice(self._begin[link], self._end[link] + 1)
            self._chains[link] = chain(
                self._plan.traffic.moves, at, self._name[at], self._times[at]
            )
        return self._chains[link]

    def book(self, link: int, points: Chain, options: tuple[int, ...]) -> None:
        """Fix a link at the times of these points, on the route that these options give."""
        points["low"], points["high"], points["present"] = points["time"], points["time"], 1
        sure = points[points["name"] < len(self.sure_times)]
        self._chains[link], self.sure_times[sure["name"]] = points, sure["time"]
        if any(options) or link in self.choices:
            self.choices[link] = options

    def around(self, links: list[int]) -> list[int]:
        """The links whose windows overlap those of any of these in time."""
        since, until = self._since[links].min(), self._until[links].max()
        first = np.searchsorted(self._until_so_far, since)
        near = self._by_time[first : np.searchsorted(self._sorted_since, until, side="right")]
        return sorted(near[self._until[near] >= since].tolist())

    def finished(self) -> tuple[Plan, Ints]:
        """The plan with the routes as they stand, and the time of each of its points."""
        plan = self._plan
        if self.choices != plan.choices:
            plan = Plan.of(plan.evidence, self.choices)
        begin, end = spans(plan.traffic, self.linked)
        points = np.arange(2 * len(plan.traffic))
        times = self._times.take(
            points + (self._end - end)[np.searchsorted(end, points)], mode="clip"
        )
        for link, booked in self._chains.items():
            times[begin[link] : end[link] + 1] = booked["time"]
        return plan, times
