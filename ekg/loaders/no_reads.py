"""Case ids that mean that a scanner read no id."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import TEXT, all_end_in_digits, as_text, starts_with_any, to_flags
from ekg.table import LOGGED_PID, Flags

_WORDS = (
    "no.?(read|scan|tag|code|barcode|id)",
    "not.?(read|scanned)",
    "un(read|readable|known)",
    "(mis|bad|multi).?read",
    "read.?(error|fail|failed|failure)",
    "nicht.?gelesen|keine.?lesung|lesefehler|non.?lu|no.?le[ií]do|non.?letto",
)
_USUAL = rf"(?i)^(\?+|#{{3,}}|\*{{3,}}|[<\[(*#?_-]*({'|'.join(_WORDS)})[>\])*#?_!-]*)$"
_BLANKS = ("NULL", "null", "(null)", "None", "N/A", "n/a", "#N/A", "NaN", "nan", "-", "\\N")
_FIRST_LETTERS = "?#*<[(_-nubmrklNUBMRKL"


def usual_no_reads(cases: "pd.Series[str]") -> list[str]:
    """The ids in this column that scanners commonly write for "not read", such as NOREAD or ???."""
    text = as_text(cases)
    if all_end_in_digits(text) or not starts_with_any(text, _FIRST_LETTERS):
        return []
    ids = text.unique()
    return list(ids.filter(pc.match_substring_regex(ids, _USUAL)).to_pylist())


def without_no_reads(events: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """The events with a missing `pid` where the id was not read, and that text in `logged_pid`."""
    if "pid" not in events or events["pid"].dtype != "str":
        return events
    cases = events["pid"]
    _warn_of_blanks(cases, options)
    texts = [*usual_no_reads(cases), *(text.strip() for text in options.no_read)]
    if not texts or not (unread := _among(cases, texts)).any():
        return events
    found = ", ".join(map(repr, cases[unread].unique()[:5]))
    options.note(
        f"{found} means that the id was not read: {unread.sum():,} events have no case, "
        f"the first in row {events.index[unread][0]}; --no-read names other such ids"
    )
    logged = (
        cases.where(unread, events[LOGGED_PID]) if LOGGED_PID in events else cases.where(unread)
    )
    return events.assign(pid=cases.mask(unread), **{LOGGED_PID: logged})


def _warn_of_blanks(cases: "pd.Series[str]", options: ReadOptions) -> None:
    """A database's word for an empty cell may be an id, so it is not taken as no read unasked."""
    blanks = [word for word in _BLANKS if word not in options.no_read]
    if starts_with_any(as_text(cases), "Nn#-\\(") and (blank := _among(cases, blanks)).sum() > 1:
        word = cases[blank].iloc[0]
        options.warn(f"{word!r} is read as one case; if it means no id, give --no-read {word!r}")


def _among(cases: "pd.Series[str]", texts: list[str]) -> Flags:
    return to_flags(pc.is_in(as_text(cases), pa.array(texts, TEXT)))
