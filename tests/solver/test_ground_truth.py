"""Outside logs whose hidden events are known."""

import numpy as np
import pandas as pd
import pytest

from ekg import check, read_log, read_model, repair

KEY = ["pid", "rid", "lifecycle", "lap"]


def truth_of(path, model):
    truth = read_log(path).sort_values("timestamp", kind="stable")
    steps = truth["lifecycle"] if "lifecycle" in truth else [None] * len(truth)
    points = [model.locate(*each) for each in zip(truth["activity"], steps, strict=True)]
    truth[["rid", "lifecycle"]] = points
    truth["lap"] = truth.groupby(KEY[:3]).cumcount()
    return truth[[*KEY, "timestamp"]].rename(columns={"timestamp": "true"})


def hidden_with_truth(events, truth):
    """The certain inferred events that the truth has, with `holds`. Laps count from the last
    sighting, so that a wrong guess earlier on does not shift them."""
    logged = events["timestamp"].where(events["observed"])
    events = events.assign(since=logged.ffill(), until=logged.bfill())
    hidden = events[~events["observed"] & events["route_certain"]]
    joined = hidden.merge(truth, on=KEY[:3])
    if truth["lap"].any():
        slack = pd.Timedelta("1s")
        joined = joined[joined["true"].between(joined["since"] - slack, joined["until"] + slack)]
    return joined.assign(holds=joined["true"].between(joined["tmin"], joined["tmax"]))


@pytest.mark.parametrize(
    ("name", "model_name", "widest_mean", "no_order_open"),
    [
        ("sorter/regular", "sorter/model", 0.509, True),
        ("sorter/blocked", "sorter/model", 3.386, True),
        ("sorter/congested", "sorter/model", 5.191, True),
        ("lego/line", "lego/model", 18.68, True),
        ("orders/bursts", "paper/model", 13.97, False),
        ("orders/stream", "paper/model", 20.15, False),
    ],
)
def test_windows_hold_the_truth_and_are_tight(data, name, model_name, widest_mean, no_order_open):
    model = read_model(data / f"{model_name}.yaml")
    result = repair(read_log(data / f"{name}.csv"), model, estimate="quick", strict=True)
    events, truth = result.events, truth_of(data / f"{name}.truth.csv.gz", model)
    hidden = hidden_with_truth(events, truth)
    assert hidden["holds"].all()
    assert (hidden["tmax"] - hidden["tmin"]).dt.total_seconds().mean() <= widest_mean
    last_seen = truth["pid"].map(events.groupby("pid")["timestamp"].max())
    assert len(hidden) == (truth["true"] <= last_seen).sum() - events["observed"].sum()
    for column in ("timestamp", "tmin", "tmax") if no_order_open else ("timestamp",):
        assert check(events.assign(timestamp=events[column]), model).empty


def test_exact_windows_over_all_orders(data):
    log = read_log(data / "orders/bursts.csv")
    events = repair(log, data / "paper/model.yaml", exact=True).events
    expected = pd.read_csv(data / "orders/bursts.windows.csv", parse_dates=["tmin", "tmax"])
    joined = events.merge(expected, on=["pid", "activity"])
    assert len(joined) == len(expected)
    assert (joined["tmin_x"] == joined["tmin_y"]).all()
    assert (joined["tmax_x"] == joined["tmax_y"]).all()


@pytest.mark.parametrize(
    ("name", "model_name", "truth_name"),
    [
        ("sorter/loop", "sorter/loop.model", "sorter/loop"),
        ("lego/line-ends", "lego/model", "lego/line"),
    ],
)
def test_loops_and_unknown_routes(data, name, model_name, truth_name):
    model = read_model(data / f"{model_name}.yaml")
    events = repair(
        read_log(data / f"{name}.csv"), model, solver="propagate", estimate="quick", strict=True
    ).events
    hidden = hidden_with_truth(events, truth_of(data / f"{truth_name}.truth.csv.gz", model))
    certain = events[~events["observed"] & events["route_certain"]]
    assert set(certain.query("lifecycle == 'start'")["event_id"]) <= set(hidden["event_id"])
    assert hidden["holds"].all()
    assert not events["route_certain"].all()
    assert check(events, model).empty


def corrupt(log, random):
    """Give 1% of the cases one fault each."""
    whole = log.groupby("pid").size().loc[lambda size: size == 3].index
    victims = random.choice(whole, log["pid"].nunique() // 100, replace=False)
    log, doubles = log.reset_index(drop=True), []
    for number, pid in enumerate(victims):
        first, middle, last = log.index[log["pid"] == pid]
        match number % 5:
            case 0:
                log.loc[last, "timestamp"] -= pd.Timedelta("40s")
            case 1:
                log.loc[last, "timestamp"] += pd.Timedelta("45s")
            case 2:
                later = log.loc[middle, "timestamp"] + pd.Timedelta("200ms")
                doubles.append(log.loc[[middle]].assign(event_id=f"again {pid}", timestamp=later))
            case 3:
                log.loc[middle, "activity"] = "garbled"
            case 4:
                log.loc[first, "activity"] = "y:S1_0"
    return pd.concat([log, *doubles], ignore_index=True), set(victims)


@pytest.mark.parametrize("seed", range(3))
def test_corrupted_cases_are_reported_and_spare_the_others(data, seed):
    model = read_model(data / "sorter/model.yaml")
    log, victims = corrupt(read_log(data / "sorter/blocked.csv"), np.random.default_rng(seed))
    result = repair(log, model, solver="propagate", estimate="quick")
    reported = set(result.conflicts["pid"])
    assert victims <= reported
    assert len(reported - victims) <= 3
    others = result.events[~result.events["pid"].isin(victims)]
    hidden = hidden_with_truth(others, truth_of(data / "sorter/blocked.truth.csv.gz", model))
    assert len(hidden) > 6000
    assert hidden["holds"].mean() >= 0.999
