"""The quick estimate: rerun the cases at their usual pace, and explain delays by belt stops."""

from typing import NamedTuple, Self

import numpy as np

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.placing import place
from ekg.estimate.quick.search import find_stops
from ekg.estimate.quick.stops import Found
from ekg.estimate.steps import Floats
from ekg.layout import Layout
from ekg.solver.visits import Visits, Windows

# A plant is steady if the rerun foretells its legs to within this share of their time.
STEADY, STEADY_BETWEEN_STOPS = 0.02, 0.06


class Quick(NamedTuple):
    """The quick estimate of a log."""

    times: Floats
    """For each event, in µs."""
    course: Course
    stops: list[Found]
    steady: bool
    """The rerun leaves so little unexplained that a twin has nothing to add."""

    @classmethod
    def of(cls, visits: Visits, windows: Windows, layout: Layout) -> Self:
        """Estimate the times of these visits."""
        course, found = find_stops(Course.of(visits, windows, layout))
        times, doubt = place(course, found)
        sound, took = course.sound, course.legs.end - course.legs.begin
        limit = STEADY_BETWEEN_STOPS if found else STEADY
        return cls(times, course, found, bool(np.sum(doubt[sound]) <= limit * np.sum(took[sound])))
