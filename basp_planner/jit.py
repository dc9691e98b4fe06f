"""Compile kernels with Numba, or leave them interpreted where it cannot be used."""

import logging
import time
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar

from basp_planner.versions import VersionError, numba_cure, version_shortfall

try:
    if shortfall := version_shortfall("numba"):
        raise VersionError(shortfall)

    import numba
    from llvmlite import ir
    from numba.core import cgutils, event

    from basp_planner.kernel_cache import KernelCache, writable_folder
except Exception as error:  # Numba fails in many ways beside a library that it does not fit
    COMPILED = False
    WHY_INTERPRETED = (
        f"Numba cannot be used ({type(error).__name__}: {error}). The cure is: {numba_cure(error)}"
    )
else:
    COMPILED = not numba.config.DISABLE_JIT
    WHY_INTERPRETED = "" if COMPILED else "NUMBA_DISABLE_JIT is set. Unset it to compile the search"

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing. Without Numba's runtime they count no references either, which
# would otherwise cost more than the search and make threads contend.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy"}


def inline(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _internal(function, forceinline=True)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call, and that is too long to copy into each."""
    return _internal(function, forceinline=False)


def shared(function: Function) -> Function:
    """Leave a function to Python, and let kernels compile it too."""
    if not COMPILED:
        return function
    return numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function)


def _internal(function: Function, forceinline: bool) -> Function:
    if not COMPILED:
        return function
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=forceinline, **wrappers, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    if not COMPILED:
        return _interpreted(function)
    dispatcher = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(dispatcher)  # Numba has no public way to bring a cache
    return dispatcher


def _interpreted(function: Function) -> Any:
    """Warn at the first call, so that a program which runs no kernel says nothing."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        _warn_of_interpreting()
        return function(*arguments, **keywords)

    return call


@cache
def _warn_of_interpreting() -> None:
    logging.getLogger("basp_planner").warning(
        "the search runs interpreted, and far slower, as %s", WHY_INTERPRETED
    )


def fixed_to(function: Function, *arguments: Any) -> Function:
    """Return a kernel compiled for arguments of exactly these types, which it then does not check.

    Finding the types of dozens of arrays takes longer than a short search.
    """
    if not COMPILED:
        return function
    return function.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]


@cache
def _announce() -> None:
    logging.getLogger("basp_planner").warning(
        "compiling the search, which takes about a minute; %s",
        "later runs reuse it" if writable_folder() else "set NUMBA_CACHE_DIR to keep the result",
    )


def working_time() -> float:
    """Return a monotonic time [s] that stands still while kernels are compiled or loaded."""
    return time.monotonic() - _compiling["seconds"]


_compiling = {"depth": 0.0, "seconds": 0.0, "since": 0.0}


def prefetch(rows: Any, index: int, offset: int) -> None:
    """Start to load the byte `offset` past the start of `rows[index]`. That may be out of bounds.

    A search spends half of its time waiting for memory, unless it asks ahead.
    """


if COMPILED:

    @numba.extending.intrinsic
    def prefetch(context: Any, rows: Any, index: Any, offset: Any) -> Any:  # type: ignore[no-redef]  # noqa: F811
        def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            array = target.make_array(rows)(target, builder, arguments[0])
            step = builder.mul(arguments[1], builder.extract_value(array.strides, 0))
            address = cgutils.pointer_add(
                builder, array.data, builder.add(step, arguments[2]), cgutils.voidptr_t
            )
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
            function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
            builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data
            return target.get_dummy_value()

        return numba.void(rows, numba.intp, numba.intp), generate

    class _Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith("basp_planner."):
                _announce()

        def on_end(self, ended: Any) -> None:
            """Say nothing: the result follows."""

    class _Stopwatch(event.Listener):
        def on_start(self, started: Any) -> None:
            if not _compiling["depth"]:
                _compiling["since"] = time.monotonic()
            _compiling["depth"] += 1

        def on_end(self, ended: Any) -> None:
            _compiling["depth"] = max(_compiling["depth"] - 1, 0)
            if not _compiling["depth"]:
                _compiling["seconds"] += time.monotonic() - _compiling["since"]

    event.register("numba:compile", _Announcer())
    event.register("numba:compiler_lock", _Stopwatch())
