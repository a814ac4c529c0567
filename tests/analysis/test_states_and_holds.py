"""States, bottlenecks and holds: on runs worked out on paper, and against known truth."""

import numpy as np
import pandas as pd
import pytest

import ekg
from ekg.analysis import bottlenecks, find_holds, resource_states, station_use, throughput
from ekg.analysis.states import STATES
from ekg.analysis.wording import bottleneck_sentences
from ekg.examples import demo_simulation
from tests.analysis.tables import repaired_of, seconds
from tests.replay.logs import log_of


def model_of(stations, *queues):
    return ekg.Model.model_validate({"stations": stations, "queues": list(queues)})


def shares(states, rid, span):
    return (states.set_index("rid").loc[rid, list(STATES)] * span).astype(float).round(6).tolist()


LINE = model_of(
    {"a": {"service": 10}, "b": {"service": 10}, "c": {"service": 5}},
    {"from": "a", "to": "b", "capacity": 1},
    {"from": "b", "to": "c"},
)
# b holds case 2 for 60 s. Case 3 fills the buffer, so case 4 blocks a from 40 to 80.
JAM = log_of(
    "a_s 0, a_c 10, b_s 10, b_c 20, c_s 20, c_c 25",
    "a_s 10, a_c 20, b_s 20, b_c 80, c_s 80, c_c 85",
    "a_s 20, a_c 30, b_s 80, b_c 90, c_s 90, c_c 95",
    "a_s 30, a_c 80, b_s 90, b_c 100, c_s 100, c_c 105",
    "a_s 175, a_c 185, b_s 185, b_c 195, c_s 195, c_c 200",
)


def test_the_states_of_a_run_on_paper():
    states = resource_states(JAM, LINE)
    assert shares(states, "a", 200) == [50, 40, 0, 110]
    assert shares(states, "b", 200) == [100, 0, 20, 80]
    assert shares(states, "c", 200) == [25, 0, 105, 70]
    for state in STATES:
        assert states[f"{state}_least"].equals(states[state])
        assert states[f"{state}_most"].equals(states[state])


def test_the_bottleneck_has_the_longest_active_period():
    periods = bottlenecks(JAM, LINE)
    spans = zip(periods["rid"], seconds(periods["start"]), seconds(periods["end"]), strict=True)
    assert list(spans)[:2] == [("a", 0, 40), ("b", 10, 100)]
    states = resource_states(JAM, LINE).set_index("rid")
    assert (states.loc["b", ["sole", "shifting"]] * 200).tolist() == pytest.approx([70, 30])
    assert states.index[states["bottleneck"]].tolist() == ["b"]


def test_periods_show_the_bottleneck_shift():
    states = resource_states(JAM, LINE, every="40s")
    assert shares(states[np.equal(seconds(states["time"]), 40)], "a", 40) == [0, 40, 0, 0]
    assert bottleneck_sentences(states)[:2] == [
        "From 2026-01-05 08:00:00 UTC the bottleneck is a.",
        "From 2026-01-05 08:00:40 UTC the bottleneck is b.",
    ]


def test_the_hold_is_blamed_and_not_the_station_that_it_blocked():
    found = find_holds(JAM, LINE)
    (hold,) = found.holds.itertuples()
    assert (hold.rid, hold.pid, hold.excess, hold.cases, hold.delay) == ("b", "2", 50, 3, 150)
    assert seconds(found.holds["start"]) + seconds(found.holds["end"]) == [20, 80]
    events = found.delays.merge(JAM, on=["pid", "event_id"])
    assert sorted(events[["pid", "activity", "delay"]].to_numpy().tolist()) == [
        ["2", "b_c", 50],
        ["3", "b_s", 50],
        ["4", "a_c", 40],
        ["4", "b_s", 10],
    ]


def test_a_direct_handover_blocks():
    model = model_of(
        {"a": {"service": 10}, "b": {"service": 10}}, {"from": "a", "to": "b", "capacity": 0}
    )
    log = log_of(
        "a_s 0, a_c 10, b_s 10, b_c 20",
        "a_s 10, a_c 20, b_s 20, b_c 90",
        "a_s 20, a_c 90, b_s 90, b_c 100",
    )
    assert shares(resource_states(log, model), "a", 100) == [30, 60, 0, 10]
    holds = find_holds(log, model).holds
    assert holds[["rid", "pid", "cases", "delay"]].to_numpy().tolist() == [["b", "2", 2, 120]]


def test_a_station_that_takes_no_case_is_a_stop_of_its_queue():
    log = log_of(
        "a_s 0, a_c 10, b_s 10, b_c 20",
        "a_s 10, a_c 20, b_s 20, b_c 30",
        "a_s 20, a_c 30, b_s 90, b_c 100",
        "a_s 30, a_c 90, b_s 100, b_c 110",
    )
    holds = find_holds(log, LINE).holds
    assert holds[["qid", "excess", "cases", "delay"]].to_numpy().tolist() == [["a:b", 60, 2, 120]]


