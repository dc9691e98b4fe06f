"""A*'s open list, ordered by a lower bound on the cost of a whole route.

It holds two kinds of entry: a label (a path from a start) that waits to be expanded, and an arc that
a label may drive next. Driving an arc is costly, so it is put off until the arc's turn comes, which
for most never happens.

`astar.py` keeps the most promising new entry out of the heap, as the *held* entry. Along a corridor
that one comes first again and again, which spares the heap.
"""

import math
from typing import NamedTuple

from basp_planner.jit import inline
from basp_planner.search.heap import pop, push, replace_first
from basp_planner.search.workspace import TIME_TOLERANCE, SearchWorkspace

_HELD_PREFERENCE = 1e-3 * TIME_TOLERANCE  # [s] by which the heap must beat the held entry

# The heap's item has an entry's label in its low bits, and its arc above them.
_LABEL_BITS = 32
_LABEL_MASK = 2**_LABEL_BITS - 1


class FrontierEntry(NamedTuple):
    """A label that waits to be expanded, or an arc that waits to be driven after a label."""

    key: float  # [s] no route that goes on from here costs less
    label: int  # -1 for a start, whose number is then in `arc`
    arc: int  # -1 if the label itself waits


NO_ENTRY = FrontierEntry(math.inf, -1, -1)


@inline
def can_improve(work: SearchWorkspace) -> bool:
    """Whether the heap has an entry that could beat the best route."""
    progress = work.progress[0]
    to_beat = progress["best_cost"] - TIME_TOLERANCE
    return progress["heap_size"] > 0 and work.heap[0]["key"] < to_beat


@inline
def enqueue(work: SearchWorkspace, entry: FrontierEntry) -> None:
    """Add an entry to the heap, unless it cannot beat the best route."""
    progress = work.progress[0]
    if entry.key < progress["best_cost"]:
        progress["heap_size"] = push(work.heap, progress["heap_size"], entry.key, _item_of(entry))


@inline
def take_next(work: SearchWorkspace, held: FrontierEntry) -> FrontierEntry:
    """Return the first of `held` and the heap's entries, or NO_ENTRY if the search is over.

    If an entry of the heap comes first, `held` takes its place there.
    """
    progress = work.progress[0]
    heap_can_improve = can_improve(work)
    heap_comes_first = heap_can_improve and work.heap[0]["key"] < held.key - _HELD_PREFERENCE
    if held.key < progress["best_cost"] - TIME_TOLERANCE and not heap_comes_first:
        return held
    if not heap_can_improve:
        return NO_ENTRY
    key, item = work.heap[0]["key"], work.heap[0]["item"]
    if held.key < progress["best_cost"]:
        replace_first(work.heap, progress["heap_size"], held.key, _item_of(held))
    else:
        progress["heap_size"] = pop(work.heap, progress["heap_size"])
    return FrontierEntry(key, item & _LABEL_MASK, item >> _LABEL_BITS)


@inline
def _item_of(entry: FrontierEntry) -> int:
    return (int(entry.arc) << _LABEL_BITS) | int(entry.label)
