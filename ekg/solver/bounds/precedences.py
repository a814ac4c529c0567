"""Which uses of a resource must come before which, and what follows for their windows.

An order is *seen* at a sensor, or is a *detectable precedence*: if b cannot be done with a single
place before a must enter it, a goes first. Either holds for as long as the two cases keep to the
same lanes. Of the uses that enter a resource with K places before b, at most K - 1 are still in it.

Orders can be as many as all pairs, so they are never listed. The uses are sorted once, and each is
held against the latest of those that go before it. The sorted lists then follow the lanes, and
split wherever the cases part.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ekg.cores import side_by_side
from ekg.solver.bounds.uses import Orders, Spans, Uses
from ekg.solver.compiled import kernel
from ekg.solver.sorting import sorted_within, stable_order
from ekg.solver.visits import FOREVER, NONE
from ekg.table import Flags, Ints

# The uses of one resource lie far apart in memory. Fetching so many at once halves the waiting.
_FETCHED = 128


class Source(NamedTuple):
    """Where orders come from: of two `members` in one `group`, a is first if due[a] < free[b]."""

    members: Ints
    group: Ints
    due: Ints
    free: Ints
    """These three have an entry for every use."""
    carries: Callable[[Ints, Ints], Flags] | None = None
    """If given, says whether the order of some members carries as far as some other uses."""


class Clashes(NamedTuple):
    """Orders that cannot be kept. Each was proved `shift` uses earlier, and lacks `amount`."""

    first: Ints
    second: Ints
    shift: Ints
    amount: Ints

    @classmethod
    def joined(cls, parts: list["Clashes"]) -> Self:
        """The clashes of all parts."""
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class Waits(NamedTuple):
    """Bounds that are no arcs, since a use waits for whichever of several places comes free."""

    use: Ints
    time: Ints
    cause: Ints
    """The use of another case that sets the time."""

    @classmethod
    def joined(cls, *parts: "Waits", sign: int = 1) -> Self:
        """For each use its latest time among these, or with `sign` -1 its earliest."""
        use, time, cause = np.hstack([np.zeros((3, 0), np.int64), *map(np.array, parts)])
        order = np.lexsort((-sign * time, use))
        best = order[np.diff(use[order], prepend=NONE) != 0]
        return cls(use[best], time[best], cause[best])


@dataclass
class Sweep:
    """What some orders imply, beyond the windows from which they were worked out."""

    orders: list[Orders] = field(default_factory=list)
    floors: list[Waits] = field(default_factory=list)
    """The earliest times at which some uses enter."""
    ceilings: list[Waits] = field(default_factory=list)
    """The latest times at which some uses leave."""
    clashes: list[Clashes] = field(default_factory=list)
    narrows: bool = False
    """Whether some window does not yet respect the orders."""

    @property
    def waits(self) -> bool:
        """Whether some window does not yet respect the waits for a pool."""
        return bool(self.floors or self.ceilings)

    def add(self, other: "Sweep") -> None:
        """Take in what other orders imply."""
        self.orders += other.orders
        self.floors += other.floors
        self.ceilings += other.ceilings
        self.clashes += other.clashes
        self.narrows |= other.narrows


class _Lists(NamedTuple):
    """The same uses in two orders, with a run in each for those that share their lanes."""

    by_due: Ints
    by_free: Ints
    run: Ints


def sweep(uses: Uses, spans: Spans, sources: Sequence[Source]) -> Sweep:
    """Carry the orders of these sources along the lanes, and collect what they imply."""
    found, pools = Sweep(), bool((uses.capacity > 1).any())
    sides, live = (spans, spans.mirrored()), np.zeros(len(uses), bool)
    for source in sources:
        keys = (source.due, source.free), (-source.free, -source.due)
        for lists, shift in _along_lanes(uses, source, live):
            live[lists.by_due] = uses.capacity[lists.by_due + shift] > 1 if pools else False
            facing = lists, _Lists(*(lists[at][::-1] for at in (1, 0, 2)))
            pushes = (
                partial(_push, uses, facing[side], shift, keys[side], sides[side], side == 0, live)
                for side in (0, 1)
            )
            for implied in side_by_side(len(lists.run), pushes):
                found.add(implied)
            if pools:
                # The count of those ahead needs them all, so a run is carried whole or not at all.
                needed = np.bincount(lists.run, live[lists.by_due]) > 0
                live[lists.by_due] = needed[lists.run] & uses.keeps_order[lists.by_due + shift]
    return found


def _along_lanes(uses: Uses, source: Source, live: Flags) -> Iterator[tuple[_Lists, int]]:
    """The lists at each distance from where they were sorted. The caller says who stays `live`."""
    if not len(source.members):
        return
    by_due = sorted_within(source.members, source.group, source.due)
    by_free = sorted_within(source.members, source.group, source.free)
    at_source = _Lists(by_due, by_free, source.group[by_due])
    yield at_source, 0
    ties = int(uses.short_tie.max()) + 1
    for step in (1, -1):
        lists, shift = at_source, 0
        live[:] = True
        while True:
            parts = []
            for members in lists[:2]:
                tie = uses.short_tie[members + (shift + max(step, 0))]
                on = np.flatnonzero(live[members] & (tie != NONE))
                if source.carries:
                    on = on[source.carries(members[on], members[on] + (shift + step))]
                parts.append((members[on], lists.run[on] * ties + tie[on]))
            (by_due, due_keys), (by_free, free_keys) = parts
            if not len(by_due):
                break
            due_runs, free_runs = np.split(pd.factorize(np.append(due_keys, free_keys))[0], 2)
            order, shift = stable_order(due_runs), shift + step
            lists = _Lists(by_due[order], by_free[stable_order(free_runs)], due_runs[order])
            yield lists, shift


def _push(
    uses: Uses,
    lists: _Lists,
    shift: int,
    keys: tuple[Ints, Ints],
    spans: Spans,
    forwards: bool,
    live: Flags,
) -> Sweep:
    """Hold each use against its leaders; or, with all mirrored, against its followers.

    Both ways may run at once: each has its own `spans`, and `live` is only ever set.
    """
    # A pool is ordered only at the end by which the lists came to it.
    arriving = (shift > 0) == forwards
    sizes = uses.capacity, uses.least, uses.rest, uses.keeps_order
    arguments: list[Any] = [*lists, shift, arriving, *keys, *sizes, *spans, live]
    chained, (use, leader, time) = _leaders(*arguments)
    single, short = uses.capacity[use] == 1, time > spans.due[use]
    turn = 1 if forwards else -1
    orders = [Orders(*chained[::turn]), Orders(*(leader[single], use[single])[::turn])]
    found = Sweep(orders, narrows=bool(single.any()))
    if not single.all():
        time_of = time if forwards else -time - uses.rest[use]
        waits = Waits(use[~single], time_of[~single], leader[~single])
        (found.floors if forwards else found.ceilings).append(waits)
    if short.any():
        pair, amount = (leader[short], use[short])[::turn], (time - spans.due[use])[short]
        found.clashes.append(Clashes(pair[0], pair[1], np.full(len(amount), shift), amount))
    return found


@kernel
def _leaders(
    by_due: Ints,
    by_free: Ints,
    run: Ints,
    shift: int,
    arriving: bool,
    key_due: Ints,
    key_free: Ints,
    capacity: Ints,
    least: Ints,
    rest: Ints,
    keeps_order: Flags,
    ready: Ints,
    due: Ints,
    free: Ints,
    held: Ints,
    live: Flags,
) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints, Ints]]:
    """Look, `shift` uses on, at those that go before each member of `by_free`.

    Gives the leader whose place each use takes, where that is known, so that one pass of longest
    paths can carry a whole jam. Gives too the uses that have to enter later than `ready`, each
    with the K-th last of its leaders to leave, and the time. A use may be among its own leaders.
    """
    count = len(run)
    chain, push = np.empty((2, count), np.int64), np.empty((3, count), np.int64)
    ranked, frees = np.empty(count, np.int64), np.empty(count, np.int64)
    chained = pushed = begin = taken = ordered_from = 0
    duest, last_due, next_due = NONE, 0, 0
    for at in range(count):
        if at % _FETCHED == _FETCHED - 1:
            for ahead in range(at, min(at + _FETCHED, count)):
                member, use = by_free[ahead], by_free[ahead] + shift
                # Nobody reads this. It only keeps the compiler from dropping the fetches.
                push[0, ahead] = key_due[member] ^ key_free[member] ^ capacity[use]
                push[1, ahead] = ready[use] ^ due[use] ^ free[use] ^ held[use]
        if at == 0 or run[at] != run[at - 1]:
            begin = taken = ordered_from = at
            duest, last_due, next_due = NONE, -2 * FOREVER, -2 * FOREVER
        member, use = by_free[at], by_free[at] + shift
        places = capacity[use]
        if not (arriving or keeps_order[use]):
            continue
        while taken < count and run[taken] == run[at] and key_due[by_due[taken]] < key_free[member]:
            leader, rank = by_due[taken] + shift, taken
            while rank > max(begin, taken - places - 1) and frees[rank - 1] > free[leader]:
                ranked[rank], frees[rank], rank = ranked[rank - 1], frees[rank - 1], rank - 1
            ranked[rank], frees[rank] = leader, free[leader]
            if taken > begin and key_due[by_due[taken - 1]] >= key_free[by_due[taken]]:
                ordered_from = taken
            if due[leader] >= last_due:
                duest, last_due, next_due = leader, due[leader], last_due
            else:
                next_due = max(next_due, due[leader])
            taken += 1
        # Once the windows here prove all of a use's orders, the lists sorted here take over.
        if (next_due if duest == use else last_due) >= free[use]:
            live[member] = True
        nearest = taken - places - (taken > begin and by_due[taken - 1] == member)
        if nearest >= begin and keeps_order[use] and (places == 1 or nearest >= ordered_from):
            leader = by_due[nearest] + shift
            if held[leader] >= ready[use] and leader != use:
                chain[0, chained], chain[1, chained], chained = leader, use, chained + 1
        rank = taken - places
        if rank >= begin and key_due[member] < key_free[member] and free[use] >= frees[rank]:
            rank -= 1
            rank += rank >= begin and ranked[rank] == use
        if rank >= begin and frees[rank] > max(ready[use], -FOREVER // 2):
            push[0, pushed], push[1, pushed], push[2, pushed] = use, ranked[rank], frees[rank]
            pushed += 1
            if places > 1 and key_due[member] >= key_free[member]:
                free[use] = max(free[use], min(frees[rank], due[use]) + least[use] + rest[use])
    chain, push = chain[:, :chained], push[:, :pushed]
    return (chain[0], chain[1]), (push[0], push[1], push[2])
