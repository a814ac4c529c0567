"""Events whose id was not read, and photo-eyes that read none."""

import numpy as np
import pandas as pd
import pytest

from ekg import check, read_log, read_model, repair
from ekg.table import observed_part
from tests.solver.plants import plant_world
from tests.solver.test_ground_truth import hidden_with_truth, truth_of
from tests.solver.test_wrong_models import QUICK, edited
from tests.solver.worlds import log_of, model_of, random_world, seconds

LINE = model_of({"a": {}, "m": {"service": 5}, "z": {}}, ("a", "m", 2), ("m", "z", 3))
COUNTED = edited(LINE, m={"counted": "start"})
TWO = "x:a_s@0 y:a_s@1 NOREAD:m_s@4 NOREAD:m_s@15 x:z_s@30 y:z_s@40"


def at_m(result):
    events = result.events.query("activity == 'm_s'")
    return events.assign(low=seconds(events["tmin"]), high=seconds(events["tmax"]))


def test_a_no_read_is_given_to_a_case_and_narrows_no_window():
    result = repair(log_of(TWO), LINE, strict=True)
    without = repair(log_of(TWO).query("pid != 'NOREAD'"), LINE)
    assert at_m(result)[["pid", "observed", "pid_certain"]].to_numpy().tolist() == [
        ["x", True, False],
        ["y", True, False],
    ]
    assert seconds(at_m(result)["timestamp"]).tolist() == [4, 15]
    pd.testing.assert_frame_equal(result.events[["tmin", "tmax"]], without.events[["tmin", "tmax"]])
    assert observed_part(result.events)["pid"].isna().sum() == 2


def test_a_photo_eye_is_as_good_as_a_scanner_where_the_order_is_known():
    found = at_m(repair(log_of(TWO), COUNTED, strict=True))
    assert found[["pid", "low", "high", "pid_certain"]].to_numpy().tolist() == [
        ["x", 4, 4, True],
        ["y", 15, 15, True],
    ]


def test_a_passage_may_be_of_a_case_that_the_log_does_not_know():
    result = repair(log_of("x:a_s@0 NOREAD:m_s@4 NOREAD:m_s@15 x:z_s@30"), COUNTED, strict=True)
    found = at_m(result)
    assert not found["pid_certain"].any()
    assert found.query("pid == 'x'")[["low", "high"]].to_numpy().tolist() == [[4, 15]]
    assert found["pid"].isna().sum() == 1


def test_a_count_that_cannot_be_right_is_a_conflict():
    result = repair(log_of("x:a_s@0 NOREAD:m_s@29 x:z_s@30"), COUNTED)
    assert result.conflicts[["pid", "rule"]].to_numpy().tolist() == [["x", "counted"]]


def unread_world(seed):
    """A world in which one sensor loses ids; or logs every passage with none, in a cut log."""
    world = plant_world(seed, 14) if seed % 4 > 1 else random_world(seed, 14, forks=seed % 8 > 3)
    truth, model, random = world.truth, world.model, np.random.default_rng(seed)
    activity = random.choice(truth["activity"])
    there = truth["activity"] == activity
    lost = there & ~truth["shown"] & (random.random(len(truth)) < (0.5, 1)[seed % 2])
    if seed % 2:
        model = edited(
            model, **{activity[:-2]: {"counted": {"s": "start", "c": "complete"}[activity[-1]]}}
        )
    log = truth.assign(pid=truth["pid"].mask(lost))[truth["shown"] | lost]
    log = log[log["seconds"].between(*log["seconds"].quantile([0.05, 0.95]))]
    return truth, log[["event_id", "pid", "activity", "timestamp"]], model


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_random_worlds_keep_the_truth_inside_and_replay(seed):
    truth, log, model = unread_world(seed)
    result = repair(log, model, **QUICK)
    events = result.events
    assert set(result.conflicts["rule"]) <= {"no_case"}
    assert sorted(events["event_id"][events["observed"]]) == sorted(log["event_id"])
    joined = events[events["route_certain"] & ~events["observed"]].merge(
        truth, on=["pid", "activity"]
    )
    assert joined["timestamp_y"].between(joined["tmin"], joined["tmax"]).all()
    if "pid_certain" in events:
        sure = events[events["pid_certain"]].merge(truth, on="event_id")
        assert (sure["pid_x"] == sure["pid_y"]).all()
    assert check(events[events["pid"].notna() | (seed % 2 == 1)], model).empty


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 11, 19, 29, 38])
def test_ids_are_lost_at_every_sensor_of_a_layout_with_forks_and_loops(seed):
    world = (random_world, plant_world)[seed % 2](seed, 12, forks=True, loops=seed != 19)
    log = world.log
    log["pid"] = log["pid"].mask(np.random.default_rng(seed).random(len(log)) < 0.2)
    result = repair(log, world.model, **QUICK)
    events = result.events
    assert set(result.conflicts["rule"]) <= {"no_case"}
    assert events["timestamp"].between(events["tmin"], events["tmax"]).all()
    assert check(events[events["pid"].notna()], world.model).empty


def owners_and_windows(data, name, log, model):
    events = repair(log, model, **QUICK).events
    hidden = hidden_with_truth(events, truth_of(data / f"plants/{name}.truth.csv.gz", model))
    assert hidden["holds"].all()
    assert check(events, model).empty
    return events.set_index("event_id"), (hidden["tmax"] - hidden["tmin"]).dt.total_seconds()


@pytest.mark.slow
@pytest.mark.parametrize("cut", [0, 0.03])
def test_a_photo_eye_in_the_production_line(data, cut):
    wash = read_log(data / "plants/line.truth.csv.gz").query("activity == 'wash_s'")
    wash = wash.assign(event_id="w" + wash["event_id"])
    log = pd.concat([read_log(data / "plants/line.csv"), wash.assign(pid=None)])
    log = log.sort_values("timestamp").iloc[int(cut * len(log)) : int((1 - cut) * len(log))]
    model = edited(read_model(data / "plants/line.model.yaml"), wash={"counted": "start"})
    events, widths = owners_and_windows(data, "line", log, model)
    assert widths.mean() == pytest.approx(27.5, rel=0.05)
    sure = wash.join(events["pid"][events["pid_certain"]].rename("pid_given"), "event_id", "inner")
    assert len(sure) > 1_300
    assert (sure["pid"] == sure["pid_given"]).all()


@pytest.mark.slow
def test_one_id_in_ten_is_not_read_in_the_hall(data):
    log = read_log(data / "plants/hall.csv")
    lost = (log["activity"] == "label_s") & (np.arange(len(log)) % 10 == 0)
    model = read_model(data / "plants/hall.model.yaml")
    events, _ = owners_and_windows(
        data, "hall", log.assign(pid=log["pid"].mask(lost, "NOREAD")), model
    )
    assert (events["pid"][log["event_id"][lost]].to_numpy() == log["pid"][lost]).mean() >= 0.95
