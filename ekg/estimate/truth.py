"""Complete logs to learn from, real or simulated, and what the user's sensors would see of them."""

import logging
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.estimate.steps import Floats, by_step, points_of
from ekg.layout import Layout
from ekg.model import COMPLETE, START, SUFFIXES, Point
from ekg.replay.journeys import ABSENT, Journeys
from ekg.solver.align.sightings import number_cases
from ekg.solver.align.traffic import Traffic
from ekg.solver.visits import NONE, continues
from ekg.table import NO_TIME, Flags, Ints, from_microseconds, source_of

logger = logging.getLogger(__name__)


def case_ends(case: Ints) -> Flags:
    """Which entries are the first or the last of their case."""
    same = continues(case)
    return ~(same & np.roll(same, -1))


def read_rates(traffic: Traffic) -> Floats:
    """For each point, the share of the passing cases that the log has an event for.

    A case's first and last event say nothing of that, and nor do starts out of `logged` queues.
    """
    visits, layout = traffic.visits, traffic.layout
    event = np.flatnonzero(traffic.real)
    event = event[~case_ends(visits.case[event // 2]) & ~_promised(visits.queue, layout)[event]]
    point, read = points_of(visits.station)[event], visits.row.ravel()[event] != NONE
    size = 2 * len(layout.stations)
    rates: Floats = np.bincount(point, read, size) / np.bincount(point, None, size).clip(1)
    return rates


def _promised(queue: Ints, layout: Layout) -> Flags:
    return by_step(np.append(layout.logged, False)[queue], np.zeros(len(queue), bool))


class Truth(NamedTuple):
    """A complete log, with one entry for each visit. A case's visits are adjacent and in order."""

    case: Ints
    station: Ints
    queue: Ints
    """The queue it came by, or NONE."""
    time: Ints
    """(n, 2): start and complete in µs; NO_TIME where the log lacks that event."""
    row: Ints
    """(n, 2): the event's position in the table that it came from."""

    @classmethod
    def of(cls, log: pd.DataFrame, layout: Layout) -> Self:
        """The visits in an event table, without the cases that skip a step of the model."""
        at = Journeys.of(log, layout)
        whole = ~np.isin(at.case, at.case[at.rides[at.queue[at.rides] == NONE]])
        if not continues(at.case[whole]).any() and not (at.row[whole] != ABSENT).all(axis=1).any():
            raise LogError(
                f"{source_of(log)}: no case goes through the model's stations step by step, "
                "so there is nothing to learn from; give a complete log of the same system"
            )
        if skipping := len(np.unique(at.case[~whole])):
            logger.warning(f"{skipping:,} cases in {source_of(log)} skip steps, and teach nothing")
        case = number_cases(log)[at.row.max(axis=1, initial=0)]
        time = np.where(at.row == ABSENT, NO_TIME, at.time)
        order = np.argsort(case, kind="stable")
        return cls(case, at.station, at.queue, time, at.row).take(order[whole[order]])

    def take(self, visits: Ints | Flags) -> Self:
        """Only these visits."""
        return type(self)(*(column[visits] for column in self))

    @property
    def events(self) -> Ints:
        """The events that have a time."""
        return np.flatnonzero(self.time.ravel() != NO_TIME)

    def sighted(self, rates: Floats, layout: Layout) -> Ints:
        """The events that sensors with these `read_rates` log, with both ends of each case."""
        event = self.events
        read = np.random.default_rng(0).random(len(event)) < rates[points_of(self.station)[event]]
        return event[read | _promised(self.queue, layout)[event] | case_ends(self.case[event // 2])]

    def table(self, event: Ints, layout: Layout) -> pd.DataFrame:
        """These events as an event table. The cases are named by their numbers."""
        point = points_of(self.station)[event]
        return pd.DataFrame(
            {
                "event_id": pd.Series(event).astype("str"),
                "pid": pd.Series(self.case[event // 2]).astype("str"),
                "activity": pd.array(_activities(layout), dtype="str").take(point),
                "lifecycle": pd.array([START, COMPLETE], dtype="str").take(point % 2),
                "timestamp": from_microseconds(self.time.ravel()[event]),
            }
        )


def _activities(layout: Layout) -> list[str]:
    """For each point, a name by which the model knows it."""
    model = layout.model

    def name(point: Point) -> str:
        names = (point.station + SUFFIXES[point.lifecycle], point.station, *model.activities)
        return next((at for at in names if model.locate(at, point.lifecycle) == point), "")

    return [name(Point(station, step)) for station in layout.stations for step in SUFFIXES]
