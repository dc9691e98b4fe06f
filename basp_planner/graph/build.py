"""Assemble lanes, junctions and roundings into the configuration graph."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, append_to, classes, expand, group_offsets, table
from basp_planner.errors import RoadmapError
from basp_planner.graph.arc_writer import laid, write_graph_arcs
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.connectors import PART, ConnectorBuilder
from basp_planner.graph.junctions import Junctions, build_junctions
from basp_planner.graph.lanes import Unusable, build_lanes
from basp_planner.graph.rounding.corners import find_corners
from basp_planner.graph.rounding.pipeline import rounded
from basp_planner.graph.rounding.records import new_workspace
from basp_planner.graph.tables import ARC, NO_TURN, STOP, Chain, Groups, Network, PlaceTable
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle

MAX_DEGREE = 1000  # edges at one node: each pair of them is a corner
_SAME_CUT = 1e-7  # [m]


@dataclass(frozen=True)
class Graph:
    """The configuration graph. The first vertices are the `ports`."""

    network: Network
    shapes: Array
    ports: Array
    departures: Groups
    arrivals: Groups
    places: PlaceTable
    connectors: ConnectorBuilder
    unusable: Unusable

    @property
    def chain(self) -> Chain:
        """All arcs, with their pieces and shapes."""
        return Chain(self.network.arcs, self.network.pieces, self.shapes)

    @property
    def lanes(self) -> Array:
        """The LANE records."""
        return self.connectors.layout.lanes

    @property
    def segments(self) -> Array:
        """The LANE_SEGMENT records that the lanes index."""
        return self.connectors.layout.stretches

    @property
    def corners(self) -> Array:
        """The CORNER records."""
        return self.connectors.layout.corners

    @property
    def limits(self) -> KinematicLimits:
        """The limits of the vehicle that the graph was built for."""
        return self.connectors.layout.agility

    def is_smoothed(self, lanes: Array) -> Array:
        """Return which of these LANE records follow the fitted curve of a bend."""
        return self.segments["stray"][lanes["first"]] != 0

    @property  # RENAMED
    def spur_layer(self) -> ConnectorBuilder:  # RENAMED
        return self.connectors  # RENAMED

    @cached_property
    def optional_reverse(self) -> Array:
        """Whether each lane reverses along an edge that may be driven forwards."""
        lanes = self.lanes
        return lanes["reverse"] & ~lanes["point"] & self.places.either_gear[lanes["edge"]]

    @cached_property
    def _by_edge(self) -> Groups:
        edges = self.network.arcs["edge"]
        first = group_offsets(edges + 1, len(self.places.edge_ids) + 1)
        return Groups(first[1:], np.argsort(edges, kind="stable"))

    def arcs_of(self, edges: Array) -> Array:
        """Return the numbers of these edges' arcs."""
        first = self._by_edge.first
        return self._by_edge.records[expand(first[edges], first[edges + 1] - first[edges])[1]]


class _Cuts(NamedTuple):
    """The lanes in PART records, cut wherever a rounding leaves or joins one."""

    parts: Array
    leave: Array  # the cut at which each rounding starts, counted along the parts
    rejoin: Array


def build_graph(roadmap: Roadmap, vehicle: Vehicle) -> Graph:
    """Return the configuration graph on which `vehicle` drives `roadmap`."""
    places = _places(roadmap, vehicle)
    lanes, unusable = build_lanes(roadmap, vehicle, places)
    junctions = build_junctions(lanes, places, vehicle)
    scratch = new_workspace()
    layout, roundings = rounded(find_corners(lanes, places, vehicle), scratch)
    cuts = _cut_lanes(layout.lanes, roundings)

    firsts = np.empty(len(roundings) + 1, np.int64)
    arcs, pieces, shapes = laid(
        lambda sink: write_graph_arcs(layout, scratch, cuts.parts, roundings, firsts, sink),
        len(cuts.parts) + 2 * len(layout.stretches) + 6 * len(roundings),
    )
    vertex_count = _connect(arcs, junctions, cuts, firsts)
    append_to(arcs, junctions.arcs[~_needless_stops(junctions, layout.corners)])
    network, order = _network(arcs, pieces, vertex_count)
    moving = np.flatnonzero(order < len(cuts.parts))
    cuts.parts["arc"][order[moving]] = moving
    ends = junctions.departures, junctions.arrivals
    layer = ConnectorBuilder(layout, cuts.parts, arcs)
    return Graph(network, shapes, junctions.ports, *ends, places, layer, unusable)


