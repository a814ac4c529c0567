"""The command, on real schedulers and worker processes. All listen on loopback only."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
from distributed import Client

import ekg
from tests.slices.test_slicing import STORE, bags, log_of

pytestmark = pytest.mark.slow


@pytest.fixture
def files(tmp_path):
    ekg.write_log(log_of(bags(300)), tmp_path / "log.parquet")
    ekg.write_model(STORE, tmp_path / "model.yaml")
    return [tmp_path / "log.parquet", "-m", tmp_path / "model.yaml", "--estimate", "quick"]


def until(found):
    deadline = time.monotonic() + 120
    while not (value := found()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


@pytest.fixture
def cluster(tmp_path):
    """`dask scheduler` and two of `dask worker`: the address, and the workers by name."""
    with ExitStack() as stack:

        def start(*arguments):
            local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
            command = [sys.executable, "-m", "dask", *map(str, arguments), *local]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        told = tmp_path / "scheduler.json"
        start("scheduler", "--port", 0, "--scheduler-file", told)
        until(lambda: told.exists() and told.read_text().endswith("}"))
        address = json.loads(told.read_text())["address"]
        worker = "worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
        yield address, {name: start(*worker, "--name", name) for name in "ab"}


def test_a_worker_that_is_killed_costs_a_retry(cluster, files, run_ekg, as_whole, tmp_path):
    address, workers = cluster
    flags = "--no-db", "--dask", address, "--slice-size", 40, "-o", tmp_path / "out"
    with Client(address, set_as_default=False) as client, ThreadPoolExecutor() as pool:
        client.wait_for_workers(2, 120)
        victim = next(
            at for at, about in client.scheduler_info()["workers"].items() if about["name"] == "a"
        )
        running = pool.submit(run_ekg, "repair", *files, *flags)
        until(
            lambda: (
                running.done()
                or (any(tmp_path.glob(".ekg-work-*/*.arrow")) and client.processing()[victim])
            )
        )
        assert not running.done(), running.result().stderr
        workers["a"].kill()
        done = running.result()
    assert done.returncode == 0, done.stderr
    as_whole(ekg.read_log(tmp_path / "out"), ekg.read_log(files[0]), STORE)
    assert not list(tmp_path.glob(".*"))


def test_local_stays_on_loopback_and_loads_the_graph(
    files, neo4j_env, as_whole, tmp_path, monkeypatch
):
    for name, value in neo4j_env.items():
        monkeypatch.setenv(name, value)
    flags = "--dask", "local", "--slice-size", 200, "--log", "sliced", "-o", tmp_path / "out.csv"
    command = [sys.executable, "-m", "ekg", "repair", *map(str, [*files, *flags])]
    with psutil.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        until(lambda: any(tmp_path.glob(".ekg-work-*/*.parquet")) or process.poll() is not None)
        family = [process, *process.children(recursive=True)]
        listening = {
            at.laddr.ip for each in family for at in each.net_connections() if at.status == "LISTEN"
        }
        said, remarked = process.communicate(timeout=300)
    assert process.returncode == 0, remarked
    assert listening == {"127.0.0.1"}
    assert "600 observed" in said
    assert "distributed" not in remarked
    log = ekg.read_log(files[0])
    as_whole(ekg.read_log(tmp_path / "out.csv"), log, STORE)
    with ekg.connect() as graph:
        as_whole(graph.export("sliced"), log, STORE)
        graph.drop("sliced")
