"""Slices give what one whole repair gives."""

import numpy as np
import pandas as pd
import pytest

import ekg
from benchmarks.repeated import write_repeated
from ekg.slices import slicing
from tests.solver.plants import plant_world
from tests.solver.worlds import misses, random_world

pytestmark = pytest.mark.slow

ORIGIN = pd.Timestamp("2026-03-02", tz="UTC")
STORE = ekg.Model.model_validate(
    {
        "stations": {
            "in": {},
            "merge": {"service": 2},
            "store": {"service": 1, "servers": "unlimited"},
            "lift": {"service": 2},
            "out": {},
        },
        "queues": [
            {"from": a, "to": b, "travel": 3, "logged": b == "in"}
            for a, b in [
                ["in", "merge"],
                ["merge", "store"],
                ["store", "lift"],
                ["lift", "out"],
                ["out", "in"],
            ]
        ],
    }
)


def log_of(rows):
    log = pd.DataFrame(rows, columns=["pid", "activity", "timestamp"])
    log["timestamp"] = ORIGIN + pd.to_timedelta(log["timestamp"], unit="s")
    return ekg.read_log(log.sort_values("timestamp", kind="stable"))


def bags(count):
    late = np.random.default_rng(0).integers(0, 9, count).tolist()
    return [
        row
        for n in range(count)
        for row in [(f"b{n}", "in", 10 * n), (f"b{n}", "out", 10 * n + 18 + late[n])]
    ]


@pytest.mark.parametrize("seed", [1, 3, 4, 7, 8, 9, 13, 14])
def test_tiny_slices_of_random_plants(seed, sliced, as_whole, monkeypatch):
    if seed % 4 < 2:  # start with no margin, so that it has to grow
        monkeypatch.setattr(slicing, "_FIRST_STAYS", 0)
    world = (plant_world if seed % 2 else random_world)(seed, 30, 4, forks=seed % 3 > 0)
    tolerance = 0.5 * (seed == 3)
    events, result = sliced(world.log, world.model, 12, tolerance=tolerance, time_limit=2)
    as_whole(events, world.log, world.model, tolerance=tolerance)
    assert misses(world, events)[0] == []
    assert result.slices > 1


def test_a_line_that_never_runs_empty(data, sliced, as_whole, tmp_path):
    model = write_repeated("plants/line", 36_000, tmp_path / "line.parquet", data)
    log = ekg.read_log(tmp_path / "line.parquet")
    first, second = (log["timestamp"][log["pid"].str.startswith(copy)] for copy in ("0-", "1-"))
    assert second.min() < first.max()
    events, result = sliced(log.drop(columns="event_id"), model, 1_500)
    whole = as_whole(events, log, model)
    assert (result.slices, whole.summary.conflicts) == (4, 0)
    assert result.largest < 2_000
    for figure in ("cases", "observed", "inferred", "mean_window", "widest_window"):
        assert getattr(result.summary, figure) == pytest.approx(getattr(whole.summary, figure))
    assert result.summary.median_window == pytest.approx(whole.summary.median_window)


def test_a_sorter_whose_bags_go_round(data, sliced, as_whole):
    log, model = ekg.read_log(data / "sorter/loop.csv"), data / "sorter/loop.model.yaml"
    events, result = sliced(log, model, 1_800)
    as_whole(events, log, model)
    assert result.slices == 3


@pytest.mark.parametrize("habit", ["stored", "circling"])
def test_a_case_that_stays_does_not_make_the_slices_large(habit, sliced, as_whole):
    own = [("long", "in", 5), ("long", "out", 5_915)]
    if habit == "circling":
        own = [
            ("long", at, lap + by)
            for lap in range(5, 5_900, 100)
            for at, by in [("in", 0), ("out", 64)]
        ]
    log = log_of(bags(600) + own)
    events, result = sliced(log, STORE, 200)
    assert as_whole(events, log, STORE).summary.conflicts == 0
    assert result.slices >= 6
    assert result.largest < 350 + len(own)


def test_a_jam_with_no_end_still_gets_its_windows(sliced, as_whole, caplog):
    """Four bags come at once, and the merge never catches up: each waits for all before it."""
    rows = [(f"b{n}", "in", max(2 * n - 6, n / 10)) for n in range(200)]
    log = log_of(rows + [(f"b{n}", "out", 2 * n + 18) for n in range(200)])
    events, _ = sliced(log, STORE, 100)
    assert as_whole(events, log, STORE).summary.conflicts == 0
    assert "grow large" in caplog.text


def test_conflicts_and_rows_with_no_case_or_time_are_kept_once(sliced, as_whole, tmp_path):
    odd = [(None, "in", 37 * n) for n in range(50)] + [
        (f"x{n}", "?", 9_000 + n) for n in range(150)
    ]
    odd += [("quick", "in", 1_001), ("quick", "out", 1_004), ("lost", "in", None)]
    log = log_of(bags(200) + odd)
    saved = tmp_path / "conflicts.csv"
    events, result = sliced(log.drop(columns="event_id"), STORE, 40, conflicts=saved)
    whole = as_whole(events, log, STORE)
    expected = sorted(whole.conflicts["event_id"])
    assert (
        sorted(result.conflicts["event_id"]) == sorted(pd.read_csv(saved)["event_id"]) == expected
    )
    assert set(events["timed"][events["pid"] == "b0"]) == {True, False}


def test_a_wrong_model_is_mended_alike_in_all_slices(sliced, as_whole):
    keys = STORE.model_dump(by_alias=True, exclude_none=True)
    keys["stations"]["lift"]["service"] = 6
    model, log = ekg.Model.model_validate(keys), log_of(bags(90))
    events, result = sliced(log, model, 60)
    assert as_whole(events, log, model).causes.equals(result.causes)
    assert len(result.causes) == 1


def test_the_estimate_is_learned_once(data, sliced, as_whole):
    log, model = ekg.read_log(data / "plants/cell.csv")[:600], data / "plants/cell.model.yaml"
    complete = ekg.read_log(data / "plants/cell.train.csv.gz")[:3_000]
    events, result = sliced(log, model, 300, estimate="auto", learn_from=complete)
    as_whole(events, log, model)
    assert result.learned.interval
    assert events["likely_min"][~events["observed"]].notna().all()
