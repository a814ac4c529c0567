"""Repairs without a database, and the start of the command."""

import functools
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import bellman_ford

import ekg
from benchmarks.all_pairs import solve_all_pairs
from benchmarks.harness import Cost, Row, airport_log, python, repeated
from ekg.layout import Layout
from ekg.solver.bounds.paths import Paths
from ekg.solver.evidence import gather
from ekg.solver.findings import find_in_table
from ekg.solver.visits import bounded

_PANDAS_ROUND_TRIP = """
import sys, pandas
times = ["tmin", "tmax", "timestamp"]
table = pandas.read_csv(sys.argv[1], parse_dates=times, date_format="ISO8601")
table.to_csv(sys.argv[2], index=False)
"""
_ALL_PAIRS_SECONDS = 300


def measure(quick: bool) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        yield from _help()
        yield from _glpk(Path(folder), quick)
        yield from _paths()
        yield from _buffers(quick)
        yield from _large(Path(folder), 100_000 if quick else 1_000_000)


def _help() -> Iterator[Row]:
    ours, bare = (
        python(*each, best_of=9).seconds
        for each in (["-m", "ekg", "--help"], ["-c", "import typer"])
    )
    yield Row("ekg --help", ours, "Python importing Typer", bare, "s", 5)


def _glpk(folder: Path, quick: bool) -> Iterator[Row]:
    bags = 100 if quick else 400
    partial, _, model = airport_log(15 * bags)
    events = ekg.repair(partial, model, solver="glpk").events
    ours = _timed(lambda: ekg.repair(partial, model, solver="glpk"))
    theirs = _timed(lambda: solve_all_pairs(events, model, _ALL_PAIRS_SECONDS))
    name = "the program for all pairs" + (", cut short" if theirs > _ALL_PAIRS_SECONDS else "")
    yield Row(f"repair with GLPK, {bags} bags", ours, name, theirs, "s", 0.01)

    outside = Path(os.environ.get("EKG_TEST_DATA", "../shared/data")) / "sorter"
    name, files = "sorter/blocked", (outside / "blocked.csv", outside / "model.yaml")
    if not outside.is_dir():
        name, files = "21,000 events", _saved(folder, 21_000)
    glpk, propagate = (
        _repair(*files, folder, "--solver", s, best_of=3) for s in ("glpk", "propagate")
    )
    yield Row(
        f"--solver glpk, {name}", glpk.seconds, "--solver propagate", propagate.seconds, "s", 5
    )


def _paths() -> Iterator[Row]:
    log, _, model = airport_log(20_000)
    proof = gather(log, Layout.of(model), find_in_table(log, model)).proof
    (before, after, lag), low, high = proof.paths.arcs, proof.network.low, proof.network.high
    logged, count = np.flatnonzero(bounded(low)), len(low)
    ends = np.append(before, np.full(len(logged), count)), np.append(after, logged)
    lengths = -np.append(lag, low[logged] - low[logged].min()).astype(float)
    graph = coo_array((lengths, ends), shape=(count + 1,) * 2).tocsr()
    ours = _timed(lambda: Paths(count, proof.paths.arcs).earliest(low, high))
    theirs = _timed(lambda: bellman_ford(graph, indices=count))
    yield Row("longest paths, 20,000 events", ours, "SciPy's Bellman-Ford", theirs, "s", 0.1)


def _buffers(quick: bool) -> Iterator[Row]:
    plants = Path(os.environ.get("EKG_TEST_DATA", "../shared/data")) / "plants"
    if plants.is_dir():
        log, model = ekg.read_log(plants / "line.csv"), ekg.read_model(plants / "line.model.yaml")
        period, few = np.ptp(log["timestamp"]) + pd.Timedelta("1min"), 1 if quick else 5
        repair = functools.partial(ekg.repair, model=model, solver="propagate", estimate="quick")
        jobs = (functools.partial(repair, repeated(log, n, period)) for n in (few, 10 * few))
        small, large = (min(_timed(job), _timed(job)) for job in jobs)
        yield Row(f"plants/line, {10 * few} times over", large, "a tenth of it", small, "s", 12)


def _large(folder: Path, events: int) -> Iterator[Row]:
    job = f"--no-db repair, {events:,} events"
    small = _repair(*_saved(folder, events), folder, best_of=3)
    pandas = python("-c", _PANDAS_ROUND_TRIP, folder / "out.csv", folder / "again.csv", best_of=2)
    yield Row(job, small.seconds, "pandas reads and writes the output", pandas.seconds, "s", 1)
    yield Row(job, small.gigabytes, "the limit", 1.5, "GB", 1)
    job = f"--no-db repair, {10 * events:,} events"
    large = _repair(*_saved(folder, 10 * events), folder)
    yield Row(job, large.seconds, "a tenth of the events", small.seconds, "s", 12)
    yield Row(job, large.gigabytes, "a tenth of the events", small.gigabytes, "GB", 10)


def _saved(folder: Path, events: int) -> tuple[Path, Path]:
    partial, _, model = airport_log(events)
    ekg.write_log(partial, folder / "log.csv")
    ekg.write_model(model, folder / "model.yaml")
    return folder / "log.csv", folder / "model.yaml"


def _repair(log: Path, model: Path, folder: Path, *flags: str, best_of: int = 1) -> Cost:
    files = log, "--model", model, "-o", folder / "out.csv"
    return python("-m", "ekg", "repair", *files, "--no-db", *flags, best_of=best_of)


def _timed(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began
