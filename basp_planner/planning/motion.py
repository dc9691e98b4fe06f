"""A walk as phases of constant acceleration, which can be evaluated exactly at any time."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from basp_planner.arrays import Array, joined
from basp_planner.graph.build import Graph
from basp_planner.graph.tables import END, STOP
from basp_planner.model.trajectory import COLUMNS, Trajectory
from basp_planner.model.vehicle import Vehicle, peak_turn_rate
from basp_planner.planning.curvature_steps import CurvatureSteps, may_have_steps, steps_along
from basp_planner.search.query import SearchQuery
from basp_planner.search.sampling import (
    PHASE,
    Timeline,
    write_driving_phases,
    write_states,
    write_times_along,
    write_times_at,
)
from basp_planner.search.walk import Walk, connector_arcs, profile_of

_AT_A_STOP = 1e-8  # [m]
_AT_REST = 1e-6  # [m/s]


def arcs_driven(graph: Graph, query: SearchQuery, walk: Walk) -> Array:
    """Return the ARC records of a walk and its spurs. Each `node` is one that the route reaches."""
    arcs = graph.network.arcs.take(walk.arcs)
    if walk.goal["arc"] >= 0:
        arcs["node"][-1] = -1
    if not len(query.connectors.arcs):
        return arcs
    before, after = (
        query.connectors.arcs.take(connector_arcs(end)) for end in (walk.start, walk.goal)
    )
    return joined((before, arcs, after))


def edges_driven(arcs: Array) -> Array:
    """Return the numbers of the edges that such arcs drive, wholly or in part."""
    last_of_edge = arcs["node"] >= 0
    last_of_edge[-1:] = arcs["edge"][-1:] >= 0
    return arcs["edge"][last_of_edge]


def _running(values: Array) -> Array:
    """Return 0, and then the running sums."""
    sums = np.zeros(len(values) + 1)
    np.cumsum(values, out=sums[1:])
    return sums


class Motion:
    """How a walk is driven. `phases` start at `times` [s] and `distances` [m]."""

    def __init__(self, graph: Graph, vehicle: Vehicle, query: SearchQuery, walk: Walk) -> None:
        self.graph, self.vehicle, self.query, self.walk = graph, vehicle, query, walk
        start, goal = walk.start, walk.goal
        self.chain = graph.chain.part(walk.arcs)
        if start["spur_count"] or goal["spur_count"]:
            before, after = (
                query.connectors.part(np.array(connector_arcs(end), int)) for end in (start, goal)
            )
            self.chain = before.then(self.chain).then(after)
        self.arcs = self.chain.arcs
        if goal["arc"] >= 0:
            self.arcs["node"][start["spur_count"] + len(walk.arcs) - 1] = -1
        self.phases = phases = self._phases()
        self.times, self.distances = (_running(phases[name]) for name in ("duration", "length"))
        self._line = Timeline(
            phases,
            self.times,
            self.distances,
            self.chain,
            shape_starts=_running(self.chain.shapes["length"]),
            lanes=graph.lanes,
            duration=float(walk.duration),
            end_speed=math.sqrt(query.goal_w) * (-1 if goal["reverse"] else 1),
        )

    def _phases(self) -> Array:
        """Return the phases that take any time: up to three for each step, and for each end's turn."""
        start, arcs, goal, *_ = self.walk
        _, steps, driven = profile_of(self.graph.network, self.query, start, arcs, goal)
        phases = np.zeros((len(steps) + 2, 3), PHASE)
        middle, stops = phases[1:-1], ~steps["moves"]
        if stops.any():
            middle[stops] = self._stopping(self.arcs[driven["arc"][stops]])
        write_driving_phases(steps, driven, self.arcs, middle)
        if start["wait"] or goal["wait"] or not steps["length"].any():
            ends = np.array([start, goal], END)
            ends["yaw"][0] -= start["turn"]
            phases[[0, -1]] = self._turning(ends, ends["yaw"], ends["turn"], ends["wait"])
        phases["arc"][0], phases["arc"][-1] = -1, len(self.arcs)
        lasting = phases["duration"].ravel().nonzero()[0]
        return phases.ravel().take(lasting if len(lasting) else [0])

    def _stopping(self, arcs: Array) -> Array:
        """Return the phases at rest of turns on the spot, and of waits before an edge."""
        poses, ports = np.zeros(len(arcs), self.graph.ports.dtype), self.graph.ports
        stop, yaws_after = arcs["kind"] >= STOP, np.zeros(len(arcs))
        on_graph = stop & (arcs["tail"] >= 0)
        poses[on_graph] = ports[arcs["tail"][on_graph]]
        yaws_after[on_graph] = ports["yaw"][arcs["head"][on_graph]]
        for index in np.flatnonzero(stop & ~on_graph):  # its shapes are its two poses
            before, after = self.chain.shapes[arcs["first_shape"][index] :][:2]
            poses[index] = before["x"], before["y"], before["heading"]
            yaws_after[index] = after["heading"]
        entered = self.chain.shapes.take(arcs["first_shape"][~stop], mode="clip")
        poses["x"][~stop], poses["y"][~stop] = entered["x"], entered["y"]
        headings = self.graph.lanes["heading_in"][arcs["lane"][~stop]]
        poses["yaw"][~stop] = headings + math.pi * arcs["reverse"][~stop]
        turning, angle = stop & (arcs["wait"] > 0), np.zeros(len(arcs))
        change = yaws_after[turning] - poses["yaw"][turning]
        angle[turning] = change % math.tau - math.tau * arcs["clockwise"][turning]
        return self._turning(poses, poses["yaw"], angle, arcs["wait"])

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
        t = np.array(t, float)
        columns = np.empty((len(COLUMNS) - 1, len(t)))
        write_states(self._line, t, columns)
        states = Trajectory(t, *columns)
        if (steps := self._curvature_steps) is not None:
            rates, limit = states.angular_speed, self.vehicle.max_angular_speed
            np.clip(rates + steps.correction(t) * abs(states.speed), -limit, limit, out=rates)
        return states

    @cached_property
    def _curvature_steps(self) -> CurvatureSteps | None:
        """Return the slight steps in curvature that are driven through, if there are any to spread."""
        if not (self.vehicle.max_corner_deviation and may_have_steps(self.chain.shapes)):
            return None
        start, arcs, goal, *_ = self.walk
        begins, ends = np.zeros(len(self.arcs)), np.full(len(self.arcs), math.inf)
        begins[0] = start["spur_offset"]
        if len(arcs):
            begins[start["spur_count"]] = start["offset"]
        if goal["arc"] >= 0:
            ends[start["spur_count"] + len(arcs) - 1] = goal["offset"]
        places, sizes = steps_along(self.chain, begins, ends)
        if not len(places):
            return None
        stops = self.distances[:-1][self.phases["speed"] < _AT_REST]
        stops = np.append(stops, self.distances[-1])
        after = np.searchsorted(stops, places - _AT_A_STOP).clip(max=len(stops) - 1)
        moving = (places > _AT_A_STOP) & (stops[after] > places + _AT_A_STOP)
        if not moving.any():
            return None
        return CurvatureSteps(self.times_at(places[moving]), sizes[moving])

    def times_at(self, s: Array) -> Array:
        """Return the times [s] at which distances [m] above 0 are first reached."""
        t = np.empty(len(s))
        write_times_at(self._line, np.array(s, float), t)
        return t

    def along(self, spacing: float) -> Trajectory:
        """Return the state every `spacing` [m], at both ends, and around each stop."""
        t = np.empty(int(self.distances[-1] / spacing) + len(self.phases) + 2)
        return self.at(t[: write_times_along(self._line, float(spacing), t)])

    def node_marks(self) -> Array:
        """Return the number of the phase that begins as each of the route's nodes is reached."""
        finishing = np.flatnonzero(self.arcs["node"] >= 0)
        marks = np.searchsorted(self.phases["arc"], finishing, side="right")
        return np.append(0, marks) if self.walk.start["node"] >= 0 else marks
