"""Parquet, which keeps the types of columns and the names of the entity columns."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.errors import LogError
from ekg.loaders.headers import distinct
from ekg.loaders.limits import check_bytes, check_shape
from ekg.loaders.options import ReadOptions
from ekg.loaders.sources import Stream, whole
from ekg.loaders.texts import as_text

_ENTITIES = b"ekg.entities"


def read_parquet(stream: Stream, options: ReadOptions) -> pd.DataFrame:
    """Read a Parquet file as a frame whose rows count from 1."""
    with damage_named():
        frame = from_arrow(_read_table(pa.py_buffer(whole(stream))))
    frame.index += 1
    return frame


@contextmanager
def damage_named() -> Iterator[None]:
    """Turn what Arrow says of a bad Parquet file into a `LogError`."""
    try:
        yield
    except (pa.ArrowException, OSError, ValueError) as error:
        raise LogError(f"the Parquet file is damaged or cut short ({error})") from None


def from_arrow(table: pa.Table) -> pd.DataFrame:
    """The inverse of `to_arrow`."""
    columns = {
        name: to_column(column)
        for name, column in zip(distinct(table.column_names), table.columns, strict=True)
        if not name.startswith("__index_level_")
    }
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs["entities"] = json.loads((table.schema.metadata or {}).get(_ENTITIES, "[]"))
    return frame


def _read_table(content: pa.Buffer) -> pa.Table:
    """Text is read in its packed form first, to see how large it would become."""
    import pyarrow.parquet as pq  # slow to import

    about = pq.read_metadata(pa.BufferReader(content))
    groups = [about.row_group(number) for number in range(about.num_row_groups)]
    check_shape(about.num_rows, about.num_columns)
    check_bytes(sum(group.total_byte_size for group in groups))
    texts = [
        field.name
        for field in about.schema.to_arrow_schema()
        if field.type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
    ]
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=texts).read()
    check_bytes(sum(_unpacked_size(chunk) for column in table.columns for chunk in column.chunks))
    table.validate(full=True)
    return table


def _unpacked_size(chunk: pa.Array) -> int:
    with suppress(AttributeError, pa.ArrowNotImplementedError):
        return int(pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0)
    return int(chunk.nbytes)


def to_column(column: pa.ChunkedArray) -> "pd.Series[Any]":
    """An Arrow column as a pandas one that loses no digit."""
    if pa.types.is_dictionary(column.type):
        values = column.type.value_type
        column = column.cast(pa.large_string() if pa.types.is_string(values) else values)
    if pa.types.is_nested(column.type):
        return pd.Series(column.to_pylist(), dtype=object)
    # With gaps, whole numbers would otherwise become floats, and long ids lose digits.
    gaps = {
        pa.int64(): pd.Int64Dtype(),
        pa.uint64(): pd.UInt64Dtype(),
        pa.bool_(): pd.BooleanDtype(),
    }
    series: pd.Series[Any] = column.to_pandas(types_mapper=gaps.get if column.null_count else None)
    return series


def write_parquet(frame: pd.DataFrame, file: BinaryIO) -> None:
    """Write a frame as Parquet, with its columns' types."""
    import pyarrow.parquet as pq

    pq.write_table(to_arrow(frame), file, compression="zstd")


def to_arrow(frame: pd.DataFrame) -> pa.Table:
    """A frame as an Arrow table that knows which columns are entities. The index is left out."""
    columns = [_array(column) for _, column in frame.items()]
    entities = json.dumps(list(frame.attrs.get("entities", ())))
    return pa.table(columns, distinct(map(str, frame.columns)), metadata={_ENTITIES: entities})


def _array(column: "pd.Series[Any]") -> pa.Array:
    with suppress(pa.ArrowException, TypeError, OverflowError):
        return pa.array(column, from_pandas=True)
    return as_text(column)  # cells of several types
