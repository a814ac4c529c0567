"""Outside logs, repeated: a repair beside the cost of copying its result, and ten times as much."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

from benchmarks.harness import Cost, Row, python
from benchmarks.repeated import DATA, write_repeated

_COPY = "import sys, pyarrow.csv as csv; csv.write_csv(csv.read_csv(sys.argv[1]), sys.argv[2])"
# The first repair compiles the fast loops.
_WARM_UP = "--no-db", "--estimate", "quick", "-o"


def measure(quick: bool) -> Iterator[Row]:
    if not DATA.is_dir():
        print("size: the outside logs are absent; set EKG_TEST_DATA", file=sys.stderr)
        return
    with TemporaryDirectory() as folder:
        for name in ("sorter/blocked", "plants/line"):
            yield from one_process(Path(folder), name, 100_000 if quick else 1_000_000)
        yield from on_dask(Path(folder), "plants/line", 500_000 if quick else 5_000_000)


def one_process(folder: Path, name: str, events: int) -> Iterator[Row]:
    log, output = folder / "log.csv", folder / "out.csv"
    command = ["-m", "ekg", "repair", log, "-m", write_repeated(name, events, log), "--no-db"]
    for estimate, rounds, target in [("quick", 7, 1.5), ("auto", 3, float("inf"))]:
        repairing = *command, "-o", output, "--estimate", estimate
        copying = "-c", _COPY, output, folder / "again.csv"
        # In turns, as a machine's speed drifts. The median leaves out the run that compiles.
        timed = [[python(*each).seconds for each in (repairing, copying)] for _ in range(rounds)]
        ours, copy = map(median, zip(*timed, strict=True))
        job = f"{name}, {events:,} events, `--estimate {estimate}`"
        yield Row(job, ours, "pyarrow copies the output", copy, "s", target)


def on_dask(folder: Path, name: str, events: int) -> Iterator[Row]:
    log, costs = folder / "log.parquet", []
    flags = "--no-db", "--dask", "local", "--estimate", "quick", "-o", folder / "out"
    python(
        "-m",
        "ekg",
        "repair",
        log,
        "-m",
        write_repeated(name, 0, log),
        *_WARM_UP,
        folder / "out.csv",
    )
    for size in (events, 10 * events):
        costs.append(together("repair", log, "-m", write_repeated(name, size, log), *flags))
    job, (small, large) = f"`--dask local`, {name}, {10 * events:,} events", costs
    yield Row(job, large.seconds, "a tenth of the events", small.seconds, "s", 12)
    yield Row(job, large.gigabytes, "a tenth of the events", small.gigabytes, "GB", 1.25)


def together(*arguments: object) -> Cost:
    """The wall time of an ekg command, and the peak of the memory of all its processes."""
    command, began, peak = [sys.executable, "-m", "ekg", *map(str, arguments)], time.monotonic(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.monotonic() - began, peak / 1e9)
