"""How near the estimate comes to the truth: `python -m benchmarks.accuracy [DATA]`.

Prints Markdown tables. Those of outside logs need their folder, and are left out without it.
"""

import logging
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from math import isnan, nan
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import ekg
from benchmarks.plants import PLANTS, Plant, own_plant
from ekg.analysis import Evaluation
from ekg.examples import example_model

# Each log with its model. With none, the model is fitted to the log's complete other period.
OUTSIDE = {
    "plants/line": "plants/line.model",
    "plants/hall": "plants/hall.model",
    "plants/cell": "plants/cell.model",
    "plants/ring": None,
    "real/pizza": None,
    "real/factory": None,
    "lego/line": "lego/model",
    "lego/line-ends": "lego/model",
    "sorter/regular": "sorter/model",
    "sorter/blocked": "sorter/model",
    "sorter/congested": "sorter/model",
    "sorter/loop": "sorter/loop.model",
    "orders/bursts": "paper/model",
    "orders/stream": "paper/model",
}
WAYS = ("quick", "auto", "learn-from")
CHANCES = [0, 0.2, 0.4, 0.6, 0.8, 0.95, 1]
# The paper's belts, as queues of the sorter, and its load MAE and RMSE for each.
BELTS = {
    "c4:d1": "IN_4_3:x:IN_5_3:x",
    "d1:d2": "IN_5_3:x:IN_6_3:x",
    "f:s": "IN_7_3:y:y:S1_0",
}
PAPER = {
    "sorter/regular": ["0.16 / 1.01", "0.22 / 1.66", "0.17 / 0.89"],
    "sorter/blocked": ["1.67 / 4.80", "3.19 / 7.17", "0.15 / 0.75"],
}
MAIN_BELT = ["merge1:merge2", "merge2:merge3", "merge3:scanner"]
STEADY = {"extra_travel": 0.0}
# Each is a layout, the queues that stop, the seconds that they stand, and other settings.
SCENARIOS: dict[str, tuple[str, list[str], int, dict[str, Any]]] = {
    "sorter, main belt": ("sorter", MAIN_BELT, 30, {}),
    "sorter, main belt, steady belts": ("sorter", MAIN_BELT, 30, STEADY),
    "sorter, one queue": ("sorter", MAIN_BELT[1:2], 30, {}),
    "sorter, one queue, steady belts": ("sorter", MAIN_BELT[1:2], 30, STEADY),
    "sorter, one queue, a sensor at its end": (
        "sorter",
        MAIN_BELT[1:2],
        30,
        {"sensors": ["merge3"]},
    ),
    "sorter, an in-feed": ("sorter", ["feed1:merge1"], 30, {}),
    "check-in, one queue": ("checkin", ["m4:d1"], 60, {"cases": 300}),
}
SEEDS = range(1, 5)
CLOSE = pd.Timedelta(seconds=3)

Cells = Sequence[object]


class Result(NamedTuple):
    """One repair of one log."""

    evaluation: Evaluation
    seconds: float
    """Of the processor, over all threads."""
    guesses: pd.DataFrame
    """For each inferred start on a guessed route, its `chance` and whether it `happened`."""


Results = dict[str, dict[str, Result]]


def outside_plant(data: Path, name: str) -> Plant:
    """An outside log. Its `train` is empty if there is no complete log of another period."""
    truth = ekg.read_log(data / f"{name.removesuffix('-ends')}.truth.csv.gz")
    other = data / f"{name}.train.csv.gz"
    train = ekg.read_log(other) if other.exists() else truth[:0]
    stated = OUTSIDE[name]
    model = ekg.read_model(data / f"{stated}.yaml") if stated else ekg.fit(train).model
    return Plant(ekg.read_log(data / f"{name}.csv"), truth, train, model)


def split_in_time(plant: Plant) -> Plant:
    """Learn from the first third of the truth, and be judged on the other cases."""
    train = first_third(plant.truth)
    return plant._replace(train=train, truth=plant.truth[~plant.truth["pid"].isin(train["pid"])])


def measured(plant: Plant, way: str) -> Result:
    """Repair a plant's log in one of three ways: `quick`, `auto` or `learn-from`."""
    teacher = plant.train if len(plant.train) else None
    settings: Any = {"learn_from": teacher} if way == "learn-from" else {"estimate": way}
    began = time.process_time()
    events = ekg.repair(
        plant.partial, plant.model, solver="propagate", time_limit=5, **settings
    ).events
    seconds = time.process_time() - began
    happened = ekg.true_times(events, plant.truth, plant.model).notna()
    guesses = pd.DataFrame({"chance": events.get("route_probability", 1.0), "happened": happened})
    judged = ~events["observed"] & (guesses["chance"] < 1) & events["pid"].isin(plant.truth["pid"])
    judged &= events["lifecycle"] == "start"  # some truths have no completes
    evaluation = ekg.evaluate(events, plant.truth, plant.model, learn_from=teacher)
    return Result(evaluation, seconds, guesses[judged])


def all_ways(name: str, plant: Plant) -> dict[str, Result]:
    """The results of a log in each way that it allows."""
    results = {way: measured(plant, way) for way in ("quick", "auto")}
    plant = split_in_time(plant) if name.startswith("lego") else plant
    return results | ({"learn-from": measured(plant, "learn-from")} if len(plant.train) else {})


