"""`ekg repair`."""

from contextlib import nullcontext
from dataclasses import asdict, dataclass
from dataclasses import replace as changed
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ekg.cli.app import command
from ekg.cli.appending import Append, deliver_appended, log_to_append_to, refuse_with_append
from ekg.cli.connecting import Connecting
from ekg.cli.console import note, say
from ekg.cli.outputs import check_outputs, refuse_overwrite
from ekg.cli.preparing import Preparing
from ekg.cli.reading import FILES, Reading, default_name
from ekg.cli.slicing import Slicing
from ekg.errors import ConflictError, UsageError

if TYPE_CHECKING:
    from ekg.slices.result import SlicedRepair
    from ekg.solver.result import Repair

_CONFLICTS_SHOWN = 5


def _solving(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Solving")


def _file(text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="FILE", help=text)


@dataclass(frozen=True)
class Solving:
    """The flags that are arguments of `ekg.repair`."""

    solver: Annotated[
        Literal["auto", "glpk", "propagate"], _solving("All give the same windows.")
    ] = "auto"
    times: Annotated[
        Literal["estimate", "earliest", "latest"], _solving("Which run timestamp holds.")
    ] = "estimate"
    estimate: Annotated[
        Literal["auto", "learned", "quick"], _solving("auto learns where it pays; quick never.")
    ] = "auto"
    learn_from: Annotated[
        Path | None, _solving("A complete log of the same system.", metavar="FILE")
    ] = None
    exact: Annotated[bool, _solving("Tighten windows over all orders.", "--exact")] = False
    strict: Annotated[bool, _solving("Exit 1 if the log contradicts the model.", "--strict")] = (
        False
    )
    tolerance: Annotated[
        str, _solving("How far a logged time may be off, such as 1s.", metavar="DURATION")
    ] = "0"
    time_limit: Annotated[
        str, _solving("For finding a run, and again for --exact.", metavar="DURATION")
    ] = "60s"
    write_lp: Annotated[Path | None, _solving("Save the linear program.", metavar="FILE")] = None


@dataclass(frozen=True)
class Outputs:
    """The files that a repair writes."""

    output: Annotated[
        Path | None, _file("The repaired log; - is standard output.", "--output", "-o")
    ] = None
    conflicts: Annotated[Path | None, _file("Save the contradictions.")] = None
    stoppages: Annotated[Path | None, _file("Save the belt stoppages.")] = None
    save_model: Annotated[
        Path | None, _file("Save the model, as mended and with what was fitted.")
    ] = None


@command("Repair")
def repair(
    *,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help=f"{FILES}. None, to repair one that is loaded."),
    ] = None,
    model: Annotated[Path | None, _file("The stations and queues.", "--model", "-m")] = None,
    log: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its name in the graph, if not the file's.")
    ] = None,
    outputs: Outputs,
    no_db: Annotated[bool, typer.Option("--no-db", help="File to file, with no Neo4j.")] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Put it in the place of another log of that name.")
    ] = False,
    append: Append = False,
    solving: Solving,
    preparing: Preparing,
    slicing: Slicing,
    reading: Reading,
    connecting: Connecting,
) -> None:
    """Infer the events that a log leaves out, and bound the time of each."""
    if append:
        refuse_with_append(no_db=no_db, replace=replace, dask=bool(slicing.dask))
    if not files and (no_db or append or log is None):
        raise UsageError(
            "give a log file" + ("" if no_db or append else ", or --log NAME for a loaded one")
        )
    if files and not append and model is None and solving.learn_from is None:
        raise UsageError("give the model with --model, or a complete log with --learn-from")
    on_dask = {key: value for key, value in asdict(slicing).items() if value is not None}
    if on_dask and not (files and slicing.dask):
        raise UsageError("--dask needs a log file, and --slice-size and --work-folder need --dask")
    if no_db and outputs.output is None:
        outputs = changed(outputs, output=Path("-"))
    tables = [outputs.conflicts, outputs.stoppages]
    inputs = [files, model, solving.learn_from]
    refuse_overwrite([solving.write_lp, outputs.save_model], [*inputs, outputs.output, *tables])
    check_outputs(inputs=inputs, logs=[] if on_dask else [outputs.output], tables=tables)

    from ekg.durations import duration_argument

    duration_argument(solving.tolerance, "--tolerance")
    duration_argument(solving.time_limit, "--time-limit")

    from ekg import repairing
    from ekg.loaders import read_model, write_table
    from ekg.preparing.clocks import clock_errors

    layout = read_model(model) if model else None
    if layout is not None:  # before a long load
        clock_errors(preparing.clock or [], layout)
    events = reading.read(files) if files and not on_dask else None
    complete = reading.read(solving.learn_from) if solving.learn_from else None
    if files and not append:
        layout = repairing.model_for(layout, complete, **asdict(preparing))
    settings: dict[str, Any] = asdict(solving) | asdict(preparing) | {"learn_from": complete}
    name = log if log is not None else default_name(files or Path())
    if files and on_dask:
        from ekg.slices.api import repair_in_slices

        settings |= on_dask | {"reading": asdict(reading), "conflicts": outputs.conflicts}
        with nullcontext() if no_db else connecting.connect() as into:
            settings |= {"graph": into, "log": name, "replace": replace}
            sliced = repair_in_slices(files, layout, outputs.output, **settings)
        _conclude(sliced, outputs, None if no_db else name)
        return
    try:
        if no_db and events is not None and layout is not None:
            result = repairing.repair(events, layout, **settings)
        else:
            with connecting.connect() as graph:
                if append and files and events is not None:
                    name = log_to_append_to(graph, log, files)
                    done = graph.append(events, name, layout, repair=True, **settings)
                    deliver_appended(done, graph, name, **asdict(outputs))
                    return
                if events is not None:
                    graph.load(events, name, model=layout, replace=replace)
                result = graph.repair(name, layout, **settings)
    except ConflictError as error:
        if outputs.conflicts and error.conflicts is not None:
            write_table(error.conflicts, outputs.conflicts)
        raise
    _deliver(result, outputs, None if no_db else name)


