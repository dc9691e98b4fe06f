"""Compile kernels with Numba, or leave them interpreted where it is missing."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

try:
    import numba
    from numba.core import event
except ImportError:
    numba = None

COMPILED = numba is not None and not numba.config.DISABLE_JIT

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing. Without Numba's runtime they count no references either, which
# would otherwise cost more than the search and make threads contend.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy"}


def inline(function: Function) -> Function:
    """Compile a function that only kernels call."""
    if not COMPILED:
        return function
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(
        function
    )


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    if not COMPILED:
        return function
    folder = _cache_folder()
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return numba.njit(cache=bool(folder), no_cfunc_wrapper=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_folder() -> str:
    """Return a writable folder for this version of the kernels, or "" if there is none.

    Numba notices a change to a kernel's own file only, so the name covers all that it inlines.
    """
    package = Path(__file__).parent
    digest = hashlib.sha256()
    for source in sorted([*package.glob("search/*.py"), package / "graph" / "tables.py"]):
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
        "compiling the search, which takes some seconds; %s",
        "later runs reuse it" if _cache_folder() else "set NUMBA_CACHE_DIR to keep the result",
    )


if COMPILED:

    class _Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith("basp_planner."):
                _announce()

        def on_end(self, ended: Any) -> None:
            """Say nothing: the result follows."""

    event.register("numba:compile", _Announcer())
