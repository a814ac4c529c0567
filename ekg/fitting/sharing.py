"""Which stations share their servers, as the steps of one robot do."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ekg.fitting.crowding import Uses, handovers, levels

# So many clashes must be missing. Chance leaves out that many once in 22,000 times.
ENOUGH_CLASHES = 10
# Most pairs of stations are told apart by this many visits.
GLANCE = 200
# To see what chance gives, a station's visits are moved by these multiples of its usual gap. They
# are small, so that stations that work at different hours do not look as if they took turns.
SHIFTS = (-4.3, -2.6, -1.4, 1.7, 2.9, 4.1)


class Group(NamedTuple):
    """Stations that share a resource, with the evidence."""

    stations: list[int]
    servers: int
    clashes: int
    """How often chance would have had more cases in them at once."""
    waits: int
    """How many cases started at one of them just as another case left another."""


def shared_resources(uses: dict[int, Uses]) -> Iterator[Group]:
    """The groups among these stations that together hold no more cases than one of them does."""
    peaks = {station: its.peak(its.jitter) for station, its in uses.items() if its.pace}
    clashes = {}
    for pair in combinations(peaks, 2):
        places, both = max(peaks[each] for each in pair), [uses[each] for each in pair]
        if not _clashes(both, places, most=GLANCE) and not _clashes(both, places):
            gap = np.median(np.diff(both[0].begin)) if len(both[0].begin) > 1 else 0
            clashes[pair] = np.mean([_clashes(both, places, int(gap * by)) for by in SHIFTS])
    groups = {station: [station] for station in peaks}
    for first, second in sorted(clashes, key=lambda pair: -clashes[pair]):
        if clashes[first, second] >= ENOUGH_CLASHES and groups[first] is not groups[second]:
            joined = sorted(groups[first] + groups[second])
            if not _clashes([uses[each] for each in joined], max(peaks[each] for each in joined)):
                groups |= dict.fromkeys(joined, joined)
    for station, group in groups.items():
        if len(group) > 1 and station == group[0]:
            places = max(peaks[each] for each in group)
            waits = _waits(Uses.of(pd.concat(uses[each].rows for each in group)), places)
            if kept := sorted({each for pair in waits for each in pair}):
                missing = sum(clashes.get(pair, 0) for pair in combinations(kept, 2))
                yield Group(kept, places, round(missing), sum(waits.values()))


def _clashes(uses: list[Uses], places: int, shift: int = 0, most: int | None = None) -> int:
    """How many visits find all places taken, with those of the first station moved by `shift`."""
    begin = np.concatenate([each.begin[:most] for each in uses])
    end = np.maximum(np.concatenate([each.end[:most] - each.jitter for each in uses]), begin)
    for times in (begin, end):
        times[: len(uses[0].begin[:most])] += shift
    order = np.lexsort((end, begin))
    return int(np.count_nonzero(levels(begin[order], end[order]) > places))


def _waits(joint: Uses, places: int) -> dict[tuple[int, int], int]:
    """For each two stations, how many cases at the second waited for a server at the first."""
    taker, holder, _ = handovers(joint.begin, joint.end, places)
    station, case = joint.rows["station"].to_numpy(), joint.rows["case"].to_numpy()
    between = (station[holder] != station[taker]) & (case[holder] != case[taker])
    pairs = np.column_stack([station[holder], station[taker]])
    waits = {
        (left, entered): joint.waits_for_room(places, between & (pairs == (left, entered)).all(1))
        for left, entered in np.unique(pairs[between], axis=0).tolist()
    }
    return {pair: count for pair, count in waits.items() if count}
