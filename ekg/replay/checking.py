"""Whether a log fits a model, and if not, each rule that it breaks."""

import logging
from collections.abc import Iterator
from string import Formatter
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ekg.durations import MICROSECOND, SECOND, Duration, duration_argument, format_seconds
from ekg.errors import UsageError
from ekg.layout import NOWHERE, Layout
from ekg.loaders import ModelOrPath, Source, as_event_table, as_model
from ekg.model import Model
from ekg.preparing import Clocks, prepare
from ekg.replay.breaches import Breaches
from ekg.replay.counted import uncounted
from ekg.replay.journeys import ABSENT, Journeys
from ekg.replay.rules import find_breaches
from ekg.table import NO_TIME, Ints, is_repaired, source_of

logger = logging.getLogger(__name__)

Times = Literal["timestamp", "tmin", "tmax"]


def check(
    events: Source,
    model: ModelOrPath,
    *,
    tolerance: Duration = 0,
    times: Times = "timestamp",
    clock: Clocks | None = None,
    reused_ids: bool = False,
) -> pd.DataFrame:
    """Replay a log on a model. Returns one row for each broken rule, so none if the log fits.

    The columns are `pid`, `rule`, `event_id`, `entity`, `other_pid`, `time`, `amount` (seconds)
    and `message`. Each time may be off by `tolerance` either way, so a rule may be short by twice
    that. `times` picks the column of a repaired log. `clock` and `reused_ids` are as for
    `ekg.repair`; a repaired log has them applied already.
    """
    return checked(events, as_model(model), tolerance, times, clock, reused_ids)[1]


def checked(
    events: Source,
    model: Model,
    tolerance: Duration,
    times: Times,
    clock: Clocks | None,
    reused_ids: bool,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The log as `check` replays it, and the table that `check` returns."""
    events = as_event_table(events)
    if times not in get_args(Times):
        raise UsageError(f"times must be timestamp, tmin or tmax, not {times!r}")
    if times != "timestamp" and not is_repaired(events):
        raise UsageError(f"{source_of(events)} is not a repaired log, so it has no {times}")
    slack = slack_of(tolerance)
    if not is_repaired(events):
        events = prepare(events, model, clock, reused_ids)
    elif clock or reused_ids:
        logger.info("a repaired log is replayed as it stands, without --clock and --reused-ids")
    journeys = Journeys.of(events, Layout.of(model), times, slack)
    _note_absent_halves(journeys)
    return events, broken_rules(events, journeys, times, slack).reset_index(drop=True)


def broken_rules(
    events: pd.DataFrame, journeys: Journeys, times: Times = "timestamp", slack: int = 0
) -> pd.DataFrame:
    """The table of `check` for the journeys of a log, indexed by each event's position in it."""
    found = [*_unusable(journeys, times, is_repaired(events)), *find_breaches(journeys, slack)]
    if times == "timestamp":  # the end of a window need not be a time at which the sensor fired
        found += uncounted(journeys, slack)
    tables = [_table(events, times, each) for each in found if len(each.row) or each is found[0]]
    broken = pd.concat(tables).sort_index(kind="stable")
    return broken.sort_values("time", kind="stable")


def slack_of(tolerance: Duration) -> int:
    """By how many microseconds the gap between two times may be off."""
    return 2 * (duration_argument(tolerance, "tolerance") // MICROSECOND)


def _note_absent_halves(journeys: Journeys) -> None:
    starts, completes = np.count_nonzero(journeys.row == ABSENT, axis=0)
    for count, half, side in [(starts, "start", "before"), (completes, "complete", "after")]:
        if count:
            logger.info(
                f"{count:,} of {len(journeys.row):,} visits have no {half} event;"
                f" it is taken to be the least service time {side} the other half"
            )


def _unusable(journeys: Journeys, times: Times, repaired: bool) -> Iterator[Breaches]:
    marks = journeys.marks
    yield Breaches(
        "activity",
        "event {event_id} is {activity}, which is no start or complete at a station of the model",
        np.flatnonzero(marks.station == NOWHERE),
    )
    # A counted sensor need not read ids, and a repair keeps the events that fit no known case.
    counted = journeys.network.layout.counted[marks.station, marks.complete.astype(int)]
    excused = repaired | (counted & (marks.station != NOWHERE))
    if count := np.count_nonzero((marks.case < 0) & excused):
        logger.info(f"{count:,} events have no case, and are not replayed")
    caseless = np.flatnonzero((marks.case < 0) & ~excused)
    yield Breaches("case", "event {event_id} has no case", caseless)
    if times == "timestamp":  # a missing tmin or tmax only says that the event has no such bound
        untimed = np.flatnonzero(marks.time == NO_TIME)
        yield Breaches("time", "event {event_id} ({activity}) has no time", untimed)


def _table(events: pd.DataFrame, times: Times, breaches: Breaches) -> pd.DataFrame:
    def text(column: str, rows: Ints) -> pd.Index:
        cells: pd.Index = pd.Index(events[column].iloc[rows], dtype="str")
        return cells

    row, nothing = breaches.row, pd.Index([None] * len(breaches.row), dtype="str")
    words = {
        **{column: text(column, row) for column in ("pid", "event_id", "activity")},
        "other_pid": nothing if breaches.other_row is None else text("pid", breaches.other_row),
        "entity": nothing,
        **{key: pd.Index(all_, dtype="str")[at] for key, (all_, at) in breaches.names.items()},
        **{key: _seconds(span) for key, span in breaches.spans.items()},
    }
    return pd.DataFrame(
        {
            "pid": words["pid"],
            "rule": pd.Index([breaches.rule], dtype="str").repeat(len(row)),
            **{column: words[column] for column in ("event_id", "entity", "other_pid")},
            "time": events[times].array[row],
            "amount": breaches.spans.get("amount", np.full(len(row), np.nan)) / SECOND,
            "message": _sentences(breaches.wording, words),
        },
        index=row,
    )


def _seconds(microseconds: Ints) -> pd.Index:
    which, distinct = pd.factorize(microseconds)
    return pd.Index([format_seconds(each) for each in distinct.tolist()], dtype="str")[which]


def _sentences(wording: str, words: dict[str, pd.Index]) -> pd.Index:
    sentences = pd.Index([""], dtype="str").repeat(len(words["pid"]))
    for literal, key, _, _ in Formatter().parse(wording):
        sentences = sentences + literal + (words[key] if key else "")
    return sentences
