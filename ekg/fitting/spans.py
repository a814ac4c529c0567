"""Spans: the stretches of time that a log measures, and the model's durations that each holds."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ekg.fitting.sightings import is_service, moves, turns
from ekg.layout import NOWHERE, Layout


class Key(NamedTuple):
    """One duration of a model."""

    name: Literal["service", "recovery", "travel"]
    number: int
    """The station or the queue."""


@dataclass(frozen=True)
class Span:
    """All the times that a log shows between two kinds of event."""

    keys: tuple[Key, ...]
    """The durations that add up to it."""
    times: pd.DataFrame
    """Sorted by `took`. `from_time` and `time` are its ends, and `position` the later event."""
    exact: bool = True
    """False if unseen cases may have come in between, so that it is only an upper bound."""


@dataclass(frozen=True)
class Survey:
    """What a log measures of a layout."""

    spans: list[Span]
    ambiguous: set[Key]
    """The durations on routes that the log cannot tell apart."""


def survey(seen: pd.DataFrame, layout: Layout) -> Survey:
    """Sort the times between sightings into spans: along each case, and at each resource."""
    steps = moves(seen)
    served = is_service(steps)
    spans = [
        _span([Key("service", station)], times)
        for (station,), times in _groups(steps[served], ["station"])
    ]
    steps = steps[~served]
    steps = steps.assign(qid=steps["qid"].where(steps["qid"].isin(layout.queues), ""))
    ambiguous: set[Key] = set()
    passed_unseen: set[int] = set()
    ends = ["from_station", "from_complete", "station", "complete", "qid"]
    for (source, left, target, done, qid), times in _groups(steps, ends):
        routes = _routes(layout, source, target, qid)
        passed_unseen |= {int(layout.source[queue]) for route in routes for queue in route[1:]}
        sums = [_keys(layout, route, from_start=not left, to_complete=done) for route in routes]
        if len(routes) <= 1 or len(routes[0]) == 1:
            spans += [_span(keys, times) for keys in sums]
        else:
            ambiguous.update(*sums)
    return Survey([*spans, *_idle_spans(seen, layout, passed_unseen)], ambiguous)


def _idle_spans(seen: pd.DataFrame, layout: Layout, passed_unseen: set[int]) -> Iterator[Span]:
    unseen = set(layout.resource[list(passed_unseen)].tolist())
    pairs = turns(seen, layout)
    # Whichever station a shared server goes to next, it is the same recovery.
    pairs["served"] = pairs["station"].where(pairs["complete"], NOWHERE)
    ends = ["from_station", "from_completed", "served"]
    for (station, left, served), times in _groups(pairs, ends):
        keys = [Key("recovery", station), *[Key("service", station)] * (not left)]
        keys += [Key("service", served)] * (served != NOWHERE)
        yield _span(keys, times, exact=layout.resource[station] not in unseen)


def _span(keys: list[Key], times: pd.DataFrame, exact: bool = True) -> Span:
    ranked = times[["took", "from_time", "time", "position"]].sort_values("took", kind="stable")
    return Span(tuple(keys), ranked, exact)


def _groups(rows: pd.DataFrame, columns: list[str]) -> Iterator[tuple[list[Any], pd.DataFrame]]:
    for values, group in rows.groupby(columns):
        yield [each.item() if isinstance(each, np.generic) else each for each in values], group


def _keys(layout: Layout, route: list[int], from_start: bool, to_complete: bool) -> list[Key]:
    keys = [
        key
        for queue in route
        for key in (Key("service", int(layout.source[queue])), Key("travel", queue))
    ]
    arrival = [Key("service", int(layout.target[route[-1]]))] * to_complete
    return keys[not from_start :] + arrival


def _routes(layout: Layout, source: int, target: int, qid: str) -> list[list[int]]:
    """The queues that join two stations; else the shortest route and any detours from it."""
    direct = np.flatnonzero((layout.source == source) & (layout.target == target)).tolist()
    if direct:
        named = [queue for queue in direct if layout.queues[queue] == qid]
        return [[queue] for queue in named or direct]
    shortest = _shortest(layout, source, target, without=None)
    detours = (_shortest(layout, source, target, without=queue) for queue in shortest)
    return [route for route in (shortest, *detours) if route]


def _shortest(layout: Layout, source: int, target: int, without: int | None) -> list[int]:
    reached: dict[int, list[int]] = {source: []}
    frontier = deque([source])
    while frontier:
        station = frontier.popleft()
        for queue in np.flatnonzero(layout.source == station).tolist():
            following = int(layout.target[queue])
            if queue != without and following == target:
                return [*reached[station], queue]
            if queue != without and following not in reached and not layout.logged[queue]:
                reached[following] = [*reached[station], queue]
                frontier.append(following)
    return []
