"""Random layouts and random hiding, judged by the true run, by `check` and by brute force."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from ekg import check, cores, repair
from ekg.solver import compiled
from tests.solver.plants import plant_world
from tests.solver.worlds import (
    brute_force,
    funnel_world,
    misses,
    random_world,
    seconds,
    wrong_routes,
)


def world_of(seed, **options):
    tick = (1, 0.333333)[seed % 2]
    return random_world(seed, forks=seed % 3 > 0, loops=seed % 3 > 1, tick=tick, **options)


def assert_sound(world, result, tolerance=0):
    events = result.events
    assert misses(world, events)[0] == []
    assert wrong_routes(world, events) == []
    assert result.conflicts.empty
    assert check(events, world.model, tolerance=tolerance).empty
    assert not (events["timestamp"] < events["tmin"]).any()
    assert not (events["timestamp"] > events["tmax"]).any()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_truth_is_inside_the_windows_and_the_run_replays(seed):
    world = world_of(seed, cases=10)
    assert_sound(world, repair(world.log, world.model, solver="propagate"))


@pytest.mark.parametrize(("seed", "cases", "size"), [(100026, 12, 6), (100539, 3, 8)])
def test_laps_beside_open_routes(seed, cases, size):
    world = random_world(seed, cases, size, forks=True, loops=True, tick=1)
    assert_sound(world, repair(world.log, world.model, solver="propagate"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(190, 200))
def test_many_cases_pass_stations_in_the_same_instant(seed):
    world = random_world(seed, cases=40, size=5, forks=seed % 2, instant=True)
    assert_sound(world, repair(world.log, world.model, solver="propagate"))


@pytest.mark.parametrize("seed", range(0, 30, 3))
def test_every_hidden_event_is_found_where_routes_are_unique(seed):
    world = world_of(seed)
    events = repair(world.log, world.model).events
    assert events["route_certain"].all()
    found = events.groupby("pid")["activity"].agg(list)
    assert found.to_dict() == world.truth.groupby("pid")["activity"].agg(list).to_dict()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 118))
def test_glpk_and_propagate_agree_to_the_microsecond(seed):
    world = world_of(seed)
    log = world.log
    if seed % 4 == 0:
        log["timestamp"] = log["timestamp"].mask(log.index % 5 == 0)
    glpk, propagate = (repair(log, world.model, solver=s).events for s in ("glpk", "propagate"))
    pd.testing.assert_frame_equal(glpk, propagate, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 212))
@pytest.mark.parametrize("times", ["earliest", "latest"])
def test_the_extreme_runs_replay_and_enclose_the_estimate(seed, times):
    world = world_of(seed, cases=8)
    extreme = repair(world.log, world.model, solver="propagate", times=times)
    assert_sound(world, extreme)
    estimate = repair(world.log, world.model, solver="propagate").events
    later = seconds(extreme.events["timestamp"]) - seconds(estimate["timestamp"])
    assert (later <= 0).all() if times == "earliest" else (later >= 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300, 312))
def test_skewed_clocks_within_the_tolerance(seed):
    world = world_of(seed, cases=8)
    log = world.log
    skew = np.random.default_rng(seed).integers(-500, 500, len(log))
    log["timestamp"] += pd.to_timedelta(skew, unit="ms")
    result = repair(log, world.model, solver="propagate", tolerance="500ms")
    assert_sound(world, result, tolerance=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(400, 412))
def test_rows_without_a_time_get_a_window_that_holds_it(seed):
    world = world_of(seed, cases=8)
    log = world.log
    blank = (np.random.default_rng(seed).random(len(log)) < 0.3) & log["pid"].duplicated()
    log["timestamp"] = log["timestamp"].mask(blank)
    result = repair(log, world.model, solver="propagate")
    assert_sound(world, result)
    joined = result.events.merge(world.truth, on="event_id", suffixes=("", "_true"))
    assert not (joined["timestamp_true"] < joined["tmin"]).any()
    assert not (joined["timestamp_true"] > joined["tmax"]).any()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(500, 524))
def test_a_scrambled_log_loses_no_event_and_blames_every_broken_rule(seed):
    world, random = world_of(seed, cases=8), np.random.default_rng(seed)
    log = world.log
    luck = random.random(len(log))
    shift = pd.to_timedelta(random.integers(-20, 20, len(log)) * (luck < 0.15), unit="s")
    log["timestamp"] = (log["timestamp"] + shift).mask(luck > 0.93)
    wrong = pd.Series(random.choice([*log["activity"].unique(), "nowhere"], len(log)))
    log["activity"] = log["activity"].mask((luck > 0.8) & (luck < 0.9), wrong)
    result = repair(log.sample(frac=1, random_state=seed), world.model, solver="propagate")

    kept = result.events[result.events["observed"]].set_index("event_id").loc[log["event_id"]]
    assert kept["activity"].tolist() == log["activity"].tolist()
    timed = log["timestamp"].notna().to_numpy()
    assert kept["timestamp"][timed].tolist() == log["timestamp"][timed].tolist()
    broken, blamed = check(result.events, world.model), set(result.conflicts["pid"])
    assert (broken["pid"].isin(blamed) | broken["other_pid"].isin(blamed)).all()


@pytest.mark.slow
def test_exact_equals_brute_force_and_sometimes_beats_the_rule():
    tighter = 0
    for seed in range(50):
        world = funnel_world(seed) if seed % 2 else random_world(seed, cases=3, size=4)
        truth = brute_force(world).set_index(["pid", "activity"])
        exact = repair(world.log, world.model, solver="propagate", exact=True).events
        exact = exact.set_index(["pid", "activity"]).loc[truth.index]
        assert seconds(exact["tmin"]).tolist() == truth["low"].tolist(), seed
        assert seconds(exact["tmax"]).tolist() == truth["high"].tolist(), seed
        by_rule = repair(world.log, world.model, solver="propagate").events
        tighter += (by_rule["tmax"] - by_rule["tmin"]).sum() > (exact["tmax"] - exact["tmin"]).sum()
    assert tighter


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(600, 606))
def test_compiled_loops_equal_interpreted_ones(seed, monkeypatch):
    world = world_of(seed)
    interpreted = repair(world.log, world.model).events
    monkeypatch.setattr(compiled, "COMPILE_FROM", 0)
    pd.testing.assert_frame_equal(repair(world.log, world.model).events, interpreted)


@pytest.mark.parametrize("seed", range(610, 614))
def test_several_cores_give_what_one_does(seed, monkeypatch):
    world = (world_of, plant_world)[seed % 2](seed)
    alone = repair(world.log, world.model, solver="propagate").events
    monkeypatch.setattr(cores, "SHARE_FROM", 0)
    monkeypatch.setattr(pa, "cpu_count", lambda: 4)
    pd.testing.assert_frame_equal(repair(world.log, world.model, solver="propagate").events, alone)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(700, 709))
def test_the_order_of_the_rows_does_not_matter(seed):
    world = world_of(seed)
    tables = [
        repair(log, world.model, solver="propagate").events
        for log in (world.log, world.log.sample(frac=1, random_state=seed))
    ]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(800, 818))
def test_certain_edges_are_in_the_true_order(seed):
    world = random_world(seed, tick=0.333333)
    result = repair(world.log, world.model, solver="propagate")
    truth = world.truth.set_index(["pid", "activity"])["seconds"]
    true_time = truth.loc[pd.MultiIndex.from_frame(result.events[["pid", "activity"]])].to_numpy()
    edges = result.follows()
    certain = edges[edges["certain"]]
    assert (true_time[certain["source"]] <= true_time[certain["target"]]).all()
    for kind, count in edges["type"].value_counts().items():
        assert count == result.events[kind].count() - result.events[kind].nunique()
