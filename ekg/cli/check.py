"""`ekg check`: whether a log fits a model."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ekg.cli.app import command
from ekg.cli.console import Format, note, say, show_frame
from ekg.cli.outputs import check_outputs
from ekg.cli.preparing import Preparing
from ekg.cli.reading import Reading

if TYPE_CHECKING:
    import pandas as pd

MISSING, CASELESS = "missing steps", "case"
MISSING_SHOWN = 3


@command("Repair")
def check(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A complete or a repaired log.")
    ],
    model: Annotated[Path, typer.Option("--model", "-m", metavar="FILE", help="The model.")],
    reading: Reading,
    preparing: Preparing,
    tolerance: Annotated[
        str, typer.Option(metavar="DURATION", help="How far each time may be off, either way.")
    ] = "0",
    times: Annotated[
        Literal["timestamp", "tmin", "tmax"],
        typer.Option(help="The column of a repaired log to replay."),
    ] = "timestamp",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write all broken rules here."),
    ] = None,
    style: Annotated[Format, typer.Option("--format", help="How to print them.")] = "table",
    limit: Annotated[
        int, typer.Option(metavar="N", min=0, help="The most rows of a table; 0 for all.")
    ] = 50,
) -> None:
    """Replay a log on a model, and list the rules that it breaks. Exits with 1 if it breaks any."""
    from ekg.loaders import read_model, write_table
    from ekg.replay.checking import checked

    check_outputs(inputs=[files, model], tables=[output])
    system = read_model(model)
    events, broken = checked(reading.read(files), system, tolerance, times, **asdict(preparing))
    if output:
        write_table(broken, output)
    elif style != "table":
        show_frame(broken, style)
    elif len(broken):
        _show_some(broken, limit)
    for_program = style != "table" or str(output) == "-"
    (note if for_program else say)(_verdict(files, events, broken))
    raise typer.Exit(1 if len(broken) else 0)


def _show_some(broken: "pd.DataFrame", limit: int) -> None:
    """Missing steps, of which a partial log is full, must not crowd out the contradictions."""
    shown = broken
    if 0 < limit < len(broken):
        missing = broken["rule"].isin([MISSING, CASELESS])
        shown = broken[~missing | (missing.cumsum() <= MISSING_SHOWN)].head(limit)
    show_frame(shown[["pid", "rule", "entity", "time", "amount", "message"]])
    if len(shown) < len(broken):
        say(f"... and {len(broken) - len(shown):,} more; see all with --limit 0 or -o FILE")
    say("")


def _verdict(files: list[Path], events: "pd.DataFrame", broken: "pd.DataFrame") -> str:
    cases = events["pid"].nunique()
    name = "the log" if len(files) > 1 or str(files[0]) == "-" else files[0]
    if broken.empty:
        return f"{name} fits the model: {len(events):,} events of {cases:,} cases replay"
    counts = broken["rule"].value_counts()
    tally = ", ".join(f"{rule} {count:,}" for rule, count in counts.items())
    where = f"{broken['pid'].nunique():,} of {cases:,} cases"
    if set(counts.index) == {CASELESS}:
        return (
            f"{name} has {len(broken):,} events with no case, so it does not replay.\n"
            "The other events break no rule. `ekg repair` gives each the case that fits best."
        )
    if set(counts.index) <= {MISSING, CASELESS}:
        return (
            f"{name} is a partial log: steps are missing in {where}, so it does not replay.\n"
            "The events that it has break no other rule. `ekg repair` infers the missing ones."
        )
    verdict = f"{name} does not fit the model in {where}. Broken rules: {tally}."
    return verdict + ("\n`ekg repair` infers missing steps." if MISSING in counts else "")
