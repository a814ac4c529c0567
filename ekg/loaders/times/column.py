"""A column of any type to UTC times."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from functools import reduce
from operator import or_
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.errors import UsageError
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import (
    as_text,
    is_ascii,
    matches,
    normalized,
    starts_with_any,
    to_flags,
    trimmed,
)
from ekg.loaders.times.cells import Cells, Times
from ekg.loaders.times.dates import read_dates
from ekg.loaders.times.numbers import COUNTS, NUMERAL, are_compact_dates, count_named, read_numbers
from ekg.loaders.times.packed import padded
from ekg.loaders.times.zones import hours_ahead, to_utc, zone_in_cell, zone_named
from ekg.table import NO_TIME, TIME_DTYPE, Flags, Ints, from_microseconds, to_microseconds

_NOTHING = (
    *("na", "n/a", "#n/a", "nan", "nat", "<na>", "null", "none", "?", "\\n", "(null)"),
    *("-", "--", "---", "--:--", "--:--:--", "-  -", ".  .", "/  /"),  # an empty input mask
)
_ZERO_DATE = r"^(0+[-/.]0+[-/.]0+|(0?0[/.]0?1|0?1/0?0)[/.]1900)($|[T ])|^0{8} 0"
# Each of these becomes a spelling that the grammar knows.
_REWRITES = {
    r"(\d)\s*[時时시]\s*(\d+)\s*[分분]\s*([\d.]+)\s*[秒초]": r"\1:\2:\3",
    r"(\d)\s*[時时시]\s*(\d+)\s*[分분]": r"\1:\2",
    r"\s*(?:上午|午前|오전)\s*([\d:.]+)": r" \1 AM",
    r"\s*(?:下午|午後|오후)\s*([\d:.]+)": r" \1 PM",
}
_WRAPPED = {
    r"^/Date\((-?\d+)(?:[+-]\d+)?\)/$": r"\1",  # OData
    r"^L?(?:DT|DTL|DATE_AND_TIME|D|DATE|TOD|TIME_OF_DAY)#": "",  # IEC 61131-3, as PLCs write it
    r"""^(?:'|="|#)(\d.*?)["#]?$""": r"\1",  # marks that keep a spreadsheet or Access from guessing
}
_FIRST, _LAST = np.array(["0001-01-01", "10000-01-01"], "datetime64[us]").view(np.int64)


@dataclass(frozen=True)
class Parsed:
    """A column's times before any zone is applied. `cells` and `times` cover its filled rows."""

    column: "pd.Series[Any]"
    filled: Flags
    cells: Cells
    times: Times

    def by_row(self) -> Ints:
        """Microseconds for each row of the column, with NO_TIME where it has none."""
        return self._spread(self.times.microseconds)

    def shifted(self, by_row: Ints) -> Self:
        """With so many microseconds added to each row."""
        moved = self.times.microseconds + by_row[self.filled]
        return replace(self, times=Times(moved, self.times.local))

    def without(self, dropped: Flags) -> Self:
        """With no time in the marked cells."""
        filled = self.filled.copy()
        filled[self.filled] = ~dropped
        times = Times(self.times.microseconds[~dropped], self.times.local[~dropped])
        return replace(self, filled=filled, cells=self.cells.only(~dropped), times=times)

    def in_zones(self, zones: "pd.Series[str]", options: ReadOptions) -> Self:
        """With each local time put into UTC by the zone that its row names, if it names one."""
        codes, names = pd.factorize(zones[self.filled])
        microseconds, local = self.times.microseconds.copy(), self.times.local.copy()
        for code, name in enumerate(names):
            if (rows := local & (codes == code)).any():
                cells = self.cells.only(rows)
                zone = zone_in_cell(name) or _abbreviated(name, names, cells, options)
                times = Times(microseconds[rows], local[rows])
                microseconds[rows], local[rows] = to_utc(times, zone, cells, options), False
        return replace(self, times=Times(microseconds, local))

    def in_utc(self, options: ReadOptions) -> "pd.Series[Any]":
        """The column as UTC times. Local ones are in --timezone."""
        found = to_utc(self.times, zone_named(options.timezone), self.cells, options)
        self.cells.refuse((found < _FIRST) | (found >= _LAST), "is outside the years 1 to 9999")
        times = from_microseconds(self._spread(found))
        return pd.Series(times, self.column.index, TIME_DTYPE, self.column.name)

    def _spread(self, values: Ints) -> Ints:
        if len(values) == len(self.filled):
            return values
        spread = np.full(len(self.filled), NO_TIME)
        spread[self.filled] = values
        return spread


def read_times(column: "pd.Series[Any]", options: ReadOptions) -> "pd.Series[Any]":
    """A column of text, numbers or times as `datetime64[us, UTC]`, with NaT for no time."""
    return parse_times(column, options).in_utc(options)


