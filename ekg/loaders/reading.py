"""Read a log into an event table. Its content tells its format; its name does not matter."""

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from ekg.errors import LogError, UsageError
from ekg.loaders.event_ids import coded_cases, with_event_ids
from ekg.loaders.events import build_events, is_event_table
from ekg.loaders.formats import reader_for
from ekg.loaders.headers import distinct
from ekg.loaders.json_table import read_records
from ekg.loaders.options import ROWS_A_PART, ReadOptions, tell_once
from ekg.loaders.parts import Part, merged, stacked
from ekg.loaders.paths import FilePath, as_names, date_in_name, log_files
from ekg.loaders.repaired import repair_columns
from ekg.loaders.sources import open_source
from ekg.loaders.summary import columns_taken, tell
from ekg.table import source_of

Source = FilePath | Sequence[FilePath] | pd.DataFrame


def read_log(
    source: Source,
    *,
    case: str | None = None,
    activity: str | None = None,
    time: str | None = None,
    date: str | None = None,
    start_time: str | None = None,
    end_time: str | None = None,
    lifecycle: str | None = None,
    start_word: Sequence[str] = (),
    complete_word: Sequence[str] = (),
    wide: bool = False,
    event_id: str | None = None,
    rid: str | None = None,
    qid: str | None = None,
    entities: Sequence[str] = (),
    no_read: Sequence[str] = (),
    list_separator: str | None = None,
    timezone: str | None = None,
    time_format: str | None = None,
    date_order: str | None = None,
    repeated_hour: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a log as an event table, and tell the `ekg` logger what was understood.

    `source` is a file, a folder, a pattern such as `days/*.csv`, a list of these, "-" for standard
    input, or a frame. Files may be CSV, fixed-width text, a workbook, JSON rows, Parquet, XES or
    OCEL, packed or not. The keywords are the command's flags, which docs/files.md describes. They
    name columns, or settle what a file leaves open; the `LogError` for such a file names the one
    that is needed.
    """
    options = ReadOptions(
        source=name_of(source),
        case=case,
        activity=activity,
        time=time,
        date=date,
        start_time=start_time,
        end_time=end_time,
        lifecycle=lifecycle,
        start_word=_texts(start_word),
        complete_word=_texts(complete_word),
        wide=wide,
        event_id=event_id,
        rid=rid,
        qid=qid,
        entities=_texts(entities),
        no_read=_texts(no_read),
        list_separator=list_separator,
        timezone=timezone,
        time_format=time_format,
        date_order=date_order,
        repeated_hour=repeated_hour,
        decimal=decimal,
        encoding=encoding,
        separator=separator,
        sheet=sheet,
    )
    if isinstance(source, pd.DataFrame):
        return _events([Part(options.source, _with_plain_labels(source))], options, told=True)
    files, skipped = log_files(as_names(source))
    if skipped:
        listed = ", ".join(skipped[:5]) + (", ..." if len(skipped) > 5 else "")
        options.warn(f"left out {len(skipped):,} that are empty, folders or no logs: {listed}")
    # A year of daily files would bury the summary under the same notes on each.
    each = replace(options, held=[]) if len(files) > 3 else options
    parts = [part for file in files for part in read_file(file, each)]
    tell_once(each.held or [])
    return _events(parts, options, told=True)


def _texts(given: Sequence[str] | int | None) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given or ()))


def read_file(file: str, options: ReadOptions) -> list[Part]:
    """The rows of one file as they stand: one part, or one for each sheet."""
    options = replace(options, source=name_of(file))
    with errors_named(options), open_source(file) as stream, _collector_paused():
        read = reader_for(stream.peek(), options)(stream, options)
        parts = read if isinstance(read, list) else [Part(options.source, read)]
        for frame in (part.frame for part in parts if options.date == "filename"):
            if "filename" not in frame and not repair_columns(frame):
                frame["filename"] = date_in_name(file)
    return parts


def _events(parts: list[Part], options: ReadOptions, told: bool) -> pd.DataFrame:
    several = len(parts) > 1
    options = replace(options, parts=tuple(part.name for part in parts) if several else ())
    with errors_named(options):
        frames = stacked(parts, options) if several else [parts[0].frame]
        tables, roles = zip(*(build_events(frame, options) for frame in frames), strict=True)
        events = merged(list(tables), parts, options) if several else tables[0]
        events = with_event_ids(events, cases := coded_cases(events), options)
    if told:
        count = len(cases.dictionary) - events["pid"].hasnans if "pid" in events else 0
        tell(events, count, [columns_taken(each) for each in roles], options)
    return events.set_axis(events.index % ROWS_A_PART) if several else events


def as_event_table(frame: Source) -> pd.DataFrame:
    """Any frame of events, or what `read_log` makes of files with no options, as an event table.

    A frame that already is one is returned as it is.
    """
    names = frame if isinstance(frame, list | tuple) else [frame]
    if all(isinstance(name, str | os.PathLike) for name in names):
        return read_log(frame)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"a log is a pandas frame or a path, not {type(frame).__name__}")
    if is_event_table(frame):
        return frame
    options = ReadOptions(source_of(frame))
    return _events([Part(options.source, _with_plain_labels(frame))], options, told=False)


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read what `write_table` wrote. The cells of a CSV file come back as text."""
    options = ReadOptions(name_of(path), is_log=False)
    with errors_named(options), open_source(os.fspath(path)) as stream:
        head = stream.peek()
        reader = read_records if head.startswith((b"[{", b"[]")) else reader_for(head, options)
        read = reader(stream, options)
    frames = [part.frame for part in read] if isinstance(read, list) else [read]
    table = pd.concat(frames, ignore_index=True)
    table.attrs.pop("workbook", None)
    return table


def name_of(source: Source) -> str:
    """What messages call a log."""
    if isinstance(source, pd.DataFrame):
        return source_of(source)
    if not (names := as_names(source)):
        raise UsageError("give at least one file")
    first = "standard input" if names[0] == "-" else names[0]
    return first if len(names) == 1 else f"{first} and {len(names) - 1:,} more"


@contextmanager
def errors_named(options: ReadOptions) -> Iterator[None]:
    """Put the log's name before each `LogError` that the block raises."""
    try:
        yield
    except LogError as error:
        raise LogError(options.located(str(error))) from None
    except UnicodeError as error:
        reason = f"it holds text that is not valid Unicode ({error})"
        raise LogError(options.located(reason)) from None


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A reader makes millions of small objects and no cycles; looking for some doubles its time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _with_plain_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Distinct text for the columns, and numbers for the rows. A named index becomes columns."""
    if named := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(named)
    if frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(drop=True)
    return frame.set_axis(distinct(map(str, frame.columns)), axis="columns").rename_axis(None)
