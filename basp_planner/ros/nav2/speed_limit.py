"""Turn a route's speed profile into limits that a Nav2 controller can obey.

The profile cannot be sent as it is. Nav2 takes a limit of zero for no limit, a limit near zero would
keep a vehicle from ever leaving a stop, and a controller obeys a limit only some time later.
"""

import math

import numpy as np

from basp_planner.ros.nav2.route import Nav2Route

NO_LIMIT = 0.0  # what Nav2 takes for "drive at the controller's own top speed"
STOP_LIMIT = 1e-3  # [m/s] stands for zero

_AT_REST = 1e-6  # [m/s]
_TIGHTEST_RADIUS = 0.25  # [m] a controller takes a tighter bend much as a turn on the spot


class SpeedLimitProfile:
    """The speed limit along one route.

    It is the planned speed, but no less than `min_limit` [m/s] unless the edge or the gear demands that.
    """

    def __init__(self, route: Nav2Route, min_limit: float) -> None:
        samples, vehicle = route.samples, route.vehicle
        speeds = abs(samples.speed)
        self._s = samples.s
        self._signed_speeds = samples.speed
        is_pivoting = speeds <= _AT_REST + _TIGHTEST_RADIUS * abs(samples.angular_speed)
        self._pivots = samples.s[is_pivoting]  # [m]

        entries = [edge.entry for edge in route.driven_edges]
        of_edges = np.array([vehicle.max_speed, *(edge.max_speed for edge in route.driven_edges)])
        self._top_speeds = of_edges[np.searchsorted(entries, samples.s, side="right")]
        of_gears = np.where(samples.speed < -_AT_REST, vehicle.max_reverse_speed, math.inf)
        floors = np.minimum(self._top_speeds, of_gears).clip(STOP_LIMIT, min_limit)
        # At a constant acceleration the square of the speed is linear in the distance.
        self._squared_limits = np.maximum(speeds, floors) ** 2

    def top_speed(self, begin: float, end: float) -> float:
        """Return the speed [m/s] that the roadmap allows all the way from `begin` to `end` [m]."""
        first, last = np.searchsorted(self._s, (begin, end))
        return float(self._top_speeds[max(first - 1, 0) : last + 1].min())

    def lowest(self, begin: float, end: float) -> float:
        """Return the lowest limit [m/s] from `begin` to `end` [m] along the route."""
        at_ends = np.interp((begin, end), self._s, self._squared_limits)
        first, last = np.searchsorted(self._s, (begin, end))
        return math.sqrt(self._squared_limits[first:last].min(initial=at_ends.min()))

    def has_pivot(self, begin: float, end: float) -> bool:
        """Whether the plan has a stop or a very tight bend from `begin` to `end` [m]."""
        first, last = np.searchsorted(self._pivots, (begin, end))
        return bool(last > first)

    def planned_speed(self, s: float) -> float:
        """Return the plan's own speed [m/s] at `s` [m], negative in reverse."""
        return float(np.interp(s, self._s, self._signed_speeds))


def approach_speed(final_speed: float, distance: float, deceleration: float) -> float:
    """Return the speed [m/s] from which `deceleration` [m/s^2] leaves `final_speed` after `distance` [m]."""
    return math.sqrt(final_speed**2 + 2 * deceleration * max(distance, 0.0))
