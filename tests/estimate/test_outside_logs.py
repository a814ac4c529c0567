"""The estimate on logs from a simulator that is not ours, and from a physical line."""

import pytest

import ekg
from benchmarks.accuracy import BELTS, first_third, measured, outside_plant


def repaired(data, name, model=None, estimate="quick"):
    model = model or ekg.read_model((data / name).with_name("model.yaml"))
    repair = ekg.repair(
        ekg.read_log(data / f"{name}.csv"), model, solver="propagate", estimate=estimate
    )
    return repair, ekg.evaluate(repair.events, ekg.read_log(data / f"{name}.truth.csv.gz"), model)


def load_errors(evaluation):
    return evaluation.loads.set_index("qid").loc[list(BELTS.values()), "mae"].to_numpy()


def test_regular_running_has_no_stoppage(data):
    repair, evaluation = repaired(data, "sorter/regular")
    assert repair.stoppages.empty
    assert evaluation.mean_error <= 0.065
    assert (load_errors(evaluation) < [0.16, 0.22, 0.17]).all()


def test_blocked_belt_beats_the_paper(data):
    repair, evaluation = repaired(data, "sorter/blocked")
    assert evaluation.mean_error <= 0.27
    assert (load_errors(evaluation) < [1.67, 3.19, 0.2]).all()
    stops = repair.stoppages[repair.stoppages["queues"].map(lambda on: BELTS["c4:d1"] in on)]
    assert (stops["end"] - stops["start"]).dt.total_seconds().median() == pytest.approx(25, abs=0.2)


def test_congested_belts(data):
    assert repaired(data, "sorter/congested")[1].mean_error <= 0.5


def test_a_model_fitted_to_a_third_of_the_line_serves_all_of_it(data):
    model = ekg.fit(first_third(ekg.read_log(data / "lego/line.truth.csv.gz"))).model
    repair, evaluation = repaired(data, "lego/line", model, estimate="auto")
    assert repair.conflicts.empty
    assert repair.stoppages.empty
    assert evaluation.mean_error <= 1.8


@pytest.mark.slow
def test_the_routes_of_a_real_factory_are_learned_from_another_period(data):
    evaluation = measured(outside_plant(data, "real/factory"), "learn-from").evaluation
    assert evaluation.found >= 0.92 * max(evaluation.hidden, evaluation.found + evaluation.spurious)
    assert evaluation.mean_error < evaluation.errors.set_index("method").loc["usual", "mae"]


@pytest.mark.slow
def test_typical_times_place_the_scanner_of_a_ring_sorter(data):
    assert measured(outside_plant(data, "plants/ring"), "quick").evaluation.mean_error <= 0.1
