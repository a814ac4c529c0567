"""Finishing or undoing a replacement or an append that was cut short."""

from collections.abc import Iterator
from contextlib import contextmanager

from neo4j.exceptions import Neo4jError

from ekg.graph import catalog, removal
from ekg.graph.appending.steps import resume
from ekg.graph.session import Database, forbids_writing
from ekg.graph.writer import Writer, being_written, writing


@contextmanager
def recovered(database: Database, log: str, *, dropping: bool = False) -> Iterator[Writer]:
    """Be the only writer of a log, after dealing with what a dead command left beside it.

    An append is not finished for a log that is about to be dropped.
    """
    with writing(database, log) as writer:
        if (new := catalog.find(database, catalog.incoming(log))) is not None:
            old = catalog.find(database, log)
            if old is not None and old.state in catalog.SWAPPING:
                removal.swap(writer, old, new)
            elif old is None or old.state != "appending":
                removal.drop(writer, new)
            elif dropping:
                writer.commit(old.but(state="dropping").save)
                removal.drop(writer, new)
            else:
                resume(writer, old, new)
        yield writer


def recover_all(database: Database) -> None:
    """Recover every log whose command has died, if this user may write."""
    prefix = catalog.incoming("")
    waiting = {
        node["ID"].removeprefix(prefix)
        for node in catalog.log_nodes(database)
        if node["ID"].startswith(prefix) and node["format"] <= catalog.GRAPH_FORMAT
    }
    for log in sorted(waiting and waiting - being_written(database)):
        try:
            with recovered(database, log):
                pass
        except Neo4jError as error:
            if not forbids_writing(error):
                raise
