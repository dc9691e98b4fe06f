"""Say why a request has no route, so that its error names the obstacle and the way out.

The search only reports that there is none. The explainer drops one kind of constraint after another, until
a way appears: first the request's closures and the speeds, then the corners and gears, and last the
roadmap's own closed and one-way edges. What had to be dropped is the cause.
"""

import math
from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np

from basp_planner.arrays import Array, group_offsets, joined, record, table
from basp_planner.errors import NoRouteError, listing
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import arcs_from, pieces_of
from basp_planner.jit import working_time
from basp_planner.model.roadmap import Roadmap, admits
from basp_planner.model.vehicle import UNLOADED, Vehicle, can_turn_in_place
from basp_planner.planning.motion import arcs_driven
from basp_planner.planning.needed_deviation import deviation_along
from basp_planner.planning.terminal import Terminal
from basp_planner.search.dijkstra import Adjacency, Dijkstra, reached_vertices
from basp_planner.search.profile import W_TOLERANCE, arc_cap
from basp_planner.search.query import NO_CAPS, SearchQuery
from basp_planner.search.relaxed import Relaxation
from basp_planner.search.solver import Solver
from basp_planner.search.walk import Walk

# A hop is an edge in one direction, from node `tail` to node `head`, with no regard to its geometry.
_HOP = record(tail="i4", head="i4", edge="i4", obstacle="i4")

# What stands in the way of driving a hop, from least to worst.
_NO_OBSTACLE = 0
_UNUSABLE = 1  # this vehicle cannot drive the edge
_CLOSED = 2  # the roadmap closes it
_ONE_WAY = 3

_SEARCH_TIME = 0.05  # [s] for finding the quickest way that is closed; after that, any will do
# The longest way whose graph is built again and again, to find the deviation that it needs.
_MOST_HOPS = 2000
_KEPT_WAYS = 256  # whose deviation is remembered


def why_no_turn(vehicle: Vehicle) -> str:
    """Return the clause that says why a corner cannot be taken."""
    rounding = "too sharp to round"
    if not vehicle.max_corner_deviation:
        rounding = "not rounded (max_corner_deviation is 0)"
    turning = "is forbidden there" if can_turn_in_place(vehicle) else "this vehicle cannot do"
    return f"is {rounding}, and needs a turn in place, which {turning}"


