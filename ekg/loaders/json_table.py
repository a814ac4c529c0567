"""A table of results as a JSON list, with one object for each row."""

import json
from typing import BinaryIO

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.headers import distinct
from ekg.loaders.options import ReadOptions
from ekg.loaders.sources import Stream, whole


def read_records(stream: Stream, options: ReadOptions) -> pd.DataFrame:
    """Read a JSON list with an object for each row."""
    try:
        return pd.DataFrame.from_records(json.loads(whole(stream)))
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise LogError(f"it is not a JSON list of rows ({error})") from None


def write_records(frame: pd.DataFrame, file: BinaryIO) -> None:
    """Write a JSON list with an object for each row. Durations become seconds."""
    table = frame.set_axis(distinct(map(str, frame.columns)), axis="columns")
    for name in table.columns[[dtype.kind == "m" for dtype in table.dtypes]]:
        table[name] = table[name].dt.total_seconds()
    text = table.to_json(
        orient="records",
        date_format="iso",
        date_unit="us",
        double_precision=15,
        force_ascii=False,
        default_handler=str,
    )
    file.write(f"{text}\n".encode())
