"""Turns on the spot: which changes of heading need one, which way round, and how long they take.

`junctions` uses this for the turns between lanes, and the planner for those at a start or a goal.
A `barred` value has the bits `tables.NO_CCW` and `NO_CW`, for the senses that are forbidden. A
*kink* is a step in the heading, where two lanes meet at an angle.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.transitions import wrapped
from basp_planner.graph.steering import Steering, angle_in_turn, steering_angle, steering_times
from basp_planner.graph.tables import NO_CCW, NO_CW, NO_TURN
from basp_planner.jit import inline, kernel, shared
from basp_planner.model.vehicle import Vehicle, peak_turn_rate, turn_time

# Let kernels call these two. It is done here because their own module must load without Numba.
shared(peak_turn_rate)
shared(turn_time)

SAME_HEADING = 1e-6  # [rad] a smaller difference is numerical noise
ALMOST_U_TURN = math.pi - 1e-3  # [rad] a larger kink leads back the way that the vehicle came

# What each value of an edge's `turn_at_start` and `turn_at_end` forbids.
BARRED_BY_RULE = {"any": 0, "cw": NO_CCW, "ccw": NO_CW, "none": NO_TURN}

_UNLIKELY_HEADING = 0.123456789  # [rad] in which no drawn edge is expected to point


def heading_tolerance(vehicle: Vehicle) -> float:
    """Return the largest change of heading [rad] that needs no turn."""
    return max(vehicle.heading_tolerance, SAME_HEADING)


def max_passable_kink(vehicle: Vehicle) -> float:
    """Return the largest kink [rad] that is driven at speed with no rounding."""
    return SAME_HEADING if vehicle.max_corner_deviation else heading_tolerance(vehicle)


def sortable_heading(heading: Array) -> Array:
    """Return a key that sorts equal headings together, even on either side of 0 or pi."""
    return (heading - _UNLIKELY_HEADING) % math.tau


@shared
def is_barred(angle: Any, barred: Any) -> Any:
    """Whether `barred` forbids turning in the sense of `angle`. Both may be arrays."""
    forbids_this_ccw = (angle > 0) & (barred & NO_CCW != 0)
    forbids_this_cw = (angle <= 0) & (barred & NO_CW != 0)
    return forbids_this_ccw | forbids_this_cw


@shared
def angle_between(one: Any, other: Any) -> Any:
    """Return by how much [rad] two headings differ."""
    return abs(wrapped(one - other))


def shortest_turn(vehicle: Vehicle, change: Any, barred: Any) -> Array:
    """Return the shortest allowed turn [rad] that changes the yaw by `change`, or NaN if none is.

    It is 0 for a change within the heading tolerance. The arguments may be arrays.
    """
    change, barred = np.broadcast_arrays(change, barred)
    angles = change.astype(float, order="C")
    tolerance = float(heading_tolerance(vehicle))
    _shortest_turns(angles.reshape(-1), barred.astype(np.uint8).ravel(), tolerance)
    return angles


class TurnLimits(NamedTuple):
    """A vehicle's limits while it turns on the spot, in a form that kernels can take."""

    max_angular_speed: float  # [rad/s]
    max_angular_acceleration: float  # [rad/s^2]
    tolerance: float  # [rad] the largest change of heading that needs no turn
    steering: Steering

    @staticmethod
    def of(vehicle: Vehicle) -> "TurnLimits":
        """Return the limits of `vehicle`."""
        return TurnLimits(
            float(vehicle.max_angular_speed),
            float(vehicle.max_angular_acceleration),
            float(heading_tolerance(vehicle)),
            Steering.of(vehicle),
        )


@shared
def stop_time(limits: TurnLimits, before: Any, turn: Any, after: Any) -> Any:
    """Return the time [s] at rest for a `turn` [rad], between two steering angles [rad]."""
    steering_in, steering_out = steering_times(limits.steering, before, turn, after)
    return turn_time(limits, turn) + steering_in + steering_out  # type: ignore[arg-type]


@shared
def quicker_way_round(limits: TurnLimits, before: Any, turn: Any, after: Any, barred: Any) -> Any:
    """Return a shortest `turn` [rad], or the other way round if that saves enough steering.

    `before` and `after` are the steering angles [rad] at its ends. The arguments may be arrays.
    """
    full_circle = np.sign(turn) * math.tau
    other = turn - full_circle
    is_quicker = stop_time(limits, before, other, after) < stop_time(limits, before, turn, after)
    is_allowed = np.logical_not(is_barred(other, barred))
    return turn - full_circle * (is_quicker & is_allowed)


@kernel
def turn_ends(
    ends: Array, limits: TurnLimits, yaw: float, leeway: float, is_start: bool, is_moving: bool
) -> int:
    """Give END records their turns from a start's `yaw`, or to a goal's. If it is NaN, any will do.

    The ends whose turn is possible are moved to the front, and their number is returned. A pose is
    never exact, so an end at which the vehicle cannot turn is still accepted within `leeway` [rad].
    """
    count = 0
    for end in ends:
        change = end["yaw"] - yaw if is_start else yaw - end["yaw"]
        barred = NO_TURN if is_moving else end["barred"]
        turn = 0.0 if math.isnan(yaw) else _shortest_turn(change, barred, limits.tolerance)
        if math.isnan(turn) and angle_between(end["yaw"], yaw) <= leeway:
            turn = 0.0
        if not math.isnan(turn):
            end["turn"] = turn
            end["wait"] = turn_time(limits, turn)  # type: ignore[arg-type]
            if limits.steering.max_rate < math.inf and not is_moving:
                _add_steering(end, limits, is_start)
            ends[count] = end
            count += 1
    return count


@inline
def _add_steering(end: Any, limits: TurnLimits, is_start: bool) -> None:
    """Let an END at rest steer: a start from a straight wheel, and a goal only for its turn."""
    on_path = steering_angle(limits.steering.wheelbase, end["curvature"], end["reverse"])
    turn = end["turn"]
    if is_start:
        end["turn"] = quicker_way_round(limits, 0.0, turn, on_path, end["barred"])
        end["wait"] = stop_time(limits, 0.0, end["turn"], on_path)
    else:
        # Steering straight after the turn would take equally long either way round.
        end["turn"] = quicker_way_round(limits, on_path, turn, 0.0, end["barred"])
        in_turn = angle_in_turn(limits.steering, on_path, end["turn"])
        end["wait"] = stop_time(limits, on_path, end["turn"], in_turn)


@kernel
def _shortest_turns(angles: Array, barred: Array, tolerance: float) -> None:
    """Replace each change of yaw in `angles` by its turn."""
    for index in range(len(angles)):
        angles[index] = _shortest_turn(angles[index], barred[index], tolerance)


@inline
def _shortest_turn(change: float, barred: int, tolerance: float) -> float:
    """Return `shortest_turn` for one change of yaw."""
    short_way = wrapped(change)
    if abs(short_way) <= tolerance:
        return 0.0
    long_way = short_way - math.copysign(math.tau, short_way)
    for angle in (short_way, long_way):
        if not is_barred(angle, barred):
            return angle
    return math.nan
