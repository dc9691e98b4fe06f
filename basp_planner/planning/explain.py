"""Say why there is no route."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import NoRouteError, listing
from basp_planner.graph.tables import Graph
from basp_planner.model.roadmap import Edge, Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.ends import Terminal
from basp_planner.search.dijkstra import Sweep
from basp_planner.search.profile import W_TOLERANCE
from basp_planner.search.records import NO_CAPS, Query
from basp_planner.search.relaxed import Relaxation

Hop = tuple[Edge, str, str]  # an edge, and the nodes from and to which it is driven


def no_route(
    graph: Graph,
    roadmap: Roadmap,
    vehicle: Vehicle,
    query: Query,
    ends: tuple[Terminal, Terminal],
    trip: str,
) -> NoRouteError:
    """Return the error for a query with no route. `trip` reads "from A to B"."""
    start, goal = ends
    if query.speeds[0] > 0:
        bound = _start_bound(graph, query)
        has_exit = not start[1] or any(len(graph.departures.at(node)) for node in start[1])
        if has_exit and query.speeds[0] > bound**2 + W_TOLERANCE and bound > -1:
            allowed = (
                f"the bound there is {bound:.4g} m/s"
                if bound
                else "no edge leaves that way, in that gear"
            )
            message = f"no route {trip}: the start speed of {math.sqrt(query.speeds[1]):.4g} m/s is impossible"
            return NoRouteError(f"{message}; {allowed}", "IMPOSSIBLE_START_SPEED")
    reason = _closed_or_too_fast(graph, query)
    if reason is None:
        stops = [_nodes(graph, roadmap, start), *([graph.places.node_ids[n]] for n in query.via)]
        stops.append(_nodes(graph, roadmap, goal))
        reasons = (_missing_link(graph, roadmap, *leg) for leg in pairwise(stops))
        reason = next(filter(None, reasons), None) or _blocked_turn(
            graph, roadmap, vehicle, query, stops
        )
    return NoRouteError(f"no route {trip}: {reason}")


def _start_bound(graph: Graph, query: Query) -> float:
    """Return the highest speed bound [m/s] at any start; -1 if it cannot be told."""
    network, best = graph.network, 0.0
    for start in query.starts:
        leaving = range(network.first_arc[start["vertex"]], network.first_arc[start["vertex"] + 1])
        for arc in [start["arc"]] if start["arc"] >= 0 else leaving:
            row = network.arcs[arc]
            cap = query.caps[arc] if len(query.caps) else math.inf
            if row["count"] and cap > 0:
                pieces = network.pieces[row["first"] : row["first"] + row["count"]]
                index = min(
                    np.searchsorted(np.cumsum(pieces["length"]), start["offset"]), len(pieces) - 1
                )
                best = max(best, math.sqrt(min(pieces["w_max"][index], cap)))
    return best if best or not len(query.starts) else -1


def _closed_or_too_fast(graph: Graph, query: Query) -> str | None:
    walk = Relaxation(graph.network, query._replace(caps=NO_CAPS)).walk()
    if walk is None:
        return None
    if Relaxation(graph.network, query).cost == math.inf:
        closed = graph.network.arcs["edge"][walk.arcs[query.caps[walk.arcs] == 0]]
        names = dict.fromkeys(graph.places.edge_ids[closed])
        return f"every way there uses a closed edge, such as {listing(names)}"
    causes = {
        "brake in time from the start speed": query.speeds[0] > 0,
        "arrive at the goal speed": query.speeds[2] > 0,
        "keep every min_speed": graph.network.pieces["w_min"].any(),
    }
    needs = " and ".join(cause for cause, applies in causes.items() if applies)
    return f"there is a way, but on none can the vehicle {needs}"


def _nodes(graph: Graph, roadmap: Roadmap, terminal: Terminal) -> list[str]:
    """Return a terminal's nodes, or those of the edges that it lies on."""
    records, nodes = terminal
    if nodes:
        return list(graph.places.node_ids[list(nodes)])
    arcs = graph.network.arcs
    touching = np.isin(arcs["tail"], records["vertex"]) | np.isin(arcs["head"], records["vertex"])
    edges = (roadmap.edges[graph.places.edge_ids[e]] for e in set(arcs["edge"][touching]) - {-1})
    return [node for edge in edges for node in (edge.source, edge.target)]


