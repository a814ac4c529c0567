"""The steps of the cases, end to end.

Events are numbered along the cases: the start of visit `v` is `2 * v`, and its complete is next.
A step has the number of the event that ends it, so even steps are travel and odd ones service.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ekg.table import NO_TIME, Ints

Floats = NDArray[np.float64]


def by_step(travel: NDArray[Any], service: NDArray[Any]) -> NDArray[Any]:
    """One value for each step, from two for each visit."""
    return np.column_stack([travel, service]).ravel()


def over_legs(combine: np.ufunc, values: NDArray[Any], first: Ints, last: Ints) -> NDArray[Any]:
    """Combine the values of the steps from each first event to its last."""
    combined: NDArray[Any] = combine.reduceat(np.append(values, 0), by_step(first, last) + 1)
    return combined[::2]


def anchors(logged: Ints, case: Ints) -> Ints:
    """For each event, the last timed event of its case up to it, or else the case's first."""
    event, timed = np.arange(len(logged)), logged != NO_TIME
    before = np.maximum.accumulate(np.where(timed, event, 0))
    after = np.minimum.accumulate(np.where(timed, event, len(event) - 1)[::-1])[::-1]
    return np.where(timed[before] & (case[before // 2] == case[event // 2]), before, after)
