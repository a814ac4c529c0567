"""A table with one row for each case and one column for each station, as one row for each event."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.loaders import lifecycle
from ekg.loaders.headers import (
    ROLES,
    distinct,
    fold,
    header_called,
    letters,
    listed,
    no_such_column,
)
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import sample
from ekg.loaders.time_roles import TimeColumns
from ekg.loaders.times import names
from ekg.loaders.times.column import time_text
from ekg.loaders.times.kinds import is_count, is_numeric, kind_of, kind_of_text
from ekg.loaders.timing import row_times


def is_plainly_wide(frame: pd.DataFrame) -> bool:
    """Whether a table has nothing but a case, once each, and times that are named for no role."""
    times = _station_columns(frame, list(frame.columns), numbers=False)
    rest = [header for header in frame.columns if header not in times]
    named = any(names.subject(header) == "" or _says_only_side(header) for header in times)
    return len(times) > 1 and not named and len(rest) == 1 and frame[rest[0]].is_unique


def may_be_wide(frame: pd.DataFrame) -> bool:
    """Whether a table has several columns of times, or is all numbers."""
    return len(_station_columns(frame, list(frame.columns), numbers=True)) > 1


def as_long(frame: pd.DataFrame, options: ReadOptions) -> tuple[pd.DataFrame, ReadOptions]:
    """One row for each filled cell of a time column, and the options with which to read them."""
    frame = _with_second_header(frame, options)
    case = _case_column(frame, options)
    free = [header for header in frame.columns if header != case]
    date = _date_column(frame, free, options)
    headers = _station_columns(frame, [header for header in free if header != date], numbers=True)
    if not headers:
        raise LogError(f"--wide: none of the columns {listed(free)} holds times")
    clocks = [header for header in headers if kind_of(frame[header]) == "clock"]
    dates = {header: _own_date(frame, header) or date for header in clocks}
    if undated := [header for header in clocks if not dates[header]]:
        raise LogError(f"column {undated[0]!r} has times of day; name their date with --date")
    _warn_of_other_times(frame, [name for name in free if name not in headers], options)
    columns = [TimeColumns(header, dates.get(header)) for header in headers]
    times = row_times(frame, columns, options)
    timed = times.notna().to_numpy()
    rows, places = (part[timed] for part in np.divmod(np.arange(len(times)), len(headers)))
    if (bare := ~timed.reshape(-1, len(headers)).any(axis=1)).any():
        first = frame.index[int(bare.argmax())]
        options.warn(f"left out {bare.sum():,} rows that have no time, the first is row {first}")
    options.note(f"each of the columns {listed(headers)} is read as an activity")
    kept = frame.drop(columns=[*headers, *frame.columns[frame.columns.isin(dates.values())]])
    own = distinct(["activity", "timestamp", "lifecycle"], kept.columns)
    stations, steps = _stations(headers, options)
    long = kept.iloc[rows].assign(**{own[0]: stations.take(places), own[1]: times.array[timed]})
    if sided := not steps.isna().all():
        long[own[2]] = steps.take(places)
    return long, replace(
        options,
        case=case,
        activity=own[0],
        time=own[1],
        lifecycle=own[2] if sided else lifecycle.NO_LIFECYCLE,
        wide=False,
        date=None,
        start_word=(),
        complete_word=(),
    )


def _with_second_header(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """`In` and `Out` under a station's name, whose cell spans both, join that name."""
    under = frame.attrs.get("units", {})
    sides = lifecycle.meanings(list(under.values()), options)
    headers, station = [], ""
    for header in frame.columns:
        station = station if header.startswith("column ") else re.sub(r" \(\d+\)$", "", header)
        headers.append(f"{station} {under[header]}" if under.get(header) in sides else header)
    return frame.set_axis(distinct(headers), axis="columns")


def _own_date(frame: pd.DataFrame, clock: str) -> str | None:
    """`Weld Date` for `Weld Time`."""
    alike = (name for name in frame.columns if names.subject(name) == names.subject(clock))
    return next((name for name in alike if kind_of(frame[name]) == "date"), None)


def _warn_of_other_times(frame: pd.DataFrame, headers: list[str], options: ReadOptions) -> None:
    def has_times(header: str) -> bool:
        cells = time_text(sample(frame[header])).drop_null().to_pylist()
        return "moment" in map(kind_of_text, cells) and not is_numeric(frame[header])

    if timed := list(filter(has_times, headers)):
        options.warn(
            f"the times in {listed(timed)} are no events: the header speaks of a plan or a "
            "duration, or most cells have other text. Change that if it is a station"
        )


