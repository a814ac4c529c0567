"""Stops of a stretch of belt, one by one and as arrays."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ekg.estimate.steps import Floats
from ekg.table import Flags, Ints

Stretch = tuple[int, ...]
"""Queues that stand still together, sorted."""


class Stop(NamedTuple):
    """A stretch that stood still from `start` to `end`, in µs."""

    stretch: Stretch
    start: float
    end: float

    @property
    def length(self) -> float:
        """How long it stood."""
        return self.end - self.start


NO_STOP = Stop((), 0.0, 0.0)


class Found(NamedTuple):
    """A stop that the search has accepted, with its evidence."""

    stop: Stop
    support: float
    """How much better the legs fit with it than without."""
    legs: Ints
    """The legs that were under way around it, by `begin`."""
    noise: Floats
    """The noise by which each of them was judged."""


class Downtime(NamedTuple):
    """When each queue stood still, by queue and then by time."""

    of_queue: Ints
    start: Floats
    end: Floats

    @classmethod
    def of(cls, stops: Sequence[Stop], queues: int) -> Self:
        """The spells of these stops, merged where they overlap."""
        spells: list[list[float]] = []
        for queue, start, end in sorted((q, s.start, s.end) for s in stops for q in s.stretch):
            if spells and spells[-1][0] == queue and start <= spells[-1][2]:
                spells[-1][2] = max(spells[-1][2], end)
            else:
                spells.append([queue, start, end])
        numbers, starts, ends = np.array(spells, float).reshape(-1, 3).T.copy()
        return cls(np.searchsorted(numbers, np.arange(queues + 1)), starts, ends)


class Guesses(NamedTuple):
    """Stops to try, one at a time."""

    queues: Flags
    """(stretches, queues)"""
    stretch: Ints
    """For each guess, its row of `queues`."""
    start: Floats
    end: Floats

    @classmethod
    def of(cls, stops: Sequence[Stop], queues: int) -> Self:
        """These stops as arrays over so many queues."""
        stopped = as_rows([stop.stretch for stop in stops], queues)
        starts, ends = np.array([stop[1:] for stop in stops], float).T.copy()
        return cls(stopped, np.arange(len(stops)), starts, ends)


def as_rows(stretches: Sequence[Stretch], queues: int) -> Flags:
    """A row for each stretch, which says for each of so many queues whether it is part of it."""
    rows = np.zeros((len(stretches), queues), bool)
    for row, stretch in zip(rows, stretches, strict=True):
        row[list(stretch)] = True
    return rows


def stretch_of(row: Flags) -> Stretch:
    """The stretch in one of those rows."""
    return tuple(row.nonzero()[0].tolist())