def first_third(log: pd.DataFrame) -> pd.DataFrame:
    return log.sort_values("timestamp", kind="stable").iloc[: len(log) // 3]


def time_errors(results: Results) -> Iterator[Cells]:
    yield "log", *WAYS, "linear", "middle", "usual"
    for name, ways in results.items():
        errors = ways["auto"].evaluation.errors.set_index("method")["mae"]
        ours = (f"{ways[way].evaluation.mean_error:.3g}" if way in ways else "" for way in WAYS)
        yield name, *ours, *(f"{errors[each]:.3g}" for each in ("linear", "middle", "usual"))


def windows(results: Results) -> Iterator[Cells]:
    learned = "likely, auto", "likely, learn-from", "CPU s, auto"
    yield "log", "inside", "mean window", "normalised MAE / RMSE", *learned
    for name, ways in results.items():
        at = ways["auto"].evaluation
        likely = (ways[way].evaluation.inside_likely if way in ways else nan for way in WAYS[1:])
        yield (
            *(name, f"{at.inside:.1%}", f"{at.mean_window:.3g}"),
            f"{at.normalised_mae:.1%} / {at.normalised_rmse:.1%}",
            *("" if isnan(share) else f"{share:.0%}" for share in likely),
            f"{ways['auto'].seconds:.0f}",
        )


def routes(results: Results) -> Iterator[Cells]:
    yield "log", *WAYS[1:], "usual"
    for name, ways in results.items():
        if ways["auto"].evaluation.guessed:
            judged = [(way, "estimate") for way in WAYS[1:]] + [("auto", "usual")]
            yield (
                name,
                *(_found(ways[way].evaluation, by) if way in ways else "" for way, by in judged),
            )


def _found(evaluation: Evaluation, method: str) -> str:
    found, spurious = evaluation.errors.set_index("method").loc[method, ["found", "spurious"]]
    return f"{found / evaluation.hidden:.1%} / {found / (found + spurious):.1%}"


def calibration(results: Results) -> Iterator[Cells]:
    yield "route_probability", "events", "mean", "happened"
    guesses = pd.concat(at.guesses for ways in results.values() for at in list(ways.values())[1:])
    for span, group in guesses.groupby(pd.cut(guesses["chance"], CHANCES)):
        yield f"{span.left:g} to {span.right:g}", len(group), *(f"{at:.2f}" for at in group.mean())


def load_errors(results: Results) -> Iterator[Cells]:
    yield "log", "belt", "estimate", "paper", "linear", "middle"
    for name, ways in results.items():
        for (belt, qid), paper in zip(BELTS.items(), PAPER.get(name, []), strict=False):
            load = ways["auto"].evaluation.loads.set_index("qid").loc[qid]
            ours, linear, middle = (
                f"{load[f'{method}mae']:.2f} / {load[f'{method}rmse']:.2f}"
                for method in ("", "linear_", "middle_")
            )
            yield name, belt, ours, paper, linear, middle


def stoppages_found() -> Iterator[Cells]:
    yield "simulated run", "stoppages", "noticed", "each end within 3 s", "invented"
    for name, (layout, queues, seconds, settings) in SCENARIOS.items():
        model = example_model(layout)
        stop = ekg.Stoppage(queues, start="4min", duration=seconds, every=10 * seconds)
        counts = []
        for seed in SEEDS:
            run = ekg.simulate(model, seed=seed, stoppages=[stop], **{"cases": 2000, **settings})
            repair = ekg.repair(run.partial, model, solver="propagate", estimate="quick")
            counts.append(compare_stoppages(run.stoppages, repair.stoppages))
        real, noticed, close, invented = map(sum, zip(*counts, strict=True))
        yield name, real, f"{noticed / real:.0%}", f"{close / real:.0%}", invented


def compare_stoppages(real: pd.DataFrame, found: pd.DataFrame) -> tuple[int, int, int, int]:
    """How many are real, overlap a found one, and match one at both ends; and how many are not."""
    pairs = real.merge(found, how="cross", suffixes=("", "_found"))
    pairs = pairs[(pairs["start_found"] < pairs["end"]) & (pairs["end_found"] > pairs["start"])]
    start, end = (
        (pairs[f"{each}_found"] - pairs[each]).abs() <= CLOSE for each in ("start", "end")
    )
    return (
        len(real),
        pairs["stoppage"].nunique(),
        pairs.loc[start & end, "stoppage"].nunique(),
        len(found) - pairs["stoppage_found"].nunique(),
    )


def show(title: str, rows: Iterable[Cells]) -> None:
    header, *body = rows
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *body]:
        print(f"| {' | '.join(map(str, row))} |")


def main() -> None:
    logging.getLogger("ekg").setLevel(logging.ERROR)
    data = sys.argv[1] if len(sys.argv) > 1 else os.environ.get("EKG_TEST_DATA")
    plants = {name: outside_plant(Path(data), name) for name in OUTSIDE} if data else {}
    plants |= {name: own_plant(name) for name in PLANTS}
    results = {name: all_ways(name, plant) for name, plant in plants.items()}
    show("Mean error of the hidden times, in seconds", time_errors(results))
    show("Windows, and the share of true times in the likely interval", windows(results))
    show("Hidden events found / inferred events that happened", routes(results))
    show("How often a guessed event happened", calibration(results))
    show("Error of a belt's load, MAE / RMSE in % of its peak", load_errors(results))
    show("Stoppages found in simulated runs", stoppages_found())


if __name__ == "__main__":
    main()
