"""A large log on disk, arranged so that the whole cases of any span of time are quick to read.

The rows may come in any order. They are read in batches and dealt into buckets by case. Each
bucket is then sorted by when its cases begin, so that Parquet's statistics find a span in it.
"""

import secrets
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import pairwise
from operator import or_
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from ekg.errors import LogError
from ekg.layout import FOREVER
from ekg.loaders.batches import Stretch, read_batches, stretches
from ekg.loaders.event_ids import coded_cases, with_event_ids
from ekg.loaders.headers import distinct
from ekg.loaders.options import ROWS_A_PART, ReadOptions
from ekg.loaders.parquet import from_arrow, to_arrow
from ekg.loaders.parts import Part, merged
from ekg.slices.cluster import Workers
from ekg.slices.spans import Spans
from ekg.table import NO_TIME, Ints, observed_part, to_microseconds

Prepare = Callable[..., pd.DataFrame]

# Columns of the store. No reader leaves a space before a header, so they clash with no log's.
_ROW, _KEY, _FIRST, _LAST = " row", " key", " first", " last"
_SLICES_A_BUCKET, _FEWEST_ROWS_A_BATCH, _ROWS_A_GROUP = 3, 50_000, 8_192
_SAMPLES_A_SLICE, _MOST_FILTERS, _NEAREST = 50, 16, 2
_SAMPLE_EVENTS, _SAMPLE_STRETCHES = 20_000, 4
# Cases with no time at all stand here, after all others.
NEVER = FOREVER - 1


@dataclass(frozen=True)
class Store:
    """The buckets of a log, and what is known of it as a whole."""

    files: list[str]
    schema: pa.Schema
    source: str
    events: int
    cuts: Ints
    """Times that divide the logged events into slices of about the size that was asked for."""
    stay: int
    """How long a usual case is under way."""
    sample: Spans
    """A few stretches from all over the log, to learn from."""

    def read(self, spans: Spans) -> pd.DataFrame:
        """The cases that are under way in some spans, whole, in the order of the source.

        Events with no case come from all the time that those are under way: any may be theirs.
        """
        table = self._touching(spans)
        if len(table) and self.schema.field("pid").nullable:
            spans |= Spans.of(table[_FIRST].to_numpy(), table[_LAST].to_numpy())
            unread = self._touching(spans, among=ds.field("pid").is_null())
            table = pa.concat_tables([table.filter(ds.field("pid").is_valid()), unread])
        log = _frame(table.drop_columns([_FIRST, _LAST]))
        log.attrs["source"] = self.source
        return log.set_axis(log.index % ROWS_A_PART)

    def sightings(self, span: Spans, longest: int) -> Ints:
        """The logged times of the cases that are under way in one span.

        A case that stays longer than `longest` gives only those in the span and next to it.
        """
        table = self._touching(span, ["pid", "timestamp", _FIRST, _LAST])
        table = table.filter(table["timestamp"].is_valid())
        times: Ints = table["timestamp"].cast(pa.int64()).to_numpy()
        far = table[_LAST].to_numpy() - table[_FIRST].to_numpy() > longest
        far &= ~span.touch(times, times)
        distance = pd.Series(np.abs(times[far] - span.start[0]))
        sides = [table["pid"].filter(far).to_numpy(), times[far] < span.start[0]]
        far[far] = distance.groupby(sides).rank(method="dense").to_numpy() > _NEAREST
        return np.compress(~far, times)

    def _touching(
        self, spans: Spans, columns: list[str] | None = None, among: Any = True
    ) -> pa.Table:
        pairs = spans.at_most(_MOST_FILTERS).pairs()
        tests = ((ds.field(_FIRST) <= end) & (ds.field(_LAST) >= start) for start, end in pairs)
        table = ds.dataset(self.files, self.schema).to_table(columns, reduce(or_, tests) & among)
        return table.filter(spans.touch(table[_FIRST].to_numpy(), table[_LAST].to_numpy()))


class _Batch(NamedTuple):
    file: str
    schema: pa.Schema
    reading: tuple[frozenset[str], str]
    name: str
    keys: Ints
    """A sample of its keys."""


class _Bucket(NamedTuple):
    file: str
    schema: pa.Schema
    events: int
    unread: int
    times: Ints
    stays: Ints
    """Samples of its times, and of how long its cases are under way."""


