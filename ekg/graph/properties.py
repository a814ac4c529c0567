"""The properties of Event nodes. One set of nodes holds a log both as loaded and as repaired.

A node shows its row of the repaired table. Where that differs from the loaded row, the node keeps
the loaded value as `loaded_rid`, say, or has `filled_rid` if the cell was empty.
"""

import hashlib
import json
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel

from ekg.errors import LogError
from ekg.graph.columns import (
    Column,
    Kind,
    cells,
    describe,
    differs,
    joined,
    kind_of,
    restore,
    store,
)
from ekg.table import (
    LIKELY_COLUMNS,
    LOGGED_COLUMNS,
    LOGGED_PID,
    LOGGED_TIMESTAMP,
    PID_CERTAIN,
    ROUTE_PROBABILITY,
    TIMED,
    Ints,
    to_microseconds,
)

BOUNDED_BY = ("tmin_by", "tmax_by")

_REVISED = ("pid", "rid", "qid", "lifecycle", "timestamp")
_LOADED_KEYS = {"event_id": "EventID", "activity": "Activity"} | {name: name for name in _REVISED}
_ADDED = ("observed", "route_certain", "tmin", "tmax", TIMED, *LOGGED_COLUMNS.values())
# A log may have columns of these names too.
_SOMETIMES_ADDED = (
    *("station", "carrier", *LIKELY_COLUMNS, ROUTE_PROBABILITY),
    *(PID_CERTAIN, LOGGED_PID, LOGGED_TIMESTAMP),
)
_REPAIRED_KEYS = _LOADED_KEYS | {name: name for name in _ADDED}
_RESERVED = {"Log", "position", "row", "run", "step", *BOUNDED_BY, *_REPAIRED_KEYS.values()} | {
    f"{prefix}_{name}" for prefix in ("loaded", "filled") for name in _REVISED
}


class Tables(BaseModel, frozen=True):
    """Which property holds which column of a log."""

    index: Column
    loaded: list[Column]
    repaired: list[Column] = []
    former: list[str] = []
    """While a repair is being written: the properties that only the one before it gave."""

    @classmethod
    def of(cls, log: pd.DataFrame) -> Self:
        """The tables of a log that is not repaired."""
        index = Column.of(log.index.to_flat_index().to_series(name="row"), "row")
        return cls(index=index, loaded=describe(log, _LOADED_KEYS, _RESERVED))

    def with_columns_of(self, log: pd.DataFrame) -> Self:
        """The tables once the events of `log` are added. An empty column changes no type."""
        own = _LOADED_KEYS | {str(each.name): each.key for each in self.loaded}
        log = log[[name for name in log if str(name) not in own or log[name].notna().any()]]
        taken = {*_RESERVED, *(each.key for each in self.repaired)}
        return self.joined(Tables(index=self.of(log).index, loaded=describe(log, own, taken)))

    def joined(self, other: "Tables") -> Self:
        """The tables of a log that has the events of both."""
        parts = {
            "loaded": joined(self.loaded, other.loaded),
            "index": self.index.joined(other.index),
        }
        return self.model_copy(update=parts | {"repaired": joined(self.repaired, other.repaired)})

    def fit(self, other: "Tables") -> bool:
        """Whether each column that both have is in the same property."""
        tables = [(self.loaded, other.loaded), (self.repaired, other.repaired)]
        return all(
            a.key == b.key for one, two in tables for a in one for b in two if a.name == b.name
        )

    def with_repair(self, log: pd.DataFrame, repaired: pd.DataFrame, in_part: bool = False) -> Self:
        """The tables once `log` has this repair. With `in_part`, the rest keeps the one it has.

        A column that the repair only carries along stays in the property that it has. One that it
        fills anew, such as a log's own `station`, gets a second property.
        """
        if taken := self._taken_from_us():
            raise LogError(
                f"the log has a column {taken[0]!r}, a name that a repair now needs; "
                "export it with --original, and load that file with --replace"
            )
        position = pd.Index(log["event_id"]).get_indexer(pd.Index(repaired["event_id"]))
        keys = {str(each.name): each.key for each in self.repaired if in_part}
        carried = {
            each.name: each
            for each in self.loaded
            if each.name not in _REPAIRED_KEYS
            and keys.get(str(each.name), each.key) == each.key
            and _is_carried(each, log, repaired, position)
        }
        loaded = {each.key for each in self.loaded}
        own = _REPAIRED_KEYS | {name: key for name, key in keys.items() if key not in loaded}
        own |= {str(name): each.key for name, each in carried.items()}
        columns = [
            each.model_copy(update={"kind": carried[each.name].kind})
            if each.name in carried
            else each
            for each in describe(repaired, own, _RESERVED | loaded)
        ]
        return self.model_copy(update={"repaired": columns, "former": []})

    def replacing(self, old: "Tables") -> Self:
        """These tables while they are written over others, whose properties may still be about."""
        return self.model_copy(update={"former": sorted(old.kinds().keys() - self.kinds().keys())})

    def loaded_properties(self, log: pd.DataFrame) -> pd.DataFrame:
        """One row of properties for each event of a log that is not repaired."""
        return store(log, [each for each in self.loaded if each.name in log]).assign(
            observed=pd.array(np.ones(len(log), bool), "boolean"),
            position=pd.array(np.arange(len(log)), "Int64"),
            row=self.index.store(log.index.to_flat_index().to_series()),
        )

    def repaired_properties(self, observed: pd.DataFrame, repaired: pd.DataFrame) -> pd.DataFrame:
        """One row of properties for each row of a repaired table.

        `observed` has those of the events as they were loaded.
        """
        position = pd.Index(observed["EventID"]).get_indexer(pd.Index(repaired["event_id"]))
        keys = ["position", "row", *(each.key for each in self.loaded)]
        loaded = observed[keys].reset_index(drop=True).reindex(position).reset_index(drop=True)
        seen = position >= 0
        properties = store(repaired, self.repaired)
        for key in map(str, loaded):
            if key not in properties:
                properties[key] = loaded[key]
            elif key in _REVISED:
                revised = seen & differs(loaded[key], properties[key])
                filled = pd.Series(revised, dtype="boolean") & loaded[key].isna()
                properties[f"loaded_{key}"] = loaded[key].where(revised)
                properties[f"filled_{key}"] = filled.where(filled)
            elif key not in _RESERVED:
                properties[key] = loaded[key].where(seen, properties[key])
        return properties.assign(**_places(repaired))

    def loaded_kinds(self) -> dict[str, Kind]:
        """The properties that `loaded_table` needs."""
        kinds: dict[str, Kind] = {"position": "integer", "row": self.index.kind}
        for column in self.loaded:
            kinds[column.key] = column.kind
            if column.key in self._revised():
                kinds |= {f"loaded_{column.key}": column.kind, f"filled_{column.key}": "flag"}
        return kinds

    def repaired_kinds(self) -> dict[str, Kind]:
        """The properties that `repaired_table` needs."""
        return {"run": "integer", "step": "integer", **{c.key: c.kind for c in self.repaired}}

    def kinds(self) -> dict[str, Kind]:
        """Every property that an event may have, even after a repair that was cut short."""
        if not self.repaired:
            return {"observed": "flag", **self.loaded_kinds()}
        kinds: dict[str, Kind] = {TIMED: "flag", **dict.fromkeys(BOUNDED_BY, "text")}
        kinds |= dict.fromkeys([*LOGGED_COLUMNS.values(), *self.former], "cells")
        return kinds | self.repaired_kinds() | self.loaded_kinds()

    def as_loaded(self, properties: pd.DataFrame) -> pd.DataFrame:
        """The observed events, in the order and with the values with which they were loaded."""
        observed = properties[properties["position"].notna()].sort_values("position")
        for key in self._revised():
            loaded, shown = observed[f"loaded_{key}"], observed[key]
            observed[key] = shown.where(observed[f"filled_{key}"].isna()).where(
                loaded.isna(), loaded
            )
        return observed

    def loaded_table(self, observed: pd.DataFrame) -> pd.DataFrame:
        """The event table as it was loaded. `observed` is from `as_loaded`."""
        table = restore(observed, self.loaded)
        return table.set_axis(pd.Index(self.index.restore(observed["row"])).rename(None))

    def repaired_table(self, properties: pd.DataFrame) -> pd.DataFrame:
        """The repaired table, from the properties of its events in any order."""
        # An append may have added a column that the events before it have no value for.
        usual: dict[str | int, Any] = {
            TIMED: properties["observed"],
            PID_CERTAIN: True,
            ROUTE_PROBABILITY: 1.0,
        }
        loaded = {each.key for each in self.loaded}
        filled = {
            each.key: properties[each.key].fillna(usual[each.name])
            for each in self.repaired
            if each.name in usual and each.key not in loaded
        }
        return restore(properties.assign(**filled).sort_values(["run", "step"]), self.repaired)

    def _revised(self) -> list[str]:
        """The loaded properties that a repair may have changed."""
        keys = {each.key for each in self.loaded} if self.repaired else set()
        return [
            key for key in _REVISED if key in keys and not {f"loaded_{key}", f"filled_{key}"} & keys
        ]

    def _taken_from_us(self) -> list[str]:
        """Format 1 left some names to the log's own columns that are reserved now."""
        ours = _RESERVED - set(_LOADED_KEYS.values())
        return [each.key for each in self.loaded if each.key in ours]


