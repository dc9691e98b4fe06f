import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial import cKDTree

from basp_planner import NoRouteError, Planner, Pose, RequestError, Vehicle, load_roadmap
from basp_planner.model.action import Action
from basp_planner.planning.itinerary.build import itinerary_of
from basp_planner.vda5050.settings import OrderSettings
from support.build import CAR, corner, planner_for
from support.orders import (
    VERSIONS,
    assert_connected,
    assert_official,
    caps,
    distance_from,
    node_ids,
    order_for,
    order_of,
    places,
    points_of,
    positions,
    time_at_caps,
)
from support.shared import DATA

LINE = {"a": (0, 0), "b": (10, 0)}


def routes(warehouse):
    every_curve = Planner(load_roadmap(DATA / "native_v1.yaml"))
    trips = [
        (warehouse, "dock", "dock"),
        (warehouse, "rack_12", "charger"),
        (warehouse, "north_4", "dock"),
        (warehouse, Pose(6.828427, -1.171573, -0.785), Pose(22, -8)),
        (warehouse, Pose(18, 0, 0), Pose(20, 0)),
        (warehouse, Pose(18, 0.4, 2), Pose(18, 0, -1)),
    ]
    trips += [
        (every_curve, a, b) for a in every_curve.roadmap.nodes for b in ("far", "home", "Südtor")
    ]
    return [(planner, planner.plan(start, goal)) for planner, start, goal in trips]


def bezier(*points):
    curve = {"type": "bezier", "points": [list(point) for point in points]}
    return planner_for({"a": points[0], "b": points[-1]}, [("a-b", {"curve": curve})])


@pytest.mark.parametrize("version", VERSIONS)
def test_orders_pass_the_official_schema_with_no_unknown_key(warehouse, version):
    actions = [Action("pick", "SINGLE", '{"height": 1.5, "loadId": "7", "scan": true}')]
    for planner, route in routes(warehouse):
        assert_official(order_of(planner, route, version, actions=actions), version)


@pytest.mark.parametrize("split", [True, False])
def test_orders_keep_the_sequence_rules_and_trace_the_route(warehouse, split):
    for planner, route in routes(warehouse):
        order = order_of(planner, route, split=split)
        assert_connected(order)
        assert all(item["released"] for item in order["nodes"]) and order["timestamp"][-1] == "Z"
        assert distance_from(order, route) <= 0.052


def test_unsplit_orders_have_the_layouts_own_edges(warehouse):
    route = warehouse.plan("rack_12", "charger")
    order = order_of(warehouse, route, split=False)
    assert [edge["edgeId"] for edge in order["edges"]] == route.edge_ids
    assert node_ids(order) == route.node_ids


def test_edges_carry_safe_speed_caps_and_their_orientation(warehouse):
    limits = {"dock_lane": 0.9}
    order = order_for(
        warehouse, "north_2", "charger", "2.1", False, via=["north_1"], speed_limits=limits
    )
    assert caps(order) == approx([0.4, math.sqrt(0.56 * 3), 0.9, 0.5])
    assert [edge["orientation"] for edge in order["edges"]] == approx([0, 0, 0, math.pi])


@pytest.mark.parametrize("split", [True, False])
def test_a_change_of_gear_inside_an_edge_gets_a_node(split):
    curve = {"type": "polyline", "points": [[0, 0], [8, 0], [6, 0]]}
    edges = [("a-b", {"curve": curve, "driving": "either"})]
    order = order_for(planner_for({"a": (0, 0), "b": (6, 0)}, edges), "a", "b", split=split)
    assert positions(order, "x") == approx([0, 8, 6])
    assert [edge["orientation"] for edge in order["edges"]] == approx([0, math.pi])


def test_a_turn_inside_an_edge_gets_a_node_or_else_a_warning():
    curve = {"type": "polyline", "points": [[0, 0], [4, 0], [4, 3]]}
    nodes, edges = {"a": (0, 0), "b": (4, 3)}, [("a-b", {"curve": curve})]
    planner = planner_for(nodes, edges, max_corner_deviation=0.0)
    assert places(order_for(planner, "a", "b")) == approx(np.array(curve["points"]))
    (warning,) = itinerary_of(planner.plan("a", "b"), planner.roadmap, False).warnings
    assert "stops inside an edge" in warning


