"""Which way the vehicle turns on the spot."""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.transitions import wrapped
from basp_planner.graph.tables import NO_CCW, NO_CW, NO_TURN
from basp_planner.jit import inline, kernel, shared
from basp_planner.model.vehicle import Vehicle, peak_turn_rate, turn_time

for _formula in (peak_turn_rate, turn_time):  # their own module must load without Numba
    shared(_formula)

SAME_HEADING = 1e-6  # [rad] rounding noise, whatever the vehicle's tolerance
BARRED_BY_RULE = {"any": 0, "cw": NO_CCW, "ccw": NO_CW, "none": NO_TURN}


def heading_tolerance(vehicle: Vehicle) -> float:
    """Return the largest change of heading [rad] that is no corner."""
    return max(vehicle.heading_tolerance, SAME_HEADING)


def passing_kink(vehicle: Vehicle) -> float:
    """Return the largest kink [rad] that is driven as drawn, at speed."""
    return SAME_HEADING if vehicle.max_corner_deviation else heading_tolerance(vehicle)


def on_circle(heading: Array) -> Array:
    """Return headings in a range that is cut where no drawn edge points, for sorting."""
    return (heading - 0.123456789) % math.tau


@shared
def is_barred(angle: Any, barred: Any) -> Any:
    """Whether `barred` forbids turning in the sense of `angle`."""
    return barred & (NO_CW + (NO_CCW - NO_CW) * (angle > 0)) != 0


@shared
def angle_between(one: Any, other: Any) -> Any:
    """Return by how much [rad] two headings differ."""
    return abs(wrapped(one - other))


def shortest_turn(vehicle: Vehicle, change: Any, barred: Any) -> Array:
    """Return the shortest allowed turn [rad] that changes yaw by `change`, or NaN if none is."""
    change, barred = np.broadcast_arrays(change, barred)
    angles = change.astype(float, order="C")
    _rotate(angles.reshape(-1), barred.astype(np.uint8).ravel(), float(heading_tolerance(vehicle)))
    return angles


class TurnLimits(NamedTuple):
    """How a vehicle turns on the spot, as kernels take it."""

    max_angular_speed: float
    max_angular_acceleration: float
    tolerance: float

    @staticmethod
    def of(vehicle: Vehicle) -> "TurnLimits":
        """Return the limits of `vehicle`."""
        limits = (
            vehicle.max_angular_speed,
            vehicle.max_angular_acceleration,
            heading_tolerance(vehicle),
        )
        return TurnLimits(*map(float, limits))


@kernel
def turn_ends(
    ends: Array, turner: TurnLimits, yaw: float, leeway: float, is_start: bool, moves: bool
) -> int:
    """Give END records their turns from or to `yaw`, and move those that can be made to the front.

    A pose is never exact, so where turning is not possible, `leeway` [rad] off is right. Returns
    how many are left.
    """
    count = 0
    for end in ends:
        change = end["yaw"] - yaw if is_start else yaw - end["yaw"]
        turn = _turn_by(change, NO_TURN if moves else end["barred"], turner.tolerance)
        if math.isnan(turn) and angle_between(end["yaw"], yaw) <= leeway:
            turn = 0.0
        if not math.isnan(turn):
            end["turn"], end["wait"] = turn, turn_time(turner, turn)  # type: ignore[arg-type]
            ends[count] = end
            count += 1
    return count


@kernel
def _rotate(angles: Array, barred: Array, unturned: float) -> None:
    for index in range(len(angles)):
        angles[index] = _turn_by(angles[index], barred[index], unturned)


@inline
def _turn_by(change: float, barred: int, unturned: float) -> float:
    """Return one angle of `rotation`, which is 0 for a change up to `unturned` [rad]."""
    short = wrapped(change)
    if abs(short) <= unturned:
        return 0.0
    for angle in (short, short - math.copysign(math.tau, short)):
        if not is_barred(angle, barred):
            return angle
    return math.nan


Turner = TurnLimits  # RENAMED
tolerance = heading_tolerance  # RENAMED
rotation = shortest_turn  # RENAMED
