"""What the user has said about a log. All else is worked out from the log itself."""

import logging
import re
from dataclasses import dataclass

from ekg.errors import UsageError

_log = logging.getLogger(__name__)

# In a log of several parts, row 7 of the second has the label 2 * ROWS_A_PART + 7 until it is read.
ROWS_A_PART = 10**12

Message = tuple[int, str, str]  # its level, its file and its text

_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "repeated_hour": ("first", "second"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_log`, and the name by which messages call the log."""

    source: str = "the log"
    parts: tuple[str, ...] = ()  # the names of its files and sheets, if it has several
    is_log: bool = True  # else a table of results, with its header on top and no padding
    held: list[Message] | None = None  # if given, messages go here and not to the logger
    case: str | None = None
    activity: str | None = None
    time: str | None = None
    date: str | None = None
    start_time: str | None = None
    end_time: str | None = None
    lifecycle: str | None = None
    start_word: tuple[str, ...] = ()
    complete_word: tuple[str, ...] = ()
    wide: bool = False
    event_id: str | None = None
    rid: str | None = None
    qid: str | None = None
    entities: tuple[str, ...] = ()
    no_read: tuple[str, ...] = ()
    list_separator: str | None = None
    timezone: str | None = None
    time_format: str | None = None
    date_order: str | None = None
    repeated_hour: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for keyword, choices in _CHOICES.items():
            if (value := getattr(self, keyword)) not in (None, *choices):
                allowed = " or ".join(map(repr, choices))
                raise UsageError(f"{flag(keyword)} is {allowed}, not {value!r}")
        if self.time and self.start_time and self.end_time:
            raise UsageError("give --time, or --start-time and --end-time, but not all three")
        if both := {*map(str.casefold, self.start_word)} & {*map(str.casefold, self.complete_word)}:
            raise UsageError(f"{min(both)!r} cannot be both a --start-word and a --complete-word")
        if self.wide and (self.activity or self.time or self.start_time or self.end_time):
            raise UsageError("--wide takes the stations and times from the columns; name neither")

    def located(self, message: str) -> str:
        """The message under the log's name, with each row's label spelled out as file and row."""

        def place(label: re.Match[str]) -> str:
            part, row = divmod(int(label[1]), ROWS_A_PART)
            return f"row {row} of {self.parts[part - 1]}" if part <= len(self.parts) else label[0]

        return f"{self.source}: " + re.sub(r"row ([1-9]\d{12,17})\b", place, message)

    def warn(self, message: str) -> None:
        """Log something about this log that may need the user's action."""
        self._tell(logging.WARNING, message)

    def note(self, message: str) -> None:
        """Log how something in this log was understood."""
        self._tell(logging.INFO, message)

    def _tell(self, level: int, message: str) -> None:
        if self.held is None:
            _log.log(level, "%s", self.located(message))
        else:
            self.held.append((level, self.source, message))


def tell_once(held: list[Message]) -> None:
    """Log held messages. Those that differ only in their file and numbers share a line."""
    alike: dict[str, list[Message]] = {}
    for message in held:
        alike.setdefault(re.sub(r"[\d,]+", "", message[2]), []).append(message)
    for (level, source, text), *others in alike.values():
        last = f"; likewise {len(others):,} more, up to {others[-1][1]}" if others else ""
        _log.log(level, "%s: %s%s", source, text, last)


def flag(keyword: str) -> str:
    """The command's flag for a keyword of `read_log`."""
    return "--" + keyword.replace("_", "-")