def test_a_slow_spot_does_not_cap_its_whole_edge():
    planner = bezier((0, 0), (0, 0), (12, 0), (12, 4))
    route = planner.plan("a", "b")
    order = order_of(planner, route)
    assert time_at_caps(order) <= route.duration
    assert min(edge["length"] for edge in order["edges"]) > 1e-3
    assert time_at_caps(order_of(planner, route, split=False)) > 2 * route.duration


def test_no_cap_exceeds_the_lateral_limit_on_its_curve():
    order = order_for(bezier((0, 0), (9, 0), (9, 1), (2, 3)), "a", "b")
    assert len(order["edges"]) > 2
    for edge in order["edges"]:
        steps = np.diff(points_of(edge["trajectory"], 300) @ [1, 1j])
        curvature = abs(np.angle(steps[1:] / steps[:-1])) / abs(steps[1:])
        assert edge["maxSpeed"] ** 2 * curvature.max() <= 0.56 * 1.03


@settings(max_examples=40)
@given(st.floats(0.02, 0.9))
def test_a_curve_is_cut_exactly(share):
    controls = np.array([(0, 0), (6, 0), (4, 5), (11, 5)], float)
    u = np.linspace(0, 1, 20001)[:, None]
    exact = sum(math.comb(3, i) * u**i * (1 - u) ** (3 - i) * controls[i] for i in range(4))
    planner = bezier(*controls.tolist())
    order = order_for(planner, Pose(*exact[round(share * 20000)]), "b", split=False)
    (curve,) = (edge["trajectory"] for edge in order["edges"])
    assert (curve["degree"], len(curve["controlPoints"])) == (3, 4)
    assert cKDTree(exact).query(points_of(curve))[0].max() < 1e-3


def test_a_rounded_corner_allows_the_reach_of_its_rounding():
    planner = corner(10)
    route = planner.plan("s", "g")
    path = route.sample(0.001)
    leaves = -path.x[np.argmax(abs(path.y) > 1e-9)]
    assert leaves > 1
    assert positions(order_of(planner, route), "allowedDeviationXY")[1] == approx(leaves, abs=0.03)
    ellipse = positions(order_of(planner, route, "3.0"), "allowedDeviationXY")[1]
    assert (ellipse["a"], ellipse["b"]) == approx((leaves, leaves), abs=0.03)


def test_the_layouts_allowed_deviation_bounds_it_with_a_warning():
    nodes = {"a": (0, 0), "b": (10, 0, {"allowed_deviation": 0.3}), "c": (20, 2)}
    planner = planner_for(nodes, ["a-b", "b-c"])
    assert positions(order_for(planner, "a", "c"), "allowedDeviationXY")[1] == 0.3
    (warning,) = itinerary_of(planner.plan("a", "c"), planner.roadmap).warnings
    assert "less deviation" in warning and "'b'" in warning


@pytest.mark.parametrize(
    ("node", "setting", "expected"),
    [
        ({}, None, "map"),
        ({}, "mine", "mine"),
        ({"map_id": "hall7"}, None, "hall7"),
        ({"map_id": "hall7"}, "mine", "mine"),
        ({"level": "0"}, None, "0"),
        ({"level": "0", "map_id": "hall7"}, None, "hall7"),
        ({"level": "0", "map_id": "hall7"}, "mine", "hall7"),
    ],
)
def test_each_node_names_its_own_map(node, setting, expected):
    planner = planner_for({"a": (0, 0, node), "b": (10, 0, node)}, ["a-b"])
    route = planner.plan(Pose(3, 0.5, 0), Pose(8, 0))
    assert set(positions(order_of(planner, route, map_id=setting), "mapId")) == {expected}


@pytest.mark.parametrize(("rule", "sense"), [("cw", -1), ("ccw", 1)])
def test_a_vehicle_that_turns_the_short_way_keeps_a_rule_on_the_sense(rule, sense):
    nodes = LINE | {"c": (10, -10 * sense)}
    planner = planner_for(nodes, [("a-b", {"turn_at_end": rule}), "b-c"])
    order = order_for(planner, "a", "c")
    yaws = [0, *filter(None, positions(order, "theta")[:-1]), -sense * math.pi / 2]
    turns = np.angle(np.exp(1j * np.diff(yaws)))
    assert (turns * sense > 0).all() and turns.sum() == approx(sense * 1.5 * math.pi)
    (warning,) = itinerary_of(planner.plan("a", "c"), planner.roadmap, False).warnings
    assert "sense of a turn" in warning


