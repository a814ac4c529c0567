"""`--reused-ids`. The truth is the log before its cases were put on pallets."""

import logging
from functools import partial

import numpy as np
import pandas as pd
import pytest

import ekg
from tests.preparing.pallets import LINE, RESULT, bare, errors, in_rotation, on_pallets
from tests.simulation.layouts import plant_of, random_model

HINT = "pass --reused-ids"


@pytest.fixture(scope="module")
def run():
    return ekg.simulate(LINE, cases=150)


def trips(model, *events):
    """The trips of one id, as text; an event is its activity and its second."""
    activity, second = zip(*events, strict=True)
    times = pd.Timestamp("2026-01-05T08:00Z") + pd.to_timedelta(second, unit="s")
    log = pd.DataFrame({"pid": "7", "activity": activity, "timestamp": times})
    return "".join(ekg.split_trips(log, model)["pid"].str.removeprefix("7#"))


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([("a", 0), ("d_c", 90), ("a", 200), ("d_c", 290)], "1122"),
        ([("a", 0), ("a", 200), ("d_c", 290), ("d_c", 500)], "1223"),
        ([("d_c", 290), ("a", 200), ("d_c", 90), ("a", 0)], "2211"),
        ([("a", 0), ("a", 90), ("d_c", 90), ("d_c", 180)], "1212"),
        ([("a", 0), ("a", 0.5), ("d_c", 90), ("d_c", 90)], "1111"),
        ([("a", 0), ("b", 11), ("a_c", 12), ("d_c", 90)], "1111"),
        ([("a", 0), ("b", 15), ("a", 16), ("d_c", 99)], "1122"),
        ([("a", 0), ("d_c", 90), ("a", 200), ("b", None), ("wash", 95), ("wash", 210)], "112212"),
    ],
    ids=["whole", "missed", "backwards", "at once", "double", "skew", "scrapped", "unplaced"],
)
def test_where_a_trip_begins(events, expected):
    assert trips(LINE, *events) == expected


def test_rework_is_part_of_a_trip_but_a_closed_loop_is_opened():
    stations = {name: {"service": 5} for name in "abcd"}
    line = [("a", "b", {}), ("b", "c", {}), ("c", "d", {})]
    events = [(name, 20 * step) for step, name in enumerate("abcbcdabcd")]
    assert trips(plant_of(stations, *line, ("c", "b", {})), *events) == "1111112222"
    assert trips(plant_of(stations, *line, ("c", "b", {}), ("d", "a", {})), *events) == "1111112222"


def test_a_missed_entry_on_a_loop_is_no_lap():
    ring = [("in", "merge", {}), ("merge", "chute", {}), ("chute", "back", {"logged": True})]
    model = plant_of(dict.fromkeys(["in", "merge", "chute", "back"]), *ring, ("back", "merge", {}))
    whole = ["in", "merge", "chute"]
    names = [*whole * 3, "back", "merge", "chute", *whole, "merge", "chute"]
    events = [(name, 20 * step) for step, name in enumerate(names)]
    assert trips(model, *events) == "11122233333344455"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_each_trip_of_a_random_plant_is_found(seed):
    model = random_model(seed, zeros=False, loops=False)
    run = ekg.simulate(model, cases=60, seed=seed)
    for log in (run.partial, run.complete):
        log = log.sample(frac=1, random_state=seed)
        reused = on_pallets(log, away=seed % 3 * 20, seed=seed)
        assert reused["pid"].nunique() < 40
        assert errors(ekg.split_trips(reused, model), log) == (0, 0)


def test_missed_sightings_join_no_trips(run, caplog):
    caplog.set_level(logging.INFO)
    kept = np.random.default_rng(0).random(len(run.partial)) > 0.2
    split = ekg.split_trips(in_rotation(run.partial, 15)[kept], LINE)
    assert errors(split, run.partial[kept]) == (0, 0)
    assert "unseen for a whole round" in caplog.text


def test_a_long_stop_parts_no_trip():
    night = ekg.Stoppage(["b:c"], start="10min", duration="8h")
    log = ekg.simulate(LINE, cases=100, stoppages=[night]).partial
    assert errors(ekg.split_trips(on_pallets(log, away=10), LINE), log) == (0, 0)


@pytest.mark.parametrize("starts_only", [False, True])
def test_with_no_model_the_log_shows_where_trips_begin(starts_only):
    log = bare(ekg.simulate(ekg.example_model("sorter"), cases=400).complete)
    kept = np.random.default_rng(0).random(len(log)) > 0.01
    kept &= (log["lifecycle"] == "start") | (not starts_only)
    assert errors(ekg.split_trips(on_pallets(log, away=300)[kept]), log[kept]) == (0, 0)


@pytest.mark.slow
def test_repair_fit_and_check_see_the_cases_that_there_were(run, caplog):
    reused, sparse = in_rotation(run.complete, 15), in_rotation(run.partial, 15)
    assert ekg.fit(reused, reused_ids=True).model == ekg.fit(run.complete).model
    assert ekg.check(reused, LINE, reused_ids=True).empty
    result = ekg.repair(sparse, LINE, reused_ids=True, strict=True).events
    assert result[RESULT].equals(ekg.repair(run.partial, LINE).events[RESULT])
    assert list(result["pid"].unique()[[0, 15, 31]]) == ["P0#1", "P0#2", "P1#3"]
    assert result["carrier"].equals(result["pid"].str.replace(r"#\d+", "", regex=True))
    for again in (True, False):
        assert ekg.repair(result, LINE, reused_ids=again).events.equals(result)
    assert HINT not in caplog.text


def test_a_log_to_learn_from_has_trips_too(run):
    complete, sparse = in_rotation(run.complete, 15), in_rotation(run.partial, 15)
    result = ekg.repair(sparse, learn_from=complete, reused_ids=True, estimate="quick")
    assert (result.summary.cases, result.summary.inferred) == (150, 150 * 6)


@pytest.mark.slow
@pytest.mark.parametrize("use", [ekg.repair, ekg.check, lambda log, _: ekg.fit(log)])
def test_without_the_flag_there_is_a_hint(run, caplog, use):
    log = run.complete[run.complete["pid"].astype(int) <= 30]
    use(in_rotation(log, 10), LINE)
    assert HINT in caplog.text


def test_double_reads_get_no_hint(run, caplog):
    later = run.partial.assign(timestamp=run.partial["timestamp"] + pd.Timedelta("1s"))
    ekg.check(pd.concat([run.partial, later]).drop(columns="event_id"), LINE)
    assert HINT not in caplog.text


def test_the_logs_own_carrier_and_unread_ids_are_kept(run, caplog):
    log = run.partial.assign(carrier="KL", pid=run.partial["pid"].mask(run.partial.index == 3))
    split = ekg.split_trips(log, LINE)
    assert set(split["logged_carrier"]) == {"KL"}
    assert split["carrier"].equals(log["pid"])
    assert split["pid"].equals(log["pid"] + "#1")
    assert "no id comes round again" in caplog.text


@pytest.mark.slow
def test_sixty_pallets_give_the_line_the_same_windows(data):
    log, model = ekg.read_log(data / "plants/line.csv"), data / "plants/line.model.yaml"
    repair = partial(ekg.repair, model=model, solver="propagate", estimate="quick")
    reused, plain = repair(in_rotation(log, 60), reused_ids=True), repair(log)
    assert reused.events[RESULT].equals(plain.events[RESULT])
    assert (reused.summary.cases, reused.summary.conflicts) == (1500, 0)
