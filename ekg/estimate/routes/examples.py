"""The ways that a complete log shows between two sightings, and which of them a case takes."""

import zlib
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ekg.estimate.routes.ways import Gap, Ways, overtakers
from ekg.estimate.steps import Floats, points_of
from ekg.estimate.truth import Truth
from ekg.layout import Layout
from ekg.solver.align.routes import Path
from ekg.solver.align.sightings import Sightings
from ekg.solver.visits import NONE, continues
from ekg.table import NO_TIME, REPAIRED_COLUMNS, Ints

TREES = 60


def case_attributes(log: pd.DataFrame, row: Ints, case: Ints) -> pd.DataFrame:
    """For these rows of a log, their case's first value in each of the user's own columns."""
    own = log.drop(columns=list(REPAIRED_COLUMNS), errors="ignore")
    own = own.select_dtypes(["number", "bool", "string", "category"])
    return own.iloc[row].groupby(case).transform("first") if own.shape[1] else own.iloc[row]


class Examples:
    """For each gap, a forest that tells the way from the time, the case and the traffic around."""

    def __init__(self, truth: Truth, sighted: Ints, log: pd.DataFrame, layout: Layout) -> None:
        case, point = truth.case[sighted // 2], points_of(truth.station)[sighted]
        attributes = case_attributes(log, truth.row.ravel()[sighted], case)
        self._columns = list(attributes.columns)
        context = _context(case, point, truth.time.ravel()[sighted], attributes)
        self.taken = np.bincount(truth.queue[truth.queue != NONE], None, len(layout.queues))
        """How many cases took each queue."""
        self.paths: dict[Gap, dict[Path, int]] = defaultdict(dict)
        """For each gap, a number for each way that was taken."""
        rows: dict[Gap, list[tuple[int, int]]] = defaultdict(list)
        visit, queue, at = (sighted // 2 + 1).tolist(), truth.queue.tolist(), point.tolist()
        for link in np.flatnonzero(continues(case)).tolist():
            gap, path = (at[link - 1], at[link]), tuple(queue[visit[link - 1] : visit[link]])
            if NONE not in path:
                rows[gap].append((link, self.paths[gap].setdefault(path, len(self.paths[gap]))))
        self._forests = {gap: _forest(context, *np.array(each).T) for gap, each in rows.items()}
        self._counts = {gap: len(each) for gap, each in rows.items()}

    def weigh(
        self, found: list[Ways], prior: list[Floats], seen: Sightings, attributes: pd.DataFrame
    ) -> list[Floats]:
        """The (links, ways) chances by the examples. The `prior` counts as one more example."""
        point = 2 * seen.station + seen.complete
        context = _context(seen.case, point, seen.logged, attributes.reindex(columns=self._columns))
        links = np.sort(np.concatenate([ways.links for ways in found]))
        votes: dict[Gap, tuple[Ints, Floats]] = {}
        for gap in {*zip(point[links - 1], point[links], strict=True)} & self._forests.keys():
            own, forest = (
                links[(point[links - 1] == gap[0]) & (point[links] == gap[1])],
                self._forests[gap],
            )
            shares = (
                np.ones((len(own), 1)) if forest is None else forest.predict_proba(context[own])
            )
            votes[gap] = own, np.pad(shares * self._counts[gap], ((0, 0), (0, 1)))
        weighed = []
        for ways, chance in zip(found, prior, strict=True):
            chance, ends = chance.copy(), (point[ways.links - 1], point[ways.links])
            for gap in {*zip(*ends, strict=True)} & votes.keys():
                here, (own, counts) = (ends[0] == gap[0]) & (ends[1] == gap[1]), votes[gap]
                numbers = [self.paths[gap].get(path, NONE) for path in ways.paths]
                chance[here] += counts[np.searchsorted(own, ways.links[here])][:, numbers]
            chance *= ways.fits
            weighed.append(chance / chance.sum(axis=1, keepdims=True))
        return weighed


def _forest(context: Floats, links: Ints, ways: Ints) -> Any:
    if not ways.any():
        return None
    from sklearn.ensemble import RandomForestClassifier

    rows = min(len(links), 5_000)
    forest = RandomForestClassifier(TREES, max_features=0.4, max_samples=rows, random_state=0)
    return forest.set_params(min_samples_leaf=1 + rows // 100).fit(context[links], ways)


def _context(case: Ints, point: Ints, time: Ints, attributes: pd.DataFrame) -> Floats:
    """For each sighting, what may tell of the way that led to it."""
    table = pd.DataFrame({"point": point, "time": np.where(time == NO_TIME, np.nan, time)})
    table["took"] = table.groupby(case)["time"].diff()
    at_sensor = table.sort_values("time", kind="stable").groupby("point")
    table["lull"], ahead = at_sensor["time"].diff(), at_sensor["took"].shift().sort_index()
    along = table.groupby(case)
    columns = [_numbers(column) for _, column in attributes.items()]
    columns += [table["took"], table["lull"], table["took"] - ahead, along["lull"].shift()]
    columns += [along["point"].shift(step) for step in (4, 3, 2, -1, -2, -3)]
    columns += [along["took"].shift(step) for step in (1, -1)] + [along.cumcount()]
    columns.append(overtakers(case, point, time).sum(axis=1))
    context: Floats = np.nan_to_num(np.array(columns, float).T, nan=NONE)
    return context


def _numbers(column: "pd.Series[Any]") -> Any:
    """Numbers stay as they are, and each text gets a number that is the same in every log."""
    code, values = pd.factorize(column)
    numbers = pd.to_numeric(pd.Series(values.astype(object)), errors="coerce").astype(float)
    hashes = pd.Series([zlib.crc32(str(each).encode()) % 2**24 for each in values], dtype=float)
    return np.append(numbers.fillna(hashes), np.nan)[code].clip(-1e30, 1e30)
