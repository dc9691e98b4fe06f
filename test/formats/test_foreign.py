import gzip

import pytest

from basp_planner import RoadmapError, load_roadmap
from support.shared import DATA, ROOT

POINT = {"type": "Feature", "id": 4, "geometry": {"type": "Point", "coordinates": [1, 2]}}
LINE = {
    "properties": {"id": 5},
    "geometry": {"type": "LineString", "coordinates": [[1, 2], [3, 2]]},
}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"format_version": "0.1", "levels": {"9": {"doors": {}}}}, "RMF site file.*its nav graph"),
        ({"features": [POINT]}, "GeoJSON, but no Nav2 route graph.*give each Point an 'id'"),
        ({"features": [LINE]}, "no Nav2 route graph: no feature has 'startid'"),
        (POINT, "one GeoJSON feature.*FeatureCollection"),
        ("image: depot.pgm\nresolution: 0.05", "occupancy grid.*draw a route graph"),
        ({"orderId": "o", "nodes": [], "version": "2.1.0"}, "VDA 5050 message.*LIF"),
        ({"directed": True, "nodes": [], "links": []}, "node-link graph.*native format"),
        ('<osm version="0.6"/>', "Lanelet2.*native format"),
        ((DATA / "vehicle.yaml").read_text(), "a vehicle file.*give it as the vehicle"),
        ((ROOT / "config" / "planner.yaml").read_text(), "ROS parameter file"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_a_file_of_another_format_is_named_with_the_way_out(load, content, message):
    with pytest.raises(RoadmapError, match=message):
        load(content)


def test_a_packed_file_is_named(tmp_path):
    (tmp_path / "file").write_bytes(gzip.compress((DATA / "lif.json").read_bytes()))
    with pytest.raises(RoadmapError, match="gzip archive; unpack"):
        load_roadmap(tmp_path / "file")


@pytest.mark.parametrize("name", ["rmf.building.yaml", "rmf_nav.yaml"])
def test_a_roadmap_with_a_key_of_another_format_still_opens(edited, name):
    assert "office" in edited(name, "levels:", "format_version: 3\nlevels:").nodes
