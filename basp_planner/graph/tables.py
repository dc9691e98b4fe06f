"""The record types of the configuration graph, and the containers that hold them.

`build` fills these arrays, and the search reads them. A *vertex* is a place together with a
heading, a gear and a curvature. An *arc* leads from one vertex to another. Each arc has *pieces*,
which bound the speed along it, and *shapes* (`geometry.segments.SHAPE`), which give its path.
Records refer to each other by their index. Throughout, w is the speed squared [m^2/s^2].
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand, joined, record
from basp_planner.geometry.segments import SHAPE
from basp_planner.jit import kernel

# A part of an arc with constant bounds.
PIECE = record(
    length="f8",  # [m]
    w_max="f8",  # [m^2/s^2]
    w_min="f8",  # [m^2/s^2]
    up="f8",  # [m/s^2] the bound on dw/ds: twice the acceleration
    down="f8",  # [m/s^2] the bound on -dw/ds: twice the deceleration
)

ARC = record(
    tail="i4",  # the vertex that it leaves
    head="i4",  # the vertex that it reaches
    first="i4",  # its pieces are `count` records from `first` on
    count="i4",
    edge="i4",  # the edge that it drives, or -1 if it does not move
    node="i4",  # the node at which it finishes its edge, or -1
    wait="f8",  # [s] at rest before it. The vehicle stops if this is positive, or if kind >= STOP
    kind="u1",  # one of the constants below
    reverse="?",  # it is driven in reverse gear
    flipped="?",  # it runs from the edge's target to its source
    clockwise="?",  # the sense of a STOP's turn
    lane="i4",  # the lane that it drives, or that it replaces a part of
    first_shape="i4",  # its path is `shape_count` shapes from `first_shape` on
    shape_count="i4",
    along="f4",  # [m] of its edge, as drawn, that lie before it
    span="f4",  # [m] of its edge, as drawn, that it covers
)

# The kinds of arc. Their order matters: those from POINT on may take neither time nor distance.
DRIVE = 0  # along a lane
ROUND = 1  # the part of a corner's rounding that replaces a part of one lane
POINT = 2  # along an edge too short to have a direction, on which the vehicle keeps its heading
PASS = 3  # from one lane to the next, at speed
STOP = 4  # a stop for a turn on the spot, a change of gear, or a step in curvature
RESUME = 5  # the turn away from a required heading: the only stop that may follow another

# Bits for the senses in which turning is forbidden. Every field named `barred` holds these.
NO_CCW = 1
NO_CW = 2
NO_TURN = NO_CCW | NO_CW

# A smooth part of an edge, in one direction and one gear. `_in` is at its tail, `_out` at its head.
LANE = record(
    edge="i4",
    tail="i4",  # the position that it leaves. Positions are the nodes, then corners inside edges
    head="i4",  # the position that it reaches
    node="i4",  # the node at which it finishes its edge, or -1
    first="i4",  # its segments are `count` LANE_SEGMENT records from `first` on
    count="i4",
    barred_in="u1",  # the turns that the edge forbids at either end
    barred_out="u1",
    flipped="?",  # it runs from the edge's target to its source
    reverse="?",  # it is driven in reverse gear
    point="?",  # its edge is too short to have a direction
    bypassed="?",  # it is a line of a coarsely drawn bend, whose curve is a further lane beside it
    heading_in="f8",  # [rad] the direction of travel
    heading_out="f8",
    curvature_in="f8",  # [1/m]
    curvature_out="f8",
    along="f8",  # [m] of the edge, as drawn, that lie before it
    span="f8",  # [m] of the edge, as drawn, that it covers
    length="f8",  # [m] as driven, which differs from `span` on the curve of a bend
    dwell="f8",  # [s] that the vehicle waits before it enters
)

# The pose [m, rad] of a *port*: a vertex that lies at a node, or at a corner inside an edge.
# Its steering angle [rad] is 0 for a vehicle with no wheelbase.
PORT = record(x="f8", y="f8", yaw="f8", steering_angle="f8")

# One way to start or to finish a route. It meets the graph at `vertex`, or else inside `arc`.
# It may have a *connector*: arcs outside the graph, between that place and the pose itself.
END = record(
    vertex="i4",  # inside an arc, this is the arc's head for a start and its tail for a goal
    arc="i4",  # or -1 if it meets the graph at the vertex
    node="i4",  # the node that the pose is on, or -1
    edge="i4",  # the edge that the pose is inside, if it is on no node
    connector="i4",  # the first arc of its connector, among the request's own arcs
    connector_count="i4",  # the number of arcs of its connector
    stage="i4",  # `via` nodes that a start's connector passes, or that come before a goal's
    reverse="?",  # the vehicle leaves or arrives in reverse gear
    flipped="?",  # it drives `edge` from its target to its source
    barred="u1",  # the turns on the spot that are forbidden here
    to_exit="f4",  # [m] of its edge that lie ahead
    offset="f8",  # [m] into `arc`
    connector_offset="f8",  # [m] of its connector's first arc that lie behind a start
    x="f8",  # [m]
    y="f8",
    yaw="f8",  # [rad] while it drives: after a start's turn, and before a goal's
    turn="f8",  # [rad] on the spot, between the requested yaw and `yaw`
    curvature="f8",  # [1/m] of the path at the pose
    wait="f8",  # [s] that the turn takes, with any steering at rest
)


class Network(NamedTuple):
    """The arcs and their bounds in compressed sparse rows: all that the search needs of a graph."""

    first_arc: Array  # (vertices + 1,) where the arcs that leave each vertex start in `arcs`
    arcs: Array  # ARC records, sorted by tail
    pieces: Array  # PIECE records
    first_incoming: Array  # (vertices + 1,) where each vertex's entries start in `incoming`
    incoming: Array  # the numbers of the arcs, sorted by head


class Chain(NamedTuple):
    """A list of arcs, with the pieces and shapes that they index. The arcs need not be connected."""

    arcs: Array  # ARC records
    pieces: Array  # PIECE records
    shapes: Array  # SHAPE records

    def part(self, numbers: Array) -> "Chain":
        """Return a copy of these arcs, with only their own pieces and shapes."""
        arcs = self.arcs.take(numbers)
        pieces = np.empty(arcs["count"].sum(), PIECE)
        shapes = np.empty(arcs["shape_count"].sum(), SHAPE)
        part = Chain(arcs, pieces, shapes)
        _gather(self, part)
        return part

    def then(self, other: "Chain") -> "Chain":
        """Return these arcs, followed by another chain's."""
        if not len(self.arcs):
            return other
        if not len(other.arcs):
            return self
        arcs = joined((self.arcs, other.arcs))
        arcs["first"][len(self.arcs) :] += len(self.pieces)
        arcs["first_shape"][len(self.arcs) :] += len(self.shapes)
        return Chain(arcs, joined((self.pieces, other.pieces)), joined((self.shapes, other.shapes)))

    def lengths(self) -> Array:
        """Return each arc's length [m]."""
        arc, piece = expand(self.arcs["first"], self.arcs["count"])
        return np.bincount(arc, self.pieces["length"][piece], len(self.arcs))


