from datetime import timedelta

import pandas as pd
import pytest

import ekg
from ekg.examples import example_model

ORIGIN = pd.Timestamp("2026-01-01", tz="UTC")
SORTER = example_model("sorter")


def log_of(*rows):
    frame = pd.DataFrame(rows, columns=["pid", "activity", "timestamp"])
    return frame.assign(timestamp=ORIGIN + pd.to_timedelta(frame["timestamp"], unit="s"))


def trips(*travels):
    """Cases that go from a to b, a minute apart."""
    return log_of(
        *(
            (f"bag{case}", station, 60 * case + time)
            for case, travel in enumerate(travels)
            for station, time in [("a", 0), ("b", travel)]
        )
    )


def seconds(duration):
    return duration.total_seconds()


@pytest.fixture(scope="module")
def run():
    return ekg.simulate(SORTER, cases=400)


def test_recovers_the_model_of_a_simulation(run):
    fitted = ekg.fit(run.complete).model
    queues = {queue.qid: queue for queue in fitted.queues}
    assert queues.keys() == {queue.qid for queue in SORTER.queues}
    for real in SORTER.queues:
        assert 0.95 * real.travel <= queues[real.qid].travel <= real.travel
        assert queues[real.qid].typical_travel >= real.travel
        assert queues[real.qid].fifo
    for name, real in SORTER.stations.items():
        assert 0.9 * real.service <= fitted.stations[name].service <= real.service
        assert fitted.stations[name].recovery <= real.recovery


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_short_run_gives_a_model_that_holds_for_a_longer_and_busier_one(seed):
    model = example_model("checkin")
    fitted = ekg.fit(ekg.simulate(model, cases=150, seed=seed).complete).model
    assert ekg.check(ekg.simulate(model, cases=600, seed=9, rate=6).complete, fitted).empty


def test_a_log_of_starts_from_a_quiet_day_fits_a_busy_one(data):
    fitted = ekg.fit(ekg.read_log(data / "sorter/regular.truth.csv.gz")).model
    assert all(station.service == timedelta(0) for station in fitted.stations.values())
    assert ekg.check(ekg.read_log(data / "sorter/congested.truth.csv.gz"), fitted).empty


def test_the_papers_table(paper):
    log = ekg.read_log(paper / "complete.csv")
    fitted = ekg.fit(log, margin=0).model
    assert seconds(fitted.stations["m3"].service) == 10
    assert {queue.qid: seconds(queue.travel) for queue in fitted.queues}["m4:d1"] == 15
    assert ekg.check(log, fitted).empty


@pytest.mark.parametrize(("margin", "least"), [(0, 20), (0.1, 18), ("25%", 15), ("500ms", 19.5)])
def test_the_margin_is_taken_off_and_stated(margin, least):
    fit = ekg.fit(trips(20, 22, 30), margin=margin)
    assert seconds(fit.model.queues[0].travel) == least
    assert seconds(fit.model.queues[0].typical_travel) == 22
    assert any(comment.startswith("Margin: ") for comment in fit.comments)


@pytest.mark.parametrize("margin", [5, -0.1, "100%", "wide", "nan"])
def test_refuses_a_margin_that_is_none(margin):
    with pytest.raises(ekg.UsageError, match="margin"):
        ekg.fit(trips(20), margin=margin)


def test_marks_a_queue_on_which_cases_overtake(caplog):
    assert ekg.fit(trips(80, 20, 20)).model.queues[0].fifo
    assert not ekg.fit(trips(100, 20, 20)).model.queues[0].fifo
    assert "case bag1" in caplog.text


def test_warns_of_an_outlier_and_can_leave_it_out(caplog):
    log = trips(*[20.25] * 15, 3, *[20.5] * 15)
    fit = ekg.fit(log, margin=0)
    assert seconds(fit.model.queues[0].travel) == 3
    assert set(fit.outliers["pid"]) == {"bag15"}
    assert "outlier in travel on a:b: case bag15 took 3 s" in caplog.text
    assert seconds(ekg.fit(log, margin=0, drop_outliers=True).model.queues[0].travel) == 20.25


