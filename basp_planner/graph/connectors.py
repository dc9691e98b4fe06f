"""Connectors: the arcs that take a start or goal round a nearby corner, made for each request.

The graph holds only a few wide roundings of each corner. A route that starts close to the corner is
already past the place where those begin, and would have to stop and turn there. So it is offered
*connectors*: chains of arcs outside the graph, each of which follows the lane to a narrower
rounding, and joins the graph after it. A goal gets the same, the other way round. A corner *covers*
the part of its lanes on which this can help.

`ConnectorBuilder` is what the planner calls. `rounding.candidates` chooses the narrower roundings,
the *candidates*, and `connector_ends` makes the END records that the search takes.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, joined, record
from basp_planner.graph.arc_writer import ArcBuffers, collect_arcs
from basp_planner.graph.connector_ends import (
    CONNECTOR_REQUEST,
    ConnectorJob,
    LaneArcs,
    write_connector_ends,
)
from basp_planner.graph.rounding.candidates import (
    CONNECTOR,
    MAX_CANDIDATES,
    NEARBY_CORNER,
    ConnectorBuffers,
    LanePosition,
    find_nearby_corners,
    measure_cover,
)
from basp_planner.graph.rounding.records import (
    EVERY_JOB,
    ROUNDING,
    LaneLayout,
    RoundingWorkspace,
    lookahead_of,
    new_workspace,
)
from basp_planner.graph.tables import END, NO_CHAIN, Chain

# Where in an arc of the graph a start or a goal may have connectors.
_ARC_COVER = record(
    part="i4",  # the LANE_PART that the arc drives, if it is along a lane
    first_start="f8",  # [m] into the arc, from which on a start may have some
    last_goal="f8",  # [m] into the arc, up to which a goal may
)

_MAX_NEARBY_CORNERS = 64  # of one start or goal
_MAX_CONNECTORS = 4096  # of one start or goal
_USUAL_CONNECTORS = 48  # a call that makes more is repeated, with more room
_USUAL_RECORDS = 1000  # the same for their arcs, pieces and shapes
_MAX_CACHED_CORNERS = 256  # whose candidates are remembered

# The candidates of the commonest shapes of corner are designed once, for all requests.
_MAX_COMMON_SHAPES = 12
_MIN_CORNERS_OF_COMMON_SHAPE = 8
_MAX_CORNERS_SAMPLED = 20_000

_BLANK_END = np.zeros(1, END)


class Connectors(NamedTuple):
    """END records, and the arcs of their connectors."""

    ends: Array
    chain: Chain


class _ConnectorRequest(NamedTuple):
    """A CONNECTOR_REQUEST record. The defaults are those of a field that does not apply."""

    end: int = 0
    lane: int = -1
    at: float = 0.0
    corner: int = -1


class ConnectorBuilder:
    """Makes the connectors of one graph. Threads may share it.

    Attributes:
        layout: The graph's lanes and corners.
        covered: (lanes, 2) whether a start at each lane's tail may have connectors, and whether a
            goal at its head may.
    """

    def __init__(self, layout: LaneLayout, parts: Array, arcs: Array) -> None:
        """`parts` are the graph's LANE_PART records, and `arcs` its ARC records."""
        self.layout = layout
        first_part = group_offsets(parts["lane"], len(layout.lanes)).astype(np.int32)
        self._lane_arcs = LaneArcs(parts, first_part, arcs)
        self._lookahead = lookahead_of(layout)
        self._idle_workspaces: list[RoundingWorkspace] = []
        self._candidates: dict[int, Connectors] = {}
        self._lane_cover = np.zeros((len(layout.lanes), 2))  # as `measure_cover` writes it
        if len(layout.corners):
            nearby = np.empty(_MAX_NEARBY_CORNERS, NEARBY_CORNER)
            measure_cover(layout, self._lookahead, nearby, self._lane_cover)
            self._load_kernels()
        self.covered = self._lane_cover > layout.lanes["length"][:, None]

    def with_connectors(
        self, ends: Array, places: list[tuple[int, int, float]], is_start: bool
    ) -> Connectors:
        """Return the END records `ends`, followed by a copy of one for each of its connectors.

        Each of `places` is the number of an end, and an arc and an offset [m] at which it lies.
        """
        requests = []
        for end, arc, offset in places:
            if self._may_have_connectors(arc, offset, is_start):
                position = self.lane_position(arc, offset, is_start)
                requests.append(_ConnectorRequest(end, position.lane, position.at))
        if not requests:
            return Connectors(ends, NO_CHAIN)
        return self._build(ends, requests, is_start, _USUAL_CONNECTORS)

    def candidates_of(self, corner: int) -> Connectors:
        """Return every candidate rounding of a corner, each as the connector of a start at its beginning.

        A vehicle that is replanned while it drives one of them is found on these.
        """
        if (candidates := self._candidates.get(corner)) is None:
            if len(self._candidates) >= _MAX_CACHED_CORNERS:
                self._candidates.clear()
            request = _ConnectorRequest(corner=corner)
            ends, chain = self._build(_BLANK_END, [request], True, MAX_CANDIDATES)
            candidates = self._candidates[corner] = Connectors(ends[1:], chain)
        return candidates

    def is_covered(self, arc: int, offset: float) -> bool:
        """Whether any corner covers the place `offset` [m] into an arc."""
        return any(self._may_have_connectors(arc, offset, is_start) for is_start in (True, False))

    def lane_position(self, arc: int, offset: float, is_start: bool) -> LanePosition:
        """Return the place `offset` [m] into an arc that drives a lane, as a place on that lane."""
        part, _, _ = self._arc_cover.item(arc)
        lane, _, start, end, _ = self._lane_arcs.parts.item(part)
        return LanePosition(lane, min(start + float(offset), end), bool(is_start))

    def corners_near(self, position: LanePosition) -> Array:
        """Return a NEARBY_CORNER record for each corner that covers a start or a goal."""
        nearby = np.empty(_MAX_NEARBY_CORNERS, NEARBY_CORNER)
        if not len(self.layout.corners):
            return nearby[:0]
        return nearby[: find_nearby_corners(self.layout, self._lookahead, position, nearby)]

    def _load_kernels(self) -> None:
        """Call the kernels once, so that they are loaded or compiled now and not in a request."""
        self.corners_near(LanePosition(0, 0.0, True))
        self._build_in(new_workspace(), _BLANK_END, [], True, _USUAL_CONNECTORS)

    def _may_have_connectors(self, arc: int, offset: float, is_start: bool) -> bool:
        """Whether a corner covers a start or goal that lies `offset` [m] into an arc."""
        _, first_start, last_goal = self._arc_cover.item(arc)
        return offset >= first_start - 1e-9 if is_start else offset <= last_goal + 1e-9

    @cached_property
    def _arc_cover(self) -> Array:
        """An _ARC_COVER record for each arc of the graph."""
        parts = self._lane_arcs.parts
        lane_length = self.layout.lanes["length"][parts["lane"]]
        from_head, from_tail = self._lane_cover[parts["lane"]].T
        first_start = np.where(from_head > 0, lane_length - from_head - parts["start"], np.inf)
        last_goal = np.where(from_tail > 0, from_tail - parts["start"], -np.inf)
        last_goal[from_tail > parts["end"]] = np.inf

        cover = np.zeros(len(self._lane_arcs.arcs), _ARC_COVER)
        cover["first_start"] = np.inf
        cover["last_goal"] = -np.inf
        cover["part"][parts["arc"]] = np.arange(len(parts))
        cover["first_start"][parts["arc"]] = first_start
        cover["last_goal"][parts["arc"]] = last_goal
        return cover

    @cached_property
    def _common_designs(self) -> Array:
        """A design cache that holds the candidates of the commonest shapes of corner.

        Every request starts from this. If it could use the designs of earlier requests instead,
        which may be for corners that are alike only to ten digits, answers would vary.
        """
        corners, lanes = self.layout.corners, self.layout.lanes
        is_simple = (corners["widest"] > 0) & (corners["middle_count"] == 0)
        sample = np.flatnonzero(is_simple)[:_MAX_CORNERS_SAMPLED]
        before = lanes.take(corners["before"][sample])
        after = lanes.take(corners["after"][sample])
        angle = corners["angle"][sample]
        shapes = np.column_stack(
            (angle, before["curvature_out"], after["curvature_in"], before["reverse"])
        )
        shapes = shapes.round(8) + 0.0  # the sum turns -0.0 into 0.0
        _, example, count = np.unique(shapes, return_index=True, return_counts=True, axis=0)

        workspace = new_workspace()
        workspace.job[0] = EVERY_JOB
        for shape in np.argsort(-count, kind="stable")[:_MAX_COMMON_SHAPES]:
            if count[shape] >= _MIN_CORNERS_OF_COMMON_SHAPE:
                request = _ConnectorRequest(corner=sample[example[shape]])
                self._build_in(workspace, _BLANK_END, [request], True, MAX_CANDIDATES)
        return workspace.design_cache

    def _build(
        self, given: Array, requests: list[_ConnectorRequest], is_start: bool, capacity: int
    ) -> Connectors:
        """Run `_build_in` as a new job, in a workspace that no other thread is using."""
        try:
            workspace = self._idle_workspaces.pop()
        except IndexError:
            workspace = new_workspace()._replace(design_cache=self._common_designs.copy())
        workspace.job[0] += 1
        connectors = self._build_in(workspace, given, requests, is_start, capacity)
        self._idle_workspaces.append(workspace)
        return connectors

    def _build_in(
        self,
        workspace: RoundingWorkspace,
        given: Array,
        requests: list[_ConnectorRequest],
        is_start: bool,
        capacity: int,
    ) -> Connectors:
        """Return the `given` ends and those of the requests, which are expected to fit `capacity`."""
        records = np.array(requests, CONNECTOR_REQUEST)
        nearby = np.empty(_MAX_NEARBY_CORNERS, NEARBY_CORNER)
        connectors = np.empty(_MAX_CONNECTORS, CONNECTOR)
        count = 0

        def write(arcs: ArcBuffers) -> None:
            nonlocal count
            buffers = ConnectorBuffers(np.empty(1, ROUNDING), connectors, arcs)
            count = write_connector_ends(self.layout, workspace, self._lane_arcs, job, buffers)

        while True:
            ends = joined((given, np.empty(capacity, END)))
            job = ConnectorJob(records, is_start, self._lookahead, nearby, ends, len(given))
            chain = collect_arcs(write, _USUAL_RECORDS)
            if count <= len(ends):
                return Connectors(ends[:count], chain)
            capacity = count - len(given)
