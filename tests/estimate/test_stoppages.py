"""Stoppages against those that a simulation really had."""

import pandas as pd
import pyarrow as pa
import pytest

import ekg
from benchmarks.accuracy import MAIN_BELT, compare_stoppages
from ekg import cores
from ekg.estimate.quick import search
from ekg.examples import demo_simulation, example_model
from ekg.solver import compiled

SORTER = example_model("sorter")
STATION = {"service": 0.5, "recovery": 1}
# Two lines cross at a hub.
CROSSING = ekg.Model.model_validate(
    {
        "stations": dict.fromkeys([*"abcdexy", "hub"], STATION),
        "queues": [
            {"from": source, "to": target, "travel": travel}
            for source, target, travel in [
                ("a", "c", 9),
                ("b", "hub", 33),
                ("c", "hub", 41),
                ("hub", "d", 27),
                ("hub", "e", 50),
                ("d", "x", 8),
                ("e", "y", 13),
            ]
        ],
    }
)


def every_five_minutes(queues, seconds=30, start=240):
    return ekg.Stoppage(queues, start=start, duration=seconds, every=300)


def run_and_repair(model, *stoppages, cases=900, **settings):
    run = ekg.simulate(model, cases=cases, stoppages=stoppages, **settings)
    return run, ekg.repair(run.partial, model, solver="propagate", estimate="quick")


@pytest.mark.slow
@pytest.mark.parametrize("extra_travel", [0, 0.02])
def test_finds_when_the_main_belt_stood(extra_travel):
    stop = every_five_minutes(MAIN_BELT)
    run, repair = run_and_repair(SORTER, stop, cases=3000, extra_travel=extra_travel)
    real, noticed, close, invented = compare_stoppages(run.stoppages, repair.stoppages)
    assert noticed == real
    assert close >= 0.9 * real
    assert invented <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "stoppages"),
    [
        (SORTER, [every_five_minutes(MAIN_BELT[1:], seconds=90)]),
        (CROSSING, [every_five_minutes("c:hub"), every_five_minutes("hub:e", 45, start=100)]),
    ],
)
def test_notices_stops_that_leave_few_cases_alone(model, stoppages):
    run, repair = run_and_repair(model, *stoppages, extra_travel=0)
    real, noticed, _, invented = compare_stoppages(run.stoppages, repair.stoppages)
    assert noticed == real
    assert invented <= 1


@pytest.mark.slow
def test_a_search_in_parts_finds_each_stop_once_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(search, "LEGS_A_PART", 300)
    monkeypatch.setattr(pa, "cpu_count", lambda: 1)
    run, alone = run_and_repair(SORTER, every_five_minutes(MAIN_BELT), cases=3000)
    real, noticed, close, invented = compare_stoppages(run.stoppages, alone.stoppages)
    assert (noticed, invented, len(alone.stoppages)) == (real, 0, real)
    assert close >= 0.9 * real

    monkeypatch.setattr(pa, "cpu_count", lambda: 4)
    monkeypatch.setattr(cores, "SHARE_FROM", 0)
    monkeypatch.setattr(compiled, "COMPILE_DRIVERS_FROM", 0)
    together = ekg.repair(run.partial, SORTER, solver="propagate", estimate="quick")
    pd.testing.assert_frame_equal(together.stoppages, alone.stoppages)
    pd.testing.assert_frame_equal(together.events, alone.events)


def test_places_hidden_events_far_better_than_the_baselines():
    run, repair = run_and_repair(SORTER, every_five_minutes(MAIN_BELT))
    errors = ekg.evaluate(repair.events, run.complete, SORTER).errors.set_index("method")["mae"]
    assert errors["estimate"] < min(errors["linear"], errors["middle"]) / 3
    assert ekg.check(repair.events, SORTER).empty


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("sorter", {}),
        ("sorter", {"rate": 39}),
        ("sorter", {"extra_service": 0, "extra_travel": 0}),
        ("checkin", {"extra_service": 0.5}),
    ],
)
def test_queueing_is_no_stoppage(name, settings):
    assert run_and_repair(example_model(name), **settings)[1].stoppages.empty


def test_names_the_stretch_and_the_cases_delayed():
    model, run = demo_simulation()
    repair = ekg.repair(run.partial, model, solver="propagate", estimate="quick")
    (real,), (found,) = run.stoppages.itertuples(), repair.stoppages.itertuples()
    assert (found.stretch, found.queues) == (real.stretch, real.queues)
    assert found.cases == pytest.approx(real.cases, abs=3)
    events = repair.delays.merge(repair.events, on=["event_id", "pid"])
    assert events["pid"].nunique() == len(events) == found.cases
    assert events["qid"].isin(real.queues).all()
    assert (events["lifecycle"] == "start").all()


def test_a_clock_of_whole_seconds_is_enough():
    run = ekg.simulate(SORTER, cases=900, stoppages=[every_five_minutes(MAIN_BELT)])
    coarse = run.partial.assign(timestamp=run.partial["timestamp"].dt.floor("s"))
    repair = ekg.repair(coarse, SORTER, solver="propagate", estimate="quick", tolerance=1)
    real, noticed, _, invented = compare_stoppages(run.stoppages, repair.stoppages)
    assert (noticed, invented) == (real, 0)


def test_a_lost_case_is_no_stoppage():
    log = ekg.simulate(SORTER, cases=900).partial
    last = log.index[log["pid"] == "400"][-1]
    log.loc[last, "timestamp"] += pd.Timedelta(minutes=5)
    assert ekg.repair(log, SORTER, solver="propagate", estimate="quick").stoppages.empty


def test_the_same_log_gives_the_same_answer():
    _, first = run_and_repair(SORTER, every_five_minutes(MAIN_BELT), cases=400)
    _, second = run_and_repair(SORTER, every_five_minutes(MAIN_BELT), cases=400)
    pd.testing.assert_frame_equal(first.events, second.events)
    pd.testing.assert_frame_equal(first.stoppages, second.stoppages)
