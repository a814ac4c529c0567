"""A run in which each case books its whole way before it enters, in the order of arrival.

No later case changes a booking. So none gets stuck, and none is held beyond a greatest time: it
waits further back instead, if need be outside.
"""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator
from math import inf
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ekg.errors import ModelError
from ekg.layout import NOWHERE, UNLIMITED, Layout
from ekg.progress import Advance
from ekg.simulation.plant import Record
from ekg.simulation.stoppages import Belt, Stop, belts
from ekg.simulation.traffic import TICK, Case, Leg


class _Places:
    """How many places of a resource or queue are booked, as a step function of time."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._times, self._taken = [-1], [0]

    def free_from(self, begin: int, end: int) -> int:
        """The first time from `begin` on after which a place is free until `end`."""
        step = bisect_left(self._times, end) - 1
        while self._taken[step] < self._count:
            if self._times[step] <= begin:
                return begin
            step -= 1
        return self._times[step + 1]

    def add(self, begin: int, end: int, change: int) -> None:
        """Book a place, or with a change of -1 give it back."""
        if self._count < UNLIMITED:
            for step in range(self._split(begin), self._split(end)):
                self._taken[step] += change

    def _split(self, time: int) -> int:
        step = bisect_left(self._times, time)
        if self._times[step : step + 1] != [time]:
            self._times.insert(step, time)
            self._taken.insert(step, self._taken[step - 1])
        return step


class _Step(NamedTuple):
    """A stay at a station or on a queue."""

    needs: int
    most: int
    rest: int
    belt: Belt
    places: _Places
    order: list[tuple[int, int]] | None
    """When each booked case enters and leaves, if they keep their order."""

    def held(self, begin: int, end: int) -> tuple[int, int]:
        """When it takes up a place. A case that passes in no time needs one too."""
        return begin, max(end + self.rest, begin + TICK * (self.needs == 0 and self.rest == 0))

    def earliest(self, begin: int, end: int) -> tuple[int, int]:
        """These times if the stay fits there, else later ones before which it cannot."""
        end = self.belt.after(max(end, self.belt.after(begin, self.needs)))
        if self.order:
            if ahead := bisect_right(self.order, begin, key=itemgetter(0)):
                end = max(end, self.order[ahead - 1][1])
            if sooner := bisect_left(self.order, end, key=itemgetter(1)):
                begin = max(begin, self.order[sooner - 1][0])
        return max(self.places.free_from(*self.held(begin, end)), end - self.most), end

    def book(self, begin: int, end: int) -> None:
        """Take the place, and the turn."""
        self.places.add(*self.held(begin, end), 1)
        if self.order is not None:
            insort(self.order, (begin, end))

    def cancel(self, begin: int, end: int) -> None:
        """Undo `book`."""
        self.places.add(*self.held(begin, end), -1)
        if self.order is not None:
            del self.order[bisect_left(self.order, (begin, end))]


class _Diary:
    """The bookings of all resources and queues."""

    def __init__(self, layout: Layout, stops: list[Stop]) -> None:
        self._layout, self._belts = layout, belts(layout, stops)
        servers = dict(zip(layout.resource.tolist(), layout.servers.tolist(), strict=True))
        self._servers = {resource: _Places(count) for resource, count in servers.items()}
        self._room = [_Places(count or UNLIMITED) for count in layout.capacity.tolist()]
        self._orders: dict[tuple[str, int], list[tuple[int, int]]] = defaultdict(list)

    def book(self, legs: list[Leg], arrival: int, patience: float = inf) -> list[int] | None:
        """The earliest times of a case's events, or None after `patience` steps back."""
        steps = list(self._steps(legs))
        times, at = [arrival] * (len(steps) + 1), 0
        while at < len(steps):
            asked = times[at], times[at + 1]
            begin, end = steps[at].earliest(*asked)
            if (begin, end) == asked:
                steps[at].book(begin, end)
                at += 1
            elif begin > times[at] and at:  # the stay before this one must last longer
                steps[at - 1].cancel(times[at - 1], times[at])
                times[at : at + 2], at, patience = (begin, end), at - 1, patience - 1
                if patience < 0:
                    return None
            else:
                times[at : at + 2] = begin, end
        return times

    def _steps(self, legs: list[Leg]) -> Iterator[_Step]:
        layout = self._layout
        for station, service, queue, travel, rest in legs:
            yield _Step(
                service,
                int(layout.max_service[station]),
                int(layout.recovery[station]) + rest,
                self._belts[queue],
                self._servers[layout.resource[station]],
                self._orders["station", station] if layout.station_fifo[station] else None,
            )
            if queue != NOWHERE:
                order = self._orders["queue", queue] if layout.fifo[queue] else None
                most = int(layout.max_travel[queue])
                yield _Step(travel, most, 0, self._belts[queue], self._room[queue], order)


def booked_run(layout: Layout, stops: list[Stop], cases: list[Case], advance: Advance) -> Record:
    """The events of these cases. Raises ModelError for a route that no case can take in time."""
    diary, events = _Diary(layout, stops), []
    last_in: dict[int, int] = {}
    possible: set[tuple[int, ...]] = set()
    for number, (arrival, legs) in enumerate(cases):
        route = (legs[0].station, *(leg.queue for leg in legs), *(leg.rest for leg in legs))
        if route not in possible:
            _try_alone(layout, legs)
            possible.add(route)
        times = diary.book(legs, max(arrival, last_in.get(legs[0].station, 0)))
        assert times is not None
        last_in[legs[0].station], came_by = times[0], NOWHERE
        for leg, start, complete in zip(legs, times[::2], times[1::2], strict=True):
            events.append((number, leg.station, False, came_by, start))
            events.append((number, leg.station, True, leg.queue, complete))
            came_by = leg.queue
        advance(1)
    return Record(*np.array(sorted(events, key=itemgetter(-1)), np.int64).T)


def _try_alone(layout: Layout, legs: list[Leg]) -> None:
    """In an empty plant, only a case's own earlier visit to a resource can be in its way."""
    patience = 100 + 8 * len(legs) ** 2
    if _Diary(layout, []).book(legs, 0, patience) is None:
        route = ", ".join(layout.stations[leg.station] for leg in legs)
        raise ModelError(
            f"no case can take the route {route}: it comes back to a resource before that has"
            " recovered, and the greatest times and direct handovers on the way let it wait nowhere"
        )
