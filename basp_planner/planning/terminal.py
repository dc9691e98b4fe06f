"""Where a route may start or finish."""

from collections.abc import Sequence
from typing import NamedTuple

from basp_planner.arrays import Array, joined
from basp_planner.graph.tables import NO_CHAIN, Chain


class Stay(NamedTuple):
    """A place to be at rest: a node, or else a point inside `edge`. Any yaw will do for None."""

    node: int
    wanted_yaw: float | None
    edge: int = -1
    x: float = 0.0
    y: float = 0.0


class Terminal(NamedTuple):
    """END records, the places that they stand for, and the arcs of their spurs."""

    ends: Array
    stays: Sequence[Stay] = ()
    spurs: Chain = NO_CHAIN

    @property
    def nodes(self) -> list[int]:
        """The nodes that it lies on."""
        return [stay.node for stay in self.stays if stay.node >= 0]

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
        return Terminal(ends, [stay for part in parts for stay in part.stays], spurs)
