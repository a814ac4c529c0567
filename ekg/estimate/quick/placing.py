"""From a rerun with the stops to a time for every event."""

from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.legs import SAME
from ekg.estimate.quick.outcome import Outcome
from ekg.estimate.quick.stops import Found
from ekg.estimate.steps import Floats, anchors
from ekg.table import NO_TIME, Flags, Ints


class Placed(NamedTuple):
    """The quick estimate's times, in µs."""

    times: Floats
    """For each event."""
    doubt: Floats
    """For each leg, about how far off its times may be."""


def place(course: Course, stops: list[Found]) -> Placed:
    """Take the rerun's times, and share out what each leg is late or early by."""
    legs, pace, logged = course.legs, course.pace, course.visits.logged.ravel()
    outcome, reached = course.rerun_all([each.stop for each in stops])
    steps = course.plant.steps
    left = np.roll(np.where(logged == NO_TIME, reached, logged), 1)
    stood = np.where(course.for_steps(legs.sound), reached - left - steps, 0).clip(0)
    late = np.where(legs.sound, outcome.late, legs.end - legs.begin - course.total(steps))
    jitter = np.where(legs.sound, late.clip(-2 * legs.noise, 2 * legs.noise), late)
    rest = late - jitter
    for found in stops:
        _blame(course, found, outcome, reached, rest, stood)
    steps = steps + stood + course.shared(jitter, pace.give)
    steps += course.shared(rest.clip(0), pace.wait + stood)
    steps += course.shared(rest.clip(None, 0), pace.give + stood)
    # Count from a timed event of the case, so that the sums stay small enough to be exact.
    anchor = anchors(logged, course.visits.case)
    elapsed = np.rint(steps).astype(np.int64).cumsum()
    return Placed(
        (logged[anchor] + elapsed - elapsed[anchor]).astype(float), legs.noise + abs(rest)
    )


def _blame(
    course: Course, found: Found, outcome: Outcome, reached: Floats, rest: Floats, stood: Floats
) -> None:
    """A case just as late as the stop was long stood too, wherever it was at the time.

    A real belt need not begin and end at stations, so a stretch can miss cases at its edges.
    """
    legs, stop, which = course.legs, found.stop, found.legs
    which = which[(rest[which] > 0) & (legs.begin[which] < stop.end) & (legs.end[which] > stop.end)]
    off = outcome.late[which] - stop.end + np.maximum(legs.begin[which], stop.start)
    nearest = np.minimum(abs(off), abs(off + outcome.waited[which]))
    fits: Flags = nearest < SAME * legs.noise[which] + stop.length / 20
    for leg in which[fits]:
        first, last = legs.first[leg] + 1, legs.last[leg]
        stood[first + np.searchsorted(reached[first:last], stop.start)] += rest[leg]
        rest[leg] = 0


def on_the_clock(course: Course, times: Floats) -> Ints:
    """Round to the log's own clock, unless that is coarse beside the model's durations."""
    least = course.pace.least
    fine = 4 * course.tick <= least[least > 0].min(initial=np.iinfo(np.int64).max)
    tick = course.tick if fine else 1
    origin = int(course.visits.logged.max(initial=NO_TIME))
    return origin + np.rint((times - origin) / tick).astype(np.int64) * tick
