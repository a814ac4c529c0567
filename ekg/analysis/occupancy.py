"""How many places of each resource were in use, blocked and awaited, at each moment."""

from collections import defaultdict
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ekg.analysis.run import Run, under_way
from ekg.analysis.stays import Stays, bounding_stays, detours, estimated_stays
from ekg.analysis.waits import members
from ekg.layout import NOWHERE, UNLIMITED
from ekg.table import Flags, Ints


class Spans(NamedTuple):
    """Spans of time, each from `on` up to but not including `off`."""

    on: Ints
    off: Ints

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """All of these spans as one."""
        none = np.zeros(0, np.int64)
        return cls(*map(np.concatenate, zip((none, none), *parts, strict=True)))


class Counts(NamedTuple):
    """The places of one resource at some times."""

    used: Ints
    blocked: Ints
    """Of those in use, the ones whose case is done and has no room ahead."""
    awaited: Ints
    """The cases upstream that it will serve."""


class _Exit(NamedTuple):
    """The cases that are done and want to take one queue. It is full from `places` users on."""

    done: Spans
    users: Spans
    places: int


class Occupancy:
    """The use of all resources, by one reading of the times: estimated, certain or possible."""

    def __init__(self, run: Run, on: Ints, off: Ints, kept: Flags, work: Ints, rides: Stays):
        """A span begins at its first half's time in `on`, and ends at its last's in `off`.

        `kept` flags the visits that count, and `work` is by station the time until a case is done.
        """
        layout, station, case = run.layout, run.journeys.station, run.journeys.case
        resource, entry = layout.resource[station], np.searchsorted(case, case)
        self._places = run.places
        self._used: dict[int, list[Spans]] = defaultdict(list)
        self._awaited: dict[int, list[Spans]] = defaultdict(list)
        self._exits: dict[int, list[_Exit]] = defaultdict(list)
        for number, visits in members(np.where(kept, resource, NOWHERE)).items():
            freed = off[2 * visits + 1] + layout.recovery[station[visits]]
            self._used[number].append(Spans(on[2 * visits], freed))
            again = np.diff(case[visits], prepend=-1) == 0
            since = np.where(again, 2 * np.roll(visits, 1) + 1, 2 * entry[visits])
            later = since != 2 * visits
            self._awaited[number].append(Spans(on[since[later]], off[2 * visits[later]]))
        onward = np.append(run.journeys.queue[1:], NOWHERE)[: len(kept)]
        both = kept & np.roll(kept, -1)
        for queue, visits in members(np.where(both, onward, NOWHERE)).items():
            if layout.capacity[queue] != UNLIMITED:
                done = Spans(on[2 * visits] + work[station[visits]], off[2 * visits + 1])
                self._exits[layout.resource[layout.source[queue]]].append(
                    _Exit(done, *self._ahead(run, queue, rides))
                )

    @classmethod
    def estimated(cls, run: Run, usual: Ints) -> Self:
        """By the run's times. `usual` is each station's usual stay."""
        everything = np.ones(len(run.journeys.case), bool)
        return cls(run, run.time, run.time, everything, usual, estimated_stays(run))

    @classmethod
    def bounding(cls, run: Run, usual: Ints) -> tuple[Self, Self]:
        """What holds in every run that fits the windows, and what holds in any."""
        (low, high), layout, station = run.windows, run.layout, run.journeys.station
        certain, possible = bounding_stays(run)
        sure = run.flag("route_certain")[::2]
        # Where the stays are not known, neither is the usual one.
        known = pd.Series((low == high).reshape(-1, 2).all(axis=1)).groupby(station).all()
        known = known.reindex(range(len(usual)), fill_value=True)
        least = cls(run, high, low, sure, usual, certain)
        quickest = np.where(known, usual, layout.service)
        most = cls(run, low, high, np.ones_like(sure), quickest, possible)
        for place, first, last in detours(run):
            most._may_visit(run, place, first, last)
        return least, most

    def changes(self, resource: int) -> Ints:
        """The times at which the counts of a resource may change, in no order."""
        exits = [spans for each in self._exits[resource] for spans in each[:2]]
        return np.concatenate(
            Spans.joined([*self._used[resource], *self._awaited[resource], *exits])
        )

    def at(self, resource: int, times: Ints) -> Counts:
        """The counts of a resource at these times."""
        used, awaited = (
            under_way(*Spans.joined(spans[resource]), times).clip(max=self._places[resource])
            for spans in (self._used, self._awaited)
        )
        blocked = np.zeros(len(times), np.int64)
        for done, users, places in self._exits[resource]:
            blocked += under_way(*done, times) * (under_way(*users, times) >= places)
        return Counts(used, np.minimum(blocked, used), awaited)

    def _ahead(self, run: Run, queue: int, rides: Stays) -> tuple[Spans, int]:
        layout = run.layout
        if layout.capacity[queue]:
            return Spans(*rides.where(rides.queue == queue)[1:]), layout.capacity[queue]
        target, source = layout.resource[[layout.target[queue], layout.source[queue]]]
        # A resource that hands a case to itself always has that case's place for it.
        places = UNLIMITED if target == source else layout.servers[layout.target[queue]]
        return Spans.joined(self._used[target]), places

    def _may_visit(self, run: Run, station: int, first: Ints, last: Ints) -> None:
        """Cases may have been at this station, and blocked there, between these halves."""
        (low, high), layout = run.windows, run.layout
        resource = layout.resource[station]
        stay = Spans(low[first], high[last] + layout.recovery[station])
        self._used[resource].append(stay)
        entry = np.searchsorted(run.case, run.case[first])
        self._awaited[resource].append(Spans(low[entry], high[last]))
        if (layout.capacity[layout.source == station] != UNLIMITED).any():
            self._exits[resource].append(_Exit(stay, stay, 0))
