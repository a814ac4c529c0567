"""A time that is spread over columns: date, time of day, fraction of a second, offset."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.durations import SECOND
from ekg.errors import LogError
from ekg.loaders import vocabulary
from ekg.loaders.headers import fold, letters, words
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import as_text, iso_times, matches, sample, to_flags, to_series
from ekg.loaders.times.cells import Cells
from ekg.loaders.times.column import parse_times, time_text
from ekg.loaders.times.dates import DAY
from ekg.loaders.times.kinds import NO_DAY, is_count, is_numeric, kind_of
from ekg.loaders.times.names import TIME_WORDS, side_of, tells_when, tokens
from ekg.loaders.times.numbers import are_compact_dates, count_named, to_floats
from ekg.loaders.times.packed import packed_readings
from ekg.loaders.times.zones import is_abbreviation, zone_in_cell
from ekg.table import Ints

_CALENDAR = {part: words(names) for part, names in vocabulary.CALENDAR.items()}
_FRACTIONS = {word: unit for unit, names in vocabulary.FRACTIONS.items() for word in words(names)}
_ZONE_WORDS = words(vocabulary.ZONE)
_OFFSET = r"^(UTC|GMT)? ?[+-](0\d|1[0-4]):(00|30|45)$"
_BARE_OFFSETS = words("offset offsetmin offsetminutes offseth offsethours timeoffset")
_ANY_CLOCK = r"[T ]+\d\d?:\d\d.*$"
_DATE_FIELDS, _CLOCK_FIELDS = re.compile("%[dmyYjbB]"), re.compile("%[HIMS]")


def with_calendar_joined(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with one column for each date or time of day that it has in several.

    Those are year, month and day; hour, minute and second; or a time and then its seconds or AM/PM.
    """
    return _with_endings(_with_fields_joined(frame))


def _with_endings(frame: pd.DataFrame) -> pd.DataFrame:
    def all_match(header: str, pattern: str) -> bool:
        cells = sample(frame[header])
        return len(cells) > 0 and bool(matches(as_text(cells), pattern).all())

    time, *others = frame.columns if len(frame.columns) else [""]
    for header in others:
        if all_match(header, r"(?i)^[ap]\.?m\.?$") and all_match(time, r"\d:\d\d([.,]\d+)?$"):
            ending = " " + frame[header].astype("str")
        elif (
            fold(header) in _CALENDAR["second"]
            and all_match(time, r"(^|[T ])\d\d?:\d\d$")
            and matches(time_text(frame[header]).drop_null(), r"^[0-5]?\d([.,]\d+)?$").all()
        ):
            ending = ":" + frame[header].astype("str").str.replace(r"^(\d)\b", r"0\1", regex=True)
        else:
            time = header
            continue
        frame = frame.assign(**{time: frame[time] + ending.fillna("")}).drop(columns=header)
    return frame


def _with_fields_joined(frame: pd.DataFrame) -> pd.DataFrame:
    found = {
        part: header
        for header in reversed(frame.columns)
        for part, names in _CALENDAR.items()
        if fold(header) in names and kind_of(frame[header]) == "number"
    }
    if not ({"year", "month", "day"} <= set(found) or {"hour", "minute"} <= set(found)):
        return frame
    present = {kind_of(column) for _, column in frame.items()}
    pieces = [
        ("date", "-", ["year", "month", "day"], 3),
        ("clock", ":", ["hour", "minute", "second"], 2),
    ]
    for kind, mark, parts, needed in pieces:
        if present.isdisjoint({kind, "moment"}) and set(parts[:needed]) <= set(found):
            headers = [found[part] for part in parts if part in found]
            first, *rest = (to_series(time_text(frame[name]), frame.index) for name in headers)
            first = first.str.replace(r"^(\d\d)$", r"20\1", regex=True) if kind == "date" else first
            whole = first.str.cat(pd.concat(rest, axis=1), sep=mark).str.replace(
                r":(\d)\b", r":0\1", regex=True
            )
            frame = frame.drop(columns=headers).assign(**{"+".join(headers): whole})
    return frame


