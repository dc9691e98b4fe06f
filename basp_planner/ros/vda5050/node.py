"""`vda5050_node`: the master control of one VDA 5050 vehicle, with the follower's ROS interface.

The node only wires a `Master` to ROS and to the MQTT broker. Every decision is the master's.
"""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.node import Node

from basp_planner.errors import BaspError
from basp_planner.model.drive import Drive, PlanRequest, StopReason
from basp_planner.msg import EdgeRestrictions, Itinerary
from basp_planner.ros.clock import node_time, stamp_to_seconds, steady_clock
from basp_planner.ros.conditions_message import updated_conditions
from basp_planner.ros.diagnostics import publish_diagnostics
from basp_planner.ros.drive_action import SHUTDOWN, DriveActionServer, note_response
from basp_planner.ros.drive_status import DriveStatusPublisher
from basp_planner.ros.itinerary_message import itinerary_from_message
from basp_planner.ros.parameters import ParameterGroup, vehicle_parameters
from basp_planner.ros.planner_client import OWN_ROUTE_PREFIX, PlannerClient
from basp_planner.ros.qos import RELIABLE, RESTRICTIONS_QOS
from basp_planner.ros.roadmap_message import order_fields_from_message
from basp_planner.ros.ros_home import package_folder
from basp_planner.ros.speed_inputs import SpeedInputs
from basp_planner.ros.spinning import spin_node
from basp_planner.ros.vda5050.diagnostics import MasterDiagnostics
from basp_planner.vda5050.broker import Broker
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.master.control import Master
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.master.status import status_of
from basp_planner.vda5050.master.used_ids import UsedIds
from basp_planner.vda5050.settings import BrokerSettings, MasterSettings, OrderSettings

_PERIOD = 0.05  # [s]


class Vda5050Node(Node):
    """The node that turns DriveRoute goals and `itinerary` into orders, and states into `drive_status`."""

    def __init__(self) -> None:
        super().__init__("basp_vda5050")
        self._vehicle = vehicle_parameters(self, self._on_vehicle_changed)
        self._order_settings = ParameterGroup(self, OrderSettings).value
        settings = ParameterGroup(self, MasterSettings).value
        self._broker = Broker(ParameterGroup(self, BrokerSettings).value)
        channel = Channel(self._broker, self._order_settings, settings, time.monotonic())
        used_ids = UsedIds(_used_ids_file(self._order_settings))
        self._master = Master(
            channel, self._vehicle.value, used_ids, self._request_route, self._warn
        )

        self._planner = PlannerClient(self, self._on_route, with_itinerary=True, summary_only=True)
        action_server = DriveActionServer(self, self._master, self._on_goal)
        self._status = DriveStatusPublisher(self, action_server)
        self.create_subscription(Itinerary, "itinerary", self._on_itinerary, RELIABLE)
        self.create_subscription(
            EdgeRestrictions, "edge_restrictions", self._on_restrictions, RESTRICTIONS_QOS
        )
        SpeedInputs(self, self._master, self._master.resume)
        self.create_timer(_PERIOD, self._tick, clock=steady_clock())
        publish_diagnostics(self, MasterDiagnostics(self, self._master, used_ids).read)

    def _on_vehicle_changed(self) -> None:
        self._master.vehicle = self._vehicle.value

    def _warn(self, message: str) -> None:
        self.get_logger().warning(message)

    def _on_goal(self, goal: Any, on_end: Callable[[Drive, StopReason], None]) -> Drive:
        mission = Mission(
            goal, list(goal.via), on_end, profile=goal.profile, **order_fields_from_message(goal)
        )
        if faults := [fault for action in mission.actions if (fault := action.fault())]:
            mission.end(0.0, StopReason("ACTION_FAILED", f"the goal has {faults[0]}"))
        else:
            self._master.drive(mission)
        return mission

    def _on_itinerary(self, message: Any) -> None:
        """Drive a route that the planner has published for someone else's request."""
        if message.route_id.startswith(OWN_ROUTE_PREFIX):
            return
        try:
            route = itinerary_from_message(message, self._order_settings.split_edges)
        except BaspError as error:
            self.get_logger().error(f"itinerary {message.route_id!r} is ignored: {error}")
            return
        stamp = stamp_to_seconds(message.header.stamp)
        age = max(node_time(self) - stamp, 0.0) if stamp else 0.0
        mission = Mission(
            goal=None,
            via=[],
            on_end=lambda *_: None,
            given_route=route,
            route_id=message.route_id,
            revision=message.revision,
            profile=message.profile,
            max_delay=self._broker.settings.max_order_age - age,
        )
        self._master.drive(mission)

    def _on_restrictions(self, message: Any) -> None:
        self._master.conditions = updated_conditions(message, self._master.conditions)

    def _request_route(self, request: PlanRequest) -> None:
        self._planner.request_route(request, "")  # a vehicle's position is in the roadmap's frame

    def _on_route(self, request: PlanRequest, response: Any) -> None:
        if isinstance(response, StopReason):
            self._master.planned(request, response)
            return
        note_response(self._master.mission, response)
        itinerary = itinerary_from_message(response.itinerary, self._order_settings.split_edges)
        self._master.planned(request, itinerary)

    def _tick(self) -> None:
        self._master.planner_startup = self._planner.startup
        self._master.tick()
        if self._master.router.search.request:
            self._planner.poll()
        else:
            self._planner.cancel()
        self._status.show(status_of(self._master))

    def close(self) -> None:
        """Cancel a goal's order, as nothing will release it any further, and leave the broker."""
        if self._master.mission and not self._master.mission.given_route:
            self._master.stop(SHUTDOWN)
            self._tick()
        self._broker.close()


def _used_ids_file(settings: OrderSettings) -> Path:
    return package_folder() / "order_ids" / f"{settings.manufacturer}+{settings.serial_number}"


def main() -> int:
    """Run the node."""
    return spin_node(Vda5050Node)
