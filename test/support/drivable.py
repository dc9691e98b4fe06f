"""Check a route against the vehicle's limits by differencing its sampled poses alone."""

import math

import numpy as np

_POSITION_NOISE = 3e-7  # [m] between two clothoids of a spline
_YAW_NOISE = 2e-6  # [rad]
_SLIGHT_STEPS = 2e-3  # [s] of steering, for the steps in curvature that a path may keep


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
        stated_turn = (path.angular_speed[:-2] + path.angular_speed[1:-1]) / 2 * period
        self.unexplained_turn = abs(self.turn - stated_turn)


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
    if vehicle.wheelbase:
        _assert_steered_wheel(path, steps, vehicle)
    if vehicle.max_jerk:
        assert jerk(route) <= vehicle.max_jerk * 1.01
    if vehicle.max_corner_deviation:
        assert yaw_acceleration(route, vehicle) <= vehicle.max_angular_acceleration * 1.01


def assert_steerable(route, vehicle, period=0.02):
    """Assert just that a route keeps the steering angle and rate, when sampled at this period [s]."""
    path = route.sample(period)
    if len(path.t) >= 4:
        _assert_steered_wheel(path, _Steps(path, period), vehicle)


def _assert_speeds(steps, vehicle):
    max_slip_angle = abs(steps.turn) / 2 + vehicle.heading_tolerance
    noise = steps.noise
    if vehicle.max_steering_rate or vehicle.max_jerk:  # it creeps over the joints of clothoids
        noise += _POSITION_NOISE / steps.period
    max_sideways = abs(steps.velocity) * max_slip_angle + noise + 1e-6
    assert (abs(steps.velocity.imag) <= max_sideways).all()
    assert steps.speed.max() <= vehicle.max_speed * 1.0001 + steps.noise
    assert -steps.speed.min() <= vehicle.max_reverse_speed * 1.0001 + noise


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
    radius = vehicle.min_turning_radius
    if not _steers_a_right_angle(vehicle):
        radius = max(radius, vehicle.wheelbase / math.tan(vehicle.max_steering_angle))
    if radius:
        is_rolling = (speed > steps.noise) & ~steps.changes_gear
        assert (yaw_rate * radius <= speed * 1.001 + 1e-4)[is_rolling].all()


def _assert_turns_on_the_spot(steps, vehicle):
    is_still = abs(steps.speed) <= steps.noise
    if not (vehicle.turn_in_place and _steers_a_right_angle(vehicle)):
        assert (abs(steps.turn[is_still]) <= vehicle.heading_tolerance).all()
    if vehicle.max_steering_rate:  # it overlooks even the least kink where it stops
        is_still &= steps.unexplained_turn < _YAW_NOISE
    if not steps.has_kink[is_still].any():
        changes = abs(np.diff(steps.turn))[is_still[1:] & is_still[:-1]]
        assert (changes / steps.period**2 <= vehicle.max_angular_acceleration * 1.001).all()


def _steers_a_right_angle(vehicle):
    return (vehicle.max_steering_angle or math.inf) >= 1.57


def _assert_steered_wheel(path, steps, vehicle):
    """Assert that the poses need no more steering than the vehicle has, and what the path states."""
    number, low, high = _steering_angles(steps, vehicle)
    max_angle = min(vehicle.max_steering_angle or math.inf, math.pi / 2)
    assert (np.maximum(low, -high) <= max_angle + 1e-3).all()
    assert abs(path.steering_angle).max() <= max_angle
    if not (rate := vehicle.max_steering_rate):
        return
    assert (abs(np.diff(path.steering_angle)) <= rate * 1.001 * np.diff(path.t) + 1e-9).all()
    slack = rate * _SLIGHT_STEPS + (math.pi / 2 - max_angle) * _steers_a_right_angle(vehicle)
    stated = path.steering_angle[number]
    assert (np.maximum(low - stated, stated - high) <= rate * steps.period + slack).all()

    # The wheel has each step's angle at some time within that step, and is straight at a start from rest.
    begin, end = path.t[number], path.t[number + 1]
    if path.speed[0] == 0:
        assert path.steering_angle[0] == 0
        low, high, begin, end = (np.append(0.0, values) for values in (low, high, begin, end))
    for least, most in ((low, high), (-high, -low)):
        reachable = np.minimum.accumulate(most - rate * begin) + rate * end
        assert (least <= reachable + slack).all()


