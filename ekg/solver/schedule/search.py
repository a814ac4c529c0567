"""Large neighbourhood search: take out the links that collide, and put them back one by one.

Each goes back by a small disjunctive model, in which it and its nearest neighbours may change their
orders, times and routes, while all others keep theirs. If that has no solution, more join.
"""

from typing import NamedTuple

import numpy as np

from ekg import progress
from ekg.solver.schedule.neighbourhood import Neighbourhoods
from ekg.solver.schedule.plan import Plan
from ekg.solver.schedule.timetable import Timetable
from ekg.solver.sorting import sorted_within
from ekg.table import Ints


class _Effort(NamedTuple):
    reach: int
    """How many neighbours join on each side, at each station and queue."""
    own_ways: int
    other_ways: int
    """How many other ways through a fork are open: those nearest in time to the one taken now."""


_EFFORTS = [
    _Effort(1, 0, 0),
    _Effort(1, 4, 0),
    _Effort(2, 8, 1),
    _Effort(4, 8, 0),
    _Effort(4, 16, 3),
    _Effort(8, 16, 0),
    _Effort(8, 32, 8),
    _Effort(16, 32, 2),
    _Effort(32, 32, 0),
    _Effort(32, 32, 32),
]
# One hard neighbourhood must not use up the work of all the others.
_WORK_A_TRY = 2.0


class Search:
    """Mends a run whose `colliding` moves break rules. `work` is about a number of seconds."""

    def __init__(self, plan: Plan, times: Ints, colliding: Ints, work: float) -> None:
        self._table = Timetable(plan, times)
        self.out = set(self._table.links_of(colliding).tolist())
        """The links that have no place in the run."""
        self.work = work
        """What is left of it."""
        self._doubted = plan.evidence.seen.doubted
        self._neighbourhoods = Neighbourhoods(plan.evidence, self._table)

    def finish(self) -> tuple[Plan, Ints]:
        """Put back as many links as can be. Gives the plan with their routes, and its times."""
        table, hopeless = self._table, set()
        with progress.task("Mending the run", len(self.out)) as advance:
            # All get a cheap try before any gets a dearer one; the most pressed for time first.
            for effort in _EFFORTS:
                waiting = table.consecutive(sorted(self.out))
                for links in sorted(waiting, key=lambda group: table.spare[group].max()):
                    if self.work <= 0:
                        break
                    ways = self._ways(links, effort)
                    if (attempt := tuple(ways.items())) in hopeless:
                        continue
                    answer = self._neighbourhoods.rebook(
                        ways, self.out, min(self.work, _WORK_A_TRY)
                    )
                    self.work -= answer.work
                    if answer.times:
                        self.out -= set(links)
                        advance(len(links))
                    else:
                        hopeless.add(attempt)
        return table.finished()

    def _ways(self, links: list[int], effort: _Effort) -> dict[int, int]:
        """These links and their neighbours, each with how many other routes it may try."""
        table, free = self._table, set(links)
        for _ in range(1 if effort.reach < 3 else 2):
            free |= self._nearest(
                sorted(free), effort.reach if effort.reach < 3 else effort.reach // 2
            )
        # An event between two links can move only if both are free.
        for link in sorted(free):
            for later in (link, link + 1):
                point = table.begin[later % len(table.linked)]
                if table.linked[later % len(table.linked)] and table.low[point] < table.high[point]:
                    free |= {later - 1, later}
        return {
            link: (effort.own_ways if link in links else effort.other_ways)
            * self._neighbourhoods.has_choice(link)
            for link in sorted(free)
            if link in links or self._movable(link)
        }

    def _movable(self, link: int) -> bool:
        before = link - self._table.linked[link]
        return link not in self.out and not (self._doubted[link] and self._doubted[before])

    def _nearest(self, links: list[int], reach: int) -> set[int]:
        """The links that are within so many turns of one of these, at a station or on a queue."""
        present = [at for at in self._table.around(links) if at in links or at not in self.out]
        chains = [self._table.booked(link) for link in present]
        points, link = np.concatenate(chains), np.repeat(present, [len(each) for each in chains])
        line = sorted_within(np.flatnonzero(points["shared"]), points["site"], points["time"])
        own = np.flatnonzero(np.isin(link[line], links))[:, None]
        near = line.take(own + np.arange(-reach, reach + 1), mode="clip")
        return set(link[near[points["site"][near] == points["site"][line[own]]]].tolist())
