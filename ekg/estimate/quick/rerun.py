"""Send cases through the layout again, to see when they would arrive if some belts stood still."""

from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.legs import Legs
from ekg.estimate.quick.outcome import Outcome
from ekg.estimate.quick.stops import Downtime, Guesses
from ekg.estimate.steps import Floats
from ekg.solver.compiled import kernel
from ekg.solver.visits import NONE
from ekg.table import Flags, Ints

# A guessed stop: its stretch, start and end.
_Guess = tuple[int, float, float]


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
) -> Outcome:
    """Run the legs in `which`, which are sorted by `begin`, once for each guess.

    Each leg sets out at its logged time, and stations take the fronts of their queues in turn.
    `reached` gets the times of the last run's events.
    """
    # Every array gets a name of its own: Numba counts a reference at each look into a tuple.
    steps, station_of, queue_of, recovery, servers, fifo = plant
    (spells, down, up), (stopped, stretches, starts, ends) = known, guesses
    first, last = legs.first[which], legs.last[which]
    begin, end = legs.begin[which], legs.end[which]
    stations, count, shape = len(recovery), len(which), (len(starts), len(which))
    late, held, waited = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    # For each case on a queue: the event it heads for, when it gets there, and who is behind it.
    heading, ready, behind = np.zeros(count, np.int64), np.zeros(count), np.zeros(count, np.int64)
    # For each queue, a span in which it is known to run. The entry for NONE is for ever.
    runs_from, runs_until = np.full(len(fifo) + 1, -np.inf), np.full(len(fifo) + 1, np.inf)
    # Legs that end at a station take turns apart, or each would wait for its own next leg.
    free, tail = np.zeros(2 * stations), np.zeros(len(fifo), np.int64)

    def after(guess: _Guess, queue: int, time: float, running: float) -> tuple[float, float]:
        """When the queue has run for so long since `time`, and how long the guess halted it."""
        if (runs_from[queue] <= time) & (time + running < runs_until[queue]):
            return time + running, 0.0
        stretch, start, over = guess
        pending, halted = stopped[stretch, queue] & (time < over), 0.0
        spell, upper = spells[queue], spells[queue + 1]
        while spell < upper:  # bisect for the first spell that is not over
            half = (spell + upper) // 2
            spell, upper = (half + 1, upper) if up[half] < time else (spell, half)
        while True:
            since = down[spell] if spell < spells[queue + 1] else np.inf
            guessed = pending and start < since
            since = max(start if guessed else since, time)
            if since > time + running:
                runs_from[queue], runs_until[queue] = time, since
                return time + running, halted
            running -= since - time
            if guessed:
                time = max(time, over)
                pending, halted = False, time - since
            else:
                time, spell = max(time, up[spell]), spell + 1

    # The fronts of the queues, as a binary heap from entry 1 on. With `heapq` a rerun takes double.
    due, front = np.full(count + 2, np.inf), np.zeros(count + 2, np.int64)

    def sooner(time: float, case: int, entry: int) -> bool:
        return bool((time < due[entry]) | (time == due[entry]) & (case < front[entry]))

    def push(size: int, time: float, case: int) -> int:
        entry = size + 1
        while entry > 1 and sooner(time, case, entry // 2):
            due[entry], front[entry], entry = due[entry // 2], front[entry // 2], entry // 2
        due[entry], front[entry] = time, case
        return size + 1

    def pop(size: int) -> int:
        time, case, entry = due[size], front[size], 1
        while 2 * entry < size:
            child = 2 * entry + sooner(due[2 * entry + 1], front[2 * entry + 1], 2 * entry)
            if sooner(time, case, child):
                break
            due[entry], front[entry], entry = due[child], front[child], child
        due[entry], front[entry] = time, case
        due[size] = np.inf
        return size - 1

    for run in range(len(starts)):
        guess = stretches[run], starts[run], ends[run]
        free[:], tail[:], runs_until[:-1] = -np.inf, NONE, -np.inf
        fronts = begun = 0
        while begun < count or fronts:
            ends_here = False
            if begun < count and begin[begun] <= due[1]:
                case, begun = begun, begun + 1
                event, time = first[case], begin[case]
            else:
                time, case = due[1], front[1]
                fronts = pop(fronts)
                event, queue = heading[case], queue_of[heading[case] // 2]
                ends_here = event == last[case]
                time = max(time, free[station_of[event // 2] + stations * ends_here])
                moving, halted = after(guess, queue, time, 0.0)
                if moving > time:
                    held[run, case] += halted
                    waited[run, case] -= moving - time
                    fronts = push(fronts, moving, case)
                    continue
                reached[event] = time
                waited[run, case] += time - ready[case]
                if behind[case] != NONE:
                    fronts = push(fronts, max(time, ready[behind[case]]), behind[case])
                elif tail[queue] == case:
                    tail[queue] = NONE

            # A station is the head of the queue after it, and halts with that queue.
            station, queue = station_of[event // 2], queue_of[event // 2 + 1]
            if event % 2 == 0:
                done, halted = after(guess, queue, time, steps[event + 1])
                turn = station + stations * ends_here
                # A pool takes its next case after its share of the work.
                busy = (done - time + recovery[station]) / servers[station]
                free[turn] = max(free[turn], time + busy)
                if not ends_here:
                    event, time = event + 1, done
                    reached[event] = time
                    held[run, case] += halted
            if event == last[case]:
                late[run, case] = end[case] - time
                continue

            ready[case], halted = after(guess, queue, time, steps[event + 1])
            held[run, case] += halted
            heading[case], behind[case] = event + 1, NONE
            if tail[queue] == NONE:
                fronts = push(fronts, ready[case], case)
            else:
                behind[tail[queue]] = case
            if fifo[queue]:
                tail[queue] = case
    return Outcome(late, held, waited)
