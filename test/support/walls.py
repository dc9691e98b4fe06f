"""Small maps, and a brute-force wall check that shares no geometry with `basp_planner.walls`.

It samples poses from planned routes and from the drawing, and has Shapely lay the body at each over the
pixels of the image. An *element* is ("edge", id) or ("node", id).
"""

import math
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import shapely
import yaml
from PIL import Image
from scipy.spatial import KDTree

from basp_planner import BaspError, Planner, Pose, Vehicle
from basp_planner.formats.occupancy_grid import load_occupancy_grid
from basp_planner.geometry.curves import Line
from basp_planner.model.roadmap import admits
from basp_planner.model.vehicle import in_profile
from basp_planner.walls.contacts import FAULTS, Hazard, find_contacts
from basp_planner.walls.profiles import profile_graphs
from basp_planner.walls.wall_map import WallMap
from support.build import roadmap_of
from support.drawings import (
    points_along,
    random_drawing,
    random_steering,
    random_vehicle,
    with_stops,
)

BLACK, GREY, WHITE = 0, 205, 254  # as map_saver writes occupied, unknown and free cells
STATED_MARGIN = 0.001  # [m] as docs/walls.md has it
_BATCHES = 4
_GRAZE = 1e-4  # [m]
_NOISE = 1e-6  # [m] and [rad]


def write_map(folder, shades, name="map", **keys):
    """Write a map of (rows, columns) shades with the top row first, and return its YAML file."""
    Image.fromarray(np.asarray(shades, np.uint8)).save(folder / f"{name}.pgm")
    return write_map_file(folder, name, **{"image": f"{name}.pgm"} | keys)


def write_map_file(folder, name="map", **keys):
    """Write a map's YAML file. A key that is None is left out."""
    usual = {"resolution": 0.05, "origin": [0, 0, 0], "negate": 0}
    usual |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    path = folder / f"{name}.yaml"
    kept = {key: value for key, value in (usual | keys).items() if value is not None}
    path.write_text(yaml.safe_dump(kept))
    return path


def write_hall(folder, obstacles=(), unknown=(), resolution=0.05):
    """Write a map from -5 to 15 m each way, with boxes (left, bottom, right, top) [m] on it.

    One cell in its far corner is always occupied.
    """
    size = round(20 / resolution)
    shades = np.full((size, size), WHITE)
    shades[-1, -1] = BLACK
    for shade, boxes in ((GREY, unknown), (BLACK, obstacles)):
        for box in boxes:
            left, bottom, right, top = (round((value + 5) / resolution) for value in box)
            shades[bottom:top, left:right] = shade
    return write_map(folder, shades[::-1], resolution=resolution, origin=[-5, -5, 0])


def contacts_by_profile(roadmap, vehicle, map_file, level=None):
    """Return what the wall check finds."""
    walls = WallMap(load_occupancy_grid(map_file), roadmap, level)
    return {item.name: find_contacts(item, walls) for item in profile_graphs(roadmap, vehicle)}


class Pixels:
    """The occupied pixels of a trinary map that is not negated, as squares."""

    def __init__(self, map_file):
        keys = yaml.safe_load(map_file.read_text())
        with Image.open(map_file.parent / keys["image"]) as image:
            shades = np.asarray(image)
        from_top, column = np.nonzero((255 - shades) / 255 >= keys["occupied_thresh"])
        self._side = keys["resolution"]
        x = (column[:, None] + np.array([0, 1, 1, 0])) * self._side
        y = (len(shades) - from_top[:, None] - np.array([1, 1, 0, 0])) * self._side
        corners = _placed(x, y, *keys["origin"])
        self._squares = shapely.STRtree(shapely.polygons(corners))
        self._centres = KDTree(corners.mean(axis=1))

    def touched(self, poses, vehicle, growth):
        """Return at which (n, 3) poses the body, grown by `growth` [m] a side, touches a pixel."""
        x, y, yaw = poses.T[:, :, None]
        ahead, left = vehicle.length / 2 + growth, vehicle.width / 2 + growth
        reach = vehicle.radius + growth if vehicle.radius else math.hypot(ahead, left)
        centres = _placed(vehicle.body_offset, 0.0, x, y, yaw)[:, 0]
        distance, _ = self._centres.query(centres, distance_upper_bound=reach + self._side)
        near = np.flatnonzero(np.isfinite(distance))
        if vehicle.radius:
            hits, _ = self._squares.query(shapely.points(centres[near]), "dwithin", reach)
        else:
            u = vehicle.body_offset + ahead * np.array([1, -1, -1, 1])
            v = left * np.array([1, 1, -1, -1])
            bodies = shapely.polygons(_placed(u, v, x[near], y[near], yaw[near]))
            hits, _ = self._squares.query(bodies, "intersects")
        return np.isin(np.arange(len(poses)), near[hits])


