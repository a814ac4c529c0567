"""The gaps in a log's cases and the orders that its sensors saw, found by Cypher."""

from typing import Any

import numpy as np
import pandas as pd

from ekg.graph import sizes
from ekg.graph.catalog import OURS
from ekg.graph.columns import cells
from ekg.graph.session import Database, Transaction
from ekg.graph.stations import write_stations
from ekg.loaders.no_reads import usual_no_reads
from ekg.model import COMPLETE, Model
from ekg.progress import task
from ekg.solver.findings import Findings, gaps_table, pairs_table
from ekg.table import Ints

_TRIAL = f"{OURS}model"


def find_in_graph(database: Database, observed: pd.DataFrame, model: Model) -> Findings:
    """The findings among some whole cases. `observed` is from `as_loaded`: it names their nodes.

    The model's stations exist only in a transaction that is never committed, so that a repair
    which fails leaves nothing behind.
    """
    located = {"sensors": _sensors(observed, model), "lifecycles": "lifecycle" in observed}
    stations, positions = list(model.stations), observed["position"].to_numpy(np.int64)
    # Format 1 stored NOREAD as if it were a case.
    cases = observed["pid"] if "pid" in observed else pd.Series(None, observed.index, "str")
    in_cases = observed.assign(pid=cases)[cases.notna() & ~cases.isin(usual_no_reads(cases))]
    with task("Finding gaps and FIFO pairs"), database.transaction(timeout=0) as transaction:
        write_stations(transaction, _TRIAL, model)
        return Findings(
            _gaps(transaction, in_cases, located, stations),
            _pairs(transaction, in_cases, positions, located, stations),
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


def _gaps(
    transaction: Transaction, observed: pd.DataFrame, located: dict[str, Any], stations: list[str]
) -> pd.DataFrame:
    steps = {
        (stations[source], stations[target])
        for nodes in _pages_of_cases(observed)
        for source, target in transaction.run("findings/steps", nodes=nodes, **located)
    }
    found = transaction.run("findings/gaps", model=_TRIAL, steps=list(steps))
    return gaps_table((source, target, queues) for source, target, queues in found)


def _pages_of_cases(observed: pd.DataFrame) -> list[list[str]]:
    """The nodes in pages that split no case."""
    case = pd.factorize(observed["pid"])[0]
    page = np.cumsum(np.bincount(case))[case] // sizes.PAGE
    return [nodes.tolist() for _, nodes in observed.index.to_series().groupby(page)]


def _pairs(
    transaction: Transaction, observed: pd.DataFrame, positions: Ints, located: dict[str, Any], stations: list[str]
) -> pd.DataFrame:
    by_time = observed["timestamp"].dropna().sort_values(kind="stable").index
    found = [np.zeros((3, 0), np.int64)]
    last: dict[int, str] = {}
    for page in sizes.pages(len(by_time)):
        nodes = [*last.values(), *by_time[page].tolist()]
        for sensor, first, second, node in transaction.run(
            "findings/pairs", nodes=nodes, **located
        ):
            found.append(np.array([first, second, [sensor] * len(first)], np.int64))
            last[sensor] = node
    sensors = [{"number": at, "station": stations[at // 2], "complete": at % 2 == 1} for at in last]
    carried = transaction.run("findings/carried", model=_TRIAL, sensors=sensors)
    pairs = np.hstack(found)
    # Positions count through the whole log, and these may be only some of its events.
    first, second = np.searchsorted(positions, pairs[:2])
    return pairs_table(first, second, pairs[2], {row[0]: row[1] for row in carried})
