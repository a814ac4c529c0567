"""`ekg fit`: a model from a log."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ekg.cli.app import command
from ekg.cli.console import Format, note, show_frame
from ekg.cli.outputs import refuse_overwrite
from ekg.cli.preparing import Preparing
from ekg.cli.reading import Reading


@command("Analyse")
def fit(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A complete log, or - for stdin.")
    ],
    reading: Reading,
    preparing: Preparing,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The model.", show_default="stdout"),
    ] = None,
    layout: Annotated[
        Path | None,
        typer.Option(
            "--layout",
            "--model",
            "-m",
            metavar="FILE",
            help="A model to start from. The log may then be partial, and a table says which "
            "durations it determines.",
        ),
    ] = None,
    margin: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE|TIME",
            help="What to take off the shortest times, such as 5% or 200ms.",
            show_default="chosen for each duration",
        ),
    ] = None,
    typical: Annotated[bool, typer.Option(help="Write typical times and shares too.")] = True,
    drop_outliers: Annotated[
        bool,
        typer.Option("--drop-outliers", help="Let no stray case set a least time or lift a limit."),
    ] = False,
    style: Annotated[Format, typer.Option("--format", help="Of the table.")] = "table",
) -> None:
    """Write a model from a complete log, or see which durations a partial log determines."""
    from ekg import fitting
    from ekg.fitting.wording import setting
    from ekg.loaders import write_model

    to_file = output is not None and str(output) != "-"
    refuse_overwrite([output] if to_file else [], inputs=[files])
    result = fitting.fit(
        reading.read(files),
        layout=layout,
        margin=margin,
        typical=typical,
        drop_outliers=drop_outliers,
        **asdict(preparing),
    )
    if output or not layout:
        write_model(result.model, output or "-", comments=result.comments)
    if layout:
        if to_file or not output:
            show_frame(result.durations, style)
        determined = result.durations["determined"]
        note(f"The log determines {determined.sum():,} of the {len(determined):,} durations.")
    if to_file:
        model = result.model
        note(f"{output}: {len(model.stations):,} stations and {len(model.queues):,} queues")
        for entity, key, value, _ in result.limits.itertuples(index=False):
            if key != "share" and value is not False:
                note(f"  {entity}: {setting(key, value)}")
