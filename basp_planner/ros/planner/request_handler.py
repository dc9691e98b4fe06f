"""Turn PlanRoute and TravelTimes requests into calls of the library's `Planner`.

Most of the work is to tell which of a request's fields are set, as a message has no None, and to
bring its poses into the roadmap's frame. A request with no start begins at the newest odometry.
"""

from typing import Any, NamedTuple

from nav_msgs.msg import Odometry
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header

from basp_planner.arrays import Array
from basp_planner.errors import RequestError
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.planner_state.state import PlannerState
from basp_planner.planning.maps import level_of_map
from basp_planner.ros.clock import node_time
from basp_planner.ros.frames import FrameConverter, is_pose_set
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.planner.planned_route import PlannedRoute
from basp_planner.ros.planner.settings import PlannerSettings
from basp_planner.ros.qos import BEST_EFFORT
from basp_planner.ros.roadmap_message import optional_angle


class _RequestStart(NamedTuple):
    """Where, how fast and when a request's route begins."""

    place: str | Pose  # a node's or a station's id, or a pose in the roadmap's frame
    speed: float  # [m/s]
    measured: bool  # whether this is a vehicle's real state, as `Planner.plan` has it
    stamp: Any = None  # the Time at which the vehicle was there; None means now


class RequestHandler:
    """The part of the node that plans, on the present state. Its methods raise BaspError."""

    def __init__(
        self, node: Node, state: PlannerState, settings: ParameterGroup[PlannerSettings]
    ) -> None:
        self._node = node
        self._state = state
        self._settings = settings
        self._frames = FrameConverter(node, lambda: settings.value.transform_timeout)
        self._odometry_bytes: bytes | None = None  # decoded only when a request needs it
        group = MutuallyExclusiveCallbackGroup()
        node.create_subscription(
            Odometry, "odom", self._on_odometry, BEST_EFFORT, callback_group=group, raw=True
        )

    def plan_route(self, request: Any) -> PlannedRoute:
        """Return the route for a PlanRoute request."""
        settings = self._settings.value
        if len(request.slowed_edges) != len(request.max_speeds):
            raise RequestError("slowed_edges and max_speeds differ in length")
        slowed = zip(request.slowed_edges, request.max_speeds, strict=True)
        context = self._state.context(request.closed_edges, slowed)
        roadmap = context.planner.roadmap
        goals = self._goals(request, roadmap.frame_id)
        start = self._start(request, roadmap)
        route = context.planner.plan(
            start.place,
            goals[0] if len(goals) == 1 else goals,
            via=request.via,
            start_heading=optional_angle(request, "start_heading"),
            goal_heading=optional_angle(request, "goal_heading"),
            start_speed=start.speed,
            goal_speed=request.goal_speed,
            objective=request.objective or "time",
            algorithm=request.algorithm or "adaptive",
            time_limit=request.time_limit or settings.time_limit,
            measured=start.measured,
            profile=request.profile,
            **context.restrictions,
        )
        stamp = start.stamp or self._node.get_clock().now().to_msg()
        header = Header(frame_id=roadmap.frame_id, stamp=stamp)
        return PlannedRoute(route, context, header, request.route_id, request.profile, settings)

    def travel_times(self, request: Any) -> Array:
        """Return the times [s] for a TravelTimes request, with shape (starts, goals)."""
        context = self._state.context(request.closed_edges)
        frame = context.planner.roadmap.frame_id
        start_poses = [
            self._pose(stamped, frame, "a start pose", request.start_level)
            for stamped in request.start_poses
        ]
        return context.planner.travel_times(
            [*request.starts, *start_poses],
            request.goals,
            time_limit=request.time_limit or self._settings.value.time_limit,
            profile=request.profile,
            **context.restrictions,
        )

    def _on_odometry(self, data: bytes) -> None:
        self._odometry_bytes = data

    def _goals(self, request: Any, frame: str) -> list[str | Pose]:
        """Return the places at any of which the route may end."""
        goals = [request.goal] if request.goal else []
        goals += request.goals
        if is_pose_set(request.goal_pose):
            goals.append(self._pose(request.goal_pose, frame, "goal_pose", request.goal_level))
        if not goals:
            raise RequestError("the request has no goal, goals or goal_pose")
        return goals

    def _start(self, request: Any, roadmap: Roadmap) -> _RequestStart:
        if request.use_start_pose or is_pose_set(request.start_pose):
            return self._start_at_pose(request, roadmap)
        if request.start:
            return _RequestStart(request.start, request.start_speed, request.measured)
        return self._start_at_odometry(request, roadmap.frame_id)

    def _start_at_pose(self, request: Any, roadmap: Roadmap) -> _RequestStart:
        if request.start:
            raise RequestError("give start or start_pose, not both")
        level = request.start_level or level_of_map(roadmap, request.start_map_id)
        pose = self._pose(request.start_pose, roadmap.frame_id, "start_pose", level)
        # A moving vehicle's route begins when it was at the pose. One at rest can begin now.
        stamp = request.start_pose.header.stamp
        keeps_stamp = request.start_speed and (stamp.sec or stamp.nanosec)
        return _RequestStart(
            pose, request.start_speed, request.measured, stamp if keeps_stamp else None
        )

    def _start_at_odometry(self, request: Any, frame: str) -> _RequestStart:
        if request.start_speed != 0 or optional_angle(request, "start_heading") is not None:
            raise RequestError("with no start, the heading and speed come from odom; give neither")
        if self._odometry_bytes is None:
            raise RequestError("start is empty, and no odometry has arrived on odom", "NO_ODOMETRY")
        settings = self._settings.value
        message = deserialize_message(self._odometry_bytes, Odometry)
        odometry = self._frames.odometry(message, frame)
        age = node_time(self._node) - odometry.stamp
        if abs(age) > settings.odom_timeout:
            raise RequestError(
                f"start is empty, and the odometry is {age:.2f} s old; "
                f"odom_timeout is {settings.odom_timeout:g} s",
                "NO_ODOMETRY",
            )
        pose = Pose(odometry.x, odometry.y, odometry.yaw, request.start_level or settings.level)
        return _RequestStart(pose, odometry.speed, measured=True, stamp=message.header.stamp)

    def _pose(self, stamped: Any, frame: str, label: str, level: str) -> Pose:
        """Return a PoseStamped in the roadmap's frame, on `level` or else on the default one."""
        level = level or self._settings.value.level
        return self._frames.pose(stamped.pose, stamped.header.frame_id, frame, label, level)
