"""The waits are those of `parse_graph` in rmf_fleet_adapter."""

import pytest
from pytest import approx

from basp_planner import NoRouteError, Planner, RoadmapError, load_roadmap
from support.build import straight_time
from support.shared import DATA


def nav_graph(*lanes, end=None):
    vertices = [[0, 0, {"name": "a"}], [6, 0, {"name": "b", **(end or {})}]]
    level = {"vertices": vertices, "lanes": [[0, 1, lane] for lane in lanes]}
    return {"building_name": "shed", "levels": {"L": level}}


def building(lane, end=None):
    vertices = [[0, 0, 0, "a"], [6, 0, 0, "b", end or {}]]
    level = {"vertices": vertices, "lanes": [[0, 1, {"bidirectional": [4, True], **lane}]]}
    return {"coordinate_system": "cartesian_meters", "levels": {"L": level}}


MOCK = {"demo_mock_floor_name": "roof", "demo_mock_lift_name": "hoist"}


@pytest.mark.parametrize(
    ("document", "wait"),
    [
        (nav_graph({"undock_name": "a"}), 0),
        (nav_graph({"dock_name": "b"}), 5),
        (nav_graph(MOCK), 4),
        (nav_graph({**MOCK, "door_name": "flap"}), 4),
        (nav_graph({"door_name": "flap", "dock_name": "b"}), 13),
        (nav_graph({"door_name": "flap"}, end={"lift": "hoist"}), 4),
        (building({key: [1, value] for key, value in MOCK.items()}), 4),
        (building({key: [1, ""] for key in MOCK}), 0),
        (nav_graph({"speed_limit": -1}), 0),
        (building({"speed_limit": [3, -1]}), 0),
    ],
)
def test_waits_and_unset_limits_are_as_in_rmf(load, document, wait):
    assert Planner(load(document)).plan("a", "b").duration == approx(wait + straight_time(6))


def test_a_buildings_dock_takes_time_on_the_way_in_only(load):
    times = Planner(load(building({}, {"dock_name": [1, "b"]}))).travel_times("a", "b")
    back = Planner(load(building({}, {"dock_name": [1, "b"]}))).travel_times("b", "a")
    assert (times[0, 0], back[0, 0]) == approx((5 + straight_time(6), straight_time(6)))


def test_a_lane_that_is_written_twice_closes_as_one(load):
    with pytest.raises(NoRouteError, match="closed edge"):
        Planner(load(nav_graph({}, {}))).plan("a", "b", closed_edges="a-b")


# The cellar has no lanes, and is drawn at half the scale, 10 pixels further right.
IN_CELLAR = (
    *("x: 200, y: 100", "x: 110, y: 50", "reference_floor_name: L1", "reference_floor_name: U"),
    *("  L2:", "  U: {elevation: -3, fiducials: [[10, 0, one], [60, 0, two]]}\n  L2:"),
)


def test_a_lift_may_be_drawn_on_a_level_with_no_lanes(edited):
    roadmap = edited("rmf.building.yaml", *IN_CELLAR)
    assert roadmap.edges == load_roadmap(DATA / "rmf.building.yaml").edges
    route = Planner(roadmap).plan("Küche", "office")
    assert route.duration == approx(4 + straight_time(10, top=0.8) + 1 + 4 + straight_time(5))


def test_a_lift_that_cannot_be_placed_is_warned_of(edited):
    roadmap = edited("rmf.building.yaml", *IN_CELLAR, "[60, 0, two]", "[60, 0, other]")
    assert "lifts are left out, as level 'U' needs two fiducials" in "".join(roadmap.warnings)


def test_a_nav_graph_in_degrees_is_refused(load):
    document = nav_graph({}) | {"crs_name": "EPSG:4326"}
    document["levels"]["L"]["vertices"] = [[103.8, 1.3], [103.801, 1.3]]
    with pytest.raises(RoadmapError, match="geographic"):
        load(document)
