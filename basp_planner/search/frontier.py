"""What waits to be expanded: labels, and arcs that a label may drive if their turn ever comes."""

import math
from typing import NamedTuple

from basp_planner.jit import inline
from basp_planner.search.heap import pop, push, replace_first
from basp_planner.search.records import TIME_TOLERANCE, SearchWorkspace


class FrontierEntry(NamedTuple):
    """A bound `key` [s] on the routes that go on from a label: by `arc`, unless that is -1."""

    key: float
    label: int
    arc: int


NOTHING = FrontierEntry(math.inf, -1, -1)


@inline
def is_open(work: SearchWorkspace) -> bool:
    """Whether anything waits that could beat the best route."""
    tally = work.tally[0]
    return tally["queued"] > 0 and work.heap[0]["key"] < tally["best"] - TIME_TOLERANCE


@inline
def queue(work: SearchWorkspace, entry: FrontierEntry) -> None:
    """Let an entry wait, unless it cannot beat the best route."""
    tally = work.tally[0]
    if entry.key < tally["best"]:
        tally["queued"] = push(work.heap, tally["queued"], entry.key, _item_of(entry))


@inline
def take(work: SearchWorkspace, held: FrontierEntry) -> FrontierEntry:
    """Return the first of `held` and the waiting entries, or NOTHING if the search is over.

    Along a corridor that is `held` again and again, which spares the heap.
    """
    tally, others = work.tally[0], is_open(work)
    if held.key < tally["best"] - TIME_TOLERANCE and not (
        others and work.heap[0]["key"] < held.key - 1e-3 * TIME_TOLERANCE
    ):
        return held
    if not others:
        return NOTHING
    key, item = work.heap[0]["key"], work.heap[0]["item"]
    if held.key < tally["best"]:
        replace_first(work.heap, tally["queued"], held.key, _item_of(held))
    else:
        tally["queued"] = pop(work.heap, tally["queued"])
    return FrontierEntry(key, item & 0xFFFFFFFF, item >> 32)


@inline
def _item_of(entry: FrontierEntry) -> int:
    return (int(entry.arc) << 32) | int(entry.label)
