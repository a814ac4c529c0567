"""Which span of a repaired log new events can affect, and a repair of that span alone.

Cases bear on one another only while both are under way, but that can go on from case to case with
no end. So no fixed margin is right. An excerpt of the log is repaired instead, and held against
the stored repair. Leaving cases out only widens windows, so both are safe. If the two agree on all
cases that are under way at the edges of a span, then the new windows inside it and the old ones
outside meet every rule between two cases, and repairing the whole log would narrow nothing. If they
do not, the change reaches further or the excerpt was too short, and the margin grows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from ekg.durations import Duration
from ekg.layout import FOREVER
from ekg.model import Model
from ekg.slices.seams import stitch
from ekg.slices.spans import Spans, cases_of, ends, extents, overhang
from ekg.solver.result import Repair
from ekg.table import Flags

# The first margin, in stays of a slow case and in events. They set the cost, not the result.
FIRST_STAYS, FIRST_EVENTS = 6, 1_000
_GROWTH = 3


@dataclass(frozen=True)
class Excerpt:
    """Every case that has a part in some spans of time, whole, with the new events."""

    spans: Spans
    log: pd.DataFrame
    """The observed events, old and new. Those with no case are there from its first to its last."""
    stored: pd.DataFrame
    """The rows of the stored repair, each case in its order."""


@dataclass(frozen=True)
class Patch:
    """The part of a new repair that takes the place of a part of the stored one."""

    spans: Spans
    """The cases that lie wholly in these are replaced."""
    repair: Repair
    """The repair of the last excerpt that was read."""
    taken: Flags
    """By row of `repair.events`."""
    timestamp: "pd.Series[pd.Timestamp]"
    """By row of `repair.events`. Near an edge it may differ from the repair's, so as to replay."""
    dropped: Flags
    """By row of that excerpt's `stored`."""


def repair_around(
    new: pd.DataFrame,
    read: Callable[[Spans, int], Excerpt],
    repair: Callable[[pd.DataFrame], Repair],
    model: Model,
    tolerance: Duration = 0,
    at_least: Spans | None = None,
) -> Patch:
    """Repair again as much of a log as the `new` events affect, and `at_least` these spans.

    `read(spans, n)` gives the excerpt for those spans and n more events at each end. It has
    all cases of the new events. Where the log ends sooner, the excerpt's span has an open end.
    """
    beyond, arrived = overhang(model, tolerance), pd.Index(new["event_id"])
    changed = Spans.of(*ends(extents(new, beyond)))
    changed = changed | at_least if at_least else changed
    stay = slow_stay(new, beyond)
    for growth in (_GROWTH**tries for tries in count()):
        while True:
            margin = growth * FIRST_STAYS * stay
            # Events with no time need some part of the log to stand beside.
            around = changed or Spans(np.array([FOREVER]), np.array([FOREVER]))
            excerpt = read(around.widened(margin), growth * FIRST_EVENTS)
            # A case that goes on brings its earlier events, and may turn out to be a slow one.
            case = cases_of(excerpt.log)
            going_on = case.isin(case[excerpt.log["event_id"].isin(arrived)])
            changed |= Spans.of(*ends(extents(excerpt.log[going_on], beyond)))
            stay = max(stay, slow_stay(excerpt.log, beyond))
            if excerpt.spans.cover(changed.widened(growth * FIRST_STAYS * stay // 2)):
                break
        result = repair(excerpt.log)
        events, stored = result.events, excerpt.stored
        cases = compared(events, stored, beyond)
        cases["new"] = cases.index.isin(cases_of(events)[events["event_id"].isin(arrived)])
        for spans in affected(cases, changed | Spans.of(*ends(cases[cases["new"]]))):
            if not excerpt.spans.cover(spans.widened(beyond)):
                break
            replaced = cases.index[spans.hold(*ends(cases)) | cases["new"]]
            taken, dropped = (cases_of(each).isin(replaced) for each in (events, stored))
            times = stitch(stored, ~dropped, events, taken, model, tolerance)
            if times is not None:
                return Patch(spans, result, taken, times, dropped)
    raise AssertionError("a span with no case across its edges needs no stitch")


def compared(one: pd.DataFrame, other: pd.DataFrame, beyond: int) -> pd.DataFrame:
    """By case of two repaired tables: the extent over both, and whether they `agree` on it.

    They agree if the case has the same logged events, and the same certain events with the same
    windows. Guessed routes and estimated times may differ. `beyond` is from `overhang`.
    """
    both = pd.concat([extents(one, beyond), extents(other, beyond)])
    cases = both.groupby(level=0, sort=False).agg({"start": "min", "end": "max"})
    first, second = (digests(each).reindex(cases.index, fill_value=0) for each in (one, other))
    return cases.assign(agree=first == second)


def affected(cases: pd.DataFrame, changed: Spans) -> Iterator[Spans]:
    """Ever wider spans around the changed ones, at whose edges only cases that agree are under way.

    `cases` is from `compared`. Each span also takes in the cases across the edges of a smaller such
    span, whose times can then give way to the run on either side. The last has none across it.
    """
    differing = Spans.of(*ends(cases[~cases["agree"]]))

    def closed(spans: Spans) -> Spans:
        reached = spans.touch(differing.start, differing.end)
        return spans | Spans(differing.start[reached], differing.end[reached])

    spans = closed(changed)
    for rings in (2**tries for tries in count()):
        for _ in range(rings):
            spans = closed(spans | Spans.of(*ends(cases[spans.touch(*ends(cases))])))
        yield spans
        if (spans.touch(*ends(cases)) == spans.hold(*ends(cases))).all():
            return


def digests(events: pd.DataFrame) -> "pd.Series[int]":
    """By case of a repaired table: a number that is equal where `compared` says `agree`."""
    observed = events["observed"].to_numpy(bool)
    sure = observed | events["route_certain"].to_numpy(bool)
    facts = events[["rid", "lifecycle", "tmin", "tmax"]].assign(
        id=events["event_id"].where(observed)
    )
    hashes = pd.util.hash_pandas_object(facts[sure], index=False)
    return hashes.groupby(cases_of(events)[sure], sort=False).sum()


def slow_stay(events: pd.DataFrame, beyond: int) -> int:
    """The extent that nine cases in ten stay within, so that a stray one sets no margin."""
    start, end = ends(extents(events[events["pid"].notna()], beyond))
    stays = (end - start)[start <= end]
    return int(np.quantile(stays, 0.9)) if len(stays) else 0
