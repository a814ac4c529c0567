"""A log as JSON rows: JSON Lines, a list of objects, or such a list under one key of an object."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd
import pyarrow as pa

from ekg.errors import LogError
from ekg.loaders.decoding import to_utf8
from ekg.loaders.limits import check_shape
from ekg.loaders.ocel import as_json, version1
from ekg.loaders.options import ReadOptions
from ekg.loaders.parquet import to_column
from ekg.loaders.sources import Stream, whole
from ekg.loaders.texts import TEXT, blank_as_missing, cell_text

_BETWEEN = re.compile(r"[\s,\x1e]*")


def read_json(stream: Stream, options: ReadOptions) -> pd.DataFrame:
    """Any JSON log as a frame: rows, or OCEL 1.0 or 2.0. In JSON Lines, a row is a line."""
    text = to_utf8(whole(stream), options.encoding, options.warn).decode()
    try:
        documents = dict(_documents(text))
        if len(documents) > 1:
            return _frame(documents)
        [log] = documents.values()
        if isinstance(log, dict) and "ocel:events" in log:
            return version1.json_frame(log, options)
        if isinstance(log, dict) and {"events", "objects"} <= set(log):
            return as_json.json_frame(log, options)
        return _frame(dict(enumerate(_rows_in(log, options), 1)))
    except json.JSONDecodeError as error:
        reason = f"the JSON is broken or cut short ({error.msg})"
        raise LogError(f"line {error.lineno}: {reason}") from None
    except UnicodeError:
        raise
    except (RecursionError, ValueError):
        raise LogError("the JSON is nested too deep, or has a number without end") from None


def _documents(text: str) -> Iterator[tuple[int, Any]]:
    """Each value in the text with its line; one that shares a line counts as on the next."""
    decode, end, line, number = json.JSONDecoder().raw_decode, 0, 1, 0
    counted = 0
    while (between := _BETWEEN.match(text, end)) and (start := between.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        number = max(line, number + 1)
        document, end = decode(text, start)
        yield number, document


def _rows_in(log: Any, options: ReadOptions) -> list[Any]:
    if isinstance(log, list):
        return log
    lists = dict(_lists_of_objects(log))
    if len(lists) > 1:
        raise LogError(
            f"it has several lists of rows, under {', '.join(map(repr, lists))}; keep one"
        )
    for key, rows in lists.items():
        options.note(f"the rows are those under {key!r}; the other keys were left out")
        return rows
    return [log]


def _lists_of_objects(entry: dict[str, Any]) -> Iterator[tuple[str, list[Any]]]:
    for key, value in _flat(entry):
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield key, value


def _flat(entry: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in entry.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _frame(rows: dict[int, Any]) -> pd.DataFrame:
    columns: dict[str, list[Any]] = {}
    for place, (number, row) in enumerate(rows.items()):
        if not isinstance(row, dict):
            raise LogError(f"row {number} is not a JSON object with a key for each column")
        for key, value in _flat(row):
            if key not in columns:
                check_shape(len(rows), len(columns) + 1)
                columns[key] = [None] * len(rows)
            columns[key][place] = value
    frame = pd.DataFrame({key: _column(cells) for key, cells in columns.items()}, copy=False)
    return frame.set_axis(list(rows)) if columns else frame


def _column(cells: list[Any]) -> "pd.Series[Any]":
    kinds = set(map(type, cells)) - {type(None)}
    if list in kinds:
        return pd.Series(cells, dtype=object)
    if kinds and (kinds == {bool} or kinds <= {int, float}):
        with suppress(pa.ArrowException, OverflowError):
            return to_column(pa.chunked_array([pa.array(cells)]))
    text = blank_as_missing(pa.array(map(cell_text, cells), TEXT))
    return to_column(pa.chunked_array([text]))
