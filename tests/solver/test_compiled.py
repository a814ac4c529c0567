"""Machine code is kept between runs, but never outlives its source."""

import subprocess
import sys

import pytest

INNER = """
from ekg.solver.compiled import kernel

@kernel
def first(values):
    return values[0] + {}
"""
OUTER = """
import numpy as np
from ekg.solver.compiled import COMPILE_FROM, kernel
from inner import first

@kernel
def twice(values):
    return 2 * first(values)

print(twice(np.ones(COMPILE_FROM, int)))
"""


@pytest.mark.slow
def test_a_kernel_is_compiled_again_only_when_one_that_it_calls_has_changed(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kept"))
    (tmp_path / "outer.py").write_text(OUTER)

    def run():
        printed = subprocess.check_output([sys.executable, "-B", tmp_path / "outer.py"])
        return int(printed), {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.nbc")}

    (tmp_path / "inner.py").write_text(INNER.format(1))
    result, kept = run()
    assert (result, len(kept)) == (4, 2)
    assert run() == (4, kept)
    (tmp_path / "inner.py").write_text(INNER.format(20))
    assert run()[0] == 42
