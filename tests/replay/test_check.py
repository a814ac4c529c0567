import logging
from itertools import permutations, product
from random import Random

import pandas as pd
import pytest

import ekg
from ekg.errors import LogError, UsageError
from ekg.loaders import read_log, read_model
from ekg.replay import check
from tests.replay.logs import log_of
from tests.simulation.layouts import model_of, random_model, random_run

LINE = model_of({"a": (2, 1), "b": (2, 1, True), "c": ()}, ("a", "b", 10), ("b", "c", 10))
INSTANT = model_of({"a": (), "b": ()}, ("a", "b", 0))


def broken(log, model=LINE, **options):
    found = check(log, model, **options)[["pid", "rule", "entity", "other_pid", "amount"]]
    return [tuple(cell for cell in row if pd.notna(cell)) for row in found.to_numpy()]


@pytest.mark.parametrize(
    ("cases", "expected"),
    [
        (["a_s 0, a_c 2, b_s 12, b_c 14", "a_s 3, a_c 5, b_s 15, b_c 17"], []),
        (["a_s 0, a_c 1.5"], [("1", "service", "a", 0.5)]),
        (["b_s 0, b_c 3"], [("1", "exact", "b", 1)]),
        (["a_c 0, b_s 9.999999"], [("1", "travel", "a:b", 0.000001)]),
        (["a_s 0, a_c 2", "a_s 2.25, a_c 5"], [("2", "recovery", "a", "1", 0.75)]),
        (["a_c 0, b_s 30", "a_c 3, b_s 20"], [("2", "fifo", "a:b", "1", 10)]),
        (["b_c 0, a_s 50"], [("1", "route", "a")]),
        (["a_s 0, a_s 50"], [("1", "route", "a")]),
        (["a_c 0, c_s 22"], [("1", "missing steps", "c")]),
        (["a_c 0, c_s 21"], [("1", "missing steps", "c"), ("1", "travel", "c", 1)]),
        (["a_c 0, lost 5, b_s 10"], [("1", "activity")]),
        (["a_s 0, a_c nan, b_s 12"], [("1", "time")]),
        (["a_s 0, b_s 12, c_s 24"], []),
        (["a_s 0, b_s 11"], [("1", "travel", "a:b", 1)]),
        (["a_s 0", "a_s 2"], [("2", "recovery", "a", "1", 1)]),
        (["a_s 0, a_c 2", "a_c 4"], [("2", "recovery", "a", "1", 1)]),
        (
            ["a_s 0, a_c 20", "a_s 5, a_c 7", "a_s 10, a_c 12"],
            [("2", "recovery", "a", "1", 16), ("3", "recovery", "a", "1", 11)],
        ),
    ],
)
def test_each_rule(cases, expected):
    assert broken(log_of(*cases)) == expected


def test_a_row_names_the_event_and_says_it_in_words():
    log = log_of("a_c 0, b_s 9.5")
    row = check(log, LINE).iloc[0]
    assert (row["event_id"], row["time"]) == tuple(log.iloc[1][["event_id", "timestamp"]])
    assert row["message"] == "case 1 travels a:b in 9.5 s; that takes at least 10 s"


def test_an_empty_log_fits_and_gives_the_same_columns():
    log = log_of("a_s 0, a_c 1")
    nothing = check(log.iloc[:0], LINE)
    assert nothing.empty
    assert nothing.dtypes.equals(check(log, LINE).dtypes)


def test_an_event_needs_a_case():
    log = log_of("a_s 0, a_c 2")
    assert broken(log.assign(pid=log["pid"].mask([True, False]))) == [("case",)]
    with pytest.raises(LogError, match="several values"):
        check(log.assign(qid=[["a:b", "b:c"], ["a:b"]]), LINE)


def test_absent_halves_are_mentioned(caplog):
    with caplog.at_level(logging.INFO, "ekg.replay.checking"):
        check(log_of("a_s 0, a_c 2, b_s 12"), LINE)
    assert "1 of 2 visits have no complete" in caplog.text


@pytest.mark.parametrize(
    "cases",
    [
        ["a_s 0, a_c 1"],
        ["b_s 0, b_c 3"],
        ["a_c 0, b_s 9"],
        ["a_s 0, a_c 2", "a_s 2, a_c 4"],
    ],
)
def test_a_rule_may_be_short_by_twice_the_tolerance(cases):
    assert broken(log_of(*cases), tolerance="500ms") == []
    assert len(broken(log_of(*cases), tolerance=0.499999)) == 1


