import math

import pytest

from basp_planner import Planner, Vehicle
from basp_planner.model.conditions import RoadmapChange
from basp_planner.planner_state.revisions import roadmap_change
from support.build import document, roadmap_of

NODES = {"a": (0, 0), "b": (8, 0), "c": (8, 4)}
EDGES = ["a-b", ("b-c", {"max_speed": 1.0})]


def planner(nodes=NODES, edges=EDGES, vehicle=None, **more):
    more = {"stations": {"dock": ["c"]}} | more
    return Planner(roadmap_of(document(nodes, edges, **more)), Vehicle(**vehicle or {}))


def first_and_second(new):
    old = planner()
    first = roadmap_change(None, RoadmapChange(), old)
    return first, roadmap_change(old, first, new)


@pytest.mark.parametrize(
    ("new", "max_speeds", "redrawn"),
    [
        ({"edges": ["a-b"]}, {"b-c": 0}, set()),
        ({"edges": ["a-b", "b-c"]}, {"b-c": math.inf}, set()),
        ({"edges": [("a-b", {"max_speed": 0.3}), EDGES[1]]}, {"a-b": 0.3}, set()),
        ({"edges": [("a-b", {"closed": True}), EDGES[1]]}, {"a-b": 0}, set()),
        ({"edges": [("a-b", {"driving": "backward"}), EDGES[1]]}, {}, {"a-b"}),
        ({"edges": [*EDGES, "a-c"]}, {"a-c": math.inf}, {"a-c"}),
        ({"nodes": NODES | {"a": (1, 0)}}, {}, {"a-b"}),
        ({"stations": {"dock": ["a"]}}, {}, {"b-c"}),
    ],
)
def test_a_change_names_the_edges_that_it_touches(new, max_speeds, redrawn):
    first, second = first_and_second(planner(**new))
    assert second.previous == first.revision != second.revision
    assert (second.max_speeds, second.redrawn) == (max_speeds, redrawn)


@pytest.mark.parametrize("new", [{"frame_id": "hall"}, {"vehicle": {"turn_in_place": False}}])
def test_another_frame_or_other_limits_on_paths_change_everything(new):
    first, second = first_and_second(planner(**new))
    assert second.revision != first.revision and not second.previous


def test_the_same_roadmap_keeps_its_revision_for_a_slower_vehicle_and_over_a_restart():
    first, second = first_and_second(planner(vehicle={"max_speed": 0.5}))
    assert first == second == roadmap_change(None, RoadmapChange(), planner())


@pytest.mark.parametrize(
    "limits", [{"wheelbase": 1.0}, {"turn_in_place": False}, {"min_turning_radius": 2.0}]
)
def test_other_limits_on_paths_in_a_profile_change_everything(limits):
    old = planner(vehicle={"profiles": {"loaded": {"max_speed": 1.0}}})
    first = roadmap_change(None, RoadmapChange(), old)
    second = roadmap_change(old, first, planner(vehicle={"profiles": {"loaded": limits}}))
    assert second.revision != first.revision and not second.previous


@pytest.mark.parametrize(
    "new",
    [
        {"edges": [("a-b", {"penalty": 5.0}), EDGES[1]]},
        {"edges": [("a-b", {"profiles": ["loaded"]}), EDGES[1]]},
        {"vehicle": {"profiles": {"loaded": {"turn_in_place": False}}}},
    ],
)
def test_a_penalty_an_edges_profiles_or_a_further_profile_redraw_nothing(new):
    first, second = first_and_second(planner(**new))
    assert second.previous == first.revision != second.revision
    assert not (second.max_speeds or second.redrawn)
