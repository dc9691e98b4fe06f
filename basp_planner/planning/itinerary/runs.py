"""Divide a route into runs: parts of one edge that are driven in one go."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.geometry.segments import wrap
from basp_planner.graph.tables import ROUND
from basp_planner.planning.motion import Motion

_KINK = 1e-3  # [rad]
SPECK = 1e-3  # [m] no vehicle can tell places this close apart


class EdgeRun(NamedTuple):
    """The route's arcs `members`, which stand for `begin` to `end` [m] of an edge, as it is driven."""

    members: Array
    begin: float
    end: float
    to_node: bool


class EdgeRuns:
    """Reads a motion edge by edge. If `split`, a run also ends at a stop or corner in an edge."""

    def __init__(self, motion: Motion, split: bool) -> None:
        self._motion, self._arcs, self._lengths = motion, motion.arcs, motion.chain.lengths()
        self._driven = driven = np.flatnonzero(motion.arcs["edge"] >= 0)
        before, after = self._arcs[driven[:-1]], self._arcs[driven[1:]]
        lanes = motion.graph.lanes
        turn = wrap(lanes["heading_in"][after["lane"]] - lanes["heading_out"][before["lane"]])
        # From each driven arc to the next:
        self._kinked = (before["lane"] != after["lane"]) & (abs(turn) > _KINK)
        rounding = (before["kind"] == ROUND) & (after["kind"] == ROUND)
        self._rounding = rounding & (before["lane"] != after["lane"])
        breaks = (before["node"] >= 0) | (before["reverse"] != after["reverse"])
        stops = np.array([self.speed_after(index) == 0 for index in driven[:-1]], bool)
        self.hides_stops = not split and bool((stops & ~breaks).any())
        if split:
            # Where a spline starts from a standstill of its parameter, it bends within microns.
            length = lanes["length"][after["lane"]]
            is_speck = (before["along"] + before["span"] < SPECK) | (length < SPECK)
            breaks |= (stops | (self._kinked & rounding)) & ~is_speck
        groups = np.split(driven, np.flatnonzero(breaks) + 1) if len(driven) else []
        self.all = [self._run(members) for members in groups]

    def _run(self, members: Array) -> EdgeRun:
        start, goal, first, last = (
            self._motion.walk.start,
            self._motion.walk.goal,
            *members[[0, -1]],
        )
        skipped = start["spur_offset"] if start["spur_count"] else start["offset"]
        cut_short = last == len(self._arcs) - 1 and goal["arc"] >= 0 and not goal["spur_count"]
        return EdgeRun(
            members,
            self._along(first, skipped if first == 0 else 0.0),
            self._along(last, goal["offset"] if cut_short else math.inf),
            bool(self._arcs["node"][last] >= 0),
        )

    def _along(self, index: int, offset: float) -> float:
        """Return how far [m] along its edge a point `offset` into one of the route's arcs lies."""
        row, length = self._arcs[index], max(self._lengths[index], 1e-300)
        return float(row["along"]) + float(row["span"]) * float(min(offset, length) / length)

    def _phase_after(self, index: int) -> int:
        return int(np.searchsorted(self._motion.phases["arc"], index, side="right"))

    def time_after(self, index: int) -> float:
        """Return the time [s] at which an arc is finished."""
        return float(self._motion.times[self._phase_after(index)])

    def speed_after(self, index: int) -> float:
        """Return the signed speed [m/s] with which an arc is finished."""
        phases, number = self._motion.phases, self._phase_after(index)
        speed = phases["speed"][number] * phases["sign"][number] if number < len(phases) else 0.0
        return float(speed) if abs(speed) > 1e-6 else 0.0

    def time_inside(self, run: EdgeRun, along: float) -> float:
        """Return the time [s] at which a run passes `along` [m] of its edge."""
        motion, arcs = self._motion, self._arcs[run.members]
        marks = [self._phase_after(index) for index in (run.members[0] - 1, *run.members)]
        places = [run.begin, *(arcs["along"] + arcs["span"])[:-1], run.end]
        return float(motion.times_at(np.interp([along], places, motion.distances[marks]))[0])

    def reach(self, run: EdgeRun, place: complex, shortest: float) -> float:
        """Return within what distance [m] of `place`, a run's end, the route leaves its edges.

        `shortest` [m] is the shorter of the runs on either side.
        """
        last = first = joint = int(np.searchsorted(self._driven, run.members[-1]))
        if joint == len(self._kinked) or not self.speed_after(run.members[-1]):
            return 0.0
        deviation = self._motion.vehicle.max_corner_deviation
        if not self._rounding[joint]:
            # A bend's curve through the corners of its lines touches them halfway to the next.
            graph = self._motion.graph
            lanes = graph.lanes[self._arcs["lane"][self._driven[joint : joint + 2]]]
            on_curve = graph.spur_layer.layout.stretches["stray"][lanes["first"]].all()
            return shortest / 2 if on_curve else 0.0
        if not self._kinked[joint]:
            return deviation
        while first > 0 and self._rounding[first - 1]:
            first -= 1
        while last < len(self._rounding) and self._rounding[last]:
            last += 1
        times = self.time_after(self._driven[first] - 1), self.time_after(self._driven[last])
        ends = self._motion.at(np.array(times))
        return max(float(abs(ends.x + 1j * ends.y - place).max()), deviation)
