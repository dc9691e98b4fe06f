"""Choose which roundings of each corner go into the graph.

A rounding's *trim* is the length that it replaces on either side of its corner. Each corner gets:

- its widest rounding, and a narrower one where that is quicker;
- for each neighbouring corner or junction, the widest that leaves that neighbour room. The trim
  that is left to the corner then is its *share* of the lanes between the two.

A corner *covers* the distance within which a start or goal may need a narrower rounding than these
(`candidates`). None of this depends on nodes that merely lie along the way. `design` shapes each
rounding, and `pipeline` calls the two kernels here.
"""

import math
from typing import Any

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.bounds import top_speed, vehicle_bounds
from basp_planner.graph.rounding.corner_path import LAST_ENTRY_SLOT, corner_path
from basp_planner.graph.rounding.corners import SHALLOW_ANGLE
from basp_planner.graph.rounding.design import (
    RoundingDesign,
    RoundingProblem,
    design_rounding,
    is_drivable,
    place_rounding,
)
from basp_planner.graph.rounding.records import (
    ENTRY,
    EXIT,
    HEAD,
    NO_SIDE,
    NODE_MARGIN,
    NOT_DESIGNED,
    SMALLEST_TRIM,
    TAIL,
    LaneLayout,
    RoundingWorkspace,
    record_at,
    stored_curve,
)
from basp_planner.jit import inline, kernel, routine

MIN_TIME_SAVED = 0.02  # [s] by one more rounding of a corner, for it to be kept

_SHARE_BUCKET = math.log(1.1)  # shares within this ratio of each other are served by the smaller
_EXTRA_SHARES = 0.7, 0.87  # of the gap to a neighbour, offered beside the even share
_FEW_NEIGHBOURS = 3  # at one end of a lane. With more, those extra shares are left out

# A vehicle needs no run-up to a rounding within which it keeps this share of its acceleration.
_AMPLE_ACCELERATION = 0.75

# Narrower roundings are tried at the powers of the root of 2, from this share of the widest down.
_FIRST_NARROWER = 0.85
_NARROWER_ATTEMPTS = 12
_NARROWER_ATTEMPTS_IF_TOO_TIGHT = 3
_WIDE_TURN_MARGIN = 1.5  # on the estimate of when a narrower rounding between lines is quicker


@kernel
def write_widest_roundings(
    layout: LaneLayout, workspace: RoundingWorkspace, lookahead: float, found: Array
) -> int:
    """Write the widest rounding, and any quicker one, of each corner that is NOT_DESIGNED.

    This sets those corners' `widest` and `cover`, and returns the number of ROUNDING records.
    `found` must have room for two of each such corner.
    """
    count = 0
    for number in range(len(layout.corners)):
        corner = layout.corners[number]
        if corner["widest"] != NOT_DESIGNED:
            continue
        path = corner_path(layout, corner, corner["max_trim"] + lookahead, workspace.slots)
        problem = RoundingProblem(corner, path, NO_SIDE)
        max_trim = min(corner["max_trim"], path.available_trim)
        written, trim = _write_best(layout, workspace, problem, number, max_trim, found[count:])
        corner["widest"] = trim
        if written:
            widest = found[count]
            longer_pad = max(widest["pad_in"], widest["pad_out"])
            corner["cover"] = trim + longer_pad + _run_up(layout, corner, widest)
        count += written
    return count


@kernel
def write_sharing_roundings(
    layout: LaneLayout, workspace: RoundingWorkspace, lookahead: float, found: Array
) -> int:
    """Write the roundings that leave room for a neighbouring corner or junction.

    Returns their number, even if they do not fit. A corner is marked `omits_stop` if there is a
    rounding for each of its shares, and its widest passes no other node and needs no run-up.
    """
    count = 0
    for number in range(len(layout.corners)):
        corner = layout.corners[number]
        widest = corner["widest"]
        if not widest:
            continue
        path = corner_path(layout, corner, widest + lookahead, workspace.slots)
        problem = RoundingProblem(corner, path, NO_SIDE)
        before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
        passes_no_node = widest < min(before["length"], after["length"])
        corner["omits_stop"] = passes_no_node and corner["cover"] == widest
        _list_shares(layout, problem, workspace.shares)
        narrowest = widest
        for share in workspace.shares:
            if share < narrowest:
                room = found[min(count, len(found) - 1) :]
                written, trim = _write_best(layout, workspace, problem, number, share, room)
                count += written
                if written:
                    narrowest = trim
                else:
                    corner["omits_stop"] = False
    return count


