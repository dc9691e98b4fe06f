"""What a vehicle reports, and what it is told."""

import math
from typing import NamedTuple

TURN_RADIUS = 0.5  # [m] at which a yaw rate counts as a speed


class Odometry(NamedTuple):
    """A pose [m, rad] and its rates [m/s, rad/s] at time `stamp` [s]."""

    stamp: float
    x: float
    y: float
    yaw: float
    speed: float = 0.0
    angular_speed: float = 0.0


class ComplexPose(NamedTuple):
    """A position x + iy [m], and a yaw [rad] that need not be wrapped."""

    position: complex
    yaw: float


class Velocity(NamedTuple):
    """A forward speed [m/s] and a yaw rate [rad/s]."""

    speed: float = 0.0
    angular_speed: float = 0.0

    @property
    def magnitude(self) -> float:
        """One speed [m/s] for driving and turning together."""
        return math.hypot(self.speed, TURN_RADIUS * self.angular_speed)

    def capped(self, magnitude: float) -> "Velocity":
        """Return it with the same curvature, and at most this `magnitude` [m/s]."""
        if self.magnitude <= magnitude:
            return self
        share = magnitude / self.magnitude
        return Velocity(share * self.speed, share * self.angular_speed)


ZERO_VELOCITY = Velocity()
