import itertools
import random

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from basp_planner import NoRouteError, Planner, Pose, RequestError, Vehicle
from support.build import planner_for, roadmap_of
from support.drivable import assert_drivable
from support.random_roadmaps import random_case


def random_route(seed, reversing, curved, deviation):
    document, vehicle = random_case(seed, reversing, straight=not curved)
    planner = Planner(
        roadmap_of(document), Vehicle(**vehicle | {"max_corner_deviation": deviation})
    )
    rng = random.Random(seed)
    start, goal = rng.sample(list(planner.roadmap.nodes), 2)
    try:
        return (
            planner,
            planner.plan(start, goal, start_heading=rng.choice([None, rng.uniform(-3, 3)])),
            goal,
        )
    except NoRouteError:
        assume(False)


CASES = st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from([0, 0.05, 0.4])


@given(*CASES)
def test_differenced_poses_exceed_no_limit(seed, reversing, curved, deviation):
    planner, route, goal = random_route(seed, reversing, curved, deviation)
    assert_drivable(route, planner.vehicle)
    path, node = route.sample(0.02), planner.roadmap.nodes[goal]
    assert (path.x[-1], path.y[-1]) == approx((node.x, node.y), abs=1e-9)
    for name, (entry, leave) in zip(
        route.edge_ids, itertools.pairwise(route.node_times), strict=True
    ):
        edge, speeds = (
            planner.roadmap.edges[name],
            abs(path.speed[(path.t > entry) & (path.t < leave)]),
        )
        assert (speeds <= (edge.max_speed or 9) + 1e-9).all() and (
            speeds >= (edge.min_speed or 0) - 1e-6
        ).all()


@given(*CASES)
def test_replanning_from_any_point_is_never_slower_than_the_rest(
    seed, reversing, curved, deviation
):
    # Random edges overlap, so a pose may also lie on a quicker one.
    planner, route, goal = random_route(seed, reversing, curved, deviation)
    path = route.sample(route.duration / 7.3)
    for i in np.flatnonzero(path.speed):
        rest = planner.plan(
            Pose(path.x[i], path.y[i], path.yaw[i]), goal, start_speed=path.speed[i]
        )
        assert rest.duration <= route.duration - path.t[i] + 1e-5


@pytest.mark.parametrize(
    "trip", [("dock", "packing"), ("rack_12", "charger"), ("south_3", "north_1")]
)
def test_replanning_from_any_point_gives_the_remaining_time(warehouse, trip):
    route = warehouse.plan(*trip)
    path = route.sample(0.2)
    for i in np.flatnonzero(path.speed):
        rest = warehouse.plan(
            Pose(path.x[i], path.y[i], path.yaw[i]), trip[1], start_speed=path.speed[i]
        )
        assert rest.duration == approx(route.duration - path.t[i], abs=1e-5)
        first = rest.sample(1.0)
        assert (first.x[0], first.y[0], first.speed[0]) == approx(
            (path.x[i], path.y[i], path.speed[i]), abs=1e-6
        )


def test_samples_are_exact_at_multiples_of_the_period_and_at_the_end():
    route = planner_for(
        {"a": (0, 0), "b": (0, 1)}, ["a-b"], max_acceleration=1, max_deceleration=1
    ).plan("a", "b")
    path = route.sample(0.75)
    assert path.t == approx([0, 0.75, 1.5, 2])
    assert path.y == approx([0, 0.28125, 0.875, 1]) and path.speed == approx([0, 0.75, 0.5, 0])
    assert path.acceleration == approx([1, 1, -1, 0])
    assert route.sample(0.5).t == approx([0, 0.5, 1, 1.5, 2])


@pytest.mark.parametrize("period", [0, -1, float("nan"), "0.1", 1e-9])
def test_a_bad_period_is_refused(warehouse, period):
    with pytest.raises(RequestError, match="period"):
        warehouse.plan("dock", "packing").sample(period)