def test_nothing_turns_inside_an_edge_that_forbids_it():
    edge = {"turn_in_place": False}
    with pytest.raises(NoRouteError, match="turn"):
        planner_for(LINE, [("a-b", edge)]).plan(Pose(5, 0, math.pi), "b")
    cusp = {"curve": {"type": "polyline", "points": [[0, 0], [12, 0], [10, 0]]}}
    with pytest.raises(NoRouteError, match="turn"):
        planner_for(LINE, [("a-b", edge | cusp)]).plan("a", "b")


@pytest.mark.parametrize(
    ("version", "low", "high"),
    [
        ("2.1", "minHeight", "maxHeight"),
        ("3.0", "minimumLoadHandlingDeviceHeight", "maximumMobileRobotHeight"),
    ],
)
def test_the_layouts_actions_and_heights_are_sent(version, low, high):
    door = {"type": "openDoor", "blocking": "HARD", "parameters": {"door": 7}}
    edge = {"min_height": 0.1, "max_height": 1.8, "actions": [{"type": "beep", "blocking": "NONE"}]}
    planner = planner_for({"a": (0, 0), "b": (10, 0, {"actions": [door]})}, [("a-b", edge)])
    order = order_of(planner, planner.plan("a", "b"), version, actions=[Action("pick")])
    ((edge,), (_, goal)) = order["edges"], order["nodes"]
    assert (edge[low], edge[high], edge["actions"][0]["blockingType"]) == (0.1, 1.8, "NONE")
    actions = edge["actions"] + goal["actions"]
    assert [action["actionType"] for action in actions] == ["beep", "openDoor", "pick"]
    assert actions[1]["actionParameters"] == [{"key": "door", "value": 7}]
    assert len({action["actionId"] for action in actions}) == 3


def test_the_first_node_is_the_present_pose_with_no_heading_to_take():
    planner = planner_for({"a": (0, 0, {"required_heading": 1.5}), "b": (10, 0)}, ["a-b"])
    assert positions(order_for(planner, "a", "b", start_heading=0), "theta")[0] is None
    order = order_for(planner, Pose(3, 0.8, 0), "b")
    assert_connected(order)
    assert places(order)[0] == approx((3, 0.8)) and places(order)[1][1] == approx(0)


def test_the_way_onto_the_roadmap_is_slow_and_a_car_is_warned_of_it():
    planner = planner_for(LINE, ["a-b"], **CAR)
    route = planner.plan(Pose(3, 0.4, 0), "b")
    assert caps(order_of(planner, route)) == approx([0.3, 1.7])
    (warning,) = itinerary_of(route, planner.roadmap).warnings
    assert "0.40 m off the roadmap" in warning


def test_made_up_ids_never_clash_and_keep_to_the_recommended_characters():
    nodes = {"start": (0, 0), "goal": (10, 0), "Süd tor": (14, 0)}
    cusp = {"type": "polyline", "points": [[10, 0], [16, 0], [14, 0]]}
    edges = [
        ("start-goal", {"two_way": True}),
        ("goal-Süd tor", {"curve": cusp, "driving": "either"}),
    ]
    planner = planner_for(nodes, edges)
    for start, goal in ((Pose(3, 0, 3.14), "start"), ("start", Pose(15.5, 0)), ("goal", "Süd tor")):
        order = order_for(planner, start, goal)
        assert_connected(order)
        names = {*node_ids(order), *(edge["edgeId"] for edge in order["edges"])}
        made_up = names - {*planner.roadmap.nodes, *planner.roadmap.edges}
        assert made_up and all(re.fullmatch(r"[A-Za-z0-9_.:-]+", name) for name in made_up)


def test_a_car_like_vehicle_is_never_told_to_turn_on_the_spot(warehouse):
    planner = Planner(warehouse.roadmap, Vehicle(**CAR))
    order = order_for(planner, "dock", "packing")
    assert min(edge["length"] for edge in order["edges"]) > 0.01


@pytest.mark.parametrize(
    "settings", [{"version": "1.1"}, {"serial_number": "a/b"}, {"manufacturer": ""}]
)
def test_bad_order_settings_are_refused(settings):
    with pytest.raises(RequestError, match=next(iter(settings))):
        OrderSettings(**settings)
