"""Joining the runs of two repairs into one that replays."""

from typing import Any

import numpy as np
import pandas as pd

from ekg import progress
from ekg.durations import Duration
from ekg.layout import Layout
from ekg.model import Model
from ekg.repairing import repair
from ekg.replay import check
from ekg.slices.spans import Spans, cases_of, ends, extents, overhang
from ekg.table import REPAIRED_COLUMNS, TIMED, Flags, to_microseconds

_RUN = ["event_id", "pid", "activity", "lifecycle", "qid", "timestamp"]
# How far from a broken rule cases may move, in usual stays; and the time for a search.
REACHES, _SECONDS = (0.5, 2, 6), 5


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
    they meet, two estimates may put two cases in one station. Then the taken cases around that
    place keep their routes, and get their hidden times anew, with all others held fast. The result
    is None if that cannot be done; another place for the seam may leave more room.
    """
    if not (kept.any() and taken.any()):
        return new["timestamp"]
    columns, beyond = list(REPAIRED_COLUMNS), overhang(model, tolerance)
    run = pd.concat([old.loc[kept, columns], new.loc[taken, columns]], ignore_index=True)
    is_new = np.arange(len(run)) >= kept.sum()
    start, end = ends(extents(run, beyond).reindex(cases_of(run)))

    def meeting(rows: Flags) -> Flags:
        return Spans.of(start[rows], end[rows]).touch(start, end)

    with progress.quietly():
        seam = np.where(is_new, meeting(~is_new), meeting(is_new))
        if not len(broken := _broken(run[seam], model, tolerance)):
            return new["timestamp"]
        # A case that contradicts the model does not replay in its own run either.
        excused: set[str] = set()
        for own in (run[~is_new], run[is_new & meeting(seam)]):
            excused |= _cases(_broken(own, model, tolerance))
        if not len(broken := _unexcused(broken, excused)):
            return new["timestamp"]
        movable = np.append(np.zeros(kept.sum(), bool), _movable(new[taken], model))
        at, stay = to_microseconds(broken["time"]), int(np.median((end - start)[seam]))
        for reach in REACHES:
            free = is_new & Spans.of(at, at).widened(int(reach * stay)).touch(start, end)
            free |= is_new & run["pid"].isin(_cases(broken)).to_numpy()
            near = meeting(free) & run["pid"].notna().to_numpy()
            excused |= _cases(_broken(run[near & is_new], model, tolerance))
            near &= ~run["pid"].isin(excused).to_numpy()
            if not (free := free & near & movable).any():
                continue
            tried = run.assign(timestamp=run["timestamp"].mask(free))
            tried.loc[free, "timestamp"] = _times(tried[near], model, tolerance)[free[near]]
            if not len(_unexcused(_broken(tried[near | seam], model, tolerance), excused)):
                stitched = new["timestamp"].copy()
                stitched[taken] = tried["timestamp"].array[is_new]
                return stitched
    return None


def _movable(events: pd.DataFrame, model: Model) -> Flags:
    """The events whose time is a guess. One at a counted sensor has taken a logged time."""
    layout, guessed = Layout.of(model), ~events["observed"].to_numpy(bool)
    if layout.counted.any():
        station, complete = layout.locate(events)
        guessed &= ~layout.counted[station, complete.astype(int)]
    return guessed | ~events[TIMED].to_numpy(bool) if TIMED in events else guessed


def _times(run: pd.DataFrame, model: Model, tolerance: Duration) -> Any:
    """A time for every row of a run in which some have none."""
    log = run[_RUN].reset_index(drop=True)
    found = repair(
        log, model, solver="propagate", estimate="quick", tolerance=tolerance, time_limit=_SECONDS
    ).events
    return found.set_index("event_id")["timestamp"].reindex(log["event_id"]).array


def _broken(run: pd.DataFrame, model: Model, tolerance: Duration) -> pd.DataFrame:
    """The rules that a run breaks."""
    run = run[run["pid"].notna() & run["rid"].notna()]
    if run.empty:
        return pd.DataFrame(columns=["pid", "other_pid", "time"])
    return check(run, model, tolerance=tolerance)


def _cases(broken: pd.DataFrame) -> set[str]:
    return {*broken["pid"].dropna(), *broken["other_pid"].dropna()}


def _unexcused(broken: pd.DataFrame, excused: set[str]) -> pd.DataFrame:
    return broken[~broken["pid"].isin(excused) & ~broken["other_pid"].isin(excused)]
