"""Assemble lanes, junctions and rounded corners into the configuration graph."""

import numpy as np

from basp_planner.arrays import (
    Array,
    append_to,
    blocks,
    classes,
    expand,
    group_offsets,
    offsets,
    table,
)
from basp_planner.geometry.segments import advance
from basp_planner.graph.corners import Corners, find_corners, rounding
from basp_planner.graph.junctions import Junctions, build_junctions
from basp_planner.graph.lanes import Lanes, build_lanes
from basp_planner.graph.stretches import speed_bound
from basp_planner.graph.tables import (
    ARC,
    DRIVE,
    NO_TURN,
    PIECE,
    POINT,
    ROUND,
    SHAPE,
    Graph,
    Network,
    Places,
)
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle


def build_graph(roadmap: Roadmap, vehicle: Vehicle) -> Graph:
    """Return the configuration graph on which `vehicle` drives `roadmap`."""
    places = _places(roadmap, vehicle)
    lanes = build_lanes(roadmap, vehicle, places)
    junctions = build_junctions(lanes, places, vehicle)
    builder = _Builder(lanes, len(places.xy), len(junctions.ports), junctions.arcs)
    builder.add_all(junctions, find_corners(lanes, places, vehicle))
    kept = junctions.ports, junctions.departures, junctions.arrivals, places, lanes.unusable
    del lanes, junctions
    network, shapes = builder.finish()
    return Graph(network, shapes, *kept)


def _places(roadmap: Roadmap, vehicle: Vehicle) -> Places:
    nodes = roadmap.nodes.values()
    can_turn = np.array([node.turn_in_place and vehicle.turn_in_place for node in nodes])
    number = {name: index for index, name in enumerate(roadmap.nodes)}
    ends = [number[end] for edge in roadmap.edges.values() for end in (edge.source, edge.target)]
    return Places(
        node_ids=np.array(list(roadmap.nodes), object),
        edge_ids=np.array(list(roadmap.edges), object),
        node_number=number,
        edge_number={name: index for index, name in enumerate(roadmap.edges)},
        edge_ends=np.array(ends, np.int32).reshape(-1, 2),
        xy=np.array([[node.x for node in nodes], [node.y for node in nodes]], float).T,
        barred=np.where(can_turn, 0, NO_TURN).astype(np.uint8),
        required_heading=np.array([node.required_heading for node in nodes], float),
    )


