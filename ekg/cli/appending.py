"""What `ekg load` and `ekg repair` share for `--append`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ekg.cli.console import note, say
from ekg.cli.reading import default_name
from ekg.errors import UsageError

if TYPE_CHECKING:
    from ekg.graph import Graph
    from ekg.graph.appending.steps import Appended

_CONFLICTS_SHOWN = 5

Append = Annotated[
    bool, typer.Option("--append", help="Add the new events to the log that --log names.")
]


def refuse_with_append(**flags: object) -> None:
    """Raise `UsageError` if one of these flags is set."""
    for name, value in flags.items():
        if value:
            flag = name.replace("_", "-")
            raise UsageError(f"--append adds to a log in the graph, so it cannot go with --{flag}")


def log_to_append_to(graph: "Graph", log: str | None, files: list[Path]) -> str:
    """The log's name. That of the file counts only if it is there: each day's file has another."""
    if log is not None:
        return log
    names = graph.logs()["log"].tolist()
    if default_name(files) not in names:
        known = f": {', '.join(names)}" if names else ""
        raise UsageError(f"say with --log which log to append to{known}")
    return default_name(files)


def deliver_appended(
    done: "Appended",
    graph: "Graph",
    log: str,
    *,
    output: Path | None = None,
    conflicts: Path | None = None,
    stoppages: Path | None = None,
    save_model: Path | None = None,
) -> None:
    """Say what an append did, and save what was asked for. Each file is about the whole log."""
    from ekg.loaders import write_log, write_model, write_table

    if output:
        write_log(graph.export(log), output)
    for read, path in [(graph.conflicts, conflicts), (graph.stoppages, stoppages)]:
        if path:
            write_table(read(log), path)
    if save_model and (model := done.learned.model if done.learned else graph.model(log)):
        write_model(model, save_model)
    for message in done.causes.get("message", ()):
        note(f"cause: {message}")
    left = done.conflicts
    left = left[~left["explained"]] if "explained" in left else left
    for message in left["message"].head(_CONFLICTS_SHOWN):
        note(f"warning: {message}")
    piped = Path("-") in (output, conflicts, stoppages)
    (note if piped else say)(f"{done}\nThe log {log} is up to date")
