"""Helpers for ragged data held in flat NumPy arrays."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def record(**fields: str) -> np.dtype:
    """Return an aligned record type with these fields."""
    return np.dtype(list(fields.items()), align=True)


def table(dtype: np.dtype, size: int, **columns: Any) -> Array:
    """Return `size` records with the given columns, and zero in the others."""
    rows = np.zeros(size, dtype)
    for name, column in columns.items():
        rows[name] = column
    return rows


def joined(parts: Sequence[Array]) -> Array:
    """Return records of one type end to end. As plain bytes, they copy many times faster."""
    raw = np.dtype(f"V{parts[0].itemsize}")
    return np.concatenate([part.view(raw) for part in parts]).view(parts[0].dtype)


def append_to(rows: Array, more: Array) -> None:
    """Lengthen `rows` in place, which remaps pages instead of copying. It must have no views."""
    rows.resize(len(rows) + len(more), refcheck=False)
    raw = f"V{rows.itemsize}"
    rows.view(raw)[len(rows) - len(more) :] = more.view(raw)


def reduce_groups(operation: np.ufunc, values: Array, first: Array) -> Array:
    """Return `operation` over each group of `values`. The groups start at `first`, and none is empty."""
    return operation.reduceat(values, first) if len(first) else values[:0]


def blocks(count: int, size: int = 200_000) -> Iterator[slice]:
    """Yield slices that cover `count` items. Working on one at a time bounds temporary arrays."""
    return (slice(start, start + size) for start in range(0, count, size))


def offsets(counts: Array) -> Array:
    """Return where each group starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def group_offsets(groups: Array, count: int) -> Array:
    """Return `offsets` for items that are, or will be, sorted by their group number."""
    return offsets(np.bincount(groups, minlength=count))


def expand(first: Array, counts: Array) -> tuple[Array, Array]:
    """Return (i, j) for every j from `first[i]` up to `first[i] + counts[i]`, exclusive."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - offsets(counts)[:-1])[owner]


def matches(left: Array, right: Array, key_count: int) -> tuple[Array, Array]:
    """Return every (i, j) with `left[i] == right[j]`, ordered by i."""
    start = group_offsets(right, key_count)
    i, j = expand(start[left], np.diff(start)[left])
    return i, np.argsort(right, kind="stable")[j]


def classes(keys: list[Array], value: Array, tolerance: float) -> tuple[Array, Array]:
    """Number the items that share all `keys` and a `value` within `tolerance`, in sorted order.

    Returns each item's class, and one member of each class.
    """
    order = np.lexsort([value, *reversed(keys)])
    first = np.ones(len(order), bool)
    first[1:] = np.diff(value[order]) > tolerance
    for key in keys:
        first[1:] |= key[order[1:]] != key[order[:-1]]
    number = np.empty(len(order), np.int32)
    number[order] = np.cumsum(first) - 1
    return number, order[first]


def least_in_groups(groups: Array, costs: list[Array], group_count: int) -> Array:
    """Return for each group its item of least cost, or -1. Later `costs` break ties."""
    order = np.lexsort([*reversed(costs), groups])
    leading = order[np.diff(groups[order], prepend=-1) != 0]
    least = np.full(group_count, -1, np.int32)
    least[groups[leading]] = leading
    return least


def last_up_to(values: Array, low: int, high: int, value: float) -> int:
    """Return the last index from `low` to `high` at which sorted `values` are at most `value`.

    Returns `low` if there is none. It is plain Python that a kernel can compile, once its module
    has passed it through `jit.inline`.
    """
    while low < high:
        middle = (low + high + 1) // 2
        if values[middle] <= value:
            low = middle
        else:
            high = middle - 1
    return low
