import pandas as pd
import pytest

from ekg.errors import UsageError
from ekg.examples import EXAMPLES, demo_simulation, example_model
from ekg.loaders import read_model
from ekg.model import Model
from ekg.replay import check
from ekg.simulation import Stoppage, simulate
from tests.simulation.layouts import model_of, random_model, random_run

LINE = model_of({"a": (1, 1), "b": (2, 1), "c": (1, 0)}, ("a", "b", 10), ("b", "c", 20))
STEADY = {"extra_service": 0, "extra_travel": 0}


def seconds(times):
    return (times - pd.Timestamp("2026-01-05T08:00Z")).dt.total_seconds().tolist()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_a_run_on_any_layout_keeps_its_promises(seed):
    model = random_model(seed)
    run = random_run(model, seed)
    log = run.complete
    assert check(log, model).empty
    assert log["timestamp"].is_monotonic_increasing
    assert log["pid"].nunique() == 15
    logged = [queue.qid for queue in model.queues if queue.logged]
    due = log[log["qid"].isin(logged) & (log["lifecycle"] == "start")]
    ends = pd.concat([log.groupby("pid").head(1), log.groupby("pid").tail(1)])
    assert {*due["event_id"], *ends["event_id"]} <= set(run.partial["event_id"])
    for stop in run.stoppages.itertuples():
        during = log["timestamp"].between(stop.start, stop.end, inclusive="left")
        assert not (during & log["qid"].isin(stop.queues)).any()


def test_the_seed_decides_the_run():
    first, again, other = (simulate(LINE, cases=20, seed=seed).complete for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_lone_case_takes_the_least_times():
    assert seconds(simulate(LINE, cases=1, **STEADY).complete["timestamp"]) == [
        0,
        1,
        11,
        13,
        33,
        34,
    ]


def test_a_stoppage_delays_all_on_the_belt_by_its_length():
    traffic = {"cases": 4, "rate": 1e9, **STEADY}
    free = simulate(LINE, **traffic).complete
    run = simulate(LINE, **traffic, stoppages=[Stoppage("b:c", 25, "7s")])
    free, held = (log[log["rid"] == "c"]["timestamp"] for log in (free, run.complete))
    assert seconds(held) == [time + 7 for time in seconds(free)]
    stop = run.stoppages.iloc[0]
    assert (stop["stretch"], stop["queues"], stop["cases"]) == ("b to c", ["b:c"], 4)
    assert seconds(run.stoppages["start"]) + seconds(run.stoppages["end"]) == [25, 32]


def test_an_exact_station_waits_until_the_belt_after_it_runs():
    model = model_of({"a": (5, 0, True), "b": ()}, ("a", "b", 1))
    run = simulate(model, cases=1, **STEADY, stoppages=[Stoppage("a:b", 3, 10)])
    assert seconds(run.complete["timestamp"]) == [13, 18, 19, 19]


def test_a_stoppage_recurs_while_cases_arrive():
    run = simulate(LINE, cases=50, rate=10, stoppages=[Stoppage("a:b", 10, 5, every="1min")])
    starts = seconds(run.stoppages["start"])
    assert len(starts) > 2
    assert starts == [10 + 60 * number for number in range(len(starts))]


def test_rates_and_exits_shape_the_traffic():
    run = simulate(
        example_model("sorter"),
        cases=600,
        rate={"feed1": 9, "feed4": 3},
        exits={"chute2": 1, "chute4": 4},
    )
    starts = run.complete[run.complete["lifecycle"] == "start"]
    visits = starts["rid"].value_counts()
    assert not {"feed2", "feed3", "chute1", "chute3"} & set(visits.index)
    assert visits["feed1"] == pytest.approx(450, rel=0.1)
    assert visits["chute4"] == pytest.approx(480, rel=0.1)
    assert max(seconds(starts["timestamp"])) == pytest.approx(3000, rel=0.15)


def test_sensors_add_to_the_ends():
    partial = simulate(LINE, cases=1, sensors=["b", "a_c"]).partial
    assert list(partial["activity"] + partial["lifecycle"].str[0]) == ["as", "ac", "bs", "cc"]


def test_cases_overtake_where_they_can():
    stations = {"a": (1, 0), "b": (1, 0)}
    log = simulate(model_of(stations, ("a", "b", 30, {"fifo": False}))).complete
    assert set(check(log, model_of(stations, ("a", "b", 30)))["rule"]) == {"fifo"}


def test_cases_go_round_a_closed_loop_and_leave():
    ring = model_of({"a": (1, 0), "b": (1, 0)}, ("a", "b", 5), ("b", "a", 5))
    laps = simulate(ring, cases=50).complete.groupby("pid").size() / 4
    assert laps.min() == 1
    assert laps.max() > 1


def test_events_carry_the_names_of_the_model():
    model = Model.model_validate(
        {"stations": {"a": {}}, "activities": {"Scan": {"station": "a", "lifecycle": "start"}}}
    )
    assert list(simulate(model, cases=1).complete["activity"]) == ["Scan", "a"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cases": 0}, "at least 1 case"),
        ({"rate": 0}, "above 0"),
        ({"rate": 1e-12}, "hundred years"),
        ({"rate": {"A": 1}}, "did you mean 'a'"),
        ({"rate": {"c": 1}, "exits": {"a": 1}}, "no route leads from 'c'"),
        ({"exits": {"c": 0}}, "above 0"),
        ({"extra_travel": -1}, "extra travel"),
        ({"sensors": ["B"]}, "did you mean 'b'"),
        ({"start": "soon"}, "not a time"),
        ({"stoppages": [Stoppage("a-b", 0, 1)]}, "did you mean 'a:b'"),
        ({"stoppages": [Stoppage("a:b", "noon", 1)]}, "stoppage's start"),
        ({"stoppages": [Stoppage("a:b", 0, 5, every=5)]}, "before it comes again"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(UsageError, match=message):
        simulate(LINE, **options)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_defaults_reach_every_station_of_an_example(name):
    model = example_model(name)
    run = simulate(model)
    assert set(run.complete["rid"]) == set(model.stations)
    assert len(run.partial) < len(run.complete) / 2


def test_the_check_in_example_is_the_papers_model(paper):
    assert example_model("checkin") == read_model(paper / "model.yaml")


def test_the_demo_has_one_stoppage_that_many_bags_show():
    model, run = demo_simulation()
    assert check(run.complete, model).empty
    assert len(run.stoppages) == 1
    assert run.stoppages["cases"].iloc[0] > 10
