"""Durations as users write them: seconds, or text such as `250ms` and `1.5min`."""

import math
import re
from datetime import timedelta
from decimal import Decimal
from numbers import Real

import numpy as np

from ekg.errors import UsageError
from ekg.table import Ints

MICROSECOND = timedelta(microseconds=1)
SECOND = 1_000_000
MINUTE = 60 * SECOND
LONGEST = timedelta(days=3650)

Duration = timedelta | float | str

_UNITS = {
    name: microseconds
    for names, microseconds in [
        ("us µs microsecond microseconds", 1),
        ("ms millisecond milliseconds", 1_000),
        ("s sec secs second seconds", SECOND),
        ("min mins minute minutes", 60 * SECOND),
        ("h hr hour hours", 3_600 * SECOND),
        ("d day days", 86_400 * SECOND),
    ]
    for name in names.split()
}
_SPELLING = re.compile(r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*([a-zµ]*)")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


def parse_duration(value: object) -> timedelta:
    """Read a duration, rounded down to the microsecond so that a least time stays one."""
    microseconds = value // MICROSECOND if isinstance(value, timedelta) else _read(value)
    if microseconds < 0:
        raise ValueError(f"{value!r} is negative; a duration is 0 or more")
    if microseconds > LONGEST // MICROSECOND:
        raise ValueError(f"{value!r} is longer than {LONGEST.days} days")
    return timedelta(microseconds=microseconds)


def duration_argument(value: object, name: str) -> timedelta:
    """`parse_duration` for a flag or argument, which the error names."""
    try:
        return parse_duration(value)
    except ValueError as error:
        raise UsageError(f"{name}: {error}") from None


def _read(value: object) -> int:
    readable = isinstance(value, str | Real) and not isinstance(value, bool)
    match = _SPELLING.fullmatch(str(value).strip().lower()) if readable else None
    if match is None or (match[2] or "s") not in _UNITS:
        raise ValueError(f"{value!r} is not a duration; write seconds, or 250ms, 1.5min or 2h")
    if _MAYBE_THOUSANDS.fullmatch(match[1]):
        raise ValueError(f"the comma in {value!r} may mark decimals or thousands; use a point")
    return int(Decimal(match[1].replace(",", ".")) * _UNITS[match[2] or "s"])


def format_seconds(microseconds: int) -> str:
    """Microseconds as exact seconds with no trailing zeros: 1300000 gives `1.3`."""
    return f"{Decimal(int(microseconds)).scaleb(-6).normalize():f}"


def clock_tick(times: Ints) -> int:
    """The step, in µs, of the clock that wrote these times: a minute, a second or a part of one."""
    common = int(np.gcd.reduce(np.diff(times))) or 1
    return MINUTE if common % MINUTE == 0 else math.gcd(common, SECOND)
