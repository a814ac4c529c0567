"""A table's columns as properties of nodes, and back again with their names and dtypes."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any, Literal, TypeAlias

import neo4j
import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types
from pydantic import BaseModel

from ekg.durations import SECOND
from ekg.table import NO_TIME, TIME_DTYPE, Flags, from_microseconds, to_microseconds

Series: TypeAlias = "pd.Series[Any]"

# How a column is stored. "cells" holds lists or a mix of types, each cell as it is. What Neo4j
# has no type for becomes text: "json" for nested values, "spelled" for what pandas reads back.
Kind = Literal["text", "integer", "float", "flag", "time", "cells", "json", "spelled"]

_DTYPES: dict[Kind, Any] = {
    "text": "str",
    "integer": "Int64",
    "float": "float64",
    "flag": "boolean",
    "cells": object,
    "json": "str",
    "spelled": "str",
}


class Column(BaseModel, frozen=True):
    """How one column of a table is stored, and what it takes to restore it."""

    name: str | int
    key: str
    """The property that holds it."""
    kind: Kind
    dtype: str
    categories: list[Any] | None = None
    ordered: bool = False

    @classmethod
    def of(cls, values: Series, key: str, kind: Kind | None = None) -> "Column":
        """The column for these values, stored in the property `key`."""
        categorical = isinstance(values.dtype, pd.CategoricalDtype)
        categories = values.cat.categories.tolist() if categorical else None
        return cls(
            name=values.name if isinstance(values.name, int) else str(values.name),
            key=key,
            kind=kind or kind_of(values),
            dtype=str(values.dtype),
            categories=categories if all(map(_is_simple, categories or ())) else None,
            ordered=categorical and bool(values.cat.ordered),
        )

    def joined(self, other: "Column") -> "Column":
        """This column, so that it also holds what the other has stored."""
        if (self.kind, self.dtype, self.categories) == (other.kind, other.dtype, other.categories):
            return self
        kind: Kind = self.kind
        if other.kind != kind:
            kind = "float" if {kind, other.kind} == {"integer", "float"} else "cells"
        dtype = TIME_DTYPE if kind == "time" else str(types.pandas_dtype(_DTYPES[kind]))
        return Column(name=self.name, key=self.key, kind=kind, dtype=dtype)

    def store(self, values: Series) -> Series:
        """The values as Neo4j will hold them."""
        values = _uncategorised(values).reset_index(drop=True)
        if self.kind == "time":
            return pd.to_datetime(values, utc=True).dt.as_unit("us")
        if self.kind == "cells":
            return typed([_plain(cell) for cell in cells(values)], "cells")
        if self.kind == "json":
            return typed([None if cell is None else _json(cell) for cell in cells(values)], "json")
        stored: Series = values.astype(_DTYPES[self.kind])
        return stored

    def restore(self, values: Series) -> Series:
        """The inverse of `store`."""
        if self.kind == "json":
            values = typed([cell and json.loads(cell) for cell in cells(values)], "cells")
        if self.dtype == "object":
            return typed(cells(values), "cells")
        if self.dtype == "category":
            return values.astype(pd.CategoricalDtype(self.categories, self.ordered))
        try:
            dtype = types.pandas_dtype(self.dtype)
            if self.kind == "time" and isinstance(dtype, np.dtype):
                values = values.dt.tz_localize(None)
            return values.astype(dtype)
        except (TypeError, ValueError, NotImplementedError):
            return values  # pandas cannot make every dtype from its name


def describe(table: pd.DataFrame, own: Mapping[str, str], taken: Collection[str]) -> list[Column]:
    """The columns of a table. Those in `own` get that key, the others one that is not taken."""
    names = [str(name) for name in table.columns]
    keys = free_keys([name for name in names if name not in own], {*taken, *own.values()})
    return [
        Column.of(values, own.get(str(name)) or keys[str(name)]) for name, values in table.items()
    ]


def joined(old: Sequence[Column], new: Sequence[Column]) -> list[Column]:
    """The columns of a table that has the rows of two others."""
    added = {each.name: each for each in new}
    return [*(each.joined(added.pop(each.name, each)) for each in old), *added.values()]


def free_keys(names: Sequence[str], taken: Collection[str]) -> dict[str, str]:
    """A property for each name: the name itself if it can be, else with underscores added."""
    keys = {name: name for name in names if name and "\0" not in name and name not in taken}
    for name in names:
        if name not in keys:
            key = name.replace("\0", "") + "_"
            while key in taken or key in keys.values():
                key += "_"
            keys[name] = key
    return keys


def store(table: pd.DataFrame, columns: Iterable[Column]) -> pd.DataFrame:
    """These columns of a table as Neo4j will hold them, each named by its property."""
    stored = {column.key: column.store(table[column.name]) for column in columns}
    return pd.DataFrame(stored, index=pd.RangeIndex(len(table)), copy=False)


def restore(properties: pd.DataFrame, columns: Iterable[Column]) -> pd.DataFrame:
    """The inverse of `store`."""
    properties = properties.reset_index(drop=True)
    restored = {column.name: column.restore(properties[column.key]) for column in columns}
    return pd.DataFrame(restored, index=properties.index, copy=False)


def kind_of(values: Series) -> Kind:
    """The way of storing that keeps these values best."""
    values = _uncategorised(values)
    dtype = values.dtype
    if types.is_object_dtype(dtype) or (dtype.kind == "O" and isinstance(dtype, pd.ArrowDtype)):
        return "cells" if all(map(_fits_a_property, map(_plain, cells(values)))) else "json"
    if isinstance(dtype, pd.StringDtype) or dtype.kind == "U":
        return "text"
    if dtype.kind == "M" and not values.dt.nanosecond.any():
        return "time"
    if dtype.kind == "i" or (dtype.kind == "u" and not (values >= 2**63).any()):
        return "integer"
    return "float" if dtype.kind == "f" else "flag" if dtype.kind == "b" else "spelled"


def cells(values: Series) -> list[Any]:
    """Python's own values, with None for a missing one."""
    found = values.to_numpy(object, copy=True)
    found[values.isna().to_numpy()] = None
    listed: list[Any] = found.tolist()
    return listed


