"""Nav2's ids, goals, dynamic edges and plugin parameters, with neither ROS nor Nav2."""

import math

import numpy as np
import pytest

from basp_planner import Pose, Vehicle, load_roadmap
from basp_planner.errors import BaspError, RequestError, RoadmapError
from basp_planner.ros.nav2.error_codes import ErrorCode, error_code
from basp_planner.ros.nav2.ids import Nav2Ids
from basp_planner.ros.nav2.plugins import read_plugins
from basp_planner.ros.nav2.route_graph import DynamicEdges, prepare_graph
from basp_planner.ros.nav2.router import RouteGoal, Router, VehicleState
from basp_planner.ros.nav2.settings import RouteServerSettings
from support.build import document, roadmap_of, straight_time
from support.shared import ROOT, shared

# A lane from 1 to 3, with a longer way from 2 to 3 round by 4.
LANES = roadmap_of(
    document(
        {"1": (0, 0), "2": (10, 0), "3": (20, 0), "4": (15, 2), "9": (40, 40)},
        [
            ("1-2", {"id": "12", "two_way": True}),
            ("2-3", {"id": "23", "two_way": True, "penalty": 0.25}),
            ("2-4", {"id": "24"}),
            ("4-3", {"id": "43"}),
        ],
    )
)


def router(roadmap=LANES, vehicle=None, **changes):
    settings = RouteServerSettings()
    graph = prepare_graph(roadmap, vehicle or Vehicle(), settings)
    return Router(graph, DynamicEdges().adjusted(**changes), settings)


def ids(items):
    return [item.id for item in items]


def pair(first, second, edge="7"):
    return roadmap_of(
        document({first: (0, 0), second: (1, 0)}, [])
        | {"edges": [{"id": edge, "from": first, "to": second}]}
    )


@pytest.mark.parametrize("name", ["65536", "-1", "dock", "007", "1.5", "٣"])
def test_an_id_that_nav2_cannot_hold_is_named(name):
    with pytest.raises(RoadmapError, match=f"cannot hold the node id '{name}'.*assign_ids"):
        Nav2Ids(pair("0", name))
    with pytest.raises(RoadmapError, match=f"cannot hold the edge id '{name}'"):
        Nav2Ids(pair("0", "65535", name))


def test_assigned_ids_avoid_those_of_the_file():
    numbered = Nav2Ids(pair("dock", "1", "aisle"), assign_ids=True)
    assert (numbered.node_numbers, numbered.edge_numbers) == ({"dock": 2, "1": 1}, {"aisle": 1})


def test_a_repeated_edge_id_is_reported_and_closed_as_one():
    depot = load_roadmap(shared("layouts/nav2/depot.geojson"))  # 10012 leads from 5 to 6, and to 33
    for goal in (6, 33):
        assert ids(router(depot).route(RouteGoal(5, goal)).edges) == [10012]
        assert 10012 not in ids(router(depot, closed=[10012]).route(RouteGoal(5, goal)).edges)


def test_a_two_way_edge_is_given_in_the_direction_driven_and_the_cost_is_time_and_penalty():
    route = router().route(RouteGoal(3, 1))
    assert [(edge.id, edge.source.x, edge.target.x) for edge in route.edges] == [
        (23, 20, 10),
        (12, 10, 0),
    ]
    assert route.cost == pytest.approx(straight_time(20) + 0.25)
    assert np.diff(route.path.s).max() == pytest.approx(0.05)


def test_closures_and_costs_steer_the_route_until_they_are_taken_back():
    goal = RouteGoal(1, 3)
    assert ids(router(closed=[23]).route(goal).edges) == [12, 24, 43]
    assert ids(router(costs={23: 100.0}).route(goal).edges) == [12, 24, 43]
    assert router(costs={12: 2.0, 23: 0.5}).route(goal).cost == pytest.approx(
        straight_time(20) + 2.75
    )
    changed = DynamicEdges().adjusted(closed=[23], costs={12: 5.0})
    assert changed.adjusted(opened=[23], costs={12: 0.0}) == DynamicEdges()


