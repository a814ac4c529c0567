import io
import shlex
import subprocess
import sys

import pandas as pd
import pytest

TOO_FAST = """pid,activity,time
007,c3_c,2020-01-01T09:00:00Z
007,m4_s,2020-01-01T09:00:10Z
8,c4_c,2020-01-01T10:00:00Z
8,d1_s,2020-01-01T10:01:00Z
"""


@pytest.fixture
def model(paper):
    return paper / "model.yaml"


def test_without_a_database_the_table_goes_to_standard_output(run_ekg, paper, model):
    done = run_ekg("repair", paper / "partial.csv", "--model", model, "--no-db")
    assert len(pd.read_csv(io.StringIO(done.stdout))) == 16
    assert "8 observed, 8 inferred" in done.stderr
    assert "glpk" in done.stderr


def test_the_graph_gives_the_same_file_as_no_database(run_ekg, neo4j_env, paper, model, tmp_path):
    given = ["repair", paper / "partial.csv", "--model", model, "--log", "same-file"]
    run_ekg(*given, "--no-db", "-o", tmp_path / "direct.csv", check=True)
    done = run_ekg(*given, "-o", tmp_path / "graph.csv", env=neo4j_env, check=True)
    run_ekg("repair", "--log", "same-file", "-o", tmp_path / "again.csv", env=neo4j_env, check=True)
    assert "as log same-file" in done.stdout
    assert len({path.read_bytes() for path in tmp_path.glob("*.csv")}) == 1


@pytest.mark.parametrize("strict", [False, True])
def test_a_contradiction_is_reported_and_fails_only_if_strict(run_ekg, model, tmp_path, strict):
    (tmp_path / "log.csv").write_text(TOO_FAST)
    flags = ["--no-db", "-o", "out.csv", "--conflicts", "conflicts.csv", *["--strict"] * strict]
    done = run_ekg("repair", "log.csv", "--model", model, *flags, cwd=tmp_path)
    assert done.returncode == strict
    assert "case 007 (row 3)" in done.stderr
    assert "Traceback" not in done.stderr
    assert (tmp_path / "out.csv").exists() != strict
    assert pd.read_csv(tmp_path / "conflicts.csv")["rule"].tolist() == ["travel"]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("", 2, "give a log file"),
        ("log.csv", 2, "--model"),
        ("log.csv -m model.yaml -o log.csv", 2, "named twice"),
        ("log.csv -m model.yaml --tolerance soon", 2, "not a duration"),
        ("absent.csv -m model.yaml", 1, "absent.csv"),
        ("log.csv -m model.yaml -o nowhere/out.csv", 1, "no folder"),
    ],
)
def test_mistakes_get_one_clear_line(run_ekg, model, tmp_path, arguments, code, words):
    (tmp_path / "log.csv").write_text(TOO_FAST)
    (tmp_path / "model.yaml").write_bytes(model.read_bytes())
    done = run_ekg("repair", *arguments.split(), cwd=tmp_path)
    assert done.returncode == code
    [line] = done.stderr.splitlines()
    assert words in line
    assert (tmp_path / "log.csv").read_text() == TOO_FAST


def test_the_demo_finds_its_stoppage_and_its_advice_works(run_ekg, neo4j_env, tmp_path):
    done = run_ekg("demo", "sorter", env=neo4j_env, cwd=tmp_path, check=True)
    assert "stood still" in done.stdout
    advice = [line for line in done.stdout.splitlines() if line.startswith("  ekg ")]
    assert len(advice) == 5
    for line in advice[:-1]:
        assert run_ekg(*shlex.split(line)[1:], env=neo4j_env, cwd=tmp_path).returncode == 0, line


@pytest.mark.slow
def test_the_demo_finds_the_bottleneck_of_a_line_and_its_next_sensor(run_ekg, tmp_path):
    done = run_ekg("demo", "line", "--no-db", cwd=tmp_path, check=True)
    page = (tmp_path / "ekg-demo/line/report.html").read_text(encoding="utf-8")
    for finding in ("The bottleneck is paint.", "The best next sensor is at paint_"):
        assert finding in done.stdout
        assert finding in page


def test_the_demo_replaces_no_file_of_the_users(run_ekg, tmp_path):
    (tmp_path / "log.csv").write_text("mine")
    assert run_ekg("demo", "--no-db", "-o", tmp_path).returncode == 2
    assert (tmp_path / "log.csv").read_text() == "mine"


def test_help_imports_no_heavy_library():
    probe = (
        "import sys, ekg.cli; print({'pandas', 'numpy', 'pydantic', 'neo4j'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"
