"""Names stay as typed. Warn where two of them are probably meant as one, or one stands for many."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import as_text, contains_any, is_ascii, normalized


def warn_of_lookalikes(events: pd.DataFrame, options: ReadOptions) -> None:
    """Warn of activities or cases that look alike, and of ids that a spreadsheet has rounded."""
    activities = as_text(events["activity"]).unique()
    _warn_of_pair("activities", activities, pc.utf8_lower(_plain(activities)), options)
    if "pid" in events and events["pid"].dtype == "str":
        _check_cases(as_text(events["pid"]), options)


def _check_cases(cases: pa.Array, options: ReadOptions) -> None:
    if is_ascii(cases) and not contains_any(cases, "."):
        return
    cases = cases.unique().drop_null()
    _warn_of_pair("cases", cases, _plain(cases), options)
    if rounded := cases.filter(pc.match_substring_regex(cases, r"^\d\.\d{1,5}E\+[1-9]\d$")):
        options.warn(
            f"the case {rounded[0].as_py()!r} looks like a long id that a spreadsheet has rounded, "
            "so it may stand for many cases; export the column as text"
        )


def _plain(names: pa.Array) -> pa.Array:
    """Without what the eye skips: the kind of space or digit, and an ending of `.` or `.0`."""
    names = pc.replace_substring_regex(normalized(names, "NFKC"), r"\.0*$", "")
    return pc.replace_substring_regex(pc.utf8_trim_whitespace(names), r"\s+", " ")


def _warn_of_pair(noun: str, names: pa.Array, plain: pa.Array, options: ReadOptions) -> None:
    counts = plain.value_counts()
    if shared := counts.field("values").filter(pc.greater(counts.field("counts"), 1)):
        one, other = names.filter(pc.equal(plain, shared[0]))[:2].to_pylist()
        options.warn(f"{one!a} and {other!a} look alike, but are read as two {noun}")
