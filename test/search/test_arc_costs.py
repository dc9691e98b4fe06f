import math
import random

import numpy as np
import pytest

from basp_planner import Planner, Vehicle
from basp_planner.graph.tables import STOP
from basp_planner.planning.planner import graph_of
from basp_planner.search.arc_costs import costs_of
from support import exhaustive
from support.build import planner_for, roadmap_of
from support.drawings import random_vehicle
from support.random_roadmaps import random_case


def true_time(network, arcs):
    """Return the time from rest to rest along these arcs, with no minimum speed."""
    pieces = []
    for arc in network.arcs[arcs]:
        pieces += [exhaustive.STOP] * int(arc["kind"] >= STOP or arc["wait"] > 0)
        for length, top, _, up, down in network.pieces[arc["first"] :][: arc["count"]].tolist():
            pieces.append((length, 0, top**0.5, up / 2, down / 2))
    return exhaustive.time_of(pieces, 0, 0) + network.arcs["wait"][arcs].sum()


def random_walk(network, rng):
    """Return up to 30 arcs, with few stops and never two in a row."""
    arcs = [rng.randrange(len(network.arcs))]
    for _ in range(rng.randrange(30)):
        last = network.arcs[arcs[-1]]
        onward = range(*network.first_arc[last["head"] :][:2])
        weights = [
            0.2 * (last["kind"] != STOP) if network.arcs[a]["kind"] == STOP else 1 for a in onward
        ]
        if not any(weights):
            break
        arcs += rng.choices(onward, weights)
    return arcs


@pytest.mark.parametrize("deviation", [0, 0.05, 0.4])
def test_no_path_is_quicker_than_its_costs_less_the_credits_at_its_ends(deviation):
    for seed in range(40):
        document, _ = random_case(seed, reversing=seed % 3 == 0, straight=seed % 2 == 0)
        vehicle = Vehicle(**random_vehicle(seed), max_corner_deviation=deviation)
        network, rng = graph_of(Planner(roadmap_of(document), vehicle)).network, random.Random(seed)
        if not len(network.arcs):
            continue
        tables = costs_of(network).tables
        for arcs in (random_walk(network, rng) for _ in range(40)):
            first, last = network.arcs["tail"][arcs[0]], network.arcs["head"][arcs[-1]]
            credit = (
                tables.vertices["start_credit"][first] + tables.vertex_details["end_credit"][last]
            )
            bound = tables.arc_details["cost"][arcs].sum() - credit
            assert bound <= true_time(network, arcs) + 1e-9, (seed, arcs)


def test_a_slow_branch_pays_for_the_braking_before_it_and_the_speeding_up_after():
    planner = planner_for(
        {"a": (0, 0), "b": (20, 0), "c": (22, 0), "d": (42, 0)},
        ["a-b", ("b-c", {"id": "slow", "max_speed": 0.5}), "b-c", "c-d"],
        turn_in_place=False,
    )
    graph = graph_of(planner)
    cost = costs_of(graph.network).tables.arc_details["cost"]
    (slow,) = np.flatnonzero(graph.network.arcs["edge"] == graph.places.edge_number["slow"])
    losses = sum((1.7 - 0.5) ** 2 / (2 * rate * 1.7) for rate in (0.19, 0.28))
    assert cost[slow] == pytest.approx(2 / 0.5 + losses)
    assert cost.sum() - cost[slow] == pytest.approx(42 / 1.7 + 1.7 / 0.56 + 1.7 / 0.38)
    assert math.isclose(cost.min(), 2 / 1.7)
