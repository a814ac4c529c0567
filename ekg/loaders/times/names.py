"""What a time column's header says: start or end, a unit, a zone, an order of day and month."""

import re
import unicodedata
from dataclasses import replace
from typing import Literal

from ekg.loaders import vocabulary
from ekg.loaders.headers import fold, letters, words
from ekg.loaders.options import ReadOptions
from ekg.loaders.times.zones import is_abbreviation

Side = Literal["start", "complete"]

DATE_WORDS = words(f"{vocabulary.DATE} {vocabulary.MORE_DATE}")
TIME_WORDS = words(f"{vocabulary.TIME} {vocabulary.MORE_TIME} {vocabulary.TIMESTAMP} timestamp")
SIDES: dict[str, Side] = {
    **dict.fromkeys(words(vocabulary.START), "start"),
    **dict.fromkeys(words(vocabulary.COMPLETE), "complete"),
}

HEADER_SIDES: dict[str, Side] = {
    **SIDES,
    **dict.fromkeys(words("in ein from von desde load loaded anmeldung"), "start"),
    **dict.fromkeys(words("out aus to bis hasta unload unloaded abmeldung"), "complete"),
    **dict.fromkeys(words("fertigmeldung fertigstellung"), "complete"),
}
_NOT_WHEN = words(vocabulary.NOT_WHEN)
_FILLERS = words("local lokal lokale locale utc gmt at on of de di d t dt")
_WHEN = sorted(DATE_WORDS | TIME_WORDS, key=len, reverse=True)
_UNITS = {"sec": "s", "secs": "s", "seconds": "s", "msec": "ms", "milliseconds": "ms"}
_UNITS |= {"minutes": "min", "hours": "h"} | {
    unit: unit for unit in ("s", "ms", "us", "ns", "min", "h")
}
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_IN_UNIT = re.compile(rf"(?i)[\s_]in[\s_](utc|gmt|local|{'|'.join(_UNITS)})\b")
_WORD = re.compile(r"[^\W_]+")
_ORDERS = {
    "dmy": r"(dd|tt|jj|gg)\W?mm\W?(yy|jj|aa)",
    "mdy": r"mm\W?dd\W?yy",
    "ymd": r"(yy|jj|aa)\W?mm\W?(dd|tt|jj)",
}


def tokens(header: str) -> list[str]:
    """A header's words, folded: `ActualEnd_UTC` gives actual, end and utc."""
    text = _IN_UNIT.sub(r" \1", unicodedata.normalize("NFKC", header[:200]))
    return [letters(word) for word in _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))]


def bare(header: str) -> str:
    """A folded header without its zone, unit or other remark: `Local Time (CET)` gives `time`."""
    said = tokens(_BRACKETED.sub(" ", unicodedata.normalize("NFKC", header)))
    kept = [word for word in said if not (word in _FILLERS or is_abbreviation(word))]
    return fold("".join(kept))


def subject(header: str) -> str:
    """What a time or date is of: `Start Date` and `start_time` both give `start`."""
    name = bare(header)
    for word in _WHEN:
        if name.startswith(word) or name.endswith(word):
            return name.removeprefix(word) if name.startswith(word) else name.removesuffix(word)
    return name


def tells_when(header: str) -> bool:
    """False for the header of a duration, or of a time that is only planned."""
    said = [word for word in tokens(header) if not word.startswith(("plant", "plane", "plani"))]
    return not any(
        each.startswith(word) or (not word.isascii() and word in each)
        for each in said
        for word in _NOT_WHEN
    )


def has_time_word(header: str) -> bool:
    """Whether a header starts or ends with a word for time, as `ScanTime` does."""
    name = bare(header)
    return any(
        name.startswith(word) or name.endswith(word)
        for word in TIME_WORDS
        if len(word) > 2 or not word.isascii()
    )


def has_date_word(header: str) -> bool:
    """Whether a header starts or ends with a word for date, as `Buchungsdatum` does."""
    name = bare(header)
    return not has_time_word(header) and (
        name in DATE_WORDS
        or any(
            name.startswith(word) or name.endswith(word)
            for word in DATE_WORDS
            if len(word) > 3 or not word.isascii()
        )
    )


def side_of(header: str) -> Side | None:
    """Whether a time column's header says that it has the start or the end of something."""
    name = subject(header)
    said = [*tokens(header), letters(header), name, name.removesuffix("s")]
    sides = {HEADER_SIDES[word] for word in said if word in HEADER_SIDES}
    # The main word decides over a small one, as in `Load End`.
    sides = {SIDES[word] for word in said if word in SIDES} or sides
    sides = sides or {
        side
        for word, side in SIDES.items()
        if (len(word) > 3 and name.endswith(word)) or (not word.isascii() and word in name)
    }
    return sides.pop() if len(sides) == 1 else None


def is_utc(header: str) -> bool:
    """Whether a header says that its times are in UTC."""
    return zone_in(header) == "UTC"


def zone_in(header: str) -> str | None:
    """The zone in a header: an offset such as +01:00, UTC, or an abbreviation in upper case."""
    if offset := re.search(r"(?i)(?:utc|gmt)\s?([+-](?:[01]?\d)(?::?[0-5]\d)?)\b", header):
        return offset[1]
    named = [word.upper() for word in tokens(header) if len(word) > 2 and is_abbreviation(word)]
    if {"UTC", "GMT"} & set(named) or letters(header).endswith("utc"):
        return "UTC"
    return next((name for name in named if name in header), None)


def with_stated(options: ReadOptions, header: str, numeric: bool) -> ReadOptions:
    """The options, plus the unit, zone and order of day and month that a header states."""
    units = [_UNITS.get(letters(remark)) for remark in _BRACKETED.findall(header)]
    unit = next(filter(None, units), None) if numeric else None
    order = next((name for name, says in _ORDERS.items() if re.search(says, header, re.I)), None)
    zone = zone_in(header)
    if zone and zone != "UTC" and zone.isalpha():
        if not options.timezone and not numeric:
            options.warn(
                f"the header {header!r} names {zone}, which may or may not include summer time. "
                "The times are kept as written; give --timezone, such as Europe/Berlin, to get UTC"
            )
        zone = None
    return replace(
        options,
        time_format=options.time_format or unit,
        date_order=options.date_order or order,
        timezone=zone or options.timezone,
    )
