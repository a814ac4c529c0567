"""One whole run that replays: routes, an order at every station, and times near the estimate."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ekg.solver.dispatch import collisions, dispatch, nearest_run
from ekg.solver.options import Times
from ekg.solver.orders import prove
from ekg.solver.propagation import Network, Orders
from ekg.solver.schedule.plan import Plan
from ekg.solver.timetable import spans
from ekg.solver.visits import Windows, bounded
from ekg.table import Ints

# Where in their windows the cases of a failed greedy attempt are put for the next.
_POSITIONS = (0.5, 1.0, 0.75, 0.25, 0.9, 0.6, 0.4, 0.0)


@dataclass
class Run:
    plan: Plan
    network: Network
    """The chosen orders."""
    room: Windows
    """The earliest and the latest run with those orders."""
    times: Ints
    out_of_time: bool = False

    @cached_property
    def stranded(self) -> Ints:
        """The visits that do not replay with the rest."""
        traffic = self.plan.traffic
        left_out = np.flatnonzero(traffic.shared & ~self.network.traffic.shared)
        return np.union1d(left_out, collisions(traffic, self.times, self.network.traffic.shared))

    def at(self, times: Times) -> Ints:
        """An event that nothing bounds has no extreme time, and stays near its estimate."""
        low, high = self.room.low, self.room.high
        if times == "earliest":
            return self.network.latest(low, np.where(bounded(low), low, self.times))
        if times == "latest":
            return self.network.earliest(np.where(bounded(high), high, self.times), high).times
        return self.times


def find_run(plan: Plan, wished: Callable[[Plan], Ints], seconds: float) -> Run:
    """The greedy run, untangled for at most this long if it has collisions."""
    guess = wished(plan)
    network = _greedy(plan, guess)
    run = _run(plan, guess, network)
    if not len(colliding := run.stranded):
        return run
    from ekg.solver.untangling import untangle

    deadline = time.monotonic() + seconds
    untangled, times, failed = untangle(plan, run.times, colliding, deadline)
    out_of_time = time.monotonic() >= deadline
    if untangled is not plan:
        guess = wished(untangled)
    network = dispatch(_orders_of(untangled, times, failed), times)
    return replace(_run(untangled, guess, network), out_of_time=out_of_time)


def _greedy(plan: Plan, wished: Ints) -> Network:
    """The orders of the wished times. Cases that make one another late try other times."""
    low, high, case = plan.windows.low, plan.windows.high, plan.traffic.visits.case
    fewest, best = len(case) + 1, plan.proved
    for position in _POSITIONS:
        wished = nearest_run(plan.proved, wished, plan.windows)
        network = dispatch(plan.proved, wished)
        earliest = network.earliest(low, high)
        late = int(np.count_nonzero(earliest.excess))
        if not late:
            return network
        if late < fewest:
            fewest, best = late, network
        squeezed = (earliest.times > network.latest(low, high)).any(axis=1) | (earliest.excess > 0)
        retry = np.isin(case, case[squeezed])[:, None] & bounded(low) & bounded(high)
        wished = np.where(retry, low + (position * (high - low)).astype(np.int64), wished)
    return best


def _run(plan: Plan, guess: Ints, network: Network) -> Run:
    low, high = plan.windows.low, plan.windows.high
    earliest = network.earliest(low, high).times
    room = Windows(earliest, np.maximum(earliest, network.latest(low, high)))
    return Run(plan, network, room, nearest_run(network, guess, room))


def _orders_of(plan: Plan, times: Ints, left_out: list[int]) -> Network:
    """The orders that these times imply, with the visits of some links taking no turns.

    Times alone do not show them where cases pass a station in the same instant.
    """
    out = np.zeros(len(plan.traffic), bool)
    begin, end = spans(plan.traffic, plan.evidence.seen.linked)
    for link in left_out:
        out[begin[link] // 2 : end[link] // 2 + 1] = True
    traffic = plan.traffic.without(out)
    if (traffic.visits.service + traffic.recovery).all():
        return Network.of(traffic, Orders.none())
    pinned = replace(traffic, visits=replace(traffic.visits, earliest=times, latest=times))
    proof = prove(pinned, Orders.none())
    return Network.of(traffic, proof.orders if proof.clashes is None else Orders.none())
