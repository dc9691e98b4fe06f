"""Load a roadmap file, and publish it latched."""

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
    """The file, and the readers' options."""

    file: str = setting("", "The roadmap, in any supported format; setting it loads it again")


class RoadmapPublisher(Node):
    """Publishes at start, and whenever a parameter is set. A bad file is refused."""

    def __init__(self) -> None:
        super().__init__("roadmap_publisher")
        self._publisher = self.create_publisher(msg.Roadmap, "roadmap", LATCHED)
        self._message: Any = None
        settings = ParameterGroup(self, PublisherSettings, "", self._publish, self._load).value
        if settings.file:
            self._load(settings)
            self._publish()
        else:
            self.get_logger().warning("waiting for the parameter 'file'")

    def _load(self, settings: PublisherSettings) -> None:
        options = asdict(settings)
        if not (file := options.pop("file")):
            if self._message:
                raise RequestError("file cannot be emptied: a published roadmap stays in use")
            return
        roadmap = load_roadmap(file, **options)
        for warning in roadmap.warnings:
            self.get_logger().warning(f"{file}: {warning}")
        self._message = roadmap_to_message(roadmap)

    def _publish(self) -> None:
        if message := self._message:
            message.header.stamp = self.get_clock().now().to_msg()
            self._publisher.publish(message)
            self.get_logger().info(
                f"published {len(message.nodes)} nodes, {len(message.edges)} edges"
            )


def main() -> int:
    """Run the node."""
    return spin_node(RoadmapPublisher)
