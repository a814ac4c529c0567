"""Pools, ovens, shared resources, buffers and greatest times, judged by true runs."""

from itertools import product

import numpy as np
import pytest

from ekg import repair
from tests.solver.plants import all_runs, crowded_world, plant_world
from tests.solver.test_properties import assert_sound
from tests.solver.worlds import log_of, model_of, seconds


def window(events, pid, activity):
    [row] = events.index[(events["pid"] == pid) & (events["activity"] == activity)]
    return seconds(events["tmin"])[row], seconds(events["tmax"])[row]


def line(station=(), queue=()):
    stations = {"in": {}, "m": {"service": 10, **dict(station)}, "out": {}}
    return model_of(stations, ("in", "m", 0), ("m", "out", 0, queue))


TWO = "a:in_c@0 b:in_c@1 a:out_s@30 b:out_s@40"


@pytest.mark.parametrize(
    ("station", "queue", "event", "expected"),
    [
        ({}, {}, ("b", "m_s"), (10, 30)),
        ({"servers": 2}, {}, ("b", "m_s"), (1, 30)),
        ({"servers": 2}, {"capacity": 1}, ("b", "m_c"), (30, 40)),
        ({}, {"capacity": 0}, ("b", "m_s"), (30, 30)),
        ({}, {"max_travel": 3}, ("a", "m_c"), (27, 30)),
        ({"max_service": 12}, {"max_travel": 3}, ("a", "m_s"), (15, 20)),
    ],
)
def test_each_key_on_two_cases(station, queue, event, expected):
    result = repair(log_of(TWO), line(station, queue), strict=True)
    assert window(result.events, *event) == expected


def test_order_carries_through_an_oven_and_not_through_a_pool():
    swapped = log_of("a:in_c@0 b:in_c@1 a:out_s@40 b:out_s@30")
    assert repair(swapped, line({"servers": 2})).conflicts.empty
    assert set(repair(swapped, line({"servers": 2, "fifo": True})).conflicts["rule"]) == {"fifo"}


def test_the_third_case_waits_for_the_first_free_place():
    log = log_of("a:in_c@0 b:in_c@1 c:in_c@2 a:out_s@50 b:out_s@51 c:out_s@52")
    assert window(repair(log, line({"servers": 2})).events, "c", "m_s")[0] == 10


@pytest.mark.parametrize("seed", [*range(28), 83])
def test_truth_is_inside_the_windows_and_the_run_replays(seed):
    world = plant_world(seed, forks=seed % 3 > 0, loops=seed % 3 > 1)
    assert_sound(world, repair(world.log, world.model, solver=("propagate", "glpk")[seed % 2]))


@pytest.mark.slow
def test_exact_equals_brute_force():
    compared = 0
    for seed in range(60):
        world = crowded_world(seed)
        alone, fit = all_runs(world)
        if np.prod([len(each) for each in alone]) > 60_000:
            continue
        runs = np.array([run for run in product(*alone) if fit(run)]).reshape(-1, 12)
        events = repair(world.log, world.model, exact=True, strict=True).events
        hidden = events[events["activity"].str.match("pool|last")].sort_values("pid", kind="stable")
        assert seconds(hidden["tmin"]).tolist() == runs.min(axis=0).tolist(), seed
        assert seconds(hidden["tmax"]).tolist() == runs.max(axis=0).tolist(), seed
        compared += 1
    assert compared >= 5
