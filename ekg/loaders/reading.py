"""Read a log into an event table. Its content tells its format; its name does not matter."""

import gc
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.events import build_events, is_event_table
from ekg.loaders.formats import reader_for
from ekg.loaders.headers import distinct
from ekg.loaders.json_table import read_records
from ekg.loaders.options import ReadOptions
from ekg.loaders.sources import open_source
from ekg.table import source_of


def read_log(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    case: str | None = None,
    activity: str | None = None,
    time: str | None = None,
    start_time: str | None = None,
    end_time: str | None = None,
    lifecycle: str | None = None,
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
    """Read a file, standard input ("-") or a frame as an event table.

    Files may be CSV, a workbook, Parquet, XES or OCEL 2.0, packed or not. The keywords from `case`
    to `entities` name columns. The rest settle what a file leaves open, and the `LogError` for such
    a file names the one that is needed, as the flag of the same name.
    """
    options = ReadOptions(
        source=_name_of(source),
        case=case,
        activity=activity,
        time=time,
        start_time=start_time,
        end_time=end_time,
        lifecycle=lifecycle,
        event_id=event_id,
        rid=rid,
        qid=qid,
        entities=(entities,) if isinstance(entities, str) else tuple(entities),
        no_read=(no_read,) if isinstance(no_read, str) else tuple(no_read or ()),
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
    with _errors_named(options.source):
        if isinstance(source, pd.DataFrame):
            return build_events(_with_plain_labels(source), options)
        with open_source(os.fspath(source)) as stream, _collector_paused():
            frame = reader_for(stream.peek(), options)(stream, options)
        return build_events(frame, options)


def as_event_table(frame: pd.DataFrame) -> pd.DataFrame:
    """Any frame of events as an event table. One that already is one is returned as it is."""
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"a log is a pandas frame, not {type(frame).__name__}; see ekg.read_log")
    return frame if is_event_table(frame) else read_log(frame)


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read what `write_table` wrote. The cells of a CSV file come back as text."""
    options = ReadOptions(_name_of(path), is_log=False)
    with _errors_named(options.source), open_source(os.fspath(path)) as stream:
        head = stream.peek()
        reader = read_records if head.startswith((b"[{", b"[]")) else reader_for(head, options)
        return reader(stream, options).reset_index(drop=True)


def _name_of(source: str | os.PathLike[str] | pd.DataFrame) -> str:
    if isinstance(source, pd.DataFrame):
        return source_of(source)
    return "standard input" if os.fspath(source) == "-" else os.fspath(source)


@contextmanager
def _errors_named(source: str) -> Iterator[None]:
    try:
        yield
    except LogError as error:
        raise LogError(f"{source}: {error}") from None
    except UnicodeError as error:
        raise LogError(f"{source}: it holds text that is not valid Unicode ({error})") from None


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
