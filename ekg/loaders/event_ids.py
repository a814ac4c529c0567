"""Give every event an id of its own that does not depend on the order or format of the file."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ekg.loaders.headers import distinct
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import TEXT, as_text, fingerprints, scalar, to_series
from ekg.table import NO_TIME, Ints, to_microseconds


def are_unique(ids: "pd.Series[str]") -> bool:
    """Whether every row has an id, and no two the same."""
    if ids.hasnans:
        return False
    # Sorting numbers is several times quicker than a hash table of text.
    prints = np.sort(fingerprints(as_text(ids)))
    return bool((prints[1:] != prints[:-1]).all() or ids.is_unique)


def coded_cases(events: pd.DataFrame) -> pa.DictionaryArray:
    """Each row's case as a number and a list of the ids, in which "" stands for no case."""
    cases = as_text(events["pid"]) if "pid" in events else pa.nulls(len(events), TEXT)
    return cases.fill_null("").dictionary_encode()


def with_event_ids(
    events: pd.DataFrame, cases: pa.DictionaryArray, options: ReadOptions
) -> pd.DataFrame:
    """An event with no id is called after its case and its place in it by time: `bag7#3`."""
    if "event_id" in events and are_unique(events["event_id"]):
        return events
    times = to_microseconds(events["timestamp"])
    by_time = np.argsort(np.where(times == NO_TIME, np.iinfo(np.int64).max, times), kind="stable")
    made_up = _numbered(cases, by_time)
    if "event_id" not in events:
        events = events.copy(deep=False)
        events.insert(0, "event_id", to_series(made_up, events.index))
        return events
    given = events["event_id"]
    ids = pc.coalesce(as_text(given), made_up)
    while (repeated := _places(ids, by_time) > 1).any():
        ids = pc.if_else(repeated, _numbered(ids.dictionary_encode(), by_time), ids)
    events = events.assign(event_id=to_series(ids, events.index))
    if (again := (given.duplicated() & given.notna()).to_numpy()).any():
        [kept] = distinct(["source_event_id"], events.columns)
        events[kept] = given
        options.warn(
            f"row {events.index[again][0]} repeats the event id {given[again].iloc[0]!r} "
            f"(repeats in all: {again.sum():,}). Every row is kept: later ones get #2, #3 and so "
            f"on added to the id, and the column {kept!r} has the ids as they were"
        )
    return events


def _numbered(names: pa.DictionaryArray, by_time: Ints) -> pa.Array:
    places = _places(names, by_time)
    numbers = pa.array(np.arange(places.max(initial=0) + 1)).cast(TEXT)
    return pc.binary_join_element_wise(names.dictionary_decode(), numbers.take(places), scalar("#"))


def _places(names: pa.Array, by_time: Ints) -> Ints:
    """For each row, its place by time among the rows with the same name, from 1."""
    groups = names.dictionary_encode().indices.to_numpy()
    # A plain sort of group and rank in one number is several times quicker than a stable one.
    keys = groups[by_time].astype(np.int64) << 32 | np.arange(len(names))
    order = by_time[np.sort(keys) & 0xFFFF_FFFF]
    sizes = np.bincount(groups)
    places = np.empty(len(names), np.int64)
    places[order] = np.arange(1, len(names) + 1) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return places
