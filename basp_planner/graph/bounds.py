"""The bounds on speed and acceleration along a piece of path, and the least time to drive it.

`arc_writer` and `rounding` turn a vehicle's limits into bounds with `vehicle_bounds`. The search
times pieces with `piece_time`. Both work in w, the speed squared [m^2/s^2], because w is linear in
the distance at a constant acceleration a: dw/ds = 2 a. The bounds on that slope are `up` and
`down`. `steering_bounds` lowers them for a vehicle with a steering rate.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.jit import inline
from basp_planner.model.vehicle import Vehicle, turning_radius

# Plans use this share of the yaw acceleration, and of the steering rate while the vehicle moves. The
# rest covers the negligible steps in curvature.
_PLANNED_SHARE = 0.99
# A step in the yaw rate or in the steering angle is negligible if it is made up within this time [s].
_NEGLIGIBLE_TIME = 1e-3
# The share of the yaw acceleration that is reserved for changing speed where curvature changes too.
_RESERVED_SHARE = 0.15
_SMALLEST_RADIUS = 0.001  # [m] anything tighter is in effect a turn on the spot


class KinematicLimits(NamedTuple):
    """A vehicle's limits while it moves, in a form that kernels can take."""

    max_speed: float  # [m/s]
    max_reverse_speed: float  # [m/s]
    max_acceleration: float  # [m/s^2]
    max_deceleration: float  # [m/s^2]
    max_lateral_acceleration: float  # [m/s^2]
    max_angular_speed: float  # [rad/s]
    max_yaw_acceleration: float  # [rad/s^2] infinite if the roadmap is driven as drawn
    min_radius: float  # [m] of the tightest rounding
    max_deviation: float  # [m] between the path and the drawing; 0 to drive as drawn
    wheelbase: float  # [m] 0 if it has no steered wheel
    max_steering_rate: float  # [rad/s] infinite if it has no such limit

    @staticmethod
    def of(vehicle: Vehicle) -> "KinematicLimits":
        """Return the limits of `vehicle`."""
        max_yaw_acceleration = math.inf
        if vehicle.max_corner_deviation:
            max_yaw_acceleration = _PLANNED_SHARE * vehicle.max_angular_acceleration
        return KinematicLimits(
            max_speed=vehicle.max_speed,
            max_reverse_speed=min(vehicle.max_reverse_speed, vehicle.max_speed),
            max_acceleration=vehicle.max_acceleration,
            max_deceleration=vehicle.max_deceleration,
            max_lateral_acceleration=vehicle.max_lateral_acceleration,
            max_angular_speed=vehicle.max_angular_speed,
            max_yaw_acceleration=max_yaw_acceleration,
            min_radius=max(turning_radius(vehicle), _SMALLEST_RADIUS),
            max_deviation=vehicle.max_corner_deviation,
            wheelbase=vehicle.wheelbase or 0.0,
            max_steering_rate=_PLANNED_SHARE * (vehicle.max_steering_rate or math.inf),
        )

    @property
    def curvature_tolerance(self) -> float:
        """The largest step in curvature [1/m] that is negligible, at any speed and curvature."""
        return min(self.yaw_rate_tolerance, self.steering_tolerance)

    @property
    def yaw_rate_tolerance(self) -> float:
        """The largest step in curvature [1/m] that is negligible for the yaw rate, at top speed."""
        return _NEGLIGIBLE_TIME * self.max_yaw_acceleration / self.max_speed

    @property
    def steering_tolerance(self) -> float:
        """The largest step in curvature [1/m] that is negligible for a wheel that is straight."""
        return _NEGLIGIBLE_TIME * self.max_curvature_rate

    @property
    def max_curvature_rate(self) -> float:
        """How fast [1/(m s)] steering can change the curvature while the wheel is straight."""
        return self.max_steering_rate / self.wheelbase if self.wheelbase else math.inf

    def yaw_acceleration_at(self, speed: Any) -> Any:
        """Return the yaw acceleration [rad/s^2] with which it can begin a bend at `speed` [m/s] above 0."""
        return np.minimum(self.max_yaw_acceleration, self.max_curvature_rate * speed)


class PieceBounds(NamedTuple):
    """The bounds on w along one piece of path, and on how fast it may change with distance."""

    w_max: float  # [m^2/s^2]
    up: float  # [m/s^2] on dw/ds
    down: float  # [m/s^2] on -dw/ds


