import os
import shutil

import pytest

from ekg.examples import demo_simulation
from ekg.loaders import read_log, read_model
from ekg.repairing import repair
from tests.reporting.reader import Reader

OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def demo():
    """The model, the simulation and the repair of a sorter whose main belt stops once."""
    model, simulation = demo_simulation()
    return (
        model,
        simulation,
        repair(simulation.partial, model, solver="propagate", estimate="quick"),
    )


@pytest.fixture(scope="session")
def two_bags(paper):
    return repair(read_log(paper / "partial.csv"), read_model(paper / "model.yaml"))


@pytest.fixture(scope="module")
def browser():
    chromium = os.environ.get("EKG_TEST_CHROMIUM") or shutil.which("chromium")
    if not chromium:
        pytest.skip("there is no chromium on PATH; set EKG_TEST_CHROMIUM to a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFF_THE_NETWORK)


@pytest.fixture
def visit(browser):
    """Open a report. The test fails if the page logs an error or asks for anything."""
    readers = []

    def open_report(path):
        readers.append(Reader(browser.new_page(viewport={"width": 1300, "height": 1100}), path))
        return readers[-1]

    yield open_report
    for reader in readers:
        reader.page.close()
        assert reader.complaints == []
