"""Serve DriveRoute from the driver."""

from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from basp_planner.action import DriveRoute
from basp_planner.driving.driver import Driver
from basp_planner.driving.mission import Mission, Stop


class DriveAction:
    """One goal at a time. A cancelled goal ends once the vehicle has stopped."""

    def __init__(self, node: Node, driver: Driver) -> None:
        self._node, self._driver = node, driver
        self._handle: Any = None
        self._mission: Mission | None = None
        self._endings: dict[bytes, Future] = {}
        self._server = ActionServer(
            node,
            DriveRoute,
            "drive_route",
            self._execute,
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            result_timeout=60,
        )

    def _accept(self, handle: Any) -> None:
        ending = self._endings[bytes(handle.goal_id.uuid)] = Future(executor=self._node.executor)
        mission = Mission(
            handle.request, list(handle.request.via), lambda *end: ending.set_result(end)
        )
        self._handle, self._mission = handle, mission
        handle.execute()
        self._driver.drive(mission)

    def _cancel(self, handle: Any) -> CancelResponse:
        if handle is self._handle and self._driver.mission is self._mission:
            self._driver.stop(Stop("CANCELLED", "the goal was cancelled"))
        return CancelResponse.ACCEPT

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
            message=why.message,
            planned_time=float(mission.planned_time),
            driven_time=float(mission.driven_time),
            max_tracking_error=float(mission.max_error),
            reroutes=max(mission.routes - 1, 0),
        )

    def report(self, last_node: str, next_node: str) -> None:
        """Send feedback, if the vehicle is driving for the goal."""
        driver = self._driver
        if (
            driver.journey
            and self._mission
            and driver.mission is self._mission
            and self._mission.routes
        ):
            self._handle.publish_feedback(
                DriveRoute.Feedback(
                    last_node=last_node,
                    next_node=next_node,
                    time_remaining=driver.journey.tracker.time_remaining,
                )
            )
