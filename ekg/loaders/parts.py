"""Several files, or sheets, as one log. A row that overlapping parts repeat counts once."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.loaders.headers import fold
from ekg.loaders.id_lists import read_ids
from ekg.loaders.objects import Objects
from ekg.loaders.options import ROWS_A_PART, ReadOptions
from ekg.loaders.texts import as_text, to_series
from ekg.loaders.times import looks_like_dates
from ekg.table import Flags, Ints, is_repaired

_IDENTITY = ("pid", "activity", "lifecycle", "timestamp")


class Part(NamedTuple):
    """The rows of one file, or of one sheet of it."""

    file: str
    frame: pd.DataFrame
    sheet: str | None = None
    doubtful: bool = False  # a sheet that may be another log, and not more of this one

    @property
    def name(self) -> str:
        """What a message calls it."""
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"


def stacked(parts: list[Part], options: ReadOptions) -> list[pd.DataFrame]:
    """One frame for each set of columns, so that what a single part leaves open is decided for all.

    Each row's label tells its part: see `ReadOptions.located`.
    """
    alike: dict[object, list[pd.DataFrame]] = {}
    filled = [(n, part.frame) for n, part in enumerate(parts, 1) if len(part.frame)]
    for number, frame in filled or [(1, parts[0].frame)]:
        kinds = frozenset((fold(str(name)), str(dtype)) for name, dtype in frame.dtypes.items())
        apart = "objects" in frame.attrs or len(kinds) < len(frame.columns)
        frames = alike.setdefault(number if apart else kinds, [])
        if frames:
            headers = {fold(name): name for name in frames[0].columns}
            frame = frame.set_axis([headers[fold(name)] for name in frame.columns], axis="columns")
        frames.append(frame.set_axis(frame.index + number * ROWS_A_PART))
    stacks = []
    for frames in alike.values():
        stack = pd.concat(frames)
        stack.attrs = frames[0].attrs
        stacks.append(_once(stack, list(stack.columns), options))
    return stacks


def merged(tables: list[pd.DataFrame], parts: list[Part], options: ReadOptions) -> pd.DataFrame:
    """The events of all parts in one table, with the rows numbered as in their own part."""
    _check_alike(tables, options)
    events = _joined(tables)
    shared = [name for name in events.columns if all(name in table for table in tables)]
    events = _once(events, [name for name in shared if not _is_of_export(events[name])], options)
    _check_sheets(events, parts)
    _warn_of_near_repeats(events, options)
    return events


def _part(table: "pd.DataFrame | pd.Series[Any]") -> Ints:
    return np.asarray(table.index // ROWS_A_PART - 1)


def _check_alike(tables: list[pd.DataFrame], options: ReadOptions) -> None:
    facts = {
        options.parts[_part(table)[0]]: {
            "is repaired": is_repaired(table),
            "has a case id": "pid" in table,
        }
        for table in tables
        if len(table)
    }
    for what in ("is repaired", "has a case id"):
        names = {holds[what]: name for name, holds in facts.items()}
        if len(names) > 1:
            raise LogError(f"{names[True]} {what} and {names[False]} not, so they are not one log")


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    if len(tables) == 1:
        return tables[0]
    events = pd.concat(tables)
    entities = list(dict.fromkeys(name for table in tables for name in table.attrs["entities"]))
    for name in events.columns[events.dtypes == "object"]:
        if name in entities:
            events[name] = read_ids(events[name], "none")
        elif len({str(table[name].dtype) for table in tables if name in table}) > 1:
            events[name] = to_series(as_text(events[name]), events.index)
    events.attrs = {**tables[0].attrs, "entities": entities}
    if objects := [table.attrs["objects"] for table in tables if "objects" in table.attrs]:
        events.attrs["objects"] = _all_objects(objects)
    return events.sort_index(kind="stable")


def _all_objects(objects: list[Objects]) -> Objects:
    tables = {key: pd.concat(vars(each)[key] for each in objects) for key in vars(objects[0])}
    once = {key: table.drop_duplicates(ignore_index=True) for key, table in tables.items()}
    return replace(objects[0], **once)


def _is_of_export(column: "pd.Series[Any]") -> bool:
    """Whether it is the time of the export, or a row number that starts again in each part."""
    if column.name in _IDENTITY or column.dtype == object or column.hasnans:
        return False
    rows = column[~column.index.duplicated()]
    by_part = rows.groupby(_part(rows))
    if looks_like_dates(rows):
        return bool((by_part.nunique() == 1).all())
    digits = rows.astype("str").str.replace(r"_[sc]$", "", regex=True)
    if not digits.str.fullmatch(r"\d{1,15}").all():
        return False
    numbers = digits.astype(np.int64)
    # Counted from the top of its part, such a column is the row's label less a constant.
    offsets = numbers - numbers.index % ROWS_A_PART
    return bool(numbers.min() <= 1 < len(rows) and offsets.nunique() == 1)


def _keys(table: pd.DataFrame, columns: list[str]) -> Ints:
    """Equal numbers for the rows that are equal in these columns."""
    keys = np.zeros(len(table), np.int64)
    for name in columns:
        column = table[name]
        codes, values = pd.factorize(column.map(repr) if column.dtype == object else column)
        keys = pd.factorize(keys * (len(values) + 1) + codes + 1)[0]
    return keys


def _repeats(table: pd.DataFrame, columns: list[str]) -> Flags:
    """The rows that an earlier part has too. A row that one part has twice counts twice."""
    keys = pd.Series(_keys(table, columns))
    turn = keys.groupby([keys.to_numpy(), _part(table)]).cumcount()
    return np.asarray((keys * len(table) + turn).duplicated(), bool)


def _once(table: pd.DataFrame, columns: list[str], options: ReadOptions) -> pd.DataFrame:
    if not (again := _repeats(table, columns)).any():
        return table
    options.note(
        f"{table.index[again].nunique():,} rows are in an earlier file or sheet too, and count "
        f"once; the first is row {table.index[again][0]}"
    )
    return table[~again]


def _warn_of_near_repeats(events: pd.DataFrame, options: ReadOptions) -> None:
    if "pid" not in events:
        return
    known = events.dropna(subset=["pid", "timestamp"])
    if (again := _repeats(known, [name for name in _IDENTITY if name in known])).any():
        options.warn(
            f"row {known.index[again][0]} has the case, activity and time of a row in an earlier "
            f"file or sheet, but differs in another column; such rows ({again.sum():,}) are kept"
        )


def _check_sheets(events: pd.DataFrame, parts: list[Part]) -> None:
    """Sheets with headers of their own are one log only if their times follow one another."""
    spans = events["timestamp"].groupby(_part(events)).agg(["min", "max"])
    for file in dict.fromkeys(part.file for part in parts if part.doubtful):
        own = [number for number, part in enumerate(parts) if part.file == file]
        ordered = spans[spans.index.isin(own)].sort_values(["min", "max"]).to_numpy()
        if not all(a[1] <= b[0] and a[0] < b[1] for a, b in pairwise(ordered)):
            sheets = " or ".join(repr(parts[number].sheet) for number in own)
            raise LogError(
                f"the log may be on sheet {sheets}; choose one with --sheet, "
                "or give --sheet '*' if they are all one log"
            )
