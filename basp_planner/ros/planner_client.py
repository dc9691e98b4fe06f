"""Carry a vehicle's questions to the planner, and its answers back."""

import math
import time
import uuid
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from basp_planner.model.drive import PlanRequest, Stop
from basp_planner.ros.frames import set_pose
from basp_planner.ros.qos import LATCHED
from basp_planner.srv import PlanRoute

# Routes that were asked for here come back on the topics too, perhaps after a cancel or a
# restart. This prefix tells every node to ignore that copy.
OWN_ROUTE_PREFIX = "drive-"
# A planner that was killed still counts as ready, so a request could leave before DDS has
# connected the new one, and be lost.
_DISCOVERY_TIME = 0.5  # [s]
_GOAL_FIELDS = ("goal", "goals", "goal_pose", "goal_level", "goal_heading", "use_goal_heading")


class PlannerClient:
    """Keeps one question at a time, and holds it until the planner is ready.

    `answer` gets the question, and the response or a Stop. Each request has these `fields` too.
    """

    def __init__(
        self, node: Node, answer: Callable[[PlanRequest, Any], None], **fields: Any
    ) -> None:
        self._fields = fields
        self._client, self._answer = node.create_client(PlanRoute, "plan_route"), answer
        self._held: tuple[PlanRequest, str] | None = None
        self._call: Any = None
        self._node, self._activity = node, ""
        self._connected_at = -math.inf  # [s] of time.monotonic
        self._startup = node.create_subscription(String, "planner_startup", self._hear, LATCHED)

    @property
    def startup(self) -> Stop | None:
        """Why the planner cannot answer yet, while it is starting."""
        if self._activity and self._node.count_publishers(self._startup.topic_name):
            return Stop("PLANNER_STARTING", f"waiting for the planner: {self._activity}")
        return None

    def _hear(self, message: Any) -> None:
        if self._activity and not message.data:
            self._connected_at = time.monotonic() + _DISCOVERY_TIME
        self._activity = message.data

    def request_route(self, question: PlanRequest, frame: str) -> None:
        """Ask for a route from a start in `frame`, in place of any earlier question."""
        self.cancel()
        self._held = question, frame
        self.poll()

    def cancel(self) -> None:
        """Forget the question."""
        if self._call is not None and not self._call.done():
            self._client.remove_pending_request(self._call)
        self._held = self._call = None

    def poll(self) -> None:
        """Send a held question, if the service has appeared."""
        is_connected = time.monotonic() >= self._connected_at
        if self._held is None or not (is_connected and self._client.service_is_ready()):
            return
        (question, frame), self._held = self._held, None
        request = PlanRoute.Request(
            via=question.via,
            start_map_id=question.map_id,
            dry_run=question.dry_run,
            start_speed=question.speed,
            measured=question.measured,
            route_id=OWN_ROUTE_PREFIX + uuid.uuid4().hex[:12],
            **{name: getattr(question.goal, name) for name in _GOAL_FIELDS},
            **self._fields,
        )
        if isinstance(start := question.start, str):
            request.start = start
        else:
            request.start_pose.header.frame_id, request.start_level = frame, start.level or ""
            request.use_start_pose = True
            set_pose(request.start_pose.pose, start.x, start.y, start.yaw or 0.0)
        self._call = self._client.call_async(request)
        self._call.add_done_callback(lambda call: self._done(question, frame, call))

    def _done(self, question: PlanRequest, frame: str, call: Any) -> None:
        if call is not self._call:
            return
        response = call.result()
        if response.error_code == response.NO_ROADMAP:  # as just after launch; ask again
            self._held = question, frame
        elif response.success:
            self._answer(question, response)
        else:
            self._answer(question, Stop("PLANNING_FAILED", response.message, response.error_code))

    ask = request_route  # RENAMED
    drop = cancel  # RENAMED
    send = poll  # RENAMED


OWN_ROUTE = OWN_ROUTE_PREFIX  # RENAMED
