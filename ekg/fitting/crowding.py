"""How many cases a station or queue held at once, and whether the next one had to wait for room.

The most that a log shows is not yet a limit: a busier day may show more. A limit *binds* when
cases that were held up get in just as a place falls free, far more often than by chance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from ekg.replay.rivals import nth_latest_so_far
from ekg.table import Flags, Ints

# Evidence counts if chance gives as much less often than this. It takes at least six cases.
SIGNIFICANCE = 1e-5
# The entries just after a place fell free are compared with those in a span this much longer.
WIDER = 8
# An overlap under this share of the time from one case to the next is put down to the clocks.
JITTER = 0.05
# A time this low among its kind is that of a case that nothing held up.
UNHINDERED = 0.05


class Handovers(NamedTuple):
    """For the uses from the (K+1)th on: the use whose place each took, and how long after it."""

    taker: Ints
    holder: Ints
    lag: Ints
    """Negative where no place was free."""


@dataclass(frozen=True)
class Uses:
    """The stays in one resource or queue, by time of entry. Times are µs."""

    rows: pd.DataFrame
    """Columns `begin`, `end`, `waited`, `station`, `case` and `position`."""
    pace: float
    """The usual time from one case to the next while it is busy."""

    @classmethod
    def of(cls, rows: pd.DataFrame, pace: float | None = None) -> "Uses":
        """Sort the rows. The pace is by default the usual stay, over the most stays at once."""
        rows = rows.assign(end=np.maximum(rows["begin"], rows["end"]))
        rows = rows.sort_values(["begin", "end"], ignore_index=True)
        if pace is None:
            stay = np.median(rows["end"] - rows["begin"]) if len(rows) else 0
            pace = float(stay / cls(rows, 0).peak())
        return cls(rows, pace)

    @cached_property
    def begin(self) -> Ints:
        """When each use begins."""
        return self.rows["begin"].to_numpy()

    @cached_property
    def end(self) -> Ints:
        """When each use ends."""
        return self.rows["end"].to_numpy()

    @property
    def jitter(self) -> int:
        """The longest overlap that is put down to the clocks."""
        return int(JITTER * self.pace)

    def levels(self, jitter: int = 0) -> Ints:
        """How many are inside as each one enters, itself included, if all leave `jitter` early."""
        return levels(self.begin, np.maximum(self.end - jitter, self.begin))

    def peak(self, jitter: int = 0) -> int:
        """The most that were inside at once; at least 1."""
        return int(self.levels(jitter).max(initial=1))

    def waits_for_room(self, places: int, among: Flags | None = None) -> int:
        """How many cases show that this many places bind, or 0 if that may be chance.

        `among` picks the handovers to judge by.
        """
        taker, holder, lag = handovers(self.begin, self.end, places)
        judged = (lag >= -self.jitter) & (True if among is None else among)
        if not judged.any():
            return 0
        taker, holder, lag = taker[judged], holder[judged], lag[judged]
        rest, delay = int(lag.min()), self._delay[taker]
        width = max(int(np.gcd.reduce(np.append(self.begin, self.end) - self.begin[0])), 1)
        while 3 * width <= self.pace:
            wider, held_up = min(WIDER * width, self.pace), delay > 2 * width
            prompt = lag < rest + width
            count = np.count_nonzero(prompt & held_up)
            near = np.count_nonzero((lag < rest + wider) & held_up)
            if count and bdtrc(count - 1, near, width / wider) < SIGNIFICANCE:
                # If entries follow exits also while there is room, something else ties them.
                roomy = np.setdiff1d(taker, taker[prompt])
                if among is not None or self._after_an_exit(roomy, rest, width) <= count:
                    return int(count)
            width *= 2
        return 0

    @cached_property
    def _delay(self) -> Ints:
        """By how much each entry is later than both its own pace and the case ahead explain."""
        gap = self.rows.groupby("station")["begin"].diff()
        behind = gap - gap.groupby(self.rows["station"]).transform("quantile", UNHINDERED)
        return np.asarray(np.fmin(behind.fillna(0), self.rows["waited"]))

    def _after_an_exit(self, uses: Ints, rest: int, width: int) -> int:
        """How many of these uses begin from `rest` to `rest + width` after another one ends."""
        latest, ends = self.begin[uses] - rest, np.sort(self.end)
        exits = np.searchsorted(ends, latest, "right")
        exits -= np.searchsorted(ends, latest - width, "right")
        own = (self.end[uses] <= latest) & (self.end[uses] > latest - width)
        return int(np.count_nonzero(exits > own))


class Resource(NamedTuple):
    """The uses of one or several stations, and how many they may hold at once."""

    uses: Uses
    places: int


def levels(begin: Ints, end: Ints) -> Ints:
    """For uses in the order of entry, how many are inside as each enters, itself included."""
    gone = np.searchsorted(np.sort(end), begin, "right") - (end == begin)
    return np.asarray(np.maximum(np.arange(1, len(begin) + 1) - gone, 1))


def handovers(begin: Ints, end: Ints, places: int) -> Handovers:
    """Whose place each use takes, if there are this many. The uses are in the order of entry."""
    taker = np.arange(min(places, len(begin)), len(begin))
    holder = nth_latest_so_far(end, places)[taker - 1] if len(taker) else taker
    return Handovers(taker, holder, begin[taker] - end[holder])
