"""Contradictions between a log and its model, in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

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
_LISTED = 10

_ROUND_TOLERANCES = [1_000, 10_000, 100_000, SECOND // 2, SECOND, 2 * SECOND, 60 * SECOND]
# A larger error is no longer a skewed clock, unless the clock itself is that coarse.
_LARGEST_SKEW = 2 * SECOND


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
        return np.array([conflict.row for conflict in self._found], np.int64)

    def unknown_activities(self, rows: Ints) -> None:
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
        self._found += [_Conflict(row, "no_case", "the event has no case id") for row in rows]

    def without_time(self, rows: Ints) -> None:
        self._found += [_Conflict(row, "no_time", "none of its events has a time") for row in rows]

    def double_read(self, first: int, second: int, station: int) -> None:
        text = f"{self._activity(second)} is read again, and no way round leads back in that time"
        self._found.append(_Conflict(second, "double_read", text, self._layout.stations[station]))

    def stray(self, before: int, row: int, station: int) -> None:
        text = f"{self._activity(row)} lies on no route that fits from {self._activity(before)} on"
        self._found.append(_Conflict(row, "no_route", text, self._layout.stations[station]))

    def no_route(self, before: int, row: int, source: int, target: int) -> None:
        text = f"no route leads from {self._activity(before)} to {self._activity(row)}"
        names = self._layout.stations
        fix = f"queues: {{from: {names[source]}, to: {names[target]}}}"
        self._found.append(_Conflict(row, "no_route", text, names[target], fix=fix))

    def missed_read(self, before: int, row: int, queues: Path) -> None:
        qids = [self._layout.queues[queue] for queue in queues]
        text = (
            f"between {self._activity(before)} and {self._activity(row)} it must have left "
            f"the logged queue {qids[0]}, but the log has no such start"
        )
        fix = "; ".join(f"queues[{qid}].logged: false" for qid in qids)
        self._found.append(_Conflict(row, "logged", text, qids[0], fix=fix))

    def too_fast(
        self, before: int, row: int, amount: int, queues: Sequence[int], stations: Sequence[int]
    ) -> None:
        """The case passed these queues and stations in `amount` less than their least time."""
        at = self._layout
        minima = [(at.travel[q], "travel", "queues[{}]", at.queues[q]) for q in queues]
        minima += [(at.service[s], "service", "stations.{}", at.stations[s]) for s in stations]
        minima.sort(key=lambda minimum: -minimum[0])
        text = (
            f"it goes from {self._activity(before)} to {self._activity(row)} "
            f"{format_seconds(amount)} s faster than the least {minima[0][1]} time allows"
        )
        fix = _lowered([(f"{key.format(name)}.{rule}", t) for t, rule, key, name in minima], amount)
        self._found.append(_Conflict(row, minima[0][1], text, minima[0][3], NONE, amount, fix))

    def too_slow(self, row: int, station: int, amount: int) -> None:
        name = self._layout.stations[station]
        text = f"it stays at {name} {format_seconds(amount)} s longer than the exact service time"
        fix = f"stations.{name}.exact: false"
        self._found.append(_Conflict(row, "exact", text, name, NONE, amount, fix))

    def too_close(self, row: int, other: int, station: int, amount: int) -> None:
        at, name = self._layout, self._layout.stations[station]
        text = (
            f"it and case {self._pid(other)} are {format_seconds(amount)} s too close at {name}, "
            "which serves one case at a time and then needs its recovery time"
        )
        minima = [("recovery", at.recovery[station]), ("service", at.service[station])]
        fix = _lowered([(f"stations.{name}.{key}", time) for key, time in minima], amount)
        self._found.append(_Conflict(row, "recovery", text, name, other, amount, fix))

    def overtake(self, row: int, other: int, queues: Ints, amount: int, passes: bool) -> None:
        at = self._layout
        qid = at.queues[queues[np.argmax(at.travel[queues])]]
        ends = at.stations[at.source[queues[0]]], at.stations[at.target[queues[-1]]]
        text = (
            f"it {'overtakes' if passes else 'is overtaken by'} case {self._pid(other)} "
            f"on the FIFO belt from {ends[0]} to {ends[1]}"
        )
        fix = f"queues[{qid}].fifo: false"
        self._found.append(_Conflict(row, "fifo", text, qid, other, amount, fix))

    def circular(self, row: int, other: int, station: int) -> None:
        name = self._layout.stations[station]
        text = f"FIFO belts put it both before and after case {self._pid(other)} at {name}"
        self._found.append(_Conflict(row, "fifo", text, name, other))

    def blocked_route(self, before: int, row: int) -> None:
        text = (
            f"on every route from {self._activity(before)} to {self._activity(row)} it would "
            "meet another case in a station or change places with one on a FIFO belt"
        )
        self._found.append(_Conflict(row, "no_route", text))

    def no_run(self, rows: Ints, out_of_time: bool) -> None:
        text = "no run was found in which it fits the other cases, so its timestamps do not replay"
        text += "; a longer --time-limit may find one" if out_of_time else ""
        self._found += [_Conflict(row, NO_RUN, text) for row in rows]

    def table(self) -> pd.DataFrame:
        found = sorted(self._found, key=lambda conflict: conflict.row)
        rows = np.array([conflict.row for conflict in found], np.int64)
        amounts = [np.nan if each.amount is None else each.amount / SECOND for each in found]
        columns = {
            "pid": [self._pid(row) for row in rows],
            "rule": [each.rule for each in found],
            "event_id": self._events["event_id"].array.take(rows),
            "entity": [each.entity for each in found],
            "other_pid": [None if each.other == NONE else self._pid(each.other) for each in found],
            "message": [self._message(each) for each in found],
            "fix": [each.fix for each in found],
        }
        table = pd.DataFrame(columns, dtype="str")
        table["time"] = from_microseconds(self._times[rows])
        table["amount"] = np.array(amounts, float)
        return table[list(CONFLICT_COLUMNS)]

    def listed(self, headline: str) -> str:
        """An error message: the file, this headline, and the first few conflicts."""
        messages = self.table()["message"].tolist()
        if (more := len(messages) - _LISTED) > 0:
            messages[_LISTED:] = [f"and {more:,} more"]
        return "\n  ".join([f"{source_of(self._events)}: {headline}", *messages])

    def _message(self, conflict: _Conflict) -> str:
        pid, row = self._pid(conflict.row), self._events.index[conflict.row]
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

    def _pid(self, row: int) -> str | None:
        pid = self._events["pid"].iat[row]
        return pid if isinstance(pid, str) else None

    def _activity(self, row: int) -> str:
        return str(self._events["activity"].iat[row])


def _lowered(minima: Sequence[tuple[str, int]], amount: int) -> str | None:
    """The model values that take `amount` off the sum of these minima, if they have that much."""
    changes = []
    for key, time in minima:
        if amount > 0 and time > 0:
            changes.append(f"{key}: {format_seconds(max(time - amount, 0))}")
            amount -= time
    return "; ".join(changes) if amount <= 0 else None
