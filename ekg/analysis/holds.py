"""Root causes of delay: stays that were far too long, though the case waited for nothing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ekg.analysis.knock_on import knock_on
from ekg.analysis.run import Run
from ekg.analysis.standstills import Standstills
from ekg.analysis.stations import station_names
from ekg.analysis.typical import typical_run
from ekg.analysis.waits import Waits
from ekg.durations import SECOND
from ekg.layout import NOWHERE
from ekg.model import Model
from ekg.replay.journeys import ABSENT
from ekg.table import NO_TIME, Ints, from_microseconds

# A hold exceeds the usual stay by a share of it, and by a multiple of the upper quartile of all
# excesses there. At a station that multiple is three standard deviations. On a queue it is more,
# since most rides have no excess and the others have a long tail.
STATION_SHARE, STATION_QUARTILES = 0.5, 4.5
QUEUE_SHARE, QUEUE_QUARTILES = 0.15, 20
# Another station is a candidate if the windows leave time for this much of the excess there.
CANDIDATE_SHARE = 0.75


@dataclass(frozen=True)
class Holds:
    """What `find_holds` returns. Durations are seconds."""

    holds: pd.DataFrame
    """One row for each hold, the costliest first.

    `hold` numbers them from 1. `rid` is the resource, or `qid` the queue; `queues` lists all that
    stood with it. `pid` is the case that was held, or the first out of a stopped queue, and
    `event_id` ended its stay. `start` and `end` are those of the stay or the stop, and `excess` is
    the time beyond the usual. It delayed `cases`, its own among them, by `delay` in all.
    `could_be` lists the other stations at which, by the windows, it may have been.
    """

    delays: pd.DataFrame
    """Columns `hold`, `pid`, `event_id` and `delay`: how long that event waited for that hold."""


class _Hold(NamedTuple):
    half: int
    segment: int
    start: int
    end: int
    excess: int
    queues: list[int]
    near: set[int]
    """The stations beside it."""
    struck: list[tuple[Ints, Ints]]
    """The halves whose stay it made longer, and by how much."""


def find_holds(repaired: pd.DataFrame, model: Model) -> Holds:
    """Find the holds in a repaired or complete log, and the delay that each of them caused.

    A hold is a stay at a station, or a stop of a queue, that is much longer than usual and is not
    explained by a wait for room ahead. So a station that is merely blocked is not blamed.
    """
    return holds_of(typical_run(Run.of(repaired, model)))


def holds_of(run: Run) -> Holds:
    """`find_holds`, for a log that has been read into visits."""
    waits = Waits.of(run)
    found = sorted(_merged(run, waits, _holds(run, waits)), key=lambda hold: hold.end)
    direct = [
        np.column_stack([np.full(len(halves), number), halves, lost])
        for number, hold in enumerate(found)
        for halves, lost in hold.struck
    ]
    struck = np.vstack([np.zeros((0, 3), np.int64), *direct])
    delays = knock_on(waits, run.case, pd.DataFrame(struck, columns=["hold", "half", "delay"]))
    return _tables(run, waits, found, delays)


def _holds(run: Run, waits: Waits) -> list[_Hold]:
    limit, excess, queues = _limits(run, waits), waits.unexplained, len(run.layout.queues)
    late = np.flatnonzero((waits.segment != NOWHERE) & (excess > limit[waits.segment]))
    stays, found = Standstills(waits, run.layout), []
    for stop in stays.find(late[late % 2 == 0], limit):
        struck = {each: stays.caught(each, stop.start, stop.end) for each in stop.segments}
        stood = {each: lost.sum() for each, (_, lost) in struck.items() if each < queues}
        for halves, lost in struck.values():
            excess[halves] -= lost
        where = max(stood, key=stood.__getitem__)
        span = stop.start, stop.end, stop.end - stop.start
        found.append(_Hold(stop.first_out, where, *span, [*stood], stop.near, [*struck.values()]))
    for half in late[(late % 2 == 1) & (excess[late] > limit[waits.segment[late]])].tolist():
        end, segment = waits.ended[half], waits.segment[half]
        own = np.array([half]), excess[[half]]
        behind = _at_pool(run, waits, stays, segment - queues, end - excess[half], end)
        span = waits.began[half], end, excess[half]
        found.append(_Hold(half, segment, *span, [], {segment - queues}, [own, *behind]))
    return found


def _merged(run: Run, waits: Waits, found: list[_Hold]) -> list[_Hold]:
    """A stop takes in the lesser holds beside it, as a belt that stops makes the next one halt.

    The stop of a long belt also takes in any hold of that time that the windows do not prove.
    """
    found = sorted(found, key=lambda hold: hold.start)
    starts, (low, high) = np.array([hold.start for hold in found]), run.windows
    proved = [
        2 * (low[h.half] - high[h.half - 1] - waits.usual[h.segment]) > h.excess for h in found
    ]
    longest = max((hold.end - hold.start for hold in found), default=0)
    slowest = waits.usual[len(run.layout.queues) :].max()
    kept = dict(enumerate(found))
    for number, stop in sorted(kept.items(), key=lambda each: -each[1].excess):
        if not stop.queues or number not in kept:
            continue
        since, until = stop.start - stop.excess // 2, stop.end + stop.excess // 2
        for other in range(*np.searchsorted(starts, [since - longest, until])):
            hold = found[other]
            if other == number or other not in kept or hold.end <= since:
                continue
            beside = hold.excess <= stop.excess and hold.near & stop.near
            doubtful = not proved[other] and hold.excess <= 2 * stop.excess
            if beside or (doubtful and waits.usual[stop.segment] > slowest):
                stop.struck.extend(kept.pop(other).struck)
                if 2 * hold.excess > stop.excess:
                    stop.queues[:] = sorted({*stop.queues, *hold.queues})
    return list(kept.values())


def _limits(run: Run, waits: Waits) -> Ints:
    """By segment, the greatest excess that is no hold. It is at least one cycle of the plant."""
    layout, segments = run.layout, np.arange(len(waits.usual))
    on_queue = segments < len(layout.queues)
    excesses = pd.Series(waits.unexplained).groupby(waits.segment)
    quartile = excesses.quantile(0.75, interpolation="lower").reindex(segments, fill_value=0)
    work = (waits.usual[~on_queue] + layout.recovery) / layout.servers
    station = run.journeys.station
    busiest = np.bincount(layout.resource[station], work[station]).max(initial=0)
    limit = np.maximum(
        waits.usual * np.where(on_queue, QUEUE_SHARE, STATION_SHARE),
        quartile.to_numpy() * np.where(on_queue, QUEUE_QUARTILES, STATION_QUARTILES),
    )
    return np.asarray(limit.clip(busiest / max(len(np.unique(run.case)), 1)), np.int64)


def _at_pool(
    run: Run, waits: Waits, stays: Standstills, station: int, start: int, end: int
) -> list[tuple[Ints, Ints]]:
    """Cases that queued for a pool meanwhile. The other servers took them, so no chain shows it."""
    layout = run.layout
    if layout.servers[station] == 1:
        return []
    struck = []
    for queue in np.flatnonzero(layout.resource[layout.target] == layout.resource[station]):
        halves, lost = stays.caught(int(queue), start, end)
        due = waits.began[halves] + waits.usual[queue]
        waited = np.minimum(waits.room[halves], end) - np.maximum(due, start)
        struck.append((halves, np.minimum(lost, waited.clip(0))))
    return struck


def _candidates(run: Run, waits: Waits, found: list[_Hold]) -> list[list[str]]:
    """For each hold, the other stations of its case whose windows have time for it."""
    low, high = run.bound("tmin"), run.bound("tmax")
    layout, station, case = run.layout, run.journeys.station, run.journeys.case
    spare = high[1::2] - low[::2] - waits.usual[len(layout.queues) + station]
    spare[(low[::2] == NO_TIME) | (high[1::2] == NO_TIME)] = np.iinfo(np.int64).max
    # Two stays can trade time only if no logged event lies between them.
    leg: Ints = np.cumsum(run.seen) - run.seen
    names = []
    for hold in found:
        own = case[hold.half // 2]
        visits = np.arange(*np.searchsorted(case, [own, own + 1]))
        visits = visits[(leg[2 * visits + 1] == leg[hold.half]) & (2 * visits + 1 != hold.half)]
        fitting = station[visits[spare[visits] >= CANDIDATE_SHARE * hold.excess]]
        others = dict.fromkeys(fitting[len(layout.queues) + fitting != hold.segment].tolist())
        names.append([layout.stations[each] for each in others])
    return names


def _tables(run: Run, waits: Waits, found: list[_Hold], delays: pd.DataFrame) -> Holds:
    layout, numbers = run.layout, range(len(found))
    half, segment, start, end, excess = np.array([h[:5] for h in found], np.int64).reshape(-1, 5).T
    places = {
        key: [None] * len(layout.queues) + list(names)
        for key, names in station_names(layout).items()
    }
    places["qid"] = [*layout.queues, *[None] * len(layout.stations)]
    costs = delays.assign(case=run.case[delays["half"]]).groupby("hold")
    held = _events(run, half)
    holds = pd.DataFrame(
        {
            **{name: pd.Index(names, dtype="str")[segment] for name, names in places.items()},
            "pid": held["pid"],
            "start": from_microseconds(start),
            "end": from_microseconds(end),
            "excess": excess / SECOND,
            "cases": costs["case"].nunique().reindex(numbers, fill_value=0),
            "delay": costs["delay"].sum().reindex(numbers, fill_value=0) / SECOND,
            "could_be": pd.Series(_candidates(run, waits, found), dtype=object),
            "queues": pd.Series(
                [[layout.queues[q] for q in h.queues] for h in found], dtype=object
            ),
            "event_id": held["event_id"],
        }
    ).sort_values(["delay", "start"], ascending=[False, True])
    rank = np.argsort(holds.index.to_numpy()) + 1
    holds.insert(0, "hold", rank[holds.index])
    edges = _events(run, delays["half"].to_numpy()).assign(delay=delays["delay"] / SECOND)
    edges.insert(0, "hold", rank[delays["hold"]])
    edges = edges.sort_values("hold", kind="stable", ignore_index=True)
    return Holds(holds.reset_index(drop=True), edges)


def _events(run: Run, halves: Ints) -> pd.DataFrame:
    """The case and the event of each half. A log of starts alone has the start for a complete."""
    rows = np.where(run.row[halves] == ABSENT, run.row[halves ^ 1], run.row[halves])
    return run.events[["pid", "event_id"]].iloc[rows].reset_index(drop=True)
