"""Find the steering angle along a trajectory, and how much of the steering rate it uses.

The trajectory's own `steering_angle` is taken if it agrees with the motion. Otherwise the angle is
read from the poses. Such a plan may leave no time to steer, as before a turn on the spot. The time
scale then falls until the wheel can keep up, which at a stop comes to steering at rest.
"""

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.reference import ReferenceTrajectory
from basp_planner.driving.steering.wheel import RIGHT_ANGLE, steering_limit
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_ROLLING_RATE_FRACTION = 0.9  # of the steering rate, for the plan. The rest is for feedback
_MAX_WHEEL_SKID = 0.01  # [m/s] sideways, by which a trajectory's angles may miss its motion
_MIN_WHEEL_TRAVEL = 5e-4  # [m] in a step, for an angle to be read from it
_RIGHT_ANGLE_ROUNDING = 1e-3  # [rad]
_MAX_SPOT_TURN_GAP = 0.02  # [rad] from a right angle, within which a step is a turn on the spot


class SteeredReference(ReferenceTrajectory):
    """A reference for a steered vehicle.

    Attributes:
        steering_limit: The largest angle [rad] to either side.
        steering_angle: The angle (n,) [rad] at each sample. Before the first motion, it is the
            angle that this needs, so the wheel goes there straight from wherever it was left.
    """

    def __init__(self, trajectory: Trajectory, vehicle: Vehicle) -> None:
        super().__init__(trajectory, vehicle)
        assert vehicle.wheelbase is not None
        # With no limit on its rate, a planned angle may step where the smoothed path does not.
        if vehicle.max_steering_rate and has_steering_angles(trajectory, vehicle.wheelbase):
            angles = np.interp(self.t, trajectory.t, _pointed_from_the_start(trajectory))
        else:
            angles = self._angles_from_poses(vehicle.wheelbase)
        self.steering_limit = steering_limit(vehicle)
        self.steering_angle = np.clip(angles, -self.steering_limit, self.steering_limit)

    def angle(self, plan_time: float) -> float:
        """Return the steering angle [rad] at `plan_time` [s]."""
        return float(self._interpolate(self.steering_angle, plan_time).real)

    def steering_loads(self, vehicle: Vehicle) -> tuple[Array, ...]:
        """Return the loads (n,) on the steering rate, of the steps after and before each sample."""
        if vehicle.max_steering_rate is None:
            return ()
        is_rolling = (self.speed[1:] != 0) & (self.speed[:-1] != 0)
        max_rates = vehicle.max_steering_rate * np.where(is_rolling, _ROLLING_RATE_FRACTION, 1.0)
        loads = (np.diff(self.steering_angle) / np.diff(self.t) / max_rates) ** 2
        return np.append(loads, 0), np.append(0, loads)

    def _angles_from_poses(self, wheelbase: float) -> Array:
        """Return the angles (n,) [rad] that drive the smoothed path. In a wait, they ramp."""
        middle_yaws = (self._yaws[1:] + self._yaws[:-1]) / 2
        ahead = (np.diff(self._positions) * np.exp(-1j * middle_yaws)).real
        sideways = wheelbase * np.diff(self._yaws)
        keeps_gear = self.speed[1:] * self.speed[:-1] >= 0
        is_telling = (np.hypot(ahead, sideways) > _MIN_WHEEL_TRAVEL) & keeps_gear
        if not is_telling.any():
            return np.zeros(len(self.t))
        gears = np.where(self.speed[1:] + self.speed[:-1] < 0, -1.0, 1.0)
        angles = np.arctan2(gears * sideways, abs(ahead))
        is_spot_turn = (abs(angles) > RIGHT_ANGLE - _MAX_SPOT_TURN_GAP) & (np.diff(self.s) == 0)
        angles = np.where(is_spot_turn, np.copysign(RIGHT_ANGLE, sideways), angles)
        middles = (self.t[1:] + self.t[:-1]) / 2
        return np.interp(self.t, middles[is_telling], angles[is_telling])


def has_steering_angles(trajectory: Trajectory, wheelbase: float) -> bool:
    """Whether the trajectory has steering angles, and they give its motion with this wheelbase."""
    angles = trajectory.steering_angle
    sideways = wheelbase * trajectory.angular_speed
    skid = sideways * np.cos(angles) - trajectory.speed * np.sin(angles)
    return bool(angles.any() and abs(skid).max() <= _MAX_WHEEL_SKID)


def _pointed_from_the_start(trajectory: Trajectory) -> Array:
    """Return the trajectory's angles (n,) [rad], with the one that it sets off at put before that."""
    is_moving = (trajectory.speed != 0) | (trajectory.angular_speed != 0)
    last_at_rest = max(int(is_moving.argmax()) - 1, 0)
    angles = trajectory.steering_angle.copy()
    # A wheel that stops at 1.57 rad turns on the spot too, and a base expects no speed for that.
    is_spot_turn = abs(angles) >= RIGHT_ANGLE - _RIGHT_ANGLE_ROUNDING
    angles[is_spot_turn] = np.copysign(RIGHT_ANGLE, angles[is_spot_turn])
    angles[:last_at_rest] = angles[last_at_rest]
    return angles
