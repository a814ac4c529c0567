from random import Random

import pandas as pd
import pytest

from ekg.errors import EkgError, ModelError
from ekg.loaders import read_log, read_model
from ekg.replay import Arc, Proclet, ProcletSystem, Transition, Var, check, proclets, to_proclets
from tests.replay.logs import at, log_of
from tests.simulation.layouts import random_model, random_run


def step(label, source, target, delay=0):
    return Transition(label, [Arc(source)], [Arc(target, delay=delay)])


def alone(*transitions, **marking):
    return ProcletSystem([Proclet("pid", transitions, marking or {"new": [()]})])


def test_a_token_cannot_be_used_before_its_delay_is_over():
    oven = alone(step("in", "new", "hot", "1min"), step("out", "hot", "done"))
    assert oven.replay(log_of("in 0, out 60", "in 1, out 600"))
    early = oven.replay(log_of("in 0, out 59.999999"))
    assert (early.fits, early.replayed, early.stuck) == (False, 1, "e1")
    assert "out of pid 1, which is not enabled" in early.message
    assert [token.place for token in early.tokens["pid", "1"]] == ["hot"]


def test_attributes_and_tokens_bind_variables():
    pay = Transition(
        "pay",
        [Arc("account", ("EUR", Var("balance")))],
        [Arc("account", ("EUR", lambda bound: bound["balance"] - bound["amount"]))],
        guard=lambda bound: bound["amount"] <= bound["balance"],
    )
    bank = alone(pay, account=[("EUR", 10), ("USD", 99)])
    log = log_of("pay 0, pay 1")
    tokens = bank.replay(log.assign(amount=[6, 3])).tokens["pid", "1"]
    assert [token.value for token in tokens] == [("EUR", 1), ("USD", 99)]
    assert bank.replay(log.assign(amount=[6, 5])).stuck == "e1"


def test_every_choice_is_followed():
    net = alone(
        step("a", "new", "x"), step("a", "new", "y"), step("b", "x", "z"), step("c", "y", "z")
    )
    assert net.replay(log_of("a 0, b 5", "a 1, c 4"))
    assert not net.replay(log_of("a 0, b 1, c 2"))


def test_too_many_choices_give_no_verdict(monkeypatch):
    monkeypatch.setattr(proclets, "MOST_STATES", 100)
    with pytest.raises(EkgError, match="cannot tell"):
        alone(step("a", "new", "x"), step("a", "new", "y")).replay(log_of(*["a 0"] * 7))


def test_ties_keep_the_order_of_the_log_unless_any_is_allowed():
    net, log = alone(step("a", "new", "x"), step("b", "x", "y")), log_of("b 0, a 0")
    assert not net.replay(log)
    assert net.replay(log, ties="any")


def test_a_channel_moves_all_entities_of_an_event_together():
    ship_order, ship_item = step("ship", "new", "sent"), step("ship", "packed", "sent")
    shop = ProcletSystem(
        [
            Proclet("order", [ship_order], {"new": [()]}),
            Proclet("item", [step("pack", "new", "packed"), ship_item], {"new": [()]}),
        ],
        [(ship_order, ship_item)],
    )
    log = pd.DataFrame(
        {
            "event_id": ["1", "2", "3"],
            "activity": ["pack", "pack", "ship"],
            "timestamp": at([0, 1, 2]),
            "order": [None, None, "o"],
            "item": [["x"], ["y"], ["x", "y"]],
        }
    )
    assert shop.replay(log)
    assert shop.replay(log.drop(index=1)).stuck == "3"
    assert "no transition or channel" in shop.replay(log.assign(order=None)).message
    assert "no time" in shop.replay(log.assign(timestamp=at([0, 1, None]))).message


def test_a_faulty_net_is_refused():
    a, b = step("a", "new", "x"), step("b", "new", "x")
    with pytest.raises(ModelError, match="one label"):
        ProcletSystem([Proclet("pid", [a]), Proclet("rid", [b])], [(a, b)])
    with pytest.raises(ModelError, match="its own proclet"):
        ProcletSystem([Proclet("pid", [a])], [(a, step("a", "x", "y"))])
    with pytest.raises(ModelError, match="binds 'size'"):
        alone(Transition("a", [], [Arc("x", Var("size"))])).replay(log_of("a 0"))


def test_the_papers_log_replays_and_its_partial_one_does_not(paper):
    system = to_proclets(read_model(paper / "model.yaml"))
    assert system.replay(read_log(paper / "complete.csv")).replayed == 16
    assert not system.replay(read_log(paper / "partial.csv"))


def perturbed(log, random):
    """One case is moved in time from some event on, loses a visit, or names another queue."""
    rows = log.index[log["pid"] == random.choice(sorted(set(log["pid"])))]
    first = random.randrange(len(rows))
    if random.random() < 0.15:
        return log.drop(rows[first - first % 2 :][:2])
    if random.random() < 0.1 and pd.notna(log.loc[rows[first], "qid"]):
        other = random.choice(sorted(set(log["qid"].dropna())))
        return log.assign(qid=log["qid"].mask(log.index == rows[first], other))
    moved = rows[first : random.choice([first + 1, len(rows)])]
    times = log["timestamp"].copy()
    times[moved] += pd.Timedelta(milliseconds=random.choice([-8000, -1000, -1, 1, 1000, 8000]))
    times[rows] = times[rows].cummax()
    return log.assign(timestamp=times)


def cut(log, random):
    """Each case loses some events at both ends."""
    parts = [case for _, case in log.groupby("pid")]
    return pd.concat(
        case.iloc[random.randrange(2) : len(case) - random.randrange(3)] for case in parts
    )


@pytest.mark.slow
def test_the_fast_path_agrees_with_the_net():
    verdicts, rules = [], set()
    for seed in range(25):
        model, random = random_model(seed, zeros=False), Random(seed)
        whole, log = to_proclets(model), random_run(model, seed, cases=6).complete
        assert whole.replay(log), seed
        lenient = to_proclets(model, cut=True)
        for _ in range(6):
            changed = perturbed(log, random)
            changed = cut(changed, random) if random.random() < 0.5 else changed
            broken = check(changed, model)
            assert lenient.replay(changed, ties="any").fits == broken.empty, seed
            verdicts.append(broken.empty)
            rules |= set(broken["rule"])
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.8
    assert rules >= {"service", "exact", "travel", "recovery", "fifo", "queue"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_with_zero_times_the_fast_path_accepts_all_that_the_net_does(seed):
    model, random = random_model(seed), Random(seed)
    net, log = to_proclets(model), random_run(model, seed, cases=4).complete
    assert net.replay(log)
    for _ in range(4):
        changed = perturbed(log, random)
        assert check(changed, model).empty or not net.replay(changed)