def sent(values: Series) -> Any:
    """Stored values as a parameter. Times go as numbers, which is far quicker than datetimes."""
    if values.dtype.kind != "M":
        return cells(values)
    seconds, rest = np.divmod(to_microseconds(values), SECOND)
    known = np.where(values.isna(), np.array(None), seconds)
    return {"seconds": known.tolist(), "nanos": (rest * 1000).tolist()}


def as_parameters(properties: pd.DataFrame) -> dict[str, Any]:
    """`others`, a map for each row, and `times`, a column for each property that is a time."""
    times = {key: sent(values) for key, values in properties.items() if values.dtype.kind == "M"}
    others = {key: sent(values) for key, values in properties.items() if key not in times}
    rows = zip(*others.values(), strict=True) if others else [()] * len(properties)
    return {"others": [dict(zip(others, row, strict=True)) for row in rows], "times": times}


def asking_for(kinds: Mapping[str, Kind]) -> dict[str, list[str]]:
    """The parameters with which a statement reads these properties."""
    times = [key for key, kind in kinds.items() if kind == "time"]
    return {"others": [key for key in kinds if key not in times], "times": times}


def from_page(page: neo4j.Record, kinds: Mapping[str, Kind]) -> pd.DataFrame:
    """The answer to `asking_for`, with the nodes' element ids as its index."""
    properties = {
        key: typed(values, kinds[key])
        for part, keys in asking_for(kinds).items()
        for key, values in zip(keys, page[part], strict=True)
    }
    return pd.DataFrame(properties, copy=False).set_axis(pd.Index(page["nodes"], dtype="str"))


def typed(values: Sequence[Any], kind: Kind) -> Series:
    """A stored column from the values that a statement returns; its times are microseconds."""
    if kind == "time":
        times = np.array([NO_TIME if time is None else time for time in values], np.int64)
        return pd.Series(from_microseconds(times))
    if kind == "cells":
        native = (cell.to_native() if hasattr(cell, "to_native") else cell for cell in values)
        return pd.Series(np.fromiter(native, object, len(values)), dtype=object)
    series: Series = pd.Series(values, dtype=_DTYPES[kind])
    return series


def differs(one: Series, other: Series) -> Flags:
    """Where two stored columns disagree. Two missing values agree."""
    if one.dtype != other.dtype or types.is_object_dtype(one.dtype):
        return np.array([a != b for a, b in zip(cells(one), cells(other), strict=True)], bool)
    equal = pd.Series(one.array == other.array, dtype="boolean").to_numpy(bool, na_value=False)
    unequal: Flags = ~(equal | (one.isna().to_numpy() & other.isna().to_numpy()))
    return unequal


def in_one_piece(table: pd.DataFrame) -> pd.DataFrame:
    """Arrow joins all the chunks of a column each time that some rows are taken from it."""
    joined = {
        str(name): pd.array(pa.table({"text": values})["text"].combine_chunks(), dtype="str")
        for name, values in table.items()
        if values.dtype == "str"
    }
    return table.assign(**joined)


def _uncategorised(values: Series) -> Series:
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    categories = pd.Series(values.cat.categories).convert_dtypes()
    return pd.Series(categories.array.take(values.cat.codes.to_numpy(), allow_fill=True))


def _plain(cell: Any) -> Any:
    if isinstance(cell, np.ndarray | np.generic):
        return cell.tolist()
    return [_plain(each) for each in cell] if isinstance(cell, list | tuple) else cell


def _is_simple(cell: object) -> bool:
    return isinstance(cell, str | float) or (isinstance(cell, int) and abs(cell) < 2**63)


def _fits_a_property(cell: object) -> bool:
    if isinstance(cell, list):
        return all(map(_is_simple, cell)) and len(set(map(type, cell))) <= 1
    return cell is None or _is_simple(cell) or type(cell) in (date, datetime, pd.Timestamp)


def _json(cell: object) -> str:
    return json.dumps(_plain(cell), ensure_ascii=False, default=str, skipkeys=True)
