"""A simulated twin of the plant, which gives as many complete logs as are wanted."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ekg.estimate.steps import Floats, leg_ends
from ekg.estimate.truth import Truth
from ekg.estimate.twin.extras import measured_extras, stated_extras, with_extras
from ekg.estimate.twin.fitting import Target, fitted_extras
from ekg.estimate.twin.running import Engine
from ekg.layout import Layout
from ekg.solver.align.traffic import Traffic
from ekg.table import NO_TIME, Flags, Ints

# A large log is sampled: this many visits in all, from a few stretches of time.
MOST_VISITS, STRETCHES = 10_000, 4


def sample(case: Ints, most: int = MOST_VISITS) -> Flags:
    """Which visits belong to whole cases in a few evenly spaced stretches, about `most` in all."""
    return np.searchsorted(case, case) * STRETCHES % len(case) < most


class Twin:
    """The cases of a log, on their likely routes, in a plant whose durations are random.

    `model` is the user's model with the distributions added as `extra_` keys. Those that it had
    are kept. The others are measured in `complete`, if there is such a log, or else fitted.
    """

    def __init__(self, traffic: Traffic, complete: Truth | None = None) -> None:
        which, layout = sample(traffic.visits.case), traffic.layout
        self.visits, self._real = traffic.visits.take(which), traffic.real[which]
        self._engine = Engine(self.visits, layout)
        extras = stated_extras(layout.model)
        if complete is not None:
            extras = measured_extras(complete, layout)
        elif self.visits.trusted[leg_ends(self.visits)[1] // 2].any():
            extras = fitted_extras(self._engine, self.visits, layout, extras)
        self.model = with_extras(layout.model, extras)
        self.layout: Layout = replace(layout, model=self.model)

    def runs(self, seeds: range, doubt: Floats | float = 0.0) -> Truth:
        """Several runs, one after the other, as one complete log."""
        runs = [self.run(seed, doubt) for seed in seeds]
        span = 2 * (max(int(run.time.max()) for run in runs) - self._engine.origin + 1)
        truth = Truth(*map(np.concatenate, zip(*runs, strict=True)))
        turn = np.arange(len(runs)).repeat(len(self.visits))
        time = np.where(truth.time == NO_TIME, NO_TIME, truth.time + span * turn[:, None])
        return truth._replace(case=truth.case + (truth.case.max() + 1) * turn, time=time)

    def run(self, seed: int, doubt: Floats | float = 0.0) -> Truth:
        """One run. With `doubt`, each number of the distributions is off by about that share."""
        random, extras = np.random.default_rng(seed), stated_extras(self.model)
        extras *= np.exp(doubt * random.normal(size=extras.shape))
        since = self._engine.run(extras, self._engine.luck(random)).reshape(-1, 2)
        times = np.where(self._real, since.astype(np.int64) + self._engine.origin, NO_TIME)
        visits = self.visits
        return Truth(visits.case, visits.station, visits.queue, times, visits.row)

    def log(self, seed: int = 0) -> pd.DataFrame:
        """One run as a complete event table. The column `sensed` marks what the log has too."""
        run = self.run(seed)
        sensed = self.visits.logged.ravel()[run.events] != NO_TIME
        return run.table(run.events, self.layout).assign(sensed=sensed)

    @cached_property
    def misfit(self) -> float:
        """How far the twin's sightings are from the log's, in units of the log's own spread."""
        target, extras = Target(self.visits, self._engine.origin), stated_extras(self.model)
        lucks = (self._engine.luck(np.random.default_rng(seed)) for seed in range(5))
        return float(np.median([target.distance(self._engine.run(extras, at)) for at in lucks]))
