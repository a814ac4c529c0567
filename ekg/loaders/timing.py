"""Give each event its time. A row with a start and an end becomes two events."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ekg.durations import SECOND
from ekg.errors import LogError
from ekg.loaders.headers import unit_in
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import to_series
from ekg.loaders.time_roles import TimeColumns
from ekg.loaders.times import names, pieces
from ekg.loaders.times.column import Parsed, parse_times, tell_of_placeholders, time_text
from ekg.loaders.times.dates import DAY
from ekg.loaders.times.kinds import is_count, is_numeric
from ekg.loaders.times.placeholders import placeholders
from ekg.table import NO_TIME, TIME_DTYPE, Ints, to_microseconds

_STEPS = pd.array(["start", "complete"], dtype="str")
_ID_ENDINGS = pd.array(["_s", "_c"], dtype="str")
_HOUR = 3600 * SECOND
_OF_SHIFT = r"(?i)shift|schicht|turno|prod|work|^\d"  # or one day for all rows, from --date


def with_times(
    events: pd.DataFrame, source: pd.DataFrame, roles: dict[str, TimeColumns], options: ReadOptions
) -> pd.DataFrame:
    """Fill in `timestamp` from the source's columns, and `lifecycle` where their roles tell it."""
    if not roles:
        options.warn("no column is known as the time, so no event has one; name it with --time")
        return events.assign(timestamp=pd.Series(pd.NaT, events.index, TIME_DTYPE))
    times = row_times(source, list(roles.values()), options)
    if len(roles) == 2:
        if (backwards := (times.diff() < pd.Timedelta(0)).to_numpy()[1::2]).any():
            first = source.index[backwards][0]
            options.warn(f"rows that end before they start: {backwards.sum():,}, first row {first}")
        events = _as_pairs(events, times)
    else:
        events = events.assign(timestamp=times)
        if "end_time" in roles and "lifecycle" not in events:
            events["lifecycle"] = pd.Series("complete", events.index, "str")
    if (untimed := events["timestamp"].isna().to_numpy()).any():
        first = events.index[untimed][0]
        options.note(f"events with no time: {untimed.sum():,}, the first in row {first}")
    return events


def by_time(
    rows: pd.DataFrame, times: dict[str, TimeColumns], options: ReadOptions
) -> pd.DataFrame:
    """Some rows of a source in order of time, or as they are if they alone do not tell it."""
    with suppress(LogError):
        if len(times) == 1:
            read = row_times(rows, list(times.values()), replace(options, held=[]))
            return rows.iloc[np.argsort(to_microseconds(read), kind="stable")]
    return rows


def row_times(
    source: pd.DataFrame, times: list[TimeColumns], options: ReadOptions
) -> "pd.Series[Any]":
    """The UTC times of the first row, then those of the second, and so on.

    They are read as one column, so that they share one order of day and month.
    """
    options = _with_stated(source, times, options)
    columns, styles = zip(*(_whole(source, each, options) for each in times), strict=True)
    if len(set(styles)) > 1:
        raise LogError(f"--time-format cannot fit all of {', '.join(map(str, times))}")
    options = replace(options, time_format=styles[0])
    parsed = parse_times(_by_turns(list(columns)), options)
    if len(parsed.cells) and (found := placeholders(parsed.times.microseconds)).any():
        tell_of_placeholders(parsed.cells, found, options)
        parsed = parsed.without(found)
    if any(each.fraction for each in times):
        parsed = parsed.shifted(_fractions(source, times, parsed))
    if times[0].date and len({time.date for time in times}) == 1:
        parsed = parsed.shifted(_after_midnight(parsed, times, options) * DAY)
    if len(times) > 1 and (days := _days_on(source, times, parsed)).any():
        first = parsed.column.index[days != 0][0]
        options.note(
            f"times that are past midnight: {(days != 0).sum():,}, the first in row {first}"
        )
        parsed = parsed.shifted(days * DAY)
    if times[0].zone and (zones := pieces.zones(source[times[0].zone])) is not None:
        parsed = parsed.in_zones(zones.repeat(len(times)), options)
    return parsed.in_utc(options)


def _with_stated(
    source: pd.DataFrame, times: list[TimeColumns], options: ReadOptions
) -> ReadOptions:
    """What the headers say of unit, zone and order, and what a row of units under them says."""
    first, units = times[0], source.attrs.get("units", {})
    headers = filter(None, [first.date, first.time])
    said = " ".join(f"{name} [{units[name]}]" if name in units else name for name in headers)
    numeric = is_numeric(source[first.time])
    stated = names.with_stated(options, said, numeric)
    if first.date and numeric:
        serial = first.date in source and is_count(source[first.date], "excel")
        fractional = time_text(source[first.time]).to_pandas().str.contains("^0?[.,]").any()
        style = "excel" if serial and fractional else unit_in(first.time)
        return replace(stated, time_format=stated.time_format or style)
    # The reader of numbers weighs the unit in such a header against their size.
    return replace(stated, time_format=options.time_format) if unit_in(first.time) else stated


