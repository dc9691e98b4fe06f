"""A terminal: the start or the goal of a request, as all the ways in which it meets the graph.

One node or pose usually meets the graph in several ways: by each edge, in each direction and gear, and
by each rounding of a corner nearby. Each way is an END record (`graph/tables.py`). It may have a
*connector*, which is a chain of arcs outside the graph. `terminal_resolver.py` makes terminals, and the
search picks the best of their END records.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from basp_planner.arrays import Array, joined
from basp_planner.graph.tables import NO_CHAIN, Chain
from basp_planner.model.pose import Pose


class RestPlace(NamedTuple):
    """A place at which a terminal is at rest. A start and a goal that share one need no driving."""

    node: int  # -1 for a point inside an edge
    wanted_yaw: float | None  # [rad] None if any will do
    edge: int = -1  # that edge, and the point [m]
    x: float = 0.0
    y: float = 0.0


class Terminal(NamedTuple):
    """Every way to start a route at one place, or to finish it at one of several."""

    ends: Array  # END records
    rest_places: Sequence[RestPlace] = ()
    connectors: Chain = NO_CHAIN  # the arcs that the END records' connectors refer to
    pose: Pose | None = None  # the one that was asked for, if it was a pose
    parts: Sequence["Terminal"] = ()  # the terminals that `any_of` joined

    @staticmethod
    def any_of(parts: Sequence["Terminal"]) -> "Terminal":
        """Return the terminal that offers all that `parts` do, in their order."""
        if len(parts) == 1:
            return parts[0]
        ends = joined([part.ends for part in parts])
        connectors = NO_CHAIN
        first = 0
        for part in parts:
            if len(part.connectors.arcs):
                ends["connector"][first : first + len(part.ends)] += len(connectors.arcs)
                connectors = connectors.then(part.connectors)
            first += len(part.ends)
        rest_places = [place for part in parts for place in part.rest_places]
        return Terminal(ends, rest_places, connectors, parts=parts)

    @property
    def nodes(self) -> list[int]:
        """The numbers of the nodes that it lies on."""
        return [place.node for place in self.rest_places if place.node >= 0]

    def only(self, is_kept: Array) -> "Terminal":
        """Return the terminal with just those END records for which `is_kept` is true."""
        return self if is_kept.all() else self._replace(ends=self.ends[is_kept])

    def distance_from(self, end: Any) -> float:
        """Return how far [m] one of its END records is from the pose that was asked for, or 0."""
        if self.pose is not None:
            return math.hypot(end["x"] - self.pose.x, end["y"] - self.pose.y)
        owners = [part for part in self.parts if part._offers(end)]
        return min((part.distance_from(end) for part in owners), default=0.0)

    def _offers(self, end: Any) -> bool:
        """Whether a route to this terminal can finish where `end` is."""
        if end["node"] >= 0 and end["node"] in self.nodes:
            return True
        same_point = (self.ends["x"] == end["x"]) & (self.ends["y"] == end["y"])
        if (same_point & (self.ends["edge"] == end["edge"])).any():
            return True
        in_edges = [(place.edge, place.x, place.y) for place in self.rest_places if place.node < 0]
        return (end["edge"], end["x"], end["y"]) in in_edges
