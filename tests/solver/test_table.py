"""The repaired table: the paper's example, names, ids and what is kept of the input."""

import numpy as np
import pandas as pd
import pytest
import swiglpk as glp

from ekg import LogError, Model, UsageError, read_log, repair
from ekg.layout import Layout
from ekg.loaders import as_event_table
from ekg.solver.bounds import program
from ekg.solver.bounds.pairs import Chains
from ekg.solver.bounds.paths import Paths
from ekg.solver.bounds.program import Program
from ekg.solver.bounds.proof import prove, seen_orders
from ekg.solver.evidence import gather
from ekg.solver.findings import find_in_table
from ekg.solver.network import Arcs
from ekg.solver.visits import Windows
from ekg.table import REPAIRED_COLUMNS, to_microseconds
from tests.solver.worlds import log_of, model_of, random_world, seconds

LINE = model_of({"a": {"service": 1}, "b": {"service": 2}, "c": {}}, ("a", "b", 3), ("b", "c", 4))


@pytest.mark.parametrize("solver", ["glpk", "propagate"])
def test_the_papers_two_bags(paper, solver):
    result = repair(read_log(paper / "partial.csv"), paper / "model.yaml", solver=solver)
    expected = pd.read_csv(paper / "partial.windows.csv", dtype=str)
    for name in ("tmin", "tmax"):
        expected[name] = pd.to_datetime(expected[name]).dt.as_unit("us")
    pd.testing.assert_frame_equal(result.events[list(expected)], expected)
    assert tuple(result.events) == REPAIRED_COLUMNS
    assert result.follows()["type"].value_counts().to_dict() == {"pid": 14, "qid": 9, "rid": 8}
    assert result.summary.solver == solver


def test_the_saved_program_has_the_windows_as_its_optimum(paper, tmp_path):
    saved = tmp_path / "windows.lp"
    events = repair(read_log(paper / "partial.csv"), paper / "model.yaml", write_lp=saved).events
    problem = glp.glp_create_prob()
    assert glp.glp_read_lp(problem, None, str(saved)) == 0
    glp.glp_simplex(problem, None)
    assert glp.glp_get_obj_val(problem) == (events["tmax"] - events["tmin"]).sum().total_seconds()


def test_a_log_with_nothing_to_infer(paper, tmp_path):
    log = read_log(paper / "complete.csv")
    result = repair(log, paper / "model.yaml", write_lp=tmp_path / "empty.lp", exact=True)
    assert result.summary.inferred == 0
    assert result.events["tmin"].equals(result.events["tmax"])


@pytest.mark.slow
def test_glpk_in_two_processes_gives_the_same_windows(monkeypatch):
    world = random_world(3, cases=150)
    monkeypatch.setattr(program, "_PARALLEL_FROM", 0)
    tables = [repair(world.log, world.model, solver=s).events for s in ("glpk", "propagate")]
    pd.testing.assert_frame_equal(*tables)


def test_a_case_last_seen_starting_still_holds_the_station():
    events = repair(log_of("x:b_s@10 y:a_s@6.5 y:c_s@30"), LINE).events
    assert events.query("pid == 'x'")["activity"].tolist() == ["b_s"]
    assert seconds(events.query("pid == 'y' and activity == 'b_s'")["tmin"]).item() == 12


def test_an_exact_station_ties_its_complete_to_its_start():
    model = model_of({"a": {"service": 5, "exact": True}, "b": {}}, ("a", "b", 1))
    complete = repair(log_of("x:a_s@0 x:b_s@20"), model).events.iloc[[1]]
    assert seconds(complete["tmin"]).item() == seconds(complete["tmax"]).item() == 5


def test_a_last_row_without_a_time_has_no_upper_bound():
    events = repair(log_of("x:a_s@0 x:c_s@?"), LINE).events
    assert seconds(events["tmin"]).iloc[-1] == 10
    assert events["tmax"].isna().tolist() == [False, True, True, True, True]
    assert events["timestamp"].notna().all()


def test_a_row_without_a_time_is_put_where_it_fits():
    result = repair(log_of("x:a_s@0 x:c_s@20 x:b_c@?"), LINE)
    assert result.events["observed"].tolist() == [True, False, False, True, True]
    assert result.conflicts.empty


