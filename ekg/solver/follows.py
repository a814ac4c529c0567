"""How the rows of a repaired table relate: which follows which, and which bounds which."""

import numpy as np
import pandas as pd

from ekg.solver.bounds.paths import Paths
from ekg.solver.bounds.proof import Proof
from ekg.solver.bounds.uses import Orders
from ekg.solver.schedule.plan import Plan
from ekg.solver.schedule.run import Run
from ekg.solver.sorting import neighbours
from ekg.solver.visits import NONE, Windows
from ekg.table import ENTITY_COLUMNS, NO_TIME, PID_CERTAIN, Flags, Ints, to_microseconds


def follows(
    table: pd.DataFrame, event: Ints, run: Run, times: Ints, plan: Plan, windows: Windows | None
) -> pd.DataFrame:
    """The directly-follows edges of a run, and which of them the data proves.

    `event` is each row's point in the run, or NONE, and `plan` says which are sure. `times` are
    those that the table shows. `windows` are the skeleton's; without them,
    no order is carried along the lanes.
    """
    parts = []
    for kind in ENTITY_COLUMNS:
        order = _firing_order(kind, table, event, run, times)
        entity = pd.factorize(table[kind])[0]
        rows = np.sort(order) if kind == "pid" else order
        source, target = neighbours(rows[entity[rows] >= 0], entity)
        certain = _certain(kind, table, event, plan, windows, source, target)
        parts.append(
            pd.DataFrame({"type": kind, "source": source, "target": target, "certain": certain})
        )
    return pd.concat(parts, ignore_index=True)


def bounded_by(event: Ints, plan: Plan, proof: Proof) -> pd.DataFrame:
    """For each row, the logged rows whose times set its `tmin` and its `tmax`, or NONE."""
    network, sure = plan.traffic.network, plan.sure_events
    origins = proof.origins()
    if len(sure) < len(network):
        # Events on a guessed route take their bounds from the sure events around them.
        given, whence = Windows(network.low.copy(), network.high.copy()), np.arange(len(network))
        given.low[sure], given.high[sure] = proof.windows.low, proof.windows.high
        nearest = Paths.of(network).origins(given, whence, whence)
        for near, origin in zip(nearest, origins, strict=True):
            near[sure] = sure
            whence[sure] = sure[origin]
            near[:] = whence[near]
        origins = nearest
    row = np.full(len(network), NONE)
    row[event[event != NONE]] = np.flatnonzero(event != NONE)
    row[plan.traffic.visits.logged.ravel() == NO_TIME] = NONE
    low, high = (np.append(row[origin], NONE)[event] for origin in origins)
    return pd.DataFrame({"tmin_by": low, "tmax_by": high})


def _firing_order(kind: str, table: pd.DataFrame, event: Ints, run: Run, times: Ints) -> Ints:
    """The rows that have a time, in the order in which the run fires them."""
    time = to_microseconds(table["timestamp"])
    turn = np.append(run.turn, len(run.turn))
    # Under a tolerance, the run's own times are in order where the logged ones may not be.
    time = np.where(event >= 0, np.append(times, 0)[event], time)
    # At one time, the case that came to the station or queue first goes first: it makes room.
    enters = event - (event + (kind == "qid")) % 2
    entered, left = (
        np.where(event >= 0, times.take(enters + end, mode="clip"), time) for end in (0, 1)
    )
    keys = () if kind == "pid" else (turn[event], left, entered)
    order: Ints = np.lexsort((*keys, time))
    timed: Flags = time[order] != NO_TIME
    return order[timed]


def _certain(
    kind: str,
    table: pd.DataFrame,
    event: Ints,
    plan: Plan,
    windows: Windows | None,
    source: Ints,
    target: Ints,
) -> Flags:
    first, second = event[source], event[target]
    sure: Flags = np.append(plan.traffic.sure, True)[event]
    if PID_CERTAIN in table and table[PID_CERTAIN].dtype == bool:
        sure &= table[PID_CERTAIN].to_numpy()
    if kind == "pid":
        moves = np.column_stack([plan.traffic.guessed_queue, plan.traffic.guessed_stay])
        guessed_move: Flags = np.append(moves, False)[second]
        return sure[source] & sure[target] & ~guessed_move
    if kind == "qid":
        guessed = np.append(plan.traffic.guessed_queue, [False, False])
        sure &= ~(guessed[(event + 1) // 2] & (event >= 0))
    low, high = (to_microseconds(table[name]) for name in ("tmin", "tmax"))
    known: Flags = (high[source] <= low[target]) & (high[source] != NO_TIME)
    known &= (low[source] < high[target]) | (high[target] == NO_TIME)
    placed = sure[source] & sure[target] & (first >= 0) & (second >= 0)
    case = np.append(plan.traffic.visits.case, -1)
    known |= placed & (case[first // 2] == case[second // 2])
    if windows is None:
        return known & sure[source] & sure[target]
    uses, asked = plan.evidence.proof.uses, np.flatnonzero(placed & ~known)
    ordering = uses.ordering(len(windows.low))
    one, other = (ordering[np.searchsorted(plan.sure_events, at[asked])] for at in (first, second))
    resource = np.append(uses.resource, NONE)
    meet = (one != NONE) & (resource[one] == resource[other])
    known[asked[meet]] = uses.proved(windows, Orders(one[meet], other[meet]))
    return known & sure[source] & sure[target]
