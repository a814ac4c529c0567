"""A log as the estimate sees it, and what it has learned of the cases' pace."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ekg.durations import clock_tick
from ekg.estimate.quick.legs import Legs, find_legs, hopeful, recentred, widened
from ekg.estimate.quick.outcome import Outcome
from ekg.estimate.quick.pace import Pace
from ekg.estimate.quick.rerun import Plant, rerun
from ekg.estimate.quick.rides import Rides, find_rides
from ekg.estimate.quick.stops import NO_STOP, Downtime, Guesses, Stop
from ekg.estimate.steps import Floats, over_legs
from ekg.layout import Layout
from ekg.solver.visits import NONE, Visits, Windows
from ekg.table import NO_TIME, Ints


@dataclass(frozen=True)
class Course:
    """The visits of a log, cut into legs and rides, with the pace of each step."""

    visits: Visits
    layout: Layout
    tick: int
    pace: Pace
    legs: Legs
    leg_of: Ints
    """For each step, its leg; NONE before a case's first timed event and after its last."""
    rides: Rides
    sound: Ints
    """The sound legs, by `begin`."""

    @classmethod
    def of(cls, visits: Visits, windows: Windows, layout: Layout) -> Self:
        """The course of these visits, with the pace that its quickest legs show."""
        pace = Pace.of(visits, layout)
        tick = clock_tick(visits.logged[visits.logged != NO_TIME])
        legs = find_legs(visits, pace.least, tick, layout)
        marks = np.zeros(len(pace.least) + 1, np.int64)
        marks[legs.first + 1] = np.arange(len(legs.first)) + 1
        marks[legs.last + 1] -= np.arange(len(legs.first)) + 1
        leg_of = marks.cumsum()[:-1] + NONE
        rides = find_rides(visits, windows, legs, leg_of, layout)
        sound = np.flatnonzero(legs.sound)
        sound = sound[np.argsort(legs.begin[sound], kind="stable")]
        return cls(visits, layout, tick, pace, legs, leg_of, rides, sound)

    @cached_property
    def plant(self) -> Plant:
        """What a rerun needs: how long each step takes when nothing holds it up."""
        pace, layout = self.pace, self.layout
        over = self.shared(self.legs.slack - self.total(pace.usual), pace.give)
        steps = pace.least + (pace.usual + over).clip(0)
        station, queue = self.visits.station.astype(np.int64), np.append(self.visits.queue, NONE)
        return Plant(steps, station, queue, layout.recovery, layout.servers, layout.fifo)

    def for_steps(self, of_legs: NDArray[Any]) -> NDArray[Any]:
        """Each step's value of its leg; 0 if it has none."""
        values: NDArray[Any] = np.append(of_legs, np.zeros(1, of_legs.dtype))[self.leg_of]
        return values

    def total(self, values: Floats) -> Floats:
        """For each leg, the sum over its steps."""
        return over_legs(np.add, values, self.legs.first, self.legs.last)

    def shared(self, amounts: Floats, claims: Floats) -> Floats:
        """Each step's part of its leg's amount, in proportion to the claims."""
        claimed = self.total(claims)
        rate = np.divide(amounts, claimed, out=np.zeros(len(amounts)), where=claimed > 0)
        shares: Floats = self.for_steps(rate) * claims
        return shares

    def rerun(
        self, which: Ints, known: Downtime, guesses: Sequence[Stop], reached: Floats
    ) -> Outcome:
        """Run the legs in `which` with the `known` stops, once for each guessed stop."""
        tried = Guesses.of(guesses, len(self.layout.queues))
        return rerun(self.plant, self.legs, which, known, tried, reached)

    def rerun_all(self, known: Sequence[Stop], until: float = np.inf) -> tuple[Outcome, Floats]:
        """The outcome for the legs that begin by then, 0 for others; and each event's time."""
        which = self.sound[self.legs.begin[self.sound] <= until]
        reached = np.zeros(len(self.leg_of))
        outcome = np.zeros((3, len(self.legs.first)))
        downtime = Downtime.of(known, len(self.layout.queues))
        outcome[:, which] = self.rerun(which, downtime, [NO_STOP], reached).of(0)
        return Outcome(*outcome), reached

    def hopeful(self) -> Self | None:
        """The course with the pace of the very quickest legs; None if that changes little."""
        legs = hopeful(self.legs, self.total(self.pace.least.astype(float)), self.tick)
        return None if legs is None else replace(self, legs=legs)

    def calibrated(self, known: Sequence[Stop] = (), until: float = np.inf) -> Self:
        """With the slack, and given stops also the noise, that fit a rerun up to that time."""
        which = np.flatnonzero(self.legs.sound & (self.legs.end <= until))
        outcome = self.rerun_all(known, until)[0]
        # A case from deep in a backlog tells how that drained, and nothing of the usual pace.
        duration = (self.legs.end - self.legs.begin)[which]
        which = which[outcome.waited[which] <= duration / 2] if known else which
        late = outcome.late[which]
        legs = recentred(self.legs, which, late)
        if known:
            legs = widened(legs, which, late - (legs.slack - self.legs.slack)[which])
        return replace(self, legs=legs)
