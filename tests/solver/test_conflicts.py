import pandas as pd
import pytest

from ekg import ConflictError, check, repair
from tests.solver.worlds import log_of, misses, model_of, random_world, seconds

STATION = {"service": 1, "recovery": 1}
GOOD = "g:a_s@100 g:c_s@125"


def line(b=STATION, **first_queue):
    stations = {"a": STATION, "b": b, "c": STATION, "side": STATION}
    return model_of(stations, ("a", "b", 10, first_queue), ("b", "c", 8))


def conflicts_of(text, model=None, **options):
    """The conflicts, once it is checked that nothing is lost and a good case is undisturbed."""
    model, log = model or line(), log_of(f"{text} {GOOD}")
    result = repair(log, model, **options)
    assert result.events["observed"].sum() == len(log)
    columns = ["activity", "tmin", "tmax"]
    good = result.events.query("pid == 'g'")[columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(good, repair(log_of(GOOD), model, **options).events[columns])
    return result.conflicts.query("pid != 'g'")


def test_a_case_that_is_too_fast_is_named_with_the_value_that_would_fit():
    [conflict] = conflicts_of("x:a_s@0 x:c_s@14").itertuples()
    assert (conflict.pid, conflict.rule, conflict.amount) == ("x", "travel", 6)
    assert conflict.fix == "queues[a:b].travel: 4"
    assert "case x" in conflict.message
    assert "tolerance" not in conflict.message


def test_the_hidden_events_of_a_case_that_is_too_fast_lie_between_its_sightings():
    hidden = repair(log_of("x:a_s@0 x:c_s@14"), line()).events.query("not observed")
    assert hidden["activity"].tolist() == ["a_c", "b_s", "b_c"]
    assert set(seconds(hidden["tmin"])) == {0}
    assert set(seconds(hidden["tmax"])) == {14}


def test_a_small_shortfall_suggests_a_tolerance_that_then_works():
    [message] = conflicts_of("x:a_s@0 x:c_s@19")["message"]
    assert "--tolerance 1s" in message
    assert conflicts_of("x:a_s@0 x:c_s@19", tolerance="1s").empty


def test_the_case_that_many_overtake_is_the_one_blamed():
    others = " ".join(
        f"{p}:a_s@{t} {p}:c_s@{t + 21}" for p, t in zip("pqr", (3, 6, 9), strict=True)
    )
    found = conflicts_of(f"slow:a_s@0 slow:c_s@50 {others}")
    assert found[["pid", "rule", "fix"]].to_numpy().tolist() == [
        ["slow", "fifo", "queues[a:b].fifo: false"]
    ]
    assert "is overtaken by" in found["message"].item()


def test_of_two_cases_that_swap_places_neither_is_trusted():
    swap = "x:a_s@0 x:c_s@50 y:a_s@5 y:c_s@30"
    assert sorted(conflicts_of(swap)["pid"]) == ["x", "y"]
    assert conflicts_of(swap, line(fifo=False)).empty


def test_two_cases_too_close_at_a_station():
    found = conflicts_of("x:b_s@0 y:b_s@1.5")
    assert set(found["rule"]) == {"recovery"}
    assert set(found["fix"]) == {"stations.b.recovery: 0.5"}


def test_a_double_read_is_kept_and_either_time_may_be_the_true_one():
    text = "x:a_s@0 x:a_s@0.4 x:c_s@25"
    assert conflicts_of(text)["rule"].tolist() == ["double_read"]
    events = repair(log_of(text), line()).events
    assert events["activity"].tolist() == ["a_s", "a_s", "a_c", "b_s", "b_c", "c_s"]
    assert seconds(events["tmin"])[2] == 1


@pytest.mark.parametrize("copies", ["x:a_s@0", "x:a_s@0 x:a_c@0", "x:a_c@0 x:a_s@0"])
def test_repeated_rows_among_equal_times_are_double_reads_not_a_lap(copies):
    model = model_of({"a": {}}, ("a", "a", 12))
    result = repair(log_of(f"x:a_s@0 x:a_c@0 {copies} x:a_c@12"), model)
    assert result.conflicts["rule"].tolist() == ["double_read"] * len(copies.split())
    inferred = result.events[~result.events["observed"]]
    assert inferred["activity"].tolist() == ["a_s"]
    assert seconds(inferred["tmin"]).tolist() == seconds(inferred["tmax"]).tolist() == [12]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "rule", "words"),
    [
        ("x:a_s@0 x:sid@5 x:c_s@25", "unknown_activity", "did you mean 'side'"),
        ("x:a_s@0 x:side_s@5 x:c_s@25", "no_route", "side_s lies on no route"),
        ("x:c_s@0 x:a_s@25", "no_route", "no route leads from c_s to a_s"),
        ("x:a_s@0 x:a_c@0.25", "service", "stations.a.service: 0.25"),
        ("x:a_s@? x:c_s@?", "no_time", "none of its events has a time"),
    ],
)
def test_each_kind_of_contradiction_is_told_in_words(text, rule, words):
    [conflict] = conflicts_of(text).itertuples()
    assert conflict.rule == rule
    assert words in conflict.message


def test_a_stray_event_does_not_cost_its_case_the_hidden_ones():
    events = repair(log_of("x:a_s@0 x:side_s@5 x:c_s@25"), line()).events
    assert events.query("not observed")["activity"].tolist() == ["a_c", "b_s", "b_c"]


def test_a_missed_read_on_a_logged_queue():
    [conflict] = conflicts_of("x:a_s@0 x:c_s@25", line(logged=True)).itertuples()
    assert (conflict.rule, conflict.fix) == ("logged", "queues[a:b].logged: false")


def test_a_stay_longer_than_an_exact_service():
    [conflict] = conflicts_of("x:b_s@0 x:b_c@4", line({**STATION, "exact": True})).itertuples()
    assert (conflict.rule, conflict.amount) == ("exact", 3)


def test_an_event_without_a_case_is_kept():
    log = log_of(f"x:a_s@0 {GOOD}")
    log.loc[0, "pid"] = None
    result = repair(log, line())
    assert result.conflicts["rule"].tolist() == ["no_case"]
    assert result.events["pid"].isna().tolist() == [False] * 5 + [True]


def test_strict_raises_and_carries_the_conflicts():
    with pytest.raises(ConflictError, match=r"case x .* faster") as raised:
        repair(log_of("x:a_s@0 x:c_s@14"), line(), strict=True)
    assert raised.value.conflicts["pid"].tolist() == ["x"]


def test_a_search_that_runs_out_of_time_says_so():
    world = random_world(38, forks=True, loops=True)
    hurried = repair(world.log, world.model, time_limit=0)
    assert hurried.conflicts["message"].str.contains("--time-limit").any()
    assert misses(world, hurried.events)[0] == []


def test_cases_for_which_there_is_no_run_are_named():
    # Any two of the three fit through m in time, so no order is proved; all three do not.
    sources = {name: {} for name in ("p", "q", "r", "P", "Q", "R")}
    queues = [(name, "m", 0) for name in "pqr"] + [("m", name, 0) for name in "PQR"]
    model = model_of({**sources, "m": {"service": 10}}, *queues)
    log = log_of(" ".join(f"{name}:{name}_c@0 {name}:{name.upper()}_s@25" for name in "pqr"))
    result = repair(log, model)
    stranded = result.summary.cases_without_run
    assert stranded
    assert "does not replay" in str(result.summary)
    assert not check(result.events, model).empty
    assert check(result.events[~result.events["pid"].isin(stranded)], model).empty
    with pytest.raises(ConflictError, match="no run"):
        repair(log, model, strict=True)
