"""Try the suspects of a scene by rerunning it, and time the best one."""

from collections.abc import Sequence

import numpy as np

from ekg.estimate.quick.course import Course
from ekg.estimate.quick.legs import SAME
from ekg.estimate.quick.outcome import Outcome
from ekg.estimate.quick.scene import Scene, Suspect
from ekg.estimate.quick.stops import NO_STOP, Downtime, Stop, Stretch
from ekg.estimate.quick.stretches import Stretches
from ekg.estimate.steps import Floats

# A stop is reported if it lowers the misfit by this much: two or three cases must bear it out.
NEEDED = 10.0
# A known stretch that leaves less than this share of the misfit needs no rivals.
CONVINCING = 0.45
# The few cases at the edges of a stop date it, and they are nearly independent of each other.
START_TEMPER = 1.5
STARTS_TRIED = 7
ZOOMS = 4


class Trial:
    """The reruns of one scene, given the `known` stops. `scratch` gets their event times."""

    def __init__(self, course: Course, scene: Scene, known: list[Stop], scratch: Floats) -> None:
        self._course, self._scene, self._scratch = course, scene, scratch
        self._known = Downtime.of(known, len(course.layout.queues))
        self._events = int((course.legs.last[scene.legs] - course.legs.first[scene.legs]).sum())
        self.gains: dict[Stretch, float] = {}
        """How well each stretch would do, if all were tried."""
        self.work = 0
        """How many events were rerun."""

    def run(self, stops: Sequence[Stop]) -> Outcome:
        """Rerun the scene once with each of these stops."""
        self.work += len(stops) * self._events
        return self._course.rerun(self._scene.legs, self._known, stops, self._scratch)

    def best_stop(self, stretches: Stretches) -> Stop | None:
        """The stop that explains the scene best, or None if none gains enough."""
        scene = self._scene
        suspects = scene.suspects(stretches, widen=False)
        gain, before, outcome = self._compare(suspects)
        if gain.max(initial=0) <= (1 - CONVINCING) * before:
            more = [at for at in scene.suspects(stretches, widen=True) if at not in suspects]
            further, _, runs = self._compare(more)
            suspects, gain, outcome = suspects + more, np.append(gain, further), outcome + runs
            for suspect, each in zip(suspects, gain.tolist(), strict=True):
                self.gains[suspect.stretch] = max(each, self.gains.get(suspect.stretch, each))
        score = gain + [stretches.favour(suspect.stretch) for suspect in suspects]
        if score.max(initial=0) < NEEDED / 3:
            return None
        best = int(score.argmax())
        return self._timed(suspects[best], outcome[best])

    def _compare(self, suspects: list[Suspect]) -> tuple[Floats, float, list[Outcome]]:
        """What each suspect gains, the misfit beyond that of mere noise with none, and the runs."""
        if not suspects:
            return np.zeros(0), 0.0, []
        length = self._scene.length
        outcome = self.run([NO_STOP, *(suspect.stop(length) for suspect in suspects)])
        misfit = outcome.misfit(self._scene.noise, length)
        runs = list(map(Outcome, *outcome))[1:]
        return (misfit[0] - misfit[1:]).sum(axis=1), float((misfit[0] - 1).clip(0).sum()), runs

    def _timed(self, suspect: Suspect, outcome: Outcome) -> Stop:
        """Correct the length by the cases caught, and take the mean of the starts that fit."""
        noise, length = self._scene.noise, self._scene.length
        usual = self._scene.usual_noise
        start = (suspect.earliest + suspect.latest) / 2
        reach = (suspect.latest - suspect.earliest + usual) / 2
        for _ in range(ZOOMS):
            if (caught := outcome.caught(length)).any():
                length = max(length + float(np.median(outcome.late[caught])), length / 2)
            step = 2 * reach / (STARTS_TRIED - 1)
            starts = start - reach + step * np.arange(STARTS_TRIED)
            tried = self.run([Stop(suspect.stretch, at, at + length) for at in starts.tolist()])
            misfit = _misfit_of_start(tried, noise, length, step)
            odds = np.exp((misfit.min() - misfit) / START_TEMPER)
            odds /= odds.sum()
            start += float(odds @ (starts - start))
            if step < 2 * usual:
                break
            reach = 1.5 * float(np.sqrt(odds @ (starts - start) ** 2)) + step
            outcome = tried.of(int(misfit.argmin()))
        return Stop(suspect.stretch, start, start + length)


def _misfit_of_start(tried: Outcome, noise: Floats, length: float, step: float) -> Floats:
    # A case that met the stop midway can only fit as closely as the starts are spaced.
    misfit = tried.misfit(noise, length, blur=step / 3)
    # The backlog tells more of how fast it drained than of when the stop ended,
    # so it counts only where the starts are far apart beside the noise.
    weight = 1 / (1 + (tried.waited.max(axis=0) / noise) ** 2)
    weighted: Floats = misfit @ np.maximum(weight, (step / noise / SAME).clip(0, 1) ** 2)
    return weighted
