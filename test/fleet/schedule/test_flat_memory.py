"""Vehicles that are found again and again leave nothing behind, and recycling keeps zones right."""

import math
import random
from copy import deepcopy

import numpy as np
import pytest
import shapely
from pytest import approx

from basp_planner import Pose
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.pose_matching import VertexMatcher
from basp_planner.fleet.schedule.routing.router import Router
from basp_planner.fleet.schedule.routing.tours import TourStage
from basp_planner.fleet.schedule.traffic.schedule import Schedule
from support.build import CAR, document, roadmap_of, straight_time
from support.fleets import lane, scenario, two_way

FOUND, OTHER = 0, 1  # the rows of the two vehicles


class Fleet:
    """Two vehicles, of which the first is found at ever new poses."""

    def __init__(self, roadmap, starts, **vehicle):
        self.plant = PlantModel(scenario(roadmap, starts, **vehicle))
        self.tracks = self.plant.tracks
        self.type_graph = self.plant.type_graphs[FOUND]
        self.schedule = Schedule(self.tracks, self.plant.start_vertices())
        self.router = Router(self.schedule, self.plant.type_graphs, 0.3)
        self.matcher = VertexMatcher(self.plant)

    def find(self, pose, *also_in_force):
        vertex = next(self.matcher.candidate_vertices(self.type_graph, pose))
        self.schedule.attach(FOUND, vertex)
        self.matcher.discard_unused([self.schedule.plans, *also_in_force])
        return vertex

    def stage(self, node_id, stop_number=-1):
        goal = self.plant.goal(node_id)
        return TourStage(goal, self.type_graph.rest_vertices(goal), stop_number)

    def send(self, node_id, row=FOUND):
        return self.router.plan(row, [self.stage(node_id)])


def element_count(root):
    """Return the total length of all the containers and arrays that can be reached from an object."""
    seen, pending, total = set(), [root], 0
    while pending:
        each = pending.pop()
        if id(each) in seen or isinstance(each, str | bytes):
            continue
        seen.add(id(each))
        if isinstance(each, np.ndarray):
            total += each.size
        elif isinstance(each, dict):
            total += len(each)
            pending += each.values()
        elif isinstance(each, list | tuple | set):
            total += len(each)
            pending += each
        elif hasattr(each, "cache_info"):
            total += each.cache_info().currsize
        elif type(each).__module__.startswith(("basp_planner.fleet", __name__)):
            pending += vars(each).values()
    return total


def sizes(fleet):
    tracks = fleet.tracks
    pools = ("vertices", "moves", "pieces", "shapes")
    return {name: getattr(tracks, name).size for name in pools} | {
        "zones": len(tracks.zones),
        "reservations": int(fleet.schedule.reservations.allotted[0]),
    }


def corner():
    return two_way({"a": (0, 0), "b": (8, 0), "c": (8, 8), "p": (-5, 0)}, ["p-a", "a-b", "b-c"])


def between_nodes(rng):
    return Pose(rng.uniform(0.5, 7.5), rng.uniform(-0.02, 0.02), rng.uniform(-math.pi, math.pi))


def along_the_lane(rng):
    return Pose(rng.uniform(0.5, 6.5), 0.0, rng.uniform(-0.02, 0.02))


def on_a_node(rng):
    return Pose(0.0, 0.0, rng.uniform(-math.pi, math.pi))


