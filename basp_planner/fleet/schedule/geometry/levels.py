"""Number a roadmap's levels, and find its lifts.

An edge between two levels is part of a *lift* if its ends lie nearly above each other, and is else
a ramp. A lift's nodes are its *cabins*, one on each level. `zones` lets one vehicle at a time into
a lift.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from basp_planner.arrays import Array, record, table
from basp_planner.model.roadmap import Roadmap

_MAX_LIFT_OFFSET = 0.5  # [m] between the ends of a lift's edge, seen from above

CABIN = record(x="f8", y="f8", node="i4", level="i2", lift="i4")


class LevelTable:
    """The levels and the lifts of a roadmap.

    Attributes:
        names: The levels' names, sorted. A level's number is its index here.
        of_node: The number of each node's level, of shape (nodes,).
        cabins: A CABIN record for each node of a lift.
    """

    def __init__(self, roadmap: Roadmap) -> None:
        levels = [node.level for node in roadmap.nodes.values()]
        names, self.of_node = np.unique(levels, return_inverse=True)
        self.names: list[str] = names.tolist()
        self.cabins = _cabins(roadmap, self.of_node)


def _cabins(roadmap: Roadmap, level_of_node: Array) -> Array:
    number = {name: index for index, name in enumerate(roadmap.nodes)}
    ends = [(number[edge.source], number[edge.target]) for edge in roadmap.edges.values()]
    source, target = np.array(ends, int).reshape(-1, 2).T
    position = np.array([complex(node.x, node.y) for node in roadmap.nodes.values()])

    changes_level = level_of_node[source] != level_of_node[target]
    is_lift = changes_level & (abs(position[source] - position[target]) < _MAX_LIFT_OFFSET)
    source, target = source[is_lift], target[is_lift]
    links = coo_matrix((np.ones(len(source)), (source, target)), (len(number), len(number)))
    _, lift_of_node = connected_components(links, directed=False)

    nodes = np.union1d(source, target)
    return table(
        CABIN,
        len(nodes),
        x=position[nodes].real,
        y=position[nodes].imag,
        node=nodes,
        level=level_of_node[nodes],
        lift=lift_of_node[nodes],
    )
