"""OCEL records to a frame, with one column for each object type and the rest in its attrs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.loaders import objects as schema
from ekg.loaders.attributes import Attributes, typed
from ekg.loaders.headers import OBJECT_TYPE
from ekg.loaders.id_lists import id_column
from ekg.loaders.limits import check_shape
from ekg.loaders.ocel.records import BEGINNING, OWN_ID, Record
from ekg.loaders.options import ReadOptions
from ekg.loaders.times import read_times

Key = tuple[str, str]  # an object's type and id

_CORE = ("ocel:eid", "ocel:activity", "ocel:timestamp")


def ocel_frame(objects: list[Record], events: list[Record], options: ReadOptions) -> pd.DataFrame:
    """A frame with a row for each event, and a column for each object type and attribute."""
    _check_records(events, "event")
    _check_records(objects, "object")
    keys = {record.id: (record.type, _own_id(record)) for record in objects}
    _warn_of_loose_links([*events, *objects], keys, options)
    frame = pd.concat([_event_columns(events, options), _entity_columns(events, keys)], axis=1)
    frame.attrs["objects"] = schema.Objects(
        objects=_texts(keys.values(), schema.OBJECT_COLUMNS),
        attributes=_object_values(objects, keys, options),
        event_links=_texts(_links(events, keys, own=False), schema.EVENT_LINK_COLUMNS),
        object_links=_texts(_links(objects, keys, own=True), schema.OBJECT_LINK_COLUMNS),
    )
    return frame


def _check_records(records: list[Record], noun: str) -> None:
    seen = set()
    for number, record in enumerate(records, 1):
        if not (record.id and record.type):
            raise LogError(f"{noun} number {number} has no {'type' if record.id else 'id'}")
        if record.id in seen:
            raise LogError(f"two {noun}s have the id {record.id!r}; in OCEL each has its own")
        seen.add(record.id)


def _own_id(record: Record) -> str:
    return next((value.text for value in record.values if value.name == OWN_ID), record.id)


def _warn_of_loose_links(records: list[Record], keys: dict[str, Key], options: ReadOptions) -> None:
    loose = [(at.id, link.target) for at in records for link in at.links if link.target not in keys]
    if loose:
        options.warn(
            f"{loose[0][0]!r} links to {loose[0][1]!r}, which is not among the objects; "
            f"such links ({len(loose):,}) were left out"
        )


def _event_columns(events: list[Record], options: ReadOptions) -> pd.DataFrame:
    attributes = Attributes()
    for row, event in enumerate(events):
        for value in event.values:
            attributes.add(row, value.name, value.text, value.kind)
    values = attributes.to_frame(len(events), options, as_text=())
    core = pd.DataFrame(
        [(event.id, event.type, event.time) for event in events], values.index, _CORE, "str"
    )
    return pd.concat([core, values.rename(columns={name: f"{name} (2)" for name in _CORE})], axis=1)


def _entity_columns(events: list[Record], keys: dict[str, Key]) -> pd.DataFrame:
    types = dict.fromkeys(kind for kind, _ in keys.values())
    check_shape(len(events), len(types))
    ids: dict[str, dict[int, dict[str, None]]] = {kind: defaultdict(dict) for kind in types}
    for row, event in enumerate(events):
        for kind, name in (keys[link.target] for link in event.links if link.target in keys):
            ids[kind][row][name] = None
    index = pd.RangeIndex(1, len(events) + 1)
    columns = {
        OBJECT_TYPE + kind: id_column([[*rows.get(row, ())] for row in range(len(events))], index)
        for kind, rows in ids.items()
    }
    return pd.DataFrame(columns, index)


def _links(records: list[Record], keys: dict[str, Key], own: bool) -> Iterable[tuple[str, ...]]:
    for record in records:
        source = keys[record.id] if own else (record.id,)
        for link in dict.fromkeys(record.links):
            if link.target in keys:
                yield *source, *keys[link.target], link.qualifier


def _object_values(
    objects: list[Record], keys: dict[str, Key], options: ReadOptions
) -> pd.DataFrame:
    rows = (
        (*keys[record.id], name, BEGINNING if time in (None, "", "0") else time, text, kind)
        for record in objects
        for name, text, kind, time in record.values
        if name != OWN_ID and text
    )
    table = _texts(rows, (*schema.ATTRIBUTE_COLUMNS, "kind"))
    values = np.empty(len(table), object)
    for _, same in table.groupby(["type", "name"]):
        values[same.index] = typed(same["value"], same["kind"].unique(), options).tolist()
    zone_only = ReadOptions(
        options.source, timezone=options.timezone or "UTC", repeated_hour="first"
    )
    times = read_times(table["time"].rename("time of an object's attribute"), zone_only)
    return table.drop(columns="kind").assign(time=times, value=pd.Series(values, dtype=object))


def _texts(rows: Iterable[Any], columns: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(columns), dtype="str")
