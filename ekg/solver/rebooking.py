"""Set some links of a timetable free in a knot, and book them anew from its solution."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ekg.solver.align.forks import Fork, forks
from ekg.solver.align.traffic import Move
from ekg.solver.evidence import Evidence
from ekg.solver.knots import Condition, Knot
from ekg.solver.search import Solution
from ekg.solver.timetable import Booking, Leg, Timetable


class _Stretch(NamedTuple):
    """Part of a link in a knot: moves, and the event after each, if the condition holds."""

    moves: list[Move | None]
    events: list[int]
    condition: Condition = ()
    fork: int | None = None
    option: int = 0


class Rebooking:
    def __init__(self, evidence: Evidence, table: Timetable) -> None:
        self._table = table
        self._seen, self._router = evidence.seen, evidence.router
        skeleton = evidence.skeleton
        self._skeleton = replace(skeleton, shared=skeleton.visits.trusted)
        self._begin, self._end = table.sure_spans
        layout = skeleton.layout
        instant = np.flatnonzero(layout.service + layout.recovery == 0).tolist()
        self._instant = {(True, station) for station in instant}
        self._forks: dict[int, Fork] = {
            enter: fork
            for fork in forks(self._seen, self._router, skeleton)
            for enter in fork.enter.tolist()
        }

    def knot(
        self, ways: dict[int, int], absent: set[int]
    ) -> tuple[Knot, dict[int, list[_Stretch]]]:
        """`ways` has the free links in order, with how many options each may try at a fork."""
        free = list(ways)
        knot = Knot(self._router.layout)
        named: dict[Hashable, int] = {}
        stretches = {}
        for links in self._table.consecutive(free):
            event = self._open_end(knot, links[0], named)
            for link in links:
                held = link == links[-1] and self._table.linked[(link + 1) % len(self._begin)]
                stretches[link] = list(self._free_link(knot, link, event, bool(held), ways[link]))
                event = named[link] = stretches[link][-1].events[-1]
        for _, move, begin, end in self._obstacles(knot, free, absent):
            for name, at in (begin, end):
                if name not in named:
                    named[name] = knot.event(at, at, at)
            knot.obstruct(move, named[begin[0]], named[end[0]])
        knot.take_turns()
        return knot, stretches

    def _obstacles(self, knot: Knot, free: list[int], absent: set[int]) -> list[Booking]:
        table, unbooked = self._table, absent.union(free)
        others = (link for link in table.around(free) if link not in unbooked)
        obstacles = [
            booking
            for booking in table.bookings(others, knot.resources)
            if knot.is_in_the_way(booking.move, booking.begin[1], booking.end[1])
        ]
        if self._instant.isdisjoint(knot.resources):
            return obstacles
        # Cases that pass a station in one instant bring their order from the belts around it.
        links = np.array([*free, *(booking.link for booking in obstacles)])
        after = (links + 1) % len(table.linked)
        near = np.concatenate([links, links[table.linked[links]] - 1, after[table.linked[after]]])
        booked = sorted(set(near.tolist()) - unbooked)
        used = {resource for link in booked for resource in table.leg(link).resources}
        return list(table.bookings(booked, used))

    def _open_end(self, knot: Knot, link: int, named: dict[Hashable, int]) -> int:
        now = self._table.leg(link).times[0]
        if not self._table.linked[link]:
            return self._sure_event(knot, int(self._begin[link]))
        named[link - 1] = knot.event(now, now, now)
        return named[link - 1]

    def _sure_event(self, knot: Knot, event: int) -> int:
        table = self._table
        return knot.event(table.low[event], table.high[event], table.sure_times[event])

    def _free_link(
        self, knot: Knot, link: int, here: int, held: bool, ways: int
    ) -> Iterator[_Stretch]:
        yield _Stretch([], [here])
        last, now = int(self._end[link]), self._table.leg(link).times[-1]
        for event in range(int(self._begin[link]) + 1, last + 1):
            there = (
                knot.event(now, now, now)
                if held and event == last
                else self._sure_event(knot, event)
            )
            if fork := self._forks.get(event - 1):
                yield from self._options(knot, link, fork, event - 1, here, there, ways)
            else:
                knot.follow(self._skeleton, event, here, there)
                yield _Stretch([self._skeleton.shared_move(event)], [there])
            here = there

    def _options(
        self, knot: Knot, link: int, fork: Fork, enter: int, first: int, last: int, ways: int
    ) -> Iterator[_Stretch]:
        layout, trusted = self._router.layout, self._skeleton.visits.trusted
        taken = chosen[fork.position] if (chosen := self._table.choices.get(link)) else 0
        alike = sorted(
            range(len(fork.ways)), key=lambda at: abs(fork.least[at] - fork.least[taken])
        )
        options = sorted({taken, *alike[:ways]})
        conditions = knot.choice(len(options), options.index(taken))
        for option, when in zip(options, conditions, strict=True):
            way = fork.ways[option]
            spent = np.cumsum([move.least for move in way])
            if knot.low[first] + spent[-1] > knot.high[last]:
                knot.forbidden.append(when)
                continue
            low, high = knot.low[first] + spent[:-1], knot.high[last] - spent[-1] + spent[:-1]
            events = [*map(knot.event, low, high, (low + high) // 2), last]
            shared = [move if move.serves or layout.fifo[move.number] else None for move in way]
            for end, visit in ((0, enter // 2), (-1, (enter + 1) // 2)):
                shared[end] = shared[end] if trusted[visit] else None
            for move, binds, begin, end in zip(way, shared, [first, *events], events, strict=False):
                knot.step(begin, end, move.least, move.serves and layout.exact[move.number], when)
                if binds:
                    knot.share(move, begin, end, when)
            yield _Stretch(shared, events, when, fork.position, option)

    def adopt(self, solution: Solution, stretches: dict[int, list[_Stretch]]) -> None:
        times = [
            (low + high) // 2 for low, high in zip(solution.earliest, solution.latest, strict=True)
        ]
        for link, parts in stretches.items():
            leg, options = Leg([], []), [0] * len(self._router.routes[self._seen.route[link]])
            for part in parts:
                if all(solution.decisions[decision] for decision, _ in part.condition):
                    leg.moves.extend(part.moves)
                    leg.times.extend(times[event] for event in part.events)
                    if part.fork is not None:
                        options[part.fork] = part.option
            self._table.replace(link, leg, tuple(options))
