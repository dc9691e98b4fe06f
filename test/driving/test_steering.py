"""The follower drives vehicles with a steered wheel."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from basp_planner import Vehicle
from basp_planner.driving.checks import check_trajectory
from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.settings import FollowerSettings
from basp_planner.driving.steering.limits import fit_to_wheel
from basp_planner.driving.steering.wheel import WheelMotion, command_for
from basp_planner.model.drive import StopReason
from basp_planner.model.speed_control import SpeedControl
from basp_planner.model.trajectory import Trajectory
from support.build import planner_for
from support.closed_loop import DT, Loop, cross_track, route_trajectory_for, simulated_tricycle
from support.forklifts import (
    PALLET,
    assert_keeps_limits,
    commanded_angles,
    dock,
    forklift_loop,
    steering_demand,
)

BRISK = {"max_acceleration": 1.0, "max_deceleration": 1.0, "max_corner_deviation": 0.3}
STEERING = {"wheelbase": 1.0, "max_steering_rate": 0.8}
LINE = {"a": (0, 0), "b": (1, 0)}, ["a-b"]
CORNER = {"a": (0, 0), "b": (2, 0), "c": (2, 2)}, ["a-b", "b-c"]
_QUARTER = {"type": "arcs", "start_heading": 0, "segments": [{"length": math.pi, "curvature": 0.5}]}
BEND = {"a": (0, 0), "b": (2, 2)}, [("a-b", {"curve": _QUARTER})]


def tricycle_loop(layout, measured=False, base=None, **settings):
    """Return a loop at node "a". `base` has the limits of the real wheel, where they differ."""
    planner = planner_for(*layout, **BRISK, **STEERING)
    vehicle = replace(planner.vehicle, **base or {})
    loop = Loop(planner, "a", base=simulated_tricycle, vehicle=vehicle, **settings)
    loop.has_wheel_angle = measured
    return loop


def assert_arrives(loop, place):
    _, why = loop.finish()
    assert why.reason == "SUCCESS" and math.dist(loop.points[-1], place) < 0.02


@pytest.mark.parametrize("angle", [-math.pi / 2, -1.5, -0.3, 0.0, 1.0, math.pi / 2])
@pytest.mark.parametrize("speed", [-0.5, 0.0, 0.5])
def test_a_twist_tells_a_base_the_angle_in_either_gear_and_at_rest(speed, angle):
    command = command_for(WheelMotion(speed, angle), 1.5)
    assert commanded_angles([command], 1.5) == approx([angle], abs=1e-5)
    assert command == approx((speed * math.cos(angle), speed * math.sin(angle) / 1.5), abs=2e-6)


def test_a_forklift_in_mujoco_reverses_into_stations_empty_and_loaded():
    loop = forklift_loop("forklift", angle=0.7)  # ./dev long tricycle drives many more
    empty = dock(loop, "near")
    loop.simulator.set_load(PALLET)
    loaded = dock(loop, "square", "loaded")
    for docking in (empty, loaded):
        assert docking.reason == "SUCCESS" and docking.entry_speed < 0
        assert docking.off_goal <= 0.03 and docking.off_path <= 0.03 and docking.off_heading < 0.02


@pytest.mark.parametrize(
    ("measured", "angle", "wait"), [(True, 0.0, 0.0), (True, -1.2, 1.5), (False, 1.5, 1.96)]
)
def test_it_sets_off_once_the_wheel_is_straight_or_must_be(measured, angle, wait):
    loop = tricycle_loop(LINE, measured, angle=angle)
    loop.drive("b")
    assert_arrives(loop, (1, 0))
    planning = 6 * DT
    assert np.argmax(loop.sent[:, 0] > 0.01) * DT - planning == approx(wait, abs=0.25)
    assert max(abs(state.yaw) for state in loop.truth) < 0.01


def test_it_waits_for_an_unmeasured_wheel_again_only_if_the_vehicle_has_been_moved():
    layout = {name: (x, 0) for x, name in enumerate("abc")}, ["a-b", "b-c"]
    loop = tricycle_loop(layout)
    loop.drive("b")
    loop.finish()
    moved = loop.fork()
    moved.simulator.truth = moved.simulator.truth._replace(x=1.2)
    moved.simulator.wheel = WheelMotion(0.0, -1.5)
    moved.step()
    for each in (loop, moved):
        each.drive("c")
        assert_arrives(each, (2, 0))
    assert loop.endings[-1][0].driven_time < 2.5  # 1 m at 1 m/s^2 takes 2 s
    assert abs(moved.truth[-1].yaw) < 0.01


def test_a_stuck_wheel_ends_the_drive_before_it_moves():
    loop = tricycle_loop(LINE, measured=True, base={"max_steering_rate": 0.001}, angle=0.5)
    loop.follower.settings = FollowerSettings(blocked_timeout=1.0)
    loop.drive("b")
    _, why = loop.finish()
    assert why.reason == "BLOCKED" and "steered wheel" in why.message
    assert abs(loop.points).max() < 1e-3


@pytest.mark.parametrize("deviation", [0.0, 0.3], ids=["on the spot", "rounded"])
def test_a_trajectory_with_no_time_to_steer_is_slowed_until_the_wheel_keeps_up(deviation):
    unsteered = planner_for(*CORNER, **BRISK | {"max_corner_deviation": deviation})
    route = route_trajectory_for(unsteered, unsteered.plan("a", "c", start_heading=0.0))
    loop = tricycle_loop(CORNER, measured=True)
    loop.follow(route)
    assert_arrives(loop, (2, 2))
    assert cross_track(loop.points, route.trajectory) < 0.02
    assert_keeps_limits(loop.commands, loop.planner.vehicle)


def test_it_steers_at_rest_for_a_turn_on_the_spot_in_the_time_that_the_plan_allows():
    limits = BRISK | STEERING | {"max_corner_deviation": 0.0, "max_steering_angle": 1.57}
    planner = planner_for(*CORNER, **limits)
    loop = Loop(planner, "a", base=simulated_tricycle, vehicle=planner.vehicle)
    loop.has_wheel_angle = True
    loop.drive("c")
    assert_arrives(loop, (2, 2))
    drive, _ = loop.endings[-1]
    assert drive.driven_time == approx(drive.planned_time, rel=0.06)
    speed, yaw_rate = loop.sent.T
    assert (speed[yaw_rate > 0.1] == 0).all()
    angles = commanded_angles(loop.sent, 1.0)
    is_ramp = (angles > 0.1) & (angles < 1.5)
    assert is_ramp.sum() * DT == approx(2 * 1.4 / 0.8, abs=0.1) and abs(speed[is_ramp]).max() < 1e-5


def test_a_reroute_keeps_the_steering_rate_through_the_splice():
    nodes = {"a": (0, 0), "b": (4, 0), "c": (8, 0), "d": (6, 1)}
    loop = tricycle_loop((nodes, ["a-b", "b-c", "b-d", "d-c"]), measured=True)
    loop.drive("c")
    loop.run_until(lambda state: state.speed > 0.5)
    loop.restrict(**{"b-c": 0.0})
    assert_arrives(loop, (8, 0))
    assert loop.endings[-1][0].routes == 2 and loop.points[:, 1].max() > 0.5
    assert_keeps_limits(loop.commands, loop.planner.vehicle)


def test_at_the_limit_of_lateral_acceleration_the_wheel_gives_way_and_the_jerk_is_kept():
    vehicle = Vehicle(**STEERING, max_lateral_acceleration=0.5, max_jerk=0.5)
    angle = math.atan(0.5)  # a radius of 2 m, which is the limit at 1 m/s
    last = WheelMotion(1.0 / math.cos(angle), angle)
    motion = fit_to_wheel(vehicle, 1.0, Velocity(1.004, 0.5), angle, last, DT)
    assert motion.speed * math.cos(motion.angle) == approx(1.004)
    assert math.tan(motion.angle) == approx(0.5 / 1.004**2)


def in_the_bend():
    loop = tricycle_loop(BEND, measured=True)
    loop.drive("b")
    loop.run_until(lambda state: state.yaw > 0.4)
    return loop


def test_the_wheel_stays_turned_through_a_pause_a_protective_stop_and_a_cancel():
    loop = in_the_bend()
    bend_angle = approx(math.atan(1.0 / 2.0), abs=0.05)
    loop.follower.speed_control = SpeedControl(is_paused=True)
    loop.run(2.5)
    assert abs(loop.truth[-1].speed) < 1e-4 and loop.simulator.wheel.angle == bend_angle
    loop.follower.speed_control = SpeedControl()
    loop.run(0.5)
    loop.simulator.safety_limit = 0.0
    loop.run(1.5)
    assert abs(loop.truth[-1].speed) < 1e-4 and loop.simulator.wheel.angle == bend_angle
    loop.simulator.safety_limit = math.inf
    loop.run(0.5)
    loop.follower.stop(StopReason("CANCELLED", ""))
    assert loop.finish()[1].reason == "CANCELLED" and loop.simulator.wheel.angle == bend_angle
    loop.drive("b")
    assert_arrives(loop, (2, 2))
    assert abs(np.hypot(*(loop.points - (0, 2)).T) - 2).max() < 0.01
    assert steering_demand(loop.commands, 1.0)[1] <= 0.8 + 1e-3


def refusal(trajectory, may_drive_slower=False, **vehicle):
    reason = check_trajectory(trajectory, Vehicle(**BRISK, **vehicle), may_drive_slower)
    return reason.message if reason else ""


def test_a_path_that_the_wheel_cannot_steer_is_refused_at_any_speed():
    bend = planner_for(*BEND, **BRISK).plan("a", "b").sample(0.05)
    assert not refusal(bend, wheelbase=1.0, max_steering_angle=math.atan(0.5))
    message = refusal(bend, True, wheelbase=1.0, max_steering_angle=0.4)
    assert "bends too tightly" in message and "no radius under 2.37 m" in message
    turn = planner_for(*LINE, **BRISK).plan("a", "b", start_heading=1.0).sample(0.05)
    assert not refusal(turn, wheelbase=1.0, max_steering_angle=1.57)
    assert "on the spot at (0.00, 0.00)" in refusal(turn, wheelbase=1.0, max_steering_angle=1.5)


def test_a_given_trajectory_is_refused_for_its_steering_rate_or_its_jerk():
    line = planner_for(*LINE, **BRISK).plan("a", "b").sample(0.05)
    assert "vehicle.max_jerk is 2" in refusal(line, max_jerk=2.0)
    assert not refusal(line, may_drive_slower=True, max_jerk=2.0)
    t = np.linspace(0, 1, 21)
    steers = Trajectory(t, *np.zeros((7, 21)), steering_angle=0.9 * t)
    assert not refusal(steers, wheelbase=1.0, max_steering_rate=0.9)
    assert "needs 0.9, and the follower's vehicle.max_steering_rate" in refusal(steers, **STEERING)
    assert not refusal(steers, may_drive_slower=True, **STEERING)
