"""Prepare a planned trajectory for tracking: resample it evenly, and smooth its path.

The reference is looked up by plan time, the time [s] on the trajectory's own axis. `TimeScaler`
decides how fast plan time passes, and `TrajectoryTracker` steers to the pose at that time.
"""

import math

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from basp_planner.arrays import Array
from basp_planner.driving.kinematics import ComplexPose, Velocity
from basp_planner.driving.smoothing import smooth_path
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_STEP = 0.05  # [s] between samples
_MAX_STEPS = 200_000  # a longer trajectory is sampled more coarsely
_END_SAMPLES = 3  # the last yaw rates, which the constant yaw past the end distorts


class ReferenceTrajectory:
    """A trajectory on an even grid of plan time, with yaw rates that agree with its poses.

    Attributes:
        duration: The plan time [s] at which it ends.
        t: The grid (n,) [s], which runs a little past the end.
        s: The distance driven (n,) [m].
        speed: The planned speed (n,) [m/s], negative in reverse.
        angular_speed: The yaw rate (n,) [rad/s] along the smoothed path.
    """

    def __init__(self, trajectory: Trajectory, vehicle: Vehicle) -> None:
        self.duration = float(trajectory.t[-1])
        self._step = max(_STEP, self.duration / _MAX_STEPS)
        self.t = self._step * np.arange(math.ceil(self.duration / self._step) + 2.0)
        self.s = np.interp(self.t, trajectory.t, trajectory.s)
        self.speed = np.interp(self.t, trajectory.t, trajectory.speed)
        positions, yaws = _interpolated_poses(trajectory, np.minimum(self.t, self.duration))
        self._positions, self._yaws = smooth_path(positions, yaws, self.speed, self._step, vehicle)
        # Yaw rates come from the yaws, because a trajectory's own leave out its kinks.
        self.angular_speed = np.gradient(self._yaws, self._step)
        if trajectory.speed[-1] == 0:
            self.angular_speed[-1] = 0
        else:
            self.angular_speed[-_END_SAMPLES:] = trajectory.angular_speed[-1]
        if trajectory.speed[0] == 0:
            self.angular_speed[0] = 0

    def distance(self, plan_time: float) -> float:
        """Return the distance [m] driven by `plan_time` [s]."""
        return float(self._interpolate(self.s, plan_time).real)

    def pose(self, plan_time: float) -> ComplexPose:
        """Return the pose at `plan_time` [s]."""
        position = self._interpolate(self._positions, plan_time)
        return ComplexPose(position, self._interpolate(self._yaws, plan_time).real)

    def velocity(self, plan_time: float) -> Velocity:
        """Return the planned velocity at `plan_time` [s]."""
        speed = self._interpolate(self.speed, plan_time).real
        return Velocity(speed, self._interpolate(self.angular_speed, plan_time).real)

    def steering_loads(self, vehicle: Vehicle) -> tuple[Array, ...]:
        """Return the loads (n,) on a steered wheel's rate, as `TimeScaleLimit` counts them: none."""
        return ()

    def _interpolate(self, values: Array, plan_time: float) -> complex:
        """Interpolate linearly, in Python's own numbers: NumPy is slower for a single value."""
        fractional_index = min(max(plan_time / self._step, 0), len(values) - 1)
        index = min(int(fractional_index), len(values) - 2)
        before = values.item(index)
        after = values.item(index + 1)
        return before + (fractional_index - index) * (after - before)


def _interpolated_poses(trajectory: Trajectory, t: Array) -> tuple[Array, Array]:
    """Return the complex positions [m] and the unwrapped yaws [rad] at the times `t` [s]."""
    positions = trajectory.x + 1j * trajectory.y
    yaws = np.unwrap(trajectory.yaw)
    if len(trajectory.t) == 1:
        return positions.repeat(len(t)), yaws.repeat(len(t))
    yaw_rates = trajectory.angular_speed
    turns = np.diff(yaws)
    unexplained = turns - np.diff(trajectory.t) * (yaw_rates[1:] + yaw_rates[:-1]) / 2
    if abs(unexplained).sum() > abs(turns).sum() / 2:  # as when a sender leaves the rates at zero
        yaw_rates = np.gradient(yaws, trajectory.t)
    velocities = trajectory.speed * np.exp(1j * yaws)
    return (
        CubicHermiteSpline(trajectory.t, positions, velocities)(t),
        CubicHermiteSpline(trajectory.t, yaws, yaw_rates)(t),
    )
