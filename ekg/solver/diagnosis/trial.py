"""Count the cases of a sample that contradict the model, under one explanation after another."""

from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ekg.errors import LogError
from ekg.layout import Layout
from ekg.model import Model
from ekg.solver.align.sightings import number_cases
from ekg.solver.diagnosis.conflicts import FAULTY_ROWS, Conflicts
from ekg.solver.diagnosis.mistakes import (
    CoarseClock,
    Explanation,
    corrected,
    mended,
    tolerances,
)
from ekg.solver.evidence import Evidence, gather
from ekg.solver.findings import find_in_table
from ekg.solver.visits import NONE

# The sample is the fewest cases in a row that hold so many misfits, within these sizes.
_MISFITS, _SMALLEST, _LARGEST = 100, 400, 2_000


class _TooManyError(Exception):
    """More cases misfit than was asked about."""


class _Tally(Conflicts):
    def __init__(self, log: pd.DataFrame, layout: Layout, most: int) -> None:
        super().__init__(log, layout, 0)
        self.cases: set[str | None] = set()
        self._most = most

    def add(self, row: int, rule: str, *details: Any, **more: Any) -> None:
        super().add(row, rule, *details, **more)
        if rule not in FAULTY_ROWS:
            self.cases.add(self.pid(row))
        if len(self.cases) > self._most:
            raise _TooManyError


class Trial:
    """A sample of a log. Leaving cases out of a log never makes a conflict."""

    def __init__(self, log: pd.DataFrame, model: Model, tolerance: int, known: Explanation) -> None:
        self.log, self.model = corrected(log, model, known), mended(model, known)
        self.tolerance, self.cases = tolerance, log["pid"].nunique()
        self._known, self._findings = known, find_in_table(self.log, self.model)
        self._counts: dict[frozenset[object], int] = {}

    @classmethod
    def around(
        cls, misfits: pd.Index, log: pd.DataFrame, model: Model, tolerance: int, known: Explanation
    ) -> Self:
        """The stretch of a log in which the cases with these ids are densest."""
        case = number_cases(log)
        at = np.unique(case[log["pid"].isin(misfits).to_numpy()])
        held = np.searchsorted(at, at + _LARGEST) - np.arange(len(at))
        count = min(held.max(), _MISFITS)
        spans = at[count - 1 :] - at[: len(at) - count + 1]
        middle, size = at[spans.argmin()] + spans.min() // 2, max(spans.min(), _SMALLEST)
        first = np.clip(middle - size // 2, 0, max(case.max() - size, 0))
        inside = (first <= case) & (case <= first + size + 1)
        return cls(log[inside | log["pid"].isna().to_numpy()], model, tolerance, known)

    @cached_property
    def as_given(self) -> Evidence:
        """What can be proved with no further mistakes."""
        return self.evidence(())

    def misfits(self, explanation: Explanation) -> int:
        """How many cases contradict the model in spite of these mistakes."""
        self.fits(explanation, self.cases)
        return self._counts.get(frozenset(explanation), self.cases)

    def fits(self, explanation: Explanation, most: int) -> bool:
        """Whether at most so many do. This stops as soon as there are more."""
        if (key := frozenset(explanation)) not in self._counts:
            with suppress(_TooManyError, LogError):
                self._counts[key] = len(self._tried(explanation, most)[1].cases)
        return key in self._counts and self._counts[key] <= most

    def evidence(self, explanation: Explanation) -> Evidence:
        """What can be proved of the sample, given these mistakes."""
        return self._tried(explanation, self.cases)[0]

    def _tried(self, explanation: Explanation, most: int) -> tuple[Evidence, _Tally]:
        # Clocks that all round in the same way differ by less than one tick, not by two.
        halved = tuple(
            each._replace(tick=(each.tick - 1) // 2)
            if isinstance(each, CoarseClock) and each.site == NONE
            else each
            for each in (*self._known, *explanation)
        )
        log = corrected(self.log, self.model, explanation)
        layout = Layout.of(mended(self.model, explanation))
        tolerance, tally = tolerances(self.model, halved, self.tolerance), _Tally(log, layout, most)
        return gather(log, layout, self._findings, tolerance, tally), tally
