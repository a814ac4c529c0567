"""The best reading of a case whose events do not fit the model in the order of the log.

A beam search reorders what may be reordered (ties, near ties under a tolerance, rows without a
time) and sets aside as little as it can. It prefers the fewest conflicts, then the fewest events
that have to be inferred, then the order of the log.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ekg.solver.align.routes import Gap, Place, Router
from ekg.solver.diagnosis.conflicts import Conflicts
from ekg.solver.rules.durations import too_fast, too_slow
from ekg.solver.visits import FOREVER

# The search keeps so many readings, none of which has more than so many faults above the best.
_BEAM, _MOST_BEHIND = 24, 2
_MOST_TIED = 6
_MOST_UNTIMED = 16
_AHEAD = 48
# Counts as this many inferred events, so that any route is preferred to none.
_BREAK = 1_000
# A row that is repeated, time and all, is likelier than any other fault.
_COPY = 0.25


class Sighting(NamedTuple):
    """A logged event, and the span in which the log puts it."""

    row: int
    place: Place
    earliest: int
    latest: int

    @property
    def timed(self) -> bool:
        """Whether the log gives it a time."""
        return self.latest < FOREVER


@dataclass
class Step:
    """A sighting that is kept, and the link that leads to it."""

    index: int
    gap: Gap | None
    latest: int
    doubted: bool = False
    waived: bool = False


class _Move(NamedTuple):
    sighting: int
    gap: Gap | None = None
    fault: str = ""
    report: Callable[[], None] | None = None
    weight: float = 1
    """How many conflicts its fault counts for."""


class _Reading(NamedTuple):
    cost: tuple[float, int, int]
    pending: tuple[int, ...]
    """The next few sightings that are not yet placed. One more joins at each step."""
    last: int | None = None
    now: int = -FOREVER
    """The earliest time at which the last kept sighting can have been."""
    anchor: int | None = None
    anchor_time: int = -FOREVER
    since_anchor: tuple[tuple[Place, Gap, Place], ...] = ()
    """The last kept sighting that has a time, its earliest time, and the links from it on."""
    move: _Move | None = None
    before: "_Reading | None" = None


def make_sense(sightings: list[Sighting], router: Router, conflicts: Conflicts) -> list[Step]:
    """The sightings of one case that are kept, in their best order. Faults go to `conflicts`."""
    search = _Search(sightings, router, conflicts)
    beam = [_Reading((0, 0, 0), tuple(range(min(len(sightings), _AHEAD))))]
    for coming in range(_AHEAD, _AHEAD + len(sightings)):
        best: dict[object, _Reading] = {}
        onward = (each for reading in beam for each in search.continuations(reading))
        for reading in sorted(onward, key=lambda each: (each.cost, each.now)):
            best.setdefault((reading.pending, reading.last), reading)
        further = (coming,) * (coming < len(sightings))
        beam = list(best.values())[:_BEAM]
        beam = [each for each in beam if each.cost[0] <= beam[0].cost[0] + _MOST_BEHIND]
        beam = [each._replace(pending=each.pending + further) for each in beam]
    moves: list[_Move] = []
    end: _Reading | None = beam[0]
    while end and end.move:
        moves.append(end.move)
        end = end.before
    return _steps(sightings, moves[::-1])


def _steps(sightings: list[Sighting], moves: list[_Move]) -> list[Step]:
    steps: list[Step] = []
    anchor, doubt_next = 0, False
    for move in moves:
        sighting = sightings[move.sighting]
        if move.report:
            move.report()
        if move.fault == "double":
            if sighting.timed:  # either read may be the true one
                steps[-1].latest = max(steps[-1].latest, sighting.latest)
        elif move.fault == "stray":
            steps[-1].doubted = doubt_next = True
        else:
            steps.append(Step(move.sighting, move.gap, sighting.latest, doubt_next))
            if move.fault in ("fast", "slow", "break"):
                _set_aside(steps[anchor if sighting.timed else -2 :])
            doubt_next = False
            anchor = len(steps) - 1 if sighting.timed else anchor
    return steps


def _set_aside(leg: list[Step]) -> None:
    leg[0].doubted = True
    for step in leg[1:]:
        step.doubted = step.waived = True


@dataclass
class _Search:
    sightings: list[Sighting]
    router: Router
    conflicts: Conflicts

    def continuations(self, reading: _Reading) -> Iterator[_Reading]:
        for rank, index in enumerate(self._candidates(reading.pending)):
            if reading.last is None:
                yield self._kept(reading, _Move(index), rank, 0)
                continue
            last = self.sightings[reading.last]
            onward = list(self._links(reading, last, index, rank))
            yield from onward
            this = self.sightings[index]
            if rank == 0 or not this.timed or _repeats(this, last):
                yield from self._dropped(reading, last, index, forced=not onward)

    def _candidates(self, pending: tuple[int, ...]) -> list[int]:
        timed = [index for index in pending if self.sightings[index].timed][:_MOST_TIED]
        tied = [i for i in timed if self.sightings[i].earliest <= self.sightings[timed[0]].latest]
        untimed = [index for index in pending if not self.sightings[index].timed]
        return sorted(tied + untimed[:_MOST_UNTIMED])

    def _links(
        self, reading: _Reading, last: Sighting, index: int, rank: int
    ) -> Iterator[_Reading]:
        this, layout = self.sightings[index], self.router.layout
        if reading.anchor_time > this.latest:
            return
        ends = last.place, this.place
        overstay = this.earliest - last.latest - int(layout.max_service[this.place.station])
        leaves = overstay > 0
        gap = self.router.gap(*ends, leaves=leaves)
        if gap.exists and reading.now + gap.least <= this.latest:
            yield self._kept(reading, _Move(index, gap), rank, _hidden(gap, *ends))
            return
        if leaves and (stay := self.router.gap(*ends, leaves=False)).stays:
            rows, sites = (last.row, this.row), [this.place.station]
            report = partial(too_slow, *rows, overstay, sites, layout, self.conflicts)
            yield self._kept(reading, _Move(index, stay, "slow", report), rank, 0)
            return
        loose = self.router.gap(*ends, leaves=leaves, unlogged=True)
        if loose.exists and reading.now + loose.least <= this.latest:
            seen_last = not this.place.complete
            unseen = loose.quickest[: len(loose.quickest) - seen_last]
            missed = tuple(queue for queue in unseen if layout.logged[queue])
            if missed:
                report = partial(self.conflicts.missed_read, last.row, this.row, missed)
                move = _Move(index, loose, "missed", report)
                yield self._kept(reading, move, rank, _hidden(loose, *ends) + gap.exists * _BREAK)
        if gap.exists or loose.exists:
            gap = gap if gap.exists else loose
            if reading.now + gap.least > this.latest:
                report = partial(
                    self._report_too_fast, reading, (last.place, gap, this.place), this
                )
                yield self._kept(
                    reading, _Move(index, gap, "fast", report), rank, _hidden(gap, *ends)
                )
                return
        stations = last.place.station, this.place.station
        report = partial(self.conflicts.no_route, last.row, this.row, *stations)
        yield self._kept(reading, _Move(index, None, "break", report), rank, 2 * _BREAK)

    def _kept(self, reading: _Reading, move: _Move, rank: int, hidden: int) -> _Reading:
        this = self.sightings[move.sighting]
        now = reading.now
        if this.timed and move.fault in ("fast", "slow", "break"):
            now = reading.anchor_time
        elif move.gap:
            now += move.gap.least
        now = max(now, this.earliest)
        onward = _advanced(reading, move, hidden, rank)._replace(last=move.sighting, now=now)
        if this.timed:
            return onward._replace(anchor=move.sighting, anchor_time=now, since_anchor=())
        if move.gap and reading.last is not None:
            link = (self.sightings[reading.last].place, move.gap, this.place)
            return onward._replace(since_anchor=(*reading.since_anchor, link))
        return onward

    def _dropped(
        self, reading: _Reading, last: Sighting, index: int, forced: bool
    ) -> Iterator[_Reading]:
        this = self.sightings[index]
        if this.timed and reading.anchor is None:
            return  # the case has to keep a time
        if _repeats(this, last):
            report = partial(self.conflicts.double_read, last.row, this.row, this.place.station)
            weight = _COPY if this.earliest == last.earliest else 1
            yield _advanced(reading, _Move(index, None, "double", report, weight), 0, 0)
        elif len(reading.pending) > 1 or not this.timed or forced:
            report = partial(self.conflicts.stray, last.row, this.row, this.place.station)
            yield _advanced(reading, _Move(index, None, "stray", report), 0, 1)

    def _report_too_fast(
        self, reading: _Reading, link: tuple[Place, Gap, Place], this: Sighting
    ) -> None:
        assert reading.anchor is not None
        layout, sites = self.router.layout, []
        for source, gap, target in (*reading.since_anchor, link):
            passed = [source.station, *layout.target[list(gap.quickest)]]
            sites += [len(layout.stations) + queue for queue in gap.quickest]
            sites += passed[source.complete : len(passed) - (not target.complete)]
        amount = reading.now + link[1].least - this.latest
        rows = self.sightings[reading.anchor].row, this.row
        too_fast(*rows, amount, sites, layout, self.conflicts)


def _repeats(this: Sighting, last: Sighting) -> bool:
    return this.place[:2] == last.place[:2] and last.timed >= this.timed


def _advanced(reading: _Reading, move: _Move, hidden: int, moved: int) -> _Reading:
    faults, inferred, displaced = reading.cost
    return reading._replace(
        cost=(faults + bool(move.fault) * move.weight, inferred + hidden, displaced + moved),
        pending=tuple(index for index in reading.pending if index != move.sighting),
        move=move,
        before=reading,
    )


def _hidden(gap: Gap, source: Place, target: Place) -> int:
    return 2 * len(gap.quickest) + target.complete - source.complete - 1
