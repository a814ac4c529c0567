"""The way of a carrier through a plant, from the model or else from the log."""

from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ekg.layout import Layout
from ekg.model import Model, Queue
from ekg.table import Flags, Ints

Floats = NDArray[np.float64]

# A time this low among its kind stands for the least one, which a single misread would spoil.
QUICK = 0.05
FEW = 3
# Each step counts this many µs more, so that steps that take no time have an order too.
_STEP = 1e-3


class Circuit:
    """Least times in µs between points: twice a station's number, plus 1 for its complete."""

    def __init__(self, layout: Layout, seen: Ints) -> None:
        """`seen` has the points from which times will be asked."""
        stations = np.arange(len(layout.stations))
        self.points = count = 2 * len(stations)
        self.entries = np.setdiff1d(stations, layout.target)
        self._seen = np.unique(seen)
        ways = _ways(layout, np.zeros_like(layout.logged))

        def nearest(graph: csr_array, points: Ints) -> Floats:
            times: Floats = dijkstra(graph, indices=points, min_only=True)[:count]
            return np.nan_to_num(times, posinf=0)

        def onward(graph: csr_array) -> Floats:
            times = dijkstra(graph, indices=self._seen + count)
            return np.asarray(np.minimum(times[:, :count], times[:, 2 * count :]))

        self.since_entry = nearest(ways, 2 * self.entries)
        self._to_exit = nearest(ways.T.tocsr(), 2 * np.setdiff1d(stations, layout.source) + 1)
        self._least = onward(ways)
        self._unseen = np.isfinite(onward(_ways(layout, layout.logged)))

    def least(self, before: Ints, after: Ints) -> Floats:
        """From one point to another within a trip; infinite where no route leads there."""
        return np.asarray(self._least[np.searchsorted(self._seen, before), after])

    def leads_unseen(self, before: Ints, after: Ints) -> Flags:
        """Whether a route leads there that passes no `logged` queue on the way."""
        return np.asarray(self._unseen[np.searchsorted(self._seen, before), after])

    def least_return(self, before: Ints, after: Ints) -> Floats:
        """From a point of one trip to a point of the next."""
        return np.asarray(self._to_exit[before] + self.since_entry[after])


def _ways(layout: Layout, dead_ends: Flags) -> csr_array:
    """The points as a graph, three times over.

    The second copy is only left, so that the way from a point to itself is a lap. The third is only
    reached, by the queues in `dead_ends`.
    """
    starts, count = 2 * np.arange(len(layout.stations)), 2 * len(layout.stations)
    tails = np.append(starts, 2 * layout.source + 1)
    heads = np.append(starts + 1, 2 * layout.target + 2 * count * dead_ends)
    lags = np.append(layout.service, layout.travel) + _STEP
    tails, heads, lags = np.append(tails, tails + count), np.tile(heads, 2), np.tile(lags, 2)
    # Of parallel queues only the quickest counts; a sparse array would add them up.
    order = np.argsort(lags)
    kept = order[np.unique((3 * count * tails + heads)[order], return_index=True)[1]]
    return csr_array((lags[kept], (tails[kept], heads[kept])), shape=(3 * count, 3 * count))


def opened(model: Model) -> Model:
    """A model that is one closed loop, without the queues back into its first station."""
    names = set(model.stations)
    if (
        not {each.source for each in model.queues}
        == {each.target for each in model.queues}
        == names
    ):
        return model
    queues = tuple(each for each in model.queues if each.target != next(iter(model.stations)))
    return model.model_copy(update={"queues": queues})


def sketch(model: Model, ids: Ints, time: Ints, point: Ints) -> Model:
    """The model's stations, with a queue for each move of the log that is no return to the start.

    The arrays have the log's events by id, and then by time.
    """
    station = point // 2
    comes = np.append(True, (np.diff(ids) != 0) | (np.diff(station) != 0))
    # A complete does not arrive anywhere if the station logs its starts: its clock may be off.
    comes &= (point % 2 == 0) | ~np.isin(station, station[point % 2 == 0])
    visits = pd.DataFrame({"id": ids, "to": station, "time": time})[comes]
    before = visits.groupby("id").shift()
    moves = visits.assign(source=before["to"], took=visits["time"] - before["time"]).dropna()
    # Events at one time may be listed in any order.
    moves = moves[(moves["source"] != moves["to"]) & ((moves["took"] > 0) | _mostly_tied(moves))]
    moves = moves.astype(np.int64)
    entries = _entries(visits, moves)
    returns = moves["to"].isin(entries)
    inside = moves[~returns]
    inside = inside[~_missed_entries(inside, moves[returns], entries, len(model.stations))]
    names = list(model.stations)
    quick = inside.groupby(["source", "to"], as_index=False)["took"].quantile(QUICK)
    queues = tuple(
        Queue(
            source=names[source], target=names[to], travel=timedelta(microseconds=took), id=str(n)
        )
        for n, (source, to, took) in enumerate(quick.itertuples(index=False))
    )
    return model.model_copy(update={"queues": queues})


def _mostly_tied(moves: pd.DataFrame) -> "pd.Series[bool]":
    return (moves["took"] > 0).groupby([moves["source"], moves["to"]]).transform("sum") == 0


def _entries(visits: pd.DataFrame, moves: pd.DataFrame) -> list[int]:
    """The station at which most ids are first seen, and those that take turns with it.

    The ids that were under way when the log began show first, so the later ones count more.
    """
    firsts = visits.drop_duplicates("id")
    weight = (firsts["time"].rank() ** 2).groupby(firsts["to"]).sum()
    if moves.empty:
        return weight.index.tolist()
    fed_by = pd.crosstab(moves["to"], moves["source"], normalize="index")
    took = moves.groupby("to")["took"].median()
    counts = visits["to"].value_counts()
    rate = (weight / counts).fillna(0)

    def with_its_like(main: int) -> list[int]:
        if main not in fed_by.index:
            return [main]
        shares = fed_by.to_numpy()
        alike = fed_by.index[np.minimum(shares, shares[fed_by.index == main]).sum(axis=1) > 0.5]
        # At a quiet entry, chance may have no id begin.
        expected = counts * (firsts["to"] == main).sum() / counts[main]
        likely = ((rate > 0) | (expected < FEW)) & took.between(took[main] / 2, took[main] * 2)
        return [at for at in alike if likely[at] or rate[at] >= rate[main] / 2]

    return max(map(with_its_like, weight.index), key=lambda group: weight.reindex(group).sum())


def _missed_entries(
    inside: pd.DataFrame, returns: pd.DataFrame, entries: list[int], count: int
) -> "pd.Series[bool]":
    """The moves that lead back from an exit and take as long as a return, so are no rework."""
    links = inside.groupby(["source", "to"]).size()
    places = (links.index.get_level_values(0), links.index.get_level_values(1))
    # Along the busiest links, so that the rare move in question does not shorten the way.
    usual = csr_array((1 / links.to_numpy(), places), shape=(count, count))
    depth = dijkstra(usual, indices=entries, min_only=True)
    exits = returns.groupby("source")["took"].quantile(QUICK)
    took = inside.groupby(["source", "to"])["took"].transform("median")
    back: Flags = depth[inside["to"]] < depth[inside["source"]]
    return (took >= inside["source"].map(exits)) & back
