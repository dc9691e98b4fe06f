"""A safety controller stops or slows the base, and tells the follower nothing."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from basp_planner.driving.kinematics import Velocity
from basp_planner.driving.status import status_of
from basp_planner.model.drive import StopReason
from support.build import planner_for
from support.closed_loop import DT, Loop, assert_within_limits, cross_track
from support.following import KINDS
from support.protective_stops import SLALOM, hold_back, is_in_bend, reaction_time, slalom_trial

LANE = {"a": (0, 0), "b": (16, 0)}, ["a-b"]
SHORT_LANE = {"a": (0, 0), "b": (3, 0)}, ["a-b"]


def driving(roadmap=LANE, goal="b", yaw=0.0, **base):
    loop = Loop(planner_for(*roadmap), "a", yaw, **base)
    loop.drive(goal)
    return loop


def sped_up(**base):
    loop = driving(**base)
    loop.run_until(lambda state: state.speed > 1.5)
    return loop


_sped_up_once = cache(sped_up)


def cruising():
    return _sped_up_once().fork()


@pytest.fixture(scope="module")
def in_a_bend():
    loop = driving(SLALOM, "d")
    loop.run_until(lambda state: is_in_bend(state) and state.y > 0.3)
    return loop


def shown(loop):
    status = status_of(loop.follower)
    return status.state, status.why.reason if status.why else ""


def distort_odometry(loop, change):
    report = loop.simulator.step
    loop.simulator.step = lambda dt: change(report(dt))


@pytest.mark.parametrize("name", ["default", "MuJoCo, loaded", "late, with poor odometry"])
def test_after_a_protective_stop_it_waits_and_goes_on_by_a_ramp_from_rest(name):
    loop = sped_up(**KINDS[name].base)
    assert reaction_time(hold_back(loop, 0.0, 2.5)) <= 0.7
    assert shown(loop) == ("WAITING", "BLOCKED")
    released = len(loop.commands)
    assert loop.finish()[1].reason == "SUCCESS"
    speeds = loop.sent[released:, 0]
    assert (speeds <= 0.1 + 0.28 * DT * np.arange(1, len(speeds) + 1) + 1e-3).all()
    assert speeds.max() > 1.0 and math.dist(loop.points[-1], (16, 0)) < 0.02


def test_a_goal_cancelled_during_a_protective_stop_moves_no_more():
    loop = cruising()
    hold_back(loop, 0.0, 0.8)
    loop.follower.stop(StopReason("CANCELLED", ""))
    hold_back(loop, 0.0, 0.5)
    stopped = loop.truth[-1].x
    assert loop.finish()[1].reason == "CANCELLED" and loop.truth[-1].x - stopped < 0.01


def test_under_a_warning_field_it_follows_its_path_at_the_speed_that_it_gets():
    loop = cruising()
    commanded = hold_back(loop, 0.5, 4.0)
    assert commanded[50:] == approx(0.6, abs=0.01) and shown(loop) == ("DRIVING", "")
    assert min(state.speed for state in loop.truth[-200:]) > 0.49
    assert loop.finish()[1].reason == "SUCCESS"


@pytest.mark.parametrize("yaw", [0.0, 1.5], ids=["driving off", "turning on the spot"])
def test_a_vehicle_that_is_blocked_at_its_start_waits(yaw):
    loop = driving(SHORT_LANE, yaw=yaw)
    hold_back(loop, 0.0, 5.0)
    assert shown(loop) == ("WAITING", "BLOCKED") and loop.commands[-1].magnitude < 0.11
    assert loop.finish()[1].reason == "SUCCESS" and abs(loop.points[:, 1]).max() < 0.02


def test_a_vehicle_that_is_blocked_just_short_of_its_goal_still_arrives():
    loop = driving(SHORT_LANE)
    loop.run_until(lambda state: state.x > 2.93)
    hold_back(loop, 0.0, 8.0)
    assert loop.finish()[1].reason == "SUCCESS" and loop.truth[-1].x == approx(3, abs=0.02)


def test_a_base_whose_dead_band_is_below_max_speed_lead_sets_off_and_arrives():
    loop = driving(SHORT_LANE)
    loop.follower.settings = replace(loop.follower.settings, max_speed_lead=0.15)
    obey = loop.simulator.command
    loop.simulator.command = lambda sent: obey(Velocity(sent.speed * (sent.speed > 0.12), sent[1]))
    hold_back(loop, 0.0, 3.0)
    assert loop.finish()[1].reason == "SUCCESS" and 0.02 < 3 - loop.truth[-1].x < 0.05


def test_being_held_for_long_ends_the_goal_with_a_reason_of_its_own():
    loop = cruising()
    loop.follower.settings = replace(loop.follower.settings, blocked_timeout=3.0)
    hold_back(loop, 0.0, 3.0)
    assert loop.follower.active_drive
    hold_back(loop, 0.0, 2.0)
    assert loop.endings[-1][1].reason == "BLOCKED" and loop.commands[-1] is None


@pytest.mark.parametrize(
    "override",
    [
        lambda command: Velocity(min(command.speed, 0.3), command.angular_speed),
        lambda command: Velocity(0.0, command.angular_speed),
        lambda command: Velocity(0.4 * command.speed, 0.4 * command.angular_speed),
    ],
    ids=["only the speed is limited", "only the speed is cut", "both are scaled"],
)
def test_other_kinds_of_override_in_a_bend_keep_it_on_its_path(in_a_bend, override):
    loop = in_a_bend.fork()
    path, obey = loop.follower.execution.route.trajectory, loop.simulator.command
    loop.simulator.command = lambda command: obey(override(command))
    loop.run(5.0)
    loop.simulator.command = obey
    assert loop.finish()[1].reason == "SUCCESS" and cross_track(loop.points, path) <= 0.05


@pytest.mark.parametrize("factor", [0.85, 0.9])
@pytest.mark.parametrize("until", [10.0, 24.0], ids=["before a slow edge", "before the goal"])
def test_the_end_of_a_mild_scaling_causes_no_overspeed_and_no_overrun(factor, until):
    nodes = {"a": (0, 0), "b": (13, 0), "c": (14, 0), "d": (27, 0)}
    quick = {"max_speed": 2.5, "max_acceleration": 1.0, "max_deceleration": 1.2}
    loop = Loop(planner_for(nodes, ["a-b", ("b-c", {"max_speed": 0.5}), "c-d"], **quick), "a")
    obey = loop.simulator.command
    loop.simulator.command = lambda sent: obey(sent.capped(factor * sent.magnitude))
    loop.drive("d")
    loop.run_until(lambda state: state.x > until)
    loop.simulator.command = obey
    assert loop.finish()[1].reason == "SUCCESS" and loop.points[:, 0].max() < 27.02
    # A base that lags by 0.1 s is still shedding speed just where its commands have none left to.
    assert max(state.speed for state in loop.truth if 13 <= state.x <= 14) < 0.56


@pytest.mark.parametrize("name", ["default", "car-like", "MuJoCo, empty", "MuJoCo, loaded"])
def test_random_stops_in_bends_and_in_reverse_keep_it_on_its_path(name):
    run = slalom_trial(KINDS[name], seed=1)
    assert run.reason == "SUCCESS" and run.in_bends and run.in_reverse
    assert run.reaction <= 0.7 and run.rise <= 1 + 1e-6 and run.off_path <= 0.05


def test_a_stop_is_noticed_in_odometry_that_has_no_twist():
    loop = driving()
    distort_odometry(loop, lambda report: report._replace(speed=0.0, angular_speed=0.0))
    loop.run_until(lambda state: state.speed > 1.3)
    assert reaction_time(hold_back(loop, 0.0, 2.0)) <= 0.7
    assert loop.finish()[1].reason == "SUCCESS"


def test_neither_a_late_twist_nor_a_gap_in_it_is_taken_for_a_stop():
    loop, speeds = driving(), [0.0] * 10

    def late_and_patchy(report):
        speeds.append(report.speed)
        return report._replace(speed=0.0 if len(speeds) % 100 < 4 else speeds[-11])

    distort_odometry(loop, late_and_patchy)
    assert loop.finish()[1].reason == "SUCCESS"
    assert_within_limits(loop)


def test_a_jump_of_the_localisation_is_not_taken_for_a_stop():
    loop = cruising()
    distort_odometry(loop, lambda report: report._replace(x=report.x - 0.25))
    assert loop.finish()[1].reason == "SUCCESS"
    assert_within_limits(loop)


@pytest.mark.parametrize("every", [1, 5], ids=["50 Hz", "10 Hz"])
def test_arrival_is_judged_on_a_filtered_pose(every):
    for seed in range(6):
        noisy = {"position_noise": 0.03, "yaw_noise": 0.01, "every": every, "seed": seed}
        loop = driving(({"a": (0, 0), "b": (1, 0)}, ["a-b"]), **noisy)
        assert loop.finish()[1].reason == "SUCCESS" and math.dist(loop.points[-1], (1, 0)) < 0.05
