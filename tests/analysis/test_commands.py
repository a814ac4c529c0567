"""simulate, check, evaluate and analyse, as a user runs them."""

import json
import logging
import re
import shlex
import sys

import pandas as pd
import pytest

from ekg.cli import main
from ekg.loaders import read_log, read_model, write_log
from ekg.repairing import repair
from tests.conftest import ROOT

STOP = "merge1:merge2, merge2:merge3 at 1min for 30s"


@pytest.fixture
def ekg(tmp_path, monkeypatch, capsys):
    """Run the command in this process, in a folder with a simulated run."""

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["ekg", *line.split(), *more])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    logger = logging.getLogger("ekg")
    for name in ("handlers", "propagate", "level"):  # the command sets these for good
        monkeypatch.setattr(logger, name, getattr(logger, name))
    assert run("simulate -o run.csv --cases 30 --sensor scanner --stop", STOP)[0] == 0
    return run


@pytest.fixture
def repaired(ekg):
    result = repair(read_log("run.csv"), read_model("run.model.yaml"), solver="propagate")
    write_log(result.events, "repaired.csv")


def test_simulate_writes_a_log_with_all_that_belongs_to_it(ekg):
    assert len(read_log("run.csv")) == 90
    assert pd.read_csv("run.stoppages.csv")["stretch"].tolist() == ["merge1 to merge3"]
    code, out, _ = ekg("check run.truth.csv --model run.model.yaml")
    assert (code, "fits the model" in out) == (0, True)


def test_simulate_takes_a_model_file_and_rates(ekg):
    assert ekg("simulate -m run.model.yaml --cases 5 --rate feed2=3 --exit chute1=1")[0] == 0
    assert set(read_log("simulated.csv")["activity"]) == {"feed2", "chute1"}


def test_check_says_that_a_partial_log_is_one(ekg):
    code, out, _ = ekg("check run.csv --model run.model.yaml")
    assert code == 1
    assert "steps are missing in 30 of 30 cases" in out
    assert "ekg repair" in out


def test_check_lists_what_is_broken(ekg):
    log = read_log("run.truth.csv")
    log.loc[log.index[0], "timestamp"] += pd.Timedelta(seconds=1)
    write_log(log, "late.csv")
    code, out, _ = ekg("check late.csv --model run.model.yaml --format json")
    assert (code, [row["rule"] for row in json.loads(out)]) == (1, ["service"])
    assert "case 1 is served at" in ekg("check late.csv --model run.model.yaml")[1]
    assert ekg("check late.csv --model run.model.yaml --tolerance 0.5s")[0] == 0


@pytest.mark.slow
@pytest.mark.usefixtures("repaired")
def test_a_repaired_file_is_checked_evaluated_and_analysed(ekg):
    assert ekg("check repaired.csv --model run.model.yaml")[0] == 0
    evaluate = "evaluate repaired.csv --truth run.truth.csv --model run.model.yaml"
    figures = json.loads(ekg(f"{evaluate} --format json -o errors.csv")[1])
    assert figures["inside"] == 1
    assert figures["found"] == len(pd.read_csv("errors.csv")) > 0
    assert "linear interpolation" in ekg(evaluate)[1]
    assert "utilisation" in ekg("analyse repaired.csv")[1]
    assert ekg("analyse repaired.csv --table throughput -o minutes.csv")[0] == 0
    assert pd.read_csv("minutes.csv").groupby("rid")["cases"].sum()["scanner"] == 30


@pytest.mark.slow
def test_evaluate_repairs_a_partial_log_and_learns_from_a_complete_one(ekg):
    assert ekg("simulate -o other.csv --cases 60 --seed 3")[0] == 0
    judge = "evaluate run.csv --truth run.truth.csv"
    code, out, _ = ekg(f"{judge} --model run.model.yaml --learn-from other.truth.csv")
    assert (code, "Likely interval" in out, "commonest route" in out) == (0, True, True)
    assert "Likely interval" not in ekg(f"{judge} --model run.model.yaml --estimate quick")[1]
    code, _, errors = ekg(judge)
    assert (code, "--learn-from" in errors) == (2, True)


def test_evaluate_hides_events_itself(ekg):
    out = ekg("evaluate run.truth.csv --model run.model.yaml --hide scanner,merge3_s")[1]
    assert "90 of 90 found" in out


@pytest.mark.usefixtures("repaired")
def test_a_log_in_the_graph_is_analysed_as_its_file_is(ekg, graph, neo4j_env, monkeypatch):
    for name, value in neo4j_env.items():
        monkeypatch.setenv(name, value)
    graph.load(read_log("run.csv"), "analysed", read_model("run.model.yaml"), replace=True)
    graph.repair("analysed", solver="propagate")
    from_file = ekg("analyse repaired.csv --model run.model.yaml --table load --format csv")
    assert ekg("analyse --log analysed --table load --format csv")[:2] == (0, from_file[1])
    graph.drop("analysed")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate --stop soon", "at 5min for 30s"),
        ("simulate -m checkin -o run.csv", "holds another model"),
        ("simulate --rate fast", "not a number"),
        ("simulate --exit 3", "STATION=NUMBER"),
        ("simulate -o a.csv --truth a.csv", "named twice"),
        ("check run.csv -m run.model.yaml -o run.csv", "named twice"),
        ("check run.csv -m run.model.yaml --tolerance some", "not a duration"),
        ("check run.csv -m run.model.yaml --times tmin", "not a repaired log"),
        ("evaluate run.csv -m run.model.yaml", "--truth"),
        ("evaluate run.truth.csv -m run.model.yaml --hide scaner", "did you mean 'scanner'"),
        ("analyse", "--log"),
        ("analyse run.csv", "needs a model"),
        ("analyse run.csv -o use.csv", "--table"),
    ],
)
def test_wrong_usage(ekg, line, message):
    code, _, err = ekg(line)
    assert (code, message in err) == (2, True)


@pytest.mark.slow
def test_the_commands_in_the_manual_run(ekg):
    text = (ROOT / "docs" / "analysis.md").read_text(encoding="utf-8")
    lines = re.findall(r"^ekg (.*)", text, re.MULTILINE)
    assert [ekg("", *shlex.split(line))[0] for line in lines] == [0] * 5


@pytest.mark.slow
def test_analyse_names_the_bottleneck_and_writes_the_holds(ekg):
    known = "analyse run.truth.csv --model run.model.yaml --table"
    assert "The bottleneck is " in ekg(f"{known} states")[1]
    assert ekg(f"{known} states --every 1min --format csv")[1].startswith("rid,time,working,")
    assert ekg(f"{known} bottlenecks --format csv")[1].startswith("rid,start,end\n")
    assert ekg(f"{known} holds -o holds.csv")[0] == 0
    holds = pd.read_csv("holds.csv")
    assert holds["excess"].tolist() == pytest.approx([30], abs=3)
    assert holds["qid"][0] in ekg(f"{known} holds")[1]
    code, _, errors = ekg("analyse run.truth.csv --table holds")
    assert (code, "needs --model" in errors) == (2, True)
