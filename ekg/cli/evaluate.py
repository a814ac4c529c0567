"""`ekg evaluate`: a repaired log against the truth."""

import json
import math
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ekg.cli.app import command
from ekg.cli.console import say, show_frame
from ekg.cli.outputs import check_outputs
from ekg.cli.reading import Reading
from ekg.cli.simulate import split_names
from ekg.errors import LogError, UsageError

if TYPE_CHECKING:
    from ekg.analysis import Evaluation

ALL = "all"
METHODS = {
    "estimate": "timestamp",
    "linear": "linear interpolation",
    "middle": "middle of the window",
    "usual": "commonest route, median shares",
}


@command("Analyse")
def evaluate(
    *,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Repaired or partial; with --hide, complete."),
    ],
    model: Annotated[
        Path | None, typer.Option("--model", "-m", metavar="FILE", help="The model.")
    ] = None,
    reading: Reading,
    truth: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The complete log to compare with.")
    ] = None,
    hide: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Hide a station, an activity or 'all'. Repeatable."),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="ACTIVITY", help="Do not hide this one. Repeatable."),
    ] = None,
    tolerance: Annotated[str, typer.Option(metavar="DURATION", help="As for repair.")] = "0",
    estimate: Annotated[
        Literal["auto", "learned", "quick"] | None, typer.Option(help="As for repair.")
    ] = None,
    learn_from: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A complete log of another period.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write each found event's error."),
    ] = None,
    style: Annotated[
        Literal["table", "json"], typer.Option("--format", help="How to print the figures.")
    ] = "table",
) -> None:
    """Measure a repair against the truth, or see what a sensor is worth by hiding its events."""
    from ekg import analysis, repairing
    from ekg.loaders import read_log, write_table
    from ekg.table import is_repaired

    if bool(truth) == bool(hide or keep):
        raise UsageError(
            "give a repaired log with --truth FILE, or a complete log with --hide NAME"
        )
    if model is None and learn_from is None:
        raise UsageError("give the model with --model, or a complete log with --learn-from")
    check_outputs(inputs=[files, model, truth, learn_from], tables=[output])
    complete = reading.read(learn_from) if learn_from else None
    system = repairing.model_for(model, complete)
    settings: dict[str, Any] = {"estimate": estimate or "auto", "learn_from": complete}
    if truth:
        log = None
        with suppress(LogError):  # only a raw export needs the reading flags
            log = read_log(files)
        if log is None or not is_repaired(log):
            log = reading.read(files)
        if estimate or not is_repaired(log):
            log = repairing.repair(log, system, tolerance=tolerance, **settings).events
        result = analysis.evaluate(log, reading.read(truth), system, learn_from=complete)
    else:
        names = split_names(hide or [], system.locate)
        everything = not names or (ALL in names and not system.locate(ALL))
        result = analysis.evaluate_hiding(
            reading.read(files),
            system,
            hide=None if everything else names,
            keep=split_names(keep or [], system.locate),
            tolerance=tolerance,
            **settings,
        )
    if output:
        write_table(result.events, output)
    if str(output) != "-":
        (_show_json if style == "json" else _show)(result)


def _show(result: "Evaluation") -> None:
    say(f"Hidden events   {result.found:,} of {result.hidden:,} found")
    if result.beyond:
        say(f"Left out        {result.beyond:,} before or after all that was logged of their case")
    if result.guessed or result.spurious:
        say(
            f"Routes          {result.guessed:,} of those are on a guessed route;"
            f" {result.spurious:,} more were inferred but did not happen"
        )
    if not result.found:
        return
    if not math.isnan(result.inside):
        share = math.floor(result.inside * 10_000) / 100  # one miss must not round up to 100%
        say(f"Inside windows  {share:g}% of those on certain routes; {result.outside:,} outside")
    if not math.isnan(result.inside_likely):
        say(f"Likely interval holds {result.inside_likely:.1%} of the true times")
    if not math.isnan(result.mean_window):
        say(f"Window width    mean {result.mean_window:.3f} s, widest {result.widest_window:.3f} s")
    if not math.isnan(result.normalised_mae):
        say(f"Paper's error   MAE {result.normalised_mae:.2%}, RMSE {result.normalised_rmse:.2%}")
    say("\nError of the hidden times, in seconds")
    show_frame(result.errors.replace({"method": METHODS}).round(3))
    if len(result.loads):
        say("\nError of each queue's load, in % of its peak")
        show_frame(result.loads.round(2))


def _show_json(result: "Evaluation") -> None:
    figures = {each.name: getattr(result, each.name) for each in fields(result) if each.repr}
    figures = {name: None if math.isnan(value) else value for name, value in figures.items()}
    for name, table in [("errors", result.errors), ("loads", result.loads)]:
        figures[name] = json.loads(table.to_json(orient="records"))
    print(json.dumps(figures, indent=2))
