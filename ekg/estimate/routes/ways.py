"""The ways that a case may have taken along a link, from one of its sightings to the next."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ekg.estimate.steps import Floats, least_steps
from ekg.layout import Layout
from ekg.solver.align.forks import Fork, forks
from ekg.solver.align.routes import Path, Section, path_time
from ekg.solver.evidence import Evidence
from ekg.solver.visits import FOREVER, bounded, continues
from ekg.table import NO_TIME, Flags, Ints

MOST_WAYS = 128
# How many of the likeliest ways join a section that lists only its quickest.
MOST_ADDED = 4
# How many of the cases behind one are asked whether they overtook it.
FOLLOWERS = 12

Gap = tuple[int, int]
"""The points of two sightings in a row."""


class Ways(NamedTuple):
    """The links that have one uncertain route, and the whole ways that they choose among."""

    links: Ints
    forks: list[Fork]
    options: Ints
    """(ways, forks): the option that each way takes at each fork."""
    paths: list[Path]
    detour: Ints
    """For each way, its least time beyond that of the quickest."""
    fits: Flags
    """(links, ways): the windows leave time for it."""


def spare_times(evidence: Evidence) -> tuple[Floats, Floats]:
    """How much longer each link took than its quickest way, give or take; NaN if unknown."""
    seen, spot = evidence.seen, evidence.skeleton.spot
    low, high = evidence.windows.low.ravel()[spot], evidence.windows.high.ravel()[spot]
    middle = np.where(bounded(low) & bounded(high), low / 2 + high / 2, np.nan)
    spare = np.diff(middle - least_steps(evidence.skeleton.visits).cumsum()[spot], prepend=np.nan)
    doubt = (high - low + np.roll(high - low, 1)) / 2
    return np.where(seen.linked & ~seen.waived, spare.clip(0), np.nan), doubt


def overtakers(case: Ints, point: Ints, time: Ints) -> csr_array:
    """(links, links): 1 where the second began later and ended sooner, between the same points."""
    link = np.flatnonzero(continues(case) & (time != NO_TIME) & (np.roll(time, 1) != NO_TIME))
    link = link[np.lexsort((time[link], time[link - 1], point[link], point[link - 1]))]
    pairs = []
    for step in range(1, FOLLOWERS + 1):
        first, second = link[:-step], link[step:]
        alike = (point[first] == point[second]) & (point[first - 1] == point[second - 1])
        passed = alike & (time[first - 1] < time[second - 1]) & (time[first] > time[second])
        pairs.append([first[passed], second[passed]])
    first, second = np.concatenate(pairs, axis=1)
    return csr_array((np.ones(len(first)), (first, second)), (len(case), len(case)))


def find_ways(evidence: Evidence, odds: Floats, shown: Mapping[Gap, Iterable[Path]]) -> list[Ways]:
    """The ways of all uncertain links. `odds` is the log chance of passing each queue unseen.

    The router lists the quickest options only, so it is first given the likeliest ones, and those
    that a complete log has `shown`.
    """
    seen, router, layout = evidence.seen, evidence.router, evidence.router.layout
    point = 2 * seen.station + seen.complete
    uncertain = np.array([not all(each.certain for each in route) for route in router.routes])
    links = np.flatnonzero(uncertain[seen.route])
    likeliest = cache(partial(_likeliest, layout, odds))
    kinds = np.column_stack([seen.route[links], point[links - 1], point[links]])
    for number, *gap in np.unique(kinds, axis=0).tolist():
        route, known = router.routes[number], shown.get((gap[0], gap[1]), ())
        router.routes[number] = tuple(_widened(route, known, likeliest, layout))

    by_route: dict[int, list[Fork]] = defaultdict(list)
    for fork in forks(seen, router, evidence.skeleton):
        by_route[int(seen.route[fork.links[0]])].append(fork)
    low, high = evidence.windows.low.ravel(), evidence.windows.high.ravel()
    most, found = np.sum(spare_times(evidence), axis=0), []
    for number, together in by_route.items():
        links = together[0].links
        gaps = {*zip(point[links - 1], point[links], strict=True)}
        known = {path for gap in gaps for path in shown.get(gap, ())}
        options, paths = _combined(router.routes[number], odds.tolist(), known)
        least = [np.array(fork.least)[at] for fork, at in zip(together, options.T, strict=True)]
        detour = np.sum(least, axis=0) - sum(fork.least[0] for fork in together)
        fits = ~(detour > most[links, None] + 1)
        for fork, needed in zip(together, least, strict=True):
            room = np.where(seen.waived[links], FOREVER, high[fork.enter + 1] - low[fork.enter])
            fits &= needed <= room[:, None]
        fits[~fits.any(axis=1), 0] = True
        found.append(Ways(links, together, options, paths, detour, fits))
    return found


def _combined(
    route: tuple[Section, ...], odds: list[float], known: set[Path]
) -> tuple[Ints, list[Path]]:
    """The quickest way through all sections, then the known and the likeliest ones."""
    begun = {path[:end] for path in known for end in range(len(path) + 1)}
    ways: list[tuple[float, tuple[int, ...], Path]] = [(0.0, (), ())]
    for section in route:
        costs = [-sum(odds[queue] for queue in path) for path in section.options]
        quickest, *others = (
            (cost + costs[at], taken if section.certain else (*taken, at), path + option)
            for (cost, taken, path), (at, option) in product(ways, enumerate(section.options))
        )
        # Among equals the hash picks a fair sample, so that no option of a fork is left out.
        others.sort(key=lambda way: (way[2] not in begun, round(way[0], 6), hash(way[1])))
        ways = [quickest, *others[: MOST_WAYS - 1]]
    return np.array([taken for _, taken, _ in ways]), [path for _, _, path in ways]


def _widened(
    route: tuple[Section, ...],
    shown: Iterable[Path],
    likeliest: Callable[[int, int], list[Path]],
    layout: Layout,
) -> Iterator[Section]:
    """The route's sections, with more options in those that are cut short."""
    rests = list(shown)
    for position, section in enumerate(route, 1):
        if not (sample := section.options[-1]):
            yield section
            continue
        source, target = int(layout.source[sample[0]]), int(layout.target[sample[-1]])
        parts = rests
        if position < len(route):  # then each way passes its end once
            cuts = [np.append(layout.target[list(at)] == target, True).argmax() + 1 for at in rests]
            parts = [rest[:cut] for rest, cut in zip(rests, cuts, strict=True)]
            rests = [rest[cut:] for rest, cut in zip(rests, cuts, strict=True)]
        if section.beyond != FOREVER:
            last = {path[-1] for path in section.options if path}
            # The sure visits at both ends have windows, which a way back through them would void.
            inner = {*[source] * (position > 1), *[target] * (position < len(route))}
            timed = sorted(
                (path_time(layout, path), path)
                for path in {*parts, *likeliest(source, target)} - {*section.options, ()}
                if (layout.source[path[0]], layout.target[path[-1]]) == (source, target)
                and not any(layout.target[at] in inner or layout.logged[at] for at in path[:-1])
                and (path[-1] in last or not layout.logged[path[-1]])
            )
            added = tuple(path for time, path in timed if time >= section.beyond)
            section = section._replace(options=section.options + added)
        yield section


def _likeliest(layout: Layout, odds: Floats, source: int, target: int) -> list[Path]:
    """The few likeliest walks from one station to another."""
    found: list[Path] = []
    expanded: Counter[int] = Counter()
    frontier: list[tuple[float, Path, int]] = [(0.0, (), source)]
    while frontier and len(found) < MOST_ADDED:
        cost, path, station = heapq.heappop(frontier)
        if path and station == target:
            found.append(path)
        expanded[station] += 1
        if expanded[station] <= MOST_ADDED:
            for queue in np.flatnonzero(layout.source == station).tolist():
                onward = cost - float(odds[queue]), (*path, queue), int(layout.target[queue])
                heapq.heappush(frontier, onward)
    return found
