"""The last few restrictions that requests came with: a node's closures stand for many requests."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from basp_planner.graph.build import Graph
from basp_planner.model.edge_names import EdgeNames
from basp_planner.planning.arguments import edge_limits
from basp_planner.planning.restrictions import ArcRestrictions
from basp_planner.search.elimination import MOST_ARCS

_KEPT = 4  # each holds arrays as long as the graph


class RestrictionCache:
    """Turns a request's closed edges and speed limits into ArcRestrictions. Threads may share it."""

    def __init__(self, graph: Graph, names: EdgeNames) -> None:
        self.none = ArcRestrictions(graph, [], {})
        self._read = read = partial(_read, graph, names, self.none)
        size = _KEPT if len(graph.network.arcs) <= MOST_ARCS else 1
        self._recall: Callable[..., ArcRestrictions] = lru_cache(size)(
            lambda closed, slowed, speeds, _: read(closed, dict(zip(slowed, speeds, strict=True)))
        )

    def restrictions(self, closed_edges: Any, speed_limits: Any) -> ArcRestrictions:
        """Return the restrictions, or raise RequestError."""
        closed = () if closed_edges is None else closed_edges
        limits = {} if speed_limits is None else speed_limits
        if type(closed) in (list, tuple, set, frozenset) and type(limits) is dict:
            if not (closed or limits):
                return self.none
            closed, slowed, speeds = tuple(closed), tuple(limits), tuple(limits.values())
            # Equal values of two types can differ in meaning: 1 and True, an id and a OneEdge.
            types = tuple(map(type, closed + slowed + speeds))
            try:
                return self._recall(closed, slowed, speeds, types)
            except TypeError:  # something in it has no hash, and reading it says what
                pass
        return self._read(closed_edges, speed_limits)


def _read(
    graph: Graph, names: EdgeNames, none: ArcRestrictions, closed_edges: Any, speed_limits: Any
) -> ArcRestrictions:
    closed, slowed = edge_limits(graph, names, closed_edges, speed_limits)
    return ArcRestrictions(graph, closed, slowed) if closed or slowed else none
