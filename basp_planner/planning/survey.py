"""Find what a vehicle cannot reach or drive on a roadmap, and why. `basp check` prints the result.

Nodes are judged against the *main part* of the roadmap: the largest set of nodes that the vehicle can
tour. That is found twice. By the edges' directions alone, it shows the faults of one-way edges. In the
configuration graph, it also shows the corners that this vehicle cannot take.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.graph.curvature_steps import curvature_steps
from basp_planner.model.findings import Findings
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.explain import why_no_turn
from basp_planner.planning.needed_deviation import needed_deviation
from basp_planner.search.dijkstra import reached_vertices

# The largest roadmap whose graph is built again and again, to advise on the deviation.
_MOST_EDGES = 50_000
_CURVATURE_STEPS = (
    "the curvature steps, and with it the yaw rate, as max_corner_deviation is 0; "
    "above 0, plans keep max_angular_acceleration at these places"
)


def survey(graph: Graph, vehicle: Vehicle, roadmap: Roadmap | None = None) -> list[str]:
    """Return one line for each kind of problem, which names the edges or nodes that have it.

    Given the graph's `roadmap`, a last line says which deviation would round the corners at fault.
    """
    findings = Findings()
    for why, names in graph.unusable.items():
        for name in names:
            findings.add(f"edges cannot be driven, as {why}", name)
    for name in graph.places.edge_ids[_edges_with_impassable_corners(graph)]:
        findings.add(f"edges have a corner inside that {why_no_turn(vehicle)}", name)
    is_reported = np.zeros(len(graph.places.xy), bool)
    for problem, has_it in _node_problems(graph, vehicle).items():
        for name in graph.places.node_ids[has_it & ~is_reported]:
            findings.add(problem, name)
        is_reported |= has_it
    if not vehicle.max_corner_deviation:
        for place in curvature_steps(graph, vehicle):
            findings.add(_CURVATURE_STEPS, place)
    lines = findings.lines()
    has_corner_faults = any(why_no_turn(vehicle) in line for line in lines)
    if has_corner_faults and roadmap and len(roadmap.edges) <= _MOST_EDGES:
        lines.append(_deviation_advice(roadmap, vehicle))
    return lines


def _deviation_advice(roadmap: Roadmap, vehicle: Vehicle) -> str:
    """Return the line that says what a larger `max_corner_deviation` would do for the corners."""

    def count_faults(graph: Graph) -> int:
        has_problem = np.any(list(_node_problems(graph, vehicle).values()), axis=0)
        return len(_edges_with_impassable_corners(graph)) + int(has_problem.sum())

    needed = needed_deviation(roadmap, vehicle, count_faults)
    if needed is None:
        return "a larger max_corner_deviation would mend none of these"
    share = "these"
    if needed.faults_left:
        share = (
            f"{needed.faults_mended} of these {needed.faults_mended + needed.faults_left} places"
        )
    return f"a max_corner_deviation of {needed.deviation:g} m would mend {share}"


def _edges_with_impassable_corners(graph: Graph) -> Array:
    """Return the numbers of the edges whose end cannot be reached from any node."""
    arcs = graph.network.arcs
    finishing = arcs[arcs["node"] >= 0]
    is_reached = reached_vertices(graph.network, graph.departures.records["vertex"])
    return np.setdiff1d(finishing["edge"], finishing["edge"][is_reached[finishing["tail"]]])


def _node_problems(graph: Graph, vehicle: Vehicle) -> dict[str, Array]:
    """Return each problem, the most basic first, with a mask of the nodes that have it."""
    arcs, places = graph.network.arcs, graph.places
    count = len(places.xy)
    # The edges that can be driven, once for each direction and each arc that finishes them.
    finishing = arcs[arcs["node"] >= 0]
    tail = places.edge_ends[finishing["edge"], finishing["flipped"].astype(int)]
    head = finishing["node"]

    has_edge = np.bincount(places.edge_ends.ravel(), minlength=count) > 0
    has_way_out = np.bincount(tail, minlength=count) > 0
    has_way_in = np.bincount(head, minlength=count) > 0
    strong_part = _components(tail, head, count, "strong")
    is_in_main = strong_part == np.argmax(np.bincount(strong_part))
    weak_part = _components(tail, head, count, "weak")
    is_connected = weak_part == weak_part[np.argmax(is_in_main)]
    from_main, to_main = _reach_with_corners(graph, is_in_main)
    # A tour joins any two nodes. With none, the main part is one node, and a vehicle that arrives
    # there may be unable to leave as it must.
    reaches_all = np.ones(count, bool)
    if (from_main & to_main).all() and not _has_tour(graph):
        reaches_all = np.array([_reaches_every_node(graph, node) for node in range(count)])
    corner = f"a corner {why_no_turn(vehicle)}"
    return {
        "nodes have no edge": ~has_edge,
        "nodes have only edges that are closed or cannot be driven": ~has_way_out & ~has_way_in,
        "nodes are one-way dead ends: no edge leaves them": ~has_way_out,
        "nodes cannot be reached: no edge enters them": ~has_way_in,
        "nodes are not connected to the main part": ~is_connected,
        "nodes cannot both reach the main part and be reached from it, for one-way edges": ~is_in_main,
        f"nodes cannot be reached from the main part: {corner}": ~from_main,
        f"nodes cannot reach the main part: {corner}": ~to_main,
        f"nodes cannot reach every other node: {corner}": ~reaches_all,
    }


def _has_tour(graph: Graph) -> bool:
    """Whether the vehicle can drive from some node through another, and be back as it set off."""
    departures = graph.departures.records
    pairs = np.column_stack((_strong_components(graph)[departures["vertex"]], departures["node"]))
    components = np.unique(pairs, axis=0)[:, 0]
    return len(np.unique(components)) < len(components)


def _reaches_every_node(graph: Graph, node: int) -> bool:
    arrivals = graph.arrivals.records
    is_reached = reached_vertices(graph.network, graph.departures.at(node)["vertex"])
    reached_nodes = np.union1d(arrivals["node"][is_reached[arrivals["vertex"]]], [node])
    return len(reached_nodes) == len(graph.places.xy)


def _strong_components(graph: Graph) -> Array:
    """Return the number of each vertex's strong component in the configuration graph."""
    arcs = graph.network.arcs
    vertex_count = len(graph.network.first_arc) - 1
    return _components(arcs["tail"], arcs["head"], vertex_count, "strong")


