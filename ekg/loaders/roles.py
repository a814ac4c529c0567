"""Decide which column is the case, the activity, the time and so on."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import pandas as pd

from ekg.errors import LogError
from ekg.loaders import lifecycle
from ekg.loaders.case_guess import doubt_case, guess_case, is_filled
from ekg.loaders.headers import (
    OBJECT_TYPE,
    ROLES,
    fold,
    header_called,
    listed,
    no_such_column,
    undecided,
)
from ekg.loaders.options import ReadOptions, flag
from ekg.loaders.texts import as_text
from ekg.loaders.time_roles import TIME_ROLES, TimeColumns, TimeFinder
from ekg.loaders.times.kinds import kind_of
from ekg.loaders.timing import by_time
from ekg.table import ENTITY_COLUMNS


class Roles(NamedTuple):
    """What a log's columns are."""

    headers: dict[str, str]  # for `pid`, `activity` and the like, as far as the log has them
    times: dict[str, TimeColumns]  # see `TimeFinder.find`


class NoActivityError(LogError):
    """No column names the activity. The table may have a column for each instead."""


def find_roles(frame: pd.DataFrame, options: ReadOptions, one_time: bool) -> Roles:
    """The roles of a frame's columns: from flags, else from headers, else from the cells.

    `one_time` rules out a start and an end on one row. What stays in doubt is a `LogError`.
    """
    casting = _Casting(frame, options)
    casting.take_flags()
    casting.take_own_names()
    casting.find_activity()
    for role in ("pid", "event_id", "rid", "qid"):
        casting.recognise(role)
    times = casting.find_times(one_time)
    if not one_time:
        casting.guess_the_rest(times)
    return Roles(casting.roles, times)


