"""The routes that a case can have taken between two of its events.

Routes are never all listed. Shortest times in both directions tell which queues fit the time that
the case had. Stations that every fitting route passes once cut it into sections, and only a few of
the quickest ways through each section are written out.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ekg.layout import Layout
from ekg.solver.findings import Reach
from ekg.solver.network import Slots
from ekg.solver.visits import FOREVER, NONE

MOST_OPTIONS = 32

Path = tuple[int, ...]
"""Queues, one after the other. Empty for a case that stays in its station."""

# The two ends of a gap are nodes of their own, as their stations may also be passed unseen.
_FROM, _TO = -1, -2


class Section(NamedTuple):
    """The ways between two stations that a case surely passed."""

    options: tuple[Path, ...]
    """Quickest first."""
    beyond: int = FOREVER
    """The least time of the quickest way through that is not among the options."""

    @property
    def certain(self) -> bool:
        """Whether there is just one way."""
        return len(self.options) == 1 and self.beyond == FOREVER


Route = tuple[Section, ...]
NO_ROUTE: Route = (Section(((NONE,),)),)


class Place(NamedTuple):
    """Where an event happened, with the queue that the log names for it, if it does."""

    station: int
    complete: bool
    queue: int = NONE


class _Edge(NamedTuple):
    tail: int
    head: int
    queue: int
    time: int


def path_time(layout: Layout, path: Path) -> int:
    """The least time from entering a path's first queue to leaving its last."""
    passed = layout.target[list(path[:-1])]
    return int(layout.travel[list(path)].sum() + layout.service[passed].sum())


class Gap:
    """The ways from one place to the next over some queues."""

    def __init__(
        self, layout: Layout, source: Place, target: Place, edges: list[_Edge], may_stay: bool
    ) -> None:
        self._layout = layout
        self._edges = edges
        self._ahead, self._behind = _least_times(tuple(edges))
        self.stays = may_stay
        self._ends = int(
            layout.service[source.station] * (not source.complete)
            + layout.service[target.station] * target.complete
        )
        self.exists = may_stay or _TO in self._ahead
        self.least = 0
        if self.exists:
            service = int(layout.service[source.station])
            self.least = service if may_stay else self._ends + self._ahead[_TO]
        self._routes: dict[int, Route] = {}

    @classmethod
    def none(cls, layout: Layout) -> Self:
        """A gap through which no way leads."""
        return cls(layout, Place(0, True), Place(0, False), [], may_stay=False)

    @cached_property
    def detours(self) -> list[int]:
        """The amounts of spare time at which one more queue fits."""
        return sorted({0, *(self._detour(edge) for edge in self._edges)} - {FOREVER})

    def route(self, slack: int) -> Route:
        """What is known of the route of a case that had this much more than the least time."""
        level = int(np.searchsorted(self.detours, max(slack, 0), side="right"))
        if level not in self._routes:
            fitting = [e for e in self._edges if self._detour(e) <= self.detours[level - 1]]
            self._routes[level] = tuple(self._sections(fitting)) if self.exists else NO_ROUTE
        return self._routes[level]

    @cached_property
    def quickest(self) -> Path:
        """The queues of the quickest way."""
        return tuple(queue for section in self.route(0) for queue in section.options[0])

    def _detour(self, edge: _Edge) -> int:
        if edge.tail not in self._ahead or edge.head not in self._behind:
            return FOREVER
        through = self._ahead[edge.tail] + edge.time + self._behind[edge.head]
        return self._ends + through - self.least

    def _sections(self, fitting: list[_Edge]) -> Iterator[Section]:
        leaving = _by_tail(fitting)
        if self.stays:
            loops = self._section(_FROM, _TO, leaving)
            yield Section(((), *loops.options), loops.beyond)
            return
        spine = next(self._walks(_FROM, _TO, leaving))
        nodes = [_FROM, *(edge.head for edge in spine)]
        cuts = [
            node for node, sure in zip(nodes, _passed_once(spine, leaving), strict=True) if sure
        ]
        for first, last in pairwise(cuts):
            yield self._section(first, last, leaving)

    def _section(self, first: int, last: int, leaving: dict[int, list[_Edge]]) -> Section:
        options: list[Path] = []
        for walk in self._walks(first, last, leaving):
            path = tuple(edge.queue for edge in walk)
            if len(options) == MOST_OPTIONS:
                return Section(tuple(options), path_time(self._layout, path))
            options.append(path)
        return Section(tuple(options))

    def _walks(
        self, first: int, last: int, leaving: dict[int, list[_Edge]]
    ) -> Iterator[tuple[_Edge, ...]]:
        """The quickest few walks, in order. No node is part of more of them than are asked for."""
        expanded: Counter[int] = Counter()
        frontier: list[tuple[int, int, int, int, tuple[_Edge, ...]]] = [(0, 0, 0, first, ())]
        while frontier:
            _, _, time, node, walk = heapq.heappop(frontier)
            expanded[node] += 1
            if node == last:
                yield walk
            elif expanded[node] <= MOST_OPTIONS + 1:
                for edge in leaving[node]:
                    spent = time + edge.time
                    rank = (spent + self._behind[edge.head], len(walk))
                    heapq.heappush(frontier, (*rank, spent, edge.head, (*walk, edge)))


