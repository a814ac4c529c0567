"""Dropping a log, and putting a replacement in its place. Each can go on from where it stopped."""

from ekg.graph import sizes
from ekg.graph.catalog import Entry
from ekg.graph.session import Transaction
from ekg.graph.writer import Writer
from ekg.progress import task


def drop(writer: Writer, entry: Entry) -> None:
    """Delete a log with all its nodes."""
    writer.commit(entry.but(state="dropping").save)
    _delete_all(writer, entry)
    writer.run("catalog/forget", log=entry.name)


def swap(writer: Writer, old: Entry, new: Entry) -> None:
    """Put a whole incoming log in the old one's place. After one commit there is no way back."""

    def finish(transaction: Transaction) -> None:
        transaction.run("catalog/forget", log=new.name)
        new.but(name=old.name).save(transaction)

    if old.state != "renaming":
        writer.commit(old.but(state="clearing").save)
        _delete_all(writer, old)
        writer.commit(old.but(state="renaming").save)
    _for_all_nodes(writer, new, f"Naming {old.name}", "catalog/move_nodes", log=old.name)
    writer.commit(finish)


def delete_nodes(writer: Writer, nodes: list[str], each: int = 1) -> None:
    """Delete some nodes, each of which counts for so many in a batch."""
    for batch in sizes.batches(len(nodes), each):
        writer.run("catalog/delete_nodes", nodes=nodes[batch])


def _delete_all(writer: Writer, entry: Entry) -> None:
    _for_all_nodes(writer, entry, f"Deleting {writer.log}", "catalog/delete_nodes")


def _for_all_nodes(writer: Writer, entry: Entry, doing: str, name: str, **parameters: str) -> None:
    """Run a statement that takes nodes out of a log, until it has none."""
    with task(doing, entry.events) as advance:
        while True:
            [some] = writer.database.read("catalog/some_nodes", log=entry.name, limit=sizes.PAGE)
            if not (nodes := some["nodes"]):
                return
            for batch in sizes.batches(len(nodes)):
                writer.run(name, nodes=nodes[batch], **parameters)
                advance(len(nodes[batch]))
