"""`ekg analyse`: states, bottlenecks, holds, load, throughput and waiting."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer

from ekg.cli.app import command
from ekg.cli.connecting import Connecting
from ekg.cli.console import Format, say, show_frame
from ekg.cli.outputs import check_outputs
from ekg.cli.reading import Reading
from ekg.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from ekg.model import Model

Table = Literal["stations", "queues", "load", "throughput", "states", "bottlenecks", "holds"]


@command("Analyse")
def analyse(
    reading: Reading,
    connecting: Connecting,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="A repaired or a complete log.")
    ] = None,
    log: Annotated[
        str | None, typer.Option(metavar="NAME", help="A log in the graph, instead of a file.")
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option("--model", "-m", metavar="FILE", help="The model, for its routes and times."),
    ] = None,
    table: Annotated[
        Table | None, typer.Option(help="One table.", show_default="stations and queues")
    ] = None,
    every: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION",
            help="The interval of load, throughput or states.",
            show_default="each change of load; 1min; the whole log",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the table here.")
    ] = None,
    style: Annotated[Format, typer.Option("--format", help="How to print it.")] = "table",
) -> None:
    """Show why the plant was slow: states, bottlenecks and holds; and load and throughput."""
    from ekg.loaders import read_model, write_table

    if (not files) == (log is None):
        raise UsageError("give either a file or --log NAME")
    if table is None and (output or style != "table"):
        raise UsageError(f"choose one with --table {', '.join(get_args(Table))}")
    if every and table not in ("load", "throughput", "states"):
        raise UsageError("--every goes with --table load, throughput or states")
    check_outputs(inputs=[files, model], tables=[output])
    system = read_model(model) if model else None
    if files:
        events = reading.read(files)
    else:
        with connecting.connect() as graph:
            events, system = graph.export(str(log)), system or graph.model(str(log))
    if table is None:
        _show_overview(events, system)
    elif output:
        write_table(_table(table, events, system, every), output)
    elif style == "table" and table in _READABLE:
        _READABLE[table](_table(table, events, system, every))
    else:
        show_frame(_table(table, events, system, every), style)


def _table(
    name: Table, events: "pd.DataFrame", model: "Model | None", every: str | None = None
) -> "pd.DataFrame":
    from ekg import analysis

    if name == "load":
        return analysis.queue_load(events, model, every=every)
    if name == "throughput":
        return analysis.throughput(events, model, every=every or "1min")
    if name in ("stations", "queues"):
        return (analysis.station_use if name == "stations" else analysis.queue_use)(events, model)
    if model is None:
        raise UsageError(f"--table {name} needs --model, which says who can block whom")
    if name == "states":
        return analysis.resource_states(events, model, every=every)
    if name == "holds":
        return analysis.find_holds(events, model).holds
    return analysis.bottlenecks(events, model)


def _show_overview(events: "pd.DataFrame", model: "Model | None") -> None:
    stations, queues = _table("stations", events, model), _table("queues", events, model)
    say("Stations (times in seconds)")
    show_frame(stations.round(3))
    say("\nQueues")
    show_frame(queues.round(3))


def _show_states(states: "pd.DataFrame") -> None:
    from ekg.analysis.states import STATES
    from ekg.analysis.wording import bottleneck_sentences, percent, percent_with_range

    shown = states.filter(["time", "rid"])
    for state in STATES:
        shares = states[[state, f"{state}_least", f"{state}_most"]].to_numpy()
        shown[state] = [percent_with_range(*each) for each in shares]
    shown["as bottleneck"] = (states["sole"] + states["shifting"]).map(percent)
    shown[""] = states["bottleneck"].map({True: "<- bottleneck", False: ""})
    show_frame(shown.sort_values("time", kind="stable") if "time" in shown else shown)
    say("\n" + "\n".join(bottleneck_sentences(states)))


def _show_holds(holds: "pd.DataFrame") -> None:
    if holds.empty:
        say("No holds: nothing took much longer than usual, except while it waited for room.")
        return
    shown = holds.drop(columns=["queues", "event_id"]).assign(
        could_be=holds["could_be"].map(", ".join),
        **{name: holds[name].dt.round("s") for name in ("start", "end")},
        **{name: holds[name].round(1) for name in ("excess", "delay")},
    )
    show_frame(shown.dropna(axis="columns", how="all"))
    say("\nexcess and delay are seconds. The log cannot rule out the stations in could_be.")


_READABLE = {"states": _show_states, "holds": _show_holds}
