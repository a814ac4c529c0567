"""What each resource did with its time, and which of them was the bottleneck."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ekg.analysis.active_periods import bottleneck_periods
from ekg.analysis.occupancy import Counts, Occupancy, Spans
from ekg.analysis.run import Run, under_way
from ekg.analysis.typical import typical_run
from ekg.analysis.waits import Waits
from ekg.durations import Duration
from ekg.model import Model
from ekg.table import Ints, from_microseconds

STATES = ("working", "blocked", "starved", "idle")
RANGES = tuple(f"{state}_{end}" for state in STATES for end in ("least", "most"))

Floats = NDArray[np.floating[Any]]


def resource_states(
    repaired: pd.DataFrame, model: Model, *, every: Duration | None = None
) -> pd.DataFrame:
    """How each resource (`rid`) spent its time, over a whole log or in each period from `time`.

    Four shares of its servers' time add up to 1:

    - `working`: serving a case, however long that takes, or recovering.
    - `blocked`: done, by its usual time, while the queue ahead is full.
    - `starved`: free, while a case that it will serve is still upstream.
    - `idle`: free, with no such case.

    They are those of a typical run. The windows put each between its `_least` and its `_most`.
    `sole` and `shifting` are the shares of the time in which it was the bottleneck, alone or with
    another. `bottleneck` is true for the resource with the greatest sum of the two.
    """
    run = typical_run(Run.of(repaired, model))
    if every is None:
        return states_of(run, np.array(run.span))[0].drop(columns="time")
    return states_of(run, run.ticks(every, len(run.layout.resources)))[0]


def states_of(run: Run, *divisions: Ints) -> list[pd.DataFrame]:
    """A table of `resource_states` for each division: the times (µs) at which its periods meet."""
    usual = _usual_stays(run)
    estimated, (least, most) = Occupancy.estimated(run, usual), Occupancy.bounding(run, usual)
    periods = bottleneck_periods(run, estimated, usual)
    return [_table(run, ticks, periods, estimated, least, most) for ticks in divisions]


def bottlenecks(repaired: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Which resource was the bottleneck when: `rid`, `start` and `end`, in the order of time.

    A row is an unbroken period of work that was, at some moment, the longest in the plant.
    Where two rows overlap, the bottleneck was shifting.
    """
    run = typical_run(Run.of(repaired, model))
    usual = _usual_stays(run)
    periods = bottleneck_periods(run, Occupancy.estimated(run, usual), usual)
    start, end = Spans.joined(periods)
    rid = pd.Index(run.layout.resources, dtype="str").repeat([len(each.on) for each in periods])
    table = pd.DataFrame(
        {"rid": rid, "start": from_microseconds(start), "end": from_microseconds(end)}
    )
    return table.sort_values("start", kind="stable", ignore_index=True)


def _usual_stays(run: Run) -> Ints:
    return Waits.of(run).usual[len(run.layout.queues) :]


def _table(run: Run, ticks: Ints, periods: list[Spans], *readings: Occupancy) -> pd.DataFrame:
    resources, edges = np.arange(len(run.layout.resources)), ticks.clip(*run.span)
    ticks, edges = ticks[:-1][np.diff(edges) > 0], np.unique(edges)
    shares = np.vstack(
        [_shares(run, resource, edges, *readings) for resource in resources.tolist()]
    )
    limiting = _sole_and_shifting(periods, edges)
    total = limiting.sum(axis=2)
    return pd.DataFrame(
        {
            "rid": pd.Index(run.layout.resources, dtype="str").repeat(len(ticks)),
            "time": from_microseconds(np.tile(ticks, len(resources))),
            **dict(zip(STATES, shares.T[: len(STATES)], strict=True)),
            "bottleneck": ((resources[:, None] == total.argmax(axis=0)) & (total > 0)).ravel(),
            "sole": limiting[..., 0].ravel(),
            "shifting": limiting[..., 1].ravel(),
            **dict(zip(RANGES, shares.T[len(STATES) :], strict=True)),
        }
    )


def _shares(
    run: Run, resource: int, edges: Ints, estimated: Occupancy, least: Occupancy, most: Occupancy
) -> Floats:
    """A row for each period: the shares of `STATES`, and then their `RANGES`."""
    places, readings = run.places[resource], (estimated, least, most)
    times = np.concatenate([edges, *(each.changes(resource) for each in readings)])
    times = np.unique(times.clip(*run.span))
    likely, fewest, most_ = (each.at(resource, times) for each in readings)
    share, low, high = (
        _means(_states(places, *counts), times, edges) / places
        for counts in [(likely, likely), (fewest, most_), (most_, fewest)]
    )
    low[:, 0] = np.maximum(low[:, 0], _least_work(run, resource, edges) / places)
    high = np.minimum(high, 1 - (low.sum(axis=1, keepdims=True) - low))
    ranges = np.stack([np.minimum(low, share), np.maximum(high, share)], axis=2)
    return np.hstack([share, ranges.reshape(len(share), len(RANGES))]).round(12)


def _states(places: int, added: Counts, taken: Counts) -> Ints:
    """The places in each state. For a bound, what adds to a state and what takes from it differ."""
    free = places - taken.used
    working, idle = added.used - taken.blocked, free - taken.awaited
    return np.column_stack([working, added.blocked, np.minimum(free, added.awaited), idle]).clip(0)


def _least_work(run: Run, resource: int, edges: Ints) -> Floats:
    """However wide its windows, a visit that is sure to lie in a period takes its least time."""
    layout, station, (low, high) = run.layout, run.journeys.station, run.windows
    period = np.searchsorted(edges, low[::2], side="right") - 1
    inside = high[1::2] + layout.recovery[station] <= np.append(edges, 0)[period + 1]
    own = (layout.resource[station] == resource) & run.flag("route_certain")[::2]
    own &= inside & (period >= 0) & (period < len(edges) - 1)
    # A log that contradicts its model may have shorter stays.
    service = np.minimum(layout.service[station], (high[1::2] - low[::2]).clip(0))
    work = (service + layout.recovery[station])[own]
    return np.asarray(np.bincount(period[own], work, len(edges) - 1) / np.diff(edges))


def _sole_and_shifting(periods: list[Spans], edges: Ints) -> Floats:
    """(resources, periods, 2)"""
    every = Spans.joined(periods)
    times = np.unique(np.concatenate([edges, *every]))
    shared = under_way(*every, times) > 1
    kinds = np.column_stack([~shared, shared])
    return np.array(
        [_means(under_way(*own, times)[:, None] * kinds, times, edges) for own in periods]
    )


def _means(counts: Ints, times: Ints, edges: Ints) -> Floats:
    """The mean of each column between the edges. A row holds from its time to the next."""
    area = np.cumsum(counts[:-1] * np.diff(times).astype(float)[:, None], axis=0)
    at_edges = np.vstack([np.zeros(counts.shape[1]), area])[np.searchsorted(times, edges)]
    return np.asarray(np.diff(at_edges, axis=0) / np.diff(edges)[:, None])
