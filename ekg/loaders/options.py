"""What the user has said about a log. All else is worked out from the log itself."""

import logging
from dataclasses import dataclass

from ekg.errors import UsageError

_log = logging.getLogger(__name__)

_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "repeated_hour": ("first", "second"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_log`, and the name by which messages call the log."""

    source: str = "the log"
    is_log: bool = True  # else a table of results, with its header on top and no padding
    case: str | None = None
    activity: str | None = None
    time: str | None = None
    start_time: str | None = None
    end_time: str | None = None
    lifecycle: str | None = None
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

    def warn(self, message: str) -> None:
        _log.warning("%s: %s", self.source, message)

    def note(self, message: str) -> None:
        _log.info("%s: %s", self.source, message)


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")
