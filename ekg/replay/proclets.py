"""Proclets joined by channels, and the replay of a log over several entities."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, product
from operator import itemgetter
from typing import Any, Literal

import pandas as pd
from pandas.api.types import is_list_like

from ekg.errors import EkgError, ModelError, UsageError
from ekg.loaders import as_event_table
from ekg.replay.nets import Binding, Marking, Proclet, Token, Transition

MOST_STATES = 20_000

Entity = tuple[str, str]
"""A column and an id."""
State = frozenset[tuple[Entity, Marking]]
"""One way in which the replay may have gone: the markings in which it differs from the others."""


@dataclass(frozen=True)
class Replay:
    """How far a log replayed on a proclet system. It is true if the log fits."""

    fits: bool
    replayed: int
    """How many events fired."""
    stuck: str | None
    """The id of the event at which the replay ended."""
    message: str
    tokens: dict[Entity, list[Token]] = field(repr=False)
    """Where each entity that has taken part stands at the end."""

    def __bool__(self) -> bool:
        return self.fits


class ProcletSystem:
    """Proclets, and channels: transitions of different proclets that fire only together.

    `label` says which transitions an event may fire; by default, those named as its activity.
    `prepare` may add columns to the event table before a replay, for arcs and guards to read.
    """

    def __init__(
        self,
        proclets: Iterable[Proclet],
        channels: Iterable[Sequence[Transition]] = (),
        *,
        label: Callable[[Binding], Hashable] = itemgetter("activity"),
        prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda events: events,
    ) -> None:
        self.proclets, self.channels = tuple(proclets), tuple(map(tuple, channels))
        self._label, self._prepare = label, prepare
        self._proclets = {(each.entity, each.id): each for each in self.proclets}
        self._owner = {one: each for each in self.proclets for one in each.transitions}
        self._columns = list(dict.fromkeys(each.entity for each in self.proclets))
        self._validate()
        joined = {transition for channel in self.channels for transition in channel}
        self._steps: dict[Hashable, list[dict[Proclet, Transition]]] = defaultdict(list)
        for step in [*self.channels, *((one,) for one in self._owner if one not in joined)]:
            self._steps[step[0].label].append({self._owner[one]: one for one in step})

    def replay(self, events: pd.DataFrame, *, ties: Literal["file", "any"] = "file") -> Replay:
        """Fire the events in order of time. Ties keep the log's order, or may take `any`.

        An event fires one transition for each entity that it names, and these form a channel or
        are a single transition. Where there is a choice, every way is followed.
        """
        if ties not in ("file", "any"):
            raise UsageError(f"ties must be 'file' or 'any', not {ties!r}")
        events = self._prepare(as_event_table(events)).sort_values("timestamp", kind="stable")
        common: dict[Entity, Marking] = {}
        states: set[State] = {frozenset()}
        replayed = 0
        for group in self._groups(map(_binding, events.to_dict("records")), ties):
            states, waiting = self._fire_all(group, states, common)
            replayed += len(group) - len(waiting)
            if waiting:
                why = f"event {waiting[0]['event_id']} {self._obstacle(waiting[0])}"
                return Replay(False, replayed, waiting[0]["event_id"], why, _tokens(common, states))
            agreed = frozenset.intersection(*states)
            common.update(agreed)
            states = {state - agreed for state in states}
        return Replay(True, replayed, None, "the log replays", _tokens(common, states))

    def _validate(self) -> None:
        if len(self._proclets) < len(self.proclets):
            raise ModelError("two proclets describe the same entities")
        if len(self._owner) < sum(len(each.transitions) for each in self.proclets):
            raise ModelError("a transition is listed twice; each belongs to one proclet")
        for channel in self.channels:
            if len({transition.label for transition in channel}) != 1:
                raise ModelError("the transitions of a channel must have one label")
            if len({self._owner.get(each) for each in channel} - {None}) < len(channel):
                raise ModelError(
                    f"each transition of the channel {channel[0].label!r} needs its own proclet"
                )

    def _groups(self, events: Iterable[Binding], ties: str) -> Iterator[list[Binding]]:
        """The events whose order is open: those of one moment that entities link."""
        if ties == "file":
            yield from ([event] for event in events)
            return
        for _, moment in groupby(events, lambda event: event.get("timestamp")):
            groups: list[tuple[set[Entity], list[Binding]]] = []
            for event in moment:
                entities, members = set(self._entities(event)), [event]
                for linked in [group for group in groups if group[0] & entities]:
                    groups.remove(linked)
                    entities, members = entities | linked[0], linked[1] + members
                groups.append((entities, members))
            yield from (members for _, members in groups)

    def _fire_all(
        self, events: list[Binding], states: set[State], common: dict[Entity, Marking]
    ) -> tuple[set[State], list[Binding]]:
        """Fire as many as can be, in any order. Returns the states, and the events left over."""
        reached = {frozenset(range(len(events))): states}
        for _ in events:
            further: dict[frozenset[int], set[State]] = defaultdict(set)
            for waiting, sources in reached.items():
                for at, state in product(waiting, sources):
                    for after in self._fire(events[at], state, common):
                        further[waiting - {at}].add(after)
            if sum(map(len, further.values())) > MOST_STATES:
                raise EkgError(
                    f"at event {events[0]['event_id']}, the replay has over {MOST_STATES:,} ways"
                    " to go on; it cannot tell whether the log fits"
                )
            if not further:
                break
            reached = further
        waiting = max(reached, key=sorted)
        return reached[waiting], [events[at] for at in sorted(waiting)]

    def _fire(self, event: Binding, state: State, common: dict[Entity, Marking]) -> Iterator[State]:
        entities, own = self._entities(event), dict(state)
        for step in self._steps_for(event) if "timestamp" in event else []:
            outcomes = []
            for entity, proclet in entities.items():
                assert proclet is not None
                marking = own.get(entity, common.get(entity))
                marking = proclet.initial_marking() if marking is None else marking
                binding = {**event, entity[0]: entity[1]}
                outcomes.append(step[proclet].fire(marking, binding, event["timestamp"]))
            for markings in product(*outcomes):
                yield frozenset((own | dict(zip(entities, markings, strict=True))).items())

    def _entities(self, event: Binding) -> dict[Entity, Proclet | None]:
        named = (
            (column, str(name))
            for column in self._columns
            if column in event
            for name in (event[column] if isinstance(event[column], tuple) else [event[column]])
        )
        return {
            (column, name): self._proclets.get((column, name), self._proclets.get((column, None)))
            for column, name in named
        }

    def _steps_for(self, event: Binding) -> list[dict[Proclet, Transition]]:
        proclets = set(self._entities(event).values())
        return [step for step in self._steps.get(self._label(event), []) if set(step) == proclets]

    def _obstacle(self, event: Binding) -> str:
        if "timestamp" not in event:
            return "has no time"
        named = ", ".join(map(" ".join, self._entities(event))) or "no entity"
        if not self._steps_for(event):
            return f"is {event['activity']} of {named}, for which there is no transition or channel"
        return f"is {event['activity']} of {named}, which is not enabled at {event['timestamp']}"


def _binding(record: dict[Hashable, Any]) -> Binding:
    """An event's attributes, without the missing ones."""
    return {
        str(name): tuple(cell) if is_list_like(cell) else cell
        for name, cell in record.items()
        if is_list_like(cell) or pd.notna(cell)
    }


def _tokens(common: dict[Entity, Marking], states: set[State]) -> dict[Entity, list[Token]]:
    def listed(state: State) -> dict[Entity, list[Token]]:
        return {
            entity: sorted((token for token, count in marking for _ in range(count)), key=repr)
            for entity, marking in sorted(state, key=itemgetter(0))
        }

    return listed(frozenset(common.items())) | min(map(listed, states), key=repr)
