"""XES to a frame with pm4py's column names: a trace's attributes get the prefix `case:`."""

import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.loaders.attributes import Attributes, Kind
from ekg.loaders.limits import check_shape
from ekg.loaders.markup import check_depth, parse_xml
from ekg.loaders.options import ReadOptions
from ekg.loaders.sources import Stream

CASE = "case:"
XES_NAMES = {
    "activity": "concept:name",
    "timestamp": "time:timestamp",
    "lifecycle": "lifecycle:transition",
}
TAGS: dict[Kind, str] = {
    "string": "string",
    "integer": "int",
    "float": "float",
    "boolean": "boolean",
    "time": "date",
}

_CASE_ID = CASE + "concept:name"
_KINDS = {tag: kind for kind, tag in TAGS.items()}


@dataclass(slots=True)
class _Scope:
    """Where the attributes inside an element go."""

    table: Attributes | None = None
    row: int = 0
    prefix: str = ""
    items: list[str] | None = None  # those of a list


_IGNORED = _Scope()


@dataclass
class _Log:
    events: Attributes = field(default_factory=Attributes)
    traces: Attributes = field(default_factory=Attributes)
    trace_of_event: list[int] = field(default_factory=list)
    defaults: Attributes = field(default_factory=Attributes)  # the global attributes of events
    trace_count: int = 0
    open: list[tuple[str, _Scope | None]] = field(default_factory=list)

    def start(self, tag: str, said: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "event" or tag == "trace" or not self.open:
            self.open.append(("", self._structure(tag)))
        elif tag == "global" and said.get("scope", "event") == "event":
            self.open.append(("", _Scope(self.defaults)))
        else:
            self.open.append(self._attribute(tag, said))
        check_depth(len(self.open))

    def end(self, tag: str) -> None:
        key, scope = self.open.pop()
        if key and scope and scope.table and scope.items is not None:
            scope.table.add(scope.row, key, json.dumps(scope.items, ensure_ascii=False), "string")

    def _structure(self, tag: str) -> _Scope:
        if not self.open:
            if tag != "log":
                raise LogError(f"it is XML, but neither XES nor OCEL: it starts with <{tag}>")
            return _IGNORED
        if tag == "trace":
            self.trace_count += 1
            return _Scope(self.traces, self.trace_count - 1, CASE)
        self.trace_of_event.append(self.trace_count if len(self.open) > 1 else 0)
        return _Scope(self.events, len(self.trace_of_event) - 1)

    def _attribute(self, tag: str, said: dict[str, str]) -> tuple[str, _Scope | None]:
        scope = self._scope()
        if scope.table is None:
            return "", _IGNORED
        value = said.get("value")
        if scope.items is not None:
            scope.items += [] if value is None else [value]
            return "", scope
        key = scope.prefix + said.get("key", tag)
        if tag == "list":
            return key, _Scope(scope.table, scope.row, items=[])
        if value and not (tag == "float" and value.lower() == "nan"):
            scope.table.add(scope.row, key, value, _KINDS.get(tag, "string"))
        elif key == _CASE_ID:
            scope.table.add(scope.row, key, "", "string")
        return key, None  # few attributes have children, so their scope is made on demand

    def _scope(self) -> _Scope:
        key, scope = self.open[-1]
        if scope is None:
            outer = self.open[-2][1] or _IGNORED
            scope = _Scope(outer.table, outer.row, f"{key}/")
            self.open[-1] = key, scope
        return scope


def read_xes(stream: Stream, options: ReadOptions) -> pd.DataFrame:
    """One row for each event, with its trace's attributes beside its own."""
    log = _Log()
    parse_xml(stream, options, log.start, log.end)
    events = log.events.to_frame(len(log.trace_of_event), options, XES_NAMES.values())
    if len(events) == 0:
        return pd.DataFrame(columns=[_CASE_ID, *XES_NAMES.values()], dtype="str")
    events = _with_default_lifecycle(events, log, options)
    if log.trace_count == 0:
        return events
    traces = _named(log.traces.to_frame(log.trace_count, options, [_CASE_ID]), log, options)
    check_shape(len(events), len(traces.columns) + len(events.columns))
    cases = traces.reindex(log.trace_of_event).set_axis(events.index)
    own = [key for key in events.columns if key not in cases]
    return pd.concat([cases[[_CASE_ID]], events[own], cases.drop(columns=_CASE_ID)], axis="columns")


def _with_default_lifecycle(events: pd.DataFrame, log: _Log, options: ReadOptions) -> pd.DataFrame:
    """Other globals are not used: tools fill them with stand-ins such as UNKNOWN."""
    key = XES_NAMES["lifecycle"]
    default = log.defaults.to_frame(1, options, [key]).get(key)
    if default is None or (step := default.iloc[0]).lower() not in ("start", "complete"):
        return events
    steps = events[key] if key in events else pd.Series(None, events.index, "str")
    return events.assign(**{key: steps.fillna(step)})


def _named(traces: pd.DataFrame, log: _Log, options: ReadOptions) -> pd.DataFrame:
    """Give a name to each trace that lacks one. An empty name marks events of no case."""
    named = np.zeros(len(traces), bool)
    named[log.traces.rows_with(_CASE_ID)] = True
    numbers = "trace " + pd.Series(traces.index, traces.index).astype("str")
    names = traces[_CASE_ID].where(named, numbers) if named.any() else numbers
    if (again := names.dropna().duplicated()).any():
        name = names.dropna()[again].iloc[0]
        options.warn(f"several traces are called {name!r}; traces of one name become one case")
    return traces.assign(**{_CASE_ID: names})
