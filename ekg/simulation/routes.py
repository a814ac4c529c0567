"""Random routes through a layout, from where cases enter to where they leave."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from random import Random

import numpy as np

from ekg.errors import UsageError
from ekg.layout import NOWHERE, Layout
from ekg.model import near_miss

# The odds of a queue that leads no nearer to the exit, against one that does.
DETOUR = 0.25
# A case that follows the shares heads for the nearest exit after this many visits.
MOST_VISITS = 1_000


class Routes:
    """Each case draws an entry and an exit that it can reach, and mostly heads straight for it.

    If the model has shares and no exits are given, it draws a queue at each fork instead.
    """

    def __init__(
        self, layout: Layout, entries: Mapping[str, float] | None, exits: Mapping[str, float] | None
    ) -> None:
        self._names = layout.stations
        self._target: list[int] = layout.target.tolist()
        self._out: list[list[int]] = [[] for _ in self._names]
        self._before: list[list[int]] = [[] for _ in self._names]
        self._after: list[list[int]] = [[] for _ in self._names]
        for queue, source in enumerate(layout.source.tolist()):
            self._out[source].append(queue)
            self._after[source].append(self._target[queue])
            self._before[self._target[queue]].append(source)
        leaving = self._usual_exits() if exits is None else self._weights(exits, "share")
        self._steps_to = {end: _steps([end], self._before) for end in leaving}
        self._to_any_exit = _steps(list(leaving), self._before)
        self._shares = _shares(layout, self._out) if exits is None else None
        entering = self._usual_entries() if entries is None else self._weights(entries, "rate")
        self._exits = {
            entry: {end: share for end, share in leaving.items() if entry in self._steps_to[end]}
            for entry in entering
        }
        stuck = [entry for entry in entering if not self._exits[entry]]
        if stuck and (entries is not None or len(stuck) == len(entering)):
            raise UsageError(f"no route leads from {self._names[stuck[0]]!r} to an exit")
        self._entries = {entry: rate for entry, rate in entering.items() if self._exits[entry]}

    def draw(self, random: Random) -> Iterator[tuple[int, int]]:
        """Each station of one route, with the queue taken from it."""
        station = _pick(self._entries, random)
        steps, patience = self._to_any_exit, MOST_VISITS
        if self._shares is None:
            steps = self._steps_to[_pick(self._exits[station], random)]
            patience = 2 * len(self._names) + 2  # after that many visits, no more detours
        while True:
            ways = self._ways(station, steps, DETOUR if patience > 0 else 0)
            if self._shares is not None and patience > 0:
                odds = DETOUR if NOWHERE in ways else 1
                by_share = {way: self._shares[way] * odds if way != NOWHERE else 1 for way in ways}
                ways = by_share if any(by_share.values()) else ways
            queue = _pick(ways, random)
            yield station, queue
            if queue == NOWHERE:
                return
            station, patience = self._target[queue], patience - 1

    def _ways(self, station: int, steps: dict[int, int], detour: float) -> dict[int, float]:
        ways = {} if steps[station] else {NOWHERE: 1.0}
        for queue in self._out[station]:
            if (left := steps.get(self._target[queue])) is not None:
                ways[queue] = 1 if left < steps[station] else detour
        return ways

    def _usual_entries(self) -> dict[int, float]:
        """The stations with no queue before them, and one of each loop that those do not feed."""
        entries = [station for station, before in enumerate(self._before) if not before]
        fed = _steps(entries, self._after)
        for station in range(len(self._names)):
            if station not in fed:
                entries.append(station)
                fed |= _steps([station], self._after)
        return dict.fromkeys(entries, 1)

    def _usual_exits(self) -> dict[int, float]:
        """The stations with no queue after them; in a loop with no way out, the end of a lap."""
        sinks = [station for station, after in enumerate(self._after) if not after]
        drained = _steps(sinks, self._before)
        lap_ends = [
            station
            for station, after in enumerate(self._after)
            if station not in drained and min(after) <= station
        ]
        return dict.fromkeys(sinks + lap_ends, 1)

    def _weights(self, given: Mapping[str, float], what: str) -> dict[int, float]:
        for name, weight in given.items():
            if name not in self._names:
                raise UsageError(f"the model has no station {name!r}{near_miss(name, self._names)}")
            if not 0 <= weight < math.inf:
                raise UsageError(f"the {what} of {name!r} must be 0 or more, not {weight}")
        if not any(given.values()):
            raise UsageError(f"at least one station needs a {what} above 0")
        return {self._names.index(name): weight for name, weight in given.items() if weight}


def _shares(layout: Layout, out: list[list[int]]) -> list[float] | None:
    """Each queue's share, where those that state none split the rest. None if none states one."""
    shares, unstated = np.nan_to_num(layout.share), np.isnan(layout.share)
    if unstated.all():
        return None
    for queues in out:
        if rest := [queue for queue in queues if unstated[queue]]:
            shares[rest] = max(1 - shares[queues].sum(), 0) / len(rest)
    return list(shares.tolist())


def _pick(weights: dict[int, float], random: Random) -> int:
    if len(weights) == 1:
        return next(iter(weights))
    return random.choices(list(weights), list(weights.values()))[0]


def _steps(origins: list[int], neighbours: list[list[int]]) -> dict[int, int]:
    """The stations within reach, each with its number of steps from the nearest origin."""
    steps = dict.fromkeys(origins, 0)
    frontier = deque(origins)
    while frontier:
        station = frontier.popleft()
        for neighbour in neighbours[station]:
            if neighbour not in steps:
                steps[neighbour] = steps[station] + 1
                frontier.append(neighbour)
    return steps
