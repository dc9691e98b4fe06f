"""Estimate the time from every vertex to a goal with no traffic, to guide `search`.

A table comes from one sweep backwards from the goal, like Dijkstra's, over true speed profiles. It
keeps two ways on from each vertex: the quickest from rest, and the quickest at any speed. So it
knows what stops and turns cost. That is close to exact, but no lower bound.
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

TIME_TO_GO = record(
    rest="f4",  # [s] for a vehicle at rest on the vertex
    moving="f4",  # [s] for one that passes it at the best speed
)

# The two best ways on from a vertex so far, each with the step of its profile there.
_BEST_WAYS = record(rest="f8", moving="f8", rest_step="i4", moving_step="i4")

_CACHE_BYTES = 256 * 2**20
_FEWEST_CACHED = 8  # tables, however large they are
_VERTEX_FACTOR = 2**32  # a heap entry is a vertex times this, plus a step
_MIN_GAIN = 1e-4  # [s] that a further way must save
_GOAL_STEP = 0  # the rest on a goal, with which every profile begins
_SPARE_STEPS = 2


class _SweepWorkspace(NamedTuple):
    best: Array  # a _BEST_WAYS record for each vertex
    steps: Array
    heap: Array  # as long as `steps`


class TourHeuristics:
    """A cache of the heuristic tables that were used last.

    A vertex that is newer than a table has no estimate in it: it lies beyond the end, or has zero.
    """

    def __init__(self, tracks: TrackNetwork) -> None:
        self._tracks = tracks
        self._tables: OrderedDict[tuple[int, ...], Array] = OrderedDict()
        self._steps_per_piece = 2  # that a sweep has room for; it doubles when that is too few
        tracks.on_vertices_discarded = self._forget_vertices

    def to(self, goals: tuple[int, ...]) -> Array:
        """Return a TIME_TO_GO record for each vertex, for reaching any of these at rest."""
        if goals not in self._tables:
            self._tables[goals] = table = self._new_table(np.array(goals, np.int64))
            while len(self._tables) > max(_CACHE_BYTES // table.nbytes, _FEWEST_CACHED):
                self._tables.popitem(last=False)
        self._tables.move_to_end(goals)
        return self._tables[goals]

    def clear(self) -> None:
        """Drop all tables. Call it when moves have been barred, slowed or opened."""
        self._tables.clear()

    def _forget_vertices(self, discarded: Array) -> None:
        numbers = set(discarded.tolist())
        for goals, table in list(self._tables.items()):
            if numbers.isdisjoint(goals):
                table[discarded[discarded < len(table)]] = 0
            else:
                del self._tables[goals]

    def _new_table(self, goals: Array) -> Array:
        tracks = self._tracks
        best = np.empty(tracks.vertices.size, _BEST_WAYS)
        while True:
            best["rest"] = best["moving"] = math.inf
            size = self._steps_per_piece * (tracks.pieces.size + tracks.moves.size)
            size += len(goals) + _SPARE_STEPS
            workspace = _SweepWorkspace(best, np.empty(size, STEP), np.empty(size, ENTRY))
            if _sweep(tracks.arrays, goals, workspace):
                break
            self._steps_per_piece *= 2
        table = best[["rest", "moving"]].astype(TIME_TO_GO)
        table[tracks.vertices.free_blocks(1)] = 0  # their numbers will go to new vertices
        return table


@kernel
def _sweep(tracks: TrackArrays, goals: Array, workspace: _SweepWorkspace) -> bool:
    """Drive backwards from the goals, so that braking is speeding up. Returns False if out of room."""
    best, steps, heap = workspace
    halt(steps, _GOAL_STEP, -1, 0.0, 0.0, 0.0)
    free_step = _GOAL_STEP + 1
    queued = 0
    for goal in goals:
        _note_if_better(best[goal], _GOAL_STEP, 0.0, 0.0)
        queued = push(heap, queued, 0.0, _heap_entry(goal, _GOAL_STEP))
    while queued:
        vertex, last_step = divmod(heap[0]["item"], _VERTEX_FACTOR)
        queued = pop(heap, queued)
        ways = best[vertex]
        if last_step != ways["rest_step"] and last_step != ways["moving_step"]:
            continue  # better ways have been found since it was queued
        move_number = tracks.vertices[vertex]["first_in"]
        while move_number >= 0:
            move = tracks.arcs[move_number]
            move_number = move["next_in"]
            if move["barred"]:
                continue
            if max(free_step + move["count"], queued) + _SPARE_STEPS >= len(steps):
                return False
            step = _drive_backwards(tracks, move, steps, last_step, free_step)
            at_speed = steps[step]["time"]
            if _note_if_better(best[move["tail"]], step, arrive(steps, step, 0.0), at_speed):
                queued = push(heap, queued, at_speed, _heap_entry(move["tail"], step))
                free_step = max(free_step, step + 1)
    return True


@inline
def _heap_entry(vertex: int, step: int) -> Any:
    return np.int64(vertex) * _VERTEX_FACTOR + step  # interpreted, NumPy 2 would keep 32 bits


@inline
def _drive_backwards(tracks: TrackArrays, move: Any, steps: Array, last: int, free: int) -> int:
    """Drive a move from its head after step `last`, writing steps from `free`. Returns the last."""
    if move["kind"] >= STOP:
        halt(steps, free, -1, 0.0, 0.0, arrive(steps, last, 0.0) + move["wait"])
        return free
    for index in range(move["first"] + move["count"] - 1, move["first"] - 1, -1):
        piece = tracks.pieces[index]
        step = steps[free]
        link_step(step, last, piece["length"], True, True)
        step["cap"] = piece["w_max"]
        step["up"] = piece["down"]
        step["down"] = piece["up"]
        w_in = min(steps[last]["w"], step["cap"])
        step["w"] = min(w_in + step["up"] * step["length"], step["cap"])
        duration = piece_time(
            w_in, step["w"], step["length"], step["cap"], step["up"], step["down"]
        )
        step["time"] = arrive(steps, last, w_in) + duration
        last = free
        free += 1
    return last


@inline
def _note_if_better(ways: Any, step: int, from_rest: float, at_speed: float) -> bool:
    """Keep a way's two times [s] where they beat a vertex's best. Returns whether either does."""
    is_better_from_rest = from_rest < ways["rest"] - _MIN_GAIN
    if is_better_from_rest:
        ways["rest"] = from_rest
        ways["rest_step"] = step
    is_better_at_speed = at_speed < ways["moving"] - _MIN_GAIN
    if is_better_at_speed:
        ways["moving"] = at_speed
        ways["moving_step"] = step
    return is_better_from_rest or is_better_at_speed
