"""Rounding candidates: the narrower roundings for a route that starts or ends near a corner.

A rounding's *trim* is the length that it replaces on either side of its corner. A start that is
nearer to the corner than the trims in the graph needs a narrower rounding, and so does such a goal.
The candidates' trims come from one fixed series, 2^(level / 12) m. So when a vehicle is replanned
while it drives a candidate, that rounding can be made again and the vehicle found on it.

A start or goal is offered the widest candidate that fits, and ever fewer of the narrower ones. Each
is written as a *connector*: the arcs along the lanes between the pose and the rounding, and those
of the rounding itself. A corner does this for the poses within its `cover`. `connectors` is the
interface to these kernels.
"""

import math
from typing import Any, NamedTuple

from basp_planner.arrays import Array, record
from basp_planner.graph.arc_writer import (
    ArcBuffers,
    arcs_written,
    write_lane_arc,
    write_rounding_arcs,
)
from basp_planner.graph.rounding.corner_path import CornerPath, corner_path, slot_at
from basp_planner.graph.rounding.design import (
    RoundingProblem,
    design_rounding,
    is_drivable,
    place_rounding,
)
from basp_planner.graph.rounding.records import (
    ENTRY,
    EXIT,
    HEAD,
    MAX_LANES,
    NODE_MARGIN,
    SMALLEST_TRIM,
    TAIL,
    LaneLayout,
    RoundingWorkspace,
    record_at,
)
from basp_planner.jit import inline, kernel, routine

_LEVELS_PER_OCTAVE = 12  # an octave halves the trim
_OFFERED_LEVELS = 5 * _LEVELS_PER_OCTAVE  # below the widest candidate that fits a start or goal
_ALL_LEVELS = 7 * _LEVELS_PER_OCTAVE  # below a corner's widest rounding, when all are listed
MAX_CANDIDATES = 2 * _ALL_LEVELS  # of one corner: each level may differ for a start and a goal

# Within this many levels of the widest that fits, every third is offered. Below, one an octave is.
_DENSE_LEVELS = 18
_DENSE_STRIDE = 3
_FEW_CORNERS = 4  # near one place. With more, no level is offered densely

_TOKEN_WAIT = 1e-12  # [s] a wait whose only effect is that the vehicle stops

CONNECTOR = record(
    first="i4",  # its arcs are `count` records from `first` on
    count="i4",
    lane="i4",  # the lane on which it meets the graph
    at="f8",  # [m] along that lane
)

# A corner, and its distance [m] along the lanes from a start or goal.
NEARBY_CORNER = record(corner="i8", gap="f8")


class LanePosition(NamedTuple):
    """The place of a start or a goal on a lane."""

    lane: int
    at: float  # [m] along the lane
    is_start: bool  # the corners that matter lie ahead of a start, and behind a goal


NO_POSITION = LanePosition(-1, 0.0, True)


class ConnectorBuffers(NamedTuple):
    """The arrays into which connectors are written."""

    rounding: Array  # one ROUNDING record, for the candidate that is being written
    connectors: Array  # CONNECTOR records
    arcs: ArcBuffers


@kernel
def find_nearby_corners(
    layout: LaneLayout, lookahead: float, position: LanePosition, nearby: Array
) -> int:
    """Write a NEARBY_CORNER for each corner whose `cover` reaches a position, as far as they fit.

    Returns their number. No corner further than `lookahead` [m] is considered.
    """
    lane = position.lane
    looks_ahead = position.is_start
    gap = layout.lanes[lane]["length"] - position.at if looks_ahead else position.at
    first_corner = layout.first_leaving if looks_ahead else layout.first_joining
    far_end = HEAD if looks_ahead else TAIL
    near_end = TAIL if looks_ahead else HEAD
    count = 0
    for _ in range(MAX_LANES):
        if gap > lookahead:
            break
        for index in range(first_corner[lane], first_corner[lane + 1]):
            number = index if looks_ahead else layout.joining[index]
            corner = layout.corners[number]
            if corner["widest"] and gap < corner["cover"] and count < len(nearby):
                nearby[count]["corner"] = number
                nearby[count]["gap"] = gap
                count += 1
        # The roundings of further corners reach this lane only if the next one links back to it.
        next_lane = layout.links[lane, far_end]["lane"]
        if next_lane < 0 or layout.links[next_lane, near_end]["lane"] != lane:
            break
        lane = next_lane
        gap += layout.lanes[lane]["length"]
    return count


