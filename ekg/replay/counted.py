"""The rule of a `counted` station: its sensor logs every passage, with a case id or without."""

import heapq
from collections.abc import Iterator

import numpy as np

from ekg.replay.breaches import Breaches
from ekg.replay.journeys import ABSENT, Journeys
from ekg.table import NO_TIME, Ints


def uncounted(journeys: Journeys, slack: int) -> Iterator[Breaches]:
    """The counted events that are not logged, and for which no event without a case is left."""
    layout, marks = journeys.network.layout, journeys.marks
    logged = marks.observed & (marks.time != NO_TIME)
    if not logged.any():
        return
    first, last = marks.time[logged].min(), marks.time[logged].max()
    for station, half in np.argwhere(layout.counted).tolist():
        row = journeys.row[:, half]
        ends = journeys.time[:, half], journeys.longest[:, half]
        low, high = np.minimum(*ends) - slack, np.maximum(*ends) + slack
        unlogged = (journeys.station == station) & ((row == ABSENT) | ~marks.observed[row])
        visits = np.flatnonzero(unlogged & (low > first) & (high < last))
        spare = logged & (marks.case < 0) & (marks.station == station) & (marks.complete == half)
        left = visits[_unmatched(low[visits], high[visits], marks.time[spare])]
        yield Breaches(
            "counted",
            f"every {('start', 'complete')[half]} at {{entity}} is logged,"
            " but none can be that of case {pid}",
            journeys.nearest_row(left, half),
            {"entity": (layout.stations, journeys.station[left])},
        )


def _unmatched(low: Ints, high: Ints, times: Ints) -> Ints:
    """The ranges left over when each time goes to the one that holds it and ends first."""
    coming = np.argsort(low)[::-1].tolist()
    unmatched = np.ones(len(low), bool)
    begun: list[tuple[int, int]] = []
    for time in np.sort(times).tolist():
        while coming and low[coming[-1]] <= time:
            heapq.heappush(begun, (int(high[coming[-1]]), coming.pop()))
        while begun and begun[0][0] < time:
            heapq.heappop(begun)
        if begun:
            unmatched[heapq.heappop(begun)[1]] = False
    return np.flatnonzero(unmatched)
