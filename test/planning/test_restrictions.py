import math

import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError, Pose
from support.build import planner_for, straight_time
from support.drivable import assert_drivable

RING = {"z": (-5, 0), "a": (0, 0), "b": (13, 0), "c": (15, 0), "d": (15, 5), "e": (-5, 5)}
AROUND = ["z-a", "a-b", "b-c", "c-d", "d-e", "e-z"]
LONG = {"a": (0, 0), "b": (10, 0), "c": (30, 0)}


@pytest.mark.parametrize("objective", ["time", "speed_only", "distance"])
def test_a_closed_edge_is_left_and_never_entered(objective):
    planner, options = planner_for(RING, AROUND), {"closed_edges": ["a-b"], "objective": objective}
    assert planner.plan(Pose(5, 0, 0), "c", **options).duration == approx(straight_time(10))
    inside = Pose(5, 0, 0)
    trips = (inside, "b", ["e"]), (inside, Pose(4, 0), []), ("a", "b", []), (Pose(0, 0, 0), "b", [])
    for start, goal, via in trips:
        with pytest.raises(NoRouteError, match="closed edge"):
            planner.plan(start, goal, via=via, **options)


@pytest.mark.parametrize(
    ("x", "yaw", "leaves_by"), [(3, 0, "a"), (3, math.pi, "a"), (9, math.pi, "b")]
)
def test_a_closed_edge_is_left_by_the_way_that_drives_least_of_it(x, yaw, leaves_by):
    planner = planner_for(RING, [(name, {"two_way": True}) for name in AROUND])
    for goal in "ab":
        route = planner.plan(Pose(x, 0, yaw), goal, closed_edges=["a-b"])
        assert route.node_ids[0] == leaves_by and route.edge_ids.count("a-b") == 1
    times = planner.travel_times([Pose(x, 0, yaw)], ["b"], closed_edges=["a-b"])
    assert times[0, 0] == approx(route.duration)


def test_a_vehicle_that_cannot_turn_round_leaves_a_closed_edge_ahead():
    planner = planner_for(LONG, [("a-b", {"two_way": True}), "b-c"], turn_in_place=False)
    assert planner.plan(Pose(1, 0, 0), "c", closed_edges=["a-b"]).duration == approx(
        straight_time(29)
    )


def test_a_closed_edge_with_corners_is_left_by_its_roundings():
    curve = {"type": "polyline", "points": [[0, 0], [4, 2], [10, 0]]}
    planner, start = planner_for(LONG, [("a-b", {"curve": curve}), "b-c"]), Pose(3.9, 1.95, 0.46)
    route = planner.plan(start, "c", closed_edges=["a-b"])
    assert route.duration == approx(planner.plan(start, "c").duration)


def test_a_measured_vehicle_on_the_open_branch_is_not_sent_down_the_closed_one():
    nodes = {"a": (-5, 0), "b": (0, 0), "c": (10, 0), "d": (10, 2)}
    planner = planner_for(nodes, ["a-b", "b-c", "b-d", "c-d"])
    route = planner.plan(Pose(0.2, 0, 0), "d", closed_edges=["b-d"], measured=True)
    assert route.edge_ids == ["b-c", "c-d"]


@pytest.mark.parametrize("x", [9.0, 12.0], ids=["ahead", "inside"])
def test_a_measured_start_above_a_new_limit_brakes_to_it_as_hard_as_it_may(x):
    planner, options = (
        planner_for(LONG, ["a-b", "b-c"]),
        {"speed_limits": {"b-c": 0.3}, "start_speed": 1.2},
    )
    route = planner.plan(Pose(x, 0, 0), "c", measured=True, **options)
    braking = (1.2**2 - 0.3**2) / 0.38
    assert route.duration == approx(
        0.9 / 0.19 + straight_time(30 - x - braking, top=0.3, start=0.3)
    )
    path = route.sample(0.1)
    assert (
        path.speed[:48] == approx(1.2 - 0.19 * path.t[:48]) and path.speed[48:].max() <= 0.3 + 1e-9
    )
    assert_drivable(route, planner.vehicle)
    with pytest.raises(NoRouteError):
        planner.plan(Pose(x, 0, 0), "c", **options)


def test_a_limit_that_can_be_kept_is_kept():
    options = {"speed_limits": {"b-c": 0.3}, "start_speed": 1.2, "measured": True}
    path = planner_for(LONG, ["a-b", "b-c"]).plan(Pose(2, 0, 0), "c", **options).sample(0.01)
    assert np.max(path.speed[path.x >= 10]) <= 0.3 + 1e-9
