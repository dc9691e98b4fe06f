"""The planner node."""

import array
import os
import time
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile

from basp_planner.errors import BaspError, listing
from basp_planner.jit import COMPILED
from basp_planner.model.roadmap import Roadmap
from basp_planner.msg import EdgeRestrictions
from basp_planner.ros.diagnostics import Health, RequestLog, report_health
from basp_planner.ros.parameters import Parameters, vehicle_parameters
from basp_planner.ros.planner.allocator import release_freed_memory, share_one_heap
from basp_planner.ros.planner.markers import Markers
from basp_planner.ros.planner.outputs import RoutePublisher, fill_response, itinerary_for
from basp_planner.ros.planner.requests import PlannerSettings, Requests
from basp_planner.ros.roadmap_input import RoadmapInput
from basp_planner.ros.runner import LATCHED, RELIABLE, run
from basp_planner.service.restrictions import Change
from basp_planner.service.site import Site, warm_up
from basp_planner.srv import PlanRoute, RestrictEdges, TravelTimes

_THREADS = 32  # nearly this many long searches can run before a further request has to wait
_REQUESTS = QoSProfile(depth=1000)  # the default of 10 loses requests in a burst


class PlannerNode(Node):
    """Serves routes on the newest good roadmap."""

    def __init__(self) -> None:
        super().__init__("basp_planner")
        if not COMPILED:
            self.get_logger().warning(
                "Numba is missing or disabled: the search runs interpreted, and slowly"
            )
        self._vehicle = vehicle_parameters(self, self._reconfigure)
        self._settings = Parameters(
            self, PlannerSettings, "", self._reconfigure, fixed=("restrictions_file",)
        )
        warm_up()
        self._restrictions = self.create_publisher(EdgeRestrictions, "edge_restrictions", LATCHED)
        self._site = site = Site(self._vehicle.value, self._options(), self._file(), self._announce)
        if site.lost:
            self.get_logger().error(site.lost)
        elif len(site.restrictions):
            names = sorted(site.restrictions.closed | site.restrictions.slowed.keys())
            self.get_logger().warning(
                f"edges stay closed or slowed, as saved in {site.file}: {listing(names)}"
            )
        self._requests, self._routes = Requests(self, site, self._settings), RoutePublisher(self)
        self._log, self._closing = RequestLog(), False
        Markers(self, site, self._routes)
        report_health(self, self._health)
        RoadmapInput(self, self._take_roadmap)
        group = ReentrantCallbackGroup()
        for kind, name, handler in (
            (PlanRoute, "plan_route", self._plan_route),
            (TravelTimes, "travel_times", self._travel_times),
            (RestrictEdges, "restrict_edges", self._restrict_edges),
        ):
            service = self.create_service(
                kind,
                name,
                partial(self._serve, handler),
                qos_profile=_REQUESTS,
                callback_group=group,
            )
            if kind is PlanRoute:
                self._routes.publish_path_after(service)
        self.create_subscription(
            PoseStamped,
            "goal_pose",
            self._goal_pose,
            RELIABLE,
            callback_group=MutuallyExclusiveCallbackGroup(),
        )

    def _options(self) -> dict[str, Any]:
        settings = self._settings.value
        return {
            "memory_limit": settings.memory_limit_mb * 2**20,
            "max_pose_distance": settings.max_pose_distance,
        }

    def _file(self) -> Path | None:
        if name := self._settings.value.restrictions_file:
            return None if name == "none" else Path(os.path.expanduser(name))
        home = Path(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros"))
        domain = f"domain_{self.context.get_domain_id()}"
        return (
            home / "basp_planner" / domain / f"{self.get_fully_qualified_name().lstrip('/')}.json"
        )

    def _reconfigure(self) -> None:
        self._site.set_vehicle(self._vehicle.value, self._options())

    def _take_roadmap(self, read: Callable[[], Roadmap]) -> bool:
        try:
            roadmap = self._site.set_roadmap(read)
        except Exception:  # the site keeps the reason
            kept = "; the last good one stays in use" if self._site.planner else ""
            self.get_logger().error(f"roadmap refused: {self._site.roadmap_fault}{kept}")
            return False
        release_freed_memory()
        for warning in roadmap.warnings:
            self.get_logger().warning(warning)
        self.get_logger().info(
            f"roadmap ready: {len(roadmap.nodes)} nodes, {len(roadmap.edges)} edges"
        )
        return True

    def _restrictions_message(self) -> Any:
        standing, planner = self._site.restrictions, self._site.planner
        message = EdgeRestrictions(
            closed=sorted(standing.closed),
            slowed=list(standing.slowed),
            max_speeds=list(standing.slowed.values()),
        )
        message.header.stamp = self.get_clock().now().to_msg()
        if planner:
            message.header.frame_id = planner.roadmap.frame_id
            message.closed_by_roadmap = [
                edge.id for edge in planner.roadmap.edges.values() if not edge.is_open
            ]
        return message

    def _announce(self) -> None:
        if not self._site.lost:  # an empty list would tell followers that all is open
            self._restrictions.publish(self._restrictions_message())

    def _serve(self, handler: Callable[[Any, Any], None], request: Any, response: Any) -> Any:
        """Run a handler, and map whatever it raises to an error code."""
        started = time.perf_counter()
        try:
            handler(request, response)
            response.success = True
        except Exception as error:
            known = isinstance(error, BaspError)
            if not known and not self._closing:
                self.get_logger().error(traceback.format_exc())
            code = getattr(
                PlanRoute.Response,
                getattr(error, "code", "") if known else "",
                PlanRoute.Response.INTERNAL_ERROR,
            )
            response = type(response)(
                error_code=code, message=str(error) if known else f"internal error: {error!r}"
            )
        if hasattr(response, "planning_time"):
            response.planning_time = response.planning_time or time.perf_counter() - started
            self._log.add(response.planning_time, "" if response.success else response.message)
        return response

    def _plan_route(self, request: Any, response: Any) -> None:
        started, settings = time.perf_counter(), self._settings.value
        route, roadmap, header = self._requests.plan(request)
        response.planning_time = time.perf_counter() - started
        fill_response(response, route, roadmap, header, request.route_id, settings)
        if request.with_itinerary:
            response.itinerary = itinerary_for(response, route, roadmap)
        if not request.dry_run:
            self._routes.publish(response, route, roadmap, settings)

    def _travel_times(self, request: Any, response: Any) -> None:
        response.times = array.array("d", self._requests.travel_times(request).tobytes())

    def _restrict_edges(self, request: Any, response: Any) -> None:
        self._site.restrict(
            Change(
                request.reopen_all, request.reopen, request.close, request.slow, request.max_speed
            )
        )
        response.restrictions = self._restrictions_message()
        if self._site.unsaved:
            response.message = f"applied, but a restart would forget it: {self._site.unsaved}"

    def _goal_pose(self, pose: PoseStamped) -> None:
        if not self._settings.value.plan_on_goal_pose:
            self.get_logger().warning("goal_pose is ignored, as plan_on_goal_pose is false")
            return
        response = self._serve(
            self._plan_route, PlanRoute.Request(goal_pose=pose), PlanRoute.Response()
        )
        self._routes.publish_path()
        if not response.success:
            self.get_logger().error(f"goal_pose: {response.message}")

    def _health(self) -> list[Health]:
        site, planner = self._site, self._site.planner
        values = {"compiled": COMPILED, "refused": site.roadmap_fault}
        if planner is None:
            roadmap = Health(
                "roadmap",
                "ERROR" if site.roadmap_fault else "WARN",
                site.roadmap_fault or "no roadmap yet",
                values,
            )
        else:
            values |= {"nodes": len(planner.roadmap.nodes), "edges": len(planner.roadmap.edges)}
            refused = site.roadmap_fault and f"the newest roadmap was refused: {site.roadmap_fault}"
            roadmap = Health("roadmap", "WARN" if refused else "OK", refused or "ready", values)
        unsaved = (
            site.unsaved
            and len(site.restrictions)
            and f"a restart would forget them: {site.unsaved}"
        )
        restrictions = Health(
            "restrictions",
            "ERROR" if site.lost else "WARN" if unsaved else "OK",
            site.lost or unsaved or f"{len(site.restrictions)} edges closed or slowed",
            {
                "closed": listing(site.restrictions.closed, 20),
                "slowed": listing(site.restrictions.slowed, 20),
                "file": site.file,
            },
        )
        return [roadmap, restrictions, Health("planning", "OK", "serving", self._log.values())]

    def close(self) -> None:
        """Expect requests that are still running to find their publishers gone."""
        self._closing = True


def main() -> int:
    """Run the node."""
    share_one_heap()
    return run(PlannerNode, _THREADS)
