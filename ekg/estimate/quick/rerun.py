"""Send cases through the layout again, to see when they would arrive if some belts stood still."""

import heapq
from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.legs import Legs
from ekg.estimate.quick.stops import Downtime, Guesses
from ekg.estimate.steps import Floats
from ekg.solver.compiled import kernel
from ekg.solver.visits import NONE
from ekg.table import Flags, Ints


class Plant(NamedTuple):
    """All that a rerun needs to know of the visits and the layout."""

    steps: Floats
    """How long each step takes when nothing holds it up."""
    station: Ints
    queue: Ints
    """For each visit, with one more NONE at the end."""
    recovery: Ints
    servers: Ints
    fifo: Flags


@kernel
def rerun(
    plant: Plant, legs: Legs, which: Ints, known: Downtime, guesses: Guesses, reached: Floats
) -> tuple[Floats, Floats, Floats]:
    """Run the legs in `which`, which are sorted by `begin`, once for each guess.

    Each leg sets out at its logged time, and stations take the fronts of their queues in turn.
    Returns the fields of an `Outcome`. `reached` gets the times of the last run's events.
    """
    steps, stations = plant.steps, len(plant.recovery)
    shape = (len(guesses.start), len(which))
    late, held, waited = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    # For each case on a queue: the event it heads for, when it gets there, and who is behind it.
    heading, ready = np.zeros(len(which), np.int64), np.zeros(len(which))
    behind = np.empty(len(which), np.int64)
    stopping = np.zeros(len(plant.fifo), np.bool_)

    def after(guess: int, queue: int, time: float, running: float) -> tuple[float, float]:
        """When the queue has run for so long since `time`, and how long the guess halted it."""
        if queue == NONE or not stopping[queue]:
            return time + running, 0.0
        stop, end = known.of_queue[queue], known.of_queue[queue + 1]
        pending, halted = guesses.queues[guess, queue] and time < guesses.end[guess], 0.0
        upper = end
        while stop < upper:  # bisect for the first stop that is not over
            half = (stop + upper) // 2
            stop, upper = (half + 1, upper) if known.end[half] < time else (stop, half)
        while True:
            since = known.start[stop] if stop < end else np.inf
            guessed = pending and guesses.start[guess] < since
            since = max(guesses.start[guess] if guessed else since, time)
            if since > time + running:
                return time + running, halted
            running -= since - time
            time = max(time, guesses.end[guess] if guessed else known.end[stop])
            if guessed:
                pending, halted = False, time - since
            else:
                stop += 1

    for guess in range(len(guesses.start)):
        stopping[:] = guesses.queues[guess] | (known.of_queue[1:] > known.of_queue[:-1])
        # Legs that end at a station take turns apart, or each would wait for its own next leg.
        free = np.full(2 * stations, -np.inf)
        tail = np.full(len(plant.fifo), NONE)
        fronts, begun = [(np.inf, NONE)], 0
        while begun < len(which) or len(fronts) > 1:
            ends_here = False
            if begun < len(which) and legs.begin[which[begun]] <= fronts[0][0]:
                case, begun = begun, begun + 1
                event, time = legs.first[which[case]], legs.begin[which[case]]
            else:
                time, case = heapq.heappop(fronts)
                event, queue = heading[case], plant.queue[heading[case] // 2]
                ends_here = event == legs.last[which[case]]
                time = max(time, free[plant.station[event // 2] + stations * ends_here])
                moving, halted = after(guess, queue, time, 0.0)
                if moving > time:
                    held[guess, case] += halted
                    waited[guess, case] -= moving - time
                    heapq.heappush(fronts, (moving, case))
                    continue
                reached[event] = time
                waited[guess, case] += time - ready[case]
                if behind[case] != NONE:
                    heapq.heappush(fronts, (max(time, ready[behind[case]]), behind[case]))
                elif tail[queue] == case:
                    tail[queue] = NONE

            # A station is the head of the queue after it, and halts with that queue.
            station, queue = plant.station[event // 2], plant.queue[event // 2 + 1]
            if event % 2 == 0:
                done, halted = after(guess, queue, time, steps[event + 1])
                turn = station + stations * ends_here
                # A pool takes its next case after its share of the work.
                busy = (done - time + plant.recovery[station]) / plant.servers[station]
                free[turn] = max(free[turn], time + busy)
                if not ends_here:
                    event, time = event + 1, done
                    reached[event] = time
                    held[guess, case] += halted
            if event == legs.last[which[case]]:
                late[guess, case] = legs.end[which[case]] - time
                continue

            ready[case], halted = after(guess, queue, time, steps[event + 1])
            held[guess, case] += halted
            heading[case], behind[case] = event + 1, NONE
            if tail[queue] == NONE:
                heapq.heappush(fronts, (ready[case], case))
            else:
                behind[tail[queue]] = case
            if plant.fifo[queue]:
                tail[queue] = case
    return late, held, waited
