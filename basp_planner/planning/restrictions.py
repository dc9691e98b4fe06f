"""Apply a request's closed edges, speed limits and penalties to a search query.

The first two become caps on its arcs. Penalties stay with their edges (`search/penalties.py`).

A cap is a bound on speed squared, and zero closes an arc. Every arc that moves belongs to one edge, so
the graph itself never changes. A vehicle that starts inside a closed edge may still leave it, by the
nearer end if it is at rest, but may not enter it again.

A `reverse_cap` is a further cap on reversing along edges that could be driven forwards.
`request_solver.py` uses it for vehicles that avoid reversing.
"""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import arcs_from
from basp_planner.model.roadmap import Roadmap
from basp_planner.search.customization import Customization
from basp_planner.search.query import NO_CAPS, NO_PENALTIES, SearchQuery
from basp_planner.search.walk import connector_arcs

_HIGHEST_SPEED = 1e100  # [m/s] whose square does not overflow
_EQUALLY_NEAR = 1e-4  # [m] for the two ends of an edge


def penalties_of(roadmap: Roadmap) -> Array:
    """Return the roadmap's own penalty [s] for each edge, or NO_PENALTIES if all are zero."""
    penalties = np.array([edge.penalty for edge in roadmap.edges.values()], float)
    return penalties if penalties.any() else NO_PENALTIES


