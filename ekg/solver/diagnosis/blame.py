"""Which cases to set aside when the network cannot hold, so that the others keep their windows."""

import heapq
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ekg.solver.align.sightings import Sightings
from ekg.solver.align.traffic import Traffic
from ekg.solver.bounds.paths import Paths
from ekg.solver.bounds.precedences import Clashes
from ekg.solver.bounds.uses import Spans
from ekg.solver.diagnosis.conflicts import Conflicts
from ekg.solver.network import Breach
from ekg.solver.rules import explain
from ekg.solver.visits import NONE, Windows
from ekg.table import NO_TIME, Ints


def set_aside_misfits(traffic: Traffic, seen: Sightings, conflicts: Conflicts) -> bool:
    """Doubt and report each leg that breaks the network all by itself. Says whether any does."""
    network, site = traffic.network, traffic.moves.site
    if not len(network.slots.choice) and (network.arcs.before < network.arcs.after).all():
        return False
    arcs = Paths(len(network), network.arcs)
    excess, kind = arcs.earliest(network.low, network.high).excess, "too slow"
    if not excess.any() and len(network.slots.choice):
        own = arcs.windows(network.low, network.high)
        excess, kind = Paths.of(network).earliest(own.low, own.high).excess, "no slot"
    reported = NONE
    for point in np.flatnonzero(excess).tolist():
        slow = kind == "too slow"
        leg = leg_around(traffic, seen, point - (not slow), point + 1)
        first, last = traffic.spot[leg.start], traffic.spot[leg.stop - 1]
        if leg.stop != reported:
            rows, reported = (int(seen.row[leg.stop - 1]), int(seen.row[leg.start])), leg.stop
            sites = site[first + 1 : last + 1] if slow else site[[point | 1]]
            breach = Breach(*rows, sites[sites != NONE], int(excess[point]), kind)
            explain(breach, traffic.layout, conflicts)
        seen.doubted[leg] = True
        seen.waived[leg.start + 1 : leg.stop] |= slow
    return bool(excess.any())


def set_aside(
    clashes: Clashes, traffic: Traffic, windows: Windows, seen: Sightings, conflicts: Conflicts
) -> None:
    """Doubt enough sightings to lift every clash, and report each case that this touches."""
    uses = traffic.uses
    case, spans = traffic.visits.case[uses.leave // 2], uses.spans(windows)
    suspects = set(seen.case[np.isin(seen.row, conflicts.rows) | seen.doubted].tolist())
    reported: set[tuple[int, int]] = set()

    def leg_of(one: int, other: int) -> slice:
        first, last = uses.enter[min(one, other)] // 2, uses.leave[max(one, other)] // 2
        return leg_around(traffic, seen, 2 * first + 1, 2 * last)

    for number, culprit in _cover(case[clashes.first], case[clashes.second], suspects):
        first, second, shift, amount = (int(column[number]) for column in clashes)
        own, other = (first, second) if case[first] == culprit else (second, first)
        leg = leg_of(own, own - shift)
        seen.doubted[leg] = True
        if (culprit, leg.stop) not in reported:
            reported.add((culprit, leg.stop))
            row, rival = int(seen.row[leg.stop - 1]), int(seen.row[leg_of(other, other).start])
            broken = _broken(traffic, spans, own, first, second, shift, amount)
            explain(Breach(row, rival, *broken), traffic.layout, conflicts)


def _broken(
    traffic: Traffic, spans: Spans, own: int, first: int, second: int, shift: int, amount: int
) -> tuple[Ints, int, str]:
    """The sites, the amount and the kind of the breach behind a clash."""
    uses, site = traffic.uses, traffic.moves.site
    gate = uses.enter[own] == uses.leave[own]
    here = site[[uses.leave[own] | gate]]
    if gate and uses.rest[own] and not shift:
        return here, amount, "no slot"
    if uses.capacity[own] > 1:
        return here, amount, "crowds"
    if not gate and (swapped := int(spans.free[second] - spans.due[first])) > 0:
        return here, min(amount, swapped), "crowds"
    if not gate and not shift:
        return here, amount, "crowds"
    begin, end = uses.enter[min(own, own - shift)], uses.leave[max(own, own - shift)]
    between = site[begin + 1 : end + 1] if shift else site[begin : begin + 2]
    if shift:
        amount = min(amount, int(spans.free[second - shift] - spans.due[first - shift]))
    return (
        between[between != NONE],
        amount,
        "passes" if (own == second) == (shift > 0) else "is passed",
    )


def leg_around(traffic: Traffic, seen: Sightings, first: int, last: int) -> slice:
    """The sightings from the last timed one up to point `first`, to the next from `last` on."""
    case = traffic.visits.case[(first + last) // 4]
    begin, end = np.searchsorted(seen.case, [case, case + 1])
    low = begin + max(np.searchsorted(traffic.spot[begin:end], first, "right") - 1, 0)
    high = min(begin + np.searchsorted(traffic.spot[begin:end], last), end - 1)
    while low > begin and seen.logged[low] == NO_TIME:
        low -= 1
    while high < end - 1 and seen.logged[high] == NO_TIME:
        high += 1
    return slice(int(min(low, high)), int(max(low, high) + 1))


def _cover(firsts: Ints, seconds: Ints, suspects: set[int]) -> Iterator[tuple[int, int]]:
    """Each clash with a case to blame: those with the most opponents go first.

    Where two cases clash only with each other, either may be wrong, so both are blamed, unless
    one is in a conflict already.
    """
    opponents: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for clash, (first, second) in enumerate(zip(firsts.tolist(), seconds.tolist(), strict=True)):
        opponents[first][second].append(clash)
        opponents[second][first].append(clash)

    def rank(case: int) -> tuple[int, bool, int]:
        return -len(opponents[case]), case not in suspects, case

    queue = sorted(map(rank, opponents))
    while queue:
        entry = heapq.heappop(queue)
        case = entry[-1]
        if entry != rank(case):
            heapq.heappush(queue, rank(case))
            continue
        undecided = len(opponents[case]) == 1 and case not in suspects
        for other, clashes in list(opponents[case].items()):
            yield from ((clash, case) for clash in clashes)
            if undecided and other != case:
                yield from ((clash, other) for clash in clashes)
            del opponents[other][case]
        opponents[case].clear()
