"""Resources with K places: a station, a pool of `servers`, a shared `resource`, a finite queue.

A case takes a station's place from start to complete, and the place then rests for `recovery`. It
takes a queue's place from complete to the next start, so it cannot complete while that is full.
"""

from datetime import timedelta

import numpy as np

from ekg.durations import format_seconds
from ekg.layout import UNLIMITED, Layout
from ekg.solver.diagnosis.conflicts import Conflicts, Key, lowered, site_key, site_name
from ekg.solver.network import Breach, Network
from ekg.solver.visits import NONE

KEYS = (
    Key("servers", False, "unlimited", "{} has too few servers in the model"),
    Key("capacity", True, "unlimited", "the capacity of {} is too small"),
    Key("recovery", False, timedelta(0), "the recovery time at {} is too long"),
)


def constrain(network: Network, layout: Layout) -> None:
    """Give each move through a site of limited capacity a place in its resource."""
    moves, pools = network.moves, len(layout.resources)
    network.capacity = np.append(np.ones(pools, np.int64), layout.capacity)
    network.capacity[layout.resource] = layout.servers
    resource = np.append(layout.resource, pools + np.arange(len(layout.queues)))
    # A queue with no place at all is a direct handover, for which `max_travel` is 0.
    resource[np.isin(network.capacity[resource], (0, UNLIMITED))] = NONE
    of_move = moves.by_site(*np.split(resource, [len(layout.stations)]))
    network.resource = np.where(moves.shared, of_move, NONE)
    network.rest = moves.by_site(layout.recovery, np.zeros_like(layout.travel), 0)


def explain(breach: Breach, layout: Layout, conflicts: Conflicts) -> bool:
    """A case found no free place."""
    places = np.append(layout.servers, layout.capacity)
    limited = breach.sites[places[breach.sites] != UNLIMITED]
    if breach.kind == "no slot" or not len(limited):
        return False
    site, other = int(limited[0]), conflicts.pid(breach.other)
    name, key, count = site_name(layout, site), site_key(layout, site), int(places[site])
    if site >= len(layout.stations):
        rule, fix = "capacity", f"{key}.capacity: {count + 1}"
        text = f"with it and case {other}, the queue {name} would hold more than {count}"
    elif count > 1:
        rule, fix = "servers", f"{key}.servers: {count + 1}"
        text = f"with it and case {other}, {name} would need more than its {count} servers"
    else:
        minima = [("recovery", layout.recovery[site]), ("service", layout.service[site])]
        times = [(f"{key}.{part}", int(time)) for part, time in minima]
        rule, fix = "recovery", lowered(times, breach.amount) or f"{key}.servers: 2"
        text = (
            f"it and case {other} are {format_seconds(breach.amount)} s too close at {name}, "
            "which serves one case at a time and then needs its recovery time"
        )
    conflicts.add(breach.row, rule, text, name, breach.other, breach.amount, fix)
    return True
