"""With reused ids, the trips in a part of a log take the numbers that they have in the whole."""

import pandas as pd

from ekg.graph import sizes
from ekg.graph.session import Database
from ekg.preparing.trips import CARRIER


def last_trips(database: Database, log: str, ids: "pd.Series[str]") -> dict[str, int]:
    """The number of the last trip that each of these ids has made in a log, if it has made one."""
    named = ids.dropna().unique().tolist()
    pages = (named[page] for page in sizes.pages(len(named)))
    found = (database.read("entities/last_trips", log=log, ids=page)[0][0] for page in pages)
    return {name: number for numbers in found for name, number in numbers if number}


def renumbered(split: pd.DataFrame, stored: "pd.Series[str]", last: dict[str, int]) -> pd.DataFrame:
    """A table from `split_trips`, in which a trip is named as one of its events is stored.

    `stored` has the case of each stored event id. Any other trip comes after the `last` of its id.
    """
    rows = split[["pid", CARRIER, "timestamp"]].assign(was=split["event_id"].map(stored).array)
    rows = rows.dropna(subset="pid").sort_values("timestamp", kind="stable")
    known = rows.dropna(subset="was").drop_duplicates("pid").drop_duplicates("was")
    names = dict(zip(known["pid"], known["was"], strict=True))
    numbers = dict(last)
    for trip, carrier in rows[["pid", CARRIER]].drop_duplicates().itertuples(index=False):
        if trip not in names:
            numbers[carrier] = numbers.get(carrier, 0) + 1
            names[trip] = f"{carrier}#{numbers[carrier]}"
    return split.assign(pid=split["pid"].map(names).astype("str").array)
