"""Load a roadmap file in any supported format, and publish it latched on `roadmap`.

The planner and the simulator subscribe to that topic, and read no roadmap files themselves.
"""

from dataclasses import asdict, dataclass
from typing import Any

from rclpy.node import Node

from basp_planner import msg
from basp_planner.errors import RequestError
from basp_planner.formats.load import load_roadmap
from basp_planner.formats.reading import ReadOptions
from basp_planner.model.settings import setting
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.qos import LATCHED
from basp_planner.ros.roadmap_message import roadmap_to_message
from basp_planner.ros.spinning import spin_node


@dataclass(frozen=True)
class PublisherSettings(ReadOptions):
    """The node's parameters: the file, and the options of the format readers."""

    file: str = setting("", "The roadmap, in any supported format; setting it loads it again")


class RoadmapPublisher(Node):
    """The node that publishes a roadmap file, at start and whenever a parameter is set.

    Loading the file is the check of a new parameter value, so one that fails is refused.
    """

    def __init__(self) -> None:
        super().__init__("roadmap_publisher")
        self._publisher = self.create_publisher(msg.Roadmap, "roadmap", LATCHED)
        self._message: Any = None  # of the last file that loaded
        settings = ParameterGroup(
            self, PublisherSettings, on_change=self._publish, validate=self._load
        ).value
        if settings.file:
            self._load(settings)
            self._publish()
        else:
            self.get_logger().warning("waiting for the parameter 'file'")

    def _load(self, settings: PublisherSettings) -> None:
        if not settings.file:
            if self._message is not None:
                raise RequestError("file cannot be emptied: a published roadmap stays in use")
            return
        read_options = asdict(settings)
        del read_options["file"]
        roadmap = load_roadmap(settings.file, **read_options)
        for warning in roadmap.warnings:
            self.get_logger().warning(f"{settings.file}: {warning}")
        self._message = roadmap_to_message(roadmap)

    def _publish(self) -> None:
        message = self._message
        if message is None:
            return
        message.header.stamp = self.get_clock().now().to_msg()
        self._publisher.publish(message)
        self.get_logger().info(f"published {len(message.nodes)} nodes, {len(message.edges)} edges")


def main() -> int:
    """Run the node."""
    return spin_node(RoadmapPublisher)
