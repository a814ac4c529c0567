"""An event table as XES: one trace for each case, and every other column as an attribute."""

from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.errors import LogError
from ekg.loaders.attributes import kind_of
from ekg.loaders.id_lists import holds_lists
from ekg.loaders.markup import DECLARATION, ESCAPES, FORBIDDEN, escaped
from ekg.loaders.texts import as_text, contains_any, joined, raw_bytes, scalar
from ekg.loaders.xes_reader import CASE, TAGS, XES_NAMES
from ekg.progress import task
from ekg.table import Flags, Ints, is_repaired

_ROWS_AT_ONCE = 20_000
_EXTENSIONS = {"Concept": "concept", "Time": "time", "Lifecycle": "lifecycle"}
_OPENING = (
    DECLARATION
    + '<log xes.version="1849-2016" xes.features="" xmlns="http://www.xes-standard.org/">\n'
    + "".join(
        f'  <extension name="{name}" prefix="{prefix}" '
        f'uri="http://www.xes-standard.org/{prefix}.xesext"/>\n'
        for name, prefix in _EXTENSIONS.items()
    )
    + '  <classifier name="Activity" keys="concept:name"/>\n'
)


def write_xes(events: pd.DataFrame, file: BinaryIO) -> None:
    """Write an event table as XES, with a trace for each case."""
    if "pid" not in events or holds_lists(events["pid"]):
        raise LogError("XES needs one case for each event; give --case, or write OCEL (.jsonocel)")
    events, cases = _by_case(events.assign(pid=events["pid"].fillna("")))
    first, last = np.diff(cases, prepend=-1) != 0, np.diff(cases, append=-1) != 0
    trace_keys = {"pid": "concept:name"} | _case_attributes(events, first)
    own = [name for name in events.columns if name not in trace_keys]
    reserved = [*XES_NAMES.values(), f"{CASE}concept:name"]
    keys = {name: f"source_{name}" if name in reserved else name for name in own} | XES_NAMES
    tags = {name: TAGS[kind_of(events[name])] for name in events.columns}
    file.write(_OPENING.encode())
    with task("Writing", len(events)) as advance:
        for start in range(0, len(events), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            rows = events.iloc[part]
            trace = [_elements(rows[name], tags[name], key, 4) for name, key in trace_keys.items()]
            event = [_elements(rows[name], tags[name], keys[name], 6) for name in own]
            file.write(_document_part(trace, event, first[part], last[part]))
            advance(len(rows))
    file.write(b"</log>\n")


def _by_case(events: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """Each case's rows together, and by time unless a repair has put them in route order."""
    cases = pd.factorize(events["pid"])[0]
    times = events["timestamp"].to_numpy("datetime64[us]")
    order = np.lexsort([cases] if is_repaired(events) else [times, cases])
    return events.iloc[order], cases[order]


def _case_attributes(events: pd.DataFrame, first: Flags) -> dict[str, str]:
    """The `case:` columns that hold one value for each case, and their keys in a trace."""
    found = {}
    for name in events.columns:
        if name.startswith(CASE) and name != f"{CASE}concept:name":
            values = pd.factorize(as_text(events[name]).to_pandas())[0]
            if (first[1:] | (values[1:] == values[:-1])).all():
                found[name] = name.removeprefix(CASE)
    return found


def _elements(column: "pd.Series[Any]", tag: str, key: str, indent: int) -> pa.Array:
    """One line for each cell; missing where the cell is."""
    values = as_text(column)
    if tag == "string":
        for unfit in values.filter(pc.match_substring_regex(values, FORBIDDEN))[:1]:
            escaped(unfit.as_py())  # raises
        for sign, escape in ESCAPES.items():
            if contains_any(values, sign):
                values = pc.replace_substring(values, sign, escape)
    elif tag == "float":
        values = pc.replace_substring(values, "inf", "INF")
    opening = f'{" " * indent}<{tag} key="{escaped(key)}" value="'
    return pc.binary_join_element_wise(scalar(opening), values, scalar('"/>\n'), scalar(""))


def _document_part(
    trace: list[pa.Array], event: list[pa.Array], first: Flags, last: Flags
) -> memoryview:
    opening = pc.if_else(first, joined([scalar("  <trace>\n"), *trace]), scalar(""))
    closing = pc.if_else(last, scalar("    </event>\n  </trace>\n"), scalar("    </event>\n"))
    return raw_bytes(joined([opening, scalar("    <event>\n"), *event, closing]))
