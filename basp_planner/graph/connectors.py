"""Spurs: the roundings that join a route's start or goal to the graph, laid when they are needed."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, joined, record, table
from basp_planner.graph.arc_writer import ArcBuffers, laid
from basp_planner.graph.connector_ends import ORDER, ConnectorJob, LaneParts, write_connector_ends
from basp_planner.graph.rounding.candidates import (
    CONNECTOR,
    NEAR,
    ConnectorBuffers,
    LanePosition,
    corners_near,
    measure_cover,
)
from basp_planner.graph.rounding.records import (
    KEPT,
    ROUNDING,
    LaneLayout,
    RoundingWorkspace,
    lookahead_of,
    new_workspace,
)
from basp_planner.graph.tables import END, NO_CHAIN, Chain

# Part of a lane between two cuts, which is one arc of the graph.
PART = record(lane="i4", arc="i4", start="f8", end="f8", finishes="?")

# An arc's part, and the offsets [m] from which a start in it, and up to which a goal, may have spurs.
_ALONG = record(part="i4", first_start="f8", last_goal="f8")

# Rungs are designed once for this many shapes, each of which this many corners of a sample have.
_COMMON_SHAPES, _COMMON, _SAMPLE = 12, 8, 20_000
_MOST_CORNERS, _MOST_SPURS = 64, 4096  # near one place
_USUAL_SPURS = 48  # more are laid twice
_MOST_LADDERS = 256  # that are remembered


class Connectors(NamedTuple):
    """END records, and the arcs of their spurs."""

    ends: Array
    chain: Chain


_NO_END = np.zeros(1, END)
_Order = tuple[int, int, float, int]  # an ORDER record


class ConnectorBuilder:
    """Lays the spurs of one graph. Threads may share it."""

    def __init__(self, layout: LaneLayout, parts: Array, arcs: Array) -> None:
        self.layout, self._parts, self._arcs = layout, parts, arcs
        self._lookahead = lookahead_of(layout)
        first_part = group_offsets(parts["lane"], len(layout.lanes)).astype(np.int32)
        self._joints = LaneParts(parts, first_part, arcs, self._lookahead)
        self._idle: list[RoundingWorkspace] = []
        self._ladders: dict[int, Connectors] = {}
        self._cover = np.zeros((len(layout.lanes), 2))
        if len(layout.corners):
            measure_cover(layout, self._lookahead, np.empty(_MOST_CORNERS, NEAR), self._cover)
            self.corners_near(LanePosition(0, 0.0, -1))  # these compile now, and not in a request
            self._laid_in(new_workspace(), _NO_END, [], True)
        # For each lane, whether a start at its tail and a goal at its head may have spurs.
        self.covered = self._cover > layout.lanes["length"][:, None]

    @cached_property
    def _by_arc(self) -> Array:
        """Return for each arc the PART that it follows, if any, and where in it spurs are possible."""
        parts, by_arc = self._parts, np.zeros(len(self._arcs), _ALONG)
        lengths, (ahead, behind) = self.layout.lanes["length"], self._cover[parts["lane"]].T
        first = np.where(ahead > 0, lengths[parts["lane"]] - ahead - parts["start"], np.inf)
        last = np.where(behind > 0, behind - parts["start"], -np.inf)
        last[behind > parts["end"]] = np.inf
        by_arc["first_start"], by_arc["last_goal"] = np.inf, -np.inf
        by_arc[parts["arc"]] = table(
            _ALONG, len(parts), part=np.arange(len(parts)), first_start=first, last_goal=last
        )
        return by_arc

    def _may_have_spurs(self, arc: int, offset: float, is_start: bool) -> bool:
        """Whether a corner covers a start or goal that lies `offset` metres into an arc."""
        _, first_start, last_goal = self._by_arc.item(arc)
        return offset >= first_start - 1e-9 if is_start else offset <= last_goal + 1e-9

    def is_covered(self, arc: int, offset: float) -> bool:
        """Whether a corner's roundings may reach the place `offset` metres into an arc."""
        return any(self._may_have_spurs(arc, offset, is_start) for is_start in (True, False))

    def lane_position(self, arc: int, offset: float, is_start: bool) -> LanePosition:
        """Return the place `offset` metres into an arc that follows a lane."""
        lane, _, start, end, _ = self._parts.item(self._by_arc.item(arc)[0])
        return LanePosition(lane, min(start + float(offset), end), -1 if is_start else 1)

    def corners_near(self, foothold: LanePosition) -> Array:
        """Return a NEAR record for each corner that covers a foothold."""
        near = np.empty(_MOST_CORNERS, NEAR)
        if not len(self.layout.corners):
            return near[:0]
        return near[: corners_near(self.layout, self._lookahead, foothold, near)]

    def with_connectors(
        self, ends: Array, places: list[tuple[int, int, float]], is_start: bool
    ) -> Connectors:
        """Return `ends`, and then a copy of one for each of its spurs.

        Each of `places` is an END's number, and an arc and an offset [m] at which that END lies.
        """
        orders = [
            (end, *self.lane_position(arc, offset, is_start)[:2], -1)
            for end, arc, offset in places
            if self._may_have_spurs(arc, offset, is_start)
        ]
        return self._laid(ends, orders, is_start) if orders else Connectors(ends, NO_CHAIN)

    def candidates_of(self, corner: int) -> Connectors:
        """Return every rung of a corner, each as the spur of a start at its beginning."""
        if (known := self._ladders.get(corner)) is None:
            if len(self._ladders) >= _MOST_LADDERS:
                self._ladders.clear()
            ends, chain = self._laid(_NO_END, [(0, -1, 0.0, corner)], True)
            known = self._ladders[corner] = Connectors(ends[1:], chain)
        return known

    @cached_property
    def _common_designs(self) -> Array:
        """Return a memo with the rungs of the commonest shapes of corner, as designed for the first.

        One kept from earlier requests, for corners alike to ten digits, would make answers vary.
        """
        corners, lanes, scratch = self.layout.corners, self.layout.lanes, new_workspace()
        numbers = np.flatnonzero((corners["widest"] > 0) & (corners["middle_count"] == 0))[:_SAMPLE]
        before, after = (lanes.take(corners[leg][numbers]) for leg in ("before", "after"))
        shapes = corners["angle"][numbers], before["curvature_out"], after["curvature_in"]
        keys = np.column_stack((*shapes, before["reverse"])).round(8) + 0.0
        _, first, count = np.unique(keys, return_index=True, return_counts=True, axis=0)
        scratch.job[0] = KEPT
        for kind in np.argsort(-count, kind="stable")[:_COMMON_SHAPES]:
            if count[kind] >= _COMMON:
                self._laid_in(scratch, _NO_END, [(0, -1, 0.0, numbers[first[kind]])], True)
        return scratch.memo

    def _laid(self, ends: Array, orders: list[_Order], is_start: bool) -> Connectors:
        try:
            scratch = self._idle.pop()
        except IndexError:
            scratch = new_workspace()._replace(memo=self._common_designs.copy())
        scratch.job[0] += 1
        spurs = self._laid_in(scratch, ends, orders, is_start)
        self._idle.append(scratch)
        return spurs

    def _laid_in(
        self, scratch: RoundingWorkspace, given: Array, orders: list[_Order], is_start: bool
    ) -> Connectors:
        room, count = len(given) + _USUAL_SPURS, 0
        near, spurs = np.empty(_MOST_CORNERS, NEAR), np.empty(_MOST_SPURS, CONNECTOR)

        def lay(sink: ArcBuffers) -> None:
            nonlocal count
            bench = ConnectorBuffers(np.empty(1, ROUNDING), spurs, sink)
            count = write_connector_ends(self.layout, scratch, self._joints, job, bench)

        while True:
            ends = joined((given, np.empty(room - len(given), END)))
            job = ConnectorJob(np.array(orders, ORDER), near, ends, len(given), is_start)
            chain = laid(lay, 1000)
            if count <= room:
                return Connectors(ends[:count], chain)
            room = count

    with_spurs = with_connectors  # RENAMED
    ladder = candidates_of  # RENAMED
    foothold = lane_position  # RENAMED