class _Builder:
    """Collects arcs with their pieces, and numbers the vertices between them."""

    def __init__(self, lanes: Lanes, node_count: int, vertex_count: int, arcs: Array) -> None:
        self._lanes, self._node_count, self._vertex_count = lanes, node_count, vertex_count
        self._arcs, self._pieces, self._shapes = arcs, np.empty(0, PIECE), np.empty(0, SHAPE)

    def add_all(self, junctions: Junctions, corners: Corners) -> None:
        """Add the lanes, and the roundings between them."""
        leave, rejoin = self._add_lanes(junctions, corners)
        for part in blocks(len(leave)):
            self._add_roundings(corners, part, leave[part], rejoin[part])

    def _add_lanes(self, junctions: Junctions, corners: Corners) -> tuple[Array, Array]:
        """Add the lanes, and return the vertices at which each rounding leaves and rejoins them."""
        length = self._lanes.table["length"]
        cut_lane = np.concatenate((corners.before, corners.after))
        cut_at = np.concatenate((length[corners.before] - corners.trim, corners.trim))
        number, member = classes([cut_lane], cut_at, 1e-9)
        leave, rejoin = np.split(self._vertex_count + number, 2)
        cut_lane, cut_at = cut_lane[member], cut_at[member]
        cut_vertex = self._new_vertices(len(member))

        # Each lane has one arc more than it has cuts.
        first = offsets(np.bincount(cut_lane, minlength=len(length)) + 1)
        lane = np.repeat(np.arange(len(length), dtype=np.int32), np.diff(first))
        tail, head = junctions.lane_tail[lane], junctions.lane_head[lane]
        start, end = np.zeros(len(lane)), length[lane]
        ending = np.arange(len(cut_lane)) + cut_lane
        head[ending] = tail[ending + 1] = cut_vertex
        end[ending] = start[ending + 1] = cut_at
        for part in blocks(len(lane)):
            self._add(lane[part], start[part], end[part], tail[part], head[part])
        return leave, rejoin

    def _new_vertices(self, count: int) -> Array:
        self._vertex_count += count
        return np.arange(self._vertex_count - count, self._vertex_count, dtype=np.int32)

    def _add_roundings(self, corners: Corners, part: slice, leave: Array, rejoin: Array) -> None:
        """Add each rounding as a half on either edge, so that an arc has one edge's limits."""
        before, after, trim = corners.before[part], corners.after[part], corners.trim[part]
        first_half, second_half = rounding(self._lanes, before, after, trim)
        hop_count = corners.hop_count[part]
        joint = self._vertex_count + offsets(hop_count + 1)[:-1]
        self._new_vertices(int((hop_count + 1).sum()))
        length = self._lanes.table["length"]
        self._add(before, length[before] - trim, length[before], leave, joint, first_half)
        self._add(after, np.zeros(len(trim)), trim, joint + hop_count, rejoin, second_half)
        owner, vertex = expand(joint, hop_count)
        hop = corners.hops[expand(corners.first_hop[part], hop_count)[1]]
        at_joint = second_half[owner]
        at_joint["length"] = 0
        self._add(hop, np.zeros(len(hop)), length[hop], vertex, vertex + 1, at_joint)

    def _add(
        self,
        lane: Array,
        start: Array,
        end: Array,
        tail: Array,
        head: Array,
        curve: Array | None = None,
    ) -> None:
        """Add arcs for parts of lanes. With `curve`, they take its shape and the lanes' limits."""
        counts, stretches, low, high = self._lanes.between(lane, start, end)
        rows = self._lanes.table[lane]
        arcs = table(ARC, len(lane), tail=tail, head=head, count=counts, span=end - start)
        for name in ("edge", "reverse", "flipped"):
            arcs[name] = rows[name]
        arcs["first"] = len(self._pieces) + offsets(counts)[:-1]
        arcs["along"] = rows["along"] + start
        finishes = (end == rows["length"]) & (rows["head"] < self._node_count)
        arcs["node"] = np.where(finishes, rows["head"], -1)
        if curve is None:
            arcs["kind"] = np.where(rows["point"], POINT, DRIVE)
            arcs["wait"] = rows["dwell"] * (start == 0)
            source, into, length = stretches, low - stretches["start"], high - low
        else:
            arcs["kind"] = ROUND
            source = np.repeat(curve, counts)
            scale = np.repeat(curve["length"] / np.maximum(end - start, 1e-300), counts)
            into, length = (low - np.repeat(start, counts)) * scale, (high - low) * scale
        x, y, heading = advance(source, into)
        append_to(self._arcs, arcs)
        append_to(
            self._shapes,
            table(SHAPE, len(x), x=x, y=y, heading=heading, curvature=source["curvature"]),
        )
        append_to(
            self._pieces,
            table(
                PIECE,
                len(x),
                length=length,
                w_max=speed_bound(stretches, source["peak"]) ** 2,
                w_min=stretches["min_speed"] ** 2,
                up=2 * stretches["max_acceleration"],
                down=2 * stretches["max_deceleration"],
            ),
        )

    def finish(self) -> tuple[Network, Array]:
        """Return the network and the shapes of its pieces."""
        del self._lanes
        arcs = self._arcs
        order = np.argsort(arcs["tail"], kind="stable")
        for name in ARC.names or ():  # a column at a time, to spare memory
            arcs[name] = arcs[name][order]
        del order
        network = Network(
            first_arc=group_offsets(arcs["tail"], self._vertex_count).astype(np.int32),
            arcs=arcs,
            first_incoming=group_offsets(arcs["head"], self._vertex_count).astype(np.int32),
            incoming=np.argsort(arcs["head"], kind="stable").astype(np.int32),
            pieces=self._pieces,
        )
        return network, self._shapes
