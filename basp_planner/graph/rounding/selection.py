"""Choose which roundings of each corner go into the graph.

Each corner gets its widest, and a narrower one where that is quicker. Where the next corner along
a leg needs room too, it also gets the widest that leaves that corner its share. None of this
depends on nodes that merely lie along the way.
"""

import math
from typing import Any

from basp_planner.arrays import Array
from basp_planner.graph.bounds import own_bounds, top_speed
from basp_planner.graph.rounding.corner_path import BEFORE, anchors_of, corner_path, stage_at
from basp_planner.graph.rounding.corners import SHALLOW
from basp_planner.graph.rounding.design import (
    TOO_TIGHT,
    RoundingDesign,
    RoundingProblem,
    best_within,
    store_curve,
    stored_curve,
)
from basp_planner.graph.rounding.records import (
    CRUMB,
    IN,
    KEEP_AFTER,
    KEEP_BEFORE,
    LEAST_TRIM,
    OUT,
    LaneLayout,
    RoundingWorkspace,
)
from basp_planner.jit import inline, kernel, routine

WORTH_IT = 0.02  # [s] that one more rounding must save
_FEW_NEIGHBOURS = 3
_ALIKE = math.log(1.1)  # shares within this ratio are served by the smaller


@kernel
def add_widest(
    layout: LaneLayout, scratch: RoundingWorkspace, lookahead: float, found: Array, count: int
) -> int:
    """Write the roundings of each corner with no `widest` yet, and set that.

    They go into `found` from `count` on. Returns the new count, even if that is too short.
    """
    for number in range(len(layout.corners)):
        corner = layout.corners[number]
        if corner["widest"] < 0:
            task = RoundingProblem(
                corner, corner_path(layout, corner, corner["reach"] + lookahead, scratch.way), 0
            )
            most = min(corner["reach"], task.way.room)
            first = count
            count, corner["widest"] = _add_best(layout, scratch, task, number, most, found, count)
            if count > first:
                row = found[first]
                corner["cover"] = corner["widest"] + max(row["pad_in"], row["pad_out"])
                corner["cover"] += _run_up(layout, corner, row)
    return count


@kernel
def add_shares(
    layout: LaneLayout, scratch: RoundingWorkspace, lookahead: float, found: Array, count: int
) -> int:
    """Write the roundings that leave room for the next corner, and return the new count.

    A corner is `nonstop` if that always succeeds, and its roundings pass no other node and need
    no run-up.
    """
    for number in range(len(layout.corners)):
        corner = layout.corners[number]
        if not corner["widest"]:
            continue
        task = RoundingProblem(
            corner, corner_path(layout, corner, corner["widest"] + lookahead, scratch.way), 0
        )
        before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
        corner["nonstop"] = corner["widest"] < min(before["length"], after["length"])
        corner["nonstop"] &= corner["cover"] == corner["widest"]
        _list_shares(layout, task, scratch.shares)
        narrowest = corner["widest"]
        for share in scratch.shares:
            if share < narrowest:
                count, trim = _add_best(layout, scratch, task, number, share, found, count)
                narrowest = trim if trim else narrowest
                corner["nonstop"] &= trim > 0
    return count


@inline
def _run_up(layout: LaneLayout, corner: Any, rounding: Any) -> float:
    """Return how much [m] it takes to reach a rounding's speed, if that is hard to do within it."""
    agility, curve = layout.agility, stored_curve(rounding)
    top = top_speed(agility, layout.lanes[corner["before"]]["reverse"])
    length = curve.ramp * curve.length
    entry = own_bounds(agility, top, curve.k0, curve.k1, length)
    leaving = own_bounds(agility, top, curve.k2, curve.k3, length)
    if entry.up > 1.5 * agility.max_acceleration and leaving.down > 1.5 * agility.max_deceleration:
        return 0.0
    slope = 2 * min(agility.max_acceleration, agility.max_deceleration)
    return min(max(entry.w_max, leaving.w_max) / slope, 2 * corner["widest"])


