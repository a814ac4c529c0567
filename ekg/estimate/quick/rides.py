"""Rides: a case on one queue, from its start at the station before to its start at the next."""

from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.legs import Legs
from ekg.estimate.quick.outcome import SoFar
from ekg.estimate.steps import Floats
from ekg.layout import Layout
from ekg.solver.compiled import kernel
from ekg.solver.visits import NONE, Visits, Windows
from ekg.table import Ints

# A delay calls for a stoppage only if it is more than this many times the noise,
NOISES = 5.0
# plus this share of the time that the case queued, and more than this many cycles of a station.
OF_QUEUEING, CYCLES = 0.3, 2.0
# Where the noise is a large part of a leg's time, long delays are common too.
TAIL = 8.0


class Rides(NamedTuple):
    """Parallel arrays over the rides of sound legs, by queue and then in the order of leaving."""

    queue: Ints
    leg: Ints
    visit: Ints
    """The visit that it leads to."""
    middle: Floats
    """The middle of the window for leaving, which sets the order."""
    of_visit: Ints
    """For each visit, its ride or NONE."""
    of_queue: Ints
    """For each queue, its first ride. One more entry ends the last queue."""
    source: Ints
    target: Ints
    """For each queue, the stations at its two ends."""


def find_rides(visits: Visits, windows: Windows, legs: Legs, leg_of: Ints, layout: Layout) -> Rides:
    """The rides of the sound legs. `leg_of` has the leg of each step."""
    visit = np.flatnonzero(np.append(legs.sound, False)[leg_of[::2]])
    middle = windows.low[visit, 0] / 2 + windows.high[visit, 0] / 2
    order = np.lexsort((middle, visits.queue[visit]))
    visit, middle = visit[order], middle[order]
    queue = visits.queue[visit].astype(np.int64)
    of_visit = np.full(len(visits), NONE)
    of_visit[visit] = np.arange(len(visit))
    of_queue = np.searchsorted(queue, np.arange(len(layout.queues) + 1))
    ends = layout.source, layout.target
    return Rides(queue, leg_of[2 * visit], visit, middle, of_visit, of_queue, *ends)


@kernel
def next_head(legs: Legs, rides: Rides, so_far: SoFar, turns: Ints, turn: int) -> int:
    """From `turn` on, the first of `turns` that is a leg well late, with a gap ahead of it.

    A stopped belt leaves a gap in the flow. A queue that merely grows leaves none.
    """
    late, waited, reached = so_far
    while turn < len(turns):
        leg = turns[turn]
        unsteady = legs.noise[leg] / max(legs.end[leg] - legs.begin[leg] - late[leg], 1.0)
        usual = NOISES * legs.noise[leg] * (1 + TAIL * unsteady) + OF_QUEUEING * waited[leg]
        if late[leg] > max(usual, CYCLES * legs.cycle[leg]):
            for visit in range(legs.first[leg] // 2 + 1, legs.last[leg] // 2 + 1):
                ride = rides.of_visit[visit]
                if ride == rides.of_queue[rides.queue[ride]]:
                    return turn
                ahead = reached[2 * rides.visit[ride - 1]] + late[rides.leg[ride - 1]]
                if reached[2 * visit] + late[leg] - ahead > late[leg] / 2:
                    return turn
        turn += 1
    return turn


@kernel
def rides_around(legs: Legs, rides: Rides, so_far: SoFar, head: int) -> tuple[Ints, Ints]:
    """The rides in the time of a late leg, on its queues and those of the legs as late as it.

    Also those that compete with them for a station.
    """
    (late, _, reached), target = so_far, rides.target
    lost, since, until = late[head], legs.begin[head], legs.end[head]
    taken = np.zeros(len(target), np.bool_)
    alike, found, rivals = [head], [], []
    while alike:
        leg = alike.pop()
        for visit in range(legs.first[leg] // 2 + 1, legs.last[leg] // 2 + 1):
            own = rides.queue[rides.of_visit[visit]]
            if taken[own]:
                continue
            taken[own] = True
            travel = reached[2 * visit] - max(reached[2 * visit - 1], legs.begin[leg])
            for queue in range(len(target)):
                if target[queue] != target[own]:
                    continue
                ride, end = rides.of_queue[queue], rides.of_queue[queue + 1]
                upper = end
                while ride < upper:  # bisect for the first ride in that time
                    half = (ride + upper) // 2
                    ride, upper = (half + 1, upper) if rides.middle[half] < since else (ride, half)
                while ride < end and rides.middle[ride] < until + travel + 2 * lost:
                    other = rides.leg[ride]
                    if queue != own:
                        rivals.append(ride)
                    else:
                        found.append(ride)
                        if abs(late[other] - lost) < lost / 3 and legs.begin[other] < until - lost:
                            alike.append(other)
                    ride += 1
    return np.array(found, np.int64), np.array(rivals, np.int64)
