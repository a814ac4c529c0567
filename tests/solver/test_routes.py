import pytest

from ekg import check, repair
from tests.solver.worlds import log_of, model_of, seconds

SLOW = {"service": 10, "recovery": 1}


def diamond(**upper):
    """in, then the quick `up` or the slow `down`, then out."""
    return model_of(
        {"in": {}, "up": SLOW, "down": SLOW, "out": {}},
        ("in", "up", 1, upper),
        ("up", "out", 1),
        ("in", "down", 5),
        ("down", "out", 5),
    )


def route(events, pid):
    starts = events[(events["pid"] == pid) & (events["lifecycle"] == "start")]
    return starts["rid"].tolist(), bool(starts["route_certain"].all())


def window(events, pid, activity):
    row = events[(events["pid"] == pid) & (events["activity"] == activity)]
    return seconds(row["tmin"]).item(), seconds(row["tmax"]).item()


def test_travel_time_rules_a_route_out():
    events = repair(log_of("a:in_s@0 a:out_s@15"), diamond()).events
    assert route(events, "a") == (["in", "up", "out"], True)


def test_a_logged_queue_rules_a_route_out():
    events = repair(log_of("a:in_s@0 a:out_s@30"), diamond(logged=True)).events
    assert route(events, "a") == (["in", "down", "out"], True)


def test_another_case_rules_a_route_out():
    log = log_of("a:in_s@0 a:out_s@22 b:up_s@5 b:up_c@18")
    assert route(repair(log, diamond()).events, "a") == (["in", "down", "out"], True)


def test_being_overtaken_rules_out_the_other_cases_belt():
    log = log_of("a:in_s@0 a:out_s@60 b:in_s@5 b:out_s@18")
    events = repair(log, diamond()).events
    assert route(events, "b") == (["in", "up", "out"], True)
    assert route(events, "a") == (["in", "down", "out"], True)


def test_a_guess_is_marked_and_narrows_no_other_window():
    alone = "b:in_s@40 b:up_c@70 b:out_s@71"
    events = repair(log_of(f"a:in_s@39 a:out_s@70 {alone}"), diamond()).events
    assert not route(events, "a")[1]
    assert window(events, "b", "up_s") == window(
        repair(log_of(alone), diamond()).events, "b", "up_s"
    )
    assert check(events, diamond()).empty


def test_guesses_share_out_stations_that_cannot_take_both():
    events = repair(log_of("a:in_s@0 a:out_s@21 b:in_s@0.5 b:out_s@21.5"), diamond()).events
    assert {route(events, pid)[0][1] for pid in "ab"} == {"up", "down"}
    assert check(events, diamond()).empty


def test_a_queue_named_in_the_log_settles_the_route():
    log = log_of("a:in_s@0 a:out_s@30").assign(qid=[None, "down:out"])
    assert route(repair(log, diamond()).events, "a") == (["in", "down", "out"], True)


@pytest.mark.slow
def test_stations_on_every_route_stay_certain_among_astronomically_many_routes():
    stations, queues = {"j0": {}}, []
    for at in range(150):
        stations |= {f"a{at}": {}, f"b{at}": {}, f"j{at + 1}": {"service": 1}}
        for side in "ab":
            queues += [(f"j{at}", f"{side}{at}", 1), (f"{side}{at}", f"j{at + 1}", 1)]
    model = model_of(stations, *queues)
    result = repair(log_of("x:j0_s@0 x:j150_s@460"), model)
    assert len(result.events) == 601
    assert window(result.events, "x", "j75_s") == (224, 235)
    assert not result.events[result.events["rid"].str.match("[ab]")]["route_certain"].any()
    assert result.follows().query("type == 'pid'")["certain"].sum() == 149 + 1


@pytest.fixture
def ring():
    stations = {"gate": {"service": 1}, "turn": {"service": 1}, "out": {}}
    return model_of(stations, ("gate", "turn", 4), ("turn", "gate", 4), ("gate", "out", 2))


def test_a_case_may_visit_a_station_many_times(ring):
    events = repair(log_of("a:gate_s@0 a:gate_s@11 a:gate_s@22 a:out_s@26"), ring).events
    assert route(events, "a") == (["gate", "turn", "gate", "turn", "gate", "out"], True)


def test_time_for_an_unseen_lap_makes_the_route_a_guess(ring):
    events = repair(log_of("a:gate_s@0 a:out_s@40"), ring).events
    assert events["route_certain"].tolist() == [True, False, True]


def test_a_long_stay_is_a_lap_if_another_case_was_served_meanwhile(ring):
    result = repair(log_of("a:gate_s@0 a:gate_c@12 b:gate_s@5 b:gate_c@6"), ring)
    assert route(result.events, "a") == (["gate", "turn", "gate"], True)
    assert result.conflicts.empty


def laps():
    """Two belts lead from `in` to `m` and two from `m` to `out`, and `m` has a loop."""
    return model_of(
        {"in": {}, "m": {"service": 1}, "out": {}},
        ("in", "m", 2, {"id": "quick in"}),
        ("in", "m", 8, {"id": "slow in"}),
        ("m", "m", 20),
        ("m", "out", 2, {"id": "quick out"}),
        ("m", "out", 8, {"id": "slow out"}),
    )


@pytest.mark.parametrize(
    ("log", "activity"),
    [
        ("a:in_c@0 a:m_s@10 a:m_c@40 b:in_c@12 b:m_s@15 b:m_c@16", "m_s"),
        ("a:m_s@0 a:m_c@30 a:out_s@40 b:m_s@24 b:m_c@25 b:out_s@28", "out_s"),
    ],
)
def test_a_possible_lap_is_not_taken_for_a_stay_when_routes_are_ruled_out(log, activity):
    """b passes `m` while a is on the loop, so a may have taken b's belt, or the other."""
    result = repair(log_of(log), laps())
    assert result.conflicts.empty
    assert check(result.events, laps()).empty
    arrival = result.events.query("pid == 'a' and observed and activity == @activity")
    assert arrival["route_certain"].tolist() == [False]


@pytest.mark.parametrize(("seconds_held", "certain"), [(21, True), (1_000, False)])
def test_a_stay_with_time_for_a_lap_is_a_guess(seconds_held, certain):
    model = model_of({"m": {"service": 1}}, ("m", "m", 20))
    result = repair(log_of(f"a:m_s@0 a:m_c@{seconds_held}"), model)
    assert result.events["route_certain"].tolist() == [certain, certain]
    assert result.follows().query("type == 'pid'")["certain"].tolist() == [certain]
