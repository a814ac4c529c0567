"""A log as the replay sees it: each case a row of visits to stations, and the rides between."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.layout import NOWHERE, Layout
from ekg.replay.network import Network
from ekg.replay.parallel import Rides, share_out
from ekg.table import NO_TIME, Flags, Ints, is_repaired, source_of, to_microseconds

START, COMPLETE = 0, 1
ABSENT = -1


@dataclass(frozen=True)
class Marks:
    """Each row of a log in numbers. A missing case or station is -1, a missing time NO_TIME."""

    case: Ints
    station: Ints
    complete: Flags
    time: Ints
    queue: Ints
    """The queue of the model that the row's qid names, else NOWHERE."""
    observed: Flags
    """False for the events that a repair inferred."""

    @classmethod
    def of(cls, events: pd.DataFrame, layout: Layout, times: str = "timestamp") -> Self:
        """Number the rows of an event table, with the times of the column `times`."""
        if "pid" not in events:
            raise LogError(f"{source_of(events)} has no case column; name it with --case")
        queue = np.full(len(events), NOWHERE)
        if "qid" in events:
            queue = numbers_in(layout.queues, events["qid"])
        case = pd.factorize(events["pid"])[0]
        observed = np.ones(len(events), bool)
        if is_repaired(events):
            observed = events["observed"].to_numpy(bool)
        return cls(case, *layout.locate(events), to_microseconds(events[times]), queue, observed)

    @property
    def usable(self) -> Flags:
        """Which rows have a case, a station and a time."""
        return np.asarray((self.case >= 0) & (self.station != NOWHERE) & (self.time != NO_TIME))


@dataclass(frozen=True)
class Journeys:
    """Parallel arrays with one entry for each visit. A case's visits are adjacent and in order."""

    network: Network
    marks: Marks
    case: Ints
    station: Ints
    row: Ints
    """(n, 2): the positions of its start and complete in the log; one of them may be ABSENT."""
    time: Ints
    """(n, 2). An absent half is `service` away from the other: the visit is as short as can be."""
    queue: Ints
    """The queue it came by; NOWHERE where a case begins, or no queue joins the two stations."""

    @classmethod
    def of(
        cls, events: pd.DataFrame, layout: Layout, times: str = "timestamp", slack: int = 0
    ) -> Self:
        """Read the visits off a log. Two times at most `slack` apart may be in either order."""
        network, marks = Network(layout), Marks.of(events, layout, times)
        rows = np.flatnonzero(marks.usable)
        if is_repaired(events):
            rows = rows[np.argsort(marks.case[rows], kind="stable")]
        else:
            rows = _in_route_order(network, marks, rows, slack)
        row = _paired(marks, rows)
        present = row.max(axis=1, initial=ABSENT)
        case, station = marks.case[present], marks.station[present]
        away = np.outer(layout.service[station], [-1, 1])
        time = np.where(row == ABSENT, marks.time[present, None] + away, marks.time[row])
        journeys = cls(network, marks, case, station, row, time, np.full(len(row), NOWHERE))
        journeys._find_queues(slack)
        return journeys

    @property
    def rides(self) -> Ints:
        """The visits that follow another of their case."""
        return np.flatnonzero(self.case[1:] == self.case[:-1]) + 1

    @cached_property
    def longest(self) -> Ints:
        """(n, 2): like `time`, but with each absent half as far from the other as it can be."""
        rides = np.flatnonzero(self.queue != NOWHERE)
        travel = self.network.layout.travel[self.queue[rides]]
        start, complete = self._stretched().T
        start[rides] = np.maximum(start[rides], self.time[rides - 1, COMPLETE] + travel)
        complete[rides - 1] = np.minimum(complete[rides - 1], self.time[rides, START] - travel)
        return np.column_stack(
            [np.minimum(start, self.time[:, START]), np.maximum(complete, self.time[:, COMPLETE])]
        )

    def _stretched(self) -> Ints:
        """Like `time`, but with each absent half the greatest service time away from the other."""
        layout = self.network.layout
        spare = (layout.max_service - layout.service)[self.station]
        return np.asarray(self.time + (self.row == ABSENT) * np.outer(spare, [-1, 1]))

    def nearest_row(self, visits: Ints, half: int) -> Ints:
        """The row of that half of each visit, or of the other half if it is absent."""
        own = self.row[visits, half]
        return np.asarray(np.where(own == ABSENT, self.row[visits, 1 - half], own))

    def named_queue(self, visits: Ints, half: int) -> Ints:
        """The queue that the log itself gives for that half of each visit, else NOWHERE."""
        row = self.row[visits, half]
        return np.where(row == ABSENT, NOWHERE, self.marks.queue[row])

    def _find_queues(self, slack: int) -> None:
        layout, rides = self.network.layout, self.rides
        source, target = self.station[rides - 1], self.station[rides]
        self.queue[rides] = self.network.queue_between(source, target)
        for group in self.network.parallel_queues():
            among = rides[np.isin(self.queue[rides], group)]
            named = self.named_queue(among, START)
            named = np.where(np.isin(named, group), named, self.named_queue(among - 1, COMPLETE))
            on, off = self.time[among - 1, COMPLETE], self.time[among, START]
            stretched = self._stretched()
            shortest = stretched[among, START] - stretched[among - 1, COMPLETE]
            self.queue[among] = share_out(layout, group, Rides(on, off, shortest, named), slack)


