"""The profile between the valleys of a stretch, and where those lie.

A *valley* is a local minimum of the speed, so it has no acceleration. The ends of a stretch count as
valleys. From one to the next, the profile is a *hill*: it follows the ramp that rises from the first,
levels off, and joins the mirrored ramp that falls into the second. Both are left where their peaks
coincide, so the hill keeps every bound that they do.

If the two ramps end before they meet, the lowest speed bound between them is a further valley.
"""

import math
from typing import NamedTuple

from basp_planner.arrays import Array, record
from basp_planner.jit import inline, kernel, routine
from basp_planner.planning.jerk.brackets import bracket_of, guess, is_closed, narrowed
from basp_planner.planning.jerk.phases import (
    DISTANCE_TOLERANCE,
    SPEED_TOLERANCE,
    State,
    advanced,
    append_phase,
    start_of,
)
from basp_planner.planning.jerk.ramps import Jerks, Ramp, leave_for, peak_of, write_ramp
from basp_planner.planning.jerk.sections import section_at

VALLEY = record(
    s="f8",  # [m]
    speed="f8",  # [m/s]
    cost="f8",  # [s] of the hill to the next one. Only `dips.py` uses it
)

# What `find_valleys` returns, in place of their number, if there is no profile.
START_TOO_FAST = -1
END_TOO_FAST = -2

_ROUNDING = 1e-12  # relative
# The share of a hill's length that it may run level where it could rise further.
_LEVEL_PRECISION = 1e-11


class Terrain(NamedTuple):
    """The bounds of one stretch, and room to work in."""

    sections: Array  # SECTION records
    mirrored: Array  # SECTION records
    jerk: float  # [m/s^3]
    rising: Array  # JERK_PHASE records, for one ramp
    falling: Array  # JERK_PHASE records, for one mirrored ramp


@kernel
def find_valleys(terrain: Terrain, valleys: Array) -> int:
    """Write all the VALLEY records of a stretch, given its ends in the first and last of `valleys`.

    Returns their number, or one of the constants above. The end of the array serves as a stack of the
    valleys that are known, and not yet reached.
    """
    count = 1
    ahead = len(valleys) - 1
    rise = ramp_from(terrain, state_at(valleys, 0), valleys[ahead]["s"])
    while ahead < len(valleys):
        fall = ramp_into(terrain, state_at(valleys, ahead), rise.start.s)
        if _leave_a_gap(rise, fall) and ahead > count:
            ahead -= 1
            lowest = _lowest_between(terrain.sections, rise.end.s, -fall.end.s)
            valleys[ahead]["s"], valleys[ahead]["speed"] = lowest.s, lowest.speed
            continue
        if math.isnan(summit_speed(rise, fall)):
            return START_TOO_FAST if rise.start.speed > fall.start.speed else END_TOO_FAST
        valleys[count] = valleys[ahead]
        count += 1
        ahead += 1
        if ahead < len(valleys):
            rise = ramp_from(terrain, state_at(valleys, count - 1), valleys[ahead]["s"])
    return count


@kernel
def write_hills(terrain: Terrain, valleys: Array, phases: Array) -> int:
    """Write the JERK_PHASE records of the profile through VALLEY records. Return their number."""
    return write_hills_through(terrain, valleys, len(valleys), phases)


@routine
def write_hills_through(terrain: Terrain, valleys: Array, valley_count: int, phases: Array) -> int:
    """Do what `write_hills` does, for the first `valley_count` of `valleys`."""
    count = 0
    for index in range(valley_count - 1):
        before, after = state_at(valleys, index), state_at(valleys, index + 1)
        rise = ramp_from(terrain, before, after.s)
        fall = ramp_into(terrain, after, before.s)
        count = append_hill(rise, fall, summit_speed(rise, fall), phases, count)
    return count


@inline
def state_at(valleys: Array, index: int) -> State:
    """Return the state at one of these VALLEY records."""
    return State(valleys[index]["s"], valleys[index]["speed"], 0.0)


@inline
def ramp_from(terrain: Terrain, valley: State, limit: float) -> Ramp:
    """Return the ramp that rises from a valley, as far as `limit` [m]. It replaces the last such ramp."""
    jerks = Jerks(terrain.jerk, terrain.jerk)
    return write_ramp(terrain.sections, valley, limit, math.inf, jerks, terrain.rising)