@kernel
def _gather(whole: Chain, part: Chain) -> None:
    """Copy to `part` the pieces and shapes that its arcs have in `whole`, and point them there."""
    next_piece = 0
    next_shape = 0
    for arc in part.arcs:
        for index in range(arc["count"]):
            part.pieces[next_piece + index] = whole.pieces[arc["first"] + index]
        for index in range(arc["shape_count"]):
            part.shapes[next_shape + index] = whole.shapes[arc["first_shape"] + index]
        arc["first"] = next_piece
        arc["first_shape"] = next_shape
        next_piece += arc["count"]
        next_shape += arc["shape_count"]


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
    """Records, grouped by a number such as that of their node."""

    first: Array  # (groups + 1,) where each group starts in `records`
    records: Array

    def at(self, number: int) -> Array:
        """Return a view of one group."""
        return self.records[self.first[number] : self.first[number + 1]]


@dataclass(frozen=True)
class PlaceTable:
    """The roadmap's nodes and edges as arrays, numbered in the roadmap's order."""

    node_ids: Array  # (nodes,)
    edge_ids: Array  # (edges,)
    node_number: dict[str, int]  # by id
    edge_number: dict[str, int]  # by id
    xy: Array  # (nodes, 2) [m]
    edge_ends: Array  # (edges, 2) the numbers of each edge's source and target
    barred: Array  # (nodes,) the turns on the spot that this vehicle cannot make at each node
    edge_barred: Array  # (edges,) the same, inside each edge
    either_gear: Array  # (edges,) whether the edge leaves the choice of gear to the vehicle
    heading: Array  # (nodes,) [rad] the yaw of a vehicle that stays at the node and is given none
    required_heading: Array  # (nodes,) [rad] NaN where there is none

    def required_at(self, positions: Array) -> Array:
        """Return the required heading [rad] at these positions, or NaN. Only nodes can have one."""
        node_count = len(self.xy)
        return np.append(self.required_heading, np.nan)[np.minimum(positions, node_count)]
