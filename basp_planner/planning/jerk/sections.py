"""The bounds along a walk, in the form that the rest of this package reads.

A *section* is a part of the walk with constant bounds. A *stretch* is the sections from one stop to the
next, and is timed by itself.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, last_up_to, record
from basp_planner.graph.bounds import piece_time
from basp_planner.jit import inline, kernel, routine
from basp_planner.planning.jerk.phases import advanced, start_of, time_to
from basp_planner.search.walk import WalkProfile

SECTION = record(
    begin="f8",  # [m]
    end="f8",  # [m]
    max_speed="f8",  # [m/s]
    min_speed="f8",  # [m/s]
    acceleration="f8",  # [m/s^2] the bound on speeding up
    deceleration="f8",  # [m/s^2] the bound on braking
)

SPEED_ERROR = 1e-7  # [m/s] by which rounding may take a profile outside its bounds
_NO_LENGTH = 1e-12  # [m] a shorter stretch is floating-point rounding, and takes no time
_SLIVER = 1e-11  # [m] the length that is given to a piece of none, so that its bounds count

_last_up_to = inline(last_up_to)


class Stretch(NamedTuple):
    """A part of a walk that is driven without a stop."""

    sections: Array  # SECTION records, end to end
    mirrored: Array  # the same, as met when time runs backwards; see `mirrored`
    start_speed: float  # [m/s] of the search's profile
    end_speed: float  # [m/s]
    least_time: float  # [s] with no limit on the jerk


def stretches_of(profile: WalkProfile) -> Iterator[Stretch]:
    """Yield the stretches of a walk that have any length."""
    steps, driven = profile.steps, profile.driven
    sections = np.empty(2 * len(steps), SECTION)  # a step has one, or two if it is forced to brake
    first = 0
    s = 0.0
    while first < len(steps):
        room = sections[2 * first :]
        stop, count, length, time = _write_sections(steps, driven, first, s, room)
        if length > _NO_LENGTH:
            own = room[:count]
            start_speed = math.sqrt(driven[first]["w_in"])
            end_speed = math.sqrt(driven[stop - 1]["w_out"])
            yield Stretch(own, mirrored(own), start_speed, end_speed, time)
        s += length
        first = stop + 1


def mirrored(sections: Array) -> Array:
    """Return sections as they are met when time runs backwards. Distances are negated."""
    image = np.empty(len(sections), SECTION)
    _write_mirrored(sections, image)
    return image


@inline
def section_at(sections: Array, s: float) -> int:
    """Return the index of the last section that begins at or before `s` [m], or else 0."""
    return _last_up_to(sections["begin"], 0, len(sections) - 1, s)


@kernel
def speed_errors(sections: Array, phases: Array) -> tuple[float, float]:
    """Return by how much [m/s] JERK_PHASE records exceed `max_speed`, and fall short of `min_speed`."""
    return speed_errors_of(sections, phases, len(phases))


@routine
def speed_errors_of(sections: Array, phases: Array, count: int) -> tuple[float, float]:
    """Return the `speed_errors` of the first `count` phases."""
    excess = shortfall = 0.0
    index = section_at(sections, phases[0]["s"]) if count else 0
    for number in range(count):
        first = start_of(phases[number])
        jerk, duration = phases[number]["jerk"], phases[number]["duration"]
        last = advanced(first, jerk, duration)
        while True:
            section = sections[index]
            begin, end = section["begin"], section["end"]
            may_exceed = max(first.speed, last.speed) > section["max_speed"]
            may_fall_short = min(first.speed, last.speed) < section["min_speed"]
            if may_exceed or may_fall_short:
                entry = advanced(first, jerk, time_to(begin, first, jerk, duration)).speed
                leaving = advanced(first, jerk, time_to(end, first, jerk, duration)).speed
                excess = max(excess, max(entry, leaving) - section["max_speed"])
                shortfall = max(shortfall, section["min_speed"] - min(entry, leaving))
            if section["end"] >= last.s or index == len(sections) - 1:
                break
            index += 1
    return excess, shortfall


@kernel
def _write_sections(
    steps: Array, driven: Array, first: int, s: float, sections: Array
) -> tuple[int, int, float, float]:
    """Write the sections of the steps from `first` up to the next stop. They begin at `s` [m].

    Returns that stop's index, the number of sections, their length [m], and the search's time [s].
    """
    count = 0
    length = time = 0.0
    index = first
    while index < len(steps) and steps[index]["moves"]:
        step, how = steps[index], driven[index]
        index += 1
        length += step["length"]
        up, down = step["up"], step["down"]
        time += piece_time(how["w_in"], how["w_out"], step["length"], step["cap"], up, down)
        # No profile is below a step's `w_low` anywhere along it, and that includes the piece's `w_min`.
        min_speed = math.sqrt(step["w_low"])
        bounds = math.sqrt(step["cap"]), min_speed, up / 2, down / 2
        count = _append_section(sections, count, s, s + length, bounds)
        # Late braking has no constant bound, so it is held to its speed at the end.
        if not step["is_free"]:
            bounds = math.sqrt(step["w"]), min_speed, up / 2, down / 2
            count = _append_section(sections, count, s, s + length, bounds)
    return index, count, length, time


@inline
def _append_section(
    sections: Array,
    count: int,
    origin: float,
    end: float,
    bounds: tuple[float, float, float, float],
) -> int:
    """Extend `count` sections, which begin at `origin` [m], to `end` [m] with these bounds. Return the new count."""
    section = sections[max(count - 1, 0)]
    is_same = count > 0 and bounds == (
        section["max_speed"],
        section["min_speed"],
        section["acceleration"],
        section["deceleration"],
    )
    if not is_same:
        begin = section["end"] if count else origin
        section = sections[count]
        count += 1
        section["begin"] = begin
        section["max_speed"], section["min_speed"] = bounds[:2]
        section["acceleration"], section["deceleration"] = bounds[2:]
    section["end"] = max(end, section["begin"] + _SLIVER)
    return count


@kernel
def _write_mirrored(sections: Array, image: Array) -> None:
    for index in range(len(sections)):
        section, twin = sections[index], image[len(sections) - 1 - index]
        twin["begin"], twin["end"] = -section["end"], -section["begin"]
        twin["max_speed"], twin["min_speed"] = section["max_speed"], section["min_speed"]
        twin["acceleration"] = section["deceleration"]
        twin["deceleration"] = section["acceleration"]
