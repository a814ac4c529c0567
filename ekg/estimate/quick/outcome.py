"""How far a rerun is from the log."""

from typing import NamedTuple

import numpy as np

from ekg.estimate.steps import Floats
from ekg.table import Flags

# Misfits are in the units of a negative log-likelihood. A delay that nothing explains costs
UNEXPLAINED = 5.0
# and this much more if the guess stopped that case, which should then have been on time.
HALF_EXPLAINED = 1.5
# A case that arrived sooner than the guess allows costs
TOO_SOON = 10.0
# Time spent queueing is only known to within this share of it.
QUEUEING_NOISE = 0.15
# A merge may let a case go first that the rerun made wait.
OUT_OF_TURN = 1.0


class Outcome(NamedTuple):
    """(guesses, legs) arrays, in µs."""

    late: Floats
    """How much later than in the rerun the leg ended in the log."""
    held: Floats
    """How long the guessed stop held it."""
    waited: Floats
    """How long it queued for stations."""

    def of(self, guess: int) -> "Outcome":
        return Outcome(self.late[guess], self.held[guess], self.waited[guess])

    def caught(self, length: float) -> Flags:
        """Which legs were on the stretch for the whole of a stop of this length."""
        return self.held >= 0.99 * length

    def misfit(self, noise: Floats, length: float) -> Floats:
        """For each guess and leg, the cost of the kindest way to account for its lateness."""
        wide = np.hypot(noise, QUEUEING_NOISE * self.waited)
        # A real queue drains a little slower than one whose cases all keep the same pace.
        drag = np.minimum(self.waited / 4, noise)
        queued = _surprise((self.late - drag) / wide) + 0.7 * np.log(wide / noise)
        unhindered = self.late + self.waited
        cost = np.minimum(_surprise(self.late / noise), queued)
        cost = np.minimum(cost, _surprise(unhindered / noise) + OUT_OF_TURN)
        most = UNEXPLAINED + HALF_EXPLAINED * self.caught(length)
        return np.minimum(cost, np.where(unhindered < 0, TOO_SOON, most))


def _surprise(deviations: Floats) -> Floats:
    """Heavy-tailed, and more so for being late than for being early."""
    return np.log1p(deviations * deviations / 2) * np.where(deviations > 0, 1.0, 1.5)