def test_warns_of_a_station_that_serves_two_at_once(caplog):
    log = log_of(("1", "a_s", 0), ("2", "a_s", 1), ("1", "a_c", 5), ("2", "a_c", 6))
    assert ekg.fit(log).model.stations["a"].recovery == timedelta(0)
    assert "a holds two cases at once" in caplog.text


def test_events_at_one_time_may_come_in_any_order():
    log = log_of(("1", "a_s", 0), ("1", "b_s", 5), ("1", "a_c", 5), ("1", "b_c", 9))
    assert [queue.qid for queue in ekg.fit(log).model.queues] == ["a:b"]


def test_uses_the_logs_own_resources_and_queues():
    log = trips(20, 30).replace({"a": "load", "b": "scan"})
    log = log.assign(rid=["R1", "R2"] * 2, qid=[None, "upper", None, "lower"])
    fitted = ekg.fit(log, margin=0).model
    assert fitted.locate("scan") == ("R2", "start")
    assert {each.qid: seconds(each.travel) for each in fitted.queues} == {"upper": 20, "lower": 30}


def test_says_what_a_partial_log_determines(run):
    def bases(log, layout):
        durations = ekg.fit(log, layout=layout).durations
        return durations.set_index(["entity", "duration"])["basis"]

    bare = ekg.Model.model_validate(
        {
            "stations": dict.fromkeys("abcd"),
            "queues": [{"from": source, "to": target} for source, target in ["ab", "bc", "cd"]],
        }
    )
    log = log_of(("1", "a", 0), ("1", "c", 30), ("2", "b", 100), ("2", "c", 120))
    travel = bases(log, bare).xs("travel", level="duration")
    assert travel.to_dict() == {"a:b": "by difference", "b:c": "measured", "c:d": "unseen"}
    assert seconds(ekg.fit(log, layout=bare, margin=0).model.queues[0].travel) == 10

    ends_only = bases(run.partial, SORTER)
    assert ends_only["merge3:scanner", "travel"] == "only in a sum"
    assert ends_only["scanner", "recovery"] == "unseen"
    kept = ekg.fit(run.partial, layout=SORTER).model
    assert kept.stations["scanner"] == SORTER.stations["scanner"]


def test_routes_that_cannot_be_told_apart_determine_nothing(data):
    fit = ekg.fit(ekg.read_log(data / "lego/line-ends.csv"), layout=data / "lego/model.yaml")
    travel = fit.durations[fit.durations["duration"] == "travel"]
    assert not travel["determined"].any()
    assert travel["note"].str.contains("several routes").all()


def test_warns_when_the_layout_is_slower_than_the_log(caplog):
    queues = [{"from": "a", "to": "x", "travel": 15}, {"from": "x", "to": "b", "travel": 15}]
    layout = ekg.Model.model_validate({"stations": dict.fromkeys("axb"), "queues": queues})
    ekg.fit(trips(20), layout=layout)
    assert "the model needs 30 s" in caplog.text


def test_refuses_a_log_without_cases_or_times():
    with pytest.raises(ekg.LogError, match="case column"):
        ekg.fit(trips(20).drop(columns="pid"))
    with pytest.raises(ekg.LogError, match="no event with a case, a time"):
        ekg.fit(trips(20), layout=SORTER)


def test_one_event_is_a_model():
    assert list(ekg.fit(log_of(("1", "a", 0))).model.stations) == ["a"]


@pytest.mark.slow
def test_the_command_writes_a_model_that_reads_back(run, run_ekg, tmp_path):
    log, model = tmp_path / "complete.csv", tmp_path / "model.yaml"
    ekg.write_log(run.complete, log)
    assert run_ekg("fit", log, "-o", model, "--margin", "5%").returncode == 0
    assert "# Margin: 5%." in model.read_text()
    assert (
        ekg.read_model(model).model_dump() == ekg.fit(run.complete, margin=0.05).model.model_dump()
    )

    ekg.write_log(run.partial, log)
    table = run_ekg("fit", log, "--layout", model, "--format", "csv")
    assert "merge3:scanner,travel,false,only in a sum" in table.stdout.lower()
    assert run_ekg("fit", log, "-o", log).returncode == 2