@kernel
def measure_cover(layout: LaneLayout, lookahead: float, nearby: Array, cover: Array) -> None:
    """Write into `cover`, which is (lanes, 2), how far [m] the cover of corners reaches into each lane.

    Column 0 is measured back from its head, for the corners ahead of a start. Column 1 is measured
    from its tail, for those behind a goal. `nearby` is room for NEARBY_CORNER records.
    """
    for lane in range(len(layout.lanes)):
        at_head = LanePosition(lane, layout.lanes[lane]["length"], True)
        at_tail = LanePosition(lane, 0.0, False)
        for column, position in enumerate((at_head, at_tail)):
            count = find_nearby_corners(layout, lookahead, position, nearby)
            may_have_missed_some = count == len(nearby)
            reach = math.inf if may_have_missed_some else 0.0
            for found in nearby[:count]:
                reach = max(reach, layout.corners[found["corner"]]["cover"] - found["gap"])
            cover[lane, column] = reach


@routine
def write_connectors(
    layout: LaneLayout,
    workspace: RoundingWorkspace,
    position: LanePosition,
    nearby: Array,
    buffers: ConnectorBuffers,
) -> int:
    """Write the connectors between a position and the graph beyond its `nearby` corners.

    From NO_POSITION, write every candidate of those corners instead, with no lanes before it.
    Returns the number of CONNECTOR records.
    """
    lists_all = position.lane < 0
    level_count = _ALL_LEVELS if lists_all else _OFFERED_LEVELS
    own_side = ENTRY if position.is_start else EXIT
    connectors = buffers.connectors
    count = 0
    for found in nearby:
        number = found["corner"]
        gap = found["gap"]
        corner = layout.corners[number]
        extent = 2 * max(corner["cover"], gap) + 1  # [m] ample for any trim and its pad
        path = corner_path(layout, corner, extent, workspace.slots)
        adjoining_lane = corner["before"] if position.is_start else corner["after"]
        if corner["omits_stop"] and position.lane == adjoining_lane and count < len(connectors):
            _write_stop(layout, corner, position, buffers.arcs, connectors[count])
            count += 1

        max_trim = corner["widest"] if lists_all else min(corner["widest"], gap - NODE_MARGIN)
        if not max_trim > SMALLEST_TRIM:
            continue
        top_level = math.floor(_LEVELS_PER_OCTAVE * math.log2(max_trim))
        # Next to a slight kink, a goal's candidate differs from a start's, so a full list has both.
        lists_both_sides = lists_all and _has_slight_kinks(layout, path)
        for level in range(top_level, top_level - level_count, -1):
            trim = 2 ** (level / _LEVELS_PER_OCTAVE)
            if trim < corner["min_trim"]:
                break
            if not (lists_all or _is_offered(level, top_level, len(nearby))):
                continue
            for side in (ENTRY, EXIT):
                if side != own_side and not lists_both_sides:
                    continue
                problem = RoundingProblem(corner, path, side)
                design = design_rounding(layout, workspace, problem, trim)
                if is_drivable(design) and count < len(connectors):
                    place_rounding(layout, problem, number, design, buffers.rounding[0])
                    connector = connectors[count]
                    if _write_connector(layout, workspace, path, position, buffers, connector):
                        count += 1
    return count


@inline
def _is_offered(level: int, top_level: int, corner_count: int) -> bool:
    """Whether a start or goal is offered a level, given the widest that fits and its nearby corners."""
    is_dense = top_level - level < _DENSE_LEVELS and corner_count <= _FEW_CORNERS
    stride = _DENSE_STRIDE if is_dense else _LEVELS_PER_OCTAVE
    return level == top_level or level % stride == 0


