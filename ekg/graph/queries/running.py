"""Run a named query or free Cypher."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import neo4j
import pandas as pd

from ekg.errors import DatabaseError, LogError, UsageError
from ekg.graph import catalog
from ekg.graph.queries.library import NamedQuery, find_named
from ekg.graph.queries.parameters import Parameter
from ekg.graph.queries.values import as_frame
from ekg.graph.remarks import HOLD
from ekg.graph.session import Database, translated
from ekg.model import near_miss

if TYPE_CHECKING:
    from ekg.graph import Graph

logger = logging.getLogger(__name__)
# The driver would log each notification as a warning, also those about the library's own queries.
_QUIET = neo4j.NotificationMinimumSeverity.OFF


@translated()
def run_query(
    graph: "Graph",
    query: str,
    log: str | None = None,
    params: Mapping[str, Any] | None = None,
    write: bool = False,
) -> pd.DataFrame:
    """The answer to a query of the library, or to any Cypher, in which `$log` is the log's name."""
    database, values = Database(graph.driver, graph.database), dict(params or {})
    log = _one_name(log, values.pop("log", None))
    if named := find_named(query):
        values = named.bind(values)
        return _run_named(_Reading.of(graph, database, log), named, values)
    if not re.search(r"\$`?log\b", query):
        _warn_of_reach(graph, log)
        return _run_free(database, query, values, write)
    reading = _Reading.of(graph, database, log)
    answer = _run_free(database, query, {**values, "log": reading.entry.name}, write)
    if not write:
        reading.check_undisturbed()
    return answer


def _one_name(log: str | None, as_parameter: object) -> str | None:
    if as_parameter is None:
        return log
    if log not in (None, as_parameter):
        raise UsageError("--log and --param log name different logs")
    return str(as_parameter)


@dataclass(frozen=True)
class _Reading:
    """A whole log, as it was when the query began."""

    database: Database
    entry: catalog.Entry

    @classmethod
    def of(cls, graph: "Graph", database: Database, log: str | None) -> "_Reading":
        return cls(database, catalog.require(database, graph.require(log), catalog.WHOLE))

    def check_undisturbed(self) -> None:
        if catalog.find(self.database, self.entry.name) != self.entry:
            raise DatabaseError(
                f"another command changed the log {self.entry.name!r} during the query; ask again"
            )

    def check_has(self, needed: str | None, query: str) -> None:
        entry = self.entry
        if needed == "model" and entry.model is None:
            raise LogError(f"{query} needs a model; load the log {entry.name!r} with --model")
        if needed in ("repair", "reasons") and entry.state != "repaired":
            raise LogError(f"{query} needs a repaired log; {self._how_to_repair}")
        if needed == "reasons" and HOLD not in entry.records:
            raise LogError(
                f"{query} needs what a repair in the graph finds, and that of the log "
                f"{entry.name!r} came from a file or an older ekg; {self._how_to_repair}"
            )
        if needed == "queues":
            self.check_type("qid")

    def check_type(self, name: str) -> None:
        entry = self.entry
        if name not in entry.entity_types:
            hint = near_miss(name, entry.entity_types)
            if name in ("rid", "qid") and entry.state != "repaired":
                hint = f" until it is repaired; {self._how_to_repair}"
            known = f"; it has {', '.join(entry.entity_types) or 'none'}"
            raise LogError(f"the log {entry.name!r} has no entity type {name!r}{hint or known}")

    def check_exists(self, parameter: Parameter, values: Mapping[str, Any]) -> None:
        """A mistyped id must not pass for an empty answer."""
        kind, value = parameter.kind, values[parameter.name]
        if value is None or kind == "time":
            return
        if kind == "integer":
            if value < 0:
                raise UsageError(f"the parameter {parameter.name} is 0 or more, not {value}")
        elif kind == "type":
            self.check_type(value)
        elif kind in ("event", "station"):
            self._look_up(kind, kind, value)
        else:
            entity_type = values["type"] if kind == "entity" else kind.removesuffix("s")
            self.check_type(entity_type)
            for each in value if kind == "pids" else [value]:
                self._look_up("entity", entity_type, each)

    def _look_up(self, node: str, what: str, id: str) -> None:
        if not self.database.read(f"queries/lookup/{node}", log=self.entry.name, type=what, id=id):
            raise LogError(f"the log {self.entry.name!r} has no {what} {id!r}")

    @property
    def _how_to_repair(self) -> str:
        return f"run `ekg repair --log {self.entry.name!r}`"


def _run_named(reading: _Reading, query: NamedQuery, values: dict[str, Any]) -> pd.DataFrame:
    reading.check_has(query.needs, query.name)
    for parameter in query.parameters:
        reading.check_exists(parameter, values)
    values = {**values, "log": reading.entry.name}
    answer = _read(
        reading.database, query.without_picture, values, notifications_min_severity=_QUIET
    )
    reading.check_undisturbed()
    return as_frame(answer.keys, answer.records)


def _warn_of_reach(graph: "Graph", log: str | None) -> None:
    """Cypher that does not use `$log` sees all nodes, also those of unfinished logs."""
    if log is not None:
        graph.require(log)
        logger.warning("the query reads every log; match on {Log: $log} to keep it to %r", log)
    logs = graph.logs()
    for name in logs["log"][~logs["state"].isin(catalog.WHOLE)]:
        logger.warning("the log %r is unfinished, and the query may see parts of it", name)


def _run_free(database: Database, cypher: str, values: dict[str, Any], write: bool) -> pd.DataFrame:
    try:
        answer = (_write if write else _read)(database, cypher, values)
    except neo4j.exceptions.ClientError as error:
        if error.code == "Neo.ClientError.Statement.ParameterMissing":
            raise UsageError(f"{error.message}; give each as --param NAME=VALUE") from error
        if not write and error.code == "Neo.ClientError.Statement.AccessMode":
            raise UsageError("this query changes the database; allow that with --write") from error
        raise
    _tell(answer.summary)
    return as_frame(answer.keys, answer.records)


def _read(
    database: Database, cypher: str, values: dict[str, Any], **settings: Any
) -> neo4j.EagerResult:
    """The server refuses any write in this mode, and the transaction is never committed."""
    with database.driver.session(
        database=database.name, default_access_mode=neo4j.READ_ACCESS, **settings
    ) as session:
        return session.begin_transaction().run(cypher, values).to_eager_result()


def _write(database: Database, cypher: str, values: dict[str, Any]) -> neo4j.EagerResult:
    """In a transaction of the server's own, as `CALL { } IN TRANSACTIONS` demands."""
    with database.driver.session(database=database.name) as session:
        return session.run(cypher, values).to_eager_result()


def _tell(summary: neo4j.ResultSummary) -> None:
    """Pass on what Neo4j has to say: a mistyped label, say, or what was changed."""
    for status in summary.gql_status_objects:
        if status.is_notification and status.severity == neo4j.NotificationSeverity.WARNING:
            logger.warning("%s", status.status_description.removeprefix("warn: "))
    counts = vars(summary.counters).items()
    if changes := [
        f"{name.replace('_', ' ')}: {n:,}" for name, n in counts if n and name[0] != "_"
    ]:
        logger.info("%s", ", ".join(changes))
