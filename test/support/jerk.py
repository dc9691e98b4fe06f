"""Checks of jerk-limited routes, and Ruckig's time for a straight one."""

import numpy as np

from basp_planner.planning.route import motion_of
from support.drivable import assert_drivable


def ruckig_time(length, top, up, down, jerk, start=0.0, end=0.0):
    """Return Ruckig's least time [s] for a straight trip, or None if it would overshoot or back up."""
    import ruckig

    trip = ruckig.InputParameter(1)
    trip.current_position, trip.target_position = [0.0], [length]
    trip.current_velocity, trip.target_velocity = [start], [end]
    trip.max_velocity, trip.max_jerk = [top], [jerk]
    trip.max_acceleration, trip.min_acceleration = [up], [-down]
    result = ruckig.Trajectory(1)
    assert ruckig.Ruckig(1).calculate(trip, result) == ruckig.Result.Working
    speeds = [result.at_time(t)[1][0] for t in np.linspace(0, result.duration, 400)]
    return result.duration if min(speeds) > -1e-9 else None


def jerks(path):
    """Return the jerk [m/s^3] from each sample of a trajectory to the next."""
    return np.diff(path.acceleration) / np.diff(path.t)


def assert_keeps_jerk(route, vehicle, period=0.02):
    """Assert that a route keeps the jerk and every other limit, by its poses, distances and columns."""
    assert_drivable(route, vehicle, period)
    assert route.duration >= route.lower_bound - 1e-9
    path = route.sample(period)
    limit = vehicle.max_jerk * 1.0001
    assert path.acceleration[0] == 0 == path.acceleration[-1]
    assert (abs(np.diff(path.acceleration)) <= limit * np.diff(path.t) + 1e-8).all()

    # The poses lie as far apart as the distances say: a chord is shorter than its arc by the turn's cube.
    chords = np.hypot(np.diff(path.x), np.diff(path.y))
    turns = abs(np.diff(np.unwrap(path.yaw)))
    assert (abs(chords - np.diff(path.s)) <= np.diff(path.s) * turns**2 + 1e-5).all()


def assert_no_faster_than(route, plain, count=500):
    """Assert that a route is nowhere faster than the same one with no jerk limit, which keeps all bounds."""
    path = motion_of(route).at(np.linspace(0, route.duration, count))
    is_inside = (path.s > 1e-6) & (path.s < route.length - 1e-6)
    motion = motion_of(plain)
    allowed = abs(motion.at(motion.times_at(path.s[is_inside])).speed)
    assert (abs(path.speed[is_inside]) <= allowed + 1e-6).all()
