"""Which queues stop together. One stop seldom shows it, but belts tend to stop again."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ekg.estimate.quick.stops import Stretch, as_rows
from ekg.estimate.steps import Floats
from ekg.table import Flags

# Cases on one belt are delayed alike, so their joint evidence is divided by this.
TEMPER = 3.0
# In the units of a misfit: what each queue of a stretch has to earn, if it never stopped before.
TOLL = 1.0
# A stretch is familiar once about this many stops are put down to it.
FAMILIAR_FROM = 1.2
# The stretches are learned from this many of the latest stops.
MEMORY = 200

Gains = dict[Stretch, float]
"""How well each stretch that was tried would explain one stop."""


class Familiar(NamedTuple):
    """The stretches that are known to stop."""

    queues: Flags
    """(stretches, queues)"""
    favour: Floats
    """How much likelier each is to have stopped than others, before any evidence."""

    @classmethod
    def of(cls, evidence: Sequence[Gains], queues: int) -> Self:
        """Share some stops among the stretches, by expectation maximisation."""
        number: dict[Stretch, int] = {}
        entries = []
        for stop, gains in enumerate(evidence[-MEMORY:]):
            best = max(gains.values())
            entries += [
                (stop, number.setdefault(stretch, len(number)), gain - best - len(stretch) / 5)
                for stretch, gain in gains.items()
            ]
        stops, stretches, gain = np.array(entries).reshape(-1, 3).T
        stops, stretches, likelihood = (
            stops.astype(int),
            stretches.astype(int),
            np.exp(gain / TEMPER),
        )
        counts = np.ones(len(number))
        for _ in range(30):
            odds = likelihood * counts[stretches]
            counts = np.bincount(stretches, odds / np.bincount(stops, odds)[stops]).astype(float)
        often = counts > FAMILIAR_FROM
        return cls(as_rows(list(number), queues)[often], TEMPER * np.log(counts[often]))
