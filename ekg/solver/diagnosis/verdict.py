"""The outcome of the diagnosis: the log and model to go on with, and the causes in words."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from ekg import progress
from ekg.errors import ConflictError
from ekg.layout import Layout
from ekg.model import Model
from ekg.solver.align.sightings import number_cases
from ekg.solver.diagnosis.causes import explanations
from ekg.solver.diagnosis.clocks import coarser_than_model
from ekg.solver.diagnosis.conflicts import FAULTY_ROWS, Conflicts
from ekg.solver.diagnosis.mistakes import Explanation, Mistake, corrected, mended, tolerances
from ekg.solver.evidence import Evidence, gather
from ekg.solver.findings import Findings, find_in_table
from ekg.solver.result import CAUSE_COLUMNS
from ekg.solver.visits import NONE
from ekg.table import Ints

# One cause can hide another, or lie outside the first sample.
_MOST_ROUNDS = 3
_RIVALS_NAMED = 8


@dataclass(frozen=True)
class Verdict:
    """The mistakes that best account for a log's conflicts, and the rivals that do so as well."""

    best: Explanation = ()
    rivals: tuple[Explanation, ...] = ()

    def extended(self, found: list[Explanation]) -> Self:
        """With further mistakes, for which these are the explanations, best first."""
        rivals = [(*each, *found[0]) for each in self.rivals]
        rivals += [(*self.best, *each) for each in found[1:]]
        return replace(self, best=(*self.best, *found[0]), rivals=tuple(rivals))

    def table(self, layout: Layout) -> pd.DataFrame:
        """One row for each mistake of the best explanation, with `CAUSE_COLUMNS`."""
        last = {_subject(each): each for each in self.best}
        rows = []
        for mistake in last.values():
            text, fix = mistake.words(layout)
            entity = [*layout.stations, *layout.queues][mistake.site]
            rows.append([None if mistake.site == NONE else entity, fix, f"{text}. Remedy: {fix}"])
        others = (each for rival in self.rivals for each in rival if _subject(each) not in last)
        if fixes := list(dict.fromkeys(each.words(layout)[1] for each in others)):
            if (more := len(fixes) - _RIVALS_NAMED) > 1:
                fixes[_RIVALS_NAMED:] = [f"{more} more"]
            rows[-1][-1] = (
                f"{rows[-1][-1]}. The log cannot tell this from {', or '.join(fixes)};"
                " the windows allow for each"
            )
        return pd.DataFrame(rows, columns=list(CAUSE_COLUMNS), dtype="str")


def _subject(mistake: Mistake) -> object:
    return mistake.site, getattr(mistake, "key", type(mistake))


@dataclass
class Reading:
    """A log as one explanation has it, what can be proved of it, and the conflicts that remain."""

    log: pd.DataFrame
    case: Ints
    """The number of each event's case."""
    tolerance: Ints
    """By station, in µs."""
    evidence: Evidence
    conflicts: Conflicts


@dataclass
class Diagnosis:
    """A log's conflicts with the model as given, the verdict, and the reading to go on with."""

    as_given: Conflicts
    verdict: Verdict
    reading: Reading

    def causes(self) -> pd.DataFrame:
        """As in `Repair.causes`."""
        return self.verdict.table(self.reading.evidence.router.layout)

    def conflicts(self) -> pd.DataFrame:
        """As in `Repair.conflicts`."""
        left = self.reading.conflicts.table()
        if not self.verdict.best:
            return left
        given = self.as_given.table()
        explained = given[~given["pid"].isin(left["pid"]) & ~given["rule"].isin(FAULTY_ROWS)]
        parts = left.assign(explained=False), explained.assign(explained=True)
        return pd.concat(parts, ignore_index=True)

    def insist(self) -> None:
        """Raise `ConflictError` if the log contradicts the model as given."""
        if len(found := self.conflicts()):
            causes = self.causes()["message"].tolist()
            conflicts = self.as_given if causes else self.reading.conflicts
            raise ConflictError(conflicts.listed("the log contradicts the model", causes), found)


@dataclass(frozen=True)
class Examiner:
    """Reads one log under one explanation after another. `tolerance` is the user's, in µs."""

    log: pd.DataFrame
    model: Model
    findings: Findings
    tolerance: int

    def read(self, explanation: Explanation = (), partner: Ints | None = None) -> Reading:
        """Align the log and prove its windows, given these mistakes.

        With `partner`, each event is taken to be of the same case as that row.
        """
        log, findings = corrected(self.log, self.model, explanation), self.findings
        layout, case = Layout.of(mended(self.model, explanation)), number_cases(log)
        if partner is not None:
            log, case = log.assign(pid=log["pid"].array.take(partner)), case[partner]
            findings = find_in_table(log, layout.model)
        conflicts = Conflicts(log, layout, self.tolerance)
        tolerance = tolerances(self.model, explanation, self.tolerance)
        evidence = gather(log, layout, findings, tolerance, conflicts, case)
        return Reading(log, case, tolerance, evidence, conflicts)

    def diagnose(self, given: Verdict | None = None) -> Diagnosis:
        """Look for what the log's conflicts have in common, unless that is `given`."""
        verdict = given or Verdict()
        reading = self.read(verdict.best)
        as_given, layout = reading.conflicts, reading.evidence.router.layout
        if not (given or self.tolerance) and (coarse := coarser_than_model(self.log, layout)):
            verdict = Verdict((coarse,))
            reading = self.read(verdict.best)
        for _ in range(0 if given or not len(reading.conflicts.rows) else _MOST_ROUNDS):
            with progress.task("Looking for common causes"):
                left = reading.conflicts
                found = explanations(self.log, layout, self.tolerance, left, verdict.best)
            if not found:
                break
            verdict = verdict.extended(found)
            reading = self.read(verdict.best)
        return Diagnosis(as_given, verdict, reading)
