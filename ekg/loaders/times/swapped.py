"""Undo what a spreadsheet does to a CSV file whose order of day and month is not its own.

It turns 12/03/2026 into a date cell, with day and month swapped, and leaves 13/03/2026 as text.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from ekg.loaders.options import ReadOptions

_WRITTEN = re.compile(r"\s*(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b")


def unswapped(
    cells: Sequence[Any], header: str, first_row: int, options: ReadOptions
) -> Sequence[Any]:
    """A sheet's column, with day and month put right in its date cells if it shows this damage."""
    dated = [row for row, cell in enumerate(cells) if isinstance(cell, date)]
    if not dated or any(cells[row].day > 12 for row in dated):
        return cells
    written = {_day_of(cell) for cell in cells if isinstance(cell, str) and _WRITTEN.match(cell)}
    changed = [row for row in dated if cells[row].day != cells[row].month]
    if not written or not changed:
        return cells
    mended = list(cells)
    for row in changed:
        mended[row] = cells[row].replace(day=cells[row].month, month=cells[row].day)
    days = {day.toordinal() for day in written if day}

    def spread(column: Sequence[Any]) -> int:
        every = days | {column[row].toordinal() for row in dated}
        return int(max(every) - min(every))

    mixed = f"column {header!r} mixes date cells with dates as text"
    if None in written or spread(mended) > spread(cells):
        options.warn(f"{mixed}; check that no spreadsheet swapped day and month in the date cells")
        return cells
    first = mended[changed[0]]
    options.warn(
        f"{mixed}, as a spreadsheet leaves them when it swaps day and month. They were swapped "
        f"back, so row {first_row + changed[0]} is {first.day} {first:%B %Y} (such cells: "
        f"{len(changed):,}). If you have the CSV file that it was made from, read that"
    )
    return mended


def _day_of(text: str) -> date | None:
    """The date of a text that can be read in one order only, which is why it was left as text."""
    match = _WRITTEN.match(text)
    assert match
    month, day = sorted([int(match[1]), int(match[3])])
    with suppress(ValueError):
        year = int(match[4])
        return date(year + 2000 * (year < 100), month, day) if day > 12 else None
    return None
