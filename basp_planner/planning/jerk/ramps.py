"""The quickest rise in speed from a point with no acceleration.

To *level off* is to take the acceleration to zero at full jerk. The *peak* of a state is where that
ends. A *ramp* speeds up as hard as it may, as long as levelling off would keep every bound ahead. So it
can be left at any moment, and its peak only ever moves onwards and upwards.

On `mirrored` sections a ramp is the latest braking towards a point. With the speed and its bounds
negated, it is the hardest braking from a point. The peak of a braking can move backwards, so that ramp is
made for one final speed, and is never left early.
"""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array
from basp_planner.jit import inline, routine
from basp_planner.planning.jerk.brackets import bracket_of, guess, is_closed, narrowed
from basp_planner.planning.jerk.phases import (
    SPEED_TOLERANCE,
    State,
    advanced,
    append_phase,
    distance_in,
    start_of,
    time_to,
)
from basp_planner.planning.jerk.sections import section_at

PHASES_PER_SECTION = 6  # that a ramp may need, with room to spare
_STEPS_PER_SECTION = 20  # of `write_ramp`, which needs about five: rounding must not make it hang
_ACCELERATION_TOLERANCE = 1e-12  # [m/s^2]
_CLEARANCE = 1e-11  # [m] within which a ramp passes an obstacle

# What ends a ramp's speeding up.
_NOTHING = 0
_MAX_SPEED = 1  # of a section
_ACCELERATION = 2  # of a section
_LIMIT = 3  # the distance by which the ramp must end


class Jerks(NamedTuple):
    """The bounds [m/s^3] on the jerk of a ramp. They differ only in a braking that must exceed the limit."""

    onset: float  # while the acceleration grows
    release: float  # while it falls


class Ramp(NamedTuple):
    """A ramp, which ends with no acceleration: at its limit, or before a bound below its speed."""

    phases: Array  # JERK_PHASE records, of which the first `size` are its own
    size: int
    start: State
    end: State
    release: float  # [m/s^3] the jerk with which it levels off


class _Obstacle(NamedTuple):
    """The first bound that a ramp would break if it went on speeding up."""

    time: float  # [s] until it must level off
    kind: int  # one of the constants above
    section: int  # the index of the section with that bound


@routine
def write_ramp(
    sections: Array, start: State, limit: float, top: float, jerks: Jerks, phases: Array
) -> Ramp:
    """Write to `phases` the ramp from `start` that ends by the distance `limit` [m], or at `top` [m/s]."""
    state = start
    count = 0
    index = section_at(sections, start.s)
    held_until = -1  # the last section through which the ramp may not speed up again
    for _ in range(_STEPS_PER_SECTION * len(sections)):
        is_at_top = peak_of(state, jerks.release).speed >= top - SPEED_TOLERANCE
        if index == len(sections) or state.s >= limit or is_at_top:
            break
        section = sections[index]
        end = min(section["end"], limit)
        if state.s >= end:
            index += 1
        elif state.acceleration == 0 and (
            index <= held_until or state.speed >= section["max_speed"] - SPEED_TOLERANCE
        ):
            if state.speed > section["max_speed"] + SPEED_TOLERANCE:
                break
            count = append_phase(phases, count, state, 0.0, (end - state.s) / abs(state.speed))
            state = State(end, state.speed, 0.0)
        elif state.acceleration > section["acceleration"] + _ACCELERATION_TOLERANCE:
            # At a huge jerk, easing off takes so little distance that rounding hides the obstacle.
            time = (state.acceleration - section["acceleration"]) / jerks.release
            count = append_phase(phases, count, state, -jerks.release, time)
            s, speed, _ = advanced(state, -jerks.release, time)
            state = State(s, speed, section["acceleration"])
        else:
            jerk, longest = _push(section, state, top, jerks)
            time = time_to(end, state, jerk, longest)
            obstacle = _first_obstacle(sections, index, state, jerk, time, limit, jerks.release)
            while state.speed < 0 and obstacle.time < time:  # an earlier braking may reach further
                earlier = _first_obstacle(
                    sections, index, state, jerk, obstacle.time, limit, jerks.release
                )
                if earlier.time == obstacle.time:
                    break
                obstacle = earlier
            count = append_phase(phases, count, state, jerk, obstacle.time)
            state = advanced(state, jerk, obstacle.time)
            if obstacle.kind != _NOTHING:
                time, past = _give_way(sections, state, obstacle, limit, jerks.release)
                count = append_phase(phases, count, state, -jerks.release, time)
                state = past
                if obstacle.kind != _ACCELERATION:
                    held_until = obstacle.section
            elif time < longest:
                state = State(end, state.speed, state.acceleration)
    if state.acceleration > 0:
        time = state.acceleration / jerks.release
        count = append_phase(phases, count, state, -jerks.release, time)
        state = peak_of(state, jerks.release)
    return Ramp(phases, count, start, state, jerks.release)


@inline
def peak_of(state: State, release: float) -> State:
    """Return the state after levelling off with a jerk of `release` [m/s^3]."""
    time = state.acceleration / release
    s = state.s + distance_in(time, state.speed, state.acceleration, -release)
    return State(s, state.speed + state.acceleration * time / 2, 0.0)


