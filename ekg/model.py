"""The model of a system: its stations, the queues between them, and their limits."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import timedelta
from difflib import get_close_matches
from functools import partial
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    field_validator,
    model_validator,
)

from ekg.durations import MICROSECOND, format_seconds, parse_duration

MODEL_FORMAT = 1
MOST_PLACES = 10**9
# Rounded shares, such as three times 0.34, may add up to a little more than 1.
_MOST_SHARES = 1.025

Lifecycle = Literal["start", "complete"]
START: Lifecycle = "start"
COMPLETE: Lifecycle = "complete"
SUFFIXES: dict[Lifecycle, str] = {START: "_s", COMPLETE: "_c"}


def _places(value: object, least: int) -> int | str:
    text = str(value).strip().lower()
    if text == "unlimited":
        return text
    if not re.fullmatch(r"[0-9]{1,18}", text) or int(text) < least:
        raise ValueError(f"{value!r} is not a whole number from {least} up, or 'unlimited'")
    if int(text) > MOST_PLACES:
        raise ValueError(f"{value!r} is more than {MOST_PLACES:,}; write 'unlimited'")
    return int(text)


def _share(value: object) -> float:
    text = str(value).strip().replace(",", ".")
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = -1
    if not 0 <= share <= 1:
        raise ValueError(f"{value!r} is not a share; write a number from 0 to 1, or 25%")
    return share


Places = int | Literal["unlimited"]
Servers = Annotated[Places, BeforeValidator(partial(_places, least=1))]
Capacity = Annotated[Places, BeforeValidator(partial(_places, least=0))]
Share = Annotated[float, BeforeValidator(_share)]
Seconds = Annotated[
    timedelta,
    BeforeValidator(parse_duration),
    PlainSerializer(timedelta.total_seconds, return_type=float),
]
Name = Annotated[str, Field(min_length=1)]


def near_miss(name: str, known: Iterable[str]) -> str:
    """A hint to append to an error, such as `; did you mean 'travel'?`, or nothing."""
    folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name.casefold(), folded, n=1)
    return f"; did you mean {folded[close[0]]!r}?" if close else ""


def _seconds(duration: timedelta) -> str:
    return format_seconds(duration // MICROSECOND)


class _Part(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        validate_by_name=True,
        serialize_by_alias=True,
    )


class Extra(_Part):
    """How much longer than its least time a step takes when it waits for nothing.

    The usual extra time has a gamma distribution with this `mean` and standard deviation `sd`
    (equal to the mean if left out). A share `hold_share` of the cases is held up as well, for an
    exponential time with the mean `hold_mean`. It steers only the estimate, never a window.
    """

    mean: Seconds
    sd: Seconds | None = None
    hold_share: Share = 0.0
    hold_mean: Seconds = timedelta(0)


class Station(_Part):
    """A step at which cases are served. It holds one case at a time, unless `servers` says more.

    Stations with the same `resource` share their servers. `service` and `recovery` are least times.
    """

    service: Seconds = timedelta(0)
    recovery: Seconds = timedelta(0)
    exact: bool = False
    max_service: Seconds | None = None
    servers: Servers | None = None
    fifo: bool = False
    resource: Name | None = None
    counted: Literal["start", "complete", "both"] | None = None
    typical_service: Seconds | None = None
    typical_recovery: Seconds | None = None
    extra_service: Extra | None = None
    extra_recovery: Extra | None = None

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        if self.max_service is None:
            return
        if self.max_service < self.service:
            yield "max_service", f"it is below the least time, service: {_seconds(self.service)}"
        if self.exact and self.max_service != self.service:
            yield "max_service", f"exact: true says that it is {_seconds(self.service)}; drop one"


class Queue(_Part):
    """A belt or buffer that hands cases from one station to another."""

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    travel: Seconds = timedelta(0)
    max_travel: Seconds | None = None
    capacity: Capacity = "unlimited"
    id: Name | None = None
    fifo: bool = True
    logged: bool = False
    share: Share | None = None
    typical_travel: Seconds | None = None
    extra_travel: Extra | None = None

    @property
    def qid(self) -> str:
        """The queue's name in a log: its `id`, else `from:to`."""
        return self.id or f"{self.source}:{self.target}"

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        if self.max_travel is not None and self.max_travel < self.travel:
            yield "max_travel", f"it is below the least time, travel: {_seconds(self.travel)}"
        if self.capacity == 0 and self.travel:
            yield "capacity", f"0 is a direct handover, but travel is {_seconds(self.travel)}"


