"""Who waited for whom: when each event was due, and which event made room for it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ekg.analysis.run import Run
from ekg.layout import NOWHERE, UNLIMITED
from ekg.replay.journeys import ABSENT
from ekg.table import NO_TIME, Flags, Ints


@dataclass(frozen=True)
class Waits:
    """One entry for each half of a run. It describes the stay that this half ends.

    A start ends a stay on a queue, and a complete ends a stay at a station. All times are µs.
    """

    segment: Ints
    """Where the stay was: a queue's number, or the number of queues plus a station's number.

    It is NOWHERE where a case begins, or where it jumps with no queue.
    """
    began: Ints
    ended: Ints
    usual: Ints
    """By segment: how long a stay takes when there is nothing to wait for."""
    room: Ints
    """Since when the place ahead was free for this case. At least `began`."""
    releaser: Ints
    """The half that freed that place, or ABSENT if it was free when the stay began."""

    @classmethod
    def of(cls, run: Run) -> Self:
        """Work out the waits from the run's times and the limits of the model."""
        layout, journeys = run.layout, run.journeys
        segment = np.column_stack([journeys.queue, len(layout.queues) + journeys.station]).ravel()
        began = np.where(segment == NOWHERE, run.time, np.roll(run.time, 1))
        room, releaser = room_ahead(run, began)
        least = np.append(layout.travel, layout.service)
        usual = _usual(segment, run.time - began, room - began <= least[segment], least)
        return cls(segment, began, run.time, usual, room, releaser)

    @property
    def due(self) -> Ints:
        """When each stay would have ended, had it taken the usual time."""
        return np.asarray(self.began + np.append(self.usual, 0)[self.segment])

    @property
    def explained(self) -> Ints:
        """How long each case, once due, waited for room ahead."""
        return np.asarray((np.minimum(self.room, self.ended) - self.due).clip(0))

    @property
    def unexplained(self) -> Ints:
        """How long each case stayed on when it was due and had room. Negative if it was quick."""
        return np.asarray(self.ended - np.maximum(self.due, self.room))


def room_ahead(run: Run, began: Ints) -> tuple[Ints, Ints]:
    """When each half's place came free, and by which half; or `began` and ABSENT if earlier.

    Of K places, the n-th case to enter takes the one that the (n-K)-th to leave gave up.
    """
    layout, station, queue = run.layout, run.journeys.station, run.journeys.queue
    room, releaser = began.copy(), np.full(len(began), ABSENT)
    freed = run.time + np.outer(layout.recovery[station], [0, 1]).ravel()

    def wait(halves: Ints, until: Ints, by: Ints) -> None:
        later = until > room[halves]
        room[halves[later]], releaser[halves[later]] = until[later], by[later]

    def take_turns(enter: Ints, leave: Ints, places: int, free: Ints) -> None:
        enter = enter[np.lexsort((free[leave], run.time[enter]))][places:]
        leave = leave[np.argsort(free[leave], kind="stable")][: len(enter)]
        wait(enter, free[leave], leave)

    for visits in members(layout.resource[station]).values():
        take_turns(2 * visits, 2 * visits + 1, layout.servers[station[visits[0]]], freed)
    for number, visits in members(queue).items():
        if layout.capacity[number] == 0:
            wait(2 * visits - 1, *_handover(run, visits, freed))
        elif layout.capacity[number] != UNLIMITED:
            take_turns(2 * visits - 1, 2 * visits, layout.capacity[number], run.time)
    for number, visits in members(station).items():
        if layout.station_fifo[number]:
            leave = 2 * visits[np.lexsort(run.journeys.time[visits].T[::-1])] + 1
            wait(leave[1:], run.time[leave[:-1]], leave[:-1])
    return room, releaser


def _handover(run: Run, visits: Ints, freed: Ints) -> tuple[Ints, Ints]:
    """With no queue between two stations, a case waits in the first for a place in the second."""
    layout, station = run.layout, run.journeys.station
    target = station[visits[0]]
    uses = np.flatnonzero(layout.resource[station] == layout.resource[target])
    enter = uses[np.lexsort((freed[2 * uses + 1], run.time[2 * uses]))]
    leave = 2 * uses[np.argsort(freed[2 * uses + 1], kind="stable")] + 1
    turn = pd.Index(enter).get_indexer(pd.Index(visits)) - layout.servers[target]
    by = leave[turn.clip(0)]
    waited = (turn >= 0) & (by != 2 * visits - 1)
    return np.where(waited, freed[by], NO_TIME), by


def _usual(segment: Ints, stay: Ints, unhindered: Flags, least: Ints) -> Ints:
    """The median stay of the cases that had room from the outset, or else the least time."""

    def median(kept: Flags) -> "pd.Series[float]":
        stays = pd.Series(stay[kept]).groupby(segment[kept])
        return stays.quantile(0.5, interpolation="lower").reindex(range(len(least)))

    usual = np.minimum(median(unhindered), median(segment != NOWHERE))
    return np.asarray(np.fmax(usual, least), np.int64)


def members(group: Ints) -> dict[int, Ints]:
    """The positions at which each number stands. NOWHERE is left out."""
    order = np.argsort(group, kind="stable")
    numbers, first = np.unique(group[order], return_index=True)
    parts = zip(numbers.tolist(), np.split(order, first[1:]), strict=False)
    return {number: positions for number, positions in parts if number != NOWHERE}