def _is_carried(column: Column, log: pd.DataFrame, repaired: pd.DataFrame, position: Ints) -> bool:
    if column.name not in repaired:
        return False
    if column.name not in _SOMETIMES_ADDED:
        return True
    before, after = log[column.name].take(position[position >= 0]), repaired[column.name]
    return kind_of(after) == column.kind and not (
        differs(column.store(before), column.store(after[position >= 0])).any()
    )


def _places(repaired: pd.DataFrame) -> dict[str, pd.arrays.IntegerArray]:
    """Each row's run of rows of one case, and its step in it. Both survive changes elsewhere."""
    rows = np.arange(len(repaired))
    case = pd.factorize(repaired["pid"])[0] if "pid" in repaired else np.zeros_like(rows)
    begins = np.diff(case, prepend=-2) != 0
    run = np.cumsum(begins) - 1
    return {"run": pd.array(run, "Int64"), "step": pd.array(rows - rows[begins][run], "Int64")}


def skew_of(properties: pd.DataFrame) -> int:
    """By how many µs at most the times of these events differ from those that were loaded."""
    if "loaded_timestamp" not in properties or properties["loaded_timestamp"].dtype.kind != "M":
        return 0
    moved = properties[["timestamp", "loaded_timestamp"]].dropna()
    shown, loaded = (to_microseconds(moved[key]) for key in moved)
    return int(np.abs(shown - loaded).max(initial=0))


def fingerprint(*tables: pd.DataFrame, after: str | None = None) -> str:
    """A digest of tables of stored properties: equal only if their names and values are.

    `after` is the digest of what came before them.
    """
    digest = hashlib.sha256((after or "").encode())
    for table in tables:
        for key, values in table.items():
            digest.update(json.dumps([key, len(values)]).encode())
            if values.dtype.kind == "M":
                digest.update(to_microseconds(values).astype("<i8").tobytes())
            else:
                digest.update(json.dumps(cells(values), default=str).encode())
    return digest.hexdigest()
