"""Find parking places that cut off no stop, and not each other, for `check` to suggest.

The choice is greedy. Nodes are tried from the least driven on, and one is taken if every stop and
every place so far still joins the core, which `parking_reach` defines, with all of them occupied.
"""

import math

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from basp_planner.arrays import Array
from basp_planner.fleet.parking_reach import (
    TO_CORE,
    BlockedZones,
    ParkingReachability,
    zones_blocked_by_parking,
)
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal, VehicleTypeGraph
from basp_planner.fleet.tasks.rough_times import RoughTimes

_MOST_REJECTED = 200  # candidates, after which the search ends
_SAMPLED_STOPS = 40  # between which routes are found, to estimate how much each node is driven


def suggested_parking(plant: PlantModel, wanted: int) -> list[int]:
    """Return up to `wanted` nodes on which any vehicle can park, with all of them taken."""
    stops = _stops_in_core(plant)
    chosen: BlockedZones = {}
    blocked: set[int] = set()
    rejected = 0
    for node in _candidates(plant).tolist():
        if len(chosen) == wanted or rejected == _MOST_REJECTED:
            break
        if not blocked.isdisjoint(_arrival_zones(plant, node)):
            continue
        for type_graph in stops:  # a vehicle may start here, and then blocks by that yaw too
            _start_vertex(type_graph, node)
        trial = chosen | {node: zones_blocked_by_parking(plant, node)}
        if all(
            _cuts_off_nothing(plant, type_graph, trial, stops[type_graph]) for type_graph in stops
        ):
            chosen = trial
            blocked.update(trial[node].tolist())
        else:
            rejected += 1
    return list(chosen)


def _stops_in_core(plant: PlantModel) -> dict[VehicleTypeGraph, list[tuple[int, ...]]]:
    """Return the rest vertices of each stop that a type can serve with no vehicle parked."""
    stops = {
        type_graph: [type_graph.rest_vertices(goal) for goal in plant.stops.values()]
        for type_graph in plant.types.values()
    }
    return {
        type_graph: list(filter(ParkingReachability(plant, type_graph, {}).any_in_core, own))
        for type_graph, own in stops.items()
    }


def _arrival_zones(plant: PlantModel, node: int) -> list[int]:
    """Return the zones in which vehicles arrive on a node, without adding its rest vertices."""
    vertices = []
    for type_graph in plant.types.values():
        arrivals = type_graph.graph.arrivals.at(node)
        vertices += (type_graph.builder.first_vertex + arrivals["vertex"]).tolist()
    return plant.zones_of(vertices)


def _start_vertex(type_graph: VehicleTypeGraph, node: int) -> int:
    return type_graph.rest_vertex(node, type_graph.default_yaw(node))


def _cuts_off_nothing(
    plant: PlantModel,
    type_graph: VehicleTypeGraph,
    places: BlockedZones,
    stops: list[tuple[int, ...]],
) -> bool:
    """Whether a type can still serve the stops, and reach and leave each of the places."""
    # The newest place is the likeliest to fail, so it comes first.
    arrivals = {node: type_graph.rest_vertices(NodeGoal((node,))) for node in reversed(places)}
    reachability = ParkingReachability(plant, type_graph, places)
    return all(map(reachability.any_in_core, stops)) and all(
        reachability.round_trip_vertices(rest_vertices, node)
        and reachability.has_way(_start_vertex(type_graph, node), node, TO_CORE)
        for node, rest_vertices in arrivals.items()
    )


def _candidates(plant: PlantModel) -> Array:
    """Return the nodes that are no stop or lift: dead ends first, and then the least driven through."""
    node_count = len(plant.node_ids)
    links = RoughTimes(next(iter(plant.types.values())).graph).links
    stops = np.array(plant.stop_nodes if len(plant.stop_nodes) > 1 else range(node_count))
    route_counts = _route_counts(links, stops[:: math.ceil(len(stops) / _SAMPLED_STOPS)])
    # The matrix has further rows, for the corners inside edges.
    neighbour_counts = np.diff((links + links.T).tocsr().indptr)[:node_count]
    is_thoroughfare = neighbour_counts > 1
    order = np.lexsort((neighbour_counts, route_counts[:node_count], is_thoroughfare))
    return order[~np.isin(order, [*plant.stop_nodes, *plant.tracks.levels.cabins["node"]])]


def _route_counts(links: csr_matrix, stops: Array) -> Array:
    """Return how many of the quickest routes between these stops leave each node."""
    counts = np.zeros(links.shape[0])
    _, predecessors = dijkstra(links, indices=stops, return_predecessors=True)
    for predecessor in predecessors:
        for goal in stops:
            node = predecessor[goal]
            while node >= 0:
                counts[node] += 1
                node = predecessor[node]
    return counts
