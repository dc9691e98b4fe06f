"""Check a route against the vehicle's limits by differencing its sampled poses alone."""

import numpy as np


def assert_drivable(route, vehicle, period=0.02):
    path = route.sample(period)
    assert all(np.isfinite(values).all() for values in vars(path).values())
    assert path.t[0] == 0 and path.t[-1] == route.duration
    assert abs(path.s[-1] - route.length) < 1e-6
    if len(path.t) < 4:
        return
    place, yaw = (path.x + 1j * path.y)[:-1], np.unwrap(path.yaw)[:-1]  # the last step is shorter
    noise = 8 * np.spacing(abs(place).max() + 1) / period
    kink = vehicle.heading_tolerance
    # In the body's own frame, the real part of a step is ahead and the imaginary part sideways.
    velocity = np.diff(place) * np.exp(-0.5j * (yaw[1:] + yaw[:-1])) / period
    turn = np.diff(yaw)
    speed = np.sign(velocity.real) * abs(velocity) / np.sinc(turn / (2 * np.pi))
    assert (abs(velocity.imag) <= abs(velocity) * (abs(turn) / 2 + kink) + noise + 1e-6).all()
    assert speed.max() <= vehicle.max_speed * 1.0001 + noise
    assert -speed.min() <= vehicle.max_reverse_speed * 1.0001 + noise
    gain, slack = np.diff(abs(speed)) / period, 2e-3 + 2 * noise / period
    # A step that changes gear goes both ways, so only the change of signed speed means anything.
    shifts = path.speed[:-2] * path.speed[1:-1] < 0
    around = shifts[1:] | shifts[:-1]
    hardest = max(vehicle.max_acceleration, vehicle.max_deceleration)
    assert (abs(np.diff(speed)[around]) / period <= hardest + slack).all()
    assert (gain[~around] <= vehicle.max_acceleration + slack).all()
    assert (-gain[~around] <= vehicle.max_deceleration + slack).all()
    bend = np.maximum(abs(turn) - kink * _has_kink(path, turn), 0) / period
    assert bend.max() <= vehicle.max_angular_speed * 1.0001
    assert (bend * abs(speed)).max() <= vehicle.max_lateral_acceleration * 1.01
    assert np.allclose(speed, (path.speed[:-2] + path.speed[1:-1]) / 2, atol=0.01 + noise)
    if vehicle.max_corner_deviation:
        assert yaw_acceleration(route, vehicle) <= vehicle.max_angular_acceleration * 1.01
    if vehicle.min_turning_radius:
        rolling = (abs(speed) > noise) & ~shifts
        assert (bend * vehicle.min_turning_radius <= abs(speed) * 1.001 + 1e-4)[rolling].all()
    still = abs(speed) <= noise
    spun = still[1:] & still[:-1]
    assert (
        abs(np.diff(turn)[spun]) / period**2 <= vehicle.max_angular_acceleration * 1.001
    ).all() or _has_kink(path, turn)[still].any()
    assert vehicle.turn_in_place or (abs(turn[still]) <= kink).all()


def yaw_acceleration(route, vehicle, period=0.1):
    """Return the largest change of yaw rate a second, by the rates and by the yaws themselves."""
    path = route.sample(period / 4)
    rate, yaw = path.angular_speed[:-1], np.unwrap(path.yaw)[:-1]
    # A vehicle that cannot turn on the spot overlooks a tolerated kink where it stops.
    steps = np.diff(yaw)
    surplus = steps - (rate[1:] + rate[:-1]) / 2 * period / 4
    at_rest = (
        np.minimum(abs(path.speed[:-2]), abs(path.speed[1:-1]))
        < vehicle.max_acceleration * period / 4
    )
    overlooked = at_rest & (abs(surplus) <= vehicle.heading_tolerance * 1.1) & (abs(surplus) > 1e-6)
    yaw = yaw - np.append(0, np.cumsum(surplus * (overlooked & (not vehicle.turn_in_place))))
    by_rate = abs(rate[4:] - rate[:-4]).max(initial=0) / period
    by_yaw = abs(yaw[8:] - 2 * yaw[4:-4] + yaw[:-8]).max(initial=0) / period**2
    return max(by_rate, by_yaw)


def _has_kink(path, turn):
    """Where yaw moves more than its rate explains: a kink within the heading tolerance."""
    rate = np.maximum(abs(path.angular_speed[:-2]), abs(path.angular_speed[1:-1]))
    return abs(turn) > (rate + 0.01) * (path.t[1] - path.t[0])
