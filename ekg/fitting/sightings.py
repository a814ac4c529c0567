"""A log as the times between neighbouring events of a case, and of a station."""

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.fitting.crowding import handovers
from ekg.layout import NOWHERE, UNLIMITED, Layout
from ekg.model import Model
from ekg.replay.journeys import ABSENT, Journeys, keep_visits_whole
from ekg.table import NO_TIME, source_of, to_microseconds


def sightings(
    events: pd.DataFrame, model: Model, routed: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The usable events in the order of each case's route, and the events that lack only a case.

    Stations are numbered, and times are µs. `routed` says that the model has its queues.
    """
    layout = Layout.of(model)
    station, complete = layout.locate(events)
    seen = pd.DataFrame(
        {
            "case": pd.factorize(events["pid"])[0],
            "station": station,
            "complete": complete,
            "time": to_microseconds(events["timestamp"]),
            "qid": events["qid"].fillna("").array if "qid" in events else "",
            "position": np.arange(len(events)),
        }
    )
    placed = (seen["station"] != NOWHERE) & (seen["time"] != NO_TIME)
    usable = placed & (seen["case"] >= 0)
    if not usable.any():
        raise LogError(f"{source_of(events)} has no event with a case, a time and a known station")
    caseless = seen[placed & ~usable]
    if routed:
        rows = Journeys.of(events, layout).row.ravel()
        return seen.iloc[rows[rows != ABSENT]].reset_index(drop=True), caseless
    seen = _untied(seen[usable].sort_values(["case", "time"], kind="stable", ignore_index=True))
    order = keep_visits_whole(*(seen[key].to_numpy() for key in ("case", "station", "complete")))
    return seen.iloc[order].reset_index(drop=True), caseless


def _untied(seen: pd.DataFrame) -> pd.DataFrame:
    """Among a case's events at one time, leave the last station first and enter the next last."""
    if not seen.duplicated(["case", "time"]).any():
        return seen
    moment = seen.groupby(["case", "time", "station"])
    passing = moment["complete"].transform("nunique") == 2
    seen = seen.assign(
        phase=np.where(passing, 1, np.where(seen["complete"], 0, 2)),
        appears=moment["position"].transform("min"),
    )
    order = ["case", "time", "phase", "appears", "complete"]
    return seen.sort_values(order, ignore_index=True).drop(columns=["phase", "appears"])


def moves(seen: pd.DataFrame) -> pd.DataFrame:
    """Each event with the one before it in its case."""
    later = seen.iloc[1:]
    earlier = seen.iloc[:-1].add_prefix("from_").set_axis(later.index)
    pairs = pd.concat([earlier, later], axis=1)
    pairs = pairs[pairs["case"] == pairs["from_case"]]
    return pairs.assign(took=pairs["time"] - pairs["from_time"])


def visits(seen: pd.DataFrame) -> pd.DataFrame:
    """The first event of each visit, and of its last: `left`, position `last`, `completed`."""
    carries_on = np.zeros(len(seen), bool)
    steps = moves(seen)
    carries_on[steps.index[is_service(steps)]] = True
    last = np.append(np.flatnonzero(~carries_on)[1:], len(seen)) - 1
    return seen[~carries_on].assign(
        left=seen["time"].to_numpy()[last],
        last=seen["position"].to_numpy()[last],
        completed=seen["complete"].to_numpy()[last],
    )


def turns(seen: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Each visit with the one that had its server before it, and the time between the two."""
    rows = visits(seen).sort_values(["time", "left"], ignore_index=True)
    takers, holders = [np.arange(0)], [np.arange(0)]
    for _, its in rows.groupby(layout.resource[rows["station"]]):
        servers = int(layout.servers[its["station"].iloc[0]])
        if servers < UNLIMITED:
            taker, holder, _ = handovers(its["time"].to_numpy(), its["left"].to_numpy(), servers)
            takers.append(its.index.to_numpy()[taker])
            holders.append(its.index.to_numpy()[holder])
    later = rows.iloc[np.concatenate(takers)]
    earlier = rows.iloc[np.concatenate(holders)].add_prefix("from_").set_axis(later.index)
    pairs = pd.concat([earlier, later], axis=1)
    return pairs.assign(took=pairs["time"] - pairs["from_left"])


def is_service(steps: pd.DataFrame) -> "pd.Series[bool]":
    """Which of these moves go from a start to the complete at the same station."""
    same = steps["station"] == steps["from_station"]
    return same & steps["complete"] & ~steps["from_complete"]
