"""The solver's view of a log: each case as a row of visits to stations."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ekg.table import Flags, Ints

# Columns of every array that has one entry for each event of a visit.
START, COMPLETE = 0, 1
NONE = -1
# Stands for "no bound". Far from any time, and sums of a few of them still fit 64 bits.
FOREVER = 2**60


def bounded(times: Ints) -> Flags:
    """Whether each entry is a time, and not the stand-in for "no bound"."""
    return np.abs(times) < FOREVER // 2


def continues(case: Ints) -> Flags:
    """Whether each entry is of the same case as the one before it."""
    same: Flags = np.diff(case, prepend=NONE) == 0
    return same


@dataclass
class Visits:
    """Parallel arrays with one entry for each visit. A case's visits are adjacent, in route order.

    Times are microseconds since 1970. Arrays of shape (n, 2) hold the start and the complete.
    A case first seen at a complete, or last seen at a start, has the other half of that visit
    here too, `service` away, though it is no event of the repaired table.
    """

    case: Ints
    station: Ints
    queue: Ints
    """The queue it came by from the visit before; NONE where a case begins or has no route."""
    service: Ints
    travel: Ints
    """Least time since the visit before. Like `service`, 0 where a conflict set it aside."""
    row: Ints
    """(n, 2): the event's position in the log, NONE if it is not in the log."""
    logged: Ints
    """(n, 2): the event's time in the log, else NO_TIME."""
    earliest: Ints
    latest: Ints
    """(n, 2): what the log says of this event by itself; -FOREVER and FOREVER if nothing."""
    trusted: Flags
    """False where a conflict set aside this visit's ties to other cases."""
    certain: Flags
    """False if the visit is on a guessed route."""

    def __len__(self) -> int:
        return len(self.case)

    def take(self, which: Ints | Flags) -> Self:
        """Some of the visits."""
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def follows(self) -> Flags:
        """Whether the visit before this one is of the same case."""
        return continues(self.case)


@dataclass
class Windows:
    """The earliest and the latest time of some events; ±FOREVER where nothing bounds one."""

    low: Ints
    high: Ints

    def flat(self) -> Self:
        """With one entry for each point."""
        return type(self)(self.low.reshape(-1), self.high.reshape(-1))

    def by_visit(self) -> Self:
        """With shape (n, 2): a row for each visit."""
        return type(self)(self.low.reshape(-1, 2), self.high.reshape(-1, 2))
