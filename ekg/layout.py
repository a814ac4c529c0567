"""A model as arrays. Stations and queues are numbered in the model's order; times are in µs."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ekg.durations import MICROSECOND
from ekg.model import COMPLETE, START, Model, Places
from ekg.table import Flags, Ints

NOWHERE = -1
UNLIMITED = 2**31 - 1  # servers or capacity
FOREVER = 2**60  # no greatest time


@dataclass(frozen=True)
class Layout:
    """The keys of a model, with defaults filled in: one array entry for each station or queue."""

    model: Model
    stations: list[str]
    service: Ints
    recovery: Ints
    exact: Flags
    max_service: Ints  # equal to `service` where exact
    resources: list[str]  # the rids
    resource: Ints  # by station, an index into `resources`
    servers: Ints  # by station, those of its resource
    station_fifo: Flags
    counted: Flags  # by station, a column for start and one for complete
    queues: list[str]
    source: Ints
    target: Ints
    travel: Ints
    max_travel: Ints  # 0 where the capacity is 0
    capacity: Ints
    share: NDArray[np.float64]  # NaN where unstated
    fifo: Flags
    logged: Flags

    @classmethod
    def of(cls, model: Model) -> Self:
        """The arrays of this model."""
        number = {name: index for index, name in enumerate(model.stations)}
        stations, queues = model.stations.values(), model.queues
        rids = [model.rid(name) for name in model.stations]
        resources = {rid: index for index, rid in enumerate(dict.fromkeys(rids))}
        servers = {rid: at.servers for rid, at in zip(rids, stations, strict=True) if at.servers}
        service = _times(each.service for each in stations)
        max_service = _times(each.service if each.exact else each.max_service for each in stations)
        capacity = _places(each.capacity for each in queues)
        return cls(
            model=model,
            stations=list(model.stations),
            service=service,
            recovery=_times(each.recovery for each in stations),
            exact=max_service == service,
            max_service=max_service,
            resources=list(resources),
            resource=np.array([resources[rid] for rid in rids], np.int64),
            servers=_places(servers.get(rid, 1) for rid in rids),
            station_fifo=np.array([each.fifo for each in stations], bool),
            counted=np.array(
                [[at.counted in (step, "both") for step in (START, COMPLETE)] for at in stations]
            ),
            queues=[each.qid for each in queues],
            source=np.array([number[each.source] for each in queues], np.int64),
            target=np.array([number[each.target] for each in queues], np.int64),
            travel=_times(each.travel for each in queues),
            max_travel=np.where(capacity == 0, 0, _times(each.max_travel for each in queues)),
            capacity=capacity,
            share=np.array([each.share for each in queues], np.float64),
            fifo=np.array([each.fifo for each in queues], bool),
            logged=np.array([each.logged for each in queues], bool),
        )

    @property
    def shares_resources(self) -> bool:
        """Whether any station has a `resource` key, so that tables need a column `station`."""
        return any(each.resource for each in self.model.stations.values())

    def locate(self, events: pd.DataFrame) -> tuple[Ints, Flags]:
        """Each event's station (NOWHERE if the model has none), and whether it is a complete."""
        activity, activities = pd.factorize(events["activity"], use_na_sentinel=False)
        lifecycle, lifecycles = np.zeros(len(events), np.int64), pd.Index([""])
        if "lifecycle" in events:
            lifecycle, lifecycles = pd.factorize(events["lifecycle"], use_na_sentinel=False)
        kind, kinds = pd.factorize(activity * len(lifecycles) + lifecycle)
        names, steps = np.divmod(kinds, max(len(lifecycles), 1))
        points = [
            self.model.locate(str(name), step if isinstance(step, str) else None)
            for name, step in zip(activities[names], lifecycles[steps], strict=True)
        ]
        number = {name: index for index, name in enumerate(self.stations)}
        station = np.array([number[at.station] if at else NOWHERE for at in points], np.int64)
        complete = np.array([bool(at and at.lifecycle == COMPLETE) for at in points], bool)
        return station[kind], complete[kind]


def _times(durations: Iterable[timedelta | None]) -> Ints:
    return np.array([FOREVER if at is None else at // MICROSECOND for at in durations], np.int64)


def _places(counts: Iterable[Places]) -> Ints:
    return np.array([UNLIMITED if at == "unlimited" else at for at in counts], np.int64)
