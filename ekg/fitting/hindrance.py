"""Which times in a log are waits, and so say nothing of how quick a step can be.

Before a bottleneck the queue may never be empty. Then even the quickest case has waited.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ekg.fitting.crowding import Resource, Uses, handovers
from ekg.fitting.margins import SHORTEST
from ekg.table import Ints

# A case did not wait if its place had been free so many times longer than is usual.
CLEARLY = 4
# One that did not wait is among so many quickest. If it is slower, something else held it up.
QUICKEST = 4 * SHORTEST


def room_since(resources: dict[int, Resource], rides: pd.DataFrame) -> "pd.Series[int]":
    """By position in the log: for how long the place that a start or complete takes was free."""

    def lags(uses: Uses, places: int, event: str) -> "pd.Series[int]":
        taker, _, lag = handovers(uses.begin, uses.end, places)
        return pd.Series(lag, uses.rows[event].to_numpy()[taker])

    distinct = {id(each): each for each in resources.values()}.values()
    parts = [pd.concat(lags(uses, places, "position") for uses, places in distinct)]
    for _, rows in rides.groupby("queue"):
        if (rows["end"] == rows["begin"]).all():  # a direct handover: the place is the station's
            parts.append(parts[0].reindex(rows["position"]).set_axis(rows["entry"]).dropna())
        else:
            uses = Uses.of(rows)
            parts.append(lags(uses, uses.peak(), "entry"))
    return pd.concat(parts).groupby(level=0).min()


def unhindered(times: pd.DataFrame, room: "pd.Series[int]", tick: int) -> Ints | None:
    """Of a span's times, the quickest that were no wait; None if there are enough of them.

    Where cases wait, their event follows the place that falls free more steadily than it follows
    their own event before.
    """
    took, lag = times["took"].to_numpy(), room.reindex(times["position"]).to_numpy(float)
    if len(known := lag[~np.isnan(lag)]) < SHORTEST:
        return None
    low, usual, high = np.quantile(known, [0.1, 0.5, 0.9])
    varies = np.ptp(np.quantile(took, [0.1, 0.9]))
    if high - low > varies or (high - low == varies and usual > tick):
        return None
    waited = lag[:QUICKEST] <= low + CLEARLY * (usual - low) + 2 * tick
    free: Ints = took[:QUICKEST][~waited]
    return free if len(free) < SHORTEST else None


def never_awaited(resources: dict[int, Resource], tick: int) -> Iterator[int]:
    """The stations at which even the cases that came soonest after another had seldom waited."""
    for station, (uses, places) in resources.items():
        taker, holder, lag = handovers(uses.begin, uses.end, places)
        rows = uses.rows
        judged = (rows["station"].to_numpy()[holder] == station) & rows["whole"].to_numpy()[holder]
        if judged.any():
            cut = np.sort(lag[judged])[:SHORTEST][-1]
            soonest = judged & (lag <= cut + tick)
            waited = rows["waited"].to_numpy()[taker[soonest]]
            # At an entry no wait can be seen: there it is NaN.
            if np.median(waited) <= cut - lag[judged].min() + 2 * tick:
                yield station