class Activity(_Part):
    """What one of a log's own activity names means. With no lifecycle, the log's column decides."""

    station: Name
    lifecycle: Lifecycle | None = None


class Point(NamedTuple):
    """A place in the model at which an event can happen."""

    station: str
    lifecycle: Lifecycle


class Model(_Part):
    """A PQR system. Read one with `ekg.read_model`, or build it with `Model.model_validate`."""

    format: int = MODEL_FORMAT
    stations: dict[Name, Station] = Field(min_length=1)
    queues: tuple[Queue, ...] = ()
    activities: dict[Name, Activity] = Field(default_factory=dict)

    def rid(self, station: str) -> str:
        """The resource that serves this station: its `resource` key, else its own name."""
        return self.stations[station].resource or station

    def locate(self, activity: str, lifecycle: str | None = None) -> Point | None:
        """The point that an event with this activity and lifecycle stands for, if any."""
        logged: Lifecycle | None = None
        if lifecycle in (None, "", START, COMPLETE):
            logged = COMPLETE if lifecycle == COMPLETE else START
        if (meaning := self.activities.get(activity)) is not None:
            step = meaning.lifecycle or logged
            return Point(meaning.station, step) if step else None
        if activity in self.stations:
            return Point(activity, logged) if logged else None
        for step, suffix in SUFFIXES.items():
            if activity.endswith(suffix) and activity.removesuffix(suffix) in self.stations:
                return Point(activity.removesuffix(suffix), step)
        return None

    @field_validator("format")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if not 1 <= version <= MODEL_FORMAT:
            raise ValueError(f"this ekg reads model format {MODEL_FORMAT}, not {version}")
        return version

    @field_validator("stations", mode="before")
    @classmethod
    def _bare_stations(cls, stations: object) -> object:
        if isinstance(stations, dict):
            return {name: {} if keys is None else keys for name, keys in stations.items()}
        return stations

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        used = {f"activities.{name}.station": to.station for name, to in self.activities.items()}
        for index, queue in enumerate(self.queues):
            used |= {f"queues[{index}].from": queue.source, f"queues[{index}].to": queue.target}
        for key, name in used.items():
            if name not in self.stations:
                raise ValueError(f"{key}: no station {name!r}{near_miss(name, self.stations)}")
        for qid, count in Counter(queue.qid for queue in self.queues).items():
            if count > 1:
                raise ValueError(f"queues: {count} queues are called {qid!r}; give each an id")
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for key, reason in self._contradictions():
            raise ValueError(f"{key}: {reason}")
        return self

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        """Each key that another key rules out, with the reason."""
        first_to_state: dict[str, str] = {}
        for name, station in self.stations.items():
            yield from ((f"stations.{name}.{key}", why) for key, why in station._contradictions())
            if station.servers is not None:
                first = first_to_state.setdefault(self.rid(name), name)
                if (stated := self.stations[first].servers) != station.servers:
                    reason = f"{first!r} shares the resource {self.rid(name)!r} and says {stated}"
                    yield f"stations.{name}.servers", reason
        shares = dict.fromkeys(self.stations, 0.0)
        for index, queue in enumerate(self.queues):
            yield from ((f"queues[{index}].{key}", why) for key, why in queue._contradictions())
            shares[queue.source] += queue.share or 0
            if shares[queue.source] > _MOST_SHARES:
                reason = f"the shares of the queues out of {queue.source!r} add up to more than 1"
                yield f"queues[{index}].share", reason
