"""A database with another name than `neo4j` that may only be read, as on a managed server."""

import pytest
from pandas.testing import assert_frame_equal

import ekg
from ekg.errors import DatabaseError
from ekg.graph import catalog, server

pytestmark = pytest.mark.slow


def test_a_reader_can_query_and_export_but_not_write(own_home, paper):
    def configure(line):
        with (own_home / "neo4j.conf").open("a") as settings:
            settings.write(line + "\n")

    log = ekg.read_log(paper / "partial.csv")
    configure("initial.dbms.default_database=plant")
    with ekg.connect() as graph:
        assert graph.database == "plant"
        graph.load(log, "bags", model=paper / "model.yaml")
        repaired = graph.repair("bags", solver="propagate").events
        # A reader cannot tell someone else's running replacement from one that has died.
        graph.driver.execute_query(
            "MATCH (log:EkgLog {ID: 'bags'}) CREATE (copy:EkgLog:Log) "
            "SET copy = log {.*, ID: $name, state: 'loading'}",
            name=catalog.incoming("bags"),
        )
    server.stop()
    configure("server.databases.default_to_read_only=true")
    address = server.ensure_running()
    for scheme in ("bolt", "neo4j"):
        uri = address.uri.replace("bolt", scheme)
        with ekg.connect(uri, address.username, address.password) as graph:
            assert list(graph.logs()["log"]) == ["bags"]
            assert_frame_equal(graph.export("bags"), repaired)
            assert graph.conflicts("bags").empty
            assert len(graph.query("trace", log="bags", params={"pid": "50"})) == 8
            for write in (
                lambda: graph.load(log, "more"),
                lambda: graph.repair("bags"),
                lambda: graph.drop("bags"),
                lambda: graph.query("CREATE (:Note)", write=True),
            ):
                with pytest.raises(DatabaseError, match=r"^this user or database cannot write.*\Z"):
                    write()
