"""The most likely time of every event, and the stoppages that explain the delays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.placing import on_the_clock, place
from ekg.estimate.quick.search import find_stops
from ekg.estimate.quick.tables import delayed_visits, stoppage_table
from ekg.estimate.quick.typical import lean_to_typical
from ekg.layout import Layout
from ekg.solver.visits import Visits, Windows
from ekg.table import NO_TIME, Ints

__all__ = ["Estimate", "estimate"]


@dataclass(frozen=True)
class Estimate:
    times: Ints
    """(n, 2): the most likely start and complete of every visit."""
    stoppages: pd.DataFrame
    """As in `Repair.stoppages`."""
    delayed: pd.DataFrame
    """Columns `stoppage`, `visit`: the visit whose start took a case out of the stopped queue."""


def estimate(visits: Visits, windows: Windows, layout: Layout) -> Estimate:
    course, stops = find_stops(Course.of(visits, windows, layout))
    placed = place(course, stops)
    times = on_the_clock(course, lean_to_typical(course, placed, windows)).reshape(-1, 2)
    times = np.where(visits.logged == NO_TIME, times, visits.logged)
    delayed = delayed_visits(course, stops, times)
    return Estimate(times, stoppage_table(stops, delayed, layout), delayed)
