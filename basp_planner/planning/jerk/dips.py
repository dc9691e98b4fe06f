"""Lower the valleys of a profile where that saves time.

A profile that runs level to the end of a slow section only starts to build up its acceleration there. It
is quicker to *dip* a little below the bound beforehand, and to pass that *corner* of the bound already
speeding up. The same holds, mirrored, where a slow section begins.

A dip is a valley from which the hardest rise just meets the corner, so its depth fixes its place. A
golden-section search finds the depth. Each trial is a whole profile that keeps the bounds, and is taken
only if it is quicker.
"""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array, record
from basp_planner.jit import inline, kernel, routine
from basp_planner.planning.jerk.brackets import bracket_of, guess, is_closed, narrowed
from basp_planner.planning.jerk.hills import (
    Terrain,
    append_hill,
    ramp_from,
    ramp_into,
    state_at,
    summit_speed,
    write_hills_through,
)
from basp_planner.planning.jerk.phases import State, advanced, distance_in, start_of
from basp_planner.planning.jerk.sections import SPEED_ERROR, section_at, speed_errors_of

CORNER = record(
    s="f8",  # [m]
    speed="f8",  # [m/s] the lower of the bounds that meet there
    acceleration="f8",  # [m/s^2] the bound on its size there
    sense="i8",  # 1 if the bound steps up, and -1 if it steps down
)

_DEEPEST = 0.4  # of a corner's speed. The best depth is about a quarter at most
_LEAST_PROMISE = 0.01  # [s] of `_promise`, below which a corner is passed as it is
_LEAST_GAIN = 1e-3  # [s] for which a dip is made
# [s] for each m/s below a `min_speed`, so that dips avoid that, or even mend it.
_SHORTFALL_COST = 1e6
_ON_CORNER = 1e-7  # [m] and [m/s]
_GOLDEN = (math.sqrt(5) - 1) / 2
_TRIALS = 4  # the gain is flat around its maximum, so these find nearly all of it
_MEETING_PRECISION = 1e-9  # [m]


class _Change(NamedTuple):
    """One or two new valleys, which replace all between two old ones."""

    gain: float  # [s]
    before: int  # the indices of those old valleys
    after: int
    first: State
    last: State  # the same as `first`, if there is only one
    # [s] of the hills into `first`, into `last`, and on from that.
    costs: tuple[float, float, float]


@kernel
def add_dips(terrain: Terrain, valleys: Array, count: int, corners: Array, phases: Array) -> int:
    """Improve the first `count` VALLEY records, and return their new number.

    `corners` and `phases` are room to work in.
    """
    phase_count = write_hills_through(terrain, valleys, count, phases)
    corner_count = _write_corners(terrain, phases, phase_count, corners)
    if not corner_count:
        return count
    for index in range(count - 1):
        before, after = state_at(valleys, index), state_at(valleys, index + 1)
        valleys[index]["cost"] = _hill_cost(terrain, before, after, phases)
    for index in range(corner_count):
        corner, following = corners[index], corners[min(index + 1, corner_count - 1)]
        if corner["sense"] < 0 < following["sense"]:  # a short slow section has one dip for both
            meeting = _meeting_depth(corner, following, terrain.jerk)
            if 0 < meeting < _DEEPEST * min(corner["speed"], following["speed"]):
                count = _dip(terrain, valleys, count, corner, following, meeting, phases)
        deepest = min(_DEEPEST * corner["speed"], corner["acceleration"] ** 2 / (2 * terrain.jerk))
        count = _dip(terrain, valleys, count, corner, corner, deepest, phases)
    return count


