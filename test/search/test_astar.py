import math
import random

import numpy as np
import pytest

from basp_planner import NoRouteError, Planner, Pose, Vehicle
from basp_planner.planning.planner import graph_of
from support.build import roadmap_of
from support.drawings import random_vehicle
from support.exhaustive import DEFAULTS, moves_of, quickest, quickest_over_arcs
from support.random_roadmaps import random_case
from support.shared import cases


def duration(planner, start, goal, **options):
    try:
        route = planner.plan(start, goal, **options)
    except NoRouteError:
        return None
    assert route.optimal and route.lower_bound == route.duration
    return route.duration


@pytest.mark.parametrize(
    ("file", "algorithm"), [("small", "adaptive"), ("small", "paper"), ("large", "adaptive")]
)
def test_times_match_an_independent_solver(file, algorithm):
    for case in cases(file):
        planner = Planner(roadmap_of(case["roadmap"]), Vehicle(**case["vehicle"]))
        for query in case["queries"]:
            options = {key: value for key, value in query.items() if key != "duration"}
            found = duration(planner, **options, algorithm=algorithm)
            assert found == pytest.approx(query["duration"], rel=1e-6), (case["name"], query)


def agrees(found, document, vehicle, start, goal, **options):
    """Exhaustive search must find this time and nothing quicker; for none, nothing up to 5 edges."""
    limit = {"most_edges": 5} if found is None else {"below": found + 1e-3}
    assert quickest(document, vehicle, start, goal, **options, **limit) == pytest.approx(
        found, rel=1e-6
    )
    return found is not None


@pytest.mark.parametrize("reversing", [False, True])
@pytest.mark.parametrize("straight", [False, True])
def test_times_match_exhaustive_search(reversing, straight):
    solved = 0
    for seed in range(60):
        document, vehicle = random_case(seed, reversing, straight)
        planner, rng = Planner(roadmap_of(document), Vehicle(**vehicle)), random.Random(seed)
        for _ in range(4):
            start, goal = rng.sample(list(planner.roadmap.nodes), 2)
            speeds = {
                key: rng.choice([0, 0, 0, 0.4, -0.3 * reversing])
                for key in ("start_speed", "goal_speed")
            }
            found = duration(planner, start, goal, **speeds)
            solved += agrees(found, document, vehicle, start, goal, **speeds)
            if found is not None:
                assert duration(planner, start, goal, **speeds, algorithm="paper") == pytest.approx(
                    found
                )
    assert solved > 80


def test_with_roundings_times_match_every_chain_of_arcs():
    solved = 0
    for seed in range(80):
        document, _ = random_case(seed, reversing=seed % 3 == 0, straight=seed % 2 == 0)
        vehicle = Vehicle(**random_vehicle(seed), max_corner_deviation=0.03)
        planner = Planner(roadmap_of(document), vehicle)
        graph, found = graph_of(planner), duration(planner, "n0", "n1")
        lanes = graph.lanes
        # Connectors are no part of the graph, so those trips are left to the paper's algorithm.
        has_connectors = (
            graph.connectors.covered & np.column_stack((lanes["tail"] == 0, lanes["head"] == 1))
        ).any()
        if found is not None and found < 25 and not has_connectors:
            starts, goals = graph.departures.at(0), graph.arrivals.at(1)
            assert quickest_over_arcs(graph.network, starts, goals, found + 1e-3) == pytest.approx(
                found
            )
            solved += 1
    assert solved > 25


@pytest.mark.parametrize("deviation", [0.05, 0.4])
def test_with_roundings_a_request_equals_the_papers_algorithm_on_a_roadmap_that_says_so(deviation):
    solved = 0
    for seed in range(60):
        document, vehicle = random_case(seed, reversing=seed % 3 == 0, straight=seed % 2 == 0)
        vehicle = Vehicle(**vehicle | {"max_corner_deviation": deviation})
        slowed, via = document["edges"][0], ["n2"] * (seed % 4 == 0)
        limits = {slowed["id"]: 0.25}
        found = duration(
            Planner(roadmap_of(document), vehicle), "n0", "n1", via=via, speed_limits=limits
        )
        slowed["max_speed"] = min(slowed.get("max_speed", 9), 0.25)
        printed = duration(
            Planner(roadmap_of(document), vehicle), "n0", "n1", via=via, algorithm="paper"
        )
        assert found == pytest.approx(printed, rel=1e-3)  # near-equal bounds merge differently
        solved += found is not None
    assert solved > 25


def test_via_matches_exhaustive_search():
    solved = 0
    for seed in range(90):
        document, vehicle = random_case(seed, reversing=seed % 3 == 0, straight=seed % 2 == 0)
        planner = Planner(roadmap_of(document), Vehicle(**vehicle))
        start, goal, *via = random.Random(seed).sample(
            list(planner.roadmap.nodes), 3 + (seed % 4 == 1)
        )
        solved += agrees(
            duration(planner, start, goal, via=via), document, vehicle, start, goal, via=via
        )
    assert solved > 18


def test_mid_edge_starts_match_exhaustive_search():
    solved = 0
    for seed in range(120):
        document, vehicle = random_case(seed, reversing=True)
        planner, rng = Planner(roadmap_of(document), Vehicle(**vehicle)), random.Random(seed)
        moves = list(moves_of(document, DEFAULTS | vehicle))
        move = rng.choice([move for move in moves if "min_speed" not in move.edge])
        along, speed = rng.uniform(0.1, 0.9) * move.length, -0.1 if move.reverse else 0.1

        def pose(move, s, planner=planner):
            node, turn = planner.roadmap.nodes[move.tail], move.curvature * s
            chord = 2 * math.sin(turn / 2) / move.curvature if turn else s
            direction = move.yaw_in + math.pi * move.reverse + turn / 2
            return Pose(
                node.x + chord * math.cos(direction),
                node.y + chord * math.sin(direction),
                move.yaw_in + turn,
            )

        here = pose(move, along)
        overlapping = (
            math.dist(here[:2], pose(other, other.length * i / 400)[:2]) < 0.05
            for other in moves
            if other.edge is not move.edge
            for i in range(401)
        )
        if not any(overlapping):
            goal = rng.choice(list(planner.roadmap.nodes))
            found = duration(planner, here, goal, start_speed=speed)
            solved += agrees(found, document, vehicle, (move, along), goal, start_speed=speed)
    assert solved > 25


def test_closed_and_slowed_edges_match_a_roadmap_that_says_so():
    solved = 0
    for seed in range(60):
        document, vehicle = random_case(seed, reversing=seed % 2 == 0, straight=seed % 3 == 0)
        planner = Planner(roadmap_of(document), Vehicle(**vehicle))
        closed, slowed = document["edges"].pop(), document["edges"][0]
        slowed["max_speed"] = min(slowed.get("max_speed", 9), 0.25)
        found = duration(
            planner, "n0", "n1", closed_edges=[closed["id"]], speed_limits={slowed["id"]: 0.25}
        )
        solved += agrees(found, document, vehicle, "n0", "n1")
    assert solved > 25
