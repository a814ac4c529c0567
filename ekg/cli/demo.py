"""`ekg demo`."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

import typer

from ekg.atomic import whole_file
from ekg.cli.app import command
from ekg.cli.connecting import Connecting
from ekg.cli.console import say
from ekg.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from ekg.model import Model
    from ekg.solver.result import Repair

_FILES = ("model.yaml", "log.csv", "truth.csv", "repaired.csv", "report.html")
_KINDS = {"sorter": "A sorter", "line": "A production line"}


class _Demo(NamedTuple):
    example: str
    folder: Path
    log: str | None
    """Its name in the graph, or None to leave Neo4j out."""


@command("Repair")
def demo(
    connecting: Connecting,
    only: Annotated[
        Literal["sorter", "line"] | None, typer.Argument(help="Show only this plant.")
    ] = None,
    folder: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="For its files; the line's go in line/."
        ),
    ] = Path("ekg-demo"),
    log: Annotated[
        str, typer.Option(metavar="NAME", help="Its name in the graph; the line's ends in -line.")
    ] = "demo",
    replace: Annotated[
        bool, typer.Option("--replace", help="Put it in the place of another log of that name.")
    ] = False,
    no_db: Annotated[bool, typer.Option("--no-db", help="Leave Neo4j out.")] = False,
) -> None:
    """Repair the logs of a simulated sorter and a production line, and show why each was slow."""
    both = [
        _Demo("sorter", folder, None if no_db else log),
        _Demo("line", folder / "line", None if no_db else f"{log}-line"),
    ]
    demos = [each for each in both if only in (None, each.example)]
    for each in demos:
        _claim(each)
    steps = [step for each in demos for step in _show(each, connecting, replace)]
    say(f"Open {' and '.join(str(each.folder / 'report.html') for each in demos)} in a browser.")
    say("Then try:\n")
    for step in steps + [["db", "status"]] * (not no_db):
        say(f"  ekg {subprocess.list2cmdline(step) if os.name == 'nt' else shlex.join(step)}")


def _claim(demo: _Demo) -> None:
    """Put the model in the folder, unless it holds files that are not an earlier demo's."""
    from ekg.examples import example_text

    folder, text = demo.folder, example_text(demo.example).encode()
    model = folder / "model.yaml"
    ours = model.is_file() and model.read_bytes() == text
    if not ours and any((folder / name).exists() for name in _FILES):
        raise UsageError(f"{folder} has files that the demo would replace; choose another with -o")
    folder.mkdir(parents=True, exist_ok=True)
    with whole_file(model) as draft:
        draft.write_bytes(text)


def _show(demo: _Demo, connecting: Connecting, replace: bool) -> list[list[str]]:
    """Simulate, repair and report on one plant. Returns the commands to try next."""
    from ekg import repair, report, write_log
    from ekg.analysis.sensors import rank_scanners
    from ekg.examples import demo_simulation, line_simulation

    model, run = demo_simulation() if demo.example == "sorter" else line_simulation()
    write_log(run.partial, demo.folder / "log.csv")
    write_log(run.complete, demo.folder / "truth.csv")
    logged = f"logged {len(run.partial):,} of its {len(run.complete):,} events"
    say(f"{_KINDS[demo.example]} {logged}. Repaired:\n")
    if demo.log is None:
        result = repair(run.partial, model)
    else:
        with connecting.connect() as graph:
            graph.load(run.partial, demo.log, model=model, replace=replace)
            result = graph.repair(demo.log, model)
    write_log(result.events, demo.folder / "repaired.csv")
    say(f"{result.summary}\n")
    advice = rank_scanners(result.events, result.learned.model if result.learned else model)
    report(result, demo.folder / "report.html", model=model, truth=run.complete, sensors=advice)
    say("\n".join(_findings(result, model, advice)) + "\n")
    return _next_steps(demo, str(result.events["pid"].iat[0]))


def _findings(result: "Repair", model: "Model", advice: "pd.DataFrame") -> list[str]:
    from ekg.analysis import find_holds, resource_states, wording

    costliest = find_holds(result.events, model).holds.head(1).to_dict("records")
    return [
        *wording.bottleneck_sentences(resource_states(result.events, model)),
        *map(wording.hold_sentence, costliest),
        *wording.sensor_sentences(advice),
    ]


def _next_steps(demo: _Demo, pid: str) -> list[list[str]]:
    model, log, truth, repaired, _ = (str(demo.folder / name) for name in _FILES)
    if demo.example == "line":
        return [
            ["analyse", repaired, "--model", model, "--table", "states"],
            ["analyse", repaired, "--model", model, "--table", "holds"],
            ["sensors", log, "--model", model],
        ]
    steps = [
        ["evaluate", repaired, "--truth", truth, "--model", model],
        ["check", repaired, "--model", model],
    ]
    if demo.log is not None:
        steps += [
            ["query", "trace", "--log", demo.log, "--param", f"pid={pid}"],
            ["query", "stoppages", "--log", demo.log],
        ]
    return steps
