"""Decide which columns make up the time of an event, or the start and the end of a row."""

from dataclasses import dataclass, field

import pandas as pd

from ekg.errors import LogError
from ekg.loaders.headers import ROLES, fold, header_called, listed, no_such_column, undecided
from ekg.loaders.options import ReadOptions
from ekg.loaders.texts import matches, sample
from ekg.loaders.times import names
from ekg.loaders.times.column import time_text
from ekg.loaders.times.kinds import Kind, is_count, is_numeric, kind_of, kind_of_text
from ekg.loaders.times.pieces import fraction_unit, is_within_a_day, is_zone_header, zones

TIME_ROLES = ("timestamp", "start_time", "end_time")

_SIDES = {"start_time": "start", "end_time": "complete"}
_MAY_BE_NO_DATE = ("tag", "data")  # German and Italian for a day, but English too
_OR_MORE = ", two with --start-time and --end-time, or give --wide if each is a station"


@dataclass(frozen=True)
class TimeColumns:
    """The headers that together give one time for each row."""

    time: str
    date: str | None = None  # if `time` has only times of day
    fraction: str | None = None
    zone: str | None = None

    def __str__(self) -> str:
        parts = (self.date, self.time, self.fraction, self.zone)
        return " + ".join(repr(header) for header in parts if header)


