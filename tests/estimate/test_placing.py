"""Where a delay goes when no stoppage explains it."""

import pandas as pd
import pytest

import ekg
from benchmarks.accuracy import compare_stoppages
from ekg.examples import example_model

ORIGIN = pd.Timestamp("2026-01-01", tz="UTC")


def line(first, second):
    queues = [{"from": "a", "to": "b", **first}, {"from": "b", "to": "c", **second}]
    return ekg.Model.model_validate({"stations": dict.fromkeys("abc"), "queues": queues})


def starts_at_b(model, *trips):
    rows = [
        (str(case), station, ORIGIN + pd.Timedelta(seconds=time))
        for case, times in enumerate(trips)
        for station, time in zip("ac", times, strict=True)
    ]
    events = ekg.repair(pd.DataFrame(rows, columns=["pid", "activity", "timestamp"]), model).events
    at_b = events[(events["rid"] == "b") & (events["lifecycle"] == "start")]
    return (at_b["timestamp"] - ORIGIN).dt.total_seconds().tolist()


def test_a_delay_is_shared_by_the_least_times():
    assert starts_at_b(line({"travel": 10}, {"travel": 30}), (0, 80)) == [20]


def test_typical_times_say_where_cases_wait():
    model = line({"travel": 10, "typical_travel": 50}, {"travel": 30, "typical_travel": 30})
    assert starts_at_b(model, (0, 80)) == pytest.approx([50], abs=1)


def test_least_times_of_zero():
    assert 0 <= starts_at_b(line({}, {}), (0, 80))[0] <= 80


def test_finds_the_waits_at_merges_when_nothing_varies():
    model = example_model("checkin")
    run = ekg.simulate(model, cases=150, extra_service=0, extra_travel=0)
    repair = ekg.repair(run.partial, model, solver="propagate", estimate="quick")
    errors = ekg.evaluate(repair.events, run.complete, model).errors.set_index("method")["mae"]
    assert errors["estimate"] < errors["linear"] / 10


@pytest.mark.slow
def test_typical_times_keep_the_stoppages():
    model = example_model("sorter")
    stop = ekg.Stoppage(["merge2:merge3"], start=240, duration=40, every=300)
    run = ekg.simulate(model, cases=600, stoppages=[stop])
    fitted = ekg.fit(ekg.simulate(model, cases=600, seed=1).complete).model
    repair = ekg.repair(run.partial, fitted, solver="propagate", estimate="quick")
    real, noticed, _, _ = compare_stoppages(run.stoppages, repair.stoppages)
    assert noticed == real
    assert ekg.evaluate(repair.events, run.complete, fitted).mean_error < 0.7
