"""What Neo4j returns, as a pandas frame of plain values, and those as text."""

import json
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time
from typing import Any

import neo4j.graph
import neo4j.spatial
import neo4j.time
import pandas as pd

from ekg.table import TIME_DTYPE

_DTYPES = {
    frozenset({bool}): "boolean",
    frozenset({int}): "Int64",
    frozenset({float}): "float64",
    frozenset({int, float}): "float64",
    frozenset({str}): "str",
}


class Node(dict[str, Any]):
    """`labels` and `properties`."""


class Relationship(dict[str, Any]):
    """`type` and `properties`."""


class Path(dict[str, Any]):
    """`nodes`, `relationships`, and for each of those whether it points `forward`."""


def as_frame(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    """The rows of an answer as a frame, with plain values in place of the driver's types."""
    return pd.DataFrame(
        {name: _column([_plain(row[index]) for row in rows]) for index, name in enumerate(names)}
    )


def _column(values: list[Any]) -> "pd.Series[Any]":
    present = [value for value in values if value is not None]
    if present and all(isinstance(value, datetime) and value.tzinfo for value in present):
        return pd.Series(values, dtype=TIME_DTYPE)
    return pd.Series(values, dtype=_DTYPES.get(frozenset(map(type, present)), "object"))


def _plain(value: Any) -> Any:
    match value:
        case None | str() | int() | float():
            return value
        case neo4j.time.DateTime():
            native = value.to_native()
            return native.astimezone(UTC) if native.tzinfo else native
        case neo4j.time.Date() | neo4j.time.Time():
            return value.to_native()
        case neo4j.time.Duration():
            return _seconds(value)
        case neo4j.graph.Node():
            return Node(labels=sorted(value.labels), properties=_properties(value.items()))
        case neo4j.graph.Relationship():
            return Relationship(type=value.type, properties=_properties(value.items()))
        case neo4j.graph.Path():
            return _path(value)
        case neo4j.spatial.Point():
            return {"srid": value.srid, "coordinates": list(value)}
        case list():
            return list(map(_plain, value))
        case dict():
            return _properties(value.items())
    return str(value)


def _seconds(duration: neo4j.time.Duration) -> float | str:
    """A month has no length in seconds, so a duration with one stays ISO 8601 text."""
    if duration.months:
        return duration.iso_format()
    return ((duration.days * 86_400 + duration.seconds) * 10**9 + duration.nanoseconds) / 10**9


def _properties(items: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    return {key: _plain(value) for key, value in sorted(items, key=lambda item: item[0])}


def _path(path: neo4j.graph.Path) -> Path:
    steps = list(path.relationships)
    return Path(
        nodes=_plain(list(path.nodes)),
        relationships=_plain(steps),
        forward=[step.start_node == node for step, node in zip(steps, path.nodes, strict=False)],
    )


def for_reading(frame: pd.DataFrame) -> pd.DataFrame:
    """Numbers as they are, and all else as short text: nodes and paths as in Cypher."""
    return pd.DataFrame(
        {
            name: cells if cells.dtype.kind in "iuf" else _lines(cells)
            for name, cells in frame.items()
        }
    )


def without_the_day(frame: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
    """If all times fall on one day: the frame with only their clock times, and that day."""
    times = frame.select_dtypes("datetimetz")
    days = {day for _, cells in times.items() for day in cells.dropna().dt.date}
    if len(days) != 1:
        return frame, None
    clocks = {str(name): cells.dt.strftime("%H:%M:%S.%f") for name, cells in times.items()}
    for zeros in ("000", ".000"):
        if all(cells.dropna().str.endswith(zeros).all() for cells in clocks.values()):
            clocks = {name: cells.str.removesuffix(zeros) for name, cells in clocks.items()}
    return pd.DataFrame(dict(frame.items()) | clocks), str(days.pop())


def _lines(cells: "pd.Series[Any]") -> list[str]:
    values = cells.astype(object).where(cells.notna(), "")
    return [value if isinstance(value, str) else _written(value) for value in values]


def _written(value: Any) -> str:
    match value:
        case Node():
            labels = "".join(f":{label}" for label in value["labels"] if label != "Ekg")
            return f"({labels} {_written(value['properties'])})"
        case Relationship():
            return f"[:{value['type']} {_written(value['properties'])}]"
        case Path():
            return _route(value)
        case dict():
            return "{" + ", ".join(f"{key}: {_written(each)}" for key, each in value.items()) + "}"
        case list():
            return "[" + ", ".join(map(_written, value)) + "]"
        case date() | time():
            return _iso(value)
    return json.dumps(value, ensure_ascii=False)


def _route(path: Path) -> str:
    first, *others = map(_caption, path["nodes"])
    return first + "".join(
        (f"-[:{step['type']}]->" if forward else f"<-[:{step['type']}]-") + node
        for step, forward, node in zip(path["relationships"], path["forward"], others, strict=True)
    )


def _caption(node: Node) -> str:
    known = node["properties"]
    names = [str(known[key]) for key in ("EventID", "Activity", "ID") if key in known]
    return f"({' '.join(names)})" if names else _written(node)


def _iso(value: date | time) -> str:
    text = value.isoformat().replace("+00:00", "Z")
    return text.replace("000Z", "Z") if "." in text else text
