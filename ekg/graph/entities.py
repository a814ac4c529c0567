"""Reading and deleting Entity nodes."""

from collections.abc import Iterable

import pandas as pd

from ekg.graph import sizes
from ekg.graph.columns import cells, typed
from ekg.graph.session import Database
from ekg.graph.writer import Writer


def read(database: Database, log: str, entity_types: Iterable[str]) -> pd.DataFrame:
    """Columns `type`, `id` and `position`, with the nodes' element ids as the index."""
    pages = [
        pd.DataFrame(
            {"id": typed(page["ids"], "text"), "position": typed(page["positions"], "integer")}
        )
        .assign(type=entity_type)
        .set_axis(pd.Index(page["nodes"], dtype="str"))
        for entity_type in entity_types
        for page in database.pages("entities/read", sizes.page_size(), log=log, type=entity_type)
    ]
    return pd.concat(pages) if pages else pd.DataFrame(columns=["id", "position", "type"])


def find(database: Database, log: str, named: pd.DataFrame) -> pd.DataFrame:
    """Those rows of `named`, with its `type` and `id`, that the log has, by their element ids."""
    named = named[["type", "id"]].drop_duplicates()
    rows, nodes = [], []
    for page in sizes.pages(len(named)):
        keys = {"types": cells(named["type"].iloc[page]), "ids": cells(named["id"].iloc[page])}
        [found] = database.read("entities/find", log=log, entities=keys)
        rows += [page.start + row for row in found["rows"]]
        nodes += found["nodes"]
    return named.iloc[rows].set_axis(pd.Index(nodes, dtype="str"))


def keys(entities: pd.DataFrame) -> "pd.Index[str]":
    """A text for each row's `type` and `id` that no other entity has."""
    types = entities["type"].astype("str")
    found: pd.Index[str] = pd.Index(
        types.str.len().astype("str") + ":" + types + entities["id"].astype("str")
    )
    return found


def delete_unused(writer: Writer, nodes: list[str]) -> None:
    """Delete those of these entities that no event names any more."""
    for batch in sizes.batches(len(nodes)):
        writer.run("entities/delete_unused", nodes=nodes[batch])
