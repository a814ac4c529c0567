"""What a repair in slices returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ekg.durations import SECOND
from ekg.estimate import Learned
from ekg.slices.parts import Part
from ekg.solver.diagnosis.conflicts import NO_RUN
from ekg.solver.diagnosis.verdict import Verdict
from ekg.solver.result import Summary
from ekg.table import NO_TIME, to_microseconds

CONFLICTS_KEPT = 1_000


class Sample(NamedTuple):
    """What the repair of a sample settles for all slices, as `Repair` and `Summary` have it."""

    learned: Learned | None
    verdict: Verdict | None
    causes: pd.DataFrame
    exact_tick: float


@dataclass(frozen=True)
class SlicedRepair:
    """What a repair in slices found. The events are too many to be here."""

    summary: Summary
    conflicts: pd.DataFrame
    """The first thousand, with the columns of `Repair.conflicts`."""
    stoppages: pd.DataFrame
    """As in `Repair.stoppages`."""
    learned: Learned | None
    causes: pd.DataFrame
    """As in `Repair`. Both come from a sample of the log."""
    slices: int
    largest: int
    """The most logged events that a worker repaired at once, margins included."""


def summed_up(parts: list[Part], sample: Sample) -> SlicedRepair:
    """Go through the parts one at a time, and count what a whole repair would."""
    counts, widths = np.zeros(5, np.int64), pd.Series(dtype=np.float64)
    total, widest, first, stranded = 0.0, 0.0, parts[0].conflicts()[:0], []
    for part in parts:
        events = part.events(["pid", "observed", "route_certain", "tmin", "tmax"])
        conflicts, observed = part.conflicts(), events["observed"].to_numpy()
        guessed = (~events["route_certain"]).sum()
        counts += (
            events["pid"].nunique(),
            observed.sum(),
            (~observed).sum(),
            guessed,
            len(conflicts),
        )
        low, high = (to_microseconds(events[name])[~observed] for name in ("tmin", "tmax"))
        width = (high - low)[(low != NO_TIME) & (high != NO_TIME)] / SECOND
        total, widest = total + width.sum(), width.max(initial=widest)
        widths = widths.add(pd.Series(_rounded(width)).value_counts(), fill_value=0)
        first = pd.concat([first, conflicts.head(CONFLICTS_KEPT - len(first))], ignore_index=True)
        stranded += conflicts["pid"][conflicts["rule"] == NO_RUN].tolist()
    stoppages = pd.concat([part.repaired.stoppages for part in parts], ignore_index=True)
    stoppages["stoppage"] = np.arange(1, len(stoppages) + 1)
    so_far = widths.sort_index().cumsum()
    number = so_far.iloc[-1] if len(so_far) else 0
    middle = (
        so_far.index[so_far.searchsorted([(number + 1) // 2, number // 2 + 1])] if number else [0]
    )
    cases, logged, inferred, uncertain, conflicted = counts.tolist()
    summary = Summary(
        cases=cases,
        observed=logged,
        inferred=inferred,
        route_uncertain=uncertain,
        mean_window=float(total / max(number, 1)),
        median_window=float(np.mean(middle)),
        widest_window=float(widest),
        conflicts=conflicted,
        stoppages=len(stoppages),
        solver=parts[0].repaired.solver,
        cases_without_run=tuple(stranded),
        exact_tick=sample.exact_tick,
    )
    return SlicedRepair(
        summary,
        first,
        stoppages,
        sample.learned,
        sample.causes,
        len(parts),
        max(p.repaired.logged for p in parts),
    )


def _rounded(seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    """The median comes from a count of each width, so widths must not be too many."""
    return np.select(
        [seconds < 100, seconds < 1e4], [seconds.round(3), seconds.round(1)], seconds.round(-1)
    )
