"""Fetching, from a Maven repository on loopback that serves the real jars."""

import os
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ekg.errors import DatabaseError
from ekg.graph.server import download
from ekg.graph.server.jars import ensure_jars, jar_folder
from ekg.graph.server.pins import pinned_jars

JARS = pinned_jars()
VICTIM = next(jar for jar in JARS if jar.classifier)


class Repository(ThreadingHTTPServer):
    """`fault` is what happens to the download of VICTIM."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Download)
        self.files = {
            "/".join(["/m2", *jar.group.split("."), jar.artifact, jar.version, jar.name]): folder
            / jar.name
            for jar in JARS
        }
        self.served = []
        self.fault = None
        self.busy = []  # the Retry-After of each 429 to come
        self.stalled = threading.Event()
        self.released = threading.Event()

    def handle_error(self, *_):
        """Clients are killed on purpose."""


class Download(BaseHTTPRequestHandler):
    def do_GET(self):
        file = self.server.files.get(self.path)
        fault = self.server.fault if self.path.endswith(VICTIM.name) else None
        if self.server.busy:
            self.send_response(429)
            if retry_after := self.server.busy.pop():
                self.send_header("Retry-After", retry_after)
            self.end_headers()
            return
        if file is None or fault == "absent":
            self.send_error(404)
            return
        self.server.served.append(file.name)
        content = file.read_bytes()[:: -1 if fault == "altered" else 1]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if fault in ("cut", "stalled") else content)
        if fault == "stalled":
            self.server.stalled.set()
            self.server.released.wait(60)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def real_jars():
    return ensure_jars()


@pytest.fixture
def repository(real_jars, tmp_path, monkeypatch):
    with Repository(real_jars) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("EKG_MAVEN_URL", f"http://127.0.0.1:{server.server_port}/m2/")
        monkeypatch.setenv("EKG_CACHE", str(tmp_path / "a cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.released.set()
        server.shutdown()
    shutil.rmtree(tmp_path / "a cache", ignore_errors=True)


@pytest.fixture
def nearly_full_cache(repository, real_jars):
    shutil.copytree(real_jars, jar_folder(), ignore=shutil.ignore_patterns(VICTIM.name))


def assert_whole(folder, real_jars):
    assert {path.name for path in folder.iterdir()} - {"lock"} == {jar.name for jar in JARS}
    for jar in JARS:
        assert (folder / jar.name).read_bytes() == (real_jars / jar.name).read_bytes()


def test_two_at_once_fetch_each_jar_once(repository, real_jars):
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(lambda _: ensure_jars(), range(2))
    assert first == second != real_jars
    assert_whole(first, real_jars)
    assert sorted(repository.served) == sorted(jar.name for jar in JARS)


def test_a_killed_download_is_taken_up_again(repository, real_jars):
    repository.fault = "stalled"
    fetch = "from ekg.graph.server.jars import ensure_jars; ensure_jars()"
    with subprocess.Popen([sys.executable, "-c", fetch]) as command:
        assert repository.stalled.wait(60)
        command.kill()
    kept = {path.name for path in jar_folder().glob("*.jar")}
    assert kept
    assert VICTIM.name not in kept

    repository.fault = None
    assert_whole(ensure_jars(), real_jars)
    assert all(repository.served.count(name) == 1 for name in kept)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("cut", "IncompleteRead"), ("altered", "pinned SHA-256"), ("absent", "does not serve")],
)
def test_a_bad_jar_never_gets_in(repository, nearly_full_cache, fault, cause):
    repository.fault = fault
    with pytest.raises(DatabaseError, match=cause) as failure:
        ensure_jars()
    assert VICTIM.name in str(failure.value)
    assert not list(jar_folder().rglob(VICTIM.name))


@pytest.mark.parametrize("retry_after", ["86400", "Fri, 01 Jan 2100 00:00:00 GMT"])
def test_a_long_wait_is_not_sat_out(repository, retry_after):
    repository.busy = [retry_after] * 1000
    with pytest.raises(DatabaseError, match=r"429 \(too many requests.*asks for a wait") as failure:
        ensure_jars()
    assert "EKG_MAVEN_URL" in str(failure.value)
    assert "NEO4J_URI" in str(failure.value)
    assert len(repository.busy) > 950


@pytest.mark.slow
def test_short_waits_are_kept_but_add_up(repository, nearly_full_cache, monkeypatch):
    monkeypatch.setattr(download, "_MOST_WAIT", 1.5)
    repository.busy = ["1", "1"]
    with pytest.raises(DatabaseError, match="429"):
        ensure_jars()
    repository.busy = ["1"]
    assert VICTIM.matches(ensure_jars() / VICTIM.name)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("mvn"), reason="Maven is not installed")
def test_maven_does_not_sit_out_a_long_wait_either(repository, tmp_path, monkeypatch):
    (tmp_path / "settings.xml").write_text(
        f"<settings><localRepository>{tmp_path / 'empty'}</localRepository>"
        "<mirrors><mirror><id>busy</id><mirrorOf>*</mirrorOf>"
        f"<url>{os.environ['EKG_MAVEN_URL']}</url></mirror></mirrors></settings>"
    )
    (tmp_path / ".mvn").mkdir()  # These are then the only settings that Maven reads.
    (tmp_path / ".mvn" / "maven.config").write_text("-s\nsettings.xml\n-gs\nsettings.xml\n")
    monkeypatch.delenv("MAVEN_ARGS", raising=False)
    repository.busy = ["240"] * 100
    with pytest.raises(download.DownloadError, match="mvn failed"):
        list(download.with_maven([VICTIM], tmp_path))
    assert 95 < len(repository.busy) < 100


def test_a_damaged_jar_alone_is_fetched_again(repository, nearly_full_cache, real_jars):
    (jar_folder() / VICTIM.name).write_bytes(b"rot")
    assert_whole(ensure_jars(), real_jars)
    assert repository.served == [VICTIM.name]


@pytest.mark.skipif(not shutil.which("mvn"), reason="Maven is not installed")
def test_maven_gives_the_pinned_jars(real_jars, tmp_path):
    staging = tmp_path / "with space"
    staging.mkdir()
    fetched = dict(download.with_maven([JARS[0], VICTIM], staging))
    assert [jar.matches(path) for jar, path in fetched.items()] == [True, True]


@pytest.mark.skipif(os.name != "posix", reason="the broken mvn is a shell script")
def test_when_maven_fails_ekg_fetches(repository, nearly_full_cache, tmp_path, monkeypatch):
    (tmp_path / "mvn").write_text("#!/bin/sh\necho '[ERROR] no plugin'\nexit 1\n")
    (tmp_path / "mvn").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(download, "MAVEN_CENTRAL", os.environ["EKG_MAVEN_URL"][:-1])
    monkeypatch.delenv("EKG_MAVEN_URL")
    repository.fault = "absent"
    with pytest.raises(DatabaseError, match=r"mvn failed \(no plugin\); .* does not serve"):
        ensure_jars()
    repository.fault = None
    assert VICTIM.matches(ensure_jars() / VICTIM.name)


def test_offline_the_error_names_the_ways_out(tmp_path, run_ekg):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        env = {
            "EKG_HOME": str(tmp_path / "home"),
            "EKG_CACHE": str(tmp_path / "cache"),
            "EKG_MAVEN_URL": f"http://me:secret@127.0.0.1:{deaf.getsockname()[1]}",
            "no_proxy": "127.0.0.1",
        }
        finished = run_ekg("db", "start", env=env)
    assert finished.returncode == 1
    for word in ("refused", "--no-db", "NEO4J_URI", "EKG_MAVEN_URL"):
        assert word in finished.stderr
    for word in ("Traceback", "secret"):
        assert word not in finished.stderr
