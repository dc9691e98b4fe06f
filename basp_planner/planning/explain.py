"""Say why there is no route."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from basp_planner.arrays import Array, group_offsets, record, table
from basp_planner.errors import NoRouteError, listing
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import arcs_from, pieces_of
from basp_planner.jit import working_time
from basp_planner.model.roadmap import Roadmap
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.motion import arcs_driven
from basp_planner.planning.terminal import Terminal
from basp_planner.search.dijkstra import Adjacency, Dijkstra, reached_vertices
from basp_planner.search.profile import W_TOLERANCE, arc_cap
from basp_planner.search.query import NO_CAPS, SearchQuery
from basp_planner.search.relaxed import Relaxation
from basp_planner.search.solver import Solver

# An edge in one direction, and what stands in the way of driving it so, from least to worst.
_HOP = record(tail="i4", head="i4", edge="i4", obstacle="i4")
_NOTHING, _UNUSABLE, _CLOSED, _ONE_WAY = range(4)
_PATIENCE = 0.05  # [s] for finding the quickest way that is closed; after that, any will do


def why_no_turn(vehicle: Vehicle) -> str:
    """Return the clause that says why a corner cannot be taken."""
    rounding = (
        "too sharp to round"
        if vehicle.max_corner_deviation
        else "not rounded (max_corner_deviation is 0)"
    )
    turning = "is forbidden there" if vehicle.turn_in_place else "this vehicle cannot do"
    return f"is {rounding}, and needs a turn in place, which {turning}"


class NoRouteExplainer:
    """Finds the cause by dropping one kind of constraint after another."""

    def __init__(self, graph: Graph, roadmap: Roadmap, vehicle: Vehicle, solver: Solver) -> None:
        self._graph, self._roadmap, self._vehicle, self._solver = graph, roadmap, vehicle, solver
        self._has_min_speed = bool(graph.network.pieces["w_min"].any())

    def no_route(
        self, query: SearchQuery, start: Terminal, goal: Terminal, trip: str
    ) -> NoRouteError:
        """Return the error for a query with no route. `trip` reads "from A to B"."""
        if why := self._too_fast_to_start(query, start):
            speed = f"the start speed of {math.sqrt(query.start_w):.4g} m/s is impossible"
            return NoRouteError(f"no route {trip}: {speed}; {why}", "IMPOSSIBLE_START_SPEED")
        why = self._closures_or_speeds(query) or self._layout(query, start, goal)
        return NoRouteError(f"no route {trip}: {why}")

    def _too_fast_to_start(self, query: SearchQuery, start: Terminal) -> str | None:
        if query.start_w_low == 0:
            return None
        if not len(query.starts):
            has_exit = any(len(self._graph.departures.at(node)) for node in start.nodes)
            return "no edge leaves that way, in that gear" if has_exit else None
        network, bounds = self._graph.network, []
        for end in query.starts[query.starts["spur_count"] == 0]:
            for arc in [end["arc"]] if end["arc"] >= 0 else arcs_from(network, end["vertex"]):
                pieces = pieces_of(network, arc)
                cap = math.inf if query.brakes_late else arc_cap(query.caps, arc)
                if len(pieces) and cap > 0:
                    index = np.searchsorted(np.cumsum(pieces["length"][:-1]), end["offset"])
                    bounds.append(min(pieces["w_max"][index], cap))
        if bounds and query.start_w_low > max(bounds) + W_TOLERANCE:
            return f"the bound there is {math.sqrt(max(bounds)):.4g} m/s"
        return None

    def _closures_or_speeds(self, query: SearchQuery) -> str | None:
        network, free = self._graph.network, query._replace(caps=NO_CAPS, connector_caps=NO_CAPS)
        causes = {
            "brake in time from the start speed": query.start_w_low > 0,
            "arrive at the goal speed": query.goal_w > 0,
            "keep every min_speed": self._has_min_speed,
        }
        needs = " and ".join(cause for cause, applies in causes.items() if applies)
        if needs:
            walk = Relaxation(network, free).walk()
        else:
            walk = self._solver.solve(free, None, working_time() + _PATIENCE).walk
        if walk is None:
            return None
        if len(query.caps) and (not needs or Relaxation(network, query).cost == math.inf):
            edges = arcs_driven(self._graph, query, walk)["edge"]
            on_them = self._graph.arcs_of(edges[edges >= 0])
            closed = edges[np.isin(edges, network.arcs["edge"][on_them[query.caps[on_them] == 0]])]
            why = f"every way there uses a closed edge, such as {self._names(closed)}"
            inside = query.starts["edge"][query.starts["node"] < 0]
            if np.isin(inside, closed).any():
                why += "; the start is inside one, and may only leave it by the shortest way"
            return why
        return f"there is a way, but on none can the vehicle {needs}"

    def _layout(self, query: SearchQuery, start: Terminal, goal: Terminal) -> str:
        stops = [self._nodes(start), *query.via[:, None], self._nodes(goal)]
        ways = [self._least_bad_way(*leg) for leg in pairwise(stops)]
        if any(way is None for way in ways):
            return "they are not connected"
        hops = np.concatenate([way for way in ways if way is not None], dtype=_HOP)
        worst = hops["obstacle"].max(initial=_NOTHING)
        edges = hops["edge"][hops["obstacle"] == worst]
        if worst == _ONE_WAY:
            return f"every way there runs against a one-way edge, such as {self._names(edges)}"
        if worst == _CLOSED:
            return f"every way there uses an edge that the roadmap closes, such as {self._names(edges)}"
        if worst == _UNUSABLE:
            name = self._graph.places.edge_ids[edges[0]]
            why = next(why for why, names in self._graph.unusable.items() if name in names)
            return (
                f"the way there needs edges that this vehicle cannot drive, such as {name!r}: {why}"
            )
        return self._turns(query, hops)

    def _turns(self, query: SearchQuery, hops: Array) -> str:
        if not len(query.starts):
            return "the start heading needs a turn in place, which the vehicle cannot do there"
        if not len(query.goals):
            return (
                "no edge arrives in the goal's heading and gear, and the vehicle cannot turn there"
            )
        network, places = self._graph.network, self._graph.places
        driven = network.arcs[
            reached_vertices(network, query.starts["vertex"])[network.arcs["tail"]]
        ]
        done = np.isin(hops["edge"] + 1j * hops["head"], driven["edge"] + 1j * driven["node"])
        where = ""
        if not done.all():
            hop = hops[np.argmin(done)]
            where = f", as on taking edge {places.edge_ids[hop['edge']]!r} from {places.node_ids[hop['tail']]!r},"
        return f"every way there has a corner{where} that {why_no_turn(self._vehicle)}"

    def _names(self, edges: Array) -> str:
        return listing(dict.fromkeys(self._graph.places.edge_ids[edges]))

    def _nodes(self, terminal: Terminal) -> Array:
        """Return a terminal's nodes, or those of the edges that it lies on."""
        if terminal.nodes:
            return np.array(terminal.nodes)
        return self._graph.places.edge_ends[terminal.ends["edge"]].ravel()

    @cached_property
    def _hops(self) -> tuple[Array, Dijkstra]:
        """Return every edge in both directions, by tail, and a sweep that shuns obstacles."""
        places, edges = self._graph.places, self._roadmap.edges.values()
        ahead = np.array([_NOTHING if edge.is_open else _CLOSED for edge in edges], int)
        for names in self._graph.unusable.values():
            ahead[[places.edge_number[name] for name in names]] = _UNUSABLE
        back = np.where([edge.two_way for edge in edges], ahead, _ONE_WAY)
        hops = table(
            _HOP,
            2 * len(edges),
            edge=np.tile(np.arange(len(edges)), 2),
            obstacle=np.append(ahead, back),
        )
        hops["tail"], hops["head"] = places.edge_ends.T.ravel(), places.edge_ends.T[::-1].ravel()
        hops = hops[np.argsort(hops["tail"], kind="stable")]
        first = group_offsets(hops["tail"], len(places.xy)).astype(np.int32)
        costs = (len(places.xy) + 1.0) ** hops["obstacle"]
        return hops, Dijkstra(Adjacency(first, hops["head"].copy(), costs))

    def _least_bad_way(self, sources: Array, targets: Array) -> Array | None:
        """Return the hops of a way that ignores geometry, or None if there is none."""
        hops, sweep = self._hops
        distance, link = sweep.run(sources)
        node = targets[np.argmin(distance[targets])]
        if distance[node] == math.inf:
            return None
        way = []
        while link[node] >= 0:
            way.append(link[node])
            node = hops["tail"][link[node]]
        return hops[np.array(way[::-1], int)]
