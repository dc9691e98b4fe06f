"""Choose the node of the roadmap on which the simulator places its vehicle.

If the user names none, the choice must let a first goal succeed on any roadmap: the vehicle must be
able to drive away, and its position alone must tell the planner which level it is on.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from basp_planner.driving.velocity_limits import clip
from basp_planner.errors import RequestError, suggestion
from basp_planner.model.roadmap import Node, Roadmap

_LEVEL_CLEARANCE = 1.0  # [m] from the edges of other levels


def start_node(roadmap: Roadmap, name: str = "") -> Node:
    """Return the node or station `name`, or with no name, a node to drive away from."""
    if not name:
        candidates = _best_connected_nodes(roadmap)
        unambiguous = (node for node in candidates if _is_clear_of_other_levels(roadmap, node))
        return next(unambiguous, candidates[0])
    node_id = roadmap.stations[name][0] if name in roadmap.stations else name
    if node_id in roadmap.nodes:
        return roadmap.nodes[node_id]
    known = [*roadmap.nodes, *roadmap.stations]
    raise RequestError(f"unknown start node {name!r}{suggestion(name, known)}")


def _best_connected_nodes(roadmap: Roadmap) -> list[Node]:
    """Return the nodes of the largest strongly connected component that have an edge out."""
    nodes = list(roadmap.nodes.values())
    index_of = {node.id: index for index, node in enumerate(nodes)}
    edges = [edge for edge in roadmap.edges.values() if edge.is_open]
    arcs = [(index_of[edge.source], index_of[edge.target]) for edge in edges]
    arcs += [(index_of[edge.target], index_of[edge.source]) for edge in edges if edge.two_way]
    sources, targets = np.array(arcs, int).reshape(-1, 2).T
    graph = coo_matrix((np.ones(len(arcs)), (sources, targets)), (len(nodes), len(nodes)))
    _, component_of = connected_components(graph, connection="strong")
    component_size = np.bincount(component_of)[component_of]
    has_edge_out = np.isin(np.arange(len(nodes)), sources)
    scores = np.where(has_edge_out, component_size, 0)
    return [nodes[index] for index in np.flatnonzero(scores == scores.max())]


def _is_clear_of_other_levels(roadmap: Roadmap, node: Node) -> bool:
    """Whether no edge of another level, taken as straight, passes over or under the node."""
    for edge in roadmap.edges.values():
        source = roadmap.nodes[edge.source]
        target = roadmap.nodes[edge.target]
        is_on_other_level = source.level == target.level and source.level != node.level
        if is_on_other_level and _distance_to_line(node, source, target) < _LEVEL_CLEARANCE:
            return False
    return True


def _distance_to_line(node: Node, source: Node, target: Node) -> float:
    """Return the distance [m] from `node` to the line segment between two others."""
    chord = complex(target.x - source.x, target.y - source.y)
    offset = complex(node.x - source.x, node.y - source.y)
    fraction = clip((offset / chord).real, 0, 1) if chord else 0
    return abs(offset - fraction * chord)
