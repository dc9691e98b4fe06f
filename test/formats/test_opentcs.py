import math

import pytest
from pytest import approx

from basp_planner import NoRouteError, Planner, RoadmapError, load_roadmap
from basp_planner.model.action import Action
from support.build import straight_time
from support.shared import DATA

SAMPLE = "opentcs_vda5050.xml"


def model(*points, path="", inside=""):
    """Return a chain of points, each given as its x [mm] in the model and in the drawing."""
    parts = []
    for index, (own, drawn) in enumerate(points):
        position = "" if own is None else f'positionX="{own}" positionY="0"'
        layout = "" if drawn is None else f'<pointLayout positionX="{drawn}" positionY="0"/>'
        parts.append(f'<point name="{index}" {position}>{layout}</point>')
    for index in range(1, len(points)):
        ends = f'sourcePoint="{index - 1}" destinationPoint="{index}"'
        parts.append(f'<path name="p{index}" {ends} maxVelocity="900" {path}>{inside}</path>')
    return f'<model version="6.0.0">{"".join(parts)}</model>'


def with_property(before, key, value):
    return before, f'<property name="vda5050:{key}" value="{value}"/>{before}'


@pytest.mark.parametrize(
    "points",
    [
        [(0, 1000), (0, 5000), (0, 10000)],
        [(0, 0), (4000, 4000), (0, 9000)],
        [(0, 0), (4000, 4000), (None, 9000)],
    ],
)
def test_points_that_were_only_drawn_take_the_drawings_positions(load, points):
    roadmap = load(model(*points))
    assert Planner(roadmap).plan(0, 2).duration == approx(straight_time(9, top=0.9))
    assert "take the drawing's" in roadmap.warnings[0]


def test_a_model_with_positions_of_its_own_keeps_them(load):
    roadmap = load(model((0, 500), (0, 900), (3000, 2000)))
    assert [node.x for node in roadmap.nodes.values()] == [0, 0, 3] and not roadmap.warnings


def test_a_model_with_no_positions_at_all_is_refused(load):
    with pytest.raises(RoadmapError, match="every point is at.*give the points their positions"):
        load(model((0, None), (0, None)))


@pytest.mark.parametrize(
    ("stored", "warned"), [(1, 0), (1000, 0), (6100, 0), (90000, 1), (2000, 1)]
)
def test_only_a_length_that_is_far_off_is_warned_of(load, stored, warned):
    roadmap = load(model((0, 0), (9000, 9000), path=f'length="{stored}"'))
    assert ["stored lengths" in line for line in roadmap.warnings] == [True] * warned


def test_a_path_with_no_length_is_not_sideways(load):
    inside = '<property name="vda5050:orientation.forward" value="90"/>'
    roadmap = load(model((500, 500), (500, 500), (900, 900), inside=inside))
    assert [edge.is_open for edge in roadmap.edges.values()] == [True, False]


def test_a_paths_name_closes_both_of_its_directions():
    planner = Planner(load_roadmap(DATA / SAMPLE))
    assert planner.plan("door", "gate").edge_ids == ["in (reverse)"]
    with pytest.raises(NoRouteError, match="closed edge"):
        planner.plan("door", "gate", closed_edges=["in"])


def test_a_made_up_id_takes_no_paths_name(edited):
    edges = edited(SAMPLE, 'name="on"', 'name="in (reverse)"').edges.values()
    assert [(edge.id, edge.alias) for edge in edges] == [
        ("in", ""),
        ("in (reverse)~2", "in"),
        ("in (reverse)", ""),
    ]


def test_the_drivers_properties_are_read_and_the_vehicles_stand_in():
    roadmap = load_roadmap(DATA / SAMPLE)
    assert [
        (n.map_id, n.level, n.allowed_deviation, n.allowed_heading_deviation)
        for n in roadmap.nodes.values()
    ] == [("Halle Süd", "", 0.25, math.pi / 2), *[("yard", "", 0.5, math.pi / 2)] * 2]
    assert roadmap.nodes["door"].actions == (
        Action("ring", "NONE"),
        Action("open", "HARD", '{"code":"007","width":1.5,"tries":3,"wait":true,"note":"float:2"}'),
    )
    blink = (Action("blink", "NONE"),)
    assert [(e.actions, e.turn_in_place) for e in roadmap.edges.values()] == [
        (blink, True),
        (blink, False),
        ((), True),
    ]
    assert len(roadmap.warnings) == 1 and "a stop of 1 s" in roadmap.warnings[0]
    assert Planner(roadmap).plan("gate", "rack").duration == approx(
        straight_time(6, top=1) + 1 + straight_time(8, top=1)
    )


def test_vehicles_that_differ_are_a_choice(edited):
    second = '<vehicle name="fork"><property name="vda5050:mapId" value="shed"/></vehicle></model>'
    roadmap = edited(SAMPLE, "</model>", second)
    assert roadmap.nodes["rack"].map_id == "" and "vehicle_type option" in roadmap.warnings[0]
    assert edited(SAMPLE, "</model>", second, vehicle_type="fork").nodes["rack"].map_id == "shed"
    assert "did you mean 'tug'" in edited(SAMPLE, vehicle_type="tugg").warnings[0]


@pytest.mark.parametrize(
    ("key", "value", "actions"),
    [
        ("actionTags", "day", [("ring", "NONE")]),
        ("actionTags", "night | default", [("open", "HARD")]),
        ("actionTags", "", []),
        ("action.ring.blockingType", "SOFT", [("ring", "SOFT"), ("open", "HARD")]),
    ],
)
def test_a_vehicle_filters_actions_and_overrides_their_blocking(edited, key, value, actions):
    door = edited(SAMPLE, *with_property("</vehicle>", key, value)).nodes["door"]
    assert [(action.type, action.blocking) for action in door.actions] == actions


RING = '<property name="vda5050:action.a" '
PICK = '<location name="l"><property name="vda5050:action.1" value="pick"/></location></model>'


@pytest.mark.parametrize(
    ("change", "warning", "kept"),
    [
        (with_property(RING, "action.b.when", "ORDER_END"), "only for an order's start", 1),
        (with_property(RING, "action.b.when", "PASSING"), "also sent where an order starts", 2),
        (with_property("</path>", "actionTags", "day"), "actionTags of paths", 2),
        (("integer:3", "integer:many"), "tries must be a whole number", 1),
        (('value="0.25"', 'value="0.01"'), "deviations under 0.05 m", 2),
        (('value="0.25"', 'value="0,25"'), "decimal comma", 2),
        (("</model>", PICK), "actions of locations", 2),
        (('"tug" maxVelocity="1000"', '"tug" maxVelocity="600"'), "vehicles are slower", 2),
        (('height="1000"', 'height="800"'), "vehicle's size", 2),
    ],
)
def test_what_cannot_be_honoured_is_warned_of(edited, change, warning, kept):
    roadmap = edited(SAMPLE, *change)
    assert warning in "".join(roadmap.warnings) and len(roadmap.nodes["door"].actions) == kept
