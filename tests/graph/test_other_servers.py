"""ekg as a guest: in a database with other data, and at addresses where things go wrong."""

import socket

import pytest
from pandas.testing import assert_frame_equal

from ekg.errors import DatabaseError
from ekg.graph import connect
from ekg.graph.session import check_version
from ekg.graph.warming import warm_up
from ekg.repairing import repair
from tests.graph.graphs import cypher, picture, sorter_run

FOREIGN = """
    UNWIND [1, 2] AS twice
    CREATE (:Foreign:Log {ID: $log, format: 9, state: 'loaded'})
    CREATE (:Foreign:Event {Log: $log, EventID: $event, Activity: 'scanner', position: 0})
           -[:CORR]->(:Foreign:Entity {Log: $log, EntityType: 'pid', ID: $case})
    CREATE (:Foreign:Station {Log: $log, ID: 'scanner'})-[:QUEUE]->(:Foreign:Station {Log: $log})
    CREATE (:Foreign:Conflict:Stoppage:Attribute {Log: $log, number: 1})"""


def test_nodes_of_others_are_left_alone(graph, name):
    model, run = sorter_run()
    first = run.partial.iloc[0]
    theirs = """MATCH (n:Foreign) RETURN elementId(n) AS id, labels(n), properties(n),
                [(n)-[r]-() | elementId(r)] ORDER BY id"""
    graph.load(run.partial, name, model)
    cypher(graph, FOREIGN, log=name, event=first["event_id"], case=first["pid"])
    try:
        before = cypher(graph, theirs)
        graph.load(run.partial, name, model, replace=True)
        graph.repair(name)
        assert_frame_equal(graph.export(name), repair(run.partial, model).events)
        assert graph.logs()["log"].tolist().count(name) == 1
        graph.drop(name)
        assert name not in graph.logs()["log"].tolist()
        assert cypher(graph, theirs) == before
    finally:
        cypher(graph, "MATCH (n:Foreign) DETACH DELETE n")


def test_a_newer_format_is_refused(graph, name):
    model, run = sorter_run()
    graph.load(run.partial, name, model)
    set_format = "MATCH (log:Log {ID: $log}) SET log.format = $format"
    cypher(graph, set_format, log=name, format=3)
    before = picture(graph, name)
    for call in (
        graph.export,
        graph.repair,
        graph.drop,
        lambda log: graph.load(run.partial, log, replace=True),
    ):
        with pytest.raises(DatabaseError, match=r"graph format 3.*upgrade ekg"):
            call(name)
    assert graph.logs().set_index("log").loc[name, "state"] == "needs a newer ekg"
    assert picture(graph, name) == before
    cypher(graph, set_format, log=name, format=1)


def test_errors_of_the_connection(neo4j_env):
    uri, username, password = neo4j_env.values()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        closed = f"127.0.0.1:{unused.getsockname()[1]}"
        for arguments, message in [
            ((uri, username, "wrong"), "refused the user or password"),
            ((uri, username, password, "absent"), "absent"),
            ((f"bolt://{closed}",), f"cannot reach Neo4j at bolt://{closed}: Connection refused"),
            ((f"neo4j://{closed}",), "cannot reach Neo4j"),
            ((f"http://{closed}",), "write one like bolt://"),
            ((closed,), "write one like bolt://"),
            ((f"bolt://me:secret@{closed}",), "set NEO4J_USERNAME"),
        ]:
            with pytest.raises(DatabaseError, match=message) as raised:
                connect(*arguments)
            assert "\n" not in str(raised.value)
            assert "secret" not in str(raised.value)


def test_a_routing_uri_works(neo4j_env, name):
    uri, username, password = neo4j_env.values()
    log = sorter_run()[1].partial
    with connect(uri.replace("bolt://", "neo4j://"), username, password) as routed:
        routed.load(log, name)
        assert_frame_equal(routed.export(name), log)


def test_versions():
    for version in ("5.26.0", "5.27-aura", "2025.01.0"):
        check_version(version)
    for version in ("5.9.0", "5.25.1", "4.4.30"):
        with pytest.raises(DatabaseError, match=f"Neo4j {version}; ekg needs 5.26 or later"):
            check_version(version)


def test_warming_up_leaves_no_node_behind(graph, neo4j_env):
    def nodes():
        return graph.driver.execute_query("MATCH (n) RETURN count(n)").records[0][0]

    before = nodes()
    warm_up(*neo4j_env.values())
    assert nodes() == before
