"""Drives of vehicles with a jerk limit, and a check of that limit from the commands alone."""

import numpy as np

from basp_planner.driving.route_trajectory import RouteTrajectory
from basp_planner.driving.simulator import Simulator, SimulatorSettings
from basp_planner.model.trajectory import Trajectory

ROUNDING = 1 + 1e-6


class _UnevenSimulator(Simulator):
    """A base whose every step is longer or shorter than asked, by up to 60 %."""

    def step(self, dt):
        return super().step(dt * self._random.uniform(0.4, 1.6))


def uneven(start, **settings):
    """A `base` for Loop: the simulator, with an uneven control period."""
    return _UnevenSimulator(start, SimulatorSettings(**settings))


def command_rates(loop):
    """Return the commands' acceleration and jerk, by divided differences, as long as `loop.sent`."""
    t = np.array([state.stamp for state in loop.truth])
    acceleration = np.diff(loop.sent[:, 0]) / np.diff(t)
    jerk = np.diff(acceleration) / ((t[2:] - t[:-2]) / 2)
    return np.append(0, acceleration), np.append([0, 0], jerk)


def peak_jerk(loop, since=0):
    """Return the highest jerk [m/s^3] of the commands from the step `since` on."""
    return abs(command_rates(loop)[1][since:]).max()


def assert_smooth(loop, vehicle=None, since=0):
    """Assert that the commands keep the jerk, and every other limit, from the step `since` on."""
    vehicle = vehicle or loop.planner.vehicle
    t = np.array([state.stamp for state in loop.truth[since:]])
    speed, rate = loop.sent[since:].T
    gain = np.diff(abs(speed)) / np.diff(t)
    assert peak_jerk(loop, since) <= vehicle.max_jerk * ROUNDING
    assert -vehicle.max_reverse_speed <= speed.min() and speed.max() <= vehicle.max_speed
    assert gain.max() <= vehicle.max_acceleration * ROUNDING
    assert -gain.min() <= vehicle.max_deceleration * ROUNDING
    assert abs(rate).max() <= vehicle.max_angular_speed
    assert abs(np.diff(rate) / np.diff(t)).max() <= vehicle.max_angular_acceleration * ROUNDING
    assert abs(speed * rate).max() <= vehicle.max_lateral_acceleration * ROUNDING


def ruckig_lane(vehicle, length):
    """Return Ruckig's quickest trip along the x axis, from rest to rest, as a route."""
    from ruckig import InputParameter, Ruckig
    from ruckig import Trajectory as Profile

    trip = InputParameter(1)
    trip.target_position = [length]
    trip.max_velocity = [vehicle.max_speed]
    trip.max_acceleration = [vehicle.max_acceleration]
    trip.min_acceleration = [-vehicle.max_deceleration]
    trip.max_jerk = [vehicle.max_jerk]
    profile = Profile(1)
    Ruckig(1).calculate(trip, profile)
    t = np.append(np.arange(0, profile.duration - 1e-6, 0.05), profile.duration)
    x, speed, acceleration = np.array([profile.at_time(time) for time in t])[:, :, 0].T
    speed[-1] = 0
    zeros = np.zeros(len(t))
    return RouteTrajectory(
        "r", Trajectory(t, x, x, zeros, zeros, speed, acceleration, zeros), [], []
    )
