"""Show the simulated vehicle: its transform, and a marker that rides on it."""

from typing import Any

from geometry_msgs.msg import Point, TransformStamped, Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from basp_planner.ros.runner import LATCHED

try:
    from tf2_ros import TransformBroadcaster
except ImportError:
    TransformBroadcaster = None


class VehicleVisualizer:
    """Publishes `vehicle_markers` once, and the transform if `publish_tf` and tf2 is installed."""

    def __init__(self, node: Node, frame: str, publish_tf: bool) -> None:
        self._tf = TransformBroadcaster(node) if publish_tf and TransformBroadcaster else None
        chassis = _marker(frame, "chassis", Marker.CUBE, Vector3(x=0.9, y=0.6, z=0.3), 0.15)
        chassis.color = ColorRGBA(r=0.15, g=0.5, b=0.9, a=1.0)
        front = _marker(frame, "front", Marker.ARROW, Vector3(x=0.7, y=0.12, z=0.12), 0.35)
        front.color = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
        publisher = node.create_publisher(MarkerArray, "vehicle_markers", LATCHED)
        publisher.publish(MarkerArray(markers=[chassis, front]))

    def move(self, odometry: Any) -> None:
        """Put it where a nav_msgs/Odometry says."""
        if self._tf:
            link = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
            pose, shift = odometry.pose.pose, link.transform.translation
            shift.x, shift.y = pose.position.x, pose.position.y
            link.transform.rotation = pose.orientation
            self._tf.sendTransform(link)


def _marker(frame: str, name: str, kind: int, size: Vector3, height: float) -> Marker:
    marker = Marker(ns=name, type=kind, scale=size, frame_locked=True)
    marker.header.frame_id, marker.pose.position = frame, Point(z=height)
    return marker
