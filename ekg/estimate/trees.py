"""Regression trees that move a guess at each hidden time nearer to the truth, and say how near."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from typing import Any, NamedTuple, Self

import numpy as np

from ekg.estimate.features import Features
from ekg.estimate.steps import Floats
from ekg.table import Ints

# Events are described and judged this many at a time, to bound the memory.
CHUNK = 20_000
# Each tree of a forest learns from at most this many events.
FOREST_EVENTS = 6_000


class Trees(NamedTuple):
    """Says how far the truth is from a guess: the median, or another quantile."""

    regressor: Any
    power: float
    """It counts in units of the window's width to this power: 1 for a share of it, 0 for µs."""
    points: Ints
    """The points that it has had lessons on."""

    @classmethod
    def learn(
        cls, features: Features, events: Ints, answers: Floats, power: float = 1, **settings: Any
    ) -> Self:
        """From the true times of some events. `settings` are those of scikit-learn's regressor."""
        from sklearn.ensemble import HistGradientBoostingRegressor

        usual = {"loss": "quantile", "quantile": 0.5, "learning_rate": 0.2, "max_features": 0.3}
        usual |= {"max_bins": 127, "early_stopping": False, "random_state": 0}
        errors = (answers - features.guess[events]) / features.width[events] ** power
        with _one_thread():
            regressor = HistGradientBoostingRegressor(**usual | settings)
            regressor.fit(features.of(events), errors)
        return cls(regressor, power, np.unique(features.point[events]))

    @classmethod
    def forest(cls, features: Features, events: Ints, answers: Floats) -> Self:
        """The median of many random trees, which makes more of few lessons than boosting does."""
        from sklearn.ensemble import ExtraTreesRegressor

        forest = ExtraTreesRegressor(60, min_samples_leaf=2, max_features=0.35, random_state=0)
        if len(events) > FOREST_EVENTS:
            forest.set_params(bootstrap=True, max_samples=FOREST_EVENTS)
        forest.fit(features.of(events), (answers - features.guess[events]) / features.width[events])
        return cls(_Median(forest.estimators_), 1, np.unique(features.point[events]))


class _Median(NamedTuple):
    trees: list[Any]

    def predict(self, rows: Floats) -> Any:
        single = rows.astype(np.float32)
        return np.median([tree.predict(single, check_input=False) for tree in self.trees], axis=0)


def corrected(trees: Sequence[Trees], features: Features) -> Floats:
    """(trees, events): the guess as each set of trees corrects it, inside the windows."""

    def judge(events: Ints) -> Floats:
        rows, width = features.of(events), features.width[events]
        with _one_thread():
            return np.array([at.regressor.predict(rows) * width**at.power for at in trees])

    taught = np.isin(features.point[:-1], trees[0].points)
    events, change = features.open[taught[features.open]], np.zeros((len(trees), len(taught)))
    if len(events):
        with ThreadPoolExecutor(cpu_count()) as pool:
            chunks = np.array_split(events, len(events) // CHUNK + 1)
            change[:, events] = np.hstack([*pool.map(judge, chunks)])
    # A log of starts teaches nothing of the completes, so these move with their starts.
    others = features.open[~taught[features.open]]
    change[:, others] = change[:, others ^ 1]
    times: Floats = (features.guess + change).clip(features.low, features.high)
    return times


def _one_thread() -> Any:
    """OpenMP's threads spin while they wait, which is very slow on a busy machine."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "openmp")
