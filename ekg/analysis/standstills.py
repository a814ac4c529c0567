"""Stops of queues, read off a run: no case came out, though one was due and had room."""

from bisect import insort
from dataclasses import dataclass

import numpy as np

from ekg.analysis.waits import Waits, members
from ekg.layout import Layout
from ekg.table import Ints

# The ends of a stop are known only roughly, so this part of it at either end proves nothing.
_BLUR = 4


@dataclass
class Standstill:
    """Some queues that stood still together, from `start` to `end` (µs)."""

    first_out: int
    """The half with which the first late case left."""
    start: int
    end: int
    segments: list[int]
    """The queues that stood, and the stations that could not hand their case to them."""
    near: set[int]
    """The stations at the ends of all queues that may have stood, empty ones too."""


class Standstills:
    """Groups late rides into stops. One stop makes many cases late, on several queues."""

    def __init__(self, waits: Waits, layout: Layout) -> None:
        self._waits, self._layout, self._due = waits, layout, waits.due
        self._stays = {
            segment: halves[np.argsort(waits.ended[halves], kind="stable")]
            for segment, halves in members(waits.segment).items()
        }
        self._ends = {segment: waits.ended[halves] for segment, halves in self._stays.items()}
        self._longest = {
            segment: (waits.ended[halves] - waits.began[halves]).max()
            for segment, halves in self._stays.items()
        }

    def find(self, late: Ints, limit: Ints) -> list[Standstill]:
        """The stops behind the `late` halves. By segment, a delay up to `limit` is no stop."""
        waits = self._waits
        stops: list[Standstill] = []
        excess = waits.unexplained
        halted = np.where(excess > limit[waits.segment], excess, 0)
        for half in late[np.argsort(waits.ended[late], kind="stable")].tolist():
            queue, off = waits.segment[half], waits.ended[half]
            met = [
                stop for stop in _ending_after(stops, waits.began[half]) if queue in stop.segments
            ]
            stood = sum(stop.end - stop.start for stop in met)
            left = off - max(self._due[half] + stood, waits.room[half])
            if left <= limit[queue]:
                continue
            if met and self._quiet(queue, met[-1].start - left, met[-1].end):
                stop = met[-1]
                stop.start -= left
            else:
                stop = Standstill(half, *self._dated(half, left, halted), [], set())
                insort(stops, stop, key=lambda stop: stop.end)
            self._spread(queue, stop)
        return stops

    def caught(self, segment: int, start: int, end: int) -> tuple[Ints, Ints]:
        """The halves that ended a late stay here in this span, and how much of it each lost."""
        if segment not in self._stays:
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        reach = np.searchsorted(self._ends[segment], [start, end + self._longest[segment] + 1])
        halves = self._stays[segment][slice(*reach)]
        began, ended = self._waits.began[halves], self._waits.ended[halves]
        overlap = np.minimum(ended, end) - np.maximum(began, start)
        lost = np.minimum(overlap, ended - self._due[halves])
        return halves[lost > 0], lost[lost > 0]

    def _dated(self, half: int, length: int, halted: Ints) -> tuple[int, int]:
        """A stop ended by the time that its first case came out, and when its feeder went on."""
        waits, layout = self._waits, self._layout
        on, off = waits.began[half], waits.ended[half]
        feeder = len(layout.queues) + layout.source[waits.segment[half]]
        for stay in self.caught(feeder, on, off)[0]:
            # Had the feeder itself been at fault, the case ahead would not have lost as much.
            alike = 0 < halted[stay] - halted[stay] // _BLUR <= off - self._due[half]
            if alike and on + length - length // _BLUR <= waits.ended[stay] <= off:
                return waits.ended[stay] - max(length, halted[stay]), waits.ended[stay]
        return off - length, off

    def _spread(self, queue: int, stop: Standstill) -> None:
        """Spread over the queues that nobody left meanwhile, and keep those where cases stood."""
        source, target = self._layout.source, self._layout.target
        reached, frontier = {queue}, [queue]
        while frontier:
            ends = [source[last := frontier.pop()], target[last]]
            beside = np.flatnonzero(np.isin(source, ends) | np.isin(target, ends)).tolist()
            quiet = [q for q in beside if q not in reached and self._quiet(q, stop.start, stop.end)]
            reached.update(quiet)
            frontier += quiet
        feeders = {len(source) + source[each] for each in reached}
        half = (stop.end - stop.start) / 2
        stop.near = {int(end[each]) for each in reached for end in (source, target)}
        stop.segments = [
            int(segment)
            for segment in sorted(reached | feeders)
            if segment == queue or (self.caught(segment, stop.start, stop.end)[1] > half).any()
        ]

    def _quiet(self, queue: int, start: int, end: int) -> bool:
        blur = (end - start) // _BLUR
        first, last = np.searchsorted(self._ends.get(queue, []), [start + blur, end - blur])
        return bool(first == last)


def _ending_after(stops: list[Standstill], time: int) -> list[Standstill]:
    first = len(stops)
    while first and stops[first - 1].end > time:
        first -= 1
    return stops[first:]
