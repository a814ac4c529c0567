"""All that can be proved of a log: its skeleton and windows, with contradictions set aside."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.layout import Layout
from ekg.solver.align.routes import Router
from ekg.solver.align.sightings import Sightings, find_sightings, number_cases
from ekg.solver.align.traffic import Traffic, skeleton
from ekg.solver.diagnosis.blame import set_aside
from ekg.solver.diagnosis.conflicts import Conflicts
from ekg.solver.exclusion import rule_out
from ekg.solver.findings import Findings
from ekg.solver.orders import Proof, prove
from ekg.solver.propagation import Orders
from ekg.solver.visits import NONE, Windows

# A route that is ruled out narrows windows, which may rule out another. Such chains are short.
_MOST_EXCLUSION_ROUNDS = 6


@dataclass
class Evidence:
    seen: Sightings
    router: Router
    skeleton: Traffic
    proof: Proof

    @property
    def windows(self) -> Windows:
        """The proved window of each event of the skeleton."""
        return self.proof.windows


def gather(
    log: pd.DataFrame,
    layout: Layout,
    findings: Findings,
    tolerance: int = 0,
    conflicts: Conflicts | None = None,
) -> Evidence:
    """Align a log with the model and prove its windows. Contradictions go to `conflicts`."""
    conflicts = conflicts or Conflicts(log, layout, tolerance)
    router = Router(layout, findings.gaps)
    seen = find_sightings(log, number_cases(log), router, tolerance, conflicts)
    if not len(seen.row):
        raise LogError(conflicts.listed("no event with a time fits the model"))
    return weigh(seen, router, findings.pairs, conflicts)


def weigh(seen: Sightings, router: Router, pairs: pd.DataFrame, conflicts: Conflicts) -> Evidence:
    """Narrows `seen.route`, and marks in `seen.doubted` what it had to set aside."""
    all_routes, rounds = seen.route.copy(), 0
    while True:
        traffic = skeleton(seen, router)
        proof = prove(traffic, _as_visits(pairs, seen, traffic))
        routes = seen.route.copy()
        if proof.clashes is not None:
            set_aside(proof.clashes, traffic, proof.windows, seen, conflicts)
        elif rounds == _MOST_EXCLUSION_ROUNDS:
            return Evidence(seen, router, traffic, proof)
        elif len(blocked := np.unique(rule_out(seen, router, traffic, proof.windows))):
            for link in blocked:
                conflicts.blocked_route(seen.row[link - 1], seen.row[link])
            seen.doubted[blocked - 1] = seen.doubted[blocked] = True
        elif (seen.route == routes).all():
            return Evidence(seen, router, traffic, proof)
        else:
            rounds += 1
            continue
        # What was set aside may have been the reason that a route was ruled out.
        seen.route, rounds = all_routes.copy(), 0


def _as_visits(pairs: pd.DataFrame, seen: Sightings, traffic: Traffic) -> Orders:
    rows = pairs[["first", "second"]].to_numpy(np.int64).T
    visit = np.full(max(rows.max(initial=0), seen.row.max()) + 1, NONE)
    visit[seen.row] = traffic.spot // 2
    first, second = visit[rows]
    placed = (first != NONE) & (second != NONE)
    return Orders(first[placed], second[placed])
