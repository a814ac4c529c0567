"""The flags of `ekg repair` that send it to Dask."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Large logs")


@dataclass(frozen=True)
class Slicing:
    """Keywords of `repair_in_slices`, as flags."""

    dask: Annotated[
        str | None, _flag("local|ADDRESS", "Work in slices of time, on a Dask cluster.")
    ] = None
    slice_size: Annotated[
        int | None, _flag("EVENTS", "Logged events in a slice, if not 100,000.")
    ] = None
    work_folder: Annotated[
        Path | None, _flag("FOLDER", "For the files in between, if not beside the output.")
    ] = None
