"""Tracking and speed limits in a closed loop, with neither ROS nor Nav2."""

import math

import numpy as np
import pytest

from basp_planner import Pose, Vehicle
from basp_planner.errors import RequestError
from basp_planner.ros.nav2.error_codes import ErrorCode, error_code
from basp_planner.ros.nav2.tracker import TrackerState
from support.build import document, roadmap_of, straight_time
from support.nav2_loop import PERIOD, TrackingLoop

BRAKING = Vehicle().max_deceleration


def roadmap(nodes, edges):
    """Return a roadmap whose edge "1-2" has the id 12."""
    edges = [(edge, {}) if isinstance(edge, str) else edge for edge in edges]
    return roadmap_of(document(nodes, [(e, {"id": e.replace("-", ""), **o}) for e, o in edges]))


LINE = roadmap({"1": (0, 0), "2": (20, 0), "3": (24, 0), "4": (40, 0)}, ["1-2", "2-3", "3-4"])
# Straight on from 2 to 3, or round by 5 and 6.
BYPASS = roadmap(
    {"1": (0, 0), "2": (20, 0), "3": (24, 0), "4": (30, 0), "5": (20, 3), "6": (24, 3)},
    ["1-2", "2-3", "3-4", "2-5", "5-6", "6-3"],
)


def driving(graph, goal, x, vehicle=None):
    """Return a loop whose vehicle has come from node 1 as far as `x`."""
    loop = TrackingLoop(graph, (0, 0, 0), vehicle)
    loop.send(1, goal)
    loop.run_until(lambda: loop.base.truth.x >= x)
    return loop


def hardest_braking(loop):
    """Return the largest loss of speed in one second, in [m/s^2]."""
    speed, steps = abs(loop.columns()[3]), round(1 / PERIOD)
    return (speed[:-steps] - speed[steps:]).max()


def test_a_controller_that_obeys_only_the_limit_brakes_where_planned():
    slow_zone = roadmap(
        {"1": (0, 0), "2": (20, 0), "3": (24, 0), "4": (40, 0)},
        ["1-2", ("2-3", {"max_speed": 0.5}), "3-4"],
    )
    loop = driving(slow_zone, 4, 0)
    loop.run_to_the_end()
    t, x, _, speed, limit = loop.columns()
    into_zone = np.sqrt(0.5**2 + 2 * BRAKING * np.maximum(20 - x, 0))
    allowed = np.where(x < 24, into_zone, np.sqrt(2 * BRAKING * np.maximum(40 - x, 0)))
    assert (speed <= np.clip(allowed, 0.1, 1.7) + 0.02).all()
    is_braking = (x > 14) & (x < 19.5)
    assert (speed[is_braking] > into_zone[is_braking] - 0.08).all()
    assert speed.max() == pytest.approx(1.7, abs=0.01) and hardest_braking(loop) < 1.15 * BRAKING
    assert x[-1] == pytest.approx(40, abs=0.05)
    planned = straight_time(20, end=0.5) + 4 / 0.5 + straight_time(16, start=0.5)
    assert t[speed > 0.02][-1] == pytest.approx(planned, rel=0.06)
    assert np.nanmin(limit) == pytest.approx(0.1)


def test_the_feedback_names_each_node_and_edge_in_turn():
    loop = driving(LINE, 4, 0)
    loop.run_to_the_end()
    assert loop.statuses == [(0, 1, 0), (1, 2, 12), (2, 3, 23), (3, 4, 34), (4, 0, 0)]


def test_the_limit_outlasts_the_goal_until_the_vehicle_stands():
    loop = driving(LINE, 2, 0)
    loop.run_until(lambda: loop.outcomes)
    assert loop.outcomes == [None] and loop.base.truth.x == pytest.approx(19, abs=0.05)
    loop.run_until(lambda: loop.tracker.speed_limit is None)
    assert abs(loop.base.truth.speed) < 0.01 and loop.base.truth.x == pytest.approx(20, abs=0.05)


