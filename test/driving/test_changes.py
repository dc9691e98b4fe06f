"""The roadmap and the vehicle's limits change under a running drive."""

import math
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from pytest import approx

from support.build import planner_for
from support.changes import CHANGES, PHASES
from support.changing_drive import assert_changes_are_obeyed
from support.closed_loop import DT, Loop, assert_within_limits, cross_track, route_trajectory_for
from support.protective_stops import SLALOM, is_in_bend

NODES = {"a": (0, 0), "b": (10, 0), "c": (13, 0), "d": (14, 0), "round": (11.5, 1)}
EDGES = {"a-b": {}, "b-c": {}, "c-d": {}, "b-round": {}, "round-c": {}}
BRISK = {"max_acceleration": 0.8, "max_deceleration": 0.6}
# The true speed at either end of a slow stretch errs more, the harder the vehicle changes speed there.
GENTLE = {"max_speed": 1.2, "max_acceleration": 0.28, "max_deceleration": 0.19}


def yard(nodes=None, edges=None, **vehicle):
    """Return a planner with these changes, where None deletes an edge."""
    kept = [item for item in (EDGES | (edges or {})).items() if item[1] is not None]
    return planner_for(NODES | (nodes or {}), kept, **BRISK | vehicle)


def under_way(source="goal", planner=None):
    """Return a loop whose vehicle cruises along a-b, on a route from a "goal" or the "topic"."""
    return _driven_to_cruise(source, planner).fork()


@cache
def _driven_to_cruise(source, planner):
    loop = Loop(planner or yard(), "a")
    if source == "goal":
        loop.drive("d")
    else:
        route_trajectory = route_trajectory_for(loop.planner, loop.planner.plan("a", "d"))
        loop.follow(replace(route_trajectory, revision=loop.announcer.change.revision))
    loop.run_until(lambda state: state.x > 2.5)
    return loop


def top_speed(loop, start, end):
    return max(state.speed for state in loop.truth if start <= state.x <= end)


def test_a_goal_goes_round_an_edge_that_a_new_roadmap_deletes():
    loop = under_way()
    loop.replace_planner(yard(edges={"b-c": None}))
    assert loop.finish()[1].reason == "SUCCESS" and loop.points[:, 1].max() > 0.9
    assert_within_limits(loop)


@pytest.mark.parametrize(
    ("source", "reason"), [("goal", "PLANNING_FAILED"), ("topic", "EDGE_CLOSED")]
)
def test_with_no_way_round_a_deleted_edge_it_stops_short(source, reason):
    loop = under_way(source)
    loop.replace_planner(yard(edges={"b-c": None, "b-round": None}))
    assert loop.finish()[1].reason == reason and loop.truth[-1].x < 10


@pytest.mark.parametrize("source", ["goal", "topic"])
def test_a_new_roadmap_slows_an_edge(source):
    loop = under_way(source, yard(edges={"b-round": None}, **GENTLE))
    loop.replace_planner(yard(edges={"b-c": {"max_speed": 0.3}, "b-round": None}, **GENTLE))
    assert loop.finish()[1].reason == "SUCCESS" and top_speed(loop, 10, 13) <= 0.31
    assert_within_limits(loop)


def test_a_new_zone_on_the_edge_under_the_vehicle_is_kept():
    loop = under_way("goal", yard(**GENTLE))
    zone = {"start": 8.5, "end": 9.5, "max_speed": 0.3}
    loop.replace_planner(yard(edges={"a-b": {"zones": [zone]}}, **GENTLE))
    assert loop.finish()[1].reason == "SUCCESS" and top_speed(loop, 8.5, 9.5) <= 0.31


@pytest.mark.parametrize("node", ["d", "a"], ids=["the goal", "the lane under it"])
def test_a_goal_follows_a_node_that_has_moved(node):
    loop, moved = under_way(), {node: (NODES[node][0], 0.25)}
    loop.replace_planner(yard(moved))
    assert loop.finish()[1].reason == "SUCCESS"
    assert math.dist(loop.points[-1], (NODES | moved)["d"]) < 0.02
    assert_within_limits(loop)


def test_a_route_from_the_topic_stops_where_its_edge_has_been_redrawn():
    loop = under_way("topic")
    loop.replace_planner(yard({"c": (13, -0.5)}))
    why = loop.finish()[1]
    assert why == ("EDGE_CLOSED", "edge 'b-c' on the route has changed", 0)