@pytest.mark.parametrize(
    ("log", "names"),
    [
        ("x:a@0 x:c@20", ["a", "a", "b", "b", "c"]),
        ("x:a_s@0 x:c_s@20", ["a_s", "a_c", "b_s", "b_c", "c_s"]),
        ("x:scan@0 x:c@20", ["scan", "a", "b", "drop", "c"]),
    ],
)
def test_inferred_events_are_named_in_the_logs_style(log, names):
    own = {"scan": {"station": "a", "lifecycle": "start"}}
    own["drop"] = {"station": "b", "lifecycle": "complete"}
    activities = own if "scan" in log else {}
    model = Model.model_validate({**LINE.model_dump(), "activities": activities})
    events = repair(log_of(log), model).events
    assert events["activity"].tolist() == names
    assert events["lifecycle"].tolist() == ["start", "complete"] * 2 + ["start"]


def test_made_up_ids_never_take_one_of_the_logs():
    log = log_of("x:a_s@0 x:c_s@20").assign(event_id=["e", "e+1"])
    assert repair(log, LINE).events["event_id"].tolist() == ["e", "e++1", "e++2", "e++3", "e+1"]


def test_other_columns_and_the_logs_own_resource_are_kept():
    log = log_of("x:a_s@0 x:c_s@20").assign(weight=[2**60 + 1, 7], rid=["desk 4", "c"])
    events = repair(log, LINE).events
    assert events["weight"].dropna().tolist() == [2**60 + 1, 7]
    assert events["rid"].tolist() == ["a", "a", "b", "b", "c"]
    assert events["logged_rid"].dropna().tolist() == ["desk 4", "c"]


def test_a_lifecycle_that_the_activity_overrules_is_kept():
    events = repair(log_of("x:a_s@0 x:c_s@20").assign(lifecycle="complete"), LINE).events
    assert events["lifecycle"].iloc[0] == "start"
    assert events["logged_lifecycle"].dropna().tolist() == ["complete", "complete"]


def test_repairing_a_repaired_table_starts_from_its_observed_part():
    once = repair(log_of("x:a_s@0 x:b_s@? x:c_s@20 y:a_s@2 y:c_s@24"), LINE).events
    pd.testing.assert_frame_equal(repair(once, LINE).events, once)


def test_wrong_arguments_and_useless_logs_are_refused():
    with pytest.raises(UsageError, match="solver is one of"):
        repair(log_of("x:a_s@0"), LINE, solver="cplex")
    with pytest.raises(UsageError, match="tolerance: 'soon'"):
        repair(log_of("x:a_s@0"), LINE, tolerance="soon")
    with pytest.raises(LogError, match="--case"):
        repair(log_of("x:a_s@0").drop(columns="pid"), LINE)
    with pytest.raises(LogError, match="--time"):
        repair(log_of("x:a_s@?"), LINE)
    with pytest.raises(LogError, match="no station or activity 'z'"):
        repair(log_of("x:z@0"), LINE)


def test_the_program_is_built_and_solved_before_any_window(monkeypatch):
    model = model_of({"a": {}, "m": {"service": 10}, "z": {}}, ("a", "m", 2), ("m", "z", 3))
    log = as_event_table(log_of("x:a_s@0 y:a_s@1 x:z_s@20 y:z_s@40"))
    skeleton = gather(log, Layout.of(model), find_in_table(log, model)).skeleton
    expected = prove(skeleton.network, skeleton.uses).windows
    monkeypatch.delattr(Paths, "earliest")
    monkeypatch.delattr(Paths, "latest")

    network, uses = skeleton.network, skeleton.uses
    sensor = np.array([0, 0, 4, 4])
    pairs = find_in_table(log, model).pairs
    chains = Chains.of(pairs, sensor, to_microseconds(log["timestamp"]), skeleton.layout)
    orders = uses.arcs(seen_orders(network, uses, chains.sources(skeleton)))
    found = Program(Arcs.joined(network.arcs, orders), Windows(network.low, network.high)).solve()
    assert (found.low == expected.low).all()
    assert (found.high == expected.high).all()
    # y starts at m only when x is done there: 2 s of travel and 10 s of service.
    assert found.low[8] - found.low[0] == 12_000_000


def test_each_end_of_a_window_names_the_logged_event_behind_it():
    model = model_of({"a": {}, "m": {"service": 10}, "z": {}}, ("a", "m", 2), ("m", "z", 3))
    result = repair(log_of("x:a_s@0 y:a_s@1 x:z_s@20 y:z_s@40"), model)
    names = (result.events["pid"] + ":" + result.events["activity"]).tolist()
    why = result.bounded_by().iloc[names.index("y:m_s")]
    assert [names[at] for at in why] == ["x:a_s", "y:z_s"]
