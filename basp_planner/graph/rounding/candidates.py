"""Narrower roundings, for a route that starts or ends within reach of a corner.

They are the rungs of a fixed ladder of trims, so that a pose on one can be found again. A route's
end is offered the widest rung that fits, and ever fewer of those below it.
"""

import math
from typing import NamedTuple

from basp_planner.arrays import Array, record
from basp_planner.graph.arc_writer import ArcBuffers, write_lane_arc, write_rounding_arcs
from basp_planner.graph.rounding.corner_path import CornerPath, corner_path, stage_at
from basp_planner.graph.rounding.design import TOO_TIGHT, RoundingProblem, best_within
from basp_planner.graph.rounding.records import (
    CRUMB,
    IN,
    LEAST_TRIM,
    MOST_LANES,
    OUT,
    LaneLayout,
    RoundingWorkspace,
)
from basp_planner.graph.rounding.selection import place
from basp_planner.jit import inline, kernel, routine

_RUNGS_AN_OCTAVE = 12
_MOMENT = 1e-12  # [s] a wait that only makes the vehicle stop
_FEW_CORNERS = 4  # near one place; with more, each offers fewer rungs
_OCTAVES = 5  # below the widest rung that fits

# A chain of arcs outside the graph, which meets it `at` metres along `lane`.
CONNECTOR = record(first="i4", count="i4", lane="i4", at="f8")

# A corner, and how far [m] from it a place on one of its legs is.
NEAR = record(corner="i8", gap="f8")


class LanePosition(NamedTuple):
    """A place `at` metres along `lane`. Its `side` is -1 to look ahead from it, and 1 behind."""

    lane: int
    at: float
    side: int


NOWHERE = LanePosition(-1, 0.0, -1)


@kernel
def corners_near(layout: LaneLayout, lookahead: float, foothold: LanePosition, found: Array) -> int:
    """Write the corners that cover the foothold, and return how many fit."""
    lane, ahead = foothold.lane, foothold.side < 0
    gap = layout.lanes[lane]["length"] - foothold.at if ahead else foothold.at
    first = layout.first_leaving if ahead else layout.first_joining
    count = 0
    for _ in range(MOST_LANES):
        if gap > lookahead:
            break
        for slot in range(first[lane], first[lane + 1]):
            number = slot if ahead else layout.joining[slot]
            corner = layout.corners[number]
            if corner["widest"] and gap < corner["cover"] and count < len(found):
                found[count]["corner"], found[count]["gap"] = number, gap
                count += 1
        onward = layout.links[lane, OUT if ahead else IN]["lane"]
        if onward < 0 or layout.links[onward, IN if ahead else OUT]["lane"] != lane:
            break
        lane, gap = onward, gap + layout.lanes[onward]["length"]
    return count


@kernel
def measure_cover(layout: LaneLayout, lookahead: float, near: Array, cover: Array) -> None:
    """Write how much [m] of each lane the corners ahead of it cover, and how much those behind."""
    for lane in range(len(layout.lanes)):
        for end in range(2):
            foothold = LanePosition(lane, layout.lanes[lane]["length"] * (1 - end), 2 * end - 1)
            count = corners_near(layout, lookahead, foothold, near)
            cover[lane, end] = math.inf if count == len(near) else 0.0
            for found in near[:count]:
                left = layout.corners[found["corner"]]["cover"] - found["gap"]
                cover[lane, end] = max(cover[lane, end], left)


class ConnectorBuffers(NamedTuple):
    """What laying spurs writes to: ROUNDING and SPUR records, and their arcs."""

    rounding: Array
    spurs: Array
    sink: ArcBuffers


