"""The independent checker must itself find what it looks for."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from basp_planner import Vehicle
from basp_planner.model.scenario import Scenario, VehicleConfig
from support.fleet_checker import Checker
from support.fleets import lane, scenario

ANGLES, PLACES = st.floats(-3, 3), st.floats(-2, 2)


@given(PLACES, PLACES, ANGLES, ANGLES, st.sampled_from([0.0, 0.4]))
def test_it_agrees_with_shapely_on_overlaps(x, y, yaw, other_yaw, radius):
    types = {"long": Vehicle(length=2, body_offset=0.3), "other": Vehicle(radius=radius)}
    checker = Checker(Scenario(lane(), types, [VehicleConfig(name, name, "0") for name in types]))
    checker.add(0, [0, x], [0, y], [yaw, other_yaw], ["", ""])
    long = shapely.affinity.rotate(shapely.box(-0.8, -0.5, 1.4, 0.5), yaw, (0, 0), True)
    other = shapely.Point(0, 0).buffer(0.5, 64) if radius else shapely.box(-0.7, -0.5, 0.7, 0.5)
    other = shapely.affinity.translate(
        shapely.affinity.rotate(other, other_yaw, (0, 0), True), x, y
    )
    if long.buffer(-0.001).intersects(other):
        with pytest.raises(AssertionError, match="overlap"):
            checker.finish()
    elif not long.buffer(0.001).intersects(other):
        checker.finish()


@pytest.mark.parametrize(
    ("fault", "motion"),
    [
        ("max_speed", lambda t: (1.8 * t, 0)),
        ("max_reverse_speed", lambda t: (-0.6 * t, 0)),
        ("max_acceleration", lambda t: (t + 0.15 * t**2, 0)),
        ("max_deceleration", lambda t: (t - 0.11 * t**2, 0)),
        ("sideways", lambda t: (0.2j * t, 0)),
        ("max_angular_speed", lambda t: (0, 1.2 * t)),
        ("max_angular_acceleration", lambda t: (0, 1.5 * max(t - 0.6, 0) ** 2)),
        ("max_lateral_acceleration", lambda t: (-2j * np.exp(0.7j * t), 0.7 * t)),
    ],
)
def test_it_finds_an_exceeded_limit(fault, motion):
    checker = Checker(scenario(lane(), ["0"]))
    for t in np.arange(10) / 10:
        place, yaw = motion(t)
        checker.add(t, [np.real(place)], [np.imag(place)], [yaw], [""])
    with pytest.raises(AssertionError, match=fault):
        checker.finish()
