"""What a repair says about its events: conflicts, stoppages and holds, as nodes with edges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ekg.graph import records
from ekg.graph.columns import Column, store
from ekg.graph.properties import fingerprint
from ekg.graph.removal import delete_nodes
from ekg.graph.writer import Writer
from ekg.model import Model
from ekg.solver.result import Repair
from ekg.table import Flags

CONFLICT, STOPPAGE, HOLD = LABELS = "Conflict", "Stoppage", "Hold"
_USUAL_EDGES = {CONFLICT: 1, STOPPAGE: 100, HOLD: 100}


@dataclass(frozen=True)
class Remarks:
    """A table that becomes one node for each row, with an edge to each event that it is about."""

    label: str
    table: pd.DataFrame
    edge: str
    links: pd.DataFrame
    """Its index is the row of `table`. Columns: `event_id`, and the properties of the edge."""

    def only(self, rows: Flags) -> Self:
        """These rows of the table, with their links."""
        links = self.links[rows[self.links.index]]
        renumbered = links.set_axis((np.cumsum(rows) - 1)[links.index])
        return replace(self, table=self.table[rows], links=renumbered)

    def write(self, writer: Writer, nodes: "pd.Series[str]", first: int = 1) -> None:
        """Create the nodes, numbered from `first`. `nodes` has the element id of each event id."""
        table = self.table
        if (own_number := self.label.lower()) in table:
            table = table.assign(**{own_number: np.arange(len(table)) + first})
        created = records.write(writer, writer.log, self.label, table, first)
        event = nodes.index.get_indexer(pd.Index(self.links["event_id"]))
        links, targets = self.links[event >= 0], nodes.to_numpy(object)[event[event >= 0]]
        others = links.drop(columns="event_id")
        records.link(writer, created[links.index], self.edge, targets, others)


def of_repair(repair: Repair, model: Model) -> list[Remarks]:
    """The conflicts and stoppages of a repair, and the holds in its run."""
    from ekg.analysis.holds import find_holds

    def delayed(label: str, table: pd.DataFrame, delays: pd.DataFrame) -> Remarks:
        number = label.lower()
        rows = pd.Index(table[number]).get_indexer(pd.Index(delays[number]))
        links = delays.filter(["event_id", "delay"]).set_axis(rows)
        return Remarks(label, table, "DELAYED", links)

    found = find_holds(repair.events, model)
    concerns = repair.conflicts[["event_id"]].reset_index(drop=True)
    return [
        Remarks(CONFLICT, repair.conflicts, "CONCERNS", concerns),
        delayed(STOPPAGE, repair.stoppages, repair.delays),
        delayed(HOLD, found.holds, found.delays),
    ]


def columns(remarks: Sequence[Remarks]) -> dict[str, list[Column]]:
    """How their tables are stored, by label."""
    return {each.label: records.columns_of(each.table) for each in remarks}


def digest(remarks: Sequence[Remarks]) -> str:
    """A fingerprint of their nodes and edges."""
    tables = [table for each in remarks for table in (each.table, each.links.reset_index())]
    return fingerprint(*(store(table, records.columns_of(table)) for table in tables))


def delete(writer: Writer, label: str, nodes: list[str] | None = None) -> None:
    """Delete these nodes of a label, or all that the log has."""
    if nodes is None:
        nodes = records.read(writer.database, writer.log, label).index.tolist()
    delete_nodes(writer, nodes, _USUAL_EDGES[label])
