"""The named queries. All that is known of one is read from the comment at the top of its file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import takewhile
from typing import Any, Self

from ekg.cypher import statement
from ekg.errors import UsageError
from ekg.graph.queries.parameters import Parameter, literal
from ekg.model import near_miss

_NEEDS = re.compile(r"Needs (?:a )?(model|repair|reasons|queues)\.")
_PICTURE = re.compile(r",\n.* AS graph$", re.MULTILINE)


@dataclass(frozen=True)
class NamedQuery:
    """A query of the library, as the comment at the top of its file describes it."""

    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    """Besides `log`, which every query takes."""
    needs: str | None
    """What the log must have: `model`, `repair`, `queues`, or `reasons`, which a repair finds."""
    cypher: str

    @classmethod
    def read(cls, name: str) -> Self:
        """The query in the file of this name."""
        cypher = statement(f"queries/{name}")
        comment = takewhile(lambda line: line.startswith("//"), cypher.splitlines())
        lines = [line.removeprefix("//").strip() for line in comment]
        parameters = tuple(Parameter.described(line) for line in lines if line.startswith("$"))
        needs = next((match[1] for line in lines if (match := _NEEDS.fullmatch(line))), None)
        return cls(name, lines[0], parameters, needs, cypher)

    @property
    def without_picture(self) -> str:
        """Without the column `graph`, whose nodes and paths are only for Browser and Bloom."""
        return _PICTURE.sub("", self.cypher)

    def bind(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """A value of the right type for each parameter."""
        values = self._known(given)
        for each in self.parameters:
            if each.required and values.get(each.name) is None:
                raise UsageError(f"{self.name} needs --param {each.name}=... ({each.meaning})")
        return {each.name: each.convert(values.get(each.name)) for each in self.parameters}

    def for_browser(self, log: str | None, given: Mapping[str, Any]) -> str:
        """The command that sets the parameters in Neo4j Browser, and then the query."""
        known = self._known(given)
        values = {"log": log or "..."} | {
            each.name: "..."
            if each.required and each.name not in known
            else each.convert(known.get(each.name))
            for each in self.parameters
        }
        pairs = ", ".join(f"{name}: {literal(value)}" for name, value in values.items())
        return f":param {{{pairs}}}\n\n{self.cypher.rstrip()}"

    def _known(self, given: Mapping[str, Any]) -> dict[str, Any]:
        names = [each.name for each in self.parameters]
        unknown = [name for name in given if name not in names]
        if {"type", "id"} <= set(names) and len(unknown) == len(given) == 1:
            return {"type": unknown[0], "id": given[unknown[0]]}  # rid=m4 says both.
        if unknown:
            hint = near_miss(unknown[0], names) or f"; it takes {', '.join(names)}"
            raise UsageError(f"{self.name} has no parameter {unknown[0]!r}{hint}")
        return dict(given)


@cache
def named_queries() -> Mapping[str, NamedQuery]:
    """Every query of the library, by name."""
    found = sorted(file.name for file in files("ekg.cypher").joinpath("queries").iterdir())
    names = [name.removesuffix(".cypher") for name in found if name.endswith(".cypher")]
    return {name: NamedQuery.read(name) for name in names}


def find_named(query: str) -> NamedQuery | None:
    """The query of this name, or None for Cypher, which is never a single word."""
    if not re.fullmatch(r"[\w-]*", query := query.strip()):
        return None
    if (named := named_queries().get(query.lower().replace("_", "-"))) is None:
        hint = near_miss(query, named_queries()) or "; `ekg query` lists them"
        raise UsageError(f"there is no query named {query!r}{hint}")
    return named
