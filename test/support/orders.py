"""Write VDA 5050 orders, and check them by the protocol's rules alone."""

import json
import math
import random
from functools import cache

import jsonschema
import numpy as np
from pytest import approx
from scipy.interpolate import BSpline
from scipy.spatial import cKDTree

from basp_planner.planning.itinerary.build import itinerary_of
from basp_planner.vda5050.order import whole_order
from basp_planner.vda5050.settings import OrderSettings
from support.shared import shared

VERSIONS = ("2.0", "2.1", "3.0")


def order_of(planner, route, version="2.1", split=True, actions=(), **settings):
    itinerary = itinerary_of(route, planner.roadmap, split)
    order = whole_order(itinerary, OrderSettings(version, **settings), "o1", actions)
    return json.loads(json.dumps(order, allow_nan=False))


def order_for(planner, start, goal, version="2.1", split=True, **request):
    return order_of(planner, planner.plan(start, goal, **request), version, split)


def seeded_trips(planner, count):
    """Return pairs of nodes that have a route."""
    generator, names = random.Random(0), list(planner.roadmap.nodes)
    starts = generator.sample(names, min(len(names), 8))
    times = planner.travel_times(starts, names)
    pairs = [(starts[i], names[j]) for i, j in np.argwhere(np.isfinite(times) & (times > 0))]
    return generator.sample(pairs, min(len(pairs), count))


def positions(order, key):
    return [node["nodePosition"].get(key) for node in order["nodes"]]


def places(order):
    return np.column_stack((positions(order, "x"), positions(order, "y")))


def node_ids(order):
    return [node["nodeId"] for node in order["nodes"]]


def caps(order):
    return [edge.get("maxSpeed") or edge["maximumSpeed"] for edge in order["edges"]]


def time_at_caps(order):
    return sum(edge["length"] / cap for edge, cap in zip(order["edges"], caps(order), strict=True))


def points_of(curve, count=2000):
    controls = [
        (p["x"] * p["weight"], p["y"] * p["weight"], p["weight"]) for p in curve["controlPoints"]
    ]
    u = np.union1d(np.linspace(0, 1, count), curve["knotVector"])
    values = BSpline(curve["knotVector"], controls, curve["degree"])(u)
    return values[:, :2] / values[:, 2:]


@cache
def _schema(topic, version):
    """The two schemas at the tag of 2.0 contradict its text, and were corrected on its branch."""
    corrected = "-corrected" if (topic, version) == ("order", "2.0") else ""
    text = shared(f"vda5050/{topic}_{version}.0{corrected}.schema.json").read_text()
    if version == "2.0":
        text = text.replace('"actionName"', '"actionType"')
    return jsonschema.Draft202012Validator(json.loads(text)), text


def assert_official(message, version, topic="order"):
    """The schemas allow unknown keys, so those are looked for apart."""
    validator, text = _schema(topic, version)
    validator.validate(message)
    if topic == "order":
        nodes = message["nodes"]
        parts = [message, *message["edges"], *nodes, *(n.get("nodePosition", {}) for n in nodes)]
        assert not {key for part in parts for key in part if f'"{key}"' not in text}


def assert_connected(order):
    """Sequence ids alternate, the base is a prefix, and each curve joins its two nodes."""
    nodes, edges, first = order["nodes"], order["edges"], order["nodes"][0]["sequenceId"]
    chain = [nodes[0], *(item for pair in zip(edges, nodes[1:], strict=True) for item in pair)]
    assert [item["sequenceId"] for item in chain] == list(range(first, first + len(chain)))
    released = [item["released"] for item in chain]
    assert released[0] and released == sorted(released, reverse=True) and sum(released) % 2
    names, spots = node_ids(order), places(order)
    assert len(set(names)) == len(set(zip(names, map(tuple, spots.round(2)), strict=True)))
    for index, edge in enumerate(edges):
        ends = edge.get("startNodeId", names[index]), edge.get("endNodeId", names[index + 1])
        assert ends == tuple(names[index : index + 2])
        if "trajectory" in edge:
            drawn = points_of(edge["trajectory"])
            assert drawn[[0, -1]] == approx(spots[index : index + 2], abs=1e-4)
            length = np.hypot(*np.diff(drawn, axis=0).T).sum()
            assert length == approx(edge["length"], rel=2e-3, abs=0.011)


def distance_from(order, route):
    """Return how far [m] the route strays from the order's curves."""
    curves = [
        points_of(edge["trajectory"], math.ceil(edge["length"] * 500) + 2)
        for edge in order["edges"]
        if "trajectory" in edge
    ]
    path = route.sample(0.1)
    tree = cKDTree(np.vstack([places(order), *curves]))
    return tree.query(np.column_stack((path.x, path.y)))[0].max()
