"""Tune the C library's allocator, so that the planner's memory does not grow with each roadmap.

Where the C library is not glibc, these functions do nothing.
"""

import ctypes

_LIBC = ctypes.CDLL(None)
_M_ARENA_MAX = -8  # from malloc.h: the option that limits the number of heaps


def share_one_heap() -> None:
    """Make all threads allocate from one heap. Call this before any thread starts.

    Otherwise each thread keeps a heap as large as the largest roadmap that it has prepared.
    """
    if hasattr(_LIBC, "mallopt"):
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def release_freed_memory() -> None:
    """Give freed pages back to the operating system."""
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
