"""Reading a clean CSV file, against pandas reading the same file with no checks.

ekg also looks at every cell, works out what each column is, and gives each event an id.
"""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import ekg
from benchmarks.harness import Row, airport_log


def measure(quick: bool) -> Iterator[Row]:
    """The CPU time of `read_log` for a million rows."""
    _, complete, _ = airport_log(100_000 if quick else 1_000_000)
    with TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        ekg.write_log(complete[["pid", "activity", "lifecycle", "timestamp"]], path)
        ours = _least_seconds(lambda: ekg.read_log(path))
        plain = _least_seconds(
            lambda: pd.read_csv(path, parse_dates=["timestamp"], date_format="ISO8601")
        )
    yield Row(f"read_log, {len(complete):,} rows of CSV", ours, "pandas.read_csv", plain, "s", 2.5)


def _least_seconds(job: Callable[[], object]) -> float:
    seconds = []
    for _ in range(3):
        began = time.process_time()
        job()
        seconds.append(time.process_time() - began)
    return min(seconds)
