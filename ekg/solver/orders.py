"""Prove orders and narrow windows in turn, until neither gives anything new."""

from typing import NamedTuple

import numpy as np

from ekg.solver.align.traffic import Traffic
from ekg.solver.propagation import Earliest, Network, Orders, own_windows
from ekg.solver.turns import Bounds, Clashes, sweep
from ekg.solver.visits import COMPLETE, NONE, START, Windows
from ekg.table import Flags, Ints

# How many waits before a missed time are held responsible for it.
_BLAMED_WAITS = 4


class Proof(NamedTuple):
    windows: Windows
    orders: Orders
    """Enough of the proved orders to give those windows."""
    clashes: Clashes | None = None
    """If there are any, the log contradicts the model and the windows mean nothing."""


def prove(traffic: Traffic, seen_pairs: Orders) -> Proof:
    """`seen_pairs` are visits that the log shows one after the other at a station."""
    own = own_windows(traffic)
    proof = _closed(traffic, own, _carried(traffic, own, seen_pairs))
    if proof.clashes is not None:
        # Two cases that clash with no third involved show best who is at fault.
        direct = sweep(traffic, own, traffic.shared).clashes
        if direct:
            return Proof(own, Orders.none(), Clashes.joined(direct))
    return proof


def _closed(traffic: Traffic, own: Windows, orders: Orders) -> Proof:
    swept: Windows | None = None
    while True:
        network = Network.of(traffic, orders)
        earliest = network.earliest(own.low, own.high)
        if earliest.excess.any():
            return Proof(own, orders, _overrun(traffic, earliest))
        windows = Windows(earliest.times, network.latest(own.low, own.high))
        if circular := _circular(network, orders):
            return Proof(own, orders, circular)
        among = traffic.shared if swept is None else _near_changes(traffic, swept, windows)
        found = sweep(traffic, windows, among)
        if found.clashes:
            return Proof(windows, orders, Clashes.joined(found.clashes))
        orders, swept = Orders.joined(orders, *found.orders), windows
        if not found.narrows:
            return Proof(windows, orders)


def _carried(traffic: Traffic, windows: Windows, pairs: Orders) -> Orders:
    """Each order at every station of the two cases' shared stretch, up to where it is seen anew."""
    bounds, belt = Bounds.of(traffic, windows), traffic.belt
    usable = traffic.shared[pairs.first] & traffic.shared[pairs.second]
    usable &= bounds.due[pairs.first] < bounds.free[pairs.second]
    parts = [Orders(pairs.first[usable], pairs.second[usable])]
    pinned = (windows.low == windows.high).any(axis=1)
    for step in (1, -1):
        first, second = parts[0]
        while len(first):
            hop = max(step, 0)
            together = (belt[first + hop] == belt[second + hop]) & (belt[first + hop] != NONE)
            parts.append(Orders(first[together] + step, second[together] + step))
            unseen = ~(pinned[parts[-1].first] & pinned[parts[-1].second])
            first, second = parts[-1].first[unseen], parts[-1].second[unseen]
    first, second = Orders.joined(*parts)
    binding = bounds.held[first] >= bounds.ready[second]
    return Orders(first[binding], second[binding])


def _near_changes(traffic: Traffic, before: Windows, after: Windows) -> Flags:
    """The visits of every case that is under way together with one whose windows changed."""
    changed = ((before.low != after.low) | (before.high != after.high)).reshape(-1)
    firsts = np.flatnonzero(~traffic.follows)
    lasts = np.append(firsts[1:], len(traffic)) - 1
    begins = after.low[firsts, START]
    ends = after.high[lasts, COMPLETE] + traffic.layout.recovery.max()
    moved = np.logical_or.reduceat(changed, 2 * firsts)
    begun = np.searchsorted(np.sort(begins[moved]), ends, side="right")
    over = np.searchsorted(np.sort(ends[moved]), begins)
    return np.repeat(begun > over, lasts - firsts + 1)


def _circular(network: Network, orders: Orders) -> Clashes | None:
    """Orders that are part of a circle; no run keeps them all."""
    position = np.empty_like(network.sequence)
    position[network.sequence] = np.arange(len(position))
    against = position[orders.first] > position[orders.second]
    # A circle that was cut at a case's own step enters that case by some order.
    case = network.traffic.visits.case
    for cut in np.flatnonzero(network.traffic.follows & (np.roll(position, 1) > position)):
        inside = (position >= position[cut]) & (position <= position[cut - 1])
        against |= inside[orders.first] & inside[orders.second] & (case[orders.second] == case[cut])
    if not against.any():
        return None
    zeros = np.zeros(against.sum(), np.int64)
    return Clashes(orders.first[against], orders.second[against], zeros, zeros)


def _overrun(traffic: Traffic, earliest: Earliest) -> Clashes:
    """The last few waits of each chain that takes a visit past its window."""
    parts = []
    visit = np.flatnonzero(earliest.excess)
    amount = earliest.excess[visit]
    last_wait = _last_waits(traffic, earliest)
    for _ in range(_BLAMED_WAITS):
        waited = last_wait[visit] != NONE
        visit, amount = last_wait[visit[waited]], amount[waited]
        parts.append(Clashes(earliest.pusher[visit], visit, np.zeros_like(visit), amount))
        visit = earliest.pusher[visit]
    return Clashes.joined(parts)


def _last_waits(traffic: Traffic, earliest: Earliest) -> Ints:
    """The visit of the same case whose wait sets each visit's earliest time, else NONE."""
    times, visits = earliest.times, traffic.visits
    served = times[:, COMPLETE] == times[:, START] + visits.service
    carried = traffic.follows & (times[:, START] == np.roll(times[:, COMPLETE], 1) + visits.travel)
    waits = earliest.pusher != NONE
    origin = np.where(waits | ~(carried & np.roll(served, 1)), np.arange(len(visits)), 0)
    origin = np.maximum.accumulate(origin)
    return np.where(waits[origin], origin, NONE)
