"""A trajectory on an even grid of its own time, with rates that agree with its poses."""

import math

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from basp_planner.arrays import Array
from basp_planner.driving.kinematics import ComplexPose, Velocity
from basp_planner.driving.smoothing import smooth_path
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_STEP = 0.05  # [s]
_MOST_STEPS = 200_000


class ReferenceTrajectory:
    """What to drive, by the plan's clock. The arrays have an entry for each of the times `t`."""

    def __init__(self, path: Trajectory, vehicle: Vehicle) -> None:
        self.end = float(path.t[-1])
        self._step = max(_STEP, self.end / _MOST_STEPS)
        self.t = self._step * np.arange(math.ceil(self.end / self._step) + 2.0)
        self.s = np.interp(self.t, path.t, path.s)
        self.speed = np.interp(self.t, path.t, path.speed)
        positions, yaws = _poses(path, np.minimum(self.t, self.end))
        self._positions, self._yaws = smooth_path(positions, yaws, self.speed, self._step, vehicle)
        # Yaw rates come from the yaws: a trajectory's own leave out its kinks.
        self.angular_speed = np.gradient(self._yaws, self._step)
        if path.speed[-1]:
            self.angular_speed[-3:] = path.angular_speed[-1]
        else:
            self.angular_speed[-1] = 0
        if not path.speed[0]:
            self.angular_speed[0] = 0

    def distance(self, clock: float) -> float:
        """Return how far [m] along the trajectory it is at `clock` [s]."""
        return float(self._at(self.s, clock).real)

    def placing(self, clock: float) -> ComplexPose:
        """Return the pose at `clock` [s]."""
        return ComplexPose(self._at(self._positions, clock), self._at(self._yaws, clock).real)

    def rates(self, clock: float) -> Velocity:
        """Return the planned speed and yaw rate at `clock` [s]."""
        return Velocity(self._at(self.speed, clock).real, self._at(self.angular_speed, clock).real)

    def _at(self, values: Array, clock: float) -> complex:
        place = min(max(clock / self._step, 0), len(values) - 1)
        index = min(int(place), len(values) - 2)
        before, after = values.item(index), values.item(index + 1)
        return before + (place - index) * (after - before)


def _poses(path: Trajectory, t: Array) -> tuple[Array, Array]:
    """Return the complex positions [m] and unwrapped yaws [rad] at times `t`, between samples too."""
    positions, yaws = path.x + 1j * path.y, np.unwrap(path.yaw)
    if len(path.t) == 1:
        return positions.repeat(len(t)), yaws.repeat(len(t))
    rates, turns = path.angular_speed, np.diff(yaws)
    unexplained = turns - np.diff(path.t) * (rates[1:] + rates[:-1]) / 2
    if abs(unexplained).sum() > abs(turns).sum() / 2:  # as when a sender leaves them at zero
        rates = np.gradient(yaws, path.t)
    return (
        CubicHermiteSpline(path.t, positions, path.speed * np.exp(1j * yaws))(t),
        CubicHermiteSpline(path.t, yaws, rates)(t),
    )
