"""The rows of a report that are no events: units under the header, markers, rules and footers."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import as_text, is_ascii, matches, sample, starts_with_any
from ekg.loaders.times.kinds import Kind, kind_of_text
from ekg.loaders.times.names import has_time_word, side_of

_MOST_UNDER_HEADER = 3
_MOST_FOOTER = 30
# WinCC marks a stop of its runtime and the end of a file; SQL tools draw lines.
_MARKER = r"^\$RT_[A-Z]+\$$"
_STROKES = "[-=+_:| ─-╿]"
_RULE = rf"^{_STROKES}*[-=_─═]{{2}}{_STROKES}*$"
_FOOTER_WORD = re.compile(
    r"(grand |sub)?totals?|totale|sum|summe|gesamt\w*|ergebnis|итого|合计|总计|合計|합계|count|"
    r"anzahl|trailer|trl|eof|end|ende|fin|fine|footer|rows?|records?|checksum",
    re.I,
)
# Under these, a footer may have a time where the events have theirs.
_SUMMARY_WORD = re.compile(
    r"(grand |sub)?totals?|summe|gesamt|min(imum)?|max(imum)?|average|"
    r"(generated|exported|printed|erstellt|gedruckt)( at| on| am)?",
    re.I,
)
_SIGNS = re.compile(r"//|```|\*\*|\(\d+ \w+[ )]")
_REMARK = re.compile(
    r"^(//|[#*<$(\[;`=~-])|:( |$)|\w \w+ \w|^\d[\d,.]* \w{3}|^\w+ (by|on|at|of|am|von)\b"
)
_UNIT = re.compile(
    r"[(\[<].*[)\]>]|[-%°/]+|°?[a-zµ]{1,3}(/[a-z]{1,3})?|utc.*|[ymdhstjaf]{2,}[-ymdhstjafz0/.: ]*|"
    r"(var|nvar)?char.*|text|str(ing)?|int\w*|float\w*|real|double|bool\w*|number|numeric|"
    r"date\w*|time\w*|(milli)?seconds|minutes|hours|units?|none",
    re.I,
)


def without_margins(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """A grid's rows less those that are no events, each of which is told.

    The cells of a row of units go to `attrs["units"]`, by header.
    """
    if frame.empty:
        return frame
    frame = _without_markers(frame, options)
    timed = _time_columns(frame)
    end = len(frame)
    while end > max(len(frame) - _MOST_FOOTER, 0) and _is_footer(frame, end - 1, timed):
        end -= 1
    start, units = 0, dict[str, str]()
    while start < min(_MOST_UNDER_HEADER, end - 1) and _is_heading(frame[:end], start, timed):
        units = {str(name): cell for name, cell in frame.iloc[start].dropna().items()} | units
        start += 1
    _tell(frame[:start], "units or more headings", options)
    _tell(frame[end:], "a footer", options)
    frame = _without_page_breaks(frame[start:end], options)
    if units:
        frame.attrs["units"] = units
    return frame


def is_remark(line: str) -> bool:
    """Whether a line reads like a footer, as `(2 rows affected)` and `Total 12` do."""
    first = re.split(r"\s{2,}", line.strip())[0]
    return bool(_REMARK.search(first) or _FOOTER_WORD.fullmatch(first.partition(" ")[0]))


def _tell(rows: pd.DataFrame, what: str, options: ReadOptions) -> None:
    if len(rows):
        text = " ".join(rows.iloc[0].dropna())[:60]
        more = f", and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        options.note(f"left out as {what}: row {rows.index[0]} ({text!r}){more}")


def _without_markers(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    first = as_text(frame.iloc[:, 0])
    if not starts_with_any(first, "$-=+_:") and is_ascii(first[:3]):
        return frame
    marked, ruled = matches(first, _MARKER), matches(first, _RULE)
    for _, column in frame.items():
        ruled[ruled] &= matches(as_text(column[ruled]).fill_null("--"), rf"^{_STROKES}+$")
    _tell(frame[marked], "a marker", options)
    return frame[~(marked | ruled)]


def _without_page_breaks(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """Between the pages of a report, or files that were joined, footers and titles stand alone."""
    if len(frame.columns) < 3 or not frame.iloc[:, 1].hasnans:
        return frame
    alone = frame.iloc[:, 1:].isna().all(axis="columns").to_numpy()
    first = frame.iloc[:, 0]
    cells = first[alone]
    wordy = cells.map(lambda cell: is_remark(cell) or not re.search(r"\d", cell)).astype(bool)
    # The header comes again after them. It has gone by now, and left a gap in the rows' numbers.
    places = np.arange(len(frame))
    below = np.minimum.accumulate(np.where(alone, len(frame) - 1, places)[::-1])[::-1]
    broken = (frame.index[below] - frame.index > below - places)[alone]
    rows = cells.index[wordy & broken & ~cells.isin(first[~alone])]
    _tell(frame.loc[rows], "a page's footer or title", options)
    return frame.drop(index=rows)


def _time_columns(frame: pd.DataFrame) -> dict[str, Kind]:
    """The columns in which the first event has a time, each with its kind."""
    named = [name for name in frame.columns if has_time_word(name) or side_of(name)]
    for _, row in frame.head(_MOST_UNDER_HEADER + 5).iterrows():
        kinds = {str(name): kind_of_text(cell) for name, cell in row.dropna().items()}
        found = {
            name: kind
            for name, kind in kinds.items()
            if kind and (kind != "number" or name in named)
        }
        if found:
            return found
    return {}


def _is_footer(frame: pd.DataFrame, place: int, timed: dict[str, Kind]) -> bool:
    cells = frame.iloc[place].dropna()
    label, column = cells.iloc[0], frame[cells.index[0]]
    sums = all(re.fullmatch(r"[-\d.,]+", cell) for cell in cells.iloc[1:])
    plainly = bool(_FOOTER_WORD.fullmatch(label.rstrip(":")) or _SIGNS.match(label))
    if _SUMMARY_WORD.fullmatch(label.rstrip(":")) and cells.index[0] == frame.columns[0]:
        others = [cell for name, cell in cells.iloc[1:].items() if name not in timed]
        if all(re.fullmatch(r"[-\d.,]+", cell) for cell in others):
            return not (column.iloc[:place] == label).any()
    if plainly and sums and len(cells) < len(frame.columns):
        is_footer = label.lower() != "end" or len(cells) == 1 or not _has_time(cells, timed)
    elif not timed or _has_time(cells, timed):
        return False
    else:
        usual = sample(column.iloc[: max(place - _MOST_FOOTER, 1)])
        alone = len(cells) == 1 and len(frame.columns) > 2 and not re.search(r"\d$", label)
        is_footer = alone or (is_remark(label) and not any(map(is_remark, usual)))
    return is_footer and not (column.iloc[:place].eq(label).any() and not _SIGNS.match(label))


def _has_time(cells: "pd.Series[Any]", timed: dict[str, Kind]) -> bool:
    kinds = {name: kind_of_text(cells[name]) for name in timed if name in cells}
    # Under dates, a small number is a count of rows or a checksum.
    return any(kind == timed[name] or kind not in (None, "number") for name, kind in kinds.items())


def _is_heading(frame: pd.DataFrame, place: int, timed: dict[str, Kind]) -> bool:
    cells, below = frame.iloc[place].dropna(), frame.iloc[place + 1 : 1000]
    if not timed or any(kind_of_text(cell) for cell in cells):
        return False
    if cells.eq("-").all():
        return True
    over_times = _is_unit([cells[name] for name in timed if name in cells])
    again = any((below[str(name)] == cell).any() for name, cell in cells.items() if cell != "-")
    if all(map(_UNIT.fullmatch, cells)):
        return over_times or (
            not again
            and (len(cells) == 1 or place > 0 or bool(re.search(r"[(\[/°%]", "".join(cells))))
        )
    # The header once more in another language, or Start and End under each station.
    whole = len(cells) == len(frame.columns) or not cells.is_unique
    wordy = whole and not re.search(r"\d", "".join(cells))
    return wordy and over_times and not again


def _is_unit(cells: list[str]) -> bool:
    """Whether there is a word over the times, and not one that says that a time is missing."""
    return any(cell.lower() not in ("na", "n/a", "null", "none", "nan", "-", "?") for cell in cells)
