"""Nothing is lost, wherever a command or the server is killed."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import psutil
import pytest
from pandas.testing import assert_frame_equal

from ekg.errors import DatabaseError, LogError
from ekg.graph import connect, server
from ekg.graph.session import Database, translated
from ekg.graph.writer import writing
from ekg.loaders import read_log, read_model, write_log
from tests.graph.graphs import cypher, log_of, picture, sorter_run
from tests.graph.killing import killed, start
from tests.graph.test_repair import rerouted


def state(graph, name):
    rows = cypher(graph, "MATCH (log:EkgLog {ID: $log}) RETURN log.state", log=name)
    return rows[0][0] if rows else None


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def paused(env, *call, at, **options):
    """A writer that stands still, with its lock, after `at` commits."""
    process = start(env, *call, at=at, sent=signal.SIGSTOP, **options)
    wait_until(lambda: psutil.Process(process.pid).status() == psutil.STATUS_STOPPED)
    return process


@pytest.fixture(scope="module")
def run():
    return sorter_run(cases=4)


def test_a_load_killed_after_each_commit(graph, neo4j_env, name, fresh_name, run):
    model, log = run[0], run[1].complete
    graph.load(log, undisturbed := fresh_name(), model)
    for at in count(1):
        if not killed(neo4j_env, "load", log, name, model, at=at) or state(graph, name) == "loaded":
            break
        with pytest.raises(LogError, match="unfinished: its load was cut short"):
            graph.export(name)
        assert graph.logs().set_index("log").loc[name, "state"] == "unfinished (loading)"
        graph.load(log, name, model)
        assert picture(graph, name) == picture(graph, undisturbed)
        graph.drop(name)
    assert at > 4


def test_a_replacement_killed_after_each_commit(graph, neo4j_env, name, fresh_name, run):
    old, new = run[1].partial, run[1].complete[:20]
    pictures = []
    for log in (old, new):
        graph.load(log, each := fresh_name())
        pictures.append(picture(graph, each))
    graph.load(old, name)
    states = []
    for at in count(1):
        if not killed(neo4j_env, "load", new, name, replace=True, at=at):
            break
        states.append(state(graph, name))
        swapped = "clearing" in states
        assert_frame_equal(graph.export(name), new if swapped else old)
        assert picture(graph, name) == pictures[swapped]
        if swapped:
            graph.load(old, name, replace=True)
    assert states[0] == states[-1] == "loaded"
    assert {"clearing", "renaming"} < set(states)
    assert picture(graph, name) == pictures[1]


def test_a_repair_killed_after_each_commit(graph, neo4j_env, name, fresh_name, paper):
    log, model = read_log(paper / "partial.csv"), read_model(paper / "model.yaml")
    log = log.assign(rid="m4")
    models, pictures = [rerouted(model), model], []
    for each in models:
        graph.load(log, undisturbed := fresh_name())
        graph.repair(undisturbed, each)
        pictures.append(picture(graph, undisturbed))
    graph.load(log, name)
    for at in count(1):
        killed(neo4j_env, "repair", name, models[1], solver="propagate", at=at)
        if state(graph, name) == "repaired":
            break
        with pytest.raises(LogError, match="unfinished: its repair was cut short"):
            graph.export(name)
        assert_frame_equal(graph.export(name, original=True), log)
        # The same command again, or one with another model; then a start for the next round.
        for turn in (1, 0) if at % 2 else (0,):
            graph.repair(name, models[turn])
            assert picture(graph, name) == pictures[turn]
    assert at > 3


def test_a_killed_drop(graph, neo4j_env, name, run):
    graph.load(run[1].complete, name)
    assert killed(neo4j_env, "drop", name, at=2)
    with pytest.raises(LogError, match="partly dropped"):
        graph.export(name)
    graph.drop(name)
    assert not picture(graph, name)


def test_the_old_log_is_served_while_its_replacement_loads(graph, neo4j_env, name, run):
    graph.load(run[1].partial, name)
    process = paused(neo4j_env, "load", run[1].complete, name, replace=True, at=3)
    try:
        assert_frame_equal(graph.export(name), run[1].partial)
        assert [each for each in graph.logs()["log"] if name in each] == [name]
    finally:
        os.kill(process.pid, signal.SIGCONT)
        process.join()
    assert_frame_equal(graph.export(name), run[1].complete)


@pytest.mark.parametrize("fate", [signal.SIGCONT, signal.SIGKILL])
def test_a_second_writer_waits_for_the_first(graph, neo4j_env, name, fresh_name, run, fate):
    log = run[1].complete
    first = paused(neo4j_env, "load", log, name, at=3)
    with ThreadPoolExecutor() as pool:
        try:
            second = pool.submit(graph.load, log, name)
            blocked = "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'"
            wait_until(lambda: cypher(graph, blocked))
            graph.load(log, other := fresh_name())
            assert graph.logs().set_index("log").loc[name, "state"] == "loading"
        finally:
            os.kill(first.pid, fate)
            first.join()
        assert second.result() is (fate == signal.SIGKILL)
    assert picture(graph, name) == picture(graph, other)


def test_a_writer_that_lost_its_lock_commits_nothing(graph, name):
    with writing(Database(graph.driver, graph.database), name) as writer:
        cypher(
            graph,
            """SHOW TRANSACTIONS YIELD transactionId AS id, metaData WHERE metaData.ekgWrites = $log
               TERMINATE TRANSACTIONS id YIELD message RETURN message""",
            log=name,
        )
        with pytest.raises(DatabaseError), translated():
            writer.run("entities/create", log=name, types=["pid"], ids=["1"], others=None)
    assert not picture(graph, name)


@pytest.mark.usefixtures("own_home")
def test_the_server_killed_under_the_command(tmp_path, run_ekg, run):
    log = log_of(range(8_000), pid=[str(n // 10) for n in range(8_000)])
    write_log(log, file := tmp_path / "day.csv")
    command = [sys.executable, "-m", "ekg", "load", file]
    with connect() as graph:
        # The user's own constraint is in the way of one of our indexes, and serves in its place.
        cypher(graph, "CREATE CONSTRAINT FOR (e:Event) REQUIRE (e.Log, e.EventID) IS UNIQUE")
        # On a new database, two commands also race to make the indexes.
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as loading:
            graph.load(run[1].complete, "finished")
            wait_until(lambda: state(graph, "day") == "loading")
            os.kill(server.status().pid, signal.SIGKILL)
            said = loading.stderr.read()
        assert loading.returncode == 1
        assert "Traceback" not in said
        assert said.splitlines()[-1].startswith("error: lost the connection to Neo4j")
    assert "unfinished" in run_ekg("export", "--log", "day").stderr
    assert run_ekg("load", file).returncode == 0
    with connect() as graph:
        assert_frame_equal(graph.export("finished"), run[1].complete)
        assert_frame_equal(graph.export("day"), read_log(file))
        assert cypher(graph, "MATCH ()-[r]->({Log: 'day'}) RETURN count(r)")[0][0] == 15_200
