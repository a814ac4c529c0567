"""Rule out routes on which a case would collide with what is proved of the others."""

from typing import NamedTuple

import numpy as np

from ekg.solver.align.forks import Fork, forks
from ekg.solver.align.routes import Router, Section
from ekg.solver.align.sightings import Sightings
from ekg.solver.align.traffic import Traffic
from ekg.solver.compiled import kernel
from ekg.solver.sorting import running_maximum, sorted_within
from ekg.solver.visits import FOREVER, NONE, Windows
from ekg.table import Flags, Ints

_PASSES = 3


class _Fronts(NamedTuple):
    """Of two cases that make one move, the first at one station is also the first at another.

    A front is one such rule: a station has one, and a FIFO queue has one for each direction. Its
    entries are the cases that surely make the move, sorted, with a running maximum.
    """

    rules: Ints
    """A row for each front. Where the order is seen, then where it is kept: how many events from
    the move's begin that station's start lies, and its recovery time."""
    offsets: Ints
    due: Ints
    free_by_then: Ints
    """By the time at which they must start where seen, and when they are done where kept."""
    mirrored_due: Ints
    mirrored_free_by_then: Ints


def rule_out(seen: Sightings, router: Router, skeleton: Traffic, windows: Windows) -> Ints:
    """Narrow `seen.route` to the options that fit. Returns the links that have none left."""
    low, high = windows.low.reshape(-1), windows.high.reshape(-1)
    judged = [_trusted_part(fork, skeleton) for fork in forks(seen, router, skeleton)]
    judged = [fork for fork in judged if len(fork.links)]
    blocked = [np.zeros(0, np.int64)]
    for fork, listed in zip(judged, _options_that_fit(judged, skeleton, low, high), strict=True):
        beyond = fork.section.beyond
        unlisted = (beyond < FOREVER) & (low[fork.enter] + beyond <= high[fork.enter + 1])
        blocked.append(fork.links[~listed.any(axis=0) & ~unlisted])
        if not listed.all() or (beyond < FOREVER and not unlisted.all()):
            _narrow(seen, router, fork, np.vstack([listed, unlisted]))
    return np.concatenate(blocked)


