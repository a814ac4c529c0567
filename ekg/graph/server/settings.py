"""How the server is set up: its port, its memory, and the rest of neo4j.conf."""

import logging
import os
import re
import socket
import zlib
from contextlib import suppress
from pathlib import Path

import psutil

from ekg.errors import DatabaseError
from ekg.graph.server.home import Home

LOOPBACK = "127.0.0.1"
HEAP = "server.memory.heap.max_size"
PAGE_CACHE = "server.memory.pagecache.size"
BOLT = "server.bolt.listen_address"

_MEBIBYTE = 2**20
_CONTAINER_LIMITS = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
# Clear of Neo4j's usual 7687, which Desktop and Docker want, and of the ports of outgoing calls.
_PORTS = range(17_000, 27_000)
_DEFAULTS = {
    "server.http.enabled": "false",
    "server.https.enabled": "false",
    "server.directories.import": "import",
    "dbms.usage_report.enabled": "false",
    "server.bolt.telemetry.enabled": "false",
    "db.tx_log.rotation.retention_policy": "keep_none",
    "db.tx_log.preallocate": "false",
    "internal.dbms.bolt.netty_server_shutdown_quiet_period": "0",  # Else a stop idles for 10 s.
}

log = logging.getLogger(__name__)

Settings = dict[str, str]


def choose_settings(home: Home) -> Settings:
    """The defaults, then the user's own, then what keeps the server on loopback."""
    own = _read(home.own_settings)
    wanted = _wanted_port(home, own)
    port = _free_port(wanted)
    if port != wanted:
        log.warning("port %d is taken; Neo4j gets port %d", wanted, port)
    return {
        **_DEFAULTS,
        **memory_settings(_usable_memory()),
        **own,
        "server.default_listen_address": LOOPBACK,
        BOLT: f"{LOOPBACK}:{port}",
        "server.bolt.advertised_address": f"{LOOPBACK}:{port}",
    }


def write_settings(home: Home, settings: Settings) -> None:
    """Write the settings where Neo4j reads them at its start."""
    header = "# Written anew at each start. Put your own settings in ../../neo4j.conf.\n"
    lines = "".join(f"{key}={value}\n" for key, value in settings.items())
    (home.conf / "neo4j.conf").write_text(header + lines, encoding="utf-8")


def port_of(settings: Settings) -> int:
    """The Bolt port in these settings."""
    return int(settings[BOLT].rpartition(":")[2])


def memory_settings(memory: int) -> Settings:
    """A quarter for the heap and an eighth for the store; ekg itself needs room beside them."""
    mebibytes = memory // _MEBIBYTE
    return {
        HEAP: f"{min(max(mebibytes // 4, 1024), 8192)}m",
        PAGE_CACHE: f"{min(max(mebibytes // 8, 256), 8192)}m",
    }


def is_free(port: int) -> bool:
    """Whether a server could listen on this port of the loopback address."""
    with socket.socket() as probe:
        if os.name == "posix":  # As Neo4j does, so that its own closed connections do not count.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return False
    return True


def _usable_memory() -> int:
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def _wanted_port(home: Home, own: Settings) -> int:
    """Each home has a port of its own, so that a saved connection keeps working."""
    if BOLT in own:
        return port_of(own)
    return _PORTS[zlib.crc32(os.fsencode(home.root)) % len(_PORTS)]


def _free_port(wanted: int) -> int:
    port = next(filter(is_free, range(wanted, min(wanted + 200, 65_536))), None)
    if port is None:
        raise DatabaseError(f"cannot listen on {LOOPBACK} at port {wanted} or those after it")
    return port


def _read(path: Path) -> Settings:
    if not path.exists():
        return {}
    settings = {}
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line and not line.startswith("#"):
            key, equals, value = map(str.strip, line.partition("="))
            if fault := _fault(key, value) if equals else "expected NAME=VALUE":
                raise DatabaseError(f"{path}, line {number}: {fault}, not {line!r}")
            settings[key] = value
    return settings


def _fault(key: str, value: str) -> str | None:
    """What is wrong with a setting that ekg acts on. Neo4j checks the others."""
    if key.endswith("listen_address"):
        match = re.fullmatch(r"(?:127\.0\.0\.1|localhost)?:([1-9]\d{0,4})", value)
        if not match or int(match[1]) > 65_535:
            return "the local server listens on loopback only; expected :PORT"
    if key == HEAP and not re.fullmatch(r"\d+[mMgG]", value):
        return "expected a size such as 4g or 1500m"
    return None
