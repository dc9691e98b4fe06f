"""A motion sampled in time: what `Route.sample` returns, and what the follower drives."""

from dataclasses import dataclass, fields

import numpy as np

from basp_planner.arrays import Array

MAX_SAMPLES = 2_000_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A vehicle's states over time, as arrays of the shape (n,) with an entry for each sample."""

    t: Array  # [s] from the start
    s: Array  # [m] driven, in either gear
    x: Array  # [m]
    y: Array  # [m]
    yaw: Array  # [rad] of the body, in (-pi, pi]
    speed: Array  # [m/s] negative in reverse
    acceleration: Array  # [m/s^2] the rate of change of `speed`
    angular_speed: Array  # [rad/s]
    # [rad] of a steered wheel, positive to the left in either gear. Zeros if there is none.
    steering_angle: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.steering_angle is None:
            object.__setattr__(self, "steering_angle", np.zeros(len(self.t)))


COLUMNS = tuple(field.name for field in fields(Trajectory))
COLUMNS_WITHOUT_STEERING = COLUMNS[:-1]
