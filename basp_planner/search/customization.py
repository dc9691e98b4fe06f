"""The bounds that guide searches on one graph, and sharper ones for restrictions that last."""

import threading

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.search.arc_costs import NO_COST_TABLES, costs_of
from basp_planner.search.elimination import eliminate
from basp_planner.search.hierarchy import NO_HIERARCHY, hierarchy_of
from basp_planner.search.landmarks import NO_LANDMARKS, build_landmarks
from basp_planner.search.records import (
    NO_CAPS,
    HeuristicTables,
    extremes_of,
    finishing_of,
    weakness_of,
)

# Customization pays on a graph of this many arcs, once searches have expanded this share of them.
_WORTH_TUNING, _WORTH_SHARE = 5000, 0.05


class Customization:
    """One array of caps, how much has been searched under it, and its own guide once it has one."""

    def __init__(self, caps: Array) -> None:
        self.caps = caps
        self.searches = self.expansions = 0
        self.guide: HeuristicTables | None = None


class GraphHeuristics:
    """`usual` holds for any request, as caps only raise times. `bare` bounds nothing."""

    def __init__(self, graph: Graph) -> None:
        self._network = network = graph.network
        self._elimination, self._busy = eliminate(network), threading.Lock()
        self.bare = HeuristicTables(
            exact=np.empty((0, 0)),
            hierarchy=NO_HIERARCHY,
            marks=NO_LANDMARKS,
            charges=NO_COST_TABLES,
            finishing=finishing_of(network, len(graph.places.xy)),
            extremes=extremes_of(network, len(graph.ports)),
            weakness=weakness_of(network.pieces),
        )
        if self._elimination:
            self._costs = costs_of(network)
            self.usual = self.under(NO_CAPS)
        else:
            self.usual = self.bare._replace(marks=build_landmarks(graph))

    def under(self, caps: Array) -> HeuristicTables:
        """Return the sharpest guide for searches under these caps."""
        if not self._elimination:
            return self.usual
        costs = self._costs.under(self._network, caps)
        hierarchy = hierarchy_of(self._elimination, self._network, costs)
        return self.bare._replace(hierarchy=hierarchy, charges=self._costs.charges)

    def count(self, tuning: Customization, searches: int, expansions: int) -> None:
        """Note searches under a tuning's caps. If those seem to last, work out its guide aside."""
        tuning.searches += searches
        tuning.expansions += expansions
        arcs = len(self._network.arcs)
        is_due = tuning.searches > 1 and tuning.expansions > _WORTH_SHARE * arcs
        if is_due and self._elimination and arcs >= _WORTH_TUNING and self._busy.acquire(False):
            threading.Thread(target=self._tune, args=(tuning,), name="basp_tuning").start()

    def _tune(self, tuning: Customization) -> None:
        try:
            tuning.guide = tuning.guide or self.under(tuning.caps)
        finally:
            self._busy.release()
