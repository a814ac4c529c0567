"""The one command that may write a log, and how it shares its work between two connections.

The right to write is a lock held by an open transaction, so the server frees it when the command
dies. Each batch also locks its lane, and commits only if the first lock still stands. A new writer
passes through every lane first, and so never starts under a commit of the one before.
"""

import logging
import random
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import neo4j
from neo4j.exceptions import Neo4jError

from ekg.cypher import statement
from ekg.graph.session import Database, Transaction

LANES = 2

_WHOLE_LOG = -1
_WAITING = "Waiting for another command that is writing the log %r"
_ATTEMPTS = 30
_PASSING = ("DeadlockDetected", "Transaction.Outdated", "AlreadyExists")

Result = TypeVar("Result")
Job = TypeVar("Job")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Writer:
    """The right to write one log. Get it from `writing`."""

    database: Database
    log: str
    lock: Transaction
    lane: int = 0
    asking: threading.Lock = field(default_factory=threading.Lock)

    def commit(self, work: Callable[[Transaction], Result]) -> Result:
        """Do some work in one transaction. It may be called again after a deadlock."""

        def attempt() -> Result:
            with self.database.transaction() as transaction:
                transaction.run("catalog/lock", log=self.log, lane=self.lane)
                result = work(transaction)
                with self.asking:
                    self.lock.run("catalog/ping")
                transaction.opened.commit()
                return result

        return _with_retries(attempt)

    def run(self, name: str, /, **parameters: Any) -> list[neo4j.Record]:
        """Commit one statement."""
        return self.commit(lambda transaction: transaction.run(name, **parameters))

    def share(self, jobs: Sequence[Job], work: Callable[[Self, Job], object]) -> None:
        """Do jobs side by side: each lane takes one stretch of them, in order."""
        stopped = threading.Event()
        lane_of = lanes(len(jobs))

        def drive(lane: int) -> None:
            for job, its_lane in zip(jobs, lane_of, strict=True):
                if its_lane == lane and not stopped.is_set():
                    work(replace(self, lane=lane), job)

        with ThreadPoolExecutor(LANES) as pool:
            try:
                running = [pool.submit(drive, lane) for lane in range(LANES)]
                for ended in wait(running, return_when=FIRST_EXCEPTION).done:
                    ended.result()
            finally:
                stopped.set()


def lanes(jobs: int) -> list[int]:
    """The lane in which `Writer.share` does each of so many jobs."""
    return [job * LANES // jobs for job in range(jobs)]


@contextmanager
def writing(database: Database, log: str) -> Iterator[Writer]:
    """Be the only writer of a log, after waiting for any other to end."""
    install_schema(database)
    if log in being_written(database):
        logger.info(_WAITING, log)
    with database.transaction(timeout=0, metadata={"ekgWrites": log}) as lock:
        lock.run("catalog/lock", log=log, lane=_WHOLE_LOG)
        with database.transaction() as passing:
            for lane in range(LANES):
                passing.run("catalog/lock", log=log, lane=lane)
        yield Writer(database, log, lock)


def wait_for_writer(database: Database, log: str) -> None:
    """Wait without a lock, which a user who may only read cannot take."""
    if log in being_written(database):
        logger.info(_WAITING, log)
        while log in being_written(database):
            time.sleep(0.2)


def being_written(database: Database) -> set[str]:
    """The names of the logs that some command is writing, or waiting to write."""
    return {row["log"] for row in database.read("catalog/writers", database=database.name)}


def install_schema(database: Database) -> None:
    """Make any index or constraint that is missing, and wait until all are online."""
    _with_retries(lambda: _install_schema(database))


def _install_schema(database: Database) -> None:
    schema = statement("catalog/schema")
    names = re.findall(r"\bekg_\w+", schema)
    indexes = database.read("catalog/indexes", names=names)
    if len(indexes) < len(names):
        with database.transaction() as transaction:
            for rule in schema.split(";"):
                transaction.opened.run(rule).consume()
            transaction.opened.commit()
        indexes = database.read("catalog/indexes", names=names)
    if waiting := [index["name"] for index in indexes if not index["online"]]:
        database.read("catalog/await_indexes", names=waiting)


def _with_retries(attempt: Callable[[], Result]) -> Result:
    """Try again when another transaction got in the way. A lost server is not waited for."""
    for tries in range(1, _ATTEMPTS):
        try:
            return attempt()
        except Neo4jError as error:
            if not (error.code or "").endswith(_PASSING):
                raise
            time.sleep(random.uniform(0, 0.02 * tries))
    return attempt()
