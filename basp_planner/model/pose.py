"""A place and an orientation in the roadmap's frame."""

from typing import NamedTuple


class Pose(NamedTuple):
    """A position [m] with the body's `yaw` [rad]; None means that any orientation will do.

    `level` tells floors apart where they lie above each other.
    """

    x: float
    y: float
    yaw: float | None = None
    level: str | None = None