class NoRouteExplainer:
    """The writer of NoRouteErrors for one graph. Its private methods return a cause as a clause.

    `roadmap` and `vehicle` are as they are for the load profile that `profile` names.
    """

    def __init__(
        self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, solver: Solver, profile: str = ""
    ) -> None:
        self._graph = graph
        self._roadmap = roadmap
        self._vehicle = vehicle
        self._profile = profile or UNLOADED
        self._solver = solver
        # Each answer takes several graphs, and a fleet asks for the same route in every round.
        self._deviation_along = lru_cache(_KEPT_WAYS)(partial(deviation_along, roadmap, vehicle))
        self._has_min_speed = bool(graph.network.pieces["w_min"].any())

    def no_route(
        self, query: SearchQuery, start: Terminal, goal: Terminal, from_to: str
    ) -> NoRouteError:
        """Return the error for a query with no route. `from_to` reads "from A to B"."""
        if why := self._start_too_fast(query, start):
            speed = f"the start speed of {math.sqrt(query.start_w):.4g} m/s is impossible"
            return NoRouteError(f"no route {from_to}: {speed}; {why}", "IMPOSSIBLE_START_SPEED")
        why = self._closures_or_speeds(query) or self._layout(query, start, goal)
        return NoRouteError(f"no route {from_to}: {why}")

    def _start_too_fast(self, query: SearchQuery, start: Terminal) -> str | None:
        """Return the cause if no way out of the start allows its speed."""
        if query.start_w_low == 0:
            return None
        if not len(query.starts):
            has_exit = any(len(self._graph.departures.at(node)) for node in start.nodes)
            return "no edge leaves that way, in that gear" if has_exit else None
        network = self._graph.network
        w_bounds = []
        for end in query.starts[query.starts["connector_count"] == 0]:
            first_arcs = [end["arc"]] if end["arc"] >= 0 else arcs_from(network, end["vertex"])
            for arc in first_arcs:
                pieces = pieces_of(network, arc)
                cap = math.inf if query.brakes_late else arc_cap(query.caps, arc)
                if len(pieces) and cap > 0:
                    piece = np.searchsorted(np.cumsum(pieces["length"][:-1]), end["offset"])
                    w_bounds.append(min(pieces["w_max"][piece], cap))
        if w_bounds and query.start_w_low > max(w_bounds) + W_TOLERANCE:
            return f"the bound there is {math.sqrt(max(w_bounds)):.4g} m/s"
        return None

    def _closures_or_speeds(self, query: SearchQuery) -> str | None:
        """Return the cause if there is a way without the request's closures and demands on speed."""
        network = self._graph.network
        unrestricted = query._replace(caps=NO_CAPS, connector_caps=NO_CAPS)
        speed_demands = {
            "brake in time from the start speed": query.start_w_low > 0,
            "arrive at the goal speed": query.goal_w > 0,
            "keep every min_speed": self._has_min_speed,
        }
        demands = " and ".join(demand for demand, applies in speed_demands.items() if applies)
        if demands:
            walk = Relaxation(network, unrestricted).walk()
        else:
            walk = self._solver.solve(unrestricted, None, working_time() + _SEARCH_TIME).walk
        if walk is None:
            return None
        if len(query.caps) and (not demands or Relaxation(network, query).cost == math.inf):
            return self._closures_on(walk, query)
        return f"there is a way, but on none can the vehicle {demands}"

    def _closures_on(self, walk: Walk, query: SearchQuery) -> str:
        """Return the cause that names the edges of a walk which the query closes."""
        graph = self._graph
        edges = arcs_driven(graph, query, walk)["edge"]
        arcs = graph.arcs_of(edges[edges >= 0])
        closed_arcs = arcs[query.caps[arcs] == 0]
        closed = edges[np.isin(edges, graph.network.arcs["edge"][closed_arcs])]
        why = f"every way there uses a closed edge, such as {self._edge_names(closed)}"
        start_edges = query.starts["edge"][query.starts["node"] < 0]
        if np.isin(start_edges, closed).any():
            why += "; the start is inside one, and may only leave it by the shortest way"
        return why

    def _layout(self, query: SearchQuery, start: Terminal, goal: Terminal) -> str:
        """Return the cause that lies in the roadmap, or in what this vehicle can drive of it."""
        node_sets = [self._nodes_of(start), *query.via[:, None], self._nodes_of(goal)]
        ways = []
        for sources, targets in pairwise(node_sets):
            way = self._least_obstructed_way(sources, targets)
            if way is None:
                return "they are not connected"
            ways.append(way)
        hops = np.concatenate(ways, dtype=_HOP)
        worst = hops["obstacle"].max(initial=_NO_OBSTACLE)
        edges = hops["edge"][hops["obstacle"] == worst]
        if worst == _ONE_WAY:
            return f"every way there runs against a one-way edge, such as {self._edge_names(edges)}"
        if worst == _CLOSED:
            return self._closed_by_roadmap(edges)
        if worst == _UNUSABLE:
            name = self._graph.places.edge_ids[edges[0]]
            why = next(why for why, names in self._graph.unusable.items() if name in names)
            return (
                f"the way there needs edges that this vehicle cannot drive, such as {name!r}: {why}"
            )
        return self._turns(query, hops)

    def _closed_by_roadmap(self, edges: Array) -> str:
        """Return the cause that names these closed edges, or one that is for other load profiles."""
        for name in self._graph.places.edge_ids[edges]:
            edge = self._roadmap.edges[name]
            if not admits(edge, self._profile):
                return (
                    f"every way there uses an edge that is closed to the profile {self._profile!r}, "
                    f"such as {name!r}, which is for {listing(edge.profiles, 12)}"
                )
        names = self._edge_names(edges)
        return f"every way there uses an edge that the roadmap closes, such as {names}"

    def _turns(self, query: SearchQuery, hops: Array) -> str:
        """Return the cause where every one of `hops` can be driven, so that a turn must be at fault."""
        if not len(query.starts):
            return "the start heading needs a turn in place, which the vehicle cannot do there"
        if not len(query.goals):
            return (
                "no edge arrives in the goal's heading and gear, and the vehicle cannot turn there"
            )
        network, places = self._graph.network, self._graph.places
        is_reached = reached_vertices(network, query.starts["vertex"])
        drivable = network.arcs[is_reached[network.arcs["tail"]]]
        # A complex number holds an edge and the node at which it is finished, as one key.
        is_finished = np.isin(
            hops["edge"] + 1j * hops["head"], drivable["edge"] + 1j * drivable["node"]
        )
        where = ""
        if not is_finished.all():
            hop = hops[np.argmin(is_finished)]
            edge, node = places.edge_ids[hop["edge"]], places.node_ids[hop["tail"]]
            where = f", as on taking edge {edge!r} from {node!r},"
        why = f"every way there has a corner{where} that {why_no_turn(self._vehicle)}"
        if deviation := self._deviation_for(query, hops):
            why += f"; a max_corner_deviation of {deviation:g} m would do"
        return why

    def _deviation_for(self, query: SearchQuery, hops: Array) -> float | None:
        """Return the deviation [m] with which the vehicle could drive these hops, if there is one."""
        places = self._graph.places
        hops = joined(
            (
                self._hop_through(query.starts, "head", hops["tail"][:1]),
                hops,
                self._hop_through(query.goals, "tail", hops["head"][-1:]),
            )
        )
        if not 0 < len(hops) <= _MOST_HOPS:
            return None
        way = tuple(zip(places.edge_ids[hops["edge"]], places.node_ids[hops["head"]], strict=True))
        return self._deviation_along(way)

    def _hop_through(self, ends: Array, side: str, node: Array) -> Array:
        """Return the hop that a pose of these END records lies inside, and that has `node` as its `side`.

        The result has one hop or none.
        """
        hops = self._hops
        is_through_pose = np.isin(hops["edge"], ends["edge"][ends["node"] < 0])
        is_usable = is_through_pose & (hops["obstacle"] == _NO_OBSTACLE)
        return hops[is_usable & np.isin(hops[side], node)][:1]

    def _edge_names(self, edges: Array) -> str:
        return listing(dict.fromkeys(self._graph.places.edge_ids[edges]))

    def _nodes_of(self, terminal: Terminal) -> Array:
        """Return a terminal's nodes, or those of the edges that it lies on."""
        if terminal.nodes:
            return np.array(terminal.nodes)
        return self._graph.places.edge_ends[terminal.ends["edge"]].ravel()

    @cached_property
    def _hops(self) -> Array:
        """The _HOP records of every edge in both directions, sorted by tail."""
        places = self._graph.places
        edges = self._roadmap.edges.values()
        forwards = np.array([_NO_OBSTACLE if edge.is_open else _CLOSED for edge in edges], int)
        for names in self._graph.unusable.values():
            forwards[[places.edge_number[name] for name in names]] = _UNUSABLE
        backwards = np.where([edge.two_way for edge in edges], forwards, _ONE_WAY)
        sources, targets = places.edge_ends.T
        hops = table(
            _HOP,
            2 * len(edges),
            tail=np.append(sources, targets),
            head=np.append(targets, sources),
            edge=np.tile(np.arange(len(edges)), 2),
            obstacle=np.append(forwards, backwards),
        )
        return hops[np.argsort(hops["tail"], kind="stable")]

    @cached_property
    def _hop_search(self) -> Dijkstra:
        """A search over the hops, in which one obstacle costs more than any number of lesser ones."""
        hops = self._hops
        node_count = len(self._graph.places.xy)
        first = group_offsets(hops["tail"], node_count).astype(np.int32)
        costs = (node_count + 1.0) ** hops["obstacle"]
        return Dijkstra(Adjacency(first, hops["head"].copy(), costs))

    def _least_obstructed_way(self, sources: Array, targets: Array) -> Array | None:
        """Return the hops of a way between two sets of nodes, or None if no edges join them."""
        tree = self._hop_search.run(sources)
        node = targets[np.argmin(tree.distance[targets])]
        if tree.distance[node] == math.inf:
            return None
        way = []
        while tree.link[node] >= 0:
            way.append(tree.link[node])
            node = self._hops["tail"][tree.link[node]]
        return self._hops[np.array(way[::-1], int)]
