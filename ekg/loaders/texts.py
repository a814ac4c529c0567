"""Columns as Arrow text, on which whole-column work is quick."""

import json
import unicodedata
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ekg.table import NO_TIME, Flags, Ints, to_microseconds

TEXT = pa.large_string()
NO_TEXT = pa.scalar(None, TEXT)
SEVERAL = (list, tuple, set, frozenset, np.ndarray)

_ISO = np.dtype([("day", "S11"), ("clock", "S9"), ("ms", "S3"), ("us", "S3"), ("zone", "S6")])


def scalar(text: str) -> pa.Scalar:
    """One text, in the Arrow type of all text columns."""
    return pa.scalar(text, TEXT)


def as_text(column: "pd.Series[Any]") -> pa.Array:
    """Any column as text. Times are ISO 8601, durations seconds, and lists JSON."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return as_text(pd.Series(column.cat.categories)).take(pa.array(codes, mask=codes < 0))
    if column.dtype.kind == "M":
        return iso_times(to_microseconds(column))
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    if column.dtype.kind not in "biuf" and not isinstance(column.dtype, pd.StringDtype):
        return pa.array([cell_text(cell) for cell in column], TEXT)
    values = pa.array(column, from_pandas=True)
    text = values.cast(TEXT)
    if column.dtype.kind == "f" and contains_any(text, "e"):
        return pa.array([cell_text(cell) for cell in column], TEXT)  # 12345678901, not 1.2e+10
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text


def cell_text(cell: Any) -> str | None:
    """Any one value as text, as `as_text` writes it; None if it is missing."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, (*SEVERAL, dict)):
        return json.dumps(cell, ensure_ascii=False, separators=(",", ":"), default=_plain)
    if pd.isna(cell):
        return None
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, timedelta):
        return cell_text(cell.total_seconds())
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e19 else repr(float(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return sorted(value, key=str) if isinstance(value, set | frozenset) else cell_text(value)


def to_series(text: pa.Array, index: "pd.Index[Any]") -> "pd.Series[str]":
    """Arrow text as a pandas column with this index."""
    return pd.Series(pd.array(text, dtype="str"), index=index, copy=False)


def to_flags(condition: pa.Array) -> Flags:
    """A condition on cells as NumPy booleans; false where the cell is missing."""
    return np.asarray(condition.fill_null(False).to_numpy(zero_copy_only=False), bool)


def trimmed(text: pa.Array) -> pa.Array:
    """Without spaces at either end. What is then empty is missing."""
    content, offsets = np.frombuffer(raw_bytes(text), np.int8), _offsets(text)
    # As signed bytes, all but plain ASCII signs are at most a space. Most columns have none at all.
    if content.min(initial=127) <= ord(" "):
        ends = (offsets[:-1] - offsets[0], offsets[1:] - offsets[0] - 1)
        if any(content.take(places, mode="clip").min() <= ord(" ") for places in ends):
            text = pc.utf8_trim_whitespace(text)
    return blank_as_missing(text)


def normalized(text: pa.Array, form: Literal["NFC", "NFKC"]) -> pa.Array:
    """In one Unicode form. Arrow's own function takes accents apart before version 26."""
    if is_ascii(text):
        return text
    coded = text.dictionary_encode()
    forms = [unicodedata.normalize(form, cell) for cell in coded.dictionary.to_pylist()]
    return pa.array(forms, TEXT).take(coded.indices)


def matches(text: pa.Array, pattern: str) -> Flags:
    """Which cells have a match of a regular expression, in RE2's syntax."""
    return to_flags(pc.match_substring_regex(text, pattern))


def sample(column: "pd.Series[Any]", size: int = 50) -> "pd.Series[Any]":
    """Some filled cells from all over a column, to judge it by."""
    spread = column.iloc[:: len(column) // size + 1].dropna()
    return spread if 2 * len(spread) >= min(size, len(column)) else column.dropna().head(size)


def blank_as_missing(text: pa.Array) -> pa.Array:
    """With no value where the text is empty."""
    offsets = _offsets(text)
    blank = offsets[1:] == offsets[:-1]
    return pc.if_else(blank, NO_TEXT, text) if blank.any() else text


def iso_times(microseconds: Ints) -> pa.Array:
    """UTC times as `2026-03-02T08:00:07.000000+00:00`, put together from tables of their parts."""
    missing = microseconds == NO_TIME
    seconds, fraction = np.divmod(np.where(missing, 0, microseconds), 1_000_000)
    day, second = np.divmod(seconds, 86_400)
    which_day, days = pd.factorize(day)
    clocks, thousandths = _clock_parts()
    times = np.empty(len(microseconds), _ISO)
    times["day"] = np.strings.add(days.astype("datetime64[D]").astype("S"), b"T")[which_day]
    times["clock"] = clocks[second]
    times["ms"] = thousandths[fraction // 1000]
    times["us"] = thousandths[fraction % 1000]
    times["zone"] = b"+00:00"
    offsets = np.arange(len(times) + 1, dtype=np.int64) * _ISO.itemsize
    buffers = [pa.array(~missing).buffers()[1], pa.py_buffer(offsets), pa.py_buffer(times)]
    return pa.Array.from_buffers(TEXT, len(times), buffers)


@cache
def _clock_parts() -> tuple[NDArray[np.bytes_], NDArray[np.bytes_]]:
    hours = np.array([b"%02d:" % hour for hour in range(24)])
    rest = np.array([b"%02d:%02d." % divmod(second, 60) for second in range(3600)])
    thousandths = np.array([b"%03d" % part for part in range(1000)])
    return np.strings.add(hours[:, None], rest).ravel(), thousandths


def raw_bytes(text: pa.Array) -> memoryview:
    """All cells, end to end."""
    offsets = _offsets(text)
    return memoryview(text.buffers()[2] or b"")[offsets[0] : offsets[-1]]


def with_bytes(text: pa.Array, change: Callable[[bytes], bytes]) -> pa.Array:
    """Change the bytes of all cells at once. None may be missing, and lengths must stay."""
    offsets = _offsets(text)
    buffers = [
        None,
        pa.py_buffer(offsets - offsets[0]),
        pa.py_buffer(change(bytes(raw_bytes(text)))),
    ]
    return pa.Array.from_buffers(TEXT, len(text), buffers)


def joined(parts: list[Any], separator: str = "") -> pa.Array:
    """Columns and scalars side by side in one column. A missing cell adds nothing."""
    return pc.binary_join_element_wise(*parts, scalar(separator), null_handling="replace")


def contains_any(text: pa.Array | pa.ChunkedArray, characters: str) -> bool:
    """A quick first look: false only if no cell holds one of these characters."""
    if isinstance(text, pa.ChunkedArray):
        return any(contains_any(chunk, characters) for chunk in text.chunks)
    content = bytes(raw_bytes(text))
    return any(character.encode() in content for character in characters)


def is_ascii(text: pa.Array) -> bool:
    """Whether all cells are plain ASCII."""
    return bool(np.frombuffer(raw_bytes(text), np.uint8).max(initial=0) < 128)


def starts_with_any(text: pa.Array, characters: str) -> bool:
    """A quick first look: false only if no cell starts with one of these ASCII characters."""
    content, offsets = np.frombuffer(raw_bytes(text), np.uint8), _offsets(text)
    if len(content) == 0:
        return False
    firsts = content.take(offsets[:-1] - offsets[0], mode="clip").tobytes()
    return any(character.encode() in firsts for character in characters)


def all_end_in_digits(text: pa.Array) -> bool:
    """A quick first look: true only if the last character of every filled cell is a digit."""
    content, offsets = np.frombuffer(raw_bytes(text), np.uint8), _offsets(text)
    if len(content) == 0:
        return True
    return bytes(content.take(offsets[1:] - offsets[0] - 1, mode="clip")).isdigit()


def fingerprints(text: pa.Array) -> NDArray[np.uint64]:
    """A number for each cell, from its first 64 bytes. Equal cells get equal numbers."""
    offsets = _offsets(text)
    starts, lengths = offsets[:-1] - offsets[0], np.diff(offsets)
    content = b"".join([raw_bytes(text), bytes(72)])
    words = np.ndarray(len(content) - 7, "<u8", content, strides=[1])  # one starts at every byte
    masks = np.array([256**size - 1 for size in range(9)], np.uint64)
    prints = np.zeros(len(text), np.uint64)
    for done in range(0, min(lengths.max(initial=0), 64), 8):
        prints ^= words[done:][starts] & masks.take(lengths - done, mode="clip")
        prints *= np.uint64(0x9E3779B97F4A7C15)
        prints ^= prints >> np.uint64(29)
    return prints


def _offsets(text: pa.Array) -> Ints:
    if len(text) == 0:
        return np.zeros(1, np.int64)
    return np.frombuffer(text.buffers()[1], np.int64, len(text) + 1, 8 * text.offset)
