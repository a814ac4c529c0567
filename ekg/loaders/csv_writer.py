"""Frames as CSV, a slice at a time, with no Python loop over rows."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.loaders.formulas import guard
from ekg.loaders.texts import as_text, contains_any, joined, raw_bytes, scalar
from ekg.progress import task

ROWS_AT_ONCE = 50_000
_MOST_THREADS = 8


def write_csv(
    frame: pd.DataFrame, file: BinaryIO, separator: str = ",", header: bool = True
) -> None:
    """Write a frame as UTF-8 text, in which no cell can run as a formula."""
    if frame.columns.empty:
        return
    if header:
        file.write(_lines(pd.DataFrame([list(map(str, frame.columns))], dtype="str"), separator))
    firsts, threads = range(0, len(frame), ROWS_AT_ONCE), min(pa.cpu_count(), _MOST_THREADS)
    ahead: deque[Future[memoryview]] = deque()
    with task("Writing", len(firsts)) as advance, ThreadPoolExecutor(threads) as pool:
        for first in firsts:
            ahead.append(pool.submit(_lines, frame.iloc[first : first + ROWS_AT_ONCE], separator))
            # A slow disk must not let the text of the whole frame pile up.
            while len(ahead) > (threads if first != firsts[-1] else 0):
                file.write(ahead.popleft().result())
                advance(1)


def write_tsv(frame: pd.DataFrame, file: BinaryIO) -> None:
    """`write_csv` with tabs."""
    write_csv(frame, file, "\t")


def _lines(rows: pd.DataFrame, separator: str) -> memoryview:
    cells = [_cells(column) for _, column in rows.items()]
    if len(cells) == 1:
        cells[0] = cells[0].fill_null('""')  # readers skip an empty line
    cells[-1] = joined([cells[-1], scalar("\n")])
    return raw_bytes(joined(cells, separator))


def _cells(column: "pd.Series[Any]") -> pa.Array:
    text = as_text(column)
    if column.dtype.kind in "biufMm":
        return text
    text = guard(text)
    # Spreadsheets in many countries split at semicolons, which would expose a formula after one.
    special = '",;\t\r\n'
    if not contains_any(text, special):
        return text
    quoted = joined([scalar('"'), pc.replace_substring(text, '"', '""'), scalar('"')])
    return pc.if_else(pc.match_substring_regex(text, f"[{special}]"), quoted, text)