def _placed(u, v, x, y, yaw):
    """Return the points (u, v) of a frame at a pose, with x and y along a last axis."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    return np.stack((x + u * cos - v * sin, y + u * sin + v * cos), axis=-1)


class SampledPoses:
    """Poses that a vehicle takes in one profile, about `step` [m, rad] apart, by element."""

    def __init__(self, roadmap, vehicle, profile, step):
        self.roadmap = roadmap
        self.vehicle = in_profile(vehicle, profile)
        self.routes = 0
        self._planner = Planner(roadmap, vehicle)
        self._profile = profile
        self._step = step
        self._poses = defaultdict(list)
        self._nodes = KDTree([(node.x, node.y) for node in roadmap.nodes.values()])

    def by_element(self):
        """Return the (n, 3) poses of each element. Of those that nearly coincide, one is kept."""
        by_element = {}
        for element, parts in self._poses.items():
            poses = np.concatenate(parts)
            x, y, yaw = np.floor(poses / (self._step / 2)).astype(np.int64).T
            _, distinct = np.unique((x << 40) + (y << 16) + yaw, return_index=True)
            by_element[element] = poses[distinct]
        return by_element

    def plan(self, start, goal, **options):
        """Return a route, or None if there is none."""
        with suppress(BaspError):
            return self._planner.plan(start, goal, profile=self._profile, **options)
        return None

    def add_route(self, start, goal, **options):
        """Add the poses of a route, if there is one, and return it."""
        route = self.plan(start, goal, **options)
        if not (route and route.edge_ids):
            return None
        self.routes += 1
        samples = route.sample(
            self._step / max(self.vehicle.max_speed, self.vehicle.max_angular_speed)
        )
        poses = np.column_stack((samples.x, samples.y, samples.yaw))
        progress = samples.s + np.cumsum(abs(np.diff(np.unwrap(samples.yaw), prepend=0)))
        is_kept = np.diff(progress // (self._step / 2), prepend=-1) != 0
        is_kept[-1] = True
        # A turn to or from the yaw of a pose is one that the request asked for.
        if isinstance(start, Pose):
            is_kept &= samples.s > 0
        if isinstance(goal, Pose):
            is_kept &= samples.s < samples.s[-1]

        gap, _ = self._nodes.query(poses[:, :2])
        is_at_node = (samples.speed == 0) & (abs(samples.angular_speed) > _NOISE) & (gap < _NOISE)
        last_node = np.searchsorted(route.node_times, samples.t, side="right") - 1
        for index, name in enumerate(route.node_ids):
            self._poses["node", name].append(poses[is_kept & is_at_node & (last_node == index)])
        times = route.node_times[1:] if route.node_times[:1] == [0] else route.node_times
        edge = np.searchsorted(times, samples.t).clip(max=len(route.edge_ids) - 1)
        for index, name in enumerate(route.edge_ids):
            is_on_edge = is_kept & ~is_at_node & (edge == index) & (samples.speed != 0)
            is_turning_inside = is_kept & (gap > _NOISE) & (edge == index) & (samples.speed == 0)
            self._poses["edge", name].append(poses[is_on_edge | is_turning_inside])
        return route

    def add_drawing(self):
        """Add the poses along the straight edges as drawn, in each direction and gear."""
        for edge, *ends in self._ways():
            source, target = map(self._point, ends)
            length = abs(target - source)
            if not isinstance(edge.curve, Line) or length < 0.002:
                continue
            points = np.linspace(source, target, math.ceil(length / self._step) + 1)
            for yaw in self._yaws(edge, target - source):
                poses = np.column_stack((points.real, points.imag, np.full(len(points), yaw)))
                self._poses["edge", edge.id].append(poses)

    def add_corners(self, distances):
        """Add routes through every two straight edges that meet.

        They go between the far nodes, from and to each of `distances` [m] from the corner, and from
        rest on the corner in the yaw that the vehicle arrives with.
        """
        ways = [way for way in self._ways() if isinstance(way[0].curve, Line)]
        for before, first, middle in ways:
            for after, start, last in ways:
                if start != middle:
                    continue
                source, corner, target = map(self._point, (first, middle, last))
                self.add_route(first, last, via=[middle])
                near = distances if target != source else []  # turning back has no rounding
                for yaw in self._yaws(before, corner - source):
                    if before.turn_at_end == before.turn_at_start == "any":
                        for noise in (-_NOISE, _NOISE):
                            self.add_route(middle, last, start_heading=yaw + noise)
                    for point in _points_towards(corner, source, near):
                        self.add_route(Pose(point.real, point.imag, yaw), last, via=[middle])
                for yaw in self._yaws(after, target - corner):
                    for point in _points_towards(corner, target, near):
                        self.add_route(first, Pose(point.real, point.imag, yaw), via=[middle])

    def _ways(self):
        """Yield each edge that the profile may drive, with its two nodes, in each direction."""
        for edge in self.roadmap.edges.values():
            if edge.is_open and admits(edge, self._profile):
                yield edge, edge.source, edge.target
                if edge.two_way:
                    yield edge, edge.target, edge.source

    def _point(self, name):
        node = self.roadmap.nodes[name]
        return complex(node.x, node.y)

    def _yaws(self, edge, direction):
        heading = math.atan2(direction.imag, direction.real)
        forwards = [heading] if edge.driving != "backward" else []
        may_reverse = edge.driving != "forward" and self.vehicle.max_reverse_speed
        return forwards + ([heading + math.pi] if may_reverse else [])


def _points_towards(start, end, distances):
    length = abs(end - start)
    return [
        start + (end - start) * distance / length for distance in distances if distance < length
    ]


class Comparison(NamedTuple):
    """How the wall check's faults compare with brute force. All but the first are sets of elements."""

    poses: int
    reported: set
    missed: set  # a sampled pose touches, and the check reports nothing or a lesser hazard
    unconfirmed: set  # no sampled pose comes within the margin and the sampling's step
    misplaced: set  # the body at the reported pose is further than the margin from every pixel


