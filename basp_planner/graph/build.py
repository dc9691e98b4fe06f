"""Build the configuration graph of a roadmap for one vehicle. This is the folder's entry point.

`build_graph` makes the lanes (`lanes`), the vertices and stops at which they meet (`junctions`),
and the curves that round their corners (`rounding`). It then cuts each lane into *parts* wherever a
rounding leaves or joins it, has `arc_writer` write an arc for each part and arcs for each rounding,
and connects all of those.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, append_to, classes, expand, group_offsets, table
from basp_planner.errors import RoadmapError
from basp_planner.graph.arc_writer import LANE_PART, ArcBuffers, collect_arcs, write_graph_arcs
from basp_planner.graph.bounds import KinematicLimits
from basp_planner.graph.connectors import ConnectorBuilder
from basp_planner.graph.junctions import Junctions, build_junctions
from basp_planner.graph.lanes import UnusableEdges, build_lanes
from basp_planner.graph.rounding.corners import find_corners
from basp_planner.graph.rounding.pipeline import round_corners
from basp_planner.graph.rounding.records import new_workspace
from basp_planner.graph.tables import ARC, NO_TURN, STOP, Chain, Groups, Network, PlaceTable
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle, can_turn_in_place

MAX_DEGREE = 1000  # edges at one node. Each pair of them is a corner
_SAME_CUT = 1e-7  # [m] roundings that meet a lane this close together share a vertex
_RECORDS_PER_ROUNDING = 6  # a first guess at its arcs, pieces and shapes


@dataclass(frozen=True)
class Graph:
    """The configuration graph on which one vehicle drives one roadmap. `tables` has its records."""

    network: Network  # the arcs and their bounds
    shapes: Array  # SHAPE records: the paths of the arcs
    ports: Array  # PORT records: the poses of the first vertices, which lie at nodes and corners
    departures: Groups  # by node, the END records with which a route can start there
    arrivals: Groups  # by node, those with which it can finish
    places: PlaceTable  # the roadmap's nodes and edges
    connectors: ConnectorBuilder  # makes further arcs for a start or goal near a corner
    unusable: UnusableEdges  # the open edges that this vehicle cannot drive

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
        return self.connectors.layout.segments

    @property
    def corners(self) -> Array:
        """The CORNER records."""
        return self.connectors.layout.corners

    @property
    def limits(self) -> KinematicLimits:
        """The limits of the vehicle that the graph was built for."""
        return self.connectors.layout.limits

    @cached_property
    def optional_reverse(self) -> Array:
        """Whether each lane reverses along an edge that may also be driven forwards."""
        lanes = self.lanes
        return lanes["reverse"] & ~lanes["point"] & self.places.either_gear[lanes["edge"]]

    def is_smoothed(self, lanes: Array) -> Array:
        """Return which of these LANE records follow the fitted curve of a bend."""
        return self.segments["deviation"][lanes["first"]] != 0

    def arcs_of(self, edges: Array) -> Array:
        """Return the numbers of the arcs that drive these edges."""
        first = self._arcs_by_edge.first
        _, entries = expand(first[edges], first[edges + 1] - first[edges])
        return self._arcs_by_edge.records[entries]

    @cached_property
    def _arcs_by_edge(self) -> Groups:
        edges = self.network.arcs["edge"]
        # The arcs that do not move have edge -1. They sort first, and belong to no group.
        first = group_offsets(edges + 1, len(self.places.edge_ids) + 1)
        return Groups(first[1:], np.argsort(edges, kind="stable"))


class _LaneCuts(NamedTuple):
    """The lanes, cut wherever a rounding leaves or joins one. Cuts are numbered along the parts."""

    parts: Array  # LANE_PART records, sorted by lane and distance
    rounding_start: Array  # (roundings,) the cut at which each rounding leaves a lane
    rounding_end: Array  # (roundings,) the cut at which it joins one


def build_graph(roadmap: Roadmap, vehicle: Vehicle) -> Graph:
    """Return the configuration graph on which `vehicle` drives `roadmap`."""
    places = _place_table(roadmap, vehicle)
    lanes, unusable = build_lanes(roadmap, vehicle, places)
    junctions = build_junctions(lanes, places, vehicle)
    workspace = new_workspace()
    layout, roundings = round_corners(find_corners(lanes, places, vehicle), workspace)
    cuts = _cut_lanes(layout.lanes, roundings)
    parts = cuts.parts

    first_rounding_arc = np.empty(len(roundings) + 1, np.int64)

    def write(buffers: ArcBuffers) -> None:
        write_graph_arcs(layout, workspace, parts, roundings, first_rounding_arc, buffers)

    capacity = len(parts) + 2 * len(layout.segments) + _RECORDS_PER_ROUNDING * len(roundings)
    arcs, pieces, shapes = collect_arcs(write, capacity)
    vertex_count = _connect(arcs, junctions, cuts, first_rounding_arc)
    append_to(arcs, junctions.arcs[~_omitted_stops(junctions, layout.corners)])

    old_number = _sort_by_tail(arcs)
    lane_arcs = np.flatnonzero(old_number < len(parts))  # the parts' arcs were written first
    parts["arc"][old_number[lane_arcs]] = lane_arcs
    return Graph(
        network=_network(arcs, pieces, vertex_count),
        shapes=shapes,
        ports=junctions.ports,
        departures=junctions.departures,
        arrivals=junctions.arrivals,
        places=places,
        connectors=ConnectorBuilder(layout, parts, arcs),
        unusable=unusable,
    )


def _place_table(roadmap: Roadmap, vehicle: Vehicle) -> PlaceTable:
    """Return the nodes and edges as arrays. Raises RoadmapError if a node has too many edges."""
    nodes = roadmap.nodes.values()
    edges = roadmap.edges.values()
    node_number = {name: index for index, name in enumerate(roadmap.nodes)}
    edge_ends = np.array(
        [node_number[end] for edge in edges for end in (edge.source, edge.target)], np.int32
    )
    degree = np.bincount(edge_ends, minlength=1)
    if degree.max() > MAX_DEGREE:
        busiest = list(node_number)[degree.argmax()]
        raise RoadmapError(
            f"node {busiest!r} has {degree.max():,} edges, and the limit is "
            f"{MAX_DEGREE:,}; spread them over several nodes"
        )

    def barred(allows_turning: list[bool]) -> Array:
        can_turn = np.array(allows_turning, bool) & can_turn_in_place(vehicle)
        return np.where(can_turn, 0, NO_TURN).astype(np.uint8)

    return PlaceTable(
        node_ids=np.array(list(roadmap.nodes), object),
        edge_ids=np.array(list(roadmap.edges), object),
        node_number=node_number,
        edge_number={name: index for index, name in enumerate(roadmap.edges)},
        edge_ends=edge_ends.reshape(-1, 2),
        xy=np.array([[node.x for node in nodes], [node.y for node in nodes]], float).T,
        barred=barred([node.turn_in_place for node in nodes]),
        edge_barred=barred([edge.turn_in_place for edge in edges]),
        either_gear=np.array([edge.driving == "either" for edge in edges], bool),
        heading=np.array([node.heading or 0.0 for node in nodes], float),
        required_heading=np.array([node.required_heading for node in nodes], float),
    )


def _omitted_stops(junctions: Junctions, corners: Array) -> Array:
    """Return which of the junctions' arcs to leave out, as roundings make them needless.

    A corner that is only a step in curvature has a stop with no turn. That stop is left out if
    every pair of lanes that it joins is a corner marked `omits_stop`. The corners whose stop stays
    in the graph lose that mark.
    """
    arcs = junctions.arcs
    is_plain_stop = (arcs["kind"] == STOP) & (arcs["wait"] == 0)
    marked = np.flatnonzero(corners["omits_stop"] & (corners["middle_count"] == 0))
    corners["omits_stop"] = False
    is_omitted = np.zeros(len(arcs), bool)
    if not (len(marked) and is_plain_stop.any()):
        return is_omitted

    def key_of(tails: Array, heads: Array) -> Array:
        """Return one number for each pair of ports."""
        return tails.astype(np.int64) * len(junctions.ports) + heads

    tails = junctions.lane_head[corners["before"][marked]]
    heads = junctions.lane_tail[corners["after"][marked]]
    keys, key_of_corner, marked_count = np.unique(
        key_of(tails, heads), return_inverse=True, return_counts=True
    )
    lane_pairs = np.bincount(junctions.lane_head)[tails] * np.bincount(junctions.lane_tail)[heads]
    stop_keys = key_of(arcs["tail"][is_plain_stop], arcs["head"][is_plain_stop])
    omits_stop = marked_count[key_of_corner] == lane_pairs
    omits_stop &= np.isin(keys, stop_keys)[key_of_corner]
    corners["omits_stop"][marked[omits_stop]] = True
    is_omitted[is_plain_stop] = np.isin(stop_keys, keys[key_of_corner[omits_stop]])
    return is_omitted


def _cut_lanes(lanes: Array, roundings: Array) -> _LaneCuts:
    """Cut the lanes at both ends of every rounding."""
    lane = np.append(roundings["lane_in"], roundings["lane_out"])
    distance = np.clip(np.append(roundings["at_in"], roundings["at_out"]), 0, lanes["length"][lane])
    cut_number, distinct = classes([lane], distance, _SAME_CUT)
    lane_of_cut = lane[distinct]

    # Each lane has one part more than it has cuts.
    part_counts = np.bincount(lane_of_cut, minlength=len(lanes)) + 1
    lane_of_part = np.repeat(np.arange(len(lanes)), part_counts)
    parts = table(LANE_PART, len(lane_of_part), lane=lane_of_part, finishes=True)
    parts["end"] = lanes["length"][lane_of_part]
    part_before_cut = np.arange(len(lane_of_cut)) + lane_of_cut
    parts["end"][part_before_cut] = parts["start"][part_before_cut + 1] = distance[distinct]
    parts["finishes"][part_before_cut] = False
    return _LaneCuts(parts, *np.split(cut_number, 2))


def _connect(arcs: Array, junctions: Junctions, cuts: _LaneCuts, first_rounding_arc: Array) -> int:
    """Give the arcs of the lanes and the roundings their tails and heads. Returns the vertex count.

    The ports are numbered first, then the cuts, then the vertices between a rounding's own arcs.
    """
    port_count = len(junctions.ports)
    # Each lane, and then each rounding, is a run of consecutive arcs.
    first_lane_arc = np.flatnonzero(np.diff(cuts.parts["lane"], prepend=-1))
    run_offsets = np.append(first_lane_arc, first_rounding_arc)
    first_arcs = run_offsets[:-1]
    last_arcs = run_offsets[1:] - 1
    arcs["tail"][first_arcs] = np.append(junctions.lane_tail, port_count + cuts.rounding_start)
    arcs["head"][last_arcs] = np.append(junctions.lane_head, port_count + cuts.rounding_end)

    continues_run = np.ones(len(arcs), bool)
    continues_run[first_arcs] = False
    later_arcs = np.flatnonzero(continues_run)
    vertex_count = port_count + len(later_arcs)
    arcs["tail"][later_arcs] = arcs["head"][later_arcs - 1] = np.arange(port_count, vertex_count)
    return vertex_count


def _sort_by_tail(arcs: Array) -> Array:
    """Sort ARC records in place, and return the number that each had before."""
    order = np.argsort(arcs["tail"], kind="stable")
    # Move eight bytes of every record at a time, which spares a copy of the whole array.
    words = arcs.view(np.int64).reshape(-1, ARC.itemsize // 8)
    for column in words.T:
        column[:] = column[order]
    return order


def _network(arcs: Array, pieces: Array, vertex_count: int) -> Network:
    """Return the network of arcs that are sorted by tail."""
    return Network(
        first_arc=group_offsets(arcs["tail"], vertex_count).astype(np.int32),
        arcs=arcs,
        pieces=pieces,
        first_incoming=group_offsets(arcs["head"], vertex_count).astype(np.int32),
        incoming=np.argsort(arcs["head"], kind="stable").astype(np.int32),
    )
