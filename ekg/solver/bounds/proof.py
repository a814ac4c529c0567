"""Prove orders and narrow windows in turn, until neither gives anything new."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ekg.solver.bounds.paths import Labels, Paths
from ekg.solver.bounds.precedences import Clashes, Source, Sweep, Waits, sweep
from ekg.solver.bounds.uses import Orders, Spans, Uses
from ekg.solver.network import Arcs, Network
from ekg.solver.sorting import neighbours
from ekg.solver.visits import NONE, Windows
from ekg.table import Flags, Ints

# How many waits before a missed time are held responsible for it, and how far back they may lie.
_BLAMED_WAITS, _BLAMED_ARCS = 4, 1_000
# Waits for a pool can go on gaining a little in each round. Every round's windows are safe.
_MOST_POOL_ROUNDS = 64


@dataclass
class Proof:
    """The window of each point, and what it rests on."""

    network: Network
    uses: Uses
    orders: Orders
    """Enough of the proved orders to give the windows."""
    windows: Windows
    floors: Waits
    ceilings: Waits
    """The waits for a place in a pool that bound some uses' entries, and exits."""
    clashes: Clashes | None = None
    """If there are any, the log contradicts the model and the windows mean nothing."""

    @cached_property
    def paths(self) -> Paths:
        """All arcs: the network's own, then those of the orders."""
        return Paths.of(self.network, self.uses.arcs(self.orders))

    def given(self, bounds: Windows | None = None) -> Windows:
        """The bounds that are no arcs: the log's times, or `bounds`, and the waits for pools."""
        bounds = bounds or Windows(self.network.low, self.network.high)
        low, high = bounds.low.copy(), bounds.high.copy()
        np.maximum.at(low, self.uses.enter[self.floors.use], self.floors.time)
        np.minimum.at(high, self.uses.leave[self.ceilings.use], self.ceilings.time)
        return Windows(low, high)

    def constants(self) -> Windows:
        """`given`, and the windows of the points that have slots: all that is not linear."""
        given, slotted = self.given(), np.flatnonzero(self.network.slots.choice != NONE)
        given.low[slotted] = self.windows.low[slotted]
        given.high[slotted] = self.windows.high[slotted]
        return given

    def origins(self) -> tuple[Ints, Ints]:
        """For each point, the point at which the chain begins that sets its earliest time; and
        the same for its latest time."""
        uses, given, found = self.uses, self.given(), []
        for waits, here, there in (
            (self.floors, uses.enter, uses.leave),
            (self.ceilings, uses.leave, uses.enter),
        ):
            found.append(np.arange(len(self.network)))
            found[-1][here[waits.use]] = there[waits.cause]
        return self.paths.origins(given, *found)


def seen_orders(network: Network, uses: Uses, seen: Sequence[Source]) -> Orders:
    """The orders that sensors saw, carried along the lanes. No window is worked out for them."""
    found = sweep(uses, uses.spans(Windows(network.low, network.high)), seen)
    # A case that comes back to a resource waits for its own recovery.
    rests = np.flatnonzero((uses.capacity == 1) & (uses.rest > 0))
    first, second = neighbours(rests, uses.resource)
    case = np.cumsum(~network.moves.follows)[uses.leave]
    again = case[first] == case[second]
    return Orders.joined(Orders(first[again], second[again]), *found.orders)


def prove(network: Network, uses: Uses, seen: Sequence[Source] | None = None) -> Proof:
    """Find the window of every point. Each case by itself has to fit the network.

    `seen` has the orders at the sensors. A resource at which a sensor logs every use gets its
    order from there alone. With None, all orders are worked out from windows.
    """
    own = Paths.of(network).windows(network.low, network.high)
    open_order = uses.capacity == 1
    if seen is not None:
        open_order &= ~_all_logged(network, uses)
    orders = seen_orders(network, uses, seen or ())
    blank = Proof(network, uses, orders, own, Waits.joined(), Waits.joined())
    proof = _closed(blank, open_order, seen if seen and (uses.capacity > 1).any() else ())
    if proof.clashes is not None:
        # Two cases that clash with no third involved show best who is at fault.
        spans = uses.spans(own)
        if direct := sweep(uses, spans, [_detectable(uses, spans, uses.capacity == 1)]).clashes:
            return replace(blank, clashes=Clashes.joined(direct))
    return proof


