"""The follower under `pause`, `resume` and `speed_cap`."""

import math

import pytest
from pytest import approx

from basp_planner import RequestError
from basp_planner.driving.status import status_of
from basp_planner.model.drive import StopReason
from basp_planner.model.speed_control import SpeedControl
from support.build import planner_for
from support.closed_loop import Loop, assert_within_limits, cross_track
from support.protective_stops import SLALOM, is_in_bend, is_reversing

BRISK = {"max_acceleration": 0.6, "max_deceleration": 0.5}


def driving(goal="f", yaw=0.0, control=None):
    loop = Loop(planner_for(*SLALOM, **BRISK), "a", yaw)
    loop.follower.speed_control = control or SpeedControl()
    loop.drive(goal)
    return loop


@pytest.mark.parametrize(
    ("control", "reason", "moment", "goal"),
    [
        (SpeedControl(is_paused=True), "PAUSED", is_in_bend, "c"),
        (SpeedControl(cap=0.0), "SPEED_CAP", is_reversing, "f"),
    ],
)
def test_a_hold_brakes_along_the_path_and_the_goal_lives_on(control, reason, moment, goal):
    loop = driving(goal)
    loop.run_until(moment)
    path, speed = loop.follower.execution.route.trajectory, abs(loop.commands[-1].speed)
    loop.follower.speed_control = control
    loop.run(speed / 0.5 + 0.1)
    assert loop.commands[-1] == (0, 0)
    loop.run(6)
    status = status_of(loop.follower)
    assert (status.state, status.why.reason) == ("WAITING", reason) and not loop.sent[-300:].any()
    loop.follower.speed_control = SpeedControl()
    assert loop.finish()[1].reason == "SUCCESS" and cross_track(loop.points, path) < 0.02
    assert_within_limits(loop)


def test_a_goal_that_comes_during_a_pause_does_not_even_turn():
    loop = driving("b", yaw=1.0, control=SpeedControl(is_paused=True))
    loop.run(20)
    assert not loop.sent.any() and status_of(loop.follower).state == "WAITING"
    loop.follower.speed_control = SpeedControl()
    assert loop.finish()[1].reason == "SUCCESS"


def test_a_paused_goal_can_be_cancelled():
    loop = driving(control=SpeedControl(is_paused=True))
    loop.run(1)
    loop.follower.stop(StopReason("CANCELLED", ""))
    assert loop.finish()[1].reason == "CANCELLED" and not loop.sent.any()


def test_a_cap_holds_in_both_gears_until_it_is_lifted():
    loop = driving()
    loop.run_until(lambda state: state.speed > 1.6)
    loop.follower.speed_control = SpeedControl(cap=0.4)
    loop.run((1.7 - 0.4) / 0.5)
    slowed = len(loop.commands)
    loop.run_until(lambda state: is_reversing(state) and state.x > 11)
    assert (loop.sent[slowed:, 0].min(), loop.sent[slowed:, 0].max()) == approx(
        (-0.395, 0.395), abs=0.005
    )
    loop.follower.speed_control = SpeedControl()
    assert loop.finish()[1].reason == "SUCCESS" and loop.sent[:, 0].min() < -0.49
    assert_within_limits(loop)


@pytest.mark.parametrize("cap", [-0.1, math.nan, -math.inf])
def test_a_cap_that_means_nothing_is_refused(cap):
    with pytest.raises(RequestError, match="speed_cap must be 0 or more"):
        SpeedControl(cap=cap)
