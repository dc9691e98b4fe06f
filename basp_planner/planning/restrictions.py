"""What one request closes and slows, as bounds on the arcs of a query."""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import arcs_from
from basp_planner.search.customization import Customization
from basp_planner.search.query import NO_CAPS, SearchQuery
from basp_planner.search.walk import connector_arcs


class ArcRestrictions:
    """Closed edges, and the speed limits [m/s] of others, by number."""

    def __init__(self, graph: Graph, closed: list[int], slowed: dict[int, float]) -> None:
        self._graph = graph
        self.lowest_speed = min(slowed.values(), default=math.inf)
        self._edges = np.array([*closed, *slowed], int)
        # The last entries are for arcs on no edge.
        self._closed = np.zeros(len(graph.places.edge_ids) + 1, bool)
        self._closed[closed] = True
        self._slowed = np.full(len(self._closed), math.inf)
        self._slowed[list(slowed)] = np.minimum(list(slowed.values()), 1e100) ** 2
        self._customizations: dict[float, Customization] = {}

    def customization(self, reverse_cap: float) -> Customization:
        """Return the caps of the graph's arcs, which requests must not change, and their guide."""
        if reverse_cap not in self._customizations:
            self._customizations[reverse_cap] = Customization(self._caps_of_graph(reverse_cap))
        return self._customizations[reverse_cap]

    def customization_for(self, query: SearchQuery, reverse_cap: float) -> Customization | None:
        """Return the customization whose guide holds for a query, if any: it may have caps of its own."""
        customization = self._customizations.get(reverse_cap)
        if not customization or customization.caps is not query.caps or query.brakes_late:
            return None
        return customization if customization.tables or len(self._edges) else None

    def applied_to(self, query: SearchQuery, reverse_cap: float) -> SearchQuery:
        """Return the query under these restrictions.

        `reverse_cap` bounds w on edges that are reversed on although they could be driven forwards.
        """
        if not len(self._edges) and reverse_cap == math.inf:
            return query
        arcs = self._graph.network.arcs
        connector_caps = self._caps(query.connectors.arcs, reverse_cap, self._closed)
        query = query._replace(
            caps=self.customization(reverse_cap).caps, connector_caps=connector_caps
        )
        if query.starts["node"].min(initial=0) >= 0 and query.starts["arc"].max(initial=-1) < 0:
            return query
        inside = (query.starts["node"] < 0) & self._closed[query.starts["edge"]]
        if len(inside) and inside.all():
            query, leaving = self._let_out(_by_shortest_way_out(query), reverse_cap)
        else:
            query = query._replace(starts=query.starts[~inside])
            leaving = np.zeros(len(query.starts), bool)
        starts = query.starts
        # The search lets a start finish its own arc, so those that may not are left out.
        partial = arcs.take(starts["arc"]) if len(arcs) else arcs
        allowed = self._caps(partial, reverse_cap, None) > 0
        allowed &= leaving | ~self._closed[partial["edge"]]
        return query._replace(starts=starts[allowed | (starts["arc"] < 0)])

    def _caps_of_graph(self, reverse_cap: float) -> Array:
        arcs = self._graph.network.arcs
        if reverse_cap < math.inf:
            return self._caps(arcs, reverse_cap, self._closed)
        caps, restricted = np.full(len(arcs), math.inf), self._graph.arcs_of(self._edges)
        caps[restricted] = self._caps(arcs.take(restricted), reverse_cap, self._closed)
        return caps

    def _caps(self, arcs: Array, reverse_cap: float, closed: Array | None) -> Array:
        if not len(arcs):
            return NO_CAPS
        caps = self._slowed[arcs["edge"]]
        if closed is not None:
            caps[closed[arcs["edge"]]] = 0
        if reverse_cap < math.inf:
            optional = arcs["reverse"] & self._graph.optional_reverse[arcs["lane"]]
            caps[optional] = np.minimum(caps[optional], reverse_cap)
        return caps

    def _let_out(self, query: SearchQuery, reverse_cap: float) -> tuple[SearchQuery, Array]:
        """Open the rest of the closed edges that the starts are inside, and no way into them.

        Returns the query, and which starts are still on that edge where they meet the graph.
        """
        network = self._graph.network
        caps, connector_caps = query.caps.copy(), query.connector_caps.copy()
        leaving = np.ones(len(query.starts), bool)
        pending: list[int] = []
        for index, start in enumerate(query.starts):
            for arc in connector_arcs(start):
                if leaving[index]:
                    connector_caps[arc] = self._caps(
                        query.connectors.arcs[[arc]], reverse_cap, None
                    )[0]
                    leaving[index] = query.connectors.arcs["node"][arc] < 0
            if leaving[index] and (start["arc"] < 0 or network.arcs["node"][start["arc"]] < 0):
                pending += arcs_from(network, start["vertex"])
        seen = set(pending)
        for arc in pending:
            if network.arcs["node"][arc] < 0:
                onward = set(arcs_from(network, network.arcs["head"][arc]))
                pending += onward - seen
                seen |= onward
        if pending:
            caps[pending] = self._caps(network.arcs[pending], reverse_cap, None)
        return query._replace(caps=caps, connector_caps=connector_caps), leaving


def _by_shortest_way_out(query: SearchQuery) -> SearchQuery:
    """Keep, of starts at rest, only those that head for the nearer end of their edge."""
    starts = query.starts
    way = 2 * starts["edge"] + starts["flipped"]
    shortest = np.isin(way, way[starts["to_exit"] <= starts["to_exit"].min() + 1e-4])
    return query if query.start_w else query._replace(starts=starts[shortest])
