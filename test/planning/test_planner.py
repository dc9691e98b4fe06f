import copy
import itertools
import math
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError, Planner, PlanningTimeoutError, Pose, RequestError, Vehicle
from basp_planner.bench import generators
from basp_planner.bench.measure import random_pairs
from support.build import planner_for, straight_time
from support.shared import WAREHOUSE

LINE = {"a": (0, 0), "b": (10, 0), "c": (20, 0)}
BOTH = [(name, {"two_way": True}) for name in ("a-b", "b-c")]


def test_the_three_objectives_take_three_lanes(warehouse):
    routes = [
        warehouse.plan("dock", "packing", objective=o) for o in ("time", "speed_only", "distance")
    ]
    assert [route.node_ids[2] for route in routes] == ["south_1", "north_1", "pick_1"]
    assert routes[2].duration == approx(
        straight_time(4, end=0.6) + 24 / 0.6 + straight_time(16, start=0.6)
    )


@pytest.mark.parametrize("objective", ["time", "speed_only", "distance"])
def test_every_objective_honours_via_closures_and_poses(objective):
    planner = planner_for(LINE, BOTH)
    route = planner.plan(Pose(2, 0, 0), Pose(15, 0, math.pi), via=["c"], objective=objective)
    assert (route.node_ids, route.edge_ids, route.length) == (
        ["b", "c"],
        ["a-b", "b-c", "b-c"],
        approx(23),
    )
    assert route.duration == approx(straight_time(18) + math.pi + 1 + straight_time(5))
    assert planner.plan(Pose(2, 0, 0), Pose(5, 0), objective=objective).duration == approx(
        straight_time(3)
    )
    with pytest.raises(NoRouteError, match="closed edge, such as 'b-c'"):
        planner.plan("a", "c", closed_edges="b-c", objective=objective)


def test_the_quickest_of_several_goals_wins(warehouse):
    assert warehouse.plan("packing", "racks").node_ids[-1] == "rack_12"
    assert warehouse.plan("dock", ["packing", "racks"]).node_ids[-1] == "rack_11"


def test_via_does_not_stop():
    assert planner_for(LINE, BOTH).plan("a", "c", via=["b"]).duration == approx(straight_time(20))


def test_headings_add_turns_at_the_ends():
    planner = planner_for(LINE, BOTH)
    route = planner.plan("a", "b", start_heading=math.pi / 2, goal_heading=-0.25)
    assert route.duration == approx(math.pi / 2 + 1 + straight_time(10) + 1)
    assert route.sample(0.1).yaw[[0, -1]] == approx([math.pi / 2, -0.25])
    assert planner.plan("a", "a", start_heading=0, goal_heading=2).duration == approx(3)


def test_a_route_may_pass_its_goal_and_come_back():
    route = planner_for(LINE, BOTH).plan("b", "b", start_speed=1.0, start_heading=0)
    assert route.node_ids == ["b", "c", "b"]
    assert route.duration == approx(straight_time(10, start=1) + math.pi + 1 + straight_time(10))


def test_a_pose_takes_the_edge_that_runs_its_way():
    planner = planner_for(
        LINE | {"d": (20, 0.6), "e": (0, 0.6)}, ["a-b", "b-c", "d-e"], turn_in_place=False
    )
    assert planner.plan(Pose(12, 0.1, 3.0), "e").duration == approx(straight_time(12))
    with pytest.raises(RequestError, match="runs the way that the vehicle faces"):
        planner.plan(Pose(12, 0, 1.5), "c")
    with pytest.raises(RequestError, match=r"3\.00 m from the nearest edge"):
        planner.plan(Pose(5, -3, 0), "c")


def test_a_vehicle_at_rest_across_an_edge_turns_onto_it():
    route = planner_for(LINE, BOTH).plan(Pose(4, 0, math.pi / 2), "a")
    assert route.duration == approx(math.pi / 2 + 1 + straight_time(4))


