"""A few cases with open orders and routes, as yes-or-no decisions and rows that depend on them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ekg.layout import Layout
from ekg.solver.align.traffic import Move, Resource, Traffic
from ekg.solver.components import components

Condition = tuple[tuple[int, bool], ...]
"""Decisions, each with the value that it must have."""
_Pair = tuple[int, int]


class Row(NamedTuple):
    """If the condition holds, event `after` is at least `least` later than event `before`."""

    before: int
    after: int
    least: int
    condition: Condition


class _Passage(NamedTuple):
    begin: int
    end: int
    condition: Condition
    obstacle: bool = False


class _Meeting(NamedTuple):
    """`first` leads `second` through a station, which has a recovery time, or a FIFO queue."""

    first: _Passage
    second: _Passage
    recovery: int | None

    @property
    def ends(self) -> tuple[_Pair, _Pair]:
        return (self.first.begin, self.second.begin), (self.first.end, self.second.end)

    @property
    def condition(self) -> Condition:
        one, other = self.first.condition, self.second.condition
        return tuple(sorted({*one, *other})) if one and other else one or other


class Knot:
    """Add events and moves, then call `take_turns`. Every window must be finite."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.low: list[int] = []
        self.high: list[int] = []
        self.rows: list[Row] = []
        self.forbidden: list[Condition] = []
        self.choices: list[range] = []
        self.preferences: list[bool] = []
        self._liked: list[int] = []
        self._choice_of: dict[int, int] = {}
        self._passages: dict[Resource, list[_Passage]] = defaultdict(list)

    def event(self, low: int, high: int, liked: int = 0) -> int:
        """The order of the `liked` times is the one that a search tries first."""
        self.low.append(int(low))
        self.high.append(int(high))
        self._liked.append(int(liked))
        return len(self.low) - 1

    def choice(self, options: int, preferred: int) -> list[Condition]:
        """Conditions of which exactly one holds."""
        if options == 1:
            return [()]
        decisions = range(len(self.preferences), len(self.preferences) + options)
        self.preferences += [option == preferred for option in range(options)]
        self._choice_of |= dict.fromkeys(decisions, len(self.choices))
        self.choices.append(decisions)
        return [((decision, True),) for decision in decisions]

    def step(self, begin: int, end: int, least: int, exact: bool, when: Condition = ()) -> None:
        self._require(Row(begin, end, int(least), when))
        if exact:
            self._require(Row(end, begin, -int(least), when))

    def share(self, move: Move, begin: int, end: int, when: Condition = ()) -> None:
        """The move takes its turn with the others at its station, or on its FIFO queue."""
        self._passages[move.resource].append(_Passage(begin, end, when))

    def obstruct(self, move: Move, begin: int, end: int) -> None:
        """Add a move at fixed times that is known to fit with all other such moves."""
        self._passages[move.resource].append(_Passage(begin, end, (), obstacle=True))

    def follow(self, traffic: Traffic, event: int, begin: int, end: int) -> None:
        """Add the move that leads to one of the traffic's events, if it is not a case's first."""
        visit, serves = divmod(event, 2)
        if serves:
            self.step(begin, end, traffic.visits.service[visit], traffic.rigid[visit])
        elif traffic.follows[visit]:
            self.step(begin, end, traffic.visits.travel[visit], False)
        if move := traffic.shared_move(event):
            self.share(move, begin, end)

    @property
    def resources(self) -> set[Resource]:
        return set(self._passages)

    def is_in_the_way(self, move: Move, begin: int, end: int) -> bool:
        """Whether a move at these times can meet any passage that is in the knot."""
        gap = int(self.layout.recovery[move.number]) if move.serves else 0
        return any(
            self.low[passage.begin] <= end + gap and begin <= self.high[passage.end] + gap
            for passage in self._passages[move.resource]
        )

    def take_turns(self) -> None:
        meetings = list(self._meetings())
        leads = self._turns(meetings)
        for meeting in meetings:
            opening, closing = meeting.ends
            if (when := leads[opening]) is None:
                if leads[opening[::-1]] is None:
                    self.forbidden.append(meeting.condition)
                continue
            when += meeting.condition
            if meeting.recovery is not None:
                self._require(Row(meeting.first.end, meeting.second.begin, meeting.recovery, when))
            swapped = leads[closing[::-1]]
            if swapped is not None and leads[closing] != leads[opening]:
                self.forbidden.append(when + swapped)

    def _require(self, row: Row) -> None:
        if self.high[row.after] - self.low[row.before] < row.least:
            self.forbidden.append(row.condition)
        elif self.low[row.after] - self.high[row.before] < row.least:
            self.rows.append(row)

    def _meetings(self) -> Iterator[_Meeting]:
        """Both orders of each two passages that may get in each other's way."""
        low, high = self.low, self.high
        for (serves, number), passages in self._passages.items():
            gap = int(self.layout.recovery[number]) if serves else 0
            for a, b in combinations(passages, 2):
                # Two obstacles matter to each other only where a tie hands their order on.
                if (
                    a.obstacle
                    and b.obstacle
                    and low[a.begin] != low[b.begin]
                    and low[a.end] != low[b.end]
                ):
                    continue
                touch = high[a.end] + gap >= low[b.begin] and high[b.end] + gap >= low[a.begin]
                if touch and not self._exclusive(a, b):
                    yield _Meeting(a, b, gap if serves else None)
                    yield _Meeting(b, a, gap if serves else None)

    def _exclusive(self, a: _Passage, b: _Passage) -> bool:
        choices = [self._choice_of[decision] for decision, _ in a.condition + b.condition]
        return a.condition != b.condition and len(set(choices)) < len(choices)

    def _turns(self, meetings: list[_Meeting]) -> dict[_Pair, Condition | None]:
        """What it takes for one event to lead another; None if it cannot."""
        turn, barred = self._stretches(meetings)
        literals: dict[int, Condition | None] = {}
        for (x, y), this in turn.items():
            opposite = turn[y, x]
            if this in barred or opposite in barred:
                literals[this] = None if this in barred else ()
            elif this not in literals:
                literals[this] = ((len(self.preferences), True),)
                literals[opposite] = ((len(self.preferences), False),)
                self.preferences.append(self._liked[x] <= self._liked[y])
        return {pair: literals[this] for pair, this in turn.items()}

    def _stretches(self, meetings: list[_Meeting]) -> tuple[dict[_Pair, int], set[int]]:
        """A number for each "x leads y", and those that the windows rule out.

        Two cases keep their order from end to end of a stretch that they share, so it has one
        number throughout. It ends where the order also matters on another choice of routes.
        """
        matters_if: dict[_Pair, set[Condition]] = defaultdict(set)
        for meeting in meetings:
            for pair in meeting.ends:
                matters_if[pair].add(meeting.condition)
        node = {pair: number for number, pair in enumerate(matters_if)}

        def only_here(pair: _Pair, meeting: _Meeting) -> bool:
            return not meeting.condition or len(matters_if[pair]) == 1

        kept = [
            [node[pair] for pair in meeting.ends]
            for meeting in meetings
            if all(only_here(pair, meeting) for pair in meeting.ends)
        ]
        stretch = components(len(node), *np.array(kept, np.int64).reshape(-1, 2).T).tolist()
        turn = dict(zip(node, stretch, strict=True))
        barred = {this for (x, y), this in turn.items() if self.low[x] > self.high[y]}
        barred |= {
            turn[each.ends[0]]
            for each in meetings
            if each.recovery is not None
            and only_here(each.ends[0], each)
            and self.low[each.first.end] + each.recovery > self.high[each.second.begin]
        }
        return turn, barred
