"""YAML or JSON text as a tree of nodes. Every scalar stays text, so `007` and `no` are names."""

import re

import yaml

from ekg.errors import ModelError
from ekg.loaders.limits import DEEPEST, MOST_MODEL_VALUES

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_SURROGATE_PAIR = re.compile(r"\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2})", re.I)


def compose(text: str) -> yaml.Node | None:
    """A model file's text as YAML nodes, which know their lines; None if it is empty."""
    text = _as_typed(text)
    try:
        _check_limits(text)
        root: yaml.Node | None = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        raise ModelError(_syntax_fault(error, text)) from None
    except yaml.YAMLError:
        raise ModelError("it holds control characters, so it is not a YAML or JSON file") from None
    return root


def _as_typed(text: str) -> str:
    """Undo what editors, chats and JSON writers do to a file. Lines keep their numbers."""
    text = "\n".join(line.rstrip(" \t") for line in re.split(r"\r\n?|\n", text))
    text = re.sub(r"(?m)^```\w*$", "", text)
    text = re.sub(r"(?m)^[ \xa0]+", lambda indent: " " * len(indent[0]), text)
    if not re.search(r"(?m)^ +[^\s#]", text):  # tabs are clear unless mixed with spaces
        text = re.sub(r"(?m)^\t+", lambda indent: "  " * len(indent[0]), text)
    return _SURROGATE_PAIR.sub(
        lambda pair: bytes.fromhex(pair[1] + pair[2]).decode("utf-16-be"), text
    )


def _check_limits(text: str) -> None:
    """Count the values as they would be with every alias written out."""
    count, sizes = 0, dict[str | None, int]()
    unfinished: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((event.anchor, count))
            sizes[event.anchor] = MOST_MODEL_VALUES  # an alias to it from inside has no end
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unfinished.pop()
            sizes[anchor] = count - before
        if isinstance(event, yaml.NodeEvent):
            count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(unfinished) > DEEPEST:
            raise ModelError(f"it is nested more than {DEEPEST} deep, the limit")
        if count > MOST_MODEL_VALUES:
            raise ModelError(
                f"with its aliases written out it has over {MOST_MODEL_VALUES:,} values, the limit"
            )


def _syntax_fault(error: yaml.MarkedYAMLError, text: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    began = error.context_mark.line if error.context_mark else line
    fault = f"line {line + 1}: not valid YAML or JSON: {error.problem}"
    if re.match(r" *\t", "".join(text.split("\n")[line : line + 1])):
        return f"{fault}; indent with spaces, not tabs"
    return f"{fault} ({error.context}, from line {began + 1})" if began != line else fault
