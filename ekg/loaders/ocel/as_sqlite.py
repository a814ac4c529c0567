"""The SQLite form of OCEL 2.0: six tables of ids and links, and one table for each type."""

import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.attributes import Kind, kind_called
from ekg.loaders.limits import LONGEST_LINE
from ekg.loaders.ocel.from_table import ocel_of
from ekg.loaders.ocel.records import BEGINNING, Link, Record, Types, Value
from ekg.loaders.ocel.to_table import ocel_frame
from ekg.loaders.options import ReadOptions
from ekg.loaders.sources import Stream, whole
from ekg.loaders.texts import cell_text

_CHANGED = "ocel_changed_field"
_LINK_COLUMNS = {
    "event": ("ocel_event_id", "ocel_object_id"),
    "object": ("ocel_source_id", "ocel_target_id"),
}
_SQL_TYPES: dict[Kind, str] = {
    "string": "TEXT",
    "integer": "INTEGER",
    "float": "REAL",
    "boolean": "BOOLEAN",
    "time": "TIMESTAMP",
}


def read_sqlite(stream: Stream, options: ReadOptions) -> pd.DataFrame:
    """Read OCEL 2.0 in SQLite, as a frame with a row for each event."""
    if (journal := Path(f"{options.source}-wal")).is_file() and journal.stat().st_size:
        raise LogError(f"part of it is still in {journal.name}; close the program that has it open")
    content = bytearray(whole(stream))
    content[18:20] = b"\1\1"  # a database in memory cannot be in write-ahead mode
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(content)
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, LONGEST_LINE)
            objects, events = _records(database, "object"), _records(database, "event")
    except sqlite3.Error as error:
        raise LogError(f"the database is damaged or cut short ({error})") from None
    except KeyError as error:
        raise LogError(f"it is not OCEL 2.0: a table lacks the column {error}") from None
    return ocel_frame(objects, events, options)


def _records(database: sqlite3.Connection, noun: str) -> list[Record]:
    records = [Record(row["ocel_id"], row["ocel_type"]) for row in _rows(database, noun)]
    by_id = {record.id: record for record in records}
    for mapping in _rows(database, f"{noun}_map_type"):
        table = f"{noun}_{mapping['ocel_type_map']}"
        kinds = _columns(database, table)
        for row in _rows(database, table):
            if record := by_id.get(row["ocel_id"]):
                _fill(record, row, kinds, is_event=noun == "event")
    source, target = _LINK_COLUMNS[noun]
    if noun == "event" or _columns(database, "object_object"):
        for row in _rows(database, f"{noun}_object"):
            if record := by_id.get(row[source]):
                record.links.append(Link(row[target], row.get("ocel_qualifier", "")))
    return records


def _fill(record: Record, row: dict[str, str], kinds: dict[str, Kind], is_event: bool) -> None:
    time = row.get("ocel_time")
    record.time = time if is_event else None
    changed = row.get(_CHANGED)
    record.values += [
        Value(name, text, kinds.get(name, "string"), time)
        for name, text in row.items()
        if text and name not in ("ocel_id", "ocel_time", _CHANGED) and changed in (None, "", name)
    ]


def _columns(database: sqlite3.Connection, table: str) -> dict[str, Kind]:
    """Those of a real table. A view is a program, and may never end."""
    found = database.execute(
        "SELECT c.name, c.type FROM sqlite_master t, pragma_table_info(t.name) c "
        "WHERE t.type = 'table' AND t.rootpage > 0 AND t.name = ? COLLATE NOCASE",
        [table],
    )
    return {name: kind_called(declared) for name, declared in found}


def _rows(database: sqlite3.Connection, table: str) -> Iterator[dict[str, str]]:
    if not (names := list(_columns(database, table))):
        raise LogError(f"it is not OCEL 2.0: there is no table {table!r}")
    columns = ", ".join(map(_quoted, names))
    for row in database.execute(f"SELECT {columns} FROM {_quoted(table)} NOT INDEXED"):
        yield {name: cell_text(cell) or "" for name, cell in zip(names, row, strict=True)}


