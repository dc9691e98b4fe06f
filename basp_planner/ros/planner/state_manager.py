"""Keep the site in step with the roadmap and the parameters, and announce its restrictions."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.node import Node

from basp_planner.errors import listing
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.msg import EdgeRestrictions
from basp_planner.planner_state.site import Site, warm_up
from basp_planner.ros.conditions_message import describe_planner
from basp_planner.ros.planner.allocator import release_freed_memory
from basp_planner.ros.planner.request_handler import PlannerSettings
from basp_planner.ros.qos import LATCHED
from basp_planner.ros.ros_home import node_file
from basp_planner.ros.route_messages import restrictions_to_message


class PlannerStateManager:
    """Makes `site`, with the saved restrictions, and logs what happens to it."""

    def __init__(self, node: Node, vehicle: Vehicle, settings: PlannerSettings) -> None:
        self._node, self._logger = node, node.get_logger()
        warm_up()
        self._publisher = node.create_publisher(EdgeRestrictions, "edge_restrictions", LATCHED)
        file = _restrictions_file(node, settings.restrictions_file)
        self.site = site = Site(vehicle, _options(settings), file, self._announce)
        if site.lost:
            self._logger.error(site.lost)
        elif len(site.restrictions):
            names = sorted(site.restrictions.closed | site.restrictions.slowed.keys())
            self._logger.warning(
                f"edges stay closed or slowed, as saved in {file}: {listing(names)}"
            )

    def reconfigure(self, vehicle: Vehicle, settings: PlannerSettings) -> None:
        """Plan with these from now on."""
        self.site.set_vehicle(vehicle, _options(settings))

    def take_roadmap(self, read: Callable[[], Roadmap]) -> bool:
        """Plan on the roadmap that `read` returns. Return False if it is refused."""
        try:
            roadmap = self.site.set_roadmap(read)
        except Exception:  # the site keeps the reason
            kept = "; the last good one stays in use" if self.site.planner else ""
            self._logger.error(f"roadmap refused: {self.site.roadmap_fault}{kept}")
            return False
        release_freed_memory()
        for warning in roadmap.warnings:
            self._logger.warning(warning)
        self._logger.info(f"roadmap ready: {len(roadmap.nodes)} nodes, {len(roadmap.edges)} edges")
        return True

    def restrictions_message(self) -> Any:
        """Return the present EdgeRestrictions."""
        planner, stamp = self.site.planner, self._node.get_clock().now().to_msg()
        message = restrictions_to_message(
            self.site.restrictions, planner.roadmap if planner else None, stamp
        )
        if planner:
            describe_planner(message, self.site.roadmap_change, planner.vehicle)
        return message

    def _announce(self) -> None:
        if not self.site.lost:  # an empty list would tell followers that all is open
            self._publisher.publish(self.restrictions_message())


def _options(settings: PlannerSettings) -> dict[str, Any]:
    return {
        "memory_limit": settings.memory_limit_mb * 2**20,
        "max_pose_distance": settings.max_pose_distance,
    }


def _restrictions_file(node: Node, name: str) -> Path | None:
    if name:
        return None if name == "none" else Path(os.path.expanduser(name))
    return node_file(node, "json")
