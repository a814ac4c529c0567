"""Give the events with no case to cases, as far as the log then still fits the model.

The guesses steer the estimate and the run. The windows come from the log without them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ekg.estimate.cases import likeliest_cases
from ekg.solver.align.counterparts import counterparts
from ekg.solver.diagnosis.verdict import Reading
from ekg.solver.schedule.plan import Plan
from ekg.solver.sorting import grouped
from ekg.solver.visits import NONE, Windows
from ekg.table import NO_TIME, PID_CERTAIN, Flags, Ints, to_microseconds

_MOST_WITHDRAWALS = 4


@dataclass(frozen=True)
class Guesses:
    """A reading of a log as it is, and one in which events have the case of their `partner` row."""

    plain: Reading
    reread: Callable[[Ints], Reading]
    partner: Ints
    guessed: Reading

    @classmethod
    def of(cls, plain: Reading, reread: Callable[[Ints], Reading]) -> Self:
        """Guess sensor by sensor. `reread` gives the reading with some partners."""
        log = plain.log
        guesses = cls(plain, reread, np.arange(len(log)), plain)
        rows = np.flatnonzero(log["pid"].isna() & log["timestamp"].notna())
        station, complete = plain.evidence.router.layout.locate(log.iloc[rows])
        sensor, time = 2 * station + complete, to_microseconds(log["timestamp"].iloc[rows])
        by_time = np.argsort(time, kind="stable")
        for alike in grouped(by_time[station[by_time] != NONE], sensor):
            found = likeliest_cases(guesses.guessed.evidence, sensor[alike[0]], time[alike])
            partner = guesses.partner.copy()
            partner[rows[alike]] = np.where(found == NONE, rows[alike], partner[found])
            guesses = guesses._checked(partner) or guesses
        return guesses

    @property
    def rows(self) -> Ints:
        """The events that were given a case."""
        return np.flatnonzero(self.partner != np.arange(len(self.partner)))

    def without(self, cases: Ints) -> Self:
        """With no guesses for the time in which these cases are under way."""
        unguessed = replace(self, partner=np.arange(len(self.partner)), guessed=self.plain)
        return self._checked(self._withdrawn(self.partner, cases, around=True)) or unguessed

    def restated(self, plan: Plan) -> Plan:
        """A plan for the guessed reading, in which only that is sure which needs no guess."""
        if self.guessed is self.plain:
            return plan
        traffic, skeleton = plan.traffic, self.plain.evidence.skeleton
        points = plan.sure_events[counterparts(skeleton, plan.evidence.skeleton)]
        sure, known = np.zeros(2 * len(traffic), bool), np.zeros(len(traffic), bool)
        sure[points], known[points[::2] // 2] = True, skeleton.visits.queue != NONE
        guessed = traffic.guessed_queue | (traffic.visits.queue != NONE) & ~known
        traffic = replace(traffic, sure=sure.reshape(-1, 2), guessed_queue=guessed)
        return Plan(self.plain.evidence, plan.choices, traffic)

    def mark(self, table: pd.DataFrame, plan: Plan, windows: Windows) -> None:
        """Add `pid_certain` to a repaired table, if the log has events with no case.

        A guess is certain where the case surely passed a sensor that logs every passage, and its
        window there holds no other event. `plan` is a restated one.
        """
        certain: Flags = self.plain.log["pid"].notna().to_numpy(copy=True)
        if certain.all():
            return
        slots = plan.evidence.proof.network.slots
        row = plan.traffic.visits.row.ravel()[plan.sure_events]
        for points in grouped(np.flatnonzero(slots.choice != NONE), slots.choice):
            listed = slice(*slots.offsets[slots.choice[points[0]] + np.arange(2)])
            first = np.searchsorted(slots.closes[listed], windows.low[points])
            end = np.searchsorted(slots.opens[listed], windows.high[points], "right")
            certain[row[points[(end - first == 1) & (row[points] != NONE)]]] = True
        table[PID_CERTAIN] = ~table["event_id"].isin(self.plain.log["event_id"][~certain])

    def _checked(self, partner: Ints) -> Self | None:
        """These guesses, less those that lead to a conflict."""
        skeleton, excused = self.plain.evidence.skeleton, self.plain.conflicts.misfits().index
        for attempt in range(_MOST_WITHDRAWALS):
            guessed = self.reread(partner)
            misfit = guessed.log["pid"].isin(guessed.conflicts.misfits().index.difference(excused))
            points = counterparts(skeleton, guessed.evidence.skeleton)
            lost = np.diff(points, prepend=NONE) <= 0
            lost[1::2] |= points[1::2] == NONE
            cases = np.union1d(guessed.case[misfit], skeleton.visits.case.repeat(2)[lost])
            if not len(cases):
                return replace(self, partner=partner, guessed=guessed)
            partner = self._withdrawn(partner, cases, around=attempt > 0)
        return None

    def _withdrawn(self, partner: Ints, cases: Ints, around: bool) -> Ints:
        case, time = self.plain.case[partner], to_microseconds(self.plain.log["timestamp"])
        doubted = np.isin(case, cases)
        if around:
            timed = doubted & (time != NO_TIME)
            spans = pd.Series(time[timed]).groupby(case[timed])
            begun = np.searchsorted(np.sort(spans.min()), time, "right")
            doubted |= begun > np.searchsorted(np.sort(spans.max()), time)
        return np.where(doubted, np.arange(len(partner)), partner)
