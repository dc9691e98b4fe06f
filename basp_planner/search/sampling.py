"""Kernels that evaluate a route's motion exactly, at any time or distance.

The motion is a list of *phases*, each with a constant acceleration along the path, or else a constant
angular acceleration or steering rate on the spot. `planning/motion.py` makes the phases from a walk's
speed profile.
"""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array, last_up_to, record
from basp_planner.geometry.transitions import state_of, wrapped
from basp_planner.graph.point_edges import NO_LENGTH
from basp_planner.graph.steering import steering_angle
from basp_planner.graph.tables import POINT, Chain
from basp_planner.jit import inline, kernel
from basp_planner.search.profile import TINY

PHASE = record(
    duration="f8",  # [s]
    length="f8",  # [m]
    speed="f8",  # [m/s] at its start, unsigned
    acceleration="f8",  # [m/s^2] of that unsigned speed
    bound="f8",  # [m/s] on the speed
    sign="f8",  # 1 forwards, -1 in reverse, and 0 at rest
    into="f8",  # [m] along its arc at which it starts
    turn_rate="f8",  # [rad/s] at its start. This and the next six are for phases at rest
    turn_acceleration="f8",  # [rad/s^2]
    x="f8",
    y="f8",
    yaw="f8",  # [rad] at its start
    steering_angle="f8",  # [rad] at its start
    steering_rate="f8",  # [rad/s]
    arc="i8",  # its arc's place in the route. The turns at the ends have -1, and the number of arcs
)

_INSTANT = 1e-6  # [s] within which two samples are one
_SHORTEST_PHASE = 1e-13  # [m] a shorter one is floating-point rounding, and takes no time
_ROUND_DOWN = 1e-9  # of a spacing: a mark this near the route's end is the end itself

_last_up_to = inline(last_up_to)


class Timeline(NamedTuple):
    """A route's phases, with the geometry that they drive along."""

    phases: Array  # PHASE records
    times: Array  # (phases + 1,) [s] at which each starts, and the last one ends
    distances: Array  # (phases + 1,) [m] driven by then
    chain: Chain  # the route's arcs, in order
    shape_starts: Array  # [m] along the chain at which each of its shapes starts
    lanes: Array  # the graph's LANE records, whose headings stand in where an arc has no direction
    duration: float  # [s]
    end_speed: float  # [m/s] negative in reverse
    wheelbase: float = 0.0  # [m] 0 for a vehicle with no steered wheel


@kernel
def write_driving_phases(steps: Array, driven: Array, arcs: Array, phases: Array) -> None:
    """Write to the first three of each row of `phases` a step's speeding up, cruising and braking.

    `steps` and `driven` are those of a `WalkProfile`. A step that does not move gets only its `arc`.
    """
    for index in range(len(steps)):
        step, how = steps[index], driven[index]
        cruising = step["length"] - how["rising"] - how["falling"]
        peak_speed = math.sqrt(how["w_peak"])
        lengths = how["rising"], cruising, how["falling"]
        start_speeds = math.sqrt(how["w_in"]), peak_speed, peak_speed
        end_speeds = peak_speed, peak_speed, math.sqrt(how["w_out"])
        accelerations = step["up"] / 2, 0.0, -step["down"] / 2
        into = how["into"]
        for phase in phases[index]:
            phase["arc"] = how["arc"]
        for part in range(3):
            phase = phases[index, part]
            if step["moves"]:
                length = lengths[part]
                mean_speed = max((start_speeds[part] + end_speeds[part]) / 2, TINY)
                phase["duration"] = length / mean_speed if length >= _SHORTEST_PHASE else 0.0
                phase["length"] = length
                phase["speed"] = start_speeds[part]
                phase["acceleration"] = accelerations[part]
                phase["bound"] = math.sqrt(step["cap"])
                phase["sign"] = -1 if arcs[how["arc"]]["reverse"] else 1
                phase["into"] = into
                into += length


