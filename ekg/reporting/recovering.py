"""Get back the stoppages and conflicts that a repaired table does not hold."""

import numpy as np
import pandas as pd

from ekg.analysis.run import stations_of, under_way
from ekg.durations import Duration
from ekg.errors import LogError
from ekg.model import Model, Queue, Station
from ekg.repairing import repair
from ekg.reporting.clock import Clock, Floats
from ekg.reporting.network import find_passes
from ekg.reporting.order import next_at_station
from ekg.reporting.run import NONE, Run
from ekg.solver.result import Repair
from ekg.table import Ints, source_of

# A few cases may be quicker than the model was; they must not set its least times.
QUICKEST_SHARE = 0.01
# The run that a repair searches for is not the one that is drawn.
SEARCH_SECONDS = 1


def repaired_again(events: pd.DataFrame, model: Model, tolerance: Duration) -> Repair:
    """A quick repair of a table's observed part, for its conflicts, causes and stoppages."""
    return repair(events, model, solver="propagate", estimate="quick", tolerance=tolerance)


def stoppages_without_model(events: pd.DataFrame) -> pd.DataFrame:
    """The stoppages in a repaired table, with its own quickest times as the model."""
    placed = events.dropna(subset=["pid", "rid", "lifecycle"]).sort_values("pid", kind="stable")
    if placed.empty:
        raise LogError(f"no event of {source_of(events)} is at a station, so none can be drawn")
    model = _shown_model(Run.of(placed, Clock.starting(events["timestamp"].min(), None)))
    log = placed.assign(activity=stations_of(placed))
    return repair(
        log, model, solver="propagate", estimate="quick", time_limit=SEARCH_SECONDS
    ).stoppages


def _shown_model(run: Run) -> Model:
    """The model that a run shows, with its quickest times as the least."""
    names, passes = run.names, find_passes(run)
    enter, leave = passes["enter"].to_numpy(), passes["leave"].to_numpy()
    stay = _quickest(run.time[leave] - run.time[enter], passes["segment"].to_numpy())
    following = next_at_station(run)
    done = np.flatnonzero(run.complete & (following != NONE))
    idle = _quickest(run.time[following[done]] - run.time[done], run.station[done])
    stations = {}
    for number, name in enumerate(names.stations):
        own = (passes["segment"] == len(names.queues) + number).to_numpy()
        on, off = run.time[enter[own]], run.time[leave[own]]
        pooled = (under_way(on, off, on) > 1).sum() > QUICKEST_SHARE * len(on)
        stations[name] = Station(
            service=stay.get(len(names.queues) + number, 0),
            recovery=0 if pooled else idle.get(number, 0),
            servers="unlimited" if pooled else None,
        )
    queues = [
        _shown_queue(run, passes[passes["segment"] == number], travel)
        for number, travel in stay.items()
        if number < len(names.queues)
    ]
    return Model(stations=stations, queues=tuple(queues))


def _shown_queue(run: Run, rides: pd.DataFrame, travel: float) -> Queue:
    enter, leave = rides["enter"].to_numpy(), rides["leave"].to_numpy()
    left = run.time[leave][np.lexsort((run.time[leave], run.time[enter]))]
    return Queue(
        id=run.names.queues[run.queue[enter[0]]],
        source=run.names.stations[run.station[enter[0]]],
        target=run.names.stations[run.station[leave[0]]],
        travel=travel,
        fifo=bool((np.diff(left) < 0).mean() <= QUICKEST_SHARE) if len(left) > 1 else True,
        logged=bool(run.observed[leave].all()),
    )


def _quickest(seconds: Floats, group: Ints) -> dict[int, float]:
    least = pd.Series(seconds).groupby(group).quantile(QUICKEST_SHARE, interpolation="lower")
    return dict(zip(least.index, least.clip(lower=0).round(6).tolist(), strict=True))
