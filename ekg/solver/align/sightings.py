"""The logged events of each case in route order, and what is known of the route between them."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from ekg.layout import NOWHERE
from ekg.solver.align.alignment import Sighting, Step, make_sense
from ekg.solver.align.routes import Gap, Place, Router
from ekg.solver.compiled import kernel
from ekg.solver.diagnosis.conflicts import Conflicts
from ekg.solver.sorting import grouped
from ekg.solver.visits import FOREVER, NONE, continues
from ekg.table import NO_TIME, Flags, Ints, to_microseconds


@dataclass
class Sightings:
    """Parallel arrays. A *link* leads to each sighting from the one before it in its case."""

    row: Ints
    case: Ints
    station: Ints
    complete: Flags
    queue: Ints
    logged: Ints
    earliest: Ints
    latest: Ints
    doubted: Flags
    """It is part of a conflict, so it says nothing about other cases."""
    waived: Flags
    """The least times along its link are set aside."""
    route: Ints
    """The number of its link's route in the router; 0 for a case's first, or if there is none."""

    def take(self, which: Ints | Flags) -> Self:
        """Some of the sightings."""
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def linked(self) -> Flags:
        """Whether a link leads to each sighting; it does to all but a case's first."""
        return continues(self.case)


def number_cases(events: pd.DataFrame) -> Ints:
    """Number the cases by their first time, then their id; events without a case come last."""
    case, ids = pd.factorize(events["pid"], sort=True)
    time = to_microseconds(events["timestamp"])
    first = np.full(len(ids) + 1, FOREVER)
    np.minimum.at(first, case, np.where(time == NO_TIME, FOREVER, time))
    first[-1] = FOREVER
    rank = np.empty(len(first), np.int64)
    rank[np.argsort(first, kind="stable")] = np.arange(len(first))
    return rank[case]


def find_sightings(
    events: pd.DataFrame, case: Ints, router: Router, tolerance: Ints, conflicts: Conflicts
) -> Sightings:
    """Put each case's events in route order, and find the routes that fit between them.

    `tolerance` is by station. What does not fit is reported to `conflicts` and set aside.
    """
    seen = _in_time_order(events, case, router, tolerance, conflicts)
    gaps, gap = _gaps(seen, router)
    exists = np.array([True, *(each.exists for each in gaps[1:])])
    misfit = ~exists[gap] | (_slack(seen, gaps, gap) < 0)
    if misfit.any():
        seen, gap = _with_misfits_resolved(seen, gaps, gap, misfit, router, conflicts)
    _assign_routes(seen, gaps, gap, router)
    return seen


def _in_time_order(
    events: pd.DataFrame, case: Ints, router: Router, tolerance: Ints, conflicts: Conflicts
) -> Sightings:
    station, complete = router.layout.locate(events)
    time = to_microseconds(events["timestamp"])
    timed = time != NO_TIME
    # At a sensor that logs every passage, an event may be of a case that the log does not know.
    counted = router.layout.counted.ravel()[2 * station + complete] & (station != NOWHERE)
    conflicts.without_case(np.flatnonzero(events["pid"].isna().to_numpy() & ~counted))
    row = _usable_rows(events, case, station, timed, conflicts)
    row = row[np.lexsort((_sort_times(case[row], time[row]), case[row]))]
    queue = np.full(len(events), NONE)
    if "qid" in events:
        queue = pd.Index(router.layout.queues, dtype="str").get_indexer(pd.Index(events["qid"]))
    return Sightings(
        row,
        case[row],
        station[row],
        complete[row],
        queue[row],
        time[row],
        np.where(timed[row], time[row] - tolerance[station[row]], -FOREVER),
        np.where(timed[row], time[row] + tolerance[station[row]], FOREVER),
        np.zeros(len(row), bool),
        np.zeros(len(row), bool),
        np.zeros(len(row), np.int64),
    )


def _usable_rows(
    events: pd.DataFrame, case: Ints, station: Ints, timed: Flags, conflicts: Conflicts
) -> Ints:
    has_case = events["pid"].notna().to_numpy()
    conflicts.unknown_activities(np.flatnonzero(has_case & (station == NOWHERE)))
    usable = has_case & (station != NOWHERE)
    anchored = np.isin(case, case[usable & timed], kind="table")
    adrift = np.flatnonzero(usable & ~anchored)
    conflicts.without_time(adrift[np.unique(case[adrift], return_index=True)[1]])
    return np.flatnonzero(usable & anchored)


