from collections import Counter
from datetime import timedelta

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from ekg.errors import ConflictError, LogError, UsageError
from ekg.graph.session import Transaction
from ekg.loaders import read_log, read_model, write_log
from ekg.model import Model
from ekg.repairing import repair
from ekg.simulation import simulate
from ekg.table import observed_part
from tests.graph.graphs import cypher, df_edges, log_of, picture, sorter_run, tangle


def assert_holds(graph, name, expected):
    """The graph has this repair: its tables, its edges, and nothing more."""
    table = expected.events
    assert_frame_equal(graph.export(name), table, check_exact=True)
    assert_frame_equal(graph.conflicts(name), expected.conflicts.reset_index(drop=True))
    assert_frame_equal(graph.stoppages(name), expected.stoppages.reset_index(drop=True))
    ids, follows = table["event_id"].tolist(), expected.follows()
    for kind in ("pid", "rid", "qid"):
        edges, entity = follows[follows["type"] == kind], table[kind].tolist()
        assert df_edges(graph, name, f"DF_{kind}") == {
            (ids[edge.source], ids[edge.target], entity[edge.source]): edge.certain
            for edge in edges.itertuples()
        }
        corr = """MATCH (n:Entity {Log: $log, EntityType: $kind})
                  OPTIONAL MATCH (e)-[:CORR]->(n) RETURN e.EventID, n.ID"""
        found = Counter(map(tuple, cypher(graph, corr, log=name, kind=kind)))
        assert found == Counter(map(tuple, table[["event_id", kind]].dropna().values))
    inferred = cypher(graph, "MATCH (e:Inferred {Log: $log}) RETURN e.EventID", log=name)
    assert sorted(row[0] for row in inferred) == sorted(table["event_id"][~table["observed"]])


def rerouted(model):
    """The paper's layout with another station between m4 and d1, and a faster m3."""
    parts = model.model_dump()
    parts["stations"] |= {"x": {"service": 1}, "m3": {"service": 5}}
    parts["queues"] = [queue for queue in parts["queues"] if queue["from"] != "m4"]
    parts["queues"] += [{"from": "m4", "to": "x", "travel": 3}, {"from": "x", "to": "d1"}]
    return Model.model_validate(parts)


@pytest.fixture
def example(paper):
    return read_log(paper / "partial.csv"), read_model(paper / "model.yaml")


def test_the_papers_windows_are_on_the_nodes(graph, name, paper, example):
    log, model = example
    graph.load(log, name, model)
    graph.repair(name)
    text = (
        "MATCH (e:Event {Log: $log}) RETURN e.pid, e.Activity, toString(e.tmin), toString(e.tmax)"
    )
    expected = pd.read_csv(paper / "partial.windows.csv", dtype="str")
    assert sorted(map(list, cypher(graph, text, log=name))) == sorted(expected.values.tolist())


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("times", ["estimate", "latest"])
def test_it_equals_the_repair_without_a_database(graph, name, times):
    model, run = sorter_run()
    log = run.partial.assign(weight=range(len(run.partial)), heavy=True, step="s")
    graph.load(log, name, entities=["step"])
    by_step = df_edges(graph, name, "DF_step")
    result, expected = graph.repair(name, model, times=times), repair(log, model, times=times)
    assert_frame_equal(result.events, expected.events, check_exact=True)
    assert_holds(graph, name, expected)
    assert df_edges(graph, name, "DF_step") == by_step
    assert_frame_equal(graph.export(name, original=True), log)


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("seed", range(3))
def test_any_log_can_be_repaired_again_with_any_model(graph, name, fresh_name, seed):
    model, log = tangle(seed, events=60)
    log = log.assign(rid=log["activity"].where(log.index % 3 > 0), qid="q1").astype({"qid": "str"})
    other = tangle(seed + 10)[0]
    graph.load(log, name)
    for each in (model, other):
        graph.repair(name, each)
        assert_holds(graph, name, repair(log, each))
        assert_frame_equal(graph.export(name, original=True), log)
    graph.load(log, direct := fresh_name())
    graph.repair(direct, other)
    assert picture(graph, name) == picture(graph, direct)


