"""The ways to spell a date and time.

A *shape* is a time with each digit replaced by 0. A column has few shapes, so each is matched once,
and its fields are then cut from all rows of that shape at the same positions.
"""

import re
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = """
    january januar jänner janvier enero gennaio januari janeiro
    february februar février febrero febbraio februari fevereiro
    march märz mrz mars marzo maart mrt março
    april avril abril aprile
    may mai mayo maggio mei maio
    june juni juin junio giugno junho
    july juli juillet julio luglio julho
    august août agosto augustus
    september septembre septiembre settembre setembro
    october oktober octobre octubre ottobre outubro
    november novembre noviembre novembro
    december dezember décembre diciembre dicembre dezembro
"""
_MONTHS = [line.split() for line in _MONTH_NAMES.strip().splitlines()]

_NAME = r"(?P<name>[^\W\d_]{3,10})"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,?\s+)??"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>0000|00)"
_CLOCK = (
    r"(?P<hour>00?)(?:(?P<mark>[:.h-]|(?<=00)(?=00))(?P<minute>00?)"
    r"(?:(?P=mark)(?P<second>00?)(?:(?:[.,]|:(?=000(?!0)))(?P<fraction>0+))?)?"
    r"|(?=\s*[ap]\.?m))(?:\s*(?P<half>[ap])\.?\s?m\.?|\s*(?:uhr|hrs|h))?"
)
_ZONE = (
    r"\s*(?P<zone>z|[a-z]{2,5}|[a-z]+/[a-z_/]+)?"
    r"(?:\s*(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?"
    r"(?:\s*(?:\[.*\]|\(.*\)|[a-z]{3,5}))?)?"
)
_TIME = rf"(?:(?:t|\s+at\s+|[\s,:_-]+|(?<=[日일])){_CLOCK}{_ZONE})?"
_GRAMMAR = [
    re.compile(_WEEKDAY + spelling, re.I)
    for spelling in [
        rf"(?P<year>0000)[-/.年년]\s?(?P<month>00?)[-/.月월]\s?(?P<day>00?)[日일.]?{_TIME}",
        rf"(?P<left>00?)(?P<between>[-/.])\s?(?P<middle>00?)(?P=between)\s?{_YEAR}\.?{_TIME}",
        rf"(?P<year>0000)(?P<month>00)(?P<day>00)(?:[t\s_-]?(?=00){_CLOCK}{_ZONE})?",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?P<hour>00)(?P<minute>00)(?P<second>00)"
        r"(?P<fraction>000)",
        rf"{_DAY}[-/.\s]*{_NAME}[-/.,\s]*{_YEAR}{_TIME}",
        rf"{_NAME}[-/.\s]+{_DAY}[-/,\s]+{_YEAR}{_TIME}",
        rf"(?P<year>0000)[-/.\s]{_NAME}[-/.\s]{_DAY}{_TIME}",
        rf"{_NAME}\s+{_DAY}\s+{_CLOCK}{_ZONE}\s+(?P<year>0000)",
    ]
]


class Spelling(NamedTuple):
    """Where the fields are in all times of one shape."""

    digits: dict[str, slice]  # the bytes that hold each numeric field
    month: int | None  # where it is given by name
    between: str  # the mark inside a date whose order is open, such as 01/02/2026; else ""
    half: str  # "a", "p", or "" on a 24-hour clock
    zone: str | None  # its abbreviation; "utc" if it has an offset; None for a local time
    zone_sign: int

    @property
    def has_short_year(self) -> bool:
        """Whether the year has two digits."""
        return bool(self.digits["year"].stop - self.digits["year"].start == 2)


@lru_cache(maxsize=1024)
def spelling_of(shape: str) -> Spelling | None:
    """How to read the times of this shape; None if it is no date that ekg knows."""
    if len(shape) > 100:
        return None
    for pattern in _GRAMMAR:
        if match := pattern.fullmatch(shape):
            found = {key: text.lower() for key, text in match.groupdict().items() if text}
            month = _month_called(found["name"]) if "name" in found else None
            if month or "name" not in found:
                return _spelling(match, found, month)
    return None


def _spelling(match: re.Match[str], found: dict[str, str], month: int | None) -> Spelling:
    def byte_at(position: int) -> int:
        return len(match.string[:position].encode())

    return Spelling(
        digits={
            key: slice(*map(byte_at, match.span(key))) for key in found if found[key].isdigit()
        },
        month=month,
        between=found.get("between", ""),
        half=found.get("half", ""),
        zone="utc" if "sign" in found else found.get("zone"),
        zone_sign=-1 if found.get("sign") == "-" else 1,
    )


def _month_called(start: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if any(x.startswith(start) for x in names)]
    return months[0] if len(months) == 1 else None
