"""An event table as OCEL records. Each entity is an object, and the other columns are values."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.attributes import Kind, kind_of
from ekg.loaders.headers import distinct
from ekg.loaders.id_lists import holds_lists, ids_in
from ekg.loaders.objects import Objects
from ekg.loaders.ocel.records import BEGINNING, OWN_ID, Link, Ocel, Record, Types, Value
from ekg.loaders.ocel.to_table import Key
from ekg.loaders.texts import as_text
from ekg.progress import task
from ekg.table import ENTITY_COLUMNS

_ROWS_AT_ONCE = 20_000
_CORE = ("event_id", "activity", "timestamp")
_QUALIFIERS = {"pid": "case", "rid": "resource", "qid": "queue"}


def ocel_of(events: pd.DataFrame) -> Ocel:
    """An event table as OCEL's events, objects and their types. Each event needs a time."""
    if (untimed := events["timestamp"].isna()).any():
        event = events["event_id"][untimed].iloc[0]
        raise LogError(f"OCEL needs a time for each event, and {event!r} has none; use CSV or XES")
    named = dict.fromkeys([*ENTITY_COLUMNS, *events.attrs.get("entities", ())])
    entities = [name for name in named if name in events]
    kinds = {
        name: kind_of(events[name]) for name in events.columns if name not in (*entities, *_CORE)
    }
    extras: Objects | None = events.attrs.get("objects")
    objects = _objects(events, entities, extras)
    return Ocel(
        object_types=_object_types(objects),
        event_types=_event_types(events, kinds),
        objects=list(objects.values()),
        events=_events(events, entities, kinds, objects, extras),
    )


def _objects(
    events: pd.DataFrame, entities: list[str], extras: Objects | None
) -> dict[Key, Record]:
    keys: list[Key] = list(_rows(extras.objects, "type", "id")) if extras else []
    for name in entities:
        column = events[name]
        cells = column if holds_lists(column) else column.unique()
        keys += [(name, own) for cell in cells for own in ids_in(cell)]
    objects = _with_distinct_ids(list(dict.fromkeys(keys)))
    if extras:
        _add_values(objects, extras.attributes)
        columns = ("source_type", "source_id", "target_type", "target_id", "qualifier")
        for kind, own, to_kind, to, qualifier in _rows(extras.object_links, *columns):
            objects[kind, own].links.append(Link(objects[to_kind, to].id, qualifier or ""))
    return objects


def _with_distinct_ids(keys: list[Key]) -> dict[Key, Record]:
    """Where case 1 meets station 1, the ids of both types get their type in front."""
    uses = Counter(own for _, own in keys)
    clashing = {kind for kind, own in keys if uses[own] > 1}
    ids = distinct(f"{kind}:{own}" if kind in clashing else own for kind, own in keys)
    return {
        (kind, own): Record(
            name, kind, values=[] if name == own else [Value(OWN_ID, own, "string", BEGINNING)]
        )
        for (kind, own), name in zip(keys, ids, strict=True)
    }


def _add_values(objects: dict[Key, Record], attributes: pd.DataFrame) -> None:
    by_time = attributes.sort_values("time", kind="stable", na_position="first")
    for _, same in by_time.groupby(["type", "name"], sort=False):
        kind = kind_of(same["value"])
        for of, own, name, time, text in _rows(same, "type", "id", "name", "time", "value"):
            if text is not None:
                objects[of, own].values.append(Value(name, text, kind, time or BEGINNING))


def _object_types(objects: dict[Key, Record]) -> Types:
    types: Types = defaultdict(dict)
    for record in objects.values():
        types[record.type].update({value.name: value.kind for value in record.values})
    return types


def _event_types(events: pd.DataFrame, kinds: dict[str, Kind]) -> Types:
    types: Types = {activity: {} for activity in events["activity"].unique()}
    for name, kind in kinds.items():
        for activity in events["activity"][events[name].notna().to_numpy()].unique():
            types[activity][name] = kind
    return types


def _events(
    events: pd.DataFrame,
    entities: list[str],
    kinds: dict[str, Kind],
    objects: dict[Key, Record],
    extras: Objects | None,
) -> Iterator[Record]:
    qualifiers = _qualifiers(extras)
    with task("Writing", len(events)) as advance:
        for first in range(0, len(events), _ROWS_AT_ONCE):
            rows = events.iloc[first : first + _ROWS_AT_ONCE]
            records = [Record(*core) for core in _rows(rows, *_CORE)]
            for name, kind in kinds.items():
                for record, (text,) in zip(records, _rows(rows, name), strict=True):
                    if text is not None:
                        record.values.append(Value(name, text, kind))
            for name in entities:
                usual = [_QUALIFIERS.get(name, "")]
                for record, cell in zip(records, rows[name].tolist(), strict=True):
                    record.links += [
                        Link(objects[name, own].id, qualifier)
                        for own in ids_in(cell)
                        for qualifier in qualifiers.get((record.id, name, own), usual)
                    ]
            yield from records
            advance(len(rows))


def _qualifiers(extras: Objects | None) -> dict[tuple[str, str, str], list[str]]:
    qualifiers = defaultdict(list)
    if extras:
        columns = ("event_id", "type", "id", "qualifier")
        for event, kind, own, qualifier in _rows(extras.event_links, *columns):
            qualifiers[event, kind, own].append(qualifier or "")
    return qualifiers


def _rows(table: pd.DataFrame, *columns: str) -> Iterator[Any]:
    return zip(*(as_text(table[name]).to_pylist() for name in columns), strict=True)
