import json
import math

import pytest
from pytest import approx

from basp_planner import NoRouteError, Planner, RoadmapError, Vehicle, load_roadmap
from support.build import straight_time
from support.shared import DATA


def warns(roadmap, *phrases):
    return all(any(phrase in line for line in roadmap.warnings) for phrase in phrases)


def test_nav2_edges_limits_and_quirks():
    roadmap = load_roadmap(DATA / "nav2.geojson")
    planner = Planner(roadmap, Vehicle(max_speed=1.2, max_corner_deviation=0))
    assert (roadmap.frame_id, list(roadmap.edges)) == ("hall", ["1", "1~2", "5"])
    assert planner.plan("1", "2").duration == approx(straight_time(20.5, top=0.6))
    assert planner.plan("2", "1").duration == approx(straight_time(20.5, top=0.4))
    assert planner.plan("2", "3").length == approx(10)
    assert warns(
        roadmap,
        "duplicate edge ids",
        "misses their nodes are taken as straight (1: '1~2')",
        "costs",
    )


@pytest.mark.parametrize(("unit", "top"), [(None, 0.85), ("percent", 0.0085), ("mps", 0.5)])
def test_nav2_speed_limit_units(edited, unit, top):
    roadmap = edited("nav2.geojson", ": 50}", ": 0.5}", speed_limit_unit=unit)
    assert Planner(roadmap).plan("1", "2").duration == approx(straight_time(20.5, top=top))
    assert warns(roadmap, "fractions") == (unit is None)


def test_nav2_nodes_in_two_frames_are_refused(edited):
    with pytest.raises(RoadmapError, match="'hall', 'yard'"):
        edited("nav2.geojson", '2, "frame": "hall"', '2, "frame": "yard"')


LIF_2 = (
    *('"layouts": [', '"origins": [{"originId": "o", "layouts": [', "\n ]\n}", "]}]}"),
    *("vehicleTypeNode", "mobileRobotTypeNode", "vehicleTypeEdge", "mobileRobotTypeEdge"),
    *(
        '"vehicleTypeId": "tug"',
        '"mobileRobotTypes": [{"manufacturer": "acme", "seriesName": "tug"}]',
    ),
    *("maxSpeed", "maximumSpeed", "maxRotationSpeed", "maximumRotationSpeed"),
    *(
        text
        for a in ("0.0", "3.14159", "1.5708")
        for text in (f'"vehicleOrientation": {a}', f'"mobileRobotOrientations": [{a}]')
    ),
)


@pytest.mark.parametrize("version", [(), LIF_2], ids=["1.0", "2.0"])
def test_lif_curves_limits_loads_and_rules(edited, version):
    roadmap = edited("lif.json", *version)
    planner = Planner(roadmap)
    assert planner.plan("B", "gate").duration == approx(straight_time(math.pi, top=0.5), rel=1e-4)
    assert planner.plan("A", "B", start_heading=-1).duration == approx(
        math.tau + straight_time(10.5, top=0.8)
    )
    assert roadmap.nodes["Tür"].required_heading == approx(math.pi / 2)
    assert warns(roadmap, "sideways", "closed to a vehicle with no load")
    for start, why in (("B", "closed to the profile 'unloaded'"), ("Tür", "closed to|closes")):
        with pytest.raises(NoRouteError, match=why):
            planner.plan(start, "A")
    assert not edited("lif.json", *version, loaded=True).edges["BA"].is_open
    loaded = Planner(edited("lif.json", *version, load_set="pallet"))
    assert loaded.plan("B", "A").sample(0.1).speed.min() == approx(-0.5)


def test_lif_can_forbid_turning_inside_an_edge(edited):
    rule = '"rotationAtStartNodeAllowed": "CW"'
    assert edited("lif.json").edges["AB"].turn_in_place
    roadmap = edited("lif.json", rule, rule + ', "rotationAllowed": false')
    assert [name for name, edge in roadmap.edges.items() if not edge.turn_in_place] == ["AB"]


def test_lif_vehicle_types_are_a_choice(edited):
    second = '"tug",\n       "vehicleOrientation": 1.5708', '"crab",\n "vehicleOrientation": 0'
    with pytest.raises(RoadmapError, match="vehicle_type option: 'crab', 'tug'"):
        edited("lif.json", *second)
    with pytest.raises(RoadmapError, match="did you mean 'tug'"):
        edited("lif.json", *second, vehicle_type="tugg")
    roadmap = edited("lif.json", *second, vehicle_type="crab")
    assert not any(edge.is_open for edge in roadmap.edges.values()) and warns(
        roadmap, "no entry for 'crab'"
    )


