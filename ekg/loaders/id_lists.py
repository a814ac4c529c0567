"""Cells that name several entities: real lists, `a,b`, `a;b`, `["a","b"]` or `['a', 'b']`."""

import ast
import json
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from ekg.loaders.texts import SEVERAL, as_text, blank_as_missing, cell_text, contains_any, to_series

_SEPARATORS = ",;|\n"
_BRACKETED = re.compile(r"\[.*\]|\{['\"].*\}", re.S)
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_QUOTED_IDS = re.compile(rf"(?:\s*{_QUOTED}\s*,?)*")


def holds_lists(column: "pd.Series[Any]") -> bool:
    """Whether any cell of a column is a list or the like."""
    return (
        column.dtype.kind == "O"
        and not isinstance(column.dtype, pd.StringDtype)
        and any(isinstance(cell, SEVERAL) for cell in column)
    )


def ids_in(cell: Any) -> list[str]:
    """The ids in a cell of an entity column that has been read."""
    texts = map(cell_text, cell if isinstance(cell, SEVERAL) else [cell])
    return list(dict.fromkeys(text for text in texts if text))


def read_ids(column: "pd.Series[Any]", separator: str | None) -> "pd.Series[Any]":
    """Text, or lists of text if any cell names several. Separator "none" splits no text."""
    if holds_lists(column):
        return id_column([ids_in(cell) for cell in column], column.index)
    text = blank_as_missing(as_text(column))
    marks = "" if separator == "none" else separator or _SEPARATORS
    if not contains_any(text, marks + "["):
        return to_series(text, column.index)
    cells = text.unique().drop_null().to_pylist()
    if separator == "none" and not all(map(_BRACKETED.fullmatch, cells)):
        return to_series(text, column.index)
    separator = separator or _separator_in(cells)
    ids = {cell: _split(cell, separator) for cell in cells}
    return id_column([list(ids.get(cell, ())) for cell in text.to_pylist()], column.index)


def id_column(cells: list[list[str]], index: "pd.Index[Any]") -> "pd.Series[Any]":
    """Each row's ids as a column: of text if no row has several, else of lists."""
    if any(len(ids) > 1 for ids in cells):
        return pd.Series([ids or None for ids in cells], index, dtype=object)
    return pd.Series([ids[0] if ids else None for ids in cells], index, dtype="str")


def _separator_in(cells: Iterable[str]) -> str:
    """One for the whole column. Next to another, as in `Doe, J; Roe, R`, a comma is just text."""
    content = "".join(cell for cell in cells if not _BRACKETED.fullmatch(cell))
    return next((mark for mark in reversed(_SEPARATORS) if mark in content), ",")


def _split(cell: str, separator: str) -> list[str]:
    bracketed = _BRACKETED.fullmatch(cell)
    if bracketed and (listed := _quoted_ids(cell[1:-1])) is not None:
        return ids_in(listed)
    if separator == "none":
        return [cell]
    if bracketed:
        cell, separator = cell[1:-1], separator if separator in cell else ","
    return ids_in([part.strip() for part in cell.split(separator)])


def _quoted_ids(inside: str) -> list[str] | None:
    with suppress(ValueError, RecursionError):
        return list(json.loads(f"[{inside}]", parse_int=str, parse_float=str, parse_constant=str))
    if _QUOTED_IDS.fullmatch(inside):
        with suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
            return [ast.literal_eval(quoted) for quoted in re.findall(_QUOTED, inside)]
    return None
