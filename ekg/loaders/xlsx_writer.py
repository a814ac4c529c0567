"""Frames as an Excel workbook. Text stays text: no cell becomes a formula, a link or a number."""

import logging
import math
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ekg.errors import LogError
from ekg.loaders import workbook
from ekg.loaders.limits import MOST_COLUMNS
from ekg.loaders.texts import as_text
from ekg.loaders.times.dates import DAY
from ekg.loaders.times.numbers import COUNTS
from ekg.progress import task
from ekg.table import NO_TIME, to_microseconds

_log = logging.getLogger(__name__)

_LONGEST_TEXT = 32_767
_LARGEST_EXACT = 10**15  # a spreadsheet keeps 15 digits
_FIRST_DAY = 61  # Excel's calendar is wrong before March 1900
_ROWS_AT_ONCE = 10_000


def write_xlsx(frame: pd.DataFrame, file: BinaryIO) -> None:
    """Write the rows under a header, on as many sheets as they need."""
    import xlsxwriter

    if len(frame.columns) > MOST_COLUMNS:
        raise LogError(f"a sheet holds {MOST_COLUMNS:,} columns at most; use CSV or Parquet")
    kinds = [_kind(column) for _, column in frame.items()]
    room = workbook.SHEET_ROWS - 1
    if (sheets := max(math.ceil(len(frame) / room), 1)) > 1:
        _log.warning(
            f"a sheet holds {room:,} rows, so the {len(frame):,} rows go on {sheets} sheets, which "
            "takes minutes. CSV and Parquet are quicker and have no such limit"
        )
    settings = {"constant_memory": True, "use_zip64": True}
    try:
        with xlsxwriter.Workbook(file, settings) as book, task("Writing", len(frame)) as advance:
            for number in range(sheets):
                _fill(book, frame.iloc[number * room : (number + 1) * room], kinds, advance)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


def _kind(column: "pd.Series[Any]") -> str:
    """The kind of cell that holds all of a column's values exactly."""
    if column.dtype.kind == "M":
        times = to_microseconds(column.dropna()) - COUNTS["excel"].epoch
        return "text" if (times % 1000).any() or (times < _FIRST_DAY * DAY).any() else "date"
    if column.dtype.kind in "iuf":
        return "text" if (column.dropna().astype(float).abs() >= _LARGEST_EXACT).any() else "number"
    if column.dtype.kind in "bm":
        return "flag" if column.dtype.kind == "b" else "number"
    if (pc.max(pc.utf8_length(as_text(column))).as_py() or 0) > _LONGEST_TEXT:
        raise LogError(
            f"a cell holds {_LONGEST_TEXT:,} characters at most, and one in column "
            f"{column.name!r} has more; use CSV or Parquet"
        )
    return "text"


def _fill(book: Any, rows: pd.DataFrame, kinds: list[str], advance: Callable[[int], None]) -> None:
    sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
    styles = {
        "text": book.add_format({"num_format": "@"}),
        "date": book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss.000"}),
    }
    for place, (name, column) in enumerate(rows.items()):
        longest = pc.max(pc.utf8_length(as_text(column.head(100)))).as_py() or 0
        width = 23 if kinds[place] == "date" else longest
        sheet.set_column(place, place, min(max(width, len(str(name))) + 2, 50))
        _write_text(sheet, 0, place, str(name), bold)
    sheet.freeze_panes(1, 0)
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        part = rows.iloc[first : first + _ROWS_AT_ONCE]
        columns = [_values(part.iloc[:, place], kind) for place, kind in enumerate(kinds)]
        for row, values in enumerate(zip(*columns, strict=True), first + 1):
            for place, (value, kind) in enumerate(zip(values, kinds, strict=True)):
                if isinstance(value, str):
                    _write_text(sheet, row, place, value, styles["text"])
                elif value is not None:
                    sheet.write(row, place, value, styles.get(kind))
        advance(len(part))


def _write_text(sheet: Any, row: int, place: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        sheet.write_rich_string(row, place, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, place, text, style)


def _values(column: "pd.Series[Any]", kind: str) -> list[Any]:
    if kind == "text":
        return list(as_text(column).to_pylist())
    if kind == "date":
        times = to_microseconds(column)
        days = (np.where(times == NO_TIME, 0, times) - COUNTS["excel"].epoch) / DAY
        column = pd.Series(days).mask(times == NO_TIME)
    elif column.dtype.kind == "m":
        column = column.dt.total_seconds()
    return [None if pd.isna(value) else value for value in column.tolist()]
