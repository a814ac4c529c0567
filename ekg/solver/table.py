"""From a run and its windows to the repaired table."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.cores import side_by_side
from ekg.layout import Layout
from ekg.model import COMPLETE, START, SUFFIXES, Lifecycle, Point
from ekg.solver.align.traffic import Traffic
from ekg.solver.visits import FOREVER, NONE, Windows, bounded
from ekg.table import (
    LOGGED_COLUMNS,
    NO_TIME,
    TIMED,
    Flags,
    Ints,
    from_microseconds,
    to_microseconds,
)

_LIFECYCLES: tuple[Lifecycle, Lifecycle] = (START, COMPLETE)


def assemble(
    log: pd.DataFrame, case: Ints, traffic: Traffic, windows: Windows, times: Ints
) -> tuple[pd.DataFrame, Ints]:
    """The table, and each row's event in the traffic (NONE for one that was set aside)."""
    layout, logged = traffic.layout, np.append(to_microseconds(log["timestamp"]), NO_TIME)
    event, row = _rows(traffic, case, logged, times)
    observed, timed = row != NONE, logged[row] != NO_TIME

    def of_events(values: Any, otherwise: int) -> Any:
        return np.append(values, otherwise)[event]

    station, complete = layout.locate(log.iloc[row[event == NONE]])
    point = of_events(2 * traffic.visits.station[:, None] + [0, 1], NONE)
    point[event == NONE] = np.where(station == NONE, NONE, 2 * station + complete)
    # The last row at or above each that is in the log; a case always begins with one.
    anchor = np.maximum.accumulate(np.where(observed, np.arange(len(row)), 0))
    low, high = windows.low, windows.high
    columns: dict[str, Callable[[], Any]] = {
        "event_id": lambda: _event_ids(log, row, anchor),
        "pid": lambda: log["pid"].array.take(row[anchor]),
        "rid": lambda: _labels(layout.resources, np.append(layout.resource, NONE)[point // 2]),
        "qid": lambda: _labels(layout.queues, of_events(_queues(traffic), NONE)),
        "activity": lambda: _activities(log, layout, row, point),
        "lifecycle": lambda: _labels(list(_LIFECYCLES), np.where(point == NONE, NONE, point % 2)),
        "observed": lambda: observed,
        "route_certain": lambda: of_events(_route_certain(traffic), True),
        "tmin": lambda: _times(_covering(of_events(low, FOREVER), logged[row], np.minimum)),
        "tmax": lambda: _times(_covering(of_events(high, -FOREVER), logged[row], np.maximum)),
        "timestamp": lambda: from_microseconds(
            np.where(timed, logged[row], of_events(times, NO_TIME))
        ),
    }
    values = side_by_side(len(row), columns.values())
    table = pd.DataFrame(dict(zip(columns, values, strict=True)), copy=False)
    if layout.shares_resources:
        table["station"] = _labels(layout.stations, point // 2)
    if (observed & ~timed).any():
        table[TIMED] = timed
    _keep_input(table, log, row)
    table.attrs = log.attrs
    return table, event


def _rows(traffic: Traffic, case: Ints, logged: Ints, times: Ints) -> tuple[Ints, Ints]:
    """For each row of the table, its event in the traffic and its position in the log."""
    event = np.flatnonzero(traffic.real)
    row = traffic.visits.row.reshape(-1)[event]
    aside = np.setdiff1d(np.arange(len(case)), row[row != NONE], assume_unique=True)
    if not len(aside):
        return event, row
    when = np.where(logged[aside] == NO_TIME, FOREVER, logged[aside])
    order = np.lexsort((when, case[aside]))
    aside, when = aside[order], when[order]
    cases, run = traffic.visits.case[event // 2], times.reshape(-1)[event]
    firsts, ends = (np.searchsorted(cases, case[aside], side) for side in ("left", "right"))
    slots = [
        first + np.searchsorted(run[first:end], at, "right")
        for first, end, at in zip(firsts, ends, when, strict=True)
    ]
    return np.insert(event, slots, NONE), np.insert(row, slots, aside)


def _queues(traffic: Traffic) -> Ints:
    """A start carries the queue that it leaves, a complete the one that it enters."""
    queue = traffic.visits.queue
    return np.column_stack([queue, np.roll(queue, -1)])


def _route_certain(traffic: Traffic) -> Flags:
    """An inferred event is certain if its queue is too. So is a logged one, unless it has a
    guessed queue or stay that no inferred event would own up to."""
    logged, guessed = traffic.visits.row != NONE, traffic.guessed_queue
    unowned = guessed & logged[:, 0] & np.roll(logged[:, 1], 1)
    guessed, unowned = (np.column_stack([each, np.roll(each, -1)]) for each in (guessed, unowned))
    return np.where(logged, ~unowned & ~traffic.guessed_stay[:, None], traffic.sure & ~guessed)


def _covering(bound: Ints, logged: Ints, wider: np.ufunc) -> Ints:
    """A window always takes in the time that was logged."""
    covering: Ints = np.where(logged == NO_TIME, bound, wider(bound, logged))
    return covering


def _times(microseconds: Ints) -> pd.DatetimeIndex:
    return from_microseconds(np.where(bounded(microseconds), microseconds, NO_TIME))


def _labels(names: list[str], number: Ints) -> Any:
    return pd.array(names, dtype="str").take(number, allow_fill=True)


def _event_ids(log: pd.DataFrame, row: Ints, anchor: Ints) -> Any:
    """An inferred event is named after the logged one before it: e7+1, e7+2."""
    ids = pa.array(log["event_id"], pa.large_string())
    mark = "+"
    while pc.any(pc.match_substring_regex(ids, "\\+" * len(mark) + "[0-9]+$")).as_py():
        mark += "+"
    steps = np.arange(len(row)) - anchor
    suffixes = pa.array(
        ["", *(f"{mark}{step}" for step in range(1, steps.max() + 1))], pa.large_string()
    )
    joined = pc.binary_join_element_wise(
        ids.take(row[anchor]), suffixes.take(steps), pa.scalar("", pa.large_string())
    )
    return pd.array(joined, dtype="str")


def _activities(log: pd.DataFrame, layout: Layout, row: Ints, point: Ints) -> Any:
    code, used = pd.factorize(log["activity"])
    model = layout.model
    plain = [name for name in used if name not in model.activities and model.locate(name)]
    suffixed = any(name not in model.stations for name in plain)
    names = [
        _name(layout, Point(station, step), set(used), suffixed)
        for station in layout.stations
        for step in _LIFECYCLES
    ]
    return _labels([*names, *used], np.where(row == NONE, point, len(names) + code[row]))


def _name(layout: Layout, point: Point, used: set[str], suffixed: bool) -> str:
    """What the log would call an event at this point."""
    own = [name for name, to in layout.model.activities.items() if to.station == point.station]
    styles = [point.station, point.station + SUFFIXES[point.lifecycle]]
    names = [*sorted(own, key=lambda name: name not in used), *styles[:: -1 if suffixed else 1]]
    fitting = (name for name in names if layout.model.locate(name, point.lifecycle) == point)
    return next(fitting, point.station)


def _keep_input(table: pd.DataFrame, log: pd.DataFrame, row: Ints) -> None:
    """Add the log's other columns, and what it said where the model says nothing or otherwise."""
    for name in log.columns:
        if name in ("event_id", "pid", "activity", "timestamp"):
            continue
        values = log[name]
        if values.dtype.kind in "iub":
            values = values.convert_dtypes()
        given = pd.Series(values.array.take(row, allow_fill=True))
        if name not in table or name == TIMED:
            table[name] = given
            continue
        table[name] = table[name].fillna(given)
        if (given.notna() & (given != table[name])).any():
            table[LOGGED_COLUMNS.get(name, f"logged_{name}")] = given
