"""How far a rerun is from the log."""

import math
from typing import NamedTuple

import numpy as np

from ekg.estimate.steps import Floats
from ekg.solver.compiled import kernel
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
# A case that stood for this share of a stop stood for all of it.
WHOLE = 0.99


class Outcome(NamedTuple):
    """(guesses, legs) arrays, in µs."""

    late: Floats
    """How much later than in the rerun the leg ended in the log."""
    held: Floats
    """How long the guessed stop held it."""
    waited: Floats
    """How long it queued for stations."""

    def of(self, guess: int) -> "Outcome":
        """The outcome of one guess, with an entry for each leg."""
        return Outcome(self.late[guess], self.held[guess], self.waited[guess])

    def caught(self, length: float) -> Flags:
        """Which legs were on the stretch for the whole of a stop of this length."""
        return self.held >= WHOLE * length


class SoFar(NamedTuple):
    """The rerun of a whole log with the stops that have been found so far."""

    late: Floats
    waited: Floats
    """For each leg, as in an `Outcome`."""
    reached: Floats
    """The time of each event."""


@kernel
def misfit(outcome: Outcome, noise: Floats, length: float, blur: float) -> Floats:
    """For each guess and leg, the cost of the kindest way to account for its lateness.

    The guessed stops have this `length`. `blur` is more noise for a leg that met one midway.
    """

    def surprise(deviations: float) -> float:
        """Heavy-tailed, and more so for being late than for being early."""
        return math.log(1 + deviations * deviations / 2) * (1.0 if deviations > 0 else 1.5)

    late, held, waited = outcome
    costs = np.empty(late.shape)
    for leg in range(late.shape[1]):
        cost, before = 0.0, (np.nan, np.nan, np.nan)
        for guess in range(late.shape[0]):
            lost, stood, wait = now = late[guess, leg], held[guess, leg], waited[guess, leg]
            if now != before:  # most legs fare the same under most guesses
                caught, unhindered, before = stood >= WHOLE * length, lost + wait, now
                spread = math.hypot(noise[leg], blur) if stood > 0 and not caught else noise[leg]
                cost = surprise(lost / spread)
                if wait and cost > 1e-9:
                    wide = math.sqrt(spread**2 + (QUEUEING_NOISE * wait) ** 2)
                    # A real queue drains a little slower than one whose cases keep the same pace.
                    drag = min(wait / 4, spread)
                    queued = surprise((lost - drag) / wide) + 0.7 * math.log(wide / spread)
                    cost = min(cost, queued, surprise(unhindered / spread) + OUT_OF_TURN)
                most = TOO_SOON if unhindered < 0 else UNEXPLAINED + HALF_EXPLAINED * caught
                cost = min(cost, most)
            costs[guess, leg] = cost
    return costs
