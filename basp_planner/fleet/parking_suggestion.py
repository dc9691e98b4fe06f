"""Find parking places that cut off no stop, and not each other."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from basp_planner.arrays import Array
from basp_planner.fleet.parking_reach import (
    BlockedZones,
    ParkingReachability,
    zones_blocked_by_parking,
)
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import NodeGoal, VehicleTypeGraph
from basp_planner.fleet.tasks.estimates import Estimates

_MOST_MISSES = 200  # candidates that may fail
_SOURCES = 40  # from which the use of each node is estimated


def suggested_parking(plant: PlantModel, wanted: int) -> list[int]:
    """Return up to `wanted` nodes on which any vehicle can park, with all of them taken."""
    stops = {
        kind: [kind.rest_vertices(goal) for goal in plant.stops.values()]
        for kind in plant.types.values()
    }
    for kind, rest_vertices in stops.items():
        core = ParkingReachability(plant, kind, {}).core
        stops[kind] = [own for own in rest_vertices if core[list(own)].any()]
    covers: BlockedZones = {}
    barred, misses = set[int](), 0
    for node in _candidates(plant).tolist():
        if len(covers) == wanted or misses == _MOST_MISSES:
            break
        ends = [kind.builder.origin + kind.graph.arrivals.at(node)["vertex"] for kind in stops]
        if barred.isdisjoint(plant.zones_of(tuple(np.concatenate(ends)))):
            for kind in stops:
                kind.rest_vertex(node, kind.default_yaw(node))
            trial = covers | {node: zones_blocked_by_parking(plant, node)}
            if all(
                _is_sound(plant, kind, trial, rest_vertices)
                for kind, rest_vertices in stops.items()
            ):
                covers = trial
                barred.update(trial[node].tolist())
            else:
                misses += 1
    return list(covers)


def _is_sound(
    plant: PlantModel, kind: VehicleTypeGraph, covers: BlockedZones, stops: list[tuple[int, ...]]
) -> bool:
    places = {node: kind.rest_vertices(NodeGoal((node,))) for node in reversed(covers)}
    reach = ParkingReachability(plant, kind, covers)
    return all(reach.core[list(rest_vertices)].any() for rest_vertices in stops) and all(
        reach.round_trip_vertices(rest_vertices, node)
        and reach.joins(kind.rest_vertex(node, kind.default_yaw(node)), node, True)
        for node, rest_vertices in places.items()
    )


def _candidates(plant: PlantModel) -> Array:
    """Return the nodes that are no stop or lift: dead ends first, and then the least driven through."""
    links, count = Estimates(next(iter(plant.types.values()))).links, len(plant.node_ids)
    stops = np.array(plant.stop_nodes if len(plant.stop_nodes) > 1 else range(count))
    sample, use = stops[:: -(-len(stops) // _SOURCES)], np.zeros(links.shape[0])
    for before in dijkstra(links, indices=sample, return_predecessors=True)[1]:
        for node in sample:
            while (node := before[node]) >= 0:
                use[node] += 1
    neighbours = np.diff((links + links.T).tocsr().indptr)[:count]
    order = np.lexsort((neighbours, use[:count], neighbours > 1))
    return order[~np.isin(order, [*plant.stop_nodes, *plant.tracks.levels.cabins["node"]])]
