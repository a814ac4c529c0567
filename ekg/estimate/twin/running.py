"""The twin's engine: send the log's own cases along their routes, with random durations."""

import heapq
from typing import NamedTuple

import numpy as np

from ekg.estimate.steps import Floats, anchors, least_steps
from ekg.estimate.twin.extras import rows_of
from ekg.layout import Layout
from ekg.solver.compiled import kernel
from ekg.solver.visits import NONE, Visits
from ekg.table import Flags, Ints

_READY, _SERVED, _RESTED = range(3)


class Plant(NamedTuple):
    """The model's limits. The arrays over queues have one more entry, for NONE."""

    resource: Ints
    servers: Ints
    station_fifo: Flags
    capacity: Ints
    fifo: Flags
    max_travel: Floats


class Engine:
    """Runs some visits again and again. Each case sets out when the log says, or as soon after."""

    def __init__(self, visits: Visits, layout: Layout) -> None:
        self.rows = rows_of(visits.station, visits.queue, layout)
        logged, elapsed = visits.logged.ravel(), least_steps(visits).cumsum()
        first = np.flatnonzero(~visits.follows)
        anchor = anchors(logged, visits.case)[2 * first]
        arrivals = logged[anchor] - (elapsed[anchor] - elapsed[2 * first])
        self.origin = int(arrivals.min())
        order = np.argsort(arrivals, kind="stable")
        station, queue = visits.station.astype(np.int64), np.append(visits.queue, NONE)
        self._cases = (
            first[order],
            (arrivals[order] - self.origin).astype(float),
            station,
            queue.astype(np.int64),
            np.append(visits.follows, False),
        )
        max_travel = np.append(layout.max_travel.astype(float), np.inf)
        self._least = np.array([visits.service, layout.recovery[station], visits.travel], float)
        self._most = np.array(
            [layout.max_service[station], np.full(len(station), np.inf), max_travel[visits.queue]]
        )
        self._plant = Plant(
            layout.resource,
            layout.servers,
            layout.station_fifo,
            np.append(layout.capacity, len(station)),
            np.append(layout.fifo, False),
            max_travel,
        )

    def luck(self, random: np.random.Generator) -> Floats:
        """The random numbers of one run. Runs that share them differ only by their tables."""
        shape = self.rows.shape
        return np.array([random.normal(size=shape), random.random(shape)])

    def run(self, extras: Floats, luck: Floats) -> Floats:
        """The time of each event, in µs from `origin`, with this table of distributions."""
        table = np.vstack([np.nan_to_num(extras), np.zeros(4)])
        durations = _draw(table, self.rows, luck, self._least, self._most)
        return _simulate(self._plant, *self._cases, durations)


@kernel
def _draw(table: Floats, rows: Ints, luck: Floats, least: Floats, most: Floats) -> Floats:
    """(3, visits): each visit's service, recovery and travel."""
    durations = least.copy()
    third = np.minimum(table[:, 1] / np.maximum(table[:, 0], 1.0), 2.0) / 3
    for kind, visit in np.ndindex(rows.shape):
        row, chance = rows[kind, visit], luck[1, kind, visit]
        # Wilson and Hilferty: the cube of a normal variable is close to a gamma variable.
        extra = table[row, 0] * max(1 + third[row] * (luck[0, kind, visit] - third[row]), 0.0) ** 3
        if chance < table[row, 2]:
            extra -= table[row, 3] * np.log(chance / table[row, 2])
        durations[kind, visit] = np.floor(min(durations[kind, visit] + extra, most[kind, visit]))
    return durations


