"""A walk as phases of constant acceleration, which can be evaluated exactly at any time."""

import math
from typing import Any

import numpy as np

from basp_planner.arrays import Array, joined, record
from basp_planner.geometry.segments import advance, curvature_at, wrap
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import POINT, STOP
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle, peak_turn_rate
from basp_planner.search.records import Query
from basp_planner.search.walk import Walk, profile_of, spur_of

PHASE = record(
    duration="f8",
    length="f8",
    speed="f8",  # at its start, unsigned
    acceleration="f8",
    bound="f8",  # on the speed
    sign="f8",  # -1 in reverse, and 0 at rest
    into="f8",  # [m] along its arc at which it starts
    turn_rate="f8",  # the rest is for phases at rest
    turn_acceleration="f8",
    x="f8",
    y="f8",
    yaw="f8",
    arc="i8",  # its place among the arcs; -1 and their number for the turns at the ends
)


def arcs_driven(graph: Graph, query: Query, walk: Walk) -> Array:
    """Return the ARC records of a walk and its spurs. Each `node` is one that the route reaches."""
    arcs = graph.network.arcs.take(walk.arcs)
    if walk.goal["arc"] >= 0:
        arcs["node"][-1] = -1
    if not len(query.spurs.arcs):
        return arcs
    before, after = (query.spurs.arcs.take(spur_of(end)) for end in (walk.start, walk.goal))
    return joined((before, arcs, after))


def edges_driven(arcs: Array) -> Array:
    """Return the numbers of the edges that such arcs drive, wholly or in part."""
    last_of_edge = arcs["node"] >= 0
    last_of_edge[-1:] = arcs["edge"][-1:] >= 0
    return arcs["edge"][last_of_edge]


