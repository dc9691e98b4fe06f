"""Phases of constant jerk, and their kinematics. A profile is a list of them.

The acceleration never changes its sign within a phase, so the speed is monotonic in each.
"""

from typing import Any, NamedTuple

from basp_planner.arrays import Array, record
from basp_planner.jit import inline, routine, shared

JERK_PHASE = record(
    s="f8",  # [m] at its start, as are the next two
    speed="f8",  # [m/s]
    acceleration="f8",  # [m/s^2]
    jerk="f8",  # [m/s^3]
    duration="f8",  # [s]
)

SPEED_TOLERANCE = 1e-9  # [m/s] for floating-point rounding
DISTANCE_TOLERANCE = 1e-9  # [m] the same
_TIME_PRECISION = 1e-14  # relative
_MOST_ITERATIONS = 100


class State(NamedTuple):
    """A point of a profile."""

    s: float  # [m]
    speed: float  # [m/s]
    acceleration: float  # [m/s^2]


@shared
def distance_in(time: Any, speed: Any, acceleration: Any, jerk: Any) -> Any:
    """Return the distance [m] covered in `time` [s]. A negated speed gives the same distance."""
    return abs(time * (speed + time * (acceleration / 2 + time * jerk / 6)))


@shared
def speed_after(time: Any, speed: Any, acceleration: Any, jerk: Any) -> Any:
    """Return the speed [m/s] after `time` [s]."""
    return speed + time * (acceleration + time * jerk / 2)


@inline
def advanced(state: State, jerk: float, time: float) -> State:
    """Return the state after `time` [s] at this jerk [m/s^3]."""
    s, speed, acceleration = state
    return State(
        s + distance_in(time, speed, acceleration, jerk),
        speed_after(time, speed, acceleration, jerk),
        acceleration + jerk * time,
    )


@inline
def start_of(phase: Any) -> State:
    """Return the state in which a JERK_PHASE record begins."""
    return State(phase["s"], phase["speed"], phase["acceleration"])


@routine
def time_to(s: float, state: State, jerk: float, longest: float) -> float:
    """Return the time [s] from `state` to the distance `s` [m], or `longest` if that is less.

    This is Newton's method, with bisection wherever a step would leave the bracket.
    """
    _, speed, acceleration = state
    distance = s - state.s
    if distance <= 0:
        return 0.0
    reach = distance_in(longest, speed, acceleration, jerk)
    if reach <= distance:
        return longest
    early, late = 0.0, longest
    time = longest * distance / reach
    for _ in range(_MOST_ITERATIONS):
        overshoot = distance_in(time, speed, acceleration, jerk) - distance
        if abs(overshoot) <= _TIME_PRECISION * distance:
            break
        if overshoot > 0:
            late = time
        else:
            early = time
        slope = abs(speed_after(time, speed, acceleration, jerk))
        time = time - overshoot / slope if slope > 0 else late
        if not early < time < late:
            time = (early + late) / 2
    return time


@routine
def append_phase(phases: Array, count: int, state: State, jerk: float, duration: float) -> int:
    """Write a phase after the first `count` of `phases`, unless it takes no time. Return the new count."""
    if duration <= 0 or count == len(phases):
        return count
    phase = phases[count]
    phase["s"], phase["speed"], phase["acceleration"] = state
    phase["jerk"] = jerk
    phase["duration"] = duration
    return count + 1
