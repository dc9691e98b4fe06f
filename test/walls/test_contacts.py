"""Each case has one obstacle, which the body's own geometry puts just in or just out of reach."""

import math

import pytest

from basp_planner import Pose, RequestError, Vehicle
from basp_planner.walls.contacts import FAULTS, Hazard
from basp_planner.walls.motions import Manoeuvre
from support.build import document, roadmap_of
from support.walls import Pixels, SampledPoses, contacts_by_profile, write_hall

LANE = {"a": (0, 0), "b": (10, 0)}
CORNER = {"a": (0, 0), "b": (5, 0), "c": (5, 5)}
FORKS = {"length": 1.0, "width": 0.2, "body_offset": 0.5}  # from the reference point to 1 m ahead


def cell(x, y):
    """Return the box of the cell with this lower left corner."""
    return x, y, x + 0.05, y + 0.05


@pytest.fixture
def contacts(tmp_path):
    """Return the contacts of a vehicle that has no clearance unless it is given one."""

    def find(nodes, edges, obstacles=(), unknown=(), level=None, **vehicle):
        roadmap = roadmap_of(document(nodes, edges))
        map_file = write_hall(tmp_path, obstacles, unknown)
        limits = Vehicle(**{"clearance": 0.0} | vehicle)
        return contacts_by_profile(roadmap, limits, map_file, level)["unloaded"]

    return find


def faults(found):
    return {(contact.id, contact.manoeuvre) for contact in found if contact.hazard in FAULTS}


def hazards(found):
    return {(contact.id, contact.hazard) for contact in found}


@pytest.mark.parametrize("key", ["width", "radius"])
@pytest.mark.parametrize(("reach", "touches"), [(0.50001, True), (0.4989, False)])
def test_a_cell_beside_a_lane_is_touched_to_within_the_margin(contacts, key, reach, touches):
    body = {key: 2 * reach if key == "width" else reach}
    found = contacts(LANE, ["a-b"], [cell(3.35, 0.5)], **body)
    assert faults(found) == ({("a-b", Manoeuvre.DRIVING)} if touches else set())
    if touches:
        assert found[0].place == pytest.approx(3.375 + 0.525j)


def test_a_body_wholly_inside_an_obstacle_touches_it(contacts):
    assert faults(contacts({"a": (0, 0), "b": (1, 0)}, ["a-b"], [(-3, -3, 4, 3)]))


def test_two_columns_are_two_places_and_a_wall_is_one(contacts):
    found = contacts(LANE, ["a-b"], [cell(2, 0), cell(8, 0)])
    assert [c.place for c in found if c.id == "a-b"] == pytest.approx(
        [2.025 + 0.025j, 8.025 + 0.025j]
    )
    assert sum(c.id == "a-b" for c in contacts(LANE, ["a-b"], [(0, 0.3, 10, 0.5)])) == 1


def test_clearance_unknown_cells_and_the_border_are_told_apart(contacts):
    stiff = {"turn_in_place": False, "clearance": 0.15}
    assert hazards(contacts(LANE, ["a-b"], [cell(5, 0.5)], **stiff)) == {("a-b", Hazard.CLEARANCE)}
    assert hazards(contacts(LANE, ["a-b"], [], [cell(5, 0.5)], **stiff)) == {
        ("a-b", Hazard.UNKNOWN)
    }
    for x, expected in ((14.26, {("a-b", Hazard.OFF_MAP)}), (14.24, set())):
        assert hazards(contacts({"a": (0, 0), "b": (x, 0)}, ["a-b"], **stiff)) == expected


def test_in_reverse_the_offset_body_trails(contacts):
    behind_a = [cell(-0.9, 0)]
    assert not faults(contacts(LANE, ["a-b"], behind_a, **FORKS))
    found = contacts(LANE, [("a-b", {"driving": "either"})], behind_a, **FORKS)
    assert faults(found) == {("a-b", Manoeuvre.REVERSING)}


def test_a_closed_edge_is_not_swept(contacts):
    assert not contacts(LANE, [("a-b", {"closed": True})], [cell(0, 0), cell(5, 0)])


@pytest.mark.parametrize(("radius", "touches"), [(2.9, False), (2.85, True)])
def test_the_outer_corner_swings_wide_on_an_arc(contacts, radius, touches):
    # On a radius of 2 m about (0, 2), that corner runs at hypot(2.4, 1.6) = 2.884 m.
    arc = {
        "type": "arcs",
        "start_heading": 0,
        "segments": [{"length": 2 * math.pi, "curvature": 0.5}],
    }
    body = {"length": 2.0, "width": 0.8, "body_offset": 0.6}
    found = contacts(
        {"a": (0, 0), "b": (0, 4)}, [("a-b", {"curve": arc})], [cell(radius, 2)], **body
    )
    assert bool(faults(found)) == touches


@pytest.mark.parametrize(
    ("rule", "obstacle", "touches"),
    [
        ("any", cell(5.6, 0.6), True),
        ("any", cell(5.6, -0.65), False),
        ("cw", cell(5.6, 0.6), False),
        ("cw", cell(5.6, -0.65), True),
        ("none", cell(5.6, 0.6), False),
    ],
)
def test_a_turn_at_a_node_goes_the_way_that_is_allowed(contacts, rule, obstacle, touches):
    edges = [("a-b", {"turn_at_end": rule}), "b-c"]
    found = contacts(CORNER, edges, [obstacle], max_corner_deviation=0, **FORKS)
    assert faults(found) == ({("b", Manoeuvre.TURNING)} if touches else set())


