import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from basp_planner import Pose
from basp_planner.driving.follower import FollowerState
from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.status import status_of
from basp_planner.model.drive import StopReason
from support.build import planner_for
from support.closed_loop import DT, Loop, assert_within_limits, route_trajectory_for


def distance_to(loop, name):
    node = loop.planner.roadmap.nodes[name]
    return np.hypot(*(loop.points - (node.x, node.y)).T)


def test_it_turns_on_the_spot_and_reverses(warehouse):
    loop = Loop(warehouse, "west", yaw=1.0)
    loop.drive("charger")
    assert loop.finish()[1].reason == "SUCCESS"
    assert distance_to(loop, "charger")[-1] < 0.02 and loop.sent[:, 0].min() < -0.45
    assert loop.truth[-1].yaw == approx(math.pi / 2, abs=0.03)


@pytest.mark.parametrize("gain", [0.96, 1.03])
def test_a_base_with_a_wrong_wheel_size_still_arrives(warehouse, gain):
    loop = Loop(warehouse, "dock")
    obey = loop.simulator.command
    loop.simulator.command = lambda command: obey(
        Velocity(gain * command.speed, command.angular_speed)
    )
    loop.drive("south_2")
    assert loop.finish()[1].reason == "SUCCESS" and distance_to(loop, "south_2")[-1] < 0.02


@pytest.fixture(scope="module")
def first_seconds(warehouse):
    loop = Loop(warehouse, "dock")
    loop.drive("packing")
    loop.run(10)
    assert loop.truth[-1].speed > 1.2
    return loop


@pytest.fixture
def moving(first_seconds):
    """A loop whose vehicle is in the bend south_in, on its way to packing."""
    return first_seconds.fork()


def test_a_closure_ahead_is_avoided_without_a_stop_or_a_jump(moving):
    moving.restrict(south_east=0)
    drive, why = moving.finish()
    assert (why.reason, drive.routes) == ("SUCCESS", 2)
    assert distance_to(moving, "south_4").min() > 3 and moving.sent[500:2000, 0].min() > 0.05
    assert drive.driven_time == approx(drive.planned_time, rel=0.02)
    assert_within_limits(moving)


def test_a_slowed_edge_is_obeyed(moving):
    moving.restrict(south=0.4, cross_11=0, cross_12=0)
    moving.run_until(lambda state: state.x > 18)
    assert max(state.speed for state in moving.truth if state.x > 16.05) <= 0.41


def test_its_own_edge_may_be_finished_and_others_do_not_matter(moving):
    moving.restrict(south_in=0, north=0)
    moving.run_until(lambda state: state.x > 16)
    assert moving.follower.state is FollowerState.DRIVING
    assert moving.follower.active_drive.routes == 1


def test_with_no_route_left_it_stops_short(moving):
    moving.restrict(packing_lane=0)
    _, why = moving.finish()
    assert why.reason == "PLANNING_FAILED" and "packing_lane" in why.message
    assert moving.truth[-1].x < 16 and abs(moving.truth[-1].speed) < 1e-3
    assert_within_limits(moving)


def test_with_no_route_to_splice_in_it_brakes_and_then_plans_from_rest(moving):
    states = [moving.follower.state]
    moving.restrict(packing_lane=0)
    while moving.follower.active_drive:
        moving.step()
        if moving.follower.state is not states[-1]:
            states.append(moving.follower.state)
    assert [state.name for state in states] == ["DRIVING", "BRAKING_TO_REPLAN", "PLANNING", "IDLE"]


def test_an_edge_that_closes_too_late_is_not_driven_through(moving):
    while moving.truth[-1].x < 15:
        moving.step()
    moving.restrict(south=0)
    assert moving.finish()[1].reason == "EDGE_CLOSED" and moving.truth[-1].x < 20


def test_a_closure_during_planning_is_not_missed(warehouse):
    loop = Loop(warehouse, "dock")
    loop.drive("packing")
    loop.announce({"south": 0})  # the planner answers from before it
    loop.run(0.11)
    loop.limits = {"south": 0}
    loop.run_until(lambda state: state.x > 10)
    assert loop.points[:, 1].min() > -1


def test_a_new_goal_replaces_the_old_and_keeps_its_via(moving):
    moving.drive("south_2", via=["pick_1"])
    assert moving.endings[0][1].reason == "REPLACED"
    moving.run(5)
    moving.restrict(cross_11=0.9)
    assert moving.finish()[1].reason == "SUCCESS"
    assert distance_to(moving, "pick_1").min() < 0.06 and distance_to(moving, "south_2")[-1] < 0.02
    assert moving.endings[-1][0].routes == 2
    assert_within_limits(moving)


