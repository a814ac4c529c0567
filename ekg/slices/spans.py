"""Spans of time, and the span during which each case can meet others. Times are µs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ekg.durations import MICROSECOND, Duration, duration_argument
from ekg.layout import FOREVER, Layout
from ekg.model import Model
from ekg.table import NO_TIME, Flags, Ints, to_microseconds


@dataclass(frozen=True)
class Spans:
    """Closed intervals that do not meet, in order. An open end is at -FOREVER or FOREVER."""

    start: Ints
    end: Ints

    @classmethod
    def of(cls, start: Ints, end: Ints) -> Self:
        """The union of these intervals. One that ends before it starts is empty."""
        real = start <= end
        order = np.argsort(start[real], kind="stable")
        start, end = start[real][order], np.maximum.accumulate(end[real][order])
        begins = np.append(True, start[1:] > end[:-1])[: len(start)]
        ends = np.roll(begins, -1)
        return cls(start[begins].clip(-FOREVER, FOREVER), end[ends].clip(-FOREVER, FOREVER))

    @classmethod
    def always(cls) -> Self:
        """All of time."""
        return cls(np.array([-FOREVER]), np.array([FOREVER]))

    def __len__(self) -> int:
        return len(self.start)

    def __or__(self, other: Self) -> Self:
        return self.of(np.append(self.start, other.start), np.append(self.end, other.end))

    def pairs(self) -> list[tuple[int, int]]:
        """The start and the end of each interval."""
        return list(zip(self.start.tolist(), self.end.tolist(), strict=True))

    def widened(self, by: int) -> Self:
        """With so much more at each end."""
        return self.of(self.start - min(by, FOREVER), self.end + min(by, FOREVER))

    def at_most(self, count: int) -> Self:
        """With the shortest pauses closed, so that no more than `count` intervals remain."""
        if len(self) <= count:
            return self
        pauses = np.sort(np.argsort(self.end[:-1] - self.start[1:], kind="stable")[: count - 1])
        return type(self)(self.start[np.append(0, pauses + 1)], self.end[np.append(pauses, -1)])

    def touch(self, start: Ints, end: Ints) -> Flags:
        """Which of some intervals have a moment in these spans."""
        begun = np.searchsorted(self.start, end, side="right")
        return np.asarray((begun > np.searchsorted(self.end, start)) & (start <= end))

    def hold(self, start: Ints, end: Ints) -> Flags:
        """Which of some intervals lie wholly in one of these spans."""
        begun = np.searchsorted(self.start, start, side="right")
        return np.asarray((begun > np.searchsorted(self.end, end)) & (start <= end))

    def cover(self, other: Self) -> bool:
        """Whether all of the other spans lie in these."""
        return bool(self.hold(other.start, other.end).all())


def overhang(model: Model, tolerance: Duration = 0) -> int:
    """How long before its first event, or after its last, a case can keep a station from others."""
    layout = Layout.of(model)
    off_by = duration_argument(tolerance, "tolerance") // MICROSECOND
    return int((layout.service + layout.recovery).max()) + off_by


def cases_of(events: pd.DataFrame) -> "pd.Index[str]":
    """Each row's case. An event with no case is a case by itself, with a name that no other has."""
    cases: pd.Index[str] = pd.Index(events["pid"].fillna("\0" + events["event_id"]))
    return cases


def extents(events: pd.DataFrame, beyond: int = 0) -> pd.DataFrame:
    """By case, the `start` and `end` of the span that has all its times and windows.

    `beyond` is added at each end; with `overhang`, two cases can meet only if their extents do.
    The extent of a case with no time at all is empty.
    """
    names = events.columns.intersection(["timestamp", "tmin", "tmax"])
    times = np.array([to_microseconds(events[name]) for name in names])
    known = times != NO_TIME
    rows = pd.DataFrame(
        {
            "start": np.min(times, axis=0, where=known, initial=2 * FOREVER) - beyond,
            "end": np.max(times, axis=0, where=known, initial=-2 * FOREVER) + beyond,
        },
        index=cases_of(events),
    )
    return rows.groupby(level=0, sort=False).agg({"start": "min", "end": "max"})


def ends(cases: pd.DataFrame) -> tuple[Ints, Ints]:
    """The two columns of `extents`, as `Spans` takes them."""
    return cases["start"].to_numpy(), cases["end"].to_numpy()
