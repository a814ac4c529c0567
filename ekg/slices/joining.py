"""Fit each slice's run to the cases that earlier slices have left under way."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ekg.durations import Duration
from ekg.model import Model
from ekg.slices.cluster import Workers
from ekg.slices.parts import END, LONG, START, Part
from ekg.slices.seams import REACHES, stitch
from ekg.table import REPAIRED_COLUMNS, TIMED

_Seam = tuple[list[Part], Part]


class Joiner:
    """Stitches all cuts at once. One is done again if new times at an earlier cut reach it."""

    def __init__(self, model: Model, tolerance: Duration, workers: Workers) -> None:
        self._retime, self._workers = partial(_retime, model, tolerance), workers
        self._known: dict[object, pd.DataFrame | None] = {}

    def join(self, parts: list[Part]) -> tuple[list[Part], list[bool]]:
        """The parts with their new times; and for each cut, whether no times could be found."""
        while True:
            seams = [
                ([each for each in parts[:at] if each.repaired.until > part.slice.start], part)
                for at, part in enumerate(parts)
            ]
            keys = [_key(seam) for seam in seams]
            new = {
                key: seam for key, seam in zip(keys, seams, strict=True) if key not in self._known
            }
            times = self._workers.map("Joining the runs", self._retime, list(new.values()))
            self._known |= zip(new, times, strict=True)
            found = [self._known[key] for key in keys]
            joined = [
                replace(part, retimed=pd.DataFrame() if rows is None else rows)
                for part, rows in zip(parts, found, strict=True)
            ]
            if all(a.retimed.equals(b.retimed) for a, b in zip(parts, joined, strict=True)):
                return joined, [rows is None for rows in found[1:]]
            parts = joined


def _key(seam: _Seam) -> object:
    """All on which the outcome at a cut depends."""
    earlier, part = seam
    moved = (each.retimed for each in earlier if len(each.retimed))
    reaching = [
        at for rows in moved for at in rows[rows[END] > part.slice.start].itertuples(name=None)
    ]
    return part.repaired.file, *(each.repaired.file for each in earlier), *reaching


def _retime(model: Model, tolerance: Duration, seam: _Seam) -> pd.DataFrame | None:
    """As in `Part.retimed`, or None if the part's run cannot be made to fit."""
    earlier, part = seam
    if not earlier:
        return pd.DataFrame()
    before = pd.concat(_under_way(each, part.slice.start) for each in earlier)
    timed = [TIMED] if TIMED in part.repaired.schema.names else []
    table = replace(part, retimed=pd.DataFrame()).table([*REPAIRED_COLUMNS, *timed])
    table = table[table[START] > part.slice.start]
    # Only a long case lets the stitch reach further than this.
    reach = (max(REACHES) + 1) * max((each[END] - each[START]).max() for each in (before, table))
    near = table[table[START] <= before[END].max() + reach]
    table = table if before[LONG].any() or near[LONG].any() else near
    kept, taken = np.ones(len(before), bool), np.ones(len(table), bool)
    if (times := stitch(before, kept, table, taken, model, tolerance)) is None:
        return None
    moved = part.slice.owns(table) & times.notna() & (times != table["timestamp"])
    return (
        table.assign(timestamp=times).loc[moved, ["timestamp", END]]
        if moved.any()
        else pd.DataFrame()
    )


def _under_way(part: Part, cut: int) -> pd.DataFrame:
    table = part.table(list(REPAIRED_COLUMNS))
    return table[part.slice.owns(table) & (table[END] > cut)]
