"""Times as numbers: a count of some unit since some date, or a date's digits packed together."""

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.durations import SECOND
from ekg.errors import LogError, UsageError
from ekg.loaders.headers import unit_in
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import TEXT, contains_any, matches
from ekg.loaders.times.cells import Cells, Times
from ekg.loaders.times.dates import DAY
from ekg.loaders.times.packed import packed_readings
from ekg.table import Flags, Ints

# Microseconds in each unit.
UNITS = {"s": SECOND, "ms": 1000, "us": 1, "ns": 0.001, "min": 60 * SECOND, "h": 3600 * SECOND}
UNITS |= {"days": DAY}


class Count(NamedTuple):
    """A way to count time."""

    unit: float  # in microseconds
    since: str = "1970-01-01"
    local: bool = False  # it follows the wall clock
    coarse: bool = False  # it is a fraction of days, and so good to the millisecond at best

    @property
    def epoch(self) -> int:
        """Its zero, in microseconds since 1970."""
        return int(np.datetime64(self.since, "us").astype(np.int64))


COUNTS = {name: Count(unit) for name, unit in UNITS.items()} | {
    "excel": Count(DAY, "1899-12-30", local=True, coarse=True),
    "wincc": Count(DAY / 1e6, "1899-12-30", local=True, coarse=True),
    "julian": Count(DAY, "-4713-11-24T12", coarse=True),
    "filetime": Count(0.1, "1601-01-01"),
    "ticks": Count(0.1, "0001-01-01", local=True),
}
_UNIX = ("s", "ms", "us", "ns")
_SELF_EVIDENT = ("wincc", "filetime", "ticks")  # no other count gives numbers of their size
_OTHER_EPOCHS = ("1601", "1900", "1904", "1960", "1980", "1984", "1990", "2000", "2001")
_STOPWATCH = 1e8  # a count below this runs from the start of a simulation or a shift


def _numeral(point: str, group: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)"
    return rf"[+-]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d\d?)?"


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
NUMERAL = "|".join(_NUMERALS.values())

_COMPACT_DATE = r"^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d{4}|\d{6}(\.\d+)?|\d{9})?$"
_NO_DATE = r"^99991231|^(00010101|17530101|1899123[01])"


def are_compact_dates(text: pa.Array) -> bool:
    """Whether these numerals are dates such as 20261221 or 20261221110200."""
    dated = f"{_COMPACT_DATE}|{_NO_DATE}"
    return all(matches(part, dated).all() for part in (text[:10], text))


def count_named(style: str | None) -> Count | None:
    """The count for a --time-format such as `ms`, `excel` or `s since 2000-01-01`, if it is one."""
    unit, since, start = (style or "").partition(" since ")
    if not since:
        return COUNTS.get(unit)
    if unit in UNITS and re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:]+)?", start):
        with suppress(ValueError):
            return Count(UNITS[unit], str(np.datetime64(start)), True, coarse=unit == "days")
    raise UsageError(
        f"--time-format {style!r}: write it like 's since 2000-01-01', with {'|'.join(UNITS)}"
    )


def to_floats(cells: Cells, options: ReadOptions) -> np.ndarray:
    """The numbers in the cells, whatever their decimal mark."""
    return np.asarray(_plain_numerals(cells, options).cast(pa.float64()).to_numpy())


def read_numbers(cells: Cells, options: ReadOptions) -> Times:
    """Times from numerals, as --time-format says, else as the header and their size show."""
    numerals = _plain_numerals(cells, options)
    sizes = numerals.cast(pa.float64()).to_numpy()
    count = count_named(options.time_format) or _stated(sizes, cells)
    if count is None:
        if (packed := _packed(numerals, sizes, cells, options)) is not None:
            return Times(packed, np.ones(len(cells), bool))
        count = _count_by_size(sizes, cells, options)
    cells.refuse(np.abs(sizes) > min(9e18, 4e17 / count.unit), "is too large")
    microseconds = _scaled(numerals, sizes, count.unit) + count.epoch
    if count.coarse:
        microseconds = (microseconds + 500) // 1000 * 1000
    return Times(microseconds, np.full(len(cells), count.local))


def is_recent(sizes: np.ndarray, count: Count) -> Flags:
    """Which numbers this count puts between the year 2000 and five years from now."""
    years = 1970 + (sizes * count.unit + count.epoch) / (365.25 * DAY)
    return np.asarray((years >= 2000) & (years < date.today().year + 6))


def _stated(sizes: np.ndarray, cells: Cells) -> Count | None:
    """The unit in the header, unless the numbers belie it. WinCC's Time_ms is not milliseconds."""
    if (unit := unit_in(cells.header)) is None:
        return None
    count, usual = COUNTS[unit], np.median(np.abs(sizes), keepdims=True)
    elapsed = usual[0] * count.unit < _STOPWATCH * SECOND
    is_wincc = unit == "ms" and is_recent(usual, COUNTS["wincc"])[0]
    return count if (elapsed and not is_wincc) or is_recent(usual, count)[0] else None


def _packed(
    numerals: pa.Array, sizes: np.ndarray, cells: Cells, options: ReadOptions
) -> Ints | None:
    """The times, if the numerals are dates such as 261221130200 and can be read in one way only."""
    readings = packed_readings(numerals, options.date_order)
    unix = [unit for unit in _UNIX if is_recent(sizes, COUNTS[unit]).all()]
    # A few counts since 1970 can all spell dates by chance.
    if not readings or (unix and len(np.unique(sizes)) < 20 and not options.date_order):
        return None
    first, *others = readings.values()
    if (options.date_order or not unix) and all(np.array_equal(first, each) for each in others):
        options.note(f"the digits in column {cells.header!r} are read as {next(iter(readings))}")
        return first
    ways = [f"{_shown(times[0])} (--time-format '{style}')" for style, times in readings.items()]
    ways += [f"a count since 1970 (--time-format {unit})" for unit in unix]
    raise LogError(f"{cells.at(0)} may be {' or '.join(ways)}; say which")


