"""What a vehicle reports, and what it is told."""

from typing import NamedTuple


class Odometry(NamedTuple):
    """A pose [m, rad] and its rates [m/s, rad/s] at time `stamp` [s]."""

    stamp: float
    x: float
    y: float
    yaw: float
    speed: float = 0.0
    angular_speed: float = 0.0


class Placing(NamedTuple):
    """A position x + iy [m], and a yaw [rad] that need not be wrapped."""

    position: complex
    yaw: float


class Command(NamedTuple):
    """A forward speed [m/s] and a yaw rate [rad/s]."""

    speed: float = 0.0
    angular_speed: float = 0.0


STILL = Command()
