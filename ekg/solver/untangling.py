"""Where the greedy run has collisions, take the late links out and put them back one by one.

Each goes back by a small MILP in which it and its nearest neighbours may change their orders,
times and routes, while all others keep theirs. If that has no solution, more neighbours join.
"""

import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ekg import progress
from ekg.solver.align.traffic import Resource
from ekg.solver.rebooking import Rebooking
from ekg.solver.schedule.plan import Plan
from ekg.solver.search import search
from ekg.solver.timetable import Timetable
from ekg.solver.visits import NONE
from ekg.table import Ints


class _Effort(NamedTuple):
    reach: int
    """How many neighbours join on each side, at each station."""
    own_ways: int
    other_ways: int
    """How many ways through a fork are open: those nearest in time to the one taken now."""


_CHEAP = [
    _Effort(0, 8, 0),
    _Effort(1, 3, 0),
    _Effort(1, 3, 2),
    _Effort(2, 8, 0),
    _Effort(2, 3, 2),
]
_COSTLY = [_Effort(reach, 16, ways) for ways in (0, 2, 4, 8) for reach in (2, 4, 8, 14)]
_COSTLY.sort(key=lambda effort: effort.reach * (1 + effort.other_ways))
# GLPK does not solve a larger knot in any time that a user would wait.
_MOST_DECISIONS = 3_000
_EVICTION_REACH = 8
# One hard knot must not use up the time of all the others.
_SECONDS_A_TRY = 5.0


def untangle(
    plan: Plan, times: Ints, colliding: Ints, deadline: float
) -> tuple[Plan, Ints, list[int]]:
    """The new plan and times, and the links for which no place was found."""
    table = Timetable(plan, times)
    events = np.concatenate([2 * colliding[plan.traffic.follows[colliding]], 2 * colliding + 1])
    late = np.unique(table.links_of(events)).tolist()
    untangler = _Untangler(plan, table, set(late), deadline)
    with progress.task("Untangling orders"):
        untangler.put_all_back(set(late), _CHEAP)
        for links in list(table.consecutive(sorted(untangler.out))):
            untangler.make_way_for(links)
        untangler.put_all_back(set(untangler.out), _COSTLY)
    return *table.finished(), sorted(untangler.out)


class _Untangler:
    def __init__(self, plan: Plan, table: Timetable, out: set[int], deadline: float) -> None:
        self.out = out
        self._deadline = deadline
        self._table = table
        self._doubted = plan.evidence.seen.doubted
        self._rebooking = Rebooking(plan.evidence, table)

    def put_all_back(self, links: set[int], efforts: list[_Effort]) -> None:
        """All get a cheap try before any gets a dearer one; the most pressed for time first."""
        tried: set[tuple[int, ...]] = set()
        for effort in efforts:
            waiting = self._table.consecutive(sorted(links & self.out))
            for group in sorted(waiting, key=lambda group: self._table.spare[group].max()):
                if time.monotonic() < self._deadline:
                    self._put_back(group, effort, tried)

    def make_way_for(self, links: list[int]) -> None:
        """Take out the neighbours with more time to spare too; undo it if that gains nothing."""
        if not self.out.issuperset(links) or time.monotonic() >= self._deadline:
            return
        table, before = self._table, set(self.out)
        saved, tight = table.saved(), table.spare[links].max()
        near = self._nearest(links, _EVICTION_REACH)
        self.out |= {link for link in near if table.spare[link] > tight and self._movable(link)}
        self.put_all_back(self.out - before | self.out & set(table.around(links)), _CHEAP)
        if len(self.out) >= len(before):
            self.out = before
            table.restore(saved)

    def _put_back(self, links: list[int], effort: _Effort, tried: set[tuple[int, ...]]) -> None:
        free = self._neighbourhood(links, effort.reach)
        ways = {link: effort.own_ways if link in links else effort.other_ways for link in free}
        knot, stretches = self._rebooking.knot(ways, self.out)
        attempt = (*free, NONE, *map(len, knot.choices))
        if attempt in tried or len(knot.preferences) > _MOST_DECISIONS:
            return
        tried.add(attempt)
        with search(knot) as found:
            solution = found.solve(min(self._deadline, time.monotonic() + _SECONDS_A_TRY))
        if solution:
            self._rebooking.adopt(solution, stretches)
            self.out -= set(links)

    def _neighbourhood(self, links: list[int], reach: int) -> list[int]:
        """These links, those nearest to them, and at longer reaches, those nearest to these."""
        free = set(links)
        for _ in range(1 if reach < 3 else 2):
            free |= self._nearest(sorted(free), reach if reach < 3 else reach // 2 + 1)
        # An event between two links can move only if both are free.
        linked = self._table.linked
        for link in sorted(free):
            if linked[link] and self._table.ends_loosely(link - 1):
                free.add(link - 1)
            if link + 1 < len(linked) and linked[link + 1] and self._table.ends_loosely(link):
                free.add(link + 1)
        return sorted(link for link in free if link in links or self._movable(link))

    def _movable(self, link: int) -> bool:
        doubted = self._doubted
        return link not in self.out and not (
            doubted[link] and doubted[link - self._table.linked[link]]
        )

    def _nearest(self, links: list[int], reach: int) -> set[int]:
        """Those that are within so many turns of one of these, at a station or on a queue."""
        table = self._table
        used = {resource for link in links for resource in table.leg(link).resources}
        present = (link for link in table.around(links) if link in links or link not in self.out)
        lines: dict[Resource, list[tuple[int, int]]] = defaultdict(list)
        for link, move, _, (_, done) in table.bookings(present, used):
            lines[move.resource].append((done, link))
        near: set[int] = set()
        for line in lines.values():
            in_order = [link for _, link in sorted(line)]
            for at, link in enumerate(in_order):
                if link in links:
                    near.update(in_order[max(at - reach, 0) : at + reach + 1])
        return near
