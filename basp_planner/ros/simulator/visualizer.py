"""Show the simulated vehicle in RViz, by its transform and by markers that ride on its frame."""

from typing import Any

from geometry_msgs.msg import Point, TransformStamped, Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.ros.qos import LATCHED

try:
    from tf2_ros import TransformBroadcaster
except ImportError:  # tf2 is optional
    TransformBroadcaster = None

_BLUE = ColorRGBA(r=0.15, g=0.5, b=0.9, a=1.0)
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)


class VehicleVisualizer:
    """The publisher of `vehicle_markers`, and of the transform if `publish_tf` and tf2 is there."""

    def __init__(self, node: Node, base_frame: str, publish_tf: bool) -> None:
        self._broadcaster = None
        if publish_tf and TransformBroadcaster:
            self._broadcaster = TransformBroadcaster(node)
        publisher = node.create_publisher(MarkerArray, "vehicle_markers", LATCHED)
        publisher.publish(_vehicle_markers(base_frame))

    def publish_transform(self, odometry: Any) -> None:
        """Move the vehicle's frame to the pose in a nav_msgs/Odometry."""
        if self._broadcaster is None:
            return
        pose = odometry.pose.pose
        message = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
        message.transform.translation.x = pose.position.x
        message.transform.translation.y = pose.position.y
        message.transform.rotation = pose.orientation
        self._broadcaster.sendTransform(message)


def _vehicle_markers(base_frame: str) -> MarkerArray:
    """Return a box for the chassis, and an arrow above it that points forward. Sizes are in [m]."""
    chassis = Marker(ns="chassis", type=Marker.CUBE, color=_BLUE)
    chassis.scale = Vector3(x=0.9, y=0.6, z=0.3)
    chassis.pose.position = Point(z=0.15)
    arrow = Marker(ns="front", type=Marker.ARROW, color=_WHITE)
    arrow.scale = Vector3(x=0.7, y=0.12, z=0.12)
    arrow.pose.position = Point(z=0.35)
    for marker in (chassis, arrow):
        marker.header.frame_id = base_frame
        marker.frame_locked = True
    return MarkerArray(markers=[chassis, arrow])
