"""Find the corners that may be rounded, and the lanes into which a rounding may reach."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, group_offsets, least_in_groups, table
from basp_planner.geometry.segments import advance, wrap
from basp_planner.graph.bounds import KinematicLimits, free_reach
from basp_planner.graph.edge_segments import speed_bound
from basp_planner.graph.lane_table import LaneTable, direction_counts, meetings
from basp_planner.graph.point_edges import interrupts_a_curve
from basp_planner.graph.rounding.records import (
    CORNER,
    IN,
    KEEP_AFTER,
    KEEP_BEFORE,
    LINK,
    OUT,
    LaneLayout,
)
from basp_planner.graph.tables import PlaceTable
from basp_planner.graph.turning import SAME_HEADING, heading_tolerance, is_barred
from basp_planner.model.vehicle import Vehicle

_SLIGHT = 0.02  # [rad] a rounding reaches through kinks up to this
SHALLOW = 0.35  # [rad] cutting a smaller corner shortens its legs by under 2 %
_NEARLY = 0.88  # of the tightest curvature that the vehicle can drive
_LEAST_REACH = 0.02  # [m]


class _Joints(NamedTuple):
    """Pairs of lanes that a vehicle may drive one after the other without a stop."""

    before: Array
    after: Array
    angle: Array
    step: Array  # [1/m] in curvature
    bend: Array  # [1/m] the larger |curvature| of the two
    held: Array  # at a node with a required heading
    one_sided: Array  # its rounding must lie wholly on the straighter lane
    smooth: Array


def find_corners(lanes: LaneTable, places: PlaceTable, vehicle: Vehicle) -> LaneLayout:
    """Return the lanes with their corners, of which none has been rounded yet."""
    agility, rows = KinematicLimits.of(vehicle), lanes.rows
    links = table(LINK, 2 * len(rows), lane=-1).reshape(-1, 2)
    corners = np.empty(0, CORNER)
    if agility.deviation:
        joints, misses = _joints(lanes, places, vehicle), _end_misses(lanes)
        reach = _reach(rows, joints, misses[joints.before], agility)
        _link(links, lanes, joints, reach)
        links["uniform"] = (_is_uniform(lanes) & (misses <= 1e-9))[:, None]
        corners = _corners(rows, joints, reach, agility)
    return indexed(lanes, links, corners, agility)


def indexed(
    lanes: LaneTable | LaneLayout, links: Array, corners: Array, agility: KinematicLimits
) -> LaneLayout:
    """Return the layout with these corners."""
    rows, stretches = lanes[:2]
    corners = corners.take(np.argsort(corners["before"], kind="stable"))
    leaving, joining = (
        group_offsets(corners[end], len(rows)).astype(np.int32) for end in ("before", "after")
    )
    order = np.argsort(corners["after"], kind="stable").astype(np.int32)
    return LaneLayout(rows, stretches, links, corners, leaving, joining, order, agility)


def _joints(lanes: LaneTable, places: PlaceTable, vehicle: Vehicle) -> _Joints:
    rows = lanes.rows
    head, tail = (2 * rows[end] + rows["reverse"] for end in ("head", "tail"))
    before, after = meetings(head, tail, 2 * len(lanes.xy))
    angle = wrap(rows["heading_in"][after] - rows["heading_out"][before])
    allowed = (rows["dwell"][after] == 0) & (abs(angle) < math.pi - 1e-3)
    before, after, angle = before[allowed], after[allowed], angle[allowed]

    barred = rows["barred_out"][before] | rows["barred_in"][after]
    required = places.required_at(rows["head"])
    askew = abs(wrap(rows["heading_out"] + math.pi * rows["reverse"] - required))
    held = ~np.isnan(required)[before]
    allowed = (abs(angle) <= heading_tolerance(vehicle)) | ~(held | is_barred(angle, barred))
    allowed &= ~(askew > heading_tolerance(vehicle))[before]
    before, after, angle = before[allowed], after[allowed], angle[allowed]
    step = abs(rows["curvature_in"][after] - rows["curvature_out"][before])
    step[step <= KinematicLimits.of(vehicle).unfelt_step] = 0
    smooth = (abs(angle) <= SAME_HEADING) & (step == 0)
    interrupts = interrupts_a_curve(rows, KinematicLimits.of(vehicle).unfelt_step)
    smooth &= ~interrupts[before] | rows["point"][after]
    bend = np.maximum(abs(rows["curvature_in"][after]), abs(rows["curvature_out"][before]))
    # A rounding into a curve from both sides has to bend a little tighter than the curve does.
    is_tight = (bend * vehicle.min_turning_radius > _NEARLY) & (
        abs(angle) <= heading_tolerance(vehicle)
    )
    held = held[allowed]
    return _Joints(before, after, angle, step, bend, held, held | (is_tight & (step > 0)), smooth)


def _end_misses(lanes: LaneTable) -> Array:
    """Return by how much [m] each lane ends beside where its heading leads one to expect."""
    rows, stretches = lanes.rows, lanes.stretches
    last = stretches.take(rows["first"] + rows["count"] - 1)
    ends = np.column_stack(advance(last, last["length"])[:2]) - lanes.xy[rows["head"]]
    starts = np.column_stack([stretches[name][rows["first"]] for name in "xy"])
    misses = np.maximum(np.hypot(*ends.T), np.hypot(*(starts - lanes.xy[rows["tail"]]).T))
    return np.where(rows["point"], rows["length"], misses)


def _is_uniform(lanes: LaneTable) -> Array:
    rows, stretches = lanes.rows, lanes.stretches
    changes = np.append(0, np.cumsum(np.diff(stretches["curvature"]) != 0))
    first, last = rows["first"], rows["first"] + rows["count"] - 1
    is_drawn = stretches["stray"][first] == 0
    return (changes[first] == changes[last]) & (stretches["sharpness"][first] == 0) & is_drawn


def _reach(rows: Array, joints: _Joints, miss: Array, agility: KinematicLimits) -> Array:
    """Return the most [m] of either leg that is worth rounding at each joint."""
    size = np.maximum(abs(joints.angle), 1e-12)
    top = np.where(rows["reverse"], agility.max_reverse_speed, agility.max_speed)[joints.before]
    # Two clothoids between lines pass their corner at over a sixth of reach times angle.
    allowed = 6.2 * agility.deviation / size
    reach = np.where(size < SHALLOW, 1.15 * free_reach(agility, top, size), allowed)
    if joints.bend.any() or (miss > 1e-6).any():
        speed = np.minimum(speed_bound(agility._asdict(), joints.bend), top)
        sharpness = agility.max_yaw_acceleration / speed**2
        # Changing curvature within a reach r, and coming back onto the leg, takes a sharpness of
        # 1.2 step / r; on one leg alone it takes four times that. A gap takes 4 gap / r^3.
        for_step = 1.6 * joints.step / sharpness * np.where(joints.one_sided, 4, 1)
        for_step = np.minimum(for_step, np.sqrt(80 * agility.deviation / (joints.step + 1e-12)))
        reach = np.maximum(np.minimum(reach, allowed) + for_step, np.cbrt(6 * miss / sharpness))
        allowed *= 1 + (joints.bend > 0)
    return np.minimum(np.maximum(reach, _LEAST_REACH), allowed)


def _link(links: Array, lanes: LaneTable, joints: _Joints, reach: Array) -> None:
    """Point each lane at the lane that continues it most smoothly, at either end."""
    rows, count = lanes.rows, len(lanes.rows)
    usable = np.flatnonzero((abs(joints.angle) <= _SLIGHT) & (joints.step == 0) & ~joints.held)
    directions = direction_counts(lanes)
    for side, own, other, end in (
        (links[:, IN], joints.after, joints.before, "tail"),
        (links[:, OUT], joints.before, joints.after, "head"),
    ):
        rivals = np.bincount(own[usable], minlength=count) > 1
        side["junction"] = rivals | (directions[rows[end]] > 2)
        # Point lanes are linked outwards from the true lanes, so that none leads in a circle.
        rooted = ~rows["point"]
        while True:
            unlinked = side["lane"] < 0
            ready = usable[unlinked[own[usable]] & rooted[other[usable]]]
            ready = ready[joints.smooth[ready] | ~rows["point"][joints.after[ready]]]
            if not len(ready):
                break
            best = least_in_groups(own[ready], [abs(joints.angle[ready]).round(9)], count)
            chosen = ready[best[best >= 0]]
            side["lane"][own[chosen]] = other[chosen]
            side["kink"][own[chosen]] = np.where(joints.smooth[chosen], 0, reach[chosen])
            rooted[own[chosen]] = True


def _corners(rows: Array, joints: _Joints, reach: Array, agility: KinematicLimits) -> Array:
    """Return a corner for each joint that is not smooth. Among point lanes, it is the last joint."""
    chosen = ~joints.smooth & ~rows["point"][joints.after]
    before, after, angle = joints.before[chosen], joints.after[chosen], joints.angle[chosen]
    corners = table(CORNER, len(angle), before=before, after=after, angle=angle, middle=-1)
    corners["reach"], corners["need"] = reach[chosen], agility.min_radius * np.tan(abs(angle) / 2)
    bridged = rows["length"][before] * interrupts_a_curve(rows, agility.unfelt_step)[before]
    corners["need"] = np.maximum(corners["need"], bridged)
    tighter = abs(rows["curvature_out"][before]) >= abs(rows["curvature_in"][after])
    corners["held"] = joints.held[chosen]
    corners["kept"] = joints.one_sided[chosen] * np.where(tighter, KEEP_BEFORE, KEEP_AFTER)
    return corners
