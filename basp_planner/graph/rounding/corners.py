"""Find the corners that may be rounded, and link the lanes through which a rounding may reach.

A *joint* is a pair of lanes that a vehicle may drive one after the other without a stop. A joint
with a step in heading (a *kink*) or in curvature is a *corner*. A joint that is smooth, or has only
a slight kink, can *link* its two lanes, so that a rounding does not end at a node that merely lies
on the way. The result is the `LaneLayout` that `pipeline` rounds. A rounding's *trim* is the length
that it replaces on either side of its corner.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, least_in_groups, table
from basp_planner.geometry.segments import advance, wrap
from basp_planner.graph.bounds import KinematicLimits, trim_for_speed
from basp_planner.graph.edge_segments import speed_bound
from basp_planner.graph.lane_table import LaneTable, consecutive_lanes, is_junction
from basp_planner.graph.point_edges import interrupts_a_curve
from basp_planner.graph.rounding.records import (
    CORNER,
    ENTRY,
    EXIT,
    HEAD,
    LINK,
    NO_SIDE,
    NOT_DESIGNED,
    TAIL,
    LaneLayout,
)
from basp_planner.graph.tables import PlaceTable
from basp_planner.graph.turning import ALMOST_U_TURN, SAME_HEADING, heading_tolerance, is_barred
from basp_planner.model.vehicle import Vehicle, turning_radius

SHALLOW_ANGLE = 0.35  # [rad] cutting a smaller corner shortens the path by under 2 % of the trim

_MAX_LINKED_KINK = 0.02  # [rad] a rounding reaches through kinks up to this
_NEARLY_TOO_TIGHT = 0.88  # of the largest curvature that the vehicle can drive

# Estimating the largest trim that is of use. Each figure is a little generous.
_SMALLEST_MAX_TRIM = 0.02  # [m]
_FULL_SPEED_MARGIN = 1.15  # on the trim with which a shallow corner is taken at top speed
# Two clothoids between lines miss their corner by over a sixth of the trim times the angle.
_TRIM_PER_DEVIATION = 6.2
# Changing the curvature by `step` within a trim r, and coming back onto the lane, takes a sharpness
# of 1.2 step / r. On one side alone it takes four times that.
_SHARPNESS_FOR_STEP = 1.6
_ONE_SIDED_FACTOR = 4
_STEP_TRIM_PER_DEVIATION = 80  # such a rounding deviates by about step r^2 over this
_SHARPNESS_FOR_GAP = 6  # closing a sideways gap takes a sharpness of 4 gap / r^3


class _Joints(NamedTuple):
    """The pairs of lanes that a vehicle may drive one after the other without a stop."""

    before: Array
    after: Array
    angle: Array  # [rad] the kink between them
    step: Array  # [1/m] the size of the step in curvature; 0 if it is negligible
    curvature: Array  # [1/m] the larger |curvature| of the two
    has_required_heading: Array  # they meet on a node with a required heading
    is_one_sided: Array  # a rounding must lie wholly on the straighter of the two
    is_smooth: Array  # they need no rounding


def find_corners(lanes: LaneTable, places: PlaceTable, vehicle: Vehicle) -> LaneLayout:
    """Return the lanes with their links and corners, of which none has been rounded yet."""
    limits = KinematicLimits.of(vehicle)
    rows = lanes.rows
    links = table(LINK, 2 * len(rows), lane=-1).reshape(-1, 2)
    corners = np.empty(0, CORNER)
    if limits.max_deviation:
        joints = _find_joints(lanes, places, vehicle)
        gaps = _gaps_to_positions(lanes)
        max_trim = _max_trims(rows, joints, gaps[joints.before], limits)
        _link_lanes(links, lanes, joints, max_trim)
        links["uniform"] = (_is_line_or_arc(lanes) & (gaps <= 1e-9))[:, None]
        corners = _corner_records(rows, joints, max_trim, limits)
    return layout_of(rows, lanes.segments, links, corners, limits)


def layout_of(
    lanes: Array, segments: Array, links: Array, corners: Array, limits: KinematicLimits
) -> LaneLayout:
    """Return a layout in which these corners are sorted, and indexed by their lanes."""
    corners = corners.take(np.argsort(corners["before"], kind="stable"))
    return LaneLayout(
        lanes=lanes,
        segments=segments,
        links=links,
        corners=corners,
        first_leaving=group_offsets(corners["before"], len(lanes)).astype(np.int32),
        first_joining=group_offsets(corners["after"], len(lanes)).astype(np.int32),
        joining=np.argsort(corners["after"], kind="stable").astype(np.int32),
        limits=limits,
    )


def _find_joints(lanes: LaneTable, places: PlaceTable, vehicle: Vehicle) -> _Joints:
    rows = lanes.rows
    tolerance = heading_tolerance(vehicle)
    curvature_tolerance = KinematicLimits.of(vehicle).curvature_tolerance
    required_yaw = places.required_at(rows["head"])
    ends_at_required_heading = ~np.isnan(required_yaw)
    yaw_out = rows["heading_out"] + np.where(rows["reverse"], math.pi, 0.0)
    misses_required_heading = abs(wrap(yaw_out - required_yaw)) > tolerance

    # The vehicle has to stop for a dwell, to turn back, and to turn to a required heading.
    before, after = consecutive_lanes(rows)
    angle = wrap(rows["heading_in"][after] - rows["heading_out"][before])
    is_joint = (rows["dwell"][after] == 0) & (abs(angle) < ALMOST_U_TURN)
    is_joint &= ~misses_required_heading[before]
    before, after, angle = before[is_joint], after[is_joint], angle[is_joint]

    # It may not steer through a required heading either, or against a turn rule.
    barred = rows["barred_out"][before] | rows["barred_in"][after]
    may_steer = ~ends_at_required_heading[before] & ~is_barred(angle, barred)
    is_joint = may_steer | (abs(angle) <= tolerance)
    before, after, angle = before[is_joint], after[is_joint], angle[is_joint]

    k_before = rows["curvature_out"][before]
    k_after = rows["curvature_in"][after]
    step = abs(k_after - k_before)
    step[step <= curvature_tolerance] = 0
    curvature = np.maximum(abs(k_after), abs(k_before))
    # The last of the point lanes that interrupt a curve ends in a corner, whatever its curvature.
    interrupts = interrupts_a_curve(rows, curvature_tolerance)
    ends_interruption = interrupts[before] & ~rows["point"][after]
    is_smooth = (abs(angle) <= SAME_HEADING) & (step == 0) & ~ends_interruption

    # A rounding that reaches into a curve has to bend a little tighter than the curve does.
    is_tight = curvature * turning_radius(vehicle) > _NEARLY_TOO_TIGHT
    steps_into_tight_curve = is_tight & (step > 0) & (abs(angle) <= tolerance)
    has_required_heading = ends_at_required_heading[before]
    is_one_sided = has_required_heading | steps_into_tight_curve
    return _Joints(
        before, after, angle, step, curvature, has_required_heading, is_one_sided, is_smooth
    )


def _gaps_to_positions(lanes: LaneTable) -> Array:
    """Return by how much [m] each lane's path misses the position at its start or its end.

    A drawn curve may end a little beside its node. On a point lane, its whole length is such a gap.
    """
    rows, segments = lanes.rows, lanes.segments
    starts = np.column_stack((segments["x"][rows["first"]], segments["y"][rows["first"]]))
    last = segments.take(rows["first"] + rows["count"] - 1)
    end_x, end_y, _ = advance(last, last["length"])
    at_start = np.hypot(*(starts - lanes.xy[rows["tail"]]).T)
    at_end = np.hypot(*(np.column_stack((end_x, end_y)) - lanes.xy[rows["head"]]).T)
    return np.where(rows["point"], rows["length"], np.maximum(at_end, at_start))


def _is_line_or_arc(lanes: LaneTable) -> Array:
    """Return which lanes are drawn with one constant curvature."""
    rows, segments = lanes.rows, lanes.segments
    first = rows["first"]
    last = first + rows["count"] - 1
    changes_before = np.append(0, np.cumsum(np.diff(segments["curvature"]) != 0))
    is_constant = changes_before[first] == changes_before[last]
    is_constant &= segments["sharpness"][first] == 0
    is_as_drawn = segments["deviation"][first] == 0
    return is_constant & is_as_drawn


def _max_trims(rows: Array, joints: _Joints, gap: Array, limits: KinematicLimits) -> Array:
    """Return for each joint the largest trim [m] that is of use, given the `gap` [m] to close there."""
    angle = np.maximum(abs(joints.angle), 1e-12)
    max_speed = np.where(rows["reverse"], limits.max_reverse_speed, limits.max_speed)[joints.before]
    allowed = _TRIM_PER_DEVIATION * limits.max_deviation / angle
    # A shallow corner gains only speed from a wider rounding. Any other gains a shorter path too.
    for_full_speed = _FULL_SPEED_MARGIN * trim_for_speed(limits, max_speed, angle)
    trim = np.where(angle < SHALLOW_ANGLE, for_full_speed, allowed)

    if joints.curvature.any() or (gap > 1e-6).any():
        speed = np.minimum(speed_bound(limits._asdict(), joints.curvature), max_speed)
        sharpness = limits.yaw_acceleration_at(speed) / speed**2  # [1/m^2] the most at that speed
        for_step = _SHARPNESS_FOR_STEP * joints.step / sharpness
        for_step[joints.is_one_sided] *= _ONE_SIDED_FACTOR
        allowed_for_step = np.sqrt(
            _STEP_TRIM_PER_DEVIATION * limits.max_deviation / (joints.step + 1e-12)
        )
        trim = np.minimum(trim, allowed) + np.minimum(for_step, allowed_for_step)
        trim = np.maximum(trim, np.cbrt(_SHARPNESS_FOR_GAP * gap / sharpness))
        allowed[joints.curvature > 0] *= 2  # a curved side may bend towards the rounding
    return np.minimum(np.maximum(trim, _SMALLEST_MAX_TRIM), allowed)


def _link_lanes(links: Array, lanes: LaneTable, joints: _Joints, max_trim: Array) -> None:
    """Link each lane to the one that continues it most smoothly, at either end."""
    rows = lanes.rows
    is_linkable = (abs(joints.angle) <= _MAX_LINKED_KINK) & (joints.step == 0)
    linkable = np.flatnonzero(is_linkable & ~joints.has_required_heading)
    # A kink into a point lane is no corner, and has no rounding to leave room for. It is no link.
    usable = linkable[joints.is_smooth[linkable] | ~rows["point"][joints.after[linkable]]]
    position_is_junction = is_junction(lanes)

    for end_links, own_lane, other_lane, position in (
        (links[:, TAIL], joints.after, joints.before, rows["tail"]),
        (links[:, HEAD], joints.before, joints.after, rows["head"]),
    ):
        has_choice = np.bincount(own_lane[linkable], minlength=len(rows)) > 1
        end_links["junction"] = has_choice | position_is_junction[position]
        # Link point lanes in rounds, outwards from the ordinary ones, so that they form no loop.
        may_be_target = ~rows["point"]
        while True:
            is_unlinked = end_links["lane"] < 0
            ready = usable[is_unlinked[own_lane[usable]] & may_be_target[other_lane[usable]]]
            if not len(ready):
                break
            kinks = abs(joints.angle[ready]).round(9)
            straightest = least_in_groups(own_lane[ready], [kinks], len(rows))
            chosen = ready[straightest[straightest >= 0]]
            linked = own_lane[chosen]
            end_links["lane"][linked] = other_lane[chosen]
            end_links["kink_trim"][linked] = np.where(joints.is_smooth[chosen], 0, max_trim[chosen])
            may_be_target[linked] = True


def _corner_records(
    rows: Array, joints: _Joints, max_trim: Array, limits: KinematicLimits
) -> Array:
    """Return a CORNER for each joint that is not smooth. Among point lanes, only the last counts."""
    is_corner = ~joints.is_smooth & ~rows["point"][joints.after]
    before = joints.before[is_corner]
    after = joints.after[is_corner]
    angle = joints.angle[is_corner]
    corners = table(CORNER, len(angle), before=before, after=after, angle=angle, middle=-1)
    corners["widest"] = NOT_DESIGNED
    corners["max_trim"] = max_trim[is_corner]
    corners["has_required_heading"] = joints.has_required_heading[is_corner]

    # A rounding has to keep the turning radius, and to bridge a point lane that interrupts a curve.
    interrupts = interrupts_a_curve(rows, limits.curvature_tolerance)[before]
    to_bridge = np.where(interrupts, rows["length"][before], 0.0)
    corners["min_trim"] = np.maximum(limits.min_radius * np.tan(abs(angle) / 2), to_bridge)

    entry_is_tighter = abs(rows["curvature_out"][before]) >= abs(rows["curvature_in"][after])
    tighter_side = np.where(entry_is_tighter, ENTRY, EXIT)
    corners["fixed_side"] = np.where(joints.is_one_sided[is_corner], tighter_side, NO_SIDE)
    return corners
