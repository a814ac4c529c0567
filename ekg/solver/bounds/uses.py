"""The uses of resources, in each case's order, and the links along which an order carries."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ekg.solver.network import Arcs, Network
from ekg.solver.visits import NONE, Windows
from ekg.table import Flags, Ints


class Orders(NamedTuple):
    """Pairs of uses of one resource: `second` enters only once `first` has left and rested."""

    first: Ints
    second: Ints

    @classmethod
    def joined(cls, *parts: "Orders") -> Self:
        """Each of these orders once."""
        keys = np.concatenate([np.zeros(0, np.int64), *(p.second << 32 | p.first for p in parts)])
        keys.sort()
        new = np.ones(len(keys), bool)
        new[1:] = keys[1:] != keys[:-1]
        keys = keys[new]
        return cls(keys & 0xFFFFFFFF, keys >> 32)


class Spans(NamedTuple):
    """For each use: when it can and must enter, and when its place can and must be free again."""

    ready: Ints
    due: Ints
    free: Ints
    held: Ints

    def mirrored(self) -> Self:
        """The same with time running backwards, which turns followers into leaders."""
        return type(self)(-self.held, -self.free, -self.due, -self.ready)


@dataclass
class Uses:
    """Parallel arrays. A gate counts as a resource with one place, which is used for an instant."""

    enter: Ints
    leave: Ints
    """The points at which the use begins and ends."""
    resource: Ints
    capacity: Ints
    rest: Ints
    least: Ints
    """The least time from `enter` to `leave`."""
    keeps_order: Flags
    """Whether uses leave in the order in which they entered."""
    tie: Ints
    """If two uses have the same tie, then they and the uses just before them meet in one order.

    NONE for no tie. There is one entry more than there are uses, so that the last has a next.
    """

    @classmethod
    def of(cls, network: Network, *, single: bool = False) -> Self:
        """The uses of a network; with `single`, only those of resources that have one place."""
        capacity = np.append(network.capacity, np.ones(len(network.spacing) + 1, np.int64))
        used = network.resource != NONE
        if single:
            used &= capacity[network.resource] == 1
        leave, at_gate = np.divmod(np.flatnonzero(np.column_stack([used, network.gate != NONE])), 2)
        enter, gates = leave - 1 + at_gate, np.flatnonzero(at_gate)
        resource, rest = network.resource[leave], network.rest[leave]
        least, lane = network.moves.least[leave], network.lane[leave]
        gate = network.gate[leave[gates]]
        resource[gates], rest[gates] = len(network.capacity) + gate, network.spacing[gate]
        least[gates], lane[gates] = 0, NONE
        # Two uses are tied where they meet at a point, or where a lane leads from one to the other.
        gap, between = enter[1:] - leave[:-1], network.lane[enter[1:]]
        passed = np.where(gap == 0, np.maximum(lane[:-1], lane[1:]), between)
        pair = resource[:-1] * len(capacity) + resource[1:]
        tie = np.full(len(leave) + 1, NONE)
        tied = (gap == 0) | (gap == 1) & (between != NONE)
        tie[1:-1] = np.where(tied, (passed + 1) * len(capacity) ** 2 + pair, NONE)
        places = capacity[resource]
        return cls(enter, leave, resource, places, rest, least, (places == 1) | (lane != NONE), tie)

    def __len__(self) -> int:
        return len(self.enter)

    @cached_property
    def short_tie(self) -> Ints:
        """`tie`, numbered from 0 without holes."""
        return pd.factorize(np.append(NONE, self.tie))[0][1:] - 1

    def spans(self, windows: Windows) -> Spans:
        """What windows on the points mean for each use."""
        ready, latest = windows.low[self.enter], windows.high[self.leave]
        due = np.minimum(windows.high[self.enter], latest - self.least)
        done = np.maximum(windows.low[self.leave], ready + self.least)
        return Spans(ready, due, done + self.rest, latest + self.rest)

    def arcs(self, orders: Orders) -> Arcs:
        """The arcs that keep these orders."""
        return Arcs(self.leave[orders.first], self.enter[orders.second], self.rest[orders.first])

    def ordering(self, points: int) -> Ints:
        """For each point, the use of its station or gate that puts it in order; else NONE."""
        use = np.full(points, NONE)
        # Completes are odd, so this leaves out the queues.
        which = np.flatnonzero((self.capacity == 1) & (self.enter % 2 <= self.leave % 2))
        use[self.enter[which]] = use[self.leave[which]] = which
        return use

    def proved(self, windows: Windows, pairs: Orders) -> Flags:
        """Whether the windows prove each order, anywhere on the way that the two cases share."""
        spans = self.spans(windows)
        known: Flags = spans.due[pairs.first] < spans.free[pairs.second]
        for step in (1, -1):
            which, hop = np.flatnonzero(~known), max(step, 0)
            first, second = pairs.first[which], pairs.second[which]
            while len(which):
                tie = self.tie[first + hop]
                on = (tie == self.tie[second + hop]) & (tie != NONE) & ~known[which]
                on &= self.keeps_order[first]
                which, first, second = which[on], first[on] + step, second[on] + step
                known[which] = (spans.due[first] < spans.free[second]) & (self.capacity[first] == 1)
        return known
