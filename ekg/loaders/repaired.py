"""Recognise a repaired table that comes back from a file, and give its columns their types."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.headers import ROLES, fold, header_called
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import as_text, to_series
from ekg.loaders.times import looks_like_dates, read_times
from ekg.table import (
    LIKELY_COLUMNS,
    LOGGED_COLUMNS,
    LOGGED_TIMESTAMP,
    PID_CERTAIN,
    REPAIRED_COLUMNS,
    ROUTE_PROBABILITY,
    TIME_DTYPE,
    TIMED,
)

BOUNDS = ("tmin", "tmax")
FLAGS = ("observed", "route_certain", TIMED)
REPAIR_ONLY = (*BOUNDS, *FLAGS, *LOGGED_COLUMNS.values())

# A spreadsheet saves true and false in its own language.
_TRUTH = dict.fromkeys(["true", "1", "wahr", "vrai", "verdadero", "vero", "waar"], True)
_TRUTH |= dict.fromkeys(["false", "0", "falsch", "faux", "falso", "onwaar"], False)


def repair_columns(frame: pd.DataFrame) -> dict[str, str]:
    """The header of each column that a repair added; none if they only share a name with ours."""
    folded = {fold(header): header for header in reversed(frame.columns)}
    found = {name: name if name in frame else folded.get(fold(name), "") for name in REPAIR_ONLY}
    found = {name: header for name, header in found.items() if header}
    if not {"observed", *BOUNDS} <= set(found):
        return {}
    if "route_certain" in found:
        return found
    bounds = (frame[found[name]] for name in BOUNDS)
    dated = all(looks_like_dates(column) or column.isna().all() for column in bounds)
    return found if dated and _truth(frame[found["observed"]]).notna().all() else {}


def options_for_repaired(frame: pd.DataFrame, options: ReadOptions) -> ReadOptions:
    """A command reads all its files with one set of flags, which may describe the original log."""
    names = {role.keyword: getattr(options, role.keyword) for role in ROLES.values()}
    absent: dict[str, Any] = {
        keyword: None
        for keyword, name in names.items()
        if name and header_called(name, frame.columns) is None
    }
    as_written = "timestamp" in frame and as_text(frame["timestamp"].dropna().head(1)).tolist()
    if as_written and as_written[0].endswith("+00:00"):
        absent["time_format"] = None
    if frame.attrs.get("workbook"):  # its date cells are in UTC, but cannot say so
        absent |= {"timezone": None, "time_format": None}
    return replace(options, **absent, date=None, wide=False, start_word=(), complete_word=())


def has_repair_types(events: pd.DataFrame) -> bool:
    """Whether all of a repair's own columns are as a repair leaves them, or there are none."""
    if not any(name in events for name in REPAIR_ONLY):
        return True
    return (
        all(name in events and events[name].dtype == TIME_DTYPE for name in BOUNDS)
        and all(events[name].dtype == bool for name in FLAGS if name in events)
        and "observed" in events
    )


def with_repair_types(events: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """A repaired table with its times and flags typed, and a repair's columns first."""
    typed = {name: read_times(events[name], options) for name in BOUNDS}
    typed |= {name: _flags(events[name]) for name in FLAGS if name in events}
    for name, logged in LOGGED_COLUMNS.items():
        if logged in events:
            typed[logged] = to_series(as_text(events[logged]), events.index)
        if name not in events:  # XES and OCEL omit an empty column
            typed[name] = pd.Series(None, events.index, "str")
    events = events.assign(**typed, **_optional_columns(events, options))
    ours = [name for name in REPAIRED_COLUMNS if name in events]
    return events[[*ours, *(name for name in events.columns if name not in ours)]]


def _optional_columns(events: pd.DataFrame, options: ReadOptions) -> dict[str, "pd.Series[Any]"]:
    """Those that only some repairs add. One whose cells do not fit came with the log, and stays."""
    typed = {}
    for name in events.columns.intersection([*LIKELY_COLUMNS, LOGGED_TIMESTAMP]):
        if looks_like_dates(events[name]) or events[name].isna().all():
            typed[name] = read_times(events[name], options)
    if ROUTE_PROBABILITY in events:
        with suppress(ValueError):
            text = to_series(as_text(events[ROUTE_PROBABILITY]), events.index)
            typed[ROUTE_PROBABILITY] = text.str.replace(",", ".").astype(float)
    if PID_CERTAIN in events:
        truth = _truth(events[PID_CERTAIN])
        if truth.count() == events[PID_CERTAIN].count():
            typed[PID_CERTAIN] = truth if truth.hasnans else truth.astype(bool)
    return typed


def _truth(column: "pd.Series[Any]") -> "pd.Series[Any]":
    codes, words = pd.factorize(column, use_na_sentinel=False)
    meanings = pd.array([_TRUTH.get(str(word).lower()) for word in words], dtype="boolean")
    return pd.Series(meanings[codes], column.index)


def _flags(column: "pd.Series[Any]") -> "pd.Series[bool]":
    truth = _truth(column)
    if truth.hasnans:
        wrong = column[truth.isna().to_numpy()].astype("str").fillna("")
        raise LogError(
            f"row {wrong.index[0]}: {wrong.iloc[0]!r} in column {column.name!r} "
            "is neither true nor false"
        )
    return truth.astype(bool)
