import json

import pytest
from pytest import approx

from basp_planner import Planner, RoadmapError
from support.build import straight_time

CRS84 = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
WGS84 = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4326"}}
MERCATOR = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}


def graph(*edges, points=((0, 0), (12, 0)), **root):
    """Return a graph whose edges, given by their further properties, lead from 0 to 1."""
    features = [
        {"properties": {"id": index}, "geometry": {"type": "Point", "coordinates": point}}
        for index, point in enumerate(points)
    ] + [
        {
            "properties": {"id": 7, "startid": 0, "endid": 1, **edge},
            "geometry": {"type": "LineString"},
        }
        for edge in edges
    ]
    return {"type": "FeatureCollection", "features": features, **root}


@pytest.mark.parametrize(
    ("properties", "top"),
    [
        ({"abs_speed_limit": 0.4}, 0.4),
        ({"speed_limit": 10, "abs_speed_limit": None}, 0.17),
        ({"ABS_SPEED_LIMIT": "0.4", "speed_limit": -1}, 0.4),
        ({"metadata_abs_speed_limit": 0.4}, 0.4),
        ({"metadata": json.dumps({"abs_speed_limit": 0.4})}, 0.4),
        ({"abs_speed_limit": 0.4, "metadata": {"abs_speed_limit": 0.9}}, 0.4),
        ({"abs_speed_limit": 0.9, "metadata": {"abs_speed_limit": 0.4}}, 0.4),
    ],
)
def test_limits_as_a_gis_saves_them_are_honoured_with_a_warning(load, properties, top):
    roadmap = load(graph(properties))
    assert Planner(roadmap).plan(0, 1).duration == approx(straight_time(12, top=top))
    assert len(roadmap.warnings) == 1 and "only from an object 'metadata'" in roadmap.warnings[0]


def test_a_speed_under_another_name_is_not_dropped_in_silence(load):
    assert "not read (1: 'max_speed')" in load(graph({"max_speed": 0.3})).warnings[0]


def test_metadata_text_that_is_not_json_is_named(load):
    with pytest.raises(RoadmapError, match="edge '7': metadata is text that is not JSON"):
        load(graph({"metadata": "speed_limit=5"}))


@pytest.mark.parametrize("root", [{"crs": CRS84}, {"crs": WGS84}, {"crs": MERCATOR}, {}])
def test_degrees_are_refused(load, root):
    with pytest.raises(RoadmapError, match="geographic.*project them to metres"):
        load(graph({}, points=((-71.06, 42.36), (-71.058, 42.361)), **root))


@pytest.mark.parametrize(
    ("points", "root"),
    [
        (((3, 4), (15, 4)), {"crs": CRS84}),
        (((500, 4), (500.05, 4)), {"crs": WGS84}),
        (((0, 0), (0.05, 0)), {}),
        (((3, 4), (3.3, 4)), {}),
    ],
)
def test_what_can_only_be_metres_opens_whatever_its_crs(load, points, root):
    route = Planner(load(graph({}, points=points, **root))).plan(0, 1)
    assert route.length == approx(points[1][0] - points[0][0])


def test_twins_carry_the_files_id_and_take_no_other_edges(load):
    edges = load(graph({}, {}, {"id": "7~2"})).edges.values()
    assert [(edge.id, edge.alias) for edge in edges] == [("7", ""), ("7~3", "7"), ("7~2", "")]


def test_only_costs_that_would_count_are_warned_of(load):
    plain = {"cost": 0.0, "overridable": True, "operations": [], "metadata": {"penalty": 0}}
    assert load(graph(plain)).warnings == []
    for costly in ({"cost": 2}, {"metadata": {"penalty": 1}}, {"operations": [{"type": "door"}]}):
        assert "costs" in load(graph(plain | costly)).warnings[0]