def _steering_angles(steps, vehicle):
    """Return the numbers of the steps that show a steering angle, and the range [rad] of each."""
    distance = steps.speed * steps.period
    position_noise = steps.noise * steps.period + _POSITION_NOISE
    is_on_the_spot = abs(distance) <= position_noise
    may_be_a_kink = steps.unexplained_turn > _YAW_NOISE
    may_be_a_kink &= steps.unexplained_turn <= vehicle.heading_tolerance * 1.1
    if vehicle.max_corner_deviation:  # it then overlooks a kink only where it stops
        reach = max(vehicle.max_acceleration, vehicle.max_deceleration) * steps.period**2
        may_be_a_kink &= abs(distance) <= reach
    shows_angle = ~steps.changes_gear & ~may_be_a_kink
    shows_angle &= ~is_on_the_spot | (abs(steps.turn) > _YAW_NOISE)
    # With no distance to tell the gear by, the wheel's side shows only in a turn on the spot.
    is_still = abs(steps.speed) <= steps.noise
    shows_angle &= is_still | ~is_on_the_spot
    gear = np.where(is_still, 1, np.sign(distance))
    extremes = [
        np.arctan2(vehicle.wheelbase * (gear * steps.turn + turn), (abs(distance) + gap).clip(0))
        for turn in (-_YAW_NOISE, _YAW_NOISE)
        for gap in (-position_noise, position_noise)
    ]
    number = np.flatnonzero(shows_angle)
    return number, np.min(extremes, axis=0)[number], np.max(extremes, axis=0)[number]


def jerk(route, period=0.05):
    """Return the largest jerk [m/s^3] along the path, by third differences of the distance driven."""
    path = route.sample(period / 4)
    if len(path.t) < 14:
        return 0.0
    s = path.s[:-1]
    return abs(s[12:] - 3 * s[8:-4] + 3 * s[4:-8] - s[:-12]).max(initial=0) / period**3


def yaw_acceleration(route, vehicle, period=0.1):
    """Return the largest yaw acceleration over a period, by the stated rates and by the yaws."""
    path = route.sample(period / 4)
    rate = path.angular_speed[:-1]
    yaw = np.unwrap(path.yaw)[:-1]
    turns_exactly = vehicle.turn_in_place and _steers_a_right_angle(vehicle)
    if vehicle.max_steering_rate or not turns_exactly:
        # Such a vehicle overlooks a tolerated kink where it stops. Take those jumps out of the yaw.
        jump = np.diff(yaw) - (rate[1:] + rate[:-1]) / 2 * period / 4
        slower_speed = np.minimum(abs(path.speed[:-2]), abs(path.speed[1:-1]))
        is_at_rest = slower_speed < vehicle.max_acceleration * period / 4
        is_tolerated = (abs(jump) > 1e-6) & (abs(jump) <= vehicle.heading_tolerance * 1.1)
        yaw = yaw - np.append(0, np.cumsum(np.where(is_at_rest & is_tolerated, jump, 0)))
    by_rate = abs(rate[4:] - rate[:-4]).max(initial=0) / period
    by_yaw = abs(yaw[8:] - 2 * yaw[4:-4] + yaw[:-8]).max(initial=0) / period**2
    return max(by_rate, by_yaw)


def least_time_on_path(route, vehicle):
    """Return the least time forwards along a route's poses, with limits that hold point by point.

    The route must not stop on its way. The yaw acceleration is left unbounded.
    """
    path = route.sample(0.002)
    s, yaw = path.s[:-1], np.unwrap(path.yaw)[:-1]
    middle = (s[1:] + s[:-1]) / 2
    curvature = np.diff(yaw) / np.diff(s)
    steered = abs(np.gradient(np.arctan(vehicle.wheelbase * curvature), middle)) + 1e-12
    bend = abs(curvature) + 1e-12
    w = np.minimum(vehicle.max_steering_rate / steered, vehicle.max_angular_speed / bend) ** 2
    w = np.minimum(w, vehicle.max_lateral_acceleration / bend).clip(max=vehicle.max_speed**2)
    s, w = np.concatenate(([0], middle, [route.length])), np.pad(w, 1)
    gained, lost = 2 * vehicle.max_acceleration * s, 2 * vehicle.max_deceleration * s
    w = np.minimum.accumulate(w - gained) + gained
    w = np.minimum.accumulate((w + lost)[::-1])[::-1] - lost
    speed = np.sqrt(w.clip(0))
    return (2 * np.diff(s) / (speed[1:] + speed[:-1])).sum()
