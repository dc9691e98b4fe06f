"""One query's graph as links of constant bounds, if it meets the conditions of section 8.3."""

import math
from collections import defaultdict
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.errors import RequestError
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import STOP, pieces_of
from basp_planner.search.profile import arc_cap, start_cap
from basp_planner.search.records import SearchQuery

_UNIT = 1e-3  # [m] of which every length must be a whole number
_ALIKE = 1e-6  # accelerations this near are one: reversing is a hair slower, so as to lose ties


class LatticeLink(NamedTuple):
    """A piece or a stop between two points. The last link of an arc names it, and its `node`."""

    tail: int
    head: int
    length: float = 0.0
    cap: float = 0.0  # on w; 0 for a stop
    wait: float = 0.0
    arc: int = -1
    node: int = -1


class LatticeGraph:
    """Its points are the vertices, and then the joints of pieces and the query's ends.

    `starts` and `goals` have a point for each END record, and `up` and `down` bound dw/ds everywhere.
    """

    def __init__(self, graph: Graph, query: SearchQuery) -> None:
        _check(graph, query)
        self._network = network = graph.network
        self._new_points = count(len(network.first_arc))
        self.up = float(network.pieces["up"].max(initial=1e-12))
        self.down = float(network.pieces["down"].max(initial=1e-12))
        self.links: list[LatticeLink] = []
        for arc, (tail, head) in enumerate(network.arcs[["tail", "head"]].tolist()):
            self._lay(arc, tail, head, (0.0, math.inf), arc_cap(query.caps, arc))
        self.starts = [self._point_of(start, query.caps, True) for start in query.starts]
        self.goals = [self._point_of(goal, query.caps, False) for goal in query.goals]
        self.leaving: dict[int, list[int]] = defaultdict(list)
        self.entering: dict[int, list[int]] = defaultdict(list)
        for number, link in enumerate(self.links):
            self.leaving[link.tail].append(number)
            self.entering[link.head].append(number)
        self.point_count = next(self._new_points)

    def _point_of(self, end: Any, caps: Array, is_start: bool) -> int:
        arc, vertex, offset = int(end["arc"]), int(end["vertex"]), float(end["offset"])
        if arc < 0:
            return vertex
        point = next(self._new_points)
        if is_start:
            self._lay(arc, point, vertex, (offset, math.inf), start_cap(caps, arc))
        else:
            self._lay(arc, vertex, point, (0.0, offset), arc_cap(caps, arc))
        return point

    def _lay(self, arc: int, tail: int, head: int, span: tuple[float, float], cap: float) -> None:
        """LatticeLink two points by the part of an arc that lies within `span` [m], unless it is closed."""
        if not cap:
            return
        row, (begin, end), reached = self._network.arcs[arc], span, 0.0
        parts = []
        if row["kind"] >= STOP or (row["wait"] > 0 and begin == 0):
            parts.append((0.0, 0.0, float(row["wait"])))
        for length, w_max in pieces_of(self._network, arc)[["length", "w_max"]].tolist():
            inside = min(reached + length, end) - max(reached, begin)
            if inside > 0 or not length:
                parts.append((max(inside, 0.0), min(w_max, cap), 0.0))
            reached += length
        *inner, last = parts or [(0.0, math.inf, 0.0)]
        for part in inner:
            self.links.append(LatticeLink(tail, tail := next(self._new_points), *part))
        node = int(row["node"]) if end == math.inf else -1
        self.links.append(LatticeLink(tail, head, *last, arc, node))


def _check(graph: Graph, query: SearchQuery) -> None:
    """Raise RequestError, naming the first condition that does not hold."""
    arcs, pieces = graph.network.arcs, graph.network.pieces
    units = pieces["length"] / _UNIT
    conditions = {
        "one acceleration and one deceleration everywhere, which roundings and bends have only "
        "with max_corner_deviation 0; they are lower on edge {}": (
            (pieces["up"] < (1 - _ALIKE) * pieces["up"].max(initial=0))
            | (pieces["down"] < (1 - _ALIKE) * pieces["down"].max(initial=0))
        ),
        "no min_speed, and edge {} has one": pieces["w_min"] > 0,
        "the length of every edge, curve segment and zone to be whole millimetres; on edge {} one "
        "is {:.9g} m": abs(units - np.rint(units)) > 1e-6,
    }
    for need, fails in conditions.items():
        if fails.any():
            piece = np.argmax(fails)
            owner = (arcs["first"] <= piece) & (piece < arcs["first"] + arcs["count"])
            edge = graph.places.edge_ids[arcs["edge"][np.argmax(owner)]]
            raise _refusal(need.format(repr(edge), pieces["length"][piece]))
    if len(query.spurs.arcs):
        raise _refusal("max_corner_deviation 0, as the start or the goal is near a corner")
    if query.brakes_late:
        raise _refusal("a start that is no faster than the speed limits")


def _refusal(need: str) -> RequestError:
    return RequestError(f"algorithm 'pseudo_polynomial' needs {need}. Use 'adaptive'")
