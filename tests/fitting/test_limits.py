"""What `fit` finds of pools, ovens, buffers and shared resources, and what it must not find."""

import numpy as np
import pandas as pd
import pytest

import ekg
from ekg.examples import line_simulation
from ekg.simulation import Breakdown
from tests.fitting.test_fit import log_of, seconds, trips
from tests.simulation.layouts import plant_of

ROBOT = {"service": 4, "recovery": 1, "resource": "robot"}
CELL = plant_of(
    {"load": ROBOT, "press": {"service": 8}, "unload": ROBOT},
    ("load", "press", {}),
    ("press", "unload", {}),
)


def limits(fit):
    rows = fit.limits[fit.limits["key"] != "share"]
    return {(entity, key): value for entity, key, value in rows.to_numpy()[:, :3]}


def bare(log):
    return log[["pid", "activity", "lifecycle", "timestamp"]]


def run(model, **options):
    return bare(ekg.simulate(model, **{"cases": 300, "extra_service": 0.3, **options}).complete)


@pytest.fixture(scope="module")
def line():
    return bare(line_simulation()[1].complete)


LINE = {
    ("drill", "servers"): 2,
    ("oven", "servers"): 8,
    ("oven", "fifo"): True,
    ("cut:drill", "capacity"): 3,
    ("drill:paint", "capacity"): 2,
    ("paint:oven", "capacity"): 2,
    ("oven:pack", "capacity"): 3,
}


def test_finds_the_limits_of_the_line_example_and_says_why(line):
    fit = ekg.fit(line)
    held_up_only_one_part = {("paint:oven", "capacity"): 2}
    assert limits(fit).items() == LINE.items() - held_up_only_one_part.items()
    assert fit.misfits.empty
    assert 1.9 < seconds(fit.model.stations["drill"].recovery) <= 2
    assert any(each.startswith("drill {servers: 2}: ") for each in fit.comments)


def test_a_coarse_clock_gives_no_false_limit(line):
    fit = ekg.fit(line.assign(timestamp=line["timestamp"].dt.floor("s")))
    assert len(limits(fit).items() & LINE.items()) >= 5
    assert all(value in (LINE[key], "unlimited") for key, value in limits(fit).items())
    assert fit.misfits.empty


def test_jitter_adds_no_queue_and_no_server(caplog):
    model = plant_of({"a": {"service": 9}, "b": {"service": 10}}, ("a", "b", {"capacity": 1}))
    log = run(model, rate=9)
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-40, 41, len(log)), unit="ms")
    log = log.assign(timestamp=log["timestamp"] + jitter)
    fit = ekg.fit(log)
    assert [queue.qid for queue in fit.model.queues] == ["a:b"]
    assert limits(fit) == {("a:b", "capacity"): 1}
    assert len(fit.misfits) == len(ekg.check(log, fit.model)) > 0
    assert ekg.check(
        log, fit.model, tolerance=caplog.text.split("--tolerance ")[1].split()[0]
    ).empty


def test_names_the_row_that_no_model_allows(caplog):
    rows = [("1", "a_s", 0), ("1", "b_s", 9.9), ("1", "a_c", 10), ("1", "b_c", 20)]
    fit = ekg.fit(log_of(*rows))
    assert [queue.qid for queue in fit.model.queues] == ["a:b"]
    assert list(fit.misfits["row"]) == [1]
    assert "row 1: case 1 travels a:b in -0.1 s" in caplog.text


@pytest.mark.parametrize("rate", [2, 5, 9])
def test_the_most_that_a_log_shows_is_no_limit(rate):
    stations = {"a": {"service": 2}, "b": {"service": 40, "servers": 99}, "c": {"service": 5}}
    model = plant_of(stations, ("a", "b", {"travel": 30}), ("b", "c", {}))
    log = run(model, rate=rate, breakdowns=[Breakdown("c", 60, every=300)])
    assert limits(ekg.fit(log)) == {("b", "servers"): "unlimited"}


def test_steady_stays_do_not_prove_an_oven():
    fit = ekg.fit(run(plant_of({"a": {"service": 60, "servers": 50}}), rate=5, extra_service=0))
    assert not fit.model.stations["a"].fifo
    assert "fifo: true" in fit.limits["evidence"].iloc[-1]


def test_finds_a_direct_handover():
    model = plant_of({"a": {"service": 5}, "b": {"service": 9}}, ("a", "b", {"capacity": 0}))
    assert limits(ekg.fit(run(model))) == {("a:b", "capacity"): 0}


def test_finds_a_shared_robot_and_its_recovery():
    fit = ekg.fit(run(CELL, rate=4))
    assert limits(fit) == dict.fromkeys(
        [("load", "resource"), ("unload", "resource")], "load+unload"
    )
    assert 0.9 < seconds(fit.model.stations["unload"].recovery) <= 1
    assert fit.misfits.empty