@pytest.mark.parametrize(
    ("start", "goal", "nodes", "edges", "ends"),
    [
        (Pose(4, 0, 0), Pose(20, 0.1), [2, 3], [23], (4, 20)),
        (Pose(0, 0, 0), Pose(17, -0.5), [1, 2], [12], (0, 17)),
        (Pose(6, 0, math.pi), Pose(3, 0), [1], [], (6, 3)),
        (Pose(-5, 3, 1), Pose(22, -6), [1, 2, 3], [12, 23], (0, 20)),
    ],
    ids=["from within an edge", "to within an edge", "within one edge", "far from the graph"],
)
def test_poses_give_one_node_more_than_edges(start, goal, nodes, edges, ends):
    route = router().route(RouteGoal(start, goal))
    assert (ids(route.nodes), ids(route.edges)) == (nodes, edges)
    assert route.path.x[[0, -1]] == pytest.approx(ends)


def test_a_route_from_the_vehicle_starts_at_its_speed_unless_that_is_impossible():
    for speed, start in ((1.0, 1.0), (5.0, 0.0)):
        route = router().route(RouteGoal(None, 2), VehicleState(Pose(2, 0, 0), speed))
        assert route.cost == pytest.approx(straight_time(8, start=start))


@pytest.mark.parametrize(
    ("goal", "code", "words"),
    [
        (RouteGoal(7, 3), ErrorCode.INDETERMINANT_NODES_ON_GRAPH, "start_id 7"),
        (RouteGoal(1, 7), ErrorCode.INDETERMINANT_NODES_ON_GRAPH, "goal_id 7"),
        (RouteGoal(1, 9), ErrorCode.NO_VALID_ROUTE, "no route"),
    ],
)
def test_a_failure_has_nav2s_code_and_names_its_cause(goal, code, words):
    with pytest.raises(BaspError, match=words) as failure:
        router().route(goal)
    assert error_code(failure.value) is code


def test_plugins_keep_the_names_that_the_file_gives_them():
    plugins = read_plugins(
        {
            "operations": ["Speed", "Again"],
            "Speed.plugin": "nav2_route::AdjustSpeedLimit",
            "Speed.speed_limit_topic": "limit",
            "Again.plugin": "nav2_route::ReroutingService",
            "edge_cost_functions": ["Lanes", "GoalOrientationScorer"],
            "Lanes.plugin": "nav2_route::DynamicEdgesScorer",
            "path_densty": 0.1,
        }
    )
    assert plugins[:5] == ("Lanes", "Again", "Speed", "limit", True)
    assert not plugins.warnings and "path_densty" not in plugins.parameters


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (
            {"operations": ["AdjustSpeedLimit", "C"], "C.plugin": "nav2_route::CollisionMonitor"},
            "'C' is not run: NOTHING here checks the route for obstacles",
        ),
        ({"edge_cost_functions": ["CostmapScorer"]}, "may lead through obstacles"),
        ({"edge_cost_functions": ["Mine"], "Mine.plugin": "acme::Mine"}, "'Mine' is not run"),
        ({"AdjustSpeedLimit.speed_tag": "vmax"}, "under 'vmax' are NOT kept"),
        ({"operations": None}, "no speed limit is published"),
        ({"smooth_corners": True}, "no effect: smooth_corners"),
    ],
)
def test_a_setting_that_has_no_effect_gets_a_warning(given, words):
    (warning,) = read_plugins(given).warnings
    assert words in warning


def test_a_list_of_plugins_must_be_one():
    with pytest.raises(RequestError, match="operations must be a list"):
        read_plugins({"operations": "AdjustSpeedLimit"})


def test_nothing_else_in_the_package_imports_nav2():
    package = ROOT / "basp_planner"
    for file in set(package.rglob("*.py")) - set(package.glob("ros/nav2/*.py")):
        text = file.read_text(encoding="utf-8")
        assert "nav2_msgs" not in text and "ros.nav2" not in text, file
