"""A typical run: one way in which the plant may really have behaved, given the log.

`timestamp` has each event's likeliest time, and together those are no likely run. They spread a
breakdown over all the stations where it may have been, and leave machines idle while a case waits.
So states and holds are read off a run that is drawn, starting from `timestamp`. The distributions
of the stays are fitted on the way, by stochastic expectation maximisation.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from ekg import progress
from ekg.analysis.run import Run
from ekg.analysis.sampling import (
    FREE,
    NEVER,
    PINNED_COMPLETE,
    PINNED_START,
    TIED,
    VOID,
    Ties,
    sweep,
)
from ekg.analysis.waits import Waits, members, room_ahead
from ekg.estimate.steps import Floats
from ekg.layout import FOREVER, NOWHERE
from ekg.replay.journeys import ABSENT
from ekg.solver.compiled import COMPILE_FROM
from ekg.table import LIKELY_COLUMNS, Flags, Ints

# About so many moves are tried, in rounds of a few sweeps. Each round ends with a fit.
MOVES, SWEEPS, FEWEST_ROUNDS, MOST_ROUNDS = 12_000_000, 4, 20, 400
# As shares of a usual stay: how closely a logged start follows its cause, at first and in the end,
FIRST_BLUR, BLUR = 0.03, 0.001
# and the scale of a hold.
HOLD = 4
# In the first rounds holds are taken to be this rare, so that the parts of one come together.
RARE = 0.002


def typical_run(run: Run) -> Run:
    """The run with its hidden times drawn anew, inside their windows. The draw is always the same.

    Only a learned estimate is a good enough start, so any other run comes back as it is.
    """
    if LIKELY_COLUMNS[0] not in run.events or run.seen.all():
        return run
    waits, queues = Waits.of(run), len(run.layout.queues)
    stay = float(np.median(waits.usual[queues + run.journeys.station]))
    ties = _ties(run, waits, stay)
    free = np.flatnonzero(ties.kind == FREE)
    if not len(free) or not stay:
        return run
    time = np.where(ties.kind == TIED, _ready(ties, run.time).clip(ties.low), run.time)
    done, random = run.time.copy(), np.random.default_rng(0)
    densities = _Densities.first(run, waits, stay)
    # With so many turns the loop is always compiled, and always draws the same numbers.
    turns = np.tile(free, max(SWEEPS, COMPILE_FROM // len(free) + 1))
    rounds = int(np.clip(MOVES // len(turns), FEWEST_ROUNDS, MOST_ROUNDS))
    with progress.task("Drawing a typical run", rounds) as advance:
        for number in range(rounds):
            table = densities.table(stay * BLUR)
            sweep(*ties, time, done, table, turns, random)
            densities = densities.fitted(*_extras(ties, time, done, stay), table, stay)
            densities = densities.annealed(min(3 * number / rounds, 1), stay)
            advance(1)
    return replace(run, journeys=replace(run.journeys, time=time.reshape(-1, 2)))


def _ties(run: Run, waits: Waits, stay: float) -> Ties:
    layout, half = run.layout, np.arange(len(run.time))
    first, complete = waits.segment == NOWHERE, half % 2 == 1
    room, releaser = room_ahead(run, np.full(len(half), NEVER))
    least = np.concatenate([layout.travel, layout.service, [0]])[waits.segment]
    before, ahead = np.where(first, -1, half - 1), _order_out_of_pools(run)
    leader = np.concatenate([before, releaser, ahead])
    order = np.argsort(leader, kind="stable")
    ties = Ties(
        np.where(complete, FREE, TIED),
        # The arrivals at a station have a density of their own, after those of the segments.
        np.where(first, len(waits.usual) + run.journeys.station.repeat(2), waits.segment),
        *(before, least, releaser, np.where(releaser == ABSENT, 0, room - run.time[releaser])),
        *(ahead, *run.windows, np.searchsorted(leader[order], np.arange(len(half) + 1))),
        order % len(half),
    )
    pinned = run.seen | first | _beyond_sampling(run, waits, stay)
    ties.kind[pinned] = np.where(complete, PINNED_COMPLETE, PINNED_START)[pinned]
    ties.kind[(run.row == ABSENT) | (run.time < _ready(ties, run.time))] = VOID
    return ties


def _order_out_of_pools(run: Run) -> Ints:
    """A FIFO queue has to be entered in the order in which it is left."""
    layout, ahead = run.layout, np.full(len(run.time), -1)
    for queue, visits in members(run.journeys.queue).items():
        if layout.fifo[queue] and layout.servers[layout.source[queue]] > 1:
            enter = 2 * visits[np.lexsort((run.time[2 * visits], run.time[2 * visits - 1]))] - 1
            ahead[enter[1:]] = enter[:-1]
    return ahead


def _beyond_sampling(run: Run, waits: Waits, stay: float) -> Flags:
    """Both ends of a step with a greatest time, and the end of a belt, which may have stopped."""
    layout, queues = run.layout, len(run.layout.queues)
    most = np.concatenate([layout.max_travel, layout.max_service])
    limited = np.append(most != FOREVER, False)
    limited[:queues] &= layout.capacity > 0
    long = np.append((waits.usual > stay) & (np.arange(len(most)) < queues), False)
    return np.asarray((limited | long)[waits.segment] | np.roll(limited[waits.segment], -1))


def _due_and_room(ties: Ties, time: Ints) -> tuple[Ints, Ints]:
    due = np.where(ties.before >= 0, time[ties.before] + ties.least, NEVER)
    return due, np.where(ties.releaser >= 0, time[ties.releaser] + ties.rest, NEVER)


def _ready(ties: Ties, time: Ints) -> Ints:
    return np.maximum(*_due_and_room(ties, time))


def _extras(ties: Ties, time: Ints, done: Ints, stay: float) -> tuple[Floats, Ints]:
    """The extra times that this run has drawn, and the density of each."""
    due, room = _due_and_room(ties, time)
    ready = np.maximum(due, room)
    blocked = (ties.kind == PINNED_COMPLETE) & (time - room < 3 * BLUR * stay)
    drawn = (ties.kind != TIED) & (ties.kind != VOID) & (ready != NEVER) & ~blocked
    extra = np.where(ties.kind == PINNED_START, time - ready, done - due)
    return extra[drawn].clip(0) + 1.0, ties.density[drawn]


class _Densities(NamedTuple):
    """Of the time beyond the least, for each queue, station and entry: a gamma and a heavy tail.

    At a station, the tail is its holds. For a start, the gamma is a narrow spike at no delay.
    """

    at_station: Flags
    at_entry: Flags
    mean: Floats
    shape: Floats
    tail_share: Floats
    tail_scale: Floats

    @classmethod
    def first(cls, run: Run, waits: Waits, stay: float) -> Self:
        """From the usual stays of `timestamp`."""
        queues, stations = len(run.layout.queues), len(run.layout.stations)
        extra = (waits.usual[queues:] - run.layout.service).clip(FIRST_BLUR * stay)
        at_station = np.pad(np.ones(stations, bool), (queues, stations))
        return cls(
            at_station,
            np.arange(len(at_station)) >= queues + stations,
            np.pad(extra, (queues, stations), constant_values=FIRST_BLUR * stay),
            np.where(at_station, 2.0, 1.0),
            np.where(at_station, RARE, 0.5),
            np.where(at_station, HOLD * stay, stay),
        )

    def table(self, blur: float) -> Floats:
        """With the columns that `sampling` names."""
        scale = self.mean / self.shape
        factor = np.log1p(-self.tail_share) - gammaln(self.shape) - self.shape * np.log(scale)
        columns = self.shape, scale, factor, self.tail_share, self.tail_scale
        return np.column_stack([*columns, np.full(len(scale), blur)])

    def fitted(self, extra: Floats, row: Ints, table: Floats, stay: float) -> Self:
        """One step of expectation maximisation. The old values count as one more case."""
        shape, scale, factor, share, reach, _ = table[row].T
        tail = share / reach / (1 + extra / reach / 3) ** 4
        tail /= tail + np.exp((shape - 1) * np.log(extra) - extra / scale + factor)

        def total(values: Floats) -> Floats:
            return np.bincount(row, values, len(table)).astype(float)

        usual, rare = total(1 - tail) + 1, total(tail)
        mean = ((total((1 - tail) * extra) + self.mean) / usual).clip(BLUR * stay)
        variance = (total((1 - tail) * (extra - mean[row]) ** 2) + mean**2) / usual
        idle = ((total(tail * extra) + stay) / (rare + 1) / 1.5).clip(4 * mean)
        return self._replace(
            mean=mean,
            shape=np.where(self.at_station, (mean**2 / variance).clip(1, 8), 1),
            tail_share=(rare + 0.3) / (usual + rare),
            tail_scale=np.where(self.at_station, self.tail_scale, idle),
        )

    def annealed(self, progress: float, stay: float) -> Self:
        """The spikes narrow as `progress` goes to 1. Until then, holds and idling are rare."""
        spike = stay * FIRST_BLUR * (BLUR / FIRST_BLUR) ** progress
        early = ~self.at_entry & (progress < 1)
        return self._replace(
            mean=np.where(self.at_station, self.mean, spike),
            tail_share=np.where(early, self.tail_share.clip(max=RARE), self.tail_share),
        )
