"""`--clock`."""

from datetime import timedelta

import pandas as pd
import pytest

import ekg
from ekg.errors import LogError, UsageError
from ekg.table import observed_part
from tests.preparing.pallets import LINE, RESULT, ahead, bare


@pytest.fixture(scope="module")
def run():
    return ekg.simulate(LINE, cases=40, sensors=["b"])


@pytest.mark.parametrize(
    ("clock", "seconds"),
    [
        ({"b": 40}, 40),
        ({"b": -1.5}, -1.5),
        ({"b": "+250ms"}, 0.25),
        ({"b": timedelta(minutes=-2)}, -120),
        (["b=-1,5min"], -90),
        (" b = \N{MINUS SIGN}3 s", -3),
    ],
)
def test_the_error_is_taken_off_and_the_logged_time_kept(run, clock, seconds):
    log = bare(run.complete)
    skewed = ahead(log, b=seconds)
    corrected = ekg.correct_clocks(skewed, clock)
    assert corrected["timestamp"].equals(log["timestamp"])
    assert corrected["logged_timestamp"].equals(skewed["timestamp"].where(log["activity"] == "b"))


def test_a_second_correction_keeps_the_first_logged_time(run):
    twice = ekg.correct_clocks(ekg.correct_clocks(run.partial, {"b": 1}), {"a": 2, "b": 3})
    once = ekg.correct_clocks(run.partial, {"a": 2, "b": 4})
    pd.testing.assert_frame_equal(twice, once)


@pytest.mark.slow
def test_a_repair_is_that_of_the_true_times_and_remembers_the_log(run):
    skewed, clock = ahead(run.partial, b=90, d=-90), {"b": 90, "d": -90}
    result = ekg.repair(skewed, LINE, clock=clock, strict=True).events
    assert result[RESULT].equals(ekg.repair(run.partial, LINE).events[RESULT])
    logged = observed_part(result).set_index("event_id")["timestamp"]
    assert logged[skewed["event_id"]].tolist() == skewed["timestamp"].tolist()
    assert ekg.repair(result, LINE, clock=clock).events[RESULT].equals(result[RESULT])
    assert ekg.check(result, LINE, clock=clock).empty


def test_fit_and_check_correct_the_clock_first(run):
    skewed = ahead(run.complete, b=-90)
    assert not ekg.check(skewed, LINE).empty
    assert ekg.check(skewed, LINE, clock={"b": -90}).empty
    assert ekg.fit(skewed, clock={"b": -90}).model == ekg.fit(run.complete).model


@pytest.mark.parametrize(
    ("clock", "message"),
    [
        (["B=1s"], "no station 'B'; did you mean 'b'"),
        (["b_s=1s"], "did you mean 'b'"),
        (["40s"], "write STATION=40s"),
        (["b=soon"], "--clock b: 'soon' is not a duration"),
        (["b=--4"], "negative"),
        (["b=1", "b=2"], "given twice"),
    ],
)
def test_a_bad_clock_is_named(run, clock, message):
    with pytest.raises(UsageError, match=message):
        ekg.repair(run.partial, LINE, clock=clock)


def test_a_station_that_logs_nothing_gets_a_warning(run, caplog):
    assert "logged_timestamp" not in ekg.correct_clocks(run.partial, {"c": 1}, LINE)
    assert "--clock c: the log has no event at that station" in caplog.text


def test_a_column_of_the_logs_own_is_not_overwritten(run):
    with pytest.raises(LogError, match="rename it"):
        ekg.correct_clocks(run.partial.assign(logged_timestamp="noon"), {"b": 1})
