"""A grid of text cells, as a CSV file or a sheet holds it, to a frame with named columns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.loaders.formulas import unguard
from ekg.loaders.headers import distinct, header_score
from ekg.loaders.margins import without_margins
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import blank_as_missing, to_flags, to_series, trimmed
from ekg.loaders.times.kinds import kind_of_text
from ekg.table import REPAIRED_COLUMNS, Flags

TOP_ROWS = 100


def find_header(
    top: Sequence[Sequence[str]], options: ReadOptions, by_width: bool = True
) -> tuple[int, int]:
    """The score and position of the row that reads best as a header, else of the first full row.

    The position is -1 if the rows have no header. With `by_width`, a row that is much shorter than
    the others is taken for a title.
    """
    if not options.is_log:
        return 0, 0
    filled = [sum(1 for cell in row if cell.strip()) for row in top]
    widest = max(filled, default=0)
    scores = [0 if options.wide else header_score(row, options) for row in top]
    for place in sorted(range(len(top)), key=lambda n: (-scores[n], -filled[n])):
        narrow = by_width and scores[place] == 1 and 2 * filled[place] <= widest > 3
        if scores[place] and not narrow and not _has_time(top[place]):
            return scores[place], place
    first_event = next(
        (n for n, row in enumerate(top) if filled[n] == widest and _has_time(row)), len(top)
    )
    above = filled[:first_event]
    if not above or 2 * max(above) < widest:
        return 0, -1 if top else 0
    if len(above) > 1 and above[-2] > 2 and 2 * len(set(top[len(above) - 1])) <= widest + 1:
        return 0, len(above) - 2  # under it, words such as In and Out repeat for each station
    return 0, above.index(max(above)) if by_width else max(
        n for n, count in enumerate(above) if count
    )


def _has_time(row: Sequence[str]) -> bool:
    return any(kind_of_text(cell.strip()) in ("moment", "date", "clock") for cell in row[:200])


def grid_frame(
    header: Sequence[str], columns: Sequence[pa.Array], first_row: int, options: ReadOptions
) -> pd.DataFrame:
    """The rows under a header, indexed as a spreadsheet numbers them, less those of no event."""
    ours = not options.is_log or tuple(header[: len(REPAIRED_COLUMNS)]) == REPAIRED_COLUMNS
    tidy = blank_as_missing if ours else trimmed
    names = unguard(tidy(pa.array(header, pa.large_string()))).to_pylist()
    kept = [
        (name or f"column {number}", cells)
        for number, (name, cells) in enumerate(zip(names, map(tidy, columns), strict=True), 1)
        if name or cells.null_count < len(cells)
    ]
    index = pd.RangeIndex(first_row, first_row + (len(columns[0]) if columns else 0))
    unique = distinct(name for name, _ in kept)
    series = [to_series(unguard(cells), index) for _, cells in kept]
    frame = pd.DataFrame(dict(zip(unique, series, strict=True)), index=index, copy=False)
    if not options.is_log:
        return frame
    filler = _filler(kept, names, len(frame))
    if first_row > 2:
        options.note(f"the header is in row {first_row - 1}, and what is above it was left out")
    frame = frame[~filler] if filler.any() else frame
    return without_margins(frame, options)


def _filler(columns: list[tuple[str, pa.Array]], names: list[str | None], rows: int) -> Flags:
    """Empty rows, and the header again where files were joined end to end."""
    empty, repeated = np.ones(rows, bool), np.full(rows, len(columns) > 1 and any(names))
    for name, cells in columns:
        if empty.any():
            empty &= to_flags(cells.is_null())
        if name in names and repeated.any():
            repeated &= to_flags(pc.ends_with(cells, name))
            rows_alike = cells.filter(repeated)
            repeated[repeated] = to_flags(pc.equal(pc.utf8_ltrim(rows_alike, "\ufeff"), name))
    return np.asarray(empty | repeated)
