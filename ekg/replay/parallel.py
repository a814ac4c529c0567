"""Which of several queues between the same two stations each case took, if the log does not say."""

from collections.abc import Iterator
from operator import le
from typing import NamedTuple

import numpy as np

from ekg.layout import UNLIMITED, Layout
from ekg.table import Ints

# Two belts never need more than two plans at a time. This keeps many queues linear too.
MOST_PLANS = 32


class Rides(NamedTuple):
    """The rides between two stations. Times are µs."""

    on: Ints
    off: Ints
    shortest: Ints
    """The least that it may have taken: under `off - on` where the log lacks one of the two."""
    named: Ints
    """The queue that the log gives, if any."""


class _Lane(NamedTuple):
    fifo: bool
    capacity: int


class _Plan(NamedTuple):
    """One way to share out the rides so far."""

    breaches: int
    leaving: tuple[tuple[int, ...], ...]
    """For each queue of the group, when the cases on it leave, from the last one back."""
    lane: int = 0
    before: "_Plan | None" = None


def share_out(layout: Layout, group: list[int], rides: Rides, slack: int) -> Ints:
    """A queue of the group for each ride, such that as few rules as can be are broken."""
    queues, took = np.array(group), rides.off - rides.on
    travel, fifo, capacity = layout.travel[queues], layout.fifo[queues], layout.capacity[queues]
    allowed = (took + slack)[:, None] >= travel
    allowed &= (rides.shortest - slack)[:, None] <= layout.max_travel[queues]
    allowed[~allowed.any(axis=1), travel.argmin()] = True
    given = np.isin(rides.named, queues)
    allowed[given] = rides.named[given, None] == queues
    # A capacity of 0 is a greatest time, and without both ends of a ride there is no count.
    capacity = np.where((capacity == 0) | (rides.shortest < took).any(), UNLIMITED, capacity)
    free = allowed & ~fifo & (capacity == UNLIMITED)
    lane = np.where(free.any(axis=1), free.argmax(axis=1), allowed.argmax(axis=1))
    rest = np.flatnonzero(~free.any(axis=1))
    if np.count_nonzero(allowed[rest]) > len(rest):
        rest = rest[np.lexsort((rides.off[rest], rides.on[rest]))]
        lanes = list(map(_Lane, fifo.tolist(), capacity.tolist()))
        times = np.column_stack([rides.on[rest], rides.off[rest]]).tolist()
        lane[rest] = _search(lanes, times, allowed[rest].tolist(), slack)
    return np.asarray(queues[lane])


def _search(
    lanes: list[_Lane], times: list[list[int]], allowed: list[list[bool]], slack: int
) -> list[int]:
    plans = [_Plan(0, ((),) * len(lanes))]
    for (on, off), may in zip(times, allowed, strict=True):
        choices = [(number, lane) for number, lane in enumerate(lanes) if may[number]]
        plans = _best([new for old in plans for new in _extended(old, on, off, choices, slack)])
    plan, chosen = plans[0], []
    while plan.before is not None:
        chosen.append(plan.lane)
        plan = plan.before
    return chosen[::-1]


def _extended(
    plan: _Plan, on: int, off: int, choices: list[tuple[int, _Lane]], slack: int
) -> Iterator[_Plan]:
    still = [tuple(time for time in times if time > on + slack) for times in plan.leaving]
    for number, (fifo, capacity) in choices:
        ahead = still[number]
        overtakes = fifo and bool(ahead) and ahead[0] > off + slack
        kept = sorted([*ahead, off], reverse=True)[: 1 if capacity == UNLIMITED else capacity]
        leaving = (*still[:number], tuple(kept), *still[number + 1 :])
        yield _Plan(plan.breaches + overtakes + (len(ahead) >= capacity), leaving, number, plan)


def _best(plans: list[_Plan]) -> list[_Plan]:
    """Of the plans with the fewest breaches, those that no other beats on every queue."""
    plans.sort(key=lambda plan: (plan.breaches, sum(map(sum, plan.leaving))))
    kept: list[_Plan] = []
    for plan in plans:
        if plan.breaches > plans[0].breaches or len(kept) == MOST_PLANS:
            break
        if not any(all(map(_clears_first, other.leaving, plan.leaving)) for other in kept):
            kept.append(plan)
    return kept


def _clears_first(one: tuple[int, ...], other: tuple[int, ...]) -> bool:
    return len(one) <= len(other) and all(map(le, one, other))
