"""Coloured Petri nets with timed tokens: their parts, and how a transition fires."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ekg.durations import Duration, parse_duration
from ekg.errors import ModelError

Binding = Mapping[str, Any]


@dataclass(frozen=True)
class Var:
    """A variable. An event's attribute of the same name binds it, or else a token does."""

    name: str


@dataclass(frozen=True)
class Arc:
    """An arc to or from a place.

    The expression is a `Var`, a function of the binding, a tuple of expressions, or a constant.
    A token that an output arc makes can be used `delay` later.
    """

    place: str
    expression: object = ()
    delay: Duration = 0

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "delay", parse_duration(self.delay))
        except ValueError as error:
            raise ModelError(f"the delay of the arc at {self.place!r}: {error}") from None


class Token(NamedTuple):
    """A value in a place of a net."""

    place: str
    value: Hashable
    ready: datetime | None = None
    """From when it can be used. The initial tokens always can."""


Marking = frozenset[tuple[Token, int]]


@dataclass(frozen=True, eq=False)
class Transition:
    """It replays the events with its label, if the guard holds for the binding."""

    label: Hashable
    inputs: Sequence[Arc] = ()
    outputs: Sequence[Arc] = ()
    guard: Callable[[Binding], bool] | None = None

    def fire(self, marking: Marking, binding: Binding, now: datetime) -> set[Marking]:
        """The marking after each way in which it can fire now; none if it is not enabled."""
        results = set()
        for bound, left in _consume(self.inputs, Counter(dict(marking)), binding, now):
            if self.guard is None or self.guard(bound):
                made = Counter(_produce(arc, bound, now) for arc in self.outputs)
                results.add(frozenset((left + made).items()))
        return results


@dataclass(frozen=True, eq=False)
class Proclet:
    """A net for the entities in one column of a log, or only for the one called `id`.

    Each entity has its own tokens, which begin as the values that `marking` lists for each place.
    A `Counter` of values stands for a long list.
    """

    entity: str
    transitions: Sequence[Transition]
    marking: Mapping[str, Sequence[Hashable] | Counter[Any]] = field(default_factory=dict)
    id: str | None = None

    def initial_marking(self) -> Marking:
        """The tokens with which each entity begins, each with its count."""
        return frozenset(
            (Token(place, value), count)
            for place, values in self.marking.items()
            for value, count in Counter(values).items()
        )


def _consume(
    arcs: Sequence[Arc], tokens: Counter[Token], binding: Binding, now: datetime
) -> Iterator[tuple[Binding, Counter[Token]]]:
    if not arcs:
        yield binding, tokens
        return
    # Of ready tokens with one value, any is as good as another: following each would only fork.
    oldest: dict[Hashable, Token] = {}
    for token in tokens:
        if token.place == arcs[0].place and (token.ready is None or token.ready <= now):
            rival = oldest.setdefault(token.value, token)
            if rival.ready is not None and (token.ready is None or token.ready < rival.ready):
                oldest[token.value] = token
    for token in oldest.values():
        bound = _match(arcs[0].expression, token.value, binding)
        if bound is not None:
            yield from _consume(arcs[1:], tokens - Counter([token]), bound, now)


def _produce(arc: Arc, binding: Binding, now: datetime) -> Token:
    assert isinstance(arc.delay, timedelta)
    value = _evaluate(arc.expression, binding)
    if not isinstance(value, Hashable):
        raise ModelError(f"a token in {arc.place!r} cannot be {value!r}; use a tuple")
    return Token(arc.place, value, now + arc.delay)


def _match(expression: object, value: object, binding: Binding) -> Binding | None:
    """The binding under which the expression has this value, if there is one."""
    if isinstance(expression, Var) and expression.name not in binding:
        return {**binding, expression.name: value}
    if not isinstance(expression, tuple):
        return binding if _evaluate(expression, binding) == value else None
    if not isinstance(value, tuple) or len(value) != len(expression):
        return None
    for part, item in zip(expression, value, strict=True):
        if (bound := _match(part, item, binding)) is None:
            return None
        binding = bound
    return binding


def _evaluate(expression: object, binding: Binding) -> object:
    if isinstance(expression, Var):
        if expression.name not in binding:
            raise ModelError(f"neither the event nor a token binds {expression.name!r}")
        return binding[expression.name]
    if isinstance(expression, tuple):
        return tuple(_evaluate(part, binding) for part in expression)
    return expression(binding) if callable(expression) else expression
