"""The layout that a complete log shows."""

from collections import Counter, deque
from typing import Any

import numpy as np
import pandas as pd

from ekg.fitting.sightings import is_service, moves
from ekg.model import Model, Queue


def connect(model: Model, seen: pd.DataFrame, caseless: pd.DataFrame) -> Model:
    """Add a queue for each move between stations, and list the stations along the flow."""
    names = list(model.stations)
    steps = moves(seen)
    steps = steps[~is_service(steps)]
    steps = steps[~_skips(steps, caseless)]
    links = steps[["from_station", "station", "qid"]].drop_duplicates()
    # A qid is a queue's id only if it names one link, and the link's starts always carry one.
    sound = ~links["qid"].duplicated(keep=False) & (links["qid"] != "")
    sound = sound.groupby([links["from_station"], links["station"]]).transform("all")
    links = links.assign(qid=links["qid"].where(sound, "")).drop_duplicates()
    progress = seen.groupby("case").cumcount().groupby(seen["station"]).mean()
    order = _along_the_flow(progress.sort_values(kind="stable").index.tolist(), links)
    place = {station: index for index, station in enumerate(order)}
    rows = sorted(links.itertuples(index=False), key=lambda row: (place[row[0]], place[row[1]]))
    stations = {names[station]: model.stations[names[station]] for station in order}
    return Model(
        stations=stations,
        queues=_queues([(names[source], names[target], qid) for source, target, qid in rows]),
        activities={name: to for name, to in model.activities.items() if to.station in stations},
    )


def _skips(steps: pd.DataFrame, caseless: pd.DataFrame) -> "pd.Series[bool]":
    """The moves that only seem direct, because the stations on the way did not read the case's id.

    All moves between two stations are such, or none: each must enclose an event with no case at
    each station on the way, and there must be enough of those events to go round.
    """
    skips = pd.Series(False, steps.index)
    if caseless.empty:
        return skips
    unread = {key: np.sort(rows["time"]) for key, rows in caseless.groupby("station")}
    left = Counter({station: len(times) for station, times in unread.items()})
    links: dict[Any, pd.DataFrame] = dict(iter(steps.groupby(["from_station", "station"])))
    for source, target in sorted(links, key=lambda link: len(links[link])):
        rows = links.pop((source, target))
        possible = {
            station
            for station, times in unread.items()
            if left[station] >= len(rows) and station not in (source, target)
            if (
                times.searchsorted(rows["from_time"]) < times.searchsorted(rows["time"], "right")
            ).all()
        }
        if way := _way(source, target, possible, set(links)):
            left.subtract(dict.fromkeys(way, len(rows)))
            skips[rows.index] = True
        else:
            links[source, target] = rows
    return skips


def _way(source: int, target: int, through: set[Any], links: set[tuple[int, int]]) -> list[int]:
    """The fewest stations, out of `through`, by which the links lead from source to target."""
    ways = deque([[source]])
    while ways:
        way = ways.popleft()
        if (way[-1], target) in links:
            return way[1:]
        onward = sorted(station for station in through if (way[-1], station) in links)
        through = through - set(onward)
        ways.extend([*way, station] for station in onward)
    return []


def _along_the_flow(by_progress: list[int], links: pd.DataFrame) -> list[int]:
    """Each station after those that feed it; in a loop, the one that cases reach sooner first."""
    feeders = links.groupby("station")["from_station"].agg(set).to_dict()
    order: dict[int, None] = {}
    while rest := [station for station in by_progress if station not in order]:
        ready = [each for each in rest if order.keys() >= feeders.get(each, set())]
        order |= dict.fromkeys(ready or rest[:1])
    return list(order)


def _queues(links: list[tuple[str, str, str]]) -> tuple[Queue, ...]:
    queues: dict[str, Queue] = {}
    for source, target, logged_id in links:
        usual = f"{source}:{target}"
        qid = logged_id or usual
        while qid in queues:  # names may hold a colon, so two links can spell the same id
            qid += "'"
        queues[qid] = Queue(source=source, target=target, id=None if qid == usual else qid)
    return tuple(queues.values())
