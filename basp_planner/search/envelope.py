"""The speed envelope of a graph: the highest speed that any path allows at each vertex.

Speeds are given as w, which is speed squared. There are two bounds at a vertex. A vehicle can arrive
no faster than the best path to it lets it speed up. It can leave no faster than lets it brake for the
most lenient path from it. No path from rest to rest exceeds either, so an arc's time under them is a
lower bound, on which `arc_costs.py` builds.

The two bounds are mirror images, so one piece of code finds both. Its `direction` is that in which
the bound spreads: BEHIND, against the arcs, for braking, and AHEAD, along them, for speeding up. An
arc's *near* end is the one that the bound reaches first, and its *far* end is the other.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, record
from basp_planner.graph.bounds import piece_time
from basp_planner.graph.tables import STOP, Network
from basp_planner.jit import inline, kernel, routine, shared

BEHIND = 0
AHEAD = 1

# A piece of an arc, or one side of a piece that `split_times` cuts in two.
_PART = record(
    piece="i8",
    length="f8",  # [m]
    w_in="f8",  # the most with which it can be entered
    is_after_split="?",
)


class GraphSpeedEnvelope(NamedTuple):
    """The bounds on w that hold for every path. All but `scratch` are indexed by direction first.

    Arcs that are stops are not listed in `onward`, and have an `arc_w` of zero.
    """

    far_end: Array  # (2, arcs) the tail for BEHIND, and the head for AHEAD
    first_onward: Array  # (2, vertices + 1) where each vertex's arcs begin in `onward`
    onward: Array  # (2, moving arcs) the arcs, grouped by their near end
    arc_w: Array  # (2, arcs) the bound at an arc's far end, for paths through that arc
    vertex_w: Array  # (2, vertices) the highest `arc_w` of the arcs whose far end it is
    scratch: Array  # _PART records, enough for the longest arc


def envelope_of(network: Network) -> GraphSpeedEnvelope:
    """Return the speed envelope of a network."""
    arcs = network.arcs
    vertex_count = len(network.first_arc) - 1
    moving = np.flatnonzero(arcs["kind"] < STOP)
    far_end = np.array([arcs["tail"], arcs["head"]])
    near_ends = far_end[::-1, moving]
    envelope = GraphSpeedEnvelope(
        far_end,
        first_onward=np.array([group_offsets(vertices, vertex_count) for vertices in near_ends]),
        onward=np.array([moving[np.argsort(vertices, kind="stable")] for vertices in near_ends]),
        arc_w=np.zeros(far_end.shape),
        vertex_w=np.zeros((2, vertex_count)),
        scratch=np.empty(arcs["count"].max(initial=0) + 1, _PART),
    )
    for direction in (BEHIND, AHEAD):
        envelope.arc_w[direction, moving] = math.inf
        envelope.vertex_w[direction, far_end[direction, moving]] = math.inf
        stack = np.arange(vertex_count)
        _propagate(network, envelope, direction, stack, np.ones(vertex_count, bool))
    return envelope


@shared
def opposite(direction: int) -> int:
    """Return AHEAD for BEHIND, and BEHIND for AHEAD."""
    return 1 - direction


@inline
def onward_slots(envelope: GraphSpeedEnvelope, direction: int, vertex: int) -> range:
    """Return where `envelope.onward[direction]` lists the arcs whose near end is this vertex."""
    first = envelope.first_onward
    return range(first[direction, vertex], first[direction, vertex + 1])


@routine
def w_at_far_end(network: Network, arc: int, direction: int, w: float) -> float:
    """Return the bound on w at an arc's far end, given the bound `w` at its near end."""
    row = network.arcs[arc]
    if row["wait"] > 0:  # the vehicle stands at the arc's tail
        if direction == BEHIND:
            return 0.0
        w = 0.0
    for passed in range(row["count"]):
        position = passed if direction == AHEAD else row["count"] - 1 - passed
        piece = network.pieces[row["first"] + position]
        slope = piece["up"] if direction == AHEAD else piece["down"]
        w = min(w + slope * piece["length"], piece["w_max"])
    return w


@kernel
def _propagate(
    network: Network, envelope: GraphSpeedEnvelope, direction: int, stack: Array, is_stacked: Array
) -> None:
    """Lower `arc_w` and `vertex_w` in one direction until they agree.

    `stack` holds the vertices whose bound has yet to be passed on, which at first is all of them.
    """
    arc_w, vertex_w = envelope.arc_w[direction], envelope.vertex_w[direction]
    back = opposite(direction)
    size = len(stack)
    while size:
        size -= 1
        vertex = stack[size]
        is_stacked[vertex] = False
        for slot in onward_slots(envelope, direction, vertex):
            arc = envelope.onward[direction, slot]
            arc_w[arc] = w_at_far_end(network, arc, direction, vertex_w[vertex])
            reached = envelope.far_end[direction, arc]
            highest = 0.0
            for other_slot in onward_slots(envelope, back, reached):
                highest = max(highest, arc_w[envelope.onward[back, other_slot]])
            if highest < vertex_w[reached]:
                vertex_w[reached] = highest
                if not is_stacked[reached]:
                    is_stacked[reached] = True
                    stack[size] = reached
                    size += 1


@routine
def split_times(
    network: Network, scratch: Array, arc: int, w_in: float, w_out: float, split: float
) -> tuple[float, float]:
    """Return the least times [s] before and after the point `split` [m] along an arc.

    The arc is entered with at most `w_in`, and left with at most `w_out`.
    """
    row = network.arcs[arc]

    # Forwards: cut the pieces into parts at the split, and speed up as hard as they allow.
    count = 0
    w = 0.0 if row["wait"] > 0 else w_in
    for index in range(row["first"], row["first"] + row["count"]):
        piece = network.pieces[index]
        before_split = min(max(split, 0.0), piece["length"])
        after_split = piece["length"] - before_split
        split -= piece["length"]
        for length, is_after_split in ((before_split, False), (after_split, True)):
            if length > 0 and count < len(scratch):
                w = min(w, piece["w_max"])
                part = scratch[count]
                part["piece"] = index
                part["length"] = length
                part["w_in"] = w
                part["is_after_split"] = is_after_split
                count += 1
                w = min(w + piece["up"] * length, piece["w_max"])

    # Backwards: brake as late as they allow, and add up the times.
    w = min(w, w_out)
    time_before = time_after = 0.0
    for index in range(count - 1, -1, -1):
        part = scratch[index]
        piece = network.pieces[part["piece"]]
        w_start = min(w + piece["down"] * part["length"], part["w_in"])
        time = piece_time(w_start, w, part["length"], piece["w_max"], piece["up"], piece["down"])
        if part["is_after_split"]:
            time_after += time
        else:
            time_before += time
        w = w_start
    return time_before, time_after
