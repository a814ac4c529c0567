"""Repair a log in memory."""

import os
from collections.abc import Callable
from functools import partial
from typing import TypeVar, get_args

from ekg.atomic import whole_file
from ekg.durations import Duration, duration_argument
from ekg.errors import LogError, UsageError
from ekg.loaders import Source, as_event_table, read_model
from ekg.model import Model
from ekg.pipeline import solve
from ekg.solver.findings import Finder, Findings, find_in_table
from ekg.solver.options import Options, Solver, Times
from ekg.solver.result import Repair
from ekg.table import observed_part, source_of

FilePath = str | os.PathLike[str]
Choice = TypeVar("Choice", bound=str)


def repair(
    events: Source,
    model: Model | FilePath,
    *,
    solver: Solver = "auto",
    times: Times = "estimate",
    exact: bool = False,
    strict: bool = False,
    tolerance: Duration = 0,
    time_limit: Duration = 60,
    write_lp: FilePath | None = None,
    findings: Findings | Finder | None = None,
) -> Repair:
    """Infer the events that a log leaves out, and bound the time of each.

    Args:
        events: The log, as a frame or its files. Of a repair, only the observed part is used.
        model: A model, or the path of a model file.
        solver: `glpk` and `propagate` give the same windows; `auto` picks by size.
        times: Which run `timestamp` holds: the `estimate`, the `earliest` or the `latest`.
        exact: Tighten the windows to the exact answer over all orders, for small knots.
        strict: Raise `ConflictError` where the log contradicts the model, and repair nothing.
        tolerance: How far a logged time may be from the true one, either way.
        time_limit: For the search for a run, and again for `exact`.
        write_lp: Where to save the linear program.
        findings: The gaps and pairs, or what finds them in place of `find_in_table`.
    """
    options = Options(
        solver=_one_of(solver, "solver", get_args(Solver)),
        times=_one_of(times, "times", get_args(Times)),
        exact=exact,
        strict=strict,
        tolerance=duration_argument(tolerance, "tolerance"),
        time_limit=duration_argument(time_limit, "time limit"),
        save_program=None if write_lp is None else partial(_save, write_lp),
    )
    model = model if isinstance(model, Model) else read_model(model)
    log = observed_part(as_event_table(events))
    if "pid" not in log:
        raise LogError(f"{source_of(log)}: no column holds the case id; name it with --case")
    if log.empty:
        raise LogError(f"{source_of(log)}: there are no events to repair")
    if log["timestamp"].isna().all():
        raise LogError(f"{source_of(log)}: no event has a time; name their column with --time")
    if not isinstance(findings, Findings):
        findings = (findings or find_in_table)(log, model)
    return solve(log, model, findings, options)


def _one_of(value: Choice, name: str, allowed: tuple[str, ...]) -> Choice:
    if value not in allowed:
        raise UsageError(f"{name} is one of {', '.join(allowed)}, not {value!r}")
    return value


def _save(path: FilePath, write: Callable[[str], None]) -> None:
    with whole_file(path) as draft:
        write(str(draft))
