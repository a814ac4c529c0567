"""The stations and belts at work, in SimPy. Time is whole microseconds."""

from array import array
from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import simpy
from simpy.resources.resource import Request

from ekg.durations import format_seconds
from ekg.layout import NOWHERE, UNLIMITED, Layout
from ekg.progress import Advance
from ekg.simulation.stoppages import Stop, belts
from ekg.simulation.traffic import Case, Leg
from ekg.table import Ints

T = TypeVar("T")
Process = Generator[simpy.Event, Any, T]


class Record(NamedTuple):
    """The events of a run in the order in which they happened, as parallel arrays."""

    case: Ints
    station: Ints
    complete: Ints
    queue: Ints
    time: Ints


class JamError(Exception):
    """Cases that move as soon as they can have deadlocked, or one has passed a greatest time."""


class Plant:
    """A plant in which each case moves on as soon as there is room: first come, first served."""

    def __init__(self, layout: Layout, stops: list[Stop], advance: Advance) -> None:
        self._layout = layout
        self._advance = advance
        self._clock = simpy.Environment()
        self._recovery: list[int] = layout.recovery.tolist()
        self._resource: list[int] = layout.resource.tolist()
        self._max_service: list[int] = layout.max_service.tolist()
        self._max_travel: list[int] = layout.max_travel.tolist()
        servers = dict(zip(self._resource, layout.servers.tolist(), strict=True))
        pools = {each: simpy.Resource(self._clock, count) for each, count in servers.items()}
        self._stations = [pools[each] for each in self._resource]
        self._room = {
            queue: simpy.Resource(self._clock, capacity)
            for queue, capacity in enumerate(layout.capacity.tolist())
            if 0 < capacity < UNLIMITED
        }
        self._belts = belts(layout, stops)
        self._last_off: dict[int, simpy.Event] = {}
        self._last_out: dict[int, simpy.Event] = {}
        self._waiting: dict[int, tuple[str, str]] = {}  # by case: where it is, and what it needs
        self._events = array("q")

    def run(self, cases: list[Case]) -> Record:
        """Send these cases through. Raises JamError, with the reason, if that does not work."""
        self._clock.process(self._arrivals(cases))
        self._clock.run()
        if self._waiting:
            raise JamError(self._deadlock())
        return Record(*np.array(self._events, np.int64).reshape(-1, len(Record._fields)).T)

    def _deadlock(self) -> str:
        needs = dict(self._waiting.values())
        way = [next(iter(needs))]
        while way[-1] not in way[:-1]:
            way.append(needs[way[-1]])
        loop = way[way.index(way[-1]) :]
        return f"the plant deadlocks in the loop {' -> '.join(loop)}, where all places are taken"

    @property
    def _now(self) -> int:
        return int(self._clock.now)

    def _until(self, time: int) -> Process[None]:
        if time > self._now:
            yield self._clock.timeout(time - self._now)

    def _arrivals(self, cases: list[Case]) -> Process[None]:
        for number, case in enumerate(cases):
            yield from self._until(case.arrival)
            self._clock.process(self._journey(number, case.legs))

    def _journey(self, case: int, legs: list[Leg]) -> Process[None]:
        came_by, off_belt, place = NOWHERE, None, None
        turn = yield from self._get_in(legs[0], came_by)
        for leg, onward in zip(legs, [*legs[1:], None], strict=True):
            start, name = self._now, self._layout.stations[leg.station]
            self._events.extend((case, leg.station, False, came_by, start))
            if off_belt is not None:
                off_belt.succeed()
            if place is not None:
                self._room[came_by].release(place)
            out = yield from self._serve(leg)
            handover, place = yield from self._way_out(case, leg, onward, turn)
            self._in_time(case, f"at {name}", start, self._max_service[leg.station])
            self._events.extend((case, leg.station, True, leg.queue, self._now))
            if out is not None:
                out.succeed()
            if handover is not turn:
                self._recover(leg, turn)
            came_by, off_belt = leg.queue, None
            if handover is not None:
                turn = handover
            elif onward is not None:
                on, qid = self._now, self._layout.queues[leg.queue]
                off_belt = yield from self._ride(leg)
                entry = self._get_in(onward, came_by)
                turn = yield from self._wait(case, f"the queue {qid}", self._rid(onward), entry)
                self._in_time(case, f"on {qid}", on, self._max_travel[leg.queue])
        self._advance(1)

    def _serve(self, leg: Leg) -> Process[simpy.Event | None]:
        """Be served. Returns what the next case in a FIFO station waits for."""
        ahead = out = None
        if self._layout.station_fifo[leg.station]:
            ahead = self._last_out.get(leg.station)
            out = self._last_out[leg.station] = self._clock.event()
        # A station is the head of the belt after it, and halts with that belt.
        yield from self._until(self._belts[leg.queue].after(self._now, leg.service))
        if ahead is not None:
            yield ahead
        return out

    def _way_out(
        self, case: int, leg: Leg, onward: Leg | None, turn: Request
    ) -> Process[tuple[Request | None, Request | None]]:
        """Block the station until there is room. Returns the next server, or the queue's place."""
        place, here = None, self._rid(leg)
        if onward is not None and self._max_travel[leg.queue] == 0:
            if self._rid(onward) == here and not self._recovery[leg.station]:
                yield from self._until(self._first_chance(onward, leg.queue))
                return turn, None
            entry = self._get_in(onward, leg.queue)
            return (yield from self._wait(case, here, self._rid(onward), entry)), None
        if leg.queue in self._room:
            wanted = f"the queue {self._layout.queues[leg.queue]}"
            place = yield from self._wait(case, here, wanted, self._get_room(leg.queue))
        yield from self._until(self._belts[leg.queue].after(self._now))
        return None, place

    def _rid(self, leg: Leg) -> str:
        return self._layout.resources[self._resource[leg.station]]

    def _wait(self, case: int, held: str, wanted: str, request: Process[T]) -> Process[T]:
        """Make a request, and keep a note of it from which to explain a deadlock."""
        self._waiting[case] = held, wanted
        granted = yield from request
        del self._waiting[case]
        return granted

    def _in_time(self, case: int, where: str, since: int, most: int) -> None:
        if self._now - since > most:
            limit = format_seconds(most)
            raise JamError(f"case {case + 1} is held {where} beyond the greatest time, {limit} s")

    def _get_room(self, queue: int) -> Process[Request]:
        place = self._room[queue].request()
        yield place
        return place

    def _get_in(self, leg: Leg, came_by: int) -> Process[Request]:
        """Wait for the station. A case on a stopped belt gives its turn to those on other belts."""
        station = self._stations[leg.station]
        while True:
            yield from self._until(self._first_chance(leg, came_by))
            turn = station.request()
            yield turn
            if self._first_chance(leg, came_by) == self._now:
                return turn
            station.release(turn)

    def _first_chance(self, leg: Leg, came_by: int) -> int:
        start = self._belts[came_by].after(self._now)
        if self._layout.exact[leg.station]:  # it cannot hold a case, so the way on must be clear
            while (done := self._belts[leg.queue].after(start, leg.service)) > start + leg.service:
                start = self._belts[came_by].after(done - leg.service)
        return start

    def _recover(self, leg: Leg, turn: Request) -> None:
        def release(_: simpy.Event) -> None:
            self._stations[leg.station].release(turn)

        self._clock.timeout(self._recovery[leg.station] + leg.rest).callbacks.append(release)

    def _ride(self, leg: Leg) -> Process[simpy.Event | None]:
        """Get to the front of the queue. Returns what the next case on a FIFO belt waits for."""
        ahead = off_belt = None
        if self._layout.fifo[leg.queue]:
            ahead = self._last_off.get(leg.queue)
            off_belt = self._last_off[leg.queue] = self._clock.event()
        yield from self._until(self._belts[leg.queue].after(self._now, leg.travel))
        if ahead is not None:
            yield ahead
        return off_belt
