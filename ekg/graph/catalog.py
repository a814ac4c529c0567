"""The Log nodes: which logs a database has, and how far each has come."""

import json
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from ekg.errors import DatabaseError, LogError, UsageError
from ekg.graph.columns import Column
from ekg.graph.properties import Tables
from ekg.graph.session import Database, Transaction
from ekg.model import Model, near_miss

# Format 2 added guessed cases (`filled_pid`), holds and appends. A log of format 1 is read as it
# is, and becomes format 2 when it is repaired or appended to.
GRAPH_FORMAT = 2
OURS = "ekg:"
"""No user's log has a name that starts like this."""

# A log is "clearing" while it is deleted in favour of its replacement, and "renaming" while the
# nodes of its replacement, or appended ones, take its name.
State = Literal[
    "loading", "loaded", "repairing", "repaired", "appending", "dropping", "clearing", "renaming"
]
WHOLE: tuple[State, ...] = ("loaded", "repaired")
SWAPPING: tuple[State, ...] = ("clearing", "renaming")

_LONGEST_NAME = 250
_AS_JSON = ("tables", "records", "model", "options", "verdict", "affected")


class Entry(BaseModel):
    """What a Log node says."""

    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)

    name: str = Field(alias="ID")
    format: int = GRAPH_FORMAT
    state: State
    source: str | None = None
    fingerprint: str
    """A digest of the data that was loaded."""
    revision: str | None = None
    """A digest of the times of the last repair, by which a reader can tell that it has changed."""
    remarks: str | None = None
    """A digest of its conflicts, stoppages and holds."""
    events: int
    inferred: int = 0
    entity_types: list[str] = Field(alias="entityTypes")
    df_types: list[str] = Field(alias="dfTypes")
    named_types: list[str] | None = Field(None, alias="namedTypes")
    """The table's own `attrs["entities"]`."""
    tables: Tables
    records: dict[str, list[Column]] = {}
    """The columns of the Conflict, Stoppage, Hold and Attribute nodes, by label."""
    model: Model | None = None
    options: dict[str, Any] | None = None
    """What `settings.lasting` kept of the options of the last repair, if they are known."""
    verdict: list[list[dict[str, Any]]] | None = None
    """The causes that the repair allows for, from `verdicts.stored`."""
    skew: int = 0
    """By how many µs at most the repair has moved a logged time, to correct a clock."""
    runs: int | None = None
    """After an append: the `run` of the next new case. Before, `events` will do."""
    affected: list[tuple[int, int]] | None = None
    """During an append: the spans of time that it changes, in µs."""

    @classmethod
    def of(cls, node: dict[str, Any]) -> Self:
        """The entry in the properties of a Log node. A newer format is refused."""
        if node["format"] > GRAPH_FORMAT:
            raise DatabaseError(
                f"the log {node['ID']!r} has graph format {node['format']}, and this ekg knows "
                f"formats up to {GRAPH_FORMAT}; upgrade ekg"
            )
        return cls(**node | {key: json.loads(node[key]) for key in _AS_JSON if key in node})

    def but(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return self.model_copy(update=changes)

    def save(self, transaction: Transaction) -> None:
        """Write the Log node."""
        node = self.model_dump(mode="json")
        nested = {key: json.dumps(node[key]) for key in _AS_JSON if node[key] is not None}
        transaction.run("catalog/save", entry=node | nested)


def incoming(log: str) -> str:
    """The name under which a log's replacement, or what is appended to it, is loaded."""
    return f"{OURS}incoming:{log}"


def check_name(log: str) -> None:
    """Raise `UsageError` unless a user may call a log this."""
    if not isinstance(log, str) or not log.strip() or len(log) > _LONGEST_NAME:
        raise UsageError(f"a log's name is text of 1 to {_LONGEST_NAME} characters; set --log")
    if not log.isprintable() and any("\ud800" <= each <= "\udfff" for each in log):
        raise UsageError(f"the log's name {log!a} is not valid Unicode; set --log")
    if log.startswith(OURS):
        raise UsageError(f"names that start with {OURS!r} are reserved; choose another with --log")


def find(database: Database, log: str) -> Entry | None:
    """A log's entry, or None if the database has no such log."""
    found = database.read("catalog/find", log=log)
    return Entry.of(found[0]["entry"]) if found else None


def log_nodes(database: Database) -> list[dict[str, Any]]:
    """The properties of every Log node, whatever its format."""
    return [row["entry"] for row in database.read("catalog/list")]


def log_names(database: Database) -> list[str]:
    """The names of the users' logs, in order."""
    return [node["ID"] for node in log_nodes(database) if is_users(node)]


def is_users(node: dict[str, Any]) -> bool:
    """Whether this Log node is a user's log, and not one that ekg keeps for a while."""
    return not node["ID"].startswith(OURS)


def listed(node: dict[str, Any], being_written: bool) -> dict[str, Any]:
    """A log's row in the list of logs."""
    if node["format"] > GRAPH_FORMAT:
        return {"log": node["ID"], "state": "needs a newer ekg"}
    entry = Entry.of(node)
    state: str = "replacing" if entry.state in SWAPPING else entry.state
    return {
        "log": entry.name,
        "state": state if state in WHOLE or being_written else f"unfinished ({state})",
        "events": entry.events,
        "inferred": entry.inferred,
        "entity_types": entry.entity_types,
        "model": entry.model is not None,
        "source": entry.source,
    }


def require(database: Database, log: str, states: tuple[State, ...] | None = None) -> Entry:
    """A log's entry. It must be there, and in one of `states` if they are given."""
    if (entry := find(database, log)) is None:
        hint = near_miss(log, log_names(database)) or "; `ekg logs` lists those that it has"
        raise LogError(f"the database has no log {log!r}{hint}")
    if states is None or entry.state in states:
        return entry
    advice = {
        "repairing": f"its repair was cut short; repair it again: ekg repair --log {log!r}",
        "appending": "an append was cut short; any command of a user who may write finishes it",
        "dropping": "it is partly dropped; drop it again, or load it anew",
    }
    raise LogError(
        f"the log {log!r} is unfinished: "
        + advice.get(entry.state, "its load was cut short; load it again")
    )
