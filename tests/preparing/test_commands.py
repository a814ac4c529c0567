"""Both flags on the command line, through Neo4j, and in the manual."""

import pytest

import ekg
from tests.preparing.pallets import LINE, ahead, bare, in_rotation
from tests.test_docs import ROOT, blocks

FLAGS = ["--reused-ids", "--clock", "b=-2min", "--clock", "d=40s"]
OPTIONS = {"reused_ids": True, "clock": {"b": "-2min", "d": 40}}


@pytest.fixture(scope="module")
def logs():
    run = ekg.simulate(LINE, cases=40, sensors=["b"])
    return [ahead(in_rotation(bare(log), 10), b=-120, d=40) for log in (run.partial, run.complete)]


@pytest.mark.slow
def test_the_commands(logs, run_ekg, tmp_path):
    ekg.write_log(logs[0], tmp_path / "partial.csv")
    ekg.write_log(logs[1], tmp_path / "complete.csv")

    def succeeds(*arguments):
        done = run_ekg(*arguments, *FLAGS, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    fitted = succeeds("fit", "complete.csv", "-o", "m.yaml")
    assert "10 ids make 40 trips; a trip begins at a" in fitted
    assert "of 40 cases replay" in succeeds("check", "complete.csv", "-m", "m.yaml")
    succeeds("repair", "partial.csv", "-m", "m.yaml", "--no-db", "--strict", "-o", "out.csv")
    written = ekg.read_log(tmp_path / "out.csv")
    assert written["logged_timestamp"].count() == 80
    again = ekg.repair(written, tmp_path / "m.yaml", **OPTIONS).events
    assert again["pid"].tolist() == written["pid"].tolist()
    assert again["tmax"].tolist() == written["tmax"].tolist()


@pytest.mark.slow
def test_the_graph_gives_the_same_and_keeps_the_log(logs, graph):
    log, log_name = logs[0].assign(carrier="KL"), "pallets"
    graph.load(log, log_name, model=LINE, replace=True)
    for options in (OPTIONS, {}, OPTIONS):
        expected = ekg.repair(log, LINE, **options).events
        assert graph.repair(log_name, **options).events.equals(expected)
        assert graph.export(log_name).equals(expected)
        assert graph.export(log_name, original=True).equals(log)
    assert len(graph.query("trace", log=log_name, params={"pid": "P3#2"})) == 8
    graph.drop(log_name)


def test_the_example_in_the_manual_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec("".join(blocks("clocks-and-ids.md", "python")), names)
    assert names["corrected"]["logged_timestamp"].count() == 1
