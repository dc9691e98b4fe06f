"""Estimate the time from every vertex to a goal, with no traffic.

It keeps two ways from each vertex: the quickest from rest, and the quickest at speed. That is
close to exact, but no bound.
"""

import math
from collections import OrderedDict
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.fleet.schedule.geometry.records import TrackArrays
from basp_planner.fleet.schedule.geometry.tracks import TrackNetwork
from basp_planner.graph.bounds import piece_time
from basp_planner.graph.tables import STOP
from basp_planner.jit import inline, kernel
from basp_planner.search.heap import ENTRY, pop, push
from basp_planner.search.profile import STEP, arrive, halt, link_step

TO_GO = record(rest="f4", fast="f4")  # [s]
_BEST = record(rest="f8", fast="f8", rest_step="i4", fast_step="i4")
_MEMORY = 256 * 2**20  # [bytes] of guides that are kept
_STEPS = 2**32  # a heap entry is a vertex times this, plus a step
_GAIN = 1e-4  # [s] that a further way must save


class _Work(NamedTuple):
    best: Array
    steps: Array
    heap: Array


class HeuristicTables:
    """Keeps the guides that were used last. A vertex that is newer than a guide has no entry."""

    def __init__(self, tracks: TrackNetwork) -> None:
        self._tracks, self._room = tracks, 2
        self._known: OrderedDict[tuple[int, ...], Array] = OrderedDict()

    def to(self, goals: tuple[int, ...]) -> Array:
        """Return TO_GO records for reaching any of these vertices."""
        if goals not in self._known:
            self._known[goals] = guide = self._sweep(np.array(goals, np.int64))
            while len(self._known) > max(_MEMORY // guide.nbytes, 8):
                self._known.popitem(last=False)
        self._known.move_to_end(goals)
        return self._known[goals]

    def clear(self) -> None:
        """Drop them all, as the tracks have changed."""
        self._known.clear()

    def _sweep(self, goals: Array) -> Array:
        tracks = self._tracks
        while True:
            size = self._room * (tracks.pieces.size + tracks.moves.size) + len(goals) + 2
            best = np.empty(tracks.vertices.size, _BEST)
            best["rest"] = best["fast"] = math.inf
            if _sweep(
                tracks.arrays, goals, _Work(best, np.empty(size, STEP), np.empty(size, ENTRY))
            ):
                return best[["rest", "fast"]].astype(TO_GO)
            self._room *= 2

    forget = clear  # RENAMED


@kernel
def _sweep(net: TrackArrays, goals: Array, work: _Work) -> bool:
    """Drive backwards from the goals, so that braking is speeding up. Returns False if out of room."""
    steps, heap, size, free = work.steps, work.heap, 0, 1
    halt(steps, 0, -1, 0.0, 0.0, 0.0)
    for goal in goals:
        _improves(work.best[goal], 0, 0.0, 0.0)
        size = push(heap, size, 0.0, goal * _STEPS)
    while size:
        vertex, last = divmod(heap[0]["item"], _STEPS)
        size, best = pop(heap, size), work.best[vertex]
        if last != best["rest_step"] and last != best["fast_step"]:
            continue
        number = net.vertices[vertex]["first_in"]
        while number >= 0:
            move = net.arcs[number]
            number = move["next_in"]
            if move["barred"]:
                continue
            if max(free + move["count"], size) + 2 >= len(steps):
                return False
            step, tail = _back_over(net, move, steps, last, free), move["tail"]
            if _improves(work.best[tail], step, arrive(steps, step, 0.0), steps[step]["time"]):
                entry: Any = np.int64(tail) * _STEPS + step  # interpreted, NumPy 2 keeps 32 bits
                size = push(heap, size, steps[step]["time"], entry)
                free = max(free, step + 1)
    return True


@inline
def _back_over(net: TrackArrays, move: Any, steps: Array, last: int, free: int) -> int:
    if move["kind"] >= STOP:
        halt(steps, free, -1, 0.0, 0.0, arrive(steps, last, 0.0) + move["wait"])
        return free
    for index in range(move["first"] + move["count"] - 1, move["first"] - 1, -1):
        piece, step = net.pieces[index], steps[free]
        length, cap, up, down = piece["length"], piece["w_max"], piece["down"], piece["up"]
        w_in = min(steps[last]["w"], cap)
        link_step(step, last, length, True, True)
        step["cap"], step["up"], step["down"] = cap, up, down
        step["w"] = min(w_in + up * length, cap)
        step["time"] = arrive(steps, last, w_in) + piece_time(
            w_in, step["w"], length, cap, up, down
        )
        last, free = free, free + 1
    return last


@inline
def _improves(best: Any, step: int, rest: float, fast: float) -> bool:
    from_rest, at_speed = rest < best["rest"] - _GAIN, fast < best["fast"] - _GAIN
    if from_rest:
        best["rest"], best["rest_step"] = rest, step
    if at_speed:
        best["fast"], best["fast_step"] = fast, step
    return from_rest or at_speed
