"""A route while a Nav2 controller drives it: the vehicle's place, the nodes passed, and the speed limit."""

import math
from collections.abc import Collection
from typing import NamedTuple

from basp_planner.geometry.segments import wrap
from basp_planner.ros.nav2.progress import RouteProgress
from basp_planner.ros.nav2.route import DrivenEdge, Nav2Route
from basp_planner.ros.nav2.router import STANDSTILL, RouteGoal, VehicleState
from basp_planner.ros.nav2.settings import RouteServerSettings
from basp_planner.ros.nav2.speed_limit import SpeedLimitProfile, approach_speed

_AT_STOP = 0.25  # [m] Nav2's usual goal tolerance; a controller may turn this far from a stop
_TURNING_ERROR = math.pi / 4  # [rad] by default, Nav2's controllers drive off with a smaller one
_STANDING_SHARE = 0.5  # of `min_speed_limit`; a faster vehicle drives, and is not turning


class RouteStatus(NamedTuple):
    """The three ids of Nav2's feedback. As there, 0 also stands for none."""

    last_node_id: int
    next_node_id: int
    current_edge_id: int


class DrivenRoute:
    """One route, and the vehicle's progress along it.

    Attributes:
        route: The route.
        goal: What it was planned for.
        progress: The vehicle's place on it.
        has_joined: Whether the vehicle has been at its start. Until then, it is on its way there.
        has_arrived: Whether it has been within `boundary_radius_to_achieve_node` of the end.
    """

    def __init__(self, route: Nav2Route, goal: RouteGoal, settings: RouteServerSettings) -> None:
        self.route = route
        self.goal = goal
        self.progress = RouteProgress(route.path)
        self.has_joined = False
        self.has_arrived = False
        self._limits = SpeedLimitProfile(route, settings.min_speed_limit)
        self._edges_reported = route.edges_entered(-math.inf)

    def update(self, vehicle: VehicleState, settings: RouteServerSettings) -> None:
        """Take the vehicle's state."""
        progress, radius = self.progress, settings.boundary_radius_to_achieve_node
        if progress.distance_to_start(vehicle.pose) <= radius:
            self.has_joined = True
        if not self.has_joined:
            return
        progress.update(vehicle, settings.radius_to_achieve_node)
        if max(self.route.length - progress.s, progress.distance_to_end(vehicle.pose)) <= radius:
            self.has_arrived = True

    def speed_limit(self, vehicle: VehicleState, settings: RouteServerSettings) -> float:
        """Return the limit [m/s] that makes the vehicle keep the planned speeds."""
        s = self.progress.s
        reaction_distance = abs(vehicle.speed) * settings.speed_limit_lookahead
        limit = self._limits.lowest(s, s + reaction_distance)
        limits = self.route.vehicle
        if s == 0:  # it is yet to reach the start, and must only be slow enough when it does
            distance = self.progress.distance_to_start(vehicle.pose) - reaction_distance
            limit = min(approach_speed(limit, distance, limits.max_deceleration), limits.max_speed)
        if self._is_turning_on_the_spot(vehicle, settings):
            # Most of Nav2's controllers cut the yaw rate in proportion to the speed limit.
            top_speed = self._limits.top_speed(s - _AT_STOP, s + _AT_STOP)
            limit = max(limit, min(settings.turning_speed_limit, top_speed))
        return limit

    def state_on_path(
        self, vehicle: VehicleState, speed_limit: float, settings: RouteServerSettings
    ) -> VehicleState | None:
        """Return the vehicle's place on the route, at a speed that is allowed there. None if it is off it."""
        if not self.has_joined or self.progress.offset > settings.max_pose_distance:
            return None
        planned_speed = self._limits.planned_speed(self.progress.s)
        speed = min(abs(vehicle.speed), abs(planned_speed), speed_limit)
        if speed < STANDSTILL or vehicle.speed * planned_speed < 0:
            speed = 0.0
        pose = self.progress.pose_at(self.progress.s)
        return VehicleState(pose, math.copysign(speed, planned_speed))

    def first_closed_edge(self, closed: Collection[int]) -> DrivenEdge | None:
        """Return the first of these edges that the vehicle has yet to enter."""
        return self.route.first_closed_edge(self.progress.s, closed)

    def is_left_behind(self, settings: RouteServerSettings) -> bool:
        """Whether the vehicle is elsewhere: beside the route, past its end, or never on it."""
        is_at_end = self.progress.s >= self.route.length - _AT_STOP
        max_offset = _AT_STOP if is_at_end else settings.radius_to_achieve_node
        return not self.has_joined or self.progress.offset > max_offset

    def first_status(self) -> RouteStatus:
        """Return the status before any node has been passed."""
        if self._edges_reported:
            return _status_on(self.route.driven_edges[0])
        return RouteStatus(0, self.route.nodes[0].id, 0)

    def new_statuses(self) -> list[RouteStatus]:
        """Return a status for each node that has been passed since the last call."""
        if not self.has_joined:
            return []
        entered = self.route.edges_entered(math.inf if self.has_arrived else self.progress.s)
        statuses = [
            _status_on(edge) for edge in self.route.driven_edges[self._edges_reported : entered]
        ]
        self._edges_reported = max(self._edges_reported, entered)
        if self.has_arrived:
            statuses.append(RouteStatus(self.route.nodes[-1].id, 0, 0))
        return statuses

    def _is_turning_on_the_spot(self, vehicle: VehicleState, settings: RouteServerSettings) -> bool:
        """Whether the vehicle stands at a stop or a tight bend, and does not yet face the way on."""
        s, yaw = self.progress.s, vehicle.pose.yaw
        is_standing = abs(vehicle.speed) <= _STANDING_SHARE * settings.min_speed_limit
        if yaw is None or not is_standing or not self._limits.has_pivot(s - _AT_STOP, s + _AT_STOP):
            return False
        planned_yaw = self.progress.pose_at(s + _AT_STOP).yaw or 0.0
        return abs(wrap(planned_yaw - yaw)) > _TURNING_ERROR


def _status_on(edge: DrivenEdge) -> RouteStatus:
    return RouteStatus(edge.source.id, edge.target.id, edge.id)
