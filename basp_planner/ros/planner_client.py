"""Carry the driver's questions to the planner, and its answers back."""

import uuid
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from basp_planner.driving.course import Course
from basp_planner.driving.mission import PlanRequest, Stop
from basp_planner.ros.frames import set_pose
from basp_planner.ros.route_messages import course_of
from basp_planner.srv import PlanRoute

# Routes that a follower asked for come back on `trajectory` too, perhaps after a cancel or a
# restart. This prefix tells every follower to ignore that copy.
OWN_ROUTE = "drive-"
_GOAL_FIELDS = ("goal", "goals", "goal_pose", "goal_level", "goal_heading", "use_goal_heading")


class PlannerClient:
    """Keeps one question at a time, and holds it until the planner is ready."""

    def __init__(
        self, node: Node, answer: Callable[[PlanRequest, Course | Stop, str], None]
    ) -> None:
        self._client, self._answer = node.create_client(PlanRoute, "plan_route"), answer
        self._held: tuple[PlanRequest, str] | None = None
        self._call: Any = None

    def ask(self, question: PlanRequest, frame: str) -> None:
        """Ask for a route from a start in `frame`, in place of any earlier question."""
        self.drop()
        self._held = question, frame
        self.send()

    def drop(self) -> None:
        """Forget the question."""
        if self._call is not None and not self._call.done():
            self._client.remove_pending_request(self._call)
        self._held = self._call = None

    def send(self) -> None:
        """Send a held question, if the service has appeared."""
        if self._held is None or not self._client.service_is_ready():
            return
        (question, frame), self._held = self._held, None
        request = PlanRoute.Request(
            via=question.via,
            start_level=question.start.level or "",
            start_speed=question.speed,
            measured=question.measured,
            route_id=OWN_ROUTE + uuid.uuid4().hex[:12],
            **{name: getattr(question.goal, name) for name in _GOAL_FIELDS},
        )
        request.start_pose.header.frame_id = frame
        set_pose(
            request.start_pose.pose, question.start.x, question.start.y, question.start.yaw or 0.0
        )
        self._call = self._client.call_async(request)
        self._call.add_done_callback(lambda call: self._done(question, frame, call))

    def _done(self, question: PlanRequest, frame: str, call: Any) -> None:
        if call is not self._call:
            return
        response = call.result()
        if response.error_code == response.NO_ROADMAP:  # as just after launch; ask again
            self._held = question, frame
        elif response.success:
            self._answer(
                question, course_of(response.trajectory), response.trajectory.header.frame_id
            )
        else:
            self._answer(
                question, Stop("PLANNING_FAILED", response.message, response.error_code), ""
            )