def _sort_times(case: Ints, time: Ints) -> Ints:
    """A row without a time sorts right after the row of its case that is above it in the log."""
    if (time != NO_TIME).all():
        return time
    known = pd.Series(time, dtype="Int64").mask(time == NO_TIME)
    return known.groupby(case).ffill().to_numpy(np.int64, na_value=NO_TIME)


def _gaps(seen: Sightings, router: Router) -> tuple[list[Gap], Ints]:
    """The distinct gaps, and each link's among them. Number 0 stands for no link."""
    layout = router.layout
    place, _ = pd.factorize(
        (2 * seen.station + seen.complete) * (len(layout.queues) + 1) + seen.queue
    )
    later = np.flatnonzero(seen.linked)
    station = seen.station[later]
    leaves = seen.earliest[later] - seen.latest[later - 1] > layout.max_service[station]
    kind, kinds = pd.factorize(2 * (place[later - 1] * len(place) + place[later]) + leaves)
    example = np.zeros(len(kinds), np.int64)
    example[kind] = np.arange(len(kind))
    gaps = [Gap.none(layout)] + [
        router.gap(_place(seen, at - 1), _place(seen, at), leaves=bool(must_leave))
        for at, must_leave in zip(later[example], leaves[example], strict=True)
    ]
    gap = np.zeros(len(seen.row), np.int64)
    gap[later] = kind + 1
    return gaps, gap


def _place(seen: Sightings, at: int) -> Place:
    return Place(int(seen.station[at]), bool(seen.complete[at]), int(seen.queue[at]))


def _slack(seen: Sightings, gaps: list[Gap], gap: Ints) -> Ints:
    """How much more than its least time each link may have taken."""
    least = np.array([each.least for each in gaps], np.int64)[gap]
    return _spare_times(seen.linked, np.where(seen.waived, 0, least), seen.earliest, seen.latest)


@kernel
def _spare_times(linked: Flags, least: Ints, earliest: Ints, latest: Ints) -> Ints:
    low, high, spare = earliest.copy(), latest.copy(), np.zeros(len(least), np.int64)
    for at in range(len(least)):
        if linked[at]:
            low[at] = max(low[at], low[at - 1] + least[at])
    for at in range(len(least) - 1, 0, -1):
        if linked[at]:
            high[at - 1] = min(high[at - 1], high[at] - least[at])
            spare[at] = high[at] - low[at - 1] - least[at]
    return spare


def _with_misfits_resolved(
    seen: Sightings, gaps: list[Gap], gap: Ints, misfit: Flags, router: Router, conflicts: Conflicts
) -> tuple[Sightings, Ints]:
    """Reorder, waive or drop the sightings of each case that does not fit as it stands."""
    order = np.arange(len(gap))
    numbers = {id(each): number for number, each in enumerate(gaps)}
    cases = np.unique(seen.case[misfit])
    for first, end in np.searchsorted(seen.case, np.column_stack([cases, cases + 1])):
        steps = make_sense([_sighting(seen, at) for at in range(first, end)], router, conflicts)
        order[first:end] = NONE
        for slot, step in enumerate(steps, first):
            at = order[slot] = first + step.index
            _record(seen, at, step)
            if step.gap is not None and id(step.gap) not in numbers:
                numbers[id(step.gap)] = len(gaps)
                gaps.append(step.gap)
            gap[at] = 0 if step.gap is None else numbers[id(step.gap)]
    order = order[order != NONE]
    return seen.take(order), gap[order]


def _sighting(seen: Sightings, at: int) -> Sighting:
    return Sighting(
        int(seen.row[at]), _place(seen, at), int(seen.earliest[at]), int(seen.latest[at])
    )


def _record(seen: Sightings, at: int, step: Step) -> None:
    seen.latest[at], seen.doubted[at], seen.waived[at] = step.latest, step.doubted, step.waived


def _assign_routes(seen: Sightings, gaps: list[Gap], gap: Ints, router: Router) -> None:
    # With its least times waived, a link says nothing about which routes fit.
    slack = np.where(seen.waived, FOREVER - 1, _slack(seen, gaps, gap))
    for links in grouped(np.arange(len(gap)), gap):
        each = gaps[gap[links[0]]]
        levels, level = np.unique(
            np.searchsorted(each.detours, slack[links], "right"), return_inverse=True
        )
        routes = [router.number(each.route(each.detours[at - 1])) for at in levels]
        seen.route[links] = np.array(routes)[level]
