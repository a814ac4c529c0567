"""The guide to raw exports runs, and prints what it shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ekg.cli import app

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_from_a_raw_export_to_a_repair(tmp_path, monkeypatch, said):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "raw", tmp_path / "raw"))
    page = (ROOT / "docs" / "raw-export.md").read_text(encoding="utf-8")
    printed = ""
    for language, block in re.findall(r"```(sh|text)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            done = CliRunner().invoke(app, shlex.split(block)[1:], catch_exceptions=False)
            assert done.exit_code == 0, block
            printed = done.output + said()
        else:
            for line in block.splitlines():
                assert line.removeprefix("warning: ") in printed
    assert Path("report.html").stat().st_size > 100_000
