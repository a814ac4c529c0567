"""A simulated run as logs: all that happened, what the sensors saw, and the stoppages."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from random import Random

import numpy as np
import pandas as pd

from ekg.errors import ModelError, UsageError
from ekg.layout import NOWHERE, Layout
from ekg.loaders import ModelOrPath, as_model
from ekg.model import COMPLETE, START, SUFFIXES, Model, Point
from ekg.progress import task
from ekg.simulation.booking import booked_run
from ekg.simulation.breakdowns import Breakdown, Failures
from ekg.simulation.plant import JamError, Plant, Record
from ekg.simulation.sensors import at_points, case_ends
from ekg.simulation.stoppages import Stop, Stoppage, schedule
from ekg.simulation.traffic import Case, Traffic
from ekg.table import Ints, from_microseconds

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Simulation:
    """One run of a model, as event tables."""

    complete: pd.DataFrame
    """Every event, by time, with its `rid` and `qid`, and `station` if resources are shared."""

    partial: pd.DataFrame
    """The events that were logged, without those columns. A `counted` one may have no `pid`."""

    stoppages: pd.DataFrame
    """Columns `stoppage`, `stretch`, `queues`, `start`, `end` and `cases`, as in a repair."""


def simulate(
    model: ModelOrPath,
    *,
    cases: int = 200,
    seed: int = 0,
    rate: float | Mapping[str, float] | None = None,
    exits: Mapping[str, float] | None = None,
    sensors: Iterable[str] = (),
    extra_service: float = 0.1,
    extra_travel: float = 0.02,
    stoppages: Iterable[Stoppage] = (),
    breakdowns: Iterable[Breakdown] = (),
    start: datetime | str = "2026-01-05T08:00:00Z",
) -> Simulation:
    """Send cases through a model. The same arguments give the same run.

    `rate` is cases a minute, in all or for each station at which they enter; by default the
    busiest station is in use 60% of the time. `exits` weighs the stations at which they leave.
    The partial log has each case's first and last event, the starts out of `logged` queues, and
    the activities in `sensors`. It has the other `counted` events too, without their case. The
    extras are the mean random time on top of a least duration, as a share of it, for the steps
    for which the model states none.

    Cases move on as soon as there is room. If that deadlocks or passes a greatest time, a warning
    says where, and each case books its whole way before it enters instead.
    """
    if cases < 1:
        raise UsageError(f"a run needs at least 1 case, not {cases}")
    model = as_model(model)
    layout, origin = Layout.of(model), _origin(start)
    sensed = at_points(model, sensors)
    traffic = Traffic(rate, exits, extra_service, extra_travel)
    arriving = traffic.draw(layout, cases, Failures(layout, breakdowns), Random(int(seed)))
    stops = schedule(layout, stoppages, arriving[-1].arrival)
    record = _run(layout, stops, arriving)
    complete = _event_table(layout, record, origin)
    seen = sensed[record.station, record.complete] | case_ends(record.case)
    seen |= (record.complete == 0) & np.append(layout.logged, False)[record.queue]
    partial = complete.drop(columns=["rid", "qid", "station"], errors="ignore")
    partial = partial.assign(pid=partial["pid"].where(seen))
    partial = partial.loc[seen | layout.counted[record.station, record.complete]]
    partial = partial.reset_index(drop=True)
    return Simulation(complete, partial, _stoppage_table(layout, record, stops, origin))


def _run(layout: Layout, stops: list[Stop], cases: list[Case]) -> Record:
    try:
        with task("Simulating cases", len(cases)) as advance:
            return Plant(layout, stops, advance).run(cases)
    except JamError as jam:
        reason = str(jam)
    with task("Booking cases", len(cases)) as advance:
        record = booked_run(layout, stops, cases, advance)
    _log.warning(
        f"if cases move on as soon as they can, {reason}."
        " So in this run each case books its whole way before it enters"
    )
    return record


def _origin(start: datetime | str) -> int:
    try:
        moment = datetime.fromisoformat(start) if isinstance(start, str) else start
    except ValueError:
        raise UsageError(f"the start {start!r} is not a time like 2026-01-05T08:00Z") from None
    return int(pd.Timestamp(moment).as_unit("us").asm8.view(np.int64))


def _event_table(layout: Layout, record: Record, origin: int) -> pd.DataFrame:
    def text(names: Iterable[str | None], numbers: Ints) -> pd.Index:
        return pd.Index(list(names), dtype="str").take(numbers)

    points = [Point(*each) for each in product(layout.stations, SUFFIXES)]
    activities = [_activity(layout.model, point) for point in points]
    return pd.DataFrame(
        {
            "event_id": "e" + pd.RangeIndex(1, len(record.case) + 1).astype("str"),
            "pid": text(map(str, range(1, record.case.max() + 2)), record.case),
            "activity": text(activities, 2 * record.station + record.complete),
            "lifecycle": text([START, COMPLETE], record.complete),
            "timestamp": from_microseconds(origin + record.time),
            "rid": text(layout.resources, layout.resource[record.station]),
            "qid": text([*layout.queues, None], record.queue),
            **(
                {"station": text(layout.stations, record.station)}
                if layout.shares_resources
                else {}
            ),
        }
    )


def _activity(model: Model, point: Point) -> str:
    """What a log of this model calls the point."""
    for name in [*model.activities, point.station, point.station + SUFFIXES[point.lifecycle]]:
        if model.locate(name, point.lifecycle) == point:
            return name
    raise ModelError(f"activities: no name is left for the {point.lifecycle} at {point.station!r}")


def _stoppage_table(layout: Layout, record: Record, stops: list[Stop], origin: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "stoppage": np.arange(1, len(stops) + 1),
            "stretch": pd.Series([_stretch(layout, stop.queues) for stop in stops], dtype="str"),
            "queues": pd.Series(
                [[layout.queues[queue] for queue in stop.queues] for stop in stops], dtype=object
            ),
            "start": from_microseconds(origin + np.array([stop.start for stop in stops], np.int64)),
            "end": from_microseconds(origin + np.array([stop.end for stop in stops], np.int64)),
            "cases": _cases_delayed(record, stops),
        }
    )


def _stretch(layout: Layout, queues: tuple[int, ...]) -> str:
    sources, targets = layout.source[list(queues)], layout.target[list(queues)]
    if (sources[1:] == targets[:-1]).all():
        return f"{layout.stations[sources[0]]} to {layout.stations[targets[-1]]}"
    return ", ".join(layout.queues[queue] for queue in queues)


def _cases_delayed(record: Record, stops: list[Stop]) -> Ints:
    """How many cases each stop caught on its queues, or in the stations that feed them."""
    starts = np.flatnonzero(record.complete == 0)
    starts = starts[np.argsort(record.case[starts], kind="stable")]
    rides = np.flatnonzero(record.queue[starts] != NOWHERE)
    on, off = record.time[starts[rides - 1]], record.time[starts[rides]]
    case, queue = record.case[starts[rides]], record.queue[starts[rides]]
    counts = []
    for stop in stops:
        under_way = np.flatnonzero((on < stop.end) & (off >= stop.end))
        counts.append(len(np.unique(case[under_way[np.isin(queue[under_way], stop.queues)]])))
    return np.array(counts, np.int64)
