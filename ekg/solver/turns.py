"""Which visits must take their turn before which, given the windows.

If b cannot be done with a station before a must start there, a goes first. That holds at every
station of the stretch of FIFO belts that the two share. Such orders can be as many as all pairs,
so they are never listed: visits are sorted once, and each is held against a running maximum of
those that must go before it. The sorted lists then follow the belts, splitting at each divert.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ekg.solver.align.traffic import Traffic
from ekg.solver.compiled import kernel
from ekg.solver.propagation import Orders
from ekg.solver.sorting import sorted_within, stable_order
from ekg.solver.visits import COMPLETE, FOREVER, NONE, START, Windows
from ekg.table import Flags, Ints


class Bounds(NamedTuple):
    """For each visit: when it can and must start, and when its station can and must be free."""

    ready: Ints
    due: Ints
    free: Ints
    held: Ints

    @classmethod
    def of(cls, traffic: Traffic, windows: Windows) -> Self:
        low, high = windows.low, windows.high
        after = traffic.recovery
        return cls(
            low[:, START],
            high[:, START].copy(),
            low[:, COMPLETE] + after,
            high[:, COMPLETE] + after,
        )

    def mirrored(self) -> Self:
        """The same with time running backwards, which turns followers into leaders."""
        return type(self)(-self.held, -self.free, -self.due, -self.ready)


class Clashes(NamedTuple):
    """Orders that cannot be kept. Each was proved `shift` visits earlier, and lacks `amount`."""

    first: Ints
    second: Ints
    shift: Ints
    amount: Ints

    @classmethod
    def joined(cls, parts: list["Clashes"]) -> Self:
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class Sweep(NamedTuple):
    orders: list[Orders]
    narrows: bool
    """Whether some window does not yet respect these orders."""
    clashes: list[Clashes]


@dataclass
class _Lists:
    """The same visits in two orders, with a run in each for those that share a stretch."""

    by_due: Ints
    by_free: Ints
    run: Ints


def sweep(traffic: Traffic, windows: Windows, among: Flags) -> Sweep:
    """The proved orders among some cases that may bear on a window."""
    bounds = Bounds.of(traffic, windows)
    sides = bounds, bounds.mirrored()
    visits = np.flatnonzero(among & traffic.shared)
    station = traffic.visits.station
    by_due, by_free = (sorted_within(visits, station, key) for key in (bounds.due, bounds.free))
    orders: list[Orders] = []
    clashes: list[Clashes] = []
    narrows = False
    live = np.zeros(len(traffic), bool)
    for lists, shift in _along_belts(traffic, _Lists(by_due, by_free, station[by_due]), live):
        live[lists.by_due] = False
        for found in _both_sides(lists, shift, sides, live):
            orders += found.orders
            clashes += found.clashes
            narrows |= found.narrows
    return Sweep(orders, narrows, clashes)


def _along_belts(traffic: Traffic, anchors: _Lists, live: Flags) -> Iterator[tuple[_Lists, int]]:
    """The lists at each distance from where they were sorted. The caller says who stays `live`."""
    yield anchors, 0
    for step in (1, -1):
        lists, shift = anchors, 0
        live[:] = True
        while len((lists := _split(lists, traffic, shift + max(step, 0), live)).run):
            shift += step
            yield lists, shift


def _split(lists: _Lists, traffic: Traffic, hop: int, live: Flags) -> _Lists:
    def onward(visits: Ints) -> tuple[Ints, Ints]:
        belt = traffic.belt[visits + hop]
        stays = live[visits] & (belt != NONE)
        return visits[stays], (lists.run * len(traffic.layout.queues) + belt)[stays]

    (by_due, due_keys), (by_free, free_keys) = onward(lists.by_due), onward(lists.by_free)
    runs, _ = pd.factorize(np.concatenate([due_keys, free_keys]))
    due_runs, free_runs = np.split(runs, 2)
    order = stable_order(due_runs)
    return _Lists(by_due[order], by_free[stable_order(free_runs)], due_runs[order])


def _both_sides(
    lists: _Lists, shift: int, sides: tuple[Bounds, Bounds], live: Flags
) -> Iterator[Sweep]:
    backwards = _Lists(lists.by_free[::-1], lists.by_due[::-1], lists.run[::-1])
    for side, bounds, forwards in ((lists, sides[0], True), (backwards, sides[1], False)):
        latest, nearest, last_due = _leaders(
            side.by_due, side.by_free, side.run, shift, bounds.due, bounds.free
        )
        led = np.flatnonzero(latest != NONE)
        visit, latest, nearest = side.by_free[led] + shift, latest[led], nearest[led]
        # Once the windows here prove all of a visit's orders, the lists sorted here take over.
        live[visit[last_due[led] >= bounds.free[visit]] - shift] = True
        pushed = bounds.free[latest] > bounds.ready[visit]
        # Neighbours that do not bind yet form chains, along which one pass carries a whole jam.
        touches = bounds.held[nearest] >= bounds.ready[visit]
        pairs = [(latest[pushed], visit[pushed]), (nearest[touches], visit[touches])]
        orders = [Orders(*(pair if forwards else pair[::-1])) for pair in pairs]
        amount = bounds.free[latest[pushed]] - bounds.due[visit[pushed]]
        short = np.flatnonzero(amount > 0)
        clash = Clashes(
            orders[0].first[short],
            orders[0].second[short],
            np.full(len(short), shift),
            amount[short],
        )
        yield Sweep(orders, bool(pushed.any()), [clash] if len(short) else [])


@kernel
def _leaders(
    by_due: Ints, by_free: Ints, run: Ints, shift: int, due: Ints, free: Ints
) -> tuple[Ints, Ints, Ints]:
    """Look, `shift` visits on, at those that must go before each visit in `by_free`.

    Gives the one that frees the station last, the one that was due last where the lists were
    sorted, and the last time at which one is due. A visit may be among its own leaders, so the
    two best are kept of each.
    """
    count = len(run)
    latest, nearest, last_due = (
        np.full(count, NONE),
        np.full(count, NONE),
        np.zeros(count, np.int64),
    )
    taken = freer = free_second = near = near_second = duer = 0
    due_second = -2 * FOREVER
    for at in range(count):
        if at == 0 or run[at] != run[at - 1]:
            taken, due_second = at, -2 * FOREVER
            freer = free_second = near = near_second = duer = NONE
        while taken < count and run[taken] == run[at] and due[by_due[taken]] < free[by_free[at]]:
            leader = by_due[taken] + shift
            near, near_second = leader, near
            if freer == NONE or free[leader] >= free[freer]:
                freer, free_second = leader, freer
            elif free_second == NONE or free[leader] >= free[free_second]:
                free_second = leader
            if duer == NONE:
                duer = leader
            elif due[leader] >= due[duer]:
                duer, due_second = leader, due[duer]
            else:
                due_second = max(due_second, due[leader])
            taken += 1
        if near != NONE:
            visit = by_free[at] + shift
            latest[at] = free_second if freer == visit else freer
            nearest[at] = near_second if near == visit else near
            last_due[at] = due_second if duer == visit else due[duer]
    return latest, nearest, last_due


def proved(traffic: Traffic, windows: Windows, pairs: Orders) -> Flags:
    """Whether the windows prove each order, anywhere on the stretch that the two visits share."""
    bounds, belt = Bounds.of(traffic, windows), traffic.belt
    known: Flags = bounds.due[pairs.first] < bounds.free[pairs.second]
    for step in (1, -1):
        which = np.flatnonzero(~known)
        first, second = pairs.first[which], pairs.second[which]
        while len(which):
            hop = max(step, 0)
            together = (belt[first + hop] == belt[second + hop]) & (belt[first + hop] != NONE)
            together &= ~known[which]
            which, first, second = which[together], first[together] + step, second[together] + step
            known[which] = bounds.due[first] < bounds.free[second]
    return known