def _way(
    roadmap: Roadmap,
    sources: Iterable[str],
    targets: list[str],
    allows: Callable[[Edge], bool],
    any_direction: bool = False,
) -> list[Hop] | None:
    """Return a way with the fewest edges, ignoring geometry, or None."""
    leaving: dict[str, list[Hop]] = {}
    for edge in filter(allows, roadmap.edges.values()):
        leaving.setdefault(edge.source, []).append((edge, edge.source, edge.target))
        if edge.two_way or any_direction:
            leaving.setdefault(edge.target, []).append((edge, edge.target, edge.source))
    came_by: dict[str, Hop | None] = dict.fromkeys(sources)
    queue, wanted = deque(came_by), set(targets)
    while queue:
        node = queue.popleft()
        if node in wanted:
            hops = []
            while hop := came_by[node]:
                hops.append(hop)
                node = hop[1]
            return hops[::-1]
        for hop in leaving.get(node, []):
            if hop[2] not in came_by:
                came_by[hop[2]] = hop
                queue.append(hop[2])
    return None


def _drivable(graph: Graph) -> Callable[[Edge], bool]:
    unusable = {name for names in graph.unusable.values() for name in names}
    return lambda edge: edge.is_open and edge.id not in unusable


def _missing_link(
    graph: Graph, roadmap: Roadmap, sources: list[str], targets: list[str]
) -> str | None:
    if _way(roadmap, sources, targets, _drivable(graph)) is not None:
        return None
    if way := _way(roadmap, sources, targets, lambda edge: edge.is_open):
        for why, names in graph.unusable.items():
            if hit := [edge.id for edge, _, _ in way if edge.id in names]:
                return f"the way there needs edges that this vehicle cannot drive, such as {listing(hit)}: {why}"
    if way := _way(roadmap, sources, targets, lambda edge: True):
        closed = [edge.id for edge, _, _ in way if not edge.is_open]
        return f"every way there uses an edge that the roadmap closes, such as {listing(closed)}"
    if way := _way(roadmap, sources, targets, lambda edge: True, any_direction=True):
        against = [edge.id for edge, start, _ in way if start != edge.source and not edge.two_way]
        return f"every way there runs against a one-way edge, such as {listing(against)}"
    return "they are not connected"


def reached_vertices(graph: Graph, vertices: Array, backward: bool = False) -> Array:
    """Return which vertices can be reached from `vertices`, or can reach them."""
    sweep = Sweep(graph.network, np.zeros(len(graph.network.arcs)), backward)
    return np.isfinite(sweep.run(vertices)[0])


def why_no_turn(vehicle: Vehicle) -> str:
    """Return the clause that says why a corner cannot be taken."""
    rounding = (
        "too sharp to round"
        if vehicle.max_corner_deviation
        else "not rounded (max_corner_deviation is 0)"
    )
    turning = "is forbidden there" if vehicle.turn_in_place else "this vehicle cannot do"
    return f"is {rounding}, and needs a turn in place, which {turning}"


def _blocked_turn(
    graph: Graph, roadmap: Roadmap, vehicle: Vehicle, query: Query, stops: list[list[str]]
) -> str:
    if not len(query.starts):
        return "the start heading needs a turn in place, which the vehicle cannot do there"
    if not len(query.goals):
        return "no edge arrives in the goal's heading and gear, and the vehicle cannot turn in place there"
    arcs = graph.network.arcs
    driven = arcs[
        reached_vertices(graph, query.starts["vertex"])[arcs["tail"]] & (arcs["node"] >= 0)
    ]
    done = set(
        zip(
            graph.places.edge_ids[driven["edge"]],
            graph.places.node_ids[driven["node"]],
            strict=True,
        )
    )
    for leg in pairwise(stops):
        for edge, start, end in _way(roadmap, *leg, _drivable(graph)) or []:
            if (edge.id, end) not in done:
                return f"every way has a corner like that into or within edge {edge.id!r} after {start!r}, which {why_no_turn(vehicle)}"
    return f"every way there has a corner that {why_no_turn(vehicle)}"
