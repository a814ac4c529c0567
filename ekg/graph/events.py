"""Writing and reading events with their entities and edges, a span of time in each transaction."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ekg.graph import sizes
from ekg.graph.catalog import Entry
from ekg.graph.columns import Kind, as_parameters, asking_for, cells, from_page, in_one_piece, sent
from ekg.graph.session import Database, Transaction
from ekg.graph.traces import Traces
from ekg.graph.writer import Writer, lanes
from ekg.progress import task
from ekg.table import Flags, Ints, to_microseconds

Nodes = NDArray[np.object_]
"""Element ids, with None for a node that is not in the graph yet."""

# The properties that events/create.cypher names itself, which is quicker than passing a map.
_NAMED = (
    *("EventID", "Activity", "lifecycle", "pid", "rid", "qid", "observed", "route_certain"),
    *("position", "row", "step", "run", "timestamp", "tmin", "tmax", "tmin_by", "tmax_by"),
)
_EDGES_OF_AN_EVENT = 6


@dataclass(frozen=True)
class Changes:
    """What to write. Events are rows of `properties`."""

    properties: pd.DataFrame
    traces: Traces
    """Every entity, and the edges to create."""
    event_nodes: Nodes
    entity_nodes: Nodes
    outdated: Mapping[str, Flags] = field(default_factory=dict)
    """For some properties, the events in the graph that have another value."""
    stale_edges: "pd.Series[str]" = field(default_factory=lambda: pd.Series(dtype="str"))
    """The element ids of the edges to delete, with the event that each leaves as the index."""


@dataclass(frozen=True)
class _Span:
    """The work of one transaction, as rows of the tables in `Changes`."""

    events: Ints
    corr: Ints
    follows: Ints
    stale_edges: Ints


def no_nodes(count: int) -> Nodes:
    """Element ids for so many nodes that are not in the graph yet."""
    return np.full(count, None, object)


def write(writer: Writer, entry: Entry, changes: Changes) -> None:
    """Make the changes, and fill in their missing element ids."""
    changes = replace(
        changes,
        properties=in_one_piece(changes.properties),
        traces=replace(changes.traces, entities=in_one_piece(changes.traces.entities)),
        stale_edges=in_one_piece(changes.stale_edges.to_frame("edge"))["edge"],
    )
    _create_entities(writer, entry.name, changes)
    df_types = dict(zip(entry.entity_types, entry.df_types, strict=True))
    with task(f"Writing {writer.log}", len(changes.properties)) as advance:

        def write_span(lane: Writer, span: _Span) -> None:
            _write_span(lane, entry.name, changes, span, df_types)
            advance(len(span.events))

        spans, seams = _spans(changes)
        writer.share(spans, write_span)
        for seam in seams:
            write_span(writer, seam)


def read(database: Database, entry: Entry, kinds: Mapping[str, Kind]) -> pd.DataFrame:
    """Some properties of all events of a log, with their element ids as the index."""
    pages, limit = [], sizes.page_size(sizes.bulk(len(kinds)))
    with task(f"Reading {entry.name}", entry.events) as advance:
        for page in database.pages("events/read", limit, log=entry.name, **asking_for(kinds)):
            pages.append(from_page(page, kinds))
            advance(len(pages[-1]))
    return pd.concat(pages)


def read_edges(
    database: Database, entry: Entry, nodes: "pd.Index[str]", entity_types: Collection[str]
) -> pd.DataFrame:
    """The CORR edges that leave these events, and the DF edges of some entity types.

    Columns: the element ids `edge`, `source` and `target`; the entity's `type`, which is missing
    for CORR, and `id`; and `certain`.
    """
    named = zip(entry.df_types, entry.entity_types, strict=True)
    types = {"CORR": None} | {df: name for df, name in named if name in entity_types}
    columns: dict[str, list[Any]] = {key: [] for key in ("edge", "source", "target", "type", "id")}
    certain: list[bool] = []
    with task("Comparing with the graph", len(nodes)) as advance:
        for rows in sizes.pages(len(nodes)):
            page = nodes[rows].tolist()
            for found in database.read("events/read_edges", nodes=page, types=list(types)):
                columns["edge"] += found["edges"]
                columns["source"] += [page[source] for source in found["sources"]]
                columns["target"] += found["targets"]
                columns["type"] += [types[found["type"]]] * len(found["ids"])
                columns["id"] += found["ids"]
                certain += found["certain"]
            advance(len(page))
    return pd.DataFrame(columns, dtype="str").assign(certain=np.array(certain, bool))


def _create_entities(writer: Writer, log: str, changes: Changes) -> None:
    new = np.flatnonzero(pd.isna(changes.entity_nodes))

    def create(lane: Writer, batch: slice) -> None:
        entities = changes.traces.entities.iloc[new[batch]]
        [created] = lane.run(
            "entities/create",
            log=log,
            types=cells(entities["type"]),
            ids=cells(entities["id"]),
            others=cells(entities["others"]) if "others" in entities else None,
        )
        changes.entity_nodes[new[batch]] = created["nodes"]

    writer.share(sizes.batches(len(new)), create)


def _spans(changes: Changes) -> tuple[list[_Span], list[_Span]]:
    """Cut the work by time, so that most edges join two events of one transaction.

    An edge is made with the later of its ends. The few whose ends are in different lanes are the
    seams, which are made last.
    """
    corr, follows = changes.traces.corr, changes.traces.follows
    source, target = follows["source"].to_numpy(), follows["target"].to_numpy()
    stale = changes.stale_edges.index.to_numpy(np.int64)
    events = len(changes.properties)
    edges = np.bincount(np.concatenate([corr["event"], target, stale]), minlength=events)
    by_time = np.argsort(to_microseconds(changes.properties["timestamp"]), kind="stable")
    least = _EDGES_OF_AN_EVENT * sizes.bulk(len(changes.properties.columns))
    work = np.cumsum(np.maximum(edges[by_time], least))
    span = np.empty(events, np.int64)
    span[by_time] = pd.factorize((work - 1) // (sizes.BATCH * _EDGES_OF_AN_EVENT))[0]
    count = int(span.max(initial=-1)) + 1
    lane = np.array(lanes(count), np.int64)[span]
    crossing = lane[source] != lane[target]
    made_in = np.where(crossing, count, np.maximum(span[source], span[target]))
    parts = [_grouped(each, count) for each in (span, span[corr["event"]], made_in, span[stale])]
    none, seams = np.zeros(0, np.int64), np.flatnonzero(crossing)
    return (
        [_Span(*each) for each in zip(*parts, strict=True)],
        [_Span(none, none, seams[batch], none) for batch in sizes.batches(len(seams))],
    )


def _grouped(group: Ints, count: int) -> list[Ints]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(1, count + 1)))[:count]


def _write_span(
    writer: Writer, log: str, changes: Changes, span: _Span, df_types: Mapping[str, str]
) -> None:
    new = span.events[pd.isna(changes.event_nodes[span.events])]
    statements: list[tuple[str, dict[str, Any]]] = []
    if len(span.stale_edges):
        stale = changes.stale_edges.iloc[span.stale_edges]
        sources = changes.event_nodes[stale.index.to_numpy(np.int64)].tolist()
        statements.append(("events/delete_edges", {"edges": cells(stale), "sources": sources}))
    if updates := _updates(changes, span.events):
        statements.append(("events/update", updates))
    if len(new) or len(span.corr) or len(span.follows):
        events = _new_events(changes.properties.take(new))
        edges = _edges(changes, span, new, df_types)
        statements.append(("events/create", {"log": log, "events": events, "edges": edges}))

    def work(transaction: Transaction) -> Any:
        return [transaction.run(name, **parameters) for name, parameters in statements][-1]

    if statements:
        answer = writer.commit(work)
        if len(new):
            changes.event_nodes[new] = answer[0]["nodes"]


def _updates(changes: Changes, events: Ints) -> dict[str, Any]:
    outdated = {key: flags[events] for key, flags in changes.outdated.items()}
    keys = [key for key, flags in outdated.items() if flags.any()]
    if not keys:
        return {}
    events = events[np.any([outdated[key] for key in keys], axis=0)]
    nodes = changes.event_nodes[events].tolist()
    return {"nodes": nodes, **as_parameters(changes.properties[keys].take(events))}


def _new_events(properties: pd.DataFrame) -> dict[str, Any]:
    others = properties.drop(columns=list(_NAMED), errors="ignore").dropna(axis=1, how="all")
    return {
        "count": len(properties),
        "inferred": np.flatnonzero(~properties["observed"].to_numpy(bool)).tolist(),
        **{key: sent(properties[key]) if key in properties else None for key in _NAMED},
        **as_parameters(others if len(others.columns) else others[:0]),
    }


def _edges(changes: Changes, span: _Span, new: Ints, df_types: Mapping[str, str]) -> dict[str, Any]:
    traces = changes.traces
    corr, follows = traces.corr.take(span.corr), traces.follows.take(span.follows)
    ends = np.concatenate([corr["event"], follows["source"], follows["target"]])
    old = np.setdiff1d(ends, new)
    entity, entities = pd.factorize(corr["entity"].to_numpy())
    places = pd.Index(np.concatenate([old, new]))

    def place(events: "pd.Series[int]") -> Any:
        return (places.get_indexer(pd.Index(events)) + len(entities)).tolist()

    named = traces.entities.take(follows["entity"].to_numpy())
    follows = follows.assign(type=named["type"].array, id=named["id"].array)
    return {
        "known": [*changes.entity_nodes[entities], *changes.event_nodes[old]],
        "corr": {
            "event": place(corr["event"]),
            "entity": entity.tolist(),
            "qualifiers": cells(corr["qualifiers"]) if "qualifiers" in corr else None,
        },
        "follows": [
            {
                "type": df_types[str(entity_type)],
                "source": place(edges["source"]),
                "target": place(edges["target"]),
                "id": cells(edges["id"]),
                "certain": edges["certain"].tolist(),
            }
            for entity_type, edges in follows.groupby("type")
        ],
    }
