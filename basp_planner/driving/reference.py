"""A trajectory as something that a real base can follow.

A plan's yaw rate steps where a bend begins. Averaging it over a short window makes each step a
ramp, centred on the step, which moves the path inwards by a centimetre or two.
"""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.driving.state import Command
from basp_planner.geometry.segments import wrap
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle

_WINDOWS = 0.1, 1.3  # [s] the shortest and the longest
_HEADROOM = 1.15  # leaves feedback some of the angular acceleration
_PROBES = (np.arange(16) + 0.5) / 16 - 0.5


class Reference:
    """Interpolates `path` in time."""

    def __init__(self, path: Trajectory, vehicle: Vehicle) -> None:
        self.path = path
        turns, moving = wrap(np.diff(path.yaw)), np.diff(path.s) > 1e-9
        # Turns on the spot are already ramped, so only the yaw that comes from bends is averaged.
        self._bent = np.append(0, np.cumsum(turns * moving))
        self._spun = path.yaw[0] + np.append(0, np.cumsum(turns * ~moving))
        self._spin_rate = np.where(path.speed == 0, path.angular_speed, 0)
        bend_rate = path.angular_speed - self._spin_rate
        step = max(
            abs(self._at(bend_rate, path.t + gap) - bend_rate).max() for gap in (0.1, 0.3, 0.6)
        )
        self._window = float(
            np.clip(_HEADROOM * step / vehicle.max_angular_acceleration, *_WINDOWS)
        )

    def _at(self, values: Array, t: Array | float) -> Array:
        return np.asarray(np.interp(t, self.path.t, values))

    def pose(self, t: float) -> tuple[float, float, float]:
        """Return x, y and yaw at time `t` [s]."""
        path, around = self.path, t + self._window * _PROBES
        yaw = float(self._at(self._spun, t) + self._at(self._bent, around).mean())
        x, y = float(self._at(path.x, t)), float(self._at(path.y, t))
        cos, sin = math.cos(yaw), math.sin(yaw)
        left = cos * (self._at(path.y, around).mean() - y) - sin * (
            self._at(path.x, around).mean() - x
        )
        return x - left * sin, y + left * cos, yaw

    def rates(self, t: float) -> Command:
        """Return the speed and yaw rate at time `t` [s]."""
        bend = self._at(self._bent, t + self._window / 2) - self._at(
            self._bent, t - self._window / 2
        )
        return Command(
            float(self._at(self.path.speed, t)),
            float(self._at(self._spin_rate, t) + bend / self._window),
        )
