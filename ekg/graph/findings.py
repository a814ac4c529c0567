"""The gaps in a log's cases and the orders that its sensors saw, found by Cypher."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from ekg.graph import sizes
from ekg.graph.catalog import OURS
from ekg.graph.columns import cells
from ekg.graph.session import Database
from ekg.graph.stations import write_stations
from ekg.model import COMPLETE, Model
from ekg.progress import task
from ekg.solver.findings import Findings, gaps_table, pairs_table
from ekg.table import Ints, to_microseconds

_TRIAL = f"{OURS}model"


def find_in_graph(
    database: Database, observed: pd.DataFrame, log: pd.DataFrame, model: Model
) -> Findings:
    """The findings among some whole cases. `observed` is from `as_loaded`: it names their nodes.

    `log` has the same rows as the repair will see them, where clocks may be corrected, trips made
    cases, and NOREAD no case. The model's stations exist only in a transaction that is never
    committed, so that a repair which fails leaves nothing behind.
    """
    located = {"sensors": _sensors(observed, model), "lifecycles": "lifecycle" in observed}
    stations, positions = list(model.stations), observed["position"].to_numpy(np.int64)
    shift = to_microseconds(log["timestamp"]) - to_microseconds(observed["timestamp"])
    events = observed[["timestamp"]].assign(case=pd.factorize(log["pid"])[0], shift=shift)
    events = events[events["case"] >= 0]
    with task("Finding gaps and FIFO pairs"), ThreadPoolExecutor(1) as meanwhile:
        neighbours = meanwhile.submit(_neighbours, database, events, located)
        steps = _steps(database, events, located)
        first, second, sensor = neighbours.result()
        sensors = [
            {"number": at, "station": stations[at // 2], "complete": at % 2 == 1}
            for at in np.unique(sensor).tolist()
        ]
        with database.transaction(timeout=0) as transaction:
            write_stations(transaction, _TRIAL, model)
            named = [(stations[source], stations[target]) for source, target in steps]
            gaps = transaction.run("findings/gaps", model=_TRIAL, steps=named)
            carried = transaction.run("findings/carried", model=_TRIAL, sensors=sensors)
    # Positions count through the whole log, and these may be only some of its events.
    first, second = np.searchsorted(positions, [first, second])
    return Findings(
        gaps_table((source, target, queues) for source, target, queues in gaps),
        pairs_table(first, second, sensor, {row[0]: row[1] for row in carried}),
    )


def _sensors(observed: pd.DataFrame, model: Model) -> dict[str, dict[str, int]]:
    """For each activity and lifecycle: twice its station's number, plus 1 if it is a complete."""
    number = {name: index for index, name in enumerate(model.stations)}
    kinds = observed.reindex(columns=["Activity", "lifecycle"]).drop_duplicates()
    sensors: dict[str, dict[str, int]] = {}
    for activity, lifecycle in zip(*(cells(kinds[key]) for key in kinds), strict=True):
        if at := model.locate(activity, lifecycle):
            sensor = 2 * number[at.station] + (at.lifecycle == COMPLETE)
            sensors.setdefault(activity, {})[lifecycle or ""] = sensor
    return sensors


def _steps(
    database: Database, events: pd.DataFrame, located: dict[str, Any]
) -> set[tuple[int, int]]:
    """The numbers of every two stations between which some case steps."""
    steps, case = set(), events["case"].to_numpy()
    # No page splits a case.
    for _, page in events.groupby(np.cumsum(np.bincount(case))[case] // sizes.PAGE):
        columns = {
            "nodes": page.index.tolist(),
            "cases": page["case"].tolist(),
            "shifts": page["shift"].tolist() if page["shift"].any() else None,
        }
        for source, target in database.read("findings/steps", events=columns, **located):
            steps.add((source, target))
    return steps


def _neighbours(database: Database, events: pd.DataFrame, located: dict[str, Any]) -> Ints:
    """Three rows: the positions of the first and the second event of each pair, and its sensor."""
    by_time = events["timestamp"].dropna().sort_values(kind="stable").index
    found = [np.zeros((3, 0), np.int64)]
    last: dict[int, str] = {}
    for page in sizes.pages(len(by_time)):
        nodes = [*last.values(), *by_time[page].tolist()]
        for sensor, first, second, node in database.read("findings/pairs", nodes=nodes, **located):
            found.append(np.array([first, second, [sensor] * len(first)], np.int64))
            last[sensor] = node
    return np.hstack(found)
