"""The part of a repaired table that a report shows."""

import numpy as np
import pandas as pd

from ekg.analysis.run import stations_of
from ekg.errors import LogError, ModelError, UsageError
from ekg.model import Model, near_miss
from ekg.reporting.clock import Clock, Moment, Span
from ekg.table import REPAIRED_COLUMNS, is_repaired, source_of


def check_repaired(events: pd.DataFrame, model: Model | None) -> None:
    """Fail unless this is a repaired table with something to draw, and of this model."""
    source = source_of(events)
    if not is_repaired(events):
        raise LogError(
            f"{source} is not repaired; run `ekg repair` on it, and report on the result"
        )
    for column in REPAIRED_COLUMNS:
        if column not in events:
            raise LogError(f"{source} lacks the column {column!r} of a repaired log")
    if not (events["timestamp"].notna() & events["pid"].notna()).any():
        raise LogError(f"{source} has no event with a case and a time, so there is nothing to draw")
    if model is not None:
        for station in stations_of(events).dropna().unique():
            if station not in model.stations:
                raise ModelError(
                    f"{source} was repaired with another model: this one has no station "
                    f"{station!r}{near_miss(station, model.stations)}"
                )


def span_of(events: pd.DataFrame, clock: Clock, start: Moment | None, end: Moment | None) -> Span:
    """The seconds from `start` to `end`, by default the whole log."""
    last = float(np.nanmax(clock.seconds(events["timestamp"]))) or 1.0
    begins = 0.0 if start is None else clock.read(start)
    ends = last if end is None else clock.read(end)
    if begins >= last or ends <= 0:
        raise UsageError(
            f"the span is outside the log, which runs from {clock.at(0)} "
            f"to {clock.at(last)} ({clock.zone})"
        )
    if begins >= ends:
        raise UsageError(
            f"the span ends at {clock.at(ends)}, which is not after {clock.at(begins)}"
        )
    return max(begins, 0.0), min(ends, last)


def cases_within(events: pd.DataFrame, clock: Clock, span: Span) -> pd.DataFrame:
    """The whole cases that may be under way in a span, each with its rows together."""
    case = pd.factorize(events["pid"])[0]
    low = pd.Series(clock.seconds(events["tmin"], -np.inf)).groupby(case).transform("min")
    high = pd.Series(clock.seconds(events["tmax"], np.inf)).groupby(case).transform("max")
    rows = np.flatnonzero((case >= 0) & (high >= span[0]) & (low <= span[1]))
    if not len(rows):
        raise UsageError(f"no case is under way from {clock.at(span[0])} to {clock.at(span[1])}")
    return events.iloc[rows[np.argsort(case[rows], kind="stable")]]