def _says_only_side(header: str) -> bool:
    return names.side_of(header) is not None and (
        names.subject(header) in names.SIDES or names.subject(header) in ("in", "out")
    )


def _case_column(frame: pd.DataFrame, options: ReadOptions) -> str:
    if options.case is not None:
        if (header := header_called(options.case, frame.columns)) is None:
            raise no_such_column(options.case, "--case", frame.columns)
        return header
    plain = [
        name
        for name, column in frame.items()
        if (kind_of(column) is None or is_numeric(column)) and column.notna().any()
    ]
    ranks = {str(name): ROLES["pid"].rank(str(name)) for name in plain}
    hinted = sorted(
        (name for name in ranks if ranks[name] is not None),
        key=lambda name: (fold(name) == "id", ranks[name]),
    )
    distinctive = [name for name in hinted if frame[name].nunique() >= 0.8 * len(frame)]
    if found := distinctive or hinted or [name for name in ranks if frame[name].is_unique]:
        return found[0]
    raise LogError(f"no column is known as the case; name it with --case ({listed(frame.columns)})")


def _date_column(frame: pd.DataFrame, free: list[str], options: ReadOptions) -> str | None:
    if options.date is not None:
        if (
            not (header := header_called(options.date, free))
            and kind_of_text(options.date) != "date"
        ):
            raise no_such_column(options.date, "--date", free)
        return header or options.date
    kinds = {header: kind_of(frame[header]) for header in free}
    dates = [header for header in free if kinds[header] == "date"]
    return dates[0] if len(dates) == 1 and "clock" in kinds.values() else None


def _station_columns(frame: pd.DataFrame, headers: list[str], numbers: bool) -> list[str]:
    """Those with times. Dates alone, or plain numbers, count only where there is nothing better."""
    kinds = {name: kind_of(frame[name]) for name in headers if names.tells_when(name)}
    timed = [name for name, kind in kinds.items() if kind in ("moment", "clock")]
    timed = [name for name in timed if not is_numeric(frame[name])] or timed
    dated = [name for name, kind in kinds.items() if kind == "date"]
    counted = [name for name, kind in kinds.items() if kind == "number" and numbers]
    days = [name for name in counted if is_count(frame[name], "excel")]
    return timed or dated or days or counted


def _stations(
    headers: list[str], options: ReadOptions
) -> tuple[pd.api.extensions.ExtensionArray, pd.api.extensions.ExtensionArray]:
    """Each header's station and lifecycle: `Oven Out Time` is the complete at `Oven`."""
    parts = [_words(header) for header in headers]
    ends = [word for words in parts if len(words) > 1 for word in (words[0][0], words[-1][0])]
    meant = lifecycle.meanings(
        [word for word in ends if len(word) > 1 or _flagged(word, options)], options
    )
    meant |= {
        word: side
        for word in ends
        if word.lower() in ("in", "out") and word not in meant and (side := names.side_of(word))
    }
    stations, steps = [], []
    for header, words in zip(headers, parts, strict=True):
        step = None
        if len(words) > 1 and (step := meant.get(words[-1][0])):
            words = words[:-1]
        elif len(words) > 1 and (step := meant.get(words[0][0])):
            words = words[1:]
        stations.append(header[words[0].start() : words[-1].end()] if words else header)
        steps.append(step)
    return pd.array(stations, dtype="str"), pd.array(steps, dtype="str")


def _flagged(word: str, options: ReadOptions) -> bool:
    return word.casefold() in map(str.casefold, (*options.start_word, *options.complete_word))


def _words(header: str) -> list[re.Match[str]]:
    """The words of a header, less any at either end that only say that it has times."""
    sides = "|".join(word for word in names.SIDES if not word.isascii() and word.isalpha())
    words = list(
        re.finditer(rf"{sides}|[^\W_]+?(?={sides}|[\W_]|$|(?<=[a-z\d])(?=[A-Z][a-z]))", header)
    )

    def is_filler(word: re.Match[str]) -> bool:
        return letters(word[0]) in names.TIME_WORDS or word[0].lower() in ("utc", "at")

    while len(words) > 1 and (is_filler(words[-1]) or is_filler(words[0])):
        words.pop(-1 if is_filler(words[-1]) else 0)
    return words
