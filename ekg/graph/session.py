"""The way to a database: opening it, running statements, and putting its errors into words."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import neo4j
from neo4j import exceptions

from ekg.cypher import statement
from ekg.errors import DatabaseError

OLDEST_SERVER = (5, 26)

_READ_ONLY = (
    "this user or database cannot write; `ekg query`, `export` and `report` only read, "
    "and `ekg repair --no-db` needs no database"
)

# The driver logs each error that it also raises.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Transaction:
    """An open transaction, in which statements are run by name."""

    opened: neo4j.Transaction

    def run(self, name: str, /, **parameters: Any) -> list[neo4j.Record]:
        """Run the statement of this name."""
        return list(self.opened.run(statement(name), parameters))


@dataclass(frozen=True)
class Database:
    """A driver, and the name of the database that it is used for."""

    driver: neo4j.Driver
    name: str

    @contextmanager
    def transaction(self, **settings: Any) -> Iterator[Transaction]:
        """A transaction that is rolled back unless the block commits it."""
        quiet = neo4j.NotificationMinimumSeverity.OFF
        with self.driver.session(database=self.name, notifications_min_severity=quiet) as session:
            opened = session.begin_transaction(**settings)
            try:
                yield Transaction(opened)
            finally:
                # A rollback fails only if the server has ended the transaction already.
                with suppress(exceptions.DriverError, exceptions.Neo4jError, OSError):
                    opened.close()

    def read(self, name: str, /, **parameters: Any) -> list[neo4j.Record]:
        """The records of a named statement, run in a transaction that is never committed."""
        with self.transaction() as transaction:
            return transaction.run(name, **parameters)

    def pages(self, name: str, limit: int, /, **parameters: Any) -> Iterator[neo4j.Record]:
        """Each page of a statement that walks an index from `$from`, and returns its `last` key."""
        start = ""
        while True:
            [page] = self.read(name, limit=limit, **{"from": start}, **parameters)
            yield page
            if len(page["nodes"]) < limit:
                return
            start = page["last"] + "\0"


def open_database(
    uri: str | None, username: str | None, password: str | None, database: str | None
) -> Database:
    """Connect and check the server's version. See `ekg.connect` for what is not given."""
    if uri := uri or os.environ.get("NEO4J_URI"):
        username = username or os.environ.get("NEO4J_USERNAME") or "neo4j"
        password = password or os.environ.get("NEO4J_PASSWORD")
        database = database or os.environ.get("NEO4J_DATABASE")
    else:
        from ekg.graph.server import ensure_running

        address = ensure_running()
        uri, username, password = address.uri, address.username, address.password
    driver = _driver(uri, (username, password) if password else None)
    try:
        with translated():
            return Database(driver, _greet(driver, uri, database))
    except BaseException:
        driver.close()
        raise


def _driver(uri: str, auth: tuple[str, str] | None) -> neo4j.Driver:
    if "@" in uri:
        raise DatabaseError(
            "a database's URI holds no user or password; set NEO4J_USERNAME and NEO4J_PASSWORD"
        )
    advice = f"{uri!r} is not the URI of a Neo4j server; write one like bolt://localhost:7687"
    if not uri.lower().startswith(("bolt", "neo4j")):
        raise DatabaseError(advice)
    try:
        return neo4j.GraphDatabase.driver(
            uri, auth=auth, connection_timeout=15, liveness_check_timeout=2, telemetry_disabled=True
        )
    except (exceptions.ConfigurationError, ValueError) as error:
        raise DatabaseError(advice) from error


def _greet(driver: neo4j.Driver, uri: str, database: str | None) -> str:
    """Check that the server will do, and return the name of the database."""
    try:
        with driver.session(database=database) as session:
            result = session.run(statement("catalog/version"))
            check_version(result.single(strict=True)["version"])
            return str(result.consume().database)
    except exceptions.AuthError as error:
        raise DatabaseError(
            f"Neo4j at {uri} refused the user or password; set NEO4J_USERNAME and NEO4J_PASSWORD"
        ) from error
    except (exceptions.DriverError, OSError, ValueError) as error:
        raise DatabaseError(f"cannot reach Neo4j at {uri}: {_reason(error)}") from error


def check_version(version: str) -> None:
    """Raise `DatabaseError` if a server of this version is too old."""
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST_SERVER:
        oldest = ".".join(map(str, OLDEST_SERVER))
        raise DatabaseError(f"this server is Neo4j {version}; ekg needs {oldest} or later")


def forbids_writing(error: BaseException) -> bool:
    """Whether Neo4j refused a change because the user or the database may only read."""
    code, message = getattr(error, "code", None) or "", str(getattr(error, "message", ""))
    if code.endswith("Security.Forbidden"):  # It is the code for any missing right.
        return bool(re.search(r"(?i)\b(write|creat|delet|set|remov|schema|token|lock)", message))
    return "ReadOnly" in code


@contextmanager
def translated() -> Iterator[None]:
    """Turn whatever the driver or the server raises into a DatabaseError of one line."""
    try:
        yield
    except exceptions.Neo4jError as error:
        if forbids_writing(error):
            raise DatabaseError(f"{_READ_ONLY} ({_first_line(error.message)})") from error
        raise DatabaseError(f"Neo4j refused: {_first_line(error.message or error)}") from error
    except (
        exceptions.ServiceUnavailable,
        exceptions.SessionExpired,
        exceptions.ConnectionPoolError,
    ) as error:
        raise DatabaseError(
            f"lost the connection to Neo4j ({_reason(error)}); "
            "once it is running, the same command will finish the work"
        ) from error
    except exceptions.DriverError as error:
        raise DatabaseError(f"cannot use Neo4j: {_first_line(error)}") from error


def _reason(error: BaseException) -> str:
    """The system's own words, such as `Connection refused`, if they are among the causes."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, OSError):
            return cause.strerror or _first_line(cause)
        cause = cause.exceptions[0] if isinstance(cause, ExceptionGroup) else cause.__cause__
    return _first_line(error)


def _first_line(message: object) -> str:
    return str(message).strip().partition("\n")[0]
