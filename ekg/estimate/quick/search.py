"""Go through the late cases in the order in which they were seen, and explain each by a stop."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ekg.cores import side_by_side
from ekg.estimate.quick.course import Course
from ekg.estimate.quick.legs import Legs
from ekg.estimate.quick.outcome import SoFar
from ekg.estimate.quick.pruning import RECENT, needed
from ekg.estimate.quick.rerun import Plant
from ekg.estimate.quick.rides import NOISES, Rides, next_head
from ekg.estimate.quick.scene import Scene, scene_of
from ekg.estimate.quick.stops import Downtime, Found, Stop, stretch_of
from ekg.estimate.quick.stretches import Familiar, Gains
from ekg.estimate.quick.suspects import Suspects, find_suspects
from ekg.estimate.quick.trial import NEEDED, Trial, try_suspects
from ekg.estimate.steps import Floats
from ekg.solver.compiled import driver
from ekg.solver.visits import NONE
from ekg.table import Ints

# A first look at this many stops teaches the pace and the stretches. Then the search starts anew.
FIRST_LOOK = 40
# The pace is first judged from this many legs.
SAMPLE = 20_000
CALIBRATIONS = 3
CROWD = 6
# A backlog leaves the same signs after every stop. Once legs of one kind and about one delay have
# been tried in vain this often, only one in so many is tried, until one does show a stop.
IN_VAIN = 12
# Two sizes of delay for each bit of a time.
_SIZES = 128
# In a wide layout, delays of a few times the noise are many, costly to try, and seldom a stop.
# They are tried only while that takes no more reruns than this for each event passed.
FAINT = 12
FAINT_WORK_AN_EVENT = 100
FAINT_WORK_AT_ONCE = 3_000_000
# A long log is searched in 2, 4 or 8 parts at once, of at least so many legs. The number of cores
# has no say in that, so that every machine finds the same stops.
LEGS_A_PART, MOST_PARTS = 16_000, 8


def find_stops(course: Course) -> tuple[Course, list[Found]]:
    """The course with what was learned of its pace, and the stops by time."""
    if not len(course.sound):
        return course, []
    sampled = course.legs.end[course.sound[:SAMPLE]].max()
    careful = _paced(course, sampled)
    if not course.visits.travel.any():  # where no queue takes time, none is a belt
        return careful, []
    turns = course.sound[np.argsort(course.legs.end[course.sound], kind="stable")]
    first_look = Search(careful, _with_no_stops(careful), turns)
    seen_until = first_look.run(most=FIRST_LOOK)
    if (hopeful := course.hopeful()) is not None:
        hopeful = _paced(hopeful, sampled)
        other_look = Search(hopeful, _with_no_stops(hopeful), turns)
        until = other_look.run(most=FIRST_LOOK, patience=3 * FIRST_LOOK)
        if other_look.beyond_doubt() > first_look.beyond_doubt():
            first_look, seen_until = other_look, until
    if not first_look.found:
        return careful, []
    stops = [each.stop for each in needed(first_look.course, first_look.found)]
    course = first_look.course.calibrated(stops, seen_until)
    return course, needed(course, _in_parts(course, turns, first_look.evidence))


def _paced(course: Course, until: float) -> Course:
    for _ in range(CALIBRATIONS):
        course = course.calibrated(until=until)
    return course


def _with_no_stops(course: Course) -> SoFar:
    outcome, reached = course.rerun_all([])
    return SoFar(outcome.late, outcome.waited, reached)


def _in_parts(course: Course, turns: Ints, evidence: list[Gains]) -> list[Found]:
    """Search the whole log. Each part begins with this evidence, and learns on by itself."""
    so_far = _with_no_stops(course)

    def search(first: int, end: int) -> list[Found]:
        part = Search(course, SoFar(*map(np.copy, so_far)), turns[first:end], evidence)
        part.run()
        return part.found

    parts = (partial(search, *ends) for ends in pairwise(_cuts(course.legs, so_far, turns)))
    return [each for found in side_by_side(len(so_far.reached), parts) for each in found]


def _cuts(legs: Legs, so_far: SoFar, turns: Ints) -> list[int]:
    """The turns between the parts. Each ends the longest calm near an even share of the log."""
    parts = min(2 ** int(math.log2(max(len(turns) / LEGS_A_PART, 1))), MOST_PARTS)
    late = np.flatnonzero(so_far.late[turns] > NOISES * legs.noise[turns])
    calm, share = np.diff(legs.end[turns[late]], prepend=-np.inf), len(turns) // parts
    cuts = []
    for even in range(share, share * parts, share):
        near = np.flatnonzero(abs(late - even) < share / 10)
        cuts.append(int(late[near[calm[near].argmax()]]) if len(near) else even)
    return [0, *cuts, len(turns)]


class Search:
    """One pass over `turns`, which are legs by their ends. The stops collect in `found`."""

    def __init__(
        self, course: Course, so_far: SoFar, turns: Ints, evidence: Sequence[Gains] = ()
    ) -> None:
        self.found: list[Found] = []
        self.course, self.evidence = course, list(evidence)
        self._so_far, self._turns = so_far, turns

    def run(self, most: float = np.inf, patience: float = np.inf) -> float:
        """Find `most` stops, or try `patience` legs. Returns up to when the log was searched."""
        course, legs, turns = self.course, self.course.legs, self._turns
        queues, longest = len(course.layout.queues), (legs.end - legs.begin)[course.sound].max()
        familiar, learned_from = Familiar.of(self.evidence, queues), len(self.evidence)
        in_vain = np.zeros((legs.kind.max() + 1, _SIZES), np.int64)
        turn, spare = 0, np.array([patience, FAINT_WORK_AT_ONCE], float)
        state = self._so_far, np.zeros(len(self._so_far.reached)), in_vain, spare
        while turn < len(turns) and len(self.found) < most and spare[0] > 0:
            # No scene from here on reaches back further than two legs.
            since = legs.end[turns[turn]] - 2 * longest
            recent = [each.stop for each in self.found[-RECENT:] if each.stop.end > since]
            log = course.plant, legs, course.rides, Downtime.of(recent, queues), familiar
            turn, found = _next_stop(*log, *state, turns, turn)
            if found is not None:
                self._keep(*found)
            if len(self.evidence) >= learned_from + 2 * FIRST_LOOK:
                familiar, learned_from = Familiar.of(self.evidence, queues), len(self.evidence)
        turn = next_head(legs, course.rides, self._so_far, turns, turn)
        return float(legs.begin[turns[turn]]) if turn < len(turns) else np.inf

    def beyond_doubt(self) -> int:
        """How many of the stops found are borne out by a crowd of cases."""
        return sum(each.support > CROWD * NEEDED for each in self.found)

    def _keep(self, scene: Scene, suspects: Suspects, trial: Trial) -> None:
        stop = Stop(stretch_of(suspects.queues[trial.best]), trial.start, trial.end)
        self.found.append(Found(stop, trial.support, scene.legs, scene.noise))
        gains: Gains = {}
        for row, gain in zip(suspects.queues, trial.gains.tolist(), strict=False):
            stretch = stretch_of(row)
            gains[stretch] = max(gain, gains.get(stretch, gain))
        self.evidence.append(gains)


@driver
def _next_stop(
    plant: Plant,
    legs: Legs,
    rides: Rides,
    known: Downtime,
    familiar: Familiar,
    so_far: SoFar,
    scratch: Floats,
    in_vain: Ints,
    spare: Floats,
    turns: Ints,
    turn: int,
) -> tuple[int, tuple[Scene, Suspects, Trial] | None]:
    """Try late legs from `turn` on until one shows a stop. Gives the next turn, and that stop.

    `in_vain` counts tries by kind of leg and size of delay. `spare` has how many more legs may
    be tried, and how many more events may be rerun for faint delays.
    """
    work_a_turn = FAINT_WORK_AN_EVENT * len(scratch) / len(legs.first)
    while spare[0] > 0:
        turn = next_head(legs, rides, so_far, turns, turn)
        if turn == len(turns):
            break
        head, turn = turns[turn], turn + 1
        sign = legs.kind[head], int(2 * math.log2(1 + so_far.late[head]))
        spare[0] -= 1
        in_vain[sign] += 1
        if in_vain[sign] > IN_VAIN and in_vain[sign] % IN_VAIN:
            continue
        scene = scene_of(legs, rides, so_far, head)
        faint = scene.length <= FAINT * scene.usual_noise
        if scene.length <= 0 or (faint and spare[1] + turn * work_a_turn <= 0):
            continue
        suspects = find_suspects(legs, rides, so_far, scene, familiar)
        trial = try_suspects(plant, legs, known, so_far, scene, suspects, scratch)
        if faint:
            for leg in scene.legs:
                spare[1] -= trial.reruns * (legs.last[leg] - legs.first[leg])
        if trial.best != NONE:
            in_vain[sign] = min(in_vain[sign], 0) - IN_VAIN
            return turn, (scene, suspects, trial)
    return turn, None
