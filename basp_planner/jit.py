"""Compile kernels with Numba, or leave them interpreted where it is missing."""

import hashlib
import logging
import os
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

try:
    import numba
    from llvmlite import ir
    from numba.core import cgutils, event
except ImportError:
    numba = None

COMPILED = numba is not None and not numba.config.DISABLE_JIT

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing. Without Numba's runtime they count no references either, which
# would otherwise cost more than the search and make threads contend.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy"}


# The sources from which each layer's kernels are compiled.
_INLINED = {
    "graph": (
        "geometry/segments.py",
        "geometry/transitions.py",
        "model/vehicle.py",
        "graph/**/*.py",
    ),
    "search": (
        "geometry/segments.py",
        "geometry/transitions.py",
        "graph/bounds.py",
        "graph/tables.py",
        "search/*.py",
    ),
    "fleet": (
        "geometry/transitions.py",
        "graph/bounds.py",
        "graph/tables.py",
        "search/heap.py",
        "search/profile.py",
        "fleet/*/records.py",
        *(f"fleet/routing/{name}.py" for name in ("guide", "readout", "search", "timing")),
        *(f"fleet/traffic/{name}.py" for name in ("booking", "driving", "release", "retiming")),
    ),
}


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
        return function
    folder = _cache_folder(function.__module__.split(".")[1])
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return numba.njit(cache=bool(folder), no_cfunc_wrapper=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


def fixed_to(function: Function, *arguments: Any) -> Function:
    """Return a kernel compiled for arguments of exactly these types, which it then does not check.

    Finding the types of dozens of arrays takes longer than a short search.
    """
    if not COMPILED:
        return function
    return function.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[attr-defined]


@cache
def _cache_folder(layer: str) -> str:
    """Return a writable folder for this version of a layer's kernels, or "" if there is none.

    Numba notices a change to a kernel's own file only, so the name covers all that it inlines.
    """
    package = Path(__file__).parent
    digest = hashlib.sha256()
    for pattern in _INLINED[layer]:
        for source in sorted(package.glob(pattern)):
            digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in (numba.config.CACHE_DIR, Path(user_cache, "basp_planner"), package / "__pycache__"):
        if base:
            folder = Path(base, digest.hexdigest()[:16])
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return str(folder)
    return ""


@cache
def _announce() -> None:
    logging.getLogger("basp_planner").warning(
        "compiling the search, which takes about a minute; %s",
        "later runs reuse it"
        if _cache_folder("search")
        else "set NUMBA_CACHE_DIR to keep the result",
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