@dataclass
class _Casting:
    frame: pd.DataFrame
    options: ReadOptions
    roles: dict[str, str] = field(default_factory=dict)
    no_lifecycle: bool = False

    def take_flags(self) -> None:
        for role, about in ROLES.items():
            if (name := getattr(self.options, about.keyword)) is None:
                continue
            if header := header_called(name, self.frame.columns):
                self.roles[role] = header
            elif role == "lifecycle" and name == lifecycle.NO_LIFECYCLE:
                self.no_lifecycle = True
            else:
                raise no_such_column(name, flag(about.keyword), self.frame.columns)

    def take_own_names(self) -> None:
        """In a table that ekg wrote, no column that was carried along can outrank one of ours."""
        if self._is_ours():
            for role in ("event_id", "activity", "lifecycle", *ENTITY_COLUMNS):
                if role in self._free() and not (role == "lifecycle" and self.no_lifecycle):
                    self.roles.setdefault(role, role)

    def find_activity(self) -> None:
        """The lifecycle goes first, since a column called `activity` or `event` may be that."""
        if not self.no_lifecycle:
            self.recognise("lifecycle")
            words = self.options.start_word or self.options.complete_word
            wanted = words and "lifecycle" not in self.roles
            if wanted and (
                header := lifecycle.column_with_words(self.frame, self._free(), self.options)
            ):
                self.roles["lifecycle"] = header
        flagged = "activity" in self.roles
        self.recognise("activity")
        if "activity" not in self.roles:
            unsplit = ", or give --separator" if len(self.frame.columns) == 1 else ""
            raise NoActivityError(
                f"no column is known as the activity; name it with --activity{unsplit} "
                f"(its columns are {listed(self.frame.columns)})"
            )
        stations = [name for name in self._free() if lifecycle.is_station(name)]
        if stations and not (flagged or self.no_lifecycle or "lifecycle" in self.roles):
            lifecycle.hint_at_words(self.frame[self.roles["activity"]], stations[0], self.options)

    def recognise(self, role: str) -> None:
        """Go by the role's names. Only the activity is guessed here too."""
        if role in self.roles:
            return
        if role in ENTITY_COLUMNS and OBJECT_TYPE + role in self.frame:
            self.roles[role] = OBJECT_TYPE + role
            return
        about = ROLES[role]
        ranks = {name: rank for name in self._free() if (rank := about.rank(name)) is not None}
        if role == "activity":
            ranks = {name: ranks[name] for name in self._may_be_activity(list(ranks))}
        else:
            ranks = {name: rank for name, rank in ranks.items() if about.is_named(name)}
        if not ranks:
            return
        best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
        best = [role] if role in best else best
        best += [name for name in self._free() if name == f"{best[0]} (2)"]
        if not all(self.frame[best[0]].equals(self.frame[other]) for other in best[1:]):
            raise undecided(role, best)
        self.roles[role] = best[0]

    def find_times(self, one_time: bool) -> dict[str, TimeColumns]:
        free = [name for name in self._free() if not self._is_entity(name)]
        free = [name for name in free if ROLES["pid"].rank(name) is None]
        given = {role: self.roles.pop(role) for role in TIME_ROLES if role in self.roles}
        finder = TimeFinder(self.frame, free, given, self.options)
        times = finder.find(one_time, single_events=self._logs_starts())
        if len(times) == 2 and self._logs_starts():
            del self.roles["lifecycle"]  # it is kept as an ordinary column
        return times

    def guess_the_rest(self, times: dict[str, TimeColumns]) -> None:
        """The case and the lifecycle, where no header names them but the cells may tell."""
        used = {header for time in times.values() for header in vars(time).values()}
        if "pid" in self.roles and not (self.options.case or self._is_ours()):
            hinted = [
                name for name in self._free() if name not in used and self._hints_at_case(name)
            ]
            doubt_case(self.frame, self.roles["pid"], hinted, self.roles["activity"], self.options)
        if "pid" not in self.roles and (case := self._guess_case(used)):
            self.roles["pid"] = case
        if "lifecycle" in self.roles or self.no_lifecycle or "end_time" in times or self._is_ours():
            return
        free = [name for name in self._free() if name not in used and not self._is_entity(name)]
        case, activity = self.roles.get("pid"), self.roles["activity"]
        in_order = partial(by_time, times=times, options=self.options)
        if header := lifecycle.guess_lifecycle(
            self.frame, free, case, activity, in_order, self.options
        ):
            self.roles["lifecycle"] = header

    def _guess_case(self, used: set[str]) -> str | None:
        free = [name for name in self._free() if name not in used]
        hinted = [name for name in free if self._hints_at_case(name)]
        others = [name for name in free if name not in hinted and not self.options.entities]
        activity = self.roles["activity"]
        return guess_case(self.frame, hinted, others, activity, self.options) if hinted else None

    def _hints_at_case(self, header: str) -> bool:
        about = ROLES["pid"]
        if (rank := about.rank(header)) is None:
            return False
        if rank > (about.rank("id") or 0):  # the vaguest names
            return not self.options.entities and is_filled(self.frame[header])
        if self._is_entity(header):
            return fold(header) == "id"  # any other name says more as an entity type
        return not (self.options.entities and as_text(self.frame[header]).to_pandas().is_unique)

    def _may_be_activity(self, headers: list[str]) -> list[str]:
        """Not a column of times, and not one of start and complete while another will do."""
        named = [header for header in headers if ROLES["activity"].is_named(header)]
        if len(headers) == 1 and named:
            return named
        headers = [
            name
            for name in headers
            if name in named or kind_of(self.frame[name]) in (None, "number")
        ]
        steps = [
            name for name in headers if lifecycle.has_only_steps(self.frame[name], self.options)
        ]
        return [header for header in headers if header not in steps] or named

    def _logs_starts(self) -> bool:
        """Whether the rows are single events already, with a lifecycle that says more."""
        if "lifecycle" not in self.roles:
            return False
        values = lifecycle.values_of(self.frame[self.roles["lifecycle"]])
        meant = lifecycle.meanings(values, self.options)
        return any(meant.get(value) != "complete" for value in values)

    def _is_ours(self) -> bool:
        return {"event_id", "activity", "timestamp"} <= set(self.frame.columns)

    def _is_entity(self, header: str) -> bool:
        return any(header_called(name, [header]) for name in self.options.entities)

    def _free(self) -> list[str]:
        taken = self.roles.values()
        return [
            name for name in self.frame.columns if name not in taken and OBJECT_TYPE not in name
        ]
