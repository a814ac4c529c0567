"""Match a model file's nodes to the model's classes, which say what keys there are."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from ekg.loaders.headers import fold
from ekg.model import near_miss

_NULLS = ("", "~", "null", "Null", "NULL")
_PAPER_NAMES = {"tsr": "service", "twr": "recovery", "twq": "travel"}
_DECIMALS = re.compile(r"\d+\s*[a-zµ]*")


@dataclass
class Content:
    """Plain values for pydantic, the line of each key such as `queues[2].to`, and what is wrong."""

    lines: dict[str, int] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)

    def value(self, node: Node, expected: Any, key: str) -> Any:
        """The value of a YAML node as the `expected` type. Its line is recorded under `key`."""
        self.lines.setdefault(key, node.start_mark.line + 1)
        expected, optional = _unwrapped(expected)
        origin, inside = get_origin(expected), get_args(expected)
        is_part = isinstance(expected, type) and issubclass(expected, BaseModel)
        is_sequence = origin in (tuple, list)
        if _is_null(node) and (optional or is_part or is_sequence or origin is dict):
            return None if optional else [] if is_sequence else {}
        if is_part:
            return self._part(node, expected, key)
        if origin is dict:
            named = self._entries(node, key, "names, each followed by a colon")
            return {name: self.value(at, inside[1], _below(key, name)) for name, at in named}
        if is_sequence and isinstance(node, SequenceNode):
            return [self.value(at, inside[0], f"{key}[{n}]") for n, at in enumerate(node.value)]
        if is_sequence:
            self.faults[key] = "expected a list, with a dash before each entry"
        elif not isinstance(node, ScalarNode):
            self.faults[key] = "expected one value; put quotes around a name with ': ' or brackets"
        elif node.value == "":
            self.faults[key] = "it has no value"
        else:
            return node.value.lower() if origin is Literal else _composed(node.value)
        return None

    def _part(self, node: Node, part: type[BaseModel], key: str) -> dict[str, Any]:
        fields = {about.alias or name: about for name, about in part.model_fields.items()}
        spellings = {fold(name): about.alias or name for name, about in part.model_fields.items()}
        spellings |= {fold(name): name for name in fields}
        values: dict[str, Any] = {}
        for typed, at in self._entries(node, key, f"keys such as {', '.join(fields)}", fold):
            if (name := spellings.get(fold(typed))) is None:
                self.faults[_below(key, typed)] = f"unknown key{_hint(typed, list(fields))}"
            elif name in values:
                self.faults[_below(key, typed)] = f"{name!r} is given twice"
            else:
                self.lines[_below(key, name)] = self.lines[_below(key, typed)]
                values[name] = self.value(at, fields[name].annotation, _below(key, name))
        return values

    def _entries(
        self, node: Node, key: str, expected: str, same: Callable[[str], str] = str
    ) -> list[tuple[str, Node]]:
        """A mapping's names and values, with those that `<<` merges in."""
        if not isinstance(node, MappingNode):
            self.faults[key] = f"expected {expected}"
            return []
        own: dict[str, tuple[str, Node]] = {}
        merged: dict[str, tuple[str, Node]] = {}
        for name, value in _pairs(node):
            if not isinstance(name, ScalarNode):
                self.faults[key] = "a name in brackets needs quotes around it"
            elif name.value == "<<" and not name.style:
                for source in reversed(value.value if isinstance(value, SequenceNode) else [value]):
                    merged |= {same(at[0]): at for at in self._entries(source, key, expected, same)}
            else:
                typed = _composed(name.value)
                if same(typed) in own:
                    first = self.lines[_below(key, own[same(typed)][0])]
                    self.faults[_below(key, typed)] = f"given twice, first on line {first}"
                own[same(typed)] = typed, value
                self.lines[_below(key, typed)] = name.start_mark.line + 1
        return list((merged | own).values())


def _pairs(mapping: MappingNode) -> list[tuple[Node, Node]]:
    """YAML reads the decimal comma in `{service: 1,5}` as the start of a key `5`; mend that."""
    pairs: list[tuple[Node, Node]] = []
    for name, value in mapping.value:
        if pairs and value.value == "" and _continues(pairs[-1][1], name):
            key, whole = pairs.pop()
            number = f"{whole.value},{name.value}"
            name, value = key, ScalarNode(whole.tag, number, whole.start_mark, name.end_mark)
        pairs.append((name, value))
    return pairs


def _continues(whole: Node, decimals: Node) -> bool:
    return (
        isinstance(whole, ScalarNode)
        and isinstance(decimals, ScalarNode)
        and whole.value.isdigit()
        and _DECIMALS.fullmatch(decimals.value) is not None
        and decimals.start_mark.index == whole.end_mark.index + 1
    )


def _unwrapped(annotation: Any) -> tuple[Any, bool]:
    """The type inside `Annotated` and `| None`, and whether None is allowed."""
    if get_origin(annotation) is Annotated:
        return _unwrapped(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        choices = get_args(annotation)
        return _unwrapped(next(at for at in choices if at is not NoneType))[0], NoneType in choices
    return annotation, False


def _composed(text: str) -> str:
    """With each accent joined to its letter, as in a log's activities."""
    return unicodedata.normalize("NFC", text)


def _is_null(node: Node) -> bool:
    return isinstance(node, ScalarNode) and not node.style and node.value in _NULLS


def _below(key: str, name: str) -> str:
    return f"{key}.{name}" if key else name


def _hint(typed: str, known: list[str]) -> str:
    if typed.partition(":")[0] in known:
        return "; put a space after the colon"
    if (ours := _PAPER_NAMES.get(typed.lower())) in known:
        return f"; did you mean {ours!r}?"
    return near_miss(typed[:100], known) or f"; the keys here are {', '.join(known)}"