def stored(
    files: Sequence[str],
    options: ReadOptions,
    prepare: Prepare,
    slice_size: int,
    folder: Path,
    workers: Workers,
) -> Store:
    """Read the files of a log into a store in this folder. `prepare` is given whole ids."""
    options = replace(options, parts=tuple(files) if len(files) > 1 else ())
    step, rows = -(-slice_size // _SAMPLES_A_SLICE), _SLICES_A_BUCKET * slice_size
    most = max(rows, _FEWEST_ROWS_A_BATCH)
    read = partial(_read, options, most, step, folder)
    parts = workers.map("Reading", read, list(stretches(files, most)))
    if not (batches := [batch for part in parts for batch in part]):
        raise LogError(f"{options.source}: there are no events to repair")
    _check_alike(batches)
    schema = common_schema(batch.schema for batch in batches)
    keys = _quantiles([batch.keys for batch in batches], rows / step).tolist()
    shares = list(pairwise([None, *keys, None]))
    gather = partial(
        _gather, [batch.file for batch in batches], schema, options, prepare, step, folder
    )
    buckets = workers.map("Gathering cases", partial(gather, True), shares)
    if "event_id" in schema.names and _ids_repeat(buckets, workers):
        options.warn(
            "some event ids occur twice. All events are named after their case instead, and the "
            "column 'source_event_id' has the ids as they were"
        )
        _remove(bucket.file for bucket in buckets)
        buckets = workers.map("Naming events", partial(gather, False), shares)
    _remove(batch.file for batch in batches)
    times, stays = [each.times for each in buckets], np.hstack([each.stays for each in buckets])
    if not sum(map(len, times)):
        raise LogError(f"{options.source}: no event has a time; name their column with --time")
    schema = common_schema(bucket.schema for bucket in buckets)
    pid = schema.field("pid").with_nullable(any(bucket.unread for bucket in buckets))
    store = Store(
        [bucket.file for bucket in buckets],
        schema.set(schema.get_field_index("pid"), pid),
        options.source,
        sum(bucket.events for bucket in buckets),
        _quantiles(times, slice_size / step),
        int(np.median(stays)) if len(stays) else 0,
        _sample(np.sort(np.concatenate(times)), _SAMPLE_EVENTS / step),
    )
    taken = dict.fromkeys(batch.reading[1] for batch in batches)
    options.note("\n  ".join([f"{store.events:,} events", *taken]))
    return store


def common_schema(schemas: Iterable[pa.Schema]) -> pa.Schema:
    """The columns of all these tables. One whose types do not go together becomes text."""
    schemas = list(dict.fromkeys(schemas))
    fields = []
    for name in dict.fromkeys(name for schema in schemas for name in schema.names):
        kinds = [pa.schema([schema.field(name)]) for schema in schemas if name in schema.names]
        try:
            fields.append(pa.unify_schemas(kinds, promote_options="permissive").field(0))
        except pa.ArrowException:
            fields.append(pa.field(name, pa.large_string()))
    return pa.schema(fields, schemas[0].metadata)


def new_file(folder: Path, ending: str) -> str:
    """A name that no other try at the same job has, since a lost worker may still be writing."""
    return str(folder / f"{secrets.token_hex(8)}{ending}")


def _read(options: ReadOptions, rows: int, step: int, folder: Path, part: Stretch) -> list[_Batch]:
    batches = []
    for events, headers, taken in read_batches(part, options, rows):
        if "pid" not in events:
            raise LogError(f"{part.name}: no column holds the case id; name it with --case")
        log = observed_part(events)
        # Events with no case go by time, below all cases, so that they can be numbered in order.
        by_time = _times(log) - 2 * FOREVER
        keys = np.where(log["pid"].isna(), by_time, _hashes(log["pid"]))
        table = _table(log, {_KEY: keys}).sort_by(_KEY)
        sample = np.sort(keys)[step // 2 :: step].copy()
        batches.append(
            _Batch(_saved(table, folder), table.schema, (headers, taken), part.name, sample)
        )
    return batches


def _check_alike(batches: list[_Batch]) -> None:
    first: dict[frozenset[str], _Batch] = {}
    for batch in batches:
        if (other := first.setdefault(batch.reading[0], batch)).reading != batch.reading:
            raise LogError(
                "parts of the log would be read in two ways; name the columns with --case, "
                f"--activity, --time and --lifecycle\n  {other.name}: {other.reading[1]}"
                f"\n  {batch.name}: {batch.reading[1]}"
            )


def _gather(
    files: list[str],
    schema: pa.Schema,
    options: ReadOptions,
    prepare: Prepare,
    step: int,
    folder: Path,
    keep_ids: bool,
    keys: tuple[int | None, int | None],
) -> _Bucket:
    """The bucket of the cases with these keys."""
    batches, (low, high) = ds.dataset(files, schema), keys
    within = ds.scalar(True) if low is None else ds.field(_KEY) >= low
    within &= ds.scalar(True) if high is None else ds.field(_KEY) < high
    log = _frame(batches.to_table(filter=within).drop_columns(_KEY))
    if options.parts and len(log):
        log = merged([log], [Part(name, log) for name in options.parts], options)
    if not keep_ids:
        log = log.rename(columns={"event_id": distinct(["source_event_id"], log.columns)[0]})
    before = batches.count_rows(filter=ds.field(_KEY) < low) if low and low < 0 else 0
    log = _named(log, options, before)
    if len(log):
        log = prepare(log) if log["pid"].notna().any() else prepare(log, reused_ids=False)
    time, unread = _times(log), log["pid"].isna().to_numpy()
    case = np.where(unread, -1 - np.arange(len(log)), pd.factorize(log["pid"])[0])
    by_case = pd.Series(time, dtype="Int64").mask(time == NEVER).groupby(case)
    first, last = (
        by_case.transform(end).to_numpy(np.int64, na_value=NEVER) for end in ("min", "max")
    )
    table = _table(log, {_FIRST: first, _LAST: last}).sort_by(_FIRST)
    file = _saved(table, folder)
    if "event_id" in schema.names and keep_ids:
        np.save(f"{file}.npy", np.sort(_hashes(log["event_id"])))
    timed = np.sort(time[time != NEVER])
    # Each bucket begins its sample elsewhere, or all would lean the same way.
    times, stays = timed[(low or 0) % step :: step], (last - first)[last > first][::step]
    times = times if len(times) else timed[:1]
    return _Bucket(file, table.schema, len(log), int(unread.sum()), times.copy(), stays.copy())


def _named(log: pd.DataFrame, options: ReadOptions, unread_before: int) -> pd.DataFrame:
    """With event ids. Those of events with no case count on from the buckets before this one."""
    nameless = log["pid"].isna() & (log["event_id"].isna() if "event_id" in log else True)
    log = with_event_ids(log, coded_cases(log), options)
    if unread_before and nameless.any():
        places = log["event_id"][nameless].str.extract(r"(\d+)")[0].astype(np.int64)
        log.loc[nameless, "event_id"] = ("#" + (places + unread_before).astype("str")).array
    return log


def _ids_repeat(buckets: list[_Bucket], workers: Workers) -> bool:
    edges = [share * (2**63 - 1) // len(buckets) for share in range(len(buckets) + 1)]
    job = partial(_repeat_among, [f"{bucket.file}.npy" for bucket in buckets])
    return any(workers.map("Checking event ids", job, list(pairwise(edges))))


def _repeat_among(files: list[str], share: tuple[int, int]) -> bool:
    parts = []
    for file in files:
        hashes = np.load(file, mmap_mode="r")
        parts.append(np.array(hashes[slice(*hashes.searchsorted(share))]))
    return not np.diff(np.sort(np.concatenate(parts))).all()


def _hashes(names: "pd.Series[str]") -> Ints:
    """A number from 0 up for each name, the same in every process."""
    which, each = pd.factorize(names, use_na_sentinel=False)
    hashes = pd.util.hash_array(each.fillna("").to_numpy(object), categorize=False)
    return (hashes >> 1).astype(np.int64)[which]


def _times(log: pd.DataFrame) -> Ints:
    time = to_microseconds(log["timestamp"])
    return np.where(time == NO_TIME, NEVER, time)


def _quantiles(samples: list[Ints], size: float) -> Ints:
    """The values that divide a sample into equal shares of at most about this size."""
    values = np.sort(np.concatenate(samples))
    shares = max(int(np.ceil(len(values) / size - 0.1)), 1)
    return np.unique(values[np.arange(1, shares) * len(values) // shares])


def _sample(times: Ints, size: float) -> Spans:
    """Evenly spaced spans that hold about so many of these sorted times."""
    if len(times) <= size:
        return Spans.always()
    middles = (2 * np.arange(_SAMPLE_STRETCHES) + 1) * len(times) // (2 * _SAMPLE_STRETCHES)
    length = max(round(size / _SAMPLE_STRETCHES), 1)
    first = middles - length // 2
    return Spans.of(times.take(first, mode="clip"), times.take(first + length, mode="clip"))


def _table(log: pd.DataFrame, more: dict[str, Ints]) -> pa.Table:
    return to_arrow(log.assign(**more, **{_ROW: log.index.to_numpy(np.int64)}))


def _frame(table: pa.Table) -> pd.DataFrame:
    return from_arrow(table.sort_by(_ROW)).set_index(_ROW).rename_axis(None)


def _saved(table: pa.Table, folder: Path) -> str:
    file = new_file(folder, ".parquet")
    keys = [name for name in (_KEY, _FIRST, _LAST, "pid") if name in table.column_names]
    pq.write_table(table, file, _ROWS_A_GROUP, use_dictionary=["activity"], write_statistics=keys)
    return file


def _remove(files: Iterable[str]) -> None:
    for file in files:
        Path(file).unlink()
