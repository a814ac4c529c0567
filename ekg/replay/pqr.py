"""A model as a proclet system: one proclet for the cases, one a resource, and one a queue."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from ekg.layout import UNLIMITED, Layout
from ekg.loaders import ModelOrPath, as_model
from ekg.model import COMPLETE, START, Model, Point, Queue, Station
from ekg.replay.nets import Arc, Binding, Proclet, Transition, Var
from ekg.replay.proclets import ProcletSystem
from ekg.table import is_repaired

PID, NOW = Var("pid"), Var("timestamp")
# The # keeps these apart from the columns of a log, which bind variables too.
SINCE, FREE, ORDER = Var("#since"), Var("#free"), Var("#order")
FIRED, EVENTS = Var("#fired"), Var("#events")
NEW, ENDED = "new", "ended"
# Up to this many places are tokens. No log that a net can replay fills more.
MOST_TOKENS = 100_000


class _Ports(NamedTuple):
    """The transitions by which a case enters and leaves a station or a queue."""

    enter: list[Transition]
    leave: list[Transition]
    enter_for_good: list[Transition]
    """For a case that drops out of the log here."""
    leave_unseen: list[Transition]
    """For a case that entered before the log began."""


def to_proclets(model: ModelOrPath, *, cut: bool = False) -> ProcletSystem:
    """The model's proclet system. It replays logs whose events carry their `rid` and `qid`.

    A case begins with a start, and ends with a complete, that has no `qid`; or, as in the paper,
    with a complete and a start that have no `rid`. With `cut`, it may also come into the log and
    drop out of it at any other event.
    """
    model = as_model(model)
    servers = dict(zip(model.stations, Layout.of(model).servers.tolist(), strict=True))
    stations = {name: _station(name, at, servers[name], cut) for name, at in model.stations.items()}
    queues = {queue.qid: _queue(queue, cut) for queue in model.queues}
    process, channels = [], []
    for label, source, target, partners in _moves(model, stations, queues):
        move = _move(label, source, target, cut)
        if joined := [(move, *others) for others in product(*partners)]:
            process.append(move)
            channels += joined
    return ProcletSystem(
        [
            Proclet("pid", process, {NEW: [0 if cut else ()]}),
            *_resources(model, stations, servers),
            *(_queue_proclet(queue, queues[queue.qid]) for queue in model.queues),
        ],
        channels,
        label=lambda event: model.locate(event["activity"], event.get("lifecycle")),
        prepare=partial(_prepared, model),
    )


def _prepared(model: Model, events: pd.DataFrame) -> pd.DataFrame:
    """Leave out the events that need no case, and tell each other how many its case has."""
    if "pid" not in events:
        return events
    layout = Layout.of(model)
    station, complete = layout.locate(events)
    excused = is_repaired(events) | (layout.counted[station, complete.astype(int)] & (station >= 0))
    events = events.loc[events["pid"].notna().to_numpy() | ~excused]
    counted: pd.DataFrame = events.assign(
        **{EVENTS.name: events.groupby("pid")["pid"].transform("size")}
    )
    return counted


def _move(label: Point, source: str, target: str, cut: bool) -> Transition:
    """A move of a case. In a cut log its token counts its events, and the last one ends it."""
    if not cut:
        return Transition(label, [Arc(source)], [Arc(target)])
    return Transition(
        label,
        [Arc(source, FIRED)],
        [Arc(target, lambda bound: bound[FIRED.name] + 1)],
        lambda bound: (bound[FIRED.name] + 1 == bound[EVENTS.name]) == (target == ENDED),
    )


def _moves(
    model: Model, stations: dict[str, _Ports], queues: dict[str, _Ports]
) -> Iterator[tuple[Point, str, str, list[list[Transition]]]]:
    """Each move of a case: its label, its two places, and a choice from each partner proclet."""
    for name, station in stations.items():
        yield Point(name, START), NEW, f"at {name}", [station.enter]
        yield Point(name, START), NEW, ENDED, [station.enter_for_good]
        yield Point(name, COMPLETE), f"at {name}", ENDED, [station.leave]
        yield Point(name, COMPLETE), NEW, ENDED, [station.leave_unseen]
    for queue in model.queues:
        belt, source, target = queues[queue.qid], stations[queue.source], stations[queue.target]
        on, off = Point(queue.source, COMPLETE), Point(queue.target, START)
        riding = f"on {queue.qid}"
        for place, enter in [(riding, belt.enter), (ENDED, belt.enter_for_good)]:
            yield on, f"at {queue.source}", place, [source.leave, enter]
            yield on, NEW, place, [source.leave_unseen, enter]
            yield on, NEW, place, [enter]
        for place, enter in [(f"at {queue.target}", target.enter), (ENDED, target.enter_for_good)]:
            yield off, riding, place, [belt.leave, enter]
            yield off, NEW, place, [belt.leave_unseen, enter]
        yield off, riding, ENDED, [belt.leave]


def _resources(
    model: Model, stations: dict[str, _Ports], servers: dict[str, int]
) -> Iterator[Proclet]:
    """A proclet for each resource: an idle token a server, and the transitions of its stations."""
    served = defaultdict(list)
    for name in model.stations:
        served[model.rid(name)].append(name)
    for rid, names in served.items():
        transitions = [each for name in names for port in stations[name] for each in port]
        marking: dict[str, Any] = {f"order at {name}": [()] for name in names}
        yield Proclet("rid", transitions, marking | {"idle": _tokens(servers[names[0]])}, rid)


def _station(name: str, station: Station, servers: int, cut: bool) -> _Ports:
    """A start takes an idle token, and a complete gives it back after the recovery."""
    start, complete = Point(name, START), Point(name, COMPLETE)
    take = [Arc("idle", FREE)] if servers <= MOST_TOKENS else []

    def release(delay: timedelta) -> list[Arc]:
        # A lone token knows since when it is free. Those of a pool must stay alike.
        free = (lambda bound: bound[NOW.name] + delay) if servers == 1 else None
        return [Arc("idle", free, delay)] if take else []

    def was_free(bound: Binding) -> bool:
        free = bound.get(FREE.name)
        return free is None or bound[NOW.name] - free >= station.service

    occupy, held = Arc("busy", (PID, NOW), station.service), Arc("busy", (PID, SINCE))
    on_time = _within(station.service if station.exact else station.max_service)
    enter = Transition(start, take, [occupy])
    leave = Transition(complete, [held], release(station.recovery), on_time)
    if station.fifo:
        enter, leave = _in_order(enter, leave, f"order at {name}")
    for_good = Transition(start, take, release(station.service + station.recovery))
    unseen = Transition(complete, take, release(station.recovery), was_free)
    return _Ports([enter], [leave], [for_good] * cut, [unseen] * cut)


def _queue(queue: Queue, cut: bool) -> _Ports:
    """A place in which each case waits out its travel, with a token for each free place."""
    on, off = Point(queue.source, COMPLETE), Point(queue.target, START)
    room = [Arc("room", None)] if 0 < _capacity(queue) <= MOST_TOKENS else []
    on_time = _within(timedelta(0) if queue.capacity == 0 else queue.max_travel)
    enter = Transition(on, room, [Arc("riding", (PID, NOW), queue.travel)])
    leave = Transition(off, [Arc("riding", (PID, SINCE))], room, on_time)
    if queue.fifo:
        enter, leave = _in_order(enter, leave, "order")
    return _Ports([enter], [leave], [Transition(on)] * cut, [Transition(off)] * cut)


def _queue_proclet(queue: Queue, ports: _Ports) -> Proclet:
    transitions = [each for port in ports for each in port]
    return Proclet(
        "qid", transitions, {"order": [()], "room": _tokens(_capacity(queue))}, queue.qid
    )


def _capacity(queue: Queue) -> int:
    return UNLIMITED if queue.capacity == "unlimited" else queue.capacity


def _tokens(places: int) -> Counter[None]:
    return Counter({None: places} if 0 < places <= MOST_TOKENS else {})


def _within(most: timedelta | None) -> Callable[[Binding], bool]:
    return lambda bound: most is None or bound[NOW.name] - bound[SINCE.name] <= most


def _in_order(enter: Transition, leave: Transition, place: str) -> tuple[Transition, Transition]:
    """The same two transitions, with a list of the cases inside. Only its first may leave."""
    order = Arc(place, ORDER)
    joined = Arc(place, lambda bound: (*bound[ORDER.name], bound[PID.name]))
    rest = Arc(place, lambda bound: bound[ORDER.name][1:])

    def is_next(bound: Binding) -> bool:
        first = bound[ORDER.name][:1] == (bound[PID.name],)
        return first and (leave.guard is None or leave.guard(bound))

    return (
        Transition(enter.label, [*enter.inputs, order], [*enter.outputs, joined]),
        Transition(leave.label, [*leave.inputs, order], [*leave.outputs, rest], is_next),
    )
