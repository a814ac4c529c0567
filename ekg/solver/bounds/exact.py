"""Tighten windows to the exact answer over all orders, one cluster of cases at a time.

GLPK finds each bound with a mixed-integer program. It works in floating point and can be wrong, so
a window is narrowed only once CP-SAT has confirmed that no run leaves it.
"""

import logging
import time
from typing import Any

import numpy as np

from ekg import progress
from ekg.durations import SECOND
from ekg.layout import Layout
from ekg.solver.bounds.glpk import Problem
from ekg.solver.bounds.paths import Paths
from ekg.solver.disjunctive import cpsat
from ekg.solver.disjunctive.milp import mixed_integer
from ekg.solver.disjunctive.model import TRUE, Disjunctive
from ekg.solver.network import Moves, Network, components
from ekg.solver.rules import build_network
from ekg.solver.sorting import grouped, running_maximum, sorted_within
from ekg.solver.visits import NONE, Windows, bounded
from ekg.table import Ints

MOST_DECISIONS = 200
MOST_EVENTS = 2_000

_logger = logging.getLogger(__name__)


def tighten(network: Network, layout: Layout, windows: Windows, seconds: float) -> Windows:
    """The exact windows, from safe ones. What is not done in so many seconds stays as it is."""
    deadline, low, high = time.monotonic() + seconds, windows.low.copy(), windows.high.copy()
    clusters, left = _clusters(network, windows), 0
    with progress.task("Tightening windows", len(clusters)) as advance:
        for ends in clusters:
            points, safe = np.union1d(ends - 1, ends), None
            if len(points) <= MOST_EVENTS and bounded(np.append(low[points], high[points])).all():
                moves = Moves(*(column[points] for column in network.moves.columns()))
                moves.follows &= np.isin(points, ends)
                moves.shared &= moves.follows
                part = build_network(moves, low[points], high[points], layout, network.slots)
                safe = _tightened(part, deadline)
            if safe:
                low[points] = np.maximum(low[points], safe.low[:-1])
                high[points] = np.minimum(high[points], safe.high[:-1])
            left += safe is None
            advance(1)
    if left:
        _logger.warning(
            "%d of %d clusters of cases keep windows that are safe but may not be exact: they have "
            "over %d open orders or %d events, an unbounded event, or the time limit was reached",
            *(left, len(clusters), MOST_DECISIONS, MOST_EVENTS),
        )
    return Paths.of(network).windows(low, high)


def _clusters(network: Network, windows: Windows) -> list[Ints]:
    """The groups of moves that can affect one another, each move by the point at which it ends."""
    moves, loose = network.moves, windows.low < windows.high
    since, until, edges = np.roll(windows.low, 1), windows.high + network.rest, []
    for place in (network.resource, network.lane):
        taken = sorted_within(np.flatnonzero(place != NONE), place, since)
        held = running_maximum(until[taken], place[taken])
        meets = (place[taken[:-1]] == place[taken[1:]]) & (held[:-1] > since[taken[1:]])
        edges.append((taken[:-1][meets], taken[1:][meets]))
    # A fixed point parts its two moves, unless cases can pass it in one instant.
    spaced = (network.resource != NONE) & (moves.least + network.rest > 0)
    steps = np.flatnonzero(
        moves.follows[1:] & moves.follows[:-1] & (loose[:-1] | ~(spaced[:-1] | spaced[1:]))
    )
    one, other = (np.concatenate(side) for side in zip(*edges, strict=True))
    cluster = components(len(network), np.append(one, steps), np.append(other, steps + 1))
    wanted = np.intersect1d(cluster[one], cluster[loose | np.roll(loose, 1)])
    return grouped(np.flatnonzero(np.isin(cluster, wanted)), cluster)


def _tightened(network: Network, deadline: float) -> Windows | None:
    """The windows of a cluster, and of one more time; None if they could not be made exact."""
    problem = Disjunctive(Windows(network.low, network.high), network.low)
    problem.add(network, np.arange(len(network)), np.full(len(network), TRUE))
    safe = Windows(np.array(problem.low), np.array(problem.high))
    if len(problem.hints) - 2 > MOST_DECISIONS:
        return None
    if len(problem.hints) == 2:
        return safe
    model = mixed_integer(problem)
    with Problem(model) as glpk:
        low, high = (_extreme(problem, model, glpk, sign, deadline) for sign in (1, -1))
    if low is None or high is None:
        return None
    zero, origin = problem.zero, problem.low[problem.zero]
    outside = [problem.apart(at, zero, origin - int(low[at]) + 1) for at in range(zero)]
    outside += [problem.apart(zero, at, int(high[at]) + 1 - origin) for at in range(zero)]
    problem.clause(*outside)
    confirmed = cpsat.solve(problem, max(deadline - time.monotonic(), 0)).impossible
    return Windows(low, high) if confirmed else None


def _extreme(
    problem: Disjunctive, model: Any, glpk: Problem, sign: int, deadline: float
) -> Ints | None:
    """What GLPK takes for each time's least (sign 1) or greatest (-1) value."""
    delays, decisions = list(model.delay.values()), list(model.decision.values())
    low, high, always = np.array(problem.low), np.array(problem.high), problem.paths([])
    bound = (low if sign > 0 else high).copy()
    reached: list[Ints] = []
    for at in (None, *np.argsort(sign * bound, kind="stable")):
        if at is not None and any(times[at] == bound[at] for times in reached):
            continue
        goal = [(delay, float(sign)) for delay in (delays if at is None else [delays[at]])]
        left = deadline - time.monotonic()
        if left <= 0 or glpk.minimise(goal, left) != "solved":
            return None
        paths = problem.paths([value > 0.5 for value in glpk.values(decisions)])
        reached.append((paths.earliest if sign > 0 else paths.latest)(low, high).times)
        if at is not None:
            bound[at] = low[at] + round(glpk.values([delays[at]])[0] * SECOND)
            bound = (always.earliest(bound, high) if sign > 0 else always.latest(low, bound)).times
    return bound
