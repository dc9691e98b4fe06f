"""Convert velocity commands to and from `cmd_vel`, for the follower and the simulator.

Bases differ in the message type that they take: TwistStamped, or a plain Twist.
"""

from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from basp_planner.driving.kinematics import Velocity
from basp_planner.model.settings import check, setting


@dataclass(frozen=True)
class BaseSettings:
    """The ROS parameters on which the follower and the base must agree."""

    stamped_cmd_vel: bool = setting(True, "cmd_vel is a TwistStamped; if false, a Twist")
    base_frame: str = setting("base_link", "The vehicle's own frame")
    rate: float = setting(50.0, "Commands, or simulation steps, a second [Hz]", 5, 1000)
    steering_joint: str = setting(
        "steering_joint", "The steered wheel's name in joint_states; if empty, it is not measured"
    )

    def __post_init__(self) -> None:
        check(self)

    @property
    def message_type(self) -> Any:
        """The type of cmd_vel."""
        return TwistStamped if self.stamped_cmd_vel else Twist

    def message(self, command: Velocity, stamp: Any) -> Any:
        """Return a command as a message of that type."""
        message = self.message_type()
        if self.stamped_cmd_vel:
            message.header.stamp = stamp
            message.header.frame_id = self.base_frame
        twist = _twist_in(message)
        twist.linear.x = float(command.speed)
        twist.angular.z = float(command.angular_speed)
        return message


def command_of(message: Any) -> Velocity:
    """Return the command in either type of message."""
    twist = _twist_in(message)
    return Velocity(twist.linear.x, twist.angular.z)


def _twist_in(message: Any) -> Any:
    return message.twist if isinstance(message, TwistStamped) else message