def joined(
    dates: "pd.Series[Any]", clocks: "pd.Series[Any]", options: ReadOptions
) -> "tuple[pd.Series[str], str | None]":
    """Each row's date and time of day as one text, and the --time-format that is left to apply."""
    style = options.time_format or ""
    for_date, for_clock = bool(_DATE_FIELDS.search(style)), bool(_CLOCK_FIELDS.search(style))
    if for_date and for_clock:
        day, clock = _plain_days(dates), time_text(clocks)
    else:
        day = _days(dates, replace(options, time_format=style if for_date else None))
        clock = _clocks(clocks, replace(options, time_format=None if for_date else style or None))
    undated = to_flags(day.is_null()) & to_flags(clock.is_valid())
    # A row that has no date at all often has zeros in both columns.
    Cells(clock, clocks.index, str(clocks.name)).refuse(
        undated & ~matches(clock, r"^[0:.,]+$"), f"has no date in column {dates.name!r}"
    )
    text = to_series(day, dates.index) + " " + to_series(clock, dates.index)
    return text.rename(str(clocks.name)), style if for_date and for_clock else None


def is_within_a_day(column: "pd.Series[Any]", options: ReadOptions) -> bool:
    """Whether the numbers in a time column are too small to hold a date too."""
    texts = time_text(sample(column)).to_pandas().str.replace(",", ".")
    largest = pd.to_numeric(texts, errors="coerce").max()
    if count := count_named(options.time_format):
        return bool(largest * count.unit <= DAY)
    return bool(largest <= 240_000_000) and not (
        is_count(column, "excel") and "." in "".join(texts.dropna())
    )


def _plain_days(dates: "pd.Series[Any]") -> pa.Array:
    return pc.replace_substring_regex(time_text(dates), _ANY_CLOCK, "")


def _days(dates: "pd.Series[Any]", options: ReadOptions) -> pa.Array:
    """Dates as text with no time of day, in a spelling that needs no --time-format."""
    if dates.dtype.kind == "M" and getattr(dates.dt, "tz", None) is not None:
        dates = dates.dt.tz_localize(None)
    text = _plain_days(dates)
    if not options.time_format:
        if not is_numeric(dates):
            return text
        text = pc.replace_substring_regex(text, r"[.,]0+$", "")
        text = pc.replace_substring_regex(text, r"^0+$", "00000000")
        digits = text.filter(pc.not_equal(text, "00000000"))
        if len(digits) == 0 or are_compact_dates(digits):
            return pc.replace_substring_regex(text, r"^0+$", "0000-00-00")
        options = replace(options, time_format=_style_of_days(digits, dates, options))
    days = parse_times(to_series(text, dates.index).rename(str(dates.name)), options).by_row()
    zero = matches(text, "^0+$")
    return pc.if_else(zero, "0000-00-00", pc.utf8_slice_codeunits(iso_times(days), 0, 10)).cast(
        text.type
    )


def _style_of_days(digits: pa.Array, dates: "pd.Series[Any]", options: ReadOptions) -> str:
    if is_count(dates, "excel"):
        return "excel"
    readings = packed_readings(digits, options.date_order, clocks=("",))
    if len({times.tobytes() for times in readings.values()}) == 1:
        return next(iter(readings))
    ways = " or ".join(map(repr, readings or ["%d%m%y"]))
    raise LogError(
        f"column {dates.name!r} has dates such as {digits[0].as_py()!r}; "
        f"say how to read them with --time-format, such as {ways}"
    )


def _clocks(clocks: "pd.Series[Any]", options: ReadOptions) -> pa.Array:
    """Times of day as text, in a spelling that needs no --time-format."""
    if clocks.dtype.kind == "m":
        clocks, options = clocks.dt.total_seconds(), replace(options, time_format="s")
    text = pc.replace_substring_regex(time_text(clocks), NO_DAY, "")
    cells = Cells(text.drop_null(), clocks.index[to_flags(text.is_valid())], str(clocks.name))
    numeric = kind_of(clocks) == "number"
    if count := count_named(options.time_format):
        if not numeric:
            return text
        since_midnight = to_floats(cells, options) * count.unit
        step = 1000 if count.coarse else 1
        cells.refuse((since_midnight < 0) | (since_midnight > DAY), "is not a time of day")
        microseconds = np.minimum(np.rint(since_midnight / step) * step, DAY - step).astype(
            np.int64
        )
    elif options.time_format or (numeric and not matches(cells.text, r"^\d\d?\.\d\d$").all()):
        options = replace(options, time_format=options.time_format or _style_of_clocks(cells))
        filled = to_series(cells.text, cells.rows).rename(str(clocks.name))
        if options.time_format == "%H%M%S%f":
            filled = filled.str.zfill(9)
        microseconds = parse_times(filled, options).by_row() % DAY
    else:
        return text
    written = pc.utf8_slice_codeunits(iso_times(microseconds), 11, 26)
    return pc.replace_with_mask(text, text.is_valid(), written)


