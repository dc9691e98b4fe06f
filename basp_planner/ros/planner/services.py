"""Serve the planner's three services and `goal_pose`, and map every failure to an error code."""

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
from basp_planner.planner_state.restrictions import Change
from basp_planner.ros.diagnostics import RequestStatistics
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.planner.request_handler import PlannerSettings, RequestHandler
from basp_planner.ros.planner.route_publisher import PlannedRoute, RoutePublisher
from basp_planner.ros.planner.state_manager import PlannerStateManager
from basp_planner.ros.qos import RELIABLE, SERVICE_QOS
from basp_planner.srv import PlanRoute, RestrictEdges, TravelTimes


class PlannerServices:
    """Requests run side by side once `offer` has been called, and `log` counts them."""

    def __init__(
        self,
        node: Node,
        keeper: PlannerStateManager,
        routes: RoutePublisher,
        settings: ParameterGroup[PlannerSettings],
    ) -> None:
        self._keeper, self._routes, self._settings = keeper, routes, settings
        self._requests, self._logger = (
            RequestHandler(node, keeper.site, settings),
            node.get_logger(),
        )
        self.log, self._closing = RequestStatistics(), False
        self._node = node

    def offer(self) -> None:
        """Create the services, and listen to `goal_pose`."""
        node = self._node
        offer = partial(
            node.create_service, qos_profile=SERVICE_QOS, callback_group=ReentrantCallbackGroup()
        )
        offer(PlanRoute, "plan_route", partial(self._serve, self._plan_route))
        offer(TravelTimes, "travel_times", partial(self._serve, self._travel_times))
        offer(RestrictEdges, "restrict_edges", partial(self._serve, self._restrict_edges))
        node.create_subscription(
            PoseStamped,
            "goal_pose",
            self._goal_pose,
            RELIABLE,
            callback_group=MutuallyExclusiveCallbackGroup(),
        )

    def close(self) -> None:
        """Expect requests that are still running to find their publishers gone."""
        self._closing = True

    def _serve(self, handler: Callable[[Any, Any], None], request: Any, response: Any) -> Any:
        started = time.perf_counter()
        try:
            handler(request, response)
            response.success = True
        except BaspError as error:
            code = getattr(PlanRoute.Response, error.code, PlanRoute.Response.INTERNAL_ERROR)
            response = type(response)(error_code=code, message=str(error))
        except Exception as error:
            if not self._closing:
                self._logger.error(traceback.format_exc())
            response = type(response)(
                error_code=PlanRoute.Response.INTERNAL_ERROR, message=f"internal error: {error!r}"
            )
        if hasattr(response, "planning_time"):
            response.planning_time = response.planning_time or time.perf_counter() - started
            self.log.add(response.planning_time, "" if response.success else response.message)
        response.message = "; ".join(filter(None, (response.message, self._old_roadmap_note())))
        return response

    def _old_roadmap_note(self) -> str:
        """Return a warning if answers come from a roadmap that should have been replaced."""
        site = self._keeper.site
        fault = site.roadmap_fault
        if not fault or site.planner is None:
            return ""
        return f"this answer is from an older roadmap, as the newest was refused: {fault}"

    def _plan_route(self, request: Any, response: Any) -> None:
        started, settings = time.perf_counter(), self._settings.value
        route, view, header = self._requests.plan(request)
        response.planning_time = time.perf_counter() - started
        output = PlannedRoute(route, view, header, request.route_id, settings)
        output.fill(response, request)
        if not request.dry_run:
            self._routes.publish(output)

    def _travel_times(self, request: Any, response: Any) -> None:
        response.times = array.array("d", self._requests.travel_times(request).tobytes())

    def _restrict_edges(self, request: Any, response: Any) -> None:
        site = self._keeper.site
        site.restrict(
            Change(
                request.reopen_all, request.reopen, request.close, request.slow, request.max_speed
            )
        )
        response.restrictions = self._keeper.restrictions_message()
        if site.unsaved:
            response.message = f"applied, but a restart would forget it: {site.unsaved}"

    def _goal_pose(self, pose: PoseStamped) -> None:
        if not self._settings.value.plan_on_goal_pose:
            self._logger.warning("goal_pose is ignored, as plan_on_goal_pose is false")
            return
        request = PlanRoute.Request(goal_pose=pose, summary_only=True)
        response = self._serve(self._plan_route, request, PlanRoute.Response())
        if not response.success:
            self._logger.error(f"goal_pose: {response.message}")