def write_sqlite(events: pd.DataFrame, file: BinaryIO) -> None:
    """Write an event table as OCEL 2.0 in SQLite."""
    ocel = ocel_of(events)
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            _store(database, "object", ocel.object_types, ocel.objects)
            _store(database, "event", ocel.event_types, ocel.events)
            database.commit()
            file.write(database.serialize())
    except (sqlite3.Error, ValueError) as error:
        raise LogError(f"SQLite refuses it ({error}); write .jsonocel instead") from None


def _store(
    database: sqlite3.Connection, noun: str, types: Types, records: Iterable[Record]
) -> None:
    _create_common_tables(database, noun)
    inserts = {
        name: _create_type_table(database, noun, number, name, kinds)
        for number, (name, kinds) in enumerate(types.items(), 1)
    }
    for record in records:
        database.execute(f"INSERT INTO {noun} VALUES (?, ?)", (record.id, record.type))
        database.executemany(inserts[record.type], _type_rows(record, types[record.type]))
        links = [(record.id, *link) for link in record.links]
        database.executemany(f"INSERT OR IGNORE INTO {noun}_object VALUES (?, ?, ?)", links)


def _create_common_tables(database: sqlite3.Connection, noun: str) -> None:
    source, target = _LINK_COLUMNS[noun]
    database.executescript(f"""
        CREATE TABLE {noun}_map_type (ocel_type TEXT PRIMARY KEY, ocel_type_map TEXT);
        CREATE TABLE {noun} (
            ocel_id TEXT PRIMARY KEY, ocel_type TEXT REFERENCES {noun}_map_type (ocel_type));
        CREATE TABLE {noun}_object (
            {source} TEXT REFERENCES {noun} (ocel_id), {target} TEXT REFERENCES object (ocel_id),
            ocel_qualifier TEXT, PRIMARY KEY ({source}, {target}, ocel_qualifier));
    """)


def _create_type_table(
    database: sqlite3.Connection, noun: str, number: int, name: str, kinds: dict[str, Kind]
) -> str:
    """Returns the statement that adds a row to it."""
    suffix = f"{re.sub('[^A-Za-z0-9]', '', name)}_{number}"  # table names ignore letter case
    key = "PRIMARY KEY " if noun == "event" else ""
    columns = [f"ocel_id TEXT {key}REFERENCES {noun} (ocel_id)", "ocel_time TIMESTAMP"]
    columns += [f"{_CHANGED} TEXT"] if noun == "object" else []
    columns += [f"{_quoted(at)} {_SQL_TYPES[kind]}" for at, kind in kinds.items()]
    database.execute(f"INSERT INTO {noun}_map_type VALUES (?, ?)", (name, suffix))
    database.execute(f"CREATE TABLE {noun}_{suffix} ({', '.join(columns)})")
    return f"INSERT INTO {noun}_{suffix} VALUES ({', '.join('?' * len(columns))})"


def _type_rows(record: Record, kinds: dict[str, Kind]) -> Iterator[list[Any]]:
    """An event has one row. An object has one for its first values, and one for each change."""

    def cells(values: list[Value]) -> list[Any]:
        stored = {value.name: _stored(value) for value in values}
        return [stored.get(name) for name in kinds]

    if record.time:
        yield [record.id, record.time, *cells(record.values)]
        return
    since = min((value.time or BEGINNING for value in record.values), default=BEGINNING)
    yield [record.id, since, None, *cells([at for at in record.values if at.time == since])]
    for change in (value for value in record.values if value.time != since):
        yield [record.id, change.time, change.name, *cells([change])]


def _stored(value: Value) -> object:
    if value.kind == "boolean":
        return value.text == "true"
    return float(value.text) if value.kind == "float" else value.text


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
