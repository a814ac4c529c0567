"""Joining the runs of two repairs into one that replays."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from ekg.durations import Duration
from ekg.model import Model
from ekg.repairing import repair
from ekg.replay import check
from ekg.slices.spans import Spans, cases_of, ends, extents, overhang
from ekg.table import REPAIRED_COLUMNS, TIMED, Flags

_RUN = ["event_id", "pid", "activity", "lifecycle", "qid", "timestamp"]


def stitch(
    old: pd.DataFrame,
    kept: Flags,
    new: pd.DataFrame,
    taken: Flags,
    model: Model,
    tolerance: Duration = 0,
) -> "pd.Series[pd.Timestamp] | None":
    """Timestamps for `new` with which its `taken` rows replay beside the `kept` rows of `old`.

    Both are repaired tables, and the flags pick whole cases. Each run replays by itself, but where
    they meet, two estimates may put two cases in one station. Then the taken cases that meet a kept
    one keep their routes, and get their hidden times anew, with all others held fast. The result is
    None if that cannot be done; a wider span may leave more room.
    """
    beyond = overhang(model, tolerance)
    strip = taken & _meeting(new, old[kept], beyond)
    if not strip.any():
        return new["timestamp"]
    inner = taken & _meeting(new, new[strip], beyond)
    outer = kept & _meeting(old, new[strip], beyond)
    columns = list(REPAIRED_COLUMNS)
    seam = pd.concat([old.loc[outer, columns], new.loc[inner, columns]], ignore_index=True)
    with _quietly():
        if not (broken := _breaking(seam, model, tolerance)):
            return new["timestamp"]
        # A case that contradicts the model does not replay in either run.
        excused: set[str] = set()
        for run in (old, new):
            excused |= _breaking(run.loc[run["pid"].isin(seam["pid"]), columns], model, tolerance)
        if broken <= excused:
            return new["timestamp"]
        hidden = ~new["observed"].to_numpy(bool)
        if TIMED in new:
            hidden |= ~new[TIMED].to_numpy(bool)
        free = np.append(np.zeros(outer.sum(), bool), (strip & hidden)[inner])
        usable = (seam["pid"].notna() & ~seam["pid"].isin(excused)).to_numpy()
        log = seam.assign(timestamp=seam["timestamp"].mask(free)).loc[usable, _RUN]
        found = repair(log, model, solver="propagate", tolerance=tolerance).events
        times = found.set_index("event_id")["timestamp"].reindex(seam["event_id"][free & usable])
        seam.loc[free & usable, "timestamp"] = times.array
        if not _breaking(seam, model, tolerance) <= excused:
            return None
    stitched = new["timestamp"].copy()
    stitched[inner] = seam["timestamp"].array[outer.sum() :]
    return stitched


def _meeting(events: pd.DataFrame, others: pd.DataFrame, beyond: int) -> Flags:
    """The rows of the cases that are under way together with one of the others."""
    cases, busy = extents(events, beyond), Spans.of(*ends(extents(others, beyond)))
    return cases_of(events).isin(cases.index[busy.touch(*ends(cases))])


def _breaking(run: pd.DataFrame, model: Model, tolerance: Duration) -> set[str]:
    """The cases that have a part in a broken rule."""
    run = run[run["pid"].notna() & run["rid"].notna()]
    if run.empty:
        return set()
    broken = check(run, model, tolerance=tolerance)
    return set(pd.concat([broken["pid"], broken["other_pid"]]).dropna())


@contextmanager
def _quietly() -> Iterator[None]:
    """What a trial on a few cases has to say is not about the user's log."""
    logger = logging.getLogger("ekg")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
