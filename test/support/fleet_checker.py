"""Check a fleet by its sampled poses alone. It shares no code with the planner, and uses no Shapely."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

_TOUCH = 1e-4  # [m]


class Checker:
    """Call it with each snapshot, at a fixed period, and then call `finish`. Its memory is flat."""

    def __init__(self, scenario, block=2000):
        self._types = [scenario.types[config.type] for config in scenario.vehicles]
        self._ids, self._block = [config.id for config in scenario.vehicles], block
        self._rows, self._levels = [], {}

    def __call__(self, state):
        self.add(state.t, state.x, state.y, state.yaw, state.level)

    def add(self, t, x, y, yaw, levels):
        numbers = [self._levels.setdefault(level, len(self._levels)) for level in levels]
        self._rows.append(np.array([np.full(len(x), t), x, y, yaw, numbers]))
        if len(self._rows) >= self._block:
            self.finish()

    def finish(self):
        t, x, y, yaw, level = np.stack(self._rows, axis=1)  # each by time and vehicle
        assert np.isfinite([x, y, yaw]).all()
        self._assert_apart(t, x + 1j * y, yaw, level)
        if len(t) > 3:
            self._assert_within_limits(t[1, 0] - t[0, 0], x + 1j * y, yaw)
        self._rows = self._rows[-3:]

    def _field(self, name):
        return np.array([getattr(vehicle, name) for vehicle in self._types], float)

    def _assert_apart(self, t, place, yaw, level):
        """Each body is a rectangle, perhaps of no size, with a rim, perhaps of none."""
        field = self._field
        is_disc, clearance = field("radius") > 0, field("clearance")
        half = np.where(
            is_disc, 0, (field("length") + 1j * field("width")) / 2 + clearance * (1 + 1j)
        )
        rim, facing = np.where(is_disc, field("radius") + clearance, 0), np.exp(1j * yaw)
        centre, reach = (place + field("body_offset") * facing).ravel(), 2 * (abs(half) + rim).max()
        apart = np.arange(len(t))[:, None] * (len(self._levels) + 1) + level
        points = np.column_stack((centre.real, centre.imag, 2 * reach * apart.ravel()))
        one, other = cKDTree(points).query_pairs(reach, output_type="ndarray").T
        a, b = ((centre[k], facing.ravel()[k], half[k % len(half)]) for k in (one, other))
        gap = np.maximum(_gap(a, b), _gap(b, a)) - rim[one % len(rim)] - rim[other % len(rim)]
        if len(gap) and gap.min() < -_TOUCH:
            i, j = one[gap.argmin()], other[gap.argmin()]
            names = self._ids[i % len(rim)], self._ids[j % len(rim)]
            raise AssertionError(f"{names} overlap by {-gap.min():.4f} m at {t.ravel()[i]:.2f} s")

    def _assert_within_limits(self, period, place, yaw):
        field, turn = self._field, np.angle(np.exp(1j * np.diff(yaw, axis=0)))
        step = np.diff(place, axis=0) * np.exp(-1j * (yaw[:-1] + turn / 2))  # in the body's frame
        chord = np.sign(step.real) * abs(step) / period
        speed, kink = chord / np.sinc(turn / (2 * np.pi)), field("heading_tolerance") * 1.01
        jump = 0.0021 / period  # an edge under 2 mm has no direction
        rate = np.maximum(abs(turn) - kink, 0) / period
        # A step that changes gear, or turns in part on the spot, says less.
        hardest = np.maximum(field("max_acceleration"), field("max_deceleration"))
        is_slow = np.minimum(abs(speed[1:]), abs(speed[:-1])) <= 2 * hardest * period
        gain = np.diff(abs(speed), axis=0) / period
        blur = 2e-3 + abs(speed[1:]) * np.maximum(turn[1:] ** 2, turn[:-1] ** 2) / 12 / period
        spins = (abs(speed[1:]) + abs(speed[:-1]) < 1e-9) | (field("max_corner_deviation") > 0)
        excess = {
            "a move sideways": abs(step.imag) / period - abs(chord) * (abs(turn) / 2 + kink) - jump,
            "max_speed": chord - field("max_speed") * 1.0001,
            "max_reverse_speed": -chord - field("max_reverse_speed") * 1.0001 - jump,
            "max_acceleration": gain - np.where(is_slow, hardest, field("max_acceleration")) - blur,
            "max_deceleration": -gain
            - np.where(is_slow, hardest, field("max_deceleration"))
            - blur,
            "max_angular_speed": rate - field("max_angular_speed") * 1.0001,
            "max_lateral_acceleration": rate * abs(chord)
            - field("max_lateral_acceleration") * 1.02,
            "max_angular_acceleration": spins
            * (
                np.maximum(abs(np.diff(turn, axis=0)) - kink * is_slow, 0) / period**2
                - field("max_angular_acceleration") * 1.01
            ),
            "turn_in_place": (1 - field("turn_in_place")) * (abs(speed) < 1e-9) * rate,
            "min_turning_radius": rate * field("min_turning_radius")
            - abs(speed) * 1.001
            - hardest * period,
        }
        for name, values in excess.items():
            when, who = np.unravel_index(values.argmax(), values.shape)
            time = self._rows[when][0, 0]
            assert values[when, who] <= 1e-6, (name, self._ids[who], time, values[when, who])


def _gap(one, other):
    """Return a lower bound on the distance between rectangles, exact if either is a point."""
    (centre, facing, half), (their_centre, their_facing, their_half) = one, other
    offset, turned = (their_centre - centre) / facing, their_facing / facing
    along = abs(turned.real) * their_half.real + abs(turned.imag) * their_half.imag
    across = abs(turned.imag) * their_half.real + abs(turned.real) * their_half.imag
    dx, dy = abs(offset.real) - half.real - along, abs(offset.imag) - half.imag - across
    return np.where((dx > 0) & (dy > 0), np.hypot(dx, dy), np.maximum(dx, dy))


def assert_safe(scenario, snapshots):
    """Check snapshots at a fixed period, and return the last."""
    checker = Checker(scenario)
    for state in snapshots:
        checker(state)
    checker.finish()
    return state


def assert_apart(scenario, times, poses):
    """Check measured poses on one level, by time and vehicle. Their errors may use up the clearance."""
    types = {name: replace(vehicle, clearance=0) for name, vehicle in scenario.types.items()}
    x, y, yaw = np.moveaxis(np.array(poses, float), 2, 0)
    assert np.isfinite([x, y, yaw]).all()
    t = np.broadcast_to(np.array(times)[:, None], x.shape)
    Checker(replace(scenario, types=types))._assert_apart(t, x + 1j * y, yaw, np.zeros(x.shape))
