"""The likeliest route of each case where several fit, and how sure each of its events is."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from ekg.estimate.routes.examples import Examples, case_attributes
from ekg.estimate.routes.odds import chances, queue_odds
from ekg.estimate.routes.ways import Ways, find_ways, spare_times
from ekg.estimate.steps import Floats, least_steps, points_of, steps_of
from ekg.estimate.truth import read_rates
from ekg.layout import Layout
from ekg.solver.align.forks import Fork, Way
from ekg.solver.align.traffic import Resource
from ekg.solver.evidence import Evidence
from ekg.solver.schedule.plan import Plan
from ekg.solver.visits import FOREVER

# No guess is reported as more certain than this, or less certain than the rest.
SUREST = 0.999


class Routes(NamedTuple):
    """The choice of routes, and the chances behind it."""

    choices: dict[int, tuple[int, ...]]
    """For each link that does not take the quickest way, its option in each section."""
    ways: list[Ways]
    chances: list[Floats]

    def probability(self, plan: Plan) -> Floats:
        """For each event of the plan, the chance that it happened.

        That is the chance of all ways that pass its point at least as often within its link.
        """
        traffic = plan.traffic
        layout, point, spot = traffic.layout, points_of(traffic.visits.station), traffic.spot
        probability = np.ones(len(point))
        changed = [link for link, _ in {*self.choices.items()} ^ {*plan.choices.items()}]
        changed = [link for link in changed if link in self.choices or any(plan.choices[link])]
        for ways, weighed in zip(self.ways, self.chances, strict=True):
            # Where the search for a run had to change the way, the likeliest one did not fit.
            chance, rows = weighed + 1e-12 * ways.fits, np.flatnonzero(np.isin(ways.links, changed))
            chance[rows, chance[rows].argmax(axis=1)] = 1e-15
            chance /= chance.sum(axis=1, keepdims=True)
            first, last = spot[ways.links - 1], spot[ways.links]
            event, link = steps_of(first, last - 1), np.arange(len(first)).repeat(last - first - 1)
            turn = pd.Series(event).groupby([link, point[event]]).cumcount().to_numpy()
            # Each way's events, from the complete that it leaves to the start that it reaches.
            passes = np.zeros((2 * len(layout.stations), len(ways.paths)), np.int16)
            for number, path in enumerate(map(list, ways.paths)):
                np.add.at(passes[:, number], 2 * layout.source[path] + 1, 1)
                np.add.at(passes[:, number], 2 * layout.target[path], 1)
            turn = turn + (point[event] == point[first][link]) * (first % 2)[link]
            turn += (point[event] == point[last][link]) * (1 - last % 2)[link]
            probability[event] = (chance[link] * (passes[point[event]] > turn[:, None])).sum(axis=1)
        return np.where(traffic.sure.ravel(), 1.0, probability.clip(1 - SUREST, SUREST).round(3))


def choose_routes(log: pd.DataFrame, evidence: Evidence, examples: Examples | None) -> Routes:
    """Weigh the routes that fit the evidence of a log, with the examples of a complete one."""
    seen, layout = evidence.seen, evidence.router.layout
    if all(section.certain for route in evidence.router.routes for section in route):
        return Routes({}, [], [])
    known = examples.taken.astype(float) if examples else np.zeros(len(layout.queues))
    odds = queue_odds(evidence, known, read_rates(evidence.skeleton))
    if not (found := find_ways(evidence, odds, examples.paths if examples else {})):
        return Routes({}, [], [])
    attributes = case_attributes(log, seen.row, seen.case)
    weighed = chances(found, evidence, known, attributes)
    if examples:
        weighed = examples.weigh(found, weighed, seen, attributes)
    return Routes(_booked(found, weighed, evidence), found, weighed)


def _booked(found: list[Ways], weighed: list[Floats], at: Evidence) -> dict[int, tuple[int, ...]]:
    """In order of time, send each case the likeliest way that those before it have left open."""
    seen, low, high = at.seen, at.windows.low.ravel(), at.windows.high.ravel()
    elapsed = least_steps(at.skeleton.visits).cumsum()
    spare = np.nan_to_num(spare_times(at)[0], nan=FOREVER) + 1
    forks: list[tuple[Fork, Floats]] = []
    rows = []
    for ways, chance in zip(found, weighed, strict=True):
        for fork, taken in zip(ways.forks, ways.options.T, strict=True):
            likeliest = np.zeros((len(fork.least), len(fork.links)))
            np.maximum.at(likeliest, taken, chance.T)
            enter = fork.enter
            columns = [0 * enter + len(forks), np.arange(len(enter)), fork.links, elapsed[enter]]
            columns += [elapsed[enter + 1], low[enter], low[enter + 1], high[enter + 1], enter]
            rows.append(np.column_stack(columns))
            forks.append((fork, -np.log(likeliest.T + 1e-12)))
    table, bookings = np.concatenate(rows), _Bookings(at.router.layout)
    # A detour delays the rest of the case: this is its time less the least time since it began.
    lag: dict[int, int] = {}
    choices: dict[int, list[int]] = {}
    for row in table[np.lexsort((table[:, -1], table[:, 5]))].tolist():
        number, index, link, before, after, ready, earliest, due, _ = row
        if seen.waived[link]:
            continue
        (fork, costs), case = forks[number], int(seen.case[link])
        ready = max(ready, lag.get(case, -2 * FOREVER) + before)
        best = np.inf, 0
        for cost, option in sorted(zip(costs[index].tolist(), range(len(fork.least)), strict=True)):
            if cost >= best[0]:
                break
            if ready + fork.least[option] <= due:
                done = bookings.times(fork.ways[option], ready)[-1]
                # A wait counts against a way by its share of the spare time, and lateness heavily.
                waits = min((done - ready - fork.least[option]) / spare[link], 2)
                best = min(best, (cost + waits + 4 * (done > due), option))
        option = best[1]
        bookings.book(fork.ways[option], ready, earliest, due)
        lag[case] = ready + fork.least[option] - after
        if option:
            taken = choices.setdefault(link, [0] * len(at.router.routes[seen.route[link]]))
            taken[fork.position] = option
    return {link: tuple(taken) for link, taken in choices.items()}


class _Bookings:
    """When each station and FIFO queue is next clear of the cases already sent there."""

    def __init__(self, layout: Layout) -> None:
        self._recovery: list[int] = layout.recovery.tolist()
        self._servers: list[int] = layout.servers.tolist()
        self._fifo: list[bool] = layout.fifo.tolist()
        self._clear: dict[Resource, int] = defaultdict(lambda: -FOREVER)

    def times(self, way: Way, now: int) -> list[int]:
        times = []
        for serves, number, least in way:
            if serves:
                now = max(now, self._clear[serves, number]) + least
            else:
                now = max(now + least, self._clear[serves, number] if self._fifo[number] else now)
            times.append(now)
        return times

    def book(self, way: Way, ready: int, earliest: int, due: int) -> None:
        times = self.times(way, ready)
        times[-1] = max(min(times[-1], due), earliest)
        for (serves, number, least), done in zip(way, times, strict=True):
            if serves:  # a pool takes its next case after its share of the work
                done += (least + self._recovery[number]) // self._servers[number] - least
            if not way[0].serves:
                self._clear[serves, number] = done
