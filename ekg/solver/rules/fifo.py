"""First in, first out: queues, unless they have `fifo: false`, and stations with `fifo: true`."""

import numpy as np

from ekg.layout import Layout
from ekg.solver.diagnosis.conflicts import Conflicts, Key, site_key, site_name
from ekg.solver.network import Breach, Network
from ekg.solver.visits import NONE
from ekg.table import Flags

KEYS = (
    Key("fifo", True, False, "the queue {} is not first in, first out"),
    Key("fifo", False, False, "the station {} is not first in, first out"),
)


def constrain(network: Network, layout: Layout) -> None:
    """Make each FIFO site a lane, and put gates where a lane meets a station of several places."""
    moves = network.moves
    keeps_order = np.append(_lanes(layout), False)[moves.site]
    network.lane = np.where(keeps_order & moves.shared & moves.whole, moves.site, NONE)
    network.spacing = np.zeros(2 * len(layout.resources), np.int64)
    put_gates(network, layout, np.repeat(layout.servers > 1, 2))


def put_gates(network: Network, layout: Layout, wanted: Flags) -> None:
    """Put the events of some sensors in order. Sensor 2 * n + 1 is the completes at station n."""
    if wanted.any():
        sensor = network.moves.sensors(len(layout.stations))
        gate = 2 * layout.resource[sensor // 2] + sensor % 2
        network.gate = np.where(np.append(wanted, False)[sensor], gate, network.gate)


def explain(breach: Breach, layout: Layout, conflicts: Conflicts) -> bool:
    """Two cases changed places in a lane."""
    sites, stations = breach.sites[_lanes(layout)[breach.sites]], len(layout.stations)
    if breach.kind not in ("passes", "is passed") or not len(sites):
        return False
    longest = int(sites[np.argmax(np.append(layout.service, layout.travel)[sites])])
    first = np.append(np.arange(stations), layout.source)[sites[0]]
    last = np.append(np.arange(stations), layout.target)[sites[-1]]
    where = f"on the FIFO belt from {layout.stations[first]} to {layout.stations[last]}"
    if sites.max() < stations:
        where = f"in the FIFO station {layout.stations[longest]}"
    verb = "overtakes" if breach.kind == "passes" else "is overtaken by"
    text = f"it {verb} case {conflicts.pid(breach.other)} {where}"
    name, fix = site_name(layout, longest), f"{site_key(layout, longest)}.fifo: false"
    conflicts.add(breach.row, "fifo", text, name, breach.other, breach.amount, fix)
    return True


def _lanes(layout: Layout) -> Flags:
    """By site. A station with one place keeps the order by itself, and needs no lane."""
    return np.append(layout.station_fifo & (layout.servers > 1), layout.fifo)
