"""Every heuristic must lead to the time that the paper's algorithm finds with none of them."""

import math
import random

import pytest

from basp_planner import BaspError, Planner, Vehicle
from basp_planner.bench import generators
from support.build import roadmap_of
from support.drawings import random_vehicle
from support.random_requests import finish_customizing, random_request
from support.random_roadmaps import random_case


def answer(planner, start, goal, **options):
    try:
        return planner.plan(start, goal, **options).duration
    except BaspError as error:
        return error.code


def compare(seed, count):
    """Return how many of `count` random requests have a route, on which both algorithms agree."""
    rng, solved = random.Random(seed), 0
    document, _ = random_case(seed, reversing=seed % 3 == 0, straight=seed % 2 == 0)
    vehicle = Vehicle(**random_vehicle(seed), max_corner_deviation=rng.choice([0, 0.05, 0.3]))
    planner = Planner(roadmap_of(document), vehicle)
    closed, slowed = rng.sample(list(planner.roadmap.edges), 2)
    limits = {"closed_edges": [closed], "speed_limits": {slowed: rng.uniform(0.1, 0.8)}}
    for index in range(count):
        start, goal, options = random_request(planner, rng, limits if index % 2 else {})
        found = answer(planner, start, goal, **options)
        finish_customizing()
        try:
            route = planner.plan(start, goal, **options, algorithm="paper", time_limit=0.3)
            assert route.lower_bound - 1e-7 <= found <= route.duration + 1e-7, (seed, index)
            solved += route.optimal
        except BaspError as error:
            assert error.code in (found, "TIMEOUT"), (seed, index)
    return solved


def test_moving_ends_poses_via_and_restrictions_lose_no_time(heuristic):
    assert sum(compare(seed, 12) for seed in range(40)) > 120


def test_closures_that_last_make_searches_shorter_and_change_no_time():
    planner, rng = Planner(generators.warehouse(900)), random.Random(0)
    closed = rng.sample(list(planner.roadmap.edges), 40)
    pairs = [rng.sample(list(planner.roadmap.nodes), 2) for _ in range(40)]
    pairs = [
        pair for pair in pairs if answer(planner, *pair, closed_edges=iter(closed)) != "NO_ROUTE"
    ]
    once = [planner.plan(*pair, closed_edges=iter(closed)) for pair in pairs]
    for pair in pairs:
        planner.plan(*pair, closed_edges=closed)
    finish_customizing()
    again = [planner.plan(*pair, closed_edges=closed) for pair in pairs]
    assert [r.duration for r in again] == pytest.approx([r.duration for r in once], abs=1e-8)
    assert sum(r.expansions for r in again) < 0.8 * sum(r.expansions for r in once)
    assert math.isfinite(
        planner.travel_times(pairs[0][:1], pairs[0][1:], closed_edges=closed)[0, 0]
    )
