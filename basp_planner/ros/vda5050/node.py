"""The master control of one VDA 5050 vehicle."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from basp_planner.errors import BaspError
from basp_planner.model.drive import Drive, PlanRequest, StopReason
from basp_planner.msg import EdgeRestrictions, Itinerary
from basp_planner.ros.conditions_message import ANNOUNCEMENTS, conditions_after
from basp_planner.ros.diagnostics import report_health
from basp_planner.ros.drive_action import SHUTDOWN, DriveAction, note_response
from basp_planner.ros.drive_status import StatusOutput
from basp_planner.ros.home import home
from basp_planner.ros.itinerary_message import itinerary_from_message
from basp_planner.ros.parameters import Parameters, vehicle_parameters
from basp_planner.ros.planner_client import OWN_ROUTE, PlannerClient
from basp_planner.ros.roadmap_message import order_values
from basp_planner.ros.runner import RELIABLE, now, run, seconds
from basp_planner.ros.speed_inputs import SpeedInputs
from basp_planner.ros.vda5050.health import HealthCheck
from basp_planner.vda5050.broker import Broker, BrokerSettings
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.master.control import Master
from basp_planner.vda5050.master.mission import Mission
from basp_planner.vda5050.master.order_factory import OrderFactory
from basp_planner.vda5050.master.status import status_of
from basp_planner.vda5050.master.used_ids import UsedIds
from basp_planner.vda5050.settings import MasterSettings, OrderSettings

_PERIOD = 0.05  # [s]


class Vda5050Node(Node):
    """Turns DriveRoute goals and `itinerary` into orders, and the vehicle's state into `drive_status`."""

    def __init__(self) -> None:
        super().__init__("basp_vda5050")
        self._vehicle = vehicle_parameters(self, self._reconfigure)
        self._orders = orders = Parameters(self, OrderSettings).value
        settings = Parameters(self, MasterSettings).value
        self._broker = Broker(Parameters(self, BrokerSettings).value)
        channel = Channel(self._broker, orders, settings, time.monotonic())
        factory = OrderFactory(orders, UsedIds(_ids_file(orders)), self._warn)
        self._master = Master(channel, factory, self._vehicle.value, self._ask)
        self._planner = PlannerClient(self, self._planned, with_itinerary=True, summary_only=True)
        self._status = StatusOutput(self, DriveAction(self, self._master, self._begin))
        self.create_subscription(Itinerary, "itinerary", self._take_itinerary, RELIABLE)
        self.create_subscription(
            EdgeRestrictions, "edge_restrictions", self._restrict, ANNOUNCEMENTS
        )
        SpeedInputs(self, self._master, self._master.pausing.resume)
        self.create_timer(_PERIOD, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        report_health(self, HealthCheck(self, self._master, factory.used).read)

    def _reconfigure(self) -> None:
        self._master.vehicle = self._vehicle.value

    def _warn(self, message: str) -> None:
        self.get_logger().warning(message)

    def _begin(self, goal: Any, on_end: Callable[[Drive, StopReason], None]) -> Drive:
        mission = Mission(goal, list(goal.via), on_end, **order_values(goal))
        if faults := [fault for action in mission.actions if (fault := action.fault())]:
            mission.end(0.0, StopReason("ACTION_FAILED", f"the goal has {faults[0]}"))
        else:
            self._master.drive(mission)
        return mission

    def _take_itinerary(self, message: Any) -> None:
        if message.route_id.startswith(OWN_ROUTE):
            return
        try:
            route = itinerary_from_message(message, self._orders.split_edges)
        except BaspError as error:
            self.get_logger().error(f"itinerary {message.route_id!r} is ignored: {error}")
            return
        stamp = seconds(message.header.stamp)
        within = self._broker.settings.max_order_age - (max(now(self) - stamp, 0) if stamp else 0)
        given = {"route": route, "route_id": message.route_id, "revision": message.revision}
        self._master.drive(Mission(None, [], lambda *_: None, within=within, **given))

    def _restrict(self, message: Any) -> None:
        self._master.conditions = conditions_after(message, self._master.conditions)

    def _ask(self, question: PlanRequest) -> None:
        self._planner.ask(question, "")  # a vehicle's position is in the roadmap's frame

    def _planned(self, question: PlanRequest, answer: Any) -> None:
        if not isinstance(answer, StopReason):
            note_response(self._master.mission, answer)
            answer = itinerary_from_message(answer.itinerary, self._orders.split_edges)
        self._master.planned(question, answer)

    def _tick(self) -> None:
        self._master.planner_startup = self._planner.startup
        self._master.tick()
        if self._master.search.request:
            self._planner.send()
        else:
            self._planner.drop()
        self._status.show(status_of(self._master))

    def close(self) -> None:
        """Cancel a goal's order, as nothing will release it any further, and leave the broker."""
        if self._master.mission and not self._master.mission.route:
            self._master.stop(SHUTDOWN)
            self._tick()
        self._broker.close()


def _ids_file(orders: OrderSettings) -> Path:
    return home() / "order_ids" / f"{orders.manufacturer}+{orders.serial_number}"


def main() -> int:
    """Run the node."""
    return run(Vda5050Node)
