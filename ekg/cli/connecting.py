"""The flags that say which database to use, shared by every command that uses one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ekg.graph import Graph


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Database")


@dataclass(frozen=True)
class Connecting:
    """The password has no flag, since other users of a machine can see a command's flags."""

    uri: Annotated[
        str | None, _flag("ADDRESS", "A Neo4j 5.26 or later. Else NEO4J_URI, else the local one.")
    ] = None
    username: Annotated[
        str | None,
        _flag("NAME", "Else NEO4J_USERNAME, else neo4j. The password is NEO4J_PASSWORD."),
    ] = None
    database: Annotated[
        str | None, _flag("NAME", "Else NEO4J_DATABASE, else the server's default.")
    ] = None

    def connect(self) -> "Graph":
        """Connect to the Neo4j that these flags name, or else to the usual one."""
        from ekg.graph import connect

        return connect(self.uri, self.username, database=self.database)
