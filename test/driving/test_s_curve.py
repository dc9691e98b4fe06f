"""The closed-form change of speed, against Ruckig."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from basp_planner.driving.jerk.s_curve import Motion, RampLimits, SCurve, speed_change

SIZES = st.floats(0.1, 3)
SPEEDS = st.integers(0, 300).map(lambda centimetres: centimetres / 100)


@given(SPEEDS, st.integers(-10, 10), SPEEDS, st.builds(RampLimits, SIZES, SIZES, SIZES))
def test_it_is_ruckigs_quickest_change_of_speed(speed, tenths, final_speed, limits):
    ruckig = pytest.importorskip("ruckig")
    acceleration = tenths / 10 * (limits.acceleration if tenths > 0 else limits.deceleration)
    change = ruckig.InputParameter(1)
    change.control_interface = ruckig.ControlInterface.Velocity
    change.current_velocity = [speed]
    change.current_acceleration = [acceleration]
    change.target_velocity = [final_speed]
    change.max_acceleration = [limits.acceleration]
    change.min_acceleration = [-limits.deceleration]
    change.max_jerk = [limits.jerk]
    expected = ruckig.Trajectory(1)
    ruckig.Ruckig(1).calculate(change, expected)

    curve = SCurve(Motion(speed, acceleration), final_speed, limits)
    assert curve.duration == approx(expected.duration, abs=1e-6)
    assert curve.distance == approx(expected.at_time(expected.duration)[0][0], abs=1e-5)
    for t in np.linspace(0, expected.duration, 7):
        assert curve.motion_after(t) == approx(np.ravel(expected.at_time(t))[1:], abs=1e-5)


def test_braking_that_is_too_hard_to_ease_off_ends_at_rest_and_never_in_reverse():
    curve = speed_change(Motion(0.1, -1.0), 0.5, RampLimits(1.0, 1.0, 0.2))
    assert curve.duration == approx(2 * 0.1 / 1.0, abs=1e-6)
    assert curve.sample()[1].min() == approx(0, abs=1e-9)
