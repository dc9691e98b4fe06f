"""Find what a vehicle cannot reach or drive on a roadmap, and why."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.graph.steps import curvature_steps
from basp_planner.model.findings import Findings
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.explain import why_no_turn
from basp_planner.search.dijkstra import reached_vertices

_STEPS = (
    "the curvature steps, and with it the yaw rate, as max_corner_deviation is 0; "
    "above 0, plans keep max_angular_acceleration at these places"
)


def survey(graph: Graph, vehicle: Vehicle) -> list[str]:
    """Return one line for each kind of problem. The main part is the largest that it can tour."""
    findings = Findings()
    for why, names in graph.unusable.items():
        for name in names:
            findings.add(f"edges cannot be driven, as {why}", name)
    arcs, places = graph.network.arcs, graph.places
    finishing = arcs[arcs["node"] >= 0]
    ends = places.edge_ends
    tail, head = ends[finishing["edge"], finishing["flipped"].astype(int)], finishing["node"]
    count = len(places.xy)

    # An edge with a corner inside that cannot be taken is never finished from its start.
    entered = reached_vertices(graph.network, graph.departures.records["vertex"])
    blocked = np.setdiff1d(finishing["edge"], finishing["edge"][entered[finishing["tail"]]])
    for name in places.edge_ids[blocked]:
        findings.add(f"edges have a corner inside that {why_no_turn(vehicle)}", name)

    leaves, arrives = np.bincount(tail, minlength=count) > 0, np.bincount(head, minlength=count) > 0
    with_directions = _largest(_components(tail, head, count, "strong"))
    joined = _components(tail, head, count, "weak")
    from_main, to_main = _touches_main(graph, with_directions)
    drawn = np.bincount(ends.ravel(), minlength=count) > 0
    causes = [
        ("nodes have no edge", ~drawn),
        ("nodes have only edges that are closed or cannot be driven", ~leaves & ~arrives),
        ("nodes are one-way dead ends: no edge leaves them", ~leaves),
        ("nodes cannot be reached: no edge enters them", ~arrives),
        ("nodes are not connected to the main part", joined != joined[np.argmax(with_directions)]),
        (
            "nodes cannot both reach the main part and be reached from it, for one-way edges",
            ~with_directions,
        ),
        (
            f"nodes cannot be reached from the main part: a corner {why_no_turn(vehicle)}",
            ~from_main,
        ),
        (f"nodes cannot reach the main part: a corner {why_no_turn(vehicle)}", ~to_main),
    ]
    explained = np.zeros(count, bool)
    for cause, applies in causes:
        for name in places.node_ids[applies & ~explained]:
            findings.add(cause, name)
        explained |= applies
    if not vehicle.max_corner_deviation:
        for place in curvature_steps(graph, vehicle):
            findings.add(_STEPS, place)
    return findings.lines()


def _components(tail: Array, head: Array, count: int, connection: str) -> Array:
    links = coo_matrix((np.ones(len(tail)), (tail, head)), (count, count))
    return connected_components(links, connection=connection)[1]


def _largest(components: Array) -> Array:
    return components == np.argmax(np.bincount(components))


def _touches_main(graph: Graph, candidates: Array) -> tuple[Array, Array]:
    """Return which nodes can be reached from the main part, and which can reach it."""
    arcs, departures, arrivals = (
        graph.network.arcs,
        graph.departures.records,
        graph.arrivals.records,
    )
    count = len(candidates)
    inside = departures[candidates[departures["node"]]]
    if not len(inside):
        return candidates, candidates
    component = _components(arcs["tail"], arcs["head"], len(graph.network.first_arc) - 1, "strong")
    # The tour that covers the most nodes; with none, as on a line with no turning, one node.
    pairs = np.unique(np.column_stack((component[inside["vertex"]], inside["node"])), axis=0)
    main = np.argmax(np.bincount(pairs[:, 0]))
    nodes = pairs[pairs[:, 0] == main, 1]
    from_main, to_main = np.zeros(count, bool), np.zeros(count, bool)
    from_main[nodes] = to_main[nodes] = True
    if len(nodes) > 1:
        sources = targets = np.flatnonzero(component == main)
    else:
        sources, targets = (
            graph.departures.at(nodes[0])["vertex"],
            graph.arrivals.at(nodes[0])["vertex"],
        )
    from_main[arrivals["node"][reached_vertices(graph.network, sources)[arrivals["vertex"]]]] = True
    to_main[
        departures["node"][
            reached_vertices(graph.network, targets, backward=True)[departures["vertex"]]
        ]
    ] = True
    return from_main, to_main
