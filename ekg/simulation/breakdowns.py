"""Machines that fail at random while they work."""

from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

from ekg.durations import MICROSECOND, Duration, duration_argument
from ekg.errors import UsageError
from ekg.layout import Layout
from ekg.model import near_miss

# Each failure is drawn by itself, so there must not be millions in one service.
MOST_FAILURES_A_CASE = 100


@dataclass(frozen=True)
class Breakdown:
    """A station fails at random, and holds its case until it is mended.

    `every` is the mean working time between two failures, and `duration` the mean time to mend
    one. Both are exponential. In a pool, each server fails by itself.
    """

    station: str
    duration: Duration
    every: Duration


class Failures:
    """The breakdowns of a layout, from which to draw the time that a service loses."""

    def __init__(self, layout: Layout, breakdowns: Iterable[Breakdown]) -> None:
        self._means: list[list[tuple[int, int]]] = [[] for _ in layout.stations]
        for breakdown in breakdowns:
            name = breakdown.station
            if name not in layout.stations:
                hint = near_miss(name, layout.stations)
                raise UsageError(f"the model has no station {name!r}{hint}")
            station = layout.stations.index(name)
            every = duration_argument(breakdown.every, "a breakdown's interval") // MICROSECOND
            lasts = duration_argument(breakdown.duration, "a breakdown's duration") // MICROSECOND
            if layout.exact[station]:
                raise UsageError(f"{name!r} cannot break down: its service time is exact")
            if not lasts:
                raise UsageError("a breakdown must last longer than 0 s")
            if every * MOST_FAILURES_A_CASE <= layout.service[station]:
                raise UsageError(
                    f"{name!r} would break down {MOST_FAILURES_A_CASE} times or more for each case;"
                    " give a longer interval"
                )
            self._means[station].append((every, lasts))

    def lost(self, station: int, service: int, random: Random) -> float:
        """The µs for which the station is down during one service of this length."""
        lost = 0.0
        for every, lasts in self._means[station]:
            worked = random.expovariate(1 / every)
            while worked < service:
                lost += random.expovariate(1 / lasts)
                worked += random.expovariate(1 / every)
        return lost
