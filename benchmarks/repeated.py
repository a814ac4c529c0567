"""Outside logs, repeated to any size and written a part at a time."""

import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

import ekg
from ekg.loaders.parquet import to_arrow
from ekg.loaders.writing import write_parts

DATA = Path(os.environ.get("EKG_TEST_DATA", "../shared/data"))
MODELS = {
    "sorter/blocked": "sorter/model.yaml",
    "sorter/loop": "sorter/loop.model.yaml",
    "plants/line": "plants/line.model.yaml",
}
_COPIES_A_PART = 50


def write_repeated(name: str, events_out: int, path: Path, data: Path = DATA) -> Path:
    """Write a log whose repair has about so many events. Gives the path of its model."""
    log = ekg.read_log(data / f"{name}.csv")[["pid", "activity", "timestamp"]]
    model = data / MODELS[name]
    once = ekg.repair(log, model, solver="propagate", estimate="quick").events
    period = _no_pause(data) if name == "plants/line" else _with_pause(log)
    write_parts(_copies(log, max(round(events_out / len(once)), 1), period), path)
    return model


def _copies(log: pd.DataFrame, count: int, period: pd.Timedelta) -> Iterator[pa.Table]:
    for first in range(0, count, _COPIES_A_PART):
        copies = (
            log.assign(pid=f"{copy}-" + log["pid"], timestamp=log["timestamp"] + copy * period)
            for copy in range(first, min(first + _COPIES_A_PART, count))
        )
        yield to_arrow(pd.concat(copies))


def _with_pause(log: pd.DataFrame) -> pd.Timedelta:
    """The sorter's last bags are cut off on their way, so the next copy has to wait for them."""
    length = log["timestamp"].max() - log["timestamp"].min()
    return (length + pd.Timedelta("10min")).ceil("s").as_unit("us")


def _no_pause(data: Path) -> pd.Timedelta:
    """Each copy enters a station or queue as the one before leaves it, so the line stays busy."""
    truth = ekg.read_log(data / "plants/line.truth.csv.gz")
    times = truth.groupby("activity", sort=False)["timestamp"].agg(["min", "max"])
    stations = ekg.read_model(data / MODELS["plants/line"]).stations
    times = times.loc[[station + step for station in stations for step in ("_s", "_c")]]
    busy: pd.Timedelta = (times["max"] - times["min"].shift()).max()
    return busy.ceil("s").as_unit("us")
