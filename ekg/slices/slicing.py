"""Repair each slice with a margin, and grow the margins until the slices agree at every cut.

`margin.py` says why agreement at a cut proves the windows on both its sides. A case belongs to the
slice in which its extent begins. The other slices that it meets repair it too, and drop it again.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ekg.durations import Duration
from ekg.layout import FOREVER, NOWHERE, Layout
from ekg.model import Model
from ekg.slices.cluster import Workers
from ekg.slices.joining import Joiner
from ekg.slices.margin import digests
from ekg.slices.parts import BEGAN, END, LONG, START, Part, Repaired, Slice, save, with_long_cases
from ekg.slices.spans import Spans, overhang
from ekg.slices.stages import stages
from ekg.slices.store import Store, new_file
from ekg.solver.result import Repair
from ekg.table import to_microseconds

logger = logging.getLogger(__name__)

# A margin of so many usual stays grows by this factor, so many times. Then two slices become one.
_FIRST_STAYS, _GROWTH, _MOST_TRIES = 3, 4, 3
# A margin of this share of its slice costs little, and saves most second tries.
_CHEAP_SHARE = 0.01
# The user is told once a slice has grown to so many times its size.
_MANY = 2


@dataclass(frozen=True)
class Job:
    """What is the same for all slices."""

    store: Store
    model: Model
    repair: Callable[[pd.DataFrame], Repair]
    tolerance: Duration
    folder: Path

    @property
    def beyond(self) -> int:
        """How far a case's extent reaches past its windows."""
        return overhang(self.model, self.tolerance)

    @property
    def margin(self) -> int:
        """The margin of a first try."""
        return _FIRST_STAYS * self.store.stay + self.beyond + 1

    @property
    def longest(self) -> int:
        """A case that stays longer than this is shared out in stages."""
        return 2 * self.margin


def repair_slices(job: Job, workers: Workers) -> list[Part]:
    """The parts of the result, in order of time."""
    edges = [-FOREVER, *job.store.cuts.tolist(), FOREVER]
    slices = [Slice(*each) for each in pairwise(edges)]
    done: dict[Slice, Repaired | None] = {}
    what, warned = f"Repairing {len(slices):,} slices", False
    large = _MANY * job.store.events / len(slices)
    joiner = Joiner(job.model, job.tolerance, workers)
    while True:
        new = [each for each in slices if each not in done]
        done |= zip(new, workers.map(what, partial(_repair, job), new), strict=True)
        what = "Repairing slices with wider margins"
        parts = [Part(each, found) for each in slices if (found := done[each])]
        if len(parts) < len(slices):
            slices = _without_blanks(slices, [done[each] is None for each in slices])
            continue
        if not warned and any(at.slice.tries and at.repaired.logged > large for at in parts):
            warned = True
            logger.warning(
                "windows depend on one another over a long span of this log, so some slices have "
                "to grow large. That takes more time and memory"
            )
        apart = [a.repaired.edges[1] != b.repaired.edges[0] for a, b in pairwise(parts)]
        if not any(apart):
            parts, apart = joiner.join(parts)
        if not any(apart):
            return with_long_cases(parts, job.folder)
        logger.debug("cuts to try again: %s", np.flatnonzero(apart))
        slices = _grown(slices, apart)


def _repair(job: Job, piece: Slice) -> Repaired | None:
    """None if the slice has nothing to repair by itself."""
    log = job.store.read(_reach(job, piece))
    usable = log["pid"].notna() & log["timestamp"].notna()
    is_all = (piece.start, piece.end) == (-FOREVER, FOREVER)
    if not is_all and (Layout.of(job.model).locate(log[usable])[0] == NOWHERE).all():
        return None
    result = job.repair(log)
    events, (start, end, began, long) = result.events, stages(log, result, job.longest, job.beyond)
    under_way = ((start <= cut) & (end > cut) for cut in (piece.start, piece.end))
    first, last = (_digest(events[rows]) for rows in under_way)
    table = events.assign(**{START: start, END: end, BEGAN: began, LONG: long})
    file, conflicts, stoppages = new_file(job.folder, ".arrow"), result.conflicts, result.stoppages
    if len(conflicts):
        conflicts = conflicts[conflicts["event_id"].isin(events["event_id"][piece.owns(table)])]
    save(conflicts, f"{file}.conflicts")
    schema = save(table, file)
    stoppages = stoppages[piece.has(to_microseconds(stoppages["start"]))]
    schema = pa.schema([each for each in schema if each.name in events], schema.metadata)
    until = int(end.max(where=piece.owns(table), initial=-FOREVER))
    return Repaired(
        file,
        schema,
        len(log),
        (first, last),
        until,
        bool(long.any()),
        stoppages,
        result.summary.solver,
    )


def _reach(job: Job, piece: Slice) -> Spans:
    """The slice, and a margin around each time at which one of its cases was logged.

    So a case that stays for days brings the cases around its own few events, and not the days.
    """
    core = Spans.of(np.array([piece.start]), np.array([piece.end])).widened(job.beyond)
    times = job.store.sightings(core, job.longest)
    growth, length = _GROWTH**piece.tries, 0
    if len(inside := times[core.touch(times, times)]):
        length = int(np.ptp(inside))
    around = Spans.of(times, times).widened(growth * job.margin)
    return around | core.widened(growth * max(job.margin, int(_CHEAP_SHARE * length)))


def _digest(events: pd.DataFrame) -> int:
    return int(pd.util.hash_pandas_object(digests(events)).to_numpy().sum())


def _grown(slices: list[Slice], apart: list[bool]) -> list[Slice]:
    """With wider margins on both sides of some cuts; or without a cut, if that has not helped."""
    cuts = [0, *apart, 0]
    grown: list[Slice] = []
    for number, piece in enumerate(slices):
        if cuts[number] and max(piece.tries, slices[number - 1].tries) >= _MOST_TRIES:
            grown[-1] = grown[-1]._replace(end=piece.end, tries=_MOST_TRIES)
        elif cuts[number] or cuts[number + 1]:
            grown.append(piece._replace(tries=min(piece.tries + 1, _MOST_TRIES)))
        else:
            grown.append(piece)
    return grown


def _without_blanks(slices: list[Slice], blank: list[bool]) -> list[Slice]:
    """Each blank slice joins the one before it, and the first joins the next."""
    kept = [each for each, empty in zip(slices, blank, strict=True) if not empty] or slices[:1]
    edges = [-FOREVER, *(each.start for each in kept[1:]), FOREVER]
    return [Slice(*span, each.tries) for each, span in zip(kept, pairwise(edges), strict=True)]
