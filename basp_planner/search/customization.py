"""Build the heuristic tables of a graph, and sharper ones for restrictions that last.

Closures and speed limits only raise times, so the tables of the unrestricted graph hold for every
request. But they lead A* into closed aisles. When the same restrictions come again and searches under
them are long, a background thread *customizes* the contraction hierarchy for them, and later requests
use that. Routes cost the same either way.

The same goes for a request that raises penalties. One that lowers a penalty of the roadmap cannot use
tables that count it, so it begins with tables that count none.
"""

import threading

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.search.arc_costs import NO_COST_TABLES, costs_of
from basp_planner.search.elimination import eliminate
from basp_planner.search.heuristic_tables import (
    HeuristicTables,
    extremes_of,
    node_arrivals_of,
    slope_bands_of,
)
from basp_planner.search.hierarchy import NO_HIERARCHY, hierarchy_of
from basp_planner.search.landmarks import NO_LANDMARKS, build_landmarks
from basp_planner.search.penalties import arc_penalties
from basp_planner.search.query import NO_CAPS, NO_PENALTIES

# Customizing pays on a graph of this many arcs, once searches have expanded this share of them.
_LEAST_ARCS = 5000
_LEAST_EXPANDED_SHARE = 0.05


class Customization:
    """One set of restrictions, how much has been searched under it, and its own tables once it has any.

    Attributes:
        caps: The bound on speed squared for each arc, where zero closes it. Nothing may change it.
        penalties: The penalty [s] of each edge, or none at all. The same holds.
        searches, expansions: The work done under these caps without tables of their own.
        tables: The tables for these caps, or None. The background thread sets this once.
    """

    def __init__(self, caps: Array, penalties: Array) -> None:
        self.caps = caps
        self.penalties = penalties
        self.searches = 0
        self.expansions = 0
        self.tables: HeuristicTables | None = None


class GraphHeuristics:
    """The maker and keeper of one graph's heuristic tables. Threads may share it.

    Attributes:
        penalties: The roadmap's own penalty [s] for each edge, or none at all.
        general: Tables that hold for any request that lowers none of those. They have a contraction
            hierarchy, or landmarks if the graph is too large or too tangled for one.
        without_bounds: Tables with the graph's extremes alone, for the paper's own algorithm.
    """

    def __init__(self, graph: Graph, penalties: Array = NO_PENALTIES) -> None:
        network = graph.network
        self._network = network
        self.penalties = penalties
        self._elimination = eliminate(network)
        self._customizing = threading.Lock()  # held while the one background thread runs
        self.without_bounds = HeuristicTables(
            free_flow_to_go=np.empty((0, 0)),
            hierarchy=NO_HIERARCHY,
            landmarks=NO_LANDMARKS,
            costs=NO_COST_TABLES,
            node_arrivals=node_arrivals_of(network, len(graph.places.xy)),
            extremes=extremes_of(network, len(graph.ports)),
            slope_bands=slope_bands_of(network.pieces),
        )
        if self._elimination:
            self._costs = costs_of(network)
            self._without_penalties = self.general = self.tables_under(NO_CAPS, NO_PENALTIES)
            if len(penalties):
                self.general = self.tables_under(NO_CAPS, penalties)
        else:
            self._without_penalties = self.without_bounds  # a second set of landmarks is too large
            self.general = self.without_bounds._replace(landmarks=build_landmarks(graph, penalties))

    def tables_under(self, caps: Array, penalties: Array) -> HeuristicTables:
        """Work out the sharpest tables for searches under these caps and penalties."""
        if not self._elimination:
            return self.best_at_hand(None, penalties)
        arc_costs = self._costs.under(self._network, caps)
        if len(penalties):
            arc_costs += arc_penalties(penalties, self._network.arcs)
        hierarchy = hierarchy_of(self._elimination, self._network, arc_costs)
        return self.without_bounds._replace(hierarchy=hierarchy, costs=self._costs.tables)

    def best_at_hand(
        self, customization: Customization | None, penalties: Array
    ) -> HeuristicTables:
        """Return a customization's own tables if they are ready, or else others that hold for `penalties`."""
        if customization and customization.tables:
            return customization.tables
        if penalties is self.penalties or not len(self.penalties):
            return self.general
        lowers_none = len(penalties) and (penalties >= self.penalties).all()
        return self.general if lowers_none else self._without_penalties

    def record_searches(
        self, customization: Customization | None, searches: int, expansions: int
    ) -> None:
        """Count searches under a customization's caps, and begin work on its tables when that pays."""
        if not customization or customization.tables:
            return
        customization.searches += searches
        customization.expansions += expansions
        arc_count = len(self._network.arcs)
        would_pay = (
            arc_count >= _LEAST_ARCS
            and customization.searches > 1
            and customization.expansions > _LEAST_EXPANDED_SHARE * arc_count
        )
        if would_pay and self._elimination and self._customizing.acquire(blocking=False):
            name = "basp_customize"
            threading.Thread(target=self._customize, args=(customization,), name=name).start()

    def _customize(self, customization: Customization) -> None:
        try:
            if customization.tables is None:
                customization.tables = self.tables_under(
                    customization.caps, customization.penalties
                )
        finally:
            self._customizing.release()