def test_a_pool_counts_each_server():
    model = model_of(
        {"in": {}, "pool": {"service": 10, "servers": 2}}, {"from": "in", "to": "pool"}
    )
    log = log_of(
        "in_s 0, in_c 0, pool_s 0, pool_c 50",
        "in_s 10, in_c 10, pool_s 10, pool_c 20",
        "in_s 15, in_c 15, pool_s 20, pool_c 30",
    )
    assert shares(resource_states(log, model), "pool", 100) == [70, 0, 0, 30]
    assert station_use(log, model)["utilisation"].tolist() == [0, 0.7]
    assert find_holds(log, model).delays[["pid", "delay"]].to_numpy().tolist() == [
        ["3", 5],
        ["1", 40],
    ]


def test_a_shared_resource_is_one_row_of_states_and_two_of_stations():
    robot = {"service": 10, "resource": "robot"}
    model = model_of(
        {"load": robot, "press": {"service": 30}, "unload": robot},
        {"from": "load", "to": "press"},
        {"from": "press", "to": "unload"},
    )
    log = log_of("load_s 0, load_c 10, press_s 10, press_c 40, unload_s 40, unload_c 50")
    assert shares(resource_states(log, model), "robot", 50) == [20, 0, 30, 0]
    names = [["robot", "load"], ["press", "press"], ["robot", "unload"]]
    assert station_use(log, model)[["rid", "station"]].to_numpy().tolist() == names
    assert throughput(log, model)[["rid", "station"]].to_numpy().tolist() == names


def test_it_says_where_the_log_cannot_tell_two_stations_apart():
    usual = "a_s {0}, a_c {1} {1} {1}, b_s {1} {1} {1}, b_c {2}"
    cases = [usual.format(t, t + 10, t + 20) for t in (0, 100, 200)]
    table = repaired_of(*cases, "a_s 300, a_c 310 310 380, b_s 310 310 380, b_c 390")
    holds = find_holds(table, LINE).holds
    assert holds[["rid", "could_be"]].to_numpy().tolist() == [["b", ["a"]]]
    a = resource_states(table, LINE).iloc[0]
    assert (a["working"] * 390, a["working_most"] * 390) == pytest.approx((40, 110))


def test_events_with_no_case_and_empty_logs_count_for_nothing():
    stray = pd.concat([JAM, log_of("b_s 150").assign(pid=None, event_id="x")], ignore_index=True)
    assert resource_states(stray, LINE).equals(resource_states(JAM, LINE))
    assert resource_states(JAM.head(0), LINE).empty
    assert find_holds(JAM.head(0), LINE).holds.empty


@pytest.mark.slow
@pytest.mark.parametrize("every", [None, "2min"])
def test_the_true_shares_lie_in_their_ranges(every):
    model, run = demo_simulation()
    repaired = ekg.repair(run.partial, model, solver="propagate").events
    ours, true = (resource_states(log, model, every=every) for log in (repaired, run.complete))
    assert ours[list(STATES)].sum(axis=1).to_numpy() == pytest.approx(1)
    for state in STATES:
        assert (ours[f"{state}_least"] <= true[state] + 1e-9).all()
        assert (true[state] <= ours[f"{state}_most"] + 1e-9).all()


@pytest.mark.slow
def test_a_breakdown_that_the_estimate_spreads_is_one_hold():
    usual = "a_s {0}, a_c {1} {1} {1}, b_s {1} {1} {1}, b_c {2}"
    cases = [usual.format(t, t + 10, t + 20) for t in (0, 100, 200)]
    table = repaired_of(*cases, "a_s 300, a_c 310 335 390, b_s 310 360 390, b_c 400")
    assert len(find_holds(table, LINE).holds) > 1
    learned = table.assign(likely_min=table["tmin"], likely_max=table["tmax"])
    holds = find_holds(learned, LINE).holds
    assert holds["excess"].tolist() == pytest.approx([80], abs=3)
    assert holds.equals(find_holds(learned, LINE).holds)


@pytest.mark.slow
def test_the_holds_of_a_sorter_are_its_stops(data):
    model = ekg.read_model(data / "sorter/model.yaml")
    regular, blocked = (
        find_holds(ekg.read_log(data / f"sorter/{name}.truth.csv.gz"), model).holds
        for name in ("regular", "blocked")
    )
    assert regular.empty
    assert blocked["excess"].to_numpy() == pytest.approx([25] * 24, abs=1.5)
    assert blocked["qid"].notna().all()