def trim_for_speed(limits: KinematicLimits, speed: Any, angle: Any) -> Any:
    """Return about how far [m] before a corner of `angle` [rad] a rounding at `speed` [m/s] starts."""
    radius = np.maximum(speed**2 / limits.max_lateral_acceleration, limits.min_radius)
    radius = np.maximum(radius, speed / limits.max_angular_speed)
    yaw_acceleration = (1 - _RESERVED_SHARE) * limits.yaw_acceleration_at(speed)
    return np.maximum(speed * np.sqrt(angle / yaw_acceleration), angle * radius)


@inline
def top_speed(limits: KinematicLimits, reverse: Any) -> float:
    """Return the top speed [m/s] in a gear."""
    return limits.max_reverse_speed if reverse else limits.max_speed


@inline
def max_w_at_curvature(
    max_lateral_acceleration: float, max_angular_speed: float, curvature: float
) -> float:
    """Return the highest w that these two limits allow at this |curvature| [1/m]."""
    curvature = max(curvature, 1e-30)
    return min(max_lateral_acceleration / curvature, (max_angular_speed / curvature) ** 2)


@inline
def vehicle_bounds(
    limits: KinematicLimits, max_speed: float, k_in: float, k_out: float, length: float
) -> PieceBounds:
    """Return the vehicle's bounds where the curvature runs from `k_in` to `k_out` over `length` [m].

    The yaw acceleration is k' w + k a, for curvature k [1/m], its slope k' and acceleration a. Its
    limit is divided between the two terms. A small share is reserved for k a, the rest bounds w,
    and whatever w does not use bounds a. Where the terms have opposite signs, as when the vehicle
    brakes into a bend, k a has the whole limit.
    """
    peak = max(abs(k_in), abs(k_out))
    w_in_bend = max_w_at_curvature(limits.max_lateral_acceleration, limits.max_angular_speed, peak)
    w_max = min(max_speed**2, w_in_bend)
    acceleration = limits.max_acceleration
    deceleration = limits.max_deceleration
    yaw_limit = limits.max_yaw_acceleration
    if peak == 0 or yaw_limit == math.inf:
        return PieceBounds(w_max, 2 * acceleration, 2 * deceleration)

    # The largest |k| where the bend is getting tighter, and where it is getting wider.
    sense = 1.0 if k_out >= k_in else -1.0
    k_tightening = max(sense * k_out, 1e-30)
    k_widening = max(-sense * k_in, 1e-30)
    sharpness = max(abs(k_out - k_in) / max(length, 1e-100), 1e-30)

    needed = max(k_tightening * acceleration, k_widening * deceleration)
    reserved = min(_RESERVED_SHARE * yaw_limit, needed)
    w_max = min(w_max, (yaw_limit - reserved) / sharpness)
    unused = max(yaw_limit - sharpness * w_max, reserved)
    acceleration = min(acceleration, unused / k_tightening, yaw_limit / k_widening)
    deceleration = min(deceleration, unused / k_widening, yaw_limit / k_tightening)
    return PieceBounds(w_max, 2 * acceleration, 2 * deceleration)


@inline
def peak_w(w_in: float, w_out: float, length: float, w_max: float, up: float, down: float) -> float:
    """Return the highest w within a piece, where speeding up from `w_in` meets braking to `w_out`."""
    crossing = (w_in * down + w_out * up + up * down * length) / (up + down)
    return max(min(crossing, w_max), w_in, w_out)


@inline
def ramp_lengths(
    w_in: float, w_peak: float, w_out: float, length: float, up: float, down: float
) -> tuple[float, float]:
    """Return how much [m] of a piece is spent speeding up to `w_peak`, and how much braking."""
    rising = min((w_peak - w_in) / up, length)
    falling = min((w_peak - w_out) / down, length - rising)
    return rising, falling


@inline
def piece_time(
    w_in: float, w_out: float, length: float, w_max: float, up: float, down: float
) -> float:
    """Return the least time [s] over a piece, with these values of w at its ends.

    The speed profile is a trapezoid: it speeds up, cruises and brakes.
    """
    if length <= 0:
        return 0.0
    w_peak = peak_w(w_in, w_out, length, w_max, up, down)
    peak_speed = math.sqrt(w_peak)
    rising, falling = ramp_lengths(w_in, w_peak, w_out, length, up, down)
    time = (length - rising - falling) / peak_speed
    if rising > 0:
        time += 2 * rising / (math.sqrt(w_in) + peak_speed)
    if falling > 0:
        time += 2 * falling / (math.sqrt(w_out) + peak_speed)
    return time
