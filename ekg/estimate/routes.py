"""The first choice among the routes that fit."""

from collections import defaultdict
from itertools import product

import numpy as np

from ekg.layout import Layout
from ekg.solver.align.forks import Fork, Way, forks
from ekg.solver.align.routes import Router
from ekg.solver.align.sightings import Sightings
from ekg.solver.align.traffic import Resource, Traffic
from ekg.solver.visits import FOREVER, Windows, bounded
from ekg.table import Ints

# A route explains a link if it leaves no more than this share of the time for waiting.
_UNEXPLAINED = 0.1
_MOST_COMBINATIONS = 4_096


def choose_routes(
    seen: Sightings, router: Router, skeleton: Traffic, windows: Windows
) -> dict[int, tuple[int, ...]]:
    """In order of time, send each case the way that explains the time it took, if there is one;
    else the way that gets it through first."""
    found = list(forks(seen, router, skeleton))
    if not found:
        return {}
    low, high = windows.low.reshape(-1), windows.high.reshape(-1)
    elapsed = np.column_stack([skeleton.visits.travel, skeleton.visits.service]).cumsum()
    fork = np.repeat(np.arange(len(found)), [len(each.links) for each in found])
    link = np.concatenate([each.links for each in found])
    enter = np.concatenate([each.enter for each in found])
    likely = np.concatenate(_explaining(found, seen, skeleton.spot, low, elapsed))
    columns = [fork, link, likely, seen.case[link], elapsed[enter], elapsed[enter + 1]]
    columns += [low[enter], low[enter + 1], high[enter + 1]]
    bookings = _Bookings(router.layout)
    # A detour delays the rest of the case: this is its time less the least time since it began.
    lag: dict[int, int] = {}
    choices: dict[int, list[int]] = {}
    for row in np.column_stack(columns)[np.lexsort((enter, low[enter]))].tolist():
        number, at, option, case, before, after, ready, earliest, due = row
        if seen.waived[at]:
            continue
        ready = max(ready, lag.get(case, -2 * FOREVER) + before)
        option = bookings.book(found[number], option, ready, earliest, due)
        lag[case] = ready + found[number].least[option] - after
        if option:
            taken = choices.setdefault(at, [0] * len(router.routes[seen.route[at]]))
            taken[found[number].position] = option
    return {at: tuple(taken) for at, taken in choices.items()}


def _explaining(
    found: list[Fork], seen: Sightings, spot: Ints, low: Ints, elapsed: Ints
) -> list[Ints]:
    """For each fork and link, the option on the route that best explains its time, or -1."""
    taken = np.diff(low[spot], prepend=0)
    spare = taken - np.diff(elapsed[spot], prepend=0)
    known = seen.linked & bounded(low[spot]) & bounded(np.roll(low[spot], 1)) & (taken > 0)
    known[np.concatenate([fork.links for fork in found])] = False
    usual_wait = np.median(spare[known] / taken[known]) if known.any() else 0.0
    by_route: dict[int, list[Fork]] = defaultdict(list)
    for fork in found:
        by_route[int(seen.route[fork.links[0]])].append(fork)
    options = []
    for together in by_route.values():
        links = together[0].links
        combinations, detour = _detours(together)
        fitting = np.maximum(np.searchsorted(detour, spare[links], side="right"), 1)
        wanted = spare[links] - min(usual_wait, _UNEXPLAINED) * taken[links]
        best = np.minimum(np.searchsorted((detour[:-1] + detour[1:]) / 2, wanted), fitting - 1)
        explains = spare[links] - detour[best] <= _UNEXPLAINED * taken[links]
        options += list(np.where(explains[:, None], combinations[best], -1).T)
    return options


def _detours(together: list[Fork]) -> tuple[Ints, Ints]:
    """Ways to combine the options of one route's forks, and the time that each adds, ascending."""
    combinations: dict[int, tuple[int, ...]] = {0: ()}
    for fork in together:
        longer: dict[int, tuple[int, ...]] = {}
        for (detour, options), option in product(combinations.items(), range(len(fork.least))):
            longer.setdefault(detour + fork.least[option] - fork.least[0], (*options, option))
        combinations = dict(sorted(longer.items())[:_MOST_COMBINATIONS])
    return np.array(list(combinations.values())), np.array(list(combinations))


class _Bookings:
    """When each station and FIFO queue is next clear of the cases already sent there."""

    def __init__(self, layout: Layout) -> None:
        self._recovery: list[int] = layout.recovery.tolist()
        self._fifo: list[bool] = layout.fifo.tolist()
        self._clear: dict[Resource, int] = defaultdict(lambda: -FOREVER)

    def book(self, fork: Fork, likely: int, ready: int, earliest: int, due: int) -> int:
        """The option taken. `likely` is the one to try first, if it is not negative."""
        fitting = [option for option, least in enumerate(fork.least) if ready + least <= due] or [0]
        option = likely
        if likely not in fitting:
            option = min(fitting, key=lambda each: self._times(fork.ways[each], ready)[-1])
        way = fork.ways[option]
        times = self._times(way, ready)
        times[-1] = max(min(times[-1], due), earliest)
        if not way[0].serves:
            for move, done in zip(way, times, strict=True):
                self._clear[move.resource] = done + (
                    self._recovery[move.number] if move.serves else 0
                )
        return option

    def _times(self, way: Way, now: int) -> list[int]:
        times = []
        for serves, number, least in way:
            if serves:
                now = max(now, self._clear[serves, number]) + least
            else:
                now = max(now + least, self._clear[serves, number] if self._fifo[number] else now)
            times.append(now)
        return times
