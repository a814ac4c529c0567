"""Bloom's search phrases. Each is a named query, cut down to the nodes and paths of its answer."""

import re
from dataclasses import dataclass

from ekg.graph.queries import named_queries
from ekg.graph.queries.parameters import literal

PARAMETER = re.compile(r"\$(\w+)")

# A phrase, its query, and Cypher for those of the query's parameters that the phrase does not name.
_PHRASES: list[tuple[str, str, dict[str, str]]] = [
    ("trace of case $pid", "trace", {"type": "'pid'", "id": "$pid"}),
    ("trace of station $rid", "trace", {"type": "'rid'", "id": "$rid"}),
    ("trace of queue $qid", "trace", {"type": "'qid'", "id": "$qid"}),
    ("trace of entity $id with type $type", "trace", {}),
    ("run of cases $pid and $other", "run-of-cases", {"pids": "[$pid, $other]"}),
    ("run from $start to $end", "run-in-span", {}),
    ("path from event $a to $b", "precedes", {}),
    ("cases on belt $qid at $time", "on-belt", {}),
    ("who held up case $pid", "held-up", {}),
    ("why was case $pid late", "why-late", {}),
    ("what bounds the window of event $event", "why-window", {}),
    ("costliest holds", "holds", {}),
    ("widest windows", "widest-windows", {}),
    ("overtakes", "overtakes", {}),
    ("stoppages", "stoppages", {}),
    ("conflicts", "conflicts", {}),
    ("layout", "layout", {}),
]


@dataclass(frozen=True)
class Phrase:
    """A search phrase of Bloom: what the user types, and the Cypher that it runs."""

    text: str
    description: str
    cypher: str


def phrases(log: str | None) -> list[Phrase]:
    """For one log; or for any, in which case each phrase ends by asking for the log."""
    if log is None:
        return [_phrase(f"{text} in log $log", query, fixed) for text, query, fixed in _PHRASES]
    return [_phrase(text, query, {**fixed, "log": literal(log)}) for text, query, fixed in _PHRASES]


def _phrase(text: str, name: str, fixed: dict[str, str]) -> Phrase:
    query = named_queries()[name]
    defaults = {each.name: literal(each.convert(None)) for each in query.parameters}
    values = defaults | {each: f"${each}" for each in PARAMETER.findall(text)} | fixed
    lines = [line for line in query.cypher.splitlines() if not line.lstrip().startswith("//")]
    body = PARAMETER.sub(lambda match: values[match[1]], "\n".join(lines))
    return Phrase(
        text, query.summary, f"CALL () {{\n{body}\n}}\nUNWIND graph AS shown RETURN shown"
    )
