"""A network as a disjunctive model: times, yes-or-no decisions, and arcs that depend on them.

A *literal* is a decision's number, or its negative for "not". Decision 1 is always true.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ekg.solver.bounds.paths import Paths
from ekg.solver.network import Arcs, Network
from ekg.solver.sorting import grouped
from ekg.solver.visits import NONE, Windows
from ekg.table import Ints

TRUE, FALSE = 1, -1


class Row(NamedTuple):
    """If all literals in `when` hold, time `after` is at least `lag` later than time `before`."""

    before: int
    after: int
    lag: int
    when: tuple[int, ...]


class _Move(NamedTuple):
    begin: int
    end: int
    rest: int
    present: int


class Disjunctive:
    """Times within finite windows. Add alternatives with `one_of`, then a network with `add`.

    The order of the `liked` times is the one that a search tries first.
    """

    def __init__(self, windows: Windows, liked: Ints) -> None:
        self.zero = len(liked)
        """One more time, which is fixed, and from which slots are measured."""
        origin = [int(windows.low.min())]
        self.low: list[int] = windows.low.tolist() + origin
        self.high: list[int] = windows.high.tolist() + origin
        self.liked: list[int] = np.clip(liked, windows.low, windows.high).tolist() + origin
        self.hints = [True, True]
        """For each decision, its value under the liked times. Entry 0 is not used."""
        self.rows: list[Row] = []
        self.clauses: list[tuple[int, ...]] = []
        """Of each, at least one literal holds."""
        self.limits: list[tuple[list[int], int]] = []
        """Of each list of literals, at most so many hold."""
        self._rival: dict[int, int] = {}
        self._leads: dict[tuple[int, int], int] = {}
        self._apart: dict[tuple[int, int, int], int] = {}

    def one_of(self, count: int, liked: int) -> list[int]:
        """Literals of which exactly one holds."""
        if count == 1:
            return [TRUE]
        options = [self._decision(at == liked) for at in range(count)]
        self._rival.update(dict.fromkeys(options, options[0]))
        self.clause(*options)
        self.limits.append((options, 1))
        return options

    def add(self, network: Network, time: Ints, present: Ints) -> None:
        """Point p of the network has time number `time[p]`, and exists if `present[p]` holds."""
        before, after, lag = network.arcs
        for row in np.column_stack([time[before], time[after], lag, present[after]]).tolist():
            self.require(*row)
        moves = np.column_stack([np.roll(time, 1), time, network.rest, present])
        places = np.append(network.capacity, 0)[network.resource]
        for members in grouped(np.flatnonzero(places > 1), network.resource):
            self._share(moves[members], int(places[members[0]]))
        lane = np.where(places == 1, network.resource + network.lane.max() + 1, network.lane)
        pairs = [
            pair
            for members in grouped(np.flatnonzero(lane != NONE), lane)
            for pair in members[self._meetings(moves[members], places[members[0]] == 1)].tolist()
        ]
        # Along the cases, so that a pair's decision is handed on for as long as they share a way.
        listed = [_Move(*move) for move in moves.tolist()]
        for one, other in sorted(pairs):
            self._keep_order(listed[one], listed[other], places[one] == 1)
        spacing = np.append(network.spacing, 0)[network.gate]
        for members in grouped(np.flatnonzero(spacing), network.gate):
            instants = np.column_stack([time, time, spacing, present])[members]
            for one, other in instants[self._meetings(instants, True)].tolist():
                if one[0] != other[0]:
                    self._keep_order(_Move(*one), _Move(*other), True)
        for point in np.flatnonzero(network.slots.choice != NONE).tolist():
            self._slot(network, point, int(time[point]), int(present[point]))

    def require(self, before: int, after: int, lag: int, *when: int) -> None:
        """Add an arc that holds if all these literals do."""
        if self.high[after] - self.low[before] < lag:
            self.clause(*(-literal for literal in when))
        elif self.low[after] - self.high[before] < lag and FALSE not in when:
            self.rows.append(Row(before, after, lag, tuple({*when} - {TRUE})))

    def clause(self, *literals: int) -> None:
        """At least one of these literals has to hold."""
        open_ones = {*literals} - {FALSE}
        if TRUE not in open_ones and not any(-each in open_ones for each in open_ones):
            self.clauses.append(tuple(open_ones) or (FALSE,))

    def apart(self, before: int, after: int, lag: int) -> int:
        """A literal that holds only if this arc does."""
        if self.low[after] - self.high[before] >= lag:
            return TRUE
        if self.high[after] - self.low[before] < lag:
            return FALSE
        if (before, after, lag) not in self._apart:
            literal = self._decision(self.liked[after] - self.liked[before] >= lag)
            self._apart[before, after, lag] = literal
            self.require(before, after, lag, literal)
        return self._apart[before, after, lag]

    def paths(self, decided: Sequence[bool]) -> Paths:
        """The arcs that hold under these decisions; with none, those that always hold."""
        true = {at if yes else -at for at, yes in enumerate(decided)}
        rows = [row[:3] for row in self.rows if true.issuperset(row.when)]
        return Paths(len(self.low), Arcs(*np.array(rows, np.int64).reshape(-1, 3).T))

    def _decision(self, hint: bool) -> int:
        self.hints.append(hint)
        return len(self.hints) - 1

    def _exclusive(self, one: int, other: int) -> bool:
        return one != other and self._rival.get(one, -1) == self._rival.get(other, -2)

    def _overlaps(self, moves: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """For each move: the span in which it may hold a place, its latest begin, its least end."""
        low, high = np.array(self.low), np.array(self.high)
        begin, end, rest, _ = moves.T
        return low[begin], high[end] + rest, high[begin], low[end]

    def _meetings(self, moves: Ints, single: bool) -> Ints:
        """The pairs of moves that may get in each other's way."""
        since, until, due, done = self._overlaps(moves)
        meet = (since[:, None] <= until) & (since <= until[:, None])
        if not single:
            ahead = (due[:, None] < since) & ((until - moves[:, 2])[:, None] < done)
            meet &= ~(ahead | ahead.T)
        return np.argwhere(np.triu(meet, 1))

    def _keep_order(self, one: _Move, other: _Move, single: bool) -> None:
        """Two moves end in the order in which they begin; at a `single` place, one at a time."""
        if self._exclusive(one.present, other.present):
            return
        both = one.present, other.present
        first = self._lead(one.begin, other.begin)
        if single:
            self.require(one.end, other.begin, one.rest, first, *both)
            self.require(other.end, one.begin, other.rest, -first, *both)
        last = self._lead(one.end, other.end, first if both == (TRUE, TRUE) else None)
        self.clause(-first, last, -one.present, -other.present)
        self.clause(first, -last, -one.present, -other.present)

    def _lead(self, one: int, other: int, same_as: int | None = None) -> int:
        """The literal for "one comes before other". At the same time, either can."""
        if self.high[one] < self.low[other] or self.high[other] < self.low[one]:
            return TRUE if self.high[one] < self.low[other] else FALSE
        if (one, other) not in self._leads:
            literal = same_as or self._decision(self.liked[one] <= self.liked[other])
            self._leads[one, other], self._leads[other, one] = literal, -literal
            self.require(one, other, 0, literal)
            self.require(other, one, 0, -literal)
        return self._leads[one, other]

    def _share(self, moves: Ints, places: int) -> None:
        """As each move begins, fewer than `places` others are under way."""
        since, until, due, _ = self._overlaps(moves)
        listed = [_Move(*move) for move in moves.tolist()]
        for at, move in enumerate(listed):
            near = np.flatnonzero((since <= due[at]) & (until > since[at]))
            near = near[near != at]
            if len(near) >= places:
                inside = list(self._inside(move, [(listed[each], each < at) for each in near]))
                if len(inside) >= places:
                    self.limits.append((inside, places - 1))

    def _inside(self, move: _Move, others: list[tuple[_Move, bool]]) -> Iterator[int]:
        """For each other move, a literal that holds if it is under way as this one begins."""
        for other, wins_tie in others:
            excuses = (
                -move.present,
                -other.present,
                self.apart(other.end, move.begin, other.rest),
                self.apart(move.begin, other.begin, int(wins_tie)),
                self.apart(move.end, other.begin, move.rest),
            )
            if TRUE not in excuses and not self._exclusive(move.present, other.present):
                excused = any(self.hints[abs(each)] == (each > 0) for each in excuses)
                inside = self._decision(not excused)
                self.clause(inside, *excuses)
                yield inside

    def _slot(self, network: Network, point: int, time: int, present: int) -> None:
        slots, origin = network.slots, self.low[self.zero]
        listed = slice(*slots.offsets[slots.choice[point] + np.arange(2)])
        opens, closes = slots.opens[listed], slots.closes[listed]
        taken = []
        for at in np.flatnonzero((opens <= self.high[time]) & (closes >= self.low[time])):
            taken.append(self._decision(opens[at] <= self.liked[time] <= closes[at]))
            self.require(self.zero, time, int(opens[at]) - origin, taken[-1])
            self.require(time, self.zero, origin - int(closes[at]), taken[-1])
        self.clause(-present, *taken)
