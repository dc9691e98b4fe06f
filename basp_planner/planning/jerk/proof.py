"""Decide whether a jerk-limited route is proved to be the quickest of all.

The search ranks routes without the jerk, so another may lose less to it. There are two proofs that none
does: the route loses nothing, or it is as quick as a straight line on an empty floor.
"""

import numpy as np

from basp_planner.arrays import table
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.jerk.sections import SECTION, Stretch, mirrored
from basp_planner.planning.jerk.stretch import StretchTimer
from basp_planner.planning.request_solver import Solution

_SAME_TIME = 1e-6  # [s]
_SAME_LENGTH = 1e-7  # [m]


def is_proved_quickest(vehicle: Vehicle, solution: Solution, duration: float) -> bool:
    """Whether no route can beat a solution's walk, which takes `duration` [s] within `max_jerk`."""
    query, outcome = solution.query, solution.outcome
    walk = outcome.walk
    assert walk is not None
    if not outcome.stopped_by and duration <= outcome.lower_bound + _SAME_TIME:
        return True
    if query.start_w or query.goal_w or walk.penalty or not walk.length:
        return False
    start = complex(walk.start["x"], walk.start["y"])
    distance = float(abs(query.goals["x"] + 1j * query.goals["y"] - start).min(initial=walk.length))
    if not distance or walk.length > distance + _SAME_LENGTH:
        return False
    return duration <= _straight_line_time(vehicle, distance) + _SAME_TIME


def _straight_line_time(vehicle: Vehicle, distance: float) -> float:
    """Return the least time [s] to cover `distance` [m] from rest to rest, under the vehicle's own limits.

    With constant bounds the profile is the known S-curve, which is the quickest. No longer path, lower
    bound or stop on the way can make a route quicker.
    """
    assert vehicle.max_jerk is not None
    sections = table(
        SECTION,
        1,
        end=distance,
        max_speed=vehicle.max_speed,
        acceleration=vehicle.max_acceleration,
        deceleration=vehicle.max_deceleration,
    )
    line = Stretch(sections, mirrored(sections), start_speed=0.0, end_speed=0.0, least_time=0.0)
    return float(np.sum(StretchTimer(line, vehicle.max_jerk, None).phases()["duration"]))
