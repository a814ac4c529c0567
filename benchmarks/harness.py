"""What the benchmarks share: a row of results, logs of any size, and a measured command."""

import subprocess
import sys
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ekg.examples import example_model
from ekg.model import Model
from ekg.simulation import Simulation, Stoppage, simulate

_EVENTS_A_BAG = 15
_BAGS_A_SHIFT = 4_000


class Row(NamedTuple):
    job: str
    ours: float
    baseline_name: str
    baseline: float
    unit: str
    at_most: float
    """The target is ours / baseline <= at_most."""


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def airport_log(events_out: int, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame, Model]:
    """A partial log of the example sorter, its complete log of about this size, and the model.

    The main belt stops for 25 s every 5 minutes. Large logs repeat one simulated shift.
    """
    bags = max(round(events_out / _EVENTS_A_BAG), 1)
    shifts = -(-bags // _BAGS_A_SHIFT)
    shift = _shift(bags // shifts, seed)
    length = shift.complete["timestamp"].max() - shift.complete["timestamp"].min()
    period = (length + pd.Timedelta("1min")).ceil("s").as_unit("us")
    partial, complete = (repeated(log, shifts, period) for log in (shift.partial, shift.complete))
    return partial, complete, example_model("sorter")


@cache
def _shift(bags: int, seed: int) -> Simulation:
    main_belt = ["merge1:merge2", "merge2:merge3", "merge3:scanner"]
    stop = Stoppage(main_belt, start="4min", duration="25s", every="5min")
    model = example_model("sorter")
    return simulate(model, cases=bags, seed=seed, rate=18, sensors=["scanner"], stoppages=[stop])


def repeated(log: pd.DataFrame, times: int, period: pd.Timedelta) -> pd.DataFrame:
    """A log so many times over, each copy one period later and with ids of its own."""
    copies = [
        log.assign(
            event_id=f"{copy}-" + log["event_id"],
            pid=f"{copy}-" + log["pid"],
            timestamp=log["timestamp"] + copy * period,
        )
        for copy in np.arange(times)
    ]
    return pd.concat(copies, ignore_index=True)


# A child's peak memory starts from its parent's, so a small go-between starts the command.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def python(*arguments: object, best_of: int = 1) -> Cost:
    """The wall time and peak memory of a Python process."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    runs = [subprocess.check_output(command, text=True).split() for _ in range(best_of)]
    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    return min(Cost(float(seconds), int(peak) * bytes_a_unit / 1e9) for seconds, peak in runs)
