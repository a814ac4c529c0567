"""Which queues stop together. One stop seldom shows it, but belts tend to stop again."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ekg.estimate.quick.rides import Rides
from ekg.estimate.quick.stops import Stretch
from ekg.layout import Layout

# Cases on one belt are delayed alike, so their joint evidence is divided by this.
TEMPER = 3.0
# In the units of a misfit: what each queue of a stretch has to earn, if it never stopped before.
TOLL = 1.0
LONGEST = 24
# A stretch is known once about this many stops are put down to it.
KNOWN_FROM = 1.2
# The stretches are learned from this many of the latest stops.
MEMORY = 200


class Stretches:
    """What the stops so far say of which queues stand still together."""

    def __init__(self, layout: Layout, rides: Rides) -> None:
        traffic = np.diff(rides.of_queue)
        self._traffic: list[int] = traffic.tolist()
        self._ends = list(zip(layout.source.tolist(), layout.target.tolist(), strict=True))
        self._at: dict[int, list[int]] = defaultdict(list)
        for queue in np.flatnonzero(traffic).tolist():
            for station in self._ends[queue]:
                self._at[station].append(queue)
        self._evidence: list[dict[Stretch, float]] = []
        self._counts: dict[Stretch, float] = {}

    def known_with(self, queue: int) -> list[Stretch]:
        """The stretches with this queue that are known to stop."""
        return [stretch for stretch in self._counts if queue in stretch]

    def favour(self, stretch: Stretch) -> float:
        """How much likelier it is to have stopped than others, before any evidence."""
        if stretch in self._counts:
            return TEMPER * math.log(self._counts[stretch])
        return -TOLL * len(stretch)

    def grown_from(self, seed: int, allowed: set[int], hit: Sequence[int]) -> Iterator[Stretch]:
        """Ever longer stretches around a queue, along the busiest of the allowed queues."""
        stretch: list[int] = []
        frontier, offered = [(0, seed)], {seed}
        while frontier and len(stretch) < LONGEST:
            _, queue = heapq.heappop(frontier)
            stretch.append(queue)
            if hit[queue] or queue == seed:
                yield tuple(sorted(stretch))
            for station in self._ends[queue]:
                for neighbour in self._at[station]:
                    if neighbour not in offered and neighbour in allowed:
                        offered.add(neighbour)
                        heapq.heappush(frontier, (-self._traffic[neighbour], neighbour))

    def note(self, gains: dict[Stretch, float]) -> None:
        """Keep how well each stretch would explain one stop."""
        self._evidence = [*self._evidence[-MEMORY:], gains]

    def learn(self) -> None:
        """Share the noted stops among the stretches, by expectation maximisation."""
        number: dict[Stretch, int] = {}
        entries = []
        for stop, gains in enumerate(self._evidence):
            best = max(gains.values())
            entries += [
                (stop, number.setdefault(stretch, len(number)), gain - best - len(stretch) / 5)
                for stretch, gain in gains.items()
            ]
        stops, stretches, gain = np.array(entries).reshape(-1, 3).T
        stops, stretches, likelihood = (
            stops.astype(int),
            stretches.astype(int),
            np.exp(gain / TEMPER),
        )
        counts = np.ones(len(number))
        for _ in range(30):
            odds = likelihood * counts[stretches]
            counts = np.bincount(stretches, odds / np.bincount(stops, odds)[stops]).astype(float)
        shares = zip(number, counts.tolist(), strict=True)
        self._counts = {stretch: count for stretch, count in shares if count > KNOWN_FROM}
