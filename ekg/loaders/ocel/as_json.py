"""The JSON form of OCEL 2.0."""

import json
import math
from collections.abc import Iterable
from typing import Any, BinaryIO

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.attributes import Kind, kind_called
from ekg.loaders.ocel.from_table import ocel_of
from ekg.loaders.ocel.records import Link, Record, Types, Value
from ekg.loaders.ocel.to_table import ocel_frame
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import cell_text


def json_frame(log: dict[str, Any], options: ReadOptions) -> pd.DataFrame:
    """The frame of a parsed JSON document that has the keys `events` and `objects`."""
    return ocel_frame(_records(log, "object"), _records(log, "event"), options)


def _records(log: dict[str, Any], noun: str) -> list[Record]:
    records, where = [], f"'{noun}Types'"
    try:
        types = {
            entry["name"]: {at["name"]: at.get("type") for at in entry.get("attributes") or ()}
            for entry in log.get(f"{noun}Types") or ()
        }
        where = f"'{noun}s'"
        for number, entry in enumerate(log[f"{noun}s"], 1):
            where = f"{noun} number {number}"
            records.append(_record(entry, types.get(entry["type"], {})))
    except KeyError as error:
        raise LogError(f"{where} lacks the key {error}") from None
    except (TypeError, AttributeError, RecursionError):
        raise LogError(f"{where} is not laid out as OCEL 2.0 has it") from None
    return records


def _record(entry: dict[str, Any], declared: dict[str, str]) -> Record:
    values = [
        Value(
            str(at["name"]),
            _text(at["value"]),
            kind_called(declared.get(at["name"]) or type(at["value"]).__name__),
            cell_text(at.get("time")),
        )
        for at in entry.get("attributes") or ()
    ]
    links = [
        Link(_text(link["objectId"]), _text(link.get("qualifier")))
        for link in entry.get("relationships") or ()
    ]
    time = cell_text(entry.get("time"))
    return Record(_text(entry["id"]), _text(entry["type"]), time, values, links)


def _text(value: object) -> str:
    return cell_text(value) or ""


def write_json(events: pd.DataFrame, file: BinaryIO) -> None:
    """Write an event table as OCEL 2.0 in JSON."""
    ocel = ocel_of(events)
    sections: dict[str, Iterable[dict[str, Any]]] = {
        "objectTypes": _type_entries(ocel.object_types),
        "eventTypes": _type_entries(ocel.event_types),
        "objects": map(_entry, ocel.objects),
        "events": map(_entry, ocel.events),
    }
    encode = json.JSONEncoder(ensure_ascii=False).encode
    for opening, (key, entries) in zip("{,,,", sections.items(), strict=True):
        file.write(f'{opening}\n"{key}": ['.encode())
        for number, entry in enumerate(entries):
            file.write(f"{',' if number else ''}\n  {encode(entry)}".encode())
        file.write(b"\n]")
    file.write(b"\n}\n")


def _type_entries(types: Types) -> list[dict[str, Any]]:
    return [
        {"name": name, "attributes": [{"name": at, "type": kind} for at, kind in kinds.items()]}
        for name, kinds in types.items()
    ]


def _entry(record: Record) -> dict[str, Any]:
    return {
        "id": record.id,
        "type": record.type,
        **_when(record.time),
        "attributes": [
            {"name": name, **_when(time), "value": _native(text, kind)}
            for name, text, kind, time in record.values
        ],
        "relationships": [{"objectId": to, "qualifier": role} for to, role in record.links],
    }


def _when(time: str | None) -> dict[str, str]:
    return {"time": time} if time else {}


def _native(text: str, kind: Kind) -> object:
    if kind == "float" and math.isfinite(number := float(text)):
        return number
    return int(text) if kind == "integer" else text == "true" if kind == "boolean" else text
