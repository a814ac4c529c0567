"""The windows as a linear program: built from the proved orders, solved in blocks, checked."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ekg import progress
from ekg.durations import SECOND
from ekg.errors import SolverError
from ekg.solver.align.traffic import Traffic
from ekg.solver.components import components
from ekg.solver.differences import Differences, declare, extremes
from ekg.solver.orders import Proof
from ekg.solver.propagation import own_windows
from ekg.solver.visits import FOREVER, Windows, bounded
from ekg.table import Flags, Ints, from_microseconds

# Blocks are independent; small ones share a model until it has about this many variables.
_BATCH = 400
# From this many variables on, a second process gains more than it takes to start.
_PARALLEL_FROM = 40_000


class _Rows(NamedTuple):
    before: Ints
    after: Ints
    least: Ints
    exact: Flags

    def take(self, which: Ints | Flags) -> "_Rows":
        return _Rows(self.before[which], self.after[which], self.least[which], self.exact[which])


class Program:
    """One variable for each event that its own case does not fix, within its own case's window."""

    def __init__(self, traffic: Traffic, proof: Proof) -> None:
        own = own_windows(traffic)
        self._low, self._high = own.low.reshape(-1), own.high.reshape(-1)
        self._wanted = bounded(np.array([proof.windows.low, proof.windows.high])).reshape(2, -1)
        self._all_rows = rows = _rows(traffic, proof)
        implied = self._low[rows.after] - self._high[rows.before] >= rows.least
        low, high = proof.windows.low.reshape(-1), proof.windows.high.reshape(-1)
        implied |= low[rows.after] - high[rows.before] > rows.least
        self._rows = rows.take(~implied)

    def solve(self) -> Windows:
        times = np.array([self._low, self._high])
        batches = list(self._batches())
        origin = self._origins()
        tasks = ((self._system(*batch, origin), self._wanted[:, batch[0]]) for batch in batches)
        size = sum(len(events) for events, _ in batches)
        answers = (extremes(*task) for task in tasks)
        if size >= _PARALLEL_FROM:
            from joblib import Parallel, delayed

            answers = Parallel(-1, return_as="generator")(
                delayed(extremes)(*task) for task in tasks
            )
        with progress.task("Solving with GLPK", size) as advance:
            for (events, _), answer in zip(batches, answers, strict=True):
                found = answer + origin[events]
                times[:, events] = np.where(self._wanted[:, events], found, times[:, events])
                advance(len(events))
        self._check(times[0], times[1])
        return Windows(times[0].reshape(-1, 2), times[1].reshape(-1, 2))

    def write(self, path: str, names: Ints) -> None:
        """Save the whole program in CPLEX LP format. `names` has a number for each event."""
        import pyomo.environ as pyo

        rows = self._rows
        events = np.union1d(
            np.union1d(rows.before, rows.after), np.flatnonzero(self._low < self._high)
        )
        events = events if len(events) else np.zeros(1, np.int64)
        start = self._origins().min()
        system = self._system(events, rows, np.full(len(self._low), start), SECOND)
        model = pyo.ConcreteModel(
            f"seconds since {from_microseconds(np.array([start]))[0].isoformat()}"
        )
        model.tmin, model.tmax = pyo.Block(), pyo.Block()
        sides = [declare(side, system, names[events].tolist()) for side in (model.tmin, model.tmax)]
        terms = (
            sign * side[at]
            for sign, side, wanted in zip((-1, 1), sides, self._wanted, strict=True)
            for at in np.flatnonzero(wanted[events])
        )
        model.width = pyo.Objective(expr=pyo.quicksum(terms), sense=pyo.maximize)
        model.write(path, format="lp", io_options={"symbolic_solver_labels": True})

    def _origins(self) -> Ints:
        """A time close to each event. GLPK sees only the distance from it, a small number."""
        return np.where(bounded(self._low), self._low, self._high)

    def _batches(self) -> Iterator[tuple[Ints, _Rows]]:
        """Events and their rows. An event that is fixed joins no blocks, but stands in each."""
        rows, free = self._rows, self._low < self._high
        joins = free[rows.before] & free[rows.after]
        block = components(len(free), rows.before[joins], rows.after[joins])
        block = block[np.where(free[rows.after], rows.after, rows.before)]
        order = np.argsort(block, kind="stable")
        starts = np.flatnonzero(np.diff(block[order], prepend=-1))
        cuts = starts[np.flatnonzero(np.diff(starts // _BATCH)) + 1]
        for members in np.split(order, cuts) if len(order) else []:
            batch = rows.take(members)
            yield np.union1d(batch.before, batch.after), batch

    def _system(self, events: Ints, rows: _Rows, origin: Ints, unit: int = 1) -> Differences:
        low, high = self._low[events], self._high[events]
        return Differences(
            np.where(bounded(low), (low - origin[events]) / unit, -np.inf),
            np.where(bounded(high), (high - origin[events]) / unit, np.inf),
            np.searchsorted(events, rows.before),
            np.searchsorted(events, rows.after),
            (rows.least - origin[rows.after] + origin[rows.before]) / unit,
            rows.exact,
        )

    def _check(self, low: Ints, high: Ints) -> None:
        """In integers: each bound is exactly what its case and its tightest row make it."""
        before, after, least, _ = self._all_rows
        floor, ceiling = self._low.copy(), self._high.copy()
        np.maximum.at(floor, after, np.where(bounded(low[before]), low[before] + least, -FOREVER))
        np.minimum.at(ceiling, before, np.where(bounded(high[after]), high[after] - least, FOREVER))
        if not ((floor == low) & (ceiling == high) & (low <= high)).all():
            raise SolverError("GLPK's answer fails the check in integers; use --solver propagate")


def _rows(traffic: Traffic, proof: Proof) -> _Rows:
    visits, orders = traffic.visits, proof.orders
    every, later = np.arange(len(traffic)), np.flatnonzero(traffic.follows)
    before = np.concatenate([2 * every, 2 * later - 1, 2 * orders.first + 1])
    return _Rows(
        before,
        np.concatenate([2 * every + 1, 2 * later, 2 * orders.second]),
        np.concatenate([visits.service, visits.travel[later], traffic.recovery[orders.second]]),
        np.append(traffic.rigid, np.zeros(len(before) - len(every), bool)),
    )
