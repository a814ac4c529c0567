"""Longest paths: the earliest and the latest times that keep the arcs of a network.

This is label correcting in topological order, which takes one pass unless greatest times lead back.
`scipy.sparse.csgraph` has only Bellman-Ford for such graphs; benchmarks/solver.py compares the two.
"""

from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ekg.cores import side_by_side
from ekg.solver.compiled import kernel
from ekg.solver.network import Arcs, Network, Slots
from ekg.solver.visits import FOREVER, NONE, Windows
from ekg.table import Flags, Ints

# Numbers of arcs, at half the size: there are several lists of them for each event.
Links = NDArray[np.int32]


class Labels(NamedTuple):
    """The outcome of one pass, with an entry for each point."""

    times: Ints
    via: Ints
    """The arc that sets the time, or that overruns its window; NONE if no arc does."""
    excess: Ints
    """By how much the point would have left its window. Its time is then the window's end."""


class Paths:
    """Arcs between a number of points, ready for passes both ways."""

    def __init__(self, points: int, arcs: Arcs, slots: Slots | None = None) -> None:
        self.points, self.arcs, self.slots = points, arcs, slots or Slots()

    @classmethod
    def of(cls, network: Network, orders: Arcs | None = None) -> Self:
        """The network's own arcs, and after them those of some orders."""
        arcs = Arcs.joined(network.arcs, orders) if orders else network.arcs
        return cls(len(network), arcs, network.slots)

    @cached_property
    def sequence(self) -> Ints:
        """All points, each after those that it waits for, as far as the arcs have no cycle."""
        before, after, lag = self.arcs
        forwards = (lag > 0) | (lag == 0) & (after != before - 1)
        if (after > before)[forwards].all():
            return np.arange(self.points)
        return _topological(*self._arriving, before, forwards)

    @cached_property
    def position(self) -> Ints:
        """Each point's place in `sequence`."""
        position = np.empty_like(self.sequence)
        position[self.sequence] = np.arange(len(position))
        return position

    def earliest(self, floor: Ints, ceiling: Ints) -> Labels:
        """The least times, from `floor` up, that keep the arcs. None passes its `ceiling`."""
        order, slots = (self.sequence, self.position), self.slots
        return Labels(*_longest(*order, *self._leaving, *self.arcs, *slots[:4], floor, ceiling))

    def latest(self, floor: Ints, ceiling: Ints) -> Labels:
        """The greatest times, from `ceiling` down, that keep the arcs. None passes its `floor`."""
        before, after, lag = self.arcs
        order = self.sequence[::-1], self.points - 1 - self.position
        slots = self.slots.mirrored()
        arcs = *self._arriving, after, before, lag
        times, via, excess = _longest(*order, *arcs, *slots[:4], -ceiling, -floor)
        return Labels(np.negative(times, out=times), via, excess)

    def both_ways(self, up: Windows, down: Windows) -> list[Labels]:
        """The earliest times within `up` and the latest within `down`, each on its own core."""
        passes = partial(self.earliest, up.low, up.high), partial(self.latest, down.low, down.high)
        return side_by_side(self.points, passes)

    def windows(self, floor: Ints, ceiling: Ints) -> Windows:
        """The earliest and the latest times."""
        within = Windows(floor, ceiling)
        earliest, latest = self.both_ways(within, within)
        return self.between(earliest, latest, ceiling)

    def between(self, earliest: Labels, latest: Labels, ceiling: Ints) -> Windows:
        """The windows from `both_ways`, whose latest times came down from `ceiling`."""
        if (latest.times < earliest.times).any():  # no window may end before it begins
            latest = self.latest(earliest.times, ceiling)
        return Windows(earliest.times, latest.times)

    def nearest(self, wished: Ints, within: Windows) -> Ints:
        """Times near the wished ones that keep the arcs, if `within` leaves room for any."""
        wished = np.clip(wished, within.low, within.high)
        # Halfway between two solutions is a solution: it neither only delays nor only hurries.
        later, sooner = self.both_ways(Windows(wished, within.high), Windows(within.low, wished))
        halfway = (later.times + sooner.times) // 2
        return self.earliest(halfway, later.times).times if len(self.slots.choice) else halfway

    def origins(self, given: Windows, of_low: Ints, of_high: Ints) -> tuple[Ints, Ints]:
        """Follow the arcs that set each point's earliest time back to where they begin; and the
        same for its latest time. `of_low` and `of_high` say where `given` itself comes from."""
        earliest = self.earliest(given.low, given.high)
        sides = (
            (earliest, self.arcs.before, of_low),
            (self.latest(given.low, given.high), self.arcs.after, of_high),
        )
        found = []
        for labels, tail, otherwise in sides:
            origin = np.where(labels.via == NONE, otherwise, np.append(tail, NONE)[labels.via])
            for _ in range(self.points.bit_length()):
                if ((further := origin[origin]) == origin).all():
                    break
                origin = further
            found.append(origin)
        return found[0], found[1]

    @cached_property
    def _leaving(self) -> tuple[Links, Links]:
        return _linked(self.arcs.before, self.points)

    @cached_property
    def _arriving(self) -> tuple[Links, Links]:
        return _linked(self.arcs.after, self.points)


