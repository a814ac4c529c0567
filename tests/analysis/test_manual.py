import re

import pytest

from tests.conftest import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("page", ["replay.md", "fit.md", "analysis.md", "states.md", "holds.md"])
def test_the_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert examples
    exec(compile("\n".join(examples), page, "exec"), {})
