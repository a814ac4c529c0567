"""What a repair starts from: the gaps in the cases, and the orders that the sensors saw.

Through the graph, Cypher finds both. Without a database, `find_in_table` gives the same tables.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from ekg.layout import NOWHERE, Layout
from ekg.model import Model
from ekg.solver.sorting import neighbours
from ekg.table import NO_TIME, Flags, Ints, to_microseconds


@dataclass(frozen=True)
class Findings:
    """The solver's input besides the log. Events with no case, or at no station, are left out."""

    gaps: pd.DataFrame
    """Columns `source`, `target`, `queues`, sorted by the first two.

    One row for every two stations between which a case steps from one observed event to its next,
    also where the step looks direct, as it may hide a lap. `queues` is the sorted list of the qids
    on any route from `source` to `target`. A case's events are in the order of time, then of the
    table; one without a time comes right after the row of its case above it.
    """

    pairs: pd.DataFrame
    """Columns `first`, `second`, `stations`, sorted by the first.

    `first` and `second` are positions in the event table: two events with different times that are
    neighbours, by time and then position, at one sensor (a station's starts, or its completes).
    `stations` is a categorical of sorted tuples of names: the stations to which an order seen at
    that sensor carries, as `Reach.carries_to` gives them.
    """


Finder = Callable[[pd.DataFrame, Model], Findings]


def find_in_table(events: pd.DataFrame, model: Model) -> Findings:
    """The gaps and pairs of an event table, found without a database."""
    layout = Layout.of(model)
    station, complete = layout.locate(events)
    case = pd.factorize(events["pid"])[0]
    time = to_microseconds(events["timestamp"])
    usable = (case >= 0) & (station != NOWHERE)
    by_time = _in_order(np.flatnonzero(usable & (time != NO_TIME)), time)
    in_cases = by_time
    if len(by_time) < usable.sum():
        known = pd.Series(time, dtype="Int64").where(usable & (time != NO_TIME))
        above = known.groupby(case).ffill().to_numpy(np.int64, na_value=NO_TIME)
        in_cases = _in_order(np.flatnonzero(usable), above)
    reach = Reach(layout)
    return Findings(
        _gaps(reach, *(station[rows] for rows in neighbours(in_cases, case))),
        _pairs(reach, 2 * station + complete, time, by_time),
    )


def gaps_table(gaps: Iterable[tuple[str, str, Iterable[str]]]) -> pd.DataFrame:
    """`Findings.gaps`, from its rows in any order."""
    rows = sorted((source, target, sorted(queues)) for source, target, queues in gaps)
    return pd.DataFrame(rows, columns=["source", "target", "queues"])


def pairs_table(
    first: Ints, second: Ints, sensor: Ints, carried: Mapping[int, Iterable[str]]
) -> pd.DataFrame:
    """`Findings.pairs`, from pairs in any order, each with the number of its sensor.

    `carried` has the names of the stations for each of those numbers.
    """
    names = {at: tuple(sorted(carried[at])) for at in pd.unique(sensor).tolist()}
    number = {stations: code for code, stations in enumerate(sorted(set(names.values())))}
    code = np.zeros(max(names, default=0) + 1, np.int32)
    code[list(names)] = [number[stations] for stations in names.values()]
    kinds = pd.CategoricalDtype(pd.Index(list(number), dtype=object, tupleize_cols=False))
    order = np.argsort(first, kind="stable")
    stations = pd.Categorical.from_codes(code[sensor[order]], dtype=kinds)
    return pd.DataFrame({"first": first[order], "second": second[order], "stations": stations})


class Reach:
    """Which stations of a layout lead to which. Stations and queues are the layout's numbers."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._ahead = cache(partial(self._reachable, layout.source, layout.target))
        self._behind = cache(partial(self._reachable, layout.target, layout.source))

    def queues_between(self, source: int, target: int) -> Ints:
        """The queues on any route from one station to another, without listing the routes."""
        ahead, behind = self._ahead(source), self._behind(target)
        return np.flatnonzero(ahead[self.layout.source] & behind[self.layout.target])

    def carries_to(self, station: int, complete: bool) -> Ints:
        """The stations to which an order of this station's starts, or completes, carries.

        It carries forwards and backwards along FIFO queues. It reaches a pool (several servers and
        no `fifo`) but does not pass it: a pool's starts tell only of the way there, and its
        completes only of the way on. The station itself is always among the result.
        """
        layout = self.layout
        keeps_order = (layout.servers == 1) | layout.station_fifo
        reached = np.arange(len(layout.stations)) == station
        ways = [
            (layout.source, layout.target, complete),
            (layout.target, layout.source, not complete),
        ]
        for tails, heads, at_the_door in ways:
            passable = layout.fifo & (keeps_order[tails] | (at_the_door & (tails == station)))
            reached |= self._reachable(tails[passable], heads[passable], station)
        return np.flatnonzero(reached)

    def _reachable(self, tails: Ints, heads: Ints, origin: int) -> Flags:
        reached: Flags = np.arange(len(self.layout.stations)) == origin
        while (frontier := reached[tails] & ~reached[heads]).any():
            reached[heads[frontier]] = True
        return reached


def _gaps(reach: Reach, sources: Ints, targets: Ints) -> pd.DataFrame:
    stations, queues = reach.layout.stations, reach.layout.queues
    steps = (divmod(each, len(stations)) for each in pd.unique(sources * len(stations) + targets))
    return gaps_table(
        (stations[a], stations[b], [queues[queue] for queue in reach.queues_between(a, b)])
        for a, b in steps
    )


def _pairs(reach: Reach, sensor: Ints, time: Ints, by_time: Ints) -> pd.DataFrame:
    first, second = neighbours(by_time, sensor)
    apart = time[first] != time[second]
    first, second = first[apart], second[apart]
    carried = {
        at: [reach.layout.stations[each] for each in reach.carries_to(at // 2, bool(at % 2))]
        for at in pd.unique(sensor[first]).tolist()
    }
    return pairs_table(first, second, sensor[first], carried)


def _in_order(rows: Ints, key: Ints) -> Ints:
    return rows[np.argsort(key[rows], kind="stable")]
