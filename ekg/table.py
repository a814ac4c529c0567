"""The event table: the pandas frame that every part of ekg takes and returns.

An event table has one row for each event, in the order of its source:

- `event_id` (unique) and `activity`: text, never missing.
- `timestamp`: `datetime64[us, UTC]`, NaT where the event has no time.
- `pid`, `rid`, `qid`, `lifecycle`: text, each only if the source has it; a cell may be missing.
- `logged_pid`: only if some id meant "not read". It has that text, and `pid` is missing there.
- Any other column of the source. A cell that names several entities holds a list of ids.

Its index is the row in the source, for messages, and `attrs["source"]` names that source.
A repaired table has the columns in `REPAIRED_COLUMNS` first; there a missing `tmin` or `tmax`
means that nothing bounds the event on that side. The column `timed` is present only if some
observed event came without a time, and is false for those. Others that may be present:
`likely_min`, `likely_max` and `logged_timestamp` (times), `route_probability` (float),
`pid_certain` (bool), `station` and `carrier` (text).
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

TIME_DTYPE = "datetime64[us, UTC]"
NO_TIME = int(np.iinfo(np.int64).min)

ENTITY_COLUMNS = ("pid", "rid", "qid")
REPAIRED_COLUMNS = (
    "event_id",
    *ENTITY_COLUMNS,
    "activity",
    "lifecycle",
    "observed",
    "route_certain",
    "tmin",
    "tmax",
    "timestamp",
)
TIMED = "timed"
# Where a repair disagrees with one of the log's own columns, the log's is kept under these names.
LOGGED_COLUMNS = {"rid": "logged_rid", "qid": "logged_qid", "lifecycle": "logged_lifecycle"}
LOGGED_PID = "logged_pid"
LOGGED_TIMESTAMP = "logged_timestamp"
# A repair adds these only where they say something.
LIKELY_COLUMNS = ("likely_min", "likely_max")
ROUTE_PROBABILITY = "route_probability"
PID_CERTAIN = "pid_certain"


def to_microseconds(times: "pd.Series[Any]") -> Ints:
    """Microseconds since 1970, with NO_TIME for NaT."""
    moments: NDArray[np.datetime64] = times.dt.as_unit("us").to_numpy("datetime64[us]")
    return moments.view(np.int64)


def from_microseconds(microseconds: Ints) -> pd.DatetimeIndex:
    """The inverse of `to_microseconds`."""
    naive = np.asarray(microseconds, np.int64).view("datetime64[us]")
    return pd.DatetimeIndex(naive, copy=False).tz_localize("UTC")


def is_repaired(events: pd.DataFrame) -> bool:
    """Whether the table is the result of a repair, going by its columns."""
    return {"observed", "tmin", "tmax"} <= set(events.columns)


def observed_part(events: pd.DataFrame) -> pd.DataFrame:
    """The log that a repaired table was made from. Any other table is returned as it is."""
    if not is_repaired(events):
        return events
    log = events[events["observed"].to_numpy(bool)]
    if LOGGED_TIMESTAMP in log and log[LOGGED_TIMESTAMP].dtype == TIME_DTYPE:
        logged = log[LOGGED_TIMESTAMP].fillna(log["timestamp"])
        log = log.assign(timestamp=logged).drop(columns=LOGGED_TIMESTAMP)
    if PID_CERTAIN in log and log[PID_CERTAIN].dtype.kind == "b":
        read = log[PID_CERTAIN].to_numpy(bool, na_value=False)
        read = read & log[LOGGED_PID].isna().to_numpy() if LOGGED_PID in log else read
        log = log.assign(pid=log["pid"].where(read)).drop(columns=PID_CERTAIN)
    if TIMED in log:
        log = log.assign(timestamp=log["timestamp"].where(log[TIMED].astype(bool)))
    derived = ["observed", "route_certain", "tmin", "tmax", TIMED, "rid", "qid"]
    derived += [*LIKELY_COLUMNS, ROUTE_PROBABILITY]
    restored = {kept: column for column, kept in LOGGED_COLUMNS.items() if kept in log}
    return log.drop(columns=[*derived, *restored.values()], errors="ignore").rename(
        columns=restored
    )


def source_of(events: pd.DataFrame) -> str:
    """What to call this table in a message."""
    return str(events.attrs.get("source", "the log"))
