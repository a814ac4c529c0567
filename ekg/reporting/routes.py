"""The routes that a spectrum can show, each as a stack of bands."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ekg.errors import UsageError
from ekg.model import near_miss
from ekg.reporting.network import Network
from ekg.reporting.stops import Stop

MOST_QUEUES = 12
THINNEST = 0.3  # of the thickest band


@dataclass(frozen=True)
class Band:
    """A segment's place in the spectrum, whose top is 0 and whose bottom is 1."""

    segment: int
    top: float
    bottom: float
    tinted: bool


@dataclass(frozen=True)
class Route:
    """A way through the layout, with the bands in which the spectrum draws it."""

    stations: list[int]
    queues: list[int]
    bands: list[Band]
    levels: list[float]
    """Where the name of each station goes."""


def routes_of(network: Network, stops: list[Stop], via: Sequence[str] = ()) -> list[Route]:
    """Routes that cover all queues in use. First comes the one asked for, else the most stopped."""
    roads = _Roads(network)
    lost: dict[int, float] = defaultdict(float)
    for stop in stops:
        for queue in stop.queues:
            lost[queue] += stop.lost
    paths = [roads.via(via)] if via else []
    covered = {queue for path in paths for queue in path}
    for queue in sorted(roads.used, key=lambda queue: -lost[queue]):
        if queue not in covered:
            paths.append(roads.around(queue, covered))
            covered.update(paths[-1])
    routes = [_stacked(network, roads.stations_on(path), path) for path in paths]
    # A log may have no step between stations at all.
    alone = sorted(set(np.flatnonzero(network.dwells)) - {s for r in routes for s in r.stations})
    return routes + [_stacked(network, [int(station)], []) for station in alone]


class _Roads:
    """The queues into and out of each station, the busiest first."""

    def __init__(self, network: Network) -> None:
        self.names = network.stations
        self.source: list[int] = network.source.tolist()
        self.target: list[int] = network.target.tolist()
        cases = network.segments["cases"].to_numpy()
        self.used = dict.fromkeys(queue for queue in network.links if cases[queue])
        self.into: dict[int, list[int]] = defaultdict(list)
        self.out_of: dict[int, list[int]] = defaultdict(list)
        for queue in network.links:
            self.into[self.target[queue]].append(queue)
            self.out_of[self.source[queue]].append(queue)

    def stations_on(self, path: Sequence[int]) -> list[int]:
        return [self.source[path[0]], *(self.target[queue] for queue in path)]

    def around(self, queue: int, covered: set[int]) -> list[int]:
        """Follow the traffic both ways from a queue, to the ends or once round a loop."""
        path = deque([queue])
        while len(path) < MOST_QUEUES:
            length = len(path)
            path.extend(self._next(self.out_of[self.target[path[-1]]], self.target, path, covered))
            if len(path) < MOST_QUEUES:
                before = self.into[self.source[path[0]]]
                path.extendleft(self._next(before, self.source, path, covered))
            if len(path) == length:
                break
        return list(path)

    def _next(
        self, queues: list[int], far_end: list[int], path: Sequence[int], covered: set[int]
    ) -> list[int]:
        visited = self.stations_on(path)
        onward = [each for each in queues if each in self.used and far_end[each] not in visited]
        return sorted(onward, key=covered.__contains__)[:1]

    def via(self, names: Sequence[str]) -> list[int]:
        """The shortest way through some stations in turn, or the busiest way through one."""
        for name in names:
            if name not in self.names:
                raise UsageError(f"the route has no station {name!r}{near_miss(name, self.names)}")
        stations = [self.names.index(name) for name in names]
        if len(stations) > 1:
            return [queue for leg in pairwise(stations) for queue in self._shortest(*leg)]
        for queue in self.used:
            if stations[0] in self.stations_on([queue]):
                return self.around(queue, set())
        raise UsageError(f"no case travels to or from {names[0]!r}")

    def _shortest(self, origin: int, goal: int) -> list[int]:
        ways = deque([queue] for queue in self.out_of[origin])
        reached = set()
        while ways:
            way = ways.popleft()
            if (station := self.target[way[-1]]) == goal:
                return way
            if station not in reached:
                reached.add(station)
                ways.extend([*way, queue] for queue in self.out_of[station])
        raise UsageError(f"no route leads from {self.names[origin]!r} to {self.names[goal]!r}")


def _stacked(network: Network, stations: list[int], queues: list[int]) -> Route:
    """A band grows with the root of its usual stay, so that short belts stay legible."""
    steps = [network.segment_of(stations[0])]
    for queue, station in zip(queues, stations[1:], strict=True):
        steps += [queue, network.segment_of(station)]
    drawn = np.ones(len(steps), bool)
    drawn[::2] = network.dwells[stations]
    size = np.sqrt(network.segments["usual"].fillna(0).clip(lower=0).to_numpy()[steps])
    size = np.maximum(size / (size.max() or 1), THINNEST) * drawn
    edges = np.append(0, size.cumsum()) / size.sum()
    # The stations, or if none has a band, every other queue.
    tinted = range(0, len(steps), 2) if drawn[::2].any() else range(1, len(steps), 4)
    bands = [
        Band(steps[step], edges[step], edges[step + 1], step in tinted)
        for step in np.flatnonzero(drawn).tolist()
    ]
    return Route(stations, queues, bands, ((edges[:-1:2] + edges[1::2]) / 2).tolist())
