"""Connects the fleet to a `follower_node`, over the two topics in the vehicle's namespace."""

from typing import Any

from rclpy.node import Node

from basp_planner import msg
from basp_planner.fleet.adapters.follower import FollowerAdapter
from basp_planner.model.scenario import Scenario, VehicleConfig
from basp_planner.ros.fleet.names import check_namespace
from basp_planner.ros.qos import BEST_EFFORT, RELIABLE
from basp_planner.ros.release_messages import release_to_message, report_from_message


def connect_follower(
    node: Node, scenario: Scenario, report_timeout: float, config: VehicleConfig
) -> FollowerAdapter | None:
    """Return the adapter for a follower, or None for a VDA 5050 vehicle. Raises RequestError."""
    if config.vda5050 is not None:
        return None
    check_namespace(config)
    frame = scenario.roadmap.frame_id
    report_topic = f"{config.id}/vehicle_report"

    def on_report(message: Any) -> None:
        if report := report_from_message(message, frame):
            adapter.receive(report)

    def on_close() -> None:
        node.destroy_subscription(subscription)
        node.destroy_publisher(publisher)

    publisher = node.create_publisher(msg.Release, f"{config.id}/release", RELIABLE)
    adapter = FollowerAdapter(
        scenario.types[config.type],
        lambda release: publisher.publish(release_to_message(release, frame)),
        node.resolve_topic_name(report_topic),
        report_timeout,
        on_close,
    )
    subscription = node.create_subscription(msg.VehicleReport, report_topic, on_report, BEST_EFFORT)
    return adapter
