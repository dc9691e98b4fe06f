"""Find parking places that cut off no stop, and not each other."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from basp_planner.arrays import Array
from basp_planner.fleet.parking_reach import Covers, Reach, cover_of
from basp_planner.fleet.plant_model import Site
from basp_planner.fleet.schedule.geometry.type_graph import Goal, Kind
from basp_planner.fleet.tasks.estimates import Estimates

_MOST_MISSES = 200  # candidates that may fail
_SOURCES = 40  # from which the use of each node is estimated


def suggested_parking(site: Site, wanted: int) -> list[int]:
    """Return up to `wanted` nodes on which any vehicle can park, with all of them taken."""
    stops = {
        kind: [kind.stances(goal) for goal in site.stops.values()] for kind in site.types.values()
    }
    for kind, stances in stops.items():
        core = Reach(site, kind, {}).core
        stops[kind] = [own for own in stances if core[list(own)].any()]
    covers: Covers = {}
    barred, misses = set[int](), 0
    for node in _candidates(site).tolist():
        if len(covers) == wanted or misses == _MOST_MISSES:
            break
        ends = [kind.layer.origin + kind.graph.arrivals.at(node)["vertex"] for kind in stops]
        if barred.isdisjoint(site.zones_of(tuple(np.concatenate(ends)))):
            for kind in stops:
                kind.stance(node, kind.usual_yaw(node))
            trial = covers | {node: cover_of(site, node)}
            if all(_is_sound(site, kind, trial, stances) for kind, stances in stops.items()):
                covers = trial
                barred.update(trial[node].tolist())
            else:
                misses += 1
    return list(covers)


def _is_sound(site: Site, kind: Kind, covers: Covers, stops: list[tuple[int, ...]]) -> bool:
    places = {node: kind.stances(Goal((node,))) for node in reversed(covers)}
    reach = Reach(site, kind, covers)
    return all(reach.core[list(stances)].any() for stances in stops) and all(
        reach.sound(stances, node)
        and reach.joins(kind.stance(node, kind.usual_yaw(node)), node, True)
        for node, stances in places.items()
    )


def _candidates(site: Site) -> Array:
    """Return the nodes that are no stop or lift: dead ends first, and then the least driven through."""
    links, count = Estimates(next(iter(site.types.values()))).links, len(site.node_ids)
    stops = np.array(site.stop_nodes if len(site.stop_nodes) > 1 else range(count))
    sample, use = stops[:: -(-len(stops) // _SOURCES)], np.zeros(links.shape[0])
    for before in dijkstra(links, indices=sample, return_predecessors=True)[1]:
        for node in sample:
            while (node := before[node]) >= 0:
                use[node] += 1
    neighbours = np.diff((links + links.T).tocsr().indptr)[:count]
    order = np.lexsort((neighbours, use[:count], neighbours > 1))
    return order[~np.isin(order, [*site.stop_nodes, *site.tracks.levels.cabins["node"]])]
