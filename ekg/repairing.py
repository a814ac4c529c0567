"""Repair a log in memory."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar, get_args

import pandas as pd

from ekg.atomic import whole_file
from ekg.durations import MICROSECOND, Duration, duration_argument
from ekg.errors import LogError, UsageError
from ekg.estimate import Learned, Twin
from ekg.estimate.lessons import solved
from ekg.layout import Layout
from ekg.loaders import Source, as_event_table, read_model
from ekg.model import Model
from ekg.pipeline import solve
from ekg.preparing import Clocks, prepare
from ekg.preparing.trips import CARRIER, carriers, has_trips
from ekg.solver.diagnosis.verdict import Verdict
from ekg.solver.findings import Finder, Findings, find_in_table
from ekg.solver.options import Effort, Options, Solver, Times
from ekg.solver.result import Repair
from ekg.table import observed_part, source_of

FilePath = str | os.PathLike[str]
Choice = TypeVar("Choice", bound=str)


def repair(
    events: Source,
    model: Model | FilePath | None = None,
    *,
    solver: Solver = "auto",
    times: Times = "estimate",
    estimate: Effort = "auto",
    learn_from: Source | Learned | None = None,
    exact: bool = False,
    strict: bool = False,
    tolerance: Duration = 0,
    time_limit: Duration = 60,
    write_lp: FilePath | None = None,
    clock: Clocks | None = None,
    reused_ids: bool = False,
    findings: Findings | Finder | None = None,
    verdict: Verdict | None = None,
) -> Repair:
    """Infer the events that a log leaves out, and bound the time of each.

    Args:
        events: The log, as a frame or its files. Of a repair, only the observed part is used.
        model: A model, or the path of a model file. Without one, it comes from `learn_from`.
        solver: `glpk` and `propagate` give the same windows; `auto` picks by size.
        times: Which run `timestamp` holds: the `estimate`, the `earliest` or the `latest`.
        estimate: `learned` fits a twin and learns from it, `quick` never learns, and `auto` learns
            where that can pay. Windows do not depend on it.
        learn_from: A complete log of the same system, or the `learned` of an earlier repair.
        exact: Tighten the windows to the exact answer over all orders, where few are open.
        strict: Raise `ConflictError` where the log contradicts the model, and repair nothing.
        tolerance: How far a logged time may be from the true one, either way.
        time_limit: For the search for a run, and again for `exact`.
        write_lp: Where to save the linear program.
        clock: How far some stations' clocks are ahead, as `{"label": "40s"}`; negative is behind.
        reused_ids: An id is a tote or pallet, and each trip of it is a case. This and `clock` hold
            for the log in `learn_from` too.
        findings: The gaps and pairs, or what finds them in place of `find_in_table`.
        verdict: That of an earlier repair, to allow for its causes and look for no others.
    """
    if learn_from is not None and not isinstance(learn_from, Learned):
        learn_from = observed_part(as_event_table(learn_from))
    options = Options(
        solver=_one_of(solver, "solver", get_args(Solver)),
        times=_one_of(times, "times", get_args(Times)),
        estimate=_one_of(estimate, "estimate", get_args(Effort)),
        learn_from=learn_from,
        verdict=verdict,
        exact=exact,
        strict=strict,
        tolerance=duration_argument(tolerance, "tolerance"),
        time_limit=duration_argument(time_limit, "time limit"),
        save_program=None if write_lp is None else partial(_save, write_lp),
    )
    model = model_for(model, learn_from, clock, reused_ids)
    log = prepare(_log_to_repair(events), model, clock, reused_ids)
    if isinstance(learn_from, pd.DataFrame) and (clock or reused_ids):
        options = replace(options, learn_from=prepare(learn_from, model, clock, reused_ids))
    if not isinstance(findings, Findings):
        findings = (findings or find_in_table)(log, model)
    result = solve(log, model, findings, options)
    if has_trips(log):
        result.events[CARRIER] = carriers(result.events["pid"])
    return result


def fit_twin(events: Source, model: Model | FilePath, *, tolerance: Duration = 0) -> Twin:
    """Fit a simulation of the model to a partial log. Distributions that the model has are kept.

    The twin's `model` has the distributions, and its `log(seed)` is one complete simulated log.
    """
    slack = duration_argument(tolerance, "tolerance") // MICROSECOND
    return Twin(solved(_log_to_repair(events), Layout.of(model_for(model, None)), slack).traffic)


def model_for(
    model: Model | FilePath | None,
    learn_from: pd.DataFrame | Learned | None,
    clock: Clocks | None = None,
    reused_ids: bool = False,
) -> Model:
    """The model that is given, or else the one that goes with `learn_from`."""
    if model is not None:
        return model if isinstance(model, Model) else read_model(model)
    if learn_from is None:
        raise UsageError("give a model, or a complete log to learn from")
    from ekg.fitting import fit

    if isinstance(learn_from, Learned):
        return learn_from.model
    return fit(learn_from, clock=clock, reused_ids=reused_ids).model


def _log_to_repair(events: Source) -> pd.DataFrame:
    log = observed_part(as_event_table(events))
    if "pid" not in log:
        raise LogError(f"{source_of(log)}: no column holds the case id; name it with --case")
    if log.empty:
        raise LogError(f"{source_of(log)}: there are no events to repair")
    if log["timestamp"].isna().all():
        raise LogError(f"{source_of(log)}: no event has a time; name their column with --time")
    return log


def _one_of(value: Choice, name: str, allowed: tuple[str, ...]) -> Choice:
    if value not in allowed:
        raise UsageError(f"{name} is one of {', '.join(allowed)}, not {value!r}")
    return value


def _save(path: FilePath, write: Callable[[str], None]) -> None:
    with whole_file(path) as draft:
        write(str(draft))
