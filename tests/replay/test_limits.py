"""Pools, ovens, shared resources, finite queues, greatest times and counted sensors."""

from random import Random

import pandas as pd
import pytest

from ekg.loaders import read_log, read_model
from ekg.model import Model
from ekg.replay import check, to_proclets
from tests.replay.logs import log_of
from tests.replay.test_check import broken


def line(a=None, queue=None, b=None):
    queues = [{"from": "a", "to": "b", **(queue or {})}]
    return Model.model_validate({"stations": {"a": a, "b": b}, "queues": queues})


POOL = line({"servers": 2, "recovery": 1})
OVEN = line({"servers": "unlimited", "fifo": True})
ROBOT = line({"resource": "r", "recovery": 2}, None, {"resource": "r", "recovery": 1})
BUFFER = line(None, {"capacity": 1})
EYE = line(None, None, {"counted": "start"})


@pytest.mark.parametrize(
    ("model", "cases", "expected"),
    [
        (POOL, ["a_s 0, a_c 9", "a_s 1, a_c 4", "a_s 5, a_c 6"], []),
        (POOL, ["a_s 0, a_c 9", "a_s 1, a_c 4", "a_s 3, a_c 6"], [("3", "servers", "a", "2", 2)]),
        (POOL, ["a_s 0, b_s 9", "a_s 1, b_s 4"], []),
        (POOL, ["a_s 0, a_c 2, b_s 9", "a_s 3, b_s 4"], [("2", "fifo", "a:b", "1", 5)]),
        (OVEN, ["a_s 0, a_c 9", "a_s 1, a_c 9", "a_s 1, a_c 9"], []),
        (OVEN, ["a_s 0, a_c 9", "a_s 1, a_c 8"], [("2", "fifo", "a", "1", 1)]),
        (OVEN, ["a_s 0, a_c 9", "a_s 1"], []),
        (ROBOT, ["a_s 0, a_c 1, b_s 3, b_c 4", "a_s 5"], []),
        (ROBOT, ["a_s 0, a_c 1, b_s 2"], [("1", "recovery", "r", "1", 1)]),
        (ROBOT, ["b_s 0, b_c 4", "a_s 3"], [("2", "recovery", "r", "1", 2)]),
        (BUFFER, ["a_c 0, b_s 5", "a_c 5, b_s 5", "a_c 5, b_s 9"], []),
        (BUFFER, ["a_c 0, b_s 5", "a_c 4, b_s 9"], [("2", "capacity", "a:b", "1", 1)]),
        (BUFFER, ["a_s 0, b_s 5", "a_s 4, b_s 9"], []),
        (
            line(None, {"capacity": 1, "fifo": False}),
            ["a_c 0, b_s 5", "a_c 2, b_s 2"],
            [("2", "capacity", "a:b", "1", 3)],
        ),
        (line(None, {"capacity": 0}), ["a_c 0, b_s 0", "a_s 1, b_s 7"], []),
        (line(None, {"capacity": 0}), ["a_c 0, b_s 1"], [("1", "capacity", "a:b", 1)]),
        (line({"max_service": 3}), ["a_s 0, a_c 4"], [("1", "max_service", "a", 1)]),
        (line(None, {"max_travel": 3}), ["a_c 0, b_s 4"], [("1", "max_travel", "a:b", 1)]),
        (line({"max_service": 2}, {"max_travel": 3}), ["a_s 0, b_s 5"], []),
        (
            line({"max_service": 2}, {"max_travel": 3}),
            ["a_s 0, b_s 6"],
            [("1", "max_travel", "a:b", 1)],
        ),
        (EYE, ["a_s 0, a_c 1, b_c 5", "a_s 9"], [("1", "counted", "b")]),
        (EYE, ["a_c 1, b_s 2, b_c 5", "b_c 7", "a_s 9"], []),
    ],
)
def test_each_limit(model, cases, expected):
    assert broken(log_of(*cases), model) == expected


def test_the_messages_name_the_limit():
    def message(model, *cases):
        return check(log_of(*cases), model)["message"].item()

    assert message(POOL, "a_s 0, a_c 9", "a_s 1, a_c 4", "a_s 3") == (
        "case 3 starts at a while all 2 servers of a are taken; that of case 2 is free 2 s later"
    )
    assert message(ROBOT, "b_s 0, b_c 4", "a_s 3") == (
        "case 2 starts at a 1 s before case 1 completes at b; both need r"
    )
    assert message(BUFFER, "a_c 0, b_s 5", "a_c 4, b_s 9") == (
        "case 2 enters a:b while it is full, with 1; case 1 makes room 1 s later"
    )