def _by_tail(edges: list[_Edge]) -> dict[int, list[_Edge]]:
    leaving: dict[int, list[_Edge]] = defaultdict(list)
    for edge in edges:
        leaving[edge.tail].append(edge)
    return leaving


@lru_cache(4_096)
def _least_times(edges: tuple[_Edge, ...]) -> tuple[dict[int, int], dict[int, int]]:
    """The least time from the gap's begin to each node, and from each node to the gap's end."""
    nodes = list(dict.fromkeys([_FROM, _TO, *(node for edge in edges for node in edge[:2])]))
    number = {node: index for index, node in enumerate(nodes)}
    quickest: dict[tuple[int, int], int] = {}
    for edge in sorted(edges, key=lambda each: each.time):
        quickest.setdefault((number[edge.tail], number[edge.head]), edge.time)
    ends = np.array(list(quickest), np.int32).reshape(-1, 2).T
    graph = csr_array((np.fromiter(quickest.values(), float), tuple(ends)), (len(nodes),) * 2)
    ahead, behind = (
        {node: int(time) for node, time in zip(nodes, times, strict=True) if time < np.inf}
        for times in (dijkstra(graph, indices=0), dijkstra(graph.T, indices=1))
    )
    return ahead, behind


def _passed_once(spine: tuple[_Edge, ...], leaving: dict[int, list[_Edge]]) -> list[bool]:
    """For each node along the spine: does no side way lead round it, or back to it?"""
    position = {_FROM: 0} | {edge.head: index + 1 for index, edge in enumerate(spine)}
    sure = np.ones(len(position), bool)
    for here, taken in enumerate(spine):
        pending = [edge.head for edge in leaving[taken.tail] if edge != taken]
        seen = set(pending)
        while pending:
            node = pending.pop()
            if (there := position.get(node)) is None:
                onward = {edge.head for edge in leaving[node]} - seen
                seen |= onward
                pending += onward
            elif there > here:
                sure[here + 1 : there] = False
            else:
                sure[there : here + 1] = False
    return list(sure)


class Router:
    """Finds gaps in one layout, and numbers their routes."""

    def __init__(self, layout: Layout, gaps: pd.DataFrame, unread: Slots) -> None:
        self.layout, self.unread = layout, unread
        self.routes: list[Route] = [NO_ROUTE]
        self._numbers = {NO_ROUTE: 0}
        self._gaps: dict[tuple[Place, Place, bool, bool], Gap] = {}
        self._reach = Reach(layout)
        station = {name: index for index, name in enumerate(layout.stations)}
        queue = {qid: index for index, qid in enumerate(layout.queues)}
        self._corridors = {
            (station[source], station[target]): sorted(queue[qid] for qid in qids)
            for source, target, qids in gaps.itertuples(index=False)
        }

    def number(self, route: Route) -> int:
        """The place of a route in `routes`, to which it is added if it is new."""
        if route not in self._numbers:
            self._numbers[route] = len(self.routes)
            self.routes.append(route)
        return self._numbers[route]

    def gap(self, source: Place, target: Place, *, leaves: bool, unlogged: bool = False) -> Gap:
        """The ways from one place to another.

        `leaves` rules out staying in a station; `unlogged` ignores the model's `logged`.
        """
        key = (source, target, leaves, unlogged)
        if key not in self._gaps:
            stays = source.station == target.station and target.complete > source.complete
            edges = list(self._edges(source, target, unlogged))
            found = Gap(self.layout, source, target, edges, stays and not leaves)
            if not found.exists and (source.queue, target.queue) != (NONE, NONE):
                ends = source._replace(queue=NONE), target._replace(queue=NONE)
                found = self.gap(*ends, leaves=leaves, unlogged=unlogged)
            self._gaps[key] = found
        return self._gaps[key]

    def _edges(self, source: Place, target: Place, unlogged: bool) -> Iterator[_Edge]:
        ends = source.station, target.station
        if ends not in self._corridors:
            self._corridors[ends] = self._reach.queues_between(*ends).tolist()
        entered = source.queue if source.complete else NONE
        left = NONE if target.complete else target.queue
        for queue in self._corridors[ends]:
            tail, head, travel, service, logged = self._queues[queue]
            unseen = unlogged or not logged
            tails = [tail, _FROM] if tail == source.station and entered in (NONE, queue) else [tail]
            for node in tails:
                if unseen:
                    yield _Edge(node, head, queue, travel + service)
                if (
                    head == target.station
                    and left in (NONE, queue)
                    and (unseen or not target.complete)
                ):
                    yield _Edge(node, _TO, queue, travel)

    @cached_property
    def _queues(self) -> list[list[int]]:
        at = self.layout
        # A case can pass a sensor unseen if that sensor sometimes reads no id.
        logged = at.logged & (np.diff(self.unread.offsets)[2 * at.target] == 0)
        columns = [at.source, at.target, at.travel, at.service[at.target], logged]
        rows: list[list[int]] = np.column_stack(columns).tolist()
        return rows
