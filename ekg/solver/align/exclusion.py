"""Rule out routes on which a case would collide with what is proved of the others."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ekg.solver.align.forks import Fork, forks, moves_along
from ekg.solver.align.routes import Router, Section
from ekg.solver.align.sightings import Sightings
from ekg.solver.align.traffic import Move, Traffic
from ekg.solver.bounds.uses import Uses
from ekg.solver.compiled import kernel
from ekg.solver.network import Network
from ekg.solver.rules import build_network
from ekg.solver.sorting import running_maximum, sorted_within
from ekg.solver.visits import FOREVER, NONE, Windows
from ekg.table import Flags, Ints

_PASSES = 3


class _Carried(NamedTuple):
    """The first of two cases at the use `seen` is also the first at the use `kept`.

    Each use is such a pair with itself, and each tie makes two. Pairs of one `kind` are alike.
    """

    kind: Ints
    seen: Ints
    kept: Ints

    @classmethod
    def of(cls, uses: Uses) -> Self:
        every, tied = np.arange(len(uses)), np.flatnonzero(uses.tie != NONE)
        kind = np.concatenate([3 * uses.resource, 3 * uses.tie[tied] + 1, 3 * uses.tie[tied] + 2])
        return cls(
            kind, np.concatenate([every, tied - 1, tied]), np.concatenate([every, tied, tied - 1])
        )


def rule_out(seen: Sightings, router: Router, skeleton: Traffic, windows: Windows) -> Ints:
    """Narrow `seen.route` to the options that fit. Returns the links that have none left."""
    low, high = windows.low, windows.high
    judged = [_trusted_part(fork, skeleton) for fork in forks(seen, router, skeleton)]
    judged = [fork for fork in judged if len(fork.links)]
    blocked = [np.zeros(0, np.int64)]
    for fork, listed in zip(judged, _options_that_fit(judged, skeleton, windows), strict=True):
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


def _options_that_fit(judged: list[Fork], skeleton: Traffic, windows: Windows) -> list[Flags]:
    """For each fork, a row for each option and a column for each link."""
    if not judged:
        return []
    network = _network_of_ways(judged, skeleton)
    enters = [fork.enter for fork in judged for _ in fork.ways]
    way = np.repeat(np.arange(len(enters)), [len(each) for each in enters])
    firsts = np.append(np.flatnonzero(~network.moves.follows), len(network))
    margin = np.array([each[0] % 2 for each in enters])
    back = network.arcs.take(network.arcs.before > network.arcs.after)
    most = np.full(len(network), FOREVER)
    most[back.before] = -back.lag
    trials = way, np.concatenate(enters), firsts, network.moves.least, most
    around = windows.low, windows.high, skeleton.visits.service, skeleton.shared
    fits = _fit(*trials, *around, *_checks(network, firsts, margin, skeleton, windows))
    sizes = np.cumsum([len(fork.ways) * len(fork.enter) for fork in judged])
    parts = zip(judged, np.split(fits, sizes), strict=False)
    return [part.reshape(len(fork.ways), -1) for fork, part in parts]


def _network_of_ways(judged: list[Fork], skeleton: Traffic) -> Network:
    """Each way once. One that begins and ends on a queue takes in the stays at both its ends."""
    ways = []
    for fork in judged:
        ends = skeleton.visits.station[fork.enter[0] // 2 + np.arange(2 * (fork.enter[0] % 2))]
        stays = [Move(True, station, 0) for station in ends]
        ways += [[*stays[:1], *way, *stays[1:]] for way in fork.ways]
    moves = moves_along(ways, skeleton.layout)
    never = np.full(len(moves.site), FOREVER)
    return build_network(moves, -never, never, skeleton.layout, skeleton.unread)


def _checks(
    network: Network, firsts: Ints, margin: Ints, skeleton: Traffic, windows: Windows
) -> tuple[Ints, ...]:
    """What each way is held against: a row for each of its pairs of uses, and the same pairs of
    the skeleton, sorted by kind and time, with a running maximum; those once more, mirrored."""
    uses, sure = Uses.of(network, single=True), Uses.of(skeleton.network, single=True)
    own, others, sides = _Carried.of(uses), _Carried.of(sure), []
    kind, kinds = pd.factorize(others.kind, sort=True)
    spans = sure.spans(windows)
    for side in (spans, spans.mirrored()):
        order = sorted_within(np.arange(len(kind)), kind, side.due[others.seen])
        sides += [
            side.due[others.seen[order]],
            running_maximum(side.free[others.kept[order]], kind[order]),
        ]
    offsets = np.append(0, np.cumsum(np.bincount(kind)))
    way = np.searchsorted(firsts, uses.leave[own.seen], "right") - 1
    # The stays at a way's ends are in the skeleton, and must not be held against themselves.
    rows = np.flatnonzero(
        (uses.leave[np.maximum(own.seen, own.kept)] > (firsts[:-1] + margin)[way])
        & (uses.enter[np.minimum(own.seen, own.kept)] < (firsts[1:] - 1 - margin)[way])
        & np.isin(own.kind, kinds)
    )
    rows = rows[np.argsort(way[rows], kind="stable")]
    alike, first = np.searchsorted(kinds, own.kind[rows]), firsts[way[rows]]
    columns = [offsets[alike], offsets[alike + 1]]
    for use in (own.seen[rows], own.kept[rows]):
        columns += [uses.enter[use] - first, uses.leave[use] - first, uses.rest[use]]
    return np.searchsorted(way[rows], np.arange(len(firsts))), np.column_stack(columns), *sides


@kernel
def _fit(
    way: Ints,
    enter: Ints,
    firsts: Ints,
    way_least: Ints,
    way_most: Ints,
    lows: Ints,
    highs: Ints,
    service: Ints,
    shared: Flags,
    first_check: Ints,
    checks: Ints,
    due: Ints,
    free: Ints,
    mirrored_due: Ints,
    mirrored_free: Ints,
) -> Flags:
    """Whether each way fits after its event."""
    fits = np.ones(len(way), np.bool_)
    low, high, least, most = np.empty((4, int(np.max(firsts[1:] - firsts[:-1]))), np.int64)
    for trial in range(len(way)):
        first, event = firsts[way[trial]], enter[trial]
        last, margin = firsts[way[trial] + 1] - first - 1, event % 2
        for at in range(last + 1):
            low[at], high[at] = -FOREVER, FOREVER
            least[at], most[at] = way_least[first + at], way_most[first + at]
        low[margin], high[margin] = lows[event], highs[event]
        low[last - margin], high[last - margin] = lows[event + 1], highs[event + 1]
        if margin:
            least[1], least[last] = service[event // 2], service[event // 2 + 1]
            most[1] = most[last] = FOREVER
            # A visit that takes no turns may hide a lap, and its far half then belongs to another.
            if shared[event // 2]:
                low[0], high[0] = lows[event - 1], highs[event - 1]
            if shared[event // 2 + 1]:
                low[last], high[last] = lows[event + 2], highs[event + 2]
        for finished in range(_PASSES + 1):
            for at in range(1, last + 1):
                low[at] = max(low[at], low[at - 1] + least[at])
                high[at] = (
                    min(high[at], high[at - 1] + most[at]) if most[at] < FOREVER else high[at]
                )
            for at in range(last, 0, -1):
                high[at - 1] = min(high[at - 1], high[at] - least[at])
                if most[at] < FOREVER:
                    low[at - 1] = max(low[at - 1], low[at] - most[at])
                fits[trial] &= low[at] <= high[at] and low[at - 1] <= high[at - 1]
            if finished == _PASSES or not fits[trial]:
                break
            for check in range(first_check[way[trial]], first_check[way[trial] + 1]):
                begin, end, seen_in, seen_out, seen_rest, kept_in, kept_out, rest = checks[check]
                ahead = np.searchsorted(due[begin:end], low[seen_out] + seen_rest)
                if ahead:
                    low[kept_in] = max(low[kept_in], free[begin + ahead - 1])
                behind = np.searchsorted(mirrored_due[begin:end], -high[seen_in])
                if behind:
                    high[kept_out] = min(high[kept_out], -mirrored_free[begin + behind - 1] - rest)
    return fits
