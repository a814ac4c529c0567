"""Tighten windows to the exact answer over all orders, one knot of cases at a time."""

import logging
import time

import numpy as np

from ekg import progress
from ekg.solver.align.traffic import Traffic
from ekg.solver.components import components
from ekg.solver.knots import Knot
from ekg.solver.propagation import own_windows
from ekg.solver.search import Search, greatest_solution, least_solution, search
from ekg.solver.sorting import grouped, running_maximum, sorted_within
from ekg.solver.turns import Bounds
from ekg.solver.visits import COMPLETE, START, Windows, bounded
from ekg.table import Ints

MOST_OPEN_ORDERS = 60
MOST_EVENTS = 2_000

_logger = logging.getLogger(__name__)


def tighten(traffic: Traffic, windows: Windows, seconds: float) -> Windows:
    deadline = time.monotonic() + seconds
    low, high = windows.low.reshape(-1).copy(), windows.high.reshape(-1).copy()
    knots = _knots(traffic, windows)
    left = 0
    with progress.task("Tightening windows", len(knots)) as advance:
        for events in knots:
            small = (
                len(events) <= MOST_EVENTS and bounded(np.append(low[events], high[events])).all()
            )
            left += not (small and _tighten_knot(traffic, events, low, high, deadline))
            advance(1)
    if left:
        _logger.warning(
            "%d of %d knots of cases keep windows that are safe but may not be exact: they have "
            "over %d open orders or %d events, an unbounded event, or the time limit was reached",
            *(left, len(knots), MOST_OPEN_ORDERS, MOST_EVENTS),
        )
    return own_windows(traffic, Windows(low.reshape(-1, 2), high.reshape(-1, 2)))


def _knots(traffic: Traffic, windows: Windows) -> list[Ints]:
    """The events of each group of visits that can affect one another and have some freedom."""
    bounds, station = Bounds.of(traffic, windows), traffic.visits.station
    visits = sorted_within(np.flatnonzero(traffic.shared), station, bounds.ready)
    held = running_maximum(bounds.held[visits], station[visits])
    meets = (station[visits[:-1]] == station[visits[1:]]) & (held[:-1] > bounds.ready[visits[1:]])
    # A case ties its visits together unless both ends of the queue between them are fixed, and
    # cannot be tied with another case's.
    loose = windows.low < windows.high
    spaced = traffic.visits.service + traffic.recovery > 0
    cut = ~loose[:-1, COMPLETE] & ~loose[1:, START] & (spaced[:-1] | spaced[1:])
    steps = np.flatnonzero(traffic.follows[1:] & ~cut)
    one, other = visits[:-1][meets], visits[1:][meets]
    knot = components(len(traffic), np.append(one, steps), np.append(other, steps + 1))
    members = np.flatnonzero(np.isin(knot, knot[one]))
    return [np.ravel([2 * group, 2 * group + 1], "F") for group in grouped(members, knot)]


def _tighten_knot(traffic: Traffic, events: Ints, low: Ints, high: Ints, deadline: float) -> bool:
    knot = Knot(traffic.layout)
    for at, event in enumerate(events.tolist()):
        knot.event(low[event], high[event])
        if at and events[at - 1] == event - 1:
            knot.follow(traffic, event, at - 1, at)
    knot.take_turns()
    if len(knot.preferences) > MOST_OPEN_ORDERS:
        return False
    if not knot.preferences:
        return True
    with search(knot) as found:
        lows, lows_done = _extreme(knot, found, 1, deadline)
        highs, highs_done = _extreme(knot, found, -1, deadline)
    # A knot with no solution is a contradiction; the search for a run reports it.
    if not found.infeasible:
        low[events], high[events] = lows, highs
    return found.infeasible or (lows_done and highs_done)


def _extreme(knot: Knot, found: Search, sign: int, deadline: float) -> tuple[list[int], bool]:
    """Each event's least (sign 1) or greatest (-1) time, and whether all of them are final."""
    bound = list(knot.low if sign > 0 else knot.high)
    certain = [row for row in knot.rows if not row.condition]
    reached: list[set[int]] = [set() for _ in bound]
    for event in (None, *sorted(range(len(bound)), key=lambda at: sign * bound[at])):
        if event is not None and bound[event] in reached[event]:
            continue
        costs = dict.fromkeys(range(len(bound)) if event is None else [event], float(sign))
        solution = found.solve(deadline, costs)
        if solution is None:
            return bound, False
        times = solution.earliest if sign > 0 else solution.latest
        for known, value in zip(reached, times, strict=True):
            known.add(value)
        if event is not None:
            # Should rounding ever part the two, the wider one is safe.
            bound[event] = sign * max(
                sign * bound[event], min(sign * times[event], sign * solution.claimed[event])
            )
            implied = (
                least_solution(bound, knot.high, certain)
                if sign > 0
                else greatest_solution(knot.low, bound, certain)
            )
            bound = implied or bound
    return bound, True
