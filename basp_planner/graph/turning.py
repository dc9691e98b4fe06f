"""Which way the vehicle turns on the spot."""

import math
from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.segments import wrap
from basp_planner.graph.tables import NO_CCW, NO_CW, NO_TURN
from basp_planner.model.vehicle import Vehicle

SAME_HEADING = 1e-6  # [rad] rounding noise, whatever the vehicle's tolerance
BARRED_BY_RULE = {"any": 0, "cw": NO_CCW, "ccw": NO_CW, "none": NO_TURN}


def tolerance(vehicle: Vehicle) -> float:
    """Return the largest change of heading [rad] that is no corner."""
    return max(vehicle.heading_tolerance, SAME_HEADING)


def passing_kink(vehicle: Vehicle) -> float:
    """Return the largest kink [rad] that is driven as drawn, at speed."""
    return SAME_HEADING if vehicle.max_corner_deviation else tolerance(vehicle)


def on_circle(heading: Array) -> Array:
    """Return headings in a range that is cut where no drawn edge points, for sorting."""
    return (heading - 0.123456789) % math.tau


def is_barred(angle: Any, barred: Any) -> Array:
    """Whether `barred` forbids turning in the sense of `angle`."""
    return barred & np.where(angle > 0, NO_CCW, NO_CW) != 0


def rotation(vehicle: Vehicle, change: Any, barred: Any) -> Array:
    """Return the shortest allowed turn [rad] that changes yaw by `change`, or NaN if none is."""
    short = wrap(change)
    long = short - np.copysign(math.tau, short)
    allowed = np.where(
        is_barred(short, barred), np.where(is_barred(long, barred), np.nan, long), short
    )
    return np.where(abs(short) <= tolerance(vehicle), 0.0, allowed)
