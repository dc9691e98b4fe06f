"""A route as waypoints and legs, for vehicles that make their own speed profile."""

import itertools
import math

import numpy as np

from basp_planner.arrays import Array, expand, offsets
from basp_planner.geometry.curves import Nurbs
from basp_planner.geometry.segments import COINCIDENT, flip, split, wrap
from basp_planner.geometry.splines import Spline, spline_through
from basp_planner.graph.tables import ROUND, pieces_of
from basp_planner.model.itinerary import Itinerary, Leg, Waypoint
from basp_planner.model.roadmap import Edge, Roadmap, segments_of
from basp_planner.planning.motion import Motion
from basp_planner.planning.route import Route, motion_of


def itinerary_of(route: Route, roadmap: Roadmap, split_edges: bool = True) -> Itinerary:
    """Return the route's edges as drawn, split only where the gear changes inside one."""
    motion = motion_of(route)
    walk, arcs, places = motion.walk, motion.arcs, motion.graph.places
    reached = arcs["node"]
    driven = np.flatnonzero(arcs["edge"] >= 0)
    traversal: Array = np.cumsum(reached[driven] >= 0) - (reached[driven] >= 0)
    runs = itertools.groupby(
        zip(traversal, driven, strict=True), lambda at: (at[0], arcs[at[1]]["reverse"])
    )

    first_edge = roadmap.edges[route.edge_ids[0]] if route.edge_ids else None
    start = _waypoint(roadmap, places.node_ids, walk.start["node"])
    level = roadmap.nodes[first_edge.source].level if first_edge else ""
    waypoints = [start or Waypoint("start", float(walk.start["x"]), float(walk.start["y"]), level)]
    legs: list[Leg] = []
    for _, run in runs:
        members = np.array([index for _, index in run])
        last = arcs[members[-1]]
        edge = roadmap.edges[places.edge_ids[last["edge"]]]
        skipped = walk.start["spur_offset"] if walk.start["spur_count"] else walk.start["offset"]
        begin = _along(motion, members[0], skipped if members[0] == 0 else 0.0)
        cut_short = members[-1] == len(arcs) - 1 and walk.goal["arc"] >= 0
        cut_short = cut_short and not walk.goal["spur_count"]
        end = _along(motion, members[-1], walk.goal["offset"] if cut_short else math.inf)
        waypoint = _waypoint(roadmap, places.node_ids, reached[members[-1]])
        spline, length = _shape(
            roadmap, edge, last["flipped"], begin, math.inf if waypoint else end
        )
        if waypoint is None:
            name = "goal" if members[-1] == driven[-1] else f"{edge.id}@{end:.3f}"
            x, y = spline.points[-1].tolist()
            waypoint = Waypoint(name, x, y, roadmap.nodes[edge.source].level)
        if last["kind"] == ROUND:
            waypoint = waypoint._replace(deviation=motion.vehicle.max_corner_deviation)
        if not legs and start is None:  # on the edge itself, even if the start is on a rounding
            x, y = spline.points[0].tolist()
            gap = math.dist((x, y), (waypoints[0].x, waypoints[0].y))
            waypoints[0] = waypoints[0]._replace(x=x, y=y, deviation=gap)
        waypoints.append(waypoint)
        curve = Nurbs(
            tuple(map(tuple, spline.points.tolist())),
            spline.degree,
            tuple(spline.knots.tolist()),
            tuple(spline.weights.tolist()),
        )
        cap = _speed_cap(motion, begin, end, members[-1])
        legs.append(Leg(edge.id, bool(last["reverse"]), length, cap, curve))
    if walk.goal["turn"] or (legs and length >= COINCIDENT):
        waypoints[-1] = waypoints[-1]._replace(
            yaw=float(wrap(walk.goal["yaw"] + walk.goal["turn"]))
        )
    return Itinerary(roadmap.frame_id, waypoints, legs)


def _waypoint(roadmap: Roadmap, node_ids: Array, number: int) -> Waypoint | None:
    if number < 0:
        return None
    node = roadmap.nodes[node_ids[number]]
    yaw = None if node.required_heading is None else wrap(node.required_heading)
    return Waypoint(node.id, node.x, node.y, node.level, yaw=yaw)


def _along(motion: Motion, index: int, offset: float) -> float:
    """Return how far [m] along its edge a point `offset` into one of the route's arcs lies."""
    row = motion.arcs[index]
    length = pieces_of(motion.chain, index)["length"].sum()
    return float(row["along"]) + float(row["span"]) * min(offset / max(length, 1e-300), 1.0)


def _shape(
    roadmap: Roadmap, edge: Edge, flipped: bool, begin: float, end: float
) -> tuple[Spline, float]:
    """Return part of an edge, in driving order, and its length [m]."""
    segments = segments_of(roadmap, edge)
    own = edge.curve.spline(roadmap.nodes[edge.source], roadmap.nodes[edge.target])
    if own and begin == 0 and end == math.inf and own.is_clamped():
        return own.reversed() if flipped else own, float(segments["length"].sum())
    if flipped:
        segments = segments[::-1].copy()
        flip(segments)
    parts, starts = split(segments, [begin, end])
    middle = starts + parts["length"] / 2
    inside = parts[(middle >= begin) & (middle <= end) & (parts["length"] > 1e-5)]
    if not len(inside):
        inside = parts[np.searchsorted(starts, [begin], side="right") - 1]
        inside["length"] = np.minimum(inside["length"], COINCIDENT)
    return spline_through(inside), float(inside["length"].sum())


def _speed_cap(motion: Motion, begin: float, end: float, index: int) -> float:
    """Return the lowest speed bound [m/s] on part of an edge as drawn, without its roundings."""
    network, row = motion.graph.network, motion.arcs[index]
    lanes = motion.graph.arcs_of(np.array([row["edge"]]))
    arcs = network.arcs[lanes]
    arcs = arcs[
        (arcs["kind"] != ROUND)
        & (arcs["flipped"] == row["flipped"])
        & (arcs["reverse"] == row["reverse"])
    ]
    owner, piece = expand(arcs["first"], arcs["count"])
    length = network.pieces["length"][piece]
    before = np.cumsum(length) - length
    start = arcs["along"][owner] + before - before[offsets(arcs["count"])[owner]]
    inside = (start <= end - 1e-5) & (start + length >= begin + 1e-5)
    w_max = network.pieces["w_max"][piece[inside] if inside.any() else piece].min()
    caps = motion.query.caps[lanes] if len(motion.query.caps) else motion.query.caps
    return math.sqrt(min(w_max, caps[caps > 0].min(initial=math.inf)))
