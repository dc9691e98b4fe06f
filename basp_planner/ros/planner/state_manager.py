"""Connect the planner's state to ROS: feed it roadmaps and parameters, and publish its changes.

`PlannerState` holds the present roadmap, vehicle and restrictions on edges, and has no ROS in it.
This module adds the log and the topic `edge_restrictions`.
"""

import os
from pathlib import Path
from typing import Any

from rclpy.node import Node

from basp_planner.errors import listing
from basp_planner.model.vehicle import Vehicle
from basp_planner.msg import EdgeRestrictions
from basp_planner.planner_state.revisions import announced_profiles
from basp_planner.planner_state.state import PlannerState, warm_up
from basp_planner.ros.conditions_message import (
    restrictions_to_message,
    roadmap_change_to_message,
    vehicle_limits_to_message,
)
from basp_planner.ros.planner.allocator import release_freed_memory
from basp_planner.ros.planner.settings import MIB, PlannerSettings
from basp_planner.ros.qos import LATCHED
from basp_planner.ros.roadmap_subscriber import RoadmapReader
from basp_planner.ros.ros_home import node_file


class PlannerStateManager:
    """The owner of the node's `state`, which begins with the saved restrictions and no roadmap.

    Making one loads the compiled search, or compiles it, which can take a minute.
    """

    def __init__(self, node: Node, vehicle: Vehicle, settings: PlannerSettings) -> None:
        self._node = node
        self._logger = node.get_logger()
        warm_up()
        self._publisher = node.create_publisher(EdgeRestrictions, "edge_restrictions", LATCHED)
        file = _restrictions_file(node, settings.restrictions_file)
        self.state = PlannerState(vehicle, _planner_options(settings), file, self._publish)
        self._log_saved_restrictions(file)

    def reconfigure(self, vehicle: Vehicle, settings: PlannerSettings) -> None:
        """Plan with this vehicle and these settings from now on."""
        self.state.set_vehicle(vehicle, _planner_options(settings))

    def set_roadmap(self, read: RoadmapReader) -> bool:
        """Plan on the roadmap that `read` returns. Return False if it is refused."""
        try:
            roadmap = self.state.set_roadmap(read)
        except Exception:  # the state keeps the reason
            fallback = "; the last good one stays in use" if self.state.planner else ""
            self._logger.error(f"roadmap refused: {self.state.roadmap_fault}{fallback}")
            return False
        release_freed_memory()
        for warning in roadmap.warnings:
            self._logger.warning(warning)
        self._logger.info(f"roadmap ready: {len(roadmap.nodes)} nodes, {len(roadmap.edges)} edges")
        return True

    def restrictions_message(self) -> Any:
        """Return the present EdgeRestrictions."""
        planner = self.state.planner
        stamp = self._node.get_clock().now().to_msg()
        if planner is None:
            return restrictions_to_message(self.state.restrictions, None, stamp)
        message = restrictions_to_message(self.state.restrictions, planner.roadmap, stamp)
        message.roadmap_change = roadmap_change_to_message(self.state.roadmap_change)
        message.vehicle, *message.profiles = (
            vehicle_limits_to_message(*profile) for profile in announced_profiles(planner).items()
        )
        return message

    def _publish(self) -> None:
        # If the saved restrictions are unreadable, empty lists would tell followers that all is open.
        if not self.state.load_fault:
            self._publisher.publish(self.restrictions_message())

    def _log_saved_restrictions(self, file: Path | None) -> None:
        restrictions = self.state.restrictions
        if self.state.load_fault:
            self._logger.error(self.state.load_fault)
        elif len(restrictions):
            edges = sorted({*restrictions.closed, *restrictions.slowed, *restrictions.penalized})
            self._logger.warning(f"edges stay restricted, as saved in {file}: {listing(edges)}")


def _planner_options(settings: PlannerSettings) -> dict[str, Any]:
    """Return the keywords of `Planner` that the node's parameters set."""
    return {
        "memory_limit": settings.memory_limit_mb * MIB,
        "max_pose_distance": settings.max_pose_distance,
    }


def _restrictions_file(node: Node, parameter: str) -> Path | None:
    """Return the file that the parameter `restrictions_file` means, or None if saving is off."""
    if parameter == "none":
        return None
    if not parameter:
        return node_file(node, "json")
    return Path(os.path.expanduser(parameter))
