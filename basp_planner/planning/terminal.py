"""Where a route may start or finish."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from basp_planner.arrays import Array, joined
from basp_planner.graph.tables import NO_CHAIN, Chain
from basp_planner.model.pose import Pose


class RestPlace(NamedTuple):
    """A place to be at rest: a node, or else a point inside `edge`. Any yaw will do for None."""

    node: int
    wanted_yaw: float | None
    edge: int = -1
    x: float = 0.0
    y: float = 0.0


class Terminal(NamedTuple):
    """END records, the places that they stand for, and the arcs of their spurs."""

    ends: Array
    stays: Sequence[RestPlace] = ()
    spurs: Chain = NO_CHAIN
    pose: Pose | None = None  # that was matched to the ends
    parts: Sequence["Terminal"] = ()  # the terminals that `any_of` joined

    @property
    def nodes(self) -> list[int]:
        """The nodes that it lies on."""
        return [stay.node for stay in self.stays if stay.node >= 0]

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
        same_place = (self.ends["x"] == end["x"]) & (self.ends["y"] == end["y"])
        same_edge = self.ends["edge"] == end["edge"]
        stays = [(stay.edge, stay.x, stay.y) for stay in self.stays if stay.node < 0]
        return bool((same_place & same_edge).any()) or (end["edge"], end["x"], end["y"]) in stays

    @staticmethod
    def any_of(parts: Sequence["Terminal"]) -> "Terminal":
        """Return the terminal that offers all that `parts` do, in their order."""
        if len(parts) == 1:
            return parts[0]
        ends, spurs, first = joined([part.ends for part in parts]), NO_CHAIN, 0
        for part in parts:
            if len(part.spurs.arcs):
                ends["spur"][first : first + len(part.ends)] += len(spurs.arcs)
                spurs = spurs.then(part.spurs)
            first += len(part.ends)
        stays = [stay for part in parts for stay in part.stays]
        return Terminal(ends, stays, spurs, parts=parts)
