"""A log appended in parts is the log stored whole."""

import logging
from datetime import timedelta
from itertools import count

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from ekg.errors import ConflictError, LogError, UsageError
from ekg.graph.session import Database
from ekg.graph.writer import wait_for_writer
from ekg.loaders import read_log, read_model
from ekg.model import Model
from ekg.repairing import repair
from ekg.replay import check
from ekg.simulation import simulate
from tests.graph.graphs import cypher, df_edges, log_of, picture, shrink, tangle
from tests.graph.killing import killed
from tests.graph.test_kills import state
from tests.graph.test_released import SAMPLES, stored_by_the_release

pytestmark = pytest.mark.slow

LINE = Model(
    stations={name: {"service": 4, "recovery": 0.5} for name in "abc"},
    queues=[{"from": "a", "to": "b", "travel": 3}, {"from": "b", "to": "c", "travel": 2}],
)
FACTS = ["event_id", "pid", "rid", "qid", "activity", "observed", "tmin", "tmax"]


@pytest.fixture(autouse=True)
def _short_margins(monkeypatch):
    shrink(monkeypatch.setattr, batch=2_500)


@pytest.fixture(scope="module")
def busy():
    """A line that seldom runs empty, seen at its two ends, in the order of time."""
    log = simulate(LINE, cases=120, rate=11, seed=3).partial
    return log.sort_values("timestamp", kind="stable", ignore_index=True)


def assert_is_the_whole_repair(graph, name, log, model, **options):
    expected, stored = repair(log, model, **options), graph.export(name)
    assert_frame_equal(
        *(
            each[FACTS].sort_values("event_id", ignore_index=True)
            for each in (stored, expected.events)
        )
    )
    assert len(check(stored.dropna(subset="pid"), model)) == 0
    assert graph.logs().set_index("log").loc[name, ["state", "events", "inferred"]].tolist() == [
        *("repaired", len(stored), expected.summary.inferred)
    ]
    ids, follows = expected.events["event_id"].tolist(), expected.follows()
    for kind in ("pid", "rid", "qid"):
        edges = df_edges(graph, name, f"DF_{kind}")
        assert_traces(graph, name, stored, kind, edges)
        found = {edge[:2]: certain for edge, certain in edges.items()}
        whole = {
            (ids[edge.source], ids[edge.target]): edge.certain
            for edge in follows[follows["type"] == kind].itertuples()
        }
        if kind == "qid" and "times" not in options:
            # Whether a case enters a queue before another leaves it is up to the estimate.
            found = {edge: found[edge] for edge in found.keys() & whole.keys()}
            whole = {edge: whole[edge] for edge in found}
        assert found == whole


def assert_traces(graph, name, table, kind, edges):
    """Each entity's DF edges are one path through all its events, in the order of time."""
    time = table.set_index("event_id")["timestamp"]
    following = {(a, entity): b for a, b, entity in edges}
    assert len(following) == len(edges)
    for entity, ids in table.dropna(subset="timestamp").groupby(kind)["event_id"]:
        [event] = set(ids) - {b for _, b, of in edges if of == entity}
        path = [event]
        while event := following.get((event, entity)):
            path.append(event)
        assert sorted(path) == sorted(ids)
        assert time[path].is_monotonic_increasing
    text = """MATCH (n:Entity {Log: $log, EntityType: $kind})
              OPTIONAL MATCH (e)-[:CORR]->(n) RETURN [e.EventID, n.ID]"""
    found = sorted(row[0] for row in cypher(graph, text, log=name, kind=kind))
    assert found == sorted(table[["event_id", kind]].dropna().values.tolist())


def nodes_and_edges(graph, name):
    return {key: n for key, n in picture(graph, name).items() if "EkgLog" not in key}


@pytest.mark.parametrize("options", [{}, {"times": "earliest"}])
def test_days_and_late_rows(graph, name, busy, options):
    late = busy.index.isin([30, 31, 130])
    for part in (busy[~late][:90], busy[~late][80:170], busy[~late][170:]):
        done = graph.append(part, name, LINE, repair=True, **options)
    assert 0 < done.events["pid"].nunique() < 70
    done = graph.append(busy[late], name)
    assert (done.added, done.known) == (3, 0)
    assert done.events["pid"].nunique() < 100
    assert_is_the_whole_repair(graph, name, busy, LINE, **options)
    original = graph.export(name, original=True).sort_index()
    assert_frame_equal(original, busy, check_index_type=False)

    before = picture(graph, name, element_ids=True)
    assert graph.append(busy[50:200], name, repair=True).known == 150
    assert picture(graph, name, element_ids=True) == before
    with pytest.raises(LogError, match="other data"):
        graph.load(busy[~late][:90], name)


