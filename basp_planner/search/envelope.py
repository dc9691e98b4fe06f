"""The highest speed that any path through the graph allows at each vertex, and times under it."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, record
from basp_planner.graph.bounds import piece_time
from basp_planner.graph.tables import STOP, Network
from basp_planner.jit import inline, kernel, routine

# The two ways to look from an arc. Braking for it reaches BEHIND, and speeding up after it AHEAD.
BEHIND, AHEAD = 0, 1

# A piece, or one side of a piece that is split, and the highest w at which it can be entered.
_PART = record(piece="i8", length="f8", w_in="f8", is_late="?")


class GraphSpeedEnvelope(NamedTuple):
    """Bounds on w. Each array is indexed by the way first; stops take no part."""

    end: Array  # each arc's tail, and its head
    first: Array  # where each vertex's arcs begin in `beyond`
    beyond: Array  # the arcs that reach a vertex, and those that leave it
    own: Array  # at each arc's `end`: what braking for it allows, and what it lets a vehicle reach
    top: Array  # at each vertex: the most of `own` over the arcs that have it as that `end`
    parts: Array


def envelope_of(network: Network) -> GraphSpeedEnvelope:
    """Return the envelope of a network."""
    arcs, count = network.arcs, len(network.first_arc) - 1
    end, moving = np.array([arcs["tail"], arcs["head"]]), np.flatnonzero(arcs["kind"] < STOP)
    near_ends = end[::-1, moving]
    envelope = GraphSpeedEnvelope(
        end,
        first=np.array([group_offsets(vertices, count) for vertices in near_ends]),
        beyond=np.array([moving[np.argsort(vertices, kind="stable")] for vertices in near_ends]),
        own=np.zeros(end.shape),
        top=np.zeros((2, count)),
        parts=np.empty(arcs["count"].max(initial=0) + 1, _PART),
    )
    for way in (BEHIND, AHEAD):
        envelope.own[way, moving] = envelope.top[way, end[way, moving]] = math.inf
        _lower(network, envelope, way, np.arange(count), np.ones(count, bool))
    return envelope


@inline
def slots_beyond(envelope: GraphSpeedEnvelope, way: int, vertex: int) -> range:
    """Return where `beyond[way]` lists the arcs that lead on from a vertex."""
    return range(envelope.first[way, vertex], envelope.first[way, vertex + 1])


@routine
def carried(network: Network, arc: int, way: int, w: float) -> float:
    """Return the bound on w at an arc's `end`, given the bound `w` at its other end."""
    row = network.arcs[arc]
    if row["wait"] > 0:
        if way == BEHIND:
            return 0.0
        w = 0.0
    for step in range(row["count"]):
        piece = network.pieces[row["first"] + (step if way == AHEAD else row["count"] - 1 - step)]
        slope = piece["up"] if way == AHEAD else piece["down"]
        w = min(w + slope * piece["length"], piece["w_max"])
    return w


@kernel
def _lower(
    network: Network, envelope: GraphSpeedEnvelope, way: int, stack: Array, waits: Array
) -> None:
    """Lower `own` and `top` in one way until they agree. Every vertex `waits` on the `stack`."""
    own, top, size = envelope.own[way], envelope.top[way], len(stack)
    while size:
        size -= 1
        vertex = stack[size]
        waits[vertex] = False
        for slot in slots_beyond(envelope, way, vertex):
            arc = envelope.beyond[way, slot]
            own[arc] = carried(network, arc, way, top[vertex])
            reached, most = envelope.end[way, arc], 0.0
            for rival in slots_beyond(envelope, 1 - way, reached):
                most = max(most, own[envelope.beyond[1 - way, rival]])
            if most < top[reached]:
                top[reached] = most
                if not waits[reached]:
                    stack[size], waits[reached], size = reached, True, size + 1


@routine
def split_times(
    network: Network, parts: Array, arc: int, w_in: float, w_out: float, split: float
) -> tuple[float, float]:
    """Return the least times [s] before and after `split` [m] along an arc, under bounds at its ends."""
    row, count = network.arcs[arc], 0
    w = 0.0 if row["wait"] > 0 else w_in
    for index in range(row["first"], row["first"] + row["count"]):
        piece = network.pieces[index]
        early = min(max(split, 0.0), piece["length"])
        split -= piece["length"]
        for length, is_late in ((early, False), (piece["length"] - early, True)):
            if length > 0 and count < len(parts):
                part, w = parts[count], min(w, piece["w_max"])
                part["piece"], part["length"], part["w_in"] = index, length, w
                part["is_late"], count = is_late, count + 1
                w = min(w + piece["up"] * length, piece["w_max"])
    w, before, after = min(w, w_out), 0.0, 0.0
    for index in range(count - 1, -1, -1):
        part = parts[index]
        piece, length = network.pieces[part["piece"]], part["length"]
        w_start = min(w + piece["down"] * length, part["w_in"])
        time = piece_time(w_start, w, length, piece["w_max"], piece["up"], piece["down"])
        before, after = before + time * (not part["is_late"]), after + time * part["is_late"]
        w = w_start
    return before, after
