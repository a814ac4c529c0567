"""Write a report."""

import os
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

import pandas as pd

from ekg.analysis import true_times
from ekg.analysis.sensors import rank_scanners
from ekg.atomic import check_writable, whole_file
from ekg.durations import Duration
from ekg.errors import LogError, UsageError
from ekg.loaders import as_event_table, read_model
from ekg.model import Model
from ekg.progress import task
from ekg.reporting.clock import Clock, Moment
from ekg.reporting.cutting import cases_within, check_repaired, span_of
from ekg.reporting.findings import Findings, assumptions
from ekg.reporting.network import Network
from ekg.reporting.recovering import repaired_again, stoppages_without_model
from ekg.reporting.results import as_conflicts, as_stoppages
from ekg.reporting.routes import routes_of
from ekg.reporting.run import Run
from ekg.reporting.stops import stops_in
from ekg.reporting.subject import Subject
from ekg.solver.result import Repair
from ekg.table import source_of

PAGES = ("html", "htm")
PICTURES = ("png", "svg", "pdf")


def report(
    repaired: Repair | pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    model: Model | str | os.PathLike[str] | None = None,
    conflicts: pd.DataFrame | None = None,
    stoppages: pd.DataFrame | None = None,
    causes: pd.DataFrame | None = None,
    truth: pd.DataFrame | None = None,
    route: Sequence[str] = (),
    start: Moment | None = None,
    end: Moment | None = None,
    title: str | None = None,
    timezone: str | tzinfo | None = None,
    tolerance: Duration = 0,
    sensors: pd.DataFrame | bool = True,
) -> None:
    """Write a page (.html) or a picture of the performance spectrum (.png, .svg, .pdf).

    A `Repair` brings its conflicts, causes and stoppages. For a table they can be given, or else
    are found again: with the `model` and `tolerance` of its repair, or the stoppages alone without.
    `truth` is a complete log to overlay. `route` names stations to pass, in turn. `start` and `end`
    cut the report to a span; each is a date and time, a time of day, or a time since the log began.

    With the `model`, a page opens with the findings. The best next sensor is the slowest of them:
    `sensors` can be a table that `advise_sensors` gave, or False to leave it out.
    """
    kind = check_destination(path)
    result = repaired if isinstance(repaired, Repair) else None
    events = as_event_table(repaired.events if isinstance(repaired, Repair) else repaired)
    model = model if model is None or isinstance(model, Model) else read_model(model)
    check_repaired(events, model)
    clock = Clock.starting(events["timestamp"].min(), timezone)
    span = span_of(events, clock, start, end)
    if result is None and model is not None and (conflicts is None or stoppages is None):
        result = repaired_again(events, model, tolerance)
    if result is not None:
        conflicts = result.conflicts if conflicts is None else conflicts
        stoppages = result.stoppages if stoppages is None else stoppages
        causes = result.causes if causes is None else causes
        if model is not None and result.learned and len(result.causes):
            model = result.learned.model  # the times fit only the mended model
    stoppages = stoppages_without_model(events) if stoppages is None else stoppages
    with task("Drawing the report"):
        whole, events = events, cases_within(events, clock, span)
        true = None if truth is None else true_times(events, truth, model)
        run = Run.of(events, clock, model, true)
        network = Network.of(run, model)
        stops = stops_in(as_stoppages(stoppages), network, clock, span)
        routes = routes_of(network, stops, [route] if isinstance(route, str) else route)
        if not routes:
            raise LogError(f"no case in {source_of(events)} takes a step, so none can be drawn")
        findings = None
        if model is not None and kind in PAGES:
            findings = Findings.of(whole, model, network, clock, span)
            if sensors is True:
                sensors = rank_scanners(events, model, tolerance)
        subject = Subject(
            title=Path(events.attrs.get("source", "Repaired log")).name if title is None else title,
            events=events,
            model=model,
            clock=clock,
            run=run,
            network=network,
            routes=routes,
            stops=stops,
            conflicts=None if conflicts is None else as_conflicts(conflicts),
            findings=findings,
            sensors=sensors if isinstance(sensors, pd.DataFrame) and len(sensors) else None,
            causes=[] if causes is None else list(causes.get("message", [])),
            assumptions=assumptions(whole),
            span=span,
            span_chosen=start is not None or end is not None,
        )
        _write(subject, path, kind)


def check_destination(path: str | os.PathLike[str]) -> str:
    """The kind of report that a file's name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in PAGES + PICTURES:
        raise UsageError(f"cannot tell what {path} should be; end it in .html, .png, .svg or .pdf")
    check_writable(Path(path))
    return kind


def _write(subject: Subject, path: str | os.PathLike[str], kind: str) -> None:
    # Either plotting library takes a while to import, and only one is needed.
    with whole_file(path) as draft:
        if kind in PAGES:
            from ekg.reporting.page import render_page

            draft.write_text(render_page(subject), encoding="utf-8")
        else:
            from ekg.reporting.still import draw_still

            draw_still(subject, draft, kind)
