"""Connect to each vehicle of a scenario: over two topics to a follower, or through the broker."""

import time
from functools import partial
from typing import Any

from rclpy.node import Node

from basp_planner import msg
from basp_planner.errors import RequestError
from basp_planner.fleet.adapters.adapter import VehicleAdapter
from basp_planner.fleet.adapters.follower import FollowerAdapter
from basp_planner.fleet.adapters.vda5050 import Vda5050Adapter
from basp_planner.fleet.areas import tolerance
from basp_planner.fleet.settings import FleetSettings
from basp_planner.model.scenario import Scenario, VehicleConfig
from basp_planner.ros.fleet.names import check_namespace
from basp_planner.ros.parameters import Parameters
from basp_planner.ros.release_messages import release_message, tidings_of
from basp_planner.ros.runner import NEWEST, RELIABLE
from basp_planner.vda5050.broker import Broker, BrokerSettings
from basp_planner.vda5050.channel import Channel
from basp_planner.vda5050.settings import ContactSettings, MasterSettings, OrderSettings


class Links:
    """`all` has each vehicle's. There is a `broker` only if a vehicle needs one."""

    def __init__(self, node: Node, scenario: Scenario, settings: FleetSettings) -> None:
        self._node, self._scenario, self._settings = node, scenario, settings
        self._connection = Parameters(node, BrokerSettings).value
        self._contact = MasterSettings(**vars(Parameters(node, ContactSettings).value))
        self._topics: dict[str, str] = {}
        self.broker: Broker | None = None
        self.all: list[VehicleAdapter] = [
            self._to_follower(member) if member.vda5050 is None else self._to_vda5050(member)
            for member in scenario.vehicles
        ]

    def _to_follower(self, member: VehicleConfig) -> FollowerAdapter:
        check_namespace(member)
        node, frame, topic = (
            self._node,
            self._scenario.roadmap.frame_id,
            f"{member.id}/vehicle_report",
        )
        publisher = node.create_publisher(msg.Release, f"{member.id}/release", RELIABLE)
        link = FollowerAdapter(
            self._scenario.types[member.type],
            lambda release: publisher.publish(release_message(release, frame)),
            node.resolve_topic_name(topic),
            self._settings.report_timeout,
        )
        node.create_subscription(msg.VehicleReport, topic, partial(_hear, link, frame), NEWEST)
        return link

    def _to_vda5050(self, member: VehicleConfig) -> Vda5050Adapter:
        orders = _order_settings(member)
        self.broker = self.broker or Broker(self._connection)
        channel = Channel(self.broker, orders, self._contact, time.monotonic())
        if (other := self._topics.setdefault(channel.topic, member.id)) != member.id:
            raise RequestError(
                f"vehicles {other!r} and {member.id!r} have the same manufacturer and serial_number"
            )
        return Vda5050Adapter(
            channel,
            orders,
            self._scenario.roadmap.frame_id,
            tolerance(self._scenario.types[member.type]) / 2,
            lambda words: self._node.get_logger().warning(f"{member.id!r}: {words}"),
        )

    def close(self) -> None:
        """Leave the broker."""
        if self.broker:
            self.broker.close()


def _hear(link: FollowerAdapter, frame: str, message: Any) -> None:
    if said := tidings_of(message, frame):
        link.hear(said)


def _order_settings(member: VehicleConfig) -> OrderSettings:
    given: dict[str, Any] = {"serial_number": member.id, **(member.vda5050 or {})}
    try:
        orders = OrderSettings(**given)
    except RequestError as error:
        raise RequestError(f"vda5050 of vehicle {member.id!r}: {error}") from None
    if not orders.split_edges:
        raise RequestError(
            f"vehicle {member.id!r} has split_edges false, but a fleet releases a metre at a time, "
            "to nodes that it makes up"
        )
    return orders
