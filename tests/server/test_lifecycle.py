"""A real server through its mishaps. A start is slow, so the tests share one home."""

import os
import shutil
import signal
import socket
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import neo4j
import psutil
import pytest

from ekg.errors import DatabaseError
from ekg.graph import server
from ekg.graph.server.jars import ensure_jars
from tests.neo4j_fixtures import at_home, modest_home

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals"),
]


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def ask(cypher):
    address = server.ensure_running()
    with neo4j.GraphDatabase.driver(address.uri, auth=(address.username, address.password)) as db:
        return [record.values() for record in db.execute_query(cypher).records]


def begin_start():
    """`ekg db start` as a shell runs it: in a process group of its own."""
    return subprocess.Popen(
        [sys.executable, "-m", "ekg", "db", "start"],
        env={**os.environ, "LC_ALL": "C"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def kill_server():
    process = psutil.Process(server.status().pid)
    process.kill()
    with suppress(psutil.NoSuchProcess):  # Its last thread holds its port and its files.
        wait_for(lambda: process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1)


def port_of(address):
    return int(address.uri.rpartition(":")[2])


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A home whose first start was killed while it made the store."""
    ensure_jars()
    folder = modest_home(tmp_path_factory.mktemp("lifecycle") / "Zoë's data (1)")
    with at_home(folder):
        with begin_start() as command:
            wait_for((folder / "server/data/databases/system/neostore").exists)
            command.kill()
        kill_server()
        yield folder
        server.stop()


def test_two_commands_at_once_share_one_server_after_a_broken_first_start(home):
    commands = [begin_start(), begin_start()]
    first, second = (command.communicate(timeout=300)[0] for command in commands)
    assert [command.returncode for command in commands] == [0, 0]
    assert first == second
    assert f"process   {server.status().pid}\n" in first
    assert ask("RETURN 1") == [[1]]


def test_only_its_owner_on_this_machine_can_reach_it(home):
    address = server.ensure_running()
    process = psutil.Process(server.status().pid)
    open_ports = [s.laddr for s in process.net_connections() if s.status != "ESTABLISHED"]
    assert {(ip.removeprefix("::ffff:"), port) for ip, port in open_ports} == {
        ("127.0.0.1", port_of(address))
    }
    assert stat.S_IMODE(server.status().password_file.stat().st_mode) == 0o600
    assert stat.S_IMODE((home / "server").stat().st_mode) == 0o700
    assert address.password not in " ".join([*process.cmdline(), repr(address)])
    with (
        neo4j.GraphDatabase.driver(address.uri, auth=("neo4j", "neo4j")) as stranger,
        pytest.raises(neo4j.exceptions.AuthError),
    ):
        stranger.verify_connectivity()


def test_it_reports_no_usage_and_takes_the_users_settings(home):
    settings = dict(ask("SHOW SETTINGS YIELD name, value"))
    assert settings["dbms.usage_report.enabled"] == "false"
    assert settings["server.bolt.telemetry.enabled"] == "false"
    assert settings["server.memory.pagecache.size"] == "256.00MiB"
    assert "-Xmx1g" in psutil.Process(server.status().pid).cmdline()


def test_status_shows_how_to_connect(home, run_ekg):
    address = server.ensure_running()
    shown = run_ekg("db", "status").stdout
    assert address.uri in shown
    assert str(server.status().password_file) in shown
    assert address.password not in shown
    assert address.password in run_ekg("db", "status", "--show-password").stdout


def test_after_a_kill_it_comes_back_despite_a_reused_pid_and_ctrl_c(home):
    ask("CREATE (:Kept {through: 'kill'})")
    before = server.ensure_running()
    kill_server()
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        (home / "server/run/neo4j.pid").write_text(str(bystander.pid))
        assert server.status().state == "stopped"
        assert not server.stop()

        command = begin_start()
        pid = wait_for(lambda: server.status().pid)
        assert server.status().state == "starting"
        os.killpg(command.pid, signal.SIGINT)
        assert "Traceback" not in command.communicate(timeout=60)[1]

        assert server.ensure_running() == before
        assert server.status().pid == pid
        assert bystander.poll() is None
        bystander.kill()
    assert ask("MATCH (n:Kept {through: 'kill'}) RETURN count(n)") == [[1]]


def test_a_port_taken_during_the_start_and_a_lost_password_lose_nothing(home, run_ekg):
    ask("CREATE (:Kept {through: 'stop'})")
    before = server.ensure_running()
    assert run_ekg("db", "stop").stdout == "Neo4j has stopped.\n"
    assert "Stopped." in server.status().log_file.read_text(encoding="utf-8")
    server.status().password_file.unlink()

    with ThreadPoolExecutor() as pool:
        starting = pool.submit(server.ensure_running)
        wait_for(lambda: server.status().pid)
        with socket.create_server(("127.0.0.1", port_of(before))):
            after = starting.result()

    assert after.uri != before.uri
    assert after.password != before.password
    assert ask("MATCH (n:Kept {through: 'stop'}) RETURN count(n)") == [[1]]


def test_a_server_whose_home_was_deleted_can_still_be_stopped(home):
    server.ensure_running()
    shutil.rmtree(home / "server")
    assert server.stop()
    assert server.status().state == "stopped"


def test_a_failed_start_shows_what_neo4j_said(own_home):
    (own_home / "neo4j.conf").write_text("no.such.setting=1\n")
    with pytest.raises(DatabaseError, match=r"Unrecognized setting.*no\.such\.setting"):
        server.ensure_running()
    assert server.status().state == "stopped"


def test_status_and_stop_make_no_home(tmp_path, run_ekg):
    env = {"EKG_HOME": str(tmp_path / "absent")}
    assert "is stopped" in run_ekg("db", "status", env=env).stdout
    assert run_ekg("db", "stop", env=env).stdout == "Neo4j was not running.\n"
    assert not (tmp_path / "absent").exists()


def test_a_home_that_cannot_be_made_is_named(tmp_path, run_ekg):
    (tmp_path / "file").touch()
    finished = run_ekg("db", "start", env={"EKG_HOME": str(tmp_path / "file")})
    assert finished.returncode == 1
    assert str(tmp_path / "file") in finished.stderr
    assert "EKG_HOME" in finished.stderr
