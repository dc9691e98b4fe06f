"""Find the places at which a vehicle's body touches a map. This is the folder's entry point.

The body is swept over every motion once for each `Hazard`. The touches of one edge or node that lie
close together then become one `Contact`.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from basp_planner.arrays import Array, joined
from basp_planner.geometry.segments import wrap
from basp_planner.graph.build import Graph
from basp_planner.model.pose import Pose
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.walls.motions import Manoeuvre, graph_motions, lane_motions, turning_places
from basp_planner.walls.narrow_roundings import narrow_roundings
from basp_planner.walls.profiles import ProfileGraph
from basp_planner.walls.regions import Region
from basp_planner.walls.sweep import SPACING, TOUCH, Body, enclosures, in_short_pieces, sweep
from basp_planner.walls.wall_map import WallMap, is_on_level

_SAME_PLACE = 3 * SPACING  # [m] between two touches that count as one contact


class Hazard(Enum):
    """What a contact is with. All but the first are judged with the vehicle's clearance."""

    OBSTACLE = auto()  # the body itself touches an occupied cell
    CLEARANCE = auto()  # an occupied cell lies within the clearance
    UNKNOWN = auto()  # a cell that is unknown, or partly occupied
    OFF_MAP = auto()
    REQUESTED_TURN = auto()  # an occupied cell, in a turn that a start or goal heading may ask for


# A roadmap with any of these is not safe to drive. The others are warnings.
FAULTS = (Hazard.OBSTACLE, Hazard.CLEARANCE)


class Contact(NamedTuple):
    """One place at which the body touches something, on one edge or at one node."""

    hazard: Hazard
    kind: str  # "edge" or "node"
    id: str
    manoeuvre: Manoeuvre
    place: complex  # [m] the centre of a cell that is touched; off the map, that of the body
    pose: Pose  # of the vehicle


class _Probe(NamedTuple):
    """The body and the region whose overlap is a hazard."""

    body: Body
    region: Region


def find_contacts(profile: ProfileGraph, walls: WallMap) -> list[Contact]:
    """Return the contacts of a vehicle in one load profile, by hazard and then in the roadmap's order.

    An edge or node that has one of the `FAULTS` gets only the contacts of the first that it has.
    """
    graph, vehicle = profile.graph, profile.vehicle
    is_unreported = _elements_on_level(profile.roadmap, walls.level)
    body = Body.of(vehicle, vehicle.clearance)
    probes = {
        Hazard.OBSTACLE: _Probe(Body.of(vehicle, 0.0), walls.obstacles),
        Hazard.CLEARANCE: _Probe(body, walls.obstacles),
        Hazard.UNKNOWN: _Probe(body, walls.unknown),
        Hazard.OFF_MAP: _Probe(body, walls.outside),
    }
    if not vehicle.clearance:
        del probes[Hazard.CLEARANCE]
    touches = {hazard: [np.empty(0, TOUCH)] for hazard in probes}
    for motions in _all_motions(graph, vehicle, walls, is_unreported):
        for hazard, probe in probes.items():
            found = sweep(probe.body, motions, walls.grid, probe.region)
            touches[hazard].append(found)
            if hazard in FAULTS:  # it outranks the element's other hazards
                motions = motions[~np.isin(motions["element"], found["element"])]

    probes[Hazard.REQUESTED_TURN] = circle = _Probe(body.swing_circle(), walls.obstacles)
    places = turning_places(graph)
    places = places[is_unreported[places["element"]]]
    touches[Hazard.REQUESTED_TURN] = [sweep(circle.body, places, walls.grid, circle.region)]

    contacts: list[Contact] = []
    for hazard, probe in probes.items():
        found = joined(touches[hazard])
        found = found[is_unreported[found["element"]]]
        contacts += (_contact(graph, walls, hazard, probe, one) for one in _one_a_place(found))
        if hazard in FAULTS:
            is_unreported[found["element"]] = False
    return contacts


def _elements_on_level(roadmap: Roadmap, level: str) -> Array:
    """Return which edges, and then which nodes, are on a level."""
    edges = [is_on_level(roadmap, edge, level) for edge in roadmap.edges.values()]
    return np.array(edges + [node.level == level for node in roadmap.nodes.values()], bool)


def _all_motions(
    graph: Graph, vehicle: Vehicle, walls: WallMap, is_wanted: Array
) -> Iterator[Array]:
    """Yield, in batches, every motion of the wanted elements that could touch anything."""
    motions = graph_motions(graph, vehicle)
    yield motions[is_wanted[motions["element"]]]

    # A rounding and its lanes each keep within the deviation of the drawing.
    body = Body.of(vehicle, vehicle.clearance)
    circle = body.swing_circle(2 * vehicle.max_corner_deviation)
    drives = lane_motions(graph)
    places = enclosures(circle, in_short_pieces(drives[is_wanted[drives["element"]]]))
    discs = circle.shapes(places, walls.grid)
    regions = walls.obstacles, walls.unknown, walls.outside
    is_tight = np.logical_or.reduce([region.touches(discs) for region in regions])
    for motions in narrow_roundings(graph, places["point"][is_tight]):
        yield motions[is_wanted[motions["element"]]]


def _one_a_place(touches: Array) -> Iterator[Array]:
    """Yield one TOUCH record, as an array, for each group of an element's that lie close together.

    It is one of the plainest manoeuvre there, and of those the nearest to their middle.
    """
    if not len(touches):
        return
    touches = touches[np.argsort(touches["element"], kind="stable")]
    apart = 2 * _SAME_PLACE * touches["element"]  # a third coordinate, which separates the elements
    points = np.column_stack((touches["point"].real, touches["point"].imag, apart))
    pairs = KDTree(points).query_pairs(_SAME_PLACE, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(touches), len(touches)))
    _, group = connected_components(links, directed=False)
    order = np.argsort(group, kind="stable")
    for members in np.split(touches[order], np.flatnonzero(np.diff(group[order])) + 1):
        plainest = members[members["manoeuvre"] == members["manoeuvre"].min()]
        yield plainest[[np.argmin(abs(plainest["point"] - plainest["point"].mean()))]]


def _contact(graph: Graph, walls: WallMap, hazard: Hazard, probe: _Probe, touch: Array) -> Contact:
    """Return the contact of an array of one TOUCH record."""
    place = walls.grid.from_cells(probe.region.place(probe.body.shapes(touch, walls.grid)))
    point, yaw, _, _, element, manoeuvre = touch.item()
    edge_count = len(graph.places.edge_ids)
    if element < edge_count:
        kind, name = "edge", graph.places.edge_ids[element]
    else:
        kind, name = "node", graph.places.node_ids[element - edge_count]
    pose = Pose(point.real, point.imag, wrap(yaw))
    return Contact(hazard, kind, name, Manoeuvre(manoeuvre), place, pose)