class Motion:
    """How a walk is driven. `phases` start at `times` [s] and `distances` [m]."""

    def __init__(self, graph: Graph, vehicle: Vehicle, query: Query, walk: Walk) -> None:
        self.graph, self.vehicle, self.query, self.walk = graph, vehicle, query, walk
        start, goal = walk.start, walk.goal
        self.chain = graph.chain.part(walk.arcs)
        if start["spur_count"] or goal["spur_count"]:
            before, after = (query.spurs.part(np.array(spur_of(end), int)) for end in (start, goal))
            self.chain = before.then(self.chain).then(after)
        self.arcs = self.chain.arcs
        self.arcs["node"] = arcs_driven(graph, query, walk)["node"]
        self._shape_starts = np.append(0, np.cumsum(self.chain.shapes["length"]))

        _, steps, driven = profile_of(graph.network, query, start, walk.arcs, goal)
        moves = steps["moves"]
        middle = np.zeros((len(steps), 3), PHASE)
        middle[moves] = self._driving(steps[moves], driven[moves])
        if not moves.all():
            middle[~moves] = self._stopping(self.arcs[driven["arc"][~moves]])
        middle["arc"] = driven["arc"][:, None]
        first = self._turning(start, start["yaw"] - start["turn"], start["turn"], start["wait"])
        last = self._turning(goal, goal["yaw"], goal["turn"], goal["wait"])
        first["arc"], last["arc"] = -1, len(self.arcs)
        phases = joined([part.ravel() for part in (first, middle, last)])
        self.phases = phases[phases["duration"] > 0]
        self._end_speed = math.sqrt(query.goal_w) * (-1 if goal["reverse"] else 1)
        if not len(self.phases):
            self.phases = first[0, :1]
        self.times = np.concatenate(([0], np.cumsum(self.phases["duration"])))
        self.distances = np.concatenate(([0], np.cumsum(self.phases["length"])))

    def _driving(self, steps: Array, driven: Array) -> Array:
        """Return each step's speeding up, cruising and braking."""
        phases = np.zeros((len(steps), 3), PHASE)
        w_in, w_peak, w_out = driven["w_in"], driven["w_peak"], driven["w_out"]
        rising, falling = driven["rising"], driven["falling"]
        length = np.column_stack((rising, steps["length"] - rising - falling, falling))
        speeds = np.sqrt(np.column_stack((w_in, w_peak, w_peak, w_out)))
        mean = np.maximum((speeds[:, :-1] + speeds[:, 1:]) / 2, 1e-300)
        phases["length"], phases["duration"] = length, length / mean
        phases["duration"][length < 1e-13] *= 0  # rounding crumbs
        phases["speed"], phases["bound"] = speeds[:, :-1], np.sqrt(steps["cap"])[:, None]
        phases["acceleration"][:, 0] = steps["up"] / 2
        phases["acceleration"][:, 2] = -steps["down"] / 2
        phases["into"] = driven["into"][:, None] + np.cumsum(length, axis=1) - length
        phases["sign"] = np.where(self.arcs["reverse"][driven["arc"], None], -1, 1)
        return phases

    def _stopping(self, arcs: Array) -> Array:
        """Return the phases at rest of turns on the spot, and of waits before an edge."""
        poses, ports = np.zeros(len(arcs), self.graph.ports.dtype), self.graph.ports
        stop = arcs["kind"] >= STOP
        poses[stop] = ports[arcs["tail"][stop]]
        entered = self.chain.shapes[arcs["first_shape"][~stop]]
        poses["x"][~stop], poses["y"][~stop] = entered["x"], entered["y"]
        poses["yaw"][~stop] = self._entry_yaw(arcs[~stop])
        turning, angle = stop & (arcs["wait"] > 0), np.zeros(len(arcs))
        change = ports["yaw"][arcs["head"][turning]] - poses["yaw"][turning]
        angle[turning] = change % math.tau - math.tau * arcs["clockwise"][turning]
        return self._turning(poses, poses["yaw"], angle, arcs["wait"])

    def _entry_yaw(self, arcs: Array) -> Array:
        return self.graph.lanes["heading_in"][arcs["lane"]] + math.pi * arcs["reverse"]

    def _turning(self, place: Any, yaw: Any, angle: Any, duration: Any) -> Array:
        """Return the three phases of each rest-to-rest turn, or wait, of this `duration` [s]."""
        phases = np.zeros((np.size(angle), 3), PHASE)
        rate = np.sign(angle) * peak_turn_rate(self.vehicle, angle)
        ramp = abs(rate) / self.vehicle.max_angular_acceleration
        change = np.sign(angle) * self.vehicle.max_angular_acceleration
        columns = {
            "duration": (ramp, np.maximum(duration - 2 * ramp, 0), ramp),
            "turn_rate": (0, rate, rate),
            "turn_acceleration": (change, 0, -change),
            "yaw": (yaw, yaw + rate * ramp / 2, yaw + angle - rate * ramp / 2),
            "x": (place["x"],) * 3,
            "y": (place["y"],) * 3,
        }
        for name, values in columns.items():
            for index, value in enumerate(values):
                phases[name][:, index] = value
        return phases

    def at(self, t: Array) -> Trajectory:
        """Return the state at times `t` [s]."""
        index = np.clip(np.searchsorted(self.times, t, side="right") - 1, 0, len(self.phases) - 1)
        phase = self.phases.take(index)
        elapsed = np.clip(t - self.times[index], 0, phase["duration"])
        speed = np.clip(phase["speed"] + phase["acceleration"] * elapsed, 0, phase["bound"])
        driven = np.minimum((phase["speed"] + speed) / 2 * elapsed, phase["length"])
        turn_rate = phase["turn_rate"] + phase["turn_acceleration"] * elapsed
        x, y, curvature = phase["x"].copy(), phase["y"].copy(), np.zeros(len(t))
        yaw = phase["yaw"] + (phase["turn_rate"] + turn_rate) / 2 * elapsed
        moving = np.flatnonzero(phase["sign"])
        x[moving], y[moving], yaw[moving], curvature[moving] = self._on_path(
            phase["arc"][moving], (phase["into"] + driven)[moving]
        )
        over = t >= self.walk.duration
        return Trajectory(
            t=t,
            s=self.distances[index] + driven,
            x=x,
            y=y,
            yaw=wrap(yaw),
            speed=np.where(over, self._end_speed, phase["sign"] * speed) + 0.0,
            acceleration=np.where(over, 0, phase["sign"] * phase["acceleration"]) + 0.0,
            angular_speed=curvature * speed + np.where(over, 0, turn_rate) + 0.0,
        )

    def _on_path(self, arc: Array, into: Array) -> tuple[Array, Array, Array, Array]:
        """Return x, y, yaw and curvature at `into` [m] along each of these arcs."""
        arcs, starts = self.arcs.take(arc), self._shape_starts
        first = arcs["first_shape"]
        index = np.searchsorted(starts, starts[first] + into, side="right") - 1
        index = np.clip(index, first, first + arcs["shape_count"] - 1)
        shapes, into = self.chain.shapes.take(index), into - (starts[index] - starts[first])
        x, y, heading = advance(shapes, into)
        yaw, point = heading + math.pi * arcs["reverse"], arcs["kind"] == POINT
        yaw[point] = self._entry_yaw(arcs[point])
        return x, y, yaw, np.where(point, 0, curvature_at(shapes, into))

    def times_at(self, s: Array) -> Array:
        """Return the times [s] at which distances [m] above 0 are first reached."""
        index = np.searchsorted(self.distances, s) - 1
        phase, driven = self.phases[index], s - self.distances[index]
        reached = np.sqrt(np.maximum(phase["speed"] ** 2 + 2 * phase["acceleration"] * driven, 0))
        return self.times[index] + 2 * driven / (phase["speed"] + reached)

    def along(self, spacing: float) -> Trajectory:
        """Return the state every `spacing` [m], at both ends, and around each stop."""
        count = int(self.distances[-1] / spacing - 1e-9)
        t = self.times_at(spacing * np.arange(1, count + 1))
        still = self.phases["length"] == 0
        stops = (np.diff(still, prepend=False) != 0) | (
            np.diff(self.phases["sign"], prepend=0) != 0
        )
        t = np.sort(np.concatenate((t, self.times[:-1][stops], [0.0])))
        t = t[(np.diff(t, prepend=-1) > 1e-6) & (t < self.walk.duration - 1e-6)]
        return self.at(np.append(t, self.walk.duration))

    def node_marks(self) -> Array:
        """Return the number of the phase that begins as each of the route's nodes is reached."""
        finishing = np.flatnonzero(self.arcs["node"] >= 0)
        marks = np.searchsorted(self.phases["arc"], finishing, side="right")
        return np.append(0, marks) if self.walk.start["node"] >= 0 else marks