@dataclass
class TimeFinder:
    """Looks for times among the `free` headers. `given` has those that flags name, by role."""

    frame: pd.DataFrame
    free: list[str]
    given: dict[str, str]
    options: ReadOptions
    _kinds: dict[str, Kind | None] = field(default_factory=dict)

    def find(self, one_time: bool, single_events: bool) -> dict[str, TimeColumns]:
        """The columns for `timestamp`, for `end_time` alone, or for `start_time` and `end_time`.

        `one_time` rules out a start and an end on one row. `single_events` says that a lifecycle
        column tells the rows apart already.
        """
        if one_time and "timestamp" in self.free and "ocel:timestamp" not in self.frame:
            return {"timestamp": TimeColumns(self.given.get("timestamp", "timestamp"))}
        date = self._flagged_date()
        fractions = self._fraction_columns()
        self.free = [header for header in self.free if header not in (date, *fractions)]
        found = self._by_name(one_time, single_events) or self._by_content()
        if not found and date in self.frame:
            raise LogError(f"no column has times of day for --date {date!r}; name it with --time")
        dates: dict[str, str | None] = dict.fromkeys(found, date)
        for role, header in list(found.items()):
            if self._is_date(header) and (clock := self._clock_for(header, role, found)):
                found[role] = clock
                dates[role] = None if self._kind(clock) == "moment" else header
        if len(found) == 1 and not one_time:
            [(role, header)] = found.items()
            ends = role == "end_time" or (
                role == "timestamp" and names.side_of(header) == "complete"
            )
            only = "end_time" if ends else "timestamp"
            found, dates = {only: header}, {only: dates[role]}
        self.free = [header for header in self.free if header not in found.values()]
        zone = next((header for header in self.free if zones(self.frame[header]) is not None), None)
        ours = {"event_id", "activity", "timestamp"} <= set(self.frame.columns)
        if not (ours or one_time):
            self._tell_of_unused(found, zone)
        return {
            role: TimeColumns(
                header,
                self._date_for(role, found, dates[role]),
                None if ours else self._fraction_for(role, fractions, len(found)),
                None if ours or names.is_utc(header) else zone,
            )
            for role, header in found.items()
        }

    def _tell_of_unused(self, found: dict[str, str], zone: str | None) -> None:
        """Warn of columns that seem to say more of the time than is taken from them."""
        sided = [name for name in self.free if names.side_of(name) and names.tells_when(name)]
        sided = [name for name in sided if not name.startswith("case:")]
        sided = [name for name in sided if self._kind(name) in ("moment", "clock")]
        if len(found) == 1 and sided and not self.given:
            self.options.warn(
                f"the times in {listed(sided)} are no events. If a row has a start and an end, "
                "name them with --start-time and --end-time; --time says that it is one event"
            )
        unread = [name for name in self.free if is_zone_header(name) and fold(name) != "zone"]
        if unread and not (zone or self.options.timezone):
            self.options.warn(
                f"column {unread[0]!r} has no zones that ekg knows, so times with no offset are "
                "read as UTC; give --timezone, such as Europe/Berlin"
            )

    def _kind(self, header: str) -> Kind | None:
        if header not in self._kinds:
            self._kinds[header] = kind_of(self.frame[header])
            if self._kinds[header] == "date" and self._is_dotted_clock(header):
                self._kinds[header] = "clock"
        return self._kinds[header]

    def _is_dotted_clock(self, header: str) -> bool:
        """10.11.12 under `Time` is a time of day if another column has the date."""
        dated = any(map(names.has_date_word, self.frame.columns))
        return dated and names.has_time_word(header) and self._all(header, r"^\d\d?(\.\d\d){2}$")

    def _all(self, header: str, pattern: str) -> bool:
        return bool(matches(time_text(sample(self.frame[header])).drop_null(), pattern).all())

    def _is_serial_date(self, header: str) -> bool:
        """Whether it has dates as whole numbers, such as 46377 or 211226."""
        named = names.has_date_word(header) and names.bare(header) not in _MAY_BE_NO_DATE
        return (
            named
            and self._kind(header) == "number"
            and self._all(header, r"^(0|\d{5,8})([.,]0+)?$")
        )

    def _is_date(self, header: str) -> bool:
        return self._kind(header) == "date" or self._is_serial_date(header)

    def _same(self, header: str, other: str) -> bool:
        return self.frame[header].equals(self.frame[other])

    def _flagged_date(self) -> str | None:
        """The column that --date names, or the date that it gives for all rows."""
        if (name := self.options.date) is None:
            return None
        header = header_called(name, self.frame.columns)
        if header is None and kind_of_text(name) != "date":
            raise no_such_column(name, "--date", self.frame.columns)
        return header or name

    def _fraction_columns(self) -> list[str]:
        found = [name for name in self.free if fraction_unit(name, self.frame[name])]
        others = [name for name in (*self.given.values(), *self.free) if name not in found]
        return (
            found
            if found and any(self._kind(name) in ("moment", "clock") for name in others)
            else []
        )

    def _fraction_for(self, role: str, fractions: list[str], times: int) -> str | None:
        own = [name for name in fractions if names.side_of(name) == _SIDES.get(role)]
        return next(iter(own or (fractions if times == 1 else [])), None)

    def _by_name(self, one_time: bool, single_events: bool) -> dict[str, str]:
        found = dict(self.given)
        if list(found) == ["timestamp"] or len(found) == 2:
            return self._paired(found, single_events)
        for role in ["timestamp"] if one_time and not found else TIME_ROLES:
            if role not in found and (header := self._named(role, found)):
                found[role] = header
        time = found.get("timestamp")
        if not one_time and (time is None or self._is_date(time)):
            for role in _SIDES.keys() - found.keys():
                if header := self._sided(role, found):
                    found[role] = header
        elif not one_time and time and list(found) == ["timestamp"] and not single_events:
            found |= self._sides_with(time)
        sides = [found[role] for role in _SIDES if role in found]
        if time and sides and "timestamp" not in self.given:
            timed = any(not self._is_date(header) for header in sides)
            if names.has_date_word(time) and (len(sides) == 2 or (timed and self._is_date(time))):
                del found["timestamp"]
            elif not self.given:  # beside a time, a start date is more likely that of a contract
                found = {
                    role: name
                    for role, name in found.items()
                    if role == "timestamp" or not fold(name).endswith("date")
                }
        return self._paired(found, single_events)

    def _sides_with(self, time: str) -> dict[str, str]:
        """The start and the end, if the row's time is merely a copy of one of them."""
        pair = {
            role: name
            for role, side in _SIDES.items()
            for name in self.free
            if names.side_of(name) == side and self._kind(name) == "moment"
        }
        return pair if len(pair) == 2 and any(self._same(time, n) for n in pair.values()) else {}

    def _named(self, role: str, found: dict[str, str]) -> str | None:
        """The column with the best of a role's names."""
        about, ranks = ROLES[role], {}
        for header in (header for header in self.free if header not in found.values()):
            rank, plain = about.rank(header), about.rank(names.bare(header))
            if role == "timestamp" and about.is_named(header):
                ranks[header] = (self._is_date(header) or names.has_date_word(header), 0, rank)
            elif role == "timestamp" and names.side_of(header):
                continue
            elif role == "timestamp" and plain is not None and self._may_be_time(header):
                ranks[header] = (self._is_date(header), 1, not names.is_utc(header))
            elif rank is not None and role != "timestamp" and self._kind(header):
                ranks[header] = (False, 0, rank)
        if not ranks:
            return None
        best = [header for header, rank in ranks.items() if rank == min(ranks.values())]
        best = [role] if role in best else best
        if names.is_utc(best[0]) and self._kind(best[0]) == "clock":  # but whose is the date?
            best += [name for name in ranks if name not in best and self._kind(name) == "clock"]
        best += [header for header in self.free if header == f"{best[0]} (2)"]
        if not all(self._same(best[0], other) for other in best[1:]):
            raise undecided(role, best, _OR_MORE if role == "timestamp" else "")
        return best[0]

    def _may_be_time(self, header: str) -> bool:
        """Whether the cells bear out a vague name. Numbers do, except under a word for a day."""
        if self._kind(header) == "number" and names.has_date_word(header):
            return is_count(self.frame[header], "excel")
        return self._kind(header) is not None

    def _sided(self, role: str, found: dict[str, str]) -> str | None:
        """The column of times whose header has a word for this role's start or end in it."""
        sided = [
            header
            for header in self.free
            if header not in found.values()
            and names.side_of(header) == _SIDES[role]
            and names.tells_when(header)
            and (self._kind(header) in ("moment", "clock", "date") or self._is_timed_number(header))
        ]
        sided = [header for header in sided if not self._is_date(header)] or sided
        if len(sided) > 1:
            raise undecided(role, sided, ", or give --wide if each column is a station")
        return sided[0] if sided else None

    def _is_timed_number(self, header: str) -> bool:
        return self._kind(header) == "number" and (
            names.has_time_word(header) or self._is_serial_date(header)
        )

    def _paired(self, found: dict[str, str], single_events: bool) -> dict[str, str]:
        """One role, or the start and the end."""
        time, start, end = (found.get(role) for role in TIME_ROLES)
        if time and start and end and not self.given:
            if not (self._same(time, start) or self._same(time, end)):
                raise LogError(
                    f"there are several time columns; give --time {time!r} for one event a row, "
                    f"or --start-time {start!r} --end-time {end!r} for two"
                )
            time = None
        first, last = start or time, end or time
        if not (first and last) or first == last:
            return found
        if self.given or not (self._same(first, last) or single_events):
            return {"start_time": first, "end_time": last}
        return {"timestamp": time or first}

    def _by_content(self) -> dict[str, str]:
        free = [name for name in self.free if fold(name) not in ("tmin", "tmax")]
        moments = [name for name in free if self._kind(name) == "moment"]
        # An id may look like a count since 1970, but not like a date that is written out.
        moments = [name for name in moments if not is_numeric(self.frame[name])] or moments
        dates = [name for name in free if self._kind(name) == "date"]
        clocks = self._clocks(free) if dates or self.options.date or not moments else []
        numbers = [name for name in free if self._is_timed_number(name) and names.tells_when(name)]
        times = (clocks if self.options.date else []) or moments or clocks or dates or numbers
        if len(times) > 1:
            raise undecided("timestamp", times, _OR_MORE)
        return {"timestamp": times[0]} if times else {}

    def _clocks(self, headers: list[str]) -> list[str]:
        """Those that have times of day, and not durations such as 00:00:12."""

        def is_clock(header: str) -> bool:
            cells = time_text(sample(self.frame[header])).drop_null()
            if self._kind(header) == "number":
                named = names.has_time_word(header) or fold(header).endswith(("tm", "tim"))
                return named and bool(matches(cells, r"^\d{5,6}$").any())
            short = matches(cells, "^0?0:").all() and not names.has_time_word(header)
            return self._kind(header) == "clock" and not short

        return [header for header in headers if names.tells_when(header) and is_clock(header)]

    def _clock_for(self, date: str, role: str, found: dict[str, str]) -> str | None:
        """The column with the times of day, where the one that was taken has only dates."""
        free = [header for header in self.free if header not in found.values()]
        clocks = self._clocks(free)
        if len(found) > 1:
            clocks = [header for header in clocks if names.side_of(header) == _SIDES[role]]
        elif not clocks and role not in self.given:
            clocks = [
                name
                for name in free
                if self._kind(name) == "moment"
                and names.tells_when(name)
                and not is_numeric(self.frame[name])
            ]
        own = [name for name in clocks if names.subject(name) == names.subject(date) != ""]
        if len(clocks := own or clocks) > 1:
            raise undecided(
                "timestamp",
                clocks,
                f" beside --date {date!r}, or two with --start-time and --end-time",
            )
        return clocks[0] if clocks else None

    def _date_for(self, role: str, found: dict[str, str], known: str | None) -> str | None:
        """The column with the dates, if this role's column has only times of day."""
        time = found[role]
        column, is_clock = self.frame[time], self._kind(time) == "clock"
        small = self._kind(time) == "number" and is_within_a_day(column, self.options)
        if not (is_clock or small or (self._kind(time) is None and (known or column.isna().all()))):
            return None
        if known:
            return known
        dates = [name for name in self.free if self._is_date(name)]
        dates = [
            name
            for name in dates
            if is_clock or names.has_date_word(name) or fold(name).endswith(("dt", "dat"))
        ]
        other = {"start": "complete", "complete": "start"}.get(_SIDES.get(role, ""))
        choices = [
            [name for name in dates if names.subject(name) == names.subject(time)],
            [name for name in dates if names.side_of(name) == _SIDES.get(role, "")],
            [name for name in dates if names.subject(name) == ""],
            [name for name in dates if fold(name)[:2] == fold(time)[:2]],
            [name for name in dates if is_clock and other and names.side_of(name) == other],
            [name for name in dates if is_clock and names.tells_when(name)],
            dates if is_clock else [],
            [
                name
                for name in self.free
                if ROLES["timestamp"].is_named(name) and self._dates(name, time)
            ],
        ]
        choice = next(filter(None, choices), [])
        if not all(self._same(choice[0], name) for name in choice[1:]):
            raise LogError(
                f"column {time!r} has times of day, and their date may be in any of the columns "
                f"{listed(choice)}; name one with --date"
            )
        if choice or not is_clock:
            return choice[0] if choice else None
        if moments := [name for name in found.values() if self._kind(name) == "moment"]:
            return moments[0]
        if self.options.time_format:
            return None
        raise LogError(
            f"{self._first_cell(time)} is a time of day with no date; name the column of dates "
            "with --date, give the day as --date 2026-12-21 or --date filename, or name another "
            "column with --time"
        )

    def _dates(self, header: str, time: str) -> bool:
        """Whether a column that has more or less than dates is still meant as this time's date."""
        if not names.has_date_word(header) or self.frame[header].isna().all():
            return False
        if self._kind(header) != "moment":
            return self._kind(header) is None
        first = self.frame[[header, time]].dropna().head(1).astype("str").to_numpy().ravel()
        if self._kind(time) == "clock":
            return len(first) > 0 and first[1][:5].lstrip("0") in first[0]
        if not self.options.time_format and "timestamp" not in self.given:
            raise undecided("timestamp", [time, header])
        return False

    def _first_cell(self, header: str) -> str:
        cells = self.frame[header].dropna()
        return f"row {cells.index[0]}: {str(cells.iloc[0])!r} in column {header!r}"
