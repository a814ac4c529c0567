"""From the FIFO-related pairs that Cypher finds to sources of orders."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from ekg.layout import Layout
from ekg.solver.align.traffic import Traffic
from ekg.solver.bounds.precedences import Source
from ekg.solver.network import components
from ekg.solver.visits import NONE, Windows
from ekg.table import NO_TIME, Flags, Ints


@dataclass
class Chains:
    """The pairs, joined end to end. Within a chain, the logged times give the order."""

    chain: Ints
    """For each event of the log, the number of its chain."""
    carries: Flags
    """For each sensor, whether its order carries to each station."""

    @classmethod
    def of(cls, pairs: pd.DataFrame, sensor: Ints, time: Ints, layout: Layout) -> Self:
        """`sensor` and `time` have an entry for each event of the log."""
        first, second = pairs["first"].to_numpy(np.int64), pairs["second"].to_numpy(np.int64)
        # Events at one time form no pair, and so stand for one another.
        instant, instants = pd.factorize(pd.factorize(time)[0] * (sensor.max() + 3) + sensor)
        chain = components(len(instants), instant[first], instant[second])[instant]
        carries = np.zeros((2 * len(layout.stations), len(layout.stations)), bool)
        example = np.full(len(carries), NONE)
        example[sensor[first]] = np.arange(len(first))
        for each in np.flatnonzero(example != NONE):
            carries[each] = np.isin(layout.stations, list(pairs["stations"].iat[example[each]]))
        return cls(chain, carries)

    def sources(self, traffic: Traffic) -> list[Source]:
        """The orders seen among the starts of this traffic, and among its completes."""
        network, uses, visits = traffic.network, traffic.uses, traffic.visits
        use = uses.ordering(len(network)).reshape(-1, 2)
        spans, sources = uses.spans(Windows(network.low, network.high)), []
        stations = visits.station[uses.enter // 2], visits.station[uses.leave // 2]
        for end in (0, 1):
            seen = np.flatnonzero((visits.logged[:, end] != NO_TIME) & (use[:, end] != NONE))
            group = np.zeros(len(uses), np.int64)
            group[use[seen, end]] = self.chain[visits.row[seen, end]]
            carries = partial(self._carries, *stations, end)
            sources.append(Source(use[seen, end], group, spans.due, spans.free, carries))
        return sources

    def _carries(self, entered: Ints, left: Ints, end: int, members: Ints, others: Ints) -> Flags:
        """`entered` and `left` have the stations at the two ends of each use."""
        sensor = 2 * left[members] + end
        # A queue is reached if either of its ends is.
        reached: Flags = self.carries[sensor, entered[others]] | self.carries[sensor, left[others]]
        return reached