def _deliver(result: "Repair", outputs: Outputs, log: str | None) -> None:
    from ekg.loaders import write_log, write_table

    if outputs.output:
        write_log(result.events, outputs.output)
    if outputs.conflicts:
        write_table(result.conflicts, outputs.conflicts)
    _conclude(result, outputs, log)


def _conclude(result: "Repair | SlicedRepair", outputs: Outputs, log: str | None) -> None:
    from ekg.loaders import write_model, write_table

    if outputs.stoppages:
        write_table(result.stoppages, outputs.stoppages)
    if outputs.save_model and result.learned:
        write_model(result.learned.model, outputs.save_model)
    _warn_of_conflicts(result, outputs.conflicts)
    piped = Path("-") in asdict(outputs).values()
    places = [f"the graph, as log {log}"] if log is not None else []
    places += [str(outputs.output)] if outputs.output not in (None, Path("-")) else []
    written = f"\nWritten to {' and to '.join(places)}" if places else ""
    (note if piped else say)(f"{result.summary}{written}")


def _warn_of_conflicts(result: "Repair | SlicedRepair", saved_in: Path | None) -> None:
    conflicts, explained = result.conflicts, 0
    for message in result.causes.get("message", ()):
        note(f"cause: {message}")
    if "explained" in conflicts:
        explained, conflicts = conflicts["explained"].sum(), conflicts[~conflicts["explained"]]
    if explained:
        note(
            f"warning: this accounts for {explained:,} conflicts, and the windows allow for it;"
            " --save-model FILE saves the mended model"
        )
    messages = conflicts["message"]
    for message in messages.head(_CONFLICTS_SHOWN):
        note(f"warning: {message}")
    if (more := result.summary.conflicts - explained - _CONFLICTS_SHOWN) > 0:
        where = f"see {saved_in}" if saved_in else "--conflicts FILE saves them all"
        note(f"warning: and {more:,} more conflicts; {where}")
