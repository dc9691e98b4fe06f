"""The arrays of the tracks: every vehicle type's graph, cut into short moves."""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record

# A slice of an arc, or from kind STOP on a turn or a wait. `search.profile` reads it as an arc.
MOVE = record(
    tail="i4",
    head="i4",
    next_out="i4",  # the next move with this tail, or -1
    next_in="i4",
    first="i4",  # its pieces are `count` from `first`
    count="i4",
    first_shape="i4",
    shape_count="i4",
    zone="i4",
    edge="i4",  # -1 at a junction
    lane="i4",
    node="i4",  # the node at which it finishes its edge, or -1
    level="i2",  # the one that it starts on
    other_level="i2",  # differs on an edge between levels
    kind="u1",
    reverse="?",
    shunned="?",  # it reverses where a vehicle with `avoid_reversing` would rather not
    enters="?",  # it is the first of its edge
    barred="?",  # no new plan may have it
    length="f8",
    wait="f8",  # [s] that a turn or a wait takes
    angle="f8",  # [rad] of a turn
    ramp="f8",  # [s] in which a turn reaches its top rate
)

VERTEX = record(
    first_out="i4",
    first_in="i4",
    zone="i4",  # of the body at rest
    node="i4",  # the roadmap's node that it lies on, or -1
    level="i2",
    other_level="i2",
    no_stop="?",  # a minimum speed nearby may forbid stopping
    x="f8",
    y="f8",
    yaw="f8",
)


class TrackArrays(NamedTuple):
    """What kernels see of the tracks. The arrays have spare rows."""

    arcs: Array  # MOVE records
    pieces: Array
    shapes: Array
    vertices: Array


class RecordPool:
    """Records that are only ever added to. The first `size` of `rows` are in use."""

    def __init__(self, dtype: np.dtype) -> None:
        self.rows, self.size = np.zeros(64, dtype), 0

    @property
    def used(self) -> Array:
        """A view of the records in use, which `add` may leave behind."""
        return self.rows[: self.size]

    def add(self, more: Array) -> int:
        """Append records, and return the number of the first."""
        first, end = self.size, self.size + len(more)
        if end > len(self.rows):
            rows = np.zeros(end + end // 4, self.rows.dtype)
            rows[:first] = self.used
            self.rows = rows
        self.rows[first:end], self.size = more, end
        return first
