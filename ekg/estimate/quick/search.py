"""Go through the late cases in the order in which they were seen, and explain each by a stop."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter

import numpy as np

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.rides import next_head
from ekg.estimate.quick.scene import Scene
from ekg.estimate.quick.stops import NO_STOP, Downtime, Found, Stop
from ekg.estimate.quick.stretches import Stretches
from ekg.estimate.quick.trial import NEEDED, Trial
from ekg.estimate.steps import Floats, steps_of
from ekg.table import Ints

# A first look at this many stops teaches the pace and the stretches. Then the search starts anew.
FIRST_LOOK = 40
# The pace is first judged from this many legs.
SAMPLE = 20_000
CALIBRATIONS = 3
CROWD = 6
# How many of the stops found last may bear on the next one.
RECENT = 64
# A backlog leaves the same signs after every stop. Once legs of one kind and about one delay have
# been tried in vain this often, only one in so many is tried, until one does show a stop.
IN_VAIN = 12
# In a wide layout, delays of a few times the noise are many, costly to try, and seldom a stop.
# They are tried only while that takes no more reruns than this for each event passed.
FAINT = 12
FAINT_WORK_AN_EVENT = 100
FAINT_WORK_AT_ONCE = 3_000_000


def find_stops(course: Course) -> tuple[Course, list[Found]]:
    """The course with what was learned of its pace, and the stops by time."""
    if not len(course.sound):
        return course, []
    sampled = course.legs.end[course.sound[:SAMPLE]].max()
    careful = _paced(course, sampled)
    if not course.visits.travel.any():  # where no queue takes time, none is a belt
        return careful, []
    first_look = Search(careful, Stretches(course.layout, course.rides))
    seen_until = first_look.run(most=FIRST_LOOK)
    if (hopeful := course.hopeful()) is not None:
        other_look = Search(_paced(hopeful, sampled), Stretches(course.layout, course.rides))
        until = other_look.run(most=FIRST_LOOK, patience=3 * FIRST_LOOK)
        if other_look.beyond_doubt() > first_look.beyond_doubt():
            first_look, seen_until = other_look, until
    if not first_look.found:
        return careful, []
    first_look.stretches.learn()
    course = first_look.course.calibrated([each.stop for each in first_look.needed()], seen_until)
    whole = Search(course, first_look.stretches)
    whole.run()
    return course, whole.needed()


def _paced(course: Course, until: float) -> Course:
    for _ in range(CALIBRATIONS):
        course = course.calibrated(until=until)
    return course


class Search:
    """One pass over a log. The stops collect in `found`."""

    def __init__(self, course: Course, stretches: Stretches) -> None:
        self.found: list[Found] = []
        self.course, self.stretches = course, stretches
        self._so_far, self._reached = course.rerun_all([])
        self._scratch = np.zeros(len(self._reached))
        self._unfamiliar = 0

    def run(self, most: float = np.inf, patience: float = np.inf) -> float:
        """Find `most` stops, or try `patience` legs. Returns up to when the log was searched."""
        legs, rides, so_far = self.course.legs, self.course.rides, self._so_far
        turns = self.course.sound[np.argsort(legs.end[self.course.sound], kind="stable")]
        state = legs, rides, self._reached, so_far.late, so_far.waited, turns
        turn, faint_work = -1, 0
        in_vain: Counter[tuple[int, int]] = Counter()
        work_a_turn = FAINT_WORK_AN_EVENT * len(self._reached) / len(turns)
        while (turn := next_head(*state, turn + 1)) < len(turns):
            head = int(turns[turn])
            if len(self.found) >= most or patience <= 0:
                return float(legs.begin[head])
            patience -= 1
            sign, found = (legs.kind[head], int(2 * math.log2(so_far.late[head]))), len(self.found)
            in_vain[sign] += 1
            if in_vain[sign] > IN_VAIN and in_vain[sign] % IN_VAIN:
                continue
            scene = Scene(self.course, so_far, self._reached, head)
            if scene.length > FAINT * scene.usual_noise:
                self._explain(scene)
            elif scene.length > 0 and faint_work < FAINT_WORK_AT_ONCE + turn * work_a_turn:
                faint_work += self._explain(scene)
            if len(self.found) > found:
                in_vain[sign] = min(in_vain[sign], 0) - IN_VAIN
        return np.inf

    def beyond_doubt(self) -> int:
        """How many of the stops found are borne out by a crowd of cases."""
        return sum(each.support > CROWD * NEEDED for each in self.found)

    def needed(self) -> list[Found]:
        """The stops by time, without those that the others explain too, such as a backlog."""
        found = sorted(self.found, key=lambda each: (each.stop.start, each.stop.stretch))
        starts = [each.stop.start for each in found]
        kept = dict(enumerate(found))
        for index in sorted(kept, key=lambda index: found[index].support):
            since, until = self._period(found[index])
            near = range(bisect_left(starts, since) - RECENT // 8, bisect_right(starts, until))
            others = [kept[other].stop for other in near if other in kept and other != index]
            others = [other for other in others if other.end > since]
            if self._is_redundant(found[index], others):
                del kept[index]
        return list(kept.values())

    def _period(self, found: Found) -> tuple[float, float]:
        legs = self.course.legs
        return legs.begin[found.legs[0]], legs.end[found.legs].max()

    def _explain(self, scene: Scene) -> int:
        """Look for a stop that explains the scene. Returns the work that it took."""
        since = self.course.legs.begin[scene.legs[0]]
        known = [each.stop for each in self.found[-RECENT:] if each.stop.end > since]
        trial = Trial(self.course, scene, known, self._scratch)
        if (stop := trial.best_stop(self.stretches)) is not None:
            self._weigh(stop, scene, trial)
        return trial.work

    def _weigh(self, stop: Stop, scene: Scene, trial: Trial) -> None:
        outcome = trial.run([NO_STOP, stop])
        before, after = outcome.misfit(scene.noise, stop.length)
        support = (before - after).sum() + min(self.stretches.favour(stop.stretch), NEEDED / 2)
        if support < NEEDED:
            return
        self.found.append(Found(stop, support, scene.legs, scene.noise))
        # A case that this stop merely shifts may have stood elsewhere, and must stay late.
        explained = (after < before) | outcome.of(1).caught(stop.length)
        self._adopt(scene.legs[explained], outcome.late[1, explained], outcome.waited[1, explained])
        if trial.gains:
            self.stretches.note(trial.gains)
            self._unfamiliar += 1
            if self._unfamiliar % (2 * FIRST_LOOK) == 0:
                self.stretches.learn()

    def _adopt(self, which: Ints, late: Floats, waited: Floats) -> None:
        self._so_far.late[which], self._so_far.waited[which] = late, waited
        events = steps_of(self.course.legs.first[which], self.course.legs.last[which])
        self._reached[events] = self._scratch[events]

    def _is_redundant(self, found: Found, others: list[Stop]) -> bool:
        course, (stop, _, which, noise) = self.course, found
        close = [
            each for each in others if abs(each.end - stop.end) < each.length + 2 * stop.length
        ]
        if not close:
            return False
        known = Downtime.of(others, len(course.layout.queues))
        outcome = course.rerun(which, known, [NO_STOP, stop], self._scratch)
        before, after = outcome.misfit(noise, stop.length)
        gain, caught = before - after, outcome.of(1).caught(stop.length)
        goals = course.visits.station[course.legs.last[which[caught]] // 2]
        blocked = course.layout.source[[queue for each in close for queue in each.stretch]]
        if np.isin(goals, blocked).any():
            # Cases queue in front of a stopped belt anyway. Only some that kept their
            # distance show that their own belt stood too.
            spaced = np.sort(gain[caught & (outcome.waited[1] < noise)])
            if spaced[:-1].sum() < NEEDED:
                return True
        return bool(gain.sum() < NEEDED / 2)
