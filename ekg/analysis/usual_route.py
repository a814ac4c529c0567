"""A plain baseline for repairs: the commonest route of a complete log, with its median shares."""

import numpy as np
import pandas as pd

from ekg.analysis.run import Run
from ekg.durations import SECOND
from ekg.replay.journeys import ABSENT
from ekg.simulation.sensors import case_ends
from ekg.table import Flags

_ENDS = ["from", "to"]


def usual_route_errors(
    real: Run, logged: Flags, teacher: Run | None
) -> tuple["pd.Series[float]", int]:
    """Fill each gap between the `logged` halves of `real` as the `teacher` most often does.

    Returns the error in seconds of each event that happened, and the number that did not. With no
    teacher, the baseline learns from the very truth that judges it.
    """
    gaps, hidden = _gaps(real, logged)
    shown, taught = _gaps(teacher, _sensed(teacher, real, logged)) if teacher else (gaps, hidden)
    steps = taught[["point"]].assign(step=taught.groupby("gap").cumcount())
    route = pd.util.hash_pandas_object(steps, index=False).groupby(taught["gap"]).sum()
    shown = shown.assign(route=route.reindex(shown.index, fill_value=0))
    commonest = shown.value_counts([*_ENDS, "route"]).reset_index().drop_duplicates(_ENDS)
    taught = taught.join(shown, on="gap").merge(commonest, on=[*_ENDS, "route"])
    taught["share"] = (taught["time"] - taught["begin"]) / taught["length"].clip(lower=1)
    shares = taught.groupby([*_ENDS, "point", "turn"], as_index=False)["share"].median()
    filled = gaps.reset_index(names="gap").merge(shares, on=_ENDS)
    found = filled.merge(hidden, on=["gap", "point", "turn"])
    errors = (found["begin"] - found["time"] + found["share"] * found["length"]) / SECOND
    return errors, len(filled) - len(found)


def _gaps(run: Run, logged: Flags) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The gaps from one logged event of a case to its next, and the events inside them."""
    present = run.row != ABSENT
    case, point, time, logged = (each[present] for each in (run.case, run.point, run.time, logged))
    first, last = np.flatnonzero(logged)[:-1], np.flatnonzero(logged)[1:]
    columns = {"from": point[first], "to": point[last], "begin": time[first]}
    gaps = pd.DataFrame(columns | {"length": time[last] - time[first]})[case[first] == case[last]]
    events = pd.DataFrame({"gap": logged.cumsum() - 1, "point": point, "time": time})
    events = events[~logged & events["gap"].isin(gaps.index)]
    return gaps, events.assign(turn=events.groupby(["gap", "point"]).cumcount())


def _sensed(teacher: Run, real: Run, logged: Flags) -> Flags:
    """The teacher's halves at the ends of its cases, and at points that are mostly logged."""
    ours, theirs = (np.flatnonzero(run.row != ABSENT) for run in (real, teacher))
    inner = ours[~case_ends(real.case[ours])]
    rates = pd.Series(logged[inner]).groupby(real.point[inner]).mean()
    sensed = np.isin(teacher.point, rates.index[rates > 0.5])
    sensed[theirs[case_ends(teacher.case[theirs])]] = True
    return sensed
