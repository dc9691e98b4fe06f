import math

import pytest
from pytest import approx

from basp_planner.driving.kinematics import Odometry, Velocity
from support.closed_loop import simulated


def run(**settings):
    simulator = simulated(Odometry(0, 0, 0, 0), **settings)
    simulator.command(Velocity(1.0, 0.0))
    return [simulator.step(0.125) for _ in range(40)]


def test_it_lags_times_out_and_repeats_with_its_seed():
    states = run(actuator_lag=0.25, speed_noise=0, position_noise=0)
    assert states[1].speed == approx(1 - math.exp(-1)) and states[-1].x == approx(0.5)
    assert run(seed=3) == run(seed=3) != run(seed=4)


@pytest.mark.parametrize("delay", [0.2, 0.25])
def test_a_late_command_does_nothing_until_it_arrives(delay):
    states = run(command_delay=delay, actuator_lag=0.25, speed_noise=0, position_noise=0)
    assert states[0].speed == states[0].x == 0
    assert states[3].speed == approx(1 - math.exp(-(0.5 - delay) / 0.25))
