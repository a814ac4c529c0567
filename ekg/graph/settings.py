"""The options of a repair that a log keeps, so that appended events are repaired like the rest."""

import inspect
import json
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from ekg.durations import duration_argument

# With another value of one of these, every event of the log may change.
_MEANING = ("tolerance", "exact", "times", "clock", "reused_ids")
_LASTING = (*_MEANING, "estimate")


def lasting(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those options of `ekg.repair` that are kept and are not at their default, as JSON values."""
    from ekg.repairing import repair

    defaults = inspect.signature(repair).parameters
    given = {name: options[name] for name in _LASTING if name in options and name in defaults}
    if "tolerance" in given:
        given["tolerance"] = duration_argument(given["tolerance"], "tolerance")
    kept = {name: at for name, at in given.items() if at and at != defaults[name].default}
    plain: dict[str, Any] = json.loads(json.dumps(kept, default=timedelta.total_seconds))
    return plain


def continued(kept: Mapping[str, Any] | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options for an append: those given, with the log's own in place of a default."""
    return {**given, **(kept or {}), **lasting(given)}


def mean_the_same(kept: Mapping[str, Any] | None, options: Mapping[str, Any]) -> bool:
    """Whether events repaired with `kept` can stay beside those repaired with `options`.

    `kept` is None for a repair that did not say, such as that in a file.
    """
    now = lasting(options)
    return kept is None or all(kept.get(name) == now.get(name) for name in _MEANING)
