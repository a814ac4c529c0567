"""Parameters as users type them, and as Neo4j needs them."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Self

from ekg.errors import UsageError

_DESCRIPTION = re.compile(r"\$(\w+) \((\w+)(?:, (optional)|, default (\S+))?\): (.+)")
_TIME = re.compile(r"\d{4}-\d\d-\d\d(?P<clock>[T ]\d\d:\d\d\S*)?")
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
_ARITHMETIC = r"(?:<=|>=|<(?!>)|(?<![<-])>|[-*/%^])"


def _text(value: object) -> str:
    if isinstance(value, list | tuple | set):
        raise ValueError
    return str(value)


def _texts(value: object) -> list[str]:
    """Ids in a list, or in one text with commas between. JSON allows for a comma within an id."""
    if isinstance(value, str):
        value = json.loads(value) if value.startswith('["') else map(str.strip, value.split(","))
    return list(map(str, value)) if isinstance(value, Iterable) else [str(value)]


def _time(value: object) -> datetime:
    time = datetime.fromisoformat(str(value).strip())
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _integer(value: object) -> int:
    if abs(number := int(str(value))) >= 2**63:
        raise ValueError
    return number


def _number(value: object) -> float:
    return _integer(value) if re.fullmatch(r"\s*[-+]?\d+\s*", str(value)) else float(str(value))


_KINDS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "text": (_text, "one value"),
    "list": (_texts, 'ids with commas between, or a list such as ["a", "b"]'),
    "time": (_time, "a time such as 2020-01-31T09:00:40Z"),
    "integer": (_integer, "a whole number"),
    "number": (_number, "a number"),
    "json": (json.loads, "JSON"),
}


def _convert(name: str, kind: str, value: object) -> Any:
    read, expected = _KINDS[kind]
    try:
        return read(value)
    except (ValueError, OverflowError, RecursionError):
        raise UsageError(f"the parameter {name} takes {expected}, not {value!r}") from None


@dataclass(frozen=True)
class Parameter:
    """A parameter of a named query."""

    name: str
    kind: str
    """`time`, `integer`, or what its text names: `pid`, `pids`, `event`, `station` and so on."""
    required: bool
    default: str | None
    meaning: str

    @classmethod
    def described(cls, line: str) -> Self:
        """From a line such as `$limit (integer, default 20): how many`."""
        if (match := _DESCRIPTION.fullmatch(line)) is None:
            raise ValueError(f"{line!r} does not describe a parameter")
        name, kind, optional, default, meaning = match.groups()
        return cls(name, kind, not (optional or default), default, meaning)

    def convert(self, value: object) -> Any:
        """A given value, or the default, as the query takes it."""
        if (value := self.default if value is None else value) is None:
            return None
        kind = "list" if self.kind == "pids" else self.kind if self.kind in _KINDS else "text"
        return _convert(self.name, kind, value)


def read_arguments(arguments: Iterable[str], cypher: str | None = None) -> dict[str, Any]:
    """From `NAME=VALUE` or `NAME:KIND=VALUE`. Free `cypher` declares no kinds, so it is read."""
    values: dict[str, Any] = {}
    for argument in arguments:
        if (match := re.fullmatch(r"\$?(\w[^:=]*)(?::(\w+))?=(.*)", argument, re.DOTALL)) is None:
            raise UsageError(f"write --param NAME=VALUE, not {argument!r}")
        name, kind, text = match.groups()
        if name in values:
            raise UsageError(f"--param {name} is given twice; a list has commas between its ids")
        if kind and kind not in _KINDS:
            raise UsageError(f"--param {name}: the kinds are {', '.join(_KINDS)}, not {kind!r}")
        values[name] = _convert(name, kind or _kind_in(cypher, name, text), text)
    return values


def _kind_in(cypher: str | None, name: str, text: str) -> str:
    """Text, since ids are, unless the value or its place in the query says otherwise."""
    if cypher is None or name == "log":
        return "text"
    use = rf"\${re.escape(name)}\b"
    if re.search(rf"\b(?:IN|UNWIND)\s+{use}", cypher, re.IGNORECASE):
        return "list"
    counted = rf"(?:\b(?:LIMIT|SKIP|OFFSET)|{_ARITHMETIC})\s*{use}|{use}\s*{_ARITHMETIC}"
    is_quantity = re.search(counted, cypher, re.IGNORECASE)
    if is_quantity and looks_numeric(text):
        return "number"
    time = _TIME.fullmatch(text)
    return "time" if time and (time["clock"] or is_quantity) else "text"


def looks_numeric(value: object) -> bool:
    """Whether this is text that spells a plain number."""
    return isinstance(value, str) and bool(_NUMBER.fullmatch(value))


def literal(value: object) -> str:
    """A value as Cypher, for Browser and Bloom, where no parameter can carry it."""
    plain = value.isoformat() if isinstance(value, datetime) else value
    return json.dumps(plain, ensure_ascii=False)
