"""The flags that say how to read a log, shared by every command that reads one."""

import os
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ekg.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

Text = str | None
FILES = "Files, folders or patterns, read as one log"


def _column(text: str) -> Any:
    return typer.Option(
        metavar="COLUMN", help=text, rich_help_panel="Columns, where their names do not tell"
    )


def _setting(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading the log")


@dataclass(frozen=True)
class Reading:
    """The keywords of `read_log`, as flags."""

    case: Annotated[Text, _column("The case id.")] = None
    activity: Annotated[Text, _column("The activity.")] = None
    time: Annotated[Text, _column("The time, for one event a row.")] = None
    date: Annotated[
        Text, _column("The date, if times have none. Or 2026-12-21, or 'filename'.")
    ] = None
    start_time: Annotated[Text, _column("The start, where a row is two events.")] = None
    end_time: Annotated[Text, _column("The end, where a row is two events.")] = None
    lifecycle: Annotated[Text, _column("Whether an event is a start or a complete; or 'none'.")] = (
        None
    )
    event_id: Annotated[Text, _column("The event's own id.")] = None
    rid: Annotated[Text, _column("The resource.")] = None
    qid: Annotated[Text, _column("The queue.")] = None

    start_word: Annotated[
        list[str] | None, _setting("WORD", "The log's word or code for a start. Repeatable.")
    ] = None
    complete_word: Annotated[
        list[str] | None, _setting("WORD", "That for a complete. Other rows are set aside.")
    ] = None
    wide: Annotated[
        bool,
        typer.Option(
            "--wide",
            help="One row a case, one column a station.",
            rich_help_panel="Reading the log",
        ),
    ] = False
    no_read: Annotated[
        list[str] | None, _setting("TEXT", "A case id that means 'not read'. Repeatable.")
    ] = None
    timezone: Annotated[Text, _setting("ZONE", "For times that name none, if not UTC.")] = None
    time_format: Annotated[
        Text, _setting("FORMAT", "Such as '%d/%m/%Y %H:%M', s, ms, excel or 's since 2000-01-01'.")
    ] = None
    date_order: Annotated[Text, _setting("dmy|mdy|ymd", "How to read 01/02/03.")] = None
    repeated_hour: Annotated[
        Text, _setting("first|second", "For the hour that repeats when summer time ends.")
    ] = None
    decimal: Annotated[Text, _setting(".|,", "The decimal mark of times that are numbers.")] = None
    encoding: Annotated[Text, _setting("NAME", "Such as cp1251 or gbk, if not UTF-8.")] = None
    separator: Annotated[Text, _setting("CHAR", "Between cells: one character, or 'tab'.")] = None
    list_separator: Annotated[
        Text, _setting("CHAR", "Between the ids in a cell of an entity column, or 'none'.")
    ] = None
    sheet: Annotated[Text, _setting("NAME", "The sheet of a workbook, or * for all.")] = None

    def read(
        self, path: str | Path | Sequence[str | Path], entities: Sequence[str] = ()
    ) -> "pd.DataFrame":
        """Read files, folders or patterns as one log, with these flags."""
        from ekg.loaders import read_log

        if isinstance(path, list) and len(path) > 1:
            _refuse_spilled([Path(file) for file in path], sys.argv)
        return read_log(path, entities=entities, **asdict(self))


def _refuse_spilled(files: list[Path], arguments: list[str]) -> None:
    """A shell turns `--truth old/*.csv` into many files, and all but the first land in the log."""
    for flag, given, following in zip(arguments, arguments[1:], arguments[2:], strict=False):
        first, second = Path(given), Path(following)
        alike = (first.parent, first.suffix) == (second.parent, second.suffix)
        if flag in ("--truth", "--learn-from") and alike and second in files:
            raise UsageError(
                f"does {second} belong to {flag}? Then name their folder, or a pattern in quotes. "
                f"If it is part of the log, put it before {flag}"
            )


def default_name(files: Path | Sequence[Path]) -> str:
    """The name of a log that is given none: `day.csv.gz` is `day`.

    A folder gives its own name, and several files or a pattern that of the folder they are in. So
    the name is the same whether or not a shell has expanded the pattern.
    """
    paths = [files] if isinstance(files, Path) else files
    file = paths[0]
    if str(file) == "-":
        return "stdin"
    if len(paths) > 1 or (is_pattern(file) and not os.path.exists(file)):  # noqa: PTH110
        file = next(folder for folder in file.parents if not is_pattern(folder))
    if file.is_dir():
        return file.resolve().name or "log"
    return Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem


def is_pattern(path: Path) -> bool:
    """Whether the path has a wildcard in it."""
    return not set("*?[").isdisjoint(str(path))
