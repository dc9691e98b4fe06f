"""A roadmap's levels by number, and its lifts."""

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from basp_planner.arrays import Array, record, table
from basp_planner.model.roadmap import Roadmap

_VERTICAL = 0.5  # [m] an edge between levels whose ends are closer is a lift, and else a ramp
_CABIN = record(x="f8", y="f8", node="i4", level="i2", shaft="i4")


class LevelTable:
    """`of_node` indexes `names`. `cabins` are the nodes of lifts, each with its shaft's number."""

    def __init__(self, roadmap: Roadmap) -> None:
        nodes = list(roadmap.nodes.values())
        names, self.of_node = np.unique([node.level for node in nodes], return_inverse=True)
        self.names: list[str] = names.tolist()
        number = {name: index for index, name in enumerate(roadmap.nodes)}
        pairs = [(number[edge.source], number[edge.target]) for edge in roadmap.edges.values()]
        source, target = np.array(pairs, int).reshape(-1, 2).T
        place = np.array([complex(node.x, node.y) for node in nodes])
        lifts = self.of_node[source] != self.of_node[target]
        lifts &= abs(place[source] - place[target]) < _VERTICAL
        ends = source[lifts], target[lifts]
        links = coo_matrix((np.ones(lifts.sum()), ends), (len(nodes),) * 2)
        shaft, stops = connected_components(links, directed=False)[1], np.union1d(*ends)
        x, y = place[stops].real, place[stops].imag
        self.cabins = table(
            _CABIN, len(x), x=x, y=y, node=stops, level=self.of_node[stops], shaft=shaft[stops]
        )

    def cabin_points(self) -> Array:
        """Return the cabins as Shapely points."""
        return shapely.points(np.column_stack((self.cabins["x"], self.cabins["y"])))
