"""The stops that might have delayed the cases of a scene."""

from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.legs import SAME, Legs
from ekg.estimate.quick.outcome import SoFar
from ekg.estimate.quick.rides import Rides
from ekg.estimate.quick.scene import Scene
from ekg.estimate.quick.stretches import TOLL, Familiar
from ekg.estimate.steps import Floats
from ekg.solver.compiled import kernel
from ekg.solver.visits import NONE
from ekg.table import Flags, Ints

# No stretch has more queues than this.
LONGEST = 24


class Suspects(NamedTuple):
    """Stretches, each with the range in which its stop would have begun."""

    queues: Flags
    favour: Floats
    """As in `Familiar`."""
    earliest: Floats
    latest: Floats
    usual: int
    """The first so many are of familiar stretches, and often make the others needless."""


class _Clues(NamedTuple):
    """For each `queue` of the head, what the scene's rides say of a stop that ends with it."""

    queue: Ints
    earliest: Floats
    latest: Floats
    """The range of its start."""
    denied: Ints
    """(clues, queues): how many cases on each queue were too quick for such a stop."""
    hit: Ints
    """How many fit it."""
    dates: Floats
    """Its start, as the first case that waited for each queue dates it."""


@kernel
def find_suspects(
    legs: Legs, rides: Rides, so_far: SoFar, scene: Scene, familiar: Familiar
) -> Suspects:
    """Stops of the familiar stretches, and then of any that fit. None is listed twice."""
    clues, width = _find_clues(legs, rides, so_far, scene), len(rides.target)
    in_view = np.zeros(width, np.bool_)
    for ride in scene.rides:
        in_view[rides.queue[ride]] = True
    room = 2 * len(clues.queue) * (len(familiar.favour) + LONGEST)
    queues, favour = np.zeros((room, width), np.bool_), np.zeros(room)
    earliest, latest, count, usual = np.zeros(room), np.zeros(room), 0, 0
    for widen in (False, True):
        usual = count
        for clue in range(len(clues.queue) - 1, -1, -1):
            seed, denied = clues.queue[clue], clues.denied[clue]
            grown = queues[:0]
            if widen and denied[seed] <= 1:
                grown = _grown(rides, seed, in_view, denied, clues.hit[clue])
            for stretch in list(familiar.queues) + list(grown):
                denials, length, date = _summed(stretch, denied, clues.dates[clue])
                if not stretch[seed] or denials > 2:
                    continue
                # The gap at the end of a stretch dates its stop best, and that clue comes first.
                if not widen and _row_of(stretch, queues[:count]) != NONE:
                    continue
                known = _row_of(stretch, familiar.queues)
                for since, until in ((clues.earliest[clue], clues.latest[clue]), (date, date)):
                    if since == np.inf or _is_listed(
                        stretch, since, until, queues[:count], earliest, latest
                    ):
                        continue
                    for queue in range(width):
                        queues[count, queue] = stretch[queue]
                    favour[count] = -TOLL * length if known == NONE else familiar.favour[known]
                    earliest[count], latest[count], count = since, until, count + 1
    return Suspects(queues[:count], favour[:count], earliest[:count], latest[:count], usual)


@kernel
def _summed(stretch: Flags, denied: Ints, dates: Floats) -> tuple[int, int, float]:
    """Over the queues of a stretch: their denials, their number, and their first date."""
    denials, length, date = 0, 0, np.inf
    for queue in range(len(stretch)):
        if stretch[queue]:
            denials, length, date = denials + denied[queue], length + 1, min(date, dates[queue])
    return denials, length, date


@kernel
def _is_listed(
    stretch: Flags, since: float, until: float, queues: Flags, earliest: Floats, latest: Floats
) -> bool:
    for at in range(len(queues)):
        same_range = earliest[at] == since and latest[at] == until
        if same_range and _row_of(stretch, queues[at : at + 1]) != NONE:
            return True
    return False


@kernel
def _row_of(stretch: Flags, rows: Flags) -> int:
    for row in range(len(rows)):
        for queue in range(len(stretch)):
            if rows[row, queue] != stretch[queue]:
                break
        else:
            return row
    return NONE


@kernel
def _grown(rides: Rides, seed: int, in_view: Flags, denied: Ints, hit: Ints) -> Flags:
    """Ever longer stretches around a queue, along the busiest of those that no case rules out."""
    source, target, of_queue = rides.source, rides.target, rides.of_queue
    rows, count, newest = np.zeros((LONGEST, len(source)), np.bool_), 0, seed
    taken, beside = np.zeros(len(source), np.bool_), np.zeros(len(source), np.bool_)
    for _ in range(LONGEST):
        taken[newest], listed = True, hit[newest] > 0 or newest == seed
        ends, most = (source[newest], target[newest]), 0
        for queue in range(len(source)):
            rows[count, queue] = taken[queue]
            beside[queue] |= source[queue] in ends or target[queue] in ends
            traffic = of_queue[queue + 1] - of_queue[queue]
            if beside[queue] and in_view[queue] and not (taken[queue] or denied[queue]):
                newest, most = (queue, traffic) if traffic > most else (newest, most)
        count += listed
        if not most:
            break
    return rows[:count]


@kernel
def _find_clues(legs: Legs, rides: Rides, so_far: SoFar, scene: Scene) -> _Clues:
    (late, waited, reached), near, head, length = so_far, scene.rides, scene.head, scene.length
    queue, leg = rides.queue[near], rides.leg[near]
    enter, leave = np.zeros(len(near)), np.zeros(len(near))
    for at, ride in enumerate(near):
        event = 2 * rides.visit[ride]
        enter[at] = legs.begin[leg[at]] if event - 2 <= legs.first[leg[at]] else reached[event - 2]
        leave[at] = reached[event]
    lost, noise = late[leg], legs.noise[leg]
    own, cycle = np.flatnonzero(leg == head), legs.cycle[head]
    shape = len(own), len(rides.of_queue)
    denied, hit = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    since, until, dates = np.zeros(len(own)), np.zeros(len(own)), np.full(shape, np.inf)
    for row, ride in enumerate(own):
        # The stop began after the last case on time left, and before the first late one was due.
        here = np.flatnonzero(queue == queue[ride])
        latest = leave[ride]
        for other in here:
            if lost[other] > length / 2 and leave[other] > enter[ride]:
                latest = min(latest, leave[other])
        earliest = latest - (leave[ride] - enter[ride])
        for other in here:
            if lost[other] <= length / 2 and leave[other] < latest:
                earliest = max(earliest, leave[other])
        since[row], until[row], start = earliest, latest, (earliest + latest) / 2
        for at in range(len(near)):
            margin = SAME * noise[at]
            doubt, end = margin + (latest - earliest) / 2, start + length
            moving = max(enter[at], start) + lost[at] + waited[leg[at]]
            if leave[at] > start + doubt and moving + doubt < end - length / 10:
                denied[row, queue[at]] += 1
            if lost[at] > margin and leave[at] > start and enter[at] < end:
                hit[row, queue[at]] += 1
            # The first case to reach a stopped belt waits until it runs, and so dates the stop.
            date, sharp = enter[at] + lost[at] - length, max(latest - earliest, 2 * cycle) / 2
            fits = earliest - 3 * cycle < date < latest + 3 * cycle
            if fits and margin < min(lost[at], length - lost[at], sharp):
                dates[row, queue[at]] = min(dates[row, queue[at]], date)
    return _Clues(queue[own], since, until, denied, hit, dates)
