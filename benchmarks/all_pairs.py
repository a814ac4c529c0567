"""The paper's linear program, with a row for every two cases that are seen in order."""

from collections import defaultdict
from itertools import combinations

import pandas as pd
from pyomo.core import ConcreteModel, ConstraintList, Var

from ekg.model import Model
from ekg.solver.bounds.glpk import Outcome, Problem


def solve_all_pairs(events: pd.DataFrame, model: Model, seconds: float) -> Outcome:
    """`events` is a repaired table of a layout without loops; only its routes are used."""
    starts = events[events["lifecycle"] == "start"].reset_index(drop=True)
    times = (starts["timestamp"] - starts["timestamp"].min()).dt.total_seconds()
    fixed = times.where(starts["observed"]).dropna().to_dict()
    program = ConcreteModel()
    program.t = Var(
        range(len(starts)), ["min", "max"], bounds=lambda _, at, __: (fixed.get(at),) * 2
    )
    program.rows = ConstraintList()
    for before, after, least in _rows(starts, fixed, model):
        for side in ("min", "max"):
            program.rows.add(program.t[after, side] - program.t[before, side] >= least)
    for at in range(len(starts)):
        program.rows.add(program.t[at, "max"] >= program.t[at, "min"])
    with Problem(program) as problem:
        costs = (
            (variable, 1.0 if side == "min" else -1.0) for (_, side), variable in program.t.items()
        )
        return problem.minimise(costs, seconds)


def _rows(
    starts: pd.DataFrame, fixed: dict[int, float], model: Model
) -> list[tuple[int, int, float]]:
    travel = {queue.qid: queue.travel.total_seconds() for queue in model.queues}
    routes: dict[str, dict[str, int]] = defaultdict(dict)
    rows = []
    for at, (pid, rid, qid) in enumerate(starts[["pid", "rid", "qid"]].itertuples(index=False)):
        if routes[pid]:
            service = model.stations[starts["rid"][at - 1]].service.total_seconds()
            rows.append((at - 1, at, service + travel[qid]))
        routes[pid][rid] = at
    for one, other in combinations(routes.values(), 2):
        common = [rid for rid in one if rid in other]
        seen = [
            fixed[one[rid]] < fixed[other[rid]]
            for rid in common
            if {one[rid], other[rid]} <= fixed.keys()
        ]
        first, second = (one, other) if any(seen) else (other, one)
        for rid in common if seen else []:
            spacing = model.stations[rid].service + model.stations[rid].recovery
            rows.append((first[rid], second[rid], spacing.total_seconds()))
    return rows