@pytest.mark.parametrize(("angle", "driving"), [(0, "forward"), (math.pi, "backward"), (1, None)])
def test_lif_global_orientation_is_compared_with_the_edge(edited, angle, driving):
    change = '0.0,\n       "maxSpeed"', f'{angle}, "orientationType": "GLOBAL", "maxSpeed"'
    edge = edited("lif.json", *change).edges["AB"]
    assert (edge.driving if edge.is_open else None) == driving


def test_lif_restrictions_that_are_not_modelled_warn(edited):
    action = json.dumps(
        [{"actionType": "honk", "requirementType": "REQUIRED", "blockingType": "HARD"}]
    )
    roadmap = edited(
        "lif.json", '"maxSpeed": 0.8', f'"maxSpeed": 0, "maxHeight": 2, "actions": {action}'
    )
    assert warns(roadmap, "height limits", "blocking actions", "maxSpeed 0")
    assert Planner(roadmap).plan("A", "B").duration == approx(1 + straight_time(10.5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("1.5707963", "90"), "node 'Tür'.*degrees"),
        (('"degree": 2.0', '"degree": 1'), "edge 'bend' has 6 knots"),
    ],
)
def test_lif_faults_name_their_element(edited, change, message):
    with pytest.raises(RoadmapError, match=message):
        edited("lif.json", *change)


def test_opentcs_units_reversing_locks_and_locations():
    roadmap = load_roadmap(DATA / "opentcs.xml")
    planner = Planner(roadmap, Vehicle(max_corner_deviation=0))
    assert planner.plan("001", "Tür").duration == approx(straight_time(10.5, top=0.8))
    back = planner.plan("Tür", "001")
    assert back.duration == approx(straight_time(10.5, top=0.3)) and back.sample(1).speed.max() == 0
    assert planner.plan("Tür", "press").length == approx(10)
    assert roadmap.edges["back"].curve.points[1:3] == ((10, 10), (0, 10))
    assert not roadmap.edges["back"].is_open and warns(roadmap, "locked")


def test_opentcs_curves_of_an_old_model_are_fitted_from_the_drawing(tmp_path):
    def element(name, **values):
        listed = "".join(
            f'<property name="{key}" value="{value}"/>' for key, value in values.items()
        )
        return f'<modelLayoutElement visualizedObjectName="{name}">{listed}</modelLayoutElement>'

    (tmp_path / "old.xml").write_text(
        '<model version="0.0.2"><point name="a" xPosition="0" yPosition="0"/>'
        '<point name="b" xPosition="0" yPosition="12000"/>'
        '<path name="p" sourcePoint="a" destinationPoint="b" maxVelocity="500"/>'
        '<visualLayout scaleX="100" scaleY="100">'
        + element("a", POSITION_X=1000, POSITION_Y=0)
        + element("b", POSITION_X=7000, POSITION_Y=0)
        + element("p", CONN_TYPE="BEZIER_3", CONTROL_POINTS="20,0;30,-10;40,-10;50,-10;60,0")
        + "</visualLayout></model>"
    )
    roadmap = load_roadmap(tmp_path / "old.xml")
    assert roadmap.edges["p"].curve.points[3] == approx((-2, 6))
    assert Planner(roadmap).plan("a", "b").sample(0.05).x.min() == approx(-2, abs=1e-3)
    assert warns(roadmap, "fitted")


def test_opentcs_sideways_orientation_closes_the_path(edited):
    change = (
        '<pathLayout connectionType="ELBOW"/>',
        '<property name="vda5050:orientation.forward" value="90"/>',
    )
    roadmap = edited("opentcs.xml", *change)
    assert not roadmap.edges["aisle"].is_open and warns(roadmap, "sideways")


def test_rmf_nav_graph_doors_lifts_and_gears():
    planner = Planner(load_roadmap(DATA / "rmf_nav.yaml"))
    route = planner.plan("Küche", "office")
    assert route.node_ids == ["Küche", "L1_1", "cabin", "L2_0", "office"]
    assert route.duration == approx(
        8 + straight_time(10.5, top=0.8) + 4 + straight_time(2) + 1 + 4 + straight_time(3)
    )
    assert planner.plan("L1_1", "Küche").duration == approx(straight_time(10.5, top=0.5))


