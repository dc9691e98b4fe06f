"""Checks of the search with penalties against slower solvers. Each returns how many routes it compared.

`pairs` has for each edge the roadmap's penalty [s], and the request's or None. `steering` has the
vehicle's keywords for a steered wheel, if it has one.
"""

import random
from dataclasses import replace

from pytest import approx

from basp_planner import BaspError, NoRouteError, Planner, Roadmap, Vehicle
from basp_planner.planning.planner import parts_of
from support.build import roadmap_of
from support.drawings import random_vehicle
from support.exhaustive import quickest, quickest_over_arcs
from support.random_requests import finish_customizing, random_request
from support.random_roadmaps import random_case

LONGEST_ENUMERATED = 28  # [s] beyond this cost, there are too many chains of arcs to try


def random_penalties(rng, highest=8):
    def seconds():
        return rng.choice([0.0, rng.uniform(0, highest)])

    return [(seconds(), rng.choice([None, None, seconds()])) for _ in range(9)]


def with_penalties(document, pairs):
    """Give a document its penalties. Return the request's, and those that then hold, by edge id."""
    asked, in_force = {}, {}
    for edge, (own, requested) in zip(document["edges"], pairs, strict=False):
        edge["penalty"] = in_force[edge["id"]] = own
        if requested is not None:
            asked[edge["id"]] = in_force[edge["id"]] = requested
    return asked, in_force


def penalized(roadmap, penalties):
    edges = [replace(edge, penalty=penalties.get(edge.id, 0.0)) for edge in roadmap.edges.values()]
    return Roadmap(roadmap.nodes.values(), edges)


def cost(planner, start, goal, **options):
    """Return the best route's duration plus penalties, or None."""
    try:
        route = planner.plan(start, goal, **options)
    except NoRouteError:
        return None
    assert route.optimal and route.lower_bound == route.duration
    return route.duration + route.penalty


def check_against_drawn_edges(seed, pairs, **steering):
    rng = random.Random(seed)
    document, vehicle = random_case(seed, reversing=seed % 3 == 0, straight=seed % 2 == 0)
    vehicle |= steering
    asked, in_force = with_penalties(document, pairs)
    planner = Planner(roadmap_of(document), Vehicle(**vehicle))
    for edge in document["edges"]:
        edge["penalty"] = in_force[edge["id"]]
    solved = 0
    for via_count in (0, 0, 1):
        start, goal, *via = rng.sample(list(planner.roadmap.nodes), 2 + via_count)
        options = {"via": via, "start_speed": rng.choice([0, 0, 0.4])}
        found = cost(planner, start, goal, penalties=asked, **options)
        limit = {"most_edges": 4} if found is None else {"below": found + 1e-3}
        assert found == approx(quickest(document, vehicle, start, goal, **options, **limit))
        solved += found is not None
    return solved


def check_against_chains_of_arcs(seed, pairs, **steering):
    document, _ = random_case(seed, reversing=seed % 3 == 0, straight=seed % 2 == 0)
    asked, in_force = with_penalties(document, pairs)
    vehicle = Vehicle(**random_vehicle(seed) | steering, max_corner_deviation=0.03)
    planner = Planner(roadmap_of(document), vehicle)
    graph, terminals = parts_of(planner)
    solved = 0
    for start, goal in (("n0", "n1"), ("n2", "n3"), ("n1", "n2")):
        first = terminals.resolve(start, None, 0.0, is_start=True)
        last = terminals.resolve(goal, None, 0.0, is_start=False)
        found = cost(planner, start, goal, penalties=asked)
        has_connectors = len(first.connectors.arcs) or len(last.connectors.arcs)
        if found is not None and found < LONGEST_ENUMERATED and not has_connectors:
            by_number = list(in_force.values())
            best = quickest_over_arcs(graph.network, first.ends, last.ends, found + 1e-3, by_number)
            assert found == approx(best)
            solved += 1
    return solved


def check_against_the_papers_algorithm(seed, count, **steering):
    """That has no dominance and no tables. Each route's `penalty` must also be that of its `edge_ids`."""
    rng = random.Random(seed)
    document, _ = random_case(seed, reversing=seed % 3 == 0, straight=seed % 2 == 0)
    asked, in_force = with_penalties(document, random_penalties(rng, rng.choice([3, 30, 1000])))
    deviation = rng.choice([0, 0.05, 0.3])
    vehicle = Vehicle(**random_vehicle(seed) | steering, max_corner_deviation=deviation)
    planner = Planner(roadmap_of(document), vehicle)
    own = {edge["id"]: edge["penalty"] for edge in document["edges"]}
    slowed = {rng.choice(list(own)): rng.uniform(0.1, 0.8)}
    kinds = [{}, {"penalties": asked}, {"penalties": asked, "speed_limits": slowed}]
    solved = 0
    for index in range(count):
        start, goal, options = random_request(planner, rng, kinds[index % 3])
        routes = []
        for how in ({}, {"algorithm": "paper", "time_limit": 0.3}):
            try:
                routes.append(planner.plan(start, goal, **options, **how))
            except BaspError as error:
                routes.append(error.code)
            finish_customizing()
        route, printed = routes
        if isinstance(route, str) or isinstance(printed, str):
            assert printed in (route, "TIMEOUT"), (seed, index)
            continue
        penalties = in_force if index % 3 else own
        for each in routes:
            assert each.penalty == approx(sum(map(penalties.get, each.edge_ids))), (seed, index)
        if printed.optimal:
            expected = printed.duration + printed.penalty
            assert route.duration + route.penalty == approx(expected, abs=1e-6), (seed, index)
            solved += 1
    return solved