def _components(tail: Array, head: Array, count: int, connection: str) -> Array:
    """Return the number of each vertex's "strong" or "weak" component in a directed graph."""
    links = coo_matrix((np.ones(len(tail)), (tail, head)), (count, count))
    _, component = connected_components(links, connection=connection)
    return component


def _reach_with_corners(graph: Graph, is_candidate: Array) -> tuple[Array, Array]:
    """Return which nodes the vehicle can reach from the main part, and from which it can reach that.

    The main part is the tour through the configuration graph that passes the most candidate nodes. With
    no tour, as on a line with nowhere to turn, it is a single node.
    """
    network = graph.network
    departures, arrivals = graph.departures.records, graph.arrivals.records
    candidates = departures[is_candidate[departures["node"]]]
    if not len(candidates):
        return is_candidate, is_candidate
    component = _strong_components(graph)
    pairs = np.column_stack((component[candidates["vertex"]], candidates["node"]))
    components, nodes = np.unique(pairs, axis=0).T
    main = np.argmax(np.bincount(components))
    main_nodes = nodes[components == main]
    if len(main_nodes) > 1:
        sources = targets = np.flatnonzero(component == main)
    else:
        sources = graph.departures.at(main_nodes[0])["vertex"]
        targets = graph.arrivals.at(main_nodes[0])["vertex"]

    from_main, to_main = np.zeros((2, len(is_candidate)), bool)
    from_main[main_nodes] = to_main[main_nodes] = True
    is_reached = reached_vertices(network, sources)
    from_main[arrivals["node"][is_reached[arrivals["vertex"]]]] = True
    can_reach = reached_vertices(network, targets, backward=True)
    to_main[departures["node"][can_reach[departures["vertex"]]]] = True
    return from_main, to_main