def _all_logged(network: Network, uses: Uses) -> Flags:
    """Whether one sensor gives the exact time of every use of this use's resource."""
    logged, spaced = network.low == network.high, uses.least + uses.rest > 0
    site = network.moves.site[uses.leave]
    total, complete = np.bincount(uses.resource)[uses.resource], np.zeros(len(uses), bool)
    for point in (uses.enter, uses.leave):
        complete |= np.bincount(site + 1, logged[point] & spaced)[site + 1] == total
    # Only stays have sensors of their own; they begin at even points.
    return complete & (uses.enter % 2 < uses.leave % 2)


def _closed(proof: Proof, open_order: Flags, seen: Sequence[Source]) -> Proof:
    own, uses, swept, rounds = proof.windows, proof.uses, None, 0
    while True:
        given = proof.given(own)
        earliest, latest = proof.paths.both_ways(Windows(given.low, own.high), given)
        if earliest.excess.any():
            return replace(proof, windows=own, clashes=_overrun(proof, earliest))
        waits = proof.ceilings
        lacking = earliest.times[uses.leave[waits.use]] - waits.time
        if len(late := np.flatnonzero(lacking > 0)):
            clashes = Clashes(waits.use[late], waits.cause[late], 0 * late, lacking[late])
            return replace(proof, windows=own, clashes=clashes)
        proof.windows = proof.paths.between(earliest, latest, given.high)
        near = _near_changes(proof, swept) if swept else np.ones(len(uses), bool)
        spans = uses.spans(proof.windows)
        sources = [each._replace(members=each.members[near[each.members]]) for each in seen]
        found = sweep(uses, spans, [*sources, _detectable(uses, spans, open_order & near)])
        if found.clashes:
            return replace(proof, clashes=Clashes.joined(found.clashes))
        swept, rounds = proof.windows, rounds + 1
        if not found.narrows and (rounds > _MOST_POOL_ROUNDS or not found.waits):
            return proof
        proof = _with(proof, found)


def _detectable(uses: Uses, spans: Spans, among: Flags) -> Source:
    return Source(np.flatnonzero(among), uses.resource, spans.due, spans.free)


def _with(proof: Proof, found: Sweep) -> Proof:
    return replace(
        proof,
        orders=Orders.joined(proof.orders, *found.orders),
        floors=Waits.joined(proof.floors, *found.floors),
        ceilings=Waits.joined(proof.ceilings, *found.ceilings, sign=-1),
    )


def _near_changes(proof: Proof, before: Windows) -> Flags:
    """The uses of every case that is under way together with one whose windows changed."""
    after, uses, begins_case = proof.windows, proof.uses, ~proof.network.moves.follows
    firsts = np.flatnonzero(begins_case)
    lasts = np.append(firsts[1:], len(begins_case)) - 1
    begins, ends = after.low[firsts], after.high[lasts] + uses.rest.max(initial=0)
    moved = np.logical_or.reduceat((before.low != after.low) | (before.high != after.high), firsts)
    begun = np.searchsorted(np.sort(begins[moved]), ends, side="right")
    over = np.searchsorted(np.sort(ends[moved]), begins)
    near: Flags = np.repeat(begun > over, lasts - firsts + 1)[uses.leave]
    return near


def _overrun(proof: Proof, earliest: Labels) -> Clashes:
    """The last few waits of each chain of arcs that takes a point past its window."""
    arcs: Arcs = proof.paths.arcs
    own, floors = len(proof.network.arcs.lag), proof.floors
    floor = np.full(len(proof.network), NONE)
    floor[proof.uses.enter[floors.use]] = np.arange(len(floors.use))
    point = np.flatnonzero(earliest.excess)
    amount, waits, parts = earliest.excess[point], np.zeros(len(point), np.int64), []
    for _ in range(_BLAMED_ARCS):
        arc = earliest.via[point]
        ordered = np.flatnonzero(arc >= own)
        pooled = np.flatnonzero((arc == NONE) & (floor[point] >= 0))
        first, second = (column[arc[ordered] - own] for column in proof.orders)
        wait = floor[point[pooled]]
        parts.append(Clashes(first, second, 0 * first, amount[ordered]))
        parts.append(Clashes(floors.cause[wait], floors.use[wait], 0 * wait, amount[pooled]))
        waits[ordered] += 1
        if not len(on := np.flatnonzero((arc != NONE) & (waits < _BLAMED_WAITS))):
            break
        point, amount, waits = arcs.before[arc[on]], amount[on], waits[on]
    return Clashes.joined(parts)
