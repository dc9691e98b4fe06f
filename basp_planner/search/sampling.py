"""Kernels over a motion, which is a list of phases of constant acceleration."""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array, last_up_to, record
from basp_planner.geometry.transitions import state_of, wrapped
from basp_planner.graph.tables import POINT, Chain
from basp_planner.jit import inline, kernel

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

_INSTANT = 1e-6  # [s] within which two poses of a path are one

_last_up_to = inline(last_up_to)


class Timeline(NamedTuple):
    """Phases with their starting `times` [s] and `distances` [m], and what they drive along."""

    phases: Array
    times: Array
    distances: Array
    chain: Chain
    shape_starts: Array  # [m] along the chain
    lanes: Array  # whose headings stand in where an arc has no direction
    duration: float
    end_speed: float


@kernel
def write_driving(steps: Array, driven: Array, arcs: Array, phases: Array) -> None:
    """Write to each row of `phases` a step's speeding up, cruising and braking, if it moves."""
    for index in range(len(steps)):
        step, how = steps[index], driven[index]
        lengths = how["rising"], step["length"] - how["rising"] - how["falling"], how["falling"]
        speeds = math.sqrt(how["w_in"]), math.sqrt(how["w_peak"]), math.sqrt(how["w_out"])
        into = how["into"]
        for part in range(3):
            phase, length = phases[index, part], lengths[part]
            phase["arc"] = how["arc"]
            if step["moves"]:
                phase["speed"], phase["bound"] = speeds[min(part, 1)], math.sqrt(step["cap"])
                mean = max((phase["speed"] + speeds[max(part, 1)]) / 2, 1e-300)
                phase["duration"] = length / mean if length >= 1e-13 else 0.0  # or just a crumb
                phase["acceleration"] = (step["up"] / 2, 0.0, -step["down"] / 2)[part]
                phase["length"], phase["into"], into = length, into, into + length
                phase["sign"] = -1 if arcs[how["arc"]]["reverse"] else 1


@kernel
def sample(line: Timeline, t: Array, columns: Array) -> None:
    """Write the states at times `t` [s] to the rows of `columns`: a Trajectory's after its `t`."""
    number, last = 0, len(line.phases) - 1
    for index in range(len(t)):
        if not line.times[number] <= t[index] < line.times[number + 1]:
            number = _last_up_to(line.times, 0, last, t[index])
        phase = line.phases[number]
        elapsed = min(max(t[index] - line.times[number], 0.0), phase["duration"])
        speed = min(max(phase["speed"] + phase["acceleration"] * elapsed, 0.0), phase["bound"])
        driven = min((phase["speed"] + speed) / 2 * elapsed, phase["length"])
        turn_rate = phase["turn_rate"] + phase["turn_acceleration"] * elapsed
        point, curvature = complex(phase["x"], phase["y"]), 0.0
        yaw = phase["yaw"] + (phase["turn_rate"] + turn_rate) / 2 * elapsed
        if phase["sign"]:
            point, yaw, curvature = _on_arc(line, phase, phase["into"] + driven)
        rates = phase["sign"] * speed, phase["sign"] * phase["acceleration"], turn_rate
        if t[index] >= line.duration:
            rates = line.end_speed, 0.0, 0.0
        velocity, acceleration, turn_rate = rates
        if not -math.pi < yaw <= math.pi:
            yaw = wrapped(yaw)
        pose = line.distances[number] + driven, point.real, point.imag, yaw
        for row, value in enumerate((*pose, velocity, acceleration, curvature * speed + turn_rate)):
            columns[row, index] = value + 0.0  # no negative zero


@kernel
def times_at(line: Timeline, s: Array, t: Array) -> None:
    """Write the times [s] at which distances `s` [m] above 0 are first reached."""
    for index in range(len(s)):
        number = _last_up_to(line.distances, 0, len(line.phases) - 1, s[index])
        while number and line.distances[number] == s[index]:
            number -= 1
        t[index] = _time_at(line, number, s[index])


@kernel
def times_along(line: Timeline, spacing: float, t: Array) -> int:
    """Write the times [s] of every `spacing` [m], of both ends, and around each stop. Count them."""
    count, mark, marks = 0, 1, int(line.distances[-1] / spacing - 1e-9)
    was_still, sign = False, 0.0
    for number in range(len(line.phases)):
        phase = line.phases[number]
        if not number or was_still != (phase["length"] == 0) or sign != phase["sign"]:
            count = _add_time(line, t, count, line.times[number])
        while mark <= marks and mark * spacing <= line.distances[number + 1]:
            count = _add_time(line, t, count, _time_at(line, number, mark * spacing))
            mark += 1
        was_still, sign = phase["length"] == 0, phase["sign"]
    t[count] = line.duration
    return count + 1


@inline
def _add_time(line: Timeline, t: Array, count: int, time: float) -> int:
    t[count] = time
    return count + (
        (not count or time > t[count - 1] + _INSTANT) and time < line.duration - _INSTANT
    )


@inline
def _time_at(line: Timeline, number: int, s: float) -> float:
    """Return the time [s] at which a phase reaches the distance `s` [m]."""
    phase, driven = line.phases[number], s - line.distances[number]
    reached = math.sqrt(max(phase["speed"] ** 2 + 2 * phase["acceleration"] * driven, 0.0))
    return line.times[number] + 2 * driven / (phase["speed"] + reached)


@inline
def _on_arc(line: Timeline, phase: Any, into: float) -> tuple[complex, float, float]:
    """Return the point, the yaw and the curvature at `into` [m] along a phase's arc."""
    arc, starts = line.chain.arcs[phase["arc"]], line.shape_starts
    first = arc["first_shape"]
    shape = _last_up_to(starts, first, first + arc["shape_count"] - 1, starts[first] + into)
    point, heading, curvature = state_of(
        line.chain.shapes[shape], into - (starts[shape] - starts[first])
    )
    if arc["kind"] == POINT:
        heading, curvature = line.lanes[arc["lane"]]["heading_in"], 0.0
    return point, heading + math.pi * arc["reverse"], curvature
