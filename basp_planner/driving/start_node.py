"""Choose the node on which a simulated vehicle starts."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from basp_planner.errors import RequestError, suggestion
from basp_planner.model.roadmap import Node, Roadmap

_CLEARANCE = 1.0  # [m] from the edges of other levels, which odometry cannot tell from its own


def start_node(roadmap: Roadmap, name: str = "") -> Node:
    """Return the node or station `name`, or with no name, a node to drive away from."""
    if not name:
        choice = _well_connected(roadmap)
        return next((node for node in choice if _level_is_plain(roadmap, node)), choice[0])
    if node := roadmap.nodes.get(roadmap.stations.get(name, [name])[0]):
        return node
    known = [*roadmap.nodes, *roadmap.stations]
    raise RequestError(f"unknown start node {name!r}{suggestion(name, known)}")


def _well_connected(roadmap: Roadmap) -> list[Node]:
    """Return the largest set of nodes that all reach each other, or else those with a way out."""
    nodes, index = list(roadmap.nodes.values()), {name: i for i, name in enumerate(roadmap.nodes)}
    edges = [edge for edge in roadmap.edges.values() if edge.is_open]
    ways = [(index[edge.source], index[edge.target]) for edge in edges]
    ways += [(index[edge.target], index[edge.source]) for edge in edges if edge.two_way]
    sources, targets = np.array(ways, int).reshape(-1, 2).T
    graph = coo_matrix((np.ones(len(ways)), (sources, targets)), (len(nodes), len(nodes)))
    _, groups = connected_components(graph, connection="strong")
    merit = np.bincount(groups)[groups] * np.isin(np.arange(len(nodes)), sources)
    return [nodes[i] for i in np.flatnonzero(merit == merit.max())]


def _level_is_plain(roadmap: Roadmap, node: Node) -> bool:
    """Whether no edge of another level, taken as straight, passes over or under the node."""
    for edge in roadmap.edges.values():
        source, target = roadmap.nodes[edge.source], roadmap.nodes[edge.target]
        if source.level == target.level != node.level:
            chord = complex(target.x - source.x, target.y - source.y)
            offset = complex(node.x - source.x, node.y - source.y)
            share = min(max((offset / chord).real, 0), 1) if chord else 0
            if abs(offset - share * chord) < _CLEARANCE:
                return False
    return True
