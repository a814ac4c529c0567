"""The stations and queues of a run, and every pass of a case through one of them."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
import pandas as pd

from ekg.durations import SECOND
from ekg.layout import UNLIMITED, Layout
from ekg.model import Model
from ekg.reporting.clock import Floats
from ekg.reporting.run import NONE, Run
from ekg.table import Flags, Ints

# Shares of the usual stay in a queue.
NOTICEABLE_DELAY = 0.05
NOTICEABLE_SERVICE = 0.15


class Pace(IntEnum):
    """How late a pass is, which gives its line a colour."""

    USUAL = 0
    SLOW = 1
    HELD = 2


@dataclass(frozen=True)
class Network:
    """A segment is a queue or a station. Queues keep their numbers, and stations come after."""

    stations: list[str]
    queues: list[str]
    source: Ints
    target: Ints
    """The two stations of each queue; NONE if neither the model nor the log shows them."""
    dwells: Flags
    """Whether cases stay long enough at each station for it to need a band of its own."""
    passes: pd.DataFrame
    """Columns `segment`, `enter` and `leave` (events), and `pace`; by segment, then by time."""
    segments: pd.DataFrame
    """Columns `cases`, and in seconds `usual` (stay), `wait` and `window` (both means).

    `places` is a queue's capacity or a station's servers, if the model limits them.
    """

    @classmethod
    def of(cls, run: Run, model: Model | None) -> Self:
        """The layout that a run shows, with what the model adds to it."""
        count = len(run.names.queues)
        passes = find_passes(run)
        queued = passes[passes["segment"] < count]
        source, target = np.full((2, count), NONE)
        source[queued["segment"]] = run.station[queued["enter"]]
        target[queued["segment"]] = run.station[queued["leave"]]
        least, places = np.full((2, count + len(run.names.stations)), np.nan)
        if model is not None:
            layout = Layout.of(model)
            known = len(layout.queues)
            source[:known], target[:known] = layout.source, layout.target
            least[:known] = layout.travel / SECOND
            least[count:][: len(layout.stations)] = layout.service / SECOND
            places[:known] = layout.capacity
            places[count:][: len(layout.stations)] = layout.servers
        segments = _segments(run, passes, least)
        segments["places"] = np.where(places == UNLIMITED, np.nan, places)
        usual = segments["usual"].to_numpy()
        typical = float(usual[queued["segment"]].mean()) if len(queued) else 0.0
        dwells = usual[count:] > NOTICEABLE_SERVICE * typical
        passes = _with_brief_visits_folded(run, passes, dwells)
        passes["pace"] = _pace(run, passes, NOTICEABLE_DELAY * typical)
        return cls(run.names.stations, run.names.queues, source, target, dwells, passes, segments)

    @property
    def links(self) -> list[int]:
        """The queues whose two ends are known, the busiest first."""
        cases = self.segments["cases"].to_numpy()[: len(self.queues)]
        return [
            int(queue) for queue in np.argsort(-cases, kind="stable") if self.source[queue] != NONE
        ]

    def label(self, queue: int) -> str:
        """A queue's own id, if it was given one, and otherwise its two ends."""
        ends = [self.stations[end[queue]] for end in (self.source, self.target)]
        return " → ".join(ends) if self.queues[queue] == ":".join(ends) else self.queues[queue]

    def segment_of(self, station: int) -> int:
        """The number of a station among the segments."""
        return len(self.queues) + station

    def bands_of(self, station: int) -> list[int]:
        """The segments in which a stay at this station is drawn: its own, or the queues out."""
        if self.dwells[station]:
            return [self.segment_of(station)]
        beside = self.source if station in self.source else self.target
        return np.flatnonzero(beside == station).tolist()

    def passes_of(self, segment: int) -> pd.DataFrame:
        """The passes through one segment, by time."""
        return self.passes[self.passes["segment"] == segment]


def find_passes(run: Run) -> pd.DataFrame:
    """The columns `segment`, `enter` and `leave`, for each ride on a queue and each service."""
    enter, leave = run.steps()
    queued = run.complete[enter] & ~run.complete[leave] & (run.queue[enter] != NONE)
    queued &= run.queue[enter] == run.queue[leave]
    served = ~run.complete[enter] & run.complete[leave] & (run.station[enter] == run.station[leave])
    segment = np.where(queued, run.queue[enter], len(run.names.queues) + run.station[enter])
    passes = pd.DataFrame({"segment": segment, "enter": enter, "leave": leave})
    drawable: Flags = (queued | served) & np.isfinite(_stay(run, passes))
    return passes[drawable]


def _stay(run: Run, passes: pd.DataFrame) -> Floats:
    return run.time[passes["leave"].to_numpy()] - run.time[passes["enter"].to_numpy()]


def _segments(run: Run, passes: pd.DataFrame, least: Floats) -> pd.DataFrame:
    """Without a model, the shortest stay in the log stands for the least."""
    segment = passes["segment"].to_numpy()
    stay = pd.Series(_stay(run, passes)).groupby(segment)
    width = np.where(np.isfinite(run.high - run.low), run.high - run.low, np.nan)
    ends = pd.Series(width[passes[["enter", "leave"]].to_numpy().ravel()])
    table = pd.DataFrame(
        {
            "cases": stay.size(),
            "usual": stay.quantile(0.25),  # not the median: in a jam, most cases are late
            "wait": (stay.mean() - pd.Series(least).fillna(stay.min())).clip(lower=0),
            "window": ends.groupby(segment.repeat(2)).mean(),
        },
        index=pd.RangeIndex(len(least)),
    )
    return table.fillna({"cases": 0}).astype({"cases": int})


def _with_brief_visits_folded(run: Run, passes: pd.DataFrame, dwells: Flags) -> pd.DataFrame:
    """Count a brief visit to the queue after it, so that a line runs from start to start."""
    brief = np.append(np.zeros(len(run.names.queues), bool), ~dwells)[passes["segment"]]
    begins = np.arange(len(run))
    begins[passes["leave"][brief]] = passes["enter"][brief]
    kept = passes[~brief].assign(enter=begins[passes["enter"][~brief]])
    return kept.iloc[np.lexsort((run.time[kept["enter"]], kept["segment"]))].reset_index(drop=True)


def _pace(run: Run, passes: pd.DataFrame, noticeable: float) -> Ints:
    """A delay counts once it is well beyond the scatter of the segment's undisturbed passes."""
    stay = pd.Series(_stay(run, passes))
    alike = stay.groupby(passes["segment"])
    usual = alike.transform("quantile", 0.25)
    margin = (6 * (usual - alike.transform("quantile", 0.05))).clip(lower=noticeable + 1 / SECOND)
    late = ((stay - usual) / margin).to_numpy()
    return np.select([late > 3, late > 1], [Pace.HELD, Pace.SLOW], Pace.USUAL)
