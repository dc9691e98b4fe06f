from dataclasses import replace

import pytest
from pytest import approx

from basp_planner.driving.kinematics import Velocity
from support.build import planner_for
from support.closed_loop import DT, Loop


def started(**base):
    planner = planner_for({"a": (0, 0), "b": (8, 0), "c": (8, 4)}, ["a-b", "b-c"])
    loop = Loop(planner, "a", **base)
    loop.drive("c")
    return loop


def learnt(loop):
    return loop.follower.base.response_estimator.response


@pytest.mark.parametrize(("delay", "lag"), [(0.0, 0.0), (0.2, 0.1), (0.1, 0.3)])
def test_the_lag_is_learnt_in_the_first_seconds_and_stays_so(delay, lag):
    loop = started(command_delay=delay, actuator_lag=lag)
    for _ in range(8):
        loop.run(2)
        assert learnt(loop).total_lag == approx(DT + delay + lag, abs=0.03)


def test_it_is_learnt_from_slow_and_noisy_odometry():
    loop = started(command_delay=0.2, every=10, position_noise=0.01, yaw_noise=0.01)
    assert loop.finish()[1].reason == "SUCCESS"
    assert learnt(loop).total_lag == approx(DT + 0.2 + 0.1, abs=0.03)


def test_wrong_wheel_sizes_are_not_taken_for_lag():
    loop = started()
    obey = loop.simulator.command
    loop.simulator.command = lambda sent: obey(
        Velocity(0.95 * sent.speed, 0.9 * sent.angular_speed + 0.02 * sent.speed)
    )
    assert loop.finish()[1].reason == "SUCCESS"
    assert learnt(loop).total_lag == approx(DT + 0.1, abs=0.03)
    assert learnt(loop).steady_state(Velocity(1.0, 0.5)) == approx((0.95, 0.47), abs=0.015)


def test_a_relocalisation_is_not_taken_for_lag():
    loop = started()
    loop.run(3)
    loop.simulator.truth = loop.simulator.truth._replace(x=loop.truth[-1].x - 0.15)
    loop.run(1)
    assert learnt(loop).total_lag == approx(DT + 0.1, abs=0.02)
    assert loop.finish()[1].reason == "SUCCESS"


def test_a_blocked_base_is_noticed_and_leaves_no_false_lesson():
    loop = started()
    loop.follower.settings = replace(loop.follower.settings, blocked_timeout=5.0)
    obey, loop.simulator.command = loop.simulator.command, lambda _: None
    assert loop.finish()[1].reason == "BLOCKED"
    loop.simulator.command = obey
    loop.drive("c")
    assert loop.finish()[1].reason == "SUCCESS" and learnt(loop).total_lag == approx(
        DT + 0.1, abs=0.02
    )
