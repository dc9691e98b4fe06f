"""Recognise a measured pose that lies so clearly on one edge or node that it has no other way to begin.

Most poses do. For them, `choice.py` skips the survey of roundings, nodes and lead-ins in `options.py`,
which takes far longer than this test.
"""

import math
from functools import cached_property

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import DRIVE
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.starts.pose_request import LARGEST_YAW_JUMP, PoseRequest
from basp_planner.planning.terminal_resolver import MEASURED_SLACK, ON_ROADMAP

_CLEARLY_ON = MEASURED_SLACK / 2  # [m] from an edge or a node


class ClearMatchDetector:
    """The test for clear matches on one graph. Threads may share it."""

    def __init__(self, graph: Graph, vehicle: Vehicle) -> None:
        self._graph = graph
        self._vehicle = vehicle

    def is_clear(self, request: PoseRequest) -> bool:
        """Whether the request's own start is the only sensible one."""
        ends = request.checked.start.ends
        if not len(ends) or request.largest_gap() > _CLEARLY_ON:
            return False
        is_at_rest = not request.speed
        may_turn = is_at_rest and self._turns_anywhere
        if not may_turn:
            if self._is_at_corner(ends):
                return False
            if request.yaw_jumps(ends).max() > LARGEST_YAW_JUMP:
                return False
        return not (is_at_rest and self._may_stand_elsewhere(request))

    def _may_stand_elsewhere(self, request: PoseRequest) -> bool:
        """Whether a vehicle at rest may also count as on its goal, or on a node that it did not match."""
        start, goal = request.checked.start, request.checked.goal
        may_be_a_pose = goal.pose or goal.parts
        if may_be_a_pose and request.gaps(goal.ends).min(initial=math.inf) <= ON_ROADMAP:
            return True
        if start.nodes:
            return bool(self._has_close_neighbour[start.nodes].any())
        places, pose = self._graph.places, request.pose
        nodes = places.edge_ends[list(set(start.ends["edge"].tolist()))].ravel()
        points = places.xy[nodes].tolist()
        return any(math.hypot(x - pose.x, y - pose.y) <= ON_ROADMAP for x, y in points)

    def _is_at_corner(self, ends: Array) -> bool:
        """Whether a rounding may pass any of these END records."""
        if not self._vehicle.max_corner_deviation:
            return False
        kinds = self._graph.network.arcs["kind"]
        is_covered = self._graph.connectors.is_covered
        return any(
            arc < 0 or connector_count or kinds[arc] != DRIVE or is_covered(arc, offset)
            for arc, offset, connector_count in ends[["arc", "offset", "connector_count"]].tolist()
        )

    @cached_property
    def _turns_anywhere(self) -> bool:
        """Whether the vehicle may turn on the spot everywhere, and so needs no rounding."""
        places, lanes = self._graph.places, self._graph.lanes
        rules = places.barred, places.edge_barred, lanes["barred_in"], lanes["barred_out"]
        return not any(barred.any() for barred in rules)

    @cached_property
    def _has_close_neighbour(self) -> Array:
        """Whether a vehicle on each node may also count as on the other end of one of its edges."""
        places = self._graph.places
        sources, targets = places.xy[places.edge_ends.T]
        is_short = np.hypot(*(targets - sources).T) <= ON_ROADMAP + _CLEARLY_ON
        return np.bincount(places.edge_ends[is_short].ravel(), minlength=len(places.xy)) > 0