@pytest.mark.parametrize("reason", ["CANCELLED", "NO_ODOMETRY"])
def test_it_brakes_along_its_path_and_says_why(moving, reason):
    if reason == "CANCELLED":
        moving.follower.stop(StopReason(reason, ""))
    else:
        moving.has_odometry = False
    assert moving.finish()[1].reason == reason and moving.commands[-1] is None
    rest = moving.truth[-1]
    off_path = min(abs(math.hypot(rest.x - 12, rest.y + 4) - 4), abs(rest.y + 8))
    assert off_path < 0.1 and abs(rest.speed) < 1e-3
    assert_within_limits(moving)


def test_a_late_tick_is_no_tracking_error(moving):
    for _ in range(20):
        moving.simulator.step(DT)
    moving.run(3)
    assert moving.follower.state is FollowerState.DRIVING and moving.truth[-1].speed > 1.2


def test_being_pushed_off_stops_it(moving):
    moving.simulator.truth = moving.simulator.truth._replace(x=moving.truth[-1].x + 0.5)
    assert moving.finish()[1].reason == "TRACKING_ERROR"
    assert_within_limits(moving)


def test_a_silent_planner_leaves_it_stopped(moving):
    moving.has_planner = False
    moving.restrict(south_east=0)
    assert moving.finish()[1].reason == "NO_PLANNER" and moving.truth[-1].x < 20


def test_a_goal_outwaits_a_planner_that_is_starting(warehouse):
    loop = Loop(warehouse, "dock")
    loop.has_planner, loop.follower.planner_startup = (
        False,
        StopReason("PLANNER_STARTING", "compiling"),
    )
    loop.drive("packing")
    loop.run(3 * loop.follower.settings.planner_timeout)
    assert status_of(loop.follower)[:2] == ("WAITING", loop.follower.planner_startup)
    loop.has_planner, loop.follower.planner_startup = True, None
    loop.run(2)
    assert loop.truth[-1].speed > 0.3


def test_a_cancel_during_planning_moves_nothing(warehouse):
    loop = Loop(warehouse, "dock")
    loop.drive("packing")
    loop.follower.stop(StopReason("CANCELLED", ""))
    loop.run(2)
    assert not loop.sent.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda path: replace(path, x=path.x + 2), "starts 2.00 m"),
        (lambda path: replace(path, yaw=path.yaw + 2), "2.00 rad"),
        (lambda path: replace(path, speed=path.speed * 2), "max_speed"),
        (lambda path: replace(path, y=path.y * np.nan), "not finite"),
        (lambda path: replace(path, y=path.y[:3]), "differ in length"),
        (lambda path: replace(path, t=path.t[::-1]), "do not rise"),
    ],
)
def test_a_bad_trajectory_moves_nothing(warehouse, change, message):
    loop, route_trajectory = (
        Loop(warehouse, "dock"),
        route_trajectory_for(warehouse, warehouse.plan("dock", "packing")),
    )
    loop.follow(replace(route_trajectory, trajectory=change(route_trajectory.trajectory)))
    _, why = loop.finish()
    assert why.reason == "BAD_TRAJECTORY" and message in why.message and not loop.sent.any()


def test_a_given_trajectory_from_the_moving_state_is_joined(moving):
    here = moving.truth[-1]
    route = moving.planner.plan(
        Pose(here.x, here.y, here.yaw), "south_2", start_speed=here.speed, measured=True
    )
    moving.follow(route_trajectory_for(moving.planner, route))
    assert moving.finish()[1].reason == "SUCCESS" and distance_to(moving, "south_2")[-1] < 0.02
    assert_within_limits(moving)


def test_it_keeps_its_level_through_a_lift():
    brisk = {"max_acceleration": 1.0, "max_deceleration": 1.0}
    floors = {
        f"{name}{level}": (x, 0, {"level": level})
        for level in "12"
        for name, x in (("a", 0), ("b", 4))
    }
    edges = [(name, {"two_way": True}) for name in ("a1-b1", "a2-b2")] + [("b1-b2", {"dwell": 2})]
    loop = Loop(planner_for(floors, edges, **brisk), "a1")
    loop.follower.level = "1"
    for goal in ("a2", "b2"):
        loop.drive(goal)
        assert loop.finish()[1].reason == "SUCCESS"
    assert loop.follower.level == "2"
