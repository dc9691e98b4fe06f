"""Find the `max_corner_deviation` that would let a vehicle round the corners that stop it.

Whether a corner can be rounded depends on its angle, its curves, its neighbours and the turning radius,
so no formula gives this. Instead the graph is built for one deviation after another, by bisection.
The value that is returned has therefore been tried. `explain` and `survey` put it in their messages.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from basp_planner.graph.build import Graph, build_graph
from basp_planner.graph.tables import arcs_from
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle

# [m] all from 0.01 to 9.9 that have two digits, but for thousandths.
_DEVIATIONS = [cm / 100 for cm in range(1, 100)] + [dm / 10 for dm in range(10, 100)]
_COARSE_DEVIATIONS = (0.1, 0.3, 1.0, 3.0, 9.9)  # [m] that are tried first

# The id of each edge in turn, with that of the node that it leads to.
Way = Sequence[tuple[str, str]]


class NeededDeviation(NamedTuple):
    """A deviation that helps, and how much."""

    deviation: float  # [m]
    faults_mended: int
    faults_left: int


def needed_deviation(
    roadmap: Roadmap, vehicle: Vehicle, count_faults: Callable[[Graph], int]
) -> NeededDeviation | None:
    """Return the least deviation that leaves the fewest faults, or None if a larger one mends none."""
    present = vehicle.max_corner_deviation

    @cache
    def faults_at(deviation: float) -> int:
        return count_faults(build_graph(roadmap, replace(vehicle, max_corner_deviation=deviation)))

    best = present
    for deviation in _COARSE_DEVIATIONS:
        if deviation > present and faults_at(best) and faults_at(deviation) < faults_at(best):
            best = deviation
    if best == present:
        return None
    fewest = faults_at(best)
    candidates = [deviation for deviation in _DEVIATIONS if present < deviation <= best]
    first = bisect_left(candidates, True, key=lambda deviation: faults_at(deviation) <= fewest)
    least = candidates[min(first, len(candidates) - 1)]
    return NeededDeviation(least, faults_at(present) - faults_at(least), faults_at(least))


def deviation_along(roadmap: Roadmap, vehicle: Vehicle, way: Way) -> float | None:
    """Return the least deviation [m] above the vehicle's own with which it can drive a way, if any."""
    edges = {edge_id: roadmap.edges[edge_id] for edge_id, _ in way}
    node_ids = dict.fromkeys(end for edge in edges.values() for end in (edge.source, edge.target))
    part = Roadmap([roadmap.nodes[node_id] for node_id in node_ids], edges.values())
    needed = needed_deviation(part, vehicle, lambda graph: 0 if _can_drive(graph, way) else 1)
    return needed.deviation if needed else None


def _can_drive(graph: Graph, way: Way) -> bool:
    """Whether the graph has a walk from a node along a way, to rest on the way's last node."""
    places, arcs = graph.places, graph.network.arcs
    vertices = set(graph.departures.records["vertex"].tolist())
    for edge_id, node_id in way:
        edge, node = places.edge_number[edge_id], places.node_number[node_id]
        reached = list(vertices)
        vertices = set()  # those at which the edge is finished
        seen = set(reached)
        for vertex in reached:  # which grows
            for arc in arcs[arcs_from(graph.network, vertex)]:
                head = int(arc["head"])
                if arc["edge"] == edge and arc["node"] == node:
                    vertices.add(head)
                elif arc["edge"] in (edge, -1) and arc["node"] < 0 and head not in seen:
                    seen.add(head)
                    reached.append(head)
    return bool(np.isin(graph.arrivals.at(node)["vertex"], list(vertices)).any())