@routine
def leave_for(ramp: Ramp, speed: float) -> tuple[int, float, State]:
    """Return when a ramp must level off to peak at `speed` [m/s], or as near to it as it gets.

    The result is the index of a phase, the time [s] into it, and the state then.
    """
    if ramp.size == 0 or speed <= ramp.start.speed:
        return 0, 0.0, ramp.start
    low, high = 0, ramp.size - 1
    while low < high:  # find the last phase that begins with a lower peak
        middle = (low + high + 1) // 2
        if peak_of(start_of(ramp.phases[middle]), ramp.release).speed < speed:
            low = middle
        else:
            high = middle - 1
    phase = ramp.phases[low]
    state = start_of(phase)
    time = 0.0
    if phase["jerk"] > 0 or (phase["jerk"] == 0 and state.acceleration > 0):
        time = min(_time_to_peak(speed, state, phase["jerk"], ramp.release), phase["duration"])
    return low, time, advanced(state, phase["jerk"], time)


@inline
def _time_to_peak(speed: float, state: State, jerk: float, release: float) -> float:
    """Return the time [s] at a `jerk` of 0 or more until the peak has risen to `speed` [m/s]."""
    gain = (speed - peak_of(state, release).speed) / (1 + jerk / release)  # of the speed itself
    if gain <= 0:
        return 0.0
    return 2 * gain / (state.acceleration + math.sqrt(state.acceleration**2 + 2 * jerk * gain))


@inline
def _push(section: Any, state: State, top: float, jerks: Jerks) -> tuple[float, float]:
    """Return the jerk [m/s^3] that speeds up hardest in a section, and the longest [s] it may last."""
    room = section["acceleration"] - state.acceleration
    if room > _ACCELERATION_TOLERANCE * max(section["acceleration"], 1.0):
        jerk, longest = jerks.onset, room / jerks.onset
    else:  # twice the time in which the acceleration alone would cross the section
        jerk, longest = 0.0, 2 * math.sqrt(2 * (section["end"] - state.s) / state.acceleration)
    if top < math.inf:
        longest = min(longest, _time_to_peak(top, state, jerk, jerks.release))
    return jerk, longest


@routine
def _first_obstacle(
    sections: Array,
    current: int,
    state: State,
    jerk: float,
    time: float,
    limit: float,
    release: float,
) -> _Obstacle:
    """Return for how much of `time` [s] a ramp in section `current` may keep this jerk, and why no longer.

    A later levelling off lies above an earlier one, in speed and in acceleration. So each bound that the
    latest one breaks has a last moment, and the earliest of those counts.
    """
    obstacle = _Obstacle(time, _NOTHING, current)
    last = advanced(state, jerk, time)
    peak = peak_of(last, release)
    for index in range(current, len(sections)):
        section = sections[index]
        if section["begin"] >= peak.s and index > current:
            break
        for kind in (_MAX_SPEED, _ACCELERATION, _LIMIT):
            if kind == _MAX_SPEED:
                is_at_risk = peak.speed > section["max_speed"]
            elif kind == _ACCELERATION:
                is_at_risk = last.acceleration > section["acceleration"] and index > current
            else:
                is_at_risk = section["end"] >= limit
            if is_at_risk and _intrusion(kind, section, limit, last, release) > 0:
                time = _last_moment(kind, section, limit, state, jerk, obstacle.time, release)
                obstacle = _Obstacle(time, kind, index)
                last = advanced(state, jerk, time)
                peak = peak_of(last, release)
    return obstacle


@routine
def _last_moment(
    kind: int, section: Any, limit: float, state: State, jerk: float, late: float, release: float
) -> float:
    """Return the last time [s] at this jerk from which levelling off keeps a bound. `late` is too late."""
    early = 0.0
    if kind == _MAX_SPEED:
        early = min(_time_to_peak(section["max_speed"], state, jerk, release), late)
    early_value = _intrusion(kind, section, limit, advanced(state, jerk, early), release)
    late_value = _intrusion(kind, section, limit, advanced(state, jerk, late), release)
    bracket = bracket_of(early, late, early_value, late_value, _CLEARANCE)
    while not is_closed(bracket):
        time = guess(bracket)
        value = _intrusion(kind, section, limit, advanced(state, jerk, time), release)
        bracket = narrowed(bracket, time, value)
    return bracket.safe


@inline
def _intrusion(kind: int, section: Any, limit: float, state: State, release: float) -> float:
    """Return how far [m] levelling off from `state` gets into a section while above a bound, or past `limit`.

    It is negative if that keeps clear. For `_MAX_SPEED`, the peak must be at least as high as the bound.
    """
    peak = peak_of(state, release)
    if kind == _LIMIT:
        return peak.s - limit
    if kind == _ACCELERATION:
        if state.acceleration <= section["acceleration"]:
            return state.s - section["begin"]
        before_peak = section["acceleration"] / release  # [s] at which it has fallen to the bound
        return peak.s - distance_in(before_peak, peak.speed, 0.0, -release) - section["begin"]
    if state.speed >= section["max_speed"]:
        return peak.s - section["begin"]
    before_peak = math.sqrt(2 * max(peak.speed - section["max_speed"], 0.0) / release)
    above_from = peak.s - distance_in(before_peak, peak.speed, 0.0, -release)
    return min(peak.s - section["begin"], section["end"] - above_from)


@inline
def _give_way(
    sections: Array, state: State, obstacle: _Obstacle, limit: float, release: float
) -> tuple[float, State]:
    """Return for how long [s] to level off until an obstacle is passed, and the state then."""
    section = sections[obstacle.section]
    until_level = state.acceleration / release
    if obstacle.kind == _ACCELERATION:
        time = max(until_level - section["acceleration"] / release, 0.0)
        past = advanced(state, -release, time)
        return time, State(max(past.s, section["begin"]), past.speed, past.acceleration)
    if obstacle.kind == _MAX_SPEED and section["end"] < limit:
        time = time_to(section["end"], state, -release, until_level)
        if time < until_level:
            past = advanced(state, -release, time)
            return time, State(section["end"], past.speed, max(past.acceleration, 0.0))
    return until_level, peak_of(state, release)