@routine
def _write_corners(terrain: Terrain, phases: Array, phase_count: int, corners: Array) -> int:
    """Write the CORNER records at which a profile would gain by a dip. Return their number."""
    sections = terrain.sections
    count = 0
    for number in range(1, phase_count):
        before, after = phases[number - 1], phases[number]
        if before["jerk"] <= 0 < after["jerk"] and after["acceleration"] >= 0:
            sense = 1
        elif after["jerk"] <= 0 < before["jerk"] and after["acceleration"] <= _ON_CORNER:
            sense = -1
        else:
            continue
        s, speed = after["s"], after["speed"]
        first, last = section_at(sections, s - _ON_CORNER), section_at(sections, s + _ON_CORNER)
        bound = acceleration = math.inf
        for index in range(first, last + 1):
            section = sections[index]
            bound = min(bound, section["max_speed"])
            own = section["acceleration"] if sense > 0 else section["deceleration"]
            acceleration = min(acceleration, own)
        is_touched = first < last and speed > bound - _ON_CORNER and count < len(corners)
        if is_touched and _promise(phases, phase_count, number, sense) > _LEAST_PROMISE:
            corner = corners[count]
            corner["s"], corner["speed"] = s, speed
            corner["acceleration"], corner["sense"] = acceleration, sense
            count += 1
    return count


@inline
def _promise(phases: Array, phase_count: int, number: int, sense: int) -> float:
    """Return roughly the most [s] that a dip can gain at the corner where phase `number` begins.

    That is the time spent there in building up the acceleration, times the share of speed that is to come.
    """
    speed = top = phases[number]["speed"]
    build_up = 0.0
    is_building = True
    index = number if sense > 0 else number - 1
    while 0 <= index < phase_count:
        phase = phases[index]
        middle = advanced(start_of(phase), phase["jerk"], phase["duration"] / 2)
        if sense * middle.acceleration <= 0:
            break
        is_building = is_building and phase["jerk"] > 0
        if is_building:
            build_up += phase["duration"]
        elif build_up <= _LEAST_PROMISE:
            break
        top = middle.speed
        index += sense
    return build_up * (1 - speed / top)


@routine
def _dip(
    terrain: Terrain,
    valleys: Array,
    count: int,
    first: Any,
    last: Any,
    deepest: float,
    phases: Array,
) -> int:
    """Make the best dip of up to `deepest` [m/s] at a corner, or at two. Return the number of valleys.

    The search is over the root of the depth, which is in proportion to the acceleration at the corner.
    """
    low, high = 0.0, math.sqrt(deepest)
    best = _trial(terrain, valleys, count, first, last, deepest, phases)
    inner, inner_gain = 0.0, -math.inf
    for trial in range(_TRIALS):
        root = low + high - inner if trial else _GOLDEN * high
        change = _trial(terrain, valleys, count, first, last, root**2, phases)
        if change.gain > best.gain:
            best = change
        is_better = change.gain > inner_gain or (change.gain == inner_gain and root < inner)
        if not trial:
            inner, inner_gain = root, change.gain
            continue
        worse = inner if is_better else root
        if is_better:
            inner, inner_gain = root, change.gain
        if worse < inner:
            low = worse
        else:
            high = worse
    return _apply(best, valleys, count) if best.gain > _LEAST_GAIN else count


@routine
def _trial(
    terrain: Terrain, valleys: Array, count: int, first: Any, last: Any, depth: float, phases: Array
) -> _Change:
    """Return the change that dips by `depth` [m/s] at a corner, or between two. No gain is minus infinity."""
    speed = min(first["speed"], last["speed"]) - depth
    entry = State(_place_of_dip(first, speed, terrain.jerk), speed, 0.0)
    leaving = State(_place_of_dip(last, speed, terrain.jerk), speed, 0.0)
    if leaving.s - entry.s <= 2 * _MEETING_PRECISION:
        leaving = entry
    if entry.s <= valleys[0]["s"] or leaving.s >= valleys[count - 1]["s"]:
        return _Change(-math.inf, 0, 0, entry, leaving, (0.0, 0.0, 0.0))
    before = 0
    while valleys[before + 1]["s"] < min(entry.s, first["s"]):
        before += 1
    after = before + 1
    while after < count - 1 and valleys[after]["s"] <= max(leaving.s, last["s"]):
        after += 1

    # A neighbour that is too near to be reached gives way.
    into = _hill_cost(terrain, state_at(valleys, before), entry, phases)
    if into == math.inf and before > 0:
        before -= 1
        into = _hill_cost(terrain, state_at(valleys, before), entry, phases)
    between = _hill_cost(terrain, entry, leaving, phases) if entry.s < leaving.s else 0.0
    onwards = _hill_cost(terrain, leaving, state_at(valleys, after), phases)
    if onwards == math.inf and after < count - 1:
        after += 1
        onwards = _hill_cost(terrain, leaving, state_at(valleys, after), phases)

    gain = -(into + between + onwards)
    for index in range(before, after):
        gain += valleys[index]["cost"]
    return _Change(gain, before, after, entry, leaving, (into, between, onwards))


