"""What the logged times alone tell of the clocks: their ticks, and offsets that would fit."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ekg.durations import SECOND, clock_tick
from ekg.layout import Layout
from ekg.solver.align.routes import Place, Router
from ekg.solver.diagnosis.mistakes import CoarseClock, WrongClock
from ekg.solver.sorting import grouped
from ekg.solver.visits import NONE
from ekg.table import NO_TIME, Ints, to_microseconds

# Fewer gaps than this can have a common divisor by chance.
_GAPS_FOR_A_TICK = 8
# A smaller log may be an example with round numbers; a larger one tells no more.
_FEWEST_TIMES, _TIMES_FOR_A_TICK = 200, 10_000
# An offset is pinned if it is so many times the range that the log leaves for it.
_PINNED = 4


def coarse_clocks(log: pd.DataFrame, layout: Layout) -> list[CoarseClock]:
    """The tick that all stations share, and then each station whose own tick is longer."""
    station, time = layout.locate(log)[0], to_microseconds(log["timestamp"])
    timed = np.flatnonzero((station != NONE) & (time != NO_TIME))
    ticks, common = {}, 0
    for rows in grouped(timed, station):
        gaps = np.diff(np.sort(time[rows]))
        common = math.gcd(common, tick := int(np.gcd.reduce(gaps)))
        # Cases that come at a fixed rate say nothing of the clock.
        if np.count_nonzero(gaps) >= _GAPS_FOR_A_TICK and np.ptp(gaps):
            ticks[int(station[rows[0]])] = tick
    common = common if ticks else clock_tick(time[timed])
    return [
        CoarseClock(NONE, common),
        *(CoarseClock(*at) for at in ticks.items() if at[1] > common),
    ]


def coarser_than_model(log: pd.DataFrame, layout: Layout) -> CoarseClock | None:
    """The tick of a log in whole seconds or minutes, if the model shows that the plant is finer."""
    time = to_microseconds(log["timestamp"].iloc[:_TIMES_FOR_A_TICK].dropna())
    tick, least = clock_tick(time), np.concatenate([layout.service, layout.recovery, layout.travel])
    evident = len(time) >= _FEWEST_TIMES and tick >= SECOND and (least % tick).any()
    return CoarseClock(NONE, tick) if evident else None


def wrong_clocks(log: pd.DataFrame, router: Router, leeway: int, odd: int) -> Iterator[WrongClock]:
    """The stations whose times fit the least times of the model only with an offset.

    A station's clock is at most as far ahead as the quickest case on the way there had time to
    spare, and at most as far behind as on the way on. `leeway` is added to both, and `odd` cases
    are passed over as faulty.
    """
    source, target, spare = _legs(log, router)
    for station in np.unique(np.append(source[spare < -leeway], target[spare < -leeway])).tolist():
        before, after = np.sort(spare[target == station]), np.sort(spare[source == station])
        # With one side only, the quickest case may have waited as long as a usual one waits more.
        low, high = -_least(after, odd, leeway), _least(before, odd, leeway)
        low = low if len(after) else high - int(np.median(before) - before[0])
        high = high if len(before) else low + int(np.median(after) - after[0])
        if low > high or low * high <= 0:
            continue
        middle, error, nearest = (low + high) // 2, (high - low + 1) // 2, min(low, high, key=abs)
        common = bool(np.median(after if middle > 0 else before) < 0)
        if not (len(before) and len(after)):
            nearest = _roundest(*sorted((nearest, nearest + nearest // 50)))
            yield WrongClock(station, middle, error, nearest, "at least", common)
            continue
        offset, tightest = _roundest(low, high), before[0] + after[0] + 2 * leeway
        pinned = _PINNED * (tightest if tightest >= 0 else high - low) < abs(offset)
        error += abs(offset - middle)
        yield WrongClock(station, offset, error, offset, "about", common, pinned)


def _least(spare: Ints, odd: int, leeway: int) -> int:
    return int(spare[min(odd, len(spare) // 20)]) + leeway if len(spare) else 0


def _legs(log: pd.DataFrame, router: Router) -> tuple[Ints, Ints, Ints]:
    """For events of a case that are near in time: their stations in the layout's order, and by how
    much the time between them exceeds the least."""
    station, complete = router.layout.locate(log)
    case, time = pd.factorize(log["pid"])[0], to_microseconds(log["timestamp"])
    rows = np.flatnonzero((station != NONE) & (case != NONE) & (time != NO_TIME))
    rows, sensor = rows[np.lexsort((time[rows], case[rows]))], 2 * station + complete
    first = np.concatenate([rows[:-step] for step in (1, 2, 3)])
    second = np.concatenate([rows[step:] for step in (1, 2, 3)])
    pairs = np.flatnonzero((case[first] == case[second]) & (station[first] != station[second]))
    legs = [np.zeros((3, 0), np.int64)]
    for alike in grouped(pairs, sensor[first] * (sensor.max() + 1) + sensor[second]):
        # A wrong clock can put two events in the wrong order.
        for one, other in ((first[alike], second[alike]), (second[alike], first[alike])):
            places = (Place(int(station[at[0]]), bool(complete[at[0]])) for at in (one, other))
            if (gap := router.gap(*places, leaves=False, unlogged=True)).exists:
                spare = time[other] - time[one] - gap.least
                legs.append(np.array([station[one], station[other], spare]))
                break
    source, target, spare = np.hstack(legs)
    return source, target, spare


def _roundest(low: int, high: int) -> int:
    """The number in a range that has the fewest digits; of several, the nearest to the middle."""
    rounded = (round((low + high) // 2, -digits) for digits in range(18, -1, -1))
    return next(each for each in rounded if low <= each <= high)
