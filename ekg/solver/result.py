"""What a repair returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from ekg.estimate import Learned
    from ekg.solver.diagnosis.verdict import Verdict

CONFLICT_COLUMNS = (
    "pid",
    "rule",
    "event_id",
    "entity",
    "other_pid",
    "time",
    "amount",
    "message",
    "fix",
)
CAUSE_COLUMNS = ("entity", "fix", "message")
_CASES_NAMED = 10


@dataclass(frozen=True)
class Summary:
    """A repair in figures. Window widths are seconds, over the inferred events."""

    cases: int
    observed: int
    inferred: int
    route_uncertain: int
    mean_window: float
    median_window: float
    widest_window: float
    conflicts: int
    stoppages: int
    solver: str
    cases_without_run: tuple[str, ...]
    exact_tick: float = 0
    """If the log's clock has whole seconds or minutes and they were taken as exact: 1 or 60."""

    def __str__(self) -> str:
        guessed = f", {self.route_uncertain:,} on a guessed route" if self.route_uncertain else ""
        lines = {
            "cases": f"{self.cases:,}",
            "events": f"{self.observed:,} observed, {self.inferred:,} inferred{guessed}",
            "windows": f"mean {self.mean_window:.3f} s, median {self.median_window:.3f} s, "
            f"widest {self.widest_window:.3f} s",
            "stoppages": f"{self.stoppages:,}",
            "conflicts": f"{self.conflicts:,}",
            "solver": self.solver,
        }
        if tick := self.exact_tick:
            lines["clock"] = f"ticks of {tick:g} s, taken as exact; --tolerance {tick:g}s widens"
        if stranded := self.cases_without_run:
            more = len(stranded) - _CASES_NAMED
            named = ", ".join(stranded[:_CASES_NAMED]) + (f" and {more:,} more" if more > 0 else "")
            lines["no run"] = f"timestamp does not replay for case {named}"
        return "\n".join(f"{label:<10} {text}" for label, text in lines.items())


@dataclass(frozen=True)
class Repair:
    """The repaired table, and what the repair found on the way."""

    events: pd.DataFrame
    """The repaired table, with a plain range as its index."""

    conflicts: pd.DataFrame
    """One row for each contradiction, with `CONFLICT_COLUMNS`.

    `event_id` is an observed event of case `pid`, and `time` is its time. `amount` is the seconds
    by which the rule is broken. `fix` is the model value with which it would hold. Every cell but
    `rule`, `event_id` and `message` may be missing. Where there are `causes`, a further column
    `explained` is true for the conflicts that they account for, which come last.
    """

    stoppages: pd.DataFrame
    """One row for each stop of a stretch of belt.

    Columns: `stoppage` (a number from 1), `stretch` (text), `queues` (list of qids), `start`,
    `end`, `cases` (how many it delayed).
    """

    delays: pd.DataFrame
    """Columns `stoppage`, `pid`, `event_id`: the start with which a case left the stopped queue."""

    summary: Summary

    follows: Callable[[], pd.DataFrame] = field(repr=False)
    """Work out the DF edges of the run in `timestamp`.

    Columns: `type` (pid, rid or qid), `source` and `target` (positions in `events`; the entity is
    the source's value in the column `type`), and `certain`.
    """

    bounded_by: Callable[[], pd.DataFrame] = field(repr=False, default=pd.DataFrame)
    """Work out why each window is what it is.

    One row for each row of `events`. Columns `tmin_by` and `tmax_by`: the position in `events` of
    the logged event from whose time that end follows, or -1 if there is none. `exact` may have
    narrowed the window further.
    """

    learned: "Learned | None" = field(default=None, repr=False)
    """What the estimate learned. Its `model` has the twin's distributions, if there was a twin.

    Pass it as `learn_from` to repair another log of the same plant without learning again.
    """

    causes: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """One row for each mistake in the model or a clock that accounts for many conflicts.

    Columns: `entity` (a station or queue), `fix` (a key and its value, or a flag) and `message`.
    The windows allow for these mistakes, and `learned.model` is the mended model.
    """

    verdict: "Verdict | None" = field(default=None, repr=False)
    """The causes as the solver uses them. Pass it on to repair more of the same log alike."""
