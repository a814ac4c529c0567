"""Belts that stand still: the plan, and the clock of each belt."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ekg.durations import MICROSECOND, Duration, duration_argument
from ekg.errors import UsageError
from ekg.layout import NOWHERE, Layout
from ekg.model import near_miss

MOST_REPEATS = 1_000_000


@dataclass(frozen=True)
class Stoppage:
    """Some queues stand still: all that is on them waits, and nothing enters or leaves.

    `start` counts from the beginning of the run. With `every`, the stoppage comes back at that
    interval until the last case has arrived.
    """

    queues: str | Sequence[str]
    start: Duration
    duration: Duration
    every: Duration | None = None


class Stop(NamedTuple):
    """One standstill, from `start` up to but not including `end`."""

    start: int
    end: int
    queues: tuple[int, ...]


def schedule(layout: Layout, stoppages: Iterable[Stoppage], last_arrival: int) -> list[Stop]:
    """Every single stop, by time."""
    stops: list[Stop] = []
    for stoppage in stoppages:
        queues = _numbered(layout, stoppage.queues)
        duration = _microseconds(stoppage.duration, "duration")
        if not duration:
            raise UsageError("a stoppage must last longer than 0 s")
        starts = _starts(stoppage, duration, last_arrival)
        stops += [Stop(start, start + duration, queues) for start in starts]
    return sorted(stops)


def _starts(stoppage: Stoppage, duration: int, last_arrival: int) -> Sequence[int]:
    first = _microseconds(stoppage.start, "start")
    if stoppage.every is None:
        return [first]
    every = _microseconds(stoppage.every, "interval")
    if every <= duration:
        raise UsageError("a recurring stoppage must end before it comes again")
    starts = range(first, max(first, last_arrival) + 1, every)
    if len(starts) > MOST_REPEATS:
        raise UsageError(f"a stoppage may recur {MOST_REPEATS:,} times, not {len(starts):,}")
    return starts


def _microseconds(duration: Duration, what: str) -> int:
    return duration_argument(duration, f"a stoppage's {what}") // MICROSECOND


def _numbered(layout: Layout, queues: str | Sequence[str]) -> tuple[int, ...]:
    names = [queues] if isinstance(queues, str) else list(dict.fromkeys(queues))
    if not names:
        raise UsageError("a stoppage needs at least one queue")
    for name in names:
        if name not in layout.queues:
            raise UsageError(f"the model has no queue {name!r}{near_miss(name, layout.queues)}")
    return tuple(layout.queues.index(name) for name in names)


class Belt:
    """When one queue runs."""

    def __init__(self, stops: Iterable[Stop] = ()) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []
        for start, end, _ in sorted(stops):
            if self._ends and start <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)

    def after(self, time: int, running: int = 0) -> int:
        """The first moment at which the belt runs, and has run for `running` since `time`."""
        stop = bisect_right(self._ends, time)
        while stop < len(self._starts) and self._starts[stop] <= time + running:
            running -= max(self._starts[stop] - time, 0)
            time = self._ends[stop]
            stop += 1
        return time + running


def belts(layout: Layout, stops: list[Stop]) -> dict[int, Belt]:
    """The belt of each queue. That of NOWHERE always runs."""
    return {
        queue: Belt(stop for stop in stops if queue in stop.queues)
        for queue in range(NOWHERE, len(layout.queues))
    }
