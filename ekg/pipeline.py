"""The steps of a repair, in order."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ekg import progress
from ekg.durations import MICROSECOND, SECOND, clock_tick
from ekg.estimate import Estimate, Learned, Routes, annotate, estimate, learn
from ekg.estimate.guesses import Guesses
from ekg.model import Model
from ekg.solver.align.counterparts import widened
from ekg.solver.bounds.proof import prove
from ekg.solver.diagnosis.conflicts import NO_RUN, Conflicts
from ekg.solver.diagnosis.verdict import Examiner, Reading
from ekg.solver.evidence import Evidence
from ekg.solver.findings import Findings
from ekg.solver.follows import bounded_by, follows
from ekg.solver.options import Options
from ekg.solver.result import Repair, Summary
from ekg.solver.schedule.plan import Plan
from ekg.solver.schedule.run import Run, find_run
from ekg.solver.table import assemble
from ekg.solver.visits import FOREVER, NONE, Windows
from ekg.table import NO_TIME, Ints, to_microseconds

# `auto` gives GLPK the logs that have at most this many events to infer.
GLPK_UP_TO = 25_000
_TIMES_FOR_A_TICK = 10_000


def solve(log: pd.DataFrame, model: Model, findings: Findings, options: Options) -> Repair:
    """Repair a log: prove windows, diagnose conflicts, estimate, find a run, write the table."""
    examiner = Examiner(log, model, findings, options.tolerance // MICROSECOND)
    with progress.task("Finding routes and orders"):
        diagnosis = examiner.diagnose(options.verdict)
        guesses = Guesses.of(diagnosis.reading, partial(examiner.read, diagnosis.verdict.best))
    evidence, conflicts = diagnosis.reading.evidence, diagnosis.reading.conflicts
    conflicts.withdraw(guesses.rows)
    if options.strict:
        diagnosis.insist()
    guesses, learned, routes, run, likely = _estimated(guesses, options)
    if len(run.colliding):
        evidence = _without_stranded(evidence, run, conflicts)
        if options.strict:
            diagnosis.insist()

    solver, rivals = _solver(evidence, options), diagnosis.verdict.rivals
    others = (examiner.read(each).evidence for each in rivals)
    windows, agreed = widened(_windows(evidence, solver, options), evidence.skeleton, others)
    plan, (log, case) = guesses.restated(run.plan), (guesses.guessed.log, guesses.guessed.case)
    shown, times = _for_chosen_routes(plan, windows), run.at(options.times)
    table, event = assemble(log, case, plan.traffic, shown, times)
    if not agreed.all():
        table.loc[np.isin(event, plan.sure_events[~agreed]), "route_certain"] = False
    annotate(table, event, run.plan, likely, routes)
    guesses.mark(table, plan, windows)
    if options.save_program:
        options.save_program(partial(_write_program, evidence, plan, event))
    found = diagnosis.conflicts()
    return Repair(
        table,
        found,
        likely.stoppages,
        _delays(table, event, likely),
        _summary(table, found, likely, solver, diagnosis.reading),
        partial(follows, table, event, run, times, plan, None if rivals else windows),
        partial(bounded_by, event, plan, evidence.proof),
        learned,
        diagnosis.causes(),
        diagnosis.verdict,
    )


def _estimated(
    guesses: Guesses, options: Options
) -> tuple[Guesses, Learned, Routes, Run, Estimate]:
    """Learn, and find the run. Guessed cases that stand in its way are given up."""
    reading, lessons = guesses.guessed, options.learn_from
    tolerance = int(reading.tolerance.min())
    learned, routes = learn(reading.log, reading.evidence, options.estimate, lessons, tolerance)
    with progress.task("Finding a run"):
        run, likely = _likely_run(reading.evidence, learned, routes, options)
    if len(run.colliding) and len(guesses.rows):
        fewer = guesses.without(run.plan.traffic.visits.case[run.colliding // 2])
        if len(fewer.rows) < len(guesses.rows):
            return _estimated(fewer, replace(options, learn_from=learned))
    return guesses, learned, routes, run, likely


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


def _for_chosen_routes(plan: Plan, proved: Windows) -> Windows:
    """Sure events keep their proved windows; those on a guessed route get what these imply."""
    if plan.traffic is plan.evidence.skeleton:
        return proved
    real = plan.evidence.skeleton.real.ravel()
    low, high = np.where(real, proved.low, -FOREVER), np.where(real, proved.high, FOREVER)
    windows, sure = plan.carried(Windows(low, high)).flat(), plan.sure_events[real]
    windows.low[sure], windows.high[sure] = low[real], high[real]
    return windows


def _write_program(evidence: Evidence, plan: Plan, event: Ints, path: str) -> None:
    from ekg.solver.bounds.program import Program

    # A variable is named after its row; the half visits that have no row come after them.
    row = len(event) + np.arange(2 * len(plan.traffic))
    row[event[event != NONE]] = np.flatnonzero(event != NONE)
    program = Program(evidence.proof.paths.arcs, evidence.proof.constants())
    program.write(path, row[plan.sure_events])


def _delays(table: pd.DataFrame, event: Ints, likely: Estimate) -> pd.DataFrame:
    delayed, placed = likely.delayed, np.flatnonzero(event != NONE)
    rows = placed[np.searchsorted(event[placed], 2 * delayed["visit"].to_numpy())]
    names = {column: table[column].array.take(rows) for column in ("pid", "event_id")}
    return pd.DataFrame({"stoppage": delayed["stoppage"].to_numpy(), **names})


def _summary(
    table: pd.DataFrame, conflicts: pd.DataFrame, likely: Estimate, solver: str, reading: Reading
) -> Summary:
    inferred = ~table["observed"].to_numpy()
    low, high = (to_microseconds(table[name])[inferred] for name in ("tmin", "tmax"))
    widths = (high - low)[(low != NO_TIME) & (high != NO_TIME)] / SECOND
    widths = widths if len(widths) else np.zeros(1)
    logged = reading.evidence.seen.logged[:_TIMES_FOR_A_TICK]
    tick = 0 if reading.tolerance.any() else clock_tick(logged[logged != NO_TIME]) // SECOND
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
        exact_tick=tick,
    )