def test_a_measured_speed_is_clamped_up_to_five_percent():
    planner = planner_for(LINE, [("a-b", {"max_speed": 1}), "b-c"])
    route = planner.plan(Pose(2, 0.01, 0), "b", start_speed=1.04, measured=True)
    assert route.duration == approx(straight_time(8, top=1, start=1))
    for options in ({"start_speed": 1.06, "measured": True}, {"start_speed": 1.04}):
        with pytest.raises(NoRouteError, match="bound there is 1 m/s") as caught:
            planner.plan(Pose(2, 0, 0), "b", **options)
        assert caught.value.code == "IMPOSSIBLE_START_SPEED"


def test_a_pose_under_two_floors_needs_its_level():
    upper = {"u": (0, 0, {"level": "2"}), "v": (10, 0, {"level": "2"})}
    planner = planner_for(
        {"a": (0, 0, {"level": "1"}), "b": (10, 0, {"level": "1"})} | upper, ["a-b", "u-v"]
    )
    assert planner.plan(Pose(3, 0, 0, "2"), ["b", "v"]).node_ids == ["v"]
    with pytest.raises(RequestError, match="level '1', '2'"):
        planner.plan(Pose(3, 0, 0), "v")


@pytest.mark.parametrize(
    ("change", "code", "message"),
    [
        ({"goal": "rack12"}, "UNKNOWN_ID", "unknown node 'rack12'; did you mean 'rack_12'"),
        ({"closed_edges": ["suoth"]}, "UNKNOWN_ID", "did you mean 'south'"),
        ({"via": ["wets"]}, "UNKNOWN_ID", "did you mean 'west'"),
        ({"start": 5.0}, "INVALID_REQUEST", "must be text or an integer"),
        ({"goal": []}, "INVALID_REQUEST", "not empty"),
        ({"start": "racks"}, "INVALID_REQUEST", "several nodes"),
        ({"objective": "fastest"}, "INVALID_REQUEST", "objective"),
        ({"time_limit": -1}, "INVALID_REQUEST", "time_limit"),
        ({"goal_speed": 2}, "INVALID_REQUEST", "goal_speed"),
        ({"speed_limits": {"south": -1}}, "INVALID_REQUEST", "'south'"),
        ({"start_speed": 2}, "IMPOSSIBLE_START_SPEED", "up to 1.7"),
        ({"start_speed": -1}, "IMPOSSIBLE_START_SPEED", "0.5 m/s in reverse"),
        ({"start": Pose(math.nan, 0, 0)}, "NOT_FINITE", "start.x"),
        *(
            ({key: math.nan}, "NOT_FINITE", key)
            for key in ("start_speed", "goal_speed", "goal_heading", "time_limit")
        ),
    ],
)
def test_a_bad_request_names_its_cause(warehouse, change, code, message):
    with pytest.raises(RequestError, match=message) as caught:
        warehouse.plan(**{"start": "dock", "goal": "packing"} | change)
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (["a-b"], {}, "not connected"),
        (["a-b", "c-b"], {}, "one-way edge, such as 'c-b'"),
        (["a-b", ("b-c", {"max_speed": 0})], {}, "roadmap closes, such as 'b-c'"),
        (["a-b", ("b-c", {"min_speed": 2})], {}, "min_speed is above"),
        (["a-b", ("b-c", {"min_speed": 0.5})], {}, "keep every min_speed"),
        (["a-b", ("b-c", {"max_speed": 0.1})], {"goal_speed": 1}, "goal speed"),
    ],
)
def test_no_route_says_why(edges, options, message):
    with pytest.raises(NoRouteError, match=f"no route from 'a' to 'c'.*{message}"):
        planner_for(LINE, edges).plan("a", "c", **options)


@pytest.mark.parametrize(
    "limits",
    [
        {"max_speed": 0},
        {"max_deceleration": -0.2},
        {"max_speed": math.nan},
        {"turn_in_place": "no"},
    ],
)
def test_a_bad_vehicle_names_its_field(limits):
    with pytest.raises(RequestError, match=next(iter(limits))):
        Vehicle(**limits)


