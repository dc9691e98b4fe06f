"""The arrays of the configuration graph. Throughout, w is speed squared [m^2/s^2]."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, record

# A stretch with constant bounds. `up` and `down` bound dw/ds: twice the accelerations.
PIECE = record(length="f8", w_max="f8", w_min="f8", up="f8", down="f8")

# Where a piece starts, and how it bends.
SHAPE = record(x="f8", y="f8", heading="f8", curvature="f8")

ARC = record(
    tail="i4",
    head="i4",
    first="i4",  # its pieces are `count` from `first`
    count="i4",
    edge="i4",  # -1 for PASS and STOP
    node="i4",  # the node at which it finishes its edge, or -1
    wait="f8",  # [s] at rest before it; the vehicle stops if this is positive, or for STOP
    along="f4",  # [m] of its edge that lie before it
    span="f4",  # [m] of its edge that it stands for
    kind="u1",
    reverse="?",  # in reverse gear
    flipped="?",  # from the edge's target to its source
    clockwise="?",  # the sense of a STOP's turn
)

# Kinds of arc. Those from POINT on may take neither time nor distance.
DRIVE = 0  # along an edge
ROUND = 1  # half of a rounded corner
POINT = 2  # an edge too short to have a direction: the heading passes through unchanged
PASS = 3  # from one edge to the next, with a kink within the heading tolerance
STOP = 4  # a turn on the spot, or a change of gear

# The pose of a vertex that lies at a node or corner.
PORT = record(x="f8", y="f8", yaw="f8")

# A way to start or finish a route: at `vertex`, or `offset` metres into `arc`. In the second
# case `vertex` is where a start leaves that arc, or where a goal enters it.
END = record(
    vertex="i4",
    arc="i4",
    node="i4",  # the node at `vertex`, or -1
    reverse="?",
    barred="u1",  # senses in which it cannot turn here
    offset="f8",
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
    """What the kernels see. Arcs are sorted by tail; `incoming` lists them by head."""

    first_arc: Array
    arcs: Array
    pieces: Array
    first_incoming: Array
    incoming: Array


def arcs_from(network: Network, vertex: int) -> range:
    """Return the numbers of the arcs that leave a vertex."""
    return range(network.first_arc[vertex], network.first_arc[vertex + 1])


def pieces_of(network: Network, arc: int) -> Array:
    """Return a view of an arc's pieces."""
    row = network.arcs[arc]
    return network.pieces[row["first"] : row["first"] + row["count"]]


@dataclass(frozen=True)
class Ends:
    """END records, grouped by node."""

    first: Array
    records: Array

    def at(self, node: int) -> Array:
        """Return a view of the records at `node`."""
        return self.records[self.first[node] : self.first[node + 1]]


@dataclass(frozen=True)
class Places:
    """The roadmap's nodes and edges by number."""

    node_ids: Array
    edge_ids: Array
    node_number: dict[str, int]
    edge_number: dict[str, int]
    xy: Array
    edge_ends: Array  # (n, 2): each edge's source and target
    barred: Array  # senses in which the vehicle cannot turn on the spot at each node
    required_heading: Array  # NaN where there is none


@dataclass(frozen=True)
class Graph:
    """The configuration graph. The first vertices are the `ports`."""

    network: Network
    shapes: Array
    ports: Array
    departures: Ends
    arrivals: Ends
    places: Places
    unusable: dict[str, list[str]]  # reason: open edges that this vehicle cannot drive

    @cached_property
    def _by_edge(self) -> tuple[Array, Array]:
        edges = self.network.arcs["edge"]
        return np.argsort(edges, kind="stable"), group_offsets(
            edges + 1, len(self.places.edge_ids) + 1
        )

    def arcs_of(self, edge: int) -> Array:
        """Return the numbers of an edge's arcs."""
        order, first = self._by_edge
        return order[first[edge + 1] : first[edge + 2]]
