"""Write a log or a table of results, in the format that the file's name asks for."""

import bz2
import gzip
import logging
import lzma
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa

from ekg.atomic import check_writable, whole_file
from ekg.errors import LogError
from ekg.loaders.csv_writer import write_csv, write_tsv
from ekg.loaders.formats import (
    FLAT_WRITERS,
    LOG_WRITERS,
    OCEL_WRITERS,
    TABLE_WRITERS,
    Writer,
    writer_for,
)
from ekg.loaders.parquet import from_arrow, write_parquet
from ekg.loaders.reading import as_event_table

_log = logging.getLogger(__name__)

_PACKERS: dict[str, Callable[[BinaryIO], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb", preset=1),
}
_PART_WRITERS = {ending: FLAT_WRITERS[ending] for ending in (".parquet", ".csv", ".tsv")}


def write_log(events: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write .csv, .tsv, .xlsx, .parquet, .xes, or OCEL 2.0 as .jsonocel, .xmlocel or .sqlite.

    A further .gz, .bz2 or .xz packs the file, and "-" is CSV on standard output.
    """
    writer = writer_for(os.fspath(path), LOG_WRITERS)
    _write(events if writer in FLAT_WRITERS.values() else as_event_table(events), path, writer)
    objects = events.attrs.get("objects")
    has_extras = objects and len(objects.attributes) + len(objects.object_links)
    if has_extras and writer not in OCEL_WRITERS.values():
        _log.warning("%s: the objects' attributes and links are left out; OCEL keeps them", path)


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write any table as .csv, .tsv, .xlsx, .parquet or .json. "-" is CSV on standard output."""
    _write(frame, path, writer_for(os.fspath(path), TABLE_WRITERS))


def write_parts(parts: Iterable[pa.Table], path: str | os.PathLike[str]) -> None:
    """Write tables with the same columns as one .parquet, .csv or .tsv file, one at a time."""
    import pyarrow.parquet as pq

    write, parts = writer_for(os.fspath(path), _PART_WRITERS), iter(parts)
    first = next(parts)
    with _output(os.fspath(path)) as file:
        if write is write_parquet:
            with pq.ParquetWriter(file, first.schema, compression="zstd") as writer:
                for part in chain([first], parts):
                    writer.write_table(part)
        else:
            separator = "\t" if write is write_tsv else ","
            write_csv(from_arrow(first), file, separator)
            for part in parts:
                write_csv(from_arrow(part), file, separator, header=False)


def check_parts_output(path: str | os.PathLike[str]) -> None:
    """Fail now, not after the work, if `write_parts` would refuse this path."""
    writer_for(os.fspath(path), _PART_WRITERS)
    check_output(path)


def check_output(path: str | os.PathLike[str], *, log: bool = True) -> None:
    """Fail now, not after the work, if `write_log` (or `write_table`) would refuse this path."""
    writer_for(os.fspath(path), LOG_WRITERS if log else TABLE_WRITERS)
    if os.fspath(path) != "-":
        check_writable(Path(path))


def _write(frame: pd.DataFrame, path: str | os.PathLike[str], write: Writer) -> None:
    try:
        with _output(os.fspath(path)) as file:
            write(frame, file)
    except (LogError, UnicodeError) as error:
        raise LogError(f"cannot write {path}: {error}") from None


@contextmanager
def _output(path: str) -> Iterator[Any]:
    if path == "-":
        sys.stdout.flush()
        yield getattr(sys.stdout, "buffer", None) or _TextOutput()
        sys.stdout.flush()
        return
    with whole_file(path) as draft, ExitStack() as stack:
        file = stack.enter_context(draft.open("wb"))
        pack = _PACKERS.get(Path(path).suffix.lower())
        yield stack.enter_context(pack(file)) if pack else file


class _TextOutput:
    """A notebook's standard output takes no bytes."""

    def write(self, lines: memoryview) -> None:
        sys.stdout.write(bytes(lines).decode())
