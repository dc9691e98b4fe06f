"""Keep the `ArcRestrictions` of the last few requests.

The planner node sends the same closed edges, speed limits and penalties with request after request.
Finding them here saves reading them again, and lets the search build heuristic tables for them once
(`search/customization.py`).
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.model.edge_names import EdgeNames
from basp_planner.planning.arguments import edge_limits, edge_penalties
from basp_planner.planning.restrictions import ArcRestrictions
from basp_planner.search.elimination import MOST_ARCS

_CACHE_SIZE = 4  # each entry holds arrays as long as the graph, so a huge graph keeps only one


class RestrictionCache:
    """A cache from a request's closed edges, speed limits and penalties to ArcRestrictions.

    Threads may share it.

    Attributes:
        unrestricted: Those of a request that closes, slows and penalizes nothing.
    """

    def __init__(self, graph: Graph, names: EdgeNames, roadmap_penalties: Array) -> None:
        self.unrestricted = ArcRestrictions(graph, [], {}, {}, roadmap_penalties)
        # Neither function refers to `self`, so that no cycle keeps a dropped planner's arrays alive.
        self._read = read = partial(_read, graph, names, roadmap_penalties, self.unrestricted)

        def read_key(
            closed: tuple,
            slowed: tuple,
            speeds: tuple,
            penalized: tuple,
            seconds: tuple,
            _types: tuple,
        ) -> ArcRestrictions:
            limits = dict(zip(slowed, speeds, strict=True))
            return read(closed, limits, dict(zip(penalized, seconds, strict=True)))

        size = _CACHE_SIZE if len(graph.network.arcs) <= MOST_ARCS else 1
        self._read_cached: Callable[..., ArcRestrictions] = lru_cache(size)(read_key)

    def get(self, closed_edges: Any, speed_limits: Any, penalties: Any = None) -> ArcRestrictions:
        """Return the restrictions for these arguments of `Planner.plan`, or raise RequestError.

        Only plain containers are cached. Anything else, such as an iterator, is read every time.
        """
        if closed_edges is None and speed_limits is None and penalties is None:
            return self.unrestricted
        closed = () if closed_edges is None else closed_edges
        limits = {} if speed_limits is None else speed_limits
        by_name = {} if penalties is None else penalties
        if type(closed) in (list, tuple, set, frozenset) and type(limits) is type(by_name) is dict:
            if not (closed or limits or by_name):
                return self.unrestricted
            closed = tuple(closed)
            slowed, speeds = tuple(limits), tuple(limits.values())
            penalized, seconds = tuple(by_name), tuple(by_name.values())
            # Equal values of two types can differ in meaning: 1 and True, an id and a OneEdge.
            types = tuple(map(type, closed + slowed + speeds + penalized + seconds))
            try:
                return self._read_cached(closed, slowed, speeds, penalized, seconds, types)
            except TypeError:  # something in it has no hash, and reading it says what
                pass
        return self._read(closed_edges, speed_limits, penalties)


def _read(
    graph: Graph,
    names: EdgeNames,
    roadmap_penalties: Array,
    unrestricted: ArcRestrictions,
    closed_edges: Any,
    speed_limits: Any,
    penalties: Any,
) -> ArcRestrictions:
    closed, slowed = edge_limits(graph, names, closed_edges, speed_limits)
    penalized = edge_penalties(graph, names, penalties)
    if not (closed or slowed or penalized):
        return unrestricted
    return ArcRestrictions(graph, closed, slowed, penalized, roadmap_penalties)
