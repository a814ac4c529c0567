"""How true the findings are: `python -m benchmarks.findings DATA` prints two Markdown tables."""

import logging
import sys
import time
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

import ekg
from ekg.analysis.states import STATES

LONGEST, REPORTED = 20, 40


class Plant(NamedTuple):
    """A partial log, its model, and the complete log from which it was cut."""

    log: pd.DataFrame
    model: ekg.Model
    truth: pd.DataFrame

    @classmethod
    def read(cls, data: Path, name: str) -> Self:
        """`name` is such as `plants/line`."""
        own = data / f"{name}.model.yaml"
        return cls(
            ekg.read_log(data / f"{name}.csv"),
            ekg.read_model(own if own.exists() else own.with_name("model.yaml")),
            ekg.read_log(data / f"{name}.truth.csv.gz"),
        )


def worst_share(plant: Plant, repaired: pd.DataFrame) -> tuple[float, bool]:
    """The greatest error of any state's share, in points, and whether the bottleneck is right."""
    ours, true = (ekg.resource_states(log, plant.model) for log in (repaired, plant.truth))
    error = (ours[list(STATES)] - true[list(STATES)]).abs().to_numpy().max()
    return 100 * float(error), ours["bottleneck"].equals(true["bottleneck"])


def stays(log: pd.DataFrame) -> pd.DataFrame:
    """Each stay at a station, the most `excess` over that station's median first."""
    visit = log.assign(rid=log["activity"].str[:-2], half=log["activity"].str[-1])
    table = visit.pivot(index=["pid", "rid"], columns="half", values="timestamp").reset_index()
    table = table.rename(columns={"s": "start", "c": "end"})
    length = (table["end"] - table["start"]).dt.total_seconds()
    table["excess"] = length - length.groupby(table["rid"]).transform("median")
    return table.sort_values("excess", ascending=False)


def true_holds(plant: Plant) -> pd.DataFrame:
    """The true stays that did not end by getting room, as another case left the queue ahead."""
    table = stays(plant.truth)
    ahead = {q.source: q.target for q in plant.model.queues if q.capacity != "unlimited"}
    starts = table[["rid", "start", "pid"]].set_axis(["ahead", "end", "other"], axis=1)
    met = table.assign(ahead=table["rid"].map(ahead).astype("str")).merge(starts, how="left")
    return met[met["other"].isna() | (met["other"] == met["pid"])]


def holds_found(plant: Plant, reported: pd.DataFrame) -> int:
    """How many of the longest true holds overlap one of the longest reported, at their station."""
    true = true_holds(plant).head(LONGEST).reset_index()
    pairs = true.merge(reported.nlargest(REPORTED, "excess"), on="rid", suffixes=("", "_ours"))
    overlap = (pairs["start"] < pairs["end_ours"]) & (pairs["start_ours"] < pairs["end"])
    return pairs.loc[overlap, "index"].nunique()


def with_sensor(plant: Plant, activity: str) -> pd.DataFrame:
    """The partial log, had there been a scanner at this point."""
    truth = plant.truth
    return truth[truth["activity"].isin([*plant.log["activity"].unique(), activity])]


def true_windows(plant: Plant, activities: list[str]) -> "pd.Series[float]":
    """The mean window with a scanner at each of these points."""
    repairs = (
        ekg.repair(with_sensor(plant, each), plant.model, solver="propagate", estimate="quick")
        for each in activities
    )
    return pd.Series([each.summary.mean_window for each in repairs], activities)


def _row(*cells: object) -> str:
    return f"| {' | '.join(f'{at:.1f}' if isinstance(at, float) else str(at) for at in cells)} |"


def _findings(name: str, plant: Plant) -> str:
    repaired = ekg.repair(plant.log, plant.model, solver="propagate").events
    share, same = worst_share(plant, repaired)
    # Without these columns, the states are read off `timestamp`.
    plain = worst_share(plant, repaired.drop(columns=["likely_min", "likely_max"]))[0]
    holds = [ekg.find_holds(repaired, plant.model).holds, stays(repaired)]
    found = [holds_found(plant, each) for each in holds]
    return _row(name, share, plain, "right" if same else "wrong", *found)


def _advice(name: str, plant: Plant) -> str:
    began = time.process_time()
    advice = ekg.advise_sensors(plant.log, plant.model)
    took, first = time.process_time() - began, advice.iloc[0]
    true = true_windows(plant, advice["activity"].tolist())
    repaired = ekg.repair(with_sensor(plant, first["activity"]), plant.model, solver="propagate")
    error = ekg.evaluate(repaired.events, plant.truth, plant.model).mean_error
    windows = first["scanner_window"], true.iloc[0], true.min(), true.median()
    return _row(name, first["activity"], *windows, first["scanner_error"], error, f"{took:.0f} s")


def main(data: Path) -> None:
    logging.getLogger("ekg").setLevel(logging.ERROR)
    plants = {
        name: Plant.read(data, name) for name in ("plants/line", "plants/hall", "plants/cell")
    }
    tables = {
        _findings: "worst share, by timestamp, bottleneck, holds found, by ranking stays",
        _advice: "advised, window foretold, true, best, median, error foretold, true, CPU",
    }
    for row, columns in tables.items():
        print(_row("log", *columns.split(", ")), "|---" * (columns.count(",") + 2) + "|", sep="\n")
        for name, plant in plants.items():
            print(row(name, plant), flush=True)
        print()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
