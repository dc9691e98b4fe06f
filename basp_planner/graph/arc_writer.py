"""Write the arcs that drive along lanes and along roundings, with their pieces and shapes.

An arc's *shapes* give its path, and its *pieces* bound the speed along it (`tables`). Each piece
gets the tightest of the vehicle's bounds (`bounds`, `steering_bounds`) and the limits of the lane
segment that it drives or replaces. Neighbouring pieces with nearly the same bounds are merged, which
keeps the search quick.

`build` writes the whole graph with this module, and `rounding.candidates` the further arcs of one
request. Kernels cannot allocate, so they write into `ArcBuffers`, which `collect_arcs` provides.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.geometry.segments import SHAPE
from basp_planner.geometry.transitions import (
    PathState,
    advance_state,
    clothoid_of,
    state_of,
    write_shape,
)
from basp_planner.graph.bounds import KinematicLimits, PieceBounds, max_w_at_curvature, top_speed
from basp_planner.graph.rounding.corner_path import (
    CornerPath,
    corner_path,
    segment_at,
    slot_at,
    state_at,
)
from basp_planner.graph.rounding.records import (
    LaneLayout,
    RoundingWorkspace,
    record_at,
    stored_curve,
)
from basp_planner.graph.steering_bounds import (
    BoundedClothoid,
    bounded_clothoid,
    cell_numbers,
    is_slowed_by_steering,
    steering_cell,
)
from basp_planner.graph.tables import ARC, DRIVE, PIECE, POINT, ROUND, Chain
from basp_planner.jit import inline, kernel, routine

# A part of a lane between two vertices, which is one arc of the graph.
LANE_PART = record(
    lane="i4",
    arc="i4",
    start="f8",  # [m] along the lane
    end="f8",
    finishes="?",  # it is the lane's last part
)

# How many records have been written, and the highest bounds that were merged into the last piece.
_CURSOR = record(arcs="i8", pieces="i8", shapes="i8", w_max="f8", up="f8", down="f8")


class _MergeRatios(NamedTuple):
    """The most by which the bounds of neighbouring pieces may differ, for them to be merged."""

    w: float
    slope: float  # of the bounds on dw/ds


class _ClothoidPart(NamedTuple):
    """The part of a line, a circular arc or a clothoid that has the limits of one lane segment."""

    whole: BoundedClothoid
    begin: float  # [m] along the whole
    length: float  # [m]
    peak: float  # [1/m] the largest |curvature| of the whole


_MERGE_AS_DRAWN = _MergeRatios(w=1.0, slope=1.0)
_MERGE_ON_LANES = _MergeRatios(w=1.008, slope=1.04)
_MERGE_IN_ROUNDINGS = _MergeRatios(w=1.02, slope=1.1)

_REVERSE_HANDICAP = 1 - 1e-7  # on the acceleration, so that driving forwards wins a tie
_NUDGE = 1e-12  # [m] that puts a distance on the intended side of the end of a segment


class ArcBuffers(NamedTuple):
    """The arrays into which kernels write arcs.

    Past the end of an array, the writers overwrite its last record and go on counting. The cursor
    then says how long the array has to be.
    """

    arcs: Array  # ARC records
    pieces: Array  # PIECE records
    shapes: Array  # SHAPE records
    cursor: Array  # one _CURSOR record


def collect_arcs(write: Callable[[ArcBuffers], object], capacity: int) -> Chain:
    """Return what `write` writes. It is called again if any array needs over `capacity` records."""
    sizes = [capacity, capacity, capacity]
    while True:
        arcs, pieces, shapes = (
            np.empty(size + 1, dtype)
            for size, dtype in zip(sizes, (ARC, PIECE, SHAPE), strict=True)
        )
        cursor = np.zeros(1, _CURSOR)
        write(ArcBuffers(arcs, pieces, shapes, cursor))
        arc_count, piece_count, shape_count, *_ = cursor.item()
        counts = [arc_count, piece_count, shape_count]
        if all(count <= size for count, size in zip(counts, sizes, strict=True)):
            arcs.resize(arc_count, refcheck=False)
            pieces.resize(piece_count, refcheck=False)
            shapes.resize(shape_count, refcheck=False)
            return Chain(arcs, pieces, shapes)
        sizes = counts


@inline
def arcs_written(buffers: ArcBuffers) -> int:
    """Return how many arcs have been written, which is also the number of the next."""
    return buffers.cursor[0]["arcs"]


@kernel
def write_graph_arcs(
    layout: LaneLayout,
    workspace: RoundingWorkspace,
    parts: Array,
    roundings: Array,
    first_rounding_arc: Array,
    buffers: ArcBuffers,
) -> None:
    """Write an arc for each of the LANE_PART records, and then the arcs of each ROUNDING.

    `first_rounding_arc` receives the number of each rounding's first arc, and then the total. The
    arcs' tails and heads are left to the caller.
    """
    for part in parts:
        write_lane_arc(layout, buffers, part["lane"], part["start"], part["end"], part["finishes"])
    for index in range(len(roundings)):
        rounding = roundings[index]
        first_rounding_arc[index] = arcs_written(buffers)
        extent = max(-rounding["begin"], rounding["end"]) + 1e-6
        path = corner_path(layout, layout.corners[rounding["corner"]], extent, workspace.slots)
        write_rounding_arcs(layout, workspace, buffers, path, rounding)
    first_rounding_arc[len(roundings)] = arcs_written(buffers)


@routine
def write_lane_arc(
    layout: LaneLayout, buffers: ArcBuffers, lane: int, start: float, end: float, finishes: bool
) -> None:
    """Write one arc from `start` to `end` [m] along a lane, which it `finishes` or not."""
    limits = layout.limits
    is_point = layout.lanes[lane]["point"]
    arc = _begin_arc(layout, buffers, lane, start, end, POINT if is_point else DRIVE, finishes)
    max_speed = top_speed(limits, arc["reverse"])
    merge_ratios = _MERGE_ON_LANES if limits.max_deviation else _MERGE_AS_DRAWN
    first = segment_at(layout, lane, start)
    last = max(segment_at(layout, lane, end - _NUDGE), first)
    for index in range(first, last + 1):
        segment = layout.segments[index]
        skipped = max(start - segment["start"], 0.0)
        length = max(min(end - segment["start"], segment["length"]) - skipped, 0.0)
        _add_shape(buffers, arc, state_of(segment, skipped), segment["sharpness"], length)
        k_in = k_out = 0.0
        if not is_point:
            k_in = segment["curvature"]
            k_out = k_in + segment["sharpness"] * segment["length"]
        clothoid = bounded_clothoid(limits, max_speed, k_in, k_out, segment["length"])
        part = _ClothoidPart(clothoid, skipped, length, segment["peak"])
        _add_pieces(limits, buffers, arc, part, segment, merge_ratios)


@routine
def write_rounding_arcs(
    layout: LaneLayout,
    workspace: RoundingWorkspace,
    buffers: ArcBuffers,
    path: CornerPath,
    rounding: Any,
) -> None:
    """Write a ROUNDING as one arc for each lane that it replaces a part of, with that lane's limits."""
    begin, end = rounding["begin"], rounding["end"]
    shapes = workspace.shapes
    _write_rounding_shapes(state_at(layout, path, begin, past_corner=False), rounding, shapes)
    first_slot = slot_at(path, begin, past_corner=False)
    last_slot = slot_at(path, end, past_corner=True)
    for slot in range(first_slot, last_slot + 1):
        lane = path.slots[slot]["lane"]
        lane_start = path.slots[slot]["start"]
        # The arc replaces this part of the lane, and is this part of the rounding.
        lane_from = max(begin - lane_start, 0.0)
        lane_to = max(min(end - lane_start, layout.lanes[lane]["length"]), lane_from)
        arc_from = _along_rounding(rounding, lane_start + lane_from)
        arc_to = _along_rounding(rounding, lane_start + lane_to)
        arc = _begin_arc(layout, buffers, lane, lane_from, lane_to, ROUND, slot < last_slot)

        shape_start = 0.0
        for shape in shapes:
            shape_from = max(arc_from - shape_start, 0.0)
            shape_to = min(arc_to - shape_start, shape["length"])
            # An arc of no length, as on a point lane, still needs one shape for its pose.
            lacks_shape = arc_to - arc_from <= 1e-11 and not arc["shape_count"]
            touches_arc = shape["length"] != 0 and shape_to > shape_from - 1e-9
            if shape_to - shape_from > _NUDGE or (lacks_shape and touches_arc):
                shape_to = max(shape_to, shape_from)
                state = state_of(shape, shape_from)
                _add_shape(buffers, arc, state, shape["sharpness"], shape_to - shape_from)
                interval = shape_start + shape_from, shape_start + shape_to
                starts = lane_start, shape_start
                _add_rounding_pieces(layout, buffers, arc, rounding, shape, starts, interval)
            shape_start += shape["length"]


