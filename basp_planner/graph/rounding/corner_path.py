"""A corner's way: its lanes as drawn, on one scale of distance, as far as a rounding may reach."""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array
from basp_planner.geometry.transitions import PathState, state_of
from basp_planner.graph.rounding.records import (
    CRUMB,
    IN,
    KEEP_AFTER,
    KEEP_BEFORE,
    MOST_LANES,
    OUT,
    LaneLayout,
)
from basp_planner.jit import inline, routine


class CornerPath(NamedTuple):
    """STAGE records `first` to `last`. The second leg starts with stage `after`, at `gap` [m]."""

    stages: Array
    first: int
    after: int
    last: int
    gap: float
    room: float  # [m] that a rounding may take of either leg
    plain: float  # [m] over which both legs are one line or arc


class Anchors(NamedTuple):
    """Where [m] a rounding leaves its way and joins it, and how far it first runs on unbent."""

    begin: float
    end: float
    pad_in: float
    pad_out: float


_FAIR = 1e-6  # [m] by which a half may be short
BEFORE = MOST_LANES - 1  # the stage of lane `before`


@routine
def corner_path(layout: LaneLayout, corner: Any, extent: float, stages: Array) -> CornerPath:
    """Return the corner's way, with up to `extent` [m] of either leg."""
    lanes, links = layout.lanes, layout.links
    first, lane, behind, plain_in = BEFORE + 1, corner["before"], 0.0, math.inf
    while lane >= 0 and behind < extent and first > 0:
        if not links[lane, IN]["uniform"]:
            plain_in = min(plain_in, behind)
        first, behind = first - 1, behind + lanes[lane]["length"]
        stages[first]["lane"], stages[first]["start"] = lane, -behind
        if links[lane, IN]["kink"]:
            plain_in = min(plain_in, behind - links[lane, IN]["kink"])
        lane = links[lane, IN]["lane"]

    last, lane, gap = BEFORE, corner["middle"], 0.0
    for _ in range(corner["middle_count"]):
        last += 1
        stages[last]["lane"], stages[last]["start"] = lane, gap
        gap, lane = gap + lanes[lane]["length"], links[lane, OUT]["lane"]

    after, lane, ahead, plain_out = last + 1, corner["after"], 0.0, math.inf
    while lane >= 0 and ahead < extent and last + 1 < len(stages):
        if not links[lane, IN]["uniform"]:
            plain_out = min(plain_out, ahead)
        last += 1
        stages[last]["lane"], stages[last]["start"] = lane, gap + ahead
        ahead += lanes[lane]["length"]
        if links[lane, OUT]["kink"]:
            plain_out = min(plain_out, ahead - links[lane, OUT]["kink"])
        lane = links[lane, OUT]["lane"]

    behind = math.inf if corner["kept"] == KEEP_BEFORE else behind
    ahead = math.inf if corner["kept"] == KEEP_AFTER else ahead
    plain = 0.0 if corner["middle_count"] else min(plain_in, plain_out)
    return CornerPath(stages, first, after, last, gap, min(behind, ahead) - CRUMB, plain)


@inline
def _last_up_to(rows: Array, first: int, last: int, start: float) -> int:
    """Return the last of these rows whose `start` is no later, or else the first."""
    while first < last:
        middle = (first + last + 1) // 2
        if rows[middle]["start"] <= start:
            first = middle
        else:
            last = middle - 1
    return first


@inline
def stage_at(way: CornerPath, s: float, is_end: bool) -> int:
    """Return the stage at `s` [m] on the first leg, or else on the rest of the way."""
    if is_end:
        return _last_up_to(way.stages, way.after if s >= way.gap else BEFORE + 1, way.last, s)
    return _last_up_to(way.stages, way.first, BEFORE, s)


@inline
def stretch_at(layout: LaneLayout, lane: int, distance: float) -> int:
    """Return the number of the stretch at `distance` [m] along a lane."""
    row = layout.lanes[lane]
    return _last_up_to(layout.stretches, row["first"], row["first"] + row["count"] - 1, distance)


@routine
def state_at(layout: LaneLayout, way: CornerPath, s: float, is_end: bool) -> PathState:
    """Return the way's state at `s` [m]. `is_end` picks the side of the corner at 0."""
    stage = way.stages[stage_at(way, s, is_end)]
    lane, distance = layout.lanes[stage["lane"]], s - stage["start"]
    stretch = layout.stretches[stretch_at(layout, stage["lane"], distance)]
    state = state_of(stretch, distance - stretch["start"])
    if lane["point"]:
        return PathState(state.point, lane["heading_in"], lane["curvature_in"])
    return state


@routine
def anchors_of(
    layout: LaneLayout, way: CornerPath, corner: Any, trim: float, free_side: int
) -> Anchors:
    """Return the anchors of a rounding that takes `trim` [m] of either leg.

    An end just short of a slight kink would leave that kink no room for its own rounding, so it
    moves out past the kink. That is not so on the `free_side`: -1 before the corner, 1 after it.
    """
    begin = 0.0 if corner["kept"] == KEEP_BEFORE else -trim
    end = way.gap + (0.0 if corner["kept"] == KEEP_AFTER else trim)
    pad_in = 0.0 if free_side == -1 else _pad(layout, way, begin, IN)
    pad_out = 0.0 if free_side == 1 else _pad(layout, way, end, OUT)
    return Anchors(begin - pad_in, end + pad_out, pad_in, pad_out)


@inline
def _pad(layout: LaneLayout, way: CornerPath, s: float, side: int) -> float:
    """Return how far [m] outwards from `s` a kink lies that would be left under half its leg."""
    index, trim = stage_at(way, s, side == OUT), s - way.gap if side == OUT else -s
    while way.first < index if side == IN else index < way.last:
        to_joint = abs(way.stages[index + side]["start"] - s)
        if to_joint > trim - _FAIR:
            break
        kink = layout.links[way.stages[index]["lane"], side]["kink"]
        if kink:
            return to_joint + CRUMB if to_joint < kink else 0.0
        index += 2 * side - 1
    return 0.0
