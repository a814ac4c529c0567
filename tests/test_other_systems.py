"""What differs on Windows, as far as it can be brought about on any system."""

from pathlib import Path

import pytest

from ekg.atomic import whole_file
from ekg.errors import EkgError


def test_a_result_is_kept_if_its_file_is_open_elsewhere(tmp_path, monkeypatch):
    (target := tmp_path / "out.csv").write_text("old")
    replace = Path.replace

    def locked(draft, to):
        if to.name == target.name:
            raise PermissionError(13, "Access is denied")
        return replace(draft, to)

    monkeypatch.setattr(Path, "replace", locked)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(EkgError, match="has it open") as failure, whole_file(target) as draft:
        draft.write_text("new")
    [kept] = set(tmp_path.iterdir()) - {target}
    assert (target.read_text(), kept.read_text()) == ("old", "new")
    assert kept.name in str(failure.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env", "shown"),
    [
        ({"PYTHONIOENCODING": "cp1252"}, r"\u88c5\u914d"),
        ({"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}, "装配"),
    ],
)
def test_any_name_prints_in_any_code_page(run_ekg, paper, tmp_path, env, shown):
    (log := tmp_path / "log.csv").write_text("case,activity,time\n1,装配,5\n", encoding="utf-8")
    done = run_ekg("check", log, "--model", paper / "model.yaml", env=env, encoding="utf-8")
    assert shown in done.stdout
    assert "Traceback" not in done.stderr
