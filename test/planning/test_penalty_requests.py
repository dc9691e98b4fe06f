"""What penalties mean to a user of `Planner`. Expected times are those of a trapezoidal profile."""

import itertools
import math

import pytest
from pytest import approx

from basp_planner import Pose, RequestError
from support.build import CAR, path_planner, planner_for, straight_time

QUICK, SLOW = straight_time(20), straight_time(20, top=0.5)
TWO_WAY = {"two_way": True}


def twins(penalty):
    """Two edges from "a" to "b", of which the quicker has a penalty."""
    edges = [
        ("a-b", {"id": "quick", "penalty": penalty}),
        ("a-b", {"id": "slow", "max_speed": 0.5}),
    ]
    return planner_for({"a": (0, 0), "b": (20, 0)}, edges)


def ring(penalty, **vehicle):
    """A rectangle of two-way edges. Its side "a-b" is the aisle to avoid."""
    nodes = {"a": (0, 0), "b": (20, 0), "c": (20, 4), "d": (0, 4)}
    others = [(name, TWO_WAY) for name in ("b-c", "c-d", "d-a")]
    return planner_for(nodes, [("a-b", TWO_WAY | {"penalty": penalty}), *others], **vehicle)


@pytest.mark.parametrize("algorithm", ["adaptive", "paper", "pseudo_polynomial"])
@pytest.mark.parametrize("of_roadmap", [None, 0, 1000])
def test_an_edge_is_avoided_once_its_penalty_exceeds_the_time_that_it_saves(algorithm, of_roadmap):
    def planned(penalty):
        if of_roadmap is None:
            return twins(penalty).plan("a", "b", algorithm=algorithm)
        return twins(of_roadmap).plan("a", "b", algorithm=algorithm, penalties={"quick": penalty})

    route = planned(SLOW - QUICK - 1e-3)
    assert (route.edge_ids, route.penalty) == (["quick"], SLOW - QUICK - 1e-3)
    assert route.lower_bound == route.duration == approx(QUICK)
    route = planned(SLOW - QUICK + 1e-3)
    assert (route.edge_ids, route.penalty, route.duration) == (["slow"], 0, approx(SLOW))


@pytest.mark.parametrize("vehicle", [{}, CAR, {"max_corner_deviation": 0}])
@pytest.mark.parametrize("as_edges", [True, False])
def test_each_edge_counts_once_and_the_motion_stays_the_same(vehicle, as_edges):
    """The two corners are so close that one rounding cuts past all of the edge between them."""
    points = [(0, 0), (6, 0), (6.05, 0.05), (6.05, 6), (12, 6)]
    planner = path_planner(points, as_edges, **vehicle)
    penalties = {edge: 10.0**index for index, edge in enumerate(planner.roadmap.edges)}
    plain, route = planner.plan("s", "g"), planner.plan("s", "g", penalties=penalties)
    assert route.penalty == (1111 if as_edges else 1)
    assert route.duration == approx(plain.duration, abs=1e-9)
    assert route.sample(0.5).speed == approx(plain.sample(0.5).speed)


def test_an_edge_that_is_driven_twice_counts_twice():
    planner = planner_for({"a": (0, 0), "b": (5, 0)}, [("a-b", TWO_WAY | {"penalty": 7})])
    assert planner.plan("a", "a", via=["b"]).penalty == 14


def test_an_edge_of_no_length_counts():
    nodes = {"a": (0, 0), "b": (10, 0), "c": (10, 0), "d": (20, 0)}
    route = planner_for(nodes, ["a-b", ("b-c", {"penalty": 9}), "c-d"]).plan("a", "d")
    assert (route.penalty, route.duration) == (9, approx(QUICK))


@pytest.mark.parametrize("measured", [False, True])
@pytest.mark.parametrize("penalty", [5, 1e6])
def test_a_vehicle_inside_a_penalized_aisle_drives_as_if_it_had_no_penalty(measured, penalty):
    plain, planner = ring(0), ring(penalty)
    goals = ["a", "b", "c", Pose(15, 0), Pose(20, 0.3)]
    beside = [0, 0.02, 0.2, 0.6] if measured else [0]
    for x, y, speed, goal in itertools.product([3, 10], beside, [0, 0.3], goals):
        options = {"start_speed": speed, "measured": measured}
        route = planner.plan(Pose(x, y, 0), goal, **options)
        usual = plain.plan(Pose(x, y, 0), goal, **options)
        if usual.edge_ids.count("a-b") == 1:  # a moving vehicle can turn round only at a node
            assert (route.edge_ids, route.penalty) == (usual.edge_ids, penalty)
            assert route.duration == approx(usual.duration)


def test_travel_times_include_no_penalty():
    assert twins(1).travel_times(["a"], ["b"])[0, 0] == approx(QUICK)
    assert twins(1).travel_times(["a"], ["b"], penalties={"quick": 99})[0, 0] == approx(SLOW)


def test_a_goal_inside_an_edge_bears_its_penalty_and_standing_still_bears_none():
    planner = ring(100)
    assert planner.plan("a", Pose(1, 0)).penalty == 100
    assert planner.plan("a", [Pose(1, 0), "d"]).node_ids == ["a", "d"]
    assert planner.plan(Pose(1, 0, 0), Pose(1, 0, 2)).penalty == 0


