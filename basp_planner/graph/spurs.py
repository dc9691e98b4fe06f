"""Spurs: the roundings that join a route's start or goal to the graph, laid when they are needed."""

from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, record, table
from basp_planner.graph.laying import Sink, laid
from basp_planner.graph.rounding.ladders import (
    NEAR,
    NOWHERE,
    SPUR,
    Bench,
    Foothold,
    corners_near,
    lay_spurs,
    mark_covered,
)
from basp_planner.graph.rounding.records import ROUNDING, Layout, Scratch, lookahead_of, new_scratch
from basp_planner.graph.tables import END, NO_CHAIN, Chain

# Part of a lane between two cuts, which is one arc of the graph.
PART = record(lane="i4", arc="i4", start="f8", end="f8", finishes="?")

_MOST_CORNERS, _MOST_SPURS = 64, 4096  # near one place
_MOST_LADDERS = 256  # that are remembered


class Spurs(NamedTuple):
    """END records that say where each spur meets the graph, and their arcs."""

    ends: Array
    chain: Chain


_NONE = Spurs(np.empty(0, END), NO_CHAIN)


class SpurLayer:
    """Lays the spurs of one graph. Threads may share it."""

    def __init__(self, layout: Layout, parts: Array, arcs: Array) -> None:
        self.layout, self._parts, self._arcs = layout, parts, arcs
        self._first_part = group_offsets(parts["lane"], len(layout.lanes)).astype(np.int32)
        self._lookahead = lookahead_of(layout)
        self._idle: list[Scratch] = []
        self._ladders: dict[int, Spurs] = {}
        # For each lane, whether a start at its tail and a goal at its head may have spurs.
        self.covered = np.zeros((len(layout.lanes), 2), bool)
        if len(layout.corners):
            mark_covered(layout, self._lookahead, np.empty(1, NEAR), self.covered)
            self.corners_near(Foothold(0, 0.0, -1))  # these compile now, and not in a request
            self._laid(Foothold(0, 0.0, -1), table(NEAR, 1))

    def foothold(self, arc: int, offset: float, is_start: bool) -> Foothold:
        """Return the place `offset` metres into an arc that follows a lane."""
        lane = int(self._arcs["lane"][arc])
        parts = self._parts[self._first_part[lane] : self._first_part[lane + 1]]
        part = parts[parts["arc"].tolist().index(arc)]
        at = min(float(part["start"] + offset), float(part["end"]))
        return Foothold(lane, at, -1 if is_start else 1)

    def corners_near(self, foothold: Foothold) -> Array:
        """Return a NEAR record for each corner that covers a foothold."""
        near = np.empty(_MOST_CORNERS, NEAR)
        if not len(self.layout.corners):
            return near[:0]
        return near[: corners_near(self.layout, self._lookahead, foothold, near)]

    def spurs(self, foothold: Foothold) -> Spurs:
        """Return the spurs of a start or a goal."""
        return self._laid(foothold, self.corners_near(foothold))

    def ladder(self, corner: int) -> Spurs:
        """Return every rung of a corner, each as the spur of a start at its beginning."""
        if (known := self._ladders.get(corner)) is None:
            if len(self._ladders) >= _MOST_LADDERS:
                self._ladders.clear()
            known = self._ladders[corner] = self._laid(NOWHERE, table(NEAR, 1, corner=corner))
        return known

    def _laid(self, foothold: Foothold, near: Array) -> Spurs:
        if not len(near):
            return _NONE
        try:
            scratch = self._idle.pop()
        except IndexError:
            scratch = new_scratch()
        # A design kept for a corner alike to ten digits would make answers depend on earlier ones.
        scratch.memo["time"] = 0
        spurs, counts = np.empty(_MOST_SPURS, SPUR), []

        def lay(sink: Sink) -> None:
            bench = Bench(np.empty(1, ROUNDING), spurs, sink)
            counts.append(lay_spurs(self.layout, scratch, foothold, near, bench))

        chain = laid(lay, 1000)
        self._idle.append(scratch)
        return (
            Spurs(self._ends(spurs[: counts[-1]], foothold.side < 0), chain)
            if counts[-1]
            else _NONE
        )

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