@pytest.mark.parametrize(
    ("pose_of", "vehicle"), [(between_nodes, {}), (along_the_lane, CAR), (on_a_node, {})]
)
def test_memory_stays_flat_however_often_a_vehicle_is_found(pose_of, vehicle, finds=90):
    fleet, rng = Fleet(corner(), ["a", "p"], **vehicle), random.Random(0)

    def find_and_send(count):
        for _ in range(count):
            fleet.find(pose_of(rng))
            assert fleet.send("c")
        return sizes(fleet), element_count(fleet)

    early_sizes, early_elements = find_and_send(finds // 3)
    late_sizes, late_elements = find_and_send(finds - finds // 3)
    # Each find makes at least one vertex, two moves and two zones. A rare pose may need a few more
    # at once than any before it.
    for name, size in late_sizes.items():
        assert size <= early_sizes[name] + (150 if name == "reservations" else 20), name
    assert late_elements <= early_elements + 500


def test_the_ways_from_a_cut_plans_end_are_discarded_too():
    fleet = Fleet(lane(bay=None), ["0", "30"])
    start = fleet.schedule.items(FOUND)["vertex"][0]
    inner = fleet.tracks.moves.rows["head"][fleet.send("10").items["move"][4]]
    moves_before = set(fleet.tracks.moves_from(inner))
    fleet.schedule.attach(FOUND, inner)
    assert fleet.matcher.add_departures(fleet.type_graph, inner)
    fleet.matcher.discard_unused([fleet.schedule.plans])
    fleet.router.heuristic_tables.clear()
    assert fleet.send("0")  # by turning where it stands

    fleet.schedule.attach(FOUND, start)
    fleet.matcher.discard_unused([fleet.schedule.plans])
    assert not fleet.tracks.temporary_vertices
    assert moves_before <= set(fleet.tracks.moves_from(inner))
    assert fleet.matcher.add_departures(fleet.type_graph, inner)


CABIN_X = (0.0, 0.45)  # [m] by level; they are apart, so zones in the lift need not overlap


def two_levels():
    """A lane on each of two levels, one above the other, with a lift between their middles."""
    nodes, edges = {}, [("cabin0-cabin1", {"two_way": True, "dwell": 4})]
    for level in "01":
        for name, x in (("west", -6), ("cabin", CABIN_X[int(level)]), ("east", 6)):
            nodes[name + level] = x, 0, {"level": level}
        edges += [(f"{end}{level}-cabin{level}", {"two_way": True}) for end in ("west", "east")]
    return roadmap_of(document(nodes, edges))


def expected_conflicts(tracks):
    """Return each zone's conflicts, by comparing all pairs with Shapely."""
    levels = {}
    for rows in (tracks.moves.used, tracks.vertices.used):
        for row in rows[rows["zone"] >= 0]:
            levels[int(row["zone"])] = {row["level"], row["other_level"]}
    zones = list(levels)
    polygons = tracks.zones.polygons[zones]
    overlaps = shapely.intersects(polygons[:, None].copy(), polygons)  # 2.0 refuses a view
    is_in_lift = [
        any(polygon.intersects(shapely.Point(CABIN_X[level], 0)) for level in levels[zone])
        for zone, polygon in zip(zones, polygons, strict=True)
    ]
    return {
        zone: {
            other
            for j, other in enumerate(zones)
            if (overlaps[i, j] and levels[zone] & levels[other])
            or (is_in_lift[i] and is_in_lift[j])
        }
        for i, zone in enumerate(zones)
    }


@pytest.mark.parametrize("most_recent", [3, 300])
def test_recycled_zones_conflict_and_are_reserved_as_shapely_says(most_recent, monkeypatch):
    index = "basp_planner.fleet.schedule.geometry.polygon_index"
    monkeypatch.setattr(f"{index}._MOST_RECENT", most_recent)
    fleet, rng = Fleet(two_levels(), ["west1", "west0"]), random.Random(1)
    assert fleet.send("east0", OTHER)
    schedule, zones, polygons_by_number = fleet.schedule, fleet.tracks.zones, {}
    for _ in range(25):
        pose = Pose(
            rng.choice([-1, 1]) * rng.uniform(0.6, 2.5), 0.0, rng.uniform(-3, 3), rng.choice("01")
        )
        vertex = fleet.find(pose)
        own_zone = int(fleet.tracks.vertices.rows["zone"][vertex])
        body = shapely.affinity.rotate(shapely.box(-0.7, -0.5, 0.7, 0.5), pose.yaw, (0, 0), True)
        centre = zones.polygons[own_zone].centroid
        assert (centre.x, centre.y) == approx((pose.x, 0), abs=0.08)
        assert zones.polygons[own_zone].area == approx(body.area, rel=1e-3)
        polygons_by_number.setdefault(own_zone, set()).add(centre.x)

        expected = expected_conflicts(fleet.tracks)
        assert sum(polygon is not None for polygon in zones.polygons) == len(expected)
        outline, level = zones.polygons[own_zone], int(pose.level)
        assert set(zones.under_footprint(outline, [level])) == expected[own_zone]
        table = schedule.reservations
        assert set(np.flatnonzero(table.slots["count"])) <= set(expected)
        for zone, found in zip(expected, zones.conflicts_of(list(expected)), strict=True):
            assert sorted(found) == sorted(expected[zone])
            slot = table.slots[zone]
            holders = set(table.entries["vehicle"][slot["first"] :][: slot["count"]])
            assert holders == {
                row for row in (FOUND, OTHER) if expected[zone] & set(schedule.items(row)["zone"])
            }
    assert max(map(len, polygons_by_number.values())) > 1  # numbers were indeed recycled


def test_a_zone_that_has_left_a_lift_no_longer_conflicts_with_those_in_it():
    fleet = Fleet(two_levels(), ["west1", "west0"])
    tracks, builder = fleet.tracks, fleet.type_graph.builder

    def add_body(x, level, is_temporary):
        vertex = builder.add_vertex(x, 0, 0, level=level, node=-1, is_temporary=is_temporary)
        return int(tracks.vertices.rows["zone"][vertex])

    # Each body of 1.4 m covers its cabin by 5 cm, and seen from above they are 35 cm apart.
    staying, leaving = add_body(-0.65, 0, False), add_body(1.1, 1, True)
    assert leaving in tracks.zones.conflicting_with([staying])
    fleet.matcher.discard_unused([fleet.schedule.plans])
    assert add_body(4.321, 1, True) == leaving
    assert leaving not in tracks.zones.conflicting_with([staying])


def test_what_a_checkpoint_holds_keeps_its_numbers():
    fleet, rng = Fleet(corner(), ["a", "p"]), random.Random(2)
    fleet.find(Pose(2.345, 0.0, 1.0))
    items = fleet.send("c").items
    checkpoint = deepcopy(fleet.schedule.plans)

    def described():
        moves = fleet.tracks.moves.rows[items["move"][items["move"] >= 0]]
        return (
            moves[["tail", "head", "zone", "length", "angle"]].tolist(),
            fleet.tracks.pieces.rows[moves["first"][moves["count"] > 0]].tolist(),
            [fleet.plant.pose_of(vertex) for vertex in items["vertex"]],
            list(fleet.tracks.zones.polygons[items["zone"]]),
        )

    before = described()
    for _ in range(10):
        fleet.find(between_nodes(rng), checkpoint)
    assert described() == before


def test_a_recycled_vertex_gets_the_quickest_plan_and_none_of_the_last_ones_limits():
    fleet, rng = Fleet(lane(bay=None), ["5", "0"]), random.Random(3)
    for finds in [1, 2] * 4:  # a second find gets the very numbers that were barred
        for _ in range(finds):
            x = rng.uniform(6, 24)
            fleet.find(Pose(x, 0.0, 0.0))
        assert fleet.send("30").cost == approx(straight_time(30 - x))
        moves = np.fromiter(fleet.tracks.temporary_vertices, int)
        moves = np.flatnonzero(np.isin(fleet.tracks.moves.used["tail"], moves))
        fleet.tracks.limit_speed(moves, np.full(len(moves), 0.1))
        fleet.tracks.set_barred(moves, np.ones(len(moves), bool))
        fleet.router.heuristic_tables.clear()
        assert not fleet.send("30")  # which leaves a table by which its vertices lead nowhere


def test_a_vehicle_serves_a_stop_where_it_was_found_with_any_yaw():
    fleet = Fleet(corner(), ["a", "p"])
    stop = fleet.stage("b", stop_number=0)._replace(wait=2.0)
    for yaw in (0.7, 2.2, -1.0):
        vertex = fleet.find(Pose(8.0, 0.0, yaw))
        assert vertex not in fleet.stage("b").rest_vertices
        assert fleet.router.plan(FOUND, [stop, fleet.stage("c")]).cost == 2.0
