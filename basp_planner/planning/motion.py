"""The motion along a walk, which can be evaluated exactly at any time or distance.

The search gives a walk, which is a list of arcs. This module times it in full, and divides it into
*phases*: each has a constant acceleration along the path, or is spent at rest (`rest_phases.py`).
`Route.sample`, the ROS paths, the plots and the itineraries all read a `Motion`. The kernels and the
PHASE record are in `search/sampling.py`.
"""

import math
from functools import cached_property

import numpy as np

from basp_planner.arrays import Array, joined
from basp_planner.graph.build import Graph
from basp_planner.graph.steering import Steering
from basp_planner.graph.tables import Chain
from basp_planner.model.trajectory import COLUMNS, Trajectory
from basp_planner.model.vehicle import Vehicle
from basp_planner.planning.curvature_ramps import CurvatureRamps, may_have_steps, steps_along
from basp_planner.planning.rest_phases import phases_of_ends, phases_of_stops, phases_per_stop
from basp_planner.planning.steering_ramps import SteeringRamps, steering_ramps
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
    """Return the ARC records of a walk and its connectors. Each `node` is one that the route reaches."""
    arcs = graph.network.arcs.take(walk.arcs)
    if walk.goal["arc"] >= 0:
        arcs["node"][-1] = -1
    connectors = query.connectors.arcs
    if not len(connectors):
        return arcs
    before = connectors.take(connector_arcs(walk.start))
    after = connectors.take(connector_arcs(walk.goal))
    return joined((before, arcs, after))


def edges_driven(arcs: Array) -> Array:
    """Return the numbers of the edges that the result of `arcs_driven` drives, wholly or in part."""
    is_last_of_edge = arcs["node"] >= 0
    is_last_of_edge[-1:] = arcs["edge"][-1:] >= 0
    return arcs["edge"][is_last_of_edge]


