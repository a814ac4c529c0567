"""Set some links of a timetable free in a disjunctive model, and book them anew from a solution."""

from dataclasses import fields, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ekg.solver.align.forks import Fork, forks, moves_along
from ekg.solver.disjunctive import cpsat
from ekg.solver.disjunctive.model import TRUE, Disjunctive
from ekg.solver.evidence import Evidence
from ekg.solver.network import Moves
from ekg.solver.rules import build_network
from ekg.solver.schedule.timetable import Chain, Timetable, chain
from ekg.solver.visits import NONE, Windows
from ekg.table import Ints


class _Piece(NamedTuple):
    """Part of a free link: the options of one fork, the liked one first; or one sure stretch."""

    chains: list[Chain]
    options: list[int]
    position: int = NONE


class Neighbourhoods:
    """Builds and solves the small problems of the search."""

    def __init__(self, evidence: Evidence, table: Timetable) -> None:
        self._table, self._seen, self._router = table, evidence.seen, evidence.router
        skeleton = evidence.skeleton
        self._trusted = skeleton.visits.trusted
        self._moves = replace(skeleton, shared=self._trusted).moves
        self._forks: dict[int, Fork] = {
            enter: fork
            for fork in forks(self._seen, self._router, skeleton)
            for enter in fork.enter.tolist()
        }

    def has_choice(self, link: int) -> bool:
        """Whether a link has several routes."""
        return not all(section.certain for section in self._router.routes[self._seen.route[link]])

    def rebook(self, ways: dict[int, int], absent: set[int], work: float) -> cpsat.Answer:
        """Find new times and routes for some links, while all others but the `absent` stay.

        `ways` has the free links, each with how many other options it may try at a fork.
        """
        table = self._table
        pieces = {link: self._pieces(link, count) for link, count in ways.items()}
        listed = [piece for each in pieces.values() for piece in each]
        free = [each for piece in listed for each in piece.chains]
        beside = [at for link in ways for at in (link - 1, link + 1) if 0 <= at < len(table.linked)]
        others = sorted({*table.around(list(ways)), *beside} - ways.keys())
        # An absent link still holds the events that it shares with the links beside it.
        booked = [table.booked(link) for link in others if link not in absent]
        booked += [table.booked(link)[[0, -1]] for link in beside if link in absent - ways.keys()]
        for ends in booked[len(others) - len(absent.intersection(others)) :]:
            ends["follows"] = ends["shared"] = False
        points = np.concatenate([*free, *booked])
        names, time = np.unique(points["name"], return_inverse=True)
        low, high, liked = (np.empty(len(names), np.int64) for _ in range(3))
        # The booked points come last, and so have the last word on an event that both have.
        low[time], high[time], liked[time] = points["low"], points["high"], points["time"]
        problem = Disjunctive(Windows(low, high), liked)
        literals = [problem.one_of(len(piece.chains), 0) for piece in listed]
        present = np.repeat([at for each in literals for at in each], [len(each) for each in free])
        points["present"][: len(present)] = present
        moves = Moves(*(points[field.name] for field in fields(Moves)))
        layout, unread = self._router.layout, self._router.unread
        problem.add(
            build_network(moves, low[time], high[time], layout, unread), time, points["present"]
        )
        answer = cpsat.solve(problem, work, [each[0] for each in literals if each[0] != TRUE])
        if answer.times:
            taken = (
                next(at for at, one in enumerate(each) if answer.decided[one]) for each in literals
            )
            for link, parts in pieces.items():
                chosen = list(zip(parts, islice(taken, len(parts)), strict=True))
                self._adopt(link, chosen, partial(np.searchsorted, names), answer.times)
        return answer

    def _adopt(
        self, link: int, chosen: list[tuple[_Piece, int]], number: partial[Ints], times: list[int]
    ) -> None:
        options = [0] * len(self._router.routes[self._seen.route[link]])
        for piece, at in chosen:
            if piece.position != NONE:
                options[piece.position] = piece.options[at]
        chains = [piece.chains[at] for piece, at in chosen]
        points = np.concatenate([chains[0][:1], *(each[1:] for each in chains)])
        points["time"] = np.array(times)[number(points["name"])]
        self._table.book(link, points, tuple(options))

    def _pieces(self, link: int, ways: int) -> list[_Piece]:
        first, last = int(self._table.begin[link]), int(self._table.end[link])
        pieces = []
        for enter in (point for point in range(first, last) if point in self._forks):
            pieces += [_Piece([self._sure(first, enter)], [0]), self._options(link, enter, ways)]
            first = enter + 1
        return [*pieces, _Piece([self._sure(first, last)], [0])]

    def _sure(self, first: int, last: int) -> Chain:
        table, at = self._table, slice(first, last + 1)
        points = chain(self._moves, at, np.arange(first, last + 1), table.sure_times[at])
        points["low"], points["high"] = table.low[at], table.high[at]
        return points

    def _options(self, link: int, enter: int, ways: int) -> _Piece:
        fork, ends = self._forks[enter], self._sure(enter, enter + 1)
        booked = self._table.booked(link)
        taken = chosen[fork.position] if (chosen := self._table.choices.get(link)) else 0
        alike = sorted(
            range(len(fork.ways)), key=lambda at: abs(fork.least[at] - fork.least[taken])
        )
        room = ends["high"][1] - ends["low"][0]
        options = [
            taken,
            *islice((at for at in alike if at != taken and fork.least[at] <= room), ways),
        ]
        chains = []
        for option in options:
            moves = moves_along([fork.ways[option]], self._router.layout)
            spent = moves.least.cumsum()
            low = ends["low"][0] + spent
            high = np.maximum(ends["high"][1] - spent[-1] + spent, low)
            names = np.fromiter(islice(self._table.new_names, len(spent)), np.int64)
            points = chain(moves, slice(None), names, (low + high) // 2)
            points["low"], points["high"] = low, high
            if option == taken:
                points["time"] = booked["time"][(booked["name"] == enter).argmax() :][: len(spent)]
            for field in ("name", "time", "low", "high", "hidden"):
                points[field][[0, -1]] = ends[field]
            points["shared"][1] &= self._trusted[enter // 2]
            points["shared"][-1] &= self._trusted[(enter + 1) // 2]
            chains.append(points)
        return _Piece(chains, options, fork.position)