def test_travel_times_equal_single_plans(warehouse):
    starts, goals = (
        [*warehouse.roadmap.nodes, Pose(20, 0, 0)],
        [*warehouse.roadmap.nodes, "racks", Pose(22, 0)] * 4,
    )
    times = warehouse.travel_times(starts, goals, closed_edges=["charger_in"])
    for (i, start), (j, goal) in itertools.product(enumerate(starts), enumerate(goals)):
        unreachable = goal == "charger" != start
        expected = (
            math.inf
            if unreachable
            else warehouse.plan(start, goal, closed_edges=["charger_in"]).duration
        )
        assert times[i, j] == approx(expected)
    assert warehouse.travel_times([], ["dock"]).shape == (0, 1)
    with pytest.raises(PlanningTimeoutError):
        warehouse.travel_times(["dock"], ["packing"], time_limit=0)


def test_the_heuristic_stays_a_lower_bound_among_turns_near_the_goal():
    for deviation in (0, 0.05):
        planner = Planner(generators.grid(400), Vehicle(max_corner_deviation=deviation))
        for start, goal in random_pairs(planner.roadmap, 15, 0):
            options = {"goal_heading": 1.0, "closed_edges": [f"e{i}" for i in range(0, 760, 7)]}
            printed = (
                planner.plan(start, goal, algorithm="paper", **options) if not deviation else None
            )
            swept = planner.plan(start, [goal] * 25, **options)  # many goals turn landmarks off
            assert planner.plan(start, goal, **options).duration == approx(
                (printed or swept).duration
            )


def test_threads_share_a_planner(warehouse):
    pairs = list(itertools.permutations(warehouse.roadmap.nodes, 2)) * 3
    expected = [warehouse.plan(*pair).duration for pair in pairs]
    with ThreadPoolExecutor(8) as pool:
        assert np.array_equal(
            list(pool.map(lambda pair: warehouse.plan(*pair).duration, pairs)), expected
        )


def test_a_roadmap_and_a_planner_can_be_sent_to_another_process(warehouse):
    planner = Planner(copy.deepcopy(warehouse.roadmap), Vehicle(max_speed=1), max_pose_distance=3)
    twin = pickle.loads(pickle.dumps(planner))
    assert twin.roadmap.edges == warehouse.roadmap.edges and twin.roadmap.stations["racks"]
    with pytest.raises(TypeError):
        twin.roadmap.nodes["new"] = None
    route = pickle.loads(pickle.dumps(twin.plan(Pose(-2, 0), "packing")))
    assert route.sample(1).t[-1] == planner.plan(Pose(-2, 0), "packing").duration


def test_the_library_works_without_numba_or_ros(warehouse):
    code = (
        "import sys; sys.modules.update(numba=None, rclpy=None); import basp_planner as b\n"
        f"p = b.Planner(b.load_roadmap({str(WAREHOUSE)!r}))\n"
        "print(p.plan('dock', 'packing').sample(1).t[-1], p.travel_times(['dock'], ['packing'])[0, 0])"
    )
    printed = subprocess.check_output(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code], env=os.environ
    )
    assert list(map(float, printed.split())) == approx(
        [warehouse.plan("dock", "packing").duration] * 2
    )


def test_an_answer_does_not_depend_on_earlier_requests():
    roadmap = generators.warehouse(399)
    pairs, vehicle = (
        random_pairs(roadmap, 300, 0),
        Vehicle(max_speed=1.1, max_angular_acceleration=0.3),
    )
    one, other = Planner(roadmap, vehicle), Planner(roadmap, vehicle)
    backwards = [other.plan(*pair).duration for pair in pairs[::-1]]
    assert [one.plan(*pair).duration for pair in pairs] == backwards[::-1]
