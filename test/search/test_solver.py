import math

import numpy as np
import pytest

from basp_planner import NoRouteError, Planner, PlanningTimeoutError, Vehicle, jit
from basp_planner.bench.generators import partition
from support.build import planner_for

FREE = {
    "max_speed": 1e3,
    "max_lateral_acceleration": 1e6,
    "max_angular_speed": 1e6,
    "turn_in_place": False,
    "max_corner_deviation": 0,
}
ALGORITHMS = pytest.mark.parametrize("algorithm", ["adaptive", "paper"])


@ALGORITHMS
def test_figure_10_needs_k_of_three(algorithm):
    slow = math.sqrt(2 / 3)
    planner = planner_for(
        {"s": (0, 0), "1": (1, 0), "2": (2, 0), "f": (3, 0)},
        [("s-1", {"max_speed": 1}), ("1-2", {"max_speed": slow}), ("2-f", {"max_speed": 1})],
        max_acceleration=0.5,
        max_deceleration=0.5,
    )
    route = planner.plan("s", "f", algorithm=algorithm)
    outer = (2 * math.sqrt(5 / 6) - slow) / 0.5  # w rises to 5/6, then falls to 2/3
    assert (route.k, route.duration) == (3, pytest.approx(2 * outer + 1 / slow))


@ALGORITHMS
def test_example_6_6_takes_the_direct_edge_with_k_of_two(algorithm):
    gentle = {"max_speed": 4, "max_acceleration": 1, "max_deceleration": 1}
    planner = planner_for(
        {"s": (0, 0), "1": (1.5, math.sqrt(1.75)), "f": (3, 0)},
        [("s-1", gentle), ("1-f", gentle), ("s-f", {"max_speed": 3})],
        **FREE,
        max_acceleration=2,
        max_deceleration=2,
        heading_tolerance=1.5,
    )
    route = planner.plan("s", "f", algorithm=algorithm)
    assert (route.node_ids, route.k, route.duration) == (["s", "f"], 2, pytest.approx(math.sqrt(6)))


def partition_planner(weights, **options):
    return Planner(
        partition(weights), Vehicle(max_acceleration=1, max_deceleration=1, **FREE), **options
    )


@ALGORITHMS
def test_partition_reaches_the_bound_on_a_yes_instance(algorithm):
    route = partition_planner([3, 1, 4, 2, 2, 8]).plan(
        "0", "end", goal_speed=math.sqrt(20), algorithm=algorithm
    )
    assert (route.duration, route.length) == pytest.approx((math.sqrt(20), 10))


@ALGORITHMS
def test_partition_misses_the_bound_on_a_no_instance(algorithm):
    # Half of 22 is odd. The next length is 12, where w peaks at 23 and falls back to 22.
    route = partition_planner([2, 4, 6, 10]).plan(
        "0", "end", goal_speed=math.sqrt(22), algorithm=algorithm
    )
    assert route.duration == pytest.approx(2 * math.sqrt(23) - math.sqrt(22))


HARD = np.random.default_rng(0).uniform(1, 2, 40).tolist()


@pytest.mark.parametrize(
    ("limit", "planner_options", "options"),
    [("time_limit", {}, {"time_limit": 0.02}), ("memory_limit", {"memory_limit": 2**20}, {})],
)
def test_a_limit_with_no_route_yet_is_a_timeout(limit, planner_options, options):
    with pytest.raises(PlanningTimeoutError, match=limit):
        partition_planner(HARD, **planner_options).plan(
            "0", "end", start_speed=0.1, goal_speed=50, **options
        )


def test_a_goal_speed_that_no_way_can_gain_is_refused_without_a_search():
    with pytest.raises(NoRouteError, match="arrive at the goal speed"):
        partition_planner(HARD).plan(
            "0", "end", goal_speed=1.5 * math.sqrt(sum(HARD)), time_limit=0
        )


def test_time_spent_compiling_does_not_count_against_the_limit(warehouse, monkeypatch):
    numba, clock = pytest.importorskip("numba"), [100.0]
    monkeypatch.setattr(jit.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(jit, "_compiling", dict.fromkeys(jit._compiling, 0.0))

    def goals():
        with numba.core.compiler_lock.global_compiler_lock:
            clock[0] += 30
        yield "packing"

    assert warehouse.plan("dock", goals(), time_limit=1).optimal


def test_the_memory_limit_gives_the_best_route_so_far_and_a_true_bound():
    weights = [2 * w for w in range(1, 42)]  # half of their sum, 1722, is odd
    route = partition_planner(weights, memory_limit=2**20).plan(
        "0", "end", goal_speed=math.sqrt(1722)
    )
    assert not route.optimal
    assert 40 < route.lower_bound <= 2 * math.sqrt(1723) - math.sqrt(1722) <= route.duration + 1e-9


@ALGORITHMS
def test_no_time_at_all_gives_a_route_and_a_true_bound(warehouse, algorithm):
    route = warehouse.plan("dock", "packing", time_limit=0, algorithm=algorithm)
    assert not route.optimal
    assert (
        44 / 1.7 < route.lower_bound < warehouse.plan("dock", "packing").duration < route.duration
    )
