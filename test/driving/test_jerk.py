"""The follower keeps max_jerk, as measured from its commands, unless it must stop short."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from basp_planner.driving.path_constraints import PathConstraints, SpeedCap
from basp_planner.model.drive import StopReason
from basp_planner.model.speed_control import SpeedControl
from support.build import path_planner, planner_for
from support.changes import PHASES
from support.closed_loop import DT, Loop, cross_track, route_trajectory_for
from support.following import physical
from support.jerk_driving import ROUNDING, assert_smooth, peak_jerk, ruckig_lane, uneven
from support.jerk_events import BASES, EVENTS, VEHICLES, Event, EventfulDrive
from support.protective_stops import hold_back

BRAKES = 1.0  # [m/s^2]
JERK = 1.0  # [m/s^3]
VEHICLE = {"max_speed": 1.2, "max_acceleration": 1.0, "max_deceleration": BRAKES, "max_jerk": JERK}
NODES = {"a": (0, 0), "b": (5, 0), "c": (7, 0), "d": (8, 0), "round": (6, 1), "side": (7, -2)}
LANE = ["a-b", "b-c", "c-d"]
CANCELLED = StopReason("CANCELLED", "by the test")


def yard(edges=LANE, **vehicle):
    return planner_for(NODES, edges, **VEHICLE | vehicle)


@cache
def _driven_to(x, edges, goal, max_jerk):
    loop = Loop(yard(edges, max_jerk=max_jerk), "a")
    loop.drive(goal)
    loop.run_until(lambda state: state.x > x)
    return loop


def at(x, edges=LANE, goal="d", max_jerk=JERK):
    """Return a loop whose vehicle has just passed `x` [m]. It cruises from 1.4 m to 6.6 m."""
    return _driven_to(x, tuple(edges), goal, max_jerk).fork()


def top_speed(loop, start, end):
    return max(state.speed for state in loop.truth if start <= state.x <= end)


def assert_arrives_smoothly(loop, node="d", **limits):
    assert loop.finish()[1].reason == "SUCCESS"
    assert math.dist(loop.points[-1], NODES[node]) < 0.01
    assert_smooth(loop, replace(loop.planner.vehicle, **limits))


@pytest.mark.parametrize(
    ("length", "base"), [(0.3, {}), (4.0, {"base": uneven}), (4.0, {"command_delay": 0.2})]
)
def test_ruckigs_trip_is_driven_in_about_its_time(length, base):
    pytest.importorskip("ruckig")
    loop = Loop(path_planner([(0, 0), (length, 0)], **VEHICLE), "s", **base)
    route = ruckig_lane(loop.planner.vehicle, length)
    loop.follow(route)
    drive, why = loop.finish()
    assert why.reason == "SUCCESS" and loop.points[:, 0].max() == approx(length, abs=0.01)
    lag = 0.15 + base.get("command_delay", 0.0)
    assert drive.driven_time < 1.01 * route.trajectory.t[-1] + lag
    assert_smooth(loop)


@pytest.mark.parametrize(
    "base", [{}, {"base": physical, "load": 200.0}], ids=["kinematic", "MuJoCo"]
)
def test_a_bend_a_change_of_gear_and_a_turn_on_the_spot(base):
    nodes = {"a": (0, 0), "b": (2, 0), "c": (2, 1.5), "d": (2, 0.8), "e": (3, 0.8)}
    edges = ["a-b", "b-c", ("c-d", {"driving": "backward"}), ("d-e", {"driving": "forward"})]
    planner = planner_for(nodes, edges, **VEHICLE)
    route = planner.plan("a", "e", start_heading=0.0)
    loop = Loop(planner, "a", **base)
    loop.follow(route_trajectory_for(planner, route))
    drive, why = loop.finish()
    assert why.reason == "SUCCESS" and math.dist(loop.points[-1], nodes["e"]) < 0.02
    assert loop.sent[:, 0].min() < -0.3 and drive.driven_time < 1.1 * route.duration
    assert cross_track(loop.points, route.sample(0.01)) < 0.025
    assert_smooth(loop)


def test_a_route_planned_with_no_jerk_limit_is_driven_within_it():
    loop = Loop(yard(max_jerk=None), "a")
    loop.follower.set_vehicle(replace(loop.planner.vehicle, max_jerk=JERK))
    loop.drive("d")
    assert_arrives_smoothly(loop, max_jerk=JERK)
    assert loop.points[:, 0].max() < 8.01
    # An S-curve at each end costs acceleration / jerk in all.
    assert loop.endings[-1][0].driven_time < 1.01 * (8 / 1.2 + 1.2 + 1.0) + 0.3


@pytest.mark.parametrize("shift", [-0.04, 0.04])
def test_final_positioning_closes_an_error_to_either_side(shift):
    loop = at(7.9)
    loop.simulator.truth = loop.simulator.truth._replace(x=loop.simulator.truth.x + shift)
    assert_arrives_smoothly(loop)


def test_a_small_jump_of_the_pose_before_a_slow_bend_leaves_the_jerk_alone():
    loop = at(5.7, [*LANE, "c-side"], "side")
    loop.run_until(lambda state: state.speed < 0.9)
    loop.simulator.truth = loop.simulator.truth._replace(x=loop.simulator.truth.x + 0.03)
    assert_arrives_smoothly(loop, "side")


def test_a_cap_and_a_pause_come_and_go():
    loop = at(2.0)
    loop.follower.speed_control = SpeedControl(cap=0.4)
    loop.run(2 * math.sqrt(0.8 / JERK) + 0.1)
    assert loop.sent[-1, 0] == approx(0.4, abs=0.005) and loop.sent[-80:, 0].min() > 0.39
    for control in (SpeedControl(), SpeedControl(is_paused=True)):
        loop.follower.speed_control = control
        loop.run(0.6)
    loop.run(2.5)
    assert loop.commands[-1] == (0, 0)
    loop.follower.speed_control = SpeedControl()
    assert_arrives_smoothly(loop)


def test_a_cancel_brakes_along_the_quickest_s_curve():
    loop = at(2.0)
    speed, x = loop.truth[-1].speed, loop.truth[-1].x
    loop.follower.stop(CANCELLED)
    assert loop.finish()[1] == CANCELLED
    lag = 0.1 + DT
    distance = speed * (lag + (speed / BRAKES + BRAKES / JERK) / 2)
    assert loop.truth[-1].x - x == approx(distance, abs=0.03)
    assert_smooth(loop)


def test_a_slowed_edge_ahead_is_entered_at_its_speed_with_no_dip():
    loop = at(2.0)
    loop.has_planner = False
    loop.restrict(**{"b-c": 0.5})
    assert_arrives_smoothly(loop)
    on_it = [state.speed for state in loop.truth if 5 <= state.x <= 6.9]
    assert min(on_it) > 0.48 and max(on_it) < 0.51 and not loop.warnings


@pytest.mark.parametrize("x", [0.05, 2.0], ids=["speeding up", "cruising"])
def test_a_closed_edge_ahead_is_passed_with_no_stop(x):
    loop = at(x, [*LANE, "b-round", "round-c"])
    first = len(loop.truth)
    loop.restrict(**{"b-c": 0.0})
    loop.run_until(lambda state: state.x > 7.5)
    assert loop.sent[first:, 0].min() > 0 and loop.points[:, 1].max() > 0.9
    assert_arrives_smoothly(loop)


def test_a_new_goal_in_mid_braking_takes_over_with_no_stop():
    loop = at(5.7, [*LANE, "c-side"], "side")
    first = len(loop.truth)
    loop.drive("side")
    loop.run_until(lambda state: state.y < -1.5)
    assert loop.sent[first:, 0].min() > 0
    assert_arrives_smoothly(loop, "side")


def test_a_closed_edge_with_no_way_round_is_stopped_short_of():
    loop = at(2.0)
    loop.restrict(**{"b-c": 0.0})
    assert loop.finish()[1].reason == "PLANNING_FAILED" and loop.truth[-1].x < 5
    assert_smooth(loop)


def test_it_waits_at_a_stopping_point_and_goes_on():
    loop = at(2.0)
    assert loop.follower.set_constraints(PathConstraints(stop_at=4.0))
    loop.run(4.0)
    assert loop.commands[-1] == (0, 0) and 3.98 < loop.points[:, 0].max() < 4.0
    loop.follower.set_constraints(PathConstraints())
    assert_arrives_smoothly(loop)


@pytest.mark.parametrize(
    "lowered", [{"max_speed": 0.7}, {"max_deceleration": 0.4}, {"max_jerk": 0.3}], ids=str
)
def test_a_lowered_limit_is_kept(lowered):
    loop = at(2.0)
    vehicle = replace(loop.planner.vehicle, **lowered)
    loop.follower.set_vehicle(vehicle)
    loop.run(1.5)
    since = len(loop.truth)
    assert_arrives_smoothly(loop)
    assert_smooth(loop, vehicle, since)


def test_a_jerk_limit_that_comes_while_speeding_up_holds_at_once():
    loop = at(0.05, max_jerk=None)
    since = len(loop.truth)
    loop.replace_planner(yard())
    assert loop.finish()[1].reason == "SUCCESS"
    assert_smooth(loop, since=since)


@pytest.mark.parametrize("limit", [0.0, 0.4])
def test_it_sets_off_smoothly_once_a_safety_controller_lets_go(limit):
    loop = at(2.0)
    assert hold_back(loop, limit, 2.0)[25:].max() < limit + 0.15
    since = len(loop.truth)
    assert loop.finish()[1].reason == "SUCCESS" and loop.sent[since:, 0].max() > 1.15
    assert_smooth(loop, since=since)


def _lose_odometry(loop):
    loop.has_odometry = False


def _push_aside(loop):
    loop.simulator.truth = loop.simulator.truth._replace(y=0.5)


def _stop_at_once(loop):
    assert not loop.follower.set_constraints(PathConstraints(stop_at=2.3))
    loop.run(2.0)
    loop.follower.stop(CANCELLED)


@pytest.mark.parametrize("event", [_lose_odometry, _push_aside, _stop_at_once])
def test_where_it_must_stop_at_once_it_stops_as_short_as_with_no_jerk_limit(event):
    distances = []
    for max_jerk in (JERK, None):
        loop = at(2.0, max_jerk=max_jerk)
        first = len(loop.truth)
        event(loop)
        loop.finish()
        distances.append(loop.sent[first:, 0].sum() * DT)
    assert distances[0] <= distances[1] + 1.2 * DT  # a fault is seen after that cycle's command


# From 1.2 m/s, the brakes alone need 0.72 m, and the S-curve 1.32 m. The base lags by 0.15 m.
@pytest.mark.parametrize("change", ["closed", "redrawn"])
def test_the_jerk_gives_way_for_a_near_closure_and_no_more_than_it_must(change):
    loop = Loop(yard(), "a")
    route = route_trajectory_for(loop.planner, loop.planner.plan("a", "d"))
    loop.follow(replace(route, revision=loop.announcer.change.revision))
    loop.run_until(lambda state: state.x > 3.8)
    if change == "closed":
        loop.restrict(**{"b-c": 0.0})
    else:
        loop.replace_planner(planner_for(NODES | {"c": (7, 0.2)}, LANE, **VEHICLE))
    assert loop.finish()[1].reason == "EDGE_CLOSED" and 4.95 < loop.truth[-1].x < 5
    assert JERK * ROUNDING < peak_jerk(loop) < 3 * JERK


def test_the_jerk_gives_way_for_a_near_speed_cap():
    loop = at(2.0)
    assert loop.follower.set_constraints(PathConstraints((SpeedCap(2.9, 4.0, 0.5),)))
    assert loop.finish()[1].reason == "SUCCESS"
    commanded_x = np.cumsum(loop.sent[:, 0]) * DT
    assert loop.sent[(commanded_x > 2.92) & (commanded_x < 4), 0].max() < 0.52
    assert peak_jerk(loop) > JERK * ROUNDING


def test_a_jerk_that_is_lowered_too_late_does_not_cost_the_goal():
    loop = at(6.8)
    loop.follower.set_vehicle(replace(loop.planner.vehicle, max_jerk=0.1))
    assert_arrives_smoothly(loop)
    assert loop.points[:, 0].max() < 8.04


@pytest.mark.parametrize("old_jerk", [JERK, None])
def test_a_jerk_that_is_lowered_while_speeding_up_does_not_cost_the_top_speed(old_jerk):
    loop = Loop(path_planner([(0, 0), (500, 0)], **VEHICLE | {"max_jerk": old_jerk}), "s")
    loop.drive("g")
    loop.run_until(lambda state: state.speed > 0.4)
    loop.follower.set_vehicle(replace(loop.planner.vehicle, max_jerk=0.1))
    loop.run(1.0)
    since = len(loop.truth)
    loop.run(4.0)
    assert 1.1 < loop.sent[:, 0].max() <= 1.2
    assert peak_jerk(loop, since) <= 0.1 * ROUNDING


SMALL_SITE = (
    {"a": (0, 0), "b": (3, 0), "c": (6, 0), "d": (0, 3), "e": (3, 3), "f": (6, 3)},
    [(edge, {"two_way": True}) for edge in ("a-b", "b-c", "d-e", "e-f", "a-d", "b-e", "c-f")],
)


@settings(max_examples=6, phases=PHASES)
@given(
    st.sampled_from(sorted(VEHICLES)),
    st.sampled_from(sorted(BASES)),
    st.integers(0, 999),
    st.lists(
        st.builds(Event, st.floats(0.2, 2.0), st.sampled_from(EVENTS), st.floats(0, 1)),
        min_size=2,
        max_size=4,
    ),
)
def test_no_ordinary_event_breaks_the_jerk(vehicle, base, seed, events):
    planner = planner_for(*SMALL_SITE, **VEHICLES[vehicle])
    outcome = EventfulDrive(planner, BASES[base], seed).run(events)
    may_be_cut_off = any(event.kind == "close_edge" for event in events)
    assert outcome.reason == "SUCCESS" or (may_be_cut_off and outcome.reason == "PLANNING_FAILED")
    assert outcome.jerk <= ROUNDING and outcome.overspeed < 0.005
    assert outcome.off_path < 0.1 and outcome.off_goal < 0.03
