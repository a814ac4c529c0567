"""The same events in two readings of one log, which differ in their model or in guessed cases."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ekg.solver.align.traffic import Traffic
from ekg.solver.evidence import Evidence
from ekg.solver.visits import NONE, Windows
from ekg.table import Flags, Ints


def counterparts(one: Traffic, other: Traffic) -> Ints:
    """For each point of one traffic, the same point in the other, or NONE.

    An event is known by the last row of the log that `one` has before it, and by its sensor.
    """
    rows = one.visits.row[one.visits.row != NONE]
    found = _keys(other, rows).get_indexer(_keys(one, rows))
    # The start before a logged complete is that of the same visit, whatever laps came before.
    starts = 2 * np.flatnonzero((one.visits.row[:, 0] == NONE) & (one.visits.row[:, 1] != NONE))
    found[starts] = np.where(found[starts + 1] == NONE, NONE, found[starts + 1] - 1)
    return found


def widened(
    windows: Windows, skeleton: Traffic, rivals: Iterable[Evidence]
) -> tuple[Windows, Flags]:
    """Windows that take in those of each rival; and the points that every rival is sure of too."""
    low, high, agreed = windows.low, windows.high, np.ones(len(windows.low), bool)
    for rival in rivals:
        at, theirs = counterparts(skeleton, rival.skeleton), rival.proof.windows
        agreed &= at != NONE
        low = np.where(at != NONE, np.minimum(low, theirs.low[at]), low)
        high = np.where(at != NONE, np.maximum(high, theirs.high[at]), high)
    return Windows(low, high), agreed


def _keys(traffic: Traffic, rows: Ints) -> pd.MultiIndex:
    row, sensor = traffic.visits.row.ravel(), (2 * traffic.visits.station[:, None] + [0, 1]).ravel()
    anchor = row[np.maximum.accumulate(np.where(np.isin(row, rows), np.arange(len(row)), 0))]
    case = traffic.visits.case.repeat(2)
    turn = pd.Series(sensor).groupby([anchor, sensor, case]).cumcount().to_numpy()
    # The points before a case's first row must not pass for those of the case above.
    own = pd.Series(case).groupby(anchor).transform("first").to_numpy() == case
    return pd.MultiIndex.from_arrays(
        [anchor, sensor, np.where(own, turn, -1 - np.arange(len(row)))]
    )
