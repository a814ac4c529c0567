"""Totes and pallets come round again: each trip of an id is a case."""

import logging
from typing import NamedTuple

import numpy as np
import pandas as pd

from ekg.durations import clock_tick
from ekg.errors import LogError
from ekg.layout import NOWHERE, Layout
from ekg.loaders import ModelOrPath, Source
from ekg.model import Model
from ekg.preparing.circuit import Circuit, opened, sketch
from ekg.preparing.stations import log_and_model
from ekg.table import NO_TIME, Flags, Ints, source_of, to_microseconds

_log = logging.getLogger(__name__)

CARRIER, LOGGED_CARRIER = "carrier", "logged_carrier"
# The hint goes by the ids in so many rows, and needs so many further trips among them:
HINT_ROWS = 1_000
HINT_TRIPS, HINT_SHARE = 3, 0.1


class _Trips(NamedTuple):
    """Parallel arrays over the events that have an id, a station and a time, id by id."""

    row: Ints
    number: Ints
    """Which trip of its id the event is on, from 1."""
    begins: Flags
    lapped: Flags
    """It begins a trip only because the step to it took a whole round."""
    entries: list[str]


def split_trips(events: Source, model: ModelOrPath | None = None) -> pd.DataFrame:
    """Make each trip of a reused id a case: `pid` becomes `ID#n`, and `carrier` keeps the id.

    A trip ends where the model has no route to the id's next event. Without a model, the log must
    be complete enough to show the routes. Returns a copy of the log, with its rows in their order.
    """
    sketched = model is None
    events, model = log_and_model(events, model)
    if "pid" not in events:
        raise LogError(f"{source_of(events)} has no case column; name it with --case")
    if has_trips(events):
        events = events.assign(pid=events[CARRIER].where(events["pid"].notna()))
    elif CARRIER in events:
        if LOGGED_CARRIER in events:
            raise LogError(
                f"{source_of(events)} has a column {CARRIER!r}, where --reused-ids keeps the ids;"
                " rename it"
            )
        events = events.rename(columns={CARRIER: LOGGED_CARRIER})
    trips = _find_trips(events, opened(model), sketched)
    ids = events["pid"]
    split = events.assign(pid=ids + "#" + _numbers(events, trips), **{CARRIER: ids})
    _tell(split, trips, sketched)
    return split


def has_trips(events: pd.DataFrame) -> bool:
    """Whether the cases of this log are trips already."""
    if CARRIER not in events or not isinstance(events[CARRIER].dtype, pd.StringDtype):
        return False
    named = events.loc[events["pid"].notna(), ["pid", CARRIER]].drop_duplicates()
    return len(named) > 0 and bool((carriers(named["pid"]) == named[CARRIER]).all())


def carriers(pid: "pd.Series[str]") -> "pd.Series[str]":
    """The id of which each case is a trip; missing for a case that is no trip."""
    trip, names = pd.factorize(pid)
    ids = pd.Series(names, dtype="str").str.extract(r"(?s)^(.*)#[0-9]+$", expand=False)
    return pd.Series(ids.array.take(trip, allow_fill=True), pid.index)


def hint_at_reused_ids(events: pd.DataFrame, model: Model | None) -> None:
    """Warn if the ids of this log seem to come round again."""
    if "pid" not in events or events.empty:
        return
    sample = events[events["pid"].isin(events["pid"].iloc[:HINT_ROWS].dropna().unique())]
    if sample.empty:
        return
    trips = _find_trips(sample, log_and_model(sample, model)[1], sketched=model is None)
    # A lone event may be a stray read.
    again = trips.row[:-1][
        (trips.begins & ~trips.lapped & (trips.number > 1))[:-1] & ~trips.begins[1:]
    ]
    ids = sample["pid"].iloc[again]
    # Without a model, coming back to the first station may as well be rework, unless most do.
    needed = sample["pid"].nunique() * (HINT_SHARE if model else 2)
    if len(again) >= max(HINT_TRIPS, needed):
        _log.warning(
            f"ids seem to come round again: {ids.iloc[0]} sets out anew in row {ids.index[0]}."
            " If an id is a tote or pallet, pass --reused-ids to make each trip a case"
        )


def _find_trips(events: pd.DataFrame, model: Model, sketched: bool) -> _Trips:
    station, complete = Layout.of(model).locate(events)
    ids, time = pd.factorize(events["pid"])[0], to_microseconds(events["timestamp"])
    row = np.flatnonzero((ids >= 0) & (station != NOWHERE) & (time != NO_TIME))
    if not len(row):
        return _Trips(row, row, row.astype(bool), row.astype(bool), [])
    row = row[np.lexsort((time[row], ids[row]))]
    ids, time, point = ids[row], time[row], (2 * station + complete)[row]
    if sketched:
        model = sketch(model, ids, time, point)
    circuit, tick = Circuit(Layout.of(model), point), clock_tick(time)
    order = _untied(circuit, ids, time, point, tick)
    row, point = row[order], point[order]

    first = np.diff(ids, prepend=-1) != 0
    begins = _returns(circuit, first, time, point, tick)
    lapped = _lapped(first, begins, time, np.roll(point, 1) * circuit.points + point, point)
    begins |= lapped
    count: Ints = np.cumsum(begins)
    number = count - np.maximum.accumulate(np.where(first, count, 0)) + 1
    entries = [list(model.stations)[each] for each in circuit.entries]
    return _Trips(row, number, begins, lapped, entries)


