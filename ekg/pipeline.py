"""The steps of a repair, in order."""

from functools import partial

import numpy as np
import pandas as pd

from ekg import progress
from ekg.durations import MICROSECOND, SECOND
from ekg.errors import ConflictError
from ekg.estimate import Estimate, Learned, Routes, annotate, estimate, learn
from ekg.layout import Layout
from ekg.model import Model
from ekg.solver.align.sightings import number_cases
from ekg.solver.bounds.proof import prove
from ekg.solver.diagnosis.conflicts import NO_RUN, Conflicts
from ekg.solver.evidence import Evidence, gather
from ekg.solver.findings import Findings
from ekg.solver.follows import bounded_by, follows
from ekg.solver.options import Options
from ekg.solver.result import Repair, Summary
from ekg.solver.schedule.plan import Plan
from ekg.solver.schedule.run import Run, find_run
from ekg.solver.table import assemble
from ekg.solver.visits import NONE, Windows
from ekg.table import NO_TIME, Ints, to_microseconds

# `auto` gives GLPK the logs that have at most this many events to infer.
GLPK_UP_TO = 25_000


def solve(log: pd.DataFrame, model: Model, findings: Findings, options: Options) -> Repair:
    """Repair a log: align it, prove windows, estimate, find a run, and write the table."""
    layout, tolerance = Layout.of(model), options.tolerance // MICROSECOND
    conflicts, case = Conflicts(log, layout, tolerance), number_cases(log)
    with progress.task("Finding routes and orders"):
        evidence = gather(log, layout, findings, tolerance, conflicts)
    _insist(log, conflicts, options)
    learned, routes = learn(log, evidence, options.estimate, options.learn_from, tolerance)
    with progress.task("Finding a run"):
        run, likely = _likely_run(evidence, learned, routes, options)
    if len(run.colliding):
        evidence = _without_stranded(evidence, run, conflicts)
        _insist(log, conflicts, options)
    solver = _solver(evidence, options)
    windows = _windows(evidence, solver, options)
    shown = _for_chosen_routes(run, windows)
    times = run.at(options.times)
    table, event = assemble(log, case, run.plan.traffic, shown, times)
    annotate(table, event, run.plan, likely, routes)
    if options.save_program:
        options.save_program(partial(_write_program, evidence, run, event))
    found = conflicts.table()
    return Repair(
        table,
        found,
        likely.stoppages,
        _delays(table, event, likely),
        _summary(table, found, likely, solver),
        partial(follows, table, event, run, times, windows),
        partial(bounded_by, event, run.plan, evidence.proof),
        learned,
    )


def _likely_run(
    evidence: Evidence, learned: Learned, routes: Routes, options: Options
) -> tuple[Run, Estimate]:
    """The run nearest to the estimate. The search may change routes, and then estimates anew."""
    estimates: list[Estimate] = []

    def wished(plan: Plan) -> Ints:
        estimates[:] = [estimate(plan.traffic.visits, plan.windows, plan.traffic.layout, learned)]
        return estimates[0].times

    run = find_run(Plan.of(evidence, routes.choices), wished, options.time_limit.total_seconds())
    return run, estimates[0]


def _insist(log: pd.DataFrame, conflicts: Conflicts, options: Options) -> None:
    if options.strict and len(conflicts.rows):
        raise ConflictError(conflicts.listed("the log contradicts the model"), conflicts.table())


def _without_stranded(evidence: Evidence, run: Run, conflicts: Conflicts) -> Evidence:
    """A case with no run may be wrong in a way that no order shows, so it must narrow no window."""
    seen, traffic = evidence.seen, run.plan.traffic
    cases = np.unique(traffic.visits.case[run.colliding // 2])
    conflicts.no_run(seen.row[np.searchsorted(seen.case, cases)], run.out_of_time)
    skeleton = evidence.skeleton.without(np.isin(evidence.skeleton.visits.case, cases))
    return Evidence(seen, evidence.router, skeleton, prove(skeleton.network, skeleton.uses))


def _solver(evidence: Evidence, options: Options) -> str:
    if options.solver != "auto":
        return options.solver
    unlogged = evidence.skeleton.real & (evidence.skeleton.visits.logged == NO_TIME)
    return "glpk" if unlogged.sum() <= GLPK_UP_TO else "propagate"


def _windows(evidence: Evidence, solver: str, options: Options) -> Windows:
    proof = evidence.proof
    windows = proof.windows
    if solver == "glpk":
        from ekg.solver.bounds.program import Program

        windows = Program(proof.paths.arcs, proof.constants()).solve()
    if options.exact:
        from ekg.solver.bounds.exact import tighten

        seconds = options.time_limit.total_seconds()
        windows = tighten(proof.network, evidence.skeleton.layout, windows, seconds)
    return windows


def _for_chosen_routes(run: Run, proved: Windows) -> Windows:
    """Sure events keep their proved windows; those on a guessed route get what these imply."""
    if run.plan.traffic is run.plan.evidence.skeleton:
        return proved
    windows = run.plan.carried(proved).flat()
    windows.low[run.plan.sure_events], windows.high[run.plan.sure_events] = proved.low, proved.high
    return windows


def _write_program(evidence: Evidence, run: Run, event: Ints, path: str) -> None:
    from ekg.solver.bounds.program import Program

    # A variable is named after its row; the half visits that have no row come after them.
    row = len(event) + np.arange(len(run.times))
    row[event[event != NONE]] = np.flatnonzero(event != NONE)
    Program(evidence.proof.paths.arcs, evidence.proof.constants()).write(
        path, row[run.plan.sure_events]
    )


def _delays(table: pd.DataFrame, event: Ints, likely: Estimate) -> pd.DataFrame:
    delayed, placed = likely.delayed, np.flatnonzero(event != NONE)
    rows = placed[np.searchsorted(event[placed], 2 * delayed["visit"].to_numpy())]
    names = {column: table[column].array.take(rows) for column in ("pid", "event_id")}
    return pd.DataFrame({"stoppage": delayed["stoppage"].to_numpy(), **names})


def _summary(
    table: pd.DataFrame, conflicts: pd.DataFrame, likely: Estimate, solver: str
) -> Summary:
    inferred = ~table["observed"].to_numpy()
    low, high = (to_microseconds(table[name])[inferred] for name in ("tmin", "tmax"))
    widths = (high - low)[(low != NO_TIME) & (high != NO_TIME)] / SECOND
    widths = widths if len(widths) else np.zeros(1)
    return Summary(
        cases=table["pid"].nunique(),
        observed=int((~inferred).sum()),
        inferred=int(inferred.sum()),
        route_uncertain=int((~table["route_certain"]).sum()),
        mean_window=float(widths.mean()),
        median_window=float(np.median(widths)),
        widest_window=float(widths.max()),
        conflicts=len(conflicts),
        stoppages=len(likely.stoppages),
        solver=solver,
        cases_without_run=tuple(conflicts["pid"][conflicts["rule"] == NO_RUN]),
    )
