"""Stations whose clocks are ahead or behind."""

import logging
from collections.abc import Iterable, Mapping
from datetime import timedelta

import numpy as np
import pandas as pd

from ekg.durations import MICROSECOND, Duration, duration_argument
from ekg.errors import LogError, UsageError
from ekg.layout import Layout
from ekg.loaders import ModelOrPath, Source
from ekg.model import Model, near_miss
from ekg.preparing.stations import log_and_model
from ekg.table import LOGGED_TIMESTAMP, TIME_DTYPE, source_of

_log = logging.getLogger(__name__)

Clocks = Mapping[str, Duration] | Iterable[str]


def correct_clocks(events: Source, clock: Clocks, model: ModelOrPath | None = None) -> pd.DataFrame:
    """Take the error of some stations' clocks off their times.

    `clock` says how far each is ahead, as `{"label": "40s"}` or `["label=40s"]`; a negative time
    means behind. Without a model, the stations are those that `fit` would find. Returns a copy of
    the log, in which `logged_timestamp` keeps each time that was changed.
    """
    events, model = log_and_model(events, model)
    ahead = clock_errors(clock, model)
    station, _ = Layout.of(model).locate(events)
    error = np.zeros(len(events), "timedelta64[us]")
    for number, name in enumerate(model.stations):
        if name in ahead:
            error[station == number] = ahead[name]
            if number not in station:
                _log.warning(f"--clock {name}: {source_of(events)} has no event at that station")
    if not error.any():
        return events
    logged = events["timestamp"].where(error.astype(bool))
    if LOGGED_TIMESTAMP in events:
        if events[LOGGED_TIMESTAMP].dtype != TIME_DTYPE:
            raise LogError(
                f"{source_of(events)} has a column {LOGGED_TIMESTAMP!r}, where --clock keeps the"
                " logged times; rename it"
            )
        logged = events[LOGGED_TIMESTAMP].fillna(logged)
    return events.assign(timestamp=events["timestamp"] - error, **{LOGGED_TIMESTAMP: logged})


def clock_errors(clock: Clocks, model: Model) -> dict[str, timedelta]:
    """How far each named station is ahead. Raises `UsageError` for a bad name or time."""
    errors: dict[str, timedelta] = {}
    for name, value in _pairs(clock):
        station = name if name in model.stations else name.strip()
        if station not in model.stations:
            point = model.locate(station)
            hint = near_miss(point.station if point else station, model.stations)
            raise UsageError(f"--clock: there is no station {station!r}{hint}")
        if station in errors:
            raise UsageError(f"--clock: {station!r} is given twice")
        errors[station] = _signed(value, f"--clock {station}")
    return errors


def _pairs(clock: Clocks) -> Iterable[tuple[str, Duration]]:
    if isinstance(clock, Mapping):
        yield from ((str(name), value) for name, value in clock.items())
        return
    for text in [clock] if isinstance(clock, str) else clock:
        name, _, value = str(text).rpartition("=")
        if not name:
            raise UsageError(
                f"--clock {text}: write STATION=40s for a clock that is ahead,"
                " or STATION=-40s for one that is behind"
            )
        yield name, value


def _signed(value: Duration, name: str) -> timedelta:
    if isinstance(value, timedelta):
        value = f"{value // MICROSECOND}us"
    text = str(value).strip()
    if text.startswith(("-", "\N{MINUS SIGN}")):
        return -duration_argument(text[1:], name)
    return duration_argument(text, name)
