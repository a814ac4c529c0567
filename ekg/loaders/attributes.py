"""Typed attributes, as XES and OCEL have them: any event may have any key, its value as text."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.errors import LogError
from ekg.loaders.limits import check_shape
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import TEXT, blank_as_missing, to_series
from ekg.loaders.times import read_times

Kind = Literal["string", "integer", "float", "boolean", "time"]

_KIND_NAMES: dict[Kind, str] = {
    "integer": "int integer bigint long",
    "float": "float double real",
    "boolean": "bool boolean",
    "time": "date time datetime timestamp",
}
_KINDS = {name: kind for kind, names in _KIND_NAMES.items() for name in names.split()}
_PANDAS_KINDS: dict[str, Kind] = {
    "integer": "integer",
    "floating": "float",
    "mixed-integer-float": "float",
    "boolean": "boolean",
    "datetime64": "time",
    "datetime": "time",
}


def kind_called(name: object) -> Kind:
    """The kind of value that a file's name for a type stands for; text if it is unknown."""
    return _KINDS.get(str(name).lower(), "string")


def kind_of(column: "pd.Series[Any]") -> Kind:
    """The kind of value as which a column is written."""
    return _PANDAS_KINDS.get(pd.api.types.infer_dtype(column), "string")


def typed(text: "pd.Series[str]", kinds: Iterable[Kind], options: ReadOptions) -> "pd.Series[Any]":
    """The column in its declared type. It stays text if types differ or a value does not fit."""
    declared, values = set(kinds), pa.array(text)
    with suppress(pa.ArrowInvalid, LogError):
        if declared == {"time"}:
            return read_times(text, ReadOptions(options.source, timezone=options.timezone))
        if declared == {"integer"}:
            return _series(values.cast(pa.int64()), "Int64", text)
        if declared == {"boolean"}:
            return _series(values.cast(pa.bool_()), "boolean", text)
        if declared and declared <= {"integer", "float"}:
            return _series(values.cast(pa.float64()), "float64", text)
    return text


def _series(values: pa.Array, with_gaps: Any, like: "pd.Series[str]") -> "pd.Series[Any]":
    if values.null_count and with_gaps != "float64":
        return pd.Series(values.to_pylist(), like.index, with_gaps)
    return pd.Series(values.to_numpy(zero_copy_only=False), like.index)


@dataclass(slots=True)
class _Column:
    rows: list[int] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    kinds: set[Kind] = field(default_factory=set)
    packed: list[tuple[pa.Array, pa.Array]] = field(default_factory=list)

    def pack(self) -> None:
        """Python's strings take several times the memory of Arrow's."""
        self.packed.append((pa.array(self.rows, pa.int64()), pa.array(self.values, TEXT)))
        self.rows, self.values = [], []

    def spread(self, length: int) -> pa.Array:
        self.pack()
        rows, values = (pa.concat_arrays(parts) for parts in zip(*self.packed, strict=True))
        places = np.full(length, -1)
        places[rows.to_numpy()] = np.arange(len(rows))
        return blank_as_missing(pc.take(values, pa.array(places, mask=places < 0)))


class Attributes:
    """Collects values row by row, and turns them into columns."""

    def __init__(self) -> None:
        self._columns: defaultdict[str, _Column] = defaultdict(_Column)

    def add(self, row: int, key: str, value: str, kind: Kind) -> None:
        """Record one row's value for a key."""
        column = self._columns[key]
        if not column.rows:
            check_shape(row, len(self._columns))
        column.rows.append(row)
        column.values.append(value)
        column.kinds.add(kind)
        if len(column.rows) == 50_000:
            column.pack()

    def rows_with(self, key: str) -> list[int]:
        """The rows that have a value for this key."""
        column = self._columns.get(key, _Column())
        return [row for rows, _ in column.packed for row in rows.to_pylist()] + column.rows

    def to_frame(self, length: int, options: ReadOptions, as_text: Iterable[str]) -> pd.DataFrame:
        """Rows count from 1. The keys in `as_text` are left for the caller to interpret."""
        check_shape(length, len(self._columns))
        index, untyped = pd.RangeIndex(1, length + 1), set(as_text)
        columns = {}
        for key, column in self._columns.items():
            text = to_series(column.spread(length), index).rename(key)
            columns[key] = text if key in untyped else typed(text, column.kinds, options)
        return pd.DataFrame(columns, index, copy=False)