@inline
def _has_slight_kinks(layout: LaneLayout, path: CornerPath) -> bool:
    for index in range(path.first, path.last + 1):
        lane = path.slots[index]["lane"]
        if layout.links[lane, TAIL]["kink_trim"] or layout.links[lane, HEAD]["kink_trim"]:
            return True
    return False


@inline
def _write_stop(
    layout: LaneLayout, corner: Any, position: LanePosition, arcs: ArcBuffers, connector: Any
) -> None:
    """Write the connector that stops at a corner whose stop is not in the graph.

    It has an arc on either side of the corner, of which the one away from the position is empty.
    """
    before, after = corner["before"], corner["after"]
    before_length = layout.lanes[before]["length"]
    if position.is_start:
        start = position.at  # on the lane before the corner
        end = 0.0  # on the lane after it
        connector["lane"], connector["at"] = after, 0.0
    else:
        start = before_length
        end = position.at
        connector["lane"], connector["at"] = before, before_length
    connector["first"] = arcs_written(arcs)
    connector["count"] = 2
    write_lane_arc(layout, arcs, before, start, before_length, True)
    write_lane_arc(layout, arcs, after, 0.0, end, end == layout.lanes[after]["length"])
    record_at(arcs.arcs, connector["first"] + 1)["wait"] = _TOKEN_WAIT


@inline
def _write_connector(
    layout: LaneLayout,
    workspace: RoundingWorkspace,
    path: CornerPath,
    position: LanePosition,
    buffers: ConnectorBuffers,
    connector: Any,
) -> bool:
    """Write the rounding in `buffers`, and the lanes between it and the position, as a connector.

    Returns False, and writes nothing, if a kink lies between the two.
    """
    rounding = buffers.rounding[0]
    arcs = buffers.arcs
    is_start = position.is_start
    has_lanes = position.lane >= 0
    rounding_s = rounding["begin"] if is_start else rounding["end"]
    rounding_slot = slot_at(path, rounding_s, past_corner=not is_start)
    own_slot = _slot_of(layout, path, position, rounding_slot) if has_lanes else rounding_slot
    if own_slot < 0:
        return False

    connector["first"] = arcs_written(arcs)
    if is_start:
        connector["lane"], connector["at"] = rounding["lane_out"], rounding["at_out"]
        start, end = position.at, rounding["at_in"]
    else:
        connector["lane"], connector["at"] = rounding["lane_in"], rounding["at_in"]
        start, end = rounding["at_out"], position.at
        write_rounding_arcs(layout, workspace, arcs, path, rounding)
    if has_lanes:
        first, last = min(own_slot, rounding_slot), max(own_slot, rounding_slot)
        for slot in range(first, last + 1):
            lane = path.slots[slot]["lane"]
            length = layout.lanes[lane]["length"]
            lane_from = start if slot == first else 0.0
            lane_to = end if slot == last else length
            finishes = slot < last or (not is_start and lane_to == length)
            write_lane_arc(layout, arcs, lane, lane_from, max(lane_to, lane_from), finishes)
    if is_start:
        write_rounding_arcs(layout, workspace, arcs, path, rounding)
    connector["count"] = arcs_written(arcs) - connector["first"]
    return True


@inline
def _slot_of(layout: LaneLayout, path: CornerPath, position: LanePosition, slot: int) -> int:
    """Return the slot of a position's lane, searching away from the corner from `slot` on.

    Returns -1 if a kink comes first, or the end of the path.
    """
    outward_end = TAIL if position.is_start else HEAD
    step = -1 if position.is_start else 1
    while path.slots[slot]["lane"] != position.lane:
        if layout.links[path.slots[slot]["lane"], outward_end]["kink_trim"]:
            return -1
        slot += step
        if not path.first <= slot <= path.last:
            return -1
    return slot
