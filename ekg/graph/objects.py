"""What an OCEL log has besides events: objects with attributes, qualifiers, and object links."""

from typing import Any

import numpy as np
import pandas as pd

from ekg.graph import records
from ekg.graph.catalog import Entry
from ekg.graph.columns import cells, describe, free_keys, restore, store, typed
from ekg.graph.entities import read as read_entities
from ekg.graph.events import Changes
from ekg.graph.session import Database
from ekg.graph.sizes import batches
from ekg.graph.traces import Traces
from ekg.graph.writer import Writer
from ekg.loaders.objects import EVENT_LINK_COLUMNS, OBJECT_LINK_COLUMNS, Objects
from ekg.table import Ints

ATTRIBUTE = "Attribute"


def with_objects(traces: Traces, events: pd.DataFrame, objects: Objects) -> Traces:
    """Add the objects that no event names, each object's latest values, and the qualifiers."""
    named = [traces.entities, objects.objects[["type", "id"]]]
    entities = pd.concat(named).drop_duplicates(ignore_index=True)
    others: list[dict[str, Any]] = [{} for _ in range(len(entities))]
    for position, entity in enumerate(_rows(entities, objects.objects)):
        others[entity]["position"] = position
    values = objects.attributes.sort_values("time", kind="stable")
    keys = free_keys(values["name"].unique().tolist(), {"Log", "EntityType", "ID", "position"})
    stored = store(values, describe(values[["value"]], {}, ()))["value"]
    for entity, name, value in zip(
        _rows(entities, values), values["name"], cells(stored), strict=True
    ):
        if entity >= 0:
            others[entity][keys[name]] = value
    qualifiers = _qualifiers(traces.corr, events, entities, objects.event_links)
    corr = traces.corr.assign(qualifiers=qualifiers)
    return Traces(entities.assign(others=typed(others, "cells")), corr, traces.follows)


def write_objects(writer: Writer, log: str, changes: Changes, objects: Objects) -> None:
    """Store the history of the attributes and the links between objects, once these are nodes."""
    entities, nodes = changes.traces.entities, changes.entity_nodes
    attributes = records.write(writer, log, ATTRIBUTE, objects.attributes)
    owner = _rows(entities, objects.attributes)
    records.link(writer, nodes[owner[owner >= 0]], "HAS", attributes[owner >= 0])
    links = objects.object_links.assign(position=np.arange(len(objects.object_links)))
    source, target = (_rows(entities, links, f"{end}_") for end in ("source", "target"))
    known = (source >= 0) & (target >= 0)
    others = links.loc[known, ["qualifier", "position"]]
    records.link(writer, nodes[source[known]], "REL", nodes[target[known]], others)


def with_attrs(database: Database, entry: Entry, table: pd.DataFrame) -> pd.DataFrame:
    """A table from the graph, given the `attrs` with which it was loaded."""
    attrs: dict[str, Any] = {"source": entry.source, "entities": entry.named_types}
    if ATTRIBUTE in entry.records:
        attrs["objects"] = _read_objects(database, entry)
    table.attrs = {key: value for key, value in attrs.items() if value is not None}
    return table


def _read_objects(database: Database, entry: Entry) -> Objects:
    entities = read_entities(database, entry.name, entry.entity_types)
    objects = entities.dropna(subset="position").sort_values("position")
    links: dict[str, list[Any]] = {"event": [], "object": []}
    for batch in batches(len(objects)):
        for kind, place, link in database.read("objects/links", nodes=list(objects.index[batch])):
            links[kind].append((place or 0, link))

    def table(kind: str, columns: tuple[str, ...]) -> pd.DataFrame:
        rows = [link for _, link in sorted(links[kind], key=lambda placed: placed[0])]
        return pd.DataFrame(rows, columns=list(columns), dtype="str")

    columns = entry.records[ATTRIBUTE]
    return Objects(
        objects[["type", "id"]].astype("str").reset_index(drop=True),
        restore(records.read(database, entry.name, ATTRIBUTE, columns), columns),
        table("event", EVENT_LINK_COLUMNS),
        table("object", OBJECT_LINK_COLUMNS),
    )


def _rows(entities: pd.DataFrame, table: pd.DataFrame, prefix: str = "") -> Ints:
    """The entity that each row of a table names, or -1."""
    wanted = pd.MultiIndex.from_frame(table[[f"{prefix}type", f"{prefix}id"]])
    return pd.MultiIndex.from_frame(entities[["type", "id"]]).get_indexer(wanted)


def _qualifiers(
    corr: pd.DataFrame, events: pd.DataFrame, entities: pd.DataFrame, links: pd.DataFrame
) -> Any:
    """For each CORR edge, the roles in which its event names its object."""
    event = pd.Index(events["event_id"]).get_indexer(pd.Index(links["event_id"]))
    edges = pd.MultiIndex.from_frame(corr[["event", "entity"]])
    edge = edges.get_indexer(pd.MultiIndex.from_arrays([event, _rows(entities, links)]))
    roles: dict[int, list[str]] = {}
    for row, qualifier in zip(edge.tolist(), cells(links["qualifier"]), strict=True):
        roles.setdefault(row, []).append(qualifier)
    return typed([roles.get(row) for row in range(len(corr))], "cells").array
