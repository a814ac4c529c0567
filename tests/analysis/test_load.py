import numpy as np
import pandas as pd
import pytest

from ekg.analysis import queue_load, queue_use, station_use, throughput
from ekg.errors import UsageError
from ekg.repairing import repair
from tests.analysis.tables import repaired_of, seconds
from tests.replay.logs import log_of
from tests.simulation.layouts import model_of, random_model, random_run

LINE = model_of({"a": (2, 1), "b": (2, 1), "idle": ()}, ("a", "b", 10), ("b", "idle", 1))
FORK = model_of(
    {"a": (), "x": (), "y": (), "b": ()},
    *[("a", "x", 2), ("x", "b", 2), ("a", "y", 3), ("y", "b", 4)],
)


def steps(load, qid):
    rows = load[load["qid"] == qid]
    return list(zip(seconds(rows["time"]), rows["load"], rows["least"], rows["most"], strict=True))


@pytest.mark.parametrize("model", [LINE, None])
def test_the_load_changes_with_the_estimate_and_the_windows(model):
    load = queue_load(repaired_of("a_s 0, a_c 2 3 5, b_s 15", "a_c 8, b_s 18 20 21, b_c 23"), model)
    assert steps(load, "a:b") == [
        (2, 0, 0, 1),
        (3, 1, 0, 1),
        (5, 1, 1, 1),
        (8, 2, 2, 2),
        (15, 1, 1, 1),
        (18, 1, 0, 1),
        (20, 0, 0, 1),
        (21, 0, 0, 0),
    ]


def test_the_load_can_be_sampled():
    load = queue_load(repaired_of("a_s 0, a_c 2 3 5, b_s 15"), LINE, every="4s")
    assert steps(load, "a:b") == [(0, 0, 0, 0), (4, 1, 0, 1), (8, 1, 1, 1), (12, 1, 1, 1)]
    assert steps(load, "b:idle") == [(time, 0, 0, 0) for time in (0, 4, 8, 12)]
    for every in (0, "often"):
        with pytest.raises(UsageError, match="every"):
            queue_load(repaired_of("a_s 0"), LINE, every=every)


def test_a_case_on_a_guessed_route_may_be_on_any_that_fits():
    load = queue_load(repaired_of("a_c 0, x_s? 2 5 8, x_c? 2 5 8, b_s 10"), FORK)
    assert not load["least"].any()
    assert steps(load, "a:y") == [(0, 0, 0, 1), (6, 0, 0, 0)]
    assert steps(load, "y:b") == [(3, 0, 0, 1), (10, 0, 0, 0)]


def test_an_event_without_bounds_may_be_anywhere_in_the_log():
    load = queue_load(repaired_of("a_c nan 4 5, b_s 15", "a_s 1"), LINE)
    assert steps(load, "a:b") == [(1, 0, 0, 1), (4, 1, 0, 1), (5, 1, 1, 1), (15, 0, 0, 0)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_the_true_load_is_between_least_and_most(seed):
    model = random_model(seed)
    run = random_run(model, seed, cases=8)
    repaired = repair(run.partial, model, solver="propagate", time_limit=0.1).events
    load = queue_load(repaired, model, every="250ms")
    assert (load["least"] <= load["load"]).all()
    for qid, rows in load.groupby("qid"):
        events = run.complete[run.complete["qid"] == qid]
        passed = rows["time"].to_numpy()[:, None] >= events["timestamp"].to_numpy()
        true = passed @ np.where(events["lifecycle"] == "complete", 1, -1)
        assert rows["least"].le(true).all()
        assert rows["most"].ge(true).all()


LOG = log_of("a_s 0, a_c 2, b_s 12, b_c 16", "a_s 50, a_c 54, b_s 70, b_c 80")


def test_throughput_counts_starts():
    counts = throughput(LOG, LINE).groupby("rid")["cases"].agg(list).to_dict()
    assert counts == {"a": [2, 0], "b": [1, 1], "idle": [0, 0]}
    assert throughput(LOG, LINE, every="2min")["per_minute"].tolist() == [1, 1, 0]


def test_the_use_of_stations():
    use = station_use(LOG, LINE).set_index("rid")
    assert use.loc["b"].to_dict() == {
        "visits": 2,
        "per_minute": 1.5,
        "utilisation": 15 / 80,
        "mean_service": 7,
        "mean_wait": 3,
        "longest_wait": 6,
    }
    assert use.loc["idle", ["visits", "utilisation"]].tolist() == [0, 0]
    assert pd.isna(use.loc["a", "mean_wait"])


def test_the_use_of_queues():
    use = queue_use(LOG, LINE).set_index("qid")
    assert use.loc["a:b"].tolist() == [2, 13, 26 / 80, 1, 1, 1]
    assert use.loc["b:idle", "cases"] == 0


@pytest.mark.parametrize("analyse", [queue_load, queue_use, station_use, throughput])
def test_logs_with_little_in_them(analyse):
    one = repaired_of("a_s 0")
    assert analyse(one.iloc[:0], LINE).columns.equals(analyse(one, LINE).columns)
    assert analyse(one).columns.equals(analyse(one, LINE).columns)
    with pytest.raises(UsageError, match="needs a model"):
        analyse(LOG)
