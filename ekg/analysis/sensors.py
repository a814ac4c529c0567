"""Where one more sensor would help most, worked out on the twin."""

import logging
import os
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from ekg import progress
from ekg.analysis.trials import Trials
from ekg.durations import MICROSECOND, Duration, duration_argument
from ekg.errors import UsageError
from ekg.estimate.learning import WORST_MISFIT
from ekg.estimate.steps import leg_ends, points_of, steps_of
from ekg.estimate.twin import Twin
from ekg.loaders import as_event_table
from ekg.model import SUFFIXES, Model
from ekg.repairing import fit_twin, repair
from ekg.table import NO_TIME, is_repaired

logger = logging.getLogger(__name__)

# All trials together repair about this many visits, and each between these two numbers of them.
ALL_VISITS, FEWEST_VISITS, MOST_VISITS = 120_000, 1_500, 9_000
FIGURES = ("scanner_window", "scanner_error", "eye_window", "eye_error")
BEFORE = ("window_before", "error_before")


def advise_sensors(
    log: pd.DataFrame,
    model: Model | str | os.PathLike[str],
    *,
    count: int | None = None,
    tolerance: Duration = 0,
) -> pd.DataFrame:
    """Where one more sensor would help most: a row for each point that is not logged, best first.

    `log` is a partial log, or its repair. No complete log is needed, since each sensor is tried on
    a twin: a simulation that is fitted to the log. `activity` names the point, such as `wash_s`.
    The other columns are means over the events that stay hidden, in seconds:

    - `scanner_window` and `scanner_error`: with a sensor there that reads the case's id.
    - `eye_window` and `eye_error`: with a photo-eye, which logs each passage and no id.
    - `window_before` and `error_before`: with today's sensors.

    With `count`, the rows are the best set of so many sensors that was found. Each row's figures
    are then those with its sensor and all above it.
    """
    if count is not None and count < 1:
        raise UsageError(f"the count of sensors is 1 or more, not {count}")
    twin, candidates, trials = _prepare(log, model, tolerance, count or 1)
    if count is not None and count > len(candidates) > 0:
        logger.warning(f"only {len(candidates)} points are left for a sensor")
    points = candidates if count is None else _best_set(trials.window, candidates, count)
    rows = []
    with progress.task("Trying sensors", len(points)) as advance:
        for at, point in enumerate(points):
            added = frozenset([point] if count is None else points[: at + 1])
            rows.append([*trials.outcome(added, True), *trials.outcome(added, False)])
            advance(1)
    table = pd.DataFrame(rows, columns=FIGURES, dtype=float)
    table[list(BEFORE)] = trials.outcome(frozenset(), True)
    table.insert(0, "activity", _activities(twin, points))
    return table if count else table.sort_values("scanner_window", kind="stable", ignore_index=True)


def rank_scanners(log: pd.DataFrame, model: Model, tolerance: Duration = 0) -> pd.DataFrame:
    """The quick part of `advise_sensors`: `activity`, `scanner_window` and `window_before`."""
    twin, points, trials = _prepare(log, model, tolerance, 1)
    windows = []
    with progress.task("Trying sensors", len(points)) as advance:
        for point in points:
            windows.append(trials.window(frozenset([point])))
            advance(1)
    table = pd.DataFrame({"activity": _activities(twin, points), "scanner_window": windows})
    table["window_before"] = trials.window(frozenset())
    return table.sort_values("scanner_window", kind="stable", ignore_index=True)


def _prepare(
    log: pd.DataFrame, model: Model | str | os.PathLike[str], tolerance: Duration, count: int
) -> tuple[Twin, list[int], Trials]:
    log = as_event_table(log)
    if not is_repaired(log):
        result = repair(
            log, model, solver="propagate", estimate="quick", tolerance=tolerance, time_limit=1
        )
        if len(result.conflicts):
            logger.warning("the log contradicts the model, so the advice is rough; see ekg repair")
        log, model = result.events, result.learned.model if result.learned else model
    widths = (log["tmax"] - log["tmin"])[~log["observed"]].dt.total_seconds().dropna()
    twin = fit_twin(log, model, tolerance=tolerance)
    points = _unlogged(twin)
    if points and twin.misfit > WORST_MISFIT:
        logger.warning("no twin of the model behaves like this log, so the advice is rough")
    visits = np.clip(ALL_VISITS // max(len(points) * count, 1), FEWEST_VISITS, MOST_VISITS)
    slack = duration_argument(tolerance, "tolerance") // MICROSECOND
    return twin, points, Trials(twin, int(visits), slack, widths.mean() if len(widths) else 0)


def _unlogged(twin: Twin) -> list[int]:
    """The points that at least half of their cases pass unseen, between two logged events."""
    first, last = leg_ends(twin.visits)
    point, size = points_of(twin.visits.station), 2 * len(twin.layout.stations)
    hidden = np.bincount(point[steps_of(first, last - 1)], minlength=size)
    seen = np.bincount(point[twin.visits.logged.ravel() != NO_TIME], minlength=size)
    return np.flatnonzero(hidden >= seen.clip(1)).tolist()


def _best_set(
    window_with: Callable[[frozenset[int]], float], candidates: list[int], count: int
) -> list[int]:
    """Add the best sensor, one at a time; then move each to its best place beside the others.

    The best single place is mid-way along a line, where neither of the best two is.
    """
    window, count = cache(window_with), min(count, len(candidates))

    def best(among: list[int], beside: list[int]) -> int:
        free = (point for point in among if point not in beside)
        return min(free, key=lambda point: window(frozenset([*beside, point])))

    chosen: list[int] = []
    with progress.task("Choosing sensors", 2 * count) as advance:
        for turn in range(2 * count):
            others = chosen if turn < count else chosen[1:]
            chosen = [*others, best(candidates, others)]
            advance(1)
    ranked: list[int] = []
    for _ in chosen:
        ranked.append(best(chosen, ranked))
    return ranked


def _activities(twin: Twin, points: list[int]) -> "pd.Series[str]":
    names = [station + suffix for station in twin.layout.stations for suffix in SUFFIXES.values()]
    return pd.Series([names[point] for point in points], dtype="str")