def _style_of_clocks(cells: Cells) -> str:
    """The pattern of times of day that are digits, such as 130200, if they can be nothing else."""
    text = cells.text
    width = pc.max(pc.binary_length(text)).as_py()
    style, size = ("%H%M", 4) if width <= 4 else ("%H%M%S", 6) if width <= 6 else ("%H%M%S%f", 9)
    valid = matches(pc.utf8_lpad(text, size, "0"), r"^([01]\d|2[0-3])[0-5]\d([0-5]\d(\d{3})?)?$")
    if valid.all():
        # As seconds or milliseconds since midnight, few numbers spell a time, and none is so large.
        too_large = text.cast(pa.int64()).to_numpy().max() > (86_400_000 if size > 6 else 86_400)
        if too_large or matches(text, r"^0\d").any() or len(text.unique()) >= 10:
            return style
    raise LogError(
        f"{cells.at(~valid)} is a number, and the column has no times of day such as 13:02; say "
        f"what it is with --time-format: '{style}' for digits, s or ms since midnight, or excel "
        "for a fraction of a day"
    )


def fraction_unit(header: str, column: "pd.Series[Any]") -> float | None:
    """Microseconds in the unit of a column that holds the fraction of a second; else None."""
    said = [word for word in tokens(header) if word not in TIME_WORDS and not side_of(word)]
    unit = _FRACTIONS.get("".join(said))
    if "".join(said) in words(vocabulary.FRACTION):
        width = pc.max(pc.binary_length(time_text(column))).as_py()
        unit = SECOND / 10**width if width in (3, 6, 9) else None
    if unit is None:
        return None
    counts = _counts(column).dropna()
    fits = (counts >= 0) & (counts * unit < SECOND) & (counts % 1 == 0)
    return unit if fits.all() and 2 * len(counts) >= column.count() else None


def _counts(column: "pd.Series[Any]") -> "pd.Series[float]":
    codes, texts = pd.factorize(time_text(column).to_pandas(), use_na_sentinel=False)
    return pd.Series(np.asarray(pd.to_numeric(texts, errors="coerce"), float)[codes], column.index)


def fractions(column: "pd.Series[Any]") -> Ints:
    """A column for which `fraction_unit` holds, in microseconds."""
    text, counts = time_text(column), _counts(column)
    odd = to_flags(text.is_valid()) & ~np.isfinite(counts.to_numpy())
    Cells(text, column.index, str(column.name)).refuse(odd, "is no fraction of a second")
    return np.asarray(counts.fillna(0) * (fraction_unit(str(column.name), column) or 0), np.int64)


def is_zone_header(header: str) -> bool:
    """Whether a header is a word for the time zone."""
    return letters(header) in _ZONE_WORDS or letters(header).endswith("timezone")


def zones(column: "pd.Series[Any]") -> "pd.Series[str] | None":
    """Each row's zone, as a name or an offset such as +01:00; None if the column has no zones."""
    name = letters(str(column.name))
    of_zone = any(word in name for word in ("utc", "gmt", "tz", "timezone", "zeitzone"))
    if not (is_zone_header(name) or "offset" in name or name.endswith("bias") or name == "utc"):
        cells = as_text(sample(column))
        if not (matches(cells, _OFFSET).all() and tells_when(str(column.name))):
            return None
    text = to_series(as_text(column), column.index).str.replace(" ", "")
    values = text.dropna().unique()
    if not 0 < len(values) <= 50:
        return None
    numbers = pd.to_numeric(pd.Series(values), errors="coerce").to_numpy(float)
    signed = all(re.fullmatch(r"[+-]\d\d(00|30|45)", value) for value in values)
    if np.isnan(numbers).any() or signed:
        named = [is_abbreviation(value) or zone_in_cell(value) for value in values]
        return text if all(named) else None
    largest = np.abs(numbers).max()
    minutes = numbers * (60 if largest <= 14 else 1 if largest <= 840 else 1 / 60)
    # A bare `offset` may well be a distance, or a place in a message queue.
    plus = all(value.startswith("+") for value in values)
    sure = of_zone or (name in _BARE_OFFSETS and len(values) <= 2 and (largest >= 60 or plus))
    if not sure or (minutes % 15).any() or np.abs(minutes).max() > 840:
        return None
    minutes *= -1 if name.endswith("bias") else 1
    offsets = [
        f"{'-' if at < 0 else '+'}{abs(at) // 60:02.0f}:{abs(at) % 60:02.0f}" for at in minutes
    ]
    return text.map(dict(zip(values, offsets, strict=True)))
