"""Loading an event table into the graph."""

from collections.abc import Iterable, Sequence

import pandas as pd

from ekg.errors import LogError
from ekg.graph import catalog, events, records, removal, sizes, traces
from ekg.graph.catalog import Entry
from ekg.graph.columns import store
from ekg.graph.events import Changes, no_nodes
from ekg.graph.excerpts import Excerpts, spans_of
from ekg.graph.objects import ATTRIBUTE, with_objects, write_objects
from ekg.graph.properties import Tables, fingerprint, skew_of
from ekg.graph.session import Transaction
from ekg.graph.splicing import Splice
from ekg.graph.stations import write_stations
from ekg.graph.traces import Traces
from ekg.graph.writer import Writer
from ekg.loaders.objects import Objects
from ekg.model import Model, near_miss
from ekg.table import ENTITY_COLUMNS, is_repaired, observed_part, source_of, to_microseconds

# Neo4j cannot index a key of more than about 8,000 bytes, and a character takes up to four.
_LONGEST_ID = 1_500


def load(
    writer: Writer,
    parts: Iterable[pd.DataFrame],
    model: Model | None,
    entities: Sequence[str],
    replace: bool,
) -> bool:
    """Store a log that comes in one or more event tables. False if it was there already."""
    old = find_kept(writer)
    name = writer.log if old is None else catalog.incoming(writer.log)
    entry = None
    for table in parts:
        before, (entry, properties) = entry, _describe(table, name, model, entities)
        if before is not None:
            entry, properties = _following(before, entry, properties)
        if old is not None and not replace:
            continue
        check_ids(table, entry.entity_types)
        if before is None:
            _write(writer, entry, table, properties)
        else:
            _write_more(writer, entry, properties)
    if entry is None:
        raise LogError(f"there is nothing to load as {writer.log!r}")
    if old is not None and not replace:
        _keep(writer, old, entry)
        return False
    writer.commit(entry.save)
    if old is not None:
        removal.swap(writer, old, entry)
    return True


def find_kept(writer: Writer) -> Entry | None:
    """The writer's log, if it is there. One whose load or drop was cut short is dropped first."""
    old = catalog.find(writer.database, writer.log)
    if old is None or old.state not in ("loading", "dropping"):
        return old
    removal.drop(writer, old)
    return None


def check_ids(table: pd.DataFrame, entity_types: Sequence[str]) -> None:
    """Raise `LogError` if Neo4j could not index the id of one of these events or entities."""
    named = [table[name] for name in entity_types if name in table]
    if objects := table.attrs.get("objects"):
        named.append(objects.objects["id"])
    for ids in (table["event_id"], *named):
        ids = ids if ids.dtype == "str" else ids.explode().astype("str")
        if len(long := ids[ids.str.len() > _LONGEST_ID]):
            raise LogError(
                f"{source_of(table)}: the id that starts with {long.iloc[0][:30]!r} is longer "
                f"than {_LONGEST_ID:,} characters, which is more than Neo4j can index"
            )


def _describe(
    table: pd.DataFrame, log: str, model: Model | None, entities: Sequence[str]
) -> tuple[Entry, pd.DataFrame]:
    """The log's entry as it will be once it is whole, and the properties of its events."""
    observed, repaired = observed_part(table), is_repaired(table)
    tables = Tables.of(observed)
    properties = tables.loaded_properties(observed)
    if repaired:
        tables = tables.with_repair(observed, table)
        properties = tables.repaired_properties(properties, table)
    objects: Objects | None = table.attrs.get("objects")
    extras = list(vars(objects).values()) if objects else []
    entity_types = entity_types_of(table, entities)
    entry = Entry(
        name=log,
        state="repaired" if repaired else "loaded",
        source=_printable(table.attrs["source"]) if "source" in table.attrs else None,
        fingerprint=fingerprint(
            # These follow from the rest, and format 1 had its digests without them.
            properties.drop(
                columns=["row", "position", "loaded_pid", "filled_pid"], errors="ignore"
            ),
            *(store(each, records.columns_of(each)) for each in extras),
        ),
        events=len(table),
        inferred=len(table) - len(observed),
        entity_types=entity_types,
        df_types=traces.df_names(entity_types),
        named_types=named_types_of(table, entities),
        tables=tables,
        records={ATTRIBUTE: records.columns_of(objects.attributes)} if objects else {},
        model=model,
        skew=skew_of(properties) if repaired else 0,
    )
    return entry, properties


