"""Dates that systems write where they have none, such as 9999-12-31 and 1900-01-01."""

import numpy as np

from ekg.loaders.times.dates import DAY
from ekg.table import Flags, Ints

_YEAR = 366 * DAY
_FIRST, _LAST = np.array(["1900-01-03", "2099-12-30"], "datetime64[us]").view(np.int64)
# The zeros and limits of clocks in PLCs, databases and operating systems. All can be real, too.
_DAYS = """1901-01-01 1901-12-13 1904-01-01 1950-01-01 1960-01-01 1970-01-01 1980-01-01 1984-01-01
    1990-01-01 1999-12-31 2000-01-01 2001-01-01 2038-01-19 2049-12-31 2079-06-06"""
_EPOCHS = np.array(_DAYS.split(), "datetime64[us]").view(np.int64)


def placeholders(times: Ints) -> Flags:
    """Which of a column's times, in microseconds, stand for no time.

    A time before 1900 or after 2099 always does, if the column has others. One at a clock's zero
    does if the others are years away, and are not the fewer. So does any other at midnight, if it
    is five years from all those that have a time of day.
    """
    low, high = times.min() - 2 * DAY, times.max() + 2 * DAY
    never = (times < _FIRST) | (times >= _LAST)
    if never.all():
        return np.full(len(times), len(np.unique(times)) == 1)
    found = never
    for epoch in _EPOCHS[(low <= _EPOCHS) & (high >= _EPOCHS)]:
        near = np.abs(times - epoch - DAY // 2) <= DAY  # in any zone
        others = times[~near & ~never]
        far = near.any() and len(others) and np.abs(others - epoch).min() > _YEAR
        if far and len(np.unique(times[near])) <= len(np.unique(others)):
            found = found | near
    if high - low > 5 * _YEAR:
        timed = times[~found & (times % DAY != 0)]
        if 2 * len(timed) > (~found).sum():
            found = found | (times < timed.min() - 5 * _YEAR) | (times > timed.max() + 5 * _YEAR)
    return np.asarray(found)
