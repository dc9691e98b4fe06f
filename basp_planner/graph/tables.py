"""The arrays of the configuration graph. Throughout, w is speed squared [m^2/s^2]."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand, joined, record
from basp_planner.geometry.segments import SHAPE
from basp_planner.jit import kernel

# A stretch with constant bounds. `up` and `down` bound dw/ds: twice the accelerations.
PIECE = record(length="f8", w_max="f8", w_min="f8", up="f8", down="f8")

ARC = record(
    tail="i4",
    head="i4",
    first="i4",  # its pieces are `count` from `first`
    count="i4",
    edge="i4",  # -1 for those that do not move
    node="i4",  # the node at which it finishes its edge, or -1
    wait="f8",  # [s] at rest before it; the vehicle stops if this is positive, or from STOP on
    kind="u1",
    reverse="?",  # in reverse gear
    flipped="?",  # from the edge's target to its source
    clockwise="?",  # the sense of a STOP's turn
    lane="i4",  # the lane that it drives, or stands for
    first_shape="i4",  # its path is `shape_count` shapes from `first_shape`
    shape_count="i4",
    along="f4",  # [m] of its edge that lie before it
    span="f4",  # [m] of its edge that it stands for
)

# Kinds of arc. Those from POINT on may take neither time nor distance.
DRIVE = 0  # along an edge
ROUND = 1  # one edge's part of a rounding
POINT = 2  # an edge too short to have a direction: the heading passes through unchanged
PASS = 3  # from one edge to the next, at speed
STOP = 4  # a turn on the spot, a change of gear, or a step in curvature
RESUME = 5  # the turn away from a required heading: the only stop that may follow another

# A smooth leg of an edge, in one direction and one gear.
LANE = record(
    edge="i4",
    tail="i4",  # positions: the nodes, then the corners inside edges
    head="i4",
    node="i4",  # the node at which it finishes its edge, or -1
    first="i4",  # its stretches are `count` from `first`
    count="i4",
    barred_in="u1",  # senses in which the edge forbids turning at its tail, and at its head
    barred_out="u1",
    flipped="?",
    reverse="?",
    point="?",  # too short to have a direction
    bypassed="?",  # a chord of a coarse bend, beside which lies the bend's curve
    heading_in="f8",  # directions of travel
    heading_out="f8",
    curvature_in="f8",
    curvature_out="f8",
    along="f8",  # [m] of the edge as drawn that lie before it
    span="f8",  # [m] of the edge as drawn that it stands for
    length="f8",
    dwell="f8",
)

# The pose of a vertex that lies at a node or corner.
PORT = record(x="f8", y="f8", yaw="f8")

# A way to start or finish a route: at `vertex`, or `offset` metres into `arc`. In the second
# case `vertex` is where a start leaves that arc, or where a goal enters it. A spur is a chain of
# arcs outside the graph, between that place and the pose itself.
END = record(
    vertex="i4",
    arc="i4",
    node="i4",  # the node that the pose is on, or -1
    edge="i4",  # the edge that it is inside, if it is on no node
    spur="i4",  # the spur is `spur_count` of the query's arcs from `spur`
    spur_count="i4",
    stage="i4",  # `via` nodes that a start's spur passes, or that must be passed before a goal's
    reverse="?",
    flipped="?",
    barred="u1",  # senses in which it cannot turn here
    to_exit="f4",  # [m] of its edge that lie ahead
    offset="f8",
    spur_offset="f8",  # [m] of its spur's first arc that lie behind a start
    x="f8",
    y="f8",
    yaw="f8",  # of the body, on the graph
    turn="f8",  # [rad] on the spot, onto the graph or off it
    wait="f8",  # [s] that the turn takes
)

# Bits for the senses in which turning is forbidden.
NO_CCW, NO_CW = 1, 2
NO_TURN = NO_CCW | NO_CW


class Network(NamedTuple):
    """What the search sees. Arcs are sorted by tail; `incoming` lists them by head."""

    first_arc: Array
    arcs: Array
    pieces: Array
    first_incoming: Array
    incoming: Array


class Chain(NamedTuple):
    """Arcs with the pieces and shapes that they index."""

    arcs: Array
    pieces: Array
    shapes: Array

    def part(self, numbers: Array) -> "Chain":
        """Return a copy of these arcs, with only their own pieces and shapes."""
        arcs = self.arcs.take(numbers)
        part = Chain(
            arcs, np.empty(arcs["count"].sum(), PIECE), np.empty(arcs["shape_count"].sum(), SHAPE)
        )
        _gather(self, part)
        return part

    def then(self, other: "Chain") -> "Chain":
        """Return these arcs, followed by another chain's."""
        if not len(other.arcs) or not len(self.arcs):
            return self if len(self.arcs) else other
        arcs, pieces, shapes = (joined(pair) for pair in zip(self, other, strict=True))
        arcs["first"][len(self.arcs) :] += len(self.pieces)
        arcs["first_shape"][len(self.arcs) :] += len(self.shapes)
        return Chain(arcs, pieces, shapes)

    def lengths(self) -> Array:
        """Return each arc's length [m]."""
        owner, piece = expand(self.arcs["first"], self.arcs["count"])
        return np.bincount(owner, self.pieces["length"][piece], len(self.arcs))


@kernel
def _gather(whole: Chain, part: Chain) -> None:
    """Copy to `part` the pieces and shapes that its arcs have in `whole`, and point them there."""
    pieces = shapes = 0
    for arc in part.arcs:
        for index in range(arc["count"]):
            part.pieces[pieces + index] = whole.pieces[arc["first"] + index]
        for index in range(arc["shape_count"]):
            part.shapes[shapes + index] = whole.shapes[arc["first_shape"] + index]
        arc["first"], arc["first_shape"] = pieces, shapes
        pieces, shapes = pieces + arc["count"], shapes + arc["shape_count"]


NO_CHAIN = Chain(np.empty(0, ARC), np.empty(0, PIECE), np.empty(0, SHAPE))


def arcs_from(network: Network, vertex: int) -> range:
    """Return the numbers of the arcs that leave a vertex."""
    return range(network.first_arc[vertex], network.first_arc[vertex + 1])


def arcs_into(network: Network, vertex: int) -> list[int]:
    """Return the numbers of the arcs that reach a vertex."""
    first = network.first_incoming
    return network.incoming[first[vertex] : first[vertex + 1]].tolist()


def pieces_of(source: Network | Chain, arc: int) -> Array:
    """Return a view of an arc's pieces."""
    row = source.arcs[arc]
    return source.pieces[row["first"] : row["first"] + row["count"]]


@dataclass(frozen=True)
class Groups:
    """Records, grouped by a number such as their node's."""

    first: Array
    records: Array

    def at(self, number: int) -> Array:
        """Return a view of one group."""
        return self.records[self.first[number] : self.first[number + 1]]


@dataclass(frozen=True)
class PlaceTable:
    """The roadmap's nodes and edges by number."""

    node_ids: Array
    edge_ids: Array
    node_number: dict[str, int]
    edge_number: dict[str, int]
    xy: Array
    edge_ends: Array  # (n, 2): each edge's source and target
    barred: Array  # senses in which the vehicle cannot turn on the spot at each node
    edge_barred: Array  # the same, inside each edge
    either_gear: Array  # whether each edge leaves the gear to the vehicle
    heading: Array  # the yaw of a vehicle that stays at a node and is given none
    required_heading: Array  # NaN where there is none

    def required_at(self, positions: Array) -> Array:
        """Return the required heading at positions, of which only the first are nodes."""
        return np.append(self.required_heading, np.nan)[np.minimum(positions, len(self.xy))]
