"""Merges: S-shaped curves that lead from a pose beside the roadmap onto an arc of the graph.

A merge is the connector of a start. Like a rounding, it stands for the part of the roadmap beside it: it
has that part's limits and closures, and counts as passing its nodes. Merges of several lengths are made
for each way along the roadmap, and the search picks among them. `options.py` is the caller, and
`graph/merge_curves.py` fits each curve.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand, offsets
from basp_planner.geometry.segments import SHAPE, advance, curvature_at, offsets_of, split, wrap
from basp_planner.geometry.transitions import PathState
from basp_planner.graph.build import Graph
from basp_planner.graph.edge_segments import speed_bound
from basp_planner.graph.merge_curves import fit_merge_curve
from basp_planner.graph.pose_matching import ALIGNED_ANGLE
from basp_planner.graph.tables import PASS, PIECE, ROUND, Chain, arcs_from, pieces_of
from basp_planner.jit import working_time
from basp_planner.model.pose import Pose
from basp_planner.planning.terminal import Terminal
from basp_planner.search.profile import TINY

OFF_ROADMAP_SPEED = 0.3  # [m/s] beside the roadmap

# A merge must stay in the corridor between the pose and the lane.
_CORRIDOR_MARGIN = 0.05  # [m] by which it may leave that
_CORRIDOR_SAMPLES = 48
# How much further than on a circle a vehicle swings, as its curvature builds up
_SWING_FACTOR = 1.5

# The longest merge is this many times the gap, or the root of the gap times the turning radius.
_LENGTH_PER_GAP = 5
_LENGTH_PER_ROOT = 6
_LENGTH_SHARES = 0.8 ** np.arange(10)  # of the longest merge, that are tried

_MOST_MATCHES = 8  # END records beside the pose that are tried
_MOST_PATHS = 80  # that are tried from each of those
_MOST_ARCS = 2000  # that are visited to find those paths
_MOST_LATE_TRIES = 12  # merges that are tried after the deadline
_INSIDE = 1e-6  # [m] a merge ends at least this far from either end of an arc
_CURVE_PARTS = 3  # clothoids in a merge


class _MergePath(NamedTuple):
    """The part of the graph that a merge runs beside, and joins at the end of."""

    arcs: list[int]
    begin: float  # [m] into the first arc
    end: float  # [m] into the last


class _MergeCurve(NamedTuple):
    """A fitted curve, with the vehicle's own bounds."""

    shapes: Array  # SHAPE records
    pieces: Array  # a PIECE record for each


class _LaneSamples(NamedTuple):
    """The states at some points along a chain of shapes."""

    points: Array  # [m] as x + iy
    headings: Array  # [rad]
    curvatures: Array  # [1/m]


