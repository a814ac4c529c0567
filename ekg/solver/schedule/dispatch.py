"""An order at every resource, taken from wished-for times; and where times break the rules."""

import heapq

import numpy as np

from ekg.solver.bounds.paths import Paths
from ekg.solver.bounds.uses import Orders, Uses
from ekg.solver.compiled import kernel
from ekg.solver.network import Arcs, Network
from ekg.solver.sorting import neighbours, running_maximum, sorted_within
from ekg.solver.visits import NONE
from ekg.table import Ints


def dispatch(network: Network, uses: Uses, times: Ints, position: Ints) -> tuple[Paths, Ints]:
    """Serve the cases in the order of their times, but let none pass another in a lane.

    Ties go by each point's `position`. Gives all arcs, and each point's turn in that order.
    """
    follows = np.append(network.moves.follows, False)
    if (np.diff(position) < 0)[follows[1:-1]].any():
        position = running_maximum(position, np.cumsum(~follows[:-1]))
    # Of two that enter at once, the one that is done first goes first.
    wished = np.argsort(position, kind="stable")
    for key in (np.where(follows[1:], np.roll(times, -1), times), times):
        wished = wished[np.argsort(key[wished], kind="stable")]
    single = np.append(network.capacity, 0)[network.resource] == 1
    lane = np.where(single, network.resource + network.lane.max() + 1, network.lane)
    turn = _serve(wished, np.append(lane, NONE), int(lane.max()) + 1)
    entering = np.argsort(turn[uses.enter], kind="stable")
    alone = uses.capacity[entering] == 1
    orders = [Orders(*neighbours(entering[alone], uses.resource))]
    if not alone.all():
        pooled = sorted_within(entering[~alone], uses.resource, turn[uses.enter])
        ahead = _places(uses, pooled, times, patient=True)
        orders.append(Orders(ahead[ahead != NONE], pooled[ahead != NONE]))
    first, second = (np.concatenate(column) for column in zip(*orders, strict=True))
    return Paths.of(network, uses.arcs(Orders(first, second))), turn


def keeping(network: Network, uses: Uses, times: Ints) -> Paths:
    """All arcs of the orders that these times have, which must break no rule.

    Unlike `dispatch`, this lets cases that pass a station in one instant change places there.
    """
    entering, riders = _entering(uses, times), _riders(network, times)
    ahead = _places(uses, entering, times, patient=True)
    first, second = neighbours(riders, network.lane)
    lanes = (Arcs(first - end, second - end, 0 * first) for end in (0, 1))
    places = uses.arcs(Orders(ahead[ahead != NONE], entering[ahead != NONE]))
    return Paths.of(network, Arcs.joined(places, *lanes))


def collisions(network: Network, uses: Uses, times: Ints) -> Ints:
    """The moves that break a rule at these times. Without them, the others keep all rules."""
    before, after, _ = network.arcs
    broken = [np.maximum(before, after)[~network.arcs.hold(times)]]
    entering, riders = _entering(uses, times), _riders(network, times)
    crowding = entering[_places(uses, entering, times, patient=False) == entering]
    broken.append(uses.leave[crowding] | (uses.enter == uses.leave)[crowding])
    broken.append(riders[times[riders] < running_maximum(times[riders], network.lane[riders])])
    if len(network.slots.choice):
        no_slot = Paths(len(network), network.arcs.take(after[:0]), network.slots)
        broken.append(np.flatnonzero(no_slot.earliest(times, times).excess) | 1)
    return np.unique(np.concatenate(broken))


def _entering(uses: Uses, times: Ints) -> Ints:
    by_exit = np.argsort(times[uses.leave] + uses.rest, kind="stable")
    return sorted_within(by_exit, uses.resource, times[uses.enter])


def _riders(network: Network, times: Ints) -> Ints:
    riders = np.flatnonzero(network.lane != NONE)
    by_exit = riders[np.argsort(times[riders], kind="stable")]
    return sorted_within(by_exit, network.lane, np.roll(times, 1))


def _places(uses: Uses, entering: Ints, times: Ints, patient: bool) -> Ints:
    spans = times[uses.enter], times[uses.leave], uses.least, uses.rest
    return _deal(entering, uses.resource, uses.capacity, *spans, patient)


@kernel
def _serve(wished: Ints, lane: Ints, lanes: int) -> Ints:
    count = len(wished)
    turn, behind = np.full(count, NONE), np.full(count, NONE)
    front, back, done = np.full(lanes, NONE), np.full(lanes, NONE), 0
    for wanted in wished:
        while turn[wanted] == NONE:
            point = wanted if lane[wanted] == NONE else front[lane[wanted]]
            if lane[point] != NONE:
                front[lane[point]] = behind[point]
            turn[point], done, onward = done, done + 1, lane[point + 1]
            if onward != NONE:
                if front[onward] == NONE:
                    front[onward] = point + 1
                else:
                    behind[back[onward]] = point + 1
                back[onward] = point + 1
    return turn


@kernel
def _deal(
    entering: Ints,
    resource: Ints,
    capacity: Ints,
    enters: Ints,
    leaves: Ints,
    least: Ints,
    rest: Ints,
    patient: bool,
) -> Ints:
    """Give each use the place that comes free first, and say whose it was; NONE if nobody's.

    If that place is not free in time, a `patient` use waits. Any other gets none, and itself.
    """
    ahead, places = np.full(len(entering), NONE), [(0, 0)]
    for at in range(len(entering)):
        use = entering[at]
        if at == 0 or resource[use] != resource[entering[at - 1]]:
            places.clear()
        start = enters[use]
        if len(places) == capacity[use]:
            if places[0][0] > start and not patient:
                ahead[at] = use
                continue
            free, last = heapq.heappop(places)
            ahead[at], start = entering[last], max(start, free)
        heapq.heappush(places, (max(leaves[use], start + least[use]) + rest[use], at))
    return ahead
