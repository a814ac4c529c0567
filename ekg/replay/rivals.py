"""The rules between cases: how many fit into a station or a queue, and who may pass whom."""

import heapq
from collections.abc import Iterator

import numpy as np

from ekg.layout import UNLIMITED
from ekg.replay.breaches import Breaches
from ekg.replay.journeys import ABSENT, COMPLETE, START, Journeys
from ekg.table import Ints


def crowded_stations(journeys: Journeys, slack: int) -> Iterator[Breaches]:
    """The starts that find every server of their resource busy, or not yet recovered."""
    layout, station, (start, complete) = journeys.network.layout, journeys.station, journeys.time.T
    servers = np.zeros(len(layout.resources), np.int64)
    servers[layout.resource] = layout.servers
    resource, ready = layout.resource[station], complete + layout.recovery[station]
    visit, holder = _without_a_place(resource, start, ready, servers, slack)
    gap, least = start[visit] - complete[holder], layout.recovery[station[holder]]
    pooled, elsewhere = layout.servers[station[visit]] > 1, station[visit] != station[holder]
    starts = "case {pid} starts at {station} {gap} s "
    busy = starts + "before case {other_pid} completes "
    resting = starts + "after case {other_pid} completes "
    here, away = ~pooled & ~elsewhere, ~pooled & elsewhere
    for rule, broken, wording in [
        ("recovery", here & (gap < 0), busy + "there"),
        ("recovery", here & (gap >= 0), resting + "there; it needs {least} s to recover"),
        ("recovery", away & (gap < 0), busy + "at {other}; both need {entity}"),
        (
            "recovery",
            away & (gap >= 0),
            resting + "at {other}; {entity} needs {least} s to recover",
        ),
        (
            "servers",
            pooled,
            "case {pid} starts at {station} while all {servers} servers of {entity} are taken;"
            " that of case {other_pid} is free {amount} s later",
        ),
    ]:
        yield Breaches(
            rule,
            wording,
            journeys.nearest_row(visit[broken], START),
            {
                "entity": (layout.resources, resource[visit[broken]]),
                "servers": (list(map(str, servers)), resource[visit[broken]]),
                "station": (layout.stations, station[visit[broken]]),
                "other": (layout.stations, station[holder[broken]]),
            },
            {"gap": abs(gap)[broken], "least": least[broken], "amount": (least - gap)[broken]},
            journeys.nearest_row(holder[broken], COMPLETE),
        )


def crowded_queues(journeys: Journeys, slack: int) -> Breaches:
    """The completes that find the queue ahead full. A capacity of 0 is judged as a time."""
    layout, finite = journeys.network.layout, journeys.network.layout.capacity < UNLIMITED
    rides = np.flatnonzero(np.append(finite & (layout.capacity > 0), False)[journeys.queue])
    on, off = journeys.longest[rides - 1, COMPLETE], journeys.longest[rides, START]
    rides, on, off = (each[on <= off] for each in (rides, on, off))
    queue = journeys.queue[rides]
    ride, holder = _without_a_place(queue, on, off, layout.capacity, slack)
    return Breaches(
        "capacity",
        "case {pid} enters {entity} while it is full, with {capacity};"
        " case {other_pid} makes room {amount} s later",
        journeys.nearest_row(rides[ride] - 1, COMPLETE),
        {
            "entity": (layout.queues, queue[ride]),
            "capacity": (list(map(str, layout.capacity)), queue[ride]),
        },
        {"amount": off[holder] - on[ride]},
        journeys.nearest_row(rides[holder], START),
    )


def overtakes(journeys: Journeys, slack: int) -> Iterator[Breaches]:
    """The cases that leave a FIFO queue or station before one that entered it earlier."""
    layout, time = journeys.network.layout, journeys.time
    pooled = layout.servers[journeys.station] > 1
    wording = "case {pid} overtakes case {other_pid} %s {entity}, and leaves it {amount} s sooner"

    rides = np.flatnonzero(np.append(layout.fifo, False)[journeys.queue])
    # At a single server, the logged half of a visit tells the order of the other. Not so in a pool.
    widest = np.where(pooled[:, None], journeys.longest, time)
    queue, on, off = journeys.queue[rides], widest[rides - 1, COMPLETE], widest[rides, START]
    before, after = time[rides - 1, COMPLETE] - slack, time[rides, START] + slack
    fast, slow = _outlasted(queue, on, off, before, after)
    yield Breaches(
        "fifo",
        wording % "on",
        journeys.nearest_row(rides[fast], START),
        {"entity": (layout.queues, queue[fast])},
        {"amount": off[slow] - time[rides[fast], START]},
        journeys.nearest_row(rides[slow], START),
    )

    whole = (journeys.row != ABSENT).all(axis=1)
    visits = np.flatnonzero(layout.station_fifo[journeys.station] & pooled & whole)
    station, (on, off) = journeys.station[visits], time[visits].T
    fast, slow = _outlasted(station, on, off, on - slack, off + slack)
    yield Breaches(
        "fifo",
        wording % "in",
        journeys.row[visits[fast], COMPLETE],
        {"entity": (layout.stations, station[fast])},
        {"amount": off[slow] - off[fast]},
        journeys.row[visits[slow], COMPLETE],
    )


def _without_a_place(
    group: Ints, begin: Ints, end: Ints, places: Ints, slack: int
) -> tuple[Ints, Ints]:
    """The uses that find all places of their group taken, and for each the first to make room."""
    # An earlier use is in the way only if this one could not have gone before it either.
    return _outlasted(group, begin, end, end - slack, begin + slack, places)


def _outlasted(
    group: Ints, begin: Ints, end: Ints, before: Ints, after: Ints, counts: Ints | None = None
) -> tuple[Ints, Ints]:
    """The spans for which earlier ones of their group begin before and end after some times.

    It takes one such rival, or as many as `counts` gives for the group. Returns the spans, and for
    each the rival that ends last, or that many from the last.
    """
    order = np.lexsort((end, begin, group))
    spans, rivals = [order[:0]], [order[:0]]
    for members in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        count = 1 if counts is None or not len(members) else int(counts[group[members[0]]])
        if count < len(members):
            place = np.arange(len(members))
            earlier = np.minimum(np.searchsorted(begin[members], before[members]), place)
            rival = members[nth_latest_so_far(end[members], count)[earlier - 1]]
            found = (earlier >= count) & (end[rival] > after[members])
            spans.append(members[found])
            rivals.append(rival[found])
    return np.concatenate(spans), np.concatenate(rivals)


def nth_latest_so_far(times: Ints, nth: int) -> Ints:
    """For each position, that of the nth latest time up to there; of the earliest if fewer."""
    if nth == 1:
        records = times == np.maximum.accumulate(times)
        return np.maximum.accumulate(np.where(records, np.arange(len(times)), 0))
    latest: list[tuple[int, int]] = []
    positions = []
    for position, time in enumerate(times.tolist()):
        (heapq.heappush if position < nth else heapq.heappushpop)(latest, (time, position))
        positions.append(latest[0][1])
    return np.array(positions)
