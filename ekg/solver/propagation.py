"""Longest paths: the earliest and the latest times that keep some orders, in one linear pass."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ekg.solver.align.traffic import Traffic
from ekg.solver.compiled import kernel
from ekg.solver.visits import COMPLETE, FOREVER, NONE, START, Windows
from ekg.table import Flags, Ints


class Orders(NamedTuple):
    """Pairs of visits to one station: `second` starts only once `first` is done and recovered."""

    first: Ints
    second: Ints

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64))

    @classmethod
    def joined(cls, *parts: "Orders") -> Self:
        """Each order once, sorted by the second visit."""
        keys = np.concatenate([(part.second << 32) | part.first for part in parts])
        keys.sort(kind="stable")
        keys = keys[np.diff(keys, prepend=NONE) != 0]
        return cls(keys & 0xFFFFFFFF, keys >> 32)


class Earliest(NamedTuple):
    times: Ints
    pusher: Ints
    """The visit at the same station that a visit's start had to wait for, else NONE."""
    excess: Ints
    """By how much that wait would have taken the start past its ceiling."""


@dataclass
class Network:
    """The steps of the cases, and orders between them."""

    traffic: Traffic
    offsets: Ints
    ahead: Ints
    """`ahead[offsets[v]:offsets[v + 1]]` are the visits ordered before v."""
    sequence: Ints
    """All visits, each after those that it waits for, unless the orders run in a circle."""

    @classmethod
    def of(cls, traffic: Traffic, orders: Orders, sequence: Ints | None = None) -> Self:
        """`orders` is sorted by its second visits."""
        offsets = np.append(0, np.cumsum(np.bincount(orders.second, minlength=len(traffic))))
        if sequence is None:
            sequence = np.arange(len(traffic))
            if len(orders.first):
                sequence = _topological(traffic.follows, offsets, orders.first)
        return cls(traffic, offsets, orders.first, sequence)

    def earliest(self, floor: Ints, ceiling: Ints) -> Earliest:
        return Earliest(*_forward(*self._arrays(), floor, ceiling))

    def latest(self, floor: Ints, ceiling: Ints) -> Ints:
        return _backward(*self._arrays(), floor, ceiling)

    def _arrays(self) -> tuple[Ints, Ints, Ints, Flags, Ints, Ints, Ints]:
        traffic, visits = self.traffic, self.traffic.visits
        orders = self.sequence, self.offsets, self.ahead
        return *orders, traffic.follows, visits.travel, visits.service, traffic.recovery


def own_windows(traffic: Traffic, bounds: Windows | None = None) -> Windows:
    """What follows for each case from its own events, or from given bounds on them."""
    bounds = bounds or Windows(traffic.visits.earliest, traffic.visits.latest)
    alone = Network.of(traffic, Orders.none())
    return Windows(
        alone.earliest(bounds.low, bounds.high).times, alone.latest(bounds.low, bounds.high)
    )


@kernel
def _topological(follows: Flags, offsets: Ints, ahead: Ints) -> Ints:
    count = len(follows)
    sequence, stack = np.empty(count, np.int64), np.empty(count, np.int64)
    entered, cursor = np.zeros(count, np.bool_), offsets.copy()
    done = 0
    for root in range(count):
        depth = 0 if entered[root] else 1
        stack[0], entered[root] = root, True
        while depth:
            visit = stack[depth - 1]
            if follows[visit] and not entered[visit - 1]:
                needed = visit - 1
            elif cursor[visit] < offsets[visit + 1]:
                needed = ahead[cursor[visit]]
                cursor[visit] += 1
            else:
                sequence[done] = visit
                done, depth = done + 1, depth - 1
                continue
            if not entered[needed]:
                stack[depth], entered[needed] = needed, True
                depth += 1
    return sequence


@kernel
def _forward(
    sequence: Ints,
    offsets: Ints,
    ahead: Ints,
    follows: Flags,
    travel: Ints,
    service: Ints,
    recovery: Ints,
    floor: Ints,
    ceiling: Ints,
) -> tuple[Ints, Ints, Ints]:
    times = floor.copy()
    pusher, excess = np.full(len(sequence), NONE), np.zeros(len(sequence), np.int64)
    for visit in sequence:
        start = times[visit, START]
        if follows[visit] and times[visit - 1, COMPLETE] > -FOREVER // 2:
            start = max(start, times[visit - 1, COMPLETE] + travel[visit])
        for edge in range(offsets[visit], offsets[visit + 1]):
            done = times[ahead[edge], COMPLETE]
            if done > -FOREVER // 2 and done + recovery[visit] > start:
                start, pusher[visit] = done + recovery[visit], ahead[edge]
        if start > ceiling[visit, START]:
            start, excess[visit] = ceiling[visit, START], start - ceiling[visit, START]
        times[visit, START] = start
        if start > -FOREVER // 2:
            complete = max(times[visit, COMPLETE], start + service[visit])
            times[visit, COMPLETE] = min(complete, ceiling[visit, COMPLETE])
    return times, pusher, excess


@kernel
def _backward(
    sequence: Ints,
    offsets: Ints,
    ahead: Ints,
    follows: Flags,
    travel: Ints,
    service: Ints,
    recovery: Ints,
    floor: Ints,
    ceiling: Ints,
) -> Ints:
    times = ceiling.copy()
    for visit in sequence[::-1]:
        complete = times[visit, COMPLETE] = max(times[visit, COMPLETE], floor[visit, COMPLETE])
        start = times[visit, START]
        if complete < FOREVER // 2:
            start = times[visit, START] = max(
                min(start, complete - service[visit]), floor[visit, START]
            )
        if start > FOREVER // 2:
            continue
        if follows[visit]:
            times[visit - 1, COMPLETE] = min(times[visit - 1, COMPLETE], start - travel[visit])
        for edge in range(offsets[visit], offsets[visit + 1]):
            other = ahead[edge]
            times[other, COMPLETE] = min(times[other, COMPLETE], start - recovery[visit])
    return times
