"""Dates as a run of digits, such as 261221130200, which may have lost a leading zero."""

import re
from datetime import date

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.table import Ints, to_microseconds

_WIDTHS = {"%Y": 4, "%j": 3} | dict.fromkeys(["%y", "%m", "%d", "%H", "%M", "%S"], 2)
_DATES = {"ymd": ["%y%m%d", "%Y%m%d"], "dmy": ["%d%m%y", "%d%m%Y"], "mdy": ["%m%d%y", "%m%d%Y"]}


def padded(text: pa.Array, style: str) -> pa.Array:
    """The cells with leading zeros up to the width of a pattern that is all digits."""
    return pc.utf8_lpad(text, width, "0") if (width := _width(style)) else text


def packed_readings(
    digits: pa.Array, order: str | None, clocks: tuple[str, ...] = ("%H%M%S", "%H%M")
) -> dict[str, Ints]:
    """The times in microseconds, for each pattern that makes a recent date of every cell."""
    lengths = pc.min_max(pc.binary_length(digits)).as_py()
    days = _DATES[order] if order else [day for days in _DATES.values() for day in days]
    styles = [
        style
        for style in (day + clock for day in days for clock in clocks)
        if _width(style) - 1 <= lengths["min"] and lengths["max"] <= _width(style)
    ]
    readings = {}
    for style in styles:
        if _read(digits[:100], style) is not None and (times := _read(digits, style)) is not None:
            readings[style] = times
    # Digits are missing only if no pattern fits them as they are.
    whole = {style: times for style, times in readings.items() if _width(style) == lengths["max"]}
    return whole or readings


def _width(style: str) -> int:
    fields = re.findall("%?.", style)
    return sum(_WIDTHS[field] for field in fields) if set(fields) <= set(_WIDTHS) else 0


def _read(digits: pa.Array, style: str) -> Ints | None:
    text = padded(digits, style).to_pandas()
    times = pd.to_datetime(text, format=style, errors="coerce", utc=True)
    recent = times.dt.year.between(2000, date.today().year + 5).all()
    # strptime also takes fields of one digit, and a 61st second.
    exact = recent and (times.head(1000).dt.strftime(style) == text.head(1000)).all()
    return to_microseconds(times) if exact else None
