"""The graph that routes are planned on, and the changes to its edges that Nav2's clients ask for.

Both are immutable, so a search on another thread keeps the state in which it began.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from basp_planner.model.edge_names import OneEdge
from basp_planner.model.roadmap import MAX_PENALTY, Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planner_state.warm_up import warm_up_for
from basp_planner.planning.planner import Planner
from basp_planner.ros.nav2.ids import Nav2Ids
from basp_planner.ros.nav2.settings import RouteServerSettings


class RouteGraph(NamedTuple):
    """A roadmap that is prepared for a vehicle, with Nav2's numbers for its nodes and edges."""

    planner: Planner
    ids: Nav2Ids

    @property
    def roadmap(self) -> Roadmap:
        """The roadmap, as it was read."""
        return self.planner.roadmap


def prepare_graph(roadmap: Roadmap, vehicle: Vehicle, settings: RouteServerSettings) -> RouteGraph:
    """Return the graph of a roadmap, or raise BaspError."""
    ids = Nav2Ids(roadmap, settings.assign_ids)
    warm_up_for(vehicle)
    planner = Planner(roadmap, vehicle, max_pose_distance=settings.max_pose_distance)
    return RouteGraph(planner, ids)


@dataclass(frozen=True)
class DynamicEdges:
    """The closures and costs in force, by Nav2's edge id. As in nav2_route, they outlast a graph."""

    closed: frozenset[int] = frozenset()
    costs: Mapping[int, float] = field(default_factory=dict)  # [s]

    def adjusted(
        self,
        closed: Iterable[int] = (),
        opened: Iterable[int] = (),
        costs: Mapping[int, float] | None = None,
    ) -> "DynamicEdges":
        """Return the state after a request. An edge that it both closes and opens is open."""
        all_costs = {**self.costs, **(costs or {})}
        return DynamicEdges(
            self.closed.union(closed).difference(opened),
            {number: cost for number, cost in all_costs.items() if cost > 0},
        )

    def closed_edges(self, graph: RouteGraph) -> list[str]:
        """Return the argument `closed_edges` of `Planner.plan`."""
        return [OneEdge(edge) for number in sorted(self.closed) for edge in graph.ids.edges(number)]

    def penalties(self, graph: RouteGraph) -> dict[str, float]:
        """Return the argument `penalties` of `Planner.plan`. A cost adds to the edge's own penalty."""
        edges = graph.roadmap.edges
        return {
            OneEdge(edge): min(edges[edge].penalty + cost, MAX_PENALTY)
            for number, cost in self.costs.items()
            for edge in graph.ids.edges(number)
        }