@inline
def _run_up(layout: LaneLayout, corner: Any, rounding: Any) -> float:
    """Return the distance [m] needed to reach a rounding's speed, if that is hard to do within it.

    A route that starts within this run-up may be quicker on a narrower rounding.
    """
    limits = layout.limits
    curve = stored_curve(rounding)
    max_speed = top_speed(limits, layout.lanes[corner["before"]]["reverse"])
    ramp_length = curve.ramp * curve.length
    entering = vehicle_bounds(limits, max_speed, curve.k0, curve.k1, ramp_length)
    leaving = vehicle_bounds(limits, max_speed, curve.k2, curve.k3, ramp_length)
    can_speed_up = entering.up > 2 * _AMPLE_ACCELERATION * limits.max_acceleration
    can_brake = leaving.down > 2 * _AMPLE_ACCELERATION * limits.max_deceleration
    if can_speed_up and can_brake:
        return 0.0
    acceleration = min(limits.max_acceleration, limits.max_deceleration)
    distance = max(entering.w_max, leaving.w_max) / (2 * acceleration)
    return min(distance, 2 * corner["widest"])


@routine
def _list_shares(layout: LaneLayout, problem: RoundingProblem, shares: Array) -> None:
    """Fill `shares` with the trims [m] that a corner's neighbours leave it, largest first.

    Entries that are not used are infinite.
    """
    corner, path = problem.corner, problem.path
    for index in range(len(shares)):
        shares[index] = math.inf
    for index in range(path.first, path.last + 1):
        slot = path.slots[index]
        if index <= LAST_ENTRY_SLOT:
            side = ENTRY
            gap = -slot["start"]
        elif index >= path.first_exit:
            side = EXIT
            gap = slot["start"] + layout.lanes[slot["lane"]]["length"] - path.middle_length
        else:
            continue
        if side != corner["fixed_side"]:
            _share_with_neighbours(layout, corner, side, slot["lane"], gap, shares)


@inline
def _share_with_neighbours(
    layout: LaneLayout, corner: Any, side: int, lane: int, gap: float, shares: Array
) -> None:
    """Note the shares for the corners at the far end of a lane, `gap` [m] away on one `side`."""
    is_entry = side == ENTRY
    index_of = layout.first_joining if is_entry else layout.first_leaving
    first, end = index_of[lane], index_of[lane + 1]
    facing_side = EXIT if is_entry else ENTRY  # the neighbours' side that this lane is on
    has_share = False
    for index in range(first, end):
        neighbour = layout.corners[layout.joining[index] if is_entry else index]
        if not neighbour["widest"]:
            continue
        spare = gap - corner["min_trim"] - neighbour["min_trim"]
        if not spare > -1e-9:
            corner["omits_stop"] = False  # a route can round only one of the two
            continue
        # Each gets the least that it needs, and half of the rest if it has a use for that.
        neighbours_extra = 0.0
        if neighbour["fixed_side"] != facing_side:
            neighbours_extra = max(min(spare / 2, neighbour["widest"] - neighbour["min_trim"]), 0.0)
        share = gap - neighbour["min_trim"] - neighbours_extra
        _note_share(corner, share, shares)
        has_share = True
        # A vehicle that stops at the neighbour, or takes less there, leaves more. One that is slow
        # there may need a run-up, and so do better with less.
        if end - first <= _FEW_NEIGHBOURS and share < corner["widest"]:
            needs_run_up = corner["cover"] > corner["widest"]
            smallest = 0.0 if needs_run_up else share
            for fraction in _EXTRA_SHARES:
                _note_share(corner, max(fraction * gap, smallest), shares)
    # A route that comes or goes by a junction needs a rounding that ends before that.
    if not has_share and layout.links[lane, TAIL if is_entry else HEAD]["junction"]:
        _note_share(corner, gap, shares)


