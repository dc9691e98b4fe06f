"""Design the quickest rounding of one corner, up to a given trim.

A rounding is a transition of three clothoids (`geometry.transitions`). Two numbers fix it: its
*trim*, the length that it replaces on either side of the corner, and its *ramp*, the share of its
length that each outer clothoid takes. Short ramps give a larger radius, and long ones a gentler
change of the yaw rate. For each ramp, the trim is made as large as the allowed deviation lets it
be. A golden-section search then finds the ramp that loses the least time (`timing`).

`selection` and `candidates` decide which trims to ask for. Here, w is the speed squared [m^2/s^2].
"""

import math
from typing import Any, NamedTuple

import numpy as np

from basp_planner.geometry.transitions import (
    PathState,
    Transition,
    advance_state,
    corner_proportions,
    peak_curvature,
    transition_between,
)
from basp_planner.graph.bounds import KinematicLimits, top_speed
from basp_planner.graph.rounding.corner_path import (
    CornerPath,
    RoundingSpan,
    slot_at,
    span_of,
    state_at,
)
from basp_planner.graph.rounding.deviation import PlacedTransition, deviation_of
from basp_planner.graph.rounding.records import (
    DESIGN_CACHE_SIZE,
    EVERY_JOB,
    NO_SIDE,
    LaneLayout,
    RoundingWorkspace,
    store_curve,
    stored_curve,
)
from basp_planner.graph.rounding.timing import time_lost
from basp_planner.jit import inline, routine

# A rounding that is too tight for the vehicle gets a time [s] from here on, which grows with its
# curvature. That leads the search for a ramp towards those that the vehicle can drive.
_TOO_TIGHT = 1e9

# Searching for the ramp.
_SHORT_RAMP = 0.04  # the lower end of the usual range
_LONG_RAMP = 0.46  # its upper end
_SHORTEST_RAMP = 1e-7  # in effect a circular arc, which the vehicle enters almost at rest
_SHORTEST_STEERED_RAMP = 1e-4  # the same, but long enough to be cut into steering cells
_RAMP_FOR_STEP = 0.28  # the best for a step in curvature with no kink
_NEGLIGIBLE_KINK = 0.05  # as a share of a step in curvature times the trim
_NEGLIGIBLE_RADIUS = 0.01  # as a share of the trim
_NARROWINGS = 5  # of the golden-section search
_NARROWINGS_WITH_RADIUS = 8  # where the turning radius matters
_GOLDEN = (math.sqrt(5) - 1) / 2

# Searching for the trim.
_TRIM_ATTEMPTS = 6
_AIM = 0.996  # the share of the allowed deviation that each attempt aims at
_ACCEPTED = 0.99  # the share from which on an attempt is wide enough
_AIM_IF_TIGHT = 0.9999  # the same two with the shortest ramp, where every millimetre counts
_ACCEPTED_IF_TIGHT = 0.9995
_SHRINK_ON_FAILURE = 0.6  # on a trim for which no transition is found
_MAX_ANGLE_WITHOUT_SWING = 0.3  # [rad] the rounding of a smaller single corner keeps to its inside

