"""How much each station did, and how long cases waited for it."""

import numpy as np
import pandas as pd

from ekg.analysis.run import Run
from ekg.analysis.stays import estimated_stays
from ekg.durations import SECOND, Duration
from ekg.layout import Layout
from ekg.model import Model
from ekg.table import from_microseconds

MINUTE = 60 * SECOND


def throughput(
    repaired: pd.DataFrame, model: Model | None = None, *, every: Duration = "1min"
) -> pd.DataFrame:
    """The `cases` that started at each station (`rid`) in the interval from each `time`.

    `per_minute` is the same count as a rate. Where stations share a `rid`, `station` names each.
    """
    run = Run.of(repaired, model)
    stations = run.layout.stations
    edges = run.ticks(every, len(stations))
    ticks = edges[:-1]
    # A start that the log lacks may lie before its first event.
    interval = (np.searchsorted(edges, run.time[::2], side="right") - 1).clip(0)
    cell = run.journeys.station * len(ticks) + interval
    cases = np.bincount(cell, minlength=len(stations) * len(ticks))
    return pd.DataFrame(
        {
            **{key: names.repeat(len(ticks)) for key, names in station_names(run.layout).items()},
            "time": from_microseconds(np.tile(ticks, len(stations))),
            "cases": cases,
            "per_minute": cases * MINUTE / np.tile(np.diff(edges), len(stations)),
        }
    )


def station_use(repaired: pd.DataFrame, model: Model | None = None) -> pd.DataFrame:
    """One row for each station (`rid`): `visits`, `per_minute`, `utilisation` and some seconds.

    Where stations share a resource, `rid` is that and `station` names the station.
    `utilisation` is the share of its servers' time in which they held a case here or recovered.
    `mean_service` is the time from start to complete. `mean_wait` and `longest_wait` are the time
    on the queue before it beyond the least travel. Without the model, recovery is taken as 0, and
    the least travel as the quickest in the log.
    """
    run = Run.of(repaired, model)
    layout, station, (first, last) = run.layout, run.journeys.station, run.span
    start, complete = run.journeys.time.T
    held = np.clip(complete + layout.recovery[station], first, last) - np.clip(start, first, last)
    visits = pd.DataFrame({"service": (complete - start) / SECOND, "held": held}).groupby(station)
    stays = estimated_stays(run)
    travel = pd.Series(stays.off - stays.on)
    least = layout.travel[stays.queue] if model else travel.groupby(stays.queue).transform("min")
    waits = ((travel - least).clip(lower=0) / SECOND).groupby(layout.target[stays.queue])
    numbers = range(len(layout.stations))
    count = visits.size().reindex(numbers, fill_value=0)
    in_use = visits["held"].sum().reindex(numbers, fill_value=0)
    return pd.DataFrame(
        {
            **station_names(layout),
            "visits": count,
            "per_minute": count * MINUTE / (last - first or np.nan),
            "utilisation": in_use / (last - first) / run.places[layout.resource],
            "mean_service": visits["service"].mean(),
            "mean_wait": waits.mean(),
            "longest_wait": waits.max(),
        }
    )


def station_names(layout: Layout) -> dict[str, "pd.Index[str]"]:
    """The columns that name each station: `rid`, and `station` too if stations share resources."""
    names = {"rid": pd.Index(layout.resources, dtype="str")[layout.resource]}
    if layout.shares_resources:
        names["station"] = pd.Index(layout.stations, dtype="str")
    return names
