"""The choices that a repair offers."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd

    from ekg.estimate import Learned
    from ekg.solver.diagnosis.verdict import Verdict

Solver = Literal["auto", "glpk", "propagate"]
Times = Literal["estimate", "earliest", "latest"]
Effort = Literal["auto", "learned", "quick"]


@dataclass(frozen=True)
class Options:
    """The arguments of `ekg.repair`, checked."""

    solver: Solver = "auto"
    times: Times = "estimate"
    estimate: Effort = "auto"
    learn_from: "pd.DataFrame | Learned | None" = None
    verdict: "Verdict | None" = None
    exact: bool = False
    strict: bool = False
    tolerance: timedelta = timedelta(0)
    time_limit: timedelta = timedelta(seconds=60)
    save_program: Callable[[Callable[[str], None]], None] | None = None
    """Is handed a function that writes the linear program to the path it is given."""
