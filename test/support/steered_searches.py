"""Compare the routes of random steered vehicles with those of exhaustive searches."""

import math
import random

from pytest import approx

from basp_planner import NoRouteError, Planner, Vehicle
from basp_planner.planning.planner import parts_of
from support.build import roadmap_of
from support.drawings import random_steering, random_vehicle
from support.exhaustive import quickest_over_arcs
from support.exhaustive_steering import quickest_steered
from support.random_roadmaps import random_case, whole_case


def cost(planner, *places, **options):
    try:
        route = planner.plan(*places, **options)
    except NoRouteError:
        return None
    assert route.optimal
    return route.duration + route.penalty


def routes_that_match_exhaustive_search(seed):
    """Compare three trips on a roadmap that is driven as drawn, and return how many have a route."""
    rng = random.Random(f"steered {seed}")
    is_whole = seed % 4 == 0  # so that the third algorithm can solve it
    document, vehicle = whole_case(seed) if is_whole else random_case(seed, reversing=seed % 2)
    vehicle |= random_steering(seed) | {"max_steering_angle": rng.choice([None, None, None, 1.0])}
    vehicle["turn_in_place"] = rng.random() < 0.85
    for node in document["nodes"]:
        if rng.random() < 0.2:
            node["required_heading"] = rng.randrange(8) * math.pi / 4
    for edge in document["edges"]:
        edge["penalty"] = rng.choice([0, 0, 0, rng.uniform(0, 8)])
    planner = Planner(roadmap_of(document), Vehicle(**vehicle))
    solved = 0
    for _ in range(3):
        trip = rng.sample(list(planner.roadmap.nodes), 2)
        yaws = [rng.choice([None, None, rng.uniform(-3, 3)]) for _ in trip]
        headings = {"start_heading": yaws[0], "goal_heading": yaws[1]}
        found = cost(planner, *trip, **headings)
        limit = {"most_edges": 4} if found is None else {"below": found + 1e-3}
        assert found == approx(quickest_steered(document, vehicle, *trip, yaws, **limit), rel=1e-6)
        for algorithm in ["paper", *["pseudo_polynomial"] * is_whole]:
            assert cost(planner, *trip, **headings, algorithm=algorithm) == approx(found)
        solved += found is not None
    return solved


def matches_every_chain_of_arcs(seed):
    """Compare a trip with roundings, and return whether it is one that can be compared."""
    document, _ = random_case(seed, reversing=seed % 3 == 0, straight=seed % 2 == 0)
    limits = random_vehicle(seed) | random_steering(seed)
    planner = Planner(roadmap_of(document), Vehicle(**limits, max_corner_deviation=0.05))
    graph, terminals = parts_of(planner)
    start, goal = terminals.resolve("n0", None, 0, True), terminals.resolve("n1", None, 0, False)
    found = cost(planner, "n0", "n1")
    assert cost(planner, "n0", "n1", algorithm="paper") == approx(found)
    has_connectors = len(start.connectors.arcs) or len(goal.connectors.arcs)  # they are no arcs
    if found is None or found > 25 or has_connectors:
        return False
    assert quickest_over_arcs(graph.network, start.ends, goal.ends, found + 1e-3) == approx(found)
    return True
