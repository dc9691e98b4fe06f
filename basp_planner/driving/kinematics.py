"""The planar poses and velocities that pass between the follower's modules and the base."""

import math
from typing import NamedTuple

# A yaw rate counts as the speed of a point this far [m] from the axis of rotation.
# That lets one number measure both driving and turning on the spot.
MAGNITUDE_RADIUS = 0.5


class Odometry(NamedTuple):
    """One report of the base's pose and twist, in the roadmap's frame."""

    stamp: float  # [s]
    x: float  # [m]
    y: float  # [m]
    yaw: float  # [rad]
    speed: float = 0.0  # [m/s] negative in reverse
    angular_speed: float = 0.0  # [rad/s]


class ComplexPose(NamedTuple):
    """A pose whose position is a complex number, so that a rotation is a multiplication."""

    position: complex  # [m] x + iy
    yaw: float  # [rad] not necessarily wrapped


class Velocity(NamedTuple):
    """A forward speed and a yaw rate: commanded, planned or measured."""

    speed: float = 0.0  # [m/s] negative in reverse
    angular_speed: float = 0.0  # [rad/s]

    @property
    def magnitude(self) -> float:
        """One speed [m/s] for driving and turning together."""
        return math.hypot(self.speed, MAGNITUDE_RADIUS * self.angular_speed)

    def capped(self, magnitude: float) -> "Velocity":
        """Return a velocity of the same curvature, and of at most this `magnitude` [m/s]."""
        if self.magnitude <= magnitude:
            return self
        scale = magnitude / self.magnitude
        return Velocity(scale * self.speed, scale * self.angular_speed)


ZERO_VELOCITY = Velocity()
