"""Draw the times towards the model's typical times, where the rerun leaves them in doubt.

Every service, travel and idle time with a typical value is a spring of that length, and the
stiffer the nearer the typical time is to the least. A spring that is stretched far lets go: that
is a case that waited, or a station that had no work.
"""

from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.pace import in_microseconds
from ekg.estimate.quick.placing import Placed
from ekg.estimate.quick.steps import Floats, by_step
from ekg.solver.compiled import kernel
from ekg.solver.visits import NONE, Windows
from ekg.table import NO_TIME, Ints

ROUNDS = 4
# The stiffness that holds an event in place. No spring is above 1.
FIXED = 1e9


class Springs(NamedTuple):
    """Each ties an event to the one before it in `order`."""

    order: Ints
    typical: Floats
    """NaN where there is no spring."""
    give: Floats

    def pull(self, times: Floats) -> tuple[Floats, Floats]:
        """Each spring's stiffness and tension as it is now, and a 0 for the end of the chain."""
        over = np.diff(times[self.order], prepend=np.nan) - self.typical
        stiffness = 1 / (self.give**2 + over.clip(0) ** 2)
        spring, tension = (np.nan_to_num(np.append(x, 0)) for x in (stiffness, stiffness * over))
        return spring, tension


def lean_to_typical(course: Course, placed: Placed, windows: Windows) -> Floats:
    visits, pace, layout = course.visits, course.pace, course.layout
    recovery = in_microseconds(each.typical_recovery for each in layout.model.stations.values())
    if np.isnan(pace.typical).all() and np.isnan(recovery).all():
        return placed.times
    sound = course.for_steps(course.legs.sound)
    hidden = sound & (visits.logged.ravel() == NO_TIME)
    tether = np.where(hidden, course.for_steps(placed.doubt**-2), FIXED)
    low, high = windows.low.ravel(), windows.high.ravel()
    times = placed.times.clip(low, high)

    turns = np.lexsort((times[::2], visits.station))
    turns = turns[visits.trusted[turns]]
    station = visits.station[turns]
    idle = np.maximum(recovery, layout.recovery)[station]
    idle[np.diff(station, prepend=NONE) != 0] = np.nan
    served = 2 * turns + 1
    typical = np.where(sound, pace.typical, np.nan)
    of_cases = _springs(np.arange(len(times)), typical, pace.least, course.tick)
    of_stations = _springs(
        by_step(served - 1, served),
        by_step(idle, typical[served]),
        by_step(layout.recovery[station], pace.least[served]),
        course.tick,
    )
    for _ in range(ROUNDS):
        for along, across in ((of_stations, of_cases), (of_cases, of_stations)):
            _settle(along, across, placed.times, tether, times)
            times = times.clip(low, high)
    return times


def _springs(order: Ints, typical: Floats, least: Ints, tick: int) -> Springs:
    return Springs(order, typical, typical - least + typical / 1000 + tick)


def _settle(along: Springs, across: Springs, rest: Floats, tether: Floats, times: Floats) -> None:
    """Move the events of one chain to where its springs balance, with the other chain held."""
    stiffness, force = tether.copy(), tether * (rest - times)
    spring, tension = (each[2::2] for each in across.pull(times))  # services are in both chains
    for events, sign in ((across.order[1:-1:2], 1), (across.order[2::2], -1)):
        stiffness[events] += spring[:-1]
        force[events] += sign * tension[:-1]
    spring, tension = along.pull(times)
    diagonal = stiffness[along.order] + spring[:-1] + spring[1:]
    times[along.order] += _solve(diagonal, spring, force[along.order] + np.diff(tension))


@kernel
def _solve(diagonal: Floats, spring: Floats, force: Floats) -> Floats:
    """The moves that balance a chain: a tridiagonal system, with `-spring` beside the diagonal."""
    carry, move = np.zeros(len(spring)), np.zeros(len(spring))
    for link in range(len(diagonal)):
        pivot = diagonal[link] - spring[link] * carry[link - 1]
        carry[link] = spring[link + 1] / pivot
        move[link] = (force[link] + spring[link] * move[link - 1]) / pivot
    for link in range(len(diagonal) - 1, -1, -1):
        move[link] += carry[link] * move[link + 1]
    return move[:-1]
