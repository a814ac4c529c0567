"""Which durations the spans determine, and the least time of each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ekg.fitting.margins import Floor
from ekg.fitting.spans import Key, Span
from ekg.layout import Layout

Basis = Literal["measured", "by difference", "only in a sum", "only a bound", "arrivals", "unseen"]


class Reading(NamedTuple):
    """A span and its floor."""

    span: Span
    floor: Floor


@dataclass(frozen=True)
class Finding:
    """What the log says of one duration. Times are µs."""

    basis: Basis
    least: int
    """For the model: the layout's own value, unless the log determines it."""
    samples: int = 0
    at_most: int | None = None
    typical: int | None = None
    unsure: bool = False
    partners: tuple[Key, ...] = ()
    """The other durations in its shortest span."""


def deduce(readings: list[Reading], given: dict[Key, int], assumed: set[Key]) -> dict[Key, Finding]:
    """What the readings say of each duration.

    `given` has every duration of the layout, with the value that it came with.

    One that is `assumed` and never seen by itself is taken as given, and the durations next to it
    get the rest. Without that, a log of starts would determine nothing.
    """
    holding: dict[Key, list[Reading]] = defaultdict(list)
    for reading in readings:
        for key in dict.fromkeys(reading.span.keys):
            holding[key].append(reading)
    alone = {span.keys[0] for span, _ in readings if len(span.keys) == 1}
    known = {key: given[key] for key in assumed - alone}
    exact = [reading for reading in readings if reading.span.exact]
    found = dict(_measured(exact, known))
    known |= {key: finding.least for key, finding in found.items()}
    for key, least, shortest in list(_differences(exact, known, found)):
        found[key] = Finding("by difference", least, _samples(holding[key]), shortest)
    for key in given.keys() - found.keys():
        in_sum = any(len(span.keys) > 1 and span.exact for span, _ in holding[key])
        basis: Basis = "only in a sum" if in_sum else "only a bound" if holding[key] else "unseen"
        found[key] = _finding(basis, given[key], key, holding[key])
    return {key: found[key] for key in given}


def without_arrival_gaps(findings: dict[Key, Finding], layout: Layout) -> dict[Key, Finding]:
    """Lower the recovery of the entries at which it only shows how far apart cases arrive.

    No case is seen waiting for an entry. So one whose recovery is far longer than the cycle of the
    slowest station behind it gets that cycle, or it would not fit a busier day.
    """
    cycles = [
        findings[Key("service", station)].least + findings[Key("recovery", station)].least
        for station in set(layout.target.tolist())
    ]
    slowest, lowered = max(cycles, default=0), {}
    for station in set(range(len(layout.stations))) - set(layout.target.tolist()):
        finding = findings[key := Key("recovery", station)]
        if finding.basis == "measured" and cycles and finding.least > 2 * slowest:
            lowered[key] = replace(finding, basis="arrivals", least=slowest, unsure=False)
    return lowered


def without_idle_gaps(
    findings: dict[Key, Finding], stations: set[int], given: dict[Key, int]
) -> dict[Key, Finding]:
    """Take back the recovery of stations that no case waited for: it is the pace of those before.

    After a breakdown, cases do wait there, and follow each other more closely than the log shows.
    """
    return {
        key: replace(findings[key], basis="arrivals", least=given[key], unsure=False)
        for key in (Key("recovery", station) for station in stations)
        if findings[key].basis == "measured" and findings[key].least > given[key]
    }


def _measured(readings: list[Reading], kept: dict[Key, int]) -> Iterator[tuple[Key, Finding]]:
    direct: dict[Key, list[Reading]] = defaultdict(list)
    for reading in readings:
        if len(unknown := [key for key in reading.span.keys if key not in kept]) == 1:
            direct[unknown[0]].append(reading)
    for key, its in direct.items():
        span, floor = max(its, key=lambda reading: len(reading.span.times))
        # The largest sample sets the margin; a smaller one counts if it holds a shorter time.
        shortest = min(each.shortest - _sum(other.keys, kept) for other, each in its)
        least = max(shortest - (floor.shortest - floor.least), 0)
        typical = int(span.times["took"].median()) - _sum(span.keys, kept)
        partners = tuple(other for other in span.keys if other != key)
        finding = (
            least,
            _samples(its),
            max(shortest, 0),
            max(typical, least),
            floor.unsure,
            partners,
        )
        yield key, Finding("measured", *finding)


def _differences(
    readings: list[Reading], known: dict[Key, int], measured: dict[Key, Finding]
) -> Iterator[tuple[Key, int, int]]:
    """The least and shortest time of the durations that follow from adding and subtracting sums."""
    sums = [reading for reading in readings if not known.keys() >= set(reading.span.keys)]
    keys = sorted({key for span, _ in sums for key in span.keys} - known.keys())
    if not keys:
        return
    shortest = known | {key: finding.at_most or 0 for key, finding in measured.items()}
    terms = np.array([[span.keys.count(key) for key in keys] for span, _ in sums], float)
    seen = np.array([floor.shortest - _sum(span.keys, shortest) for span, floor in sums])
    low = seen - [floor.doubt for _, floor in sums]
    high = np.array([floor.shortest - _sum(span.keys, known) for span, floor in sums])
    inverse = np.linalg.pinv(terms)
    determined = np.isclose((inverse * terms.T).sum(axis=1), 1)
    # Each sum enters at the end of its range that makes the result smaller.
    least = np.where(inverse > 0, inverse * low, inverse * high).sum(axis=1).clip(0) * determined
    for row, room in zip(terms, high.clip(0), strict=True):
        if row @ least > room:
            least[row > 0] *= room / (row @ least)
    for index in np.flatnonzero(determined):
        yield keys[index], round(least[index]) // 1000 * 1000, max(round(inverse[index] @ seen), 0)


def _finding(basis: Basis, least: int, key: Key, readings: list[Reading]) -> Finding:
    if not readings:
        return Finding(basis, least)
    span, floor = min(readings, key=lambda reading: reading.floor.shortest)
    partners = tuple(dict.fromkeys(other for other in span.keys if other != key))
    return Finding(basis, least, _samples(readings), floor.shortest, partners=partners)


def _samples(readings: list[Reading]) -> int:
    return sum(len(span.times) for span, _ in readings)


def _sum(keys: Iterable[Key], values: dict[Key, int]) -> int:
    return sum(values.get(key, 0) for key in keys)
