"""The temporal network: points with windows, arcs between them, resources and lanes.

Each event is a *point*. The points of a case are adjacent and in order, so the *move* that ends at
point p began at point p - 1. A move is a stay in a station or a ride along a queue. Arrays about
moves are indexed by the point at which the move ends. All times are microseconds.
"""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import coo_array, csgraph

from ekg.solver.visits import NONE
from ekg.table import Flags, Ints

_NOTHING = np.zeros(0, np.int64)


@dataclass
class Moves:
    """What the cases did between their points. The rules turn this into a network."""

    follows: Flags
    """False at a case's first point, where no move ends."""
    site: Ints
    """A station, or the number of stations plus a queue; NONE where the way is not known."""
    least: Ints
    """The least time that the move takes."""
    limited: Flags
    """Whether the greatest time of the site holds for it."""
    shared: Flags
    """Whether it has to take turns with the moves of other cases."""
    real: Flags
    """False for the far end of a stay that the log cuts off. Such a point is no event."""
    hidden: Flags
    """Whether the point is an event that the log does not have under this case."""

    @property
    def whole(self) -> Flags:
        """Whether both ends of the move are events."""
        return self.real & np.roll(self.real, 1)

    def columns(self) -> list[Any]:
        """The arrays, in the order in which the constructor takes them."""
        return [getattr(self, each.name) for each in fields(self)]

    def sensors(self, stations: int) -> Ints:
        """For each event of a shared stay: twice its station, plus 1 if it is the complete."""
        stays = np.flatnonzero(self.shared & (self.site != NONE) & (self.site < stations))
        sensor = np.full(len(self.site), NONE)
        sensor[stays - 1], sensor[stays] = 2 * self.site[stays], 2 * self.site[stays] + 1
        return np.where(self.real, sensor, NONE)

    def by_site(self, of_stations: Any, of_queues: Any, otherwise: int = NONE) -> Ints:
        """For each move, the value of its station or its queue."""
        values: Ints = np.concatenate([of_stations, of_queues, [otherwise]]).astype(np.int64)
        return values[self.site]


class Arcs(NamedTuple):
    """Constraints of the form `time[after] - time[before] >= lag`."""

    before: Ints = _NOTHING
    after: Ints = _NOTHING
    lag: Ints = _NOTHING

    @classmethod
    def joined(cls, *parts: "Arcs") -> Self:
        """All the arcs of these parts, in their order."""
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def take(self, which: Ints | Flags) -> Self:
        """Some of the arcs."""
        return type(self)(*(column[which] for column in self))

    def hold(self, times: Ints) -> Flags:
        """Whether each arc holds at these times."""
        return times[self.after] - times[self.before] >= self.lag

    def mirrored(self) -> Self:
        """The same with time running backwards."""
        return type(self)(self.after, self.before, self.lag)


def components(count: int, one: Ints, other: Ints, connection: str = "weak") -> Ints:
    """For each of `count` nodes, the number of its component in the graph with these edges."""
    graph = coo_array((np.ones(len(one), bool), (one, other)), shape=(count, count))
    labels: Ints = csgraph.connected_components(graph, connection=connection)[1]
    return labels.astype(np.int64)


class Slots(NamedTuple):
    """Spans of time, in one of which a point has to lie. A list of them is sorted by time."""

    choice: Ints = _NOTHING
    """For each point, the number of its list, or NONE. Empty if no point has one."""
    offsets: Ints = _NOTHING
    """List n has the entries from `offsets[n]` up to `offsets[n + 1]`."""
    opens: Ints = _NOTHING
    closes: Ints = _NOTHING
    spacing: Ints = _NOTHING
    """For each list, the least time between two events of its sensor, with a case or without."""

    def mirrored(self) -> Self:
        """The same with time running backwards."""
        choice = np.where(self.choice == NONE, NONE, len(self.offsets) - 2 - self.choice)
        offsets = len(self.opens) - self.offsets[::-1]
        return type(self)(choice, offsets, -self.closes[::-1], -self.opens[::-1])


@dataclass
class Network:
    """All that the model says of the times of some events."""

    moves: Moves
    low: Ints
    high: Ints
    """What the log says of each point by itself; -FOREVER and FOREVER if nothing."""
    resource: Ints
    """The resource in which each move takes a place, or NONE."""
    rest: Ints
    """How long the place stays taken after the move."""
    lane: Ints
    """Moves with the same lane end in the order in which they began. NONE for no lane."""
    gate: Ints
    """Points with the same gate are put in order even though no single place orders them."""
    capacity: Ints
    """How many places each resource has."""
    spacing: Ints
    """For each gate, the least time between two of its points."""
    slots: Slots
    arcs: Arcs = field(default_factory=Arcs)

    @classmethod
    def blank(cls, moves: Moves, low: Ints, high: Ints, slots: Slots) -> Self:
        """Points that nothing ties together yet, and lists of slots that none has to lie in."""
        none = np.broadcast_to(np.int64(NONE), len(low))
        rest = np.broadcast_to(np.int64(0), len(low))
        return cls(moves, low, high, none, rest, none, none, _NOTHING, _NOTHING, slots)

    def __len__(self) -> int:
        return len(self.low)


class Breach(NamedTuple):
    """A part of the network that a log breaks. The rule that made the part puts it into words."""

    row: int
    """The position in the log of an event of the case that is blamed."""
    other: int
    """An event of the case that it clashes with; if there is none, an earlier one of its own."""
    sites: Ints
    """The stations and queues concerned, numbered as in `Moves.site`."""
    amount: int
    """The time that is lacking."""
    kind: str
    """`too slow` if the case's own arcs cannot hold, `no slot` if none is left for one of its
    points, `crowds` if a resource has no place for it, `passes` or `is passed` if it changes places
    with the other case in a lane."""
