"""Keep the levels (floors) of a roadmap apart when a pose is matched.

Levels may lie above each other, so that a position alone matches edges on several. A pose may name its
level. If it does not, and could be on more than one, the request is refused.
"""

from functools import cached_property

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import RequestError, listing
from basp_planner.graph.projection import ANY_EDGE
from basp_planner.model.roadmap import Roadmap

_MOST_LISTED = 12  # levels in an error


class LevelIndex:
    """The level of each node and edge, by number. `edge_ends` (edges, 2) has each edge's nodes."""

    def __init__(self, roadmap: Roadmap, edge_ends: Array) -> None:
        self._roadmap = roadmap
        self._edge_ends = edge_ends
        self._edge_masks: dict[str, Array] = {}

    @cached_property
    def of_nodes(self) -> Array:
        """The name of each node's level."""
        return np.array([node.level for node in self._roadmap.nodes.values()], object)

    @cached_property
    def has_several(self) -> bool:
        """Whether the roadmap has more than one level."""
        return len(set(self.of_nodes)) > 1

    @cached_property
    def _of_edge_ends(self) -> Array:
        return self.of_nodes[self._edge_ends]

    def edges_on(self, level: str | None) -> Array:
        """Return a mask of the edges with an end on a level, or ANY_EDGE if none is named.

        Raises RequestError if the roadmap has no such level.
        """
        if not level:
            return ANY_EDGE
        if level not in self._edge_masks:
            levels = set(self.of_nodes)
            if level not in levels:
                known = listing(sorted(levels - {""}), _MOST_LISTED) or "none"
                raise RequestError(
                    f"unknown level {level!r}; the roadmap has {known}", "UNKNOWN_ID"
                )
            self._edge_masks[level] = (self._of_edge_ends == level).any(axis=1)
        return self._edge_masks[level]

    def of_edges(self, edges: Array) -> set[str]:
        """Return the levels that these edges lie on. One that joins two, as a lift does, has none."""
        return {source for source, target in self._of_edge_ends[edges] if source == target}
