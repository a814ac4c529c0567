"""Metropolis sampling of hidden times, in a plant where each case moves on as soon as it can.

What is drawn is the time at which each stay's work was done. All other hidden times follow from
those, so a move carries along the cases that waited for it. See C. Sutton and M. Jordan,
"Bayesian inference for queueing networks and modeling of internet services" (2011).
"""

import math
from typing import NamedTuple

import numpy as np

from ekg.estimate.steps import Floats
from ekg.solver.compiled import kernel
from ekg.table import Ints

# The kinds of half. A tied one happens as soon as it can, and a free one also waits for its work.
# A pinned one stays where it is, and so does a void one, which says nothing of any duration.
TIED, FREE, PINNED_COMPLETE, PINNED_START, VOID = range(5)
# The columns of the table of densities: a gamma for the usual extra time, and a heavy tail.
SHAPE, SCALE, LOG_FACTOR, TAIL_SHARE, TAIL_SCALE, BLUR = range(6)
NEVER = -(2**60)
_LONGEST_CHAIN = 400


class Ties(NamedTuple):
    """What each half waits for, with -1 for nothing. Times are µs."""

    kind: Ints
    density: Ints
    """Its row in the table of densities."""
    before: Ints
    least: Ints
    """The case's own half before it, and the least time since that."""
    releaser: Ints
    rest: Ints
    """The half that frees its place, and the recovery after that."""
    ahead: Ints
    """A half that it must not overtake."""
    low: Ints
    high: Ints
    offsets: Ints
    followers: Ints
    """For each half, from its offset on: those that name it above."""


@kernel
def sweep(
    kind: Ints,
    density: Ints,
    before: Ints,
    least: Ints,
    releaser: Ints,
    rest: Ints,
    ahead: Ints,
    low: Ints,
    high: Ints,
    offsets: Ints,
    followers: Ints,
    time: Ints,
    done: Ints,
    densities: Floats,
    turns: Ints,
    random: np.random.Generator,
) -> None:
    """Try a move for each free half in `turns`, in `time` and `done`. `Ties` comes first."""

    def due(half: int) -> int:
        return int(time[before[half]] + least[half]) if before[half] >= 0 else NEVER

    def room(half: int) -> int:
        return int(time[releaser[half]] + rest[half]) if releaser[half] >= 0 else NEVER

    def log_density(half: int) -> float:
        ready, row = max(due(half), room(half)), density[half]
        if kind[half] == VOID or ready == NEVER:
            return 0.0
        if not ready <= time[half] <= high[half] or (
            ahead[half] >= 0 and time[half] < time[ahead[half]]
        ):
            return -np.inf
        if kind[half] == TIED:
            return 0.0
        extra = 1.0 + (time[half] - ready if kind[half] == PINNED_START else done[half] - due(half))
        if extra < 1:
            return -np.inf
        shape, scale, tail = (
            densities[row, SHAPE],
            densities[row, SCALE],
            densities[row, TAIL_SCALE],
        )
        odds = math.exp((shape - 1) * math.log(extra) - extra / scale + densities[row, LOG_FACTOR])
        odds += densities[row, TAIL_SHARE] / tail / (1 + extra / tail / 3) ** 4
        if kind[half] == PINNED_COMPLETE:  # it may have been done earlier, and blocked until now
            blur = densities[row, BLUR]
            odds += (
                math.exp((room(half) - time[half]) / blur) / blur * min(extra / shape / scale, 1)
            )
        return math.log(odds)

    def propose(half: int, afresh: bool) -> int:
        shape, scale = densities[density[half], SHAPE], densities[density[half], SCALE]
        if not afresh:
            step = shape * scale * math.exp(random.uniform(-3.5, 1))
            if random.random() < 0.15:
                step = (high[half] - low[half]) * random.random() ** 2
            return int(done[half] + int(step * random.normal()))
        if random.random() > densities[density[half], TAIL_SHARE]:
            return due(half) + int(random.gamma(shape, scale))
        return due(half) + int(3 * densities[density[half], TAIL_SCALE] * random.pareto(3))

    current = np.array([log_density(half) for half in range(len(time))])
    chain, was = np.zeros(_LONGEST_CHAIN, np.int64), np.zeros(_LONGEST_CHAIN, np.int64)
    proposed, judged = np.zeros(len(time)), np.full(len(time), -1)
    for turn, first in enumerate(turns):
        afresh, was_done = random.random() < 0.3, done[first]
        wish = propose(first, afresh)
        if not due(first) <= wish <= high[first]:
            continue
        done[first], chain[0], length, moved, gain = wish, first, 1, 0, 0.0
        while moved < length and not gain:
            half = chain[moved]
            was[moved], moved = time[half], moved + 1
            if kind[half] <= FREE:
                own = done[half] if kind[half] == FREE else due(half)
                time[half] = max(own, room(half), low[half])
            if time[half] != was[moved - 1]:
                for at in range(offsets[half], offsets[half + 1]):
                    if length == _LONGEST_CHAIN or time[half] > high[half]:
                        gain = -np.inf
                        break
                    chain[length], length = followers[at], length + 1
        for at in range(length):
            half = chain[at]
            if judged[half] != turn and gain > -np.inf:
                judged[half], proposed[half] = turn, log_density(half)
                # A draw from the density itself has had its own odds.
                if half != first or not afresh or proposed[half] == -np.inf:
                    gain += proposed[half] - current[half]
        if gain > -random.exponential():
            for at in range(length):
                current[chain[at]] = proposed[chain[at]]
        else:
            done[first] = was_done
            for at in range(moved - 1, -1, -1):
                time[chain[at]] = was[at]
