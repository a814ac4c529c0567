"""Fit a model to a log."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ekg.durations import Duration, clock_tick
from ekg.errors import LogError
from ekg.fitting import cautions
from ekg.fitting.deduction import Finding, Reading, deduce, without_arrival_gaps, without_idle_gaps
from ekg.fitting.discovery import connect
from ekg.fitting.hindrance import unhindered
from ekg.fitting.limits import find_limits
from ekg.fitting.margins import Margin, outliers
from ekg.fitting.results import as_model, as_table, limit_table
from ekg.fitting.sightings import sightings
from ekg.fitting.spans import Key, Span, survey
from ekg.fitting.wording import doubts, evidence
from ekg.layout import Layout
from ekg.loaders import ModelOrPath, Source
from ekg.model import Model
from ekg.preparing import Clocks, prepare
from ekg.preparing.stations import log_and_model
from ekg.replay.checking import broken_rules
from ekg.replay.journeys import Journeys
from ekg.table import source_of

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fit:
    """A fitted model, with the evidence for it."""

    model: Model

    durations: pd.DataFrame = field(repr=False)
    """What the log says of each duration. Times are seconds.

    Columns: `entity` (a station or a qid), `duration` (service, recovery or travel), `determined`,
    `basis`, `samples`, `at_most` (the shortest time that holds it), `least` (its value in the
    model), `typical` and `note`.
    """

    outliers: pd.DataFrame = field(repr=False)
    """Times far below all others. Columns: `what`, `pid`, `row`, `took`, `others_from`."""

    comments: tuple[str, ...] = field(repr=False)
    """How the model was made, to head its file."""

    limits: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """The servers, ovens, shared resources, capacities and shares that the log shows.

    Columns: `entity` (a station or a qid), `key`, `value` and `evidence`.
    """

    misfits: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """What `ekg.check` finds in the log under the fitted model: its columns, and `row`.

    With a layout the log may be partial, so missing steps are not listed.
    """


def fit(
    events: Source,
    *,
    layout: ModelOrPath | None = None,
    margin: Duration | None = None,
    typical: bool = True,
    drop_outliers: bool = False,
    clock: Clocks | None = None,
    reused_ids: bool = False,
) -> Fit:
    """Find the layout, the limits, and the least and typical times that a complete log shows.

    With a `layout` the log may be partial: the durations that it determines are replaced, and the
    others stay. `margin` is what to take off the shortest times: a share (0.05 or "5%") or a time
    ("200ms"). By default it is chosen for each duration. Without `typical`, the model has no
    typical times and no shares. With `drop_outliers`, a few stray cases neither set a least time
    nor lift a limit. `clock` and `reused_ids` are as for `ekg.repair`. What to know before trusting
    the model is logged as warnings.
    """
    allowance = Margin.parse(margin)
    events, stations = log_and_model(events, layout)
    events = prepare(events, None if layout is None else stations, clock, reused_ids)
    seen, plan = _located(events, stations, routed=layout is not None)
    limits = find_limits(seen, plan, drop_rare=drop_outliers, shares=typical)
    assumed = _assumed(plan, seen, complete=layout is None)
    plan = Layout.of(limits.applied(plan.model))
    found, tick = survey(seen, plan), clock_tick(seen["time"].to_numpy())
    strays = [outliers(span.times["took"].to_numpy(), tick) for span in found.spans]
    readings = [
        _read(span, count * drop_outliers, allowance, tick, limits.room_since)
        for span, count in zip(found.spans, strays, strict=True)
    ]
    findings = deduce(readings, _given(plan), assumed)
    if margin is None:
        findings |= without_idle_gaps(findings, limits.never_awaited, _given(plan))
    findings |= without_arrival_gaps(findings, plan)
    overtakes = _overtakes(found.spans)
    model = as_model(plan, findings, set(overtakes), typical)
    result = Fit(
        model,
        as_table(plan, findings, found.ambiguous),
        cautions.outlier_table(found.spans, strays, events, plan),
        (
            *_comments(events, seen, allowance, findings),
            *evidence(limits.found, plan),
            *doubts(findings, limits.never_awaited, plan),
        ),
        limit_table(plan, limits.found),
        _misfits(events, model, partial=layout is not None),
    )
    for caution in [
        *cautions.of_outliers(result.outliers, drop_outliers),
        *cautions.of_findings(findings, readings, plan),
        *cautions.of_exceptions(limits.excesses, overtakes, events, plan, drop_outliers),
        *cautions.of_misfits(result.misfits),
    ]:
        _log.warning(caution)
    return result


def _located(events: pd.DataFrame, named: Model, routed: bool) -> tuple[pd.DataFrame, Layout]:
    """The sightings, and the layout that numbers their stations."""
    if "pid" not in events:
        raise LogError(f"{source_of(events)} has no case column; name it with --case")
    if events.empty:
        raise LogError(f"{source_of(events)} has no events")
    seen, caseless = sightings(events, named, routed)
    if routed:
        return seen, Layout.of(named)
    model = connect(named, seen, caseless)
    renumbered = pd.Index(list(model.stations)).get_indexer(pd.Index(list(named.stations)))
    return seen.assign(station=renumbered[seen["station"]]), Layout.of(model)


def _misfits(events: pd.DataFrame, model: Model, partial: bool) -> pd.DataFrame:
    broken = broken_rules(events, Journeys.of(events, Layout.of(model)))
    broken = broken.assign(row=events.index[broken.index]).reset_index(drop=True)
    return broken[broken["rule"] != "missing steps"] if partial else broken


def _assumed(layout: Layout, seen: pd.DataFrame, complete: bool) -> set[Key]:
    """The services to take as given: those that the layout states, or all if none can be seen."""
    instant = complete or seen["complete"].nunique() == 1
    return {
        Key("service", number)
        for number, station in enumerate(layout.model.stations.values())
        if instant or "service" in station.model_fields_set
    }


def _read(span: Span, strays: int, margin: Margin, tick: int, room: "pd.Series[int]") -> Reading:
    times = span.times.iloc[strays:]
    floor = margin.floor(times["took"].to_numpy(), tick)
    if margin == Margin() and span.keys[0].name != "recovery":
        free = unhindered(times, room, tick)
        if free is not None:
            least = min(margin.floor(free, tick).least, floor.least) if len(free) else 0
            floor = floor.lowered_to(least)
    return Reading(span, floor)


def _given(layout: Layout) -> dict[Key, int]:
    given = {}
    for station in range(len(layout.stations)):
        given[Key("service", station)] = int(layout.service[station])
        given[Key("recovery", station)] = int(layout.recovery[station])
    return given | {Key("travel", queue): int(time) for queue, time in enumerate(layout.travel)}


def _overtakes(spans: list[Span]) -> dict[int, pd.DataFrame]:
    """For each queue on which it happened, the rides that overtook another."""
    overtakes = {}
    for span in spans:
        if len(queues := [key.number for key in span.keys if key.name == "travel"]) == 1:
            rides = span.times.sort_values(["from_time", "time"])
            if (passing := rides["time"] < rides["time"].cummax()).any():
                overtakes[queues[0]] = rides[passing]
    return overtakes


def _comments(
    events: pd.DataFrame, seen: pd.DataFrame, margin: Margin, findings: dict[Key, Finding]
) -> tuple[str, ...]:
    source = Path(source_of(events)).name
    comments = [
        f"Fitted to {source}: {len(seen):,} events of {seen['case'].nunique():,} cases.",
        "Durations are seconds. A least time is the shortest seen, less a margin.",
        f"Margin: {margin}.",
    ]
    if any(finding.basis == "measured" and finding.partners for finding in findings.values()):
        comments.append("Where a service was not seen, travel and recovery include the rest of it.")
    return tuple(comments)
