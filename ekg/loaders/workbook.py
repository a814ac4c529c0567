"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from functools import reduce
from typing import IO, Any, NamedTuple

import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ekg.errors import LogError
from ekg.loaders.grid import TOP_ROWS, find_header, grid_frame
from ekg.loaders.limits import MIB, MOST_SHEET_CELLS, check_expansion, check_shape
from ekg.loaders.options import ReadOptions
from ekg.loaders.parts import Part
from ekg.loaders.sources import DAMAGE, ZIP, Stream, whole
from ekg.loaders.texts import TEXT, cell_text
from ekg.loaders.times.swapped import unswapped

Rows = list[list[Any]]

SHEET_ROWS = 1_048_576
ALL_SHEETS = "*"  # no sheet can have this name

_TIME = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d")
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]{1,9})(\d{1,18})[^<>]*(?<!/)>""")


class _Table(NamedTuple):
    sheet: str
    header: list[str]
    rows: Rows
    first_row: int
    doubtful: bool


def read_workbook(stream: Stream, options: ReadOptions) -> list[Part]:
    """The sheet that was asked for, else those that hold the log. Their cells become text."""
    content = whole(stream)
    try:
        if content.startswith(ZIP):
            _check_size(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: _rows(book, name) for name in _sheet_names(book, options)}
    except (CalamineError, *DAMAGE, RuntimeError) as error:
        raise LogError(f"it is not a workbook, or is damaged or encrypted ({error})") from None
    tables = _log_tables({name: rows for name, rows in sheets.items() if rows}, options)
    return [
        Part(options.source, _frame(table, options), name, table.doubtful)
        for table in tables
        for name in [table.sheet if len(tables) > 1 else None]
    ]


def _log_tables(sheets: dict[str, Rows], options: ReadOptions) -> list[_Table]:
    """The sheets with a log's header, and those without a header that go on where one ends."""
    if not sheets:
        raise LogError("it is empty")
    headers = {name: find_header(_top(rows), options) for name, rows in sheets.items()}
    enough = min(max(score for score, _ in headers.values()), 3)
    tables: list[_Table] = []
    for name, rows in sheets.items():
        score, position = headers[name]
        last = tables[-1] if tables else None
        if last and not score and _goes_on(last, rows):
            tables.append(_Table(name, last.header, rows, 1, doubtful=False))
        elif score >= enough:
            header = _top(rows)[position] if position >= 0 else [""] * len(rows[0])
            sure = (
                not last
                or len(sheets[last.sheet]) in (65_536, SHEET_ROWS)
                or options.sheet == ALL_SHEETS
            )
            if last and not sure and set(header) - {""} != set(last.header) - {""}:
                raise LogError(
                    f"the log may be on sheet {_listed([last.sheet, name])}; "
                    "choose one with --sheet"
                )
            tables.append(_Table(name, header, rows[position + 1 :], position + 2, not sure))
        else:
            options.warn(f"sheet {name!r} has no log's header and was left out; see --sheet")
    return tables


def _goes_on(table: _Table, rows: Rows) -> bool:
    """Whether a sheet starts with a row like one of the table's last, with times where it has."""

    def shape(row: list[Any]) -> dict[int, str]:
        texts = {n: text for n, cell in enumerate(row) if (text := cell_text(cell))}
        return {n: "time" if _TIME.search(text) else "other" for n, text in texts.items()}

    first = next(filter(None, map(shape, rows)), {})
    if len(first) < 2 or max(first) >= len(table.header):
        return False
    for row in table.rows[-TOP_ROWS:]:
        known = shape(row)
        if "time" in known.values():
            if first.keys() <= known.keys() and first.items() <= known.items():
                return "time" in first.values()
        elif known == first and list(map(type, row)) == list(map(type, rows[0])):
            return True
    return False


def _frame(table: _Table, options: ReadOptions) -> pd.DataFrame:
    columns: list[Any] = list(zip(*table.rows, strict=True))
    columns += [[None] * len(table.rows)] * (len(table.header) - len(columns))
    texts = [
        pa.array(map(cell_text, unswapped(cells, name, table.first_row, options)), TEXT)
        for name, cells in zip(table.header, columns, strict=False)
    ]
    frame = grid_frame(table.header, texts, table.first_row, options)
    frame.attrs["workbook"] = True
    return frame


def _rows(book: CalamineWorkbook, name: str) -> Rows:
    sheet = book.get_sheet_by_name(name)
    last_row, last_column = sheet.end or (0, 0)
    check_shape(last_row + 1, last_column + 1, MOST_SHEET_CELLS)
    return sheet.to_python(skip_empty_area=False)


def _sheet_names(book: CalamineWorkbook, options: ReadOptions) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names, asked = [sheet.name for sheet in sheets], options.sheet
    if asked is None or asked == ALL_SHEETS:
        shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        for name in (name for name in names if name not in shown):
            options.warn(f"sheet {name!r} is hidden and was left out; see --sheet")
        return shown
    if found := [name for name in names if name.casefold().strip() == asked.casefold().strip()]:
        return found[:1]
    raise LogError(f"there is no sheet {asked!r}; --sheet can be {_listed(names)}")


def _listed(names: list[str]) -> str:
    return " or ".join(map(repr, names))


def _top(rows: Rows) -> list[list[str]]:
    return [[cell_text(cell) or "" for cell in row] for row in rows[:TOP_ROWS]]


def _check_size(content: bytes) -> None:
    """Calamine lays a sheet out in full, so one far-off cell could take all the memory there is."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.bin" in archive.namelist():
        raise LogError("ekg does not read .xlsb workbooks; save it as .xlsx")
    check_expansion(len(content), sum(part.file_size for part in archive.infolist()))
    for part in archive.infolist():
        with archive.open(part) as xml:
            check_shape(*_extent(xml), MOST_SHEET_CELLS)


def _extent(xml: IO[bytes]) -> tuple[int, int]:
    rows, columns, tail = 0, 0, b""
    while chunk := xml.read(MIB):
        if cells := _FILLED_CELL.findall(tail + chunk):
            letters, numbers = zip(*cells, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
        tail = chunk[-200:]
    return rows, columns


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters.upper(), 0)
