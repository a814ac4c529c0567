"""Follow each wait along the chain of who blocked whom, to the hold that began it."""

from collections import defaultdict

import numpy as np
import pandas as pd

from ekg.analysis.waits import Waits
from ekg.replay.journeys import ABSENT
from ekg.table import Ints


def knock_on(waits: Waits, case: Ints, direct: pd.DataFrame) -> pd.DataFrame:
    """Every delay that a hold caused, in the columns `hold`, `half` and `delay` (µs).

    `direct` has the same columns, for the stays that a hold itself made longer. A case that is
    late passes that on to a case that waits for it, as far as the other is not as late already.
    No time is charged twice, and the latest hold is charged first.
    """
    struck: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for hold, half, delay in direct[["hold", "half", "delay"]].to_numpy().tolist():
        struck[half].append((hold, delay))
    explained, over = waits.explained, (waits.ended - waits.due).clip(0)
    halves = np.union1d(np.flatnonzero(explained), direct["half"].to_numpy(np.int64))
    halves = halves[np.lexsort((_depth(waits)[halves], waits.ended[halves]))]
    ahead = np.append(case, ABSENT)[waits.releaser]
    late: dict[int, dict[int, int]] = {}
    found: list[tuple[int, int, int]] = []
    columns = (each[halves].tolist() for each in (case, ahead, explained, over))
    for half, own, other, waited, left in zip(halves.tolist(), *columns, strict=True):
        if half not in struck and not late.get(other):
            continue
        mine = late.setdefault(own, {})
        charged: dict[int, int] = {}
        for hold, delay in struck.get(half, ()):
            charged[hold] = charged.get(hold, 0) + min(delay, left)
            left -= min(delay, left)
        left = min(left, waited)
        for hold, theirs in sorted(late.get(other, {}).items(), reverse=True):
            passed = min(max(theirs - mine.get(hold, 0) - charged.get(hold, 0), 0), left)
            charged[hold] = charged.get(hold, 0) + passed
            left -= passed
        for hold, delay in charged.items():
            if delay:
                mine[hold] = mine.get(hold, 0) + delay
                found.append((hold, half, delay))
    return pd.DataFrame(np.array(found, np.int64).reshape(-1, 3), columns=["hold", "half", "delay"])


def _depth(waits: Waits) -> Ints:
    """An order for the events of one instant: a case moves after the one that made room for it."""
    tied = (waits.releaser != ABSENT) & (waits.ended[waits.releaser] == waits.ended)
    before = np.where(waits.ended == waits.began, np.arange(len(tied)) - 1, ABSENT)
    before[waits.segment < 0] = ABSENT
    parent = np.append(np.where(tied, waits.releaser, before), ABSENT)
    depth = (parent != ABSENT).astype(np.int64)
    # Each round doubles the reach. A loop of full queues that moves as one has no first event.
    for _ in range((2 * len(waits.usual)).bit_length()):
        depth, parent = depth + depth[parent], parent[parent]
    return np.asarray(depth[:-1])
