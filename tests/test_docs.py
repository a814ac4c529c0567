"""The manual's commands and examples run, and it covers every command and public name."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.main import get_command

import ekg
from ekg.cli import app
from ekg.loaders import read_table

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


@pytest.mark.slow
def test_the_tutorial_runs_and_shows_what_it_says(run_ekg, neo4j_env, tmp_path):
    shutil.copy(ROOT / "examples/line/export.csv", tmp_path)
    (tmp_path / "model.yaml").write_text(blocks("tutorial.md", "yaml")[0])
    shown = ""
    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        done = run_ekg(*shlex.split(line)[1:], env=neo4j_env, cwd=tmp_path)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        shown += done.stderr + done.stdout
    for line in "".join(blocks("tutorial.md", "output")).splitlines():
        assert line in shown
    assert re.search(r"LINE_OUT.*07:07:25", shown)
    holds = read_table(tmp_path / "holds.csv").head(3)
    found = {
        (rid, pid): float(excess) for rid, pid, excess in holds[["rid", "pid", "excess"]].values
    }
    true = {("paint", "P1181"): 92, ("pack", "P1140"): 408, ("paint", "P1046"): 439}
    assert found == pytest.approx(true, abs=15)
    assert "The best next sensor is at paint_" in (tmp_path / "report.html").read_text("utf-8")


def test_the_api_examples_run(neo4j_env, monkeypatch):
    monkeypatch.chdir(ROOT)
    for name, value in neo4j_env.items():
        monkeypatch.setenv(name, value)
    names = {}
    exec("".join(blocks("api.md", "python")), names)
    assert len(names["inferred"]) == 8


def test_every_command_and_every_flag_of_repair_is_in_the_manual():
    commands = get_command(app).commands
    assert [name for name in commands if f"`ekg {name}`" not in page("command.md")] == []
    flags = [each.opts[0] for each in commands["repair"].params if each.opts[0].startswith("--")]
    assert [flag for flag in flags if flag not in page("command.md") + page("files.md")] == []


@pytest.mark.parametrize("name", ekg.__all__)
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(ekg, name).__name__ == name
    assert re.search(rf"`(ekg\.)?{name}\b", page("api.md"))


def test_the_readme_lists_every_page():
    index = (ROOT / "README.md").read_text().partition("## Manual")[2]
    assert [path.name for path in PAGES[1:] if f"(docs/{path.name})" not in index] == []


@pytest.mark.parametrize("source", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(source):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", source.read_text()):
        path = source.parent / target if target else source
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            assert anchor in slugs, f"{target}#{anchor}"
