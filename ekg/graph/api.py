"""The `Graph`: a connection to Neo4j, and all that can be done with the logs in it."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Self, TypeVar

import neo4j
import pandas as pd

from ekg.errors import DatabaseError, LogError, UsageError
from ekg.graph import catalog, events, loading, records, removal
from ekg.graph.appending.steps import Appended, append
from ekg.graph.catalog import WHOLE, Entry
from ekg.graph.columns import restore
from ekg.graph.objects import with_attrs
from ekg.graph.recovery import recover_all, recovered
from ekg.graph.remarks import CONFLICT, HOLD, STOPPAGE
from ekg.graph.session import Database, open_database, translated
from ekg.graph.write_back import model_to_repair, repair_log
from ekg.graph.writer import Writer, being_written, wait_for_writer
from ekg.layout import Layout
from ekg.loaders import as_event_table, read_log, read_model
from ekg.model import Model
from ekg.solver.result import CAUSE_COLUMNS, CONFLICT_COLUMNS, Repair
from ekg.table import observed_part

Result = TypeVar("Result")
ModelOrPath = Model | str | os.PathLike[str]

_STOPPAGE_COLUMNS = ("stoppage", "stretch", "queues", "start", "end", "cases")
_HOLD_COLUMNS = ("hold", "rid", "qid", "pid", "start", "end", "excess", "cases", "delay")
_LISTED = ("log", "state", "events", "inferred", "entity_types", "model", "source")
_READS = 5

logger = logging.getLogger(__name__)


def connect(
    uri: str | None = None,
    username: str | None = None,
    password: str | None = None,
    database: str | None = None,
) -> "Graph":
    """Connect to Neo4j 5.26 or later.

    What is not given comes from NEO4J_URI, NEO4J_USERNAME, NEO4J_PASSWORD and NEO4J_DATABASE.
    With no URI at all, this is the local server, which is fetched and started if need be.
    """
    return Graph(open_database(uri, username, password, database))


class Graph:
    """The logs in one Neo4j database. Get one from `connect`, and close it or use `with`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    @property
    def driver(self) -> neo4j.Driver:
        """The Neo4j driver, for your own sessions."""
        return self._database.driver

    @property
    def database(self) -> str:
        """The name of the database."""
        return self._database.name

    def close(self) -> None:
        """Close the connection. A local server keeps running."""
        self.driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @translated()
    def load(
        self,
        events: pd.DataFrame,
        log: str,
        model: ModelOrPath | None = None,
        entities: Sequence[str] = (),
        replace: bool = False,
    ) -> bool:
        """Store a log under a name. `entities` are columns to use besides pid, rid and qid.

        Returns False if this very data is there already. Other data under the name is refused
        unless `replace` is set; the old log then stays until the new one is whole.
        """
        table, named = _with_entities(events, entities)
        with self._writing(log) as writer:
            return loading.load(writer, [table], _as_model(model), named, replace)

    @translated()
    def load_parts(
        self,
        parts: Iterable[pd.DataFrame],
        log: str,
        model: ModelOrPath | None = None,
        replace: bool = False,
    ) -> bool:
        """`load`, for a log that is too large for memory. One part is held at a time.

        The parts have the same columns, and no event id is in two of them. Those of a repaired log
        hold whole cases. They may overlap in time, and are quickest in its order.
        """
        with self._writing(log) as writer:
            return loading.load(writer, map(as_event_table, parts), _as_model(model), (), replace)

    @translated()
    def append(
        self,
        events: pd.DataFrame,
        log: str,
        model: ModelOrPath | None = None,
        entities: Sequence[str] = (),
        *,
        repair: bool = False,
        **options: Any,
    ) -> Appended:
        """Add to a log the events that it does not have yet. A log that is not there is begun.

        A repaired log stays so: the span that the new events affect is repaired again, with the
        log's own model and options. With `repair`, a log that was only loaded is repaired too.
        The options are those of `ekg.repair`. Another model, or options that change the windows,
        make it repair the whole log.
        """
        table, named = _with_entities(events, entities)
        table, model = observed_part(table), _as_model(model)
        with self._writing(log) as writer:
            if (old := loading.find_kept(writer)) is not None:
                # Such a column may hold lists of ids, which the reader splits only if it knows.
                unsplit = set(old.named_types or ()) - set(table.attrs.get("entities", ()))
                if unsplit := unsplit & set(table.columns):
                    table = read_log(table, entities=sorted(unsplit))
                return append(writer, old, table, model, named, repair, options)
            model = model_to_repair(log, model, options) if repair else model
            logger.info("The database has no log %r yet, so this begins it", log)
            loading.load(writer, [table], model, named, False)
            if not repair or model is None:
                return Appended(len(table), 0)
            result = repair_log(writer, catalog.require(self._database, log), model, options)
            return Appended(
                len(table), 0, result.events, result.conflicts, result.learned, result.causes
            )

    @translated()
    def repair(self, log: str, model: ModelOrPath | None = None, **options: Any) -> Repair:
        """Repair a log as it was loaded, and write the result into the graph.

        The options are those of `ekg.repair`. The model is the log's own unless one is given.
        """
        model = _as_model(model)
        self._check_known(log)
        with self._writing(log) as writer:
            entry = catalog.require(self._database, log, (*WHOLE, "repairing"))
            model = model_to_repair(log, model or entry.model, options)
            return repair_log(writer, entry, model, options)

    def export(self, log: str, *, original: bool = False) -> pd.DataFrame:
        """A log's table: the repaired one if it has one, unless `original` is set."""

        def table(entry: Entry) -> pd.DataFrame:
            tables = entry.tables
            if entry.state == "repaired" and not original:
                stored = events.read(self._database, entry, tables.repaired_kinds())
                return with_attrs(self._database, entry, tables.repaired_table(stored))
            observed = tables.as_loaded(events.read(self._database, entry, tables.loaded_kinds()))
            return with_attrs(self._database, entry, tables.loaded_table(observed))

        return self._read(log, table, (*WHOLE, "repairing") if original else WHOLE)

    def model(self, log: str) -> Model | None:
        """The model of a log's last repair, or else the one that it was loaded with."""
        return self._read(log, lambda entry: entry.model)

    def conflicts(self, log: str) -> pd.DataFrame:
        """The conflicts that the last repair found, as in `Repair.conflicts`."""
        return self._read(log, lambda entry: self._records(entry, CONFLICT, CONFLICT_COLUMNS))

    def causes(self, log: str) -> pd.DataFrame:
        """The mistakes in model or clocks that the repair allows for, as in `Repair.causes`."""
        from ekg.graph.verdicts import restored

        entry = self._read(log, lambda entry: entry)
        if entry.verdict is None or entry.model is None:
            return pd.DataFrame(columns=list(CAUSE_COLUMNS), dtype="str")
        return restored(entry.verdict).table(Layout.of(entry.model))

    def stoppages(self, log: str) -> pd.DataFrame:
        """The stoppages that the last repair found, as in `Repair.stoppages`."""
        return self._read(log, lambda entry: self._records(entry, STOPPAGE, _STOPPAGE_COLUMNS))

    def holds(self, log: str) -> pd.DataFrame:
        """The root causes of delay in a repaired log, as `ekg.analysis.find_holds` lists them."""
        found = self._read(log, lambda entry: self._records(entry, HOLD, _HOLD_COLUMNS))
        return found.sort_values("delay", ascending=False, kind="stable", ignore_index=True)

    @translated()
    def logs(self) -> pd.DataFrame:
        """One row for each log. Its state is `loaded` or `repaired` if it is whole."""
        recover_all(self._database)
        nodes = catalog.log_nodes(self._database)
        unfinished = any(node.get("state") not in WHOLE for node in nodes)
        busy = being_written(self._database) if unfinished else set()
        rows = [
            catalog.listed(node, node["ID"] in busy) for node in nodes if catalog.is_users(node)
        ]
        table = pd.DataFrame(rows, columns=list(_LISTED))
        return table.astype({"events": "Int64", "inferred": "Int64", "model": "boolean"})

    @translated()
    def drop(self, log: str) -> None:
        """Delete a log, whole or not, and nothing else."""
        self._check_known(log)
        with recovered(self._database, log, dropping=True) as writer:
            removal.drop(writer, catalog.require(self._database, log))

    def query(
        self,
        query: str,
        log: str | None = None,
        params: Mapping[str, Any] | None = None,
        write: bool = False,
    ) -> pd.DataFrame:
        """Run a query of the library by name, or any Cypher; read-only unless `write` is set."""
        from ekg.graph.queries import run_query

        with translated():
            recover_all(self._database)
            return run_query(self, query, log, params, write)

    @translated()
    def require(self, log: str | None = None) -> str:
        """The name of a whole log: this one, or with None the only one. Else it is an error."""
        if log is None:
            names = catalog.log_names(self._database)
            if not names:
                raise LogError("the database has no log yet; add one with `ekg load FILE`")
            if len(names) > 1:
                raise UsageError(f"say with --log which log you mean: {', '.join(names)}")
            [log] = names
        return self._entry(log, WHOLE).name

    def _writing(self, log: str) -> AbstractContextManager[Writer]:
        catalog.check_name(log)
        return recovered(self._database, log)

    def _check_known(self, log: str) -> None:
        catalog.check_name(log)
        catalog.require(self._database, log)

    def _entry(self, log: str, states: tuple[catalog.State, ...]) -> Entry:
        catalog.check_name(log)
        recover_all(self._database)
        if (entry := catalog.require(self._database, log)).state in states:
            return entry
        wait_for_writer(self._database, log)
        recover_all(self._database)
        return catalog.require(self._database, log, states)

    @translated()
    def _read(
        self, log: str, read: Callable[[Entry], Result], states: tuple[catalog.State, ...] = WHOLE
    ) -> Result:
        """Read without a lock, and again if a writer came by in the meantime."""
        for _ in range(_READS):
            entry = self._entry(log, states)
            try:
                result = read(entry)
            except (neo4j.exceptions.Neo4jError, TypeError, ValueError, AttributeError):
                if catalog.find(self._database, log) == entry:
                    raise
            else:
                if catalog.find(self._database, log) == entry:
                    return result
        raise DatabaseError(f"other commands keep changing the log {log!r}; try again after them")

    def _records(self, entry: Entry, label: str, names: Sequence[str]) -> pd.DataFrame:
        if (columns := entry.records.get(label)) is None:
            return pd.DataFrame(columns=list(names))
        return restore(records.read(self._database, entry.name, label, columns), columns)


def _with_entities(
    events: pd.DataFrame, entities: Sequence[str]
) -> tuple[pd.DataFrame, Sequence[str]]:
    """The event table, and those further entity types that its `attrs` do not name."""
    named = [entities] if isinstance(entities, str) else entities
    if (table := as_event_table(events)) is not events and named:
        return read_log(events, entities=named), ()
    return table, named


def _as_model(model: ModelOrPath | None) -> Model | None:
    return model if model is None or isinstance(model, Model) else read_model(model)
