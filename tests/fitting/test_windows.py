"""Windows under a model that was fitted to another period of the same plant."""

import pytest

import ekg

pytestmark = pytest.mark.slow


def inside(data, name, model):
    """For each inferred event that happened, whether its window holds the true time."""
    log, truth = (ekg.read_log(data / f"{name}{end}") for end in (".csv", ".truth.csv.gz"))
    events = ekg.repair(log, model, solver="propagate", estimate="quick").events
    true = ekg.true_times(events, truth, model)
    outside = (true < events["tmin"]) | (true > events["tmax"])
    return ~outside[~events["observed"] & true.notna()]


@pytest.mark.parametrize(
    ("name", "events", "share"),
    [
        ("plants/line", 15_000, 1),
        ("plants/hall", 10_500, 1),
        ("plants/cell", 12_000, 1),
        ("real/pizza", 15_000, 1),
        # Most of its routes are guessed, and a window then holds only for the guess.
        ("real/factory", 950, 0.97),
    ],
)
def test_the_other_run_is_inside_its_windows(data, name, events, share):
    held = inside(data, name, ekg.fit(ekg.read_log(data / f"{name}.train.csv.gz")).model)
    assert len(held) >= events
    assert held.mean() >= share


def test_the_lego_line_from_its_first_third(data):
    truth = ekg.read_log(data / "lego/line.truth.csv.gz")
    began = truth.groupby("pid")["timestamp"].transform("min")
    model = ekg.fit(truth[began < truth["timestamp"].quantile(1 / 3)]).model
    # Once in the later two thirds, a sixth pallet gets onto a belt that else holds five.
    assert list(ekg.check(truth, model)["rule"]) == ["capacity"]
    assert inside(data, "lego/line", model).mean() > 0.998
