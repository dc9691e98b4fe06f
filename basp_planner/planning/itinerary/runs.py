"""Divide a route into runs: parts of one edge that are driven in one go.

The route's motion is a list of arcs, of which one edge may have several. An itinerary speaks of edges as
they are drawn, so this module groups the arcs, and reads off the plan's times and speeds for `build.py`.
Positions along an edge are measured in driving order. An arc is given by its index in `Motion.arcs`.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.segments import wrap
from basp_planner.graph.tables import ROUND
from basp_planner.planning.motion import Motion
from basp_planner.search.profile import TINY

RESOLUTION = 1e-3  # [m] no vehicle can tell places this close apart
_LEAST_KINK = 1e-3  # [rad]
_AT_REST = 1e-6  # [m/s]


class EdgeRun(NamedTuple):
    """A part of one edge that is driven in one go."""

    arcs: Array  # the indices of the route's arcs that stand for it
    begin: float  # [m] along the edge
    end: float
    to_node: bool  # it finishes the edge
    edge: int
    flipped: bool  # it runs from the edge's target to its source
    reverse: bool  # in reverse gear


class EdgeRuns:
    """The runs of one motion.

    A run ends at a node, and where the gear changes. With `split_edges`, it also ends at a stop or a
    rounded corner inside an edge.

    Attributes:
        all: The runs, in order.
        hides_stops: Whether the plan stops inside a run, as it can without `split_edges`.
    """

    def __init__(self, motion: Motion, split_edges: bool) -> None:
        self._motion = motion
        self._arcs = motion.arcs
        self._lengths = motion.chain.lengths()
        self._on_edges = np.flatnonzero(motion.arcs["edge"] >= 0)

        # These arrays have an entry for each *joint*: from one arc on an edge to the next.
        before, after = self._arcs[self._on_edges[:-1]], self._arcs[self._on_edges[1:]]
        lanes = motion.graph.lanes
        changes_lane = before["lane"] != after["lane"]
        turn = wrap(lanes["heading_in"][after["lane"]] - lanes["heading_out"][before["lane"]])
        self._is_kinked = changes_lane & (abs(turn) > _LEAST_KINK)
        self._is_rounded = changes_lane & (before["kind"] == ROUND) & (after["kind"] == ROUND)
        stops = np.array([self.speed_after(arc) == 0 for arc in self._on_edges[:-1]], bool)
        ends_run = (before["node"] >= 0) | (before["reverse"] != after["reverse"])
        self.hides_stops = not split_edges and bool((stops & ~ends_run).any())
        if split_edges:
            # Where a spline starts from a standstill of its parameter, it bends within microns.
            is_too_short = before["along"] + before["span"] < RESOLUTION
            is_too_short |= lanes["length"][after["lane"]] < RESOLUTION
            ends_run |= (stops | (self._is_kinked & self._is_rounded)) & ~is_too_short

        groups = np.split(self._on_edges, np.flatnonzero(ends_run) + 1)
        self.all = [self._run_of(arcs) for arcs in groups if len(arcs)]

    def time_after(self, arc: int) -> float:
        """Return the time [s] at which an arc is finished."""
        return float(self._motion.times[self._phase_after(arc)])

    def speed_after(self, arc: int) -> float:
        """Return the speed [m/s] with which an arc is finished. It is negative in reverse."""
        phases = self._motion.phases
        number = self._phase_after(arc)
        speed = phases["speed"][number] * phases["sign"][number] if number < len(phases) else 0.0
        return float(speed) if abs(speed) > _AT_REST else 0.0

    def time_inside(self, run: EdgeRun, along: float) -> float:
        """Return the time [s] at which a run passes `along` [m] of its edge."""
        arcs = self._arcs[run.arcs]
        joints_on_edge = [run.begin, *(arcs["along"] + arcs["span"])[:-1], run.end]
        phases = [self._phase_after(arc) for arc in (run.arcs[0] - 1, *run.arcs)]
        driven = np.interp([along], joints_on_edge, self._motion.distances[phases])
        return float(self._motion.times_at(driven)[0])

    def deviation_at_end(self, run: EdgeRun, point: complex, shorter_run: float) -> float:
        """Return within what distance [m] of `point`, a run's end, the route leaves the drawn edges.

        `shorter_run` [m] is the length of the shorter of the runs on either side.
        """
        joint = int(np.searchsorted(self._on_edges, run.arcs[-1]))
        joint_count = len(self._is_kinked)
        if joint == joint_count or not self.speed_after(run.arcs[-1]):
            return 0.0
        if not self._is_rounded[joint]:
            # A bend's curve through the corners of its lines touches them halfway to the next.
            graph = self._motion.graph
            lanes = graph.lanes[self._arcs["lane"][self._on_edges[joint : joint + 2]]]
            return shorter_run / 2 if graph.is_smoothed(lanes).all() else 0.0
        deviation = self._motion.vehicle.max_corner_deviation
        if not self._is_kinked[joint]:
            return deviation
        # The distance to the further end of the whole rounding, which may span several joints.
        first = last = joint
        while first > 0 and self._is_rounded[first - 1]:
            first -= 1
        while last < joint_count and self._is_rounded[last]:
            last += 1
        times = self.time_after(self._on_edges[first] - 1), self.time_after(self._on_edges[last])
        ends = self._motion.at(np.array(times))
        return max(float(abs(ends.x + 1j * ends.y - point).max()), deviation)

    def _run_of(self, arcs: Array) -> EdgeRun:
        start, goal = self._motion.walk.start, self._motion.walk.goal
        first, last = arcs[0], arcs[-1]
        begin, end = 0.0, math.inf  # [m] into the first arc, and into the last
        if first == 0:
            begin = start["connector_offset"] if start["connector_count"] else start["offset"]
        if last == len(self._arcs) - 1 and goal["arc"] >= 0 and not goal["connector_count"]:
            end = goal["offset"]
        return EdgeRun(
            arcs,
            begin=self._along_edge(first, begin),
            end=self._along_edge(last, end),
            to_node=bool(self._arcs["node"][last] >= 0),
            edge=int(self._arcs["edge"][first]),
            flipped=bool(self._arcs["flipped"][first]),
            reverse=bool(self._arcs["reverse"][first]),
        )

    def _along_edge(self, arc: int, offset: float) -> float:
        """Return how far [m] along its edge a point `offset` [m] into an arc lies."""
        row = self._arcs[arc]
        length = max(self._lengths[arc], TINY)
        return float(row["along"]) + float(row["span"]) * float(min(offset, length) / length)

    def _phase_after(self, arc: int) -> int:
        return int(np.searchsorted(self._motion.phases["arc"], arc, side="right"))
