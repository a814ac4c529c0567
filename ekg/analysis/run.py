"""A repaired or complete log as visits, with all that is known of their times."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ekg.durations import MICROSECOND, Duration, duration_argument
from ekg.errors import LogError, UsageError
from ekg.layout import NOWHERE, UNLIMITED, Layout
from ekg.loaders import as_event_table
from ekg.model import Activity, Model, Queue, Station
from ekg.replay.journeys import ABSENT, Journeys
from ekg.table import NO_TIME, TIMED, Flags, Ints, is_repaired, source_of, to_microseconds

logger = logging.getLogger(__name__)

MOST_ROWS = 50_000_000


@dataclass(frozen=True)
class Run:
    """Its arrays have two entries for each visit, the start and then the complete: the halves."""

    events: pd.DataFrame
    journeys: Journeys
    modelled: bool
    """False if the layout was read off the log, so that its durations are all 0."""

    @classmethod
    def of(cls, events: pd.DataFrame, model: Model | None) -> Self:
        """Read the visits off a log. With no model, its `rid` and `qid` give the layout."""
        events = as_event_table(events)
        layout = Layout.of(model or _implied_model(events))
        journeys = Journeys.of(events, layout)
        if len(events) and not len(journeys.row):
            raise LogError(f"no event of {source_of(events)} is at a station of the model")
        if not is_repaired(events) and (journeys.queue[journeys.rides] == NOWHERE).any():
            logger.warning(f"cases in {source_of(events)} skip steps, which count for nothing here")
        return cls(events, journeys, model is not None)

    @property
    def layout(self) -> Layout:
        """The model as arrays."""
        return self.journeys.network.layout

    @property
    def row(self) -> Ints:
        """Each half's position in `events`, or ABSENT if the log has only the other half."""
        return self.journeys.row.ravel()

    @property
    def time(self) -> Ints:
        """Each half's time in µs: its `timestamp`, except in a typical run."""
        return self.journeys.time.ravel()

    @cached_property
    def case(self) -> Ints:
        """Each half's case, numbered from 0."""
        return self.journeys.case.repeat(2)

    @property
    def point(self) -> Ints:
        """Twice the station, and one more for a complete."""
        return np.add.outer(2 * self.journeys.station, [0, 1]).ravel()

    @cached_property
    def span(self) -> tuple[int, int]:
        """The times of the first and the last event."""
        logged = self.time[self.row != ABSENT]
        return (int(logged.min()), int(logged.max())) if len(logged) else (0, 0)

    @cached_property
    def seen(self) -> Flags:
        """Which halves were logged with their time."""
        return np.asarray((self.row != ABSENT) & self.flag("observed") & self.flag(TIMED))

    @cached_property
    def places(self) -> Ints:
        """By resource, its servers. Where no model limits them, the most that were in use."""
        layout, (start, complete) = self.layout, self.journeys.time.T
        places = np.zeros(len(layout.resources), np.int64)
        places[layout.resource] = layout.servers
        for resource in np.flatnonzero((places == UNLIMITED) | (not self.modelled)):
            own = layout.resource[self.journeys.station] == resource
            freed = complete[own] + layout.recovery[self.journeys.station[own]]
            places[resource] = under_way(start[own], freed, start[own]).max(initial=1)
        return places

    def flag(self, column: str) -> Flags:
        """A column of a repaired table. It is true wherever the log does not say otherwise."""
        if not is_repaired(self.events) or column not in self.events:
            return np.ones(len(self.row), bool)
        return np.asarray(self.events[column].to_numpy(bool)[self.row] | (self.row == ABSENT))

    def bound(self, column: str) -> Ints:
        """`tmin` or `tmax`, with NO_TIME where there is none. A complete log has its own times."""
        if not is_repaired(self.events):
            return self.time
        bounds = to_microseconds(self.events[column])[self.row]
        return np.where(self.row == ABSENT, self.time, bounds)

    @cached_property
    def windows(self) -> tuple[Ints, Ints]:
        """`tmin` and `tmax`. A side with no bound reaches as far as the log does."""
        low, high = self.bound("tmin"), self.bound("tmax")
        return (
            np.where(low == NO_TIME, low[low != NO_TIME].min(initial=self.span[0]), low),
            np.where(high == NO_TIME, high.max(initial=self.span[1]), high),
        )

    def ticks(self, every: Duration, series: int) -> Ints:
        """Round times at that interval, from just before the first event to after the last."""
        step = duration_argument(every, "every") // MICROSECOND
        first, last = self.span
        if not step or (last - first) // step * series > MOST_ROWS:
            raise UsageError(f"every {every} gives over {MOST_ROWS:,} rows; take a longer interval")
        count = last // step - first // step + 2 if len(self.row) else 0
        return (first // step + np.arange(count)) * step


def under_way(on: NDArray[Any], off: NDArray[Any], times: NDArray[Any]) -> Ints:
    """At each time, how many of the spans from `on` up to but not including `off` are under way."""
    real = on < off
    begun, over = (np.searchsorted(np.sort(each[real]), times, side="right") for each in (on, off))
    return begun - over


def stations_of(events: pd.DataFrame) -> "pd.Series[str]":
    """Each event's station: its `rid`, or its `station` where several stations share a `rid`."""
    if "station" not in events:
        return events["rid"]
    pairs = events.loc[events["rid"].notna(), ["station", "rid"]].drop_duplicates()
    # A log may have a column of that name for something else.
    ours = pairs["station"].notna().all() and pairs["station"].is_unique
    return events["station"].where(events["rid"].notna()) if ours else events["rid"]


def _implied_model(events: pd.DataFrame) -> Model:
    """The stations and queues that a log's own rid and qid show."""
    if not {"pid", "rid", "qid", "lifecycle"} <= set(events.columns) or events["rid"].isna().all():
        raise UsageError(f"{source_of(events)} is not a repaired log, so it needs a model")
    placed = events.assign(resource=events["rid"], rid=stations_of(events))
    placed = placed.dropna(subset=["pid", "rid", "lifecycle"])
    if not is_repaired(events):
        placed = placed.sort_values("timestamp", kind="stable")
    came = placed.assign(source=placed.groupby("pid")["rid"].shift())
    rides = came.loc[came["lifecycle"] == "start", ["qid", "source", "rid"]].dropna()
    bare = Model(
        stations={
            name: Station(resource=None if name == rid else rid)
            for name, rid in placed[["rid", "resource"]].drop_duplicates("rid").to_numpy()
        },
        queues=tuple(
            Queue(id=qid, source=source, target=target)
            for qid, source, target in rides.drop_duplicates("qid").to_numpy()
        ),
    )
    names = placed[["activity", "rid", "lifecycle"]].drop_duplicates()
    both = names.duplicated("activity", keep=False)
    activities = {
        name: Activity(station=rid, lifecycle=None if either else step)
        for (name, rid, step), either in zip(names.to_numpy(), both, strict=True)
        if step in ("start", "complete") and bare.locate(name, step) != (rid, step)
    }
    return bare.model_copy(update={"activities": activities})
