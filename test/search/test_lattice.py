import math
import random

import pytest

from basp_planner import NoRouteError, Planner, PlanningTimeoutError, Pose, RequestError, Vehicle
from basp_planner.bench.generators import partition
from support.build import planner_for, roadmap_of
from support.exhaustive import quickest
from support.random_roadmaps import whole_case

THIRD = {"algorithm": "pseudo_polynomial"}
FREE = dict.fromkeys(["max_speed", "max_lateral_acceleration", "max_angular_speed"], 1e6)
PAPER = Vehicle(max_acceleration=1, max_deceleration=1, max_corner_deviation=0, **FREE)


def duration(planner, start, goal, **options):
    try:
        route = planner.plan(start, goal, **options)
    except NoRouteError:
        return None
    assert route.optimal and route.sample(0.5).t[-1] == route.duration
    return route.duration


def test_times_match_exhaustive_search():
    solved = 0
    for seed in range(36):
        document, vehicle = whole_case(seed)
        planner, rng = Planner(roadmap_of(document), Vehicle(**vehicle)), random.Random(seed)
        for _ in range(3):
            start, goal, *via = rng.sample(list(planner.roadmap.nodes), rng.choice([2, 2, 3]))
            options = {key: rng.choice([0, 0, 0.3, 0.7]) for key in ("start_speed", "goal_speed")}
            found = duration(planner, start, goal, via=via, **options, **THIRD)
            limit = {"most_edges": 5} if found is None else {"below": found + 1e-3}
            expected = quickest(document, vehicle, start, goal, via=via, **options, **limit)
            assert found == pytest.approx(expected, rel=1e-6), (seed, start, goal)
            solved += found is not None
    assert solved > 42


def test_poses_measured_speeds_and_restrictions_match_the_default_algorithm():
    solved = 0
    for seed in range(60):
        document, vehicle = whole_case(seed)
        planner, rng = Planner(roadmap_of(document), Vehicle(**vehicle)), random.Random(seed)
        if not duration(planner, "n0", "n1"):
            continue
        route = planner.plan("n0", "n1")
        at = route.sample(rng.uniform(0.1, 0.45) * route.duration)
        here, there = (Pose(at.x[i], at.y[i], at.yaw[i]) for i in (1, 2))
        closed, slowed = rng.sample(list(planner.roadmap.edges), 2)
        for start, goal, options in (
            (here, "n1", {"start_speed": 1.03 * at.speed[1], "measured": True}),
            (there, here, {"closed_edges": [closed], "speed_limits": {slowed: 0.37}}),
            (here, [there, "n2"], {}),
        ):
            expected = duration(planner, start, goal, **options)
            assert duration(planner, start, goal, **options, **THIRD) == pytest.approx(expected)
            solved += expected is not None
    assert solved > 42


EVEN = [2 * w for w in range(1, 42)]  # half of their sum, 1722, is odd


def test_a_partition_that_stops_the_default_algorithm_is_settled():
    planner = Planner(partition(EVEN), PAPER, memory_limit=2**23)
    route = planner.plan("0", "end", goal_speed=math.sqrt(1722), **THIRD)
    assert route.optimal and route.length == pytest.approx(862)
    assert route.duration == pytest.approx(2 * math.sqrt(1723) - math.sqrt(1722))
    with pytest.raises(NoRouteError, match="arrive at the goal speed"):
        planner.plan("0", "end", start_speed=0.1, goal_speed=1.5 * math.sqrt(1722), **THIRD)


@pytest.mark.parametrize(
    ("limit", "memory", "seconds"), [("memory_limit", 2**14, None), ("time_limit", 2**23, 0)]
)
def test_a_limit_gives_a_route_and_a_true_bound_or_else_a_timeout(limit, memory, seconds):
    planner = Planner(partition(EVEN), PAPER, memory_limit=memory)
    with pytest.raises(PlanningTimeoutError, match=limit):
        planner.plan("0", "end", goal_speed=58, time_limit=seconds, **THIRD)
    line = planner_for({"a": (0, 0), "b": (30, 0)}, ["a-b"], max_corner_deviation=0)
    route = line.plan("a", "b", time_limit=0, **THIRD)
    assert not route.optimal and route.lower_bound == pytest.approx(30 / 1.7)
    assert route.duration == pytest.approx(30 / 1.7 + 1.7 / 0.56 + 1.7 / 0.38)


@pytest.mark.parametrize(
    ("end", "limits", "deviation", "words"),
    [
        ((4, 1), {}, 0, "whole millimetres; on edge 'b-c' one is 1.41421356 m"),
        ((4, 0), {"min_speed": 0.1}, 0, "no min_speed, and edge 'b-c' has one"),
        ((4, 0), {"max_deceleration": 0.1}, 0, "one deceleration everywhere.*edge 'b-c'"),
        ((3, 3), {}, 0.05, "max_corner_deviation 0"),
    ],
)
def test_a_roadmap_that_breaks_a_condition_is_refused_with_its_edge(end, limits, deviation, words):
    nodes = {"a": (0, 0), "b": (3, 0), "c": end}
    planner = planner_for(nodes, ["a-b", ("b-c", limits)], max_corner_deviation=deviation)
    with pytest.raises(RequestError, match=f"'pseudo_polynomial' needs .*{words}"):
        planner.plan("a", "b", **THIRD)