@pytest.mark.parametrize("y", [0.9, -0.95])
def test_a_half_turn_may_go_either_way(contacts, y):
    found = contacts(LANE, [("a-b", {"two_way": True})], [cell(10, y)], **FORKS)
    assert faults(found) == {("b", Manoeuvre.TURNING)}


def test_the_turn_to_a_required_heading_is_swept(contacts):
    nodes = {"a": (0, 0), "b": (10, 0, {"required_heading": math.pi / 2})}
    assert faults(contacts(nodes, ["a-b"], [cell(10.6, 0.6)], **FORKS)) == {
        ("b", Manoeuvre.TURNING)
    }


@pytest.mark.parametrize(
    ("tolerance", "manoeuvre"), [(0.01, Manoeuvre.TURNING), (math.pi / 2, Manoeuvre.DRIVING)]
)
def test_a_corner_inside_an_edge_belongs_to_the_edge(contacts, tolerance, manoeuvre):
    curve = {"type": "polyline", "points": [[0, 0], [5, 0], [6, 5]]}
    limits = {"max_corner_deviation": 0, "heading_tolerance": tolerance, **FORKS}
    found = contacts(
        {"a": (0, 0), "c": (6, 5)}, [("a-c", {"curve": curve})], [cell(5.7, 0.5)], **limits
    )
    assert faults(found) == {("a-c", manoeuvre)}


def test_a_rounding_cuts_the_inside_of_its_corner(contacts):
    inside = [cell(4.6, 0.35)]
    assert not faults(contacts(CORNER, ["a-b", "b-c"], inside, radius=0.2, max_corner_deviation=0))
    found = contacts(CORNER, ["a-b", "b-c"], inside, radius=0.2, max_corner_deviation=0.4)
    assert faults(found) == {("a-b", Manoeuvre.ROUNDING), ("b-c", Manoeuvre.ROUNDING)}


@pytest.mark.parametrize(("reach", "distance"), [(0.85, 0.2), (0.998, 0.004)])
def test_a_start_near_a_corner_swings_wider_than_any_route_between_nodes(tmp_path, reach, distance):
    # The cell is `reach` outside the corner. A bar across the path gets there only on a tight turn.
    corner = 5.7 - reach / math.sqrt(2), -0.7 + reach / math.sqrt(2)
    nodes = {"a": (0, corner[1]), "b": corner, "c": (corner[0], 5)}
    roadmap = roadmap_of(document(nodes, ["a-b", "b-c"]))
    bar = {"length": 0.02, "width": 2.0, "clearance": 0}
    vehicle = Vehicle(**bar, turn_in_place=False, max_corner_deviation=1.0)
    map_file = write_hall(tmp_path, [cell(5.7, -0.75)])

    def touches(start):
        sampled = SampledPoses(roadmap, vehicle, None, 0.002)
        assert sampled.add_route(start, "c")
        poses = sampled.by_element().values()
        return any(Pixels(map_file).touched(some, vehicle, 0.0).any() for some in poses)

    assert touches(Pose(corner[0] - distance, corner[1], 0.0)) and not touches("a")
    found = contacts_by_profile(roadmap, vehicle, map_file)["unloaded"]
    assert {manoeuvre for _, manoeuvre in faults(found)} == {Manoeuvre.NARROW_ROUNDING}


def test_a_turn_that_only_a_heading_asks_for_is_a_warning_where_it_is_allowed(contacts):
    beside_b = [cell(10, 0.7)]  # the body's corner swings out to hypot(0.6, 0.4) = 0.721 m
    turns = {(name, Hazard.REQUESTED_TURN) for name in ("a-b", "b")}
    assert hazards(contacts(LANE, ["a-b"], beside_b)) == turns
    assert not contacts(LANE, ["a-b"], [cell(10, 0.75)])
    nodes = {"a": (0, 0), "b": (10, 0, {"turn_in_place": False})}
    assert not contacts(nodes, [("a-b", {"turn_in_place": False})], beside_b)
    assert not contacts(LANE, ["a-b"], beside_b, wheelbase=1.0, max_steering_angle=0.6)


def test_the_body_keeps_its_yaw_in_a_lift_and_only_one_level_is_checked(contacts):
    ground, upper = {"level": "L1", "turn_in_place": False}, {"level": "L2", "turn_in_place": False}
    nodes = {
        "a": (5, -3, ground),
        "b": (5, 0, ground),
        "c": (5.001, 0, upper),
        "d": (5.001, 8, upper),
    }
    edges = ["a-b", "b-c", "c-d"]
    obstacles = [cell(5.5, 0), cell(5, 6)]
    assert not faults(contacts(nodes, edges, obstacles, level="L1", **FORKS))
    assert faults(contacts(nodes, edges, obstacles, level="L2", **FORKS)) == {
        ("c-d", Manoeuvre.DRIVING)
    }
    for level, message in (
        (None, "'L1', 'L2'; say with --map-level"),
        ("L3", "unknown level 'L3'"),
    ):
        with pytest.raises(RequestError, match=message):
            contacts(nodes, edges, level=level)


def test_a_map_that_misses_the_roadmap_is_refused_with_both_extents(contacts):
    extents = "x -5.00 to 15.00 m and y -5.00 to 15.00 m.*x 100.00 to 110.00 m and y 2.00 to 3.00 m"
    with pytest.raises(RequestError, match=f"misses the roadmap.*{extents}"):
        contacts({"a": (100, 2), "b": (110, 3)}, ["a-b"])
    with pytest.raises(RequestError, match="unknown wherever the roadmap lies"):
        contacts(LANE, ["a-b"], unknown=[(-1, -1, 11, 1)])
    assert faults(contacts({"a": (-50, 0), "b": (50, 0)}, ["a-b"], [cell(5, 0)]))
