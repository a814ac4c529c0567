"""Repairing a stored log and writing the result, touching only what it changes."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from ekg.errors import UsageError
from ekg.graph import entities, events, remarks, settings, traces
from ekg.graph.catalog import GRAPH_FORMAT, Entry
from ekg.graph.differences import Differences, compare
from ekg.graph.findings import find_in_graph
from ekg.graph.loading import save_with_model
from ekg.graph.objects import with_attrs
from ekg.graph.properties import BOUNDED_BY, Tables, fingerprint, skew_of
from ekg.graph.remarks import Remarks
from ekg.graph.removal import delete_nodes
from ekg.graph.session import Database
from ekg.graph.traces import Traces
from ekg.graph.writer import Writer
from ekg.loaders import as_event_table
from ekg.model import Model
from ekg.solver.result import Repair
from ekg.table import ENTITY_COLUMNS, observed_part


@dataclass(frozen=True)
class Rewrite:
    """A change to a log's nodes and edges, worked out but not yet written."""

    entry: Entry
    """The log as it will be."""
    differences: Differences
    remarks: Sequence[Remarks] = ()
    stale_remarks: Mapping[str, tuple[list[str], int]] = field(default_factory=dict)
    """By label: the nodes that `remarks` replace, and the next number. By default all go."""

    def write(self, writer: Writer) -> None:
        """Write all but the Log node."""
        changes = self.differences.changes
        delete_nodes(writer, self.differences.stale_events)
        events.write(writer, self.entry, changes)
        entities.delete_unused(writer, self.differences.stale_entities)
        nodes = pd.Series(changes.event_nodes, changes.properties["EventID"], object)
        for each in self.remarks:
            stale, first = self.stale_remarks.get(each.label, (None, 1))
            remarks.delete(writer, each.label, stale)
            each.write(writer, nodes, first)


def model_to_repair(log: str, model: Model | None, options: Mapping[str, Any]) -> Model:
    """This model, or else the one that goes with the option `learn_from`."""
    if model is not None:
        return model
    from ekg.estimate import Learned
    from ekg.repairing import model_for

    if (source := options.get("learn_from")) is None:
        raise UsageError(f"the log {log!r} has no model; give --model")
    source = source if isinstance(source, Learned) else observed_part(as_event_table(source))
    return model_for(None, source, options.get("clock"), options.get("reused_ids", False))


def repair_log(writer: Writer, old: Entry, model: Model, options: Mapping[str, Any]) -> Repair:
    """Repair a whole log as it was loaded, and make the graph hold the result."""
    stored = events.read(writer.database, old, old.tables.kinds())
    result, rewrite = repair_whole(writer.database, old, stored, model, options)
    new = rewrite.entry
    if new == old and not rewrite.differences:
        return result
    unfinished = new.but(
        state="repairing", tables=new.tables.replacing(old.tables), skew=max(old.skew, new.skew)
    )
    if model == old.model and old.format == GRAPH_FORMAT:
        writer.commit(unfinished.save)
    else:
        writer.commit(lambda transaction: save_with_model(transaction, unfinished))
    if old.state == "repaired" and old.remarks == new.remarks:
        rewrite = Rewrite(new, rewrite.differences)
    rewrite.write(writer)
    writer.commit(new.save)
    return result


def repair_whole(
    database: Database, old: Entry, stored: pd.DataFrame, model: Model, options: Mapping[str, Any]
) -> tuple[Repair, Rewrite]:
    """The repair of a log whose events have the properties `stored`, and how to write it."""
    from ekg.repairing import repair

    observed = old.tables.as_loaded(stored)
    log = with_attrs(database, old, old.tables.loaded_table(observed))
    with ThreadPoolExecutor(1) as meanwhile:  # Neo4j would be idle while the solver works
        edges = meanwhile.submit(events.read_edges, database, old, stored.index, ENTITY_COLUMNS)
        known = meanwhile.submit(entities.read, database, old.name, ENTITY_COLUMNS)
        result = repair(log, model, findings=partial(find_in_graph, database, observed), **options)
    said = remarks.of_repair(result, model)
    tables = old.tables.with_repair(log, result.events)
    wanted = properties_of(result, tables, observed)
    new = as_repaired(old, tables, model, options, result).but(
        skew=skew_of(wanted),
        revision=fingerprint(result.events[["tmin", "tmax", "timestamp"]]),
        remarks=remarks.digest(said),
        records=old.records | remarks.columns(said),
        events=len(result.events),
        inferred=int((~result.events["observed"]).sum()),
        runs=None,
    )
    follows = result.follows()
    run = Traces.joined(traces.of_run(result.events, name, follows) for name in ENTITY_COLUMNS)
    return result, Rewrite(new, compare(stored, known.result(), edges.result(), wanted, run), said)


def as_repaired(
    old: Entry, tables: Tables, model: Model, options: Mapping[str, Any], result: Repair
) -> Entry:
    """A log's entry after a repair, but for its counts and remarks."""
    from ekg.graph import verdicts

    entity_types = list(dict.fromkeys([*ENTITY_COLUMNS, *old.entity_types]))
    df_types = dict(zip(old.entity_types, old.df_types, strict=True))
    return old.but(
        format=GRAPH_FORMAT,
        state="repaired",
        entity_types=entity_types,
        df_types=[df_types.get(name, f"DF_{name}") for name in entity_types],
        tables=tables,
        model=model,
        options=settings.lasting(options),
        verdict=verdicts.stored(result.verdict),
    )


def properties_of(repair: Repair, tables: Tables, observed: pd.DataFrame) -> pd.DataFrame:
    """The properties of a repair's events. `observed` has those with which they were loaded."""
    properties = tables.repaired_properties(observed, repair.events)
    ids, bounds = repair.events["event_id"].array, repair.bounded_by()
    for key in BOUNDED_BY:
        # Most logged events bound themselves, which need not be stored.
        by = bounds[key].where(bounds[key] != bounds.index, -1)
        properties[key] = ids.take(by.to_numpy(), allow_fill=True)
    return properties
