"""Merges: curves that lead from a pose beside the roadmap onto an arc of the graph.

A merge is a start's spur. Like a rounding it stands for the stretch of roadmap beside it, whose
limits and closures it has, and whose nodes it counts as passing.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand, offsets
from basp_planner.geometry.segments import (
    SHAPE,
    advance,
    curvature_at,
    offsets_of,
    split,
    wrap,
)
from basp_planner.geometry.transitions import State
from basp_planner.graph.bounds import Agility
from basp_planner.graph.build import Graph
from basp_planner.graph.footing import ALIGNED
from basp_planner.graph.merge_curves import fit_merge_curve
from basp_planner.graph.stretches import speed_bound
from basp_planner.graph.tables import PASS, PIECE, ROUND, Chain, arcs_from
from basp_planner.jit import working_time
from basp_planner.model.pose import Pose
from basp_planner.planning.terminal import Terminal

OFF_ROADMAP_SPEED = 0.3  # [m/s] beside the roadmap
_CORRIDOR_MARGIN = 0.05  # [m] by which a merge may leave the strip between the pose and the lane
_LENGTH_SHARES = 0.8 ** np.arange(10)  # of the longest merge, that are tried
_MOST_LANDINGS, _MOST_ARCS = 80, 2000  # that are tried, and visited, for one way along the roadmap
_MOST_FEET = 8
_LATE_TRIES = 12
_CORRIDOR_SAMPLES = 48
_INSIDE = 1e-6  # [m] from either end of an arc


class _Landing(NamedTuple):
    """A path of `arcs`, from `begin` [m] into the first to `end` [m] into the last."""

    arcs: list[int]
    begin: float
    end: float


class MergeBuilder:
    """Lays merges onto one graph. Threads may share it."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._agility: Agility = graph.spur_layer.layout.agility
        self._fitted(State(0j, 0.0, 0.0), State(1 + 0j, 0.0, 0.0), 1.0)  # compiles before a request

    def merges(self, pose: Pose, speed: float, feet: Terminal, deadline: float) -> Terminal | None:
        """Return the starts that merge from a pose with a yaw, beside `feet`, or None if none can.

        Past the `deadline`, a `working_time`, it tries only a few more.
        """
        ends = feet.ends[feet.ends["spur_count"] == 0]
        ends = ends[abs(wrap(ends["yaw"] - pose.yaw)) <= ALIGNED]
        nearest_first = np.hypot(ends["x"] - pose.x, ends["y"] - pose.y).argsort(kind="stable")
        starts, late_tries = [], 0
        for foot in ends[nearest_first[:_MOST_FEET]]:
            lengths = self._longest(pose, speed, foot) * _LENGTH_SHARES
            for landing in islice(self._landings(foot, lengths), _MOST_LANDINGS):
                if start := self._merge(pose, speed, foot, landing):
                    starts.append(start)
                late_tries += working_time() >= deadline
                if late_tries >= _LATE_TRIES:
                    return Terminal.any_of(starts) if starts else None
        return Terminal.any_of(starts) if starts else None

    def _swing(self, pose: Pose, speed: float, foot: Any) -> float:
        """Return about how far [m] the vehicle moves sideways before it runs along the lane."""
        askew = abs(wrap(foot["yaw"] - pose.yaw))
        return 1.5 * self._turning_radius(speed) * (1 - math.cos(askew))

    def _turning_radius(self, speed: float) -> float:
        """Return about how tightly [m] the vehicle can swerve at `speed` [m/s]."""
        agility = self._agility
        return max(
            agility.radius,
            speed**2 / agility.max_lateral_acceleration,
            abs(speed) / agility.max_angular_speed,
            2 * abs(speed) / math.sqrt(agility.yaw_acceleration),
        )

    def _longest(self, pose: Pose, speed: float, foot: Any) -> float:
        """Return how much [m] of the roadmap a merge may take: well above what an S-curve needs."""
        gap = math.hypot(foot["x"] - pose.x, foot["y"] - pose.y)
        gap += self._swing(pose, speed, foot) + _CORRIDOR_MARGIN
        radius = self._turning_radius(max(abs(speed), OFF_ROADMAP_SPEED))
        return max(5 * gap, 6 * math.sqrt(radius * gap))

    def _landings(self, foot: Any, lengths: Array) -> Iterator[_Landing]:
        """Yield the paths of these lengths [m] that lead on from a foot without a stop."""
        network, begin = self._graph.network, float(foot["offset"])
        firsts = [int(foot["arc"])] if foot["arc"] >= 0 else arcs_from(network, foot["vertex"])
        pending = deque(([arc], -begin) for arc in firsts)
        seen = set(firsts)
        while pending and len(seen) < _MOST_ARCS:
            arcs, to_tail = pending.popleft()
            row = network.arcs[arcs[-1]]
            if row["kind"] > PASS or (row["wait"] > 0 and to_tail >= 0):
                continue
            length = network.pieces["length"][row["first"] : row["first"] + row["count"]].sum()
            for end in lengths - to_tail:
                if row["kind"] <= ROUND and _INSIDE < end < length - _INSIDE:
                    yield _Landing(arcs, begin, float(end))
            if to_tail + length < lengths.max():
                onward = [arc for arc in arcs_from(network, row["head"]) if arc not in seen]
                seen.update(onward)
                pending.extend(([*arcs, arc], to_tail + length) for arc in onward)

    def _merge(self, pose: Pose, speed: float, foot: Any, landing: _Landing) -> Terminal | None:
        """Return the start that merges at the end of a landing, if the vehicle can drive that."""
        numbers = np.array(landing.arcs)
        beside = self._graph.chain.part(numbers[self._graph.network.arcs["edge"][numbers] >= 0])
        marks = np.append(0.0, np.cumsum(beside.lengths()))
        last = marks[-2] + landing.end
        points, headings, curvatures = _states_at(
            beside.shapes, np.linspace(landing.begin, last, _CORRIDOR_SAMPLES)
        )
        headings = np.unwrap(headings)
        heading = headings[0] + wrap(pose.yaw + math.pi * foot["reverse"] - headings[0])
        here = State(complex(pose.x, pose.y), float(heading), float(curvatures[0]))
        there = State(complex(points[-1]), float(headings[-1]), float(curvatures[-1]))
        top = self._agility.max_reverse_speed if foot["reverse"] else self._agility.max_speed
        curve = self._fitted(here, there, min(top, max(OFF_ROADMAP_SPEED, abs(speed))))
        if curve is None:
            return None
        margin = _CORRIDOR_MARGIN + self._swing(pose, speed, foot)
        if not _keeps_corridor(curve[0], points, headings, margin):
            return None
        spur = self._standing_for(beside, marks, marks.clip(landing.begin, last), *curve)
        start = np.array([foot])
        start["arc"], start["offset"] = landing.arcs[-1], landing.end
        start["vertex"] = self._graph.network.arcs["head"][landing.arcs[-1]]
        start["spur"], start["spur_count"] = 0, len(spur.arcs)
        start["yaw"], start["turn"], start["wait"] = pose.yaw, 0.0, 0.0
        return Terminal(start, (), spur)

    def _fitted(self, start: State, end: State, top_speed: float) -> tuple[Array, Array] | None:
        """Return the shapes and the pieces of a merge's curve, if there is one."""
        shapes, pieces = np.zeros(3, SHAPE), np.zeros(3, PIECE)
        fits = fit_merge_curve(start, end, self._agility, float(top_speed), shapes, pieces)
        return (shapes, pieces) if fits else None

    def _standing_for(
        self, beside: Chain, whole: Array, used: Array, shapes: Array, pieces: Array
    ) -> Chain:
        """Return a curve as one arc for each of those `beside` it, with their edges' limits.

        Those arcs meet at `whole` [m] along their chain, and the parts that count at `used`.
        """
        arcs, joints = beside.arcs.copy(), offsets_of(shapes)
        scale = arcs["span"] / np.maximum(np.diff(whole), 1e-300)
        arcs["along"] += scale * (used[:-1] - whole[:-1])
        arcs["span"] = scale * np.diff(used)
        arcs["kind"], arcs["wait"], arcs["node"][-1] = ROUND, 0.0, -1
        cuts = (used - used[0]) / (used[-1] - used[0]) * joints[-1]
        parts, starts = split(shapes, cuts[1:-1])
        # An arc of no length still needs a shape: it gets the next one, cut to nothing.
        first = np.minimum(np.searchsorted(starts, cuts[:-1]), len(parts) - 1)
        count = np.diff(first, append=len(parts))
        owner, part = expand(first, np.maximum(count, 1))
        shapes = parts[part]
        shapes["length"][count[owner] == 0] = 0
        pieces = pieces[np.searchsorted(joints[:-1], starts[part], side="right") - 1]
        pieces["length"] = shapes["length"]
        arcs["count"] = arcs["shape_count"] = np.maximum(count, 1)
        arcs["first"] = arcs["first_shape"] = offsets(arcs["count"])[:-1]
        peaks = np.maximum(abs(shapes["curvature"]), abs(curvature_at(shapes, shapes["length"])))
        for piece, arc, peak in zip(pieces, arcs[owner], peaks, strict=True):
            limit_to_edge(piece, stretches_of(self._graph, arc), peak)
        return Chain(arcs, pieces, shapes)


