"""Times as a report holds them, in seconds since the log began, and as its reader sees them."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ekg.durations import SECOND, parse_duration
from ekg.errors import UsageError
from ekg.table import NO_TIME, to_microseconds

Floats = NDArray[np.floating[Any]]
Span = tuple[float, float]
Moment = datetime | timedelta | float | str

_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Clock:
    """Turns times into seconds since the log began, and back into the reader's local time."""

    origin: pd.Timestamp
    """Keeps the offset that its zone had then, so that the time axis has no jump."""

    @classmethod
    def starting(cls, origin: pd.Timestamp, zone: str | tzinfo | None) -> Self:
        """The clock that counts from `origin` and shows times in this zone, or else in UTC."""
        try:
            offset = origin.tz_convert(zone or UTC).utcoffset()
        except (KeyError, ValueError, OSError) as error:
            raise UsageError(f"no time zone {zone!r}; write one like Europe/Berlin") from error
        return cls(origin.as_unit("us").tz_convert(timezone(offset or timedelta(0))))

    @property
    def zone(self) -> str:
        """The offset as text, such as `UTC+01:00`."""
        return str(self.origin.tzname())

    def seconds(self, times: "pd.Series[Any]", missing: float = np.nan) -> Floats:
        """These times as seconds since the origin, with `missing` where there is none."""
        microseconds = to_microseconds(times)
        since = microseconds - self.origin.to_datetime64().astype(np.int64)
        return np.where(microseconds == NO_TIME, missing, since / SECOND)

    def at(self, seconds: float) -> pd.Timestamp:
        """What a clock on the wall showed."""
        return self.origin.tz_localize(None) + timedelta(seconds=seconds)

    def milliseconds(self, seconds: float) -> float:
        """The time on the wall as JavaScript and Bokeh count it."""
        return self.at(seconds).timestamp() * 1000

    def read(self, moment: Moment) -> float:
        """A date and time, a time of day, or a duration since the log began."""
        if isinstance(moment, str):
            moment = self._parse(moment.strip())
        if not isinstance(moment, datetime):
            return moment.total_seconds() if isinstance(moment, timedelta) else float(moment)
        aware = moment if moment.tzinfo else moment.replace(tzinfo=self.origin.tzinfo)
        return (pd.Timestamp(aware) - self.origin).total_seconds()

    def _parse(self, text: str) -> datetime | timedelta:
        try:
            if _TIME_OF_DAY.fullmatch(text):
                of_day = time.fromisoformat(text if text[2] == ":" else f"0{text}")
                return datetime.combine(self.origin.date(), of_day)
            return datetime.fromisoformat(text) if _DATE.match(text) else parse_duration(text)
        except ValueError as error:
            raise UsageError(
                f"{text!r} is not a time; write {self.at(0):%Y-%m-%dT%H:%M}, {self.at(0):%H:%M}, "
                "or 10min for ten minutes after the log begins"
            ) from error