def named_types_of(table: pd.DataFrame, entities: Sequence[str]) -> list[str] | None:
    """The entity columns that the table or the user names, or None if neither does."""
    if "entities" not in table.attrs and not entities:
        return None
    # A frame keeps its attrs when a column is dropped.
    kept = [name for name in table.attrs.get("entities", ()) if name in table]
    return list(dict.fromkeys([*kept, *entities]))


def entity_types_of(table: pd.DataFrame, entities: Sequence[str]) -> list[str]:
    """All entity types of a table. Raises `LogError` if one of `entities` is no column."""
    for name in entities:
        if name not in table:
            hint = near_miss(name, map(str, table.columns))
            raise LogError(f"{source_of(table)} has no column {name!r} for --entity{hint}")
    usual = [name for name in ENTITY_COLUMNS if name in table]
    unused = table.attrs["objects"].objects["type"].unique() if "objects" in table.attrs else ()
    return list(dict.fromkeys([*usual, *(named_types_of(table, entities) or ()), *unused]))


def _printable(source: object) -> str:
    return str(source).encode(errors="backslashreplace").decode()


def _keep(writer: Writer, old: Entry, new: Entry) -> None:
    """Accept a second load of the same data. The model of a repair changes only by a repair."""
    advice = "pass --replace to load this one in its place, or give it another name with --log"
    if old.fingerprint != new.fingerprint:
        raise LogError(f"the database has a log {old.name!r} with other data; {advice}")
    if lacking := [name for name in new.entity_types if name not in old.entity_types]:
        raise LogError(f"the log {old.name!r} was loaded without --entity {lacking[0]}; {advice}")
    if new.model not in (None, old.model) and (old.state == "loaded" or old.model is None):
        writer.commit(lambda transaction: save_with_model(transaction, old.but(model=new.model)))


def save_with_model(transaction: Transaction, entry: Entry) -> None:
    """Write a Log node, and the stations of its model."""
    entry.save(transaction)
    if entry.model is not None:
        write_stations(transaction, entry.name, entry.model)


def _write(writer: Writer, entry: Entry, table: pd.DataFrame, properties: pd.DataFrame) -> None:
    objects: Objects | None = table.attrs.get("objects")
    found = _traces(table, entry.entity_types)
    if objects:
        found = with_objects(found, table, objects)
    changes = Changes(properties, found, no_nodes(len(table)), no_nodes(len(found.entities)))
    writer.commit(lambda transaction: save_with_model(transaction, entry.but(state="loading")))
    events.write(writer, entry, changes)
    if objects:
        write_objects(writer, entry.name, changes, objects)


def _following(before: Entry, part: Entry, properties: pd.DataFrame) -> tuple[Entry, pd.DataFrame]:
    """The entry of a log that has got a further part, and that part's properties in it."""
    columns = [
        [each.name for each in one.tables.repaired or one.tables.loaded] for one in (before, part)
    ]
    if set(columns[0]) != set(columns[1]) or before.records or part.records:
        raise LogError("the parts of a log must be plain tables with the same columns")
    properties["position"] += before.events - before.inferred
    if "run" in properties:
        properties["run"] += before.events
    entry = before.but(
        fingerprint=fingerprint(pd.DataFrame([part.fingerprint]), after=before.fingerprint),
        events=before.events + part.events,
        inferred=before.inferred + part.inferred,
        tables=before.tables.joined(part.tables),
        skew=max(before.skew, part.skew),
    )
    return entry, properties


def _write_more(writer: Writer, entry: Entry, properties: pd.DataFrame) -> None:
    excerpts, repaired = Excerpts(writer.database, entry), entry.state == "repaired"
    logged = entry.tables.as_loaded(properties)["timestamp"]
    spans = spans_of(to_microseconds(pd.concat([properties["timestamp"], logged])))
    around = excerpts.reach(spans, sizes.MARGIN)
    near = excerpts.whole_cases(around) if repaired else excerpts.during(around)
    trace = traces.by_windows if repaired else None
    splice = Splice(excerpts, spans, around, near, near[:0], properties, trace)
    events.write(writer, entry, splice.differences(entry.entity_types).changes)


def _traces(table: pd.DataFrame, entity_types: Sequence[str]) -> Traces:
    present = [name for name in entity_types if name in table]
    if not is_repaired(table):
        return Traces.joined(traces.by_time(table, name) for name in present)
    # A repair orders cases, stations and queues. Other entities keep the order that was observed.
    observed, rows = observed_part(table), table["observed"].to_numpy(bool).nonzero()[0]
    return Traces.joined(
        traces.by_windows(table, name)
        if name in ENTITY_COLUMNS
        else traces.by_time(observed, name).renumbered(rows)
        for name in present
    )
