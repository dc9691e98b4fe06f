"""The two message types that bases take on cmd_vel."""

from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from basp_planner.driving.kinematics import Velocity
from basp_planner.model.settings import check, setting


@dataclass(frozen=True)
class BaseSettings:
    """How the follower and the base talk."""

    stamped_cmd_vel: bool = setting(True, "cmd_vel is a TwistStamped; if false, a Twist")
    base_frame: str = setting("base_link", "The vehicle's own frame")
    rate: float = setting(50.0, "Commands, or simulation steps, a second [Hz]", 5, 1000)

    def __post_init__(self) -> None:
        check(self)

    @property
    def message_type(self) -> Any:
        """The type of cmd_vel."""
        return TwistStamped if self.stamped_cmd_vel else Twist

    def message(self, command: Velocity, stamp: Any) -> Any:
        """Return a command as a message."""
        message = self.message_type()
        if self.stamped_cmd_vel:
            message.header.stamp, message.header.frame_id = stamp, self.base_frame
        twist = getattr(message, "twist", message)
        twist.linear.x, twist.angular.z = map(float, command)
        return message


def command_of(message: Any) -> Velocity:
    """Return the command in either type of message."""
    twist = getattr(message, "twist", message)
    return Velocity(twist.linear.x, twist.angular.z)
