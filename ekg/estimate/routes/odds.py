"""The chance of each way, from the model and the partial log alone.

A way is likely if cases like this one often take its queues, if it passes no sensor that would
have seen the case, if the wait that it implies is a common one, and if no case that overtook this
one went the same way. Shares and waits are learned from the log by expectation maximisation, which
starts from the plainest ways.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ekg.estimate.routes.ways import Ways, overtakers, spare_times
from ekg.estimate.steps import Floats, least_steps
from ekg.estimate.truth import read_rates
from ekg.layout import Layout
from ekg.solver.align.routes import Path
from ekg.solver.evidence import Evidence
from ekg.solver.visits import NONE
from ekg.table import Ints

ROUNDS = 12
# What the log shows is weighed against this many imagined cases that show nothing.
IMAGINED = 8.0
# With no share stated and nothing learned, the odds of each further station, and of each lap.
DETOUR, LAP = 0.5, 0.2
# Even a sensor that has never missed a case is taken to miss this share.
MISSED = 0.01
# An attribute with more values than this does not sort cases into kinds.
MOST_KINDS = 24


def queue_odds(evidence: Evidence, taken: Floats, rates: Floats) -> Floats:
    """The log chance that a case takes each queue, and is seen at neither of its ends.

    `taken` counts cases on each queue beyond those of the skeleton; `rates` are the `read_rates`.
    """
    layout, queue = evidence.router.layout, evidence.skeleton.visits.queue
    free, source = np.isnan(layout.share), layout.source
    claim = free * (taken + np.bincount(queue[queue != NONE], None, len(free)) + 1)
    left = 1 - np.bincount(source, np.nan_to_num(layout.share))[source]
    share = np.where(free, left * claim / np.bincount(source, claim)[source].clip(1), layout.share)
    missed = (1 - rates).clip(MISSED)
    odds: Floats = np.log(share.clip(1e-6) * missed[2 * source + 1] * missed[2 * layout.target])
    return odds


def chances(
    found: list[Ways], evidence: Evidence, known: Floats, attributes: pd.DataFrame
) -> list[Floats]:
    """For each entry of `found`, the (links, ways) chances.

    `known` counts the cases on each queue in a complete log. `attributes` has a row a sighting.
    """
    layout, seen, skeleton = evidence.router.layout, evidence.seen, evidence.skeleton
    uses, plain = _uses(found, layout)
    # One entry for each link and way that fits it.
    offsets = np.cumsum([0, *(len(ways.paths) for ways in found)])
    pairs = [np.nonzero(ways.fits) for ways in found]
    link = np.concatenate([ways.links[at[0]] for ways, at in zip(found, pairs, strict=True)])
    way = np.concatenate([offset + at[1] for offset, at in zip(offsets, pairs, strict=False)])
    waits = _Waits(evidence, link, np.concatenate([ways.detour for ways in found])[way])
    kinds = [pd.factorize(column)[0] + 1 for _, column in attributes.items()]
    kinds = [kind for kind in kinds if 1 < kind.max() <= MOST_KINDS]
    rates, starts = read_rates(skeleton), np.flatnonzero(np.diff(link, prepend=NONE))
    passing = _Passing(evidence, link, [path for ways in found for path in ways.paths], way)

    chance = np.zeros(len(link))
    for number in range(ROUNDS):
        odds = queue_odds(evidence, known + np.bincount(way, chance, len(plain)) @ uses, rates)
        trust = waits.trust * (number > 0)
        score = (uses @ odds)[way] + (1 - 0.8 * trust) * plain[way] + waits.fit(chance, trust)
        score += passing.fit(chance)
        for kind in kinds:
            taken = csr_array((chance, (kind[link], way)), (MOST_KINDS + 1, len(plain))) @ uses
            score += (uses @ _leaning(evidence, kind, taken.toarray()).T)[way, kind[link]]
        best = np.maximum.reduceat(score, starts).repeat(np.diff(starts, append=len(link)))
        chance = np.exp(score - best)
        chance /= np.bincount(link, chance, len(seen.row))[link]
    dense = [np.zeros(ways.fits.shape) for ways in found]
    parts = np.split(chance, np.cumsum([len(at[0]) for at in pairs]))
    for table, at, part in zip(dense, pairs, parts, strict=False):
        table[at] = part
    return dense


def _uses(found: list[Ways], layout: Layout) -> tuple[csr_array, Floats]:
    """(ways, queues): how often each way takes each queue at its forks; and its log plainness."""
    taken, plain = [], []
    target, unstated = layout.target.tolist(), np.isnan(layout.share)
    # A stated share covers all that follows, up to the next choice.
    forks = np.bincount(layout.source)[layout.source] > 1
    for ways in found:
        for options, path in zip(ways.options.tolist(), ways.paths, strict=True):
            own = [
                q for at, k in zip(ways.forks, options, strict=True) for q in at.section.options[k]
            ]
            laps = len(path) - len({target[queue] for queue in path})
            taken.append(own)
            plain.append(len(path) * np.log(DETOUR) + laps * np.log(LAP))
        choices = [queue for own in taken[-len(ways.paths) :] for queue in own]
        if not unstated[choices].all() and not (unstated & forks)[choices].any():
            plain[-len(ways.paths) :] = [0.0] * len(ways.paths)
    queue = np.array([each for own in taken for each in own], np.int64)
    way = np.arange(len(taken)).repeat([len(own) for own in taken])
    return csr_array((np.ones(len(way)), (way, queue)), (len(taken), len(target))), np.array(plain)


def _leaning(evidence: Evidence, kind: Ints, taken: Floats) -> Floats:
    """(kinds, queues): the log of how much more often than others each kind takes each queue."""
    visits, source = evidence.skeleton.visits, evidence.router.layout.source
    linked = np.flatnonzero(visits.queue != NONE)
    sighting = np.searchsorted(evidence.skeleton.spot, 2 * linked)
    np.add.at(taken, (kind[sighting], visits.queue[linked]), 1)
    left = np.array([np.bincount(source, each)[source] for each in taken])
    expected = left * taken.sum(axis=0) / left.sum(axis=0).clip(1)
    leaning: Floats = np.log((taken + IMAGINED / 2) / (expected + IMAGINED / 2))
    return leaning


class _Passing:
    """Two cases that take the same way cannot change places, if all of it keeps their order."""

    def __init__(self, evidence: Evidence, link: Ints, paths: list[Path], way: Ints) -> None:
        seen, layout = evidence.seen, evidence.router.layout
        self._overtakers = overtakers(seen.case, 2 * seen.station + seen.complete, seen.logged)
        quickest = [sum((at.options[0] for at in route), ()) for route in evidence.router.routes]
        code, distinct = pd.factorize(pd.Series([*paths, *quickest]))
        in_turn = (layout.servers == 1) | layout.station_fifo
        keeps = np.append(layout.fifo & in_turn[layout.source] & in_turn[layout.target], False)
        # The links with only one way come last.
        self._sure = np.setdiff1d(np.flatnonzero(seen.linked), link)
        path = np.append(code[way], code[len(paths) + seen.route[self._sure]])
        self._entries = np.append(link, self._sure), path
        self._ordered = np.array([keeps[list(each)].all() for each in distinct])[path]

    def fit(self, chance: Floats) -> Floats:
        """For each link and way, the log chance that none of its overtakers took that way."""
        taken = np.append(chance, np.ones(len(self._sure))) * self._ordered
        link, path = self._entries
        elsewhere = csr_array((np.log1p((MISSED - 1) * taken), (link, path)))
        elsewhere.resize(self._overtakers.shape[1], elsewhere.shape[1])
        fit: Floats = (self._overtakers @ elsewhere)[link[: len(chance)], path[: len(chance)]]
        return fit


class _Waits:
    """Waits between two sensors, as shares of the least time. Their logs follow Student's t."""

    def __init__(self, evidence: Evidence, link: Ints, detour: Ints) -> None:
        seen, skeleton = evidence.seen, evidence.skeleton
        spare, doubt = spare_times(evidence)
        point = 2 * seen.station + seen.complete
        gap = pd.factorize(np.roll(point, 1) * (point.max() + 1) + point)[0]
        least = np.diff(least_steps(skeleton.visits).cumsum()[skeleton.spot], prepend=0)
        timed = ~np.isnan(spare)
        self.trust = 1 - IMAGINED / (IMAGINED + timed * np.bincount(gap, timed)[gap])[link]
        # The links with only one way come last. They are the surest evidence.
        self._sure = np.setdiff1d(np.flatnonzero(timed), link)
        link, detour = np.append(link, self._sure), np.append(detour, 0 * self._sure)
        grain = (1 + doubt + (least + np.nan_to_num(spare)) / 500)[link]
        self._gap, self._spare = gap[link], np.nan_to_num(spare[link]) + grain
        self._wait = np.maximum(self._spare - detour, grain)
        self._length = least[link] + detour + grain
        self._timed, self._near = timed[link], np.ones(len(link))

    def fit(self, chance: Floats, trust: Floats) -> Floats:
        """Learn from ways with these chances. Returns the log density of each way's wait."""
        gap, value = self._gap, np.log(self._wait / self._length)
        weight = np.append(chance, np.ones(len(self._sure))) * self._timed
        near = weight * self._near
        centre = np.bincount(gap, near * value) / np.bincount(gap, near).clip(1e-9)
        square = (value - centre[gap]) ** 2
        variance = ((np.bincount(gap, near * square) + 1) / (np.bincount(gap, weight) + 1))[gap]
        self._near = 4 / (3 + square / variance) if chance.any() else self._near
        learned = 0.37 / (1 + square / variance / 3) ** 2 / np.sqrt(variance) / self._wait
        vague, count = 1 / (self._wait + self._spare), len(chance)
        density: Floats = np.log(trust * learned[:count] + (1 - trust) * vague[:count])
        return density * self._timed[:count]
