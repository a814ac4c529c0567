"""Drop the stops that others explain too, such as the backlog of a stop."""

from bisect import bisect_left, bisect_right

import numpy as np

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.outcome import misfit
from ekg.estimate.quick.stops import NO_STOP, Downtime, Found, Stop
from ekg.estimate.quick.trial import NEEDED
from ekg.estimate.steps import Floats

# How many of the stops found last may bear on the next one.
RECENT = 64


def needed(course: Course, stops: list[Found]) -> list[Found]:
    """The stops that remain, by time. Those with the least support are the first to go."""
    found = sorted(stops, key=lambda each: (each.stop.start, each.stop.stretch))
    starts, legs = [each.stop.start for each in found], course.legs
    kept, scratch = dict(enumerate(found)), np.zeros(len(course.leg_of))
    for index in sorted(kept, key=lambda index: found[index].support):
        since, until = legs.begin[found[index].legs[0]], legs.end[found[index].legs].max()
        near = range(bisect_left(starts, since) - RECENT // 8, bisect_right(starts, until))
        others = [kept[other].stop for other in near if other in kept and other != index]
        others = [other for other in others if other.end > since]
        if _is_redundant(course, found[index], others, scratch):
            del kept[index]
    return list(kept.values())


def _is_redundant(course: Course, found: Found, others: list[Stop], scratch: Floats) -> bool:
    stop, _, which, noise = found
    close = [each for each in others if abs(each.end - stop.end) < each.length + 2 * stop.length]
    if not close:
        return False
    known = Downtime.of(others, len(course.layout.queues))
    outcome = course.rerun(which, known, [NO_STOP, stop], scratch)
    before, after = misfit(outcome, noise, stop.length, 0.0)
    gain, caught = before - after, outcome.of(1).caught(stop.length)
    goals = course.visits.station[course.legs.last[which[caught]] // 2]
    blocked = course.layout.source[[queue for each in close for queue in each.stretch]]
    if set(goals.tolist()) & set(blocked.tolist()):
        # Cases queue in front of a stopped belt anyway. Only some that kept their
        # distance show that their own belt stood too.
        spaced = np.sort(gain[caught & (outcome.waited[1] < noise)])
        if spaced[:-1].sum() < NEEDED:
            return True
    return bool(gain.sum() < NEEDED / 2)