@inline
def _apply(change: _Change, valleys: Array, count: int) -> int:
    """Make a change to the first `count` VALLEY records, if there is room. Return their new number."""
    added = 2 if change.first.s < change.last.s else 1
    shift = change.before + 1 + added - change.after
    if count + shift > len(valleys):
        return count
    for step in range(count - change.after):
        index = count - 1 - step if shift > 0 else change.after + step
        valleys[index + shift] = valleys[index]
    first, last = valleys[change.before + 1], valleys[change.before + added]
    valleys[change.before]["cost"] = change.costs[0]
    first["s"], first["speed"], first["cost"] = change.first.s, change.first.speed, change.costs[1]
    last["s"], last["speed"], last["cost"] = change.last.s, change.last.speed, change.costs[2]
    return count + shift


@routine
def _hill_cost(terrain: Terrain, before: State, after: State, phases: Array) -> float:
    """Return the time [s] from one valley to the next, with `_SHORTFALL_COST`; infinity if there is no hill."""
    rise, fall = ramp_from(terrain, before, after.s), ramp_into(terrain, after, before.s)
    summit = summit_speed(rise, fall)
    if math.isnan(summit):
        return math.inf
    count = append_hill(rise, fall, summit, phases, 0)
    excess, shortfall = speed_errors_of(terrain.sections, phases, count)
    if excess > SPEED_ERROR:
        return math.inf
    cost = _SHORTFALL_COST * shortfall if shortfall > SPEED_ERROR else 0.0
    for index in range(count):
        cost += phases[index]["duration"]
    return cost


@inline
def _place_of_dip(corner: Any, speed: float, jerk: float) -> float:
    """Return where [m] a valley of `speed` [m/s] lies from which the hardest rise meets a corner."""
    bound = corner["acceleration"]
    time = min(math.sqrt(2 * (corner["speed"] - speed) / jerk), bound / jerk)
    built_up = speed + jerk * time**2 / 2
    distance = distance_in(time, speed, 0.0, jerk) + (corner["speed"] ** 2 - built_up**2) / (
        2 * bound
    )
    return corner["s"] - corner["sense"] * distance


@inline
def _meeting_depth(entry: Any, leaving: Any, jerk: float) -> float:
    """Return the greatest depth [m/s] at which the dips at the two ends of a slow section have not crossed."""
    speed = min(entry["speed"], leaving["speed"])
    deepest = math.sqrt(speed / 2)  # roots of the depth, in which the overlap is nearly linear
    shallow_value = _overlap(entry, leaving, speed, jerk)
    deep_value = _overlap(entry, leaving, speed / 2, jerk)
    if deep_value <= 0:
        return math.inf
    bracket = bracket_of(0.0, deepest, shallow_value, deep_value, _MEETING_PRECISION)
    while not is_closed(bracket):
        root = guess(bracket)
        bracket = narrowed(bracket, root, _overlap(entry, leaving, speed - root**2, jerk))
    return bracket.safe**2


@inline
def _overlap(entry: Any, leaving: Any, speed: float, jerk: float) -> float:
    """Return by how far [m] the dips to `speed` [m/s] at the two ends of a slow section have crossed."""
    return _place_of_dip(entry, speed, jerk) - _place_of_dip(leaving, speed, jerk)
