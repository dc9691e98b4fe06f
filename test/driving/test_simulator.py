import math

import pytest
from pytest import approx

from basp_planner import Vehicle
from basp_planner.driving.kinematics import Odometry, Velocity
from support.closed_loop import simulated, simulated_tricycle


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


def tricycle(angle=0.0, **steering):
    vehicle = Vehicle(wheelbase=2.0, **steering)
    perfect = {"actuator_lag": 0, "speed_noise": 0, "command_timeout": 10}
    return simulated_tricycle(Odometry(0, 0, 0, 0), vehicle, angle, **perfect)


@pytest.mark.parametrize("gear", [1, -1])
def test_a_tricycle_goes_where_its_wheel_points_while_that_turns_at_its_rate(gear):
    simulator = tricycle(max_steering_rate=0.5)
    simulator.command(Velocity(gear * math.cos(1.2), gear * math.sin(1.2) / 2.0))  # 1 m/s, 1.2 rad
    simulator.step(2.0)
    assert simulator.wheel == approx((gear, 1.0))
    # The yaw is the integral of sin(0.5 t) / wheelbase.
    assert simulator.truth.yaw == approx(gear * (1 - math.cos(1.0)), abs=1e-4)


def test_a_tricycle_that_cannot_steer_far_enough_for_a_turn_on_the_spot_drives_a_circle():
    simulator = tricycle(angle=-1.0, max_steering_angle=1.0)
    simulator.command(Velocity(0.0, -0.5))
    simulator.step(3.0)
    radius = 2.0 / math.tan(1.0)
    assert math.dist(simulator.truth[1:3], (0, -radius)) == approx(radius, abs=1e-4)
    assert simulator.truth.yaw == approx(-3.0 * math.sin(1.0) / 2.0)


def test_a_wheel_stays_without_commands_and_straightens_at_a_command_of_zero():
    simulator = tricycle(angle=0.8, max_steering_rate=0.5)
    simulator.step(1.0)
    assert simulator.wheel.angle == 0.8
    simulator.command(Velocity())
    simulator.step(1.0)
    assert simulator.wheel.angle == approx(0.3) and simulator.truth[1:4] == (0, 0, 0)
