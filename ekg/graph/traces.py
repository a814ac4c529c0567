"""The entities of a log, and the CORR and DF edges that follow from them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from pandas.api import types

from ekg.graph.columns import Series, cells
from ekg.model import COMPLETE, START
from ekg.table import ENTITY_COLUMNS, NO_TIME, PID_CERTAIN, Flags, Ints, to_microseconds

_LONGEST_NAME = 200


@dataclass(frozen=True)
class Traces:
    """Events are rows of an event table, and entities are rows of `entities`."""

    entities: pd.DataFrame
    """Columns `type` and `id`."""
    corr: pd.DataFrame
    """Columns `event` and `entity`; for an OCEL log also `qualifiers`."""
    follows: pd.DataFrame
    """Columns `source`, `target`, `entity` and `certain`. An entity's edges are in their order."""

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """The traces of several entity types over the same events, as one."""
        none = np.zeros(0, np.int64)
        entities = [pd.DataFrame({"type": [], "id": []}, dtype="str")]
        corr = [pd.DataFrame({"event": none, "entity": none})]
        follows = [_follows(none, none, none, none.astype(bool))]
        for part in parts:
            before = sum(map(len, entities))
            entities.append(part.entities)
            corr.append(part.corr.assign(entity=part.corr["entity"] + before))
            follows.append(part.follows.assign(entity=part.follows["entity"] + before))
        return cls(*(pd.concat(each, ignore_index=True) for each in (entities, corr, follows)))

    def renumbered(self, rows: Ints) -> Self:
        """The same traces in another table, which has event i in row `rows[i]`."""
        ends = {end: rows[self.follows[end]] for end in ("source", "target")}
        corr = self.corr.assign(event=rows[self.corr["event"]])
        return type(self)(self.entities, corr, self.follows.assign(**ends))


def by_time(events: pd.DataFrame, entity_type: str) -> Traces:
    """Traces in the order of time. Ties keep the table's order; an untimed event has no DF edge."""
    entities, event, entity = members(events, entity_type)
    time = to_microseconds(events["timestamp"])
    timed = time[event] != NO_TIME
    source, target, of = neighbours(event[timed], entity[timed], time[event[timed]])
    follows = _follows(source, target, of, time[source] < time[target])
    return Traces(entities, pd.DataFrame({"event": event, "entity": entity}), follows)


def of_run(events: pd.DataFrame, entity_type: str, follows: pd.DataFrame) -> Traces:
    """Traces in the order that a repair gave them; `follows` is from `Repair.follows`."""
    entities, event, entity = members(events, entity_type)
    entity_of = np.full(len(events), -1)
    entity_of[event] = entity
    edges = follows[follows["type"] == entity_type]
    source, target = (edges[end].to_numpy(np.int64) for end in ("source", "target"))
    follows = _follows(source, target, entity_of[source], edges["certain"].to_numpy(bool))
    return Traces(entities, pd.DataFrame({"event": event, "entity": entity}), follows)


def by_windows(events: pd.DataFrame, entity_type: str, order: list[Ints] | None = None) -> Traces:
    """Traces of a repaired file. It does not say which orders were proved, so the windows must.

    `order` has sort keys for the events, in place of their times.
    """
    entities, event, entity = members(events, entity_type)
    time, low, high = (to_microseconds(events[name]) for name in ("timestamp", "tmin", "tmax"))
    case = pd.factorize(events["pid"])[0] if "pid" in events else np.full(len(events), -1)
    timed = time[event] != NO_TIME
    placed, of = event[timed], entity[timed]
    keys = [key[placed] for key in order or ()]
    if order is None and entity_type != "pid":
        enters = np.ones(len(events), bool)
        if "lifecycle" in events:
            enters = (
                events["lifecycle"] != (COMPLETE if entity_type == "rid" else START)
            ).to_numpy()
        keys = _visit_order(placed, of, case[placed], time[placed], enters[placed])
    source, target, of = neighbours(placed, of, *keys)
    certain = (high[source] != NO_TIME) & (high[source] <= low[target])
    certain &= low[source] < high[target]
    certain |= (case[source] == case[target]) & (case[source] >= 0)
    for name in ("route_certain", PID_CERTAIN):
        if name in events and events[name].dtype.kind == "b":
            sure = events[name].to_numpy(bool, na_value=True)
            certain &= sure[source] & sure[target]
    corr = pd.DataFrame({"event": event, "entity": entity})
    return Traces(entities, corr, _follows(source, target, of, certain))


def df_names(entity_types: Sequence[str]) -> list[str]:
    """The relationship type for each entity type: safe to write bare in Cypher, and unique."""
    safe = {name: "DF_" + _identifier(name) for name in entity_types}
    names = {name: safe[name] for name in entity_types if safe[name] == f"DF_{name}"}
    taken = {*names.values(), *(f"DF_{name}" for name in ENTITY_COLUMNS)}
    for name in sorted(set(entity_types) - set(names)):
        names[name], number = safe[name], 1
        while names[name] in taken:
            number += 1
            names[name] = f"{safe[name]}_{number}"
        taken.add(names[name])
    return [names[name] for name in entity_types]


def _identifier(name: str) -> str:
    kept = "".join(c if f"_{c}".isidentifier() else " " for c in name[:_LONGEST_NAME])
    return re.sub(" +", "_", kept.strip())


def members(events: pd.DataFrame, entity_type: str) -> tuple[pd.DataFrame, Ints, Ints]:
    """The entities of one type, and for each CORR edge its event and its entity."""
    ids = events[entity_type].reset_index(drop=True)
    listed = not isinstance(ids.dtype, pd.StringDtype)
    ids = _as_text(ids.explode().dropna()) if listed else ids.dropna()
    entity, names = pd.factorize(ids)
    event = ids.index.to_numpy(np.int64)
    if listed:
        once = ~pd.Index(event * len(names) + entity).duplicated()
        event, entity = event[once], entity[once]
    return pd.DataFrame({"type": entity_type, "id": names}, dtype="str"), event, entity


def _as_text(ids: Series) -> Series:
    if types.infer_dtype(ids) == "string":
        return ids.astype("str")
    # pandas turns a column of whole numbers into floats as soon as one cell is empty.
    whole = [int(id) if isinstance(id, float) and id.is_integer() else id for id in cells(ids)]
    return pd.Series(list(map(str, whole)), ids.index, dtype="str")


def _visit_order(event: Ints, entity: Ints, case: Ints, time: Ints, enters: Flags) -> list[Ints]:
    """Sort keys under which, at equal times, a case leaves before the next one enters."""
    stays = (np.diff(event) == 1) & (np.diff(entity) == 0) & (np.diff(case) == 0) & enters[:-1]
    entered, left = time.copy(), time.copy()
    entered[1:][stays], left[:-1][stays] = time[:-1][stays], time[1:][stays]
    return [time, entered, left]


def neighbours(event: Ints, entity: Ints, *keys: Ints) -> tuple[Ints, Ints, Ints]:
    """Each event with the next of its entity, by these sort keys, and that entity."""
    order = np.lexsort((*reversed(keys), entity))
    event, entity = event[order], entity[order]
    together = entity[:-1] == entity[1:]
    return event[:-1][together], event[1:][together], entity[1:][together]


def _follows(source: Ints, target: Ints, entity: Ints, certain: object) -> pd.DataFrame:
    return pd.DataFrame({"source": source, "target": target, "entity": entity, "certain": certain})
