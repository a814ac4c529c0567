"""Graphs of format 1 open whole. The samples are all nodes and edges that the release stored."""

import json
from datetime import datetime
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from ekg.errors import LogError
from ekg.loaders import read_log, read_model
from ekg.repairing import repair
from tests.graph.graphs import cypher, picture

SAMPLES = Path(__file__).parent / "samples"


def stored_by_the_release(graph, name, state):
    def value(found):
        return datetime.fromisoformat(found["time"]) if set(found) == {"time"} else found

    lines = (SAMPLES / f"format1.{state}.jsonl").read_text().replace('"format1"', json.dumps(name))
    parts = [json.loads(line, object_hook=value) for line in lines.splitlines()]
    text = """
        UNWIND [part IN $parts WHERE part.labels IS NOT NULL] AS node
        CREATE (n:$(node.labels)) SET n = node.properties
        WITH collect(n) AS nodes
        UNWIND [part IN $parts WHERE part.labels IS NULL] AS edge
        WITH edge, nodes[edge.ends[0]] AS a, nodes[edge.ends[1]] AS b
        CREATE (a)-[r:$(edge.type)]->(b) SET r = edge.properties"""
    cypher(graph, text, parts=parts)


@pytest.fixture
def log():
    """The release took NOREAD for a case."""
    events = read_log(SAMPLES / "format1.csv")
    return events.assign(pid=events["pid"].fillna("NOREAD")).drop(columns="logged_pid")


@pytest.fixture(autouse=True)
def _indexes(graph, paper):
    graph.load(read_log(paper / "partial.csv"), "indexes")
    graph.drop("indexes")


@pytest.mark.parametrize("state", ["loaded", "repaired"])
def test_it_reads_as_it_was_stored_and_can_be_repaired(graph, name, paper, log, state):
    stored_by_the_release(graph, name, state)
    before = picture(graph, name)
    assert_frame_equal(graph.export(name, original=True), log)
    assert graph.model(name) == read_model(paper / "model.yaml")
    assert len(graph.query("layout", name)) == 10
    if state == "repaired":
        expected = read_log(SAMPLES / "format1.repaired.csv").reset_index(drop=True)
        assert_frame_equal(graph.export(name), expected)
        assert list(graph.conflicts(name)["rule"]) == ["unknown_activity"]
        assert graph.query("held-up", name, {"pid": "51"})["pid"][0] == "51"
        with pytest.raises(LogError, match="an older ekg; run `ekg repair"):
            graph.query("why-late", name, {"pid": "51"})
    assert picture(graph, name) == before

    repaired = graph.repair(name).events
    # NOREAD is no case any more, to Cypher as little as to the reader.
    from_file = repair(read_log(SAMPLES / "format1.csv"), graph.model(name)).events
    assert_frame_equal(repaired, from_file, check_like=True)
    assert_frame_equal(graph.export(name), repaired)
    assert_frame_equal(graph.export(name, original=True), log)
    assert cypher(graph, "MATCH (log:EkgLog {ID: $log}) RETURN log.format", log=name)[0][0] == 2
    graph.drop(name)
    assert not picture(graph, name)
