"""Contradictions between a log and its model, in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ekg.durations import SECOND, format_seconds
from ekg.layout import Layout
from ekg.model import near_miss
from ekg.solver.align.routes import Path
from ekg.solver.result import CONFLICT_COLUMNS
from ekg.solver.sorting import grouped
from ekg.solver.visits import NONE
from ekg.table import NO_TIME, Ints, from_microseconds, source_of, to_microseconds

NO_RUN = "no_run"
# No value in the model and no clock has a part in these.
FAULTY_ROWS = ("unknown_activity", "no_case", "no_time", "double_read")
_LISTED = 10

_ROUND_TOLERANCES = [1_000, 10_000, 100_000, SECOND // 2, SECOND, 2 * SECOND, 60 * SECOND]
# A larger error is no longer a skewed clock, unless the clock itself is that coarse.
_LARGEST_SKEW = 2 * SECOND


class Key(NamedTuple):
    """A key of the model that a user may have set too strictly."""

    name: str
    of_queue: bool
    loosest: object
    """The value with which it limits nothing."""
    text: str
    """The mistake in words, with {} for the station or queue."""
    margin: bool = False
    """Whether a time that is a little shorter than any seen is safe, in place of the loosest."""


@dataclass(frozen=True)
class _Conflict:
    row: int
    rule: str
    text: str
    entity: str | None = None
    other: int = NONE
    amount: int | None = None
    fix: str | None = None


class Conflicts:
    """Collects conflicts. An event is named by its position in the log, an amount is in µs."""

    def __init__(self, events: pd.DataFrame, layout: Layout, tolerance: int) -> None:
        self._events = events
        self._layout = layout
        self._tolerance = tolerance
        self._found: list[_Conflict] = []

    @property
    def rows(self) -> Ints:
        """The event that each conflict so far is about."""
        return np.array([conflict.row for conflict in self._found], np.int64)

    def misfits(self) -> pd.DataFrame:
        """For each case that a mistake may have put in conflict: its largest `amount`."""
        found = [each for each in self._found if each.rule not in FAULTY_ROWS]
        amounts = [np.inf if each.amount is None else each.amount / SECOND for each in found]
        pids = self._events["pid"].array.take(np.array([each.row for each in found], np.int64))
        return pd.DataFrame({"amount": amounts}, dtype=float).groupby(pids).max()

    def add(
        self,
        row: int,
        rule: str,
        text: str,
        entity: str | None = None,
        other: int = NONE,
        amount: int | None = None,
        fix: str | None = None,
    ) -> None:
        """Note that an event breaks a rule at a station or queue, maybe with another event."""
        self._found.append(_Conflict(row, rule, text, entity, other, amount, fix))

    def withdraw(self, rows: Ints) -> None:
        """Drop the conflicts of these events."""
        settled = set(rows.tolist())
        self._found = [each for each in self._found if each.row not in settled]

    def unknown_activities(self, rows: Ints) -> None:
        """The model has no station for these events."""
        if not len(rows):
            return
        known = [*self._layout.stations, *self._layout.model.activities]
        unknown = self._events.iloc[rows].reindex(columns=["activity", "lifecycle"])
        unknown = unknown.astype("str").fillna("")
        kind, kinds = pd.MultiIndex.from_frame(unknown).factorize()
        for members in grouped(np.arange(len(rows)), kind):
            name, step = kinds[kind[members[0]]]
            if self._layout.model.locate(name):
                text = f"the lifecycle {step!r} of {name!r} is neither start nor complete"
                fix = None
            else:
                text = f"the model has no station or activity {name!r}{near_miss(name, known)}"
                fix = f"activities.{name}: {{station: ...}}"
            self._found += [_Conflict(r, "unknown_activity", text, fix=fix) for r in rows[members]]

    def without_case(self, rows: Ints) -> None:
        """These events have no case id, and fit no case."""
        self._found += [
            _Conflict(row, "no_case", "it has no case id, and fits no case") for row in rows
        ]

    def without_time(self, rows: Ints) -> None:
        """No event of the cases of these events has a time."""
        self._found += [_Conflict(row, "no_time", "none of its events has a time") for row in rows]

    def double_read(self, first: int, second: int, station: int) -> None:
        """One event is in the log twice."""
        text = f"{self.activity(second)} is read again, and no way round leads back in that time"
        self.add(second, "double_read", text, self._layout.stations[station])

    def stray(self, before: int, row: int, station: int) -> None:
        """An event lies on no route of its case, and is passed over."""
        text = f"{self.activity(row)} lies on no route that fits from {self.activity(before)} on"
        self.add(row, "no_route", text, self._layout.stations[station])

    def no_route(self, before: int, row: int, source: int, target: int) -> None:
        """No queues lead from one station of a case to its next."""
        text = f"no route leads from {self.activity(before)} to {self.activity(row)}"
        names = self._layout.stations
        fix = f"queues: {{from: {names[source]}, to: {names[target]}}}"
        self.add(row, "no_route", text, names[target], fix=fix)

    def missed_read(self, before: int, row: int, queues: Path) -> None:
        """A case must have left these logged queues between two events, unseen."""
        qids = [self._layout.queues[queue] for queue in queues]
        text = (
            f"between {self.activity(before)} and {self.activity(row)} it must have left "
            f"the logged queue {qids[0]}, but the log has no such start"
        )
        fix = "; ".join(f"queues[{qid}].logged: false" for qid in qids)
        self.add(row, "logged", text, qids[0], fix=fix)

    def blocked_route(self, before: int, row: int) -> None:
        """Other cases are in the way on every route between two events."""
        text = (
            f"on every route from {self.activity(before)} to {self.activity(row)} it would "
            "meet another case in a station or change places with one on a FIFO belt"
        )
        self.add(row, "no_route", text)

    def no_run(self, rows: Ints, out_of_time: bool) -> None:
        """The search found no place in the run for the cases of these events."""
        text = "no run was found in which it fits the other cases, so its timestamps do not replay"
        text += "; a longer --time-limit may find one" if out_of_time else ""
        self._found += [_Conflict(row, NO_RUN, text) for row in rows]

    def table(self) -> pd.DataFrame:
        """One row for each conflict, with `CONFLICT_COLUMNS`, in the order of the log."""
        found = sorted(self._found, key=lambda conflict: conflict.row)
        rows = np.array([conflict.row for conflict in found], np.int64)
        amounts = [np.nan if each.amount is None else each.amount / SECOND for each in found]
        columns = {
            "pid": [self.pid(row) for row in rows],
            "rule": [each.rule for each in found],
            "event_id": self._events["event_id"].array.take(rows),
            "entity": [each.entity for each in found],
            "other_pid": [None if each.other == NONE else self.pid(each.other) for each in found],
            "message": [self._message(each) for each in found],
            "fix": [each.fix for each in found],
        }
        table = pd.DataFrame(columns, dtype="str")
        table["time"] = from_microseconds(self._times[rows])
        table["amount"] = np.array(amounts, float)
        return table[list(CONFLICT_COLUMNS)]

    def listed(self, headline: str, causes: Sequence[str] = ()) -> str:
        """An error message: the file, this headline, the causes, and the first few conflicts."""
        messages = self.table()["message"].tolist()
        if (more := len(messages) - _LISTED) > 0:
            messages[_LISTED:] = [f"and {more:,} more"]
        return "\n  ".join([f"{source_of(self._events)}: {headline}", *causes, *messages])

    def _message(self, conflict: _Conflict) -> str:
        pid, row = self.pid(conflict.row), self._events.index[conflict.row]
        where = f"row {row}" if pid is None else f"case {pid} (row {row})"
        remedies = [each for each in (conflict.fix, self._helpful_tolerance(conflict)) if each]
        return f"{where}: {conflict.text}" + (
            f" [would fit with {', or with '.join(remedies)}]" if remedies else ""
        )

    def _helpful_tolerance(self, conflict: _Conflict) -> str | None:
        if conflict.amount is None:
            return None
        # Each of the two times that clash may be off by the tolerance.
        needed = self._tolerance + conflict.amount / 2
        largest = max(_LARGEST_SKEW, self._resolution)
        enough = (each for each in _ROUND_TOLERANCES if max(needed, self._resolution) <= each)
        tolerance = next(enough, None)
        if tolerance is None or tolerance > largest:
            return None
        return f"--tolerance {format_seconds(tolerance)}s"

    @cached_property
    def _resolution(self) -> int:
        times = self._times[self._times != NO_TIME]
        coarse = [60 * SECOND] if len(np.unique(times)) > 2 else []
        return next(tick for tick in (*coarse, SECOND, 1) if not (times % tick).any())

    @cached_property
    def _times(self) -> Ints:
        return to_microseconds(self._events["timestamp"])

    def pid(self, row: int) -> str | None:
        """The case of an event, if it has one."""
        pid = self._events["pid"].iat[row]
        return pid if isinstance(pid, str) else None

    def activity(self, row: int) -> str:
        """What the log calls an event."""
        return str(self._events["activity"].iat[row])


def lowered(minima: Sequence[tuple[str, int]], amount: int) -> str | None:
    """The model values that take `amount` off the sum of these minima, if they have that much."""
    changes = []
    for key, time in minima:
        if amount > 0 and time > 0:
            changes.append(f"{key}: {format_seconds(max(time - amount, 0))}")
            amount -= time
    return "; ".join(changes) if amount <= 0 else None


def site_name(layout: Layout, site: int) -> str:
    """The name of a station or queue. Sites are numbered stations first."""
    return [*layout.stations, *layout.queues][site]


def site_key(layout: Layout, site: int) -> str:
    """Where a station or queue stands in the model file."""
    return ("stations.{}" if site < len(layout.stations) else "queues[{}]").format(
        site_name(layout, site)
    )
