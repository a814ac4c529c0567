"""The advice on sensors, against repairs of the true log with each sensor added."""

import io
from itertools import pairwise

import pandas as pd
import pytest

import ekg
from ekg.analysis.sensors import _best_set, advise_sensors
from ekg.analysis.wording import sensor_sentences
from tests.analysis.test_states_and_holds import JAM, LINE


def test_a_set_is_not_just_the_best_single_sensor_and_one_more():
    def window(points):
        ends = [0, *sorted(points), 12]
        return sum((b - a) ** 2 for a, b in pairwise(ends))

    assert _best_set(window, list(range(1, 12)), 1) == [6]
    assert window(_best_set(window, list(range(1, 12)), 2)) < window([6, 3])
    assert sorted(_best_set(window, [2, 5], 3)) == [2, 5]


def test_a_count_below_one_is_refused():
    with pytest.raises(ekg.UsageError, match="1 or more"):
        advise_sensors(JAM, LINE, count=0)


@pytest.mark.slow
def test_a_complete_log_needs_no_sensor():
    advice = advise_sensors(JAM, LINE)
    assert advice.empty
    assert "no sensor would help" in sensor_sentences(advice)[0]


@pytest.mark.slow
def test_a_set_adds_up_and_leaves_out_a_point_that_has_a_photo_eye():
    stations = {name: {"service": 10} for name in "abc"}
    stations["b"]["counted"] = "start"
    queues = [{"from": a, "to": b} for a, b in ("ab", "bc")]
    model = ekg.Model.model_validate({"stations": stations, "queues": queues})
    log = ekg.simulate(model, cases=5, extra_service=0.5).partial
    chosen = advise_sensors(log, model, count=9)
    assert sorted(chosen["activity"]) == ["a_c", "b_c", "c_s"]
    assert chosen["window_before"][0] == pytest.approx(ekg.repair(log, model).summary.mean_window)
    assert chosen["scanner_window"][0] < chosen["window_before"][0]
    assert chosen["scanner_window"].iloc[-1] == 0
    assert sensor_sentences(chosen, together=True)[0].startswith("The best 3 sensors are at")


@pytest.mark.slow
def test_the_command_gives_a_row_for_each_point_that_is_not_logged(run_ekg, paper):
    log = paper / "partial.csv"
    done = run_ekg("sensors", log, "--model", paper / "model.yaml", "--format", "csv", check=True)
    advice = pd.read_csv(io.StringIO(done.stdout))
    inferred = ekg.repair(ekg.read_log(log), paper / "model.yaml").events.query("not observed")
    assert sorted(advice["activity"]) == sorted(set(inferred["activity"]))
    assert advice["scanner_window"].is_monotonic_increasing
    refused = run_ekg("sensors", log)
    assert (refused.returncode, "--model" in refused.stderr) == (2, True)
