"""From the times that a log shows to a least time that will hold for other logs too."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ekg.durations import MICROSECOND, Duration, format_seconds, parse_duration
from ekg.errors import UsageError
from ekg.table import Ints

# The margin is judged from this many of the shortest times,
SHORTEST = 10
# so that the real least time is under it with about this chance,
RISK = 0.0005
# and it is at least this share of the shortest time.
NARROWEST = 0.01
# Times that thin out towards the least one reach further: as far again as this many, in a long log.
TAIL, TAIL_SHARE = 40, 0.05
# A margin over this share of the shortest time is worth a warning.
WIDE = 0.5


class Floor(NamedTuple):
    """The shortest time of a span, and the least time that it gives. Times are µs."""

    shortest: int
    least: int
    doubt: float
    """How far below the shortest the real least time may be: the margin, but for its rounding."""
    unsure: bool
    """Too few times lie near the shortest to tell how far below it others may fall."""

    def lowered_to(self, least: int) -> "Floor":
        """This floor with a wider margin."""
        doubt = max(self.doubt, self.shortest - least) if least < self.least else self.doubt
        return Floor(self.shortest, least, doubt, self.unsure or least < WIDE * self.least)


@dataclass(frozen=True)
class Margin:
    """A share of the shortest time, a fixed time, or with neither, as much as the log calls for."""

    share: float | None = None
    fixed: int | None = None

    @classmethod
    def parse(cls, value: Duration | None) -> Self:
        """Read a margin as the user gives it: `5%`, `0.05`, `200ms` or nothing."""
        if value is None:
            return cls()
        text = str(value).strip()
        try:
            share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            try:
                return cls(fixed=parse_duration(value) // MICROSECOND)
            except ValueError:
                share = math.nan
        if not 0 <= share < 1:
            raise UsageError(
                f"margin {text!r}: write a share, as in 5% or 0.05, or a time, as in 2s"
            )
        return cls(share=share)

    def __str__(self) -> str:
        if self.share is not None:
            return f"{self.share * 100:g}%"
        if self.fixed is not None:
            return f"{format_seconds(self.fixed)} s"
        return f"{NARROWEST:.0%}, and more where the shortest times are few or far apart"

    def floor(self, ranked: Ints, tick: int) -> Floor:
        """The floor of these sorted times. `tick` is the step of the log's clock."""
        shortest = max(int(ranked[0]), 0)
        if self.share is not None:
            margin = shortest * self.share
            return Floor(shortest, _readable(shortest, margin), margin, False)
        if self.fixed is not None:
            return Floor(shortest, max(shortest - self.fixed, 0), self.fixed, False)
        tail = ranked[min(TAIL, int(TAIL_SHARE * len(ranked)))] - ranked[0]
        below = max(reach(ranked), float(tail))
        doubt = max(min(below, shortest), tick)
        least = _readable(shortest, max(doubt, NARROWEST * shortest))
        return Floor(shortest, least, doubt, below > WIDE * shortest > tick)


def outliers(ranked: Ints, tick: int) -> int:
    """How many of the shortest of these sorted times stand far below all the others."""
    if len(ranked) < 2 * SHORTEST:
        return 0
    for count in range(max(len(ranked) // 50, 1), 0, -1):
        gap = ranked[count] - ranked[count - 1]
        if gap > max(0.1 * ranked[count], 2 * tick) and gap > 5 * reach(ranked[count:]):
            return count
    return 0


def reach(ranked: Ints) -> float:
    """How far below the first of these sorted times the real least time may be.

    Near the lower end of a distribution, the gaps between ranked times are alike, and the gap
    under the first is one more of them. It exceeds `c` times the next `k` with chance (1 + c)^-k.
    """
    shortest = ranked[:SHORTEST]
    gaps = len(shortest) - 1
    return float((RISK ** (-1 / gaps) - 1) * (shortest[-1] - shortest[0])) if gaps else np.inf


def _readable(shortest: int, margin: float) -> int:
    """Take off the margin, and round down to a step that is small beside it."""
    step = 10 ** max(int(math.log10(margin / 2)), 0) if margin > 0 else 1
    step = min(step, 10 ** max(len(str(shortest)) - 2, 0))
    return int(max(shortest - margin, 0) // step * step)
