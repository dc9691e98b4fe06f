"""What `sim_node` adds for a steered vehicle: its parameters, and its wheel on `joint_states`."""

from dataclasses import asdict, dataclass
from typing import Any

from rclpy.node import Node

from basp_planner.driving.steering.wheel import WheelMotion
from basp_planner.model.settings import check, setting
from basp_planner.model.vehicle import Vehicle
from basp_planner.ros.parameters import ParameterGroup
from basp_planner.ros.qos import RELIABLE


@dataclass(frozen=True)
class _SteeringSettings:
    """The fields of `Vehicle` that the simulated base has too."""

    wheelbase: float | None = setting(None, "If set, the base is a tricycle [m]", kind=float)
    max_steering_angle: float | None = setting(None, "The wheel's end stops [rad]", kind=float)
    max_steering_rate: float | None = setting(None, "How fast the wheel turns [rad/s]", kind=float)

    def __post_init__(self) -> None:
        check(self, "vehicle.")


def steering_parameters(node: Node) -> Vehicle:
    """Declare the steering of `vehicle.*`, and return a vehicle with it. Raises RequestError."""
    return Vehicle(**asdict(ParameterGroup(node, _SteeringSettings, "vehicle.").value))


class WheelPublisher:
    """The publisher of the steering joint's position on `joint_states`."""

    def __init__(self, node: Node, joint: str) -> None:
        from sensor_msgs.msg import JointState  # other vehicles need not wait for the import

        self._message = JointState(name=[joint])
        self._publisher = node.create_publisher(JointState, "joint_states", RELIABLE)

    def publish(self, wheel: WheelMotion, stamp: Any) -> None:
        """Publish the wheel's true angle."""
        self._message.header.stamp = stamp
        self._message.position = [float(wheel.angle)]
        self._publisher.publish(self._message)