def test_a_route_from_the_topic_answers_to_a_roadmap_that_came_while_it_was_planned():
    loop = Loop(yard(), "a")
    route_trajectory = route_trajectory_for(loop.planner, loop.planner.plan("a", "d"))
    route_trajectory = replace(route_trajectory, revision=loop.announcer.change.revision)
    loop.replace_planner(yard({"c": (13, -0.5)}))
    loop.follow(route_trajectory)
    assert loop.finish()[1].reason == "EDGE_CLOSED" and not loop.sent.any()


@pytest.mark.parametrize("event", ["a change elsewhere", "a restart of the planner"])
def test_a_route_from_the_topic_is_left_alone_by(event):
    loop = under_way("topic")
    if event == "a change elsewhere":
        loop.replace_planner(yard({"round": (11.5, 5)}))
    else:
        loop.announcer = type(loop.announcer)(yard())
        loop.announce({})
    assert loop.finish()[1].reason == "SUCCESS"


def test_a_goal_answers_to_a_planner_that_restarts_on_another_roadmap():
    loop = under_way()
    loop.planner = yard(edges={"b-c": None})
    loop.announcer = type(loop.announcer)(loop.planner)
    loop.announce({})
    assert loop.finish()[1].reason == "SUCCESS" and loop.points[:, 1].max() > 0.9


@pytest.mark.parametrize("node", ["follower", "planner"])
@pytest.mark.parametrize("source", ["goal", "topic"])
def test_a_lower_max_speed_slows_it_at_once(source, node):
    loop = under_way(source)
    speed = loop.commands[-1].speed
    if node == "follower":
        loop.follower.set_vehicle(replace(loop.follower.vehicle, max_speed=0.8))
    else:
        loop.replace_planner(yard(max_speed=0.8))
    loop.run((speed - 0.8) / BRISK["max_deceleration"] + DT)
    slowed = len(loop.commands)
    loop.restrict(**{"c-d": 0.5})  # the next plan must not bring the old speed back
    assert loop.finish()[1].reason == "SUCCESS"
    assert loop.sent[slowed:, 0].max() == approx(0.8, abs=0.005)


def test_a_goal_whose_plan_is_too_fast_for_the_follower_is_driven_slower_with_a_warning():
    loop = Loop(planner_for({"a": (0, 0), "b": (5, 0)}, ["a-b"]), "a")
    loop.follower.set_vehicle(replace(loop.follower.vehicle, max_speed=0.5))
    loop.drive("b")
    assert loop.finish()[1].reason == "SUCCESS" and loop.sent[:, 0].max() <= 0.5
    assert len(loop.warnings) == 1 and "vehicle.max_speed is 0.5" in loop.warnings[0]


def test_weaker_brakes_are_used_earlier():
    loop = under_way()
    loop.follower.set_vehicle(replace(loop.follower.vehicle, max_deceleration=0.2))
    assert loop.finish()[1].reason == "SUCCESS" and not loop.warnings
    assert (loop.sent[:-1, 0] - loop.sent[1:, 0]).max() <= 0.2 * DT * 1.001


def test_limits_that_fall_in_a_bend_do_not_throw_it_off_its_path():
    loop = Loop(planner_for(*SLALOM), "a")
    loop.drive("d")
    loop.run_until(lambda state: is_in_bend(state) and state.y > 0.2)
    path = loop.follower.execution.route.trajectory
    lower = {"max_lateral_acceleration": 0.1, "max_angular_speed": 0.15, "max_deceleration": 0.1}
    loop.follower.set_vehicle(replace(loop.follower.vehicle, **lower))
    assert loop.finish()[1].reason == "SUCCESS" and cross_track(loop.points, path) < 0.02
    assert len(loop.warnings) == 1 and "new limits" in loop.warnings[0]


def test_a_goal_no_longer_reverses_once_that_is_forbidden():
    loop = Loop(planner_for(*SLALOM), "a")
    loop.drive("f")
    loop.run(3)
    loop.replace_planner(planner_for(*SLALOM, max_reverse_speed=0))
    assert loop.finish()[1].reason == "PLANNING_FAILED" and loop.sent[:, 0].min() >= 0


@settings(phases=PHASES, max_examples=10)  # ./dev long route_changes runs many more
@given(CHANGES)
def test_whatever_changes_in_mid_drive_is_obeyed(changes):
    assert_changes_are_obeyed(changes)