@pytest.mark.parametrize("seed", range(2))
def test_a_loaded_log_in_any_parts(graph, name, fresh_name, seed):
    """With equal times, events with no time or case, and an entity type that is seldom named."""
    log = tangle(seed, events=90)[1].assign(crew=[[f"c{n % 30}", "all"] for n in range(90)])
    log = log.drop_duplicates(["pid", "activity", "lifecycle", "timestamp"])
    if seed:
        log = log.sort_values("timestamp", kind="stable")
    graph.load(log, whole := fresh_name(), entities=["crew"])
    graph.load(log[:50], name, entities=["crew"])
    for part in (log[40:53], log[53:], log):
        graph.append(part, name)
    assert nodes_and_edges(graph, name) == nodes_and_edges(graph, whole)
    assert_frame_equal(graph.export(name), log)


def test_totes_and_a_clock_that_is_ahead(graph, name, busy):
    case = pd.factorize(busy["pid"])[0]
    ahead = pd.to_timedelta(busy["activity"].str.startswith("c") * 40, "s").dt.as_unit("us")
    log = busy.assign(pid=[f"tote{n % 25}" for n in case], timestamp=busy["timestamp"] + ahead)
    options = {"reused_ids": True, "clock": ["c=40s"]}
    graph.append(log[:191], name, LINE, repair=True, **options)
    done = graph.append(log[170:], name)
    assert done.known == 21
    assert done.events["pid"].nunique() < 70
    assert_is_the_whole_repair(graph, name, log, LINE, **options)
    assert_frame_equal(graph.export(name, original=True), log, check_index_type=False)


@pytest.mark.parametrize("mistake", ["service", "clock"])
def test_a_cause_that_the_log_has_shown_is_allowed_for(graph, name, busy, mistake):
    log, model = busy, LINE
    if mistake == "service":
        model = Model(stations={**LINE.stations, "b": {"service": 9}}, queues=LINE.queues)
    else:
        behind = pd.to_timedelta(busy["activity"].str.startswith("c") * 90, "s").dt.as_unit("us")
        log = busy.assign(timestamp=busy["timestamp"] - behind)
    graph.load(log[:-6], name, model)
    first = graph.repair(name)
    assert len(first.causes)
    done = graph.append(log[-30:], name)
    assert (done.added, done.known) == (6, 24)
    assert done.events["pid"].nunique() < 100
    assert_frame_equal(graph.causes(name), first.causes)
    assert_frame_equal(
        graph.export(name)[FACTS], repair(log, model, verdict=first.verdict).events[FACTS]
    )


def test_events_with_no_case(graph, name, busy):
    log = busy.assign(
        pid=busy["pid"].mask(busy["activity"].str.startswith("c") & (busy.index % 9 == 0))
    )
    graph.append(log[:150], name, LINE, repair=True)
    assert graph.append(log[130:], name).known == 20
    stored, whole = graph.export(name), repair(log, LINE).events
    assert not stored["pid_certain"].all()
    assert_frame_equal(
        *(each[FACTS].sort_values("event_id", ignore_index=True) for each in (stored, whole))
    )
    assert_frame_equal(graph.export(name, original=True), log, check_index_type=False)


def test_the_commands(run_ekg, graph, neo4j_env, name, busy, tmp_path):
    def ekg(*arguments, code=0):
        finished = run_ekg(*arguments, env=neo4j_env, cwd=tmp_path)
        assert finished.returncode == code, finished.stderr
        return finished.stderr if code else finished.stdout

    # With no ids in the files, each file numbers the events of a case from 1.
    for day, rows in enumerate([busy[:21], busy[21:41], busy[41:60]]):
        rows.drop(columns="event_id").to_csv(tmp_path / f"day{day}.csv", index=False)
    graph.load(read_log(tmp_path / "day0.csv"), name, LINE)
    assert "say with --log" in ekg("load", "day1.csv", "--append", code=2)
    assert "20 new" in ekg("load", "day1.csv", "--append", "--log", name)
    assert "19 new" in ekg("repair", "day2.csv", "--append", "--log", name, "-o", "all.csv")
    expected = repair(read_log(tmp_path / "day*.csv"), LINE).events
    assert_frame_equal(
        read_log(tmp_path / "all.csv")[FACTS].reset_index(drop=True), expected[FACTS]
    )


def test_columns_may_come_and_go(graph, name, busy):
    first = busy[:100].assign(weight=7, shift=1, crew="x")
    second = busy[100:].assign(weight=7.5, shift="night", colour="red", crew="x")
    second.loc[150, "timestamp"] = pd.NaT
    graph.append(first, name, LINE, ["crew"], repair=True)
    graph.append(second, name)
    stored = graph.export(name)
    seen = stored[stored["observed"]].set_index("event_id").loc[busy["event_id"]]
    assert seen["weight"].tolist() == [7] * 100 + [7.5] * len(second)
    assert seen["shift"].tolist() == [1] * 100 + ["night"] * len(second)
    assert seen["colour"].count() == len(second)
    assert np.flatnonzero(~seen["timed"]).tolist() == [150]
    assert len(df_edges(graph, name, "DF_crew")) == len(busy) - 2
    assert graph.append(second, name).added == 0
    with pytest.raises(LogError, match="without --entity weight"):
        graph.append(second, name, entities=["weight"])
    with pytest.raises(LogError, match="--case"):
        graph.append(second.drop(columns="pid"), name)


