"""Dates and times written out. The order of day and month is one decision for the whole column."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from ekg.durations import SECOND
from ekg.errors import LogError
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import raw_bytes, with_bytes
from ekg.loaders.times.cells import Cells, Times
from ekg.loaders.times.spellings import Spelling, spelling_of
from ekg.loaders.times.zones import hours_ahead
from ekg.table import NO_TIME, Flags, Ints

DAY = 86_400 * SECOND

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_NOT_A_TIME = (
    "is not a date and time that ekg knows; describe it with --time-format, such as "
    "'%d/%m/%Y %H:%M:%S', or name another column with --time"
)


def read_dates(cells: Cells, options: ReadOptions) -> Times:
    """The times of cells in any known spelling, or a `LogError` for the first that has none."""
    clock, local = np.zeros(len(cells), np.int64), np.zeros(len(cells), bool)
    dates = np.zeros((3, len(cells)), np.int16)
    short_year = np.zeros(len(cells), bool)
    unordered, orders = np.zeros(len(cells), bool), {"dmy"}
    shapes = list(_by_shape(cells))
    zones = {spelling.zone for spelling, _ in shapes}
    for spelling, rows in shapes:
        fields = _fields(cells.text.take(rows), spelling)
        hours = hours_ahead(spelling.zone, zones, cells.at(int(rows[0])), options)
        clock[rows], local[rows] = _clock(fields, spelling, hours or 0), hours is None
        short_year[rows] = spelling.has_short_year
        if spelling.between:
            unordered[rows] = True
            orders |= _possible_orders(spelling)
            dates[:, rows] = fields["left"], fields["middle"], fields["year"]
        else:
            month = fields["month"] if spelling.month is None else fields["month"] + spelling.month
            dates[:, rows] = fields["day"], month, fields["year"]
    cells.refuse(clock == NO_TIME, "has a time of day that does not exist")
    # A log has few days, so each is worked out once.
    keys = sum(
        part.astype(np.int64) << 16 * n
        for n, part in enumerate([*dates, short_year + 2 * unordered])
    )
    day, distinct = pd.factorize(np.asarray(keys))
    example = np.empty(len(distinct), np.int64)
    example[day] = np.arange(len(day))
    readings = {
        order: _days(dates[:, example], short_year[example], unordered[example], order)[day]
        for order in ([options.date_order] if options.date_order else sorted(orders))
    }
    return Times(_only_reading(readings, unordered, cells) * DAY + clock, local)


def _by_shape(cells: Cells) -> Iterator[tuple[Spelling, Ints]]:
    shapes = with_bytes(cells.text, lambda content: content.translate(_ZEROS)).dictionary_encode()
    codes = shapes.indices.to_numpy()
    by_shape, ends = np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))
    for code, shape in enumerate(shapes.dictionary):
        rows = by_shape[ends[code - 1] if code else 0 : ends[code]]
        if (spelling := spelling_of(shape.as_py())) is None:
            raise LogError(f"{cells.at(int(rows[0]))} {_NOT_A_TIME}")
        yield spelling, rows


def _fields(text: pa.Array, spelling: Spelling) -> dict[str, Ints]:
    """The number in each field of cells that have one shape; 0 for the fields that it lacks."""
    digits = np.frombuffer(raw_bytes(text), np.uint8).reshape(len(text), -1)
    names = ["month", "hour", "minute", "second", "fraction", "zone_hour", "zone_minute"]
    fields: dict[str, Ints] = dict.fromkeys(names, np.zeros(len(text), np.int64))
    for name, place in spelling.digits.items():
        number = np.zeros(len(text), np.int32)
        used = digits[:, place].T[:6]  # what is finer than a microsecond is dropped
        for digit in used:
            number = 10 * number + (digit - ord("0"))
        scale = 10 ** (6 - len(used)) if name == "fraction" else 1
        fields[name] = np.multiply(number, scale, dtype=np.int64)
    return fields


def _clock(fields: dict[str, Ints], spelling: Spelling, zone_hours: float) -> Ints:
    """Microseconds from the date's midnight, less any offset from UTC; NO_TIME if impossible."""
    hour, minute, second = fields["hour"], fields["minute"], fields["second"]
    real = (minute < 60) & (second <= 60) & (fields["zone_hour"] < 24)
    if spelling.half:
        real &= (hour <= 12) | ((hour < 24) & (spelling.half == "p"))
        hour = hour % 12 + (12 if spelling.half == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    real &= (seconds <= 86_400) & (fields["zone_minute"] < 60)
    offset = spelling.zone_sign * (3600 * fields["zone_hour"] + 60 * fields["zone_minute"])
    offset += round(3600 * zone_hours)
    return np.where(real, (seconds - offset) * SECOND + fields["fraction"], NO_TIME)


def _possible_orders(spelling: Spelling) -> set[str]:
    if spelling.between == ".":
        return {"dmy"}
    return set(_ORDERS) if spelling.between == "-" and spelling.has_short_year else {"mdy"}


def _days(dates: Ints, short_year: Flags, unordered: Flags, order: str) -> Ints:
    """Days since 1970, with the unordered dates read in this order; NO_TIME for no real date."""
    day, month, year = (
        np.where(unordered, dates[order.index(part)], dates[place]).astype(np.int64)
        for place, part in enumerate("dmy")
    )
    year += short_year * np.where(year < 69, 2000, 1900)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    first, following = (
        start.astype("datetime64[D]").view(np.int64) for start in (months, months + 1)
    )
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(real, first + day - 1, NO_TIME)


def _only_reading(readings: dict[str, Ints], unordered: Flags, cells: Cells) -> Ints:
    unreal = {order: days == NO_TIME for order, days in readings.items()}
    possible = [order for order in readings if not unreal[order].any()]
    if not possible:
        raise LogError(_why_impossible(unreal, unordered, cells))
    days = readings[possible[0]]
    differ = np.logical_or.reduce([readings[order] != days for order in possible])
    if differ.any():
        row = int(np.argmax(differ))
        dates = (f"{np.datetime64(int(readings[order][row]), 'D')} ({order})" for order in possible)
        raise LogError(
            f"{cells.at(row)} may be {' or '.join(dates)}, and no other row tells; "
            f"say which with --date-order {'|'.join(possible)}"
        )
    return days


def _why_impossible(unreal: dict[str, Flags], unordered: Flags, cells: Cells) -> str:
    never = np.logical_and.reduce(list(unreal.values()))
    if not never.any():
        faults = (f"{cells.at(rows)} cannot be {_ORDERS[order]}" for order, rows in unreal.items())
        return f"the dates are in no one order: {'; '.join(faults)}"
    if len(unreal) == 1 and unordered[np.argmax(never)]:
        order = _ORDERS[next(iter(unreal))]
        return f"{cells.at(never)} is not a real date, read {order}; see --date-order"
    return f"{cells.at(never)} is not a real date"
