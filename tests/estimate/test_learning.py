"""The learned estimate, on a plant that Ciw simulates with other distributions than the twin's."""

import pickle

import numpy as np
import pandas as pd
import pytest

import ekg
from benchmarks.plants import own_plant
from ekg.estimate import learning
from ekg.examples import example_model

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("learning")]


@pytest.fixture(scope="module", autouse=True)
def _few_lessons():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(learning, "LESSON_VISITS", 5_000)
        yield


@pytest.fixture(scope="module")
def plant():
    return own_plant("breaks", cases=300)


def repaired(plant, model=None, **options):
    return ekg.repair(plant.partial, model or plant.model, solver="propagate", **options)


@pytest.fixture(scope="module")
def learned(plant):
    return repaired(plant)


def test_the_default_beats_the_quick_estimate_with_the_same_windows(plant, learned):
    quick = repaired(plant, estimate="quick")
    assert "likely_min" not in quick.events
    windows = ["event_id", "tmin", "tmax"]
    pd.testing.assert_frame_equal(learned.events[windows], quick.events[windows])
    ours, plain = (ekg.evaluate(at.events, plant.truth, plant.model) for at in (learned, quick))
    assert ours.mean_error < 0.8 * plain.mean_error
    assert 0.8 <= ours.inside_likely <= 0.97
    assert ekg.check(learned.events, plant.model).empty


def test_the_likely_interval_is_around_the_time_and_inside_the_window(learned):
    times = learned.events[["tmin", "likely_min", "timestamp", "likely_max", "tmax"]]
    assert times.notna().all(axis=None)
    assert (np.diff(times.astype("int64")) >= 0).all()


def test_a_saved_model_gives_the_same_repair_without_fitting(plant, learned, tmp_path, monkeypatch):
    ekg.write_model(learned.learned.model, tmp_path / "fitted.yaml")
    assert "extra_service" in (tmp_path / "fitted.yaml").read_text()
    monkeypatch.setattr("ekg.estimate.twin.fitting.ROUNDS", None)
    pd.testing.assert_frame_equal(repaired(plant, tmp_path / "fitted.yaml").events, learned.events)


def test_what_was_learned_serves_another_process(plant, learned):
    again = repaired(plant, learn_from=pickle.loads(pickle.dumps(learned.learned)))
    pd.testing.assert_frame_equal(again.events, learned.events)


def test_what_was_learned_of_another_plant_is_refused(learned, paper):
    with pytest.raises(ekg.UsageError, match="other stations"):
        ekg.repair(paper / "partial.csv", paper / "model.yaml", learn_from=learned.learned)


def test_a_complete_log_gives_the_model_and_beats_the_baselines(plant):
    result = ekg.repair(plant.partial, solver="propagate", learn_from=plant.train)
    errors = ekg.evaluate(result.events, plant.truth, plant.model, learn_from=plant.train).errors
    assert errors.set_index("method")["mae"].idxmin() == "estimate"


def test_a_partial_log_teaches_nothing(plant):
    with pytest.raises(ekg.LogError, match="nothing to learn from"):
        repaired(plant, learn_from=plant.partial)


def test_the_twin_finds_the_slow_pool_and_its_runs_replay(plant, learned):
    twin = ekg.fit_twin(plant.partial, learned.learned.model)
    run = twin.log(seed=1)
    assert run["sensed"].sum() == len(plant.partial)
    assert len(run) == len(plant.truth)
    assert ekg.check(run, plant.model).empty
    extras = {name: station.extra_service.mean for name, station in twin.model.stations.items()}
    assert max(extras, key=extras.get) == "m2"


def test_auto_learns_nothing_on_steady_belts_or_few_cases(plant):
    sorter = example_model("sorter")
    few = plant.partial[plant.partial["pid"].astype(int) < 100]
    for log, model in [(ekg.simulate(sorter, cases=400).partial, sorter), (few, plant.model)]:
        assert "likely_min" not in ekg.repair(log, model, solver="propagate").events