@routine
def write_connectors(
    layout: LaneLayout,
    scratch: RoundingWorkspace,
    foothold: LanePosition,
    near: Array,
    bench: ConnectorBuffers,
) -> int:
    """Lay the spurs between a foothold and the graph beyond the corners `near` it.

    From NOWHERE, lay instead every rung of those corners by itself. Returns how many it laid.
    """
    count, whole = 0, foothold.lane < 0
    for index in range(len(near)):
        number, gap = near[index]["corner"], near[index]["gap"]
        corner = layout.corners[number]
        way = corner_path(layout, corner, 2 * max(corner["cover"], gap) + 1, scratch.way)
        if corner["nonstop"] and not whole and count < len(bench.spurs):
            count += _lay_halt(layout, number, foothold, bench, count)
        most = corner["widest"] if whole else min(corner["widest"], gap - CRUMB)
        if not most > LEAST_TRIM:
            continue
        top = int(_RUNGS_AN_OCTAVE * math.log2(most) // 1)
        # Next to a slight kink, a start's rung and a goal's may differ.
        sides = 2 if whole and _has_kinks(layout, way) else 1
        for rung in range(top, top - _RUNGS_AN_OCTAVE * (_OCTAVES + 2 * whole), -1):
            trim = 2 ** (rung / _RUNGS_AN_OCTAVE)
            is_close = top - rung < 1.5 * _RUNGS_AN_OCTAVE and len(near) <= _FEW_CORNERS
            if trim < corner["need"]:
                break
            if not (whole or rung == top or rung % (3 if is_close else _RUNGS_AN_OCTAVE) == 0):
                continue
            for side in range(sides):
                task = RoundingProblem(corner, way, foothold.side * (1 - 2 * side))
                design = best_within(layout, scratch, task, trim)
                if design.time < TOO_TIGHT and count < len(bench.spurs):
                    place(layout, task, number, design, bench.rounding[0])
                    count += _lay_spur(layout, scratch, task, foothold, bench, count)
    return count


@inline
def _has_kinks(layout: LaneLayout, way: CornerPath) -> bool:
    for index in range(way.first, way.last + 1):
        links = layout.links[way.stages[index]["lane"]]
        if links[IN]["kink"] or links[OUT]["kink"]:
            return True
    return False


@inline
def _lay_halt(
    layout: LaneLayout, number: int, foothold: LanePosition, bench: ConnectorBuffers, count: int
) -> int:
    """Lay the spur that stops at a corner which has no stop in the graph, if that is next to it."""
    corner, spur, sink = layout.corners[number], bench.spurs[count], bench.sink
    before, after, is_start = corner["before"], corner["after"], foothold.side < 0
    if foothold.lane != (before if is_start else after):
        return 0
    length, first = layout.lanes[before]["length"], sink.fill[0]["arcs"]
    write_lane_arc(layout, sink, before, foothold.at if is_start else length, length, True)
    end = 0.0 if is_start else foothold.at
    write_lane_arc(layout, sink, after, 0.0, end, end == layout.lanes[after]["length"])
    sink.arcs[min(first + 1, len(sink.arcs) - 1)]["wait"] = _MOMENT
    spur["first"], spur["count"] = first, 2
    spur["lane"], spur["at"] = after if is_start else before, 0.0 if is_start else length
    return 1


@inline
def _lay_spur(
    layout: LaneLayout,
    scratch: RoundingWorkspace,
    task: RoundingProblem,
    foothold: LanePosition,
    bench: ConnectorBuffers,
    count: int,
) -> int:
    """Lay a rounding, and the lanes between it and the foothold.

    Returns 0 if a kink lies between the two, and else 1.
    """
    way, row, spur, sink = task.way, bench.rounding[0], bench.spurs[count], bench.sink
    is_start, alone = foothold.side < 0, foothold.lane < 0
    joint = stage_at(way, row["begin"] if is_start else row["end"], not is_start)
    own = joint
    while not alone and way.stages[own]["lane"] != foothold.lane:
        kink = layout.links[way.stages[own]["lane"], IN if is_start else OUT]["kink"]
        own += foothold.side
        if kink or not way.first <= own <= way.last:
            return 0
    spur["first"] = sink.fill[0]["arcs"]
    spur["lane"], spur["at"] = row["lane_out"], row["at_out"]
    if not is_start:
        spur["lane"], spur["at"] = row["lane_in"], row["at_in"]
        write_rounding_arcs(layout, scratch, sink, way, row)
    first, last = min(own, joint), max(own, joint)
    for index in range(first, first if alone else last + 1):
        lane = way.stages[index]["lane"]
        start, end = 0.0, layout.lanes[lane]["length"]
        if index == first:
            start = foothold.at if is_start else row["at_out"]
        if index == last:
            end = row["at_in"] if is_start else foothold.at
        finishes = index < last or (not is_start and end == layout.lanes[lane]["length"])
        write_lane_arc(layout, sink, lane, start, max(end, start), finishes)
    if is_start:
        write_rounding_arcs(layout, scratch, sink, way, row)
    spur["count"] = sink.fill[0]["arcs"] - spur["first"]
    return 1
