"""All that can be proved of a log: its skeleton and windows, with contradictions set aside."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.layout import Layout
from ekg.solver.align.exclusion import rule_out
from ekg.solver.align.routes import Router
from ekg.solver.align.sightings import Sightings, find_sightings, number_cases
from ekg.solver.align.traffic import Traffic, skeleton
from ekg.solver.bounds.pairs import Chains
from ekg.solver.bounds.proof import Proof, prove
from ekg.solver.diagnosis.blame import set_aside, set_aside_misfits
from ekg.solver.diagnosis.conflicts import Conflicts
from ekg.solver.findings import Findings
from ekg.solver.network import Slots
from ekg.solver.visits import Windows
from ekg.table import NO_TIME, Flags, Ints, to_microseconds

# A route that is ruled out narrows windows, which may rule out another. Such chains are short.
_MOST_EXCLUSION_ROUNDS = 6


@dataclass
class Evidence:
    """The logged events of each case, the visits that it surely made, and their windows."""

    seen: Sightings
    router: Router
    skeleton: Traffic
    proof: Proof

    @property
    def windows(self) -> Windows:
        """The proved window of each event of the skeleton."""
        return self.proof.windows.by_visit()


def gather(
    log: pd.DataFrame,
    layout: Layout,
    findings: Findings,
    tolerance: int | Ints = 0,
    conflicts: Conflicts | None = None,
    case: Ints | None = None,
) -> Evidence:
    """Align a log with the model and prove its windows. Contradictions go to `conflicts`.

    `tolerance` is one for all, or one for each station. `case` numbers each event's case.
    """
    conflicts = conflicts or Conflicts(log, layout, 0)
    tolerance = np.broadcast_to(tolerance, len(layout.stations))
    station, complete = layout.locate(log)
    sensor, time = 2 * station + complete, to_microseconds(log["timestamp"])
    unread = _unread(sensor, time, log["pid"].isna().to_numpy(), tolerance.repeat(2))
    router, case = (
        Router(layout, findings.gaps, unread),
        number_cases(log) if case is None else case,
    )
    seen = find_sightings(log, case, router, tolerance, conflicts)
    if not len(seen.row):
        raise LogError(conflicts.listed("no event with a time fits the model"))
    return _weigh(seen, router, Chains.of(findings.pairs, sensor, time, layout), conflicts)


def _unread(sensor: Ints, time: Ints, no_case: Flags, tolerance: Ints) -> Slots:
    """The events with no case, as a list of slots for each sensor. `tolerance` is by sensor."""
    timed = (sensor >= 0) & (time != NO_TIME)
    rows = np.flatnonzero(no_case & timed)
    rows = rows[np.lexsort((time[rows], sensor[rows]))]
    offsets = np.searchsorted(sensor[rows], np.arange(len(tolerance) + 1))
    spacing, off = np.zeros(len(tolerance), np.int64), tolerance[sensor[rows]]
    for each in np.flatnonzero(np.diff(offsets) > 1):
        closest = np.diff(np.sort(time[timed & (sensor == each)])).min()
        spacing[each] = max(closest - 2 * tolerance[each], 0)
    return Slots(rows[:0], offsets, time[rows] - off, time[rows] + off, spacing)


def _weigh(seen: Sightings, router: Router, chains: Chains, conflicts: Conflicts) -> Evidence:
    """Narrows `seen.route`, and marks in `seen.doubted` what it had to set aside."""
    all_routes, rounds = seen.route.copy(), 0
    while True:
        traffic, routes = skeleton(seen, router), seen.route.copy()
        if not set_aside_misfits(traffic, seen, conflicts):
            proof = prove(traffic.network, traffic.uses, chains.sources(traffic))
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