def test_a_load_that_is_taken_on_arrival_does_not_hold_the_vehicle():
    loop = driving(LINE, 2, 19.5)
    loop.tracker.invalidate_route()
    loop.run_to_the_end()
    assert loop.base.truth.x == pytest.approx(20, abs=0.05)


def test_a_limit_of_the_roadmap_below_the_least_limit_is_kept():
    crawl = roadmap(
        {"1": (0, 0), "2": (2, 0), "3": (2.5, 0), "4": (4, 0)},
        ["1-2", ("2-3", {"max_speed": 0.04}), "3-4"],
    )
    loop = driving(crawl, 4, 3)
    _, x, _, speed, _ = loop.columns()
    assert speed[(x > 2.02) & (x < 2.48)].max() == pytest.approx(0.04, abs=0.002)


def test_a_turn_on_the_spot_is_braked_for_and_not_slowed_to_a_crawl():
    corner = roadmap({"1": (0, 0), "2": (6, 0), "3": (6, 6)}, ["1-2", "2-3"])
    loop = driving(corner, 3, 0, Vehicle(max_corner_deviation=0))
    loop.run_to_the_end()
    t, x, y, speed, _ = loop.columns()
    at_corner = np.hypot(x - 6, y) < 0.02
    assert speed[at_corner].max() < 0.16
    assert np.ptp(t[at_corner]) < 7  # at the least limit, the controller would turn for 11 s
    assert loop.outcomes == [None]


def test_a_bend_that_is_too_tight_for_a_controller_is_taken_as_a_turn_on_the_spot():
    hairpin = roadmap({"1": (0, 0), "2": (4, 0), "3": (1, 3)}, ["1-2", "2-3"])
    loop = driving(hairpin, 3, 0)
    loop.run_to_the_end()
    plan = loop.routes[0].samples
    assert 0 < plan.speed[20:-20].min() < 0.05
    assert np.nanmin(loop.columns()[4]) == pytest.approx(0.1)
    assert loop.base.truth.stamp < 1.5 * plan.t[-1]


def test_a_route_that_returns_along_its_own_line_is_not_cut_short():
    spur = roadmap(
        {"1": (0, 0), "2": (6, 0), "3": (0.5, 0)}, ["1-2", ("2-3", {"driving": "backward"})]
    )
    loop = driving(spur, 3, 5.9, Vehicle(turn_in_place=False))
    assert loop.statuses[-1] == (1, 2, 12) and loop.base.truth.speed < 0.25
    loop.run_to_the_end()
    assert loop.columns()[3].min() == pytest.approx(-0.5, abs=0.01)
    assert loop.statuses[-2:] == [(2, 3, 23), (3, 0, 0)]


def test_a_vehicle_on_its_way_to_the_start_is_braked_only_as_it_nears_it():
    loop = TrackingLoop(LINE, (-12, 0, 0))
    loop.send(1, 2)
    loop.run_for(2 * PERIOD)
    loop.controller.follow(np.linspace(-12, 20, 641), np.zeros(641), np.zeros(641))
    loop.run_until(lambda: loop.base.truth.x > -2)
    assert loop.columns()[3].max() > 1.6 and loop.statuses == [(0, 1, 0)]
    loop.run_until(lambda: loop.base.truth.x > 0)
    assert loop.base.truth.speed < 0.15


def test_a_vehicle_that_rejoins_its_route_further_on_is_found_there():
    loop = driving(LINE, 4, 5)
    loop.base.truth = loop.base.truth._replace(x=30.0)
    loop.step()
    assert loop.statuses[-2:] == [(2, 3, 23), (3, 4, 34)]


def test_a_closure_ahead_reroutes_the_vehicle_without_a_stop():
    loop = driving(BYPASS, 4, 8)
    loop.close(23)
    loop.run_until(lambda: loop.base.truth.x > 11)
    assert [node.id for node in loop.routes[-1].nodes] == [2, 5, 6, 3, 4]
    assert loop.statuses[-1] == (1, 2, 12) and loop.base.truth.speed > 1.65
    loop.run_to_the_end()
    assert loop.outcomes == [None] and len(loop.routes) == 2
    assert loop.columns()[2].max() == pytest.approx(3, abs=0.1)