class MergeBuilder:
    """The maker of merges onto one graph. Threads may share it.

    Speeds [m/s] are negative in reverse. A `match` is an END record: a point of the graph beside the pose.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._limits = graph.limits
        # Load the kernel now, so that no request waits for it.
        self._fit_curve(PathState(0j, 0.0, 0.0), PathState(1 + 0j, 0.0, 0.0), 1.0)

    def merges(
        self, pose: Pose, speed: float, beside: Terminal, deadline: float
    ) -> Terminal | None:
        """Return the starts that merge from a pose with a yaw onto the lanes of `beside`, or None if none can.

        Past the `deadline`, a `working_time`, it tries only a few more.
        """
        starts = []
        late_tries = 0
        for match, path in self._paths_to_try(pose, speed, beside):
            if start := self._merge(pose, speed, match, path):
                starts.append(start)
            if working_time() >= deadline:
                late_tries += 1
                if late_tries >= _MOST_LATE_TRIES:
                    break
        return Terminal.any_of(starts) if starts else None

    def _paths_to_try(
        self, pose: Pose, speed: float, beside: Terminal
    ) -> Iterator[tuple[Any, _MergePath]]:
        """Yield the matches that run the pose's way, the nearest first, with each of their paths."""
        matches = beside.ends[beside.ends["connector_count"] == 0]
        matches = matches[abs(wrap(matches["yaw"] - pose.yaw)) <= ALIGNED_ANGLE]
        gaps = np.hypot(matches["x"] - pose.x, matches["y"] - pose.y)
        for match in matches[gaps.argsort(kind="stable")[:_MOST_MATCHES]]:
            lengths = self._longest_merge(pose, speed, match) * _LENGTH_SHARES
            for path in islice(self._paths_from(match, lengths), _MOST_PATHS):
                yield match, path

    def _swing(self, pose: Pose, speed: float, match: Any) -> float:
        """Return about how far [m] the vehicle moves sideways before it runs along the lane."""
        yaw_error = abs(wrap(match["yaw"] - pose.yaw))
        return _SWING_FACTOR * self._turning_radius(speed) * (1 - math.cos(yaw_error))

    def _turning_radius(self, speed: float) -> float:
        """Return about how tightly [m] the vehicle can swerve at `speed`."""
        limits = self._limits
        if not speed:
            return limits.min_radius
        return max(
            limits.min_radius,
            speed**2 / limits.max_lateral_acceleration,
            abs(speed) / limits.max_angular_speed,
            2 * abs(speed) / math.sqrt(limits.yaw_acceleration_at(abs(speed))),
        )

    def _longest_merge(self, pose: Pose, speed: float, match: Any) -> float:
        """Return how much [m] of the roadmap a merge may take: well above what an S-curve needs."""
        gap = math.hypot(match["x"] - pose.x, match["y"] - pose.y)
        gap += self._swing(pose, speed, match) + _CORRIDOR_MARGIN
        radius = self._turning_radius(max(abs(speed), OFF_ROADMAP_SPEED))
        return max(_LENGTH_PER_GAP * gap, _LENGTH_PER_ROOT * math.sqrt(radius * gap))

    def _paths_from(self, match: Any, lengths: Array) -> Iterator[_MergePath]:
        """Yield, breadth first, the paths of these lengths [m] that lead on from a match without a stop."""
        network = self._graph.network
        begin = float(match["offset"])
        first_arcs = (
            [int(match["arc"])] if match["arc"] >= 0 else arcs_from(network, match["vertex"])
        )
        pending = deque(([arc], -begin) for arc in first_arcs)
        seen = set(first_arcs)
        while pending and len(seen) < _MOST_ARCS:
            arcs, to_tail = pending.popleft()  # [m] from the match to the last arc's tail
            last = network.arcs[arcs[-1]]
            if last["kind"] > PASS or (last["wait"] > 0 and to_tail >= 0):
                continue
            length = pieces_of(network, arcs[-1])["length"].sum()
            for end in lengths - to_tail:
                if last["kind"] <= ROUND and _INSIDE < end < length - _INSIDE:
                    yield _MergePath(arcs, begin, float(end))
            if to_tail + length < lengths.max():
                onward = [arc for arc in arcs_from(network, last["head"]) if arc not in seen]
                seen.update(onward)
                pending.extend(([*arcs, arc], to_tail + length) for arc in onward)

    def _merge(self, pose: Pose, speed: float, match: Any, path: _MergePath) -> Terminal | None:
        """Return the start that merges at the end of a path, if the vehicle can drive that."""
        graph = self._graph
        arcs = np.array(path.arcs)
        beside = graph.chain.part(arcs[graph.network.arcs["edge"][arcs] >= 0])
        joints = np.append(0.0, np.cumsum(beside.lengths()))
        path_end = joints[-2] + path.end
        lane = _samples_at(beside.shapes, np.linspace(path.begin, path_end, _CORRIDOR_SAMPLES))
        lane = lane._replace(headings=np.unwrap(lane.headings))

        travel = pose.yaw + (math.pi if match["reverse"] else 0.0)  # type: ignore[operator]
        heading = lane.headings[0] + wrap(travel - lane.headings[0])
        here = PathState(complex(pose.x, pose.y), float(heading), float(lane.curvatures[0]))
        there = PathState(
            complex(lane.points[-1]), float(lane.headings[-1]), float(lane.curvatures[-1])
        )
        top_speed = self._limits.max_reverse_speed if match["reverse"] else self._limits.max_speed
        curve = self._fit_curve(here, there, min(top_speed, max(OFF_ROADMAP_SPEED, abs(speed))))
        if curve is None:
            return None
        margin = _CORRIDOR_MARGIN + self._swing(pose, speed, match)
        if not _keeps_corridor(curve.shapes, lane, margin):
            return None

        connector = self._as_arcs(curve, beside, joints, joints.clip(path.begin, path_end))
        start = np.array([match])
        start["arc"] = path.arcs[-1]
        start["offset"] = path.end
        start["vertex"] = graph.network.arcs["head"][path.arcs[-1]]
        start["connector"] = 0
        start["connector_count"] = len(connector.arcs)
        start["yaw"] = pose.yaw
        start["curvature"] = here.curvature
        start["turn"] = start["wait"] = 0.0
        return Terminal(start, (), connector)

    def _fit_curve(self, start: PathState, end: PathState, top_speed: float) -> _MergeCurve | None:
        curve = _MergeCurve(np.zeros(_CURVE_PARTS, SHAPE), np.zeros(_CURVE_PARTS, PIECE))
        fits = fit_merge_curve(start, end, self._limits, float(top_speed), *curve)
        return curve if fits else None

    def _as_arcs(self, curve: _MergeCurve, beside: Chain, joints: Array, used: Array) -> Chain:
        """Return a curve as one arc for each of those `beside` it, with their edges' limits.

        Those arcs meet at `joints` [m] along their chain. `used` is the same, clipped to the part that the
        curve stands for. The curve is cut in the same proportions.
        """
        arcs = beside.arcs.copy()
        span_per_metre = arcs["span"] / np.maximum(np.diff(joints), TINY)
        arcs["along"] += span_per_metre * (used[:-1] - joints[:-1])
        arcs["span"] = span_per_metre * np.diff(used)
        arcs["kind"] = ROUND
        arcs["wait"] = 0.0
        arcs["node"][-1] = -1

        curve_joints = offsets_of(curve.shapes)
        cuts = (used - used[0]) / (used[-1] - used[0]) * curve_joints[-1]
        parts, part_starts = split(curve.shapes, cuts[1:-1])
        first_part = np.minimum(np.searchsorted(part_starts, cuts[:-1]), len(parts) - 1)
        part_count = np.diff(first_part, append=len(parts))
        # An arc of no length still needs a shape: it gets the next one, cut to nothing.
        arcs["count"] = arcs["shape_count"] = np.maximum(part_count, 1)
        arcs["first"] = arcs["first_shape"] = offsets(arcs["count"])[:-1]
        owner, part = expand(first_part, np.maximum(part_count, 1))
        shapes = parts[part]
        shapes["length"][part_count[owner] == 0] = 0

        clothoid = np.searchsorted(curve_joints[:-1], part_starts[part], side="right") - 1
        pieces = curve.pieces[clothoid]
        pieces["length"] = shapes["length"]
        peaks = np.maximum(abs(shapes["curvature"]), abs(curvature_at(shapes, shapes["length"])))
        for piece, arc, peak in zip(pieces, arcs[owner], peaks, strict=True):
            limit_to_edge(piece, segments_beside(self._graph, arc), peak)
        return Chain(arcs, pieces, shapes)


