"""Serve DriveRoute and `stop`, for either kind of vehicle."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from basp_planner.action import DriveRoute
from basp_planner.model.drive import Drive, Status, StopReason
from basp_planner.ros.runner import close_with_node

SHUTDOWN = StopReason("CANCELLED", "the node is shutting down")
_NOTICEABLE_GAP = 0.01  # [m]


class DriveController(Protocol):
    """What drives a vehicle."""

    @property
    def mission(self) -> Drive | None: ...
    @property
    def is_under_way(self) -> bool: ...
    @property
    def time_remaining(self) -> float | None: ...
    def stop(self, why: StopReason) -> None: ...


def _end(ending: Future, mission: Drive, why: StopReason) -> None:
    if not ending.done():
        ending.set_result((mission, why))


def _result_message(mission: Drive, why: StopReason) -> str:
    message = why.message
    if why.reason == "SUCCESS" and mission.goal_distance >= _NOTICEABLE_GAP:
        message += f" on the roadmap, {mission.goal_distance:.2f} m from goal_pose"
    if why.reason == "SUCCESS" and mission.planner_message:
        message += f"; the planner said: {mission.planner_message}"
    return message


def note_response(mission: Drive | None, response: Any) -> None:
    """Keep what a PlanRoute response has for the goal's result."""
    if mission:
        mission.goal_distance, mission.planner_message = response.goal_distance, response.message


class DriveActionServer:
    """One goal at a time. A cancelled goal ends once the vehicle has stopped.

    `begin` starts a goal, and gets the function to call at its end. A goal that the node's own
    `close` leaves open ends with SHUTDOWN, and the runner sees its result out. `on_stop` hears of
    each call of `stop`.
    """

    def __init__(
        self,
        node: Node,
        controller: DriveController,
        begin: Callable[[Any, Callable[[Drive, StopReason], None]], Drive],
        on_stop: Callable[[], None] = lambda: None,
    ) -> None:
        self._node, self._controller, self._begin, self._on_stop = node, controller, begin, on_stop
        self._handle: Any = None
        self._mission: Drive | None = None
        self._endings: dict[bytes, Future] = {}
        self._is_closed = False
        close_with_node(self)
        node.create_service(Trigger, "stop", self._stop)
        self._server = ActionServer(
            node,
            DriveRoute,
            "drive_route",
            self._execute,
            goal_callback=self._admit,
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            result_timeout=60,
        )

    @property
    def is_busy(self) -> bool:
        """Whether a result is owed, or the vehicle is driving."""
        return bool(self._endings or self._controller.mission or self._controller.is_under_way)

    def close(self) -> None:
        """End the open goal, and accept no more."""
        self._is_closed = True
        for ending in self._endings.values():
            _end(ending, self._mission or Drive(None, [], lambda *_: None), SHUTDOWN)

    def _admit(self, goal: Any) -> GoalResponse:
        return GoalResponse.REJECT if self._is_closed else GoalResponse.ACCEPT

    def _accept(self, handle: Any) -> None:
        ending = self._endings[bytes(handle.goal_id.uuid)] = Future(executor=self._node.executor)
        handle.execute()
        mission = self._begin(handle.request, partial(_end, ending))
        if not ending.done():  # a goal that is refused at once leaves the last one running
            self._handle, self._mission = handle, mission

    def _cancel(self, handle: Any) -> CancelResponse:
        if handle is self._handle and self._controller.mission is self._mission:
            self._controller.stop(StopReason("CANCELLED", "the goal was cancelled"))
        return CancelResponse.ACCEPT

    def _stop(self, request: Any, response: Any) -> Any:
        self._on_stop()
        self._controller.stop(StopReason("CANCELLED", "stop was called"))
        response.success = True
        response.message = "braking" if self._controller.is_under_way else "at rest"
        return response

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        mission, why = await self._endings[key]
        del self._endings[key]
        if why.reason == "SUCCESS":
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return DriveRoute.Result(
            success=why.reason == "SUCCESS",
            error_code=getattr(DriveRoute.Result, why.reason),
            plan_error_code=why.plan_error,
            message=_result_message(mission, why),
            planned_time=float(mission.planned_time),
            driven_time=float(mission.driven_time),
            max_tracking_error=float(mission.max_error),
            reroutes=max(mission.routes - 1, 0),
            goal_distance=float(mission.goal_distance),
        )

    def report(self, status: Status) -> None:
        """Send feedback, if the vehicle is driving for the goal."""
        mission, remaining = self._mission, self._controller.time_remaining
        is_ours = mission is not None and self._controller.mission is mission and mission.routes
        if is_ours and remaining is not None:
            self._handle.publish_feedback(
                DriveRoute.Feedback(
                    last_node=status.last_node, next_node=status.next_node, time_remaining=remaining
                )
            )


DriveAction = DriveActionServer  # RENAMED
