"""Make the steering angle continuous over the steps in curvature that are too small to stop for.

The path keeps such a step, and the wheel would have to jump there. `motion.py` therefore reports the
angle as if the wheel caught up within the next `_RAMP_TIME` of driving. Plans keep 1 % of the steering
rate for that. At rest the wheel may need all of its rate, so a ramp pauses there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.model.trajectory import Trajectory

_RAMP_TIME = 0.1  # [s]
_INSTANT = 1e-8  # [s] before and after a time, at which the angle is compared
_LEAST_STEP = 1e-6  # [rad]


class SteeringRamps(NamedTuple):
    """The steps in the steering angle of one route."""

    times: Array  # [s] ascending
    sizes: Array  # [rad]
    phase_times: Array  # (phases + 1,) [s] at which each phase starts, and the last one ends
    driving_times: Array  # (phases + 1,) [s] that the vehicle has driven by then

    def correction(self, t: Array) -> Array:
        """Return what to add to the angle [rad] at times `t` [s]: minus what it has yet to catch up."""
        driven = np.interp(t, self.phase_times, self.driving_times)
        ramp_ends = np.interp(self.times, self.phase_times, self.driving_times) + _RAMP_TIME
        passed = np.searchsorted(self.times, t, side="right")
        finished = np.searchsorted(ramp_ends, driven, side="right")

        def sum_on_ramps(values: Array) -> Array:
            sums = np.append(0.0, np.cumsum(values))
            return sums[passed] - sums[finished]

        lag = sum_on_ramps(self.sizes * ramp_ends) - sum_on_ramps(self.sizes) * driven
        return -lag / _RAMP_TIME


def steering_ramps(
    states_at: Callable[[Array], Trajectory], phases: Array, phase_times: Array, joint_times: Array
) -> SteeringRamps:
    """Return the ramps for an angle that may step between two PHASE records, or at `joint_times` [s]."""
    times = np.sort(np.append(phase_times[1:-1], joint_times))
    times = times[np.diff(times, prepend=0.0) > 2 * _INSTANT]
    sizes = states_at(times + _INSTANT).steering_angle - states_at(times - _INSTANT).steering_angle
    is_step = abs(sizes) > _LEAST_STEP
    driving_times = np.append(0.0, np.cumsum(phases["duration"] * abs(phases["sign"])))
    return SteeringRamps(times[is_step], sizes[is_step], phase_times, driving_times)
