"""One choice of routes, with what is proved carried over to it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ekg.solver.align.traffic import Choices, Traffic, full_traffic
from ekg.solver.bounds.paths import Paths
from ekg.solver.evidence import Evidence
from ekg.solver.network import Arcs
from ekg.solver.visits import Windows
from ekg.table import Ints


@dataclass
class Plan:
    """A route for every link, and the proved windows carried over to those routes."""

    evidence: Evidence
    choices: Choices
    traffic: Traffic

    @classmethod
    def of(cls, evidence: Evidence, choices: Choices) -> Self:
        """The plan with these routes. Links that have no choice take their quickest."""
        seen, router = evidence.seen, evidence.router
        used = (router.routes[number] for number in np.flatnonzero(np.bincount(seen.route)))
        if all(section.certain for route in used for section in route):
            return cls(evidence, choices, evidence.skeleton)
        return cls(evidence, choices, full_traffic(seen, router, choices))

    @cached_property
    def sure_events(self) -> Ints:
        """The number here of each of the skeleton's events."""
        return np.flatnonzero(self.traffic.sure)

    @cached_property
    def windows(self) -> Windows:
        """These hold for the chosen routes."""
        proved = self.evidence.windows
        return proved if self.traffic is self.evidence.skeleton else self.carried(proved)

    def carried(self, proved: Windows) -> Windows:
        """What windows on the skeleton mean for each case on its chosen route."""
        traffic = self.traffic
        low, high = traffic.visits.earliest.copy(), traffic.visits.latest.copy()
        low[traffic.sure] = np.maximum(low[traffic.sure], proved.low.reshape(-1))
        high[traffic.sure] = np.minimum(high[traffic.sure], proved.high.reshape(-1))
        return Paths.of(traffic.network).windows(low.ravel(), high.ravel()).by_visit()

    @cached_property
    def proved(self) -> Paths:
        """The arcs of these routes, and those of the proved orders."""
        proof = self.evidence.proof
        if self.traffic is self.evidence.skeleton:
            return proof.paths
        before, after, lag = proof.uses.arcs(proof.orders)
        orders = Arcs(self.sure_events[before], self.sure_events[after], lag)
        return Paths.of(self.traffic.network, orders)