class Motion:
    """The timed motion of a vehicle along one walk.

    Attributes:
        graph, vehicle, query, walk: What it was made from.
        chain: The walk's arcs in order, with those of its connectors, and their pieces and shapes.
        arcs: The ARC records of `chain`. Each `node` is one that the route reaches.
        phases: PHASE records, in order.
        times: (phases + 1,) The time [s] at which each phase starts, and the last one ends.
        distances: (phases + 1,) The distance [m] driven by then.
    """

    def __init__(self, graph: Graph, vehicle: Vehicle, query: SearchQuery, walk: Walk) -> None:
        self.graph = graph
        self.vehicle = vehicle
        self.query = query
        self.walk = walk
        self.chain = _chain_driven(graph, query, walk)
        self.arcs = self.chain.arcs
        self.phases = self._all_phases()
        self.times = _running_sums(self.phases["duration"])
        self.distances = _running_sums(self.phases["length"])
        end_speed = math.sqrt(query.goal_w)
        self._timeline = Timeline(
            self.phases,
            self.times,
            self.distances,
            self.chain,
            shape_starts=_running_sums(self.chain.shapes["length"]),
            lanes=graph.lanes,
            duration=float(walk.duration),
            end_speed=-end_speed if walk.goal["reverse"] else end_speed,
            wheelbase=vehicle.wheelbase or 0.0,
        )
        if vehicle.max_steering_rate:
            self._put_rests_on_path()

    def at(self, t: Array) -> Trajectory:
        """Return the state at times `t` [s]."""
        t = np.array(t, float)
        states = self._states_on_path(t)
        if self.vehicle.wheelbase:
            angles = states.steering_angle
            if self.vehicle.max_steering_rate:
                angles += self._steering_ramps.correction(t)
            limit = Steering.of(self.vehicle).max_angle
            np.clip(angles, -limit, limit, out=angles)
        if (ramps := self._curvature_ramps) is not None:
            smoothed = states.angular_speed + ramps.correction(t) * abs(states.speed)
            limit = self.vehicle.max_angular_speed
            np.clip(smoothed, -limit, limit, out=states.angular_speed)
        return states

    def along(self, spacing: float) -> Trajectory:
        """Return the state every `spacing` [m], at both ends, and around each stop."""
        t = np.empty(int(self.distances[-1] / spacing) + len(self.phases) + 2)
        count = write_times_along(self._timeline, float(spacing), t)
        return self.at(t[:count])

    def times_at(self, s: Array) -> Array:
        """Return the times [s] at which distances [m] above 0 are first reached."""
        t = np.empty(len(s))
        write_times_at(self._timeline, np.array(s, float), t)
        return t

    def phases_at_nodes(self) -> Array:
        """Return the number of the phase that begins as each of the route's nodes is reached."""
        finishing = np.flatnonzero(self.arcs["node"] >= 0)
        numbers = np.searchsorted(self.phases["arc"], finishing, side="right")
        return np.append(0, numbers) if self.walk.start["node"] >= 0 else numbers

    def _all_phases(self) -> Array:
        """Return the phases that take any time, or a single one for a route that takes none.

        Each step of the speed profile has a row of them, and so has the turn at either end.
        """
        start, goal = self.walk.start, self.walk.goal
        _, steps, driven = profile_of(self.graph.network, self.query, start, self.walk.arcs, goal)
        phases = np.zeros((len(steps) + 2, phases_per_stop(self.vehicle)), PHASE)
        of_steps = phases[1:-1]
        is_stop = ~steps["moves"]
        if is_stop.any():
            arcs = self.arcs[driven["arc"][is_stop]]
            of_steps[is_stop] = phases_of_stops(self.graph, self.vehicle, arcs, self.chain.shapes)
        write_driving_phases(steps, driven, self.arcs, of_steps)
        if start["wait"] or goal["wait"] or not steps["length"].any():
            phases[[0, -1]] = phases_of_ends(self.vehicle, start, goal)
        phases["arc"][0] = -1
        phases["arc"][-1] = len(self.arcs)
        lasting = np.flatnonzero(phases["duration"])
        return phases.ravel().take(lasting if len(lasting) else [0])

    def _put_rests_on_path(self) -> None:
        """Move each phase at rest to where the vehicle has stopped, or to where it first drives off.

        A stop's own position can be beside that: on a smoothed bend, and before a merge.
        """
        driving = np.flatnonzero(self.phases["sign"])
        resting = np.flatnonzero(self.phases["sign"] == 0)
        if not (len(driving) and len(resting)):
            return
        just_before_ends = np.nextafter(self.times[driving + 1], 0)
        times = np.append(self.times[driving[0]], just_before_ends)
        states = self._states_on_path(times[np.searchsorted(driving, resting)])
        self.phases["x"][resting], self.phases["y"][resting] = states.x, states.y

    def _states_on_path(self, t: Array) -> Trajectory:
        """Return the state at times `t` [s], with the slight steps in curvature that the path has."""
        columns = np.empty((len(COLUMNS) - 1, len(t)))
        write_states(self._timeline, t, columns)
        return Trajectory(t, *columns)

    @cached_property
    def _steering_ramps(self) -> SteeringRamps:
        joint_times = np.empty(0)
        if may_have_steps(self.chain.shapes):
            places, _ = steps_along(self.chain, *self._driven_spans())
            joint_times = self.times_at(places[places < self.distances[-1]])
        return steering_ramps(self._states_on_path, self.phases, self.times, joint_times)

    @cached_property
    def _curvature_ramps(self) -> CurvatureRamps | None:
        """The slight steps in curvature that are driven through without a stop, if there are any."""
        if not (self.vehicle.max_corner_deviation and may_have_steps(self.chain.shapes)):
            return None
        places, sizes = steps_along(self.chain, *self._driven_spans())
        if not len(places):
            return None
        stops = self.distances[:-1][self.phases["speed"] < _AT_REST]
        stops = np.append(stops, self.distances[-1])
        next_stop = np.searchsorted(stops, places - _AT_A_STOP).clip(max=len(stops) - 1)
        is_moving = (places > _AT_A_STOP) & (stops[next_stop] > places + _AT_A_STOP)
        if not is_moving.any():
            return None
        return CurvatureRamps(self.times_at(places[is_moving]), sizes[is_moving])

    def _driven_spans(self) -> tuple[Array, Array]:
        """Return from where and to where [m] each of `arcs` is driven. Infinity is its own end."""
        start, goal = self.walk.start, self.walk.goal
        begins = np.zeros(len(self.arcs))
        ends = np.full(len(self.arcs), math.inf)
        begins[0] = start["connector_offset"]
        if len(self.walk.arcs):
            begins[start["connector_count"]] = start["offset"]
        if goal["arc"] >= 0:
            ends[start["connector_count"] + len(self.walk.arcs) - 1] = goal["offset"]
        return begins, ends


def _chain_driven(graph: Graph, query: SearchQuery, walk: Walk) -> Chain:
    """Return a copy of what `arcs_driven` does, with the arcs' pieces and shapes."""
    chain = graph.chain.part(walk.arcs)
    if walk.goal["arc"] >= 0:
        chain.arcs["node"][-1] = -1
    if not (walk.start["connector_count"] or walk.goal["connector_count"]):
        return chain
    before = query.connectors.part(np.array(connector_arcs(walk.start), int))
    after = query.connectors.part(np.array(connector_arcs(walk.goal), int))
    return before.then(chain).then(after)


def _running_sums(values: Array) -> Array:
    """Return 0, and then the running sums."""
    sums = np.zeros(len(values) + 1)
    np.cumsum(values, out=sums[1:])
    return sums
