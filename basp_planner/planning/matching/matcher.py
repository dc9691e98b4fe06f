"""Match a pose to the points of the graph at which a route can start or finish.

The pose is projected onto the arcs nearby: a *projection* is the point of an arc that is nearest to it.
One *fits* if it is in the pose's gear, and runs its way or can be turned onto. The nearest that fit become
the END records of a `Terminal`. A pose at rest on a node is matched to that node instead.
`terminal_resolver.py` is the caller, and adds the turns on the spot.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import BaspError, NoRouteError, RequestError, listing
from basp_planner.graph.build import Graph
from basp_planner.graph.pose_matching import (
    EXACT_DISTANCE,
    ArcContext,
    MatchSummary,
    match_projections,
    write_ends,
)
from basp_planner.graph.projection import ArcProjector, Projection, ProjectionQuery
from basp_planner.graph.tables import END, ROUND
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle, can_turn_in_place
from basp_planner.planning.matching.barred_edges import barred_edge_near
from basp_planner.planning.matching.corner_candidates import CandidateMatcher, CandidateStart
from basp_planner.planning.matching.levels import LevelIndex
from basp_planner.planning.matching.request import MatchRequest
from basp_planner.planning.terminal import RestPlace, Terminal

_AMBIGUOUS = 0.25  # [m] a pose could be on any level that is this nearly as close as the closest
_AT_ARC_START = 1e-9  # [m]


class Surroundings(NamedTuple):
    """What a noisy start pose may be on, other than a drawn edge."""

    roundings: Terminal | None  # the starts on the roundings of corners
    nodes: list[int]


class PoseMatcher:
    """The matcher of poses to one graph, within `max_distance` [m] of its edges. Threads may share it."""

    def __init__(
        self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, max_distance: float
    ) -> None:
        self._graph = graph
        self._roadmap = roadmap
        self._vehicle = vehicle
        self._max_distance = max_distance
        self._edge_ends = graph.places.edge_ends
        self._projector = ArcProjector(graph.chain)
        self._levels = LevelIndex(roadmap, self._edge_ends)

    def match(self, request: MatchRequest) -> list[int] | Terminal:
        """Return the nodes that a pose at rest stands on, or else its terminal on edges, without turns.

        Raises RequestError, or NoRouteError, if the pose is off the roadmap or fits no edge.
        """
        edges = self._levels.edges_on(request.pose.level)
        # Only a start may lie on a rounding: a goal is on an edge as drawn.
        query = ProjectionQuery(request.point, self._max_distance, edges, request.is_start)
        projections = self._projector.near(query)
        if not len(projections):
            raise RequestError(f"there is no edge that {request} could lie on", "OFF_ROADMAP")
        pose_query = request.for_kernels
        summary = match_projections(projections, pose_query, self._context)
        self._check_place(request, projections, summary.nearest)
        may_be_on_node = not request.speed and summary.to_node <= request.slack
        if may_be_on_node and (nodes := self._nearest_nodes(request, projections)):
            return nodes

        candidates: list[CandidateStart] = []
        if not summary.is_on_arc:
            candidates = list(self._candidates.nearest_starts(request, projections))
        best = _best_distance(summary, candidates)
        if best == math.inf:
            raise self._nothing_fits(request)
        # A moving vehicle that is exactly on an arc cannot be on another that merely passes nearby.
        only_on_arc = bool(request.speed) and request.slack == EXACT_DISTANCE and summary.is_on_arc
        ends = np.zeros(len(projections), END)
        count = write_ends(projections, pose_query, self._context, best, only_on_arc, ends)
        on_graph = self._terminal_at(request, projections[:count], ends[:count])
        near = [start.terminal for start in candidates if start.distance <= best + request.slack]
        return Terminal.any_of([on_graph, *near])

    def surroundings(
        self, request: MatchRequest, node_reach: float, may_turn: bool
    ) -> Surroundings:
        """Return the starts on roundings within a pose's slack, and at rest the nodes within reach [m].

        With `may_turn`, the narrower roundings are left out at corners that allow a turn on the spot.
        """
        reach = max(self._vehicle.max_corner_deviation + request.slack, node_reach)
        edges = self._levels.edges_on(request.pose.level)
        projections = self._projector.near(ProjectionQuery(request.point, reach, edges))
        nodes = [] if request.speed else self._nodes_within(request, projections, node_reach)
        if not self._is_near_corner(projections):
            return Surroundings(None, nodes)
        parts = list(self._candidates.starts_within_slack(request, projections, may_turn))
        is_near = projections["distance"] <= request.slack
        on_roundings = projections[(projections["kind"] == ROUND) & is_near]
        if len(on_roundings):
            pose_query = request.for_kernels
            match_projections(on_roundings, pose_query, self._context)
            ends = np.zeros(len(on_roundings), END)
            count = write_ends(on_roundings, pose_query, self._context, math.inf, False, ends)
            parts.append(Terminal(ends[:count]))
        parts = [part for part in parts if len(part.ends)]
        return Surroundings(Terminal.any_of(parts) if parts else None, nodes)

    def nearest_projection(self, point: complex, level: str | None) -> Any:
        """Return the PROJECTION record of a point onto the nearest drawn edge."""
        query = ProjectionQuery(point, 0.0, self._levels.edges_on(level), roundings=False)
        projections = self._projector.near(query)
        return projections[projections["distance"].argmin()]

    @cached_property
    def _context(self) -> ArcContext:
        """What the kernels need to know of the graph. A planner that sees no pose never makes it."""
        lanes, places = self._graph.lanes, self._graph.places
        edge_lengths = np.zeros(len(places.edge_ids))
        np.maximum.at(edge_lengths, lanes["edge"], lanes["along"] + lanes["span"])
        return ArcContext(
            arcs=self._graph.network.arcs,
            lengths=self._projector.lengths,
            edge_ends=places.edge_ends,
            edge_barred=places.edge_barred,
            edge_lengths=edge_lengths,
            xy=places.xy.copy(),
        )

    @cached_property
    def _candidates(self) -> CandidateMatcher:
        return CandidateMatcher(self._graph, self._context, self._vehicle.max_corner_deviation)

    def _barred_edge_clause(self, request: MatchRequest) -> str:
        """Return a clause that names the edge of other load profiles that a pose is on, or ""."""
        edge = barred_edge_near(self._roadmap, request.pose, self._max_distance)
        if edge is None:
            return ""
        return f". It is on edge {edge.id!r}, which is only for {listing(edge.profiles, 12)}"

    def _check_place(self, request: MatchRequest, projections: Array, nearest: float) -> None:
        """Raise if a pose is too far from its `nearest` [m] projection, or could be on several levels."""
        if nearest > self._max_distance:
            raise RequestError(
                f"{request} is {nearest:.2f} m from the nearest edge that this vehicle can drive; "
                f"the limit is {self._max_distance:g} m{self._barred_edge_clause(request)}",
                "OFF_ROADMAP",
            )
        if not request.pose.level and self._levels.has_several:
            edges = projections["edge"][projections["distance"] <= nearest + _AMBIGUOUS]
            levels = sorted(self._levels.of_edges(edges))
            if len(levels) > 1:
                raise RequestError(f"{request} could be on level {listing(levels)}; say which")

    def _nothing_fits(self, request: MatchRequest) -> BaspError:
        verb = "moves" if request.speed else "faces"
        why = f"no edge within {self._max_distance:g} m of {request} runs the way that the vehicle {verb}"
        if request.speed == 0 and can_turn_in_place(self._vehicle):
            return NoRouteError(f"no route: {why}, and those edges forbid turning on the spot")
        return RequestError(why, "OFF_ROADMAP")

    def _is_near_corner(self, projections: Array) -> bool:
        connectors = self._graph.connectors
        return any(
            kind == ROUND or connectors.is_covered(arc, offset)
            for arc, kind, offset in projections[["arc", "kind", "offset"]].tolist()
        )

    def _nodes_within(self, request: MatchRequest, projections: Array, reach: float) -> list[int]:
        """Return the ends of the projections' edges that lie within `reach` [m] of the pose."""
        pose = request.pose
        xy = self._context.xy
        return [
            node
            for node in sorted(set(self._edge_ends[projections["edge"]].ravel().tolist()))
            if math.hypot(xy[node, 0] - pose.x, xy[node, 1] - pose.y) <= reach
            and (not pose.level or self._levels.of_nodes[node] == pose.level)
        ]

    def _nearest_nodes(self, request: MatchRequest, projections: Array) -> list[int]:
        """Return the nearest nodes within the slack of the pose, or of its nearest projection."""
        nodes = self._edge_ends[projections["edge"]].ravel()
        if request.pose.level:
            nodes = nodes[self._levels.of_nodes[nodes] == request.pose.level]
        points = self._context.xy[nodes] @ (1, 1j)  # as x + iy
        nearest = projections[np.argmin(projections["distance"])]
        projected = complex(nearest["x"], nearest["y"])
        gaps = np.minimum(abs(points - request.point), abs(points - projected))
        reach = min(gaps.min(initial=math.inf) + EXACT_DISTANCE, request.slack)
        return sorted(set(nodes[gaps <= reach].tolist()))

    def _terminal_at(self, request: MatchRequest, projections: Array, ends: Array) -> Terminal:
        """Return the terminal with the END records of these projections, and the connectors from there."""
        rows = [Projection._make(row) for row in projections.tolist()]
        places = []
        for index, (row, node) in enumerate(zip(rows, ends["node"].tolist(), strict=True)):
            # At a node, a start's connectors come from the arc that leaves it, and a goal's from the
            # one that reaches it. The projection onto the other arc would only repeat them.
            is_at_arc_start = row.offset <= _AT_ARC_START
            if node < 0 or is_at_arc_start == request.is_start:
                places.append((index, row.arc, row.offset))
        ends, connectors = self._graph.connectors.with_connectors(ends, places, request.is_start)
        if request.speed:
            return Terminal(ends, [], connectors)
        rest_places = [RestPlace(-1, request.pose.yaw, row.edge, row.x, row.y) for row in rows]
        return Terminal(ends, rest_places, connectors)


def _best_distance(summary: MatchSummary, candidates: list[CandidateStart]) -> float:
    """Return the distance [m] of the match to use, or infinity if nothing fits.

    A rounding commits the vehicle to a turn. So it counts only if the pose is exactly on it, or if no
    drawn edge fits.
    """
    distances = [start.distance for start in candidates]
    best = min([summary.preferred, *(gap for gap in distances if gap <= EXACT_DISTANCE)])
    return best if best < math.inf else min([summary.fallback, *distances])
