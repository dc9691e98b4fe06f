import math

import pytest
from pytest import approx

from basp_planner import NoRouteError, Pose
from support.build import planner_for, straight_time

TWO_WAY = {"two_way": True}
LINE = {"a": (0, 0), "b": (20, 0)}
QUARTER_TURN, HALF_TURN = math.pi / 2 + 1, math.pi + 1


@pytest.mark.parametrize("gap", [0.1, 0.9])
def test_the_nearest_edge_wins_over_a_better_aligned_one(gap):
    nodes = {"a": (0, 0), "b": (10, 0), "c": (10, 5), "d": (10, -5)}
    planner = planner_for(nodes, [(f"{name}-b", TWO_WAY) for name in "acd"])
    pose = Pose(10 - gap, 0, math.pi / 2)
    for trip, end in ((("a", pose), -1), ((pose, "a"), 0)):
        route = planner.plan(*trip)
        path = route.sample(1)
        assert route.duration == approx(straight_time(10 - gap) + QUARTER_TURN)
        assert (path.x[end], path.y[end], path.yaw[end]) == approx(pose[:3])


def test_a_vehicle_that_cannot_turn_there_takes_the_aligned_edge():
    nodes = {"a": (0, 0), "b": (10, 0), "c": (10, 5), "d": (10, -5)}
    planner = planner_for(nodes, [("a-b", {"turn_in_place": False}), "d-b", "b-c"])
    assert planner.plan(Pose(9.5, 0.2, math.pi / 2), "c").duration == approx(straight_time(4.8))


def test_a_slightly_askew_pose_is_turned():
    route = planner_for(LINE, ["a-b"]).plan(Pose(2, 0, 0.25), Pose(8, 0, -0.25))
    assert route.duration == approx(1 + straight_time(6) + 1)
    assert route.sample(1).yaw[[0, -1]] == approx([0.25, -0.25])


def test_a_vehicle_at_rest_on_a_two_way_edge_may_turn_round():
    route = planner_for(LINE, [("a-b", TWO_WAY)]).plan(Pose(1, 0, 0), "a")
    assert route.duration == approx(HALF_TURN + straight_time(1))


def test_an_edge_can_forbid_turning_inside_it():
    planner = planner_for(LINE, [("a-b", TWO_WAY | {"turn_in_place": False})])
    route = planner.plan(Pose(1, 0, 0), "a")
    assert route.duration == approx(straight_time(19) + HALF_TURN + straight_time(20))
    with pytest.raises(NoRouteError, match="forbid turning on the spot"):
        planner.plan(Pose(1, 0, math.pi / 2), "a")


def test_an_edge_that_forbids_turning_has_its_corners_rounded_or_not_taken():
    curve = {"type": "polyline", "points": [[0, 0], [10, 5], [20, 0]]}
    edges = [("a-b", {"curve": curve, "turn_in_place": False})]
    assert planner_for(LINE, edges).plan("a", "b").sample(0.05).speed[1:-1].min() > 0
    with pytest.raises(NoRouteError, match="forbidden there"):
        planner_for(LINE, edges, max_corner_deviation=0).plan("a", "b")


@pytest.mark.parametrize("x", [0, 3])
def test_the_order_of_goals_at_one_place_does_not_matter(x):
    planner, goals = planner_for(LINE, ["a-b"]), [Pose(x, 0, 1.0), Pose(x, 0, 3.0)]
    for order in (goals, goals[::-1]):
        assert planner.plan(Pose(x, 0, 1.0), order).duration == 0
        assert planner.plan(Pose(x, 0, 2.75), order).duration == approx(1)


@pytest.mark.parametrize(
    ("start", "goal", "distance"),
    [
        ("a", "b", 0),
        ("a", Pose(8, 0), 0),
        ("a", Pose(8, 0.8), 0.8),
        ("a", Pose(20.3, 0.4), 0.5),
        (Pose(8, 0), Pose(8, 0.8), 0.8),
        ("a", Pose(0, 0.6), 0.6),
        ("a", [Pose(8.1, 0.1), Pose(8, -0.8), "b"], 0.8),
        (Pose(15, 0), [Pose(8, 0.8), "b"], 0),
        (Pose(8, 0), ["b", Pose(8, 0.8)], 0.8),
    ],
)
def test_a_route_says_how_far_it_ends_from_the_goal_that_it_took(start, goal, distance):
    assert planner_for(LINE, ["a-b"]).plan(start, goal).goal_distance == approx(distance, abs=1e-9)
