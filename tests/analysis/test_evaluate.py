import numpy as np
import pandas as pd
import pytest

from ekg.analysis import evaluate, evaluate_hiding, true_times
from ekg.errors import LogError, UsageError
from ekg.examples import example_model
from ekg.loaders import read_log, read_model
from ekg.repairing import repair
from ekg.simulation import simulate
from tests.analysis.tables import repaired_of, seconds
from tests.replay.logs import log_of
from tests.simulation.layouts import model_of, random_model, random_run

LINE = model_of({"a": (), "b": (), "c": ()}, ("a", "b", 2), ("b", "c", 6))
RING = model_of({"a": (), "b": ()}, ("a", "b", 1), ("b", "a", 1))
REPAIRED = repaired_of("a_c 0, b_s 2 4 10, b_c 2 4 10, c_s 16")


def test_the_figures_of_a_small_repair():
    result = evaluate(REPAIRED, log_of("a_c 0, b_s 3, b_c 11, c_s 16"), LINE)
    assert (result.hidden, result.found, result.spurious, result.outside) == (2, 2, 0, 1)
    assert (result.inside, result.mean_window, result.mean_error) == (0.5, 8, 4)
    assert result.normalised_mae == (7 / 8 + 9 / 8) / 2
    assert result.normalised_rmse == pytest.approx(np.sqrt((49 + 81) / 128))
    assert result.errors.set_index("method")["worst"].to_dict() == {
        "estimate": 7,
        "linear": 7,
        "middle": 5,
        "usual": 0,
    }
    assert result.events["error"].tolist() == [1, -7]


def test_the_usual_baseline_takes_the_commonest_route_at_its_median_shares():
    model = model_of(dict.fromkeys("abcd", ()), *((*way, 1) for way in ("ab", "bd", "ac", "cd")))
    trips = ["a_c 0, b_s 2, d_s 10", "a_c 0, b_s 6, d_s 20", "a_c 0, b_s 9, d_s 10"]
    teacher = pd.concat(
        log_of(trip).assign(pid=str(case)).drop(columns="event_id", errors="ignore")
        for case, trip in enumerate([*trips, "a_c 0, c_s 5, d_s 10"])
    )
    repaired = repaired_of("a_c 0, b_s? 1 20 39, d_s 40")
    for truth, expected in [("b_s 10", [2, 1, 0]), ("c_s 10", [np.nan, 0, 1])]:
        result = evaluate(repaired, log_of(f"a_c 0, {truth}, d_s 40"), model, learn_from=teacher)
        usual = result.errors.set_index("method").loc["usual", ["mae", "found", "spurious"]]
        assert usual.tolist() == pytest.approx(expected, nan_ok=True)


def test_the_likely_interval_is_judged():
    likely = REPAIRED.assign(likely_min=REPAIRED["tmin"], likely_max=REPAIRED["timestamp"])
    truth = log_of("a_c 0, b_s 3, b_c 5, c_s 16")
    assert evaluate(likely, truth, LINE).inside_likely == 0.5
    assert np.isnan(evaluate(REPAIRED, truth, LINE).inside_likely)


def test_a_truth_of_starts_judges_the_starts_and_the_load():
    result = evaluate(REPAIRED, log_of("a_c 0, b_s 3, c_s 16").replace("a_c", "a_s"), LINE)
    assert (result.found, result.spurious, result.mean_error) == (1, 0, 1)
    loads = result.loads.set_index("qid")
    assert loads.loc["a:b", ["peak", "mae", "middle_mae"]].tolist() == pytest.approx(
        [1, 100 / 17, 300 / 17]
    )
    assert loads.loc["b:c", "rmse"] == pytest.approx(100 / np.sqrt(17))


def test_a_wrong_number_of_laps_leaves_later_events_in_step():
    repaired = repaired_of("a_s 0, b_s? 1 2 9, a_s 10, b_s 11 12 13, a_s 14")
    truth = log_of("a_s 0, b_s 1, a_s 4, b_s 7, a_s 10.2, b_s 11.5, a_s 14")
    assert seconds(true_times(repaired, truth, RING)) == [0, 1, 10.2, 11.5, 14]
    result = evaluate(repaired, truth, RING)
    assert (result.hidden, result.found, result.guessed, result.outside) == (4, 2, 1, 0)


