"""Find the mistakes that many conflicts have in common.

All that could be wrong is loosened at once, and then put back for as long as the log still fits.
What has to stay loose is a *minimal correction set*. Whatever could take the place of one of its
members is an explanation too, and the windows have to hold under each.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ekg.durations import MICROSECOND, SECOND
from ekg.layout import Layout
from ekg.solver.bounds.paths import Paths
from ekg.solver.diagnosis.clocks import coarse_clocks, wrong_clocks
from ekg.solver.diagnosis.conflicts import Conflicts
from ekg.solver.diagnosis.mistakes import (
    CoarseClock,
    Explanation,
    LongTimes,
    Mistake,
    WrongClock,
    WrongKey,
    corrected,
    strict_keys,
)
from ekg.solver.diagnosis.trial import Trial

# A cause accounts for so many cases at least, and for this share of all. Fewer are bad cases.
_FEWEST_CASES, _LEAST_SHARE = 5, 0.005
_MOST_PLACES = 4_096


def explanations(
    log: pd.DataFrame, layout: Layout, tolerance: int, conflicts: Conflicts, known: Explanation
) -> list[Explanation]:
    """What could account for the conflicts that are left under the `known` mistakes, best first."""
    misfits = conflicts.misfits()
    if len(misfits) < 2:
        return []
    ticks = coarse_clocks(log, layout)
    small = (misfits["amount"] < ticks[0].tick / SECOND).sum()
    many = max(_FEWEST_CASES, round(_LEAST_SHARE * log["pid"].nunique()))
    if len(misfits) < many and 2 * small < len(misfits):
        return []
    trial = Trial.around(misfits.index, log, layout.model, tolerance, known)
    if len(misfits) < many:
        # A bad case is hardly ever off by less than a tick, so two are enough.
        fewer = trial.misfits(()) - trial.misfits((ticks[0],))
        return [(ticks[0],)] if fewer >= 2 and ticks[0] not in known else []
    search = _Search(trial, max(_FEWEST_CASES, round(_LEAST_SHARE * trial.cases)))
    keys = strict_keys(Layout.of(trial.model))
    suspects: list[Mistake] = [*keys, *(each for each in ticks[::-1] if each not in known)]
    log, leeway = corrected(log, layout.model, known), 2 * tolerance + ticks[0].tick
    clocks = list(wrong_clocks(log, trial.as_given.router, leeway, many - 1))
    return search.all(suspects, clocks, ticks[0])


class _Search:
    """Tries explanations on a sample. A mistake counts if it accounts for `many` cases."""

    def __init__(self, trial: Trial, many: int) -> None:
        self._trial, self._many = trial, many

    def all(
        self, suspects: list[Mistake], clocks: list[WrongClock], tick: CoarseClock
    ) -> list[Explanation]:
        """The explanations with the clocks as they are, and with one of these that is off."""
        trial, pinned = self._trial, [each for each in clocks if each.pinned]
        bases: list[Explanation] = [(), *((each,) for each in pinned or clocks)]
        left = {base: trial.misfits((*base, *suspects)) for base in bases}
        # A few cases that only a clock would explain are likelier on a route that the model lacks.
        for clock in (each for each in clocks if not (pinned or each.common)):
            if left[()] - left[(clock,)] >= self._many:
                del left[(clock,)]
        fewest = min(left.values())
        if trial.misfits(()) - fewest < self._many:
            return []
        needed = {
            base: self._fewest(base, suspects, tick, left[base])
            for base in left
            if left[base] - fewest < self._many
        }
        smallest = min(len(base) + len(loose) for base, loose in needed.items())
        found = []
        for base, loose in needed.items():
            if len(base) + len(loose) == smallest or not (base or pinned):
                found += [(*base, *each) for each in self._rivals(base, loose, suspects, tick)]
        found.sort(key=lambda each: (len(each), not set(each) & set(pinned)))
        if () in needed and len(set(needed[()]) - {tick}) > 1 and not pinned:
            found[:0] = self._long_times(tuple(set(needed[()]) & {tick}), self._allowed(fewest))
        return [each for each in found if each]

    def _long_times(self, base: Explanation, most: int) -> list[Explanation]:
        """Where no one key is enough, one habit may be: to write usual times for least ones."""
        percents = range(95, 0, -5)
        fitting = _first(percents, lambda at: self._trial.fits((*base, LongTimes(at)), most), 0)
        return [(*base, LongTimes(fitting // 2, fitting))] if fitting else []

    def _allowed(self, left: int) -> int:
        """How many misfits are as good as so many: a few bad cases more, and few of all."""
        return left + int(np.clip((self._trial.misfits(()) - left) // 10, 0, self._many - 1))

    def _fewest(
        self, base: Explanation, suspects: list[Mistake], tick: CoarseClock, left: int
    ) -> Explanation:
        """The suspects that have to stay loose: one at most besides the tick, if that is enough."""
        most = self._allowed(left)
        for coarse in ((), (tick,)):
            if self._trial.fits((*base, *coarse), most):
                return coarse
        for coarse in ((), (tick,)):
            if alone := next(self._enough((*base, *coarse), suspects[::-1], most), None):
                return (alone, *coarse)
        return self._needed(base, tuple(suspects), suspects, left)

    def _needed(
        self, base: Explanation, loose: Explanation, group: Sequence[Mistake], left: int
    ) -> Explanation:
        """What is still `loose` once all of a group that can be put back has been."""
        rest = tuple(each for each in loose if each not in set(group))
        if self._trial.fits((*base, *rest), left + self._many - 1):
            return rest
        if len(group) > 1:
            for half in (group[: len(group) // 2], group[len(group) // 2 :]):
                loose = self._needed(base, loose, half, self._trial.misfits((*base, *loose)))
        return loose

    def _rivals(
        self, base: Explanation, loose: Explanation, suspects: list[Mistake], tick: CoarseClock
    ) -> list[Explanation]:
        """The explanation with these mistakes, and those with others in their place."""
        # Conflicts of less than a tick need no other cause.
        sure = [tick] if tick in loose else []
        base, loose = (*base, *sure), tuple(each for each in loose if each != tick)
        most = self._allowed(self._trial.misfits((*base, *loose)))
        others = [each for each in suspects if each not in (*loose, tick)]
        rivals = [
            rival
            for member in loose
            for rival in self._enough((*base, *(at for at in loose if at != member)), others, most)
        ]
        if len(loose) == 1:
            alone = [self._fitted(base, (each,)) for each in (*loose, *rivals)]
            return [(*sure, *each) for each in sorted(alone, key=self._reach)]
        together = [(*loose, *dict.fromkeys(rivals))] if rivals else []
        return [(*sure, *each) for each in (self._fitted(base, loose), *together)]

    def _enough(self, base: Explanation, group: list[Mistake], most: int) -> Iterator[Mistake]:
        """The members of a group of which each alone is enough."""
        if group and self._trial.fits((*base, *group), most):
            if len(group) == 1:
                yield group[0]
            else:
                yield from self._enough(base, group[: len(group) // 2], most)
                yield from self._enough(base, group[len(group) // 2 :], most)

    def _reach(self, explanation: Explanation) -> tuple[int, float]:
        """The likelier mistake touches fewer cases, and changes its value by a smaller part."""
        [mistake], sites = explanation, self._trial.as_given.skeleton.moves.site
        change = mistake.change(self._trial.model) if isinstance(mistake, WrongKey) else 0
        return int(np.count_nonzero(sites == mistake.site)), change

    def _fitted(self, base: Explanation, loose: Explanation) -> Explanation:
        """Each mistake with the strictest value that fits, if these values fit together."""
        most = self._trial.misfits((*base, *loose))
        fitted = tuple(
            self._strictest((*base, *(at for at in loose if at != each)), each, most)
            if isinstance(each, WrongKey)
            else each
            for each in loose
        )
        return fitted if self._trial.fits((*base, *fitted), most) else loose

    def _strictest(self, others: Explanation, wrong: WrongKey, most: int) -> WrongKey:
        stated = wrong.stated(self._trial.model)
        fits = partial(self._fits_with, others, wrong, most)
        if wrong.key.loosest == "unlimited":
            counts = range((1 if stated is None else stated) + 1, _MOST_PLACES)
            return wrong._replace(fitting=_first(counts, fits, wrong.key.loosest))
        if not isinstance(wrong.key.loosest, timedelta):
            return wrong
        step = 10 ** max(len(str(stated // MICROSECOND)) - 3, 0) * MICROSECOND
        times = [steps * step for steps in range(stated // step, 0, -1)]
        fitting = _first(times, fits, wrong.key.loosest)
        if not wrong.key.margin:
            return wrong._replace(fitting=fitting)
        # The quickest case may have waited too; hardly longer than the usual one waits more.
        network = self._trial.evidence((*others, wrong._replace(taken=fitting))).skeleton.network
        own = Paths.of(network).windows(network.low, network.high)
        spare = own.high - np.roll(own.low, 1) - network.moves.least
        spare = spare[network.moves.site == wrong.site]
        margin = min(np.median(spare), stated / MICROSECOND) * MICROSECOND if len(spare) else stated
        taken = max((fitting - margin) // step * step, timedelta(0))
        return wrong._replace(taken=taken, fitting=fitting)

    def _fits_with(self, others: Explanation, wrong: WrongKey, most: int, value: object) -> bool:
        return self._trial.fits((*others, wrong._replace(taken=value)), most)


def _first(values: Sequence[Any], fits: Callable[[Any], bool], otherwise: Any) -> Any:
    """The first of ever looser values that fits. It is looked for near the begin first."""
    end = 1
    while end < len(values) and not fits(values[end - 1]):
        end *= 2
    at = bisect_left(values, True, end // 2, min(end, len(values)), key=fits)
    return values[at] if at < len(values) else otherwise
