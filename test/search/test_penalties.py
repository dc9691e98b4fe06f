"""With penalties, every algorithm and heuristic must find the least duration plus penalties."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from basp_planner import Planner, Pose, Vehicle
from basp_planner.bench import generators
from support.build import roadmap_of
from support.drawings import random_steering
from support.penalties import (
    check_against_chains_of_arcs,
    check_against_drawn_edges,
    check_against_the_papers_algorithm,
    cost,
    penalized,
    random_penalties,
    with_penalties,
)
from support.random_requests import finish_customizing
from support.random_roadmaps import whole_case

SEEDS = st.integers(0, 10**6)
STEERING = st.just({}) | SEEDS.map(random_steering)
# For each edge, the roadmap's penalty [s] and the request's. None leaves the roadmap's.
SECONDS = st.just(0.0) | st.floats(0, 8)
PENALTIES = st.lists(st.tuples(SECONDS, st.none() | SECONDS), min_size=9, max_size=9)


@settings(max_examples=50)
@given(SEEDS, PENALTIES, STEERING)
def test_with_penalties_and_steering_the_search_equals_exhaustive_search(seed, penalties, steering):
    check_against_drawn_edges(seed, penalties, **steering)


@settings(max_examples=40)
@given(SEEDS, PENALTIES, STEERING)
def test_with_roundings_too_it_equals_trying_every_chain_of_arcs(seed, penalties, steering):
    check_against_chains_of_arcs(seed, penalties, **steering)


def test_no_heuristic_loses_anything_with_poses_via_and_moving_ends(heuristic):
    assert sum(check_against_the_papers_algorithm(seed, 6) for seed in range(10)) > 20


def test_the_pseudo_polynomial_algorithm_finds_the_same_cost():
    solved = 0
    for seed in range(10):
        document, vehicle = whole_case(seed)
        rng = random.Random(seed)
        asked, _ = with_penalties(document, random_penalties(rng))
        planner = Planner(roadmap_of(document), Vehicle(**vehicle))
        inside = planner.roadmap.edges["e0"]
        ends = [planner.roadmap.nodes[name] for name in (inside.source, inside.target)]
        middle = Pose((ends[0].x + ends[1].x) / 2, (ends[0].y + ends[1].y) / 2)
        for start, goal in (("n0", "n1"), ("n2", middle), (middle, "n3")):
            found = cost(planner, start, goal, penalties=asked, algorithm="pseudo_polynomial")
            assert found == approx(cost(planner, start, goal, penalties=asked)), seed
            solved += found is not None
    assert solved > 15


@pytest.fixture(scope="module")
def site():
    """A warehouse, penalties for a tenth of its edges, and some trips."""
    roadmap, rng = generators.warehouse(900), random.Random(0)
    penalties = {edge: 30.0 for edge in roadmap.edges if rng.random() < 0.1}
    return roadmap, penalties, [rng.sample(list(roadmap.nodes), 2) for _ in range(30)]


def test_lasting_penalties_are_searched_as_quickly_as_none(site):
    roadmap, penalties, trips = site
    plain, own = Planner(roadmap), Planner(penalized(roadmap, penalties))
    usual = sum(plain.plan(*trip).expansions for trip in trips)
    expected = [own.plan(*trip) for trip in trips]
    assert sum(route.expansions for route in expected) < 2 * usual
    for trip in trips:
        plain.plan(*trip, penalties=penalties)
    finish_customizing()
    asked = [plain.plan(*trip, penalties=penalties) for trip in trips]
    assert sum(route.expansions for route in asked) < 2 * usual
    assert [r.duration + r.penalty for r in asked] == approx(
        [r.duration + r.penalty for r in expected]
    )


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"time_limit": 0, "algorithm": "paper"}])
def test_a_search_that_is_cut_short_bounds_how_much_better_a_route_can_be(site, limit):
    roadmap, penalties, trips = site
    planner = Planner(penalized(roadmap, penalties))
    routes = [planner.plan(*trip, **limit) for trip in trips]
    assert any(route.penalty and not route.optimal for route in routes)
    for trip, route in zip(trips, routes, strict=True):
        assert route.penalty == sum(penalties.get(edge, 0) for edge in route.edge_ids)
        assert 0 < route.lower_bound <= route.duration
        assert route.lower_bound + route.penalty <= cost(planner, *trip) + 1e-9
