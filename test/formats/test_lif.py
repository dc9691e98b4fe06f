import math

import numpy as np
import pytest
from pytest import approx

from basp_planner import NoRouteError, Planner, RoadmapError, Vehicle, load_roadmap
from basp_planner.model.action import Action
from support.build import straight_time
from support.drivable import assert_drivable
from support.shared import DATA

NORTH = math.pi / 2
START, END = "rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed"
TO_NORTH = {"vehicleOrientation": NORTH, "orientationType": "GLOBAL", "rotationAllowed": True}


def layout(nodes, edges):
    """Return LIF 1.0 for nodes {id: (x, y, properties)} and edges {"a-b": properties}."""
    listed = [
        {
            "nodeId": name,
            "mapId": "hall",
            "nodePosition": {"x": x, "y": y},
            "vehicleTypeNodeProperties": [{"vehicleTypeId": "tug", **values}],
        }
        for name, (x, y, values) in nodes.items()
    ]
    links = [
        {
            "edgeId": name,
            **dict(zip(("startNodeId", "endNodeId"), name.split("-"), strict=True)),
            "vehicleTypeEdgeProperties": [{"vehicleTypeId": "tug", **values}],
        }
        for name, values in edges.items()
    ]
    return {"layouts": [{"nodes": listed, "edges": links}]}


def turntable(turn, theta=None, **more_edges):
    """East for 4 m, a turning edge, and north for 3 m. The other edges forbid all turning."""
    rigid = {"vehicleOrientation": 0, "rotationAllowed": False, START: "NONE", END: "NONE"}
    nodes = {"w": (-4, 0, {}), "p": (0, 0, {}), "q": (0, 0, {"theta": theta}), "n": (0, 3, {})}
    return layout(nodes, {"w-p": rigid, "p-q": turn, "q-n": rigid, **more_edges})


@pytest.mark.parametrize(
    ("turn", "theta", "angle"),
    [
        (TO_NORTH, NORTH, NORTH),
        (TO_NORTH, None, NORTH),
        (TO_NORTH | {START: "NONE", END: "NONE"}, None, NORTH),
        (TO_NORTH | {START: "CW"}, NORTH, -3 * NORTH),
        (TO_NORTH | {START: "NONE", END: "CW"}, None, -3 * NORTH),
        ({"vehicleOrientation": NORTH, "rotationAllowed": True}, NORTH, NORTH),
        ({"reachOrientationBeforeEntering": False, START: "NONE", END: "NONE"}, NORTH, NORTH),
    ],
)
def test_a_turning_edge_is_a_turn_on_the_spot_within_its_rules(load, turn, theta, angle):
    planner = Planner(load(turntable(turn, theta)))
    route = planner.plan("w", "n")
    # At 1 rad/s and 1 rad/s^2, a turn takes a second more than its angle.
    assert route.duration == approx(straight_time(4) + abs(angle) + 1 + straight_time(3))
    path = route.sample(0.01)
    assert (path.angular_speed[:-1] * np.diff(path.t)).sum() == approx(angle, abs=0.01)
    assert route.edge_ids == ["w-p", "p-q", "q-n"] and planner.roadmap.warnings == []
    assert_drivable(route, planner.vehicle)


def test_a_turning_edge_that_allows_no_rotation_gives_no_route(load):
    turn = TO_NORTH | {"rotationAllowed": False, START: "NONE", END: "NONE"}
    with pytest.raises(NoRouteError, match="turn in place"):
        Planner(load(turntable(turn, NORTH))).plan("w", "n")


def test_a_turning_edge_binds_no_other_way_into_its_node(load):
    roadmap = load(turntable(TO_NORTH, **{"n-q": {}}))
    assert roadmap.nodes["q"].required_heading is None
    assert "give their end nodes that theta (1: 'p-q')" in roadmap.warnings[0]
    assert roadmap.edges["q-n"].turn_at_start == "none"
    assert "an end node of its own (1: 'q-n')" in roadmap.warnings[1]


@pytest.mark.parametrize("theta", [1, -NORTH])
def test_a_turning_edge_allows_no_second_turn_after_it(load, theta):
    planner = Planner(load(turntable(TO_NORTH | {"vehicleOrientation": theta})))
    assert planner.plan("w", "q").duration == approx(straight_time(4) + abs(theta) + 1)
    with pytest.raises(NoRouteError):
        planner.plan("w", "n")


def test_a_turning_edges_own_rate_is_kept_for_orders_and_warned_of(load):
    roadmap = load(turntable(TO_NORTH | {"maxRotationSpeed": 0.2}))
    assert (
        roadmap.edges["p-q"].max_angular_speed == 0.2 and "not at their own" in roadmap.warnings[0]
    )


def lane(edge=None, node=None):
    return layout({"a": (0, 0, node or {}), "b": (7, 0, {})}, {"a-b": edge or {}})


def required(kind, blocking, **parameters):
    listed = [{"key": key, "value": value} for key, value in parameters.items()]
    head = {"actionType": kind, "requirementType": "REQUIRED", "blockingType": blocking}
    return head | {"actionParameters": listed}


