"""The report as one HTML file, with its data, scripts and plotting library inside."""

from base64 import b64encode
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from bokeh.resources import Resources
from jinja2 import Environment, PackageLoader, StrictUndefined

from ekg.analysis import queue_load
from ekg.analysis.states import STATES
from ekg.analysis.wording import bottleneck_sentences, percent, percent_with_range, sensor_sentences
from ekg.reporting import palette
from ekg.reporting.findings import Hold
from ekg.reporting.maps import Map
from ekg.reporting.order import next_at_station, next_in_queue
from ekg.reporting.packing import pack_integers, pack_seconds
from ekg.reporting.plots import page_plots
from ekg.reporting.run import Run
from ekg.reporting.subject import Subject
from ekg.reporting.words import counted, spell

MOST_LISTED = 1000
SENSORS_LISTED = 4


def render_page(subject: Subject) -> str:
    """The HTML of the page."""
    templates = Environment(
        loader=PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(spell=spell, counted=counted, percent=percent)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    start_plots, plots = page_plots(*map(subject.clock.milliseconds, subject.span))
    return templates.get_template("page.html").render(
        subject=subject,
        network=subject.network,
        clock=subject.clock,
        palette=palette,
        summary=_summary(subject.run),
        worst=sorted(enumerate(subject.stops), key=lambda each: -each[1].lost)[:MOST_LISTED],
        conflicts=_conflicts(subject),
        **_findings(subject),
        layout=Map.of(subject.network),
        segments=_records(subject.network.segments),
        data=_data(subject),
        scripts=_scripts(),
        bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").render_js(),
        start_plots=start_plots,
        plots=plots,
    )


def _findings(subject: Subject) -> dict[str, Any]:
    found, sensors = subject.findings, subject.sensors
    return {
        "bottleneck": found and bottleneck_sentences(found.states),
        "states": found and _records(found.states),
        "state_names": STATES,
        "with_range": percent_with_range,
        "holds": _holds(subject),
        "sensors": [] if sensors is None else _records(sensors.head(SENSORS_LISTED)),
        "next_sensor": sensors is not None and sensor_sentences(sensors),
    }


def _holds(subject: Subject) -> list[Hold]:
    return subject.findings.holds[:MOST_LISTED] if subject.findings else []


def _summary(run: Run) -> dict[str, Any]:
    widths = (run.high - run.low)[~run.observed]
    bounded = widths[np.isfinite(widths)]
    judged = ~run.observed & run.certain & np.isfinite(run.truth)
    return {
        "cases": len(run.names.cases),
        "observed": int(run.observed.sum()),
        "inferred": len(widths),
        "guessed": int((~run.certain).sum()),
        "likely": bool(np.isfinite(run.likely_low).any()),
        "unbounded": len(widths) - len(bounded),
        "mean_window": bounded.mean() if len(bounded) else None,
        "widest_window": bounded.max(initial=0),
        "judged": int(judged.sum()),
        "outside": int(((run.truth < run.low) | (run.truth > run.high))[judged].sum()),
        "error": pd.Series(np.abs(run.time - run.truth)[judged]).mean(),
    }


def _conflicts(subject: Subject) -> list[dict[Any, Any]]:
    if subject.conflicts is None:
        return []
    listed = subject.conflicts.head(MOST_LISTED)
    case = pd.Index(subject.run.names.cases, dtype="str").get_indexer(pd.Index(listed["pid"]))
    return _records(listed.assign(case=case, time=subject.clock.seconds(listed["time"])))


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _data(subject: Subject) -> dict[str, Any]:
    """What assets/log.js reads. Times outside the packed tables are in milliseconds."""
    network, wall = subject.network, subject.clock.milliseconds
    labels = [*map(network.label, range(len(network.queues))), *network.stations]
    return {
        "origin": wall(0),
        "span": [wall(each) for each in subject.span],
        "opening": [wall(each) for each in subject.opening()],
        "names": vars(subject.run.names),
        "segments": _records(network.segments.assign(name=labels)),
        "routes": [asdict(route) for route in subject.routes],
        "stops": [
            {
                **vars(stop),
                "segments": stop.queues,
                "start": wall(stop.start),
                "end": wall(stop.end),
            }
            for stop in subject.stops
        ],
        "holds": [
            {**vars(hold), "start": wall(hold.start), "end": wall(hold.end)}
            for hold in _holds(subject)
        ],
        "events": _events(subject.run),
        "passes": {"integers": _packed(network.passes), "seconds": {}},
        "loads": _loads(subject),
    }


def _events(run: Run) -> dict[str, dict[str, str]]:
    kept = ("case", "activity", "station", "queue", "complete", "observed", "certain")
    columns = {name: getattr(run, name) for name in kept}
    columns |= {"nextAtStation": next_at_station(run), "nextInQueue": next_in_queue(run)}
    columns |= {
        "caseCertain": run.case_certain,
        "percent": np.nan_to_num(100 * run.chance, nan=-1).round(),
    }
    times = {"low": run.low, "high": run.high, "truth": run.truth}
    times |= {"likelyLow": run.likely_low, "likelyHigh": run.likely_high}
    offsets = {name: pack_seconds(each - np.nan_to_num(run.time)) for name, each in times.items()}
    return {"integers": _packed(columns), "seconds": {"time": pack_seconds(run.time), **offsets}}


def _loads(subject: Subject) -> dict[str, dict[str, str]]:
    loads = queue_load(subject.events, subject.model, every=None)
    queue = pd.Index(subject.network.queues, dtype="str").get_indexer(pd.Index(loads["qid"]))
    loads = loads.assign(queue=queue).sort_values(["queue", "time"])
    return {
        "integers": _packed(loads[["queue", "load", "least", "most"]]),
        "seconds": {"time": pack_seconds(subject.clock.seconds(loads["time"]))},
    }


def _packed(columns: pd.DataFrame | dict[str, Any]) -> dict[str, str]:
    return {str(name): pack_integers(values) for name, values in columns.items()}


def _scripts() -> dict[str, str]:
    """An import map, by which the scripts import one another with no file beside the page."""
    return {
        script.name: f"data:text/javascript;base64,{b64encode(script.read_bytes()).decode()}"
        for script in sorted((files(__package__) / "assets").iterdir(), key=str)
        if script.name.endswith(".js")
    }
