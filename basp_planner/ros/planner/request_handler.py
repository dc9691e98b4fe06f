"""Turn service requests into calls of the planner."""

from dataclasses import dataclass
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from std_msgs.msg import Header

from basp_planner.arrays import Array
from basp_planner.driving.settings import TRANSFORM_TIMEOUT
from basp_planner.errors import RequestError
from basp_planner.model.pose import Pose
from basp_planner.model.settings import check, setting
from basp_planner.planner_state.site import Site, View
from basp_planner.planning.maps import level_of_map
from basp_planner.planning.planner import MAX_POSE_DISTANCE, MEMORY_LIMIT
from basp_planner.planning.route import Route
from basp_planner.ros.clock import node_time
from basp_planner.ros.frames import FrameConverter, is_given
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.qos import BEST_EFFORT
from basp_planner.ros.roadmap_message import optional_angle


@dataclass(frozen=True)
class PlannerSettings:
    """The planner node's parameters, beside the vehicle's."""

    time_limit: float = setting(5.0, "Search time for a request that gives none [s]")
    memory_limit_mb: int = setting(MEMORY_LIMIT // 2**20, "Memory for each search [MiB]", 1, 2**16)
    sample_period: float = setting(0.05, "Time between the samples of a trajectory [s]", 1e-3)
    path_spacing: float = setting(0.1, "Distance between the poses of a path [m]", 1e-3)
    timed_path: bool = setting(True, "Stamp poses with their arrival; if false, as their path is")
    max_pose_distance: float = setting(MAX_POSE_DISTANCE, "How far from an edge a pose may be [m]")
    odom_timeout: float = setting(0.5, "Odometry older than this is no start [s]")
    transform_timeout: float = setting(TRANSFORM_TIMEOUT, "An older transform is not used [s]")
    level: str = setting("", "The level of poses that name none, and of the odometry")
    base_frame: str = setting("base_link", "The joint name in multi_dof_trajectory")
    plan_on_goal_pose: bool = setting(False, "Plan to each goal_pose, which moves the vehicle")
    restrictions_file: str = setting(
        "", "Keeps closures over a restart; '' is under ROS_HOME, 'none' is off"
    )

    def __post_init__(self) -> None:
        check(self)


class RequestHandler:
    """Answers requests from the site's present state. Its methods raise BaspError."""

    def __init__(self, node: Node, site: Site, settings: ParameterGroup[PlannerSettings]) -> None:
        self._node, self._site, self._settings = node, site, settings
        self._frames = FrameConverter(node, lambda: settings.value.transform_timeout)
        self._odometry: bytes | None = None  # decoded only when a request needs it
        group = MutuallyExclusiveCallbackGroup()
        node.create_subscription(
            Odometry, "odom", self._keep, BEST_EFFORT, callback_group=group, raw=True
        )

    def _keep(self, data: bytes) -> None:
        self._odometry = data

    def plan(self, request: Any) -> tuple[Route, View, Header]:
        """Return the route for a PlanRoute request, its view, and its frame and start time."""
        if len(request.slowed_edges) != len(request.max_speeds):
            raise RequestError("slowed_edges and max_speeds differ in length")
        slowed = zip(request.slowed_edges, request.max_speeds, strict=True)
        view = self._site.view(request.closed_edges, slowed)
        planner, restrictions, _ = view
        frame = planner.roadmap.frame_id
        goals = [request.goal] * bool(request.goal) + list(request.goals)
        if is_given(request.goal_pose):
            goals.append(self._pose(request.goal_pose, frame, "goal_pose", request.goal_level))
        if not goals:
            raise RequestError("the request has no goal, goals or goal_pose")
        start, speed, measured, stamp = request.start, request.start_speed, request.measured, None
        if request.use_start_pose or is_given(request.start_pose):
            if start:
                raise RequestError("give start or start_pose, not both")
            level = request.start_level or level_of_map(planner.roadmap, request.start_map_id)
            start = self._pose(request.start_pose, frame, "start_pose", level)
            if speed and (
                request.start_pose.header.stamp.sec or request.start_pose.header.stamp.nanosec
            ):
                stamp = request.start_pose.header.stamp
        elif not start:
            if speed != 0 or optional_angle(request, "start_heading") is not None:
                raise RequestError(
                    "with no start, the heading and speed come from odom; give neither"
                )
            start, speed, stamp = self._from_odometry(frame, request.start_level)
            measured = True
        route = planner.plan(
            start,
            goals[0] if len(goals) == 1 else goals,
            via=request.via,
            start_heading=optional_angle(request, "start_heading"),
            goal_heading=optional_angle(request, "goal_heading"),
            start_speed=speed,
            goal_speed=request.goal_speed,
            objective=request.objective or "time",
            algorithm=request.algorithm or "adaptive",
            time_limit=self._time_limit(request),
            measured=measured,
            **restrictions,
        )
        return (
            route,
            view,
            Header(frame_id=frame, stamp=stamp or self._node.get_clock().now().to_msg()),
        )

    def travel_times(self, request: Any) -> Array:
        """Return the matrix for a TravelTimes request."""
        planner, restrictions, _ = self._site.view(request.closed_edges)
        frame = planner.roadmap.frame_id
        poses = [
            self._pose(pose, frame, "a start pose", request.start_level)
            for pose in request.start_poses
        ]
        starts = [*request.starts, *poses]
        return planner.travel_times(
            starts, request.goals, time_limit=self._time_limit(request), **restrictions
        )

    def _time_limit(self, request: Any) -> float:
        return request.time_limit or self._settings.value.time_limit

    def _pose(self, stamped: Any, frame: str, what: str, level: str) -> Pose:
        level = level or self._settings.value.level
        return self._frames.pose(stamped.pose, stamped.header.frame_id, frame, what, level)

    def _from_odometry(self, frame: str, level: str) -> tuple[Pose, float, Time]:
        if self._odometry is None:
            raise RequestError("start is empty, and no odometry has arrived on odom", "NO_ODOMETRY")
        message = deserialize_message(self._odometry, Odometry)
        state, settings = self._frames.odometry(message, frame), self._settings.value
        if abs(age := node_time(self._node) - state.stamp) > settings.odom_timeout:
            raise RequestError(
                f"start is empty, and the odometry is {age:.2f} s old; odom_timeout is {settings.odom_timeout:g} s",
                "NO_ODOMETRY",
            )
        return (
            Pose(state.x, state.y, state.yaw, level or settings.level),
            state.speed,
            message.header.stamp,
        )
