"""The cases around one that came late, and the delay that they share."""

from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.legs import SAME, Legs
from ekg.estimate.quick.outcome import SoFar
from ekg.estimate.quick.rides import Rides, rides_around
from ekg.estimate.steps import Floats
from ekg.solver.compiled import kernel
from ekg.solver.visits import NONE
from ekg.table import Ints

# How many of the first late cases have a say in the length of a stop.
VOICES = 16
# The noise of a case that takes its turn in a rerun, but whose own lateness is no evidence.
BYSTANDER = 1e15


class Scene(NamedTuple):
    """What a stop that delayed the leg `head` has to explain."""

    head: int
    rides: Ints
    """Those that it may have held up."""
    legs: Ints
    """Their legs, and those of the bystanders who compete with them for a station; by `begin`."""
    noise: Floats
    """For each of these legs."""
    usual_noise: float
    length: float
    """How long the stop would be; 0 if the delays suggest none."""


@kernel
def scene_of(legs: Legs, rides: Rides, so_far: SoFar, head: int) -> Scene:
    """The scene around a late leg."""
    near, rivals = rides_around(legs, rides, so_far, head)
    rank, leg_of, own_noise = legs.rank, rides.leg, legs.noise
    lowest = highest = rank[head]
    for group in (rivals, near):
        for ride in group:
            lowest, highest = min(lowest, rank[leg_of[ride]]), max(highest, rank[leg_of[ride]])
    which, noise = np.full(highest + 1 - lowest, NONE), np.full(highest + 1 - lowest, BYSTANDER)
    for ride in rivals:
        which[rank[leg_of[ride]] - lowest] = leg_of[ride]
    total = own_noise[head]
    for ride in near:
        leg = leg_of[ride]
        which[rank[leg] - lowest], noise[rank[leg] - lowest] = leg, own_noise[leg]
        total += own_noise[leg]
    length = _shared_delay(legs, so_far, head, which[noise < BYSTANDER])
    taken = which != NONE
    return Scene(head, near, which[taken], noise[taken], total / (len(near) + 1), length)


@kernel
def _shared_delay(legs: Legs, so_far: SoFar, head: int, which: Ints) -> float:
    """The delay that the head shares with others; its own if few do; 0 if it suggests no stop."""
    late, waited, _ = so_far
    own, queueing, well_late = float(late[head]), 0.0, 0
    delay, noise, voices = np.zeros(VOICES), np.zeros(VOICES), 0
    for leg in which:
        queueing += waited[leg]
        well_late += late[leg] > own / 2
        lost = late[leg] + waited[leg]
        alike = abs(lost - 0.9 * own) < SAME * legs.noise[leg] + waited[head] + 0.1 * own
        if voices < VOICES and alike and legs.begin[leg] < legs.end[head] - own:
            delay[voices], noise[voices], voices = lost, legs.noise[leg], voices + 1
    if own * len(which) < queueing:
        return 0.0  # amid such queueing, the rerun itself is off by that much
    if voices < 2:
        return own if well_late >= 3 else 0.0
    delay, largest = delay[:voices], delay[:0]
    for each in delay:
        agreeing = delay[np.abs(each - delay) <= 2 * noise[:voices]]
        if len(agreeing) > len(largest):
            largest = agreeing
    return float(np.median(largest)) if len(largest) >= 3 else own
