import json
import math

import jsonschema
import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import BSpline
from scipy.spatial import cKDTree

from basp_planner import Planner, Pose, RequestError, load_roadmap
from basp_planner.planning.itinerary import itinerary_of
from basp_planner.vda5050.order import OrderSettings, order_of
from basp_planner.vda5050.progress import progress_of
from support.build import planner_for
from support.shared import DATA, shared

VERSIONS = pytest.mark.parametrize("version", ["2.1", "3.0"])


def order_for(planner, start, goal, version="2.1", **options):
    route = planner.plan(start, goal, **options)
    return route, json.loads(
        json.dumps(order_of(itinerary_of(route, planner.roadmap), OrderSettings(version), "o1"))
    )


def orders(warehouse, version):
    every_curve = Planner(load_roadmap(DATA / "native_v1.yaml"))
    trips = [
        (warehouse, "dock", "dock"),
        (warehouse, "rack_12", "charger"),
        (warehouse, "north_4", "dock"),
    ]
    trips += [
        (warehouse, Pose(6.828427, -1.171573, -0.785), Pose(22, -8)),
        (warehouse, Pose(18, 0, 0), Pose(20, 0)),
    ]
    trips += [
        (every_curve, a, b) for a in every_curve.roadmap.nodes for b in ("far", "home", "Südtor")
    ]
    return [order_for(*trip, version) for trip in trips]


def points_of(curve):
    controls = [
        (p["x"] * p["weight"], p["y"] * p["weight"], p["weight"]) for p in curve["controlPoints"]
    ]
    values = BSpline(curve["knotVector"], controls, curve["degree"])(np.linspace(0, 1, 5000))
    return values[:, :2] / values[:, 2:]


@VERSIONS
def test_orders_pass_the_official_schema_with_no_unknown_key(warehouse, version):
    text = shared(f"vda5050/order_{version}.0.schema.json").read_text()
    for _, order in orders(warehouse, version):
        jsonschema.validate(order, json.loads(text))
        parts = [
            order,
            *order["edges"],
            *order["nodes"],
            *(node["nodePosition"] for node in order["nodes"]),
        ]
        assert all(f'"{key}"' in text for part in parts for key in part)


@VERSIONS
def test_orders_keep_the_sequence_rules_and_trace_the_route(warehouse, version):
    for route, order in orders(warehouse, version):
        nodes, edges = order["nodes"], order["edges"]
        assert [node["sequenceId"] for node in nodes] == list(range(0, 2 * len(edges) + 1, 2))
        assert [edge["sequenceId"] for edge in edges] == list(range(1, 2 * len(edges), 2))
        assert all(item["released"] for item in nodes + edges) and order["timestamp"].endswith("Z")
        assert [edge["edgeId"] for edge in edges] == route.edge_ids
        places = [(node["nodePosition"]["x"], node["nodePosition"]["y"]) for node in nodes]
        drawn = [places]
        for index, edge in enumerate(edges):
            if version == "2.1":
                assert (edge["startNodeId"], edge["endNodeId"]) == (
                    nodes[index]["nodeId"],
                    nodes[index + 1]["nodeId"],
                )
            if "trajectory" in edge:
                drawn.append(points_of(edge["trajectory"]))
                assert drawn[-1][[0, -1]] == approx(np.array(places[index : index + 2]), abs=1e-4)
                assert np.hypot(*np.diff(drawn[-1], axis=0).T).sum() == approx(
                    edge["length"], rel=1e-3
                )
        path = route.sample(0.1)
        assert cKDTree(np.vstack(drawn)).query(np.column_stack((path.x, path.y)))[0].max() <= 0.051


def test_edges_carry_safe_speed_caps_and_their_orientation(warehouse):
    _, order = order_for(
        warehouse, "north_2", "charger", via=["north_1"], speed_limits={"dock_lane": 0.9}
    )
    assert [edge["maxSpeed"] for edge in order["edges"]] == approx(
        [0.4, math.sqrt(0.56 * 3), 0.9, 0.5]
    )
    assert [edge["orientation"] for edge in order["edges"]] == approx([0, 0, 0, math.pi])
    _, order = order_for(warehouse, "pick_1", "south_3", "3.0", via=["south_2"])
    assert order["nodes"][1]["nodePosition"]["allowedDeviationXY"] == {
        "a": 0.05,
        "b": 0.05,
        "theta": 0,
    }
    assert all(edge["reachOrientationBeforeEntering"] for edge in order["edges"])


def test_a_change_of_gear_inside_an_edge_gets_a_node():
    curve = {"type": "polyline", "points": [[0, 0], [8, 0], [6, 0]]}
    planner = planner_for(
        {"a": (0, 0), "b": (6, 0)}, [("a-b", {"curve": curve, "driving": "either"})]
    )
    _, order = order_for(planner, "a", "b")
    assert [node["nodePosition"]["x"] for node in order["nodes"]] == approx([0, 8, 6])
    assert [edge["orientation"] for edge in order["edges"]] == approx([0, math.pi])


@pytest.mark.parametrize(
    "settings", [{"version": "2.0"}, {"serial_number": "a/b"}, {"manufacturer": ""}]
)
def test_bad_order_settings_are_refused(settings):
    with pytest.raises(RequestError, match=next(iter(settings))):
        OrderSettings(**settings)


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ({"orderId": "old"}, ("PLANNING", "")),
        ({"orderId": "old", "errors": [{"errorType": "noRouteError"}]}, ("STOPPED", "REJECTED")),
        ({"orderId": "o1", "nodeStates": [{"nodeId": "west"}]}, ("DRIVING", "")),
        ({"orderId": "o1", "lastNodeSequenceId": 2}, ("ARRIVED", "")),
        ({"orderId": "o1", "lastNodeSequenceId": 0}, ("STOPPED", "CANCELLED")),
        ({"orderId": "o1", "errors": [{"errorLevel": "FATAL"}]}, ("STOPPED", "VEHICLE_ERROR")),
    ],
)
def test_a_vehicle_state_gives_the_progress_of_the_order(warehouse, state, expected):
    assert (
        progress_of(json.dumps(state).encode(), order_for(warehouse, "dock", "west")[1])[:2]
        == expected
    )