@kernel
def _simulate(
    plant: Plant,
    first: Ints,
    arrivals: Floats,
    station: Ints,
    queue: Ints,
    follows: Flags,
    durations: Floats,
) -> Floats:
    """A discrete-event simulation, first come first served. A finished case waits for room."""
    service, recovery, travel = durations[0], durations[1], durations[2]
    times, stations = np.full(2 * len(station), np.nan), len(plant.resource)
    free, room = np.zeros(stations, np.int64), plant.capacity.copy()
    free[plant.resource] = plant.servers
    steps = np.bincount(plant.resource)
    # Waiting lines: one for each resource, then one for each queue, of the cases blocked by it.
    front = np.full(stations + len(room), NONE)
    back, behind = front.copy(), np.full(len(station), NONE)
    last_ready, last_done, booked = np.zeros(len(room)), np.zeros(stations), np.zeros(stations)
    # The second field settles ties in the order of scheduling, which keeps FIFO.
    agenda, ticket = [(np.inf, 0, 0)], np.zeros(1, np.int64)

    def schedule(time: float, visit: int, what: int) -> None:
        ticket[0] += 1
        heapq.heappush(agenda, (time, ticket[0], 3 * visit + what))

    def join(line: int, visit: int) -> None:
        if front[line] == NONE:
            front[line] = visit
        else:
            behind[back[line]] = visit
        back[line], behind[visit] = visit, NONE

    def complete(visit: int, now: float) -> None:
        times[2 * visit + 1] = now
        schedule(now + recovery[visit], visit, _RESTED)

    def hand_on(visit: int, now: float) -> None:
        onward = queue[visit + 1]
        if plant.capacity[onward] or not follows[visit + 1]:
            complete(visit, now)
        if follows[visit + 1]:
            room[onward] -= 1
            last_ready[onward] = max(
                now + travel[visit + 1], last_ready[onward] * plant.fifo[onward]
            )
            schedule(last_ready[onward], visit + 1, _READY)

    def serve(resource: int, now: float, forced: bool) -> None:
        ahead, visit = NONE, front[resource]
        while visit != NONE and (free[resource] > 0 or forced):
            onward, following = queue[visit + 1], behind[visit]
            # A shared robot that took a case with nowhere to go could lock up the plant.
            if steps[resource] > 1 and room[onward] <= 0 < plant.capacity[onward] and not forced:
                ahead, visit = visit, following
                continue
            if ahead == NONE:
                front[resource] = following
            else:
                behind[ahead] = following
            if following == NONE:
                back[resource] = ahead
            free[resource] -= 1
            times[2 * visit], here, came = now, station[visit], queue[visit]
            last_done[here] = max(now + service[visit], last_done[here] * plant.station_fifo[here])
            schedule(last_done[here], visit, _SERVED)
            if follows[visit]:
                room[came] += 1
                if not plant.capacity[came]:
                    complete(visit - 1, now)
                elif front[stations + came] != NONE:
                    blocked = front[stations + came]
                    front[stations + came] = behind[blocked]
                    hand_on(blocked, now)
                elif room[came] == 1 and steps[plant.resource[station[visit - 1]]] > 1:
                    schedule(now, visit - 1, _RESTED - 3 * len(station))
            visit, forced = following, False

    arrived, now = 0, 0.0
    while True:
        if arrived < len(first) and arrivals[arrived] < agenda[0][0]:
            schedule(arrivals[arrived], first[arrived], _READY)
            arrived += 1
        if len(agenda) == 1:
            if (front[:stations] == NONE).all():
                return times
            serve(int(np.argmax(front[:stations] != NONE)), now, True)  # a deadlock
        now, _, code = heapq.heappop(agenda)
        visit, what = code // 3, code % 3
        resource, onward = plant.resource[station[visit]], queue[visit + 1]
        if what != _SERVED:
            if what == _READY:
                join(resource, visit)
            elif code >= 0:  # a negative code only wakes the resource
                free[resource] += 1
            serve(resource, now, False)
        elif room[onward] <= 0 < plant.capacity[onward]:
            join(stations + onward, visit)
        elif not follows[visit + 1] or not plant.capacity[onward]:
            hand_on(visit, now)
        elif now < booked[plant.resource[station[visit + 1]]] - plant.max_travel[onward]:
            wait_until = booked[plant.resource[station[visit + 1]]] - plant.max_travel[onward]
            schedule(wait_until, visit, _SERVED)
        else:
            target = plant.resource[station[visit + 1]]
            work = (service[visit + 1] + recovery[visit + 1]) // plant.servers[station[visit + 1]]
            booked[target] = max(booked[target], now + travel[visit + 1]) + work
            hand_on(visit, now)
