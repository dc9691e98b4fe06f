"""Serve the `drive_route` action and the `stop` service, for `follower_node` and `vda5050_node`.

A goal becomes a `Drive`, which the node's controller carries out over many callbacks. The goal's
execute callback only awaits a future, which is resolved when that drive ends.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from basp_planner.action import DriveRoute
from basp_planner.model.drive import Drive, Status, StopReason
from basp_planner.ros.spinning import close_on_shutdown

SHUTDOWN = StopReason("CANCELLED", "the node is shutting down")
_NOTICEABLE_GOAL_DISTANCE = 0.01  # [m] from the roadmap, which the result's message mentions
_RESULT_TIMEOUT = 60  # [s] for which a client can still fetch a result


class DriveController(Protocol):
    """The logic that drives a vehicle: a `Follower`, or a VDA 5050 master."""

    @property
    def active_drive(self) -> Drive | None:
        """The drive that it works on, if any."""

    @property
    def is_under_way(self) -> bool:
        """Whether the vehicle has a route that it has not finished."""

    @property
    def time_remaining(self) -> float | None:
        """The time [s] to the end of that route, if it is known."""

    def stop(self, reason: StopReason, /) -> None:
        """Stop the vehicle, and then end the drive for this reason."""


class _EndedDrive(NamedTuple):
    """The value of a goal's future."""

    drive: Drive
    outcome: StopReason


def note_response(drive: Drive | None, response: Any) -> None:
    """Keep the parts of a PlanRoute response that the drive needs beside its route."""
    if drive:
        drive.goal_distance = response.goal_distance
        drive.planner_message = response.message
        drive.route_penalty = response.penalty


class DriveActionServer:
    """The action server, which drives one goal at a time. A new goal replaces the last.

    A cancelled goal ends once the vehicle has stopped. A goal that the node's own `close` leaves
    open ends with SHUTDOWN, and `spin_node` spins on until its result has gone out.
    """

    def __init__(
        self,
        node: Node,
        controller: DriveController,
        begin: Callable[[Any, Callable[[Drive, StopReason], None]], Drive],
        on_stop: Callable[[], None] = lambda: None,
    ) -> None:
        """Create the server and the service on `node`.

        `begin` takes a DriveRoute goal and the function to call at its end, and starts the drive.
        `on_stop` is told of each call of the `stop` service, before the controller is.
        """
        self._node = node
        self._controller = controller
        self._begin = begin
        self._on_stop = on_stop
        self._goal_handle: Any = None  # of the newest goal that was started
        self._drive: Drive | None = None  # of that goal
        self._futures: dict[bytes, Future] = {}  # by goal id, while a result is owed
        self._is_closed = False
        close_on_shutdown(self)
        node.create_service(Trigger, "stop", self._serve_stop)
        self._server = ActionServer(
            node,
            DriveRoute,
            "drive_route",
            self._execute,
            goal_callback=self._on_goal_request,
            handle_accepted_callback=self._on_goal_accepted,
            cancel_callback=self._on_cancel_request,
            result_timeout=_RESULT_TIMEOUT,
        )

    @property
    def is_busy(self) -> bool:
        """Whether a result is owed, or the vehicle is driving."""
        controller = self._controller
        return bool(self._futures or controller.active_drive or controller.is_under_way)

    def close(self) -> None:
        """End the open goal, and accept no more."""
        self._is_closed = True
        drive = self._drive or Drive(goal=None, via=[], on_end=lambda *_: None)
        for future in self._futures.values():
            _resolve(future, drive, SHUTDOWN)

    def publish_feedback(self, status: Status) -> None:
        """Send feedback, if the vehicle is driving a route for the goal."""
        drive = self._drive
        if drive is None or self._controller.active_drive is not drive or drive.routes == 0:
            return
        time_remaining = self._controller.time_remaining
        if time_remaining is not None:
            feedback = DriveRoute.Feedback(
                last_node=status.last_node,
                next_node=status.next_node,
                time_remaining=time_remaining,
            )
            self._goal_handle.publish_feedback(feedback)

    def _on_goal_request(self, goal: Any) -> GoalResponse:
        return GoalResponse.REJECT if self._is_closed else GoalResponse.ACCEPT

    def _on_goal_accepted(self, goal_handle: Any) -> None:
        future = Future(executor=self._node.executor)
        self._futures[bytes(goal_handle.goal_id.uuid)] = future
        goal_handle.execute()
        drive = self._begin(goal_handle.request, partial(_resolve, future))
        if not future.done():  # a goal that is refused at once leaves the last one running
            self._goal_handle = goal_handle
            self._drive = drive

    def _on_cancel_request(self, goal_handle: Any) -> CancelResponse:
        if goal_handle is self._goal_handle and self._controller.active_drive is self._drive:
            self._controller.stop(StopReason("CANCELLED", "the goal was cancelled"))
        return CancelResponse.ACCEPT

    def _serve_stop(self, request: Any, response: Any) -> Any:
        self._on_stop()
        self._controller.stop(StopReason("CANCELLED", "stop was called"))
        response.success = True
        response.message = "braking" if self._controller.is_under_way else "at rest"
        return response

    async def _execute(self, goal_handle: Any) -> Any:
        goal_id = bytes(goal_handle.goal_id.uuid)
        drive, outcome = await self._futures[goal_id]
        del self._futures[goal_id]
        if outcome.reason == "SUCCESS":
            goal_handle.succeed()
        elif goal_handle.is_cancel_requested:
            goal_handle.canceled()
        else:
            goal_handle.abort()
        return _result(drive, outcome)


def _resolve(future: Future, drive: Drive, outcome: StopReason) -> None:
    if not future.done():
        future.set_result(_EndedDrive(drive, outcome))


def _result(drive: Drive, outcome: StopReason) -> Any:
    """Return the DriveRoute result of a drive that has ended."""
    has_arrived = outcome.reason == "SUCCESS"
    message = outcome.message
    if has_arrived and drive.goal_distance >= _NOTICEABLE_GOAL_DISTANCE:
        message += f" on the roadmap, {drive.goal_distance:.2f} m from goal_pose"
    if has_arrived and drive.planner_message:
        message += f"; the planner said: {drive.planner_message}"
    return DriveRoute.Result(
        success=has_arrived,
        error_code=getattr(DriveRoute.Result, outcome.reason),
        plan_error_code=outcome.plan_error,
        message=message,
        planned_time=float(drive.planned_time),
        driven_time=float(drive.driven_time),
        max_tracking_error=float(drive.max_error),
        reroutes=max(drive.routes - 1, 0),
        goal_distance=float(drive.goal_distance),
    )
