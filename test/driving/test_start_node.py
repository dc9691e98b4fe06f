import pytest

from basp_planner import RequestError, load_roadmap
from basp_planner.driving.start_node import start_node
from support.build import document, roadmap_of
from support.shared import WAREHOUSE

BOTH = {"two_way": True}


def test_a_named_start_is_taken_and_a_misspelt_one_is_refused():
    roadmap = load_roadmap(WAREHOUSE)
    assert (start_node(roadmap).id, start_node(roadmap, "east").id) == ("dock", "east")
    with pytest.raises(RequestError, match="did you mean 'dock'"):
        start_node(roadmap, "dok")


@pytest.mark.parametrize(
    ("edges", "start"),
    [
        ([("b-a", {}), ("b-c", BOTH)], "b"),
        ([("c-a", {})], "c"),
        ([("a-b", BOTH | {"closed": True}), ("b-c", BOTH)], "b"),
    ],
)
def test_with_no_name_it_starts_where_it_can_drive_away(edges, start):
    nodes = {"a": (0, 0), "b": (5, 0), "c": (5, 5)}
    assert start_node(roadmap_of(document(nodes, edges))).id == start


def test_with_no_name_it_starts_where_the_position_tells_the_level():
    places = {"a1": 0, "b1": 4, "c1": 8, "a2": -1, "b2": 4}
    nodes = {name: (x, 0, {"level": name[1]}) for name, x in places.items()}
    edges = [(name, BOTH) for name in ("a1-b1", "b1-c1", "a2-b2")]
    edges.append(("b1-b2", BOTH | {"dwell": 2}))
    assert start_node(roadmap_of(document(nodes, edges))).id == "c1"
