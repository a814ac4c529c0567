"""CSV and its kin. Arrow reads a regular file; the csv module takes over for a ragged one."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ekg.errors import LogError, UsageError
from ekg.loaders.decoding import to_utf8
from ekg.loaders.fixed_width import has_ruler, read_fixed_width
from ekg.loaders.grid import TOP_ROWS, find_header, grid_frame
from ekg.loaders.limits import LONGEST_LINE, MIB, check_shape
from ekg.loaders.options import ReadOptions
from ekg.loaders.sources import Stream, chunks
from ekg.loaders.texts import TEXT, contains_any

_SEPARATORS = ",;\t|"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])', re.I)


class _Header(NamedTuple):
    score: int
    separator: str
    cells: list[str]
    row: int
    end: int  # the byte at which the next row starts
    padded: bool  # a space follows each separator


def read_csv(stream: Stream, options: ReadOptions) -> pd.DataFrame:
    """Delimited or fixed-width text as a frame of text, indexed by the rows of a spreadsheet."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    content = to_utf8(_read_lines(stream), options.encoding, options.warn)
    content = content.rstrip(b"\0\x1a")  # what DOS and crashed loggers leave at the end
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise LogError(f"line {line} holds a zero byte: the file is damaged, or is not text")
    top = list(islice(io.StringIO(content[:MIB].decode(errors="ignore"), newline=""), TOP_ROWS))
    header = _header(top, options)
    if (
        _may_be_aligned(top, header, options)
        and (table := read_fixed_width(content, options)) is not None
    ):
        return table
    check_shape(0, len(header.cells))
    body = memoryview(content)[header.end :]
    short: list[int] = []
    columns = _regular_columns(body, header, quoted=b'"' in content) or _ragged_columns(
        body, header, short
    )
    names = header.cells + [""] * (len(columns) - len(header.cells))
    frame = grid_frame(names, columns, header.row + 1, options)
    if len(rows := pd.Index(short).intersection(frame.index)):
        options.warn(
            f"rows with fewer cells than the header: {len(rows):,}, the first is row {rows[0]}; "
            "their last cells were read as empty"
        )
    return frame


def _may_be_aligned(top: list[str], header: _Header, options: ReadOptions) -> bool:
    """Whether no separator splits the lines well, so that the columns may be of fixed width."""
    if (
        options.separator
        or not options.is_log
        or (header.score and header.separator != " " and len(header.cells) > 1)
    ):
        return False
    if has_ruler(top):
        return True
    if header.separator == " ":
        rows = csv.reader(
            (line.strip() for line in top[header.row :]), delimiter=" ", skipinitialspace=True
        )
        return any(len(row) not in (0, len(header.cells)) for row in rows)
    filled = [line for line in top if line.strip()]
    return 2 * sum(1 for line in filled if "  " in line.strip()) > len(filled) and (
        len(header.cells) == 1 or not header.row
    )


def _read_lines(stream: Stream) -> bytes:
    content, unbroken = io.BytesIO(), 0
    for chunk in chunks(stream):
        unbroken = 0 if b"\n" in chunk or b"\r" in chunk else unbroken + len(chunk)
        if unbroken >= LONGEST_LINE:
            raise LogError(f"it has a line longer than {LONGEST_LINE // MIB} MiB, the limit")
        content.write(chunk)
    return content.getvalue()


def _header(top: list[str], options: ReadOptions) -> _Header:
    if not any(line.strip() for line in top):
        raise LogError("it is empty")
    separators = _separators(top[0], options)
    present = [mark for mark in separators if any(mark in line for line in top)]
    headers = [_header_with(mark, top, options) for mark in present or separators[:1]]
    best = max(headers, key=lambda header: (header.score, len(header.cells)))
    if len(best.cells) == 1 and options.separator is None:
        spaced = _header_with(" ", top, options)
        return spaced if spaced.score > 2 else best
    return best


def _separators(first_line: str, options: ReadOptions) -> str:
    if options.separator is None:
        hint = _EXCEL_HINT.match(first_line)
        return hint[1] if hint and hint[1].isascii() else _SEPARATORS
    separator = _SEPARATOR_NAMES.get(options.separator, options.separator)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise UsageError(f"--separator is one ASCII character or 'tab', not {separator!r}")
    return separator


def _header_with(separator: str, top: list[str], options: ReadOptions) -> _Header:
    reader = csv.reader(top, delimiter=separator, skipinitialspace=True)
    rows, ends = zip(*((row, reader.line_num) for row in reader), strict=True)
    score, position = find_header(rows, options)
    lines = top[: ends[position]] if position >= 0 else []
    mark = re.escape(separator)
    padded_quote = re.search(rf'{mark} +"[^"\r\n{mark}]', "".join(top[len(lines) :]))
    padded = separator == " " or f"{separator} " in (lines or top)[-1] or padded_quote is not None
    end = len("".join(lines).encode())
    cells = rows[position] if position >= 0 else [""] * max(map(len, rows))
    return _Header(score, separator, cells, position + 1, end, padded)


def _regular_columns(body: memoryview, header: _Header, quoted: bool) -> list[pa.Array] | None:
    """The columns, if every line is one row of the header's width."""
    if header.padded:
        return None
    names = [str(number) for number in range(len(header.cells))]
    with suppress(pa.ArrowInvalid):
        columns = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=4 * MIB),
            pyarrow.csv.ParseOptions(delimiter=header.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
        ).columns
        # A quote that is never closed swallows the rows after it, and Arrow does not mind.
        if not (quoted and any(contains_any(column, "\r\n") for column in columns)):
            return [columns.pop(0).combine_chunks() for _ in names]  # frees each as it is copied
    return None


def _ragged_columns(body: memoryview, header: _Header, short: list[int]) -> list[pa.Array]:
    """The columns of any rows. Those with too few cells are added to `short`."""
    width = len(header.cells)
    named = max((n for n, cell in enumerate(header.cells, 1) if cell.strip()), default=0)
    pieces: list[list[pa.Array]] = [[pa.array([], TEXT)] for _ in range(width)]
    rows = _rows(body, header)
    while batch := list(islice(rows, max(1_000_000 // width, 1))):
        for number, row in batch:
            if len(row) > width and "".join(row[width:]).strip():
                raise LogError(
                    f"row {number} has {len(row)} cells, but the header has {width}; put quotes "
                    f"around a cell that holds {header.separator!r}, or give --separator"
                )
            if len(row) < named and "".join(row).strip(" \t`"):
                short.append(number)
            row[width:] = [""] * (width - len(row))
        check_shape(batch[-1][0], width)
        for piece, cells in zip(pieces, zip(*(row for _, row in batch), strict=True), strict=True):
            piece.append(pa.array(cells, TEXT))
    return [pa.concat_arrays(piece) for piece in pieces]


def _rows(body: memoryview, header: _Header) -> Iterator[tuple[int, list[str]]]:
    lines: list[str] = []

    def remembered() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline=""):
            lines.append(line.rstrip(" \r\n") + "\n" if header.separator == " " else line)
            yield lines[-1]

    def parse(text: Iterator[str], strict: bool) -> Iterator[list[str]]:
        spaces = header.padded
        return csv.reader(text, delimiter=header.separator, skipinitialspace=spaces, strict=strict)

    number = header.row + 1
    try:
        for row in parse(remembered(), strict=False):
            if len(lines) > 1:  # a cell with line breaks must be quoted to the letter
                next(parse(iter(lines), strict=True))
            yield number, row
            number += 1
            lines.clear()
    except csv.Error:
        raise LogError(f'row {number} opens a quote (") that is not closed') from None
