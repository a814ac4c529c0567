"""One order at every station, taken from wished-for times, and the runs that keep those orders."""

import numpy as np

from ekg.solver.align.traffic import Traffic
from ekg.solver.compiled import kernel
from ekg.solver.propagation import Network, Orders
from ekg.solver.sorting import running_maximum, sorted_within
from ekg.solver.visits import COMPLETE, NONE, START, Windows
from ekg.table import Flags, Ints


def dispatch(proved: Network, times: Ints) -> Network:
    """Serve visits in the order of their times, but let none pass another on a FIFO belt.

    Ties follow the proved orders.
    """
    traffic = proved.traffic
    tied = proved.sequence[np.argsort(times[proved.sequence, COMPLETE], kind="stable")]
    wished = tied[np.argsort(times[tied, START], kind="stable")]
    sizes = len(traffic.layout.stations), len(traffic.layout.queues)
    sequence, ahead = _serve(wished, traffic.visits.station, traffic.shared, traffic.belt, *sizes)
    second = np.flatnonzero(ahead != NONE)
    return Network.of(traffic, Orders(ahead[second], second), sequence)


@kernel
def _serve(
    wished: Ints, station: Ints, shared: Flags, belt: Ints, stations: int, queues: int
) -> tuple[Ints, Ints]:
    count = len(wished)
    sequence, ahead = np.empty(count, np.int64), np.full(count, NONE)
    served, behind = np.zeros(count, np.bool_), np.full(count, NONE)
    last, front, back = np.full(stations, NONE), np.full(queues, NONE), np.full(queues, NONE)
    done = 0
    for wanted in wished:
        while not served[wanted]:
            queue = belt[wanted]
            visit = wanted if queue == NONE else front[queue]
            if queue != NONE:
                front[queue] = behind[visit]
            sequence[done], served[visit] = visit, True
            done += 1
            if shared[visit]:
                ahead[visit], last[station[visit]] = last[station[visit]], visit
            onward = belt[visit + 1]
            if onward != NONE:
                if front[onward] == NONE:
                    front[onward] = visit + 1
                else:
                    behind[back[onward]] = visit + 1
                back[onward] = visit + 1
    return sequence, ahead


def nearest_run(network: Network, wished: Ints, within: Windows) -> Ints:
    """Times near the wished ones that keep the orders. `within` must be closed under them."""
    wished, rigid = np.clip(wished, within.low, within.high), network.traffic.rigid
    floor, ceiling = wished.copy(), wished
    floor[rigid, COMPLETE], ceiling[rigid, START] = (
        within.low[rigid, COMPLETE],
        within.high[rigid, START],
    )
    # Halfway between two runs is a run: it neither only delays nor only hurries.
    return (network.earliest(floor, within.high).times + network.latest(within.low, ceiling)) // 2


def collisions(traffic: Traffic, times: Ints, among: Flags) -> Ints:
    """Visits that come too soon after another at a station, or pass another on a FIFO belt."""
    starts, completes = times[:, START], times[:, COMPLETE]
    visits = np.flatnonzero(among & traffic.shared)
    visits = visits[np.argsort(completes[visits], kind="stable")]
    at_stations = sorted_within(visits, traffic.visits.station, starts)
    free = completes + traffic.recovery
    crowding = _before_those_ahead(at_stations, traffic.visits.station, free, starts)
    riders = at_stations[(traffic.belt[at_stations] != NONE) & among[at_stations - 1]]
    riders = sorted_within(riders, traffic.belt, np.roll(completes, 1))
    return np.union1d(crowding, _before_those_ahead(riders, traffic.belt, starts, starts))


def _before_those_ahead(visits: Ints, group: Ints, gone: Ints, starts: Ints) -> Ints:
    cleared = running_maximum(gone[visits], group[visits])
    early: Flags = (group[visits[:-1]] == group[visits[1:]]) & (starts[visits[1:]] < cleared[:-1])
    return visits[1:][early]
