"""The likeliest case for each event at one sensor that has none: an assignment problem.

An *opening* is a place in a case where such an event could stand: between two of its sightings, or
before or after them all. The cases that were read at the sensor show how long the ways there and on
usually take.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from ekg.estimate.steps import Floats
from ekg.solver.align.routes import Place
from ekg.solver.evidence import Evidence
from ekg.solver.sorting import grouped
from ekg.solver.visits import FOREVER, NONE, bounded
from ekg.table import NO_TIME, Ints

_FEWEST_EXAMPLES = 20
# So many examples before a case, and as many after it, tell how busy the plant was.
_NEIGHBOURS = 3
# An opening is offered at most so many events: those around the middle of its window.
_MOST_OFFERED = 64
# Costs are negative log densities, in µs. This is above any, so no event is left out needlessly.
_LEFT_OUT = 1e4


def likeliest_cases(evidence: Evidence, sensor: int, times: Ints) -> Ints:
    """For each of these sorted times at a sensor, a row of the case that fits best, or NONE.

    A sensor is twice its station's number, plus 1 for the completes.
    """
    seen = evidence.seen
    count, at = len(seen.row), np.append(2 * seen.station + seen.complete, NONE)
    logged = np.append(seen.logged, NO_TIME)
    index, lasts = np.arange(count), np.flatnonzero(~np.append(seen.linked[1:], False))
    earlier = np.where(seen.linked, index - 1, NONE)
    later = np.where(np.isin(index, lasts), NONE, index + 1)
    openings = np.append([earlier, index], [lasts, later[lasts]], axis=1)
    read = np.flatnonzero((at[:-1] == sensor) & (seen.logged != NO_TIME))
    sure_low, sure_high = _proved(evidence, sensor, len(lasts))
    untimed = ((logged[openings] == NO_TIME) & (openings != NONE)).any(axis=0)
    kind = (at[openings[0]] + 1) * (at.max() + 2) + at[openings[1]] + 1
    offers = [np.zeros((3, 0))]
    for alike in grouped(np.flatnonzero(~untimed), kind):
        before, after = openings[:, alike]
        like = read[(at[earlier[read]] == at[before[0]]) & (at[later[read]] == at[after[0]])]
        ends = [(before, earlier[like]), (after, later[like])]
        ways = [
            _Way(logged[own], logged[theirs], logged[like])
            for own, theirs in ends
            if own[0] != NONE and np.count_nonzero(logged[theirs] != NO_TIME) >= _FEWEST_EXAMPLES
        ]
        low, high = _possible(evidence, sensor, before, after, ways)
        sure = sure_low[alike] <= sure_high[alike]
        low, high = np.where(sure, sure_low[alike], low), np.where(sure, sure_high[alike], high)
        opening, event = _offered(times, low, high)
        cost = sum(way.cost(opening, times[event]) for way in ways)
        if not ways:
            half = (high - low)[opening] / 2 + 1
            cost = 2 * ((times[event] - low[opening]) / half - 1) ** 2 + np.log(half)
        unusual = np.log((len(like) + len(alike) + 1) / (len(like) + 1))
        offers.append(np.array([event, alike[opening], cost + unusual * ~sure[opening]]))
    chosen = _cheapest(np.hstack(offers), len(times), len(kind))
    return np.append(seen.row[openings.max(axis=0)], NONE)[chosen]


def _proved(evidence: Evidence, sensor: int, further: int) -> tuple[Ints, Ints]:
    """For the link to each sighting: the window in which it surely passes the sensor unseen."""
    skeleton, windows = evidence.skeleton, evidence.proof.windows
    low = np.full(len(skeleton.spot) + further, FOREVER)
    points = 2 * np.flatnonzero(skeleton.visits.station == sensor // 2) + sensor % 2
    points = points[skeleton.moves.hidden[points]]
    link, high = np.searchsorted(skeleton.spot, points), -low
    low[link], high[link] = windows.low[points], windows.high[points]
    return low, high


def _possible(
    evidence: Evidence, sensor: int, before: Ints, after: Ints, ways: list["_Way"]
) -> tuple[Ints, Ints]:
    """When openings between the same two sensors can have passed this one, if they did."""
    seen, router = evidence.seen, evidence.router
    low, high = np.full(len(before), -FOREVER), np.full(len(before), FOREVER)
    here = Place(sensor // 2, bool(sensor % 2))
    for side, forwards in ((before, True), (after, False)):
        if side[0] != NONE:
            there = Place(int(seen.station[side[0]]), bool(seen.complete[side[0]]))
            gap = router.gap(*(there, here)[:: 1 if forwards else -1], leaves=False)
            least = gap.least if gap.exists else FOREVER
            low = seen.earliest[side] + least if forwards else low
            high = high if forwards else seen.latest[side] - least
    # Beyond a case's ends, only the examples say how far.
    for way in ways if NONE in (before[0], after[0]) else ():
        low, high = np.maximum(low, way.span[0]), np.minimum(high, way.span[1])
    return low, np.where(bounded(low) & bounded(high), high, -FOREVER - 1)


class _Way:
    """The time from a sighting to the sensor, in openings and in the examples."""

    def __init__(self, sighted: Ints, examples: Ints, arrivals: Ints) -> None:
        order = np.argsort(examples, kind="stable")[np.count_nonzero(examples == NO_TIME) :]
        examples, taken = examples[order], (arrivals - examples)[order]
        steps = np.arange(-_NEIGHBOURS, _NEIGHBOURS)
        around = np.searchsorted(examples, sighted)[:, None] + steps
        others = np.arange(len(taken))[:, None] + steps + (steps >= 0)
        self._expected = sighted + np.median(taken.take(around, mode="clip"), axis=1)
        self._errors = np.sort(taken - np.median(taken.take(others, mode="wrap"), axis=1))
        reach = np.ptp(taken)
        self.span = sighted + taken.min() - reach, sighted + taken.max() + reach

    def cost(self, opening: Ints, time: Ints) -> Floats:
        """The width of the nearest few examples is the inverse of the density."""
        error, errors = time - self._expected[opening], self._errors
        at, few = np.searchsorted(errors, error), int(np.sqrt(len(errors)))
        first, last = np.maximum(at - few, 0), np.minimum(at + few, len(errors) - 1)
        width = np.maximum(errors[last], error) - np.minimum(errors[first], error)
        cost: Floats = np.log1p(width * len(errors) / (last - first))
        return cost


def _offered(times: Ints, low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """Each opening with each event in its window."""
    first, end = np.searchsorted(times, low), np.searchsorted(times, high, "right")
    first += np.maximum(end - first - _MOST_OFFERED, 0) // 2
    count = np.clip(end - first, 0, _MOST_OFFERED)
    opening = np.repeat(np.arange(len(low)), count)
    return opening, np.arange(len(opening)) + (first - count.cumsum() + count)[opening]


def _cheapest(offers: Floats, events: int, openings: int) -> Ints:
    """The opening of each event, or NONE, at the least sum of costs."""
    (event, opening, cost), every = offers, np.arange(events)
    where = np.append(event, every).astype(int), np.append(opening, openings + every).astype(int)
    # Whole numbers, since the matching may never end on costs that differ by rounding alone.
    costs = np.rint(1_000 * np.append(cost, np.full(events, _LEFT_OUT))) + 1
    graph = coo_array((costs, where), shape=(events, openings + events)).tocsr()
    chosen = min_weight_full_bipartite_matching(graph)[1]
    return np.where(chosen < openings, chosen, NONE)
