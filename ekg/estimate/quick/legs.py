"""Legs: the way of a case from one timed event to the next, and how long such a way takes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ekg.estimate.steps import Floats, over_legs
from ekg.layout import Layout
from ekg.solver.visits import NONE, Visits
from ekg.table import NO_TIME, Flags, Ints

# A kind of leg with fewer than this many takes its habits from the whole log.
ENOUGH = 8
# No clock or belt is taken to be steadier than this share of a leg's least time.
STEADIEST = 1e-4
# Two delays are the same if they differ by at most this many times the noise.
SAME = 3.0


class Legs(NamedTuple):
    """Parallel arrays, in the order of the events. Times are µs."""

    first: Ints
    last: Ints
    begin: Floats
    end: Floats
    kind: Ints
    """Legs of one kind have the same ends and the same least time."""
    sound: Flags
    """False if it takes part in a contradiction. Nothing is learned from those."""
    rank: Ints
    """Its place among all legs by `begin`."""
    cycle: Floats
    """The least time between two cases at its slowest station."""
    slack: Floats
    """The time beyond the least that it takes when nothing holds it up."""
    noise: Floats
    """The standard deviation of that time."""


def find_legs(visits: Visits, least_step: Ints, tick: int, layout: Layout) -> Legs:
    """Cut the cases into legs, and learn the slack and the noise of each kind."""
    logged = visits.logged.ravel()
    timed = np.flatnonzero(logged != NO_TIME)
    same_case = np.diff(visits.case[timed // 2]) == 0
    first, last = timed[:-1][same_case], timed[1:][same_case]
    begin, end = logged[first].astype(float), logged[last].astype(float)
    least = over_legs(np.add, least_step, first, last)

    doubtful = np.repeat(~visits.trusted, 2)
    doubtful[::2] |= visits.queue == NONE
    sound = visits.trusted[first // 2] & (over_legs(np.add, doubtful, first, last) == 0)
    origin, goal = (2 * visits.station[each // 2].astype(int) + each % 2 for each in (first, last))
    ends = pd.factorize(origin * 2 * len(layout.stations) + goal)[0]
    kind = pd.factorize(pd.factorize(least)[0] * len(ends) + ends)[0]

    slack, noise = _habits(end - begin - least, least, kind, origin, sound)
    noise = np.maximum(noise, np.maximum(tick / 2, STEADIEST * least))
    cycles = ((layout.service + layout.recovery) / layout.servers)[visits.station].repeat(2)
    cycle = over_legs(np.maximum, cycles, first, last)
    rank = np.empty(len(first), np.int64)
    rank[np.argsort(begin, kind="stable")] = np.arange(len(first))
    return Legs(first, last, begin, end, kind, sound, rank, cycle, slack.clip(0), noise)


def recentred(legs: Legs, which: Ints, late: Floats) -> Legs:
    """Correct the slack, so that the legs that nothing held up are on time in a rerun."""
    calm = np.abs(late) < SAME * legs.noise[which]
    return legs._replace(slack=(legs.slack + _median(legs, which[calm], late[calm])).clip(0))


def widened(legs: Legs, which: Ints, late: Floats) -> Legs:
    """Raise the noise of the kinds that even a rerun with the stoppages does not foretell."""
    overall = float(np.median(np.abs(late))) if len(late) else 0.0
    deviation = 1.48 * _median(legs, which, np.abs(late), overall)
    return legs._replace(noise=np.maximum(legs.noise, deviation))


def hopeful(legs: Legs, least: Floats, tick: int) -> Legs | None:
    """Judge the pace by the very quickest legs of any kind. None if that changes little.

    This is for a log in which stops left hardly a case alone.
    """
    rate = ((legs.end - legs.begin - least) / least.clip(1))[legs.sound]
    low, high = np.quantile(rate, [0.01, 0.05])
    noise = np.minimum(legs.noise, np.maximum(max(high - low, STEADIEST) * least, tick / 2))
    if np.median(noise / legs.noise) > 1 / 2:
        return None
    return legs._replace(slack=np.minimum(legs.slack, max(high, 0) * least), noise=noise)


def _median(legs: Legs, which: Ints, values: Floats, otherwise: float = 0.0) -> Floats:
    """For every leg, the median over those of its kind in `which`, if there are enough."""
    count, (median,) = _quantiles(values, legs.kind[which], len(legs.kind), [0.5])
    return np.where(count >= ENOUGH, median, otherwise)[legs.kind]


def _habits(
    excess: Floats, least: Ints, kind: Ints, origin: Ints, sound: Flags
) -> tuple[Floats, Floats]:
    """Slack and noise. A rare kind goes by the legs from the same point, or else by all."""
    count, slack, noise = _undisturbed(excess[sound], kind[sound], len(kind))
    rated = sound & (least > 0)
    rate, groups = excess[rated] / least[rated], origin.max(initial=0) + 1
    kin, *from_here = _undisturbed(rate, origin[rated], groups)
    rates = np.where(kin >= ENOUGH, from_here, _undisturbed(rate, 0 * origin[rated], 1)[1:])
    slack_rate, noise_rate = rates[:, origin]
    known = count[kind] >= ENOUGH
    return (
        np.where(known, slack[kind], np.minimum(slack_rate * least, slack[kind])),
        np.where(known, noise[kind], noise_rate * least),
    )


def _undisturbed(values: Floats, group: Ints, groups: int) -> tuple[Ints, Floats, Floats]:
    """Each group's size, centre and spread, judged from its lowest values: the rest may be delays.

    The factors are near those of a normal distribution. The second estimate of each stays
    sound when four cases in five were held up.
    """
    count, (q3, q12, q30) = _quantiles(values, group, groups, [0.03, 0.12, 0.3])
    spread = np.minimum((q30 - q3) / 1.2, (q12 - q3) / 0.35)
    return count, np.minimum(q30 + 0.5 * spread, q12 + 2 * spread), spread


def _quantiles(
    values: Floats, group: Ints, groups: int, shares: list[float]
) -> tuple[Ints, list[Floats]]:
    count = np.bincount(group, minlength=groups)
    ranked = np.append(values[np.lexsort((values, group))], 0)
    offset = count.cumsum() - count
    return count, [ranked[offset + (share * count).astype(int)] for share in shares]
