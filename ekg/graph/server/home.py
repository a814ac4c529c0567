"""The folder in which the local server keeps all that it has."""

import logging
import os
import secrets
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import platformdirs
import psutil

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Home:
    """The paths of one local server's files, all under `root`."""

    root: Path

    @classmethod
    def current(cls) -> Self:
        """The home that EKG_HOME names, or else the user's usual one."""
        root = os.environ.get("EKG_HOME") or platformdirs.user_data_dir("ekg", appauthor=False)
        return cls(Path(root).expanduser().resolve())

    @property
    def own_settings(self) -> Path:
        """The user's changes to the settings; ekg only reads it."""
        return self.root / "neo4j.conf"

    @property
    def neo4j(self) -> Path:
        """What Neo4j calls its home."""
        return self.root / "server"

    @property
    def conf(self) -> Path:
        """The folder of the settings that ekg writes at each start."""
        return self.neo4j / "conf"

    @property
    def data(self) -> Path:
        """The folder of Neo4j's store."""
        return self.neo4j / "data"

    @property
    def console(self) -> Path:
        """What the server has printed since its last start."""
        return self.neo4j / "logs" / "console.log"

    @property
    def lock(self) -> Path:
        """The file that a command locks while it starts or stops the server."""
        return self.neo4j / "lock"

    @property
    def password_file(self) -> Path:
        """The file with the server's password, which only its owner can read."""
        return self.neo4j / "password"

    @property
    def unproven(self) -> Path:
        """Exists from before the store is made until it has answered a query."""
        return self.neo4j / "first-start"

    def create(self) -> None:
        """Make the folders that are missing."""
        self.neo4j.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.conf.mkdir(exist_ok=True)
        self.console.parent.mkdir(exist_ok=True)

    def password(self) -> str | None:
        """The server's password; None if its file is missing or empty."""
        try:
            return self.password_file.read_text(encoding="utf-8").strip() or None
        except FileNotFoundError:
            return None

    def keep_password(self, password: str) -> None:
        """Save the server's password."""
        write_secret(self.password_file, password + "\n")

    def clear_unproven_store(self) -> None:
        """Begin again after a first start that broke off: no log can be in that store."""
        if not self.data.exists():
            self.unproven.touch()
        elif self.unproven.exists():
            shutil.rmtree(self.data)

    def forget_users(self) -> None:
        """Remove the system database, which has the accounts and none of the logs."""
        for folder in ("dbms", "databases/system", "transactions/system"):
            if (self.data / folder).exists():
                shutil.rmtree(self.data / folder)


def new_password() -> str:
    """A random password."""
    return secrets.token_hex(16)


def write_secret(path: Path, text: str) -> None:
    """Write a file, whole or not at all, that at no moment anyone but its owner can read."""
    draft = path.with_name(path.name + ".part")
    draft.unlink(missing_ok=True)
    draft.touch(mode=0o600)
    if sys.platform == "win32":
        _keep_to_owner(draft)
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _keep_to_owner(path: Path) -> None:
    """Windows ignores a file's mode, and gives it the rights of its folder."""
    icacls = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "icacls.exe")
    try:
        # The grant comes first, so that an account that Windows cannot look up loses nothing.
        for change in (["/grant:r", f"{psutil.Process().username()}:F"], ["/inheritance:r"]):
            subprocess.run([icacls, path, *change], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        log.warning("anyone who can read %s can read Neo4j's password there", path.parent)
