"""A disjunctive model as a mixed-integer Pyomo model, for GLPK."""

from collections.abc import Iterable
from typing import Any

from pyomo.core import Binary, ConcreteModel, ConstraintList, Var

from ekg.durations import SECOND
from ekg.solver.disjunctive.model import TRUE, Disjunctive


def mixed_integer(problem: Disjunctive) -> Any:
    """`delay` has the seconds by which each time is later than it could be; `decision` the rest."""
    low, high, model = problem.low, problem.high, ConcreteModel()
    model.delay = Var(range(len(low)), bounds=lambda _, at: (0, (high[at] - low[at]) / SECOND))
    model.decision = Var(range(len(problem.hints)), domain=Binary)
    model.rows = ConstraintList()

    def holding(literals: Iterable[int]) -> Any:
        return sum(model.decision[at] if at > 0 else 1 - model.decision[-at] for at in literals)

    for before, after, lag, when in problem.rows:
        lacking = (lag - low[after] + high[before]) / SECOND
        gap = model.delay[after] - model.delay[before] + lacking * holding(-at for at in when)
        model.rows.add(gap >= (lag - low[after] + low[before]) / SECOND)
    for clause in {(TRUE,), *problem.clauses}:
        model.rows.add(holding(clause) >= 1)
    for members, most in problem.limits:
        model.rows.add(holding(members) <= most)
    return model
