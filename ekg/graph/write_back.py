"""Writing a repair into the graph, touching only what it changes."""

import pandas as pd

from ekg.graph import events, records, traces
from ekg.graph.catalog import GRAPH_FORMAT, Entry
from ekg.graph.columns import store
from ekg.graph.differences import compare
from ekg.graph.events import Changes, Nodes
from ekg.graph.loading import save_with_model
from ekg.graph.properties import fingerprint
from ekg.graph.removal import delete_nodes
from ekg.graph.traces import Traces
from ekg.graph.writer import Writer
from ekg.model import Model
from ekg.solver.result import Repair
from ekg.table import ENTITY_COLUMNS

CONFLICT, STOPPAGE = "Conflict", "Stoppage"
_DELAYED_BY_A_STOPPAGE = 100


def write_back(
    writer: Writer,
    old: Entry,
    stored: pd.DataFrame,
    log: pd.DataFrame,
    model: Model,
    repair: Repair,
) -> None:
    """`stored` has the properties of the events now, and `log` is the table that was repaired."""
    new = _entry_after(old, log, model, repair)
    wanted = new.tables.repaired_properties(old.tables.as_loaded(stored), repair.events)
    follows = repair.follows()
    run = Traces.joined(traces.of_run(repair.events, name, follows) for name in ENTITY_COLUMNS)
    differences = compare(writer.database, old.name, stored, wanted, run)
    if new == old and not differences:
        return
    unfinished = new.but(state="repairing", tables=new.tables.replacing(old.tables))
    if model == old.model:
        writer.commit(unfinished.save)
    else:
        writer.commit(lambda transaction: save_with_model(transaction, unfinished))
    delete_nodes(writer, differences.stale_events)
    events.write(writer, new, differences.changes)
    delete_nodes(writer, differences.stale_entities)
    if old.state != "repaired" or old.remarks != new.remarks:
        _write_remarks(writer, repair, differences.changes)
    writer.commit(new.save)


def _entry_after(old: Entry, log: pd.DataFrame, model: Model, repair: Repair) -> Entry:
    remarks = (repair.conflicts, repair.stoppages, repair.delays)
    entity_types = list(dict.fromkeys([*ENTITY_COLUMNS, *old.entity_types]))
    columns = {
        CONFLICT: records.columns_of(repair.conflicts),
        STOPPAGE: records.columns_of(repair.stoppages),
    }
    return old.but(
        format=GRAPH_FORMAT,
        state="repaired",
        revision=fingerprint(repair.events[["tmin", "tmax", "timestamp"]]),
        remarks=fingerprint(*(store(each, records.columns_of(each)) for each in remarks)),
        events=len(repair.events),
        inferred=int((~repair.events["observed"]).sum()),
        entity_types=entity_types,
        df_types=traces.df_names(entity_types),
        tables=old.tables.with_repair(log, repair.events),
        records=old.records | columns,
        model=model,
    )


def _write_remarks(writer: Writer, repair: Repair, changes: Changes) -> None:
    """Replace the conflicts and the stoppages."""
    for label, links in [(CONFLICT, 1), (STOPPAGE, _DELAYED_BY_A_STOPPAGE)]:
        # From the last to the first, so that those which a kill leaves are still found by number.
        nodes = records.read(writer.database, writer.log, label).index[::-1]
        delete_nodes(writer, nodes.tolist(), links)
    event_ids = pd.Index(repair.events["event_id"])

    def link(sources: Nodes, name: str, table: pd.DataFrame) -> None:
        event = event_ids.get_indexer(pd.Index(table["event_id"]))
        records.link(writer, sources[event >= 0], name, changes.event_nodes[event[event >= 0]])

    link(
        records.write(writer, writer.log, CONFLICT, repair.conflicts), "CONCERNS", repair.conflicts
    )
    stoppages = records.write(writer, writer.log, STOPPAGE, repair.stoppages)
    stoppage = pd.Index(repair.stoppages["stoppage"]).get_indexer(
        pd.Index(repair.delays["stoppage"])
    )
    link(stoppages[stoppage], "DELAYED", repair.delays)
