import math

import pytest
from pytest import approx

from basp_planner import Pose
from support.build import planner_for, straight_time

EITHER = {"driving": "either", "two_way": True}
OBJECTIVES = pytest.mark.parametrize("objective", ["time", "speed_only", "distance"])


@OBJECTIVES
@pytest.mark.parametrize("length", [0.2, 20])
def test_forward_wins_a_tie(objective, length):
    nodes = {"a": (0, 0), "b": (length, 0), "c": (length, length)}
    planner = planner_for(nodes, [("a-b", EITHER), ("b-c", EITHER)], max_speed=0.5)
    for trip in ("ab", "ba", "ac", "ca"):
        assert planner.plan(*trip, objective=objective).reversed_length == 0


@OBJECTIVES
def test_a_vehicle_that_avoids_reversing_turns_round_instead(objective):
    nodes, edges = {"a": (0, 0), "b": (1, 0)}, [("a-b", EITHER)]
    assert planner_for(nodes, edges).plan(
        "a", "b", start_heading=math.pi
    ).reversed_length == approx(1)
    planner = planner_for(nodes, edges, avoid_reversing=True)
    route = planner.plan("a", "b", start_heading=math.pi, objective=objective)
    assert (route.reversed_length, route.duration) == (0, approx(math.pi + 1 + straight_time(1)))


def test_it_still_reverses_on_an_edge_that_demands_it():
    nodes = {"a": (0, 0), "b": (10, 0), "bay": (6, 0)}
    planner = planner_for(
        nodes, [("a-b", EITHER), ("b-bay", {"driving": "backward"})], avoid_reversing=True
    )
    assert planner.plan("a", "bay").reversed_length == approx(4)


@OBJECTIVES
def test_with_no_other_route_it_reverses_as_little_as_it_can(objective):
    # A car that faces into a dead end backs out into a siding, or else all the way.
    turn = {"type": "arcs", "start_heading": 0, "segments": [{"length": math.pi, "curvature": 0.5}]}
    out = {
        "type": "arcs",
        "start_heading": -math.pi / 2,
        "segments": [{"length": math.pi, "curvature": 0.5}],
    }
    nodes = {"end": (0, 0), "fork": (3, 0), "siding": (5, 2), "join": (7, 0), "goal": (9, 0)}
    edges = [(name, EITHER) for name in ("end-fork", "fork-join", "join-goal")]
    edges += [("fork-siding", EITHER | {"curve": turn}), ("siding-join", EITHER | {"curve": out})]
    car = {"turn_in_place": False, "max_corner_deviation": 0, "max_reverse_speed": 1.7}
    trip = Pose(0, 0, math.pi), "goal"
    assert planner_for(nodes, edges, **car).plan(*trip).reversed_length == approx(9)
    planner = planner_for(nodes, edges, **car, avoid_reversing=True)
    route = planner.plan(*trip, objective=objective)
    assert route.reversed_length == approx(3 + math.pi)
    assert route.optimal and route.lower_bound == route.duration
    assert planner.travel_times([trip[0]], ["goal"])[0, 0] == approx(planner.plan(*trip).duration)


def test_a_start_that_moves_backwards_stops_and_goes_on_forwards():
    nodes = {"a": (0, 0), "b": (5, 0), "c": (30, 0)}
    planner = planner_for(nodes, [("a-b", EITHER), ("b-c", EITHER)], avoid_reversing=True)
    route = planner.plan(Pose(3, 0, math.pi), "c", start_speed=-0.5)
    assert route.reversed_length == approx(2)
