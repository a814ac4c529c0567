"""Which cases to set aside when orders clash, so that the others keep their windows."""

import heapq
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ekg.solver.align.sightings import Sightings
from ekg.solver.align.traffic import Traffic
from ekg.solver.diagnosis.conflicts import Conflicts
from ekg.solver.turns import Bounds, Clashes
from ekg.solver.visits import Windows
from ekg.table import NO_TIME, Ints


def set_aside(
    clashes: Clashes, traffic: Traffic, windows: Windows, seen: Sightings, conflicts: Conflicts
) -> None:
    """Doubt enough sightings to lift every clash, and report each case that this touches."""
    case, bounds = traffic.visits.case, Bounds.of(traffic, windows)
    suspects = set(seen.case[np.isin(seen.row, conflicts.rows) | seen.doubted].tolist())
    reported: set[tuple[int, int]] = set()
    for clash, culprit in _cover(case[clashes.first], case[clashes.second], suspects):
        first, second, shift, amount = (int(column[clash]) for column in clashes)
        own, other = (first, second) if case[first] == culprit else (second, first)
        leg = leg_around(traffic, seen, min(own, own - shift), max(own, own - shift))
        seen.doubted[leg] = True
        if (culprit, leg.stop) in reported:
            continue
        reported.add((culprit, leg.stop))
        rows = (
            int(seen.row[leg.stop - 1]),
            int(seen.row[leg_around(traffic, seen, other, other).start]),
        )
        reversed_lacks = int(bounds.free[second] - bounds.due[first])
        if amount == 0:
            conflicts.circular(*rows, int(traffic.visits.station[own]))
        elif shift == 0 or reversed_lacks > 0:
            amount = min(amount, reversed_lacks) if reversed_lacks > 0 else amount
            conflicts.too_close(*rows, int(traffic.visits.station[own]), amount)
        else:
            amount = min(amount, int(bounds.free[second - shift] - bounds.due[first - shift]))
            queues = traffic.visits.queue[min(own, own - shift) + 1 : max(own, own - shift) + 1]
            conflicts.overtake(*rows, queues, amount, passes=(own == second) == (shift > 0))


def leg_around(traffic: Traffic, seen: Sightings, first: int, last: int) -> slice:
    """The sightings that bound some visits of a case: from a timed one to a timed one."""
    case = traffic.visits.case[first]
    begin, end = np.searchsorted(seen.case, [case, case + 1])
    visit = traffic.spot[begin:end] // 2
    timed = seen.logged[begin:end] != NO_TIME
    before, after = (
        np.flatnonzero(timed & (visit <= first)),
        np.flatnonzero(timed & (visit >= last)),
    )
    low = before[-1] if len(before) else 0
    high = after[0] if len(after) else end - begin - 1
    return slice(int(begin + min(low, high)), int(begin + max(low, high) + 1))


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
