"""Writing a repair into the graph, touching only what it changes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ekg.graph import entities, events, remarks, settings, traces
from ekg.graph.catalog import GRAPH_FORMAT, Entry
from ekg.graph.differences import compare
from ekg.graph.loading import save_with_model
from ekg.graph.properties import BOUNDED_BY, Tables, fingerprint
from ekg.graph.removal import delete_nodes
from ekg.graph.traces import Traces
from ekg.graph.writer import Writer
from ekg.model import Model
from ekg.solver.result import Repair
from ekg.table import ENTITY_COLUMNS


def write_back(
    writer: Writer,
    old: Entry,
    stored: pd.DataFrame,
    log: pd.DataFrame,
    model: Model,
    options: Mapping[str, Any],
    repair: Repair,
) -> None:
    """Make the graph hold a repair of a whole log.

    `stored` has the properties of the events now, and `log` is the table that was repaired.
    """
    said = remarks.of_repair(repair, model)
    new = as_repaired(old, old.tables.with_repair(log, repair.events), model, options).but(
        revision=fingerprint(repair.events[["tmin", "tmax", "timestamp"]]),
        remarks=remarks.digest(said),
        records=old.records | remarks.columns(said),
        events=len(repair.events),
        inferred=int((~repair.events["observed"]).sum()),
    )
    wanted = properties_of(repair, new.tables, old.tables.as_loaded(stored))
    follows = repair.follows()
    run = Traces.joined(traces.of_run(repair.events, name, follows) for name in ENTITY_COLUMNS)
    staying = stored.index[stored["EventID"].isin(wanted["EventID"])]
    edges = events.read_edges(writer.database, new, staying, ENTITY_COLUMNS)
    known = entities.read(writer.database, old.name, ENTITY_COLUMNS)
    differences = compare(stored, known, edges, wanted, run)
    if new == old and not differences:
        return
    unfinished = new.but(state="repairing", tables=new.tables.replacing(old.tables))
    if model == old.model and old.format == GRAPH_FORMAT:
        writer.commit(unfinished.save)
    else:
        writer.commit(lambda transaction: save_with_model(transaction, unfinished))
    delete_nodes(writer, differences.stale_events)
    events.write(writer, new, differences.changes)
    entities.delete_unused(writer, differences.stale_entities)
    if old.state != "repaired" or old.remarks != new.remarks:
        nodes = pd.Series(differences.changes.event_nodes, wanted["EventID"], object)
        for each in said:
            remarks.delete(writer, each.label)
            each.write(writer, nodes)
    writer.commit(new.save)


def as_repaired(old: Entry, tables: Tables, model: Model, options: Mapping[str, Any]) -> Entry:
    """A log's entry after a repair, but for its counts and remarks."""
    entity_types = list(dict.fromkeys([*ENTITY_COLUMNS, *old.entity_types]))
    return old.but(
        format=GRAPH_FORMAT,
        state="repaired",
        entity_types=entity_types,
        df_types=traces.df_names(entity_types),
        tables=tables,
        model=model,
        options=settings.lasting(options),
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
