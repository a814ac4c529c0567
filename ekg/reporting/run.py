"""A repaired table as arrays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ekg.analysis.run import stations_of
from ekg.model import COMPLETE, Model
from ekg.reporting.clock import Clock, Floats
from ekg.table import Flags, Ints

NONE = -1


@dataclass(frozen=True)
class Names:
    """What the numbers in a run stand for."""

    cases: list[str]
    activities: list[str]
    stations: list[str]
    queues: list[str]


@dataclass(frozen=True)
class Run:
    """One entry for each event. A case's events are adjacent and in route order."""

    names: Names
    case: Ints
    activity: Ints
    station: Ints
    resource: Ints
    queue: Ints
    """Like `station`, NONE where the event has none."""
    complete: Flags
    observed: Flags
    certain: Flags
    case_certain: Flags
    chance: Floats
    """`route_probability`, or NaN."""
    time: Floats
    truth: Floats
    """Like `time`, NaN where it is not known."""
    low: Floats
    high: Floats
    """Infinite where nothing bounds the event."""
    likely_low: Floats
    likely_high: Floats
    """NaN where the estimate gives no likely interval."""

    @classmethod
    def of(
        cls,
        events: pd.DataFrame,
        clock: Clock,
        model: Model | None = None,
        truth: "pd.Series[pd.Timestamp] | None" = None,
    ) -> Self:
        """The rows of a repaired table, and the `truth` for each if it is known."""
        case, cases = _numbered(events["pid"], [])
        activity, activities = _numbered(events["activity"], [])
        station, stations = _numbered(stations_of(events), list(model.stations) if model else [])
        queue, queues = _numbered(events["qid"], [q.qid for q in model.queues] if model else [])
        optional = events.reindex(columns=["pid_certain", "route_probability"])
        likely = {
            name: clock.seconds(events[name]) if name in events else np.full(len(events), np.nan)
            for name in ("likely_min", "likely_max")
        }
        return cls(
            names=Names(cases, activities, stations, queues),
            case=case,
            activity=activity,
            station=station,
            resource=pd.factorize(events["rid"])[0],
            queue=queue,
            complete=(events["lifecycle"] == COMPLETE).to_numpy(bool, na_value=False),
            observed=events["observed"].to_numpy(bool),
            certain=events["route_certain"].to_numpy(bool, na_value=True),
            case_certain=optional["pid_certain"].astype("boolean").to_numpy(bool, na_value=True),
            chance=optional["route_probability"].to_numpy(float, na_value=np.nan),
            time=clock.seconds(events["timestamp"]),
            truth=np.full(len(events), np.nan) if truth is None else clock.seconds(truth),
            low=clock.seconds(events["tmin"], -np.inf),
            high=clock.seconds(events["tmax"], np.inf),
            likely_low=likely["likely_min"],
            likely_high=likely["likely_max"],
        )

    def __len__(self) -> int:
        return len(self.case)

    def steps(self) -> tuple[Ints, Ints]:
        """Each two events at stations that follow one another in a case."""
        placed = np.flatnonzero(self.station != NONE)
        first, second = placed[:-1], placed[1:]
        together = self.case[first] == self.case[second]
        return first[together], second[together]


def _numbered(column: "pd.Series[str]", known: list[str]) -> tuple[Ints, list[str]]:
    """Number the names in a column, the known ones first."""
    codes, seen = pd.factorize(column)
    found = [str(name) for name in seen.tolist()]
    number = {name: index for index, name in enumerate(dict.fromkeys([*known, *found]))}
    return np.array([*map(number.get, found), NONE], np.int64)[codes], list(number)
