"""The bounds that a vehicle has on a piece of path, and the least time over such a piece."""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.jit import inline
from basp_planner.model.vehicle import Vehicle

# Of the yaw acceleration, plans leave a crumb to the steps in curvature that count as none.
_PLANNED = 0.99
_UNFELT = 1e-3  # [s] times the yaw acceleration: the largest such step in the yaw rate
_SHARE = 0.15  # of the yaw acceleration, kept for changing speed where curvature changes too
_SMALLEST_RADIUS = 0.001  # [m] anything tighter is a turn on the spot in disguise


class KinematicLimits(NamedTuple):
    """A vehicle's limits, as kernels take them."""

    max_speed: float
    max_reverse_speed: float
    max_acceleration: float
    max_deceleration: float
    max_lateral_acceleration: float
    max_angular_speed: float
    max_yaw_acceleration: float  # [rad/s^2] while moving; infinite where the path is as drawn
    min_radius: float  # [m] of the tightest rounding
    deviation: float

    @staticmethod
    def of(vehicle: Vehicle) -> "KinematicLimits":
        """Return the limits of `vehicle`."""
        deviation = vehicle.max_corner_deviation
        return KinematicLimits(
            vehicle.max_speed,
            min(vehicle.max_reverse_speed, vehicle.max_speed),
            vehicle.max_acceleration,
            vehicle.max_deceleration,
            vehicle.max_lateral_acceleration,
            vehicle.max_angular_speed,
            _PLANNED * vehicle.max_angular_acceleration if deviation else math.inf,
            max(vehicle.min_turning_radius, _SMALLEST_RADIUS),
            deviation,
        )

    @property
    def unfelt_step(self) -> float:
        """The largest step in curvature [1/m] that counts as none."""
        return _UNFELT * self.max_yaw_acceleration / self.max_speed

    @property  # RENAMED
    def radius(self) -> float:  # RENAMED
        return self.min_radius  # RENAMED

    @property  # RENAMED
    def yaw_acceleration(self) -> float:  # RENAMED
        return self.max_yaw_acceleration  # RENAMED


class PieceBounds(NamedTuple):
    """Bounds on w, and on how fast it may rise and fall with distance."""

    w_max: float
    up: float
    down: float


def free_reach(agility: KinematicLimits, speed: Any, angle: Any) -> Any:
    """Return about how much [m] of either leg a rounding by `angle` [rad] needs at `speed` [m/s]."""
    radius = np.maximum(speed**2 / agility.max_lateral_acceleration, agility.min_radius)
    radius = np.maximum(radius, speed / agility.max_angular_speed)
    ramped = speed * np.sqrt(angle / ((1 - _SHARE) * agility.max_yaw_acceleration))
    return np.maximum(ramped, angle * radius)


@inline
def top_speed(agility: KinematicLimits, reverse: Any) -> float:
    """Return the top speed [m/s] in a gear."""
    return agility.max_reverse_speed if reverse else agility.max_speed


@inline
def bend_bound(lateral: float, yaw_rate: float, curvature: float) -> float:
    """Return the highest w at this |curvature| [1/m]."""
    size = max(curvature, 1e-30)
    return min(lateral / size, (yaw_rate / size) ** 2)


@inline
def own_bounds(
    agility: KinematicLimits, top: float, before: float, after: float, length: float
) -> PieceBounds:
    """Return the vehicle's bounds where curvature runs from `before` to `after` over `length` [m].

    The yaw acceleration is k' w + k a. The first term gets what the second need not be left, and
    the second what the first leaves. Where the two have opposite signs, each has the whole limit.
    """
    peak = max(abs(before), abs(after))
    w = min(top**2, bend_bound(agility.max_lateral_acceleration, agility.max_angular_speed, peak))
    gain, loss, limit = (
        agility.max_acceleration,
        agility.max_deceleration,
        agility.max_yaw_acceleration,
    )
    if peak == 0 or limit == math.inf:
        return PieceBounds(w, 2 * gain, 2 * loss)
    sense = 1.0 if after >= before else -1.0
    tightening, easing = max(sense * after, 1e-30), max(-sense * before, 1e-30)
    sharpness = max(abs(after - before) / max(length, 1e-100), 1e-30)
    kept = min(_SHARE * limit, max(tightening * gain, easing * loss))
    w = min(w, (limit - kept) / sharpness)
    left = max(limit - sharpness * w, kept)
    gain = min(gain, left / tightening, limit / easing)
    loss = min(loss, left / easing, limit / tightening)
    return PieceBounds(w, 2 * gain, 2 * loss)


@inline
def peak_w(w_in: float, w_out: float, length: float, cap: float, up: float, down: float) -> float:
    """Return the highest w within a piece, where the forward and backward lines meet."""
    crossing = (w_in * down + w_out * up + up * down * length) / (up + down)
    return max(min(crossing, cap), w_in, w_out)


@inline
def ramp_lengths(
    w_in: float, top: float, w_out: float, length: float, up: float, down: float
) -> tuple[float, float]:
    """Return how much [m] of a piece is spent rising to its `peak`, and how much falling from it."""
    rising = min((top - w_in) / up, length)
    return rising, min((top - w_out) / down, length - rising)


@inline
def piece_time(
    w_in: float, w_out: float, length: float, cap: float, up: float, down: float
) -> float:
    """Return the least time [s] over a piece, between these values of w at its ends."""
    if length <= 0:
        return 0.0
    top = peak_w(w_in, w_out, length, cap, up, down)
    speed = math.sqrt(top)
    rising, falling = ramp_lengths(w_in, top, w_out, length, up, down)
    time = (length - rising - falling) / speed
    if rising > 0:
        time += 2 * rising / (math.sqrt(w_in) + speed)
    if falling > 0:
        time += 2 * falling / (math.sqrt(w_out) + speed)
    return time


Agility = KinematicLimits  # RENAMED
peak = peak_w  # RENAMED
ramps = ramp_lengths  # RENAMED