@inline
def _add_rounding_pieces(
    layout: LaneLayout,
    buffers: ArcBuffers,
    arc: Any,
    rounding: Any,
    shape: Any,
    starts: tuple[float, float],
    interval: tuple[float, float],
) -> None:
    """Add a piece for each lane segment that an `interval` [m] of a rounding replaces a part of.

    The interval lies within `shape`. `starts` [m] are where the arc's lane starts along the corner's
    path, and where the shape starts along the rounding.
    """
    lane_start, shape_start = starts
    k_in = shape["curvature"]
    k_out = k_in + shape["sharpness"] * shape["length"]
    peak = max(abs(k_in), abs(k_out))
    max_speed = top_speed(layout.limits, arc["reverse"])
    clothoid = bounded_clothoid(layout.limits, max_speed, k_in, k_out, shape["length"])

    start, end = interval
    first = segment_at(layout, arc["lane"], _along_path(rounding, start) - lane_start + _NUDGE)
    last = segment_at(layout, arc["lane"], _along_path(rounding, end) - lane_start - _NUDGE)
    for index in range(first, max(first, last) + 1):
        segment = layout.segments[index]
        piece_end = end
        if index < last:
            piece_end = _along_rounding(rounding, lane_start + segment["start"] + segment["length"])
        part = _ClothoidPart(clothoid, start - shape_start, piece_end - start, peak)
        _add_pieces(layout.limits, buffers, arc, part, segment, _MERGE_IN_ROUNDINGS)
        start = piece_end


