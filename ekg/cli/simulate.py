"""`ekg simulate`: a partial log and its truth, made from a model."""

import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ekg.atomic import whole_file
from ekg.cli.app import command
from ekg.cli.console import note
from ekg.cli.outputs import check_outputs
from ekg.errors import UsageError

if TYPE_CHECKING:
    from ekg.model import Model
    from ekg.simulation import Breakdown, Stoppage

_STOP = re.compile(r"(.+)\s+at\s+(.+?)\s+for\s+(.+?)(?:\s+every\s+(.+))?")
_BREAKDOWN = re.compile(r"(.+)\s+for\s+(.+?)\s+every\s+(.+)")
_MODEL_HELP = "A model file, or the example checkin, line or sorter."


def _flag(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="The run", **more)


@command("Analyse")
def simulate(
    model: Annotated[
        str, typer.Option("--model", "-m", metavar="FILE", help=_MODEL_HELP)
    ] = "sorter",
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The partial log.")
    ] = Path("simulated.csv"),
    truth: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The complete log.", show_default="beside the output"),
    ] = None,
    stoppages: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The stoppages.", show_default="beside the output"),
    ] = None,
    cases: Annotated[int, _flag("--cases", "N", "How many cases.", min=1)] = 200,
    seed: Annotated[int, _flag("--seed", "N", "The same seed gives the same run.")] = 0,
    rate: Annotated[
        list[str] | None,
        _flag("--rate", "[STATION=]N", "Cases a minute, in all or at one entry. Repeatable."),
    ] = None,
    exits: Annotated[
        list[str] | None,
        _flag("--exit", "STATION=N", "Where cases leave, with its share. Repeatable."),
    ] = None,
    sensors: Annotated[
        list[str] | None,
        _flag("--sensor", "ACTIVITY", "Log this as well as each case's ends. Repeatable."),
    ] = None,
    stops: Annotated[
        list[str] | None,
        _flag("--stop", "TEXT", "Such as 'a:b,b:c at 5min for 30s every 10min'. Repeatable."),
    ] = None,
    breakdowns: Annotated[
        list[str] | None,
        _flag(
            "--breakdown", "TEXT", "Such as 'paint for 2min every 30min', on average. Repeatable."
        ),
    ] = None,
    extra_service: Annotated[
        float, _flag("--extra-service", "SHARE", "Mean random time on top of a service.")
    ] = 0.1,
    extra_travel: Annotated[
        float, _flag("--extra-travel", "SHARE", "Mean random time on top of a travel.")
    ] = 0.02,
    start: Annotated[
        str, _flag("--start", "TIME", "When the first case arrives.")
    ] = "2026-01-05T08:00Z",
) -> None:
    """Simulate a model: write a partial log, and the complete one as its truth."""
    from ekg import simulation
    from ekg.examples import EXAMPLES, example_model, example_text
    from ekg.loaders import read_model, write_log, write_table

    is_example = model in EXAMPLES and not Path(model).is_file()
    system = example_model(model) if is_example else read_model(model)
    truth = truth or _beside(output, "truth")
    stoppages = stoppages or (_beside(output, "stoppages", ".csv") if stops else None)
    example = _beside(output, "model", ".yaml") if is_example else None
    check_outputs(inputs=[Path(model), example], logs=[output, truth], tables=[stoppages])
    if example and example.is_file() and example.read_bytes() != example_text(model).encode():
        raise UsageError(f"{example} holds another model; pass it as --model, or choose another -o")
    run = simulation.simulate(
        system,
        cases=cases,
        seed=seed,
        rate=_rate(rate),
        exits=_by_station(exits, "--exit") if exits else None,
        sensors=split_names(sensors or [], system.locate),
        extra_service=extra_service,
        extra_travel=extra_travel,
        stoppages=[_stoppage(text, system) for text in stops or []],
        breakdowns=[_breakdown(text) for text in breakdowns or []],
        start=start,
    )
    write_log(run.partial, output)
    note(f"{output}: {len(run.partial):,} logged events of {cases:,} cases")
    if truth:
        write_log(run.complete, truth)
        note(f"{truth}: all {len(run.complete):,} events")
    if stoppages:
        write_table(run.stoppages, stoppages)
        note(f"{stoppages}: the stoppages, {len(run.stoppages):,} in all")
    if example:
        with whole_file(example) as draft:
            draft.write_bytes(example_text(model).encode())
        note(f"{example}: the model")
    if truth and str(output) != "-":
        _suggest(str(output), str(truth), str(example or model))


def split_names(given: list[str], is_known: Callable[[str], object]) -> list[str]:
    """Names from a repeated flag. A comma separates two, unless it is part of a known name."""
    return [
        name
        for text in given
        for name in ([text] if is_known(text) else map(str.strip, text.split(",")))
    ]


def _beside(output: Path, kind: str, suffix: str | None = None) -> Path | None:
    if str(output) == "-" or output.is_char_device() or output.is_fifo():
        return None
    stem = Path(output.name.removesuffix(".gz")).stem
    return output.parent / f"{stem}.{kind}{suffix or output.name.removeprefix(stem)}"


def _rate(given: list[str] | None) -> float | dict[str, float] | None:
    if given and len(given) == 1 and "=" not in given[0]:
        return _number(given[0], "--rate")
    return _by_station(given, "--rate") if given else None


def _by_station(given: list[str], flag: str) -> dict[str, float]:
    pairs = [text.rpartition("=") for text in given]
    for station, _, number in pairs:
        if not station:
            raise UsageError(f"{flag} {number}: write STATION=NUMBER")
    return {station: _number(number, flag) for station, _, number in pairs}


def _number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise UsageError(f"{flag}: {text!r} is not a number") from None


def _stoppage(text: str, model: "Model") -> "Stoppage":
    from ekg.simulation import Stoppage

    match = _STOP.fullmatch(text.strip())
    if match is None:
        raise UsageError(f"--stop {text!r}: write 'QUEUE,QUEUE at 5min for 30s [every 10min]'")
    qids = {queue.qid for queue in model.queues}
    queues = split_names([match[1].strip()], lambda name: name in qids)
    return Stoppage(queues, start=match[2], duration=match[3], every=match[4])


def _breakdown(text: str) -> "Breakdown":
    from ekg.simulation import Breakdown

    match = _BREAKDOWN.fullmatch(text.strip())
    if match is None:
        raise UsageError(f"--breakdown {text!r}: write 'STATION for 2min every 30min'")
    return Breakdown(match[1].strip(), duration=match[2], every=match[3])


def _suggest(log: str, truth: str, model: str) -> None:
    repair = ["repair", log, "--model", model, "--no-db", "-o", "repaired.csv"]
    evaluate = ["evaluate", "repaired.csv", "--truth", truth, "--model", model]
    note(f"\nNext:\n  ekg {shlex.join(repair)}\n  ekg {shlex.join(evaluate)}")
