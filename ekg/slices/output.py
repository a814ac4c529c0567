"""The parts of a sliced repair as one result: the same columns in all, one summary, one file."""

import os
import re
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ekg import progress
from ekg.errors import EkgError, UsageError
from ekg.loaders.parquet import from_arrow, to_arrow
from ekg.loaders.writing import check_output, check_parts_output, write_parts
from ekg.slices.cluster import Workers
from ekg.slices.parts import Part
from ekg.slices.store import common_schema, new_file

_PART = re.compile(r"part-\d+\.parquet")


def is_folder(output: Path) -> bool:
    """Whether a result of this name is a folder of Parquet files."""
    return output.is_dir() or not (output.suffix or output.exists() or output == Path("-"))


def check_result(output: Path) -> None:
    """Fail now, not after the work, if the result cannot be written there in parts."""
    if not is_folder(output):
        check_parts_output(output)
    elif not output.exists():
        check_output(output)
    elif other := next((at.name for at in output.iterdir() if not _PART.fullmatch(at.name)), None):
        raise UsageError(f"{output} holds {other}, so it is no earlier result; name a new folder")


def tables(parts: list[Part], what: str) -> Iterator[pd.DataFrame]:
    """The repaired table of each part that has any rows, one at a time."""
    schema = common_schema(part.repaired.schema for part in parts)
    with progress.task(what, len(parts)) as advance:
        for part in parts:
            if len(table := _conformed(part, schema)):
                yield from_arrow(table)
            advance(1)


def write_file(parts: list[Part], output: Path) -> None:
    """Write the result as one file."""
    schema = common_schema(part.repaired.schema for part in parts)
    with progress.task("Writing", len(parts)) as advance:

        def each() -> Iterator[pa.Table]:
            for part in parts:
                yield _conformed(part, schema)
                advance(1)

        write_parts(each(), output)


def write_folder(parts: list[Part], output: Path, folder: Path, workers: Workers) -> None:
    """Have the workers write a Parquet file for each part. The folder appears when all are done."""
    schema = common_schema(part.repaired.schema for part in parts)
    files = workers.map("Writing", partial(_write_part, schema, folder), parts)
    target = output.resolve()
    draft, old = (Path(new_file(target.parent, "")) for _ in range(2))
    draft, old = (each.with_name(f".{target.name}.{each.name}.part") for each in (draft, old))
    try:
        draft.mkdir()
        for number, file in enumerate(filter(None, files)):
            shutil.move(file, draft / f"part-{number:05}.parquet")
        check_result(output)
        if target.exists():
            target.rename(old)
        draft.rename(target)
    except OSError as error:
        if old.exists():
            old.rename(target)
        raise EkgError(f"cannot write {output}: {error.strerror or error}") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    shutil.rmtree(old, ignore_errors=True)


def _write_part(schema: pa.Schema, folder: Path, part: Part) -> str | None:
    if not len(table := _conformed(part, schema)):
        return None
    with Path(file := new_file(folder, ".parquet")).open("wb") as written:
        pq.write_table(table, written, compression="zstd")
        written.flush()
        os.fsync(written.fileno())
    return file


def _conformed(part: Part, schema: pa.Schema) -> pa.Table:
    return to_arrow(part.events(schema.names)).cast(schema)