@inline
def ramp_into(terrain: Terrain, valley: State, limit: float) -> Ramp:
    """Return the mirrored ramp that falls into a valley, from `limit` [m] on. It replaces the last one."""
    jerks = Jerks(terrain.jerk, terrain.jerk)
    image = State(-valley.s, valley.speed, 0.0)
    return write_ramp(terrain.mirrored, image, -limit, math.inf, jerks, terrain.falling)


@routine
def summit_speed(rise: Ramp, fall: Ramp) -> float:
    """Return the highest speed [m/s] of the hill that two ramps make, or NaN if they make none."""
    low = max(rise.start.speed, fall.start.speed)
    high = min(rise.end.speed, fall.end.speed)
    if _leave_a_gap(rise, fall) or high < low - SPEED_TOLERANCE:
        return math.nan
    if _level_length(rise, fall, high) >= 0:
        return high
    high -= _ROUNDING * high  # which may have taken it past a level part of the other ramp
    overlap = -_level_length(rise, fall, high)
    if overlap <= 0:
        return high
    low = max(low - SPEED_TOLERANCE, 0.0)
    level_length = _level_length(rise, fall, low)
    if level_length < -DISTANCE_TOLERANCE:
        return math.nan
    bracket = bracket_of(low, high, -level_length, overlap, _negligible_length(rise, fall))
    while not is_closed(bracket):
        speed = guess(bracket)
        bracket = narrowed(bracket, speed, -_level_length(rise, fall, speed))
    return bracket.safe


@routine
def append_hill(rise: Ramp, fall: Ramp, summit: float, phases: Array, count: int) -> int:
    """Write a hill with this `summit_speed` after the first `count` of `phases`. Return the new count."""
    count, top = _append_rise(rise, summit, phases, count)
    last, time, state = leave_for(fall, summit)
    level_length = -peak_of(state, fall.release).s - top.s
    # A braking can end a rounding error short of a stop, and the crawl over that would take hours.
    negligible = max(_negligible_length(rise, fall), DISTANCE_TOLERANCE)
    if level_length > negligible and top.speed > 0:
        count = append_phase(phases, count, top, 0.0, level_length / top.speed)
    count = _append_mirrored(phases, count, state, -fall.release, state.acceleration / fall.release)
    for index in range(min(last, fall.size - 1), -1, -1):
        phase = fall.phases[index]
        duration = time if index == last else phase["duration"]
        count = _append_mirrored(phases, count, start_of(phase), phase["jerk"], duration)
    return count


@routine
def _append_rise(ramp: Ramp, speed: float, phases: Array, count: int) -> tuple[int, State]:
    """Write the part of a ramp that levels off at `speed` [m/s]. Return the new count, and the peak."""
    last, time, state = leave_for(ramp, speed)
    for index in range(min(last + 1, ramp.size)):
        phase = ramp.phases[index]
        duration = time if index == last else phase["duration"]
        count = append_phase(phases, count, start_of(phase), phase["jerk"], duration)
    count = append_phase(phases, count, state, -ramp.release, state.acceleration / ramp.release)
    return count, peak_of(state, ramp.release)


@inline
def _append_mirrored(phases: Array, count: int, image: State, jerk: float, duration: float) -> int:
    """Append the phase whose mirror image begins in the state `image`."""
    s, speed, acceleration = advanced(image, jerk, duration)
    return append_phase(phases, count, State(-s, speed, -acceleration), jerk, duration)


@inline
def _negligible_length(rise: Ramp, fall: Ramp) -> float:
    """Return the length [m] of level run that is too short to matter in the hill of two ramps."""
    return _LEVEL_PRECISION * (-fall.start.s - rise.start.s)


@inline
def _leave_a_gap(rise: Ramp, fall: Ramp) -> bool:
    """Whether two ramps end before they meet."""
    return rise.end.s < -fall.end.s


@routine
def _level_length(rise: Ramp, fall: Ramp, speed: float) -> float:
    """Return how far [m] a hill would run level at `speed` [m/s]. It is negative if that is out of reach."""
    first = peak_of(leave_for(rise, speed)[2], rise.release)
    last = peak_of(leave_for(fall, speed)[2], fall.release)
    return -last.s - first.s


@inline
def _lowest_between(sections: Array, begin: float, end: float) -> State:
    """Return the middle of the section with the lowest speed bound from `begin` to `end` [m]."""
    lowest = section_at(sections, begin)
    for index in range(lowest + 1, len(sections)):
        if sections[index]["begin"] >= end:
            break
        if sections[index]["max_speed"] < sections[lowest]["max_speed"]:
            lowest = index
    section = sections[lowest]
    return State((section["begin"] + section["end"]) / 2, section["max_speed"], 0.0)