_NO_CURVE = Transition(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class RoundingProblem(NamedTuple):
    """A corner to be rounded."""

    corner: Any  # its CORNER record
    path: CornerPath
    unpadded_side: int  # ENTRY or EXIT, if a route starts or finishes on that side; or NO_SIDE


class RoundingDesign(NamedTuple):
    """The shape of a rounding, which has no place on the lanes yet."""

    trim: float  # [m] 0 if no rounding was found
    time: float  # [s] lost against driving the trims at full speed; infinite if none was found
    curve: Transition


_NO_DESIGN = RoundingDesign(0.0, math.inf, _NO_CURVE)


@inline
def is_drivable(design: RoundingDesign) -> bool:
    """Whether a rounding was found, and keeps the vehicle's turning radius."""
    return design.time < _TOO_TIGHT


@routine
def design_rounding(
    layout: LaneLayout, workspace: RoundingWorkspace, problem: RoundingProblem, max_trim: float
) -> RoundingDesign:
    """Return the quickest of the widest roundings with a trim of up to `max_trim` [m].

    Where both sides are a line or a circular arc, five numbers fix the result. It is then cached,
    since most corners of a layout are alike.
    """
    if max_trim > problem.path.uniform_trim:
        return _search_ramps(layout, workspace, problem, max_trim)
    key = _cache_key(layout, problem.corner, max_trim)
    entry = workspace.design_cache[_hash_of(key)]
    job = workspace.job[0]
    is_valid = entry["job"] == EVERY_JOB or entry["job"] == job
    if not (is_valid and _key_in(entry) == key):
        design = _search_ramps(layout, workspace, problem, max_trim)
        if entry["job"] == EVERY_JOB:  # such an entry is never replaced
            return design
        _store(entry, job, key, design)
    return RoundingDesign(min(entry["trim"], max_trim), entry["time"], stored_curve(entry))


@routine
def place_rounding(
    layout: LaneLayout,
    problem: RoundingProblem,
    corner_number: int,
    design: RoundingDesign,
    rounding: Any,
) -> None:
    """Write a design into a ROUNDING record, with the places at which it meets the lanes."""
    path = problem.path
    span = span_of(layout, path, problem.corner, design.trim, problem.unpadded_side)
    leaves = path.slots[slot_at(path, span.begin, past_corner=False)]
    joins = path.slots[slot_at(path, span.end, past_corner=True)]
    rounding["corner"] = corner_number
    rounding["lane_in"] = leaves["lane"]
    rounding["at_in"] = span.begin - leaves["start"]
    rounding["lane_out"] = joins["lane"]
    rounding["at_out"] = span.end - joins["start"]
    rounding["begin"], rounding["end"], rounding["pad_in"], rounding["pad_out"] = span
    rounding["trim"] = design.trim
    rounding["time"] = design.time
    store_curve(rounding, design.curve)


class _DesignKey(NamedTuple):
    """All that a design between lines or circular arcs depends on, in steps of 1e-10."""

    angle: float
    k_in: float  # the curvature of the entry
    k_out: float  # the curvature of the exit
    gear_and_side: float  # the gear and the corner's `fixed_side`, packed into one number
    max_trim: float


@inline
def _cache_key(layout: LaneLayout, corner: Any, max_trim: float) -> _DesignKey:
    before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
    gear = 1.0 if before["reverse"] else 0.0
    return _DesignKey(
        _quantised(corner["angle"]),
        _quantised(before["curvature_out"]),
        _quantised(after["curvature_in"]),
        gear + 2.0 * corner["fixed_side"],
        _quantised(max_trim),
    )


@inline
def _quantised(value: float) -> float:
    return np.floor(value * 1e10 + 0.5)


@inline
def _hash_of(key: _DesignKey) -> int:
    """Return the key's index in the cache. The weights are arbitrary, and only spread the keys."""
    mixed = key.angle * 0.7548 + key.max_trim * 0.5698 + key.k_in * 0.4301 + key.k_out * 0.3247
    mixed += key.gear_and_side * 977
    return min(int(mixed % DESIGN_CACHE_SIZE), DESIGN_CACHE_SIZE - 1)


@inline
def _key_in(entry: Any) -> _DesignKey:
    return _DesignKey(
        entry["angle"], entry["k_in"], entry["k_out"], entry["gear_and_side"], entry["max_trim"]
    )


@inline
def _store(entry: Any, job: int, key: _DesignKey, design: RoundingDesign) -> None:
    entry["job"] = job
    entry["angle"], entry["k_in"], entry["k_out"], entry["gear_and_side"], entry["max_trim"] = key
    entry["trim"] = design.trim
    entry["time"] = design.time
    store_curve(entry, design.curve)


@routine
def _search_ramps(
    layout: LaneLayout, workspace: RoundingWorkspace, problem: RoundingProblem, max_trim: float
) -> RoundingDesign:
    """Return the quickest design, by golden-section search over the logarithm of the ramp."""
    if _is_only_a_step(layout, problem.corner, max_trim):
        design = _widest_with_ramp(layout, workspace, problem, max_trim, _RAMP_FOR_STEP)
        if is_drivable(design):
            return design

    low, high = math.log(_SHORT_RAMP), math.log(_LONG_RAMP)
    narrowings = _NARROWINGS
    roomiest = _NO_DESIGN
    if layout.limits.min_radius > _NEGLIGIBLE_RADIUS * max_trim:
        # Short ramps give the largest radius. If they are too tight, so are all longer ones.
        narrowings = _NARROWINGS_WITH_RADIUS
        roomiest = _widest_with_ramp(layout, workspace, problem, max_trim, _SHORT_RAMP)
        if roomiest.time == math.inf and not problem.path.uniform_trim:
            return roomiest
        if not is_drivable(roomiest):
            shortest = _shortest_ramp(layout.limits)
            roomiest = _widest_with_ramp(layout, workspace, problem, max_trim, shortest)
            if not is_drivable(roomiest):
                return roomiest
            low, high = math.log(shortest), math.log(_SHORT_RAMP)

    left = high - _GOLDEN * (high - low)
    right = low + _GOLDEN * (high - low)
    at_left = _widest_with_ramp(layout, workspace, problem, max_trim, math.exp(left))
    at_right = _widest_with_ramp(layout, workspace, problem, max_trim, math.exp(right))
    for _ in range(narrowings):
        if at_left.time == at_right.time == math.inf:
            break
        if at_left.time <= at_right.time:
            high = right
            right, at_right = left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = _widest_with_ramp(layout, workspace, problem, max_trim, math.exp(left))
        else:
            low = left
            left, at_left = right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = _widest_with_ramp(layout, workspace, problem, max_trim, math.exp(right))
    best = at_left if at_left.time <= at_right.time else at_right
    return best if best.time <= roomiest.time else roomiest


@inline
def _shortest_ramp(limits: KinematicLimits) -> float:
    return _SHORTEST_RAMP if limits.max_steering_rate == math.inf else _SHORTEST_STEERED_RAMP


@inline
def _is_only_a_step(layout: LaneLayout, corner: Any, trim: float) -> bool:
    """Whether a corner is a single step in curvature, with no kink that matters at this trim [m]."""
    before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
    step = abs(after["curvature_in"] - before["curvature_out"])
    return not corner["middle_count"] and abs(corner["angle"]) < _NEGLIGIBLE_KINK * step * trim


@routine
def _widest_with_ramp(
    layout: LaneLayout,
    workspace: RoundingWorkspace,
    problem: RoundingProblem,
    max_trim: float,
    ramp: float,
) -> RoundingDesign:
    """Return the widest rounding with this ramp that keeps within the allowed deviation."""
    corner = problem.corner
    limits = layout.limits
    before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
    is_two_sided = corner["fixed_side"] == NO_SIDE
    starts_straight = before["curvature_out"] == 0 and after["curvature_in"] == 0
    if is_two_sided and starts_straight and max_trim <= problem.path.uniform_trim:
        # Between two lines the rounding is symmetric, and all of it scales with the trim.
        length_per_trim, deviation_per_trim = corner_proportions(corner["angle"], ramp)
        trim = min(max_trim, limits.max_deviation / max(deviation_per_trim, 1e-30))
        length = length_per_trim * trim
        curvature = corner["angle"] / (1 - ramp) / length
        curve = Transition(length, ramp, 0.0, curvature, curvature, 0.0)
    else:
        trim, curve = _search_trim(layout, problem, max_trim, ramp)
        if trim == 0:
            return _NO_DESIGN

    tightness = peak_curvature(curve) * limits.min_radius
    if tightness > 1 + 1e-6:
        return RoundingDesign(trim, _TOO_TIGHT * tightness, curve)
    replaced_length = 2 * trim if is_two_sided else trim
    max_speed = top_speed(limits, before["reverse"])
    time = time_lost(limits, max_speed, curve, replaced_length, workspace.pieces)
    return RoundingDesign(trim, time, curve)


@routine
def _search_trim(
    layout: LaneLayout, problem: RoundingProblem, max_trim: float, ramp: float
) -> tuple[float, Transition]:
    """Return nearly the largest trim [m] that keeps the deviation, or else 0, and its transition.

    The deviation grows as a power of the trim: the first between lines, and the second along arcs.
    Each attempt estimates that power from the last two, and scales the trim by it.
    """
    corner, path = problem.corner, problem.path
    allowed = layout.limits.max_deviation
    is_tight = ramp <= _shortest_ramp(layout.limits)
    aim = (_AIM_IF_TIGHT if is_tight else _AIM) * allowed
    accepted = (_ACCEPTED_IF_TIGHT if is_tight else _ACCEPTED) * allowed
    may_swing_wide = corner["middle_count"] > 0 or abs(corner["angle"]) > _MAX_ANGLE_WITHOUT_SWING

    best_trim = 0.0
    best_curve = _NO_CURVE
    trim = max_trim
    power = 1.0
    last_trim = last_deviation = 0.0
    for _ in range(_TRIM_ATTEMPTS):
        span = span_of(layout, path, corner, trim, problem.unpadded_side)
        start, end = _transition_ends(layout, problem, span)
        curve = transition_between(start, end, ramp)
        if not curve.length > 0:
            trim *= _SHRINK_ON_FAILURE
            continue
        placed = PlacedTransition(curve, start, span.begin + span.pad_in, span.end - span.pad_out)
        deviation = max(deviation_of(layout, path, placed, may_swing_wide), 1e-30)
        if deviation <= allowed and trim > best_trim:
            best_trim = trim
            best_curve = curve
            if trim == max_trim or deviation > accepted:
                break
        if last_trim and last_trim != trim:
            power = math.log(deviation / last_deviation) / math.log(trim / last_trim)
            if not power > 0.05:  # the trim has next to no effect
                break
        last_trim = trim
        last_deviation = deviation
        # Both bounds keep one poor estimate from throwing the trim far off.
        scale = max(aim / deviation, 1e-3) ** (1 / max(power, 0.5))
        trim = min(trim * scale, max_trim)
    return best_trim, best_curve


@routine
def _transition_ends(
    layout: LaneLayout, problem: RoundingProblem, span: RoundingSpan
) -> tuple[PathState, PathState]:
    """Return the two states that the transition joins, inside the span's pads.

    The lanes' headings are known only up to whole circles. These differ by the path's true turn.
    """
    corner, path = problem.corner, problem.path
    start = advance_state(state_at(layout, path, span.begin, past_corner=False), 0.0, span.pad_in)
    end = advance_state(state_at(layout, path, span.end, past_corner=True), 0.0, -span.pad_out)
    k_before = layout.lanes[corner["before"]]["curvature_out"]
    k_after = layout.lanes[corner["after"]]["curvature_in"]
    entry_turn = -span.begin * (start.curvature + k_before) / 2
    exit_turn = (span.end - path.middle_length) * (end.curvature + k_after) / 2
    rough_turn = corner["angle"] + entry_turn + exit_turn
    circles = np.floor((rough_turn - (end.heading - start.heading)) / math.tau + 0.5)
    return start, PathState(end.point, end.heading + math.tau * circles, end.curvature)
