"""The records of the track network: every vehicle type's graph, cut into short moves.

The moves that leave a vertex form a linked list, and so do those that reach it. So moves can be
added and discarded without sorting anything.
"""

from typing import NamedTuple

from basp_planner.arrays import Array, record

# A part of an arc of the configuration graph, or from kind STOP on a turn or a wait. It has the
# fields that `search.profile` reads of an arc, so the same code times both.
MOVE = record(
    tail="i4",  # the vertex that it leaves
    head="i4",  # the vertex that it reaches
    next_out="i4",  # the next move with this tail, or -1
    next_in="i4",  # the next move with this head, or -1
    first="i4",  # its speed bounds are `count` PIECE records from `first`
    count="i4",
    first_shape="i4",  # its path is `shape_count` SHAPE records from `first_shape`
    shape_count="i4",
    zone="i4",  # -1 if the move has been discarded, and its row is free
    edge="i4",  # the roadmap's edge that it drives, or -1 at a junction
    lane="i4",  # the graph's lane that it drives
    node="i4",  # the node at which it finishes its edge, or -1
    level="i2",  # the level that it starts on
    other_level="i2",  # differs from `level` on an edge between levels
    kind="u1",  # one of the kinds of arc in `graph.tables`
    reverse="?",  # it is driven in reverse gear
    is_optional_reverse="?",  # it reverses where a vehicle with `avoid_reversing` would rather not
    enters="?",  # it is the first move of its edge
    barred="?",  # no new plan may have it
    length="f8",  # [m]
    wait="f8",  # [s] that a turn or a wait takes
    angle="f8",  # [rad] of a turn, positive if counter-clockwise
    ramp="f8",  # [s] in which a turn reaches its top rate
)

VERTEX = record(
    first_out="i4",  # the first move that leaves it, or -1
    first_in="i4",  # the first move that reaches it, or -1
    zone="i4",  # of the body at rest; -1 if the vertex has been discarded, and its row is free
    node="i4",  # the roadmap's node that it lies on, or -1
    level="i2",
    other_level="i2",  # differs from `level` inside an edge between levels
    no_stop="?",  # a minimum speed nearby may forbid stopping
    x="f8",  # [m]
    y="f8",  # [m]
    yaw="f8",  # [rad] of the body
)


class TrackArrays(NamedTuple):
    """The track network as kernels see it. Each array has spare rows at its end."""

    arcs: Array  # MOVE records, under the name by which `search.profile` reads them
    pieces: Array  # PIECE records
    shapes: Array  # SHAPE records
    vertices: Array  # VERTEX records