def _places(roadmap: Roadmap, vehicle: Vehicle) -> PlaceTable:
    nodes, edges = roadmap.nodes.values(), roadmap.edges.values()
    number = {name: index for index, name in enumerate(roadmap.nodes)}
    ends = np.array([number[end] for edge in edges for end in (edge.source, edge.target)], np.int32)
    degree = np.bincount(ends, minlength=1)
    if degree.max() > MAX_DEGREE:
        raise RoadmapError(
            f"node {list(number)[degree.argmax()]!r} has {degree.max():,} edges, and the limit is "
            f"{MAX_DEGREE:,}; spread them over several nodes"
        )

    def barred(allowed: list[bool]) -> Array:
        return np.where(np.array(allowed, bool) & vehicle.turn_in_place, 0, NO_TURN).astype(
            np.uint8
        )

    return PlaceTable(
        node_ids=np.array(list(roadmap.nodes), object),
        edge_ids=np.array(list(roadmap.edges), object),
        node_number=number,
        edge_number={name: index for index, name in enumerate(roadmap.edges)},
        edge_ends=ends.reshape(-1, 2),
        xy=np.array([[node.x for node in nodes], [node.y for node in nodes]], float).T,
        barred=barred([node.turn_in_place for node in nodes]),
        edge_barred=barred([edge.turn_in_place for edge in edges]),
        either_gear=np.array([edge.driving == "either" for edge in edges], bool),
        heading=np.array([node.heading or 0.0 for node in nodes], float),
        required_heading=np.array([node.required_heading for node in nodes], float),
    )


def _needless_stops(junctions: Junctions, corners: Array) -> Array:
    """Return which arcs only stop, with no turn, at corners that are all `nonstop`.

    Other corners lose that mark.
    """
    arcs, count = junctions.arcs, len(junctions.ports)
    needless = (arcs["kind"] == STOP) & (arcs["wait"] == 0)
    chosen = np.flatnonzero(corners["nonstop"] & (corners["middle_count"] == 0) & needless.any())
    corners["nonstop"] = False
    if not len(chosen):
        return np.zeros(len(arcs), bool)
    tail = junctions.lane_head[corners["before"][chosen]].astype(np.int64)
    head = junctions.lane_tail[corners["after"][chosen]]
    pairs, pair, served = np.unique(tail * count + head, return_inverse=True, return_counts=True)
    ways = np.bincount(junctions.lane_head)[tail] * np.bincount(junctions.lane_tail)[head]
    keys = arcs["tail"][needless].astype(np.int64) * count + arcs["head"][needless]
    whole = (served[pair] == ways) & np.isin(pairs, keys)[pair]
    corners["nonstop"][chosen[whole]] = True
    needless[needless] = np.isin(keys, pairs[pair[whole]])
    return needless


def _cut_lanes(lanes: Array, roundings: Array) -> _Cuts:
    lane = np.append(roundings["lane_in"], roundings["lane_out"])
    at = np.clip(np.append(roundings["at_in"], roundings["at_out"]), 0, lanes["length"][lane])
    number, member = classes([lane], at, _SAME_CUT)
    lane, at = lane[member], at[member]
    # Each lane has one part more than it has cuts.
    owner = np.repeat(np.arange(len(lanes)), np.bincount(lane, minlength=len(lanes)) + 1)
    parts = table(PART, len(owner), lane=owner, end=lanes["length"][owner], finishes=True)
    ending = np.arange(len(lane)) + lane
    parts["end"][ending] = parts["start"][ending + 1] = at
    parts["finishes"][ending] = False
    return _Cuts(parts, *np.split(number, 2))


def _connect(arcs: Array, junctions: Junctions, cuts: _Cuts, firsts: Array) -> int:
    """Give the arcs of the lanes and the roundings their vertices, and return how many there are.

    The ports come first, then the cuts, then the joints between a rounding's own arcs.
    """
    first = np.append(np.flatnonzero(np.diff(cuts.parts["lane"], prepend=-1)), firsts)
    inner = np.ones(len(arcs), bool)
    inner[first[:-1]] = False
    vertex_count = len(junctions.ports) + np.count_nonzero(inner)
    inner = np.flatnonzero(inner)
    arcs["tail"][inner] = arcs["head"][inner - 1] = np.arange(len(junctions.ports), vertex_count)
    arcs["tail"][first[:-1]] = np.append(junctions.lane_tail, len(junctions.ports) + cuts.leave)
    arcs["head"][first[1:] - 1] = np.append(junctions.lane_head, len(junctions.ports) + cuts.rejoin)
    return int(vertex_count)


def _network(arcs: Array, pieces: Array, vertex_count: int) -> tuple[Network, Array]:
    """Sort `arcs` by tail in place. Returns their network, and where each arc was before."""
    order = np.argsort(arcs["tail"], kind="stable")
    words = arcs.view(np.int64).reshape(-1, ARC.itemsize // 8)
    for column in words.T:  # one at a time, to spare memory
        column[:] = column[order]
    network = Network(
        first_arc=group_offsets(arcs["tail"], vertex_count).astype(np.int32),
        arcs=arcs,
        first_incoming=group_offsets(arcs["head"], vertex_count).astype(np.int32),
        incoming=np.argsort(arcs["head"], kind="stable").astype(np.int32),
        pieces=pieces,
    )
    return network, order