def test_another_model_replaces_the_inferred_part(graph, name, fresh_name, example):
    log, model = example
    for each in (name, direct := fresh_name()):
        graph.load(log, each, model)
    graph.repair(direct)
    graph.repair(name, rerouted(model))
    assert_holds(graph, name, repair(log, rerouted(model)))
    assert graph.load(log, name, model) is False
    assert graph.model(name) == rerouted(model)
    graph.repair(name, model)
    assert picture(graph, name) == picture(graph, direct)


def test_a_second_repair_writes_nothing(graph, name, monkeypatch):
    model, run = sorter_run()
    graph.load(run.partial, name, model)
    graph.repair(name)
    before = picture(graph, name, element_ids=True)
    monkeypatch.delattr("ekg.graph.writer.Writer.commit")
    graph.repair(name)
    monkeypatch.undo()
    assert picture(graph, name, element_ids=True) == before


def test_edges_that_stay_are_not_rewritten(graph, name, monkeypatch):
    model, run = sorter_run()
    graph.load(run.complete, name, model)
    statements, real = [], Transaction.run

    def noting(self, statement, **parameters):
        statements.append(statement)
        return real(self, statement, **parameters)

    monkeypatch.setattr(Transaction, "run", noting)
    graph.repair(name)
    assert "events/update" in statements
    assert not {"events/create", "events/delete_edges", "entities/create"} & set(statements)


def test_conflicts_and_a_strict_repair(graph, name, example):
    log, model = example
    log.loc[log["event_id"] == "e7", "timestamp"] -= timedelta(seconds=30)
    graph.load(log, name, model)
    for _ in ("loaded", "repaired"):
        before = picture(graph, name, element_ids=True)
        with pytest.raises(ConflictError):
            graph.repair(name, rerouted(model), strict=True)
        assert picture(graph, name, element_ids=True) == before
        conflicts = graph.repair(name).conflicts
    text = "MATCH (c:Conflict {Log: $log})-[:CONCERNS]->(e) RETURN e.EventID, c.message"
    assert len(conflicts)
    assert sorted(map(list, cypher(graph, text, log=name))) == sorted(
        conflicts[["event_id", "message"]].values.tolist()
    )
    assert graph.repair(name, tolerance="1min").conflicts.empty
    assert not cypher(graph, "MATCH (c:Conflict {Log: $log}) RETURN c", log=name)


def test_stoppages_are_linked_to_the_events_that_they_delayed(graph, name):
    model, run = sorter_run(cases=70, stop=True)
    graph.load(run.partial, name, model)
    result = graph.repair(name)
    assert len(result.delays)
    assert_holds(graph, name, result)
    text = "MATCH (s:Stoppage {Log: $log})-[:DELAYED]->(e) RETURN s.stoppage, e.EventID"
    assert sorted(map(list, cypher(graph, text, log=name))) == sorted(
        result.delays[["stoppage", "event_id"]].values.tolist()
    )


def test_a_repaired_file_loads_as_a_repaired_log(graph, name, tmp_path):
    model, run = sorter_run()
    log = run.partial.copy()
    log.loc[4, "timestamp"] = pd.NaT
    first = repair(log, model)
    write_log(first.events, tmp_path / "repaired.csv")
    table = read_log(tmp_path / "repaired.csv")
    graph.load(table, name)
    assert graph.logs().set_index("log").loc[name, "state"] == "repaired"
    assert_frame_equal(graph.export(name), table.reset_index(drop=True))
    assert_frame_equal(graph.export(name, original=True), observed_part(table))
    [[inferred]] = cypher(graph, "MATCH (e:Inferred {Log: $log}) RETURN count(e.tmin)", log=name)
    assert inferred == first.summary.inferred
    from_file = {kind: df_edges(graph, name, kind) for kind in ("DF_pid", "DF_rid", "DF_qid")}
    graph.repair(name, model)
    assert_holds(graph, name, repair(table, model))
    for kind, edges in from_file.items():
        proved = df_edges(graph, name, kind)
        assert edges.keys() == proved.keys()
        assert all(proved[edge] for edge, certain in edges.items() if certain)