def test_finds_two_workers_who_share_three_stations():
    crew = {"service": 10, "resource": "crew", "servers": 2}
    model = plant_of(
        dict.fromkeys("abc", crew), ("a", "b", {"travel": 9}), ("b", "c", {"travel": 5})
    )
    found = ekg.fit(run(model, rate=2.5)).model
    assert {(at.resource, at.servers) for at in found.stations.values()} == {("a+b+c", 2)}


def test_stations_that_only_happen_to_take_turns_share_nothing():
    steps = [("a_s", 0), ("a_c", 4), ("b_s", 5), ("b_c", 9)]
    noise = np.random.default_rng(0).random((200, 4)) / 2
    rows = [
        (str(case), activity, 10 * case + time + noise[case, step])
        for case in range(200)
        for step, (activity, time) in enumerate(steps)
    ]
    assert limits(ekg.fit(log_of(*rows))) == {}


@pytest.mark.parametrize("columns", [["rid"], ["rid", "station"]])
def test_a_shared_rid_names_the_resource(columns):
    log = ekg.simulate(CELL, cases=3).complete
    fit = ekg.fit(log[[*bare(log), *columns]])
    assert {name: at.resource for name, at in fit.model.stations.items()} == {
        "load": "robot",
        "press": None,
        "unload": "robot",
    }
    assert fit.misfits.empty


def test_one_overlap_lifts_a_limit_unless_it_is_dropped(caplog):
    log = run(plant_of({"a": {"service": 10}}), rate=3)
    stray = log[log["pid"] == "7"].assign(pid="stray")
    log = pd.concat([log, stray], ignore_index=True)
    assert limits(ekg.fit(log)) == {("a", "servers"): "unlimited"}
    assert "a holds two cases at once, but only once" in caplog.text
    strict = ekg.fit(log, drop_outliers=True)
    assert limits(strict) == {}
    assert list(strict.misfits["rule"]) == ["recovery"]


def test_a_layout_keeps_what_it_states_and_gains_the_rest(line):
    layout = plant_of(
        dict.fromkeys(["cut", "drill", "paint", "pack"]) | {"oven": {"servers": 20}},
        ("cut", "drill", {"capacity": "unlimited"}),
        ("drill", "paint", {}),
        ("paint", "oven", {"capacity": 9}),
        ("oven", "pack", {}),
    )
    model = ekg.fit(line, layout=layout).model
    assert [queue.capacity for queue in model.queues] == ["unlimited", 2, 9, 3]
    assert (model.stations["drill"].servers, model.stations["oven"].servers) == (2, 20)


def test_counts_the_shares_at_a_fork():
    log = log_of(
        *((str(n), at, 9 * n + k) for n in range(8) for k, at in enumerate("a" + "bbbc"[n % 4]))
    )
    assert {queue.qid: queue.share for queue in ekg.fit(log).model.queues} == {
        "a:b": 0.75,
        "a:c": 0.25,
    }
    assert {queue.share for queue in ekg.fit(log, typical=False).model.queues} == {None}


def test_an_unread_id_invents_no_queue_but_a_bypass_is_one():
    def queues(bypassing):
        rows = [
            (None if at == "b" and case % 10 == 0 else str(case), at, 30 * case + 5 * step)
            for case in range(40)
            for step, at in enumerate("abc")
            if not (at == "b" and case in bypassing)
        ]
        return {queue.qid for queue in ekg.fit(log_of(*rows)).model.queues}

    assert queues([]) == {"a:b", "b:c"}
    assert queues([3]) == {"a:b", "b:c", "a:c"}


@pytest.mark.slow
def test_a_least_time_from_few_cases_holds_for_the_next():
    random = np.random.default_rng(0)
    for count in (1, 2, 3, 5, 10):
        for _ in range(3):
            log = trips(*(5 + random.exponential(10, count)).round(3))
            assert seconds(ekg.fit(log).model.queues[0].travel) <= 5


@pytest.mark.parametrize(
    ("plant", "expected"),
    [
        ("plants/hall", {("desks", "servers"): 4, ("scanners", "servers"): 3}),
        (
            "plants/cell",
            {("load", "resource"): "load+unload", ("unload", "resource"): "load+unload"},
        ),
        (
            "plants/line",
            {
                ("cut:drill", "capacity"): 2,
                ("drill:weld", "capacity"): 3,
                ("weld:wash", "capacity"): 1,
                ("wash:paint", "capacity"): 2,
            },
        ),
    ],
)
@pytest.mark.slow
def test_the_plants_of_another_simulator(data, plant, expected):
    fit = ekg.fit(ekg.read_log(data / f"{plant}.train.csv.gz"))
    assert limits(fit) == expected
    assert ekg.check(ekg.read_log(data / f"{plant}.truth.csv.gz"), fit.model).empty
