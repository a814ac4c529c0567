"""The conflicts and stoppages of a repair, typed again if they come from a file."""

import json
from typing import Any

import pandas as pd

from ekg.errors import LogError


def as_conflicts(table: pd.DataFrame) -> pd.DataFrame:
    """The `pid`, `message` and `time` of a table of conflicts, which may come from a file."""
    _require(table, "conflicts", ["message"])
    texts = table.reindex(columns=["pid", "message"]).astype("str")
    return texts.assign(time=_times(table.reindex(columns=["time"]), "conflicts", "time"))


def as_stoppages(table: pd.DataFrame) -> pd.DataFrame:
    """A table of stoppages with lists of queues and real times, though a file has only text."""
    _require(table, "stoppages", ["queues", "start", "end"])
    typed = pd.DataFrame(
        {
            "queues": table["queues"].map(_names),
            "start": _times(table, "stoppages", "start"),
            "end": _times(table, "stoppages", "end"),
            "cases": pd.to_numeric(table.reindex(columns=["cases"])["cases"], errors="coerce"),
        }
    )
    for row in typed.index[~(typed["start"] <= typed["end"])]:
        where = _name(table, "stoppages")
        raise LogError(f"{where}, row {row}: a stoppage needs a start, and an end after it")
    return typed.fillna({"cases": 0}).astype({"cases": int})


def _name(table: pd.DataFrame, what: str) -> str:
    return str(table.attrs.get("source", f"the table of {what}"))


def _require(table: pd.DataFrame, what: str, columns: list[str]) -> None:
    for column in columns:
        if column not in table:
            raise LogError(
                f"{_name(table, what)} has no column {column!r}; "
                f"give a file that `ekg repair --{what}` wrote"
            )


def _times(table: pd.DataFrame, what: str, column: str) -> "pd.Series[Any]":
    times = pd.to_datetime(table[column], utc=True, format="ISO8601", errors="coerce")
    for row, cell in table[column][times.isna()].dropna().items():
        raise LogError(f"{_name(table, what)}, row {row}: {column} {cell!r} is not an ISO time")
    return times.dt.as_unit("us")


def _names(cell: Any) -> list[str]:
    """A list, a list in JSON, or one name."""
    if isinstance(cell, str):
        try:
            cell = json.loads(cell) if cell.startswith("[") else [cell]
        except ValueError:
            cell = [cell]
    return [str(name) for name in cell] if pd.api.types.is_list_like(cell) else []
