"""How many cases were on each queue."""

import numpy as np
import pandas as pd

from ekg.analysis.run import Run
from ekg.analysis.stays import Stays, bounding_stays, estimated_stays
from ekg.durations import SECOND, Duration
from ekg.model import Model
from ekg.table import Ints, from_microseconds

COUNTS = ["load", "least", "most"]


def queue_load(
    repaired: pd.DataFrame, model: Model | None = None, *, every: Duration | None = None
) -> pd.DataFrame:
    """The number of cases on each queue over time, with the columns `qid`, `time` and three counts.

    `load` is the estimate, and the true count is from `least` to `most`. There is a row for each
    change, which holds until the queue's next row; or, with `every`, a row at each such interval.
    Without the model, a case on a guessed route counts only for queues that some case has taken.
    """
    run = Run.of(repaired, model)
    queue, time, counts = _steps(run)
    if every is not None:
        ticks = run.ticks(every, len(run.layout.queues))[:-1]
        queue, time, counts = _sampled(queue, time, counts, ticks, len(run.layout.queues))
    return pd.DataFrame(
        {
            "qid": pd.Index(run.layout.queues, dtype="str")[queue],
            "time": from_microseconds(time),
            **dict(zip(COUNTS, counts.T, strict=True)),
        }
    )


def queue_use(repaired: pd.DataFrame, model: Model | None = None) -> pd.DataFrame:
    """One row for each queue: `qid`, `cases`, `mean_travel` (seconds), `mean_load` and `peak`.

    The true peak is from `peak_least` to `peak_most`.
    """
    run = Run.of(repaired, model)
    numbers, (first, last) = range(len(run.layout.queues)), run.span
    stays = estimated_stays(run)
    travel = pd.Series((stays.off - stays.on) / SECOND).groupby(stays.queue)
    queue, _, counts = _steps(run)
    peaks = pd.DataFrame(counts, columns=["peak", "peak_least", "peak_most"]).groupby(queue).max()
    return pd.DataFrame(
        {
            "qid": pd.Series(run.layout.queues, dtype="str"),
            "cases": travel.size().reindex(numbers, fill_value=0),
            "mean_travel": travel.mean().reindex(numbers),
            "mean_load": travel.sum().reindex(numbers, fill_value=0) * SECOND / (last - first),
        }
    ).join(peaks.reindex(numbers, fill_value=0))


def _steps(run: Run) -> tuple[Ints, Ints, Ints]:
    """The queue and time of each change, and the three counts from then on."""
    kinds = [
        each.where(each.on < each.off) for each in (estimated_stays(run), *bounding_stays(run))
    ]
    queue, time, change = map(
        np.concatenate, zip(*(_changes(each, at) for at, each in enumerate(kinds)), strict=True)
    )
    order = np.lexsort((time, queue))
    queue, time = queue[order], time[order]
    settled = (np.diff(queue, append=-1) != 0) | (np.diff(time, append=0) != 0)
    counts = change[order].cumsum(axis=0)[settled]
    counts[:, 2] = np.minimum(counts[:, 2], run.layout.capacity[queue[settled]])
    # Where a case contradicts the model, no route fits it; it still counts where the table has it.
    counts[:, 2] = np.maximum(counts[:, 0], counts[:, 2])
    changed = np.diff(counts, axis=0, prepend=0).any(axis=1)
    return queue[settled][changed], time[settled][changed], counts[changed]


def _changes(stays: Stays, column: int) -> tuple[Ints, Ints, Ints]:
    change = np.zeros((2 * len(stays.queue), len(COUNTS)), np.int8)
    change[:, column] = np.repeat([1, -1], len(stays.queue))
    return np.tile(stays.queue, 2), np.concatenate([stays.on, stays.off]), change


def _sampled(
    queue: Ints, time: Ints, counts: Ints, ticks: Ints, queues: int
) -> tuple[Ints, Ints, Ints]:
    edges = np.searchsorted(queue, np.arange(queues + 1))
    passed = np.zeros((queues, len(ticks)), np.int64)
    for each in range(queues):
        own = time[edges[each] : edges[each + 1]]
        passed[each] = edges[each] + np.searchsorted(own, ticks, side="right")
    # Each queue ends empty, so the row before a queue's first holds zeros too.
    padded = np.vstack([np.zeros(len(COUNTS), np.int64), counts])
    return np.arange(queues).repeat(len(ticks)), np.tile(ticks, queues), padded[passed.ravel()]
