"""`ekg load`, `export`, `logs` and `drop`."""

from pathlib import Path
from typing import Annotated

import typer

from ekg.cli.app import command
from ekg.cli.appending import Append, deliver_appended, log_to_append_to, refuse_with_append
from ekg.cli.connecting import Connecting
from ekg.cli.console import Format, note, say, show_frame
from ekg.cli.outputs import check_outputs
from ekg.cli.reading import FILES, Reading, default_name


@command("Graph")
def load(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=f"{FILES}; - is stdin.")],
    reading: Reading,
    connecting: Connecting,
    log: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its name in the graph, if not the file's.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option("--model", "-m", metavar="FILE", help="A model to store with it.")
    ] = None,
    entity: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="A further entity type. May be given many times."),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Put it in the place of a log of that name.")
    ] = False,
    append: Append = False,
) -> None:
    """Load a log into Neo4j as an event knowledge graph."""
    from ekg.loaders import read_model

    if append:
        refuse_with_append(replace=replace)
    name = default_name(files) if log is None else log
    given = read_model(model) if model else None
    events = reading.read(files, entity or ())
    with connecting.connect() as graph:
        if append:
            name = log_to_append_to(graph, log, files)
            deliver_appended(graph.append(events, name, given), graph, name)
            return
        written = graph.load(events, name, model=given, replace=replace)
        [row] = graph.logs().query("log == @name").to_dict("records")
        types = ", ".join(row["entity_types"]) or "none (name them with --entity)"
        what = f"{row['events']:,} events; entity types: {types}"
        say(f"Loaded {name}: {what}" if written else f"{name} is already loaded: {what}")
        if row["state"].startswith("unfinished"):
            note(f"warning: its repair was cut short; run `ekg repair --log {name}` to finish it")
        elif given and graph.model(name) != given:
            note("warning: it keeps the model of its repair; `ekg repair --model` changes that")


@command("Graph")
def export(
    connecting: Connecting,
    log: Annotated[
        str | None, typer.Option(metavar="NAME", help="The log, unless there is only one.")
    ] = None,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="Its suffix sets the format."),
    ] = Path("-"),
    original: Annotated[
        bool, typer.Option("--original", help="The log as it was loaded, without its repair.")
    ] = False,
) -> None:
    """Write a log from the graph to a file, or as CSV to standard output."""
    from ekg.loaders import write_log

    check_outputs(inputs=[], logs=[output])
    with connecting.connect() as graph:
        events = graph.export(graph.require() if log is None else log, original=original)
    write_log(events, str(output))


@command("Graph")
def logs(
    connecting: Connecting,
    style: Annotated[Format, typer.Option("--format", help="How to print the list.")] = "table",
) -> None:
    """List the logs in the graph."""
    with connecting.connect() as graph:
        listed = graph.logs()
    if style == "table":
        if listed.empty:
            return note("No logs yet. Add one with `ekg load FILE`, or try `ekg demo`.")
        listed["entity_types"] = listed["entity_types"].map(", ".join, na_action="ignore")
        listed["model"] = listed["model"].map({True: "yes", False: "no"})
    return show_frame(listed, style)


@command("Graph")
def drop(
    connecting: Connecting,
    log: Annotated[str, typer.Option(metavar="NAME", help="The log to delete.")],
) -> None:
    """Delete a log from the graph."""
    with connecting.connect() as graph:
        graph.drop(log)
    say(f"Dropped {log}")
