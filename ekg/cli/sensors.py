"""`ekg sensors`: where one more sensor would help most."""

from pathlib import Path
from typing import Annotated

import typer

from ekg.cli.app import command
from ekg.cli.connecting import Connecting
from ekg.cli.console import Format, say, show_frame
from ekg.cli.outputs import check_outputs
from ekg.cli.reading import Reading
from ekg.errors import UsageError


@command("Analyse")
def sensors(
    reading: Reading,
    connecting: Connecting,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Your log, or its repair.")
    ] = None,
    log: Annotated[
        str | None, typer.Option(metavar="NAME", help="A log in the graph, instead of a file.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option("--model", "-m", metavar="FILE", help="The stations and queues.")
    ] = None,
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Choose the best set of N sensors.")
    ] = None,
    tolerance: Annotated[
        str, typer.Option(metavar="DURATION", help="How far a logged time may be off, such as 1s.")
    ] = "0",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the table here.")
    ] = None,
    style: Annotated[Format, typer.Option("--format", help="How to print it.")] = "table",
) -> None:
    """Show where one more sensor would help most, as a scanner and as a photo-eye."""
    from ekg.analysis.sensors import FIGURES, advise_sensors
    from ekg.analysis.wording import sensor_sentences
    from ekg.durations import duration_argument
    from ekg.loaders import read_model, write_table

    if (not files) == (log is None):
        raise UsageError("give either a file or --log NAME")
    duration_argument(tolerance, "--tolerance")
    check_outputs(inputs=[files, model], tables=[output])
    system = read_model(model) if model else None
    if log is not None:
        with connecting.connect() as graph:
            events, system = graph.export(log), system or graph.model(log)
    if system is None:
        raise UsageError("give the model with --model; the sensors are tried on a simulation of it")
    if files:
        events = reading.read(files)
    advice = advise_sensors(events, system, count=count, tolerance=tolerance)
    if output:
        write_table(advice, output)
    elif style != "table":
        show_frame(advice, style)
    else:
        if len(advice):
            show_frame(advice[["activity", *FIGURES]].map(_three_digits))
            say("\nAll figures are seconds." + _ABOVE * (len(advice) > 1 and count is not None))
        say("\n".join(sensor_sentences(advice, together=count is not None)))


_ABOVE = " Each row includes the sensors above it."


def _three_digits(cell: object) -> object:
    return float(f"{cell:.3g}") if isinstance(cell, float) else cell