@inline
def _note_share(corner: Any, share: float, shares: Array) -> None:
    """Put a share [m] into its bucket of `shares`, each of which keeps its smallest.

    The buckets divide the trim above the corner's `min_trim` on a logarithmic scale.
    """
    if 0 < share < corner["widest"]:
        widest_level = math.log(max(corner["widest"] - corner["min_trim"], 1e-9)) // _SHARE_BUCKET
        level = math.log(max(share - corner["min_trim"], 1e-9)) // _SHARE_BUCKET
        bucket = min(int(widest_level - level), len(shares) - 1)
        shares[bucket] = min(shares[bucket], share - NODE_MARGIN)


@routine
def _write_best(
    layout: LaneLayout,
    workspace: RoundingWorkspace,
    problem: RoundingProblem,
    corner_number: int,
    max_trim: float,
    found: Array,
) -> tuple[int, float]:
    """Write into `found` the roundings up to `max_trim` [m] that are worth having: at most two.

    Returns their number, and the trim [m] of the wider, or 0 if there is none.
    """
    if not max_trim > SMALLEST_TRIM:
        return 0, 0.0
    wide = design_rounding(layout, workspace, problem, max_trim)
    quick = _quickest_narrower(layout, workspace, problem, wide, max_trim)
    # Keep the wide one too if its path is shorter. That wins where the vehicle must be slow anyway.
    is_shorter = quick.trim < wide.trim and abs(problem.corner["angle"]) >= SHALLOW_ANGLE
    if is_shorter and is_drivable(wide):
        place_rounding(layout, problem, corner_number, wide, found[0])
        place_rounding(layout, problem, corner_number, quick, record_at(found, 1))
        return 2, wide.trim
    if is_drivable(quick):
        place_rounding(layout, problem, corner_number, quick, found[0])
        return 1, quick.trim
    return 0, 0.0


@routine
def _quickest_narrower(
    layout: LaneLayout,
    workspace: RoundingWorkspace,
    problem: RoundingProblem,
    wide: RoundingDesign,
    max_trim: float,
) -> RoundingDesign:
    """Return the quickest rounding that is narrower than `wide`, or `wide` if none gains enough."""
    corner = problem.corner
    limits = layout.limits
    before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
    is_between_lines = not (
        before["curvature_out"] or after["curvature_in"] or corner["middle_count"]
    )
    # A wider turn is driven faster, but lasts longer. Between lines, that costs more than slowing
    # down only if the vehicle changes speed quickly for the lateral acceleration that it has.
    time_per_speed_change = 1 / limits.max_acceleration + 1 / limits.max_deceleration
    break_even_angle = time_per_speed_change * limits.max_lateral_acceleration
    prefers_slowing = _WIDE_TURN_MARGIN * abs(corner["angle"]) > break_even_angle
    if is_between_lines and not (prefers_slowing and is_drivable(wide)):
        return wide

    best = previous = wide
    first_half_octave = np.floor(2 * math.log2(_FIRST_NARROWER * (wide.trim or max_trim)))
    attempts = _NARROWER_ATTEMPTS if is_drivable(wide) else _NARROWER_ATTEMPTS_IF_TOO_TIGHT
    for attempt in range(attempts):
        trim = 2 ** ((first_half_octave - attempt) / 2)
        design = design_rounding(layout, workspace, problem, trim)
        if design.time < best.time:
            best = design
        elif is_drivable(previous) and not (prefers_slowing and is_drivable(design)):
            break  # the times have passed their minimum
        previous = design
    return best if best.time < wide.time - MIN_TIME_SAVED else wide