@inline
def _write_rounding_shapes(state: PathState, rounding: Any, shapes: Array) -> None:
    """Write the five shapes of a rounding that starts in `state`: a pad, three clothoids, and a pad."""
    write_shape(shapes[0], state, 0.0, rounding["pad_in"])
    state = advance_state(state, 0.0, rounding["pad_in"])
    curve = stored_curve(rounding)
    for index in range(3):
        length, k_in, k_out = clothoid_of(curve, index)
        sharpness = (k_out - k_in) / length
        state = PathState(state.point, state.heading, k_in)
        write_shape(shapes[1 + index], state, sharpness, length)
        state = advance_state(state, sharpness, length)
    write_shape(shapes[4], state, 0.0, rounding["pad_out"])


@inline
def _along_rounding(rounding: Any, s: float) -> float:
    """Return the distance [m] along a rounding that corresponds to `s` [m] along the corner's path.

    The pads correspond metre for metre, and the transition between them in proportion.
    """
    begin = rounding["begin"] + rounding["pad_in"]
    end = rounding["end"] - rounding["pad_out"]
    clamped = min(max(s, begin), end)
    in_transition = rounding["length"] * (clamped - begin) / (end - begin)
    return rounding["pad_in"] + in_transition + (s - clamped)


@inline
def _along_path(rounding: Any, distance: float) -> float:
    """Return the inverse of `_along_rounding`."""
    begin = rounding["begin"] + rounding["pad_in"]
    end = rounding["end"] - rounding["pad_out"]
    past_pad = distance - rounding["pad_in"]
    clamped = min(max(past_pad, 0.0), rounding["length"])
    return begin + (end - begin) * clamped / rounding["length"] + (past_pad - clamped)


@inline
def _begin_arc(
    layout: LaneLayout,
    buffers: ArcBuffers,
    lane: int,
    start: float,
    end: float,
    kind: int,
    finishes: bool,
) -> Any:
    """Return a new ARC record, with no pieces or shapes yet, for `start` to `end` [m] of a lane."""
    cursor = buffers.cursor[0]
    row = layout.lanes[lane]
    arc = record_at(buffers.arcs, cursor["arcs"])
    cursor["arcs"] += 1
    arc["tail"] = arc["head"] = -1
    arc["first"] = cursor["pieces"]
    arc["first_shape"] = cursor["shapes"]
    arc["count"] = arc["shape_count"] = 0
    arc["kind"] = kind
    arc["lane"] = lane
    arc["edge"] = row["edge"]
    arc["node"] = row["node"] if finishes else -1
    arc["wait"] = row["dwell"] if start == 0 else 0.0
    arc["reverse"] = row["reverse"]
    arc["flipped"] = row["flipped"]
    arc["clockwise"] = False
    drawn_per_driven = row["span"] / row["length"] if row["length"] else 1.0
    arc["along"] = row["along"] + start * drawn_per_driven
    arc["span"] = (end - start) * drawn_per_driven
    return arc