@kernel
def write_states(timeline: Timeline, t: Array, columns: Array) -> None:
    """Write the states at times `t` [s] to `columns` (8, times): those of a Trajectory after its `t`."""
    number = 0
    for index in range(len(t)):
        if not timeline.times[number] <= t[index] < timeline.times[number + 1]:
            number = _last_up_to(timeline.times, 0, len(timeline.phases) - 1, t[index])
        phase = timeline.phases[number]
        elapsed = min(max(t[index] - timeline.times[number], 0.0), phase["duration"])
        speed = min(max(phase["speed"] + phase["acceleration"] * elapsed, 0.0), phase["bound"])
        driven = min((phase["speed"] + speed) / 2 * elapsed, phase["length"])
        turn_rate = phase["turn_rate"] + phase["turn_acceleration"] * elapsed

        if phase["sign"]:
            point, yaw, curvature = _pose_on_arc(timeline, phase, phase["into"] + driven)
            steering = _steering_on_arc(timeline, phase, curvature)
        else:
            point = complex(phase["x"], phase["y"])
            yaw = phase["yaw"] + (phase["turn_rate"] + turn_rate) / 2 * elapsed
            curvature = 0.0
            steering = phase["steering_angle"] + phase["steering_rate"] * elapsed
        if not -math.pi < yaw <= math.pi:
            yaw = wrapped(yaw)

        velocity = phase["sign"] * speed
        acceleration = phase["sign"] * phase["acceleration"]
        if t[index] >= timeline.duration:
            velocity = timeline.end_speed
            acceleration = turn_rate = 0.0
        distance = timeline.distances[number] + driven
        yaw_rate = curvature * speed + turn_rate
        state = distance, point.real, point.imag, yaw, velocity, acceleration, yaw_rate, steering
        for column, value in enumerate(state):
            columns[column, index] = value + 0.0  # turns a negative zero into zero


@kernel
def write_times_at(timeline: Timeline, s: Array, t: Array) -> None:
    """Write to `t` the times [s] at which distances `s` [m] above 0 are first reached."""
    for index in range(len(s)):
        number = _last_up_to(timeline.distances, 0, len(timeline.phases) - 1, s[index])
        while number and timeline.distances[number] == s[index]:
            number -= 1
        t[index] = _time_at(timeline, number, s[index])


@kernel
def write_times_along(timeline: Timeline, spacing: float, t: Array) -> int:
    """Write to `t` the times [s] of every `spacing` [m], of both ends, and around each stop.

    Returns how many they are.
    """
    count = 0
    mark = 1
    last_mark = int(timeline.distances[-1] / spacing - _ROUND_DOWN)
    was_still = False
    last_sign = 0.0
    for number in range(len(timeline.phases)):
        phase = timeline.phases[number]
        is_still = phase["length"] == 0
        if number == 0 or is_still != was_still or phase["sign"] != last_sign:
            count = _append_time(timeline, t, count, timeline.times[number])
        while mark <= last_mark and mark * spacing <= timeline.distances[number + 1]:
            count = _append_time(timeline, t, count, _time_at(timeline, number, mark * spacing))
            mark += 1
        was_still = is_still
        last_sign = phase["sign"]
    t[count] = timeline.duration
    return count + 1


@inline
def _append_time(timeline: Timeline, t: Array, count: int, time: float) -> int:
    """Write `time` after the first `count` of `t`, unless it repeats the last or the end. Return the new count."""
    is_new = count == 0 or time > t[count - 1] + _INSTANT
    if is_new and time < timeline.duration - _INSTANT:
        t[count] = time
        return count + 1
    return count


@inline
def _time_at(timeline: Timeline, number: int, s: float) -> float:
    """Return the time [s] at which phase `number` reaches the distance `s` [m] along the route."""
    phase = timeline.phases[number]
    driven = s - timeline.distances[number]
    speed = math.sqrt(max(phase["speed"] ** 2 + 2 * phase["acceleration"] * driven, 0.0))
    return timeline.times[number] + 2 * driven / (phase["speed"] + speed)


@inline
def _pose_on_arc(timeline: Timeline, phase: Any, into: float) -> tuple[complex, float, float]:
    """Return the point, the body's yaw [rad] and the curvature [1/m] at `into` [m] along a phase's arc."""
    arc = timeline.chain.arcs[phase["arc"]]
    starts = timeline.shape_starts
    first = arc["first_shape"]
    shape = _last_up_to(starts, first, first + arc["shape_count"] - 1, starts[first] + into)
    into_shape = into - (starts[shape] - starts[first])
    point, heading, curvature = state_of(timeline.chain.shapes[shape], into_shape)
    if arc["kind"] == POINT:
        heading = timeline.lanes[arc["lane"]]["heading_in"]
        curvature = 0.0
    yaw = heading + math.pi if arc["reverse"] else heading
    return point, yaw, curvature


@inline
def _steering_on_arc(timeline: Timeline, phase: Any, curvature: float) -> float:
    """Return the steering angle [rad] where a phase's arc has this `curvature` [1/m]."""
    if not timeline.wheelbase:
        return 0.0
    arc = timeline.chain.arcs[phase["arc"]]
    lane = timeline.lanes[arc["lane"]]
    if arc["kind"] == POINT and lane["length"] <= NO_LENGTH:  # the wheel stays as it is
        curvature = lane["curvature_in"]
    return steering_angle(timeline.wheelbase, curvature, arc["reverse"])