def test_noise_at_the_mouth_of_an_aisle_does_not_send_a_vehicle_through_it():
    route = ring(100).plan(Pose(0.07, 0.01, 0), "b", measured=True)
    assert (route.edge_ids, route.penalty) == (["d-a", "c-d", "b-c"], 0)


@pytest.mark.parametrize(("penalty", "edge", "top"), [(100, "slow", 0.5), (1, "quick", 1.7)])
def test_a_move_within_overlaid_edges_takes_the_cheaper(penalty, edge, top):
    route = twins(penalty).plan(Pose(2, 0, 0), Pose(12, 0, 0))
    assert (route.edge_ids, route.duration) == ([edge], approx(straight_time(10, top)))


@pytest.mark.parametrize(
    "vehicle", [{}, {"max_jerk": 0.2}, {"wheelbase": 1, "max_steering_rate": 0.6}]
)
def test_travel_times_are_the_durations_of_the_routes(vehicle):
    planner, places = ring(30, **vehicle), ["a", "b", "c", Pose(5, 0), Pose(9, 0), Pose(19.9, 4)]
    for penalties in (None, {"a-b": 2, "c-d": 40}):
        times = planner.travel_times(places, places, penalties=penalties)
        routes = [planner.plan(a, b, penalties=penalties) for a in places for b in places]
        assert times.ravel() == approx([route.duration for route in routes])


@pytest.mark.parametrize(
    ("objective", "break_even"),
    [("speed_only", 8 / 1.7 + 2 * (math.pi / 2 + 1)), ("distance", 8 / 1.7)],
)
def test_the_other_objectives_count_penalties(objective, break_even):
    """The way round is 8 m longer, and has two quarter turns."""
    for change, edge_count in ((-0.01, 1), (0.01, 3)):
        planner = ring(break_even + change, max_corner_deviation=0)
        route = planner.plan("a", "b", objective=objective)
        assert len(route.edge_ids) == edge_count
        assert route.penalty == (break_even + change if edge_count == 1 else 0)


def test_a_vehicle_that_avoids_reversing_pays_a_penalty_rather_than_reverse():
    """It faces away from "b". Only the edge "a-c" leads forwards, and round to it."""
    nodes = {"a": (0, 0), "b": (-20, 0), "c": (10, 0), "d": (10, 10), "e": (-20, 10)}
    edges = [("a-b", {"driving": "either"}), ("a-c", {"penalty": 500}), "c-d", "d-e", "e-b"]
    assert planner_for(nodes, edges, **CAR).plan("a", "b", start_heading=0).edge_ids == ["a-b"]
    planner = planner_for(nodes, edges, avoid_reversing=True, **CAR)
    route = planner.plan("a", "b", start_heading=0)
    assert (route.reversed_length, route.penalty) == (0, 500)
    route = planner.plan("a", "b", start_heading=0, closed_edges=["a-c"], penalties={"a-b": 50})
    assert (route.reversed_length, route.penalty) == (approx(20), 50)
    assert route.lower_bound == route.duration == approx(SLOW)


def test_an_alias_penalizes_all_of_its_edges_and_the_higher_of_two_holds():
    edges = [("a-b", {"alias": "aisle"}), ("b-a", {"alias": "aisle"})]
    planner = planner_for({"a": (0, 0), "b": (5, 0)}, edges)
    assert planner.plan("a", "a", via=["b"], penalties={"aisle": 3}).penalty == 6
    assert planner.plan("a", "a", via=["b"], penalties={"a-b": 10, "aisle": 3}).penalty == 13


def test_a_mapping_that_its_owner_changes_is_read_again():
    planner, penalties = twins(0), {"quick": 1}
    assert planner.plan("a", "b", penalties=penalties).edge_ids == ["quick"]
    penalties["quick"] = 100
    assert planner.plan("a", "b", penalties=penalties).edge_ids == ["slow"]
    assert planner.plan("a", "b", penalties=penalties, closed_edges=["slow"]).penalty == 100
    assert planner.plan("a", "b").penalty == 0


@pytest.mark.parametrize(
    ("penalties", "message"),
    [
        (["quick"], "penalties must map edge ids to seconds"),
        ({"quack": 1}, "unknown edge 'quack'.*did you mean 'quick'"),
        ({"quick": -1}, "penalty of edge 'quick' must be 0 to 1,000,000 s, not -1"),
        ({"quick": 2e6}, "must be 0 to 1,000,000 s"),
        ({"quick": math.inf}, "must be a finite number"),
        ({"quick": math.nan}, "must be a finite number"),
        ({"quick": True}, "must be a number"),
        ({"quick": [1]}, "must be a number"),
    ],
)
def test_bad_penalties_are_refused_by_name(penalties, message):
    planner = twins(0)
    planner.plan("a", "b", penalties={"quick": 1})
    with pytest.raises(RequestError, match=message):
        planner.plan("a", "b", penalties=penalties)
    with pytest.raises(RequestError, match=message):
        planner.travel_times(["a"], ["b"], penalties=penalties)
