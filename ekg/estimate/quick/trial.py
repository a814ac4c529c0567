"""Try the suspects of a scene by rerunning it, and time the best one."""

import math
from typing import NamedTuple

import numpy as np

from ekg.estimate.quick.legs import SAME, Legs
from ekg.estimate.quick.outcome import WHOLE, Outcome, SoFar, misfit
from ekg.estimate.quick.rerun import Plant, rerun
from ekg.estimate.quick.scene import Scene
from ekg.estimate.quick.stops import Downtime, Guesses
from ekg.estimate.quick.suspects import Suspects
from ekg.estimate.steps import Floats
from ekg.solver.compiled import driver, kernel
from ekg.solver.visits import NONE
from ekg.table import Flags, Ints

# A stop is reported if it lowers the misfit by this much: two or three cases must bear it out.
NEEDED = 10.0
# A familiar stretch that leaves less than this share of the misfit needs no rivals.
CONVINCING = 0.45
# The few cases at the edges of a stop date it, and they are nearly independent of each other.
START_TEMPER = 1.5
STARTS_TRIED = 7
ZOOMS = 4


class Trial(NamedTuple):
    """What came of trying the suspects of a scene."""

    best: int
    """The suspect that explains the scene, or NONE if none gains enough."""
    start: float
    end: float
    support: float
    """Of its stop."""
    gains: Floats
    """By how much each suspect that was tried lowers the misfit."""
    reruns: int


@driver
def try_suspects(
    plant: Plant,
    legs: Legs,
    known: Downtime,
    so_far: SoFar,
    scene: Scene,
    suspects: Suspects,
    scratch: Floats,
) -> Trial:
    """Look for a stop besides the `known` ones. If there is one, `so_far` takes it in."""
    which, noise, length, usual_noise = scene.legs, scene.noise, scene.length, scene.usual_noise
    queues, count = suspects.queues, len(suspects.favour)

    def run(chosen: Ints, starts: Floats, lasting: float) -> Outcome:
        guesses = Guesses(queues, chosen, starts, starts + lasting)
        return rerun(plant, legs, which, known, guesses, scratch)

    if not count:
        return Trial(NONE, 0.0, 0.0, 0.0, suspects.favour, 0)
    without = misfit(run(np.full(1, 0), np.full(1, -np.inf), 0.0), noise, length, 0.0)[0]
    middle, gains = (suspects.earliest + suspects.latest) / 2, np.zeros(count)
    best, top, longer, tried = NONE, -np.inf, 0.0, 0
    for until in (suspects.usual, count):
        outcome = run(np.arange(tried, until), middle[tried:until], length)
        share = _compare(without, misfit(outcome, noise, length, 0.0), gains[tried:])
        leader = NONE
        for suspect in range(tried, until):
            score = gains[suspect] + suspects.favour[suspect]
            if score > top:
                best, top, leader = suspect, score, suspect - tried
        if leader != NONE:
            longer = _longer(outcome, leader, length)
        tried = until
        if share > 1 - CONVINCING:
            break
    if top < NEEDED / 3:
        return Trial(NONE, 0.0, 0.0, 0.0, gains[:tried], 1 + tried)

    # Correct the length by the cases caught, and close in on the mean of the starts that fit.
    start, reruns = middle[best], 2 + tried
    reach = (suspects.latest[best] - suspects.earliest[best] + usual_noise) / 2
    for _ in range(ZOOMS):
        length, step = max(length + longer, length / 2), 2 * reach / (STARTS_TRIED - 1)
        starts, reruns = start - reach + step * np.arange(STARTS_TRIED), reruns + STARTS_TRIED
        outcome = run(np.full(STARTS_TRIED, best), starts, length)
        # A case that met the stop midway can only fit as closely as the starts are spaced.
        costs = misfit(outcome, noise, length, step / 3)
        nearest, mean, spread = _likely_start(costs, outcome.waited, noise, step)
        start += mean * step - reach
        if step < 2 * usual_noise:
            break
        reach, longer = (1.5 * spread + 1) * step, _longer(outcome, nearest, length)

    outcome = run(np.full(1, best), np.full(1, start), length)
    costs = misfit(outcome, noise, length, 0.0)[0]
    support = without.sum() - costs.sum() + min(suspects.favour[best], NEEDED / 2)
    if support < NEEDED:
        return Trial(NONE, 0.0, 0.0, 0.0, gains[:tried], reruns)
    # A case that this stop merely shifts may have stood elsewhere, and must stay late.
    explained = (costs < without) | (outcome.held[0] >= WHOLE * length)
    _adopt(legs, so_far, which, explained, outcome, scratch)
    return Trial(best, start, start + length, support, gains[:tried], reruns)


@kernel
def _compare(without: Floats, costs: Floats, gains: Floats) -> float:
    """Fill in each guess's gain. Gives the best as a share of the misfit beyond mere noise."""
    beyond, most = 1e-9, 0.0
    for cost in without:
        beyond += max(cost - 1, 0.0)
    for guess in range(len(costs)):
        for leg in range(len(without)):
            gains[guess] += without[leg] - costs[guess, leg]
        most = max(most, gains[guess])
    return most / beyond


@kernel
def _longer(outcome: Outcome, guess: int, length: float) -> float:
    """How much longer than guessed the stop was, by the legs that it held throughout."""
    late = outcome.late[guess][outcome.held[guess] >= WHOLE * length]
    return float(np.median(late)) if len(late) else 0.0


@kernel
def _likely_start(
    costs: Floats, waited: Floats, noise: Floats, step: float
) -> tuple[int, float, float]:
    """Of starts that lie `step` apart: the best, and in steps their mean and spread by fit."""
    total = np.zeros(len(costs))
    for leg in range(len(noise)):
        # The backlog tells more of how fast it drained than of when the stop ended,
        # so it counts only where the starts are far apart beside the noise.
        queued = 0.0
        for guess in range(len(costs)):
            queued = max(queued, waited[guess, leg] / noise[leg])
        weight = max(1 / (1 + queued**2), min(step / noise[leg] / SAME, 1.0) ** 2)
        for guess in range(len(costs)):
            total[guess] += weight * costs[guess, leg]
    best, odds, mean, square = int(total.argmin()), 0.0, 0.0, 0.0
    for guess in range(len(costs)):
        each = math.exp((total[best] - total[guess]) / START_TEMPER)
        odds, mean, square = odds + each, mean + each * guess, square + each * guess**2
    return best, mean / odds, math.sqrt(max(square / odds - (mean / odds) ** 2, 0.0))


@kernel
def _adopt(
    legs: Legs, so_far: SoFar, which: Ints, explained: Flags, outcome: Outcome, reached: Floats
) -> None:
    for at, leg in enumerate(which):
        if explained[at]:
            so_far.late[leg], so_far.waited[leg] = outcome.late[0, at], outcome.waited[0, at]
            for event in range(legs.first[leg] + 1, legs.last[leg] + 1):
                so_far.reached[event] = reached[event]
