"""The cases around one that came late, and the stops that might have delayed them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.legs import SAME, Legs
from ekg.estimate.quick.outcome import Outcome
from ekg.estimate.quick.rides import Rides, rides_around
from ekg.estimate.quick.stops import Stop, Stretch
from ekg.estimate.quick.stretches import Stretches
from ekg.estimate.steps import Floats
from ekg.solver.compiled import kernel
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
        """A stop of this length that begins in the middle of the range."""
        start = (self.earliest + self.latest) / 2
        return Stop(self.stretch, start, start + length)


class Scene:
    """`so_far` and `reached` are from a rerun with the stops found before."""

    def __init__(self, course: Course, so_far: Outcome, reached: Floats, head: int) -> None:
        legs, rides = course.legs, course.rides
        near, rivals = rides_around(legs, rides, reached, so_far.late, head, course.layout.target)
        leg = rides.leg[near]
        which, first = np.unique(np.append(leg, rides.leg[rivals]), return_index=True)
        order = np.argsort(legs.begin[which], kind="stable")
        self.legs, witness = which[order], first[order] < len(leg)
        self.noise = np.where(witness, legs.noise[self.legs], BYSTANDER)
        self.usual_noise = float(legs.noise[np.append(leg, head)].mean())
        self.length = _shared_delay(course, so_far, head, self.legs[witness])
        self._course, self._so_far, self._reached = course, so_far, reached
        self._head, self._rides = head, near

    def suspects(self, stretches: Stretches, widen: bool) -> list[Suspect]:
        """Stops of the stretches that are known to stop; with `widen`, of any that fit."""
        found: list[Suspect] = []
        for queue, earliest, latest, denied, hit, dates in self._clues[::-1]:
            options = [at for at in stretches.known_with(queue) if sum(denied[q] for q in at) <= 2]
            if not widen:  # the gap at the end of a stretch dates its stop best
                options = [at for at in options if all(at != each.stretch for each in found)]
            elif denied[queue] <= 1:
                in_view = set(self._course.rides.queue[self._rides].tolist())
                options += stretches.grown_from(queue, {q for q in in_view if not denied[q]}, hit)
            for stretch in dict.fromkeys(options):
                found.append(Suspect(stretch, earliest, latest))
                if (start := min(dates[each] for each in stretch)) < np.inf:
                    found.append(Suspect(stretch, start, start))
        return list(dict.fromkeys(found))

    @cached_property
    def _clues(self) -> list[tuple[int, float, float, list[int], list[int], list[float]]]:
        course, (late, _, waited) = self._course, self._so_far
        state = course.legs, course.rides, self._reached, late, waited, self._rides
        columns = _find_clues(*state, self._head, self.length)
        return list(zip(*(column.tolist() for column in columns), strict=True))


@kernel
def _find_clues(
    legs: Legs,
    rides: Rides,
    reached: Floats,
    late: Floats,
    waited: Floats,
    near: Ints,
    head: int,
    length: float,
) -> tuple[Ints, Floats, Floats, Ints, Ints, Floats]:
    """For each queue of the head, what the rides `near` it say of a stop that ends with it.

    That is the earliest and the latest start; and for every queue, how many cases were too quick
    for such a stop, how many fit it, and the start as its first waiting case dates it.
    """
    queue, leg, event = rides.queue[near], rides.leg[near], 2 * rides.visit[near]
    enter = np.where(event - 2 <= legs.first[leg], legs.begin[leg], reached[event - 2])
    leave, lost, margin = reached[event], late[leg], SAME * legs.noise[leg]
    own, cycle = np.flatnonzero(leg == head), legs.cycle[head]
    shape = len(own), len(rides.of_queue)
    denied, hit = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    since, until, dates = np.zeros(len(own)), np.zeros(len(own)), np.full(shape, np.inf)
    for row, ride in enumerate(own):
        # The stop began after the last case on time left, and before the first late one was due.
        here = np.flatnonzero(queue == queue[ride])
        latest = leave[ride]
        for other in here:
            if lost[other] > length / 2 and leave[other] > enter[ride]:
                latest = min(latest, leave[other])
        earliest = latest - (leave[ride] - enter[ride])
        for other in here:
            if lost[other] <= length / 2 and leave[other] < latest:
                earliest = max(earliest, leave[other])
        since[row], until[row], start = earliest, latest, (earliest + latest) / 2
        for at in range(len(near)):
            doubt, end = margin[at] + (latest - earliest) / 2, start + length
            moving = max(enter[at], start) + lost[at] + waited[leg[at]]
            if leave[at] > start + doubt and moving + doubt < end - length / 10:
                denied[row, queue[at]] += 1
            if lost[at] > margin[at] and leave[at] > start and enter[at] < end:
                hit[row, queue[at]] += 1
            # The first case to reach a stopped belt waits until it runs, and so dates the stop.
            date, sharp = enter[at] + lost[at] - length, max(latest - earliest, 2 * cycle) / 2
            fits = earliest - 3 * cycle < date < latest + 3 * cycle
            if fits and margin[at] < min(lost[at], length - lost[at], sharp):
                dates[row, queue[at]] = min(dates[row, queue[at]], date)
    return queue[own], since, until, denied, hit, dates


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