def numbers_in(names: list[str], cells: "pd.Series[str]") -> Ints:
    """Each cell's position among the names, else -1."""
    codes, distinct = pd.factorize(cells)
    found = pd.Index(names, dtype="str").get_indexer(distinct.astype("str"))
    return np.asarray(np.append(found, NOWHERE)[codes])


def keep_visits_whole(case: Ints, station: Ints, complete: Flags) -> Ints:
    """A new order for events that are sorted by case and time: each complete follows its start.

    Where clocks disagree, a case may start at one station before it completes at the last.
    """
    by_station = np.lexsort((station, case))
    before, after = by_station[:-1], by_station[1:]
    closes = (case[before] == case[after]) & (station[before] == station[after])
    closes &= complete[after] & ~complete[before]
    place = np.arange(len(case))
    place[after[closes]] = before[closes]
    return np.argsort(place, kind="stable")


def _in_route_order(network: Network, marks: Marks, rows: Ints, slack: int) -> Ints:
    """Rows by case and time. Ties keep the file's order, unless another order fits better."""

    def better(first: Ints, second: Ints) -> Ints:
        if np.array_equal(first, second):
            return first
        odder = _oddness(network, marks, first) > _oddness(network, marks, second)
        return np.where(odder[case], second, first)

    rows = rows[np.lexsort((marks.time[rows], marks.case[rows]))]
    case = marks.case[rows]
    tied = (np.diff(case) == 0) & (np.diff(marks.time[rows]) <= slack)
    if tied.any():
        moment = np.cumsum(np.append(True, ~tied))
        rank = network.ranks(slack)[marks.station[rows], marks.complete[rows].astype(int)]
        rows = better(rows, rows[np.lexsort((rank, moment))])
    whole = rows[keep_visits_whole(case, marks.station[rows], marks.complete[rows])]
    if np.array_equal(whole, rows):
        return rows
    # A start and a complete may also be a lap apart, but only if there is the time for a lap.
    moves = np.flatnonzero((np.diff(case) == 0) & ~_closes_visit(marks, rows)[1:])
    before, after = rows[moves], rows[moves + 1]
    least = network.least_between(marks.station[before], marks.station[after])
    hasty = case[moves[marks.time[after] - marks.time[before] < least - slack]]
    return better(rows, np.where(np.isin(case, hasty), whole, rows))


def _oddness(network: Network, marks: Marks, rows: Ints) -> Ints:
    """For each case, its number of visits, and of jumps between them that no queue explains."""
    visits = rows[~_closes_visit(marks, rows)]
    case, station = marks.case[visits], marks.station[visits]
    jumps = (np.diff(case) == 0) & (network.queue_between(station[:-1], station[1:]) == NOWHERE)
    return np.bincount(np.append(case, case[1:][jumps]))


def _closes_visit(marks: Marks, rows: Ints) -> Flags:
    """Which rows are the complete that belongs to the start before them."""
    complete = marks.complete[rows]
    closes = np.zeros(len(rows), bool)
    closes[1:] = complete[1:] & ~complete[:-1]
    closes[1:] &= (np.diff(marks.case[rows]) == 0) & (np.diff(marks.station[rows]) == 0)
    return closes


def _paired(marks: Marks, rows: Ints) -> Ints:
    opens = ~_closes_visit(marks, rows)
    row = np.full((np.count_nonzero(opens), 2), ABSENT)
    row[np.cumsum(opens) - 1, marks.complete[rows].astype(int)] = rows
    return row