def test_what_cannot_be_repaired(graph, name, example):
    graph.load(log_of([1, 2]), name)
    with pytest.raises(UsageError, match="--model"):
        graph.repair(name)
    with pytest.raises(LogError, match="case"):
        graph.repair(name, example[1])
    assert graph.logs().set_index("log").loc[name, "state"] == "loaded"


def test_the_optional_columns_of_a_repair_survive(graph, name, example):
    log, model = example
    table = repair(log, model).events
    guessed, skew = table["event_id"] == "e7", timedelta(seconds=3)
    table = table.assign(
        station=table["rid"],
        likely_min=table["tmin"].where(~table["observed"]),
        likely_max=table["tmax"].where(~table["observed"]),
        route_probability=0.75,
        pid_certain=~guessed,
        carrier="tote " + table["pid"],
        logged_pid=table["pid"].where(guessed).str.replace("50", "NOREAD"),
        logged_timestamp=(table["timestamp"] + skew).where(table["event_id"] == "e5"),
    )
    graph.load(table, name, model)
    assert_frame_equal(graph.export(name), table)
    assert_frame_equal(graph.export(name, original=True), observed_part(table))
    text = """MATCH (e:Event {Log: $log, EventID: 'e7'})-[:CORR]->(bag {EntityType: 'pid'})
              RETURN e.station, e.pid_certain, e.filled_pid, e.logged_pid, bag.ID"""
    assert cypher(graph, text, log=name)[0].values() == ["d1", False, True, "NOREAD", "50"]
    graph.repair(name)
    assert_holds(graph, name, repair(table, model))
    assert_frame_equal(graph.export(name, original=True), observed_part(table))


def test_the_models_keys_are_on_its_nodes(graph, name, example):
    robot = {"resource": "robot", "max_service": 9, "counted": "start"}
    model = Model(
        stations={"a": robot | {"servers": 2}, "b": robot, "c": {"servers": "unlimited"}},
        queues=[{"from": "a", "to": "b", "capacity": 0, "share": 0.25, "max_travel": "1min"}],
    )
    graph.load(example[0], name, model)
    text = """MATCH (s:Station {Log: $log})
              RETURN s.rid, s.servers, s.max_service, s.counted ORDER BY s.ID"""
    assert [row.values() for row in cypher(graph, text, log=name)] == [
        *[["robot", 2, 9, "start"]] * 2,
        ["c", "unlimited", None, None],
    ]
    text = "MATCH (:Station {Log: $log})-[q]->() RETURN q.capacity, q.share, q.max_travel"
    assert cypher(graph, text, log=name)[0].values() == [0, 0.25, 60]
    assert graph.model(name) == model


def test_a_case_leaves_a_station_before_the_next_enters_at_the_same_time():
    stations = {name: {"service": 3 + n} for n, name in enumerate("abc")}
    queues = [{"from": "a", "to": "b", "capacity": 1}, {"from": "b", "to": "c", "capacity": 1}]
    model = Model(stations=stations, queues=queues)
    log = simulate(model, cases=40, rate=20, seed=1).partial
    for times in ("estimate", "earliest", "latest"):
        result = repair(log, model, times=times)
        events, follows = result.events, result.follows()
        source, target = (events.take(follows[end]) for end in ("source", "target"))
        assert (source["timestamp"].array <= target["timestamp"].array).all()
        alike = source["lifecycle"].array == target["lifecycle"].array
        assert not (alike & (follows["type"] == "rid") & (source["rid"] == "b").array).any()
