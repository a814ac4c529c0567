import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parent.parent

pytest_plugins = ["tests.neo4j_fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that needs a server, a browser, a process or an outside log is slow."""
    costly = {"neo4j_home", "own_home", "real_jars", "browser", "run_ekg", "data"}
    for item in items:
        if costly & {*item.fixturenames}:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def paper():
    """The folder with the paper's two bags and their model."""
    return ROOT / "examples" / "paper"


@pytest.fixture(scope="session")
def data():
    """The folder of outside logs with ground truth."""
    folder = Path(os.environ.get("EKG_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the outside logs are absent; set EKG_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def run_ekg():
    """Run the real command: `run_ekg("logs", env={...})` gives the finished process."""

    def run(*arguments, env=None, **options):
        return subprocess.run(
            [sys.executable, "-m", "ekg", *map(str, arguments)],
            env={**os.environ, **(env or {})},
            capture_output=True,
            text=True,
            timeout=300,
            **options,
        )

    return run
