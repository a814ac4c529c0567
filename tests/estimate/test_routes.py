"""Which route is taken where several fit, and how sure the repair says that it is."""

import numpy as np
import pandas as pd
import pytest

import ekg

ORIGIN = pd.Timestamp("2026-01-01", tz="UTC")


def model_of(*queues):
    return ekg.Model.model_validate(
        {
            "stations": {name: {"service": 1} for queue in queues for name in queue[:2]},
            "queues": [
                {"from": source, "to": target, "travel": travel, **dict(*keys)}
                for source, target, travel, *keys in queues
            ],
        }
    )


def fork(up=(), down=(), slower=0):
    ways = ("in", "up", 5, up), ("in", "down", 5 + slower, down)
    return model_of(*ways, ("up", "out", 5), ("down", "out", 5))


LOOP = model_of(("in", "work", 5), ("work", "out", 5), ("work", "mend", 5), ("mend", "work", 5))


def log_of(trips, **attributes):
    """Each trip maps stations to the seconds of its starts. Attributes have a value a trip."""
    rows = [
        {"pid": str(case), "activity": station, "timestamp": ORIGIN + pd.Timedelta(seconds=time)}
        | {name: values[case] for name, values in attributes.items()}
        for case, trip in enumerate(trips)
        for station, time in trip.items()
    ]
    return pd.DataFrame(rows)


def starts_at(station, result):
    events = result.events
    return events[(events["rid"] == station) & (events["lifecycle"] == "start")]


def test_time_for_a_lap_is_no_evidence_of_one():
    result = ekg.repair(log_of([{"in": 0, "out": 600}]), LOOP)
    assert starts_at("mend", result).empty
    assert len(starts_at("work", result)) == 1


@pytest.mark.parametrize(("share", "station"), [(0.8, "up"), (0.2, "down")])
def test_a_share_picks_the_route_and_is_its_probability(share, station):
    result = ekg.repair(log_of([{"in": 0, "out": 30}]), fork(up={"share": share}))
    assert starts_at(station, result)["route_probability"].tolist() == [pytest.approx(0.8)]
    assert result.events.query("observed")["route_probability"].tolist() == [1, 1]


def test_certain_routes_need_no_probability():
    assert "route_probability" not in ekg.repair(log_of([{"in": 0, "out": 13}]), LOOP).events


def test_an_overtaken_case_went_round():
    trips = [{"in": 0, "out": 40}, {"in": 10, "out": 23}]
    assert starts_at("mend", ekg.repair(log_of(trips), LOOP))["pid"].tolist() == ["0"]


def test_two_usual_durations_show_two_routes():
    random = np.random.default_rng(0)
    slow = random.random(100) < 0.3
    times = 13 + 40 * slow + random.random(100)
    log = log_of([{"in": 100 * at, "out": 100 * at + time} for at, time in enumerate(times)])
    taken = starts_at("down", ekg.repair(log, fork(slower=40)))
    assert taken["pid"].astype(int).tolist() == np.flatnonzero(slow).tolist()
    assert taken["route_probability"].min() > 0.8


@pytest.mark.slow
def test_a_complete_log_teaches_which_product_goes_where():
    colours = ["red", "blue", "blue"] * 10
    trips = [
        {"in": 100 * at, "up" if colour == "red" else "down": 100 * at + 8, "out": 100 * at + 20}
        for at, colour in enumerate(colours)
    ]
    today = log_of([{"in": 0, "out": 20}, {"in": 100, "out": 120}], colour=["blue", "red"])
    result = ekg.repair(today, fork(), learn_from=log_of(trips, colour=colours))
    assert starts_at("up", result)["pid"].tolist() == ["1"]
    assert starts_at("down", result)["pid"].tolist() == ["0"]
