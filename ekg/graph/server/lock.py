"""One command at a time. The system frees the lock when its holder ends, however it ends."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger(__name__)


@contextmanager
def locked(path: Path, *, doing: str) -> Iterator[None]:
    """Hold the lock on a file. If another command has it, say what that is `doing`, and wait."""
    lock = FileLock(path)
    try:
        lock.acquire(timeout=2)
    except Timeout:
        log.info("Waiting for another ekg command that is %s", doing)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
