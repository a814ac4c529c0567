"""A slice of time, its repair in a file, and the part of the result that comes from it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
from pyarrow import feather

from ekg.layout import FOREVER
from ekg.loaders.parquet import from_arrow, to_arrow
from ekg.slices.store import new_file
from ekg.table import LOGGED_COLUMNS, PID_CERTAIN, ROUTE_PROBABILITY, TIMED, Flags, Ints

# The fields of `Stages`, as further columns of a slice's table.
STAGE_COLUMNS = START, END, BEGAN, LONG = " start", " end", " began", " long"


class Slice(NamedTuple):
    """The time after `start`, up to and with `end`; and how often its margin has grown."""

    start: int
    end: int
    tries: int = 0

    def has(self, times: Ints) -> Flags:
        """Which of these times are in it. The first and the last slice have no outer end."""
        times = times.clip(1 - FOREVER, FOREVER)
        return (times > self.start) & (times <= self.end)

    def owns(self, table: pd.DataFrame) -> Flags:
        """The rows whose stage begins in it. Other slices repair them too, and drop them again."""
        return self.has(table[START].to_numpy())


class Repaired(NamedTuple):
    """What a worker tells of a slice. The tables are in files."""

    file: str
    schema: pa.Schema
    logged: int
    """How many logged events were repaired, with those of the margins."""
    edges: tuple[int, int]
    """A digest of the windows of the cases under way at its start, and one for its end."""
    until: int
    """When the last of its own stages ends."""
    has_long: bool
    stoppages: pd.DataFrame
    solver: str


@dataclass(frozen=True)
class Part:
    """The cases that begin in a slice."""

    slice: Slice
    repaired: Repaired
    retimed: pd.DataFrame = field(default_factory=pd.DataFrame)
    """`timestamp` and END of the rows of its table that had to give way to earlier slices."""
    stages: tuple[str, ...] = ()
    """The files with the stages of its long cases."""

    def events(self, columns: list[str]) -> pd.DataFrame:
        """These columns of the repaired table. They have to include `pid` and `observed`."""
        own = self.table([name for name in columns if name in self.repaired.schema.names])
        tables = [own[self.slice.owns(own) & ~own[LONG]]]
        tables += [each[self.slice.has(each[BEGAN].to_numpy())] for each in map(load, self.stages)]
        events = pd.concat([_with_columns(each, [*columns, BEGAN]) for each in tables])
        if self.stages:
            events = events.sort_values([BEGAN, "pid"])
        events.attrs = own.attrs
        return events[columns].reset_index(drop=True)

    def conflicts(self) -> pd.DataFrame:
        """The conflicts of the slice's own rows."""
        return load(f"{self.repaired.file}.conflicts")

    def table(self, columns: list[str]) -> pd.DataFrame:
        """These columns and `STAGE_COLUMNS`, of all that was repaired with the slice."""
        table = load(self.repaired.file, [*columns, *STAGE_COLUMNS])
        if len(self.retimed) and "timestamp" in table:
            table.loc[self.retimed.index, "timestamp"] = self.retimed["timestamp"]
        return table


def with_long_cases(parts: list[Part], folder: Path) -> list[Part]:
    """Hand the stages of each long case to the part in which it begins, so that it is whole."""
    files: list[list[str]] = [[] for _ in parts]
    for part in (each for each in parts if each.repaired.has_long):
        table = part.table(part.repaired.schema.names)
        table, file = table[part.slice.owns(table) & table[LONG]], new_file(folder, ".arrow")
        save(table, file)
        began = table[BEGAN].unique()
        for home, listed in zip(parts, files, strict=True):
            listed += [file] * bool(home.slice.has(began).any())
    return [replace(part, stages=tuple(each)) for part, each in zip(parts, files, strict=True)]


def _with_columns(events: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """A repair adds some columns only where they say something, so a slice may lack them."""
    observed, lacking = events["observed"], [name for name in columns if name not in events]
    implied: dict[str, Any] = {TIMED: observed, PID_CERTAIN: True, ROUTE_PROBABILITY: 1.0}
    for name, kept in LOGGED_COLUMNS.items():
        if kept in lacking:
            implied[kept] = events[name].where(observed)
    events = events.assign(**{name: implied[name] for name in lacking if name in implied})
    return events.assign(**{name: None for name in lacking if name not in implied})[columns]


def save(frame: pd.DataFrame, file: str) -> pa.Schema:
    """Write a table for `load`, and give its columns."""
    table = to_arrow(frame)
    feather.write_feather(table, file, "lz4", chunksize=max(len(table), 1))
    return table.schema


def load(file: str, columns: list[str] | None = None) -> pd.DataFrame:
    """Read what `save` wrote."""
    return from_arrow(feather.read_table(file, columns, memory_map=False))
