"""How the stations of a layout are joined."""

import heapq
from collections import defaultdict

import numpy as np

from ekg.layout import NOWHERE, Layout
from ekg.table import Ints

# The least time where there is no route. The sum of a few of these still fits 64 bits.
NO_ROUTE = 2**60


class Network:
    """The queues of a layout as a graph: which stations they join, and the quickest routes."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._count = len(layout.stations)
        self._joining: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._out: list[list[tuple[int, int]]] = [[] for _ in layout.stations]
        ends = zip(layout.source.tolist(), layout.target.tolist(), strict=True)
        for queue, (source, target) in enumerate(ends):
            self._joining[source, target].append(queue)
            self._out[source].append((int(layout.travel[queue]), target))
        self._least_from: dict[int, Ints] = {}

    def queue_between(self, source: Ints, target: Ints) -> Ints:
        """The first queue from each source straight to its target, else NOWHERE."""
        pairs, first = np.unique(
            self.layout.source * self._count + self.layout.target, return_index=True
        )
        wanted = source * self._count + target
        at = np.searchsorted(pairs, wanted)
        found = np.append(pairs, NOWHERE)[at] == wanted
        return np.where(found, np.append(first, NOWHERE)[at], NOWHERE)

    def parallel_queues(self) -> list[list[int]]:
        """The groups of two or more queues with the same two ends."""
        return [group for group in self._joining.values() if len(group) > 1]

    def least_between(self, source: Ints, target: Ints) -> Ints:
        """The least time from the complete at each source to the start at its target."""
        sources, which = np.unique(source, return_inverse=True)
        table = np.array([self.least_from(each) for each in sources.tolist()], np.int64)
        return table.reshape(-1, self._count)[which, target]

    def least_from(self, source: int) -> Ints:
        """The least time from a complete here to a start at each station, else NO_ROUTE."""
        if source not in self._least_from:
            least = np.full(self._count, NO_ROUTE)
            frontier = sorted(self._out[source])
            while frontier:
                time, station = heapq.heappop(frontier)
                if time < least[station]:
                    least[station] = time
                    served = time + int(self.layout.service[station])
                    for travel, target in self._out[station]:
                        heapq.heappush(frontier, (served + travel, target))
            self._least_from[source] = least
        return self._least_from[source]

    def ranks(self, slack: int) -> Ints:
        """(stations, 2): a number for each start and complete that rises along the routes.

        Inside a loop it rises only along the steps so short that their ends may tie.
        """
        points = 2 * self._count
        return self._upstream(NO_ROUTE) * (points + 1) + self._upstream(2 * slack)

    def _upstream(self, longest: int) -> Ints:
        """How many points lead to each point by steps no longer than this, itself included."""
        after: list[list[int]] = []
        for station, service in enumerate(self.layout.service.tolist()):
            after.append([2 * station + 1] if service <= longest else [])
            after.append([2 * target for travel, target in self._out[station] if travel <= longest])
        rank = np.zeros(len(after), np.int64)
        for origin in range(len(after)):
            reached, frontier = {origin}, {origin}
            while frontier := {each for point in frontier for each in after[point]} - reached:
                reached |= frontier
            rank[list(reached)] += 1
        return rank.reshape(-1, 2)