class ArcRestrictions:
    """One set of closed edges, of speed limits [m/s] and of penalties [s], by edge number.

    Those in `penalized` replace the roadmap's own, which are as `penalties_of` returns them.

    Attributes:
        lowest_speed: The lowest of the speed limits, or infinity.
    """

    def __init__(
        self,
        graph: Graph,
        closed: list[int],
        slowed: dict[int, float],
        penalized: dict[int, float],
        roadmap_penalties: Array,
    ) -> None:
        self._graph = graph
        self.lowest_speed = min(slowed.values(), default=math.inf)
        self._restricted_edges = np.array([*closed, *slowed], int)
        size = len(graph.places.edge_ids) + 1  # the last entry is for arcs on no edge
        self._is_closed = np.zeros(size, bool)
        self._is_closed[closed] = True
        self._speed_caps = np.full(size, math.inf)
        self._speed_caps[list(slowed)] = np.minimum(list(slowed.values()), _HIGHEST_SPEED) ** 2
        self._penalties = roadmap_penalties
        if penalized:
            self._penalties = (
                roadmap_penalties.copy() if len(roadmap_penalties) else np.zeros(size - 1)
            )
            self._penalties[list(penalized)] = list(penalized.values())
        self._changes_roadmap = bool(closed or slowed or penalized)
        self._customizations: dict[float, Customization] = {}  # by `reverse_cap`
        if penalized and not (closed or slowed):
            self._customizations[math.inf] = Customization(NO_CAPS, self._penalties)

    def customization(self, reverse_cap: float) -> Customization:
        """Return the caps and the penalties, with their heuristic tables. All requests share them."""
        if reverse_cap not in self._customizations:
            caps = self._caps_of_graph(reverse_cap)
            self._customizations[reverse_cap] = Customization(caps, self._penalties)
        return self._customizations[reverse_cap]

    def customization_for(self, query: SearchQuery, reverse_cap: float) -> Customization | None:
        """Return the customization that a search may use, or count its work towards.

        There is none for a query that has caps of its own, or that may exceed its caps.
        """
        customization = self._customizations.get(reverse_cap)
        if not customization or customization.caps is not query.caps or query.brakes_late:
            return None
        return customization if customization.tables or self._changes_roadmap else None

    def applied_to(self, query: SearchQuery, reverse_cap: float) -> SearchQuery:
        """Return an unrestricted query under these restrictions."""
        if len(self._penalties):
            query = query._replace(penalties=self._penalties)
        if not len(self._restricted_edges) and reverse_cap == math.inf:
            return query
        query = query._replace(
            caps=self.customization(reverse_cap).caps,
            connector_caps=self._caps(query.connectors.arcs, reverse_cap),
        )
        starts = query.starts
        are_on_vertices = starts["node"].min(initial=0) >= 0 and starts["arc"].max(initial=-1) < 0
        return query if are_on_vertices else self._with_allowed_starts(query, reverse_cap)

    def _with_allowed_starts(self, query: SearchQuery, reverse_cap: float) -> SearchQuery:
        """Drop the starts inside closed edges, unless all are: then let the vehicle out."""
        is_shut_in = (query.starts["node"] < 0) & self._is_closed[query.starts["edge"]]
        if len(is_shut_in) and is_shut_in.all():
            query, is_leaving = self._with_way_out(_towards_nearer_end(query), reverse_cap)
        else:
            query = query._replace(starts=query.starts[~is_shut_in])
            is_leaving = np.zeros(len(query.starts), bool)
        # The search lets every start finish the arc that it lies in, so those that may not are dropped.
        starts = query.starts
        arcs = self._graph.network.arcs
        own_arcs = arcs.take(starts["arc"]) if len(arcs) else arcs
        may_finish = self._caps_if_open(own_arcs, reverse_cap) > 0
        may_finish &= is_leaving | ~self._is_closed[own_arcs["edge"]]
        return query._replace(starts=starts[may_finish | (starts["arc"] < 0)])

    def _with_way_out(self, query: SearchQuery, reverse_cap: float) -> tuple[SearchQuery, Array]:
        """Open the rest of the closed edges that the starts are inside, and no way into them.

        Returns the query, and which starts are still on that edge where they meet the graph.
        """
        network = self._graph.network
        connectors = query.connectors.arcs
        caps, connector_caps = query.caps.copy(), query.connector_caps.copy()
        is_leaving = np.ones(len(query.starts), bool)
        way_out: list[int] = []
        for index, start in enumerate(query.starts):
            for arc in connector_arcs(start):
                if is_leaving[index]:
                    connector_caps[[arc]] = self._caps_if_open(connectors[[arc]], reverse_cap)
                    is_leaving[index] = connectors["node"][arc] < 0
            own_arc_finishes_edge = start["arc"] >= 0 and network.arcs["node"][start["arc"]] >= 0
            if is_leaving[index] and not own_arc_finishes_edge:
                way_out += arcs_from(network, start["vertex"])
        seen = set(way_out)
        for arc in way_out:  # which grows, until every branch has reached a node
            if network.arcs["node"][arc] < 0:
                onward = set(arcs_from(network, network.arcs["head"][arc]))
                way_out += onward - seen
                seen |= onward
        if way_out:
            caps[way_out] = self._caps_if_open(network.arcs[way_out], reverse_cap)
        return query._replace(caps=caps, connector_caps=connector_caps), is_leaving

    def _caps_of_graph(self, reverse_cap: float) -> Array:
        arcs = self._graph.network.arcs
        if reverse_cap < math.inf:
            return self._caps(arcs, reverse_cap)
        caps = np.full(len(arcs), math.inf)
        restricted = self._graph.arcs_of(self._restricted_edges)
        caps[restricted] = self._caps(arcs.take(restricted), reverse_cap)
        return caps

    def _caps(self, arcs: Array, reverse_cap: float) -> Array:
        """Return the cap of each of these ARC records."""
        caps = self._caps_if_open(arcs, reverse_cap)
        if len(arcs):
            caps[self._is_closed[arcs["edge"]]] = 0
        return caps

    def _caps_if_open(self, arcs: Array, reverse_cap: float) -> Array:
        """Return the cap that each of these ARC records would have if no edge were closed."""
        if not len(arcs):
            return NO_CAPS
        caps = self._speed_caps[arcs["edge"]]
        if reverse_cap < math.inf:
            is_optional = arcs["reverse"] & self._graph.optional_reverse[arcs["lane"]]
            caps[is_optional] = np.minimum(caps[is_optional], reverse_cap)
        return caps


def _towards_nearer_end(query: SearchQuery) -> SearchQuery:
    """Keep, of starts at rest, only those that head for the nearer end of their edge."""
    if query.start_w:
        return query
    starts = query.starts
    directed_edge = 2 * starts["edge"] + starts["flipped"].astype(int)
    is_nearest = starts["to_exit"] <= starts["to_exit"].min() + _EQUALLY_NEAR
    return query._replace(starts=starts[np.isin(directed_edge, directed_edge[is_nearest])])