def test_a_closure_behind_beside_or_under_the_vehicle_changes_nothing():
    loop = driving(BYPASS, 4, 21)
    loop.close(12, 23, 56)
    loop.run_to_the_end()
    assert loop.outcomes == [None] and len(loop.routes) == 1


def test_a_closure_with_no_way_round_brakes_the_vehicle_and_holds_it():
    loop = driving(LINE, 4, 8)
    loop.close(23)
    loop.run_for(30)
    assert [error_code(error) for error in loop.outcomes] == [ErrorCode.NO_VALID_ROUTE]
    assert loop.base.truth.x == pytest.approx(8 + 1.7**2 / (2 * BRAKING), abs=0.6)
    assert hardest_braking(loop) < 1.1 * BRAKING
    assert 0 < loop.tracker.speed_limit <= 0.001
    assert loop.tracker.release() and loop.tracker.speed_limit is None


def test_a_new_goal_frees_a_vehicle_that_is_held():
    loop = driving(LINE, 4, 8)
    loop.close(23)
    loop.run_for(15)
    loop.send(None, 2)
    loop.run_to_the_end()
    assert loop.outcomes[1:] == [None] and loop.base.truth.x == pytest.approx(20, abs=0.05)


def test_a_closure_that_comes_too_late_stops_the_vehicle_within_its_limits():
    loop = driving(BYPASS, 4, 17)
    loop.close(23)
    loop.run_for(15)
    assert "edge 23 closed too late" in str(loop.outcomes[0])
    assert abs(loop.base.truth.speed) < 0.002 and hardest_braking(loop) < 1.1 * BRAKING


def test_a_vehicle_that_is_too_fast_for_its_new_load_brakes_until_it_has_a_route():
    loop = driving(LINE, 4, 8, Vehicle(profiles={"loaded": {"max_speed": 0.8}}))
    loop.settings = type(loop.settings)(profile="loaded")
    loop.tracker.invalidate_route()
    loop.run_until(lambda: loop.base.truth.x > 16)
    assert loop.tracker.state is TrackerState.TRACKING
    assert loop.base.truth.speed == pytest.approx(0.8, abs=0.01)
    assert hardest_braking(loop) < 1.1 * BRAKING


def test_a_goal_that_replaces_another_keeps_the_vehicle_moving():
    loop = driving(LINE, 4, 8)
    loop.send(None, Pose(30.0, 0.3))
    loop.run_for(2)
    assert loop.columns()[3][-40:].min() > 1.65
    loop.run_to_the_end()
    assert loop.base.truth.x == pytest.approx(30, abs=0.05)


def test_a_controller_that_drives_on_after_a_cancel_still_brakes_for_the_end():
    loop = driving(LINE, 2, 8)
    loop.tracker.cancel()
    loop.run_to_the_end()
    assert not loop.outcomes and hardest_braking(loop) < 1.15 * BRAKING


def test_the_limit_is_lifted_once_a_vehicle_whose_goal_was_cancelled_stands():
    loop = driving(LINE, 4, 8)
    loop.tracker.cancel()
    loop.controller.follow([], [], [])
    loop.run_for(2)
    assert loop.tracker.speed_limit is None


def test_a_vehicle_whose_pose_is_lost_is_braked_to_a_stop():
    loop = driving(LINE, 4, 8)
    loop.pose_error = RequestError("no transform", "WRONG_FRAME")
    loop.run_for(math.ceil(1.7 / BRAKING) + 1)
    assert [error_code(error) for error in loop.outcomes] == [ErrorCode.TF_ERROR]
    assert loop.base.truth.speed < 0.002 and hardest_braking(loop) < 1.1 * BRAKING


def test_a_goal_at_the_start_succeeds_at_once():
    loop = TrackingLoop(LINE, (0, 0, 0))
    loop.send(1, 1)
    loop.run_for(2)
    assert loop.statuses == [(0, 1, 0), (1, 0, 0)] and loop.outcomes == [None]
    assert loop.tracker.speed_limit is None
