"""Loops that NumPy cannot express: compiled by Numba for large logs, plain Python for small."""

import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cache, wraps
from pathlib import Path
from time import perf_counter
from types import FunctionType
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

from ekg import progress

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# Below this many entries, the loop is done before Numba would be imported.
COMPILE_FROM = 5_000
# Below this many, a driver spends too little time between its kernels to be worth compiling.
COMPILE_DRIVERS_FROM = 200_000
# A loop that is called again and again is compiled too, once it has taken this many seconds:
# the first if Numba has still to be imported, and else the second.
_PATIENCE = 0.5, 0.02
_PREPARING = "Preparing fast loops (slow only the first time)"


def kernel(loop: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Mark a loop over arrays. It may call its own inner functions, and other kernels by name."""
    spent = 0.0

    @wraps(loop)
    def run(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        nonlocal spent
        if spent < _PATIENCE["numba" in sys.modules] and _longest(args) < COMPILE_FROM:
            began, result = perf_counter(), loop(*args, **kwargs)
            spent += perf_counter() - began
            return result
        return cast(Result, _run_compiled(loop, *args, **kwargs))

    return run


def driver(loop: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Mark a kernel that mostly calls others. Compiled, it lets several threads run at once."""

    @wraps(loop)
    def run(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        if _longest(args) < COMPILE_DRIVERS_FROM:
            return loop(*args, **kwargs)
        return cast(Result, _run_compiled(loop, *args, **kwargs))

    return run


def _longest(arguments: tuple[object, ...]) -> int:
    return max((len(each) for each in arguments if isinstance(each, np.ndarray)), default=0)


def _run_compiled(loop: Callable[..., Any], *args: object, **kwargs: object) -> Any:
    # Numba compiles once for each memory layout, so offer it only one.
    packed = [np.ascontiguousarray(a) if isinstance(a, np.ndarray) else a for a in args]
    machine_code = _compiled(loop)
    with nullcontext() if machine_code.overloads else progress.task(_PREPARING):
        return machine_code(*packed, **kwargs)


@cache
def _compiled(loop: Callable[..., Any]) -> Any:
    import numba

    called = {name: _compiled(each) for name, each in _called(loop).items()}
    linked = FunctionType(loop.__code__, loop.__globals__ | called)
    # Numba notices a change to the loop's own file, but not to that of a kernel which it calls.
    linked.__qualname__ += f"_{zlib.crc32(b''.join(_sources(loop))):x}" if called else ""
    try:
        return numba.njit(cache=True, nogil=True)(linked)
    except RuntimeError:  # no folder to keep the machine code in
        return numba.njit(nogil=True)(linked)


def _called(loop: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    """The kernels that a loop or its inner functions name."""
    codes = loop.__code__, *loop.__code__.co_consts
    names = [name for code in codes for name in getattr(code, "co_names", ())]
    named = {name: getattr(loop.__globals__.get(name), "__wrapped__", None) for name in names}
    return {name: each for name, each in named.items() if each}


def _sources(loop: Callable[..., Any]) -> Iterator[bytes]:
    for each in _called(loop).values():
        yield Path(each.__code__.co_filename).read_bytes()
        yield from _sources(each)