@kernel
def _linked(point: Ints, count: int) -> tuple[Links, Links]:
    """The arcs at each point as a linked list: each point's first arc, and each arc's next."""
    first, following = np.full(count, NONE, np.int32), np.empty(len(point), np.int32)
    for arc in range(len(point) - 1, -1, -1):
        following[arc], first[point[arc]] = first[point[arc]], arc
    return first, following


@kernel
def _topological(first: Links, following: Links, tail: Ints, forwards: Flags) -> Ints:
    count, cursor = len(first), first.copy()
    sequence, stack = np.empty(count, np.int64), np.empty(count, np.int64)
    entered, done = np.zeros(count, np.bool_), 0
    for root in range(count):
        depth = 0 if entered[root] else 1
        stack[0], entered[root] = root, True
        while depth:
            point = stack[depth - 1]
            arc = cursor[point]
            if arc == NONE:
                sequence[done], done, depth = point, done + 1, depth - 1
                continue
            cursor[point] = following[arc]
            if forwards[arc] and not entered[tail[arc]]:
                stack[depth], entered[tail[arc]], depth = tail[arc], True, depth + 1
    return sequence


@kernel
def _longest(
    sequence: Ints,
    position: Ints,
    first: Links,
    following: Links,
    tail: Ints,
    head: Ints,
    lag: Ints,
    choice: Ints,
    offsets: Ints,
    opens: Ints,
    closes: Ints,
    floor: Ints,
    ceiling: Ints,
) -> tuple[Ints, Ints, Ints]:
    count = len(sequence)
    times, via, excess = floor.copy(), np.full(count, NONE), np.zeros(count, np.int64)
    settled, returns = np.zeros(count, np.bool_), np.zeros(count, np.int32)
    cut, at = np.zeros(len(lag), np.bool_), 0
    while at < count:
        point, at = sequence[at], at + 1
        if settled[point] or times[point] < -FOREVER // 2:
            continue
        settled[point] = True
        if len(choice) and choice[point] != NONE:
            begin, end = offsets[choice[point]], offsets[choice[point] + 1]
            slot = begin + np.searchsorted(closes[begin:end], times[point])
            if slot == end or opens[slot] > ceiling[point]:
                excess[point] = max(excess[point], 1)
            else:
                times[point] = max(times[point], opens[slot])
        arc, here = first[point], at
        while arc != NONE:
            other, time = head[arc], times[point] + lag[arc]
            if time > times[other] and not cut[arc]:
                if time - ceiling[other] > excess[other] or not excess[other]:
                    via[other], excess[other] = arc, max(time - ceiling[other], 0)
                if min(time, ceiling[other]) > times[other]:
                    times[other], settled[other] = min(time, ceiling[other]), False
                    at = min(at, position[other])
                    if position[other] < here:
                        # A point that is raised again and again may lie on a cycle that gains
                        # time. Look ever further back for one, and cut it at its last arc.
                        returns[other] += 1
                        often = returns[other] & (returns[other] - 1) == 0
                        back, gain, last = other, 0, NONE
                        for _ in range(16 * int(returns[other]) * often):
                            if via[back] == NONE:
                                break
                            gain, last = gain + lag[via[back]], max(last, via[back])
                            back = tail[via[back]]
                            if back == other:
                                cut[last] |= gain > 0
                                excess[head[last]] = max(excess[head[last]], gain)
                                break
            arc = following[arc]
    return times, via, excess