def compare(contacts, sampled, pixels, slack):
    """Compare one profile's contacts with its sampled poses. `slack` [m] allows for their spacing."""
    vehicle = sampled.vehicle
    growths = {Hazard.OBSTACLE: 0.0, Hazard.CLEARANCE: vehicle.clearance}
    faults = [contact for contact in contacts if contact.hazard in FAULTS]
    hazard_of = {(contact.kind, contact.id): contact.hazard for contact in faults}
    by_element = sampled.by_element()

    def touches(element, growth):
        poses = by_element.get(element, np.empty((0, 3)))
        # A few poses at a time, as one that touches is enough.
        batches = (poses[first::_BATCHES] for first in range(_BATCHES))
        return any(pixels.touched(batch, vehicle, growth).any() for batch in batches)

    missed = set()
    for element in by_element:
        hazard = hazard_of.get(element)
        must_be_clear = 0.0 if hazard is Hazard.CLEARANCE else vehicle.clearance
        if hazard is not Hazard.OBSTACLE and touches(element, must_be_clear - _NOISE):
            missed.add(element)
    unconfirmed = {
        element
        for element, hazard in hazard_of.items()
        if not touches(element, growths[hazard] + STATED_MARGIN + slack)
    }
    misplaced = {
        (contact.kind, contact.id)
        for contact in faults
        if not pixels.touched(
            np.array([contact.pose[:3]]), vehicle, growths[contact.hazard] + STATED_MARGIN + _NOISE
        ).any()
    }
    poses = sum(map(len, by_element.values()))
    return Comparison(poses, set(hazard_of), missed, unconfirmed, misplaced)


