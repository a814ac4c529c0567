"""Fit a model to a log."""

import logging
import os
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ekg.durations import Duration, clock_tick
from ekg.errors import LogError
from ekg.fitting import cautions
from ekg.fitting.deduction import Finding, Reading, deduce, without_arrival_gaps
from ekg.fitting.discovery import connect, name_stations
from ekg.fitting.margins import Margin, outliers
from ekg.fitting.results import as_model, as_table
from ekg.fitting.sightings import sightings
from ekg.fitting.spans import Key, Span, survey
from ekg.layout import Layout
from ekg.loaders import as_event_table, read_model
from ekg.model import Model
from ekg.table import observed_part, source_of

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fit:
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


def fit(
    events: pd.DataFrame,
    *,
    layout: Model | str | os.PathLike[str] | None = None,
    margin: Duration | None = None,
    typical: bool = True,
    drop_outliers: bool = False,
) -> Fit:
    """Find the layout, the least times and the typical times that a complete log shows.

    With a `layout` the log may be partial: the durations that it determines are replaced, and the
    others stay. `margin` is what to take off the shortest times: a share (0.05 or "5%") or a time
    ("200ms"). By default it is chosen for each duration.
    """
    allowance = Margin.parse(margin)
    events = observed_part(as_event_table(events))
    seen, plan = _located(events, layout)
    found, tick = survey(seen, plan), clock_tick(seen["time"].to_numpy())
    strays = [outliers(span.times["took"].to_numpy(), tick) for span in found.spans]
    readings = [
        _read(span, count, allowance, tick, drop_outliers)
        for span, count in zip(found.spans, strays, strict=True)
    ]
    findings = deduce(readings, _given(plan), _assumed(plan, seen, complete=layout is None))
    findings |= without_arrival_gaps(findings, plan)
    overtakes = _overtakes(found.spans)
    result = Fit(
        as_model(plan, findings, set(overtakes), typical),
        as_table(plan, findings, found.ambiguous),
        cautions.outlier_table(found.spans, strays, events, plan),
        _comments(events, seen, allowance, findings),
    )
    for caution in [
        *cautions.of_outliers(result.outliers, drop_outliers),
        *cautions.of_findings(findings, readings, plan),
        *cautions.of_misfits(found, overtakes, events, plan),
    ]:
        _log.warning(caution)
    return result


def _located(
    events: pd.DataFrame, layout: Model | str | os.PathLike[str] | None
) -> tuple[pd.DataFrame, Layout]:
    """The sightings, and the layout that numbers their stations."""
    if "pid" not in events:
        raise LogError(f"{source_of(events)} has no case column; name it with --case")
    if events.empty:
        raise LogError(f"{source_of(events)} has no events")
    if layout is not None:
        model = layout if isinstance(layout, Model) else read_model(layout)
        return sightings(events, model), Layout.of(model)
    named = name_stations(events)
    seen = sightings(events, named)
    model = connect(named, seen)
    renumbered = pd.Index(list(model.stations)).get_indexer(pd.Index(list(named.stations)))
    return seen.assign(station=renumbered[seen["station"]]), Layout.of(model)


def _assumed(layout: Layout, seen: pd.DataFrame, complete: bool) -> set[Key]:
    """The services to take as given: those that the layout states, or all if none can be seen."""
    instant = complete or seen["complete"].nunique() == 1
    return {
        Key("service", number)
        for number, station in enumerate(layout.model.stations.values())
        if instant or "service" in station.model_fields_set
    }


def _read(span: Span, strays: int, margin: Margin, tick: int, drop: bool) -> Reading:
    ranked = span.times["took"].to_numpy()
    floor = margin.floor(ranked[strays:], tick)
    if strays and not drop:
        shortest = max(int(ranked[0]), 0)
        least = max(shortest - (floor.shortest - floor.least), 0)
        floor = floor._replace(shortest=shortest, least=least)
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
