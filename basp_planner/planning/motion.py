"""A walk as phases of constant acceleration, which can be evaluated exactly at any time."""

import math
from typing import Any

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.geometry.segments import advance, wrap
from basp_planner.graph.tables import POINT, SHAPE, STOP, Graph
from basp_planner.model.trajectory import Trajectory
from basp_planner.model.vehicle import Vehicle, peak_turn_rate
from basp_planner.search.records import Query
from basp_planner.search.walk import Walk, profile_of

PHASE = record(
    duration="f8",
    length="f8",
    speed="f8",  # at its start, unsigned
    acceleration="f8",
    bound="f8",  # on the speed
    sign="f8",  # -1 in reverse
    turn_rate="f8",  # on the spot
    turn_acceleration="f8",
    yaw="f8",
    arc="i4",  # its place in the walk; -1 and the number of arcs for the turns at the ends
    **dict.fromkeys(SHAPE.names or (), "f8"),
)


class Motion:
    """How a walk is driven. `phases` start at `times` [s] and `distances` [m]."""

    def __init__(self, graph: Graph, vehicle: Vehicle, query: Query, walk: Walk) -> None:
        self.graph, self.vehicle, self.query, self.walk = graph, vehicle, query, walk
        self.arcs = graph.network.arcs[walk.arcs]
        _, steps, passages = profile_of(graph.network, query, walk.start, walk.arcs, walk.goal)
        start, goal = walk.start, walk.goal
        stop = steps["piece"] < 0
        middle = np.zeros((len(steps), 3), PHASE)
        middle[~stop] = self._driving(steps[~stop], passages[~stop])
        middle[stop] = self._stopping(passages[stop])
        middle["arc"] = passages["arc"][:, None]
        first = self._turning(start, start["yaw"] - start["turn"], start["turn"], start["wait"])
        last = self._turning(goal, goal["yaw"], goal["turn"], goal["wait"])
        first["arc"], last["arc"] = -1, len(walk.arcs)
        phases = np.concatenate((first, middle, last), dtype=PHASE).ravel()
        self.phases = phases[phases["duration"] > 0]
        self._end_speed = math.sqrt(query.speeds[2]) * (-1 if goal["reverse"] else 1)
        if not len(self.phases):
            self.phases = first[0, :1]
        self.times = np.concatenate(([0], np.cumsum(self.phases["duration"])))
        self.distances = np.concatenate(([0], np.cumsum(self.phases["length"])))

    def _driving(self, steps: Array, passages: Array) -> Array:
        """Return each step's speeding up, cruising and braking."""
        phases = np.zeros((len(steps), 3), PHASE)
        w_in, w_peak, w_out = passages["w_in"], passages["w_peak"], passages["w_out"]
        rising = np.minimum((w_peak - w_in) / steps["up"], steps["length"])
        falling = np.minimum((w_peak - w_out) / steps["down"], steps["length"] - rising)
        length = np.column_stack((rising, steps["length"] - rising - falling, falling))
        speeds = np.sqrt(np.column_stack((w_in, w_peak, w_peak, w_out)))
        mean = np.maximum((speeds[:, :-1] + speeds[:, 1:]) / 2, 1e-300)
        phases["length"], phases["duration"], phases["speed"] = (
            length,
            length / mean,
            speeds[:, :-1],
        )
        phases["duration"][length < 1e-13] *= 0  # rounding crumbs
        phases["acceleration"][:, 0], phases["acceleration"][:, 2] = (
            steps["up"] / 2,
            -steps["down"] / 2,
        )
        phases["bound"] = np.sqrt(steps["cap"])[:, None]

        shapes, arcs = self.graph.shapes[steps["piece"], None], self.arcs[passages["arc"], None]
        into = passages["skipped"][:, None] + np.cumsum(length, axis=1) - length
        phases["x"], phases["y"], phases["heading"] = advance(shapes, into)
        phases["sign"] = np.where(arcs["reverse"], -1, 1)
        phases["curvature"] = shapes["curvature"]
        phases["yaw"] = phases["heading"] + math.pi * arcs["reverse"]
        point = arcs["kind"][:, 0] == POINT
        phases["curvature"][point] = 0
        phases["yaw"][point] = self.graph.ports["yaw"][arcs["tail"][point]]
        return phases

    def _stopping(self, passages: Array) -> Array:
        arcs = self.arcs[passages["arc"]]
        ports = self.graph.ports[arcs["tail"]]
        turning = (arcs["kind"] == STOP) & (arcs["wait"] > 0)
        angle = np.zeros(len(arcs))
        change = self.graph.ports["yaw"][arcs["head"][turning]] - ports["yaw"][turning]
        angle[turning] = change % math.tau - math.tau * arcs["clockwise"][turning]
        return self._turning(ports, ports["yaw"], angle, arcs["wait"])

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
        phase = self.phases[index]
        elapsed = np.clip(t - self.times[index], 0, phase["duration"])
        speed = np.clip(phase["speed"] + phase["acceleration"] * elapsed, 0, phase["bound"])
        driven = np.minimum((phase["speed"] + speed) / 2 * elapsed, phase["length"])
        turn_rate = phase["turn_rate"] + phase["turn_acceleration"] * elapsed
        turned = phase["curvature"] * driven + (phase["turn_rate"] + turn_rate) / 2 * elapsed
        x, y, _ = advance(phase, driven)
        over = t >= self.walk.duration
        return Trajectory(
            t=t,
            s=self.distances[index] + driven,
            x=x,
            y=y,
            yaw=wrap(phase["yaw"] + turned),
            speed=np.where(over, self._end_speed, phase["sign"] * speed) + 0.0,
            acceleration=np.where(over, 0, phase["sign"] * phase["acceleration"]) + 0.0,
            angular_speed=phase["curvature"] * speed + np.where(over, 0, turn_rate) + 0.0,
        )

    def along(self, spacing: float) -> Trajectory:
        """Return the state every `spacing` [m], at both ends, and around each stop."""
        count = int(self.distances[-1] / spacing - 1e-9)
        s = spacing * np.arange(1, count + 1)
        index = np.searchsorted(self.distances, s) - 1
        phase, driven = self.phases[index], s - self.distances[index]
        reached = np.sqrt(np.maximum(phase["speed"] ** 2 + 2 * phase["acceleration"] * driven, 0))
        t = self.times[index] + 2 * driven / (phase["speed"] + reached)
        still = self.phases["length"] == 0
        stops = (np.diff(still, prepend=False) != 0) | (
            np.diff(self.phases["sign"], prepend=0) != 0
        )
        t = np.sort(np.concatenate((t, self.times[:-1][stops], [0.0])))
        t = t[(np.diff(t, prepend=-1) > 1e-6) & (t < self.walk.duration - 1e-6)]
        return self.at(np.append(t, self.walk.duration))

    def node_marks(self) -> Array:
        """Return the number of the phase that begins as each of the route's nodes is reached."""
        finishing = np.flatnonzero(reached_nodes(self.arcs, self.walk) >= 0)
        marks = np.searchsorted(self.phases["arc"], finishing, side="right")
        return np.append(0, marks) if starts_at_node(self.walk) else marks


def reached_nodes(arcs: Array, walk: Walk) -> Array:
    """Return for each of a walk's `arcs` the node that it reaches, or -1."""
    nodes = arcs["node"]
    return np.append(nodes[:-1], -1) if walk.goal["arc"] >= 0 else nodes


def starts_at_node(walk: Walk) -> bool:
    """Whether a walk's first place is a node."""
    return walk.start["arc"] < 0 <= walk.start["node"]
