"""A binary min-heap for kernels, in an array of ENTRY records.

The entry with the least key is `heap[0]`. The caller keeps the size, and makes sure that the array
is long enough. A*, Dijkstra's algorithm and the fleet's router all queue with it.
"""

from basp_planner.arrays import Array, record
from basp_planner.jit import inline

ENTRY = record(key="f8", item="i8")  # `item` is any number that the caller wants back


@inline
def push(heap: Array, size: int, key: float, item: int) -> int:
    """Add an entry, and return the new size."""
    slot = size
    while slot > 0:
        parent = (slot - 1) >> 1
        if heap[parent]["key"] <= key:
            break
        _write(heap, slot, heap[parent]["key"], heap[parent]["item"])
        slot = parent
    _write(heap, slot, key, item)
    return size + 1


@inline
def pop(heap: Array, size: int) -> int:
    """Remove the first entry, and return the new size."""
    replace_first(heap, size - 1, heap[size - 1]["key"], heap[size - 1]["item"])
    return size - 1


@inline
def replace_first(heap: Array, size: int, key: float, item: int) -> None:
    """Remove the first entry and add another, in one pass."""
    slot = 0
    child = 1
    while child < size:
        # Which child is less cannot be predicted, so this chooses without a branch.
        right_is_less = (child + 1 < size) & (heap[child + 1]["key"] < heap[child]["key"])
        child += int(right_is_less)
        if heap[child]["key"] >= key:
            break
        _write(heap, slot, heap[child]["key"], heap[child]["item"])
        slot = child
        child = 2 * slot + 1
    _write(heap, slot, key, item)


@inline
def _write(heap: Array, slot: int, key: float, item: int) -> None:
    heap[slot]["key"] = key
    heap[slot]["item"] = item
