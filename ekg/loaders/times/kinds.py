"""What a column holds, as far as time goes, judged from a sample of its cells."""

import re
from collections import Counter
from typing import Any, Literal

import numpy as np
import pandas as pd

from ekg.loaders.texts import sample
from ekg.loaders.times.column import time_text
from ekg.loaders.times.numbers import COUNTS, NUMERAL, is_recent
from ekg.loaders.times.spellings import spelling_of

# "moment" has a date and a time of day, "date" and "clock" only one, and "number" may be anything.
Kind = Literal["moment", "date", "clock", "number"]

_MIDNIGHT = r"(?i)[T ]+(0?0:00(:00([.,]0+)?)?|12:00(:00)? ?AM)(Z|\+00:00)?$"
# Spreadsheets and databases put one of these days before a time that has no date.
NO_DAY = r"^(1899-12-3[01]|1900-01-01|(3[01][./]12|12/3[01])[./]1899|0?1[./]0?1[./]1900)[T ]+"

_CLOCK = re.compile(
    r"\d\d?(:\d\d(:\d\d([.,:]\d+)?)?|\.\d\d\.\d\d([.,]\d+)?|h\d\d)\s*([ap]\.? ?m\.?|uhr)?"
    r"\s*([a-z]{1,5})?\s*([+-]\d\d?(:?\d\d)?)?",
    re.I,
)
_SEVERAL_CELLS = re.compile(r"[;|\t\"]|,.*,.*,")
_NUMBER = re.compile(NUMERAL)
_COMPACT = re.compile(
    r"(20\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])|99991231|19000101)(([01]\d|2[0-3])([0-5]\d){2})?"
)
_EPOCH = re.compile(r"1\d{9}([.,]\d+|(\d{3}){0,3})")


def kind_of(column: "pd.Series[Any]") -> Kind | None:
    """What most of a column's filled cells are; None if they are no times or numbers."""
    cells = sample(column)
    if cells.dtype.kind == "m":
        return "clock"
    texts = time_text(cells).drop_null().to_pylist()
    kinds = Counter(kind_of_text(text) for text in texts if text.strip("0.,") not in ("", "-1"))
    if not kinds:
        return "number" if texts else None
    if kinds["clock"] > kinds["date"]:  # 10.11.12 may be either
        kinds["clock"] += kinds.pop("date", 0)
    elif kinds["moment"]:  # some times are at midnight
        kinds["moment"] += kinds.pop("date", 0)
    return next((kind for kind, count in kinds.items() if 2 * count > kinds.total()), None)


def kind_of_text(text: str) -> Kind | None:
    """What one cell is."""
    if _COMPACT.fullmatch(text):
        return "date" if len(text) == 8 else "moment"
    if _NUMBER.fullmatch(text):
        return "moment" if _EPOCH.fullmatch(text) else "number"
    if len(text) > 100 or _SEVERAL_CELLS.search(text):
        return None
    day = re.sub(_MIDNIGHT, "", text)
    if _CLOCK.fullmatch(re.sub(NO_DAY, "", day)) and not _is_short_date(day):
        return "clock"
    if (spelling := spelling_of(re.sub(r"\d", "0", day))) is None:
        return None
    return "moment" if "hour" in spelling.digits else "date"


def looks_like_dates(column: "pd.Series[Any]") -> bool:
    """Whether a column holds dates that are written out, with a time of day or without."""
    if column.dtype.kind == "M":
        return True
    return kind_of(column) in ("moment", "date") and not is_numeric(column)


def is_numeric(column: "pd.Series[Any]") -> bool:
    """Whether most of a column's cells are numbers."""
    texts = time_text(sample(column)).drop_null().to_pylist()
    return 2 * sum(1 for text in texts if _NUMBER.fullmatch(text)) > len(texts)


def is_count(column: "pd.Series[Any]", *names: str) -> bool:
    """Whether a column's numbers are recent times in one of the named counts, such as `excel`."""
    texts = time_text(sample(column)).to_pandas().str.replace(",", ".")
    sizes = pd.to_numeric(texts, errors="coerce").dropna().to_numpy(float)
    sizes = sizes[sizes > 0]
    return len(sizes) > 0 and any(np.mean(is_recent(sizes, COUNTS[name])) > 0.8 for name in names)


def _is_short_date(text: str) -> bool:
    """21.12.26 is a date, though some countries write times of day so."""
    match = re.fullmatch(r"(\d\d?)\.(\d\d)\.\d\d", text)
    return match is not None and int(match[1]) > 0 and 1 <= int(match[2]) <= 12
