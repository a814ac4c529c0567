"""Which rows of a file are new to a log, and the ids and places that they get in it."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.graph import sizes, traces
from ekg.graph.catalog import Entry
from ekg.graph.excerpts import Excerpts, once, spans_of
from ekg.graph.loading import entity_types_of, named_types_of
from ekg.graph.objects import ATTRIBUTE
from ekg.graph.session import Database
from ekg.table import LOGGED_PID, Flags, source_of, to_microseconds

_NUMBER = r"#[0-9]{1,15}$"

logger = logging.getLogger(__name__)


def with_columns_of(old: Entry, table: pd.DataFrame, entities: Sequence[str]) -> Entry:
    """The log's entry with room for this table's columns. Raises `LogError` if they do not fit."""
    source, had = source_of(table), {each.name for each in old.tables.loaded}
    if ATTRIBUTE in old.records or "objects" in table.attrs:
        raise LogError("an OCEL log cannot be appended; load all its files at once with --replace")
    if "pid" in had and "pid" not in table:
        raise LogError(f"{source}: no column holds the case id; name it with --case")
    # A repair has filled these in, and its values would pass for logged ones.
    filled = ["pid", "lifecycle", *(["rid", "qid"] if old.revision else [])]
    if added := [name for name in filled if name in table and name not in had]:
        raise LogError(
            f"{source} has a column for the {added[0]}, and the log {old.name!r} was loaded "
            "without one; read both files with the same flags"
        )
    types = list(dict.fromkeys([*old.entity_types, *entity_types_of(table, entities)]))
    if late := [name for name in types if name in had and name not in old.entity_types]:
        raise LogError(f"the log {old.name!r} was loaded without --entity {late[0]}")
    named = list(
        dict.fromkeys([*(old.named_types or ()), *(named_types_of(table, entities) or ())])
    )
    return old.but(
        tables=old.tables.with_columns_of(table),
        entity_types=types,
        df_types=[*old.df_types, *traces.df_names(types)[len(old.df_types) :]],
        named_types=named or old.named_types,
    )


def new_events(excerpts: Excerpts, table: pd.DataFrame) -> pd.DataFrame:
    """The properties of the rows that the log does not have yet."""
    entry = excerpts.entry
    rows = entry.tables.loaded_properties(table)
    near = excerpts.during(spans_of(to_microseconds(table["timestamp"])).widened(entry.skew))
    if table["timestamp"].hasnans:
        near = once(near, excerpts.untimed())
    new = rows[_are_new(rows, entry.tables.as_loaded(near), entry)].reset_index(drop=True)
    return new.assign(
        EventID=_free_ids(excerpts.database, entry.name, new),
        position=pd.array(np.arange(len(new)) + entry.events - entry.inferred, "Int64"),
    )


def _are_new(rows: pd.DataFrame, known: pd.DataFrame, entry: Entry) -> Flags:
    """A row is known if the log has one with its activity, time and entities.

    With no case, the other columns must agree too. A row that is there twice counts twice.
    """
    if known.empty:
        return np.ones(len(rows), bool)
    key_of = {each.name: each.key for each in entry.tables.loaded}
    both = pd.concat([known, rows], ignore_index=True)
    both["EventID"] = both["EventID"].str.replace(_NUMBER, "", regex=True)
    no_case = np.ones(len(both), bool)
    if "pid" in both:
        # Format 1 stored NOREAD as the case.
        if LOGGED_PID in key_of:
            both["pid"] = both["pid"].fillna(both[key_of[LOGGED_PID]])
        no_case = both["pid"].isna().to_numpy()
    telling = {"activity", "lifecycle", "timestamp", *entry.entity_types}
    same = np.zeros(len(both), np.int64)
    for name, key in key_of.items():
        if key in rows and known[key].notna().any() and name not in (LOGGED_PID, "source_event_id"):
            codes, values = pd.factorize(
                both[key].map(repr) if both[key].dtype == object else both[key]
            )
            codes = codes + 1 if name in telling else (codes + 1) * no_case
            same = pd.factorize(same * (len(values) + 1) + codes)[0]
    there, here = same[: len(known)], same[len(known) :]
    turn = pd.Series(here).groupby(here).cumcount().to_numpy()
    new: Flags = turn >= np.bincount(there, minlength=len(both))[here]
    return new


def _free_ids(database: Database, log: str, new: pd.DataFrame) -> "pd.Series[str]":
    """Where the log has an id already, its numbers go on: `bag7#1` may become `bag7#4`."""
    ids, taken = new["EventID"].copy(), []
    for page in sizes.pages(len(ids)):
        taken += database.read("events/taken", log=log, ids=ids[page].tolist())[0]["ids"]
    if not taken:
        return ids
    stems = ids.str.replace(_NUMBER, "", regex=True)
    clashing = stems[ids.isin(taken)].unique().tolist()
    last = {
        stem: number or 1
        for page in sizes.pages(len(clashing))
        for stem, number in database.read("events/last_numbers", log=log, stems=clashing[page])[0][
            0
        ]
    }
    again = stems[new["timestamp"][stems.isin(clashing)].sort_values(kind="stable").index]
    ids[again.index] = (
        again + "#" + (again.map(last) + again.groupby(again).cumcount() + 1).astype("str")
    )
    if own := [each for each in taken if "#" not in each]:
        logger.warning(
            f"the log has other events with the ids of {len(own):,} new ones, such as {own[0]!r}; "
            "the new ones get #2, #3 and so on added to the id"
        )
    return ids
