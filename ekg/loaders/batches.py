"""A log that is too large for one process, read in batches that need not know of one another."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ekg.loaders.events import build_events
from ekg.loaders.options import ROWS_A_PART, ReadOptions
from ekg.loaders.parquet import damage_named, from_arrow
from ekg.loaders.paths import date_in_name
from ekg.loaders.reading import errors_named, read_file
from ekg.loaders.summary import columns_taken


class Stretch(NamedTuple):
    """Some row groups of a Parquet file, or the whole of a file in another format."""

    path: str
    name: str
    number: int
    """The file's place among those of the log, from 1; or 0 if it is the only one."""
    groups: range = range(0)
    rows: range = range(0)
    """The rows of those groups, counted from 1."""


class Batch(NamedTuple):
    """An event table that may lack event ids. Its rows are labelled as `ReadOptions` describes."""

    events: pd.DataFrame
    headers: frozenset[str]
    taken: str
    """Which of the headers were taken for what, in words."""


def stretches(files: Sequence[str], rows: int) -> Iterator[Stretch]:
    """The files of a log, with those in Parquet divided into stretches of about so many rows."""
    for number, name in enumerate(files, 1):
        whole = Stretch(str(Path(name).expanduser().absolute()), name, number * (len(files) > 1))
        sizes = _group_sizes(whole.path)
        total = sum(sizes)
        count = max(round(total / rows), 1)
        group, row, done = 0, 1, 0
        for end, size in enumerate(sizes, 1):
            done += size
            if (done + 1 - row >= total / count and done < total) or end == len(sizes):
                yield whole._replace(groups=range(group, end), rows=range(row, done + 1))
                group, row = end, done + 1
        if not sizes:
            yield whole


def _group_sizes(path: str) -> list[int]:
    """Nothing for a file that is no sound Parquet. The usual reader then says what it is."""
    with suppress(pa.ArrowException, OSError):
        about = pq.read_metadata(path)
        if about.num_rows:
            return [about.row_group(number).num_rows for number in range(about.num_row_groups)]
    return []


def read_batches(stretch: Stretch, options: ReadOptions, rows: int) -> Iterator[Batch]:
    """The events of a stretch. Parquet comes in batches of about so many rows."""
    own = replace(options, source=stretch.name, parts=())
    if stretch.groups:
        frames = _parquet_frames(stretch, own, rows)
    else:
        frames = (part.frame for part in read_file(stretch.path, own))
    for frame in frames:
        if len(frame):
            with errors_named(own):
                events, roles = build_events(frame, own)
            events.index += stretch.number * ROWS_A_PART
            yield Batch(events, frozenset(frame.columns), columns_taken(roles))


def _parquet_frames(stretch: Stretch, options: ReadOptions, rows: int) -> Iterator[pd.DataFrame]:
    # Batches of one size, since a last one of a few rows would be hard to make sense of.
    size = -(-len(stretch.rows) // max(round(len(stretch.rows) / rows), 1))
    first = stretch.rows.start
    with errors_named(options), damage_named(), pq.ParquetFile(stretch.path) as file:
        for batch in file.iter_batches(size, list(stretch.groups)):
            batch.validate(full=True)
            frame = from_arrow(pa.Table.from_batches([batch]))
            frame.index += first
            first += len(frame)
            if options.date == "filename" and "filename" not in frame:
                frame["filename"] = date_in_name(stretch.path)
            yield frame
