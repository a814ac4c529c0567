"""Text in columns of fixed width, as SQL tools and report printers write it."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.errors import LogError
from ekg.loaders.grid import TOP_ROWS, find_header, grid_frame
from ekg.loaders.margins import is_remark
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import TEXT, matches, scalar

_RULER = re.compile(r"\s*[-=]+( +[-=]+)+\s*")
_JUDGED_LINES = 20_000


def has_ruler(top: list[str]) -> bool:
    """Whether one of these lines has a run of dashes for each column."""
    return any(_RULER.fullmatch(line) for line in top[1:])


def read_fixed_width(content: bytes, options: ReadOptions) -> pd.DataFrame | None:
    """The table in UTF-8 text whose cells line up under their headers; None if they do not."""
    lines = re.split(r"\r\n?|\n", content.decode().replace("\f", ""))
    top = lines[:TOP_ROWS]
    if has_ruler(top):
        rulers = [n for n, line in enumerate(top) if n and _RULER.fullmatch(line)]
        ruler = next((n for n in rulers if top[n - 1].strip()), rulers[0])
        place, starts = ruler - 1, [run.start() for run in re.finditer(r"\S+", top[ruler])]
    else:
        place = find_header([line.split() for line in top], options, by_width=False)[1]
        starts = _starts(top[place], lines[place + 1 :]) if place >= 0 else []
    if len(starts) < 2:
        return None
    cuts = list(pairwise([0, *starts[1:], 2**31]))
    body = pa.array(lines[place + 1 :], TEXT)
    header = [lines[place][start:end] for start, end in cuts]
    columns = [pc.utf8_slice_codeunits(body, start, end) for start, end in cuts]
    astride = np.zeros(len(body), bool)
    for start in starts[1:]:
        astride |= matches(pc.utf8_slice_codeunits(body, start - 1, start + 1), r"^\S\S")
    # A line that runs across the columns stays whole, so that it can be known as a footer.
    columns = [
        pc.if_else(astride, scalar("") if n else body, cells) for n, cells in enumerate(columns)
    ]
    frame = grid_frame(header, columns, place + 2, options)
    if len(wrong := frame.index.intersection(pd.Index(np.flatnonzero(astride) + place + 2))):
        raise LogError(
            f"row {wrong[0]} does not line up with the columns of the header; remove it, or "
            "export the log as CSV"
        )
    return frame


def _starts(header: str, lines: list[str]) -> list[int]:
    """Where the columns begin: after the gaps that all lines share, and one for each header."""
    rows = [line for line in lines[:: len(lines) // _JUDGED_LINES + 1] if line.strip(" -=")]
    while rows and is_remark(rows[-1]):
        rows.pop()
    width = max(map(len, [header, *rows]))
    if not rows or width > 10_000:
        return []
    signs = np.array([header, *rows], f"U{width}").view(np.uint32).reshape(-1, width) > ord(" ")
    used = "".join(np.where(signs.any(axis=0), "x", " "))
    runs = [[run.start(), run.end()] for run in re.finditer("x+", used)]
    place = 0
    while place < len(runs) > 1:
        start, end = runs[place]
        before = start - runs[place - 1][1] if place else width
        after = runs[place + 1][0] - end if place + 1 < len(runs) else width
        named, filled = signs[0, start:end].any(), signs[1:, start:end].any()
        # The time after a date has no header of its own, and the second word of a header no cells.
        if named and (filled or min(before, after) > 1):
            place += 1
        else:
            place -= before <= after
            runs[place : place + 2] = [[runs[place][0], runs[place + 1][1]]]
    return [start for start, _ in runs]
