"""Cypher finds what `find_in_table` finds."""

import pytest
from pandas.testing import assert_frame_equal

from ekg.cypher import statement
from ekg.graph import catalog, events
from ekg.graph.findings import find_in_graph
from ekg.graph.session import Database
from ekg.loaders import read_log, read_model
from ekg.model import Model
from ekg.solver.findings import find_in_table
from tests.graph.graphs import log_of, sorter_run, tangle


def assert_same_findings(graph, name, log, model):
    database = Database(graph.driver, graph.database)
    entry = catalog.require(database, name)
    observed = entry.tables.as_loaded(events.read(database, entry, entry.tables.kinds()))
    found, expected = find_in_graph(database, observed, log, model), find_in_table(log, model)
    assert_frame_equal(found.gaps, expected.gaps)
    assert_frame_equal(found.pairs, expected.pairs)
    return found


def test_the_papers_gaps(graph, name, paper):
    log = read_log(paper / "partial.csv")
    graph.load(log, name)
    found = assert_same_findings(graph, name, log, read_model(paper / "model.yaml"))
    assert ["m3", "d1", ["m3:m4", "m4:d1"]] in found.gaps.values.tolist()


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("seed", range(4))
def test_tangled_logs(graph, name, seed):
    model, log = tangle(seed)
    log = log if seed % 2 else log.drop(columns="lifecycle")
    graph.load(log, name)
    found = assert_same_findings(graph, name, log, model)
    assert len(found.gaps)
    assert len(found.pairs)
    for other in range(3):
        assert_same_findings(graph, name, log, tangle(10 * seed + other, pools=True)[0])


@pytest.mark.usefixtures("small_batches")
@pytest.mark.parametrize("seed", range(3))
def test_tangled_logs_after_a_repair(graph, name, seed):
    model, log = tangle(seed, events=60)
    log = log if seed % 2 else log.drop(columns="lifecycle")
    graph.load(log, name)
    graph.repair(name, model)
    assert_same_findings(graph, name, log, model)
    assert_same_findings(graph, name, log, tangle(seed + 10)[0])


def test_a_sorter_after_a_repair(graph, name):
    model, run = sorter_run()
    graph.load(run.partial, name)
    graph.repair(name, model)
    assert len(assert_same_findings(graph, name, run.partial, model).pairs)


def test_a_log_with_corrected_clocks_or_trips(graph, name):
    model = line({"a": {}, "b": {}}, "a>b")
    log = log_of([5, 1, 15, 11], pid=[*"1111"], activity=[*"abab"])
    graph.load(log, name)

    def steps(**changes):
        gaps = assert_same_findings(graph, name, log.assign(**changes), model).gaps
        return list(gaps["source"] + gaps["target"])

    trips = ["1#1", "1#1", "1#2", "1#2"]
    assert steps() == ["ab", "ba"]
    assert steps(pid=trips) == ["ba"]
    assert steps(pid=trips, timestamp=log_of([5, 7, 15, 17])["timestamp"]) == ["ab"]


def test_without_cyphers_pairs_the_windows_are_wider(graph, name, monkeypatch):
    """Two cases pass b unseen. Only their order at a and at c shows that 2 came after 1."""
    model = line({"a": {"service": 1}, "b": {"service": 5}, "c": {"service": 1}}, "a>b", "b>c")
    log = log_of([0, 1, 20, 21], pid=[*"1212"], activity=["a_c", "a_c", "c_s", "c_s"])
    graph.load(log, name, model)

    def windows_of_the_starts_at_b():
        graph.repair(name)
        starts = graph.export(name).query("activity == 'b_s'")
        return [(row.tmin.second, row.tmax.second) for row in starts.itertuples()]

    assert windows_of_the_starts_at_b() == [(0, 11), (5, 16)]
    monkeypatch.setattr(
        "ekg.graph.session.statement",
        lambda name: "RETURN 1 LIMIT 0" if name == "findings/pairs" else statement(name),
    )
    assert windows_of_the_starts_at_b() == [(0, 15), (1, 16)]


def test_routes_are_not_listed(graph, name):
    """There are 2**150 of them, and then a loop."""
    queues = [
        {"from": f"s{n}", "to": f"s{n + 1}", "id": f"{n}{s}"} for n in range(150) for s in "ab"
    ]
    stations = {f"s{n}": {} for n in range(151)}
    model = Model.model_validate(
        {"stations": stations, "queues": [*queues, {"from": "s100", "to": "s20"}]}
    )
    log = log_of([1, 2, 3], pid=["1", "1", "2"], activity=["s0", "s150", "s0"])
    graph.load(log, name)
    found = assert_same_findings(graph, name, log, model)
    assert len(found.gaps["queues"][0]) == 301
    assert len(found.pairs["stations"][0]) == 151


def line(stations, *queues):
    ways = [{"from": a, "to": b, "fifo": kind == ">"} for a, kind, b in queues]
    return Model.model_validate({"stations": stations, "queues": ways})


def test_a_direct_step_may_hide_a_lap(graph, name):
    model = line({"a": {}, "b": {}, "c": {}}, "a>b", "b>a", "b>c")
    activities = ["a_s", "a_c", "unknown", "b_s", "c_s"]
    log = log_of([1, 2, 3, 4, None], pid=["1"] * 5, activity=activities)
    graph.load(log, name)
    assert assert_same_findings(graph, name, log, model).gaps.values.tolist() == [
        ["a", "a", ["a:b", "b:a"]],
        ["a", "b", ["a:b", "b:a"]],
        ["b", "c", ["a:b", "b:a", "b:c"]],
    ]


def test_an_order_passes_an_oven_and_ends_at_a_pool(graph, name):
    special = {"o": {"servers": 5, "fifo": True}, "p": {"servers": 2}}
    model = line(dict.fromkeys("abcde") | special, "a~b", "b>o", "o>c", "c>p", "p>d", "e>c")
    activities = ["b", "b", "p_s", "p_s", "p_c", "p_c", "a", "a", "a", "a"]
    cases = ["1", "2", "1", "2", "2", "1", "1", None, "1", "2"]
    log = log_of([1, 2, 3, 4, 5, 6, 7, 8, 9, 9], pid=cases, activity=activities)
    graph.load(log, name)
    pairs = assert_same_findings(graph, name, log, model).pairs
    assert pairs.values.tolist() == [
        [0, 1, tuple("bcop")],
        [2, 3, tuple("bceop")],
        [4, 5, tuple("dp")],
        [6, 8, tuple("a")],
    ]
