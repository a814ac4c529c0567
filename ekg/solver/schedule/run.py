"""One whole run that replays: routes, an order at every resource, and times near the estimate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ekg.solver.align.traffic import Traffic
from ekg.solver.bounds.paths import Paths
from ekg.solver.bounds.proof import prove
from ekg.solver.options import Times
from ekg.solver.schedule.dispatch import collisions, dispatch, keeping
from ekg.solver.schedule.plan import Plan
from ekg.solver.schedule.timetable import spans
from ekg.solver.visits import Windows, bounded
from ekg.table import Ints

# Where in their windows the cases of a failed greedy attempt are put for the next.
_POSITIONS = (0.5, 1.0, 0.75, 0.25, 0.9, 0.6, 0.4, 0.0)


@dataclass
class Run:
    """A time for every point of a plan."""

    plan: Plan
    placed: Traffic
    """The plan's traffic, in which the visits for which there was no place take no turns."""
    paths: Paths
    turn: Ints
    """The arcs of the chosen orders, and each point's turn under them."""
    wished: Ints
    out_of_time: bool = False

    @cached_property
    def room(self) -> Windows:
        """The earliest and the latest run with the chosen orders."""
        within = self.plan.windows.flat()
        return self.paths.windows(within.low, within.high)

    @cached_property
    def times(self) -> Ints:
        """The run with the chosen orders that is nearest to the wished times."""
        return self.paths.nearest(self.wished, self.room)

    @cached_property
    def colliding(self) -> Ints:
        """The moves that do not replay with the rest, each by the point at which it ends."""
        left_out = np.flatnonzero(self.plan.traffic.shared & ~self.placed.shared) * 2 + 1
        if self.paths.arcs.hold(self.times).all() and not len(self.paths.slots.choice):
            return left_out
        return np.union1d(left_out, collisions(self.placed.network, self.placed.uses, self.times))

    def at(self, times: Times) -> Ints:
        """The estimate, or an extreme run. An event that nothing bounds stays near its estimate."""
        low, high = self.room.low, self.room.high
        if times == "earliest":
            return self.paths.latest(low, np.where(bounded(low), low, self.times)).times
        if times == "latest":
            return self.paths.earliest(np.where(bounded(high), high, self.times), high).times
        return self.times


def find_run(plan: Plan, wished: Callable[[Plan], Ints], seconds: float) -> Run:
    """The run nearest to the times that `wished` gives for a plan.

    If serving the cases in that order fails, a search of about so many seconds mends it. The
    search may change routes, and then asks `wished` again.
    """
    guess = wished(plan).ravel()
    run = _greedy(plan, guess)
    if not len(run.colliding):
        return run
    from ekg.solver.schedule.search import Search

    search = Search(plan, run.times, run.colliding, seconds)
    mended, times = search.finish()
    if mended is not plan:
        guess = wished(mended).ravel()
    placed = _without(mended, sorted(search.out))
    paths, turn = dispatch(placed.network, placed.uses, times, _position(placed, times))
    if not paths.arcs.hold(times).all():
        paths = keeping(placed.network, placed.uses, times)
    return Run(mended, placed, paths, turn, guess, search.work <= 0)


def _greedy(plan: Plan, guess: Ints) -> Run:
    """The orders of the wished times. Cases that make one another late try other times."""
    traffic, within, wished = plan.traffic, plan.windows.flat(), guess
    low, high, case = within.low, within.high, traffic.visits.case
    tries: list[tuple[int, Run]] = []
    for position in _POSITIONS:
        wished = plan.proved.nearest(wished, within)
        paths, turn = dispatch(traffic.network, traffic.uses, wished, plan.proved.position)
        run = Run(plan, traffic, paths, turn, guess)
        earliest, latest = paths.both_ways(within, within)
        if not (late := int(np.count_nonzero(earliest.excess))):
            run.room = paths.between(earliest, latest, high)
            return run
        tries = [min([*tries, (late, run)], key=lambda each: each[0])]
        squeezed = (earliest.times > latest.times) | (earliest.excess > 0)
        retry = np.isin(case, case[np.flatnonzero(squeezed) // 2]).repeat(2)
        retry &= bounded(low) & bounded(high)
        wished = np.where(retry, low + (position * (high - low)).astype(np.int64), wished)
    return tries[0][1]


def _without(plan: Plan, links: list[int]) -> Traffic:
    """The plan's traffic, with the visits of some links taking no turns."""
    out = np.zeros(len(plan.traffic), bool)
    begin, end = spans(plan.traffic, plan.evidence.seen.linked)
    for link in links:
        out[begin[link] // 2 : end[link] // 2 + 1] = True
    return plan.traffic.without(out) if links else plan.traffic


def _position(traffic: Traffic, times: Ints) -> Ints:
    """An order for points with the same time, from what the lanes around them prove."""
    uses = traffic.uses
    if not (uses.least + uses.rest)[uses.capacity == 1].all():
        proof = prove(replace(traffic.network, low=times, high=times), uses)
        if proof.clashes is None:
            return proof.paths.position
    return np.arange(len(times))
