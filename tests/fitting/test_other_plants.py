"""`fit` on plants that tempt it to find a limit where there is none."""

import ciw
import numpy as np
import pytest

import ekg
from ekg.simulation import Breakdown
from tests.fitting import plants
from tests.fitting.test_fit import log_of
from tests.fitting.test_limits import limits, run
from tests.simulation.layouts import plant_of

ENDLESS = float("inf")
IN_LINE = [[0, 1, 0], [0, 0, 1], [0, 0, 0]]


def fitted(rows, tick="ms"):
    log = log_of(*rows)
    return ekg.fit(log.assign(timestamp=log["timestamp"].dt.round("us").dt.floor(tick)))


def claims(fit):
    return {key: value for key, value in limits(fit).items() if value not in ("unlimited", False)}


@pytest.mark.slow
@pytest.mark.parametrize("tick", ["ms", "s"])
@pytest.mark.parametrize(
    ("plant", "true"),
    [
        (plants.fixed_work_in_progress, {}),
        (plants.takt, {}),
        (plants.trucks, {}),
        (plants.indexing_table, {("a:b", "capacity"): 1, ("b:c", "capacity"): 1}),
        (plants.batch_oven, {("b", "servers"): 8, ("b", "fifo"): True}),
    ],
)
def test_no_false_limit(plant, true, tick):
    fit = fitted(plant(np.random.default_rng(0)), tick)
    assert claims(fit).items() <= true.items()
    assert fit.misfits.empty


@pytest.mark.parametrize(
    ("plant", "expected"),
    [
        (
            {"servers": [2, 3, 1], "capacities": [2, 1], "means": [14, 27, 8]},
            {("a", "servers"): 2, ("b", "servers"): 3}
            | {("a:b", "capacity"): 2, ("b:c", "capacity"): 1},
        ),
        (
            {"means": [4, 7, 5], "routing": [[0, 1, 0], [0, 0, 1], [0, 0.2, 0]]},
            {},
        ),
        (
            {"means": [4, 9, 5], "service_disciplines": [ciw.disciplines.SIRO] * 3},
            {},
        ),
        (
            {"servers": [1, ENDLESS, 12], "means": [4, 300, 100]},
            {("c", "servers"): 12},
        ),
    ],
    ids=["pools and buffers", "rework", "random order", "store"],
)
@pytest.mark.slow
def test_the_plants_of_ciw(plant, expected):
    usual = {"servers": [1, 1, 1], "capacities": [ENDLESS] * 2, "routing": IN_LINE, "gap": 10}
    fit = fitted(plants.by_ciw(0, **usual | plant))
    assert {key: value for key, value in limits(fit).items() if value != "unlimited"} == expected
    other = log_of(*plants.by_ciw(1, **usual | plant | {"gap": 9}))
    assert ekg.check(other, fit.model, tolerance="1ms").empty


def test_one_robot_at_both_ends_of_a_queue_gives_it_no_capacity():
    robot = {"service": 3, "resource": "robot"}
    stations = {"feed": {"service": 9.6}, "a": robot, "b": robot}
    model = plant_of(stations, ("feed", "a", {"travel": 5}), ("a", "b", {"travel": 5}))
    assert "capacity" not in {key for _, key in limits(ekg.fit(run(model, rate=6)))}


def test_the_pace_of_the_station_before_is_no_recovery(caplog):
    model = plant_of({"a": {"service": 10}, "b": {"service": 6}}, ("a", "b", {"travel": 3}))
    steady = {"rate": 60, "extra_service": 0.01}
    fit = ekg.fit(run(model, **steady))
    assert "recovery at b: set low" in caplog.text
    assert fit.comments[-1].endswith("no case was seen to wait: b.")
    assert ekg.check(run(model, **steady, breakdowns=[Breakdown("b", 60, 300)]), fit.model).empty


@pytest.mark.slow
@pytest.mark.parametrize("capacity", [0, 3, "unlimited"])
def test_a_wait_for_the_bottleneck_is_no_least_time(capacity):
    belt = {"capacity": capacity, "travel": 0 if capacity == 0 else 4}
    model = plant_of({"a": {"service": 6}, "b": {"service": 10, "recovery": 1}}, ("a", "b", belt))
    busy = run(model, rate=60, extra_service=0.05)
    under_way = busy[busy["timestamp"] > busy["timestamp"].quantile(0.3)]
    found = ekg.fit(under_way).model
    assert 9.5 < found.stations["b"].service.total_seconds() <= 10
    assert ekg.check(run(model, rate=2), found).empty


@pytest.mark.parametrize(("extra", "fifo"), [(0.1, True), (0.4, True), (0.04, False)])
def test_an_oven_is_told_from_a_pool_in_which_none_happened_to_overtake(extra, fifo):
    stations = {
        "a": {"service": 14, "exact": True},
        "b": {"service": 60, "servers": 20, "fifo": fifo},
    }
    log = run(plant_of(stations, ("a", "b", {})), rate=60, extra_service=extra)
    assert ekg.fit(log).model.stations["b"].fifo == fifo


def test_steady_machines_behind_a_belt_that_stops_are_no_oven():
    model = plant_of({"a": {"service": 30, "servers": 20}, "b": {}}, ("a", "b", {"travel": 5}))
    stops = [ekg.Stoppage(["a:b"], start=100, duration=40, every=300)]
    fit = ekg.fit(run(model, rate=8, extra_service=0, stoppages=stops))
    assert not fit.model.stations["a"].fifo
