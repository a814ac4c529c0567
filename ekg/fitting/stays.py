"""A log as stays: of a case at a station, and of a case on a queue."""

import numpy as np
import pandas as pd

from ekg.fitting.crowding import UNHINDERED
from ekg.fitting.sightings import visits
from ekg.layout import NOWHERE, Layout
from ekg.replay.network import Network


def stays(seen: pd.DataFrame, layout: Layout) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stays at stations, and those on queues, with the columns that `Uses` takes.

    `whole` says that both ends are logged, and `queue` is the one that the case came by. `waited`
    is how much longer than an unhindered case it took since its last start, if that is known.
    On a queue, `entry` is the position of the complete with which the case entered it.
    """
    rows = visits(seen)
    follows = rows["case"] == rows["case"].shift()
    source = rows["station"].shift(fill_value=NOWHERE).where(follows, NOWHERE)
    opened, closed = ~rows["complete"], rows["completed"]
    at = rows[["case", "station", "position", "last"]].assign(
        whole=opened & closed, queue=_queues(rows, layout), source=source
    )
    took = (rows["left"] - rows["time"]).where(at["whole"])
    shortest = took.groupby(at["station"]).transform("min").fillna(0).clip(0).astype(np.int64)
    at["begin"] = rows["time"] - shortest * ~opened
    at["end"] = rows["left"] + shortest * ~closed
    since = at["begin"].diff().where(follows)
    at["waited"] = _excess(since, [at["source"], at["station"]])
    on = at.assign(
        begin=at["end"].shift(fill_value=0),
        end=at["begin"],
        entry=rows["last"].shift(fill_value=0),
        whole=opened & closed.shift(fill_value=False),
        waited=_excess(took, [at["station"]]).shift().fillna(0),
    )
    # Half a visit next to another at the same station is a double read, not a second case inside.
    again = at["source"] == at["station"]
    doubled = ~at["whole"] & (again | again.shift(-1, fill_value=False))
    return at[~doubled], on[on["source"] != NOWHERE]


def _excess(times: "pd.Series[float]", kinds: list["pd.Series[int]"]) -> "pd.Series[float]":
    return times - times.groupby(kinds).transform("quantile", UNHINDERED)


def _queues(rows: pd.DataFrame, layout: Layout) -> "pd.Series[int]":
    """The queue by which each visit came; NOWHERE if there is none, or it may be one of several."""
    network, station = Network(layout), rows["station"].to_numpy()
    queue = network.queue_between(np.roll(station, 1), station)
    queue[(rows["case"] != rows["case"].shift()).to_numpy()] = NOWHERE
    named = pd.Index(layout.queues, dtype="str").get_indexer(pd.Index(rows["qid"], dtype="str"))
    for group in network.parallel_queues():
        among = np.isin(queue, group)
        queue[among] = np.where(np.isin(named[among], group), named[among], NOWHERE)
    return pd.Series(queue, rows.index)
