"""What a sensor is worth: hide its events in a complete log, repair that, and compare."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ekg.analysis.evaluation import Evaluation, evaluate
from ekg.analysis.run import Run
from ekg.durations import Duration
from ekg.errors import UsageError
from ekg.model import Model
from ekg.replay.journeys import ABSENT, START
from ekg.simulation.sensors import at_points, case_ends
from ekg.solver.options import Effort
from ekg.table import Flags, is_repaired, source_of


def evaluate_hiding(
    complete: pd.DataFrame,
    model: Model,
    *,
    hide: Iterable[str] | None = None,
    keep: Iterable[str] = (),
    tolerance: Duration = 0,
    estimate: Effort = "auto",
    learn_from: pd.DataFrame | None = None,
) -> Evaluation:
    """Take events out of a complete log, repair it without a database, and evaluate the result.

    `hide` names stations, for both of their events, or single activities. Without it, all is hidden
    but the starts out of `logged` queues. The activities in `keep` stay, as do each case's first
    and last event. `tolerance`, `estimate` and `learn_from` are those of `repair`.
    """
    from ekg.repairing import repair

    run = Run.of(complete, model)
    if is_repaired(run.events):
        raise UsageError(f"{source_of(run.events)} is a repaired log; hiding needs a complete one")
    kept = at_points(model, keep)
    if hide is None:
        hidden = ~kept.ravel()[run.point]
        hidden[START::2] &= ~np.append(run.layout.logged, False)[run.journeys.queue]
    else:
        points = _named_points(model, [hide] if isinstance(hide, str) else list(hide)) & ~kept
        hidden, model = points.ravel()[run.point], _without_sensors(model, points)
    halves = np.flatnonzero(run.row != ABSENT)
    shown = halves[~hidden[halves] | case_ends(run.case[halves])]
    if len(shown) == len(halves):
        raise UsageError("that hides no event: the first and the last of each case always stay")
    # A qid would give away the route.
    partial = run.events.iloc[run.row[shown]].drop(columns=["rid", "qid"], errors="ignore")
    result = repair(partial, model, tolerance=tolerance, estimate=estimate, learn_from=learn_from)
    return evaluate(result.events, run.events, model, learn_from=learn_from)


def _named_points(model: Model, names: list[str]) -> Flags:
    points = at_points(model, names)
    points[[station in names for station in model.stations]] = True
    return points


def _without_sensors(model: Model, points: Flags) -> Model:
    """The model in which no queue claims to be logged if its sensor is gone."""
    blind = {name for name, gone in zip(model.stations, points[:, START], strict=True) if gone}
    queues = [
        queue.model_copy(update={"logged": False}) if queue.target in blind else queue
        for queue in model.queues
    ]
    return model.model_copy(update={"queues": tuple(queues)})