def stretches_of(graph: Graph, arc: Any) -> Array:
    """Return the STRETCH records of the part of a lane that an ARC record stands for."""
    lane = graph.lanes[arc["lane"]]
    stretches = graph.spur_layer.layout.stretches[lane["first"] : lane["first"] + lane["count"]]
    scale = lane["length"] / lane["span"] if lane["span"] else 1.0
    begin = (arc["along"] - lane["along"]) * scale
    first, last = np.searchsorted(stretches["start"][1:], [begin, begin + arc["span"] * scale])
    return stretches[first : last + 1]


def limit_to_edge(piece: Any, stretches: Array, curvature: float) -> None:
    """Narrow a PIECE record's bounds to the limits of these stretches, at a |curvature| [1/m]."""
    piece["w_max"] = min(piece["w_max"], speed_bound(stretches, np.array(curvature)).min() ** 2)
    piece["w_min"] = stretches["min_speed"].max() ** 2
    piece["up"] = min(piece["up"], 2 * stretches["max_acceleration"].min())
    piece["down"] = min(piece["down"], 2 * stretches["max_deceleration"].min())


def _states_at(shapes: Array, distances: Array) -> tuple[Array, Array, Array]:
    """Return the complex points, headings and curvatures at `distances` [m] along a chain."""
    starts = offsets_of(shapes)[:-1]
    number = np.searchsorted(starts, distances, side="right") - 1
    into = distances - starts[number]
    x, y, heading = advance(shapes[number], into)
    return x + 1j * y, heading, curvature_at(shapes[number], into)


def _keeps_corridor(curve: Array, lane: Array, headings: Array, margin: float) -> bool:
    """Whether a curve stays between its own start and the points of a `lane`, within `margin` [m]."""
    points = _states_at(curve, np.linspace(0, curve["length"].sum(), _CORRIDOR_SAMPLES))[0]
    nearest = abs(points[:, None] - lane).argmin(axis=1)
    left = ((points - lane[nearest]) * np.exp(-1j * headings[nearest])).imag
    return bool(min(left[0], 0) - margin <= left.min() and left.max() <= max(left[0], 0) + margin)