def _trusted_part(fork: Fork, skeleton: Traffic) -> Fork:
    trusted = (
        skeleton.visits.trusted[fork.enter // 2] & skeleton.visits.trusted[(fork.enter + 1) // 2]
    )
    return fork._replace(links=fork.links[trusted], enter=fork.enter[trusted])


def _narrow(seen: Sightings, router: Router, fork: Fork, fits: Flags) -> None:
    # With no listed option left, there is nothing to choose from; the section stays as it is.
    narrower = fits[:-1].any(axis=0)
    links = fork.links[narrower]
    masks = (1 << np.arange(len(fits))) @ fits[:, narrower]
    kinds, kind = np.unique((seen.route[links] << len(fits)) | masks, return_inverse=True)
    numbers = []
    for each in kinds.tolist():
        route = list(router.routes[each >> len(fits)])
        options = tuple(path for at, path in enumerate(fork.section.options) if each >> at & 1)
        unlisted = each >> (len(fits) - 1) & 1
        route[fork.position] = Section(options, fork.section.beyond if unlisted else FOREVER)
        numbers.append(router.number(tuple(route)))
    seen.route[links] = np.array(numbers, np.int64)[kind]


def _options_that_fit(judged: list[Fork], skeleton: Traffic, low: Ints, high: Ints) -> list[Flags]:
    """For each fork, a row for each option and a column for each link."""
    if not judged:
        return []
    layout, stations = skeleton.layout, len(skeleton.layout.stations)
    ways = [way for fork in judged for way in fork.ways]
    serves, number, least = np.array([move for way in ways for move in way], np.int64).T
    moves = np.column_stack([np.where(serves, number, stations + 2 * number), 2 - serves, least])
    way_offsets = np.cumsum([0, *map(len, ways)])
    enters = [fork.enter for fork in judged for _ in fork.ways]
    way = np.repeat(np.arange(len(ways)), [len(each) for each in enters])
    enter = np.concatenate(enters)
    fronts = _fronts(skeleton, low, high)
    visits = skeleton.visits.service, skeleton.shared
    fits = _fit(way, enter, way_offsets, moves, low, high, *visits, *fronts)
    stays = (np.diff(way_offsets)[way] == 1) & (enter % 2 == 0)
    overstays = low[enter + 1] > high[enter] + skeleton.visits.service[enter // 2]
    fits &= ~(stays & overstays & layout.exact[skeleton.visits.station[enter // 2]])
    sizes = np.cumsum([len(fork.ways) * len(fork.enter) for fork in judged])
    return [
        part.reshape(len(f.ways), -1)
        for f, part in zip(judged, np.split(fits, sizes), strict=False)
    ]


def _fronts(traffic: Traffic, low: Ints, high: Ints) -> _Fronts:
    layout, stations = traffic.layout, len(traffic.layout.stations)
    at_station = np.column_stack([np.zeros(stations, np.int64), layout.recovery] * 2)
    source = np.column_stack([np.full(len(layout.queues), -1), layout.recovery[layout.source]])
    target = np.column_stack([np.full(len(layout.queues), 1), layout.recovery[layout.target]])
    rules = np.vstack([at_station, np.hstack([source, target, target, source]).reshape(-1, 4)])
    served, riders = np.flatnonzero(traffic.shared), np.flatnonzero(traffic.belt != NONE)
    on_belt = stations + 2 * traffic.belt[riders]
    front = np.concatenate([traffic.visits.station[served], on_belt, on_belt + 1])
    begin = np.concatenate([2 * served, 2 * riders - 1, 2 * riders - 1])
    seen, kept = begin + rules[front, 0], begin + rules[front, 2]
    sides = []
    for due, free in ((high[seen], low[kept + 1]), (-low[seen + 1], -high[kept])):
        order = sorted_within(np.arange(len(front)), front, due)
        sides += [due[order], running_maximum(free[order], front[order])]
    offsets = np.append(0, np.cumsum(np.bincount(front, minlength=len(rules))))
    return _Fronts(rules, offsets, *sides)


@kernel
def _fit(
    way: Ints,
    enter: Ints,
    way_offsets: Ints,
    moves: Ints,
    lows: Ints,
    highs: Ints,
    service: Ints,
    shared: Flags,
    rules: Ints,
    offsets: Ints,
    due: Ints,
    free: Ints,
    mirrored_due: Ints,
    mirrored_free: Ints,
) -> Flags:
    """Whether each way fits after its event. A move is its first front, their number, its time."""
    fits = np.ones(len(way), np.bool_)
    room = int(np.max(way_offsets[1:] - way_offsets[:-1])) + 3
    low, high, least = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.int64)
    for trial in range(len(way)):
        first, event = way_offsets[way[trial]], enter[trial]
        count = way_offsets[way[trial] + 1] - first
        # A way that begins and ends on a queue also needs the far halves of the visits there.
        margin = event % 2
        last = count + 2 * margin
        for at in range(last + 1):
            low[at], high[at] = -FOREVER, FOREVER
        low[margin], high[margin] = lows[event], highs[event]
        low[last - margin], high[last - margin] = lows[event + 1], highs[event + 1]
        # A visit that takes no turns may hide a lap, and its far half then belongs to another.
        if margin and shared[event // 2]:
            low[0], high[0] = lows[event - 1], highs[event - 1]
        if margin and shared[event // 2 + 1]:
            low[last], high[last] = lows[event + 2], highs[event + 2]
        least[0], least[last - 1] = service[event // 2], service[(event + 1) // 2]
        for move in range(count):
            least[margin + move] = moves[first + move, 2]
        for finished in range(_PASSES + 1):
            for at in range(last):
                low[at + 1] = max(low[at + 1], low[at] + least[at])
                high[last - at - 1] = min(
                    high[last - at - 1], high[last - at] - least[last - at - 1]
                )
            for at in range(last + 1):
                fits[trial] &= low[at] <= high[at]
            if finished == _PASSES or not fits[trial]:
                break
            for move in range(count):
                for front in range(
                    moves[first + move, 0], moves[first + move, 0] + moves[first + move, 1]
                ):
                    seen, kept = margin + move + rules[front, 0], margin + move + rules[front, 2]
                    begin, end = offsets[front], offsets[front + 1]
                    ahead = np.searchsorted(due[begin:end], low[seen + 1] + rules[front, 1])
                    if ahead:
                        low[kept] = max(low[kept], free[begin + ahead - 1] + rules[front, 3])
                    behind = np.searchsorted(mirrored_due[begin:end], rules[front, 1] - high[seen])
                    if behind:
                        latest = -mirrored_free[begin + behind - 1] - rules[front, 3]
                        high[kept + 1] = min(high[kept + 1], latest)
    return fits
