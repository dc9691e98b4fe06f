"""The graph that the pseudo-polynomial algorithm (`lattice.py`) searches, made for one query.

That algorithm needs links with one speed bound each, so every arc is cut at the joints of its pieces.
A piece is a part of an arc with constant bounds. The algorithm also needs the conditions of section 8.3
of "The Bounded Acceleration Shortest Path problem", which are checked here.

w is speed squared, and a cap is a bound on w. An END record is one way to start or finish a route.
A connector is an arc outside the graph, for a start or a goal near a corner.
"""

import itertools
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import RequestError
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import STOP, pieces_of
from basp_planner.search.penalties import arc_penalty, goal_penalty
from basp_planner.search.profile import arc_cap, start_cap
from basp_planner.search.query import SearchQuery

_UNIT = 1e-3  # [m] of which every length must be a whole number
_UNIT_TOLERANCE = 1e-6  # of a unit
# Relative. Closer accelerations count as equal: reverse is made slightly slower, so that it loses ties.
_SLOPE_TOLERANCE = 1e-6
_LEAST_SLOPE = 1e-12  # for a graph with no pieces


class LatticeLink(NamedTuple):
    """A piece of an arc, or a stop, between two points."""

    tail: int
    head: int
    length: float  # [m]
    cap: float  # the bound on w, which is 0 for a stop
    wait: float  # [s]
    arc: int = -1  # the arc that it finishes, or -1
    node: int = -1  # the node that it reaches, or -1
    penalty: float = 0.0  # [s] of the edge that it finishes


class LatticeGraph:
    """A query's open arcs, as links of constant bounds between numbered points.

    The first points are the graph's vertices. The others are the joints of pieces, and the query's ends
    that lie inside arcs. Raises RequestError if the algorithm does not apply.

    Attributes:
        up, down: The most by which w may rise and fall in a metre, which are the same everywhere.
        links: Every link.
        leaving, entering: For each point, the numbers of its links.
        starts, goals: The point of each of the query's starts and goals.
        goal_penalties: The penalty [s] that each goal bears.
        point_count: How many points there are.
    """

    def __init__(self, graph: Graph, query: SearchQuery) -> None:
        _check_conditions(graph, query)
        network = graph.network
        self._network = network
        self._penalties = query.penalties
        self._new_points = itertools.count(len(network.first_arc))
        self.up = float(network.pieces["up"].max(initial=_LEAST_SLOPE))
        self.down = float(network.pieces["down"].max(initial=_LEAST_SLOPE))
        self.links: list[LatticeLink] = []
        for arc, (tail, head) in enumerate(network.arcs[["tail", "head"]].tolist()):
            self._add_links(arc, tail, head, 0.0, math.inf, arc_cap(query.caps, arc))
        self.starts = [self._add_end(start, query.caps, is_start=True) for start in query.starts]
        self.goals = [self._add_end(goal, query.caps, is_start=False) for goal in query.goals]
        self.goal_penalties = [goal_penalty(network, query, goal) for goal in query.goals]
        self.leaving: dict[int, list[int]] = defaultdict(list)
        self.entering: dict[int, list[int]] = defaultdict(list)
        for number, link in enumerate(self.links):
            self.leaving[link.tail].append(number)
            self.entering[link.head].append(number)
        self.point_count = next(self._new_points)

    def _add_end(self, end: Any, caps: Array, is_start: bool) -> int:
        """Return the point of an END record. One inside an arc is new, and is linked to its vertex."""
        arc = int(end["arc"])
        vertex = int(end["vertex"])
        if arc < 0:
            return vertex
        point = next(self._new_points)
        offset = float(end["offset"])
        if is_start:
            self._add_links(arc, point, vertex, offset, math.inf, start_cap(caps, arc))
        else:
            self._add_links(arc, vertex, point, 0.0, offset, arc_cap(caps, arc))
        return point

    def _add_links(
        self, arc: int, tail: int, head: int, begin: float, end: float, cap: float
    ) -> None:
        """Join two points by the part of an arc from `begin` to `end` [m], unless it is closed."""
        if cap == 0:  # the request closes this arc
            return
        row = self._network.arcs[arc]
        parts = []  # the length, cap and wait of each link
        if row["kind"] >= STOP or (row["wait"] > 0 and begin == 0):
            parts.append((0.0, 0.0, float(row["wait"])))
        piece_start = 0.0
        for length, w_max in pieces_of(self._network, arc)[["length", "w_max"]].tolist():
            inside = min(piece_start + length, end) - max(piece_start, begin)
            if inside > 0 or not length:
                parts.append((max(inside, 0.0), min(w_max, cap), 0.0))
            piece_start += length
        if not parts:
            parts.append((0.0, math.inf, 0.0))
        for part in parts[:-1]:
            joint = next(self._new_points)
            self.links.append(LatticeLink(tail, joint, *part))
            tail = joint
        node = int(row["node"]) if end == math.inf else -1
        penalty = arc_penalty(self._penalties, row) if end == math.inf else 0.0
        self.links.append(LatticeLink(tail, head, *parts[-1], arc, node, penalty))


def _check_conditions(graph: Graph, query: SearchQuery) -> None:
    """Raise RequestError, naming the first condition that does not hold."""
    arcs, pieces = graph.network.arcs, graph.network.pieces

    def is_weaker(slopes: Array) -> Array:
        return slopes < (1 - _SLOPE_TOLERANCE) * slopes.max(initial=0)

    def first_edge(fails: Array) -> str:
        """Return the quoted id of the edge of the first piece that fails a condition."""
        piece = np.argmax(fails)
        holds_it = (arcs["first"] <= piece) & (piece < arcs["first"] + arcs["count"])
        return repr(graph.places.edge_ids[arcs["edge"][np.argmax(holds_it)]])

    has_own_slope = is_weaker(pieces["up"]) | is_weaker(pieces["down"])
    if has_own_slope.any():
        raise _refusal(
            "one acceleration and one deceleration everywhere, which roundings and bends have only "
            f"with max_corner_deviation 0; they are lower on edge {first_edge(has_own_slope)}"
        )
    has_min_speed = pieces["w_min"] > 0
    if has_min_speed.any():
        raise _refusal(f"no min_speed, and edge {first_edge(has_min_speed)} has one")
    units = pieces["length"] / _UNIT
    is_fractional = abs(units - np.rint(units)) > _UNIT_TOLERANCE
    if is_fractional.any():
        length = pieces["length"][np.argmax(is_fractional)]
        raise _refusal(
            "the length of every edge, curve segment and zone to be whole millimetres; "
            f"on edge {first_edge(is_fractional)} one is {length:.9g} m"
        )
    if len(query.connectors.arcs):
        raise _refusal("max_corner_deviation 0, as the start or the goal is near a corner")
    if query.brakes_late:
        raise _refusal("a start that is no faster than the speed limits")


def _refusal(need: str) -> RequestError:
    return RequestError(f"algorithm 'pseudo_polynomial' needs {need}. Use 'adaptive'")
