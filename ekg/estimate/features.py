"""What the trees get to see of a hidden event: its own case, and the cases around it."""

import numpy as np

from ekg.estimate.steps import Floats, by_step, headroom, least_steps, points_of
from ekg.layout import Layout
from ekg.solver.visits import NONE, Visits, Windows, bounded
from ekg.table import NO_TIME, Ints

# How many events to either side are looked at: along the case, at the point, and at each sensor.
ALONG, BESIDE, AT_SENSORS = 3, 2, 6


def open_events(visits: Visits, windows: Windows) -> Ints:
    """The events with no time in the log, whose window has two ends and is more than a moment."""
    low, high = windows.low, windows.high
    return np.flatnonzero((visits.logged == NO_TIME) & bounded(low) & bounded(high) & (high > low))


class Features:
    """Describes events by their windows and by a `guess` at every event's time, all in µs.

    `point` and the private arrays have one more entry, which stands for no event.
    """

    def __init__(self, visits: Visits, windows: Windows, layout: Layout, guess: Floats) -> None:
        self.low, self.high = windows.low.ravel(), windows.high.ravel()
        self.guess = guess = guess.clip(self.low, self.high)
        self.width, self.open = (self.high - self.low).astype(float), open_events(visits, windows)
        event, case = np.arange(len(guess)), visits.case.repeat(2)
        timed, least = visits.logged.ravel() != NO_TIME, least_steps(visits)
        self._case, self.point = np.append(case, NONE), np.append(points_of(visits.station), NONE)
        # The timed events before and after each event, and how long the case is held in between.
        before = np.maximum.accumulate(np.where(timed, event, NONE))
        after = np.minimum.accumulate(np.where(timed, event, len(event))[::-1])[::-1]
        self._before = self._in_case(event, np.append(NONE, before[:-1]))
        self._after = self._in_case(event, np.append(after[1:], NONE))
        low, high = (
            np.where(bounded(at), at, np.nan).ravel() for at in (windows.low, windows.high)
        )
        self._times = np.pad([guess, low, high], ((0, 0), (0, 1)), constant_values=np.nan)
        self._lag = self._times - np.append(least.cumsum(), 0)
        lag = self._lag[0]
        self._since = np.append(lag[:-1] - lag[self._before], np.nan)
        self._until = np.append(lag[self._after] - lag[:-1], np.nan)

        self._order = np.lexsort((guess, self.point[:-1]))
        self._rank = np.zeros(len(self.point), np.int64)
        self._rank[self._order] = event
        station, queue, (start, complete) = visits.station, visits.queue, guess.reshape(-1, 2).T
        rested, places = complete + layout.recovery[station], np.append(layout.capacity, len(queue))
        idle = headroom(layout.resource[station], start, rested, layout.servers[station])
        room, used = headroom(queue, np.roll(complete, 1), start, places[queue])
        slack = np.array([by_step(*idle), by_step(used, np.roll(room, -1))]).clip(None, 1e15)
        self._slack = np.pad(slack, ((0, 0), (0, 1)), constant_values=np.nan)

    def _in_case(self, event: Ints, other: Ints) -> Ints:
        other = other.clip(NONE, len(self._case) - 1)
        return np.where(self._case[other] == self._case[event], other, NONE)

    def _beside(self, event: Ints, reach: int) -> Ints:
        """(2 * reach + 1, events): the events at the same point, from before to after in time."""
        rank = self._rank[event] + np.arange(-reach, reach + 1)[:, None]
        other = np.append(self._order, NONE)[rank.clip(NONE, len(self._order))]
        return np.where(self.point[other] == self.point[event], other, NONE)

    def of(self, event: Ints) -> Floats:
        """(events, features), with a very low number where there is no such neighbour."""
        times, lag, since, until = self._times, self._lag, self._since, self._until
        (guess, low, high), sensors = times[:, event], (self._before[event], self._after[event])
        width, delay = high - low, since[event] + until[event]
        rows = [[self.point[at] for at in (event, *sensors)]]
        rows += [[width, guess - low, high - guess, (guess - low) / width]]
        rows += [[since[event], until[event], delay, since[event] / (delay + 1)]]
        rows += [[lag[1, event] - lag[0, sensors[0]], lag[0, sensors[1]] - lag[2, event]]]
        along = self._in_case(event, event + np.arange(-ALONG, ALONG + 1)[:, None])
        rows += [np.diff(lag[0, along], axis=0), *self._slack[:, along[ALONG - 1 : ALONG + 2]]]
        rows += [*np.diff(lag[1:, along[1:-1]], axis=1)]
        rows += [*np.diff(times[:, self._beside(event, BESIDE)], axis=1)]
        for sensor, leg in zip(sensors, (until, since), strict=True):
            beside = self._beside(sensor, AT_SENSORS)
            others = np.delete(beside, AT_SENSORS, axis=0)
            rows += [np.diff(times[0, beside], axis=0), leg[others] - delay]
        return np.nan_to_num(np.concatenate(rows).T.copy(), copy=False, nan=-1e15)
