"""Solve a disjunctive model with CP-SAT of OR-Tools, which works in integers.

It runs on one thread and counts its work in steps, not seconds, so that every machine finds the
same solution.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ortools.sat.python import cp_model

from ekg.solver.disjunctive.model import FALSE, Disjunctive

# What a row or a clause costs to state, in the solver's own unit of about a second.
_WORK_A_ROW = 3e-5


class Answer(NamedTuple):
    """A solution, if one was found, and the work that it took to look."""

    times: list[int]
    decided: list[bool]
    work: float
    impossible: bool = False
    """Whether the solver has proved that there is no solution."""


def solve(problem: Disjunctive, work: float, wanted: Sequence[int] = ()) -> Answer:
    """Look for a solution in which as many `wanted` literals hold as can, for so much work."""
    stated = _WORK_A_ROW * (len(problem.rows) + len(problem.clauses) + len(problem.low))
    if (FALSE,) in problem.clauses:
        return Answer([], [], stated, impossible=True)
    model, low = cp_model.CpModel(), problem.low
    delays = [model.new_int_var(0, high - low[at], "") for at, high in enumerate(problem.high)]
    decisions = [model.new_int_var(int(at < 2), 1, "") for at in range(len(problem.hints))]
    # A negative index counts from the end, where the negations stand in reverse.
    literal = decisions + [~each for each in decisions[:0:-1]]
    for before, after, lag, when in problem.rows:
        row = model.add(delays[after] - delays[before] >= lag - low[after] + low[before])
        row.only_enforce_if([literal[each] for each in when])
    for clause in set(problem.clauses):
        model.add_bool_or([literal[each] for each in clause])
    for members, most in problem.limits:
        model.add(sum(literal[each] for each in members) <= most)
    for decision, hint in zip(decisions, problem.hints, strict=True):
        model.add_hint(decision, int(hint))
    for delay, liked, earliest in zip(delays, problem.liked, low, strict=True):
        model.add_hint(delay, liked - earliest)
    if wanted:
        model.maximize(sum(literal[each] for each in wanted))
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.max_deterministic_time = 1, work
    settings.linearization_level = settings.cp_model_probing_level = settings.symmetry_level = 0
    settings.catch_sigint_signal = False
    status = solver.solve(model)
    spent = stated + solver.response_proto.deterministic_time
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer([], [], spent, status == cp_model.INFEASIBLE)
    times = [earliest + solver.value(delay) for earliest, delay in zip(low, delays, strict=True)]
    return Answer(times, [bool(solver.value(each)) for each in decisions], spent)
