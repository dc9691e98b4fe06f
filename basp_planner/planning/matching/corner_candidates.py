"""Match a start pose to the roundings of a corner that the graph does not hold.

A corner has a series of *candidate* roundings, from wide to narrow, of which the graph holds only a few.
A route that starts or ends near the corner may drive any of the others, as a *connector*: a chain of arcs
outside the graph. To replan from the middle of one, the pose must be found on it. So `matcher.py` asks
this module too, whenever a start may be in a corner.

A *projection* is the point of an arc that is nearest to the pose.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.segments import wrap
from basp_planner.graph.build import Graph
from basp_planner.graph.pose_matching import ArcContext, match_projections, write_ends
from basp_planner.graph.projection import ArcProjector, ProjectionQuery
from basp_planner.graph.tables import DRIVE, END
from basp_planner.jit import working_time
from basp_planner.planning.matching.request import MatchRequest
from basp_planner.planning.terminal import Terminal
from basp_planner.search.walk import connector_arcs

_MOST_PROJECTIONS = 12  # from which to look for a corner that the pose is rounding
_MOST_CACHED = 256  # corners whose candidates are kept
_GRACE = 0.02  # [s] past a deadline, so that even a time limit of 0 finds a pose on a rounding


class CandidateStart(NamedTuple):
    """A start on one candidate rounding."""

    terminal: Terminal
    distance: float  # [m] from the pose


class _CornerCandidates(NamedTuple):
    """All the candidate roundings of one corner."""

    ends: Array  # for each, the END record of a start at its beginning, whose connector it is
    projector: ArcProjector  # onto their arcs
    context: ArcContext  # of their arcs

    def owners_of(self, arcs: Array) -> Array:
        """Return the number of the candidate that each of these arcs belongs to."""
        return np.searchsorted(self.ends["connector"], arcs, side="right") - 1


class CandidateMatcher:
    """The matcher of start poses to the candidate roundings of one graph. Threads may share it.

    `context` is that of the graph's own arcs, and `deviation` [m] is the vehicle's `max_corner_deviation`.
    Each public method takes the pose's `projections` onto the graph, which show the corners nearby.
    """

    def __init__(self, graph: Graph, context: ArcContext, deviation: float) -> None:
        self._graph = graph
        self._context = context
        self._deviation = deviation
        self._cache: dict[int, _CornerCandidates] = {}

    def nearest_starts(self, request: MatchRequest, projections: Array) -> Iterator[CandidateStart]:
        """Yield for each corner nearby the start on the candidate that is nearest to the pose."""
        for corner in self._corners_beside(request, projections):
            if not self._has_time_for(request, corner):
                continue
            candidates = self._candidates_of(corner)
            fitting = _fitting_projections(request, candidates)
            fitting = fitting[fitting["distance"] <= self._deviation + request.slack]
            if len(fitting):
                nearest = fitting[[np.argmin(fitting["distance"])]]
                ends = _starts_at(request, candidates, nearest)
                connector = candidates.projector.chain.part(np.array(connector_arcs(ends[0])))
                ends["connector"] = 0
                yield CandidateStart(Terminal(ends, (), connector), nearest["distance"][0])

    def starts_within_slack(
        self, request: MatchRequest, projections: Array, may_turn: bool
    ) -> Iterator[Terminal]:
        """Yield for each corner nearby a start on every candidate that passes within the pose's slack.

        With `may_turn`, corners that allow a turn on the spot are left out.
        """
        for corner in self._corners_beside(request, projections):
            if may_turn and not self._forbids_turning(corner):
                continue
            if not self._has_time_for(request, corner):
                continue
            candidates = self._candidates_of(corner)
            fitting = _fitting_projections(request, candidates)
            fitting = np.sort(fitting[fitting["distance"] <= request.slack], order="distance")
            _, nearest_of_each = np.unique(candidates.owners_of(fitting["arc"]), return_index=True)
            ends = _starts_at(request, candidates, fitting[nearest_of_each])
            yield Terminal(ends, (), candidates.projector.chain)

    def _corners_beside(self, request: MatchRequest, projections: Array) -> list[int]:
        """Return the corners that a start with a yaw may be rounding."""
        if not request.is_start or request.pose.yaw is None:
            return []
        is_near = projections["distance"] <= self._deviation + request.slack
        on_lanes = projections[(projections["kind"] == DRIVE) & is_near]
        on_lanes = on_lanes[abs(wrap(on_lanes["yaw"] - request.pose.yaw)) <= math.pi / 2]
        connectors = self._graph.connectors
        corners = set()
        for projection in np.sort(on_lanes, order="distance")[:_MOST_PROJECTIONS]:
            for ahead in (True, False):
                position = connectors.lane_position(projection["arc"], projection["offset"], ahead)
                for near in connectors.corners_near(position):
                    if near["gap"] <= self._graph.corners["widest"][near["corner"]]:
                        corners.add(int(near["corner"]))
        return sorted(corners)

    def _forbids_turning(self, number: int) -> bool:
        """Whether any rule stands against turning on the spot at a corner."""
        places, lanes = self._graph.places, self._graph.lanes
        corner = self._graph.corners[number]
        before, after = lanes[corner["before"]], lanes[corner["after"]]
        node = before["node"]
        barred = places.barred[node] if node >= 0 else places.edge_barred[before["edge"]]
        return bool(barred or before["barred_out"] or after["barred_in"] or corner["middle_count"])

    def _has_time_for(self, request: MatchRequest, corner: int) -> bool:
        """Whether a corner's candidates are at hand, or may still be worked out."""
        return corner in self._cache or working_time() < request.deadline + _GRACE

    def _candidates_of(self, corner: int) -> _CornerCandidates:
        candidates = self._cache.get(corner)
        if candidates is None:
            ends, chain = self._graph.connectors.candidates_of(corner)
            projector = ArcProjector(chain)
            context = self._context._replace(arcs=chain.arcs, lengths=projector.lengths)
            candidates = _CornerCandidates(ends, projector, context)
            if len(self._cache) >= _MOST_CACHED:
                self._cache.clear()
            self._cache[corner] = candidates
        return candidates


def _fitting_projections(request: MatchRequest, candidates: _CornerCandidates) -> Array:
    """Return the projections within the pose's slack, or else the nearest, that fit its yaw and gear."""
    projections = candidates.projector.near(ProjectionQuery(request.point, request.slack))
    if len(projections):
        match_projections(projections, request.for_kernels, candidates.context)
    return projections[projections["fits"]]


def _starts_at(request: MatchRequest, candidates: _CornerCandidates, projections: Array) -> Array:
    """Return an END record at each of these fitting projections, whose connector is the rest of its candidate."""
    ends = np.zeros(len(projections), END)
    write_ends(projections, request.for_kernels, candidates.context, math.inf, False, ends)
    whole = candidates.ends[candidates.owners_of(projections["arc"])]
    for name in ("vertex", "arc", "offset"):  # where the candidate joins the graph
        ends[name] = whole[name]
    ends["node"] = -1
    ends["connector"] = projections["arc"]
    ends["connector_offset"] = projections["offset"]
    ends["connector_count"] = whole["connector"] + whole["connector_count"] - projections["arc"]
    return ends