def _whole(
    source: pd.DataFrame, time: TimeColumns, options: ReadOptions
) -> "tuple[pd.Series[Any], str | None]":
    if time.date is None:
        return source[time.time], options.time_format
    dates = source[time.date] if time.date in source else pd.Series(time.date, source.index, "str")
    return pieces.joined(dates, source[time.time], options)


def _by_turns(columns: "list[pd.Series[Any]]") -> "pd.Series[Any]":
    if len(columns) == 1:
        return columns[0]
    name = "/".join(str(column.name) for column in columns[:2]) + "/..." * (len(columns) > 2)
    if len({str(column.dtype) for column in columns}) > 1:
        columns = [to_series(time_text(column), column.index) for column in columns]
    order = np.arange(len(columns) * len(columns[0])).reshape(len(columns), -1).T.ravel()
    stacked: pd.Series[Any] = pd.concat(columns)
    return stacked.iloc[order].rename(name)


def _fractions(source: pd.DataFrame, times: list[TimeColumns], parsed: Parsed) -> Ints:
    """What the columns of milliseconds add. Times that have their fractions already get nothing."""
    read = parsed.by_row().reshape(-1, len(times))
    added = np.zeros_like(read)
    for place, time in enumerate(times):
        own = read[:, place]
        if time.fraction and not (own[own != NO_TIME] % SECOND).any():
            added[:, place] = pieces.fractions(source[time.fraction])
    return added.ravel()


def _after_midnight(parsed: Parsed, times: list[TimeColumns], options: ReadOptions) -> Ints:
    """1 for each time whose date is that of its shift, and so stood still at midnight.

    That shows where the rows are in order of time but for those steps back.
    """
    wall = parsed.by_row()[:: len(times)]
    added, rows = np.zeros_like(wall), np.flatnonzero(wall != NO_TIME)
    day, clock = np.divmod(wall[rows], DAY)
    same_day = np.diff(day) == 0
    back = np.flatnonzero(same_day & (np.diff(clock) < -20 * _HOUR)) + 1
    if len(back) == 0:
        return added.repeat(len(times))
    first = f"row {parsed.column.index[:: len(times)][rows[back[0]]]}"
    # Each date's rows from its step back onwards are of the next morning.
    run = np.cumsum(np.r_[0, ~same_day | (np.diff(clock) < 0)])
    late = clock <= clock[np.isin(run, run[back])].max()
    if (np.diff(wall[rows] + late * DAY) >= 0).all():
        added[rows] = late
        options.warn(
            f"the clock passes midnight in {first}, and the date does not change. So the date is "
            f"taken for that of the shift, and {late.sum():,} rows are put on the next day"
        )
    elif re.search(_OF_SHIFT, str(times[0].date)):
        options.warn(
            f"the clock seems to pass midnight in {first}, and the date does not change. Sort the "
            "rows by time, or name a column with the calendar's dates with --date"
        )
    return added.repeat(len(times))


def _days_on(source: pd.DataFrame, times: list[TimeColumns], parsed: Parsed) -> Ints:
    """The days to add to each time, where the times of a row share one date and cross midnight."""
    wall = parsed.by_row().reshape(-1, len(times))
    days, known = np.zeros_like(wall), wall != NO_TIME
    dates = {time.date or time.time for time in times}
    if len(dates) > 1 or not any(time.date for time in times):
        return days.ravel()
    if len(times) == 2:
        # A step back of an hour or less is a faulty clock, or the end of summer time.
        crossed = known.all(axis=1) & (wall[:, 1] + _HOUR < wall[:, 0])
        of_end = names.side_of(dates.pop()) == "complete" or times[1].date is None
        days[crossed, 0 if of_end else 1] = -1 if of_end else 1
    else:  # the columns need not be in the order of the route
        latest = wall.max(axis=1, keepdims=True)
        days[known & (wall + 12 * _HOUR < latest)] = 1
    return days.ravel()


def _as_pairs(events: pd.DataFrame, times: "pd.Series[Any]") -> pd.DataFrame:
    rows, step = np.divmod(np.arange(len(times)), 2)
    pairs = events.iloc[rows].assign(timestamp=times.array, lifecycle=_STEPS[step])
    if "event_id" in pairs:
        pairs["event_id"] = pairs["event_id"] + _ID_ENDINGS[step]
    timed = times.notna().to_numpy()
    # Where only one of the two has a time, the other was not logged, or has not happened yet.
    return pairs[timed | ~(timed[::2] | timed[1::2])[rows]]
