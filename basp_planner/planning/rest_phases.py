"""The phases of a motion that are spent at rest: waits, turns on the spot, and steering.

Each stop gets one row of PHASE records, of which most take no time. In a turn the yaw rate rises, holds
and falls. A vehicle with a steering rate also steers before that, and after it. `motion.py` is the caller.
"""

import math
from typing import Any

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.graph.build import Graph
from basp_planner.graph.point_edges import NO_LENGTH
from basp_planner.graph.steering import Steering, angle_in_turn, steering_angle, steering_times
from basp_planner.graph.tables import END, POINT, STOP
from basp_planner.model.vehicle import Vehicle, peak_turn_rate, turn_time
from basp_planner.search.sampling import PHASE

_STOP = record(
    x="f8",  # [m]
    y="f8",
    yaw="f8",  # [rad] as it begins
    turn="f8",  # [rad] counter-clockwise
    angle_in="f8",  # [rad] the steering angle as it begins
    angle_out="f8",  # [rad] and as it ends
    duration="f8",  # [s]
)

_TURN_PHASES = 3
_STEERING_PHASES = 2
_INSTANT = 1e-9  # [s] a stop that outlasts its steering by more than this has a turn


def phases_per_stop(vehicle: Vehicle) -> int:
    """Return the length of a row."""
    return _TURN_PHASES + (_STEERING_PHASES if vehicle.max_steering_rate else 0)


def phases_of_ends(vehicle: Vehicle, start: Any, goal: Any) -> Array:
    """Return a row of phases for each of two END records: before the route drives, and after."""
    ends = np.array([start, goal], END)
    stops = np.zeros(len(ends), _STOP)
    for name in ("x", "y", "yaw", "turn"):
        stops[name] = ends[name]
    stops["duration"] = ends["wait"]
    first, last = stops
    first["yaw"] -= start["turn"]  # an END's yaw is that on the graph, after this turn
    if vehicle.wheelbase:
        on_path = steering_angle(vehicle.wheelbase, ends["curvature"], ends["reverse"])
        first["angle_out"], last["angle_in"] = on_path
        last["angle_out"] = angle_in_turn(Steering.of(vehicle), last["angle_in"], last["turn"])
    return _phases(vehicle, stops)


def phases_of_stops(graph: Graph, vehicle: Vehicle, arcs: Array, shapes: Array) -> Array:
    """Return a row of phases for each of these ARC records, which are stops or begin with a wait."""
    steering = Steering.of(vehicle)
    stops = np.zeros(len(arcs), _STOP)
    stops["duration"] = arcs["wait"]
    yaws_after = np.zeros(len(arcs))
    is_stop = arcs["kind"] >= STOP

    on_graph = is_stop & (arcs["tail"] >= 0)
    tails, heads = graph.ports[arcs["tail"][on_graph]], graph.ports[arcs["head"][on_graph]]
    for name in ("x", "y", "yaw"):
        stops[name][on_graph] = tails[name]
    stops["angle_in"][on_graph] = tails["steering_angle"]
    stops["angle_out"][on_graph] = heads["steering_angle"]
    yaws_after[on_graph] = heads["yaw"]

    for index in np.flatnonzero(is_stop & ~on_graph):  # in a connector: its shapes are poses
        before, after = poses = shapes[arcs["first_shape"][index] :][:2]
        stop = stops[index]
        stop["x"], stop["y"], stop["yaw"] = before["x"], before["y"], before["heading"]
        angles = steering_angle(steering.wheelbase, poses["curvature"], False)
        stop["angle_in"], stop["angle_out"] = angles
        yaws_after[index] = after["heading"]

    if not is_stop.all():
        stops[~is_stop] = _waits(graph, steering, arcs[~is_stop], shapes)

    counter_clockwise = (yaws_after - stops["yaw"]) % math.tau
    turns = np.where(arcs["clockwise"], counter_clockwise - math.tau, counter_clockwise)
    steering_time = abs(stops["angle_out"] - stops["angle_in"]) / steering.max_rate
    has_turn = is_stop & (arcs["wait"] > steering_time + _INSTANT)
    stops["turn"] = np.where(has_turn, turns, 0.0)
    return _phases(vehicle, stops)


def _waits(graph: Graph, steering: Steering, arcs: Array, shapes: Array) -> Array:
    """Return a _STOP for the wait with which each of these driving ARC records begins."""
    entered = shapes.take(arcs["first_shape"], mode="clip")
    lanes = graph.lanes[arcs["lane"]]
    stops = np.zeros(len(arcs), _STOP)
    stops["x"], stops["y"] = entered["x"], entered["y"]
    stops["yaw"] = lanes["heading_in"] + np.where(arcs["reverse"], math.pi, 0.0)
    stops["duration"] = arcs["wait"]
    runs_straight = (arcs["kind"] == POINT) & (lanes["length"] > NO_LENGTH)
    curvature = np.where(runs_straight, 0.0, lanes["curvature_in"])
    angles = steering_angle(steering.wheelbase, curvature, arcs["reverse"])
    stops["angle_in"] = stops["angle_out"] = angles
    return stops


def _phases(vehicle: Vehicle, stops: Array) -> Array:
    """Return the row of phases for each _STOP record."""
    phases = np.zeros((len(stops), phases_per_stop(vehicle)), PHASE)
    phases["x"], phases["y"] = stops["x"][:, None], stops["y"][:, None]
    steering = Steering.of(vehicle)
    before, turn, after = stops["angle_in"], stops["turn"], stops["angle_out"]
    if vehicle.wheelbase:
        phases["steering_angle"] = angle_in_turn(steering, before, turn)[:, None]
    if not vehicle.max_steering_rate:
        _write_turns(vehicle, stops, stops["duration"], phases)
        return phases

    first, last = phases[:, 0], phases[:, -1]
    time_in, time_out = steering_times(steering, before, turn, after)
    has_waited = stops["duration"] > 0  # a vehicle that starts at speed has steered already
    first["duration"], last["duration"] = time_in * has_waited, time_out * has_waited
    first["steering_rate"] = np.sign(last["steering_angle"] - before) * steering.max_rate
    last["steering_rate"] = np.sign(after - last["steering_angle"]) * steering.max_rate
    first["steering_angle"] = before
    first["yaw"] = stops["yaw"]
    last["yaw"] = stops["yaw"] + turn
    is_wait = (turn == 0) & (before == after)
    durations = np.where(is_wait, stops["duration"], turn_time(vehicle, turn))
    _write_turns(vehicle, stops, durations, phases[:, 1:-1])
    return phases


def _write_turns(vehicle: Vehicle, stops: Array, durations: Array, phases: Array) -> None:
    """Write to `phases` (stops, 3) the rest-to-rest turns of _STOP records. One with no turn waits."""
    turns = stops["turn"]
    peak_rate = np.sign(turns) * peak_turn_rate(vehicle, turns)
    acceleration = np.sign(turns) * vehicle.max_angular_acceleration
    ramp_time = abs(peak_rate) / vehicle.max_angular_acceleration
    ramp_angle = peak_rate * ramp_time / 2

    rising, holding, falling = phases.T
    rising["duration"] = falling["duration"] = ramp_time
    holding["duration"] = np.maximum(durations - 2 * ramp_time, 0)
    holding["turn_rate"] = falling["turn_rate"] = peak_rate
    rising["turn_acceleration"] = acceleration
    falling["turn_acceleration"] = -acceleration
    rising["yaw"] = stops["yaw"]
    holding["yaw"] = stops["yaw"] + ramp_angle
    falling["yaw"] = stops["yaw"] + turns - ramp_angle