def _returns(circuit: Circuit, first: Flags, time: Ints, point: Ints, tick: int) -> Flags:
    """The first event of each id, and those to which no route leads from the event before."""
    before, took = np.roll(point, 1), time - np.roll(time, 1)
    back = np.isinf(circuit.least(before, point))
    # A double read, or two clocks that disagree, also step back, but leave no time to come round.
    in_time = 2 * (took + tick) >= circuit.least_return(before, point)
    in_time &= (took > 0) | (point != before)
    begins = first | (back & in_time)

    # A case may also leave early. Then its id comes to a point that this trip has passed already.
    place = np.where(np.isin(point // 2, circuit.entries), -1 - point % 2, point)
    passed = pd.DataFrame({"trip": np.cumsum(begins), "place": place}).duplicated().to_numpy()
    begins |= back & passed & (point // 2 != before // 2)

    # On a loop, a route may lead there, but only past a sensor that never misses.
    skips = ~begins & in_time & ~circuit.leads_unseen(before, point)
    ended, skipped = (np.bincount(before[at], minlength=circuit.points) for at in (begins, skips))
    return np.asarray(begins | (skips & (ended > 2 * skipped)[before]))


def _untied(circuit: Circuit, ids: Ints, time: Ints, point: Ints, tick: int) -> Ints:
    """An order for the events of an id at one time: along the route, but an ending trip first."""
    tied = np.append(False, (np.diff(ids) == 0) & (np.diff(time) == 0))
    moment = np.cumsum(~tied)
    order = np.lexsort((circuit.since_entry[point], moment))
    before, after = np.roll(point[order], 1), point[order]
    least = circuit.least(before, after)
    apart = tied & (least > np.maximum(tick + 1, circuit.least_return(after, before)))
    return order[np.lexsort((-np.cumsum(apart & np.isfinite(least)), moment))]


def _lapped(first: Flags, begins: Flags, time: Ints, kind: Ints, point: Ints) -> Flags:
    """The steps that hide the end of one trip and the beginning of the next.

    Such a step looks like one slow trip. It took longer than a carrier needs for a whole round,
    and far more carriers overtook it than overtook any usual one between the same two points.
    """
    lapped, starts = np.zeros(len(time), bool), np.flatnonzero(begins)
    rounds = np.diff(time[starts])[~first[starts[1:]] & (np.diff(point[starts]) == 0)]
    if not len(rounds):
        return lapped
    later = np.flatnonzero(~begins)
    steps = pd.DataFrame({"left": time[later - 1], "came": time[later]}, later)
    for _, rows in steps.groupby(kind[later]):
        passed = (rows["came"].rank(method="min") - rows["left"].rank(method="max")).clip(0)
        counts = np.unique(passed)
        usual = counts[np.argmax(np.append(counts[1:] > 2 * counts[:-1] + 1, True))]
        lapped[rows.index] = (passed > usual) & (rows["came"] - rows["left"] > rounds.min())
    return lapped


def _numbers(events: pd.DataFrame, trips: _Trips) -> "pd.Series[str]":
    """Each row's trip. One with no station goes by its time, one with no time by the row above."""
    number = pd.Series(trips.number, trips.row).reindex(range(len(events)))
    if len(trips.row) < len(events):
        ids = pd.Series(pd.factorize(events["pid"])[0])
        time = events["timestamp"].reset_index(drop=True)
        by_time = time.dropna().sort_values(kind="stable").index
        number = number.fillna(number[by_time].groupby(ids).ffill())
        number = number.fillna(number.groupby(ids).ffill().where(time.isna())).fillna(1)
    return number.astype(np.int64).astype("str").set_axis(events.index)


def _tell(split: pd.DataFrame, trips: _Trips, sketched: bool) -> None:
    ids, cases = split[CARRIER].nunique(), split["pid"].nunique()
    if ids == cases:
        _log.warning(
            "--reused-ids: no id comes round again. A new trip shows only where the model has"
            " no route from one event of an id to its next"
        )
        return
    where = f"; a trip begins at {', '.join(trips.entries)}" if sketched else ""
    _log.info(f"{ids:,} ids make {cases:,} trips{where}")
    if len(parted := split["pid"].iloc[trips.row[trips.lapped]]):
        more = f", and likewise {len(parted) - 1:,} more" if len(parted) > 1 else ""
        _log.info(
            f"{parted.iloc[0]} (row {parted.index[0]}) is taken for a new trip, as its id was"
            f" unseen for a whole round while others passed{more}"
        )
