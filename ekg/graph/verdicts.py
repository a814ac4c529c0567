"""The causes of a log's conflicts as JSON, so that an append allows for them too."""

from datetime import timedelta
from typing import Any

from ekg.durations import MICROSECOND
from ekg.solver.diagnosis.mistakes import CoarseClock, LongTimes, Mistake, WrongClock, WrongKey
from ekg.solver.diagnosis.verdict import Verdict
from ekg.solver.rules import RULES

Stored = list[list[dict[str, Any]]]
"""The best explanation and then its rivals, each a list of mistakes."""

_KINDS: dict[str, Any] = {
    "key": WrongKey,
    "clock": WrongClock,
    "tick": CoarseClock,
    "times": LongTimes,
}


def stored(verdict: Verdict | None) -> Stored | None:
    """A verdict as JSON values, or None if it found no cause."""
    if verdict is None or not verdict.best:
        return None
    return [[_plain(each) for each in mistakes] for mistakes in (verdict.best, *verdict.rivals)]


def restored(explanations: Stored) -> Verdict:
    """The inverse of `stored`."""
    best, *rivals = (tuple(map(_mistake, each)) for each in explanations)
    return Verdict(best, tuple(rivals))


def _plain(mistake: Mistake) -> dict[str, Any]:
    [kind] = (name for name, kind in _KINDS.items() if isinstance(mistake, kind))
    fields: dict[str, Any] = {"kind": kind}
    for name, value in mistake._asdict().items():
        if isinstance(value, timedelta):
            value = {"microseconds": value // MICROSECOND}
        fields[name] = value.item() if hasattr(value, "item") else value
    if isinstance(mistake, WrongKey):
        fields["key"] = [mistake.key.name, mistake.key.of_queue]
    return fields


def _mistake(plain: dict[str, Any]) -> Mistake:
    fields: dict[str, Any] = {
        name: timedelta(**at) if isinstance(at, dict) else at for name, at in plain.items()
    }
    if "key" in fields:
        keys = {(key.name, key.of_queue): key for rule in RULES for key in rule.KEYS}
        fields["key"] = keys[tuple(fields["key"])]
    mistake: Mistake = _KINDS[fields.pop("kind")](**fields)
    return mistake
