"""Read a model file. Each fault is reported with its line and key."""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ekg.errors import LogError, ModelError
from ekg.loaders.decoding import known_encoding, to_utf8
from ekg.loaders.limits import MIB, MOST_MODEL_BYTES
from ekg.loaders.model_keys import Content
from ekg.loaders.options import ReadOptions
from ekg.loaders.yaml_nodes import compose
from ekg.model import Model

_MOST_FAULTS = 10
_REASONS = {
    "missing": "this key is needed",
    "too_short": "there must be at least one",
    "string_too_short": "a name cannot be empty",
    "bool_parsing": "{input!r} is not true or false",
    "int_parsing": "{input!r} is not a whole number",
    "float_parsing": "{input!r} is not a number",
    "literal_error": "{input!r} is not {expected}",
    "value_error": "{error}",
}


ModelOrPath = Model | str | os.PathLike[str]


def as_model(model: ModelOrPath) -> Model:
    """The model itself, or the one in the file at that path."""
    if not isinstance(model, Model | str | os.PathLike):
        raise ModelError(f"a model is a Model or the path of its file, not {type(model).__name__}")
    return model if isinstance(model, Model) else read_model(model)


def read_model(path: str | os.PathLike[str]) -> Model:
    """Read and check a YAML or JSON model. "-" is standard input."""
    name = "standard input" if os.fspath(path) == "-" else os.fspath(path)
    try:
        root = compose(_text(_bytes(os.fspath(path)), name))
    except (ModelError, LogError) as error:
        raise ModelError(f"{name}: {error}") from None
    if root is None:
        raise ModelError(f"{name}: it is empty; a model lists its stations and queues")
    content = Content()
    values = content.value(root, Model, "")
    try:
        model = Model.model_validate(values)
        if not content.faults:
            return model
    except ValidationError as error:
        for fault in error.errors():
            _add_fault(content, fault)
    raise ModelError(_report(content, name))


def _bytes(path: str) -> bytes:
    try:
        if path == "-":
            content = sys.stdin.buffer.read(MOST_MODEL_BYTES + 1)
        else:
            with Path(path).expanduser().open("rb") as file:
                content = file.read(MOST_MODEL_BYTES + 1)
    except FileNotFoundError:
        raise ModelError("there is no such file") from None
    except OSError as error:
        raise ModelError(f"cannot read it: {error.strerror}") from None
    if len(content) > MOST_MODEL_BYTES:
        raise ModelError(f"it is larger than {MOST_MODEL_BYTES // MIB} MiB, the limit for a model")
    return content


def _text(content: bytes, name: str) -> str:
    if known_encoding(content[:4]) in (None, "utf-8"):
        # A comment is never read, so its encoding does not matter.
        content = re.sub(
            rb"""(?m)^((?:[^"'#\r\n]|"[^"\r\n]*")*+)(?<!\S)#[^\r\n]*""", rb"\1", content
        )
    return to_utf8(content, None, ReadOptions(name).warn, "save it as UTF-8").decode()


def _add_fault(content: Content, fault: Mapping[str, Any]) -> None:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in fault["loc"])
    key = "".join(steps).removeprefix(".").removesuffix(".[key]")
    template = _REASONS.get(fault["type"], "{msg}")
    reason = template.format(**{**fault, **fault.get("ctx", {})})
    if not key:  # a check of the whole model names the key itself
        named = [known for known in content.lines if reason.startswith(f"{known}: ")]
        key = max(named, key=len, default="")
        reason = reason.removeprefix(f"{key}: ")
    parent = key.rpartition(".")[0]
    misspelt = any(
        f"did you mean {key.rpartition('.')[2]!r}" in at for at in content.faults.values()
    )
    if parent not in content.faults and not (fault["type"] == "missing" and misspelt):
        content.lines.setdefault(key, content.lines.get(parent, 1))
        content.faults.setdefault(key, reason)


def _report(content: Content, name: str) -> str:
    # A later format has keys that this release does not know, and they are not the fault.
    keys = ["format"] if "format" in content.faults else content.faults
    faults = sorted((content.lines.get(key, 1), key, content.faults[key]) for key in keys)
    lines = [
        f"{name}: line {line}: {key[:200] or 'the model'}: {reason[:500]}"
        for line, key, reason in faults[:_MOST_FAULTS]
    ]
    if len(faults) > _MOST_FAULTS:
        lines.append(f"and {len(faults) - _MOST_FAULTS:,} more")
    return "\n".join(lines)