def test_events_on_a_wrong_route_are_spurious():
    fork = model_of(
        dict.fromkeys("axyb", ()), ("a", "x", 1), ("a", "y", 1), ("x", "b", 1), ("y", "b", 1)
    )
    result = evaluate(repaired_of("a_s 0, x_s? 1 2 3, b_s 4"), log_of("a_s 0, y_s 2, b_s 4"), fork)
    assert (result.hidden, result.found, result.spurious) == (1, 0, 1)
    assert np.isnan(result.mean_error)


def test_events_beyond_the_logged_ends_count_for_nothing():
    result = evaluate(repaired_of("a_s 0, b_s 3"), log_of("a_s 0, b_s 3, c_s 9", "a_s 1"), LINE)
    assert (result.hidden, result.beyond) == (0, 2)
    assert result.loads[["qid", "mae"]].to_numpy().tolist() == [["a:b", 0]]


def test_true_times_need_no_model():
    truth = log_of("a_c 0, b_s 3, b_c 11, c_s 16")
    assert seconds(true_times(REPAIRED, truth)) == [0, 3, 11, 16]


def test_logs_that_do_not_belong_together_are_refused():
    truth = log_of("a_c 0, b_s 3")
    with pytest.raises(UsageError, match="not a repaired log"):
        evaluate(truth, truth, LINE)
    with pytest.raises(LogError, match="in common"):
        evaluate(REPAIRED, truth.assign(pid="other"), LINE)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_certain_events_are_matched_on_any_layout(seed):
    model = random_model(seed)
    run = random_run(model, seed, cases=8)
    repaired = repair(run.partial, model, solver="propagate", time_limit=0.1).events
    result = evaluate(repaired, run.complete, model)
    assert result.hidden == len(run.complete) - len(run.partial)
    assert (
        result.found - result.guessed == (repaired["route_certain"] & ~repaired["observed"]).sum()
    )
    assert result.outside == 0


def test_the_baselines_on_an_outside_log_are_those_of_a_plain_join(data):
    model = read_model(data / "sorter/model.yaml")
    truth = read_log(data / "sorter/blocked.truth.csv.gz")
    repaired = repair(read_log(data / "sorter/blocked.csv")[:800], model, solver="propagate").events
    hidden = repaired[~repaired["observed"] & (repaired["lifecycle"] == "start")]
    both = hidden.merge(truth, left_on=["pid", "rid"], right_on=["pid", "activity"])
    middle = both["tmin"] + (both["tmax"] - both["tmin"]) / 2
    result = evaluate(repaired, truth, model)
    assert result.found == result.hidden == len(both)
    assert result.errors.set_index("method").loc["middle", "mae"] == pytest.approx(
        (middle - both["timestamp_y"]).abs().dt.total_seconds().mean()
    )


def test_a_sensor_narrows_the_windows():
    model = example_model("sorter")
    complete = simulate(model, cases=20).complete
    bare, more = (evaluate_hiding(complete, model, keep=keep) for keep in ([], ["scanner"]))
    assert (bare.hidden, more.hidden) == (len(complete) - 40, len(complete) - 60)
    assert more.mean_window < bare.mean_window


def test_hiding_a_station_takes_both_events_even_after_a_logged_queue():
    model = model_of(dict.fromkeys("abc", (1, 0)), ("a", "b", 2, {"logged": True}), ("b", "c", 6))
    complete = simulate(model, cases=5).complete
    result = evaluate_hiding(complete, model, hide=["b"])
    assert (result.hidden, result.found, result.outside) == (10, 10, 0)
    assert evaluate_hiding(complete, model, hide=["b_c"]).hidden == 5
    assert evaluate_hiding(complete, model).hidden == 15
    with pytest.raises(UsageError, match="hides no event"):
        evaluate_hiding(complete, model, hide=["a_s"])