def test_rmf_building_scale_fiducials_doors_and_graphs(edited):
    roadmap = load_roadmap(DATA / "rmf.building.yaml")
    assert (roadmap.nodes["office"].x, roadmap.nodes["office"].y) == approx((15, -5))
    route = Planner(roadmap).plan("Küche", "office")
    # As in RMF, the lift's wait replaces that of a door on the same lane.
    assert route.duration == approx(4 + straight_time(10, top=0.8) + 1 + 4 + straight_time(5))
    assert edited("rmf.building.yaml", "x: 200", "x: 900").edges["Küche-cabin"].dwell == 8
    assert roadmap.edges["cabin-Küche"].driving == "backward"
    assert warns(roadmap, "only graph 0 is used; the graph option picks another: 3")
    assert len(load_roadmap(DATA / "rmf.building.yaml", graph=3).edges) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("name: depot", "coordinate_system: wgs84"), "geographic.*nav graph"),
        (("measurements:", "unused:"), "no valid measurement"),
        (("[500, 0, one]", "[500, 0, other]"), "level 'L2' needs two fiducials"),
        (("[1, forward]", "[1, sideways]"), "orientation cannot be 'sideways'"),
        (("[2, 3, {graph", "[2, 9, {graph"), "vertex 9"),
    ],
)
def test_rmf_building_faults_are_named(edited, change, message):
    with pytest.raises(RoadmapError, match=message):
        edited("rmf.building.yaml", *change)


def test_a_version_1_file_opens_whole():
    roadmap = load_roadmap(DATA / "native_v1.yaml")
    aisle, edges = roadmap.edges["aisle"], roadmap.edges
    assert (roadmap.frame_id, len(roadmap.nodes), dict(roadmap.stations)) == (
        "site",
        6,
        {"tops": ("far", "upstairs")},
    )
    assert (aisle.two_way, aisle.max_speed, aisle.max_acceleration, aisle.max_deceleration) == (
        True,
        1.25,
        0.25,
        0.15,
    )
    assert (
        aisle.turn_at_start,
        aisle.turn_at_end,
        aisle.zones[0].end,
        aisle.zones[0].min_speed,
    ) == ("ccw", "none", 6.5, 0.1)
    assert all(
        edges[name].curve.type == name
        for name in ("dubins", "quintic", "polyline", "bezier", "nurbs")
    )
    assert (edges["lift"].dwell, edges["shut"].closed, edges["polyline"].max_speed_fraction) == (
        7.5,
        True,
        0.5,
    )
    assert Planner(roadmap).plan("Südtor", "bend").duration == approx(
        straight_time(math.pi, top=0.7)
    )
    assert roadmap.warnings == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            ("max_speed: 1.25", "max_sped: 1.25"),
            "edge 'aisle' has unknown key 'max_sped'; did you mean 'max_speed'",
        ),
        (("min_speed", "min_sped"), "a zone of edge 'aisle' has unknown key"),
        (("radius", "raduis"), "curve of edge 'dubins' has unknown key 'raduis'"),
        (("stations", "statoins"), "did you mean 'stations'"),
        (("max_speed: 1.25", "max_speed: .nan"), "edge 'aisle': max_speed must be a finite number"),
        (("max_speed: 1.25", "max_speed:"), "edge 'aisle': max_speed must be a finite number"),
        (("max_speed: 1.25", "max_speed: -1"), "edge 'aisle' has max_speed -1"),
        (("max_speed: 1.25", "max_speed: 1,25"), "decimal comma"),
        (("x: 10.5", "x: 10,5"), "line 7.*decimal comma"),
        (("[6, 9]", "[6, 9,5]"), "decimal comma"),
        (("max_acceleration: 0.25", "max_speed: 9"), "'max_speed' is given twice"),
        (
            ("to: upstairs", "to: upstair"),
            "edge 'lift' names unknown node 'upstair'; did you mean 'upstairs'",
        ),
        (("id: shut", "id: lift"), "duplicate edge id 'lift'"),
        (("id: far,", "id: bend,"), "duplicate node id 'bend'"),
        (("3.14159265359", "2.73"), "edge 'arc' ends 0.411 m from its node 'bend'"),
        (("start: 4, end: 6.5", "start: 40, end: 65"), "edge 'aisle' has a zone from 40 to 65"),
        (("y: 9, heading: 0", "y: 9"), "node 'far' has none"),
        (("[far, upstairs]", "[fra]"), "station 'tops' names unknown node"),
        (("version: 1", "version: 2\nnovelty: 1"), "version 2.*upgrade"),
    ],
)
def test_native_faults_name_the_file_and_the_element(edited, change, message):
    with pytest.raises(RoadmapError, match=f"layout: .*{message}"):
        edited("native_v1.yaml", *change)


@pytest.mark.parametrize(
    "name", ["001", "no", "1e3", "null", "0x1F", "12:30", "1.10", "2024-01-01"]
)
def test_ids_that_yaml_would_retype_stay_text(edited, name):
    assert list(edited("native_v1.yaml", '"001"', name).nodes)[0] == name
