"""Loops that NumPy cannot express: compiled by Numba for large logs, plain Python for small."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache, wraps
from time import perf_counter
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from ekg import progress

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# Below this many entries, the loop is done before Numba would be imported.
COMPILE_FROM = 5_000
# A loop that is called again and again is compiled too, once it has taken this many seconds:
# the first if Numba has still to be imported, and else the second.
_PATIENCE = 0.5, 0.02
_PREPARING = "Preparing fast loops (slow only the first time)"


def kernel(loop: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Mark a loop over arrays. It may define inner functions, but cannot call another kernel."""
    spent = 0.0

    @wraps(loop)
    def run(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        nonlocal spent
        if spent < _PATIENCE["numba" in sys.modules] and _longest(args) < COMPILE_FROM:
            began, result = perf_counter(), loop(*args, **kwargs)
            spent += perf_counter() - began
            return result
        # Numba compiles once for each memory layout, so offer it only one.
        packed = [np.ascontiguousarray(a) if isinstance(a, np.ndarray) else a for a in args]
        machine_code = _compiled(loop)
        with nullcontext() if machine_code.overloads else progress.task(_PREPARING):
            return cast(Result, machine_code(*packed, **kwargs))

    return run


def _longest(arguments: tuple[object, ...]) -> int:
    return max(len(each) for each in arguments if isinstance(each, np.ndarray))


@cache
def _compiled(loop: Callable[..., Any]) -> Any:
    import numba

    try:
        return numba.njit(cache=True, nogil=True)(loop)
    except RuntimeError:  # no folder to keep the machine code in
        return numba.njit(nogil=True)(loop)