def test_conflicts_and_holds_stay_and_are_added(graph, name):
    model = Model(
        stations={"a": {}, "b": {"service": 2}}, queues=[{"from": "a", "to": "b", "travel": 1}]
    )
    times = {n: (10 * n, 10 * n + 1, 10 * n + 3) for n in range(120)}
    for n in (20, 100):  # the case stays in b for 15 s, and the next one waits behind it
        times[n], times[n + 1] = (
            (10 * n, 10 * n + 1, 10 * n + 16),
            (10 * n + 10, 10 * n + 16, 10 * n + 18),
        )
    times[5], times[110] = (50, 50, 53), (1100, 1100, 1103)
    log = log_of(
        [time for each in times.values() for time in each],
        pid=[str(n) for n in times for _ in range(3)],
        activity=["a_c", "b_s", "b_c"] * len(times),
    )
    graph.append(log[:181], name, model, repair=True)
    before = picture(graph, name, element_ids=True)
    with pytest.raises(ConflictError):
        graph.append(log[181:], name, strict=True)
    assert picture(graph, name, element_ids=True) == before
    assert graph.append(log[181:], name).conflicts["pid"].tolist() == ["110"]
    assert graph.conflicts(name)["pid"].tolist() == ["5", "110"]
    assert graph.holds(name)[["hold", "pid"]].values.tolist() == [[1, "20"], [2, "100"]]
    assert graph.query("why-late", name, {"pid": "101"})["held"].tolist() == ["100"]


def test_the_log_keeps_its_options_and_another_model_repairs_it_whole(graph, name, busy, caplog):
    with pytest.raises(UsageError, match="--model"):
        graph.append(busy[:40], name, repair=True)
    graph.load(busy[:20], name, LINE)
    graph.append(busy[20:40], name, repair=True, tolerance="0.1s")
    graph.append(busy[40:60], name, tolerance=0)
    expected = repair(busy[:60], LINE, tolerance=0.1).events
    assert_frame_equal(graph.export(name)[FACTS], expected[FACTS])
    quicker = Model(stations={name: {"service": 3} for name in "abc"}, queues=LINE.queues)
    with caplog.at_level(logging.INFO, "ekg"):
        graph.append(busy[60:80], name, quicker)
    assert "the model is another" in caplog.text
    expected = repair(busy[:80], quicker, tolerance=0.1).events
    assert_frame_equal(graph.export(name), expected)


@pytest.mark.parametrize("stored", ["loaded", "repaired"])
def test_a_graph_of_the_release(graph, name, paper, stored):
    graph.load(log_of([1]), name)  # for the indexes
    graph.drop(name)
    stored_by_the_release(graph, name, stored)
    old = read_log(SAMPLES / "format1.csv")
    assert graph.append(old, name).added == 0
    new = old[:8].assign(timestamp=old["timestamp"] + timedelta(minutes=10), pid="9" + old["pid"])
    assert graph.append(new, name, repair=True).added == 8
    whole = pd.concat([old, new.assign(event_id=new["event_id"] + "#2")], ignore_index=True)
    expected = repair(whole, read_model(paper / "model.yaml")).events
    assert_frame_equal(graph.export(name)[FACTS], expected[FACTS])


def test_a_kill_after_each_commit(graph, neo4j_env, name, busy):
    graph.append(busy[: (rows := 12)], name, LINE, repair=True)
    states = []
    for at in count(1):
        before = picture(graph, name)
        if not killed(neo4j_env, "append", busy[rows : rows + 3], name, solver="propagate", at=at):
            break
        # Until Neo4j has noticed the kill, the command counts as alive.
        wait_for_writer(Database(graph.driver, graph.database), name)
        states.append(state(graph, name))
        if len(graph.export(name, original=True)) == rows:
            assert picture(graph, name) == before
        else:
            assert_is_the_whole_repair(graph, name, busy[: (rows := rows + 3)], LINE)
    assert states[0] == "repaired"
    assert states.count("appending") > 2
    assert "renaming" in states


def test_a_log_whose_append_was_cut_short_can_be_dropped(graph, neo4j_env, name, busy):
    graph.load(busy[:10], name)
    assert killed(neo4j_env, "append", busy[10:20], name, at=3)
    assert state(graph, name) == "appending"
    graph.drop(name)
    assert not picture(graph, name)


def test_a_repaired_table_in_parts(graph, name, fresh_name, busy):
    table = repair(busy, LINE).events
    case = pd.factorize(table["pid"])[0]
    graph.load(table, whole := fresh_name(), LINE)
    parts = [table[case // 45 == part] for part in range(3)]
    assert graph.load_parts(iter(parts), name, LINE)
    assert_frame_equal(graph.export(name), table)
    for kind in ("DF_pid", "DF_rid", "DF_qid"):
        assert df_edges(graph, name, kind) == df_edges(graph, whole, kind)
    assert not graph.load_parts(parts, name)
    assert graph.load_parts([parts[1], parts[0]], name, LINE, replace=True)
    graph.append(busy, name)
    stored = graph.export(name)[FACTS].sort_values("event_id", ignore_index=True)
    assert_frame_equal(stored, table[FACTS].sort_values("event_id", ignore_index=True))
