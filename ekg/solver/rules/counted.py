"""Sensors that log every passage, with an id or without: `counted`, and `logged` queues.

A hidden event at such a sensor is one of its events with no case, and no two are the same one.
Some of those may belong to cases that the log does not know, so not all need be taken.
"""

import numpy as np

from ekg.layout import Layout
from ekg.solver.diagnosis.conflicts import Conflicts, Key, site_key, site_name
from ekg.solver.network import Breach, Network
from ekg.solver.rules.fifo import put_gates
from ekg.solver.visits import NONE

KEYS = (
    Key("counted", False, None, "the sensor at {} misses passages"),
    Key("logged", True, False, "the sensor at the end of {} misses cases"),
)


def constrain(network: Network, layout: Layout) -> None:
    """Give each hidden event at a counted sensor the slots of that sensor's events with no case."""
    moves, slots, counted = network.moves, network.slots, layout.counted.ravel()
    if not (counted.any() or len(slots.opens)):
        return
    sensor = moves.sensors(len(layout.stations))
    sensor = np.where(counted[sensor], sensor, NONE)
    # A start out of a logged queue is in the log too, and so is hidden only if its id was not read.
    misreads = layout.logged & (np.diff(slots.offsets)[2 * layout.target] > 0)
    ends = moves.by_site(
        np.full(len(layout.stations), NONE), np.where(misreads, 2 * layout.target, NONE)
    )
    sensor = np.where(moves.shared & (ends != NONE), ends, sensor)
    network.slots = slots._replace(choice=np.where(moves.hidden, sensor, NONE))
    # A single place that takes time keeps two cases from one slot. Elsewhere a gate has to.
    crowded = (layout.servers > 1) | (layout.service + layout.recovery == 0)
    alone = np.bincount(layout.resource)[layout.resource] == 1
    spaced = counted & np.repeat(crowded & alone, 2) & (slots.spacing > 0)
    put_gates(network, layout, spaced)
    for each in np.flatnonzero(spaced):
        network.spacing[2 * layout.resource[each // 2] + each % 2] = slots.spacing[each]


def explain(breach: Breach, layout: Layout, conflicts: Conflicts) -> bool:
    """A case must have passed a counted sensor, and the log has no event left for it there."""
    if breach.kind != "no slot":
        return False
    site = int(breach.sites[0])
    name, key = site_name(layout, site), site_key(layout, site)
    text = (
        f"it must have passed {name}, which logs every passage, but no event there is left for it"
    )
    fix = f"{key}.counted: null" if layout.counted[site].any() else None
    conflicts.add(breach.row, "counted", text, name, fix=fix)
    return True