@routine
def _list_shares(layout: LaneLayout, task: RoundingProblem, shares: Array) -> None:
    """Fill `shares` with the trims [m] that the corner's neighbours leave it, largest first."""
    corner, way = task.corner, task.way
    for index in range(len(shares)):
        shares[index] = math.inf
    for index in range(way.first, way.last + 1):
        lane, start = way.stages[index]["lane"], way.stages[index]["start"]
        behind = index <= BEFORE
        if BEFORE < index < way.after or corner["kept"] == (KEEP_BEFORE if behind else KEEP_AFTER):
            continue
        gap = -start if behind else start + layout.lanes[lane]["length"] - way.gap
        first = layout.first_joining if behind else layout.first_leaving
        served = False
        for slot in range(first[lane], first[lane + 1]):
            other = layout.corners[layout.joining[slot] if behind else slot]
            spare = gap - corner["need"] - other["need"]
            if other["widest"] and spare > -1e-9:
                theirs = max(min(spare / 2, other["widest"] - other["need"]), 0.0)
                if other["kept"] == (KEEP_AFTER if behind else KEEP_BEFORE):
                    theirs = 0.0
                share = gap - other["need"] - theirs
                _note_share(corner, share, shares)
                # A vehicle that stops at the neighbour, or takes less there, leaves more. One
                # that is slow there may need a run-up.
                if first[lane + 1] - first[lane] <= _FEW_NEIGHBOURS and share < corner["widest"]:
                    least = 0.0 if corner["cover"] > corner["widest"] else share
                    for part in (0.7, 0.87):
                        _note_share(corner, max(part * gap, least), shares)
                served = True
            elif other["widest"]:
                corner["nonstop"] = False
        if not served and layout.links[lane, IN if behind else OUT]["junction"]:
            _note_share(corner, gap, shares)


@inline
def _note_share(corner: Any, share: float, shares: Array) -> None:
    if 0 < share < corner["widest"]:
        levels = math.log(max(corner["widest"] - corner["need"], 1e-9)) // _ALIKE
        slot = levels - math.log(max(share - corner["need"], 1e-9)) // _ALIKE
        index = min(int(slot), len(shares) - 1)
        shares[index] = min(shares[index], share - CRUMB)


@routine
def _add_best(
    layout: LaneLayout,
    scratch: RoundingWorkspace,
    task: RoundingProblem,
    number: int,
    most: float,
    found: Array,
    count: int,
) -> tuple[int, float]:
    """Write the roundings worth having within `most` [m]. Returns the count, and the widest trim."""
    if not most > LEAST_TRIM:
        return count, 0.0
    wide = best_within(layout, scratch, task, most)
    quick = _narrower(layout, scratch, task, wide, most)
    # Where it must go slowly anyway, a vehicle does better with the shorter path.
    if quick.trim < wide.trim and wide.time < TOO_TIGHT and abs(task.corner["angle"]) >= SHALLOW:
        place(layout, task, number, wide, found[min(count, len(found) - 1)])
        place(layout, task, number, quick, found[min(count + 1, len(found) - 1)])
        return count + 2, wide.trim
    if quick.time < TOO_TIGHT:
        place(layout, task, number, quick, found[min(count, len(found) - 1)])
        return count + 1, quick.trim
    return count, 0.0


@routine
def _narrower(
    layout: LaneLayout,
    scratch: RoundingWorkspace,
    task: RoundingProblem,
    wide: RoundingDesign,
    most: float,
) -> RoundingDesign:
    """Return the narrower rounding that is quickest, or `wide` if none gains enough."""
    corner, agility = task.corner, layout.agility
    before, after = layout.lanes[corner["before"]], layout.lanes[corner["after"]]
    curved = before["curvature_out"] or after["curvature_in"] or corner["middle_count"]
    # A wider turn takes longer, and only a quick vehicle loses more by that than by slowing down.
    slowing = 1 / agility.max_acceleration + 1 / agility.max_deceleration
    agile = 1.5 * abs(corner["angle"]) > slowing * agility.max_lateral_acceleration
    if not (curved or (agile and wide.time < TOO_TIGHT)):
        return wide
    best = last = wide
    level = 2 * math.log2(0.85 * (wide.trim or most)) // 1
    for step in range(12 if wide.time < TOO_TIGHT else 3):
        design = best_within(layout, scratch, task, 2 ** ((level - step) / 2))
        if design.time < best.time:
            best = design
        elif last.time < TOO_TIGHT and not (agile and design.time < TOO_TIGHT):
            break
        last = design
    return best if best.time < wide.time - WORTH_IT else wide


@routine
def place(
    layout: LaneLayout, task: RoundingProblem, number: int, design: RoundingDesign, row: Any
) -> None:
    """Write a design for corner `number` into a ROUNDING record."""
    anchors = anchors_of(layout, task.way, task.corner, design.trim, task.free_side)
    leaves = task.way.stages[stage_at(task.way, anchors.begin, False)]
    joins = task.way.stages[stage_at(task.way, anchors.end, True)]
    row["corner"], row["lane_in"], row["lane_out"] = number, leaves["lane"], joins["lane"]
    row["at_in"], row["at_out"] = anchors.begin - leaves["start"], anchors.end - joins["start"]
    row["begin"], row["end"], row["pad_in"], row["pad_out"] = anchors
    row["trim"], row["time"] = design.trim, design.time
    store_curve(row, design.curve)