def write_columns(folder, seed, points, count, resolution=0.04):
    """Write a turned map round (n, 2) points, with single occupied cells 0.3 to 1.2 m from some."""
    rng = np.random.default_rng(seed)
    points = np.asarray(points) @ (1, 1j)
    half_side = abs(points - points.mean()).max() + 3
    facing = np.exp(1j * rng.uniform(-math.pi, math.pi))
    origin = points.mean() - half_side * (1 + 1j) * facing
    offsets = rng.uniform(0.3, 1.2, count) * np.exp(1j * rng.uniform(0, math.tau, count))
    cells = (rng.choice(points, count) + offsets - origin) / facing / resolution
    size = int(2 * half_side / resolution)
    shades = np.full((size, size), WHITE, np.uint8)
    shades[cells.imag.astype(int), cells.real.astype(int)] = BLACK
    pose = [float(origin.real), float(origin.imag), float(np.angle(facing))]
    return write_map(folder, shades[::-1], resolution=resolution, origin=pose)


def random_trips(seed, step, trips):
    """Return a random drawing, and the poses of a random vehicle on random trips through it."""
    rng = np.random.default_rng(seed)
    document = random_drawing(seed, gears=True)
    roadmap = roadmap_of(with_stops(document, seed) if seed % 2 else document)
    limits = random_vehicle(seed) | (random_steering(seed) if seed % 3 == 0 else {})
    body = {"length": rng.uniform(0.3, 1.4), "width": rng.uniform(0.2, 0.8)}
    body |= {"body_offset": rng.uniform(-0.5, 0.5), "radius": rng.choice([0, 0, 0.3])}
    body |= {"clearance": rng.choice([0, 0.05]), "max_corner_deviation": rng.choice([0, 0.05, 0.3])}
    vehicle = Vehicle(**limits, **{key: float(value) for key, value in body.items()})

    sampled = SampledPoses(roadmap, vehicle, None, step)
    for _ in range(trips):
        start, goal = (str(name) for name in rng.choice(list(roadmap.nodes), 2))
        if route := sampled.add_route(start, goal):
            # A stop anywhere on the way, and a new start from there, bring narrower roundings.
            samples = route.sample(0.1)
            index = rng.integers(len(samples.t))
            stop = Pose(*(float(column[index]) for column in (samples.x, samples.y, samples.yaw)))
            for ends in ((stop, goal), (start, stop)):
                sampled.add_route(*ends)
    return document, sampled


def compare_on_random_drawing(folder, seed, step, trips):
    """Return the comparison on a random drawing among random columns."""
    document, sampled = random_trips(seed, step, trips)
    roadmap = sampled.roadmap
    points = np.concatenate([points_along(document, edge, 0.1) for edge in document["edges"]])
    map_file = write_columns(folder, seed, points.view(float).reshape(-1, 2), len(roadmap.edges))
    (contacts,) = contacts_by_profile(roadmap, sampled.vehicle, map_file).values()
    return compare(contacts, sampled, Pixels(map_file), step)


def grazes_found(folder, seed, count):
    """Return whether the check finds each of `count` cells that a planned pose only just touches.

    Each is alone on its map, and reaches `_GRAZE` into a corner of the body, where the path bends.
    """
    rng = np.random.default_rng(seed)
    _, sampled = random_trips(seed, 0.02, 4)
    vehicle = sampled.vehicle
    bending = [item for item in sampled.by_element().items() if len(np.unique(item[1][:, 2])) > 2]
    found = []
    for _ in range(count if bending else 0):
        element, poses = bending[rng.integers(len(bending))]
        _, distinct = np.unique(poses[:, 2].round(2), return_index=True)
        x, y, yaw = poses[rng.choice(distinct)]
        ahead, left = rng.choice([-1, 1], 2)
        corner = complex(ahead * vehicle.length, left * vehicle.width) / 2
        corner *= vehicle.radius / abs(corner) if vehicle.radius else 1
        inside = vehicle.body_offset + corner * (1 - _GRAZE / abs(corner))
        # The middle cell of the map has its lower left corner there, and lies away from the body.
        map_yaw = yaw + np.angle(corner) - math.pi / 4
        origin = complex(x, y) + inside * np.exp(1j * yaw) - (100 + 100j) * np.exp(1j * map_yaw)
        shades = np.full((400, 400), WHITE, np.uint8)
        shades[200, 200] = BLACK
        pose = [float(origin.real), float(origin.imag), float(map_yaw)]
        map_file = write_map(folder, shades[::-1], resolution=0.5, origin=pose)
        (contacts,) = contacts_by_profile(sampled.roadmap, vehicle, map_file).values()
        found.append(any(contact[:3] == (Hazard.OBSTACLE, *element) for contact in contacts))
    return found
