"""Fit the twin to a partial log: vary its distributions until its sensors see what the log's saw.

This is the cross-entropy method. Each round runs a population of tables, and draws the next
population around the best. A table is a vector of standard normal numbers, of which 0 is a first
guess from the log, so that what the log cannot tell apart stays near that guess.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from ekg import progress
from ekg.estimate.steps import (
    Floats,
    by_step,
    least_steps,
    leg_ends,
    over_legs,
    points_of,
    steps_of,
)
from ekg.estimate.twin.running import Engine
from ekg.layout import Layout
from ekg.solver.visits import NONE, Visits
from ekg.table import NO_TIME

ROUNDS, POPULATION, ELITE = 14, 120, 16
# How far the logarithm of each column may stray from the first guess: all rows together, and each.
TOGETHER, APART = np.array([0.7, 0.4, 1.3, 0.7]), np.array([0.6, 0.2, 0.7, 0.3])


class Target:
    """What a log's sensors saw, as distributions that a run can be compared with."""

    def __init__(self, visits: Visits, origin: int) -> None:
        first, last = leg_ends(visits)
        sound = over_legs(np.add, np.repeat(~visits.trusted, 2), first, last) == 0
        self.first, self.last = first[sound], last[sound]
        self.least = over_legs(np.add, least_steps(visits), self.first, self.last)
        point, logged = points_of(visits.station), visits.logged.ravel()
        self.kind = pd.factorize(point[self.first] * (point.max() + 1) + point[self.last])[0]
        times = np.where(logged == NO_TIME, 0, logged - origin).astype(float)
        self.excess = (times[self.last] - times[self.first] - self.least).clip(0)
        # Adding this keeps the kinds of leg apart in one sort.
        self._apart = self.kind * 16 * (times.max() + 1)
        self._scale = np.ones((1, 1))
        spread = np.array([self._per_kind(each) for each in self._views(times)])
        self._scale = np.maximum(spread, spread[0] / 10 + 1)
        self._seen = self._sorted(times)

    def _views(self, times: Floats) -> Floats:
        """For each leg: its delay, the gap to the leg before at both ends, and the delay's rise."""
        begin, end = times[self.first], times[self.last]
        views = np.zeros((4, len(begin)))
        views[0] = end - begin - self.least
        for row, time in ((1, begin), (2, end)):
            order = np.argsort(time + self._apart, kind="stable")
            same = np.diff(self.kind[order]) == 0
            views[row, order[1:]] = np.diff(time[order]) * same
        views[3, order[1:]] = np.diff(views[0, order]) * same
        roots: Floats = np.sign(views) * np.sqrt(abs(views))
        return roots

    def _per_kind(self, values: Floats) -> Floats:
        """For each leg, the mean distance of its kind's values from their median."""
        median = pd.Series(values).groupby(self.kind).transform("median").to_numpy()
        return (np.bincount(self.kind, abs(values - median)) / np.bincount(self.kind))[self.kind]

    def _sorted(self, times: Floats) -> Floats:
        return np.sort((self._views(times) / self._scale).clip(-999, 999) + 2000 * self.kind)

    def distance(self, times: Floats) -> float:
        """The mean Wasserstein distance of a run from the log, in units of the log's own spread."""
        return float(abs(self._sorted(times) - self._seen).mean())


def fitted_extras(engine: Engine, visits: Visits, layout: Layout, stated: Floats) -> Floats:
    """The `stated` table, with the unknown rows that these visits use fitted to their times."""
    target = Target(visits, engine.origin)
    guess, doubt = _first_guess(engine, target, layout)
    free = np.flatnonzero(np.isnan(stated[:, 0]) & (guess[:, 0] > 0))
    if not len(free):
        return stated

    def table(vector: Floats) -> Floats:
        apart = APART * vector[1:]
        apart[:, 0] *= doubt[free]
        extras = stated.copy()
        extras[free] = guess[free] * np.exp(TOGETHER * vector[0] + apart)
        extras[free, 1] *= extras[free, 0]
        extras[free, 2] = extras[free, 2].clip(0, 0.5)
        return extras

    def cost(luck: Floats, vector: Floats) -> float:
        return target.distance(engine.run(table(vector), luck))

    random = np.random.default_rng(0)
    centre, spread = np.zeros((len(free) + 1, 4)), np.ones((len(free) + 1, 4))
    with progress.task("Fitting the twin", ROUNDS) as advance, ThreadPoolExecutor(2) as pool:
        for _ in range(ROUNDS):
            half = random.normal(size=(POPULATION // 2, *centre.shape))
            vectors = centre + spread * np.concatenate([half, -half])
            costs = np.array(list(pool.map(partial(cost, engine.luck(random)), vectors)))
            elite = vectors[np.argsort(costs, kind="stable")[:ELITE]]
            spread = 0.5 * spread + 0.5 * np.sqrt(((elite - centre) ** 2).mean(axis=0))
            centre = elite.mean(axis=0)
            advance(1)
    return table(centre)


def _first_guess(engine: Engine, target: Target, layout: Layout) -> tuple[Floats, Floats]:
    """A table in which the quick legs' delay is shared by the least times, with `sd` as a share.

    Also how much each mean is in doubt: more where the model gives no least time.
    """
    least = np.concatenate([layout.service, layout.recovery, layout.travel, [0]]).astype(float)
    stations = len(layout.stations)
    usual = least[least > 0].mean() if least.any() else 1.0
    claim = np.where(least > 0, least, usual / np.where(np.arange(len(least)) < stations, 10, 300))
    claim[:stations] *= ~layout.exact
    claim[stations : 2 * stations] = layout.recovery
    claim[2 * stations :] *= np.append(layout.max_travel > layout.travel, False)
    row = by_step(engine.rows[2], engine.rows[0])
    claimed = over_legs(np.add, claim[row], target.first, target.last).clip(1)
    rate = pd.Series(target.excess / claimed).groupby(target.kind).transform("quantile", 0.15)
    row, rates = row[steps_of(target.first, target.last)], rate.repeat(target.last - target.first)
    medians = rates.groupby(np.where(row == NONE, len(least) - 1, row)).median()
    by_row = medians.reindex(range(len(least))).to_numpy(copy=True)
    by_row[stations : 2 * stations] = by_row[:stations]
    guess = np.zeros((len(least), 4))
    guess[:, 0] = np.nan_to_num(claim * by_row.clip(1e-4))
    guess[:, 1], guess[:stations, 2] = 0.7, 0.003
    guess[:, 3] = np.quantile(target.excess, 0.99) / 4
    return guess[:-1], np.where(least > 0, 1, 3)[:-1]
