"""OCEL 1.0, in JSON and XML, as the records of 2.0: no qualifiers, and values that never change."""

from typing import Any

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.attributes import kind_called
from ekg.loaders.markup import check_depth, parse_xml
from ekg.loaders.ocel.records import Link, Record, Value
from ekg.loaders.ocel.to_table import ocel_frame
from ekg.loaders.options import ReadOptions
from ekg.loaders.sources import Stream
from ekg.loaders.texts import cell_text


def json_frame(log: dict[str, Any], options: ReadOptions) -> pd.DataFrame:
    """The frame of a parsed JSON document that has the key `ocel:events`."""
    return ocel_frame(_json_records(log, "object"), _json_records(log, "event"), options)


def _json_records(log: dict[str, Any], noun: str) -> list[Record]:
    records, where = [], "the OCEL 1.0 log"
    try:
        for name, entry in log[f"ocel:{noun}s"].items():
            where = f"{noun} {name!r}"
            records.append(_json_record(name, entry, noun == "event"))
    except KeyError as error:
        raise LogError(f"{where} lacks the key {error}") from None
    except (TypeError, AttributeError, RecursionError):
        raise LogError(f"{where} is not laid out as OCEL 1.0 has it") from None
    return records


def _json_record(name: str, entry: dict[str, Any], is_event: bool) -> Record:
    values = [
        Value(key, text, kind_called(type(value).__name__))
        for key, value in (entry.get("ocel:vmap" if is_event else "ocel:ovmap") or {}).items()
        if (text := cell_text(value))
    ]
    # pm4py adds qualifiers and links between objects under keys of its own.
    typed = entry.get("ocel:typedOmap" if is_event else "ocel:o2o") or ()
    links = [Link(_text(link["ocel:oid"]), _text(link.get("ocel:qualifier"))) for link in typed]
    qualified = {link.target for link in links}
    links += [
        Link(to, "") for to in map(_text, entry.get("ocel:omap") or ()) if to not in qualified
    ]
    kind = _text(entry["ocel:activity" if is_event else "ocel:type"])
    return Record(name, kind, cell_text(entry.get("ocel:timestamp")), values, links)


def _text(value: object) -> str:
    return cell_text(value) or ""


def read_xml(stream: Stream, options: ReadOptions) -> pd.DataFrame:
    """The frame of an XML document whose events and objects have keyed attributes, as in XES."""
    log = _Log()
    parse_xml(stream, options, log.start, log.end)
    return ocel_frame(log.records["objects"], log.records["events"], options)


class _Log:
    def __init__(self) -> None:
        self.records: dict[str, list[Record]] = {"objects": [], "events": []}
        self._path: list[str] = []

    def start(self, tag: str, said: dict[str, str]) -> None:
        tag, key = tag.rpartition(":")[2], said.get("key", "")
        self._path.append(key.removeprefix("ocel:") or tag)
        check_depth(len(self._path))
        if len(self._path) < 3 or (records := self.records.get(self._path[1])) is None:
            return
        if len(self._path) == 3:
            records.append(Record("", ""))
        elif (value := said.get("value")) is not None:
            _take(records[-1], self._path[3], key, value, tag)

    def end(self, _: str) -> None:
        self._path.pop()


def _take(record: Record, field: str, key: str, value: str, tag: str) -> None:
    if field == "id":
        record.id = value
    elif field in ("activity", "type"):
        record.type = value
    elif field == "timestamp":
        record.time = value
    elif field == "omap":
        record.links.append(Link(value, ""))
    elif not (tag == "float" and value.lower() == "nan"):
        record.values.append(Value(key, value, kind_called(tag)))
