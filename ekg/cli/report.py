"""`ekg report`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ekg.cli.app import command
from ekg.cli.connecting import Connecting
from ekg.cli.console import note
from ekg.cli.outputs import refuse_overwrite
from ekg.cli.reading import Reading
from ekg.errors import UsageError


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


@command("Analyse")
def report(
    reading: Reading,
    connecting: Connecting,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="A repaired log.")
    ] = None,
    log: Annotated[str | None, _flag("--log", "NAME", "A repaired log in the graph.")] = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="OUT", help="A page (.html) or a picture (.png, .svg, .pdf)."
        ),
    ] = Path("report.html"),
    model: Annotated[
        Path | None,
        typer.Option("--model", "-m", metavar="FILE", help="The model, which the findings need."),
    ] = None,
    tolerance: Annotated[
        str, _flag("--tolerance", "DURATION", "With --model: the tolerance of the repair.")
    ] = "0",
    stoppages: Annotated[
        Path | None, _flag("--stoppages", "FILE", "The stoppages that `ekg repair` wrote.")
    ] = None,
    conflicts: Annotated[
        Path | None, _flag("--conflicts", "FILE", "The conflicts that `ekg repair` wrote.")
    ] = None,
    truth: Annotated[Path | None, _flag("--truth", "FILE", "A complete log to overlay.")] = None,
    route: Annotated[
        list[str] | None,
        _flag("--route", "STATION", "Show the route through this station. Repeat it for more."),
    ] = None,
    start: Annotated[
        str | None,
        _flag("--from", "TIME", "Begin at a date and time, at 09:30, or 10min into the log."),
    ] = None,
    end: Annotated[str | None, _flag("--to", "TIME", "End at this time.")] = None,
    title: Annotated[str | None, _flag("--title", "TEXT", "In place of the log's name.")] = None,
    no_sensors: Annotated[
        bool, typer.Option("--no-sensors", help="Leave out the next sensor, which takes longest.")
    ] = False,
) -> None:
    """Draw a repaired log: a page to explore offline, or a picture of its performance spectrum."""
    from ekg import reporting
    from ekg.loaders import read_log, read_table
    from ekg.reporting.writing import check_destination

    if (not files) == (log is None):
        raise UsageError("give either a repaired file or --log NAME")
    check_destination(output)
    refuse_overwrite([output], [files, model, stoppages, conflicts, truth])
    known: dict[str, Any] = {
        "model": model,
        "stoppages": stoppages and read_table(stoppages),
        "conflicts": conflicts and read_table(conflicts),
    }
    if log is None:
        events = read_log(files or [])
    else:
        with connecting.connect() as graph:
            events = graph.export(log)
            events.attrs["source"] = log
            stored = {
                "model": graph.model,
                "stoppages": graph.stoppages,
                "conflicts": graph.conflicts,
            }
            known |= {name: fetch(log) for name, fetch in stored.items() if known[name] is None}
            known["causes"] = graph.causes(log)
    reporting.report(
        events,
        output,
        truth=None if truth is None else reading.read(truth),
        route=route or (),
        start=start,
        end=end,
        title=log if title is None else title,
        timezone=reading.timezone,
        tolerance=tolerance,
        sensors=not no_sensors,
        **known,
    )
    note(f"Wrote {output}")