def _count_by_size(sizes: np.ndarray, cells: Cells, options: ReadOptions) -> Count:
    remedy = f"give the unit with --time-format {'|'.join(COUNTS)}"
    usual = np.median(np.abs(sizes), keepdims=True)
    if usual[0] < _STOPWATCH:
        for name, what in {"excel": "a spreadsheet's day number", "julian": "a Julian day"}.items():
            if is_recent(sizes, COUNTS[name]).mean() > 0.9:
                raise LogError(
                    f"{cells.at(0)} may be seconds or {what}; "
                    f"say which with --time-format s or --time-format {name}"
                )
        cells.refuse(np.abs(sizes) > 7.3e9, f"is not in the unit of the other times (s); {remedy}")
        options.note(f"the times are read as seconds; if they are not, {remedy}")
        return COUNTS["s"]
    for name in (*_UNIX, *_SELF_EVIDENT):
        if is_recent(usual, count := COUNTS[name])[0]:
            odd = (sizes < usual / 20) | (sizes > usual * 200)
            cells.refuse(odd, f"is not in the unit of the other times ({name}); {remedy}")
            if name not in _UNIX:
                options.note(f"column {cells.header!r} is read as --time-format {name}")
            elif not _is_of_late(usual, count, 8) and (ways := _other_counts(usual, 2)):
                options.warn(
                    f"column {cells.header!r} is read as a count since 1970, which gives "
                    f"{_shown(usual[0] * count.unit)}{ways}; --time-format settles it"
                )
            return count
    raise LogError(
        f"{cells.at(0)} is no recent time as a count since 1970{_other_counts(sizes, 15)}; "
        f"{remedy}, the unit and its zero, as in --time-format 's since 2000-01-01', or a pattern "
        "for its digits, as in --time-format '%y%m%d%H%M%S%f'"
    )


def _is_of_late(sizes: np.ndarray, count: Count, years: int) -> bool:
    found = 1970 + (sizes * count.unit + count.epoch) / (365.25 * DAY)
    return bool(((date.today().year - years <= found) & (found < date.today().year + 2)).all())


def _other_counts(sizes: np.ndarray, years: int) -> str:
    """How the numbers read in each count that puts them in the last so many years."""
    styles = [f"{unit} since {year}-01-01" for unit in _UNIX for year in _OTHER_EPOCHS]
    ways = [
        f"{_shown(sizes[0] * count.unit + count.epoch)} as {style!r}"
        for style in styles
        if (count := count_named(style)) and _is_of_late(sizes, count, years)
    ]
    return f" (it is {', '.join(ways)})" if ways else ""


def _shown(microseconds: float) -> str:
    return f"{pd.Timestamp(int(microseconds), unit='us'):%Y-%m-%d %H:%M}"


def _plain_numerals(cells: Cells, options: ReadOptions) -> pa.Array:
    """The numerals with a decimal point, and no grouping or exponent."""
    text = cells.text
    if pc.all(pc.ascii_is_decimal(text)).as_py():
        return text
    point = _decimal_mark(cells, options)
    text = pc.replace_substring_regex(text, "[ ',]|^[+]" if point == "." else "[ '.]|^[+]", "")
    text = pc.replace_substring(text, ",", ".")
    if not contains_any(text, "eE"):
        return text
    if matches(text, r"^\d\.\d{1,5}E\+(09|1\d)$").all():
        raise LogError(f"{cells.at(0)} was rounded by a spreadsheet; export it with all its digits")
    return pa.array([f"{Decimal(numeral):f}" for numeral in text.to_pylist()], TEXT)


def _decimal_mark(cells: Cells, options: ReadOptions) -> str:
    marks = options.decimal or ".,"
    fits = {mark: matches(cells.text, f"^{_NUMERALS[mark]}$") for mark in marks}
    best = max(marks, key=lambda mark: fits[mark].sum())
    cells.refuse(~fits[best], "is not a number like the other times")
    if len(marks) > 1 and all(fit.all() for fit in fits.values()):
        reason = "has a comma that may mark decimals or thousands; give --decimal , or --decimal ."
        cells.refuse(matches(cells.text, ","), reason)
    return best


def _scaled(numerals: pa.Array, sizes: np.ndarray, unit: float) -> Ints:
    """Whole and fraction are scaled apart, since a float cannot hold all the digits of both."""
    whole, fraction = numerals, np.zeros(len(numerals))
    if contains_any(numerals, ".-"):
        parts = pc.extract_regex(numerals, r"(?P<whole>\d*)\.?(?P<fraction>\d*)$")
        whole = pc.utf8_lpad(parts.field("whole"), 1, "0")
        digits = pc.utf8_rpad(pc.utf8_slice_codeunits(parts.field("fraction"), 0, 15), 15, "0")
        fraction = digits.cast(pa.int64()).to_numpy() / 1e15
    counts = whole.cast(pa.int64()).to_numpy()
    if unit < 1:
        scaled = counts // round(1 / unit)
    else:
        scaled = counts * round(unit) + np.rint(fraction * unit).astype(np.int64)
    return np.asarray(np.where(sizes < 0, -scaled, scaled))
