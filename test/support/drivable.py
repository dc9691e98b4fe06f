"""Check a route against the vehicle's limits by differencing its sampled poses alone."""

import numpy as np


class _Steps:
    """The motion from each sample of a route to the next, worked out from the poses.

    The last step is left out, as it is shorter than the period.
    """

    def __init__(self, path, period):
        self.period = period
        place = (path.x + 1j * path.y)[:-1]
        yaw = np.unwrap(path.yaw)[:-1]
        self.noise = 8 * np.spacing(abs(place).max() + 1) / period  # [m/s] of floating point
        self.turn = np.diff(yaw)
        # In the body's own frame, the real part of a step is ahead and the imaginary part sideways.
        self.velocity = np.diff(place) * np.exp(-0.5j * (yaw[1:] + yaw[:-1])) / period
        chord_over_arc = np.sinc(self.turn / (2 * np.pi))
        self.speed = np.sign(self.velocity.real) * abs(self.velocity) / chord_over_arc
        self.changes_gear = path.speed[:-2] * path.speed[1:-1] < 0
        # Where yaw moves more than its stated rate explains, there is a tolerated kink.
        stated_rate = np.maximum(abs(path.angular_speed[:-2]), abs(path.angular_speed[1:-1]))
        self.has_kink = abs(self.turn) > (stated_rate + 0.01) * period


def assert_drivable(route, vehicle, period=0.02):
    """Assert that a route keeps every limit of the vehicle, when sampled at this period [s]."""
    path = route.sample(period)
    assert all(np.isfinite(values).all() for values in vars(path).values())
    assert path.t[0] == 0 and path.t[-1] == route.duration
    assert abs(path.s[-1] - route.length) < 1e-6
    if len(path.t) < 4:
        return
    steps = _Steps(path, period)
    stated_speed = (path.speed[:-2] + path.speed[1:-1]) / 2
    assert np.allclose(steps.speed, stated_speed, atol=0.01 + steps.noise)
    _assert_speeds(steps, vehicle)
    _assert_accelerations(steps, vehicle)
    _assert_steering(steps, vehicle)
    _assert_turns_on_the_spot(steps, vehicle)
    if vehicle.max_corner_deviation:
        assert yaw_acceleration(route, vehicle) <= vehicle.max_angular_acceleration * 1.01


def _assert_speeds(steps, vehicle):
    max_slip_angle = abs(steps.turn) / 2 + vehicle.heading_tolerance
    max_sideways = abs(steps.velocity) * max_slip_angle + steps.noise + 1e-6
    assert (abs(steps.velocity.imag) <= max_sideways).all()
    assert steps.speed.max() <= vehicle.max_speed * 1.0001 + steps.noise
    assert -steps.speed.min() <= vehicle.max_reverse_speed * 1.0001 + steps.noise


def _assert_accelerations(steps, vehicle):
    slack = 2e-3 + 2 * steps.noise / steps.period
    near_gear_change = steps.changes_gear[1:] | steps.changes_gear[:-1]
    acceleration = np.diff(abs(steps.speed))[~near_gear_change] / steps.period
    assert (acceleration <= vehicle.max_acceleration + slack).all()
    assert (-acceleration <= vehicle.max_deceleration + slack).all()
    # A step that changes gear goes both ways, so only the change of signed speed means anything.
    signed = np.diff(steps.speed)[near_gear_change] / steps.period
    assert (abs(signed) <= max(vehicle.max_acceleration, vehicle.max_deceleration) + slack).all()


def _assert_steering(steps, vehicle):
    speed = abs(steps.speed)
    tolerated = np.where(steps.has_kink, vehicle.heading_tolerance, 0)
    yaw_rate = np.maximum(abs(steps.turn) - tolerated, 0) / steps.period
    assert yaw_rate.max() <= vehicle.max_angular_speed * 1.0001
    assert (yaw_rate * speed).max() <= vehicle.max_lateral_acceleration * 1.01
    if vehicle.min_turning_radius:
        is_rolling = (speed > steps.noise) & ~steps.changes_gear
        assert (yaw_rate * vehicle.min_turning_radius <= speed * 1.001 + 1e-4)[is_rolling].all()


def _assert_turns_on_the_spot(steps, vehicle):
    is_still = abs(steps.speed) <= steps.noise
    if not vehicle.turn_in_place:
        assert (abs(steps.turn[is_still]) <= vehicle.heading_tolerance).all()
    if not steps.has_kink[is_still].any():
        changes = abs(np.diff(steps.turn))[is_still[1:] & is_still[:-1]]
        assert (changes / steps.period**2 <= vehicle.max_angular_acceleration * 1.001).all()


def yaw_acceleration(route, vehicle, period=0.1):
    """Return the largest yaw acceleration over a period, by the stated rates and by the yaws."""
    path = route.sample(period / 4)
    rate = path.angular_speed[:-1]
    yaw = np.unwrap(path.yaw)[:-1]
    if not vehicle.turn_in_place:
        # Such a vehicle overlooks a tolerated kink where it stops. Take those jumps out of the yaw.
        jump = np.diff(yaw) - (rate[1:] + rate[:-1]) / 2 * period / 4
        slower_speed = np.minimum(abs(path.speed[:-2]), abs(path.speed[1:-1]))
        is_at_rest = slower_speed < vehicle.max_acceleration * period / 4
        is_tolerated = (abs(jump) > 1e-6) & (abs(jump) <= vehicle.heading_tolerance * 1.1)
        yaw = yaw - np.append(0, np.cumsum(np.where(is_at_rest & is_tolerated, jump, 0)))
    by_rate = abs(rate[4:] - rate[:-4]).max(initial=0) / period
    by_yaw = abs(yaw[8:] - 2 * yaw[4:-4] + yaw[:-8]).max(initial=0) / period**2
    return max(by_rate, by_yaw)
