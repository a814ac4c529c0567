"""Lessons: a complete log, repaired as if only the user's sensors had seen it, with the answers."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ekg.estimate.features import open_events
from ekg.estimate.routes import choose_routes
from ekg.estimate.routes.examples import Examples
from ekg.estimate.steps import Floats, points_of
from ekg.estimate.truth import Truth
from ekg.layout import Layout
from ekg.solver.evidence import gather
from ekg.solver.findings import find_in_table
from ekg.solver.schedule.plan import Plan
from ekg.solver.visits import NONE, Visits, Windows
from ekg.table import Flags, Ints


def solved(
    log: pd.DataFrame, layout: Layout, tolerance: int = 0, examples: Examples | None = None
) -> Plan:
    """A partial log on its likeliest routes, with its windows."""
    evidence = gather(log, layout, find_in_table(log, layout.model), tolerance)
    return Plan.of(evidence, choose_routes(log, evidence, examples).choices)


class Lesson(NamedTuple):
    """The visits and windows of a partial log, and the true times of some hidden `events`."""

    visits: Visits
    windows: Windows
    events: Ints
    answers: Floats

    @classmethod
    def of(
        cls, truth: Truth, sighted: Ints, layout: Layout, tolerance: int, examples: Examples | None
    ) -> Self:
        """Hide all but the `sighted` events, and the passages that `counted` stations log."""
        point, event = points_of(truth.station), truth.events
        nameless = np.setdiff1d(event[layout.counted.ravel()[point[event]]], sighted)
        log = truth.table(np.append(sighted, nameless), layout)
        log.loc[len(sighted) :, "pid"] = None
        plan = solved(log, layout, tolerance, examples)
        visits, windows = plan.traffic.visits, plan.windows

        # An event is known by its case's sighting before it, its point, and its turn there.
        row = visits.row.ravel()
        ours = _keys((row != NONE) & (row < len(sighted)), row, points_of(visits.station))
        named = np.isin(event, sighted)
        partner = _keys(named, named.cumsum() - 1, point[event]).get_indexer(ours)
        hidden = open_events(visits, windows)
        hidden = hidden[(partner[hidden] != NONE) & visits.trusted[hidden // 2]]
        answers = truth.time.ravel()[event[partner[hidden]]]
        inside = (windows.low.ravel()[hidden] <= answers) & (
            answers <= windows.high.ravel()[hidden]
        )
        return cls(visits, windows, hidden[inside], answers[inside].astype(float))


def _keys(named: Flags, row: Ints, point: Ints) -> pd.MultiIndex:
    sighting = row[np.maximum.accumulate(np.where(named, np.arange(len(row)), 0))]
    turn = pd.Series(point).groupby([sighting, point]).cumcount()
    return pd.MultiIndex.from_arrays([sighting, point, turn])