def test_a_limit_may_be_passed_by_twice_the_tolerance():
    for model, cases in [
        (POOL, ["a_s 0, a_c 9", "a_s 1, a_c 4", "a_s 4, a_c 6"]),
        (BUFFER, ["a_c 0, b_s 5", "a_c 4, b_s 9"]),
    ]:
        assert broken(log_of(*cases), model, tolerance=0.5) == []
        assert len(broken(log_of(*cases), model, tolerance=0.499999)) == 1


def test_each_sighting_without_a_case_serves_one_case():
    log = log_of("a_s 0, a_c 1, b_c 5", "a_c 2, b_c 6", "b_s 3", "b_s 5.5", "a_s 9")
    log["pid"] = log["pid"].mask(log["activity"] == "b_s")
    assert broken(log, EYE) == []
    assert [row[1] for row in broken(log.drop(index=6), EYE)] == ["counted"]


def test_a_repaired_log_may_keep_events_with_no_case():
    log = log_of("a_s 0, a_c 1", "b_s 3").assign(rid="r", station=["a", "a", "b"])
    log = log.assign(pid=["1", "1", None], observed=True, route_certain=True)
    log = log.assign(tmin=log["timestamp"], tmax=log["timestamp"])
    assert broken(log, ROBOT) == []
    assert to_proclets(ROBOT).replay(log)


def test_a_start_before_the_complete_upstream_is_one_short_travel():
    log = log_of("a_s 0, b_s 9.9, a_c 10, b_c 20")
    assert broken(log, line()) == [("1", "travel", "a:b", 0.1)]


def test_cases_are_shared_out_over_parallel_buffers():
    def lanes(**keys):
        queues = [{"from": "a", "to": "b", "id": name, "capacity": 1} for name in "xy"]
        queues[0] |= keys
        return Model.model_validate({"stations": {"a": {}, "b": {}}, "queues": queues})

    two = ["a_c 0, b_s 5", "a_c 1, b_s 7"]
    assert broken(log_of(*two, "a_c 5, b_s 9"), lanes()) == []
    assert [row[1] for row in broken(log_of(*two, "a_c 4, b_s 9"), lanes())] == ["capacity"]
    assert broken(log_of("a_c 0, b_s 9", "a_c 1, b_s 2"), lanes(max_travel=1)) == []


@pytest.mark.parametrize("plant", ["line", "hall", "cell"])
def test_the_runs_of_another_simulator_fit_their_models(data, plant):
    model = read_model(data / f"plants/{plant}.model.yaml")
    assert broken(read_log(data / f"plants/{plant}.train.csv.gz"), model) == []


def random_limits(random):
    def station():
        more = {"max_service": random.choice([None, None, 4]), "fifo": random.random() < 0.4}
        return {"service": 1, "recovery": random.randrange(2), **more}

    a, b = station(), station()
    a["servers"] = random.choice([1, 2, 2, 3, "unlimited"])
    b |= {"resource": "a"} if random.random() < 0.3 else {"servers": random.choice([1, 2, 3])}
    queue = {
        "capacity": random.choice([0, 1, 1, 2, "unlimited"]),
        "max_travel": random.choice([None, None, 2]),
        "fifo": random.random() < 0.5,
    }
    return line(a, queue, b)


def random_log(model, random):
    cases = []
    for _ in range(4):
        time, events = random.randrange(12), []
        for activity, most in [("a_s", 0), ("a_c", 4), ("b_s", 3), ("b_c", 4)]:
            wait = random.choice([0, random.randint(0, most)])
            time += wait + activity.endswith("c")
            events.append(f"{activity} {time}")
        cases.append(", ".join(events))
    log = log_of(*cases)
    rid = log["activity"].str[0].map(model.rid)
    return log.assign(rid=rid, qid=pd.Series([None, "a:b", "a:b", None] * 4))


@pytest.mark.slow
def test_the_net_and_the_check_agree_on_the_limits():
    verdicts, rules = [], set()
    for seed in range(100):
        random = Random(seed)
        model = random_limits(random)
        log = random_log(model, random)
        found = check(log, model)
        net = to_proclets(model, cut=seed % 2 == 1)
        assert net.replay(log, ties="any").fits == found.empty, seed
        verdicts.append(found.empty)
        rules |= set(found["rule"])
    assert 0.1 < sum(verdicts) / len(verdicts) < 0.9
    assert rules == {"servers", "recovery", "capacity", "fifo", "max_service", "max_travel"}


def test_the_net_of_a_large_oven_does_not_fork():
    model = line({"servers": 40, "recovery": 1, "fifo": True})
    log = log_of(*(f"a_s {at}, a_c {at + 38.5}" for at in range(90))).assign(rid="a")
    assert to_proclets(model, cut=True).replay(log)
    assert not to_proclets(line({"servers": 39, "recovery": 1})).replay(log)
