"""The flags that put a log right before it is repaired, fitted or checked."""

from dataclasses import dataclass
from typing import Annotated

import typer

_PANEL = "Clocks and ids"


@dataclass(frozen=True)
class Preparing:
    """The arguments `clock` and `reused_ids` of the library."""

    clock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STATION=40s",
            help="Its logged times are so far ahead; -40s is behind. Repeatable.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    reused_ids: Annotated[
        bool,
        typer.Option(
            "--reused-ids",
            help="An id is a tote or pallet, and each trip of it is a case.",
            rich_help_panel=_PANEL,
        ),
    ] = False
