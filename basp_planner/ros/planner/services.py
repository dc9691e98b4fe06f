"""Serve `plan_route`, `travel_times` and `restrict_edges`, and plan to each `goal_pose`.

Every request gets a response. This is the one place where exceptions become error codes.
"""

import array
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.node import Node

from basp_planner.errors import BaspError
from basp_planner.planner_state.restrictions import RestrictionChange
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.planner.diagnostics import RequestStatistics
from basp_planner.ros.planner.request_handler import RequestHandler
from basp_planner.ros.planner.route_publisher import RoutePublisher
from basp_planner.ros.planner.settings import PlannerSettings
from basp_planner.ros.planner.state_manager import PlannerStateManager
from basp_planner.ros.qos import RELIABLE, SERVICE_QOS
from basp_planner.srv import PlanRoute, RestrictEdges, TravelTimes

_ErrorCodes = PlanRoute.Response  # all three services use its constants


class PlannerServices:
    """The planner's service servers, which exist once `advertise` has been called.

    Requests run side by side, on the spinner's threads. `statistics` counts those that plan.
    """

    def __init__(
        self,
        node: Node,
        state_manager: PlannerStateManager,
        routes: RoutePublisher,
        settings: ParameterGroup[PlannerSettings],
    ) -> None:
        self.statistics = RequestStatistics()
        self._node = node
        self._logger = node.get_logger()
        self._state_manager = state_manager
        self._state = state_manager.state
        self._routes = routes
        self._settings = settings
        self._requests = RequestHandler(node, self._state, settings)
        self._is_closing = False

    def advertise(self) -> None:
        """Create the services, and subscribe to `goal_pose`."""
        group = ReentrantCallbackGroup()
        for service_type, name, handler in (
            (PlanRoute, "plan_route", self._plan_route),
            (TravelTimes, "travel_times", self._travel_times),
            (RestrictEdges, "restrict_edges", self._restrict_edges),
        ):
            callback = partial(self._respond, handler)
            self._node.create_service(
                service_type, name, callback, qos_profile=SERVICE_QOS, callback_group=group
            )
        self._node.create_subscription(
            PoseStamped,
            "goal_pose",
            self._on_goal_pose,
            RELIABLE,
            callback_group=MutuallyExclusiveCallbackGroup(),
        )

    def close(self) -> None:
        """Stop logging internal errors: a request that still runs will find its publishers gone."""
        self._is_closing = True

    def _respond(self, handler: Callable[[Any, Any], None], request: Any, response: Any) -> Any:
        """Return the response that `handler` fills in, or a blank one with its error."""
        started = time.perf_counter()
        try:
            handler(request, response)
            response.success = True
        except BaspError as error:
            code = getattr(_ErrorCodes, error.code, _ErrorCodes.INTERNAL_ERROR)
            response = type(response)(error_code=code, message=str(error))
        except Exception as error:
            if not self._is_closing:
                self._logger.error(traceback.format_exc())
            message = f"internal error: {error!r}"
            response = type(response)(error_code=_ErrorCodes.INTERNAL_ERROR, message=message)
        if hasattr(response, "planning_time"):  # RestrictEdges has none
            if not response.planning_time:
                response.planning_time = time.perf_counter() - started
            error_message = "" if response.success else response.message
            self.statistics.add(response.planning_time, error_message)
        self._warn_of_old_roadmap(response)
        return response

    def _warn_of_old_roadmap(self, response: Any) -> None:
        """Add to a response's message, if it comes from a roadmap that should have been replaced."""
        refusal = self._state.roadmap_fault
        if refusal and self._state.planner is not None:
            warning = f"this answer is from an older roadmap, as the newest was refused: {refusal}"
            response.message = f"{response.message}; {warning}" if response.message else warning

    def _plan_route(self, request: Any, response: Any) -> None:
        started = time.perf_counter()
        planned = self._requests.plan_route(request)
        response.planning_time = time.perf_counter() - started  # without building the messages
        planned.fill_response(response, request)
        if not request.dry_run:
            self._routes.publish(planned)

    def _travel_times(self, request: Any, response: Any) -> None:
        response.times = array.array("d", self._requests.travel_times(request).tobytes())

    def _restrict_edges(self, request: Any, response: Any) -> None:
        change = RestrictionChange(
            request.reopen_all,
            request.reopen,
            request.close,
            request.slow,
            request.max_speed,
            request.penalize,
            request.penalty,
        )
        self._state.restrict(change)
        response.restrictions = self._state_manager.restrictions_message()
        if self._state.save_fault:
            response.message = f"applied, but a restart would forget it: {self._state.save_fault}"

    def _on_goal_pose(self, pose: PoseStamped) -> None:
        if not self._settings.value.plan_on_goal_pose:
            self._logger.warning("goal_pose is ignored, as plan_on_goal_pose is false")
            return
        request = PlanRoute.Request(goal_pose=pose, summary_only=True)
        response = self._respond(self._plan_route, request, PlanRoute.Response())
        if not response.success:
            self._logger.error(f"goal_pose: {response.message}")
