"""Small tables that go with a log, with a node for each row, such as its conflicts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ekg.graph import sizes
from ekg.graph.columns import Column, Kind, as_parameters, asking_for, describe, from_page, store
from ekg.graph.events import Nodes, no_nodes
from ekg.graph.session import Database
from ekg.graph.writer import Writer


def columns_of(table: pd.DataFrame) -> list[Column]:
    """How a table's columns are stored on its nodes."""
    return describe(table, {}, {"Log", "number"})


def write(writer: Writer, log: str, label: str, table: pd.DataFrame, first: int = 1) -> Nodes:
    """Create a node for each row, numbered from `first`, and return their element ids."""
    properties = store(table, columns_of(table)).assign(number=np.arange(len(table)) + first)
    nodes = no_nodes(len(table))
    for batch in sizes.batches(len(table)):
        rows = as_parameters(properties.iloc[batch])
        nodes[batch] = writer.run("records/create", log=log, label=label, **rows)[0]["nodes"]
    return nodes


def link(
    writer: Writer, sources: Nodes, name: str, targets: Nodes, others: pd.DataFrame | None = None
) -> None:
    """Join each source to its target by a relationship, whose properties are a row of `others`."""
    others = pd.DataFrame(index=range(len(sources))) if others is None else others
    for batch in sizes.batches(len(sources)):
        ends = {"sources": sources[batch].tolist(), "targets": targets[batch].tolist()}
        writer.run("records/link", type=name, **ends, **as_parameters(others.iloc[batch]))


def read(database: Database, log: str, label: str, columns: Sequence[Column] = ()) -> pd.DataFrame:
    """The stored properties, with the nodes' element ids as the index."""
    kinds: Mapping[str, Kind] = {"number": "integer", **{each.key: each.kind for each in columns}}
    pages, first = [], 1
    while True:
        span = {"log": log, "label": label, "first": first, "limit": sizes.PAGE}
        [page] = database.read("records/read", **span, **asking_for(kinds))
        pages.append(from_page(page, kinds))
        if len(pages[-1]) < sizes.PAGE:
            return pd.concat(pages)
        first = int(pages[-1]["number"].iloc[-1]) + 1