def parse_times(column: "pd.Series[Any]", options: ReadOptions) -> Parsed:
    """The first half of `read_times`, for a caller that has more to apply before the zone."""
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "M":
        plain = pa.array(column).to_pandas(date_as_object=False)
        column = plain.set_axis(column.index).rename(column.name)
    if column.dtype.kind == "M":
        filled = column.notna().to_numpy()
        microseconds = to_microseconds(column)[filled]
        cells = _cells(pa.array(microseconds.view("datetime64[us]")), column, filled)
        times = Times(microseconds, np.full(len(cells), column.dt.tz is None))
        return Parsed(column, filled, cells, times)
    text = _without_zeros(time_text(column), column, options)
    filled = to_flags(text.is_valid())
    cells = _cells(text.drop_null(), column, filled)
    times = _parse(cells, options) if len(cells) else Times(np.zeros(0, np.int64), filled[:0])
    return Parsed(column, filled, cells, times)


def time_text(column: "pd.Series[Any]") -> pa.Array:
    """A column of times as tidy text, which is missing where a cell says that it has none."""
    text = as_text(column)
    if column.dtype.kind == "M":  # if it has no zone, the UTC that was written is not true
        zoned = getattr(column.dt, "tz", None) is not None
        return text if zoned else pc.utf8_slice_codeunits(text, 0, -len("+00:00"))
    rewrites = _WRAPPED if starts_with_any(text[:100], "/DLT'=#") else {}
    if not is_ascii(text):
        text = normalized(text, "NFKC")  # narrow spaces, full-width digits
        rewrites = rewrites | _REWRITES
    for pattern, plain in rewrites.items():
        text = pc.replace_substring_regex(text, pattern, plain)
    text = trimmed(text)
    if (pc.min(pc.binary_length(text)).as_py() or 0) > max(map(len, _NOTHING)):
        return text
    return pc.if_else(pc.is_in(pc.ascii_lower(text), pa.array(_NOTHING)), None, text)


def _cells(text: pa.Array, column: "pd.Series[Any]", filled: Flags) -> Cells:
    return Cells(text, column.index if filled.all() else column.index[filled], str(column.name))


def _abbreviated(
    name: str, names: "pd.Index[str]", cells: Cells, options: ReadOptions
) -> tzinfo | None:
    hours = hours_ahead(name.lower(), {other.lower() for other in names}, cells.at(0), options)
    return zone_named(options.timezone) if hours is None else timezone(timedelta(hours=hours))


def _without_zeros(text: pa.Array, column: "pd.Series[Any]", options: ReadOptions) -> pa.Array:
    """0000-00-00 is no time, and neither is 0 or -1 among dates or large counts."""
    if not starts_with_any(text, "01-"):
        return text
    starts = (to_flags(pc.starts_with(text, start)) for start in ("00", "0/", "1/0", "01/00"))
    suspects = np.flatnonzero(reduce(or_, starts, to_flags(pc.less(pc.binary_length(text), 10))))
    zero = np.zeros(len(text), bool)
    zero[suspects] = matches(text.take(suspects), _ZERO_DATE)
    bare = suspects[matches(text.take(suspects), r"^(0+([.,]0+)?|-1)$")]
    if len(bare):
        others = text.filter(~np.isin(np.arange(len(text)), bare)).drop_null()[:1000]
        small = matches(others, r"^-?(\d{0,8}([.,]\d*)?)$") & ~matches(others, r"^20\d{6}$")
        days = matches(others, r"^4\d{4}([.,]\d*)?$").all() and options.time_format != "s"
        zero[bare] = len(others) > 0 and (days or not small.any())
    if not zero.any():
        return text
    tell_of_placeholders(Cells(text, column.index, str(column.name)), zero, options)
    return pc.if_else(zero, None, text)


def tell_of_placeholders(cells: Cells, found: Flags, options: ReadOptions) -> None:
    """Warn that the marked cells are read as empty."""
    options.warn(
        f"{cells.at(found)} is a placeholder, and is read as no time (such cells: {found.sum():,})"
    )


def _parse(cells: Cells, options: ReadOptions) -> Times:
    style = options.time_format
    if count_named(style):
        return read_numbers(cells, options)
    if style:
        return _read_with_format(cells, style)
    if times := _read_iso(cells.text):
        return times
    numerals = matches(cells.text[:100], f"^(?:{NUMERAL})$")
    if numerals.mean() > 0.5 and not are_compact_dates(cells.text):
        return read_numbers(cells, options)
    return read_dates(cells, options)


def _read_iso(text: pa.Array) -> Times | None:
    for zone in ("UTC", None):
        with suppress(pa.ArrowInvalid):
            text[:100].cast(pa.timestamp("us", zone))  # Arrow is slow to fail on a whole column
            microseconds = text.cast(pa.timestamp("us", zone)).cast(pa.int64()).to_numpy()
            return Times(microseconds, np.full(len(text), zone is None))
    return None


def _read_with_format(cells: Cells, style: str) -> Times:
    try:
        if "%" not in style:
            raise ValueError(f"give {', '.join(COUNTS)}, or a pattern such as '%d/%m/%Y %H:%M'")
        text = padded(cells.text, style).to_pandas()
        times = pd.to_datetime(text, format=style, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise UsageError(f"--time-format {style!r}: {error}") from None
    cells.refuse(times.isna().to_numpy(), f"does not fit --time-format {style!r}")
    return Times(to_microseconds(times), np.full(len(cells), "%z" not in style.lower()))
