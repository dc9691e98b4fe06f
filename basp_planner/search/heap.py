"""A binary min-heap in an array of ENTRY records. The caller keeps its size."""

from basp_planner.arrays import Array, record
from basp_planner.jit import inline

ENTRY = record(key="f8", item="i8")


@inline
def push(heap: Array, size: int, key: float, item: int) -> int:
    """Add an entry, and return the new size."""
    slot = size
    while slot > 0:
        parent = (slot - 1) >> 1
        if heap[parent]["key"] <= key:
            break
        heap[slot]["key"], heap[slot]["item"] = heap[parent]["key"], heap[parent]["item"]
        slot = parent
    heap[slot]["key"], heap[slot]["item"] = key, item
    return size + 1


@inline
def pop(heap: Array, size: int) -> int:
    """Remove the first entry, and return the new size."""
    replace_first(heap, size - 1, heap[size - 1]["key"], heap[size - 1]["item"])
    return size - 1


@inline
def replace_first(heap: Array, size: int, key: float, item: int) -> None:
    """Put an entry in place of the first."""
    slot, child = 0, 1
    while child < size:
        child += (child + 1 < size) & (heap[child + 1]["key"] < heap[child]["key"])
        if heap[child]["key"] >= key:
            break
        heap[slot]["key"], heap[slot]["item"] = heap[child]["key"], heap[child]["item"]
        slot, child = child, 2 * child + 1
    heap[slot]["key"], heap[slot]["item"] = key, item
