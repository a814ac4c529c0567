"""The cases around one that came late, and the stops that might have delayed them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.legs import SAME
from ekg.estimate.quick.outcome import Outcome
from ekg.estimate.quick.rides import rides_around
from ekg.estimate.quick.stops import Stop, Stretch
from ekg.estimate.quick.stretches import Stretches
from ekg.estimate.steps import Floats
from ekg.table import Ints

# How many of the first late cases have a say in the length of a stop.
VOICES = 16
# The noise of a case that takes its turn in a rerun, but whose own lateness is no evidence.
BYSTANDER = 1e15


class Suspect(NamedTuple):
    """A stretch, and the range in which its stop would have begun."""

    stretch: Stretch
    earliest: float
    latest: float

    def stop(self, length: float) -> Stop:
        start = (self.earliest + self.latest) / 2
        return Stop(self.stretch, start, start + length)


class Scene:
    """`so_far` and `reached` are from a rerun with the stops found before."""

    def __init__(self, course: Course, so_far: Outcome, reached: Floats, head: int) -> None:
        legs, rides = course.legs, course.rides
        around = rides_around(legs, rides, reached, so_far.late, head, course.layout.target)
        near, rivals = (np.array(each, np.int64) for each in around)
        leg, start = rides.leg[near], 2 * rides.visit[near]
        which, first = np.unique(np.append(leg, rides.leg[rivals]), return_index=True)
        order = np.argsort(legs.begin[which], kind="stable")
        self.legs, witness = which[order], first[order] < len(leg)
        self.noise = np.where(witness, legs.noise[self.legs], BYSTANDER)
        self.usual_noise = float(legs.noise[np.append(leg, head)].mean())
        self.length = _shared_delay(course, so_far, head, self.legs[witness])
        # One entry for each ride.
        self._queue, self._noise = rides.queue[near], legs.noise[leg]
        self._late, self._waited = so_far.late[leg], so_far.waited[leg]
        self._enter = np.where(start - 2 <= legs.first[leg], legs.begin[leg], reached[start - 2])
        self._leave = reached[start]
        self._heads = np.flatnonzero(leg == head).tolist()
        self._in_view = set(self._queue.tolist())
        self._cycle = float(legs.cycle[head])
        self._queues = len(course.layout.queues)

    def usual_suspects(self, stretches: Stretches) -> list[Suspect]:
        """Stops of the stretches that are known to stop."""
        return list(self._suspects(stretches, widen=False))

    def all_suspects(self, stretches: Stretches) -> list[Suspect]:
        return list(self._suspects(stretches, widen=True))

    def _suspects(self, stretches: Stretches, widen: bool) -> Iterator[Suspect]:
        for ride in self._heads:
            queue = int(self._queue[ride])
            options = stretches.known_with(queue)
            if not (options or widen):
                continue
            earliest, latest = self._gap_ahead(ride)
            denied, hit = self._witnesses(earliest, latest)
            options = [each for each in options if sum(denied[q] for q in each) <= 2]
            if widen and denied[queue] <= 1:
                allowed = {each for each in self._in_view if not denied[each]}
                options += stretches.grown_from(queue, allowed, hit)
            for stretch in dict.fromkeys(options):
                yield Suspect(stretch, earliest, latest)
                for start in self._start_by_arrival(stretch, earliest, latest):
                    yield Suspect(stretch, start, start)

    def _gap_ahead(self, ride: int) -> tuple[float, float]:
        """When the last case on time left this ride's queue, and when the first late one was due.

        If a stretch ends with this queue, its stop began between the two.
        """
        enter, leave = self._enter[ride], self._leave[ride]
        here = self._queue == self._queue[ride]
        late = self._late > self.length / 2
        latest = self._leave[here & late & (self._leave > enter)].min(initial=leave)
        passed = self._leave[here & ~late & (self._leave < latest)]
        return passed.max(initial=latest - (leave - enter)), latest

    def _witnesses(self, earliest: float, latest: float) -> tuple[Sequence[int], Sequence[int]]:
        """For each queue, how many cases were too quick for such a stop, and how many fit it."""
        start = (earliest + latest) / 2
        end, doubt = start + self.length, SAME * self._noise + (latest - earliest) / 2
        moving = np.maximum(self._enter, start) + self._late + self._waited
        denies = (self._leave > start + doubt) & (moving + doubt < end - self.length / 10)
        fits = (self._late > SAME * self._noise) & (self._leave > start) & (self._enter < end)
        denied, hit = (np.bincount(self._queue[who], None, self._queues) for who in (denies, fits))
        return denied.tolist(), hit.tolist()

    def _start_by_arrival(self, stretch: Stretch, earliest: float, latest: float) -> list[float]:
        """The first case to reach a stopped belt waits until it runs, and so dates the stop."""
        start = self._enter + self._late - self.length
        margin = SAME * self._noise
        dates = (self._late > margin) & (self._late < self.length - margin)
        dates &= 2 * margin < max(latest - earliest, 2 * self._cycle)
        dates &= (start > earliest - 3 * self._cycle) & (start < latest + 3 * self._cycle)
        rides = zip(start[dates].tolist(), self._queue[dates].tolist(), strict=True)
        return sorted(start for start, queue in rides if queue in stretch)[:1]


def _shared_delay(course: Course, so_far: Outcome, head: int, which: Ints) -> float:
    """The delay that the head shares with others; its own if few do; 0 if it suggests no stop."""
    legs, own, queued = course.legs, so_far.late[head], so_far.waited[head]
    if not len(which) or own < so_far.waited[which].mean():
        return 0.0  # amid such queueing, the rerun itself is off by that much
    delay, noise = so_far.late[which] + so_far.waited[which], legs.noise[which]
    alike = np.abs(delay - 0.9 * own) < SAME * noise + queued + 0.1 * own
    alike &= legs.begin[which] < legs.end[head] - own
    delay, noise = delay[alike][:VOICES], noise[alike][:VOICES]
    if len(delay) < 2:
        return float(own) if (so_far.late[which] > own / 2).sum() >= 3 else 0.0
    agree = np.abs(delay[:, None] - delay) <= 2 * noise
    largest = agree[agree.sum(axis=1).argmax()]
    return float(np.median(delay[largest]) if largest.sum() >= 3 else own)
