"""Try sensors on the twin: log one of its runs as they would, and repair that log."""

from typing import NamedTuple

import numpy as np

from ekg.durations import SECOND
from ekg.estimate.features import Features
from ekg.estimate.lessons import Lesson
from ekg.estimate.steps import leg_ends, points_of, steps_of
from ekg.estimate.trees import Trees, corrected
from ekg.estimate.twin import Twin, sample
from ekg.layout import Layout
from ekg.solver.visits import bounded
from ekg.table import NO_TIME

MOST_RUNS = 20
# With fewer hidden events than this, the estimate is the middle of the window.
FEWEST_TO_LEARN = 400
SMALL_TREES = {"max_iter": 15, "learning_rate": 0.4, "max_leaf_nodes": 20, "max_bins": 63}


class Outcome(NamedTuple):
    """The means over the events that stay hidden, in seconds."""

    window: float
    error: float


class Trials:
    """One simulated log of about so many `visits`, on which all sensors are tried.

    Sensors are named by their points: twice a station's number, and 1 more for its complete.
    All outcomes are scaled so that today's sensors give `window_today`, as in the user's own log.
    That makes up for what the twin lacks, such as belt stops.
    """

    def __init__(self, twin: Twin, visits: int, tolerance: int, window_today: float) -> None:
        runs = min(-(-visits // len(twin.visits)), MOST_RUNS)
        truth = twin.runs(range(runs))
        kept = sample(truth.case, visits)
        self._truth, self._layout, self._tolerance = truth.take(kept), twin.layout, tolerance
        self._logged = np.tile(twin.visits.logged != NO_TIME, (runs, 1))[kept].ravel()
        self._point = points_of(self._truth.station)
        simulated = _mean_window(*self._repaired(frozenset(), with_ids=True))
        self._scale = window_today / simulated if simulated else 1.0

    def window(self, scanners: frozenset[int]) -> float:
        """The mean window with scanners at these points."""
        return self._scale * _mean_window(*self._repaired(scanners, with_ids=True))

    def outcome(self, points: frozenset[int], with_ids: bool) -> Outcome:
        """With scanners at these points, or else with photo-eyes."""
        repaired = self._repaired(points, with_ids)
        return Outcome(self._scale * _mean_window(*repaired), self._scale * _mean_error(*repaired))

    def _repaired(self, points: frozenset[int], with_ids: bool) -> tuple[Lesson, Layout]:
        layout, events = _counting(self._layout, points), self._truth.events
        named = self._logged | np.isin(self._point, list(points) if with_ids else [])
        return Lesson.of(self._truth, events[named[events]], layout, self._tolerance, None), layout


def _counting(layout: Layout, points: frozenset[int]) -> Layout:
    """The layout in which these points log every passage. That also rules out routes."""
    counted = layout.counted.copy()
    counted.flat[list(points)] = True
    keys = np.array([None, "start", "complete", "both"])[counted @ [1, 2]]
    stations = {
        name: station.model_copy(update={"counted": key})
        for (name, station), key in zip(layout.model.stations.items(), keys, strict=True)
    }
    return Layout.of(layout.model.model_copy(update={"stations": stations}))


def _mean_window(lesson: Lesson, layout: Layout) -> float:
    visits, low, high = lesson.visits, lesson.windows.low.ravel(), lesson.windows.high.ravel()
    first, last = leg_ends(visits)
    hidden = steps_of(first, last - 1)
    hidden = hidden[~layout.counted.ravel()[points_of(visits.station)[hidden]]]
    widths = (high - low)[hidden[bounded(low[hidden]) & bounded(high[hidden])]]
    return float(widths.sum(dtype=float) / max(len(widths), 1) / SECOND)


def _mean_error(lesson: Lesson, layout: Layout) -> float:
    """That of a small version of the learned estimate, on events that it did not learn from."""
    visits, windows, events, answers = lesson
    guess = (windows.low / 2 + windows.high / 2).ravel()
    judged = ~layout.counted.ravel()[points_of(visits.station)[events]]
    if len(events) >= FEWEST_TO_LEARN:
        part = np.arange(len(events)) * 12 // len(events) % 3
        for stage in (0, 1):
            features, own = Features(visits, windows, layout, guess), part == stage
            trees = Trees.learn(features, events[own], answers[own], **SMALL_TREES)
            (guess,) = corrected([trees], features)
        judged &= part == 2
    errors = abs(guess[events] - answers)[judged]
    return float(errors.sum() / max(len(errors), 1) / SECOND)
