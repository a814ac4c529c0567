"""The pieces in which cases are shared out among slices: a whole case, or a stage of a long one.

A bag that goes round for days would tie all those days together. But a logged event fixes a case's
time, so such a case is taken from one logged event to the next.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ekg.layout import FOREVER
from ekg.model import COMPLETE
from ekg.slices.spans import cases_of
from ekg.solver.result import Repair
from ekg.table import NO_TIME, PID_CERTAIN, TIMED, Flags, Ints, to_microseconds


class Stages(NamedTuple):
    """For each row of a repaired table."""

    start: Ints
    end: Ints
    """The extent of its stage, as `extents` has it for a case."""
    began: Ints
    """The first logged time of its case, less `beyond`. About FOREVER if there is none."""
    long: Flags
    """Whether its case has been divided."""


def stages(log: pd.DataFrame, result: Repair, longest: int, beyond: int) -> Stages:
    """Divide the cases whose logged events lie further apart than `longest`."""
    events = result.events
    case, time = pd.factorize(cases_of(events))[0], to_microseconds(events["timestamp"])
    logged = events[TIMED if TIMED in events else "observed"].to_numpy(bool)
    if PID_CERTAIN in events:
        logged = logged & ~events["event_id"].isin(log["event_id"][log["pid"].isna()]).to_numpy()
    opens = np.diff(case, prepend=-1) != 0
    began, ended = _ranges(np.where(logged, time, FOREVER), np.where(logged, time, -FOREVER), opens)
    long = ended - began > longest
    times = np.array([time, *(to_microseconds(events[name]) for name in ("tmin", "tmax"))])
    low = np.min(times, axis=0, where=times != NO_TIME, initial=2 * FOREVER)
    high = np.max(times, axis=0, where=times != NO_TIME, initial=-2 * FOREVER)
    if long.any():
        fixed = long & logged & ~events["event_id"].isin(result.conflicts["event_id"]).to_numpy()
        # A start names the queue before it and a complete the one after, so divide in the station.
        complete = (events["lifecycle"] == COMPLETE).to_numpy(bool)
        within = np.flatnonzero(~opens & (fixed & complete | np.roll(fixed & ~complete, 1)))
        # Each stage reaches to the logged event at its other end, which is not its own row.
        after_start, before_complete = within[fixed[within - 1]], within[fixed[within]]
        low[after_start] = np.minimum(low[after_start], low[after_start - 1])
        high[before_complete - 1] = np.maximum(high[before_complete - 1], high[before_complete])
        opens[within] = True
    start, end = _ranges(low, high, opens)
    return Stages(start - beyond, end + beyond, began - beyond, long)


def _ranges(low: Ints, high: Ints, opens: Flags) -> tuple[Ints, Ints]:
    """For each row, the least `low` and the greatest `high` of its run of rows."""
    firsts, run = np.flatnonzero(opens), np.cumsum(opens) - 1
    return np.minimum.reduceat(low, firsts)[run], np.maximum.reduceat(high, firsts)[run]
