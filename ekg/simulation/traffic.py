"""The cases of a run: when each arrives, where it goes, and how long it needs if left alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, chain
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ekg.durations import LONGEST, MICROSECOND, SECOND
from ekg.errors import UsageError
from ekg.layout import UNLIMITED, Layout
from ekg.model import Extra
from ekg.simulation.breakdowns import Failures
from ekg.simulation.routes import Routes
from ekg.table import Ints

MINUTE = 60 * SECOND
TICK = 1_000  # random times are whole milliseconds, as in real logs
USUAL_UTILISATION = 0.6
# Travel must vary much more where cases can overtake, or none ever would.
OVERTAKING_SPREAD = 10


class Leg(NamedTuple):
    """A visit to a station and the ride after it. The last leg's queue is NOWHERE."""

    station: int
    service: int
    queue: int
    travel: int
    rest: int = 0
    """How much longer than its least recovery the station needs afterwards."""


class Case(NamedTuple):
    """When a case arrives, and its way."""

    arrival: int
    legs: list[Leg]


@dataclass(frozen=True)
class Traffic:
    """How cases arrive, leave and vary: see the arguments of `simulate`."""

    rate: float | Mapping[str, float] | None
    exits: Mapping[str, float] | None
    extra_service: float
    extra_travel: float

    def __post_init__(self) -> None:
        for name, share in [("service", self.extra_service), ("travel", self.extra_travel)]:
            if not 0 <= share <= 100:
                raise UsageError(f"extra {name} is a share from 0 to 100, not {share}")
        if not (self.rate is None or isinstance(self.rate, Mapping) or 0 < self.rate < math.inf):
            raise UsageError(f"the rate must be a number above 0, not {self.rate}")

    def draw(self, layout: Layout, count: int, failures: Failures, random: Random) -> list[Case]:
        """This many cases, by time of arrival. None needs more than a greatest time."""
        routes = Routes(layout, self.rate if isinstance(self.rate, Mapping) else None, self.exits)
        service = _least_and_extra(layout.service, ~layout.exact * self.extra_service)
        spread = self.extra_travel * (layout.fifo + ~layout.fifo * OVERTAKING_SPREAD)
        travel = [*_least_and_extra(layout.travel, spread), (0, 0.0)]  # the last is NOWHERE's
        max_service, max_travel = layout.max_service.tolist(), [*layout.max_travel.tolist(), 0]

        stations = list(layout.model.stations.values())
        extra_travel = [*(queue.extra_travel for queue in layout.model.queues), None]

        def leg(station: int, queue: int) -> Leg:
            served = _vary(*service[station], random, stations[station].extra_service)
            served += TICK * round(failures.lost(station, served, random) / TICK)
            ridden = min(_vary(*travel[queue], random, extra_travel[queue]), max_travel[queue])
            rest = _vary(0, 0, random, stations[station].extra_recovery)
            return Leg(station, min(served, max_service[station]), queue, ridden, rest)

        journeys = [[leg(*step) for step in routes.draw(random)] for _ in range(count)]
        gap = self._mean_gap(layout, journeys)
        if gap * count > 10 * (LONGEST // MICROSECOND):
            raise UsageError("at this rate the run would last over a hundred years")
        arrivals = accumulate((_vary(0, gap, random) for _ in journeys[1:]), initial=0)
        return list(map(Case, arrivals, journeys))

    def _mean_gap(self, layout: Layout, journeys: list[list[Leg]]) -> float:
        if isinstance(self.rate, Mapping):
            return MINUTE / sum(self.rate.values())
        return MINUTE / self.rate if self.rate else _comfortable_gap(layout, journeys)


def _least_and_extra(least: Ints, share: NDArray[np.floating]) -> list[tuple[int, float]]:
    return list(zip(least.tolist(), (least * share).tolist(), strict=True))


def _vary(least: int, mean_extra: float, random: Random, stated: Extra | None = None) -> int:
    """The least time and a random extra: as the model states it, else exponential."""
    if stated is not None:
        return least + TICK * round(_extra(stated, random) / TICK)
    if not mean_extra:
        return least
    return least + TICK * round(random.expovariate(TICK / mean_extra))


def _extra(stated: Extra, random: Random) -> float:
    mean = stated.mean / MICROSECOND
    sd = mean if stated.sd is None else stated.sd / MICROSECOND
    usual = random.gammavariate((mean / sd) ** 2, sd**2 / mean) if mean and sd else mean
    held = random.random() < stated.hold_share
    return usual + (random.expovariate(1) * (stated.hold_mean / MICROSECOND) if held else 0)


def _comfortable_gap(layout: Layout, journeys: list[list[Leg]]) -> float:
    """The time between arrivals at which cases meet, but no queue keeps growing."""
    station, service, queue, travel, rest = np.array(list(chain.from_iterable(journeys)), float).T
    station, queue = station.astype(int), queue.astype(int)
    busy = np.bincount(layout.resource[station], service + layout.recovery[station] + rest)
    servers = np.ones(len(layout.resources))
    servers[layout.resource] = layout.servers
    ridden = np.bincount(queue + 1, travel, len(layout.queues) + 1)[1:]
    work, places = np.append(busy, ridden), np.append(servers[: len(busy)], layout.capacity)
    load = (work / places.clip(1))[places < UNLIMITED].max(initial=0)
    # Where nothing that has a limit takes time, keep some ten cases under way.
    span = float(load / USUAL_UTILISATION or work.sum() / 10)
    return span / len(journeys) or SECOND
