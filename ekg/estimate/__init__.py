"""The likely route and time of every event, and the stoppages that explain the delays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ekg.estimate.features import Features
from ekg.estimate.learning import Learned, learn
from ekg.estimate.quick import Quick
from ekg.estimate.quick.placing import on_the_clock
from ekg.estimate.quick.tables import delayed_visits, stoppage_table
from ekg.estimate.routes import Routes, choose_routes
from ekg.estimate.trees import corrected
from ekg.estimate.twin import Twin
from ekg.layout import Layout
from ekg.solver.schedule.plan import Plan
from ekg.solver.visits import NONE, Visits, Windows
from ekg.table import (
    LIKELY_COLUMNS,
    NO_TIME,
    ROUTE_PROBABILITY,
    Ints,
    from_microseconds,
    to_microseconds,
)

__all__ = [
    "Estimate",
    "Learned",
    "Routes",
    "Twin",
    "annotate",
    "choose_routes",
    "estimate",
    "learn",
]


@dataclass(frozen=True)
class Estimate:
    """The times that the solver is asked to come near, and what was found on the way."""

    times: Ints
    """(n, 2): the most likely start and complete of every visit."""
    interval: Ints | None
    """(2, events): the ends of each likely interval, if it was learned; NO_TIME for none."""
    stoppages: pd.DataFrame
    """As in `Repair.stoppages`."""
    delayed: pd.DataFrame
    """Columns `stoppage`, `visit`: the visit whose start took a case out of the stopped queue."""


def estimate(visits: Visits, windows: Windows, layout: Layout, learned: Learned) -> Estimate:
    """The likely times of these visits: the quick estimate, corrected by what was `learned`."""
    quick, interval = Quick.of(visits, windows, layout), None
    likely = learned.times(visits, windows, layout, quick.times)
    if learned.interval:
        features = Features(visits, windows, layout, likely)
        events, interval = features.open, np.full((2, len(likely)), NO_TIME)
        ends = likely + (corrected(learned.interval, features) - likely) * learned.widening
        interval[:, events] = on_the_clock(quick.course, ends[:, events])
    times = on_the_clock(quick.course, likely).reshape(-1, 2)
    times = np.where(visits.logged == NO_TIME, times, visits.logged)
    delayed = delayed_visits(quick.course, quick.stops, times)
    return Estimate(times, interval, stoppage_table(quick.stops, delayed, layout), delayed)


def annotate(
    table: pd.DataFrame, event: Ints, plan: Plan, likely: Estimate, routes: Routes
) -> None:
    """Add `likely_min`, `likely_max` and `route_probability` to a repaired table, where they apply.

    `event` is each row's event in the plan. A column of the user's own is never replaced.
    """
    columns: dict[str, object] = {}
    if likely.interval is not None:
        low, high, time = (to_microseconds(table[at]) for at in ("tmin", "tmax", "timestamp"))
        ends = np.where(event == NONE, NO_TIME, likely.interval[:, event])
        # The run that replays may have moved a time out of its interval.
        learned = np.minimum(ends[0], time).clip(low), np.minimum(np.maximum(ends[1], time), high)
        ends = np.where(ends == NO_TIME, [low, high], learned)
        columns |= dict(zip(LIKELY_COLUMNS, map(from_microseconds, ends), strict=True))
    if not table["route_certain"].all():
        columns[ROUTE_PROBABILITY] = np.append(routes.probability(plan), 1.0)[event]
    after = list(table.columns).index("timestamp") + 1
    for name in reversed([name for name in columns if name not in table]):
        table.insert(after, name, pd.Series(columns[name], table.index))
