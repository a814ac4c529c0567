"""A repaired log against the truth."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ekg.analysis.load_error import load_errors
from ekg.analysis.matching import UNMATCHED, in_truth, match
from ekg.analysis.run import Run
from ekg.analysis.usual_route import usual_route_errors
from ekg.durations import SECOND
from ekg.errors import LogError, UsageError
from ekg.model import Model
from ekg.replay.journeys import ABSENT
from ekg.table import (
    LIKELY_COLUMNS,
    NO_TIME,
    Flags,
    Ints,
    from_microseconds,
    is_repaired,
    source_of,
)


@dataclass(frozen=True)
class Evaluation:
    """Durations are seconds, and shares run from 0 to 1. A figure over no events is NaN."""

    hidden: int
    """Events of the truth that the log did not have, between two of their case that it did."""
    beyond: int
    """Other events that it did not have. No repair can infer them, so no figure counts them."""
    found: int
    """Those of them that the repair inferred. The figures below are over these."""
    spurious: int
    """Inferred events that did not happen, as on a route that was guessed wrong."""
    guessed: int
    """Found events with `route_certain` false. Their windows promise nothing."""
    outside: int
    """Found events on a certain route whose true time is not in their window."""
    inside: float
    """The share of the found events on a certain route whose true time is in their window."""
    mean_window: float
    widest_window: float
    normalised_mae: float
    normalised_rmse: float
    """The paper's error: from the true time to the far end of the window, as a share of the least
    time between the logged events before and after."""
    mean_error: float
    """Of `timestamp`."""

    errors: pd.DataFrame = field(repr=False)
    """`mae`, `rmse` and `worst`, and how many events are `found` and `spurious`, for each `method`.

    The methods are `estimate` and three baselines: `linear`, `middle` and `usual`.
    """
    loads: pd.DataFrame = field(repr=False)
    """For each `qid` its true `peak`, and `mae` and `rmse` of its load in % of that.

    The same for the baselines is in `linear_mae`, `linear_rmse`, `middle_mae` and `middle_rmse`.
    """
    events: pd.DataFrame = field(repr=False)
    """The found rows of the repaired table, with the columns `truth`, `inside` and `error`."""

    inside_likely: float = float("nan")
    """The share of the found events whose true time is between `likely_min` and `likely_max`."""


def evaluate(
    repaired: pd.DataFrame,
    truth: pd.DataFrame,
    model: Model,
    *,
    learn_from: pd.DataFrame | None = None,
) -> Evaluation:
    """Compare a repaired log with the complete log from which its input was cut.

    The baseline `usual` takes its routes and shares from `learn_from`, or else from the truth.
    """
    ours, real = Run.of(repaired, model), Run.of(truth, model)
    partner = _partners(ours, real)
    unseen = (ours.row != ABSENT) & ~ours.seen
    found = np.flatnonzero(unseen & in_truth(partner, real))
    true = real.time[partner[found]]
    logged = np.isin(np.arange(len(real.row)), partner[ours.seen])
    reachable = _within_reach(real, partner)
    low, high = ours.bound("tmin"), ours.bound("tmax")
    bounded = (low != NO_TIME) & (high != NO_TIME)
    linear, least = _interpolated(ours)
    middle = np.where(bounded & unseen, low + (high - low) // 2, ours.time)
    methods = {"estimate": ours.time, "linear": linear, "middle": middle}
    inside = (low[found] <= true) & ((true <= high[found]) | (high[found] == NO_TIME))
    certain = ours.flag("route_certain")[found]
    width = pd.Series((high - low)[found] / SECOND)[bounded[found]]
    farthest = pd.Series(np.maximum(abs(high[found] - true), abs(low[found] - true)))
    normalised = (farthest / least[found])[bounded[found] & (least[found] > 0)]
    off = {name: pd.Series((time[found] - true) / SECOND) for name, time in methods.items()}
    spurious = int((unseen & (partner == UNMATCHED) & _of_known_case(ours, real)).sum())
    teacher = None if learn_from is None else Run.of(learn_from, model)
    outcomes = {name: (by, spurious) for name, by in off.items()}
    outcomes["usual"] = usual_route_errors(real, logged, teacher)
    likely = np.full(len(found), np.nan)
    if set(LIKELY_COLUMNS) <= set(ours.events):
        soonest, latest = (ours.bound(column)[found] for column in LIKELY_COLUMNS)
        likely = (soonest <= true) & ((true <= latest) | (latest == NO_TIME))
    return Evaluation(
        hidden=int((reachable & ~logged & (real.row != ABSENT)).sum()),
        beyond=int((~reachable & (real.row != ABSENT)).sum()),
        found=len(found),
        spurious=spurious,
        guessed=int((~certain).sum()),
        outside=int((certain & ~inside).sum()),
        inside=float(pd.Series(inside[certain]).mean()),
        mean_window=float(width.mean()),
        widest_window=float(width.max()),
        normalised_mae=float(normalised.mean()),
        normalised_rmse=_rms(normalised),
        mean_error=float(off["estimate"].abs().mean()),
        errors=pd.DataFrame(
            [
                (name, by.abs().mean(), _rms(by), by.abs().max(), len(by), invented)
                for name, (by, invented) in outcomes.items()
            ],
            columns=["method", "mae", "rmse", "worst", "found", "spurious"],
        ),
        loads=load_errors(ours, real, methods, reachable),
        events=ours.events.iloc[ours.row[found]].assign(
            truth=from_microseconds(true), inside=inside, error=off["estimate"].to_numpy()
        ),
        inside_likely=float(pd.Series(likely).mean()),
    )


def _partners(ours: Run, real: Run) -> Ints:
    if not is_repaired(ours.events):
        raise UsageError(f"{source_of(ours.events)} is not a repaired log: it has no tmin and tmax")
    partner = match(ours, real)
    if (partner == UNMATCHED).all():
        truth = real.events.attrs.get("source", "the truth")
        raise LogError(f"{source_of(ours.events)} and {truth} have no event of a case in common")
    return partner


def _within_reach(real: Run, partner: Ints) -> Flags:
    """Which real halves lie from the first to the last event that we have of their case."""
    half = np.arange(len(real.row))
    matched = pd.Series(half).where(np.isin(half, partner)).groupby(real.case)
    return (matched.ffill().notna() & matched.bfill().notna()).to_numpy()


def _of_known_case(ours: Run, real: Run) -> Flags:
    return ours.events["pid"].isin(real.events["pid"].unique()).to_numpy()[ours.row]


def _interpolated(run: Run) -> tuple[Ints, Ints]:
    """Times at an even pace between logged events, and the least time between those two."""
    layout, journeys, time = run.layout, run.journeys, run.time
    travel = np.append(layout.travel, 0)[journeys.queue]
    progress = np.column_stack([travel, layout.service[journeys.station]]).cumsum()
    half, seen = np.arange(len(time)), run.seen
    before = np.maximum.accumulate(np.where(seen, half, 0))
    after = np.minimum.accumulate(np.where(seen, half, half[-1])[::-1])[::-1]
    enclosed = seen[before] & seen[after] & (run.case[before] == run.case[after]) & ~seen
    least = np.where(enclosed, progress[after] - progress[before], 0)
    by_steps = (half - before) / np.maximum(after - before, 1)
    share = np.where(least > 0, (progress - progress[before]) / np.maximum(least, 1), by_steps)
    linear = time[before] + np.rint(share * (time[after] - time[before])).astype(np.int64)
    return np.where(enclosed, linear, time), least


def _rms(values: "pd.Series[Any]") -> float:
    return float(np.sqrt((values**2).mean()))