def segments_beside(graph: Graph, arc: Any) -> Array:
    """Return the LANE_SEGMENT records, which hold an edge's limits, of the part that an ARC record stands for."""
    lane = graph.lanes[arc["lane"]]
    segments = graph.segments[lane["first"] : lane["first"] + lane["count"]]
    scale = lane["length"] / lane["span"] if lane["span"] else 1.0
    begin = (arc["along"] - lane["along"]) * scale
    first, last = np.searchsorted(segments["start"][1:], [begin, begin + arc["span"] * scale])
    return segments[first : last + 1]


def limit_to_edge(piece: Any, segments: Array, curvature: float) -> None:
    """Narrow a PIECE record's bounds to the limits of these lane segments, at a |curvature| [1/m]."""
    piece["w_max"] = min(piece["w_max"], speed_bound(segments, np.array(curvature)).min() ** 2)
    piece["w_min"] = segments["min_speed"].max() ** 2
    piece["up"] = min(piece["up"], 2 * segments["max_acceleration"].min())
    piece["down"] = min(piece["down"], 2 * segments["max_deceleration"].min())


def _samples_at(shapes: Array, distances: Array) -> _LaneSamples:
    """Return the states at `distances` [m] along a chain of SHAPE records."""
    starts = offsets_of(shapes)[:-1]
    number = np.searchsorted(starts, distances, side="right") - 1
    into = distances - starts[number]
    x, y, heading = advance(shapes[number], into)
    return _LaneSamples(x + 1j * y, heading, curvature_at(shapes[number], into))


def _keeps_corridor(curve: Array, lane: _LaneSamples, margin: float) -> bool:
    """Whether a curve stays between a lane and its own first offset from that, within `margin` [m]."""
    points = _samples_at(curve, np.linspace(0, curve["length"].sum(), _CORRIDOR_SAMPLES)).points
    nearest = abs(points[:, None] - lane.points).argmin(axis=1)
    to_the_left = ((points - lane.points[nearest]) * np.exp(-1j * lane.headings[nearest])).imag
    right_edge = min(to_the_left[0], 0) - margin
    left_edge = max(to_the_left[0], 0) + margin
    return bool(right_edge <= to_the_left.min() and to_the_left.max() <= left_edge)