@inline
def _add_shape(
    buffers: ArcBuffers, arc: Any, start: PathState, sharpness: float, length: float
) -> None:
    cursor = buffers.cursor[0]
    write_shape(record_at(buffers.shapes, cursor["shapes"]), start, sharpness, length)
    cursor["shapes"] += 1
    arc["shape_count"] += 1


@routine
def _add_pieces(
    limits: KinematicLimits,
    buffers: ArcBuffers,
    arc: Any,
    part: _ClothoidPart,
    segment: Any,
    ratios: _MergeRatios,
) -> None:
    """Add a part of a clothoid to an arc: as one piece, or as one for each of its steering cells."""
    w_min = segment["min_speed"] ** 2
    if part.length <= 0 or not is_slowed_by_steering(limits, part.whole):
        bounds = _within_limits(part.whole.bounds, segment, part.peak, arc["reverse"])
        _add_piece(buffers, arc, bounds, w_min, part.length, ratios)
        return
    first, last = cell_numbers(limits, part.whole)
    written = 0.0  # [m] of the part
    for number in range(first, last + 1):
        cell = steering_cell(limits, part.whole, number)
        end = part.length if number == last else min(cell.end - part.begin, part.length)
        if end > written:
            bounds = _within_limits(cell.bounds, segment, part.peak, arc["reverse"])
            _add_piece(buffers, arc, bounds, w_min, end - written, ratios)
            written = end


@inline
def _within_limits(bounds: PieceBounds, segment: Any, peak: float, reverse: bool) -> PieceBounds:
    """Return the vehicle's `bounds`, lowered to a lane segment's limits at |curvature| `peak` [1/m]."""
    w_in_bend = max_w_at_curvature(
        segment["max_lateral_acceleration"], segment["max_angular_speed"], peak
    )
    w_max = min(bounds.w_max, segment["max_speed"] ** 2, w_in_bend)
    up = min(bounds.up, 2 * segment["max_acceleration"])
    if reverse:
        up *= _REVERSE_HANDICAP
    return PieceBounds(w_max, up, min(bounds.down, 2 * segment["max_deceleration"]))


@routine
def _add_piece(
    buffers: ArcBuffers,
    arc: Any,
    bounds: PieceBounds,
    w_min: float,
    length: float,
    ratios: _MergeRatios,
) -> None:
    """Add a piece to an arc, or lengthen the arc's last piece if its bounds are nearly the same.

    A merged piece has the lowest bounds of its parts, and the cursor keeps the highest.
    """
    cursor = buffers.cursor[0]
    w_max, up, down = bounds
    piece = record_at(buffers.pieces, max(cursor["pieces"] - 1, 0))
    can_merge = (
        arc["count"] > 0
        and piece["w_min"] == w_min
        and max(cursor["w_max"], w_max) <= ratios.w * min(piece["w_max"], w_max)
        and max(cursor["up"], up) <= ratios.slope * min(piece["up"], up)
        and max(cursor["down"], down) <= ratios.slope * min(piece["down"], down)
    )
    if not can_merge:
        piece = record_at(buffers.pieces, cursor["pieces"])
        cursor["pieces"] += 1
        arc["count"] += 1
        piece["length"] = 0.0
        piece["w_min"] = w_min
        piece["w_max"] = piece["up"] = piece["down"] = math.inf
        cursor["w_max"] = cursor["up"] = cursor["down"] = 0.0
    piece["length"] += length
    piece["w_max"] = min(piece["w_max"], w_max)
    piece["up"] = min(piece["up"], up)
    piece["down"] = min(piece["down"], down)
    cursor["w_max"] = max(cursor["w_max"], w_max)
    cursor["up"] = max(cursor["up"], up)
    cursor["down"] = max(cursor["down"], down)
