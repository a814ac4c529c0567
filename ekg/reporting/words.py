"""Figures and names, put so that they read at a glance."""

import numpy as np

_UNITS = [("d", 86_400), ("h", 3_600), ("min", 60), ("s", 1)]


def spell(seconds: float) -> str:
    """A duration to read at a glance: `0.25 s`, `25 s`, `3 min 20 s`."""
    if not np.isfinite(seconds):
        return "unbounded"
    if seconds < 99.5:
        return f"{np.format_float_positional(seconds, 2, fractional=False, trim='-')} s"
    rank = next(rank for rank, (_, size) in enumerate(_UNITS) if seconds >= size)
    (unit, size), (small_unit, small_size) = _UNITS[rank : rank + 2]
    whole, rest = divmod(round(seconds / small_size), size // small_size)
    return f"{whole} {unit} {rest} {small_unit}" if rest else f"{whole} {unit}"


def counted(count: int, noun: str) -> str:
    """Such as `1 case` or `1,200 cases`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(name: str, longest: int) -> str:
    """A name fit for a label: on one line, and cut in the middle if it is too long."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    half = (longest - 1) // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[-half:]}"
