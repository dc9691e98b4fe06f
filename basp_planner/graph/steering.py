"""The steered wheel: its angle on a path, and the time that it takes to steer at rest.

The angle [rad] is positive to the left in either gear. In a turn on the spot it is a right angle,
with the sign of the turn. `turning` adds the time of steering at rest to each stop, and
`steering_bounds` has what the steering rate means for a vehicle that moves.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.jit import shared
from basp_planner.model.vehicle import Vehicle


class Steering(NamedTuple):
    """A vehicle's steered wheel, in a form that kernels can take."""

    wheelbase: float  # [m] 0 if it has no such wheel
    max_rate: float  # [rad/s] infinite if steering takes no time
    max_angle: float  # [rad] at most a right angle. A turn on the spot has this angle

    @staticmethod
    def of(vehicle: Vehicle) -> "Steering":
        """Return the steering of `vehicle`."""
        return Steering(
            wheelbase=float(vehicle.wheelbase or 0.0),
            max_rate=float(vehicle.max_steering_rate or math.inf),
            max_angle=min(vehicle.max_steering_angle or math.inf, math.pi / 2),
        )


@shared
def steering_angle(wheelbase: float, curvature: Any, reverse: Any) -> Any:
    """Return the angle [rad] that follows a path's `curvature` [1/m] in a gear. Both may be arrays."""
    return np.arctan(wheelbase * curvature) * (1.0 - 2.0 * reverse)


@shared
def steering_times(steering: Steering, before: Any, turn: Any, after: Any) -> tuple[Any, Any]:
    """Return the time [s] of steering before a `turn` [rad] on the spot, and the time after it.

    The wheel has the angle `before` [rad] as the vehicle stops, and `after` as it drives on. With no
    turn, all of the time comes second. The arguments may be arrays.
    """
    in_turn = angle_in_turn(steering, before, turn)
    return abs(in_turn - before) / steering.max_rate, abs(after - in_turn) / steering.max_rate


@shared
def angle_in_turn(steering: Steering, before: Any, turn: Any) -> Any:
    """Return the angle [rad] during a `turn` on the spot. With no turn, it stays as it was `before`."""
    return np.sign(turn) * steering.max_angle + (turn == 0) * before