def test_lif_1_gives_its_map_heights_and_required_actions(load):
    optional = required("pick", "HARD") | {"requirementType": "CONDITIONAL"}
    blink = required("blink", "NONE", code="007", rate=1.5, colour=None)
    actions = [optional, blink | {"requirementType": None, "required": True}]
    roadmap = load(lane({"actions": actions, "minHeight": 0.2, "maxHeight": 1.9}))
    edge, node = roadmap.edges["a-b"], roadmap.nodes["a"]
    assert edge.actions == (Action("blink", "NONE", '{"rate": 1.5, "code": "007"}'),)
    assert (edge.min_height, edge.max_height, edge.dwell) == (0.2, 1.9, 0)
    assert (node.map_id, node.level) == ("hall", "")
    assert (
        len(roadmap.warnings) == 1 and "go into orders, but are not checked" in roadmap.warnings[0]
    )


def test_lif_2_gives_its_maps_deviations_heights_and_required_actions():
    roadmap = load_roadmap(DATA / "lif2.json")
    gate, edge = roadmap.nodes["gate"], roadmap.edges["in"]
    assert [(n.map_id, n.level) for n in roadmap.nodes.values()] == [
        ("Halle Süd", ""),
        ("annex", ""),
    ]
    assert (gate.allowed_deviation, gate.allowed_heading_deviation) == (0.25, 0.125)
    assert gate.actions == (
        Action("ring", "SOFT", '{"tune": "007", "times": [2, {"loud": true}]}'),
    )
    assert (edge.min_height, edge.max_height, edge.dwell) == (0.1, 2.25, 1)
    assert edge.actions == (Action("blink", "SINGLE"),)


def test_map_ids_stay_apart_from_levels(load):
    document = lane()
    upstairs = layout({"c": (0, 0, {})}, {})["layouts"][0]
    document["layouts"] = [
        document["layouts"][0] | {"layoutLevelId": 0},
        upstairs | {"layoutLevelId": 1},
    ]
    assert [(n.map_id, n.level) for n in load(document).nodes.values()] == [
        ("hall", level) for level in "001"
    ]


@pytest.mark.parametrize(("radius", "warnings"), [(0.049, 1), (0, 1), (0.05, 0)])
def test_only_a_deviation_that_a_rounding_may_exceed_is_warned_of(load, radius, warnings):
    roadmap = load(lane(node={"allowedDeviationXY": radius}))
    assert (roadmap.nodes["a"].allowed_deviation, len(roadmap.warnings)) == (radius, warnings)


@pytest.mark.parametrize(
    ("edge", "warning", "dwell"),
    [
        ({"maxHeight": 0}, "maxHeight 0 is taken as unset", 0),
        ({"maxHeight": -1}, "edge 'a-b': maxHeight must be from 0", 0),
        ({"actions": [required("", "NONE")]}, "has no actionType", 0),
        ({"actions": [required("lift", "HRAD")]}, "did you mean 'HARD'", 1),
    ],
)
def test_faulty_order_data_is_a_warning_and_the_layout_opens(load, edge, warning, dwell):
    roadmap = load(lane(edge))
    result = roadmap.edges["a-b"]
    assert (result.actions, result.max_height, result.dwell) == ((), None, dwell)
    assert warning in "".join(roadmap.warnings)


def test_a_layout_in_degrees_is_refused(load):
    with pytest.raises(RoadmapError, match="geographic"):
        load(layout({"a": (11.5, 48.1, {}), "b": (11.501, 48.1, {})}, {"a-b": {}}))


FORKLIFT = Vehicle(profiles={"pallet": {"max_speed": 1.0}, "drum": {}})


def profiles_with_a_route(roadmap, start, goal):
    planner = Planner(roadmap, FORKLIFT)
    names = (None, "pallet", "drum")
    return [n for n in names if planner.travel_times([start], [goal], profile=n)[0, 0] < math.inf]


@pytest.mark.parametrize(
    ("on_edge", "on_node", "admitted"),
    [
        ({}, {}, [None, "pallet", "drum"]),
        ({"unloaded": True, "loaded": False}, {}, [None]),
        ({"unloaded": False, "loaded": True}, {}, ["pallet", "drum"]),
        ({"unloaded": False, "loaded": False}, {}, []),
        ({"unloaded": True, "loaded": True, "loadSetNames": ["drum"]}, {}, [None, "drum"]),
        ({"unloaded": False, "loaded": False, "loadSetNames": ["drum"]}, {}, []),
        ({"unloaded": False}, {"loadSetNames": ["pallet", "", "crate"]}, ["pallet"]),
        ({"loadSetNames": ["drum"]}, {"unloaded": False, "loadSetNames": ["pallet"]}, []),
        ({"loadSetNames": 7}, {}, [None]),
    ],
)
def test_load_restrictions_admit_the_same_loads_as_profiles_and_as_options(
    load, on_edge, on_node, admitted
):
    nodes = {"a": (0, 0, {}), "b": (9, 0, {"loadRestriction": on_node})}
    document = layout(nodes, {"a-b": {"loadRestriction": on_edge}})
    assert profiles_with_a_route(load(document), "a", "b") == admitted
    for name in ("pallet", "drum"):
        assert load(document, load_set=name).edges["a-b"].is_open == (name in admitted)


def test_an_edge_for_loads_does_not_change_how_an_unloaded_vehicle_turns(load):
    only_loaded = {"loadRestriction": {"unloaded": False, "loaded": True}}
    roadmap = load(turntable(TO_NORTH, **{"n-q": only_loaded}))
    assert Planner(roadmap).plan("w", "n") == Planner(load(turntable(TO_NORTH))).plan("w", "n")
    assert any("edges for loaded vehicles are closed" in line for line in roadmap.warnings)