def test_times_within_the_tolerance_may_be_in_either_order():
    assert broken(log_of("a_c 0, a_s 0.4, b_s 0.2"), INSTANT, tolerance=0.2) == []
    assert broken(log_of("a_c 0, b_s 9", "a_c 1, b_s 5"), INSTANT, tolerance=0.5) == []
    assert broken(log_of("a_s 0, a_c 9", "a_s 1, a_c 1"), INSTANT, tolerance=0.5) == []


def test_a_tie_is_no_overtake():
    assert broken(log_of("a_c 0, b_s 9", "a_c 0, b_s 5", "a_c 1, b_s 9"), INSTANT) == []


def test_tied_events_may_be_listed_in_any_order():
    assert broken(log_of("b_c 0, a_c 0, b_s 0, a_s 0"), INSTANT) == []


def test_parallel_queues_let_cases_pass_each_other():
    lanes = model_of({"a": (), "b": ()}, ("a", "b", 1, {"id": "x"}), ("a", "b", 10, {"id": "y"}))
    two = ["a_c 0, b_s 20", "a_c 1, b_s 5"]
    assert broken(log_of(*two), lanes) == []
    assert broken(log_of(*two).assign(qid="x"), lanes) == [("2", "fifo", "x", "1", 15)]
    assert [row[1] for row in broken(log_of(*two, "a_c 2, b_s 4"), lanes)] == ["fifo"]


def test_a_qid_must_be_on_the_route():
    log = log_of("a_c 0, b_s 10")
    assert broken(log.assign(qid=["a:b", "b:c"])) == [("1", "queue", "b:c")]
    assert broken(log.assign(qid="the log's own name")) == []


def test_a_repaired_log_is_read_in_row_order_and_by_any_time_column():
    log = log_of("a_s 0, a_c 2, b_s 12")
    early = log["timestamp"] - pd.to_timedelta([None, 0, 11], unit="s")
    repaired = log.assign(observed=True, route_certain=True, tmin=early, tmax=log["timestamp"])
    assert broken(repaired) == broken(repaired, times="tmax") == []
    assert broken(repaired, times="tmin") == [("1", "travel", "a:b", 11)]
    with pytest.raises(UsageError, match="not a repaired log"):
        check(log, LINE, times="tmin")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_a_run_still_fits_with_less_in_the_log(seed):
    model = random_model(seed)
    log = random_run(model, seed).complete.drop(columns=["rid", "qid"])
    first, last = log["timestamp"].quantile([0.2, 0.8])
    assert broken(log[log["timestamp"].between(first, last)], model) == []
    assert broken(log[log["lifecycle"] == "start"], model) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_a_run_still_fits_when_shuffled_or_on_a_coarse_clock(seed):
    model = random_model(seed, loops=False)
    log = random_run(model, seed).complete.sample(frac=1, random_state=seed)
    assert broken(log, model) == []
    assert broken(log.assign(timestamp=log["timestamp"].dt.round("4s")), model, tolerance=2) == []


@pytest.mark.parametrize(
    ("log", "model"),
    [
        ("sorter/blocked.truth.csv.gz", "sorter/model.yaml"),
        ("sorter/loop.truth.csv.gz", "sorter/loop.model.yaml"),
        ("lego/line.truth.csv.gz", "lego/model.yaml"),
        ("orders/stream.truth.csv.gz", "paper/model.yaml"),
    ],
)
def test_the_outside_truths_fit(data, log, model):
    assert broken(read_log(data / log), read_model(data / model)) == []


def test_cases_are_shared_out_over_two_queues_whenever_that_is_possible():
    lanes = model_of({"a": (), "b": ()}, ("a", "b", 1, {"id": "x"}), ("a", "b", 6, {"id": "y"}))
    verdicts = []
    for seed in range(40):
        random = Random(seed)
        rides = [(on, on + random.randint(1, 11)) for on in random.choices(range(10), k=6)]
        possible = any(
            all(off - on >= travel for (on, off), travel in zip(rides, travels, strict=True))
            and not any(
                travels[i] == travels[j] and rides[i][0] < rides[j][0] and rides[i][1] > rides[j][1]
                for i, j in permutations(range(6), 2)
            )
            for travels in product([1, 6], repeat=6)
        )
        log = log_of(*(f"a_c {on}, b_s {off}" for on, off in rides))
        assert check(log, lanes).empty == possible
        verdicts.append(possible)
    assert 5 < sum(verdicts) < 35


def test_a_model_may_be_given_as_its_path(paper):
    model = paper / "model.yaml"
    assert check(paper / "complete.csv", model).empty
    assert ekg.to_proclets(str(model)).replay(ekg.simulate(model, cases=3).complete, ties="any")
    with pytest.raises(ekg.ModelError, match="not dict"):
        check(paper / "complete.csv", {})
