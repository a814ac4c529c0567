"""What the command shows: results on standard output, progress and warnings on standard error."""

import io
import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Literal

from ekg.progress import Advance

if TYPE_CHECKING:
    import pandas as pd
    from rich.progress import Progress

Format = Literal["table", "csv", "json"]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """Users' text with its control characters spelled out, so that no terminal acts on them."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def prepare_streams() -> None:
    """Let no name fail to print. On Windows, a file or a pipe would get a Western code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keep = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if keep else "utf-8", errors="backslashreplace")


def say(text: str) -> None:
    """Print a result."""
    print(plain(text))


def note(text: str) -> None:
    """Print something that is not a result."""
    print(plain(text), file=sys.stderr)


class Notes(logging.Handler):
    """Prints the library's notes and warnings on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print one record, marked as a warning if it is one."""
        note(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def show_frame(frame: "pd.DataFrame", style: Format = "table") -> None:
    """Print a table of results for a person or for a program."""
    if style == "csv":
        from ekg.loaders import write_table

        write_table(frame, "-")
    elif style == "json":
        print(
            frame.to_json(
                orient="records",
                date_format="iso",
                date_unit="us",
                double_precision=15,
                default_handler=str,
            )
        )
    else:
        _show_table(frame)


def _show_table(frame: "pd.DataFrame") -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for name, dtype in frame.dtypes.items():
        justify: Literal["left", "right"] = "right" if dtype.kind in "iuf" else "left"
        table.add_column(Text(plain(str(name))), justify=justify, overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(plain(_cell(value))) for value in row))
    Console(width=None if sys.stdout.isatty() else 100_000).print(table)


def _cell(value: object) -> str:
    import pandas as pd

    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{value:.6f}".rstrip("0").rstrip(".")
    return value.isoformat() if isinstance(value, pd.Timestamp) else str(value)


@cache
def _bars() -> "Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )


@contextmanager
def progress_bar(description: str, total: int | None) -> Iterator[Advance]:
    """Show a task's progress on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    bars = _bars()
    bars.start()
    bar = bars.add_task(plain(description), total=total)
    try:
        yield lambda done: bars.advance(bar, done)
    finally:
        bars.remove_task(bar)
        if not bars.tasks:
            bars.stop()
