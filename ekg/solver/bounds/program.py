"""The windows as a linear program: a Pyomo model of a network's arcs, solved by GLPK.

The least solution is `tmin`, and the greatest `tmax`. Three reductions need no answer. A logged
time is a constant. Each variable is the distance from a logged time of its case, since GLPK
misjudges numbers as large as epoch times. And the program is solved in blocks, each after those
from which an arc leads into it, whose results are then constants too.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Var
from scipy.sparse import coo_array, csgraph

from ekg import progress
from ekg.durations import SECOND
from ekg.errors import SolverError
from ekg.solver.bounds.glpk import Problem
from ekg.solver.bounds.paths import Paths
from ekg.solver.network import Arcs, components
from ekg.solver.visits import FOREVER, Windows, bounded
from ekg.table import Flags, Ints, from_microseconds

# The simplex method takes time in the square of a block's size, and Pyomo some for each block.
_BLOCK = 200
# From this many variables on, a second process gains more than it takes to start.
_PARALLEL_FROM = 20_000


class Program:
    """`given` has what is known of each point by itself; `arcs` tie the points together."""

    def __init__(self, arcs: Arcs, given: Windows) -> None:
        self._arcs, self._given = arcs, given

    def solve(self) -> Windows:
        """The least and the greatest solution, checked in integers."""
        low, high = self._given.low, self._given.high
        sides = (self._arcs, low, high), (self._arcs.mirrored(), -high, -low)
        with progress.task("Solving with GLPK"):
            if np.count_nonzero(low < high) >= _PARALLEL_FROM:
                from joblib import Parallel, delayed

                earliest, latest = Parallel(2)(delayed(_least)(*side) for side in sides)
            else:
                earliest, latest = (_least(*side) for side in sides)
        return Windows(earliest, -latest)

    def write(self, path: str, names: Ints) -> None:
        """Save the whole program in CPLEX LP format. `names` has a number for each point."""
        import pyomo.environ as pyo

        low, high, arcs = self._given.low, self._given.high, self._arcs
        arcs = arcs.take((low < high)[arcs.before] | (low < high)[arcs.after])
        points = np.union1d(np.append(arcs.before, arcs.after), [0])
        start = low[bounded(low)].min()
        model = ConcreteModel(
            f"seconds since {from_microseconds(np.array([start]))[0].isoformat()}"
        )
        model.tmin, model.tmax, terms = pyo.Block(), pyo.Block(), []
        floor = np.where(bounded(low), (low - start) / SECOND, -np.inf)[points]
        ceiling = np.where(bounded(high), (high - start) / SECOND, np.inf)[points]
        before, after = np.searchsorted(points, [arcs.before, arcs.after])
        rows = before, after, arcs.lag / SECOND
        for block, sign, reached in (
            (model.tmin, -1, _reached(arcs, low)),
            (model.tmax, 1, _reached(arcs.mirrored(), high)),
        ):
            times = _declare(block, names[points].tolist(), floor, ceiling, *rows)
            terms += [sign * times[at] for at in np.flatnonzero(reached[points])]
        model.width = pyo.Objective(expr=pyo.quicksum(terms), sense=pyo.maximize)
        model.write(path, format="lp", io_options={"symbolic_solver_labels": True})


def _least(arcs: Arcs, low: Ints, high: Ints) -> Ints:
    """The least times from `low` up that keep the arcs; -FOREVER where nothing bounds one."""
    reached = _reached(arcs, low)
    arcs, free, times = arcs.take(reached[arcs.before]), reached & (low < high), low.copy()
    logged = np.maximum.accumulate(
        np.where(bounded(low), np.arange(len(low)), bounded(low).argmax())
    )
    origin, local = low[logged], np.empty(len(low), np.int64)
    for points, (before, after, lag), inside in _blocks(arcs, free):
        np.maximum.at(times, after[~inside], (times[before] + lag)[~inside])
        before, after, lag = before[inside], after[inside], lag[inside]
        local[points] = range(len(points))
        floor = np.where(bounded(times[points]), times[points] - origin[points], -np.inf)
        rows = local[before], local[after], lag - origin[after] + origin[before]
        model = ConcreteModel()
        delays = _declare(model, range(len(points)), floor, np.full(len(points), np.inf), *rows)
        with Problem(model) as problem:
            if (outcome := problem.minimise((each, 1.0) for each in delays)) != "solved":
                raise SolverError(f"GLPK calls a block {outcome}; use --solver propagate")
            times[points] = origin[points] + np.rint(problem.values(delays)).astype(np.int64)
    floor = low.copy()
    np.maximum.at(floor, arcs.after, times[arcs.before] + arcs.lag)
    if not ((floor == times) & (times <= high)).all():
        raise SolverError("GLPK's answer fails the check in integers; use --solver propagate")
    return np.where(reached, times, -FOREVER)


def _reached(arcs: Arcs, bound: Ints) -> Flags:
    """Whether arcs lead to each point from one that has a bound. The others have no optimum."""
    count, sources = len(bound), np.flatnonzero(bounded(bound))
    ends = np.append(arcs.before, np.full(len(sources), count)), np.append(arcs.after, sources)
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(count + 1, count + 1))
    reached = np.zeros(count + 1, bool)
    reached[csgraph.breadth_first_order(graph.tocsr(), count, return_predecessors=False)] = True
    return reached[:-1]


def _blocks(arcs: Arcs, free: Flags) -> Iterator[tuple[Ints, Arcs, Flags]]:
    """Some free points, the arcs that lead to them, and whether each begins among them too."""
    arcs = arcs.take(free[arcs.after])
    inner = arcs.take(free[arcs.before])
    knit = components(len(free), inner.before, inner.after, "strong")
    between = Arcs(knit[inner.before], knit[inner.after], np.ones_like(inner.lag))
    rank = Paths(len(free), between.take(between.before != between.after)).position[knit]
    points = np.flatnonzero(free)[np.argsort(rank[free], kind="stable")]
    block = np.full(len(free), -1)
    block[points] = np.searchsorted(rank[points], rank[points]) // _BLOCK
    arcs = arcs.take(np.argsort(block[arcs.after], kind="stable"))
    numbers = np.unique(block[points])[1:]
    point_cuts, arc_cuts = (np.searchsorted(block[at], numbers) for at in (points, arcs.after))
    for members, rows in zip(
        np.split(points, point_cuts), np.split(np.arange(len(arcs.lag)), arc_cuts), strict=True
    ):
        if len(members):
            yield members, arcs.take(rows), block[arcs.before[rows]] == block[members[0]]


def _declare(
    block: Any, names: Any, low: Any, high: Any, before: Ints, after: Ints, lag: Any
) -> list[Any]:
    """Put variables `t` and rows `t[after] - t[before] >= lag` on a Pyomo block."""
    bounds = dict(zip(names, zip(low.tolist(), high.tolist(), strict=True), strict=True))
    block.t = Var(names, bounds=bounds)
    times = list(block.t.values())
    rows = zip(before.tolist(), after.tolist(), lag.tolist(), strict=True)
    relations = [times[later] - times[earlier] >= least for earlier, later, least in rows]
    block.rows = Constraint(range(len(relations)), rule=lambda _, row: relations[row])
    return times
