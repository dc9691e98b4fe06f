"""Spurs: the roundings that join a route's start or goal to the graph, laid when they are needed."""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, record, table
from basp_planner.graph.laying import Sink, laid
from basp_planner.graph.rounding.ladders import NEAR, SPUR, Bench, Foothold, lay_spurs, mark_covered
from basp_planner.graph.rounding.records import ROUNDING, Layout, lookahead_of, new_scratch
from basp_planner.graph.tables import END, NO_CHAIN, Chain

# Part of a lane between two cuts, which is one arc of the graph.
PART = record(lane="i4", arc="i4", start="f8", end="f8", finishes="?")

_MOST_CORNERS, _MOST_SPURS = 64, 4096  # near one place


class Spurs(NamedTuple):
    """END records that say where each spur meets the graph, their corners, and their arcs."""

    ends: Array
    corners: Array
    chain: Chain


_NONE = Spurs(np.empty(0, END), np.empty(0, np.int32), NO_CHAIN)


class SpurLayer:
    """Lays the spurs of one graph. Threads may share it."""

    def __init__(self, layout: Layout, parts: Array, arcs: Array) -> None:
        self.layout, self._parts, self._arcs = layout, parts, arcs
        self._first_part = group_offsets(parts["lane"], len(layout.lanes)).astype(np.int32)
        self._lookahead = lookahead_of(layout)
        self._idle: list[tuple] = []
        # For each lane, whether a start at its tail and a goal at its head may have spurs.
        self.covered = np.zeros((len(layout.lanes), 2), bool)
        if len(layout.corners):
            mark_covered(layout, self._lookahead, np.empty(1, NEAR), self.covered)
            self.spurs(Foothold(0, 0.0, -1))  # compiles now, and not within a request

    def foothold(self, arc: int, offset: float, is_start: bool) -> Foothold:
        """Return the place `offset` metres into an arc that follows a lane."""
        lane = int(self._arcs["lane"][arc])
        parts = self._parts[self._first_part[lane] : self._first_part[lane + 1]]
        part = parts[parts["arc"].tolist().index(arc)]
        at = min(float(part["start"] + offset), float(part["end"]))
        return Foothold(lane, at, -1 if is_start else 1)

    def spurs(self, foothold: Foothold, whole: bool = False) -> Spurs:
        """Return the spurs of a start or goal. `whole` gives every rung of the corners near it."""
        if not len(self.layout.corners):
            return _NONE
        try:
            scratch, *records = tools = self._idle.pop()
        except IndexError:
            records = [
                np.empty(_MOST_CORNERS, NEAR),
                np.empty(1, ROUNDING),
                np.empty(_MOST_SPURS, SPUR),
            ]
            scratch = new_scratch()
            tools = scratch, *records
        count = 0

        def lay(sink: Sink) -> None:
            nonlocal count
            bench = Bench(records[0], records[1], records[2], sink)
            count = lay_spurs(self.layout, scratch, self._lookahead, foothold, whole, bench)

        chain = laid(lay, 4000 if whole else 500)
        spurs = records[2][:count].copy()
        self._idle.append(tools)
        if not count:
            return _NONE
        return Spurs(self._ends(spurs, whole or foothold.side < 0), spurs["corner"], chain)

    def _ends(self, spurs: Array, is_start: bool) -> Array:
        parts = []
        for lane, at in zip(spurs["lane"].tolist(), spurs["at"].tolist(), strict=True):
            first, last = self._first_part[lane : lane + 2]
            parts.append(first + np.searchsorted(self._parts["start"][first + 1 : last], at))
        found = self._parts.take(parts)
        arcs = self._arcs.take(found["arc"])
        ends = table(END, len(spurs), arc=found["arc"], offset=spurs["at"] - found["start"])
        ends["spur"], ends["spur_count"] = spurs["first"], spurs["count"]
        ends["vertex"], ends["reverse"] = arcs["head" if is_start else "tail"], arcs["reverse"]
        return ends
