"""Ask the planner node for routes, on behalf of the follower or `vda5050_node`.

Their logic has no ROS in it, and states what it needs as a `PlanRequest`. This module turns that into
a call of `plan_route`, and sees the call through a planner that is absent, starting or restarted.
"""

import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node
from std_msgs.msg import String

from basp_planner.model.drive import PlanRequest, StopReason
from basp_planner.ros.frames import set_pose
from basp_planner.ros.qos import LATCHED
from basp_planner.ros.retrying_client import RetryingClient, ServiceCall
from basp_planner.srv import PlanRoute

# A route that was asked for here comes back on the planner's topics too, perhaps after a cancel or a
# restart. Every node ignores a route there whose id begins so, which makes a request safe to repeat.
OWN_ROUTE_PREFIX = "drive-"

_FIRST_WAIT = 1.0  # [s] before a request that may have been lost is repeated

# The fields that a DriveRoute goal and a PlanRoute request have in common.
_GOAL_FIELDS = ("goal", "goals", "goal_pose", "goal_level", "goal_heading", "use_goal_heading")


class _OpenRequest(NamedTuple):
    """The request that a PlannerClient is working on."""

    request: PlanRequest
    frame: str  # of its start pose
    call: ServiceCall


class PlannerClient:
    """A client of `plan_route` that has one request open at a time. Its owner must call `poll`.

    `on_result` gets each request, with the successful response or else a StopReason.
    `fixed_fields` are set in every PlanRoute request.
    """

    def __init__(
        self, node: Node, on_result: Callable[[PlanRequest, Any], None], **fixed_fields: Any
    ) -> None:
        self._node = node
        self._on_result = on_result
        self._fixed_fields = fixed_fields
        self._client = RetryingClient(node, PlanRoute, "plan_route", _FIRST_WAIT)
        self._open: _OpenRequest | None = None
        self._planner_activity = ""  # the newest message on `planner_startup`
        self._startup_subscription = node.create_subscription(
            String, "planner_startup", self._on_planner_startup, LATCHED
        )

    @property
    def startup(self) -> StopReason | None:
        """Why the planner cannot answer yet, or None unless it is starting."""
        topic = self._startup_subscription.topic_name
        if not (self._planner_activity and self._node.count_publishers(topic)):
            return None
        return StopReason("PLANNER_STARTING", f"waiting for the planner: {self._planner_activity}")

    def request_route(self, request: PlanRequest, frame: str) -> None:
        """Ask for a route, in place of any open request. A start pose is in `frame`."""
        self.cancel()
        call = self._client.call(self._request_message(request, frame), self._on_response)
        self._open = _OpenRequest(request, frame, call)

    def cancel(self) -> None:
        """Give up the open request, if there is one."""
        if self._open is not None:
            self._open.call.cancel()
            self._open = None

    def poll(self) -> None:
        """Send the open request if the service has appeared, or again if that is needed."""
        if self._open is None:
            return
        if self._open.call.is_open:
            self._open.call.poll()
        else:  # the planner had no roadmap, as just after a launch
            self.request_route(self._open.request, self._open.frame)

    def _on_planner_startup(self, message: Any) -> None:
        """Each planner publishes here as it starts, so this is how a restart is noticed."""
        self._planner_activity = message.data
        self._client.expect_new_server()

    def _on_response(self, response: Any) -> None:
        if self._open is None or response.error_code == response.NO_ROADMAP:
            return  # `poll` asks again
        request = self._open.request
        self._open = None
        if response.success:
            self._on_result(request, response)
        else:
            failure = StopReason("PLANNING_FAILED", response.message, response.error_code)
            self._on_result(request, failure)

    def _request_message(self, request: PlanRequest, frame: str) -> Any:
        message = PlanRoute.Request(
            via=request.via,
            start_map_id=request.map_id,
            dry_run=request.dry_run,
            profile=request.profile,
            start_speed=request.speed,
            measured=request.measured,
            route_id=OWN_ROUTE_PREFIX + uuid.uuid4().hex[:12],
            **{name: getattr(request.goal, name) for name in _GOAL_FIELDS},
            **self._fixed_fields,
        )
        start = request.start
        if isinstance(start, str):
            message.start = start
        else:
            message.use_start_pose = True
            message.start_pose.header.frame_id = frame
            message.start_level = start.level or ""
            set_pose(message.start_pose.pose, start.x, start.y, start.yaw or 0.0)
        return message
