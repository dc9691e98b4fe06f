"""Lay arcs, with their pieces and shapes, along lanes and along roundings."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.geometry.segments import SHAPE
from basp_planner.geometry.transitions import PathState, moved, part_of, state_of
from basp_planner.graph.bounds import PieceBounds, bend_bound, own_bounds, top_speed
from basp_planner.graph.rounding.corner_path import (
    CornerPath,
    corner_path,
    stage_at,
    state_at,
    stretch_at,
)
from basp_planner.graph.rounding.design import stored_curve
from basp_planner.graph.rounding.records import LaneLayout, RoundingWorkspace
from basp_planner.graph.tables import ARC, DRIVE, PIECE, POINT, ROUND, Chain
from basp_planner.jit import inline, kernel, routine

# How many records have been written, and the highest bounds that the last piece stands for.
_FILL = record(arcs="i8", pieces="i8", shapes="i8", w_max="f8", up="f8", down="f8")

# Neighbouring pieces become one if their bounds on w, and on dw/ds, differ by less than these.
_ALIKE_AS_DRAWN, _ALIKE_ON_LANES, _ALIKE_IN_ROUNDINGS = (1.0, 1.0), (1.008, 1.04), (1.02, 1.1)

# A hair off the acceleration in reverse, so that driving forwards wins a tie.
_IN_REVERSE = 1 - 1e-7


class ArcBuffers(NamedTuple):
    """Takes records. Past the end of an array it goes on counting, and overwrites the last."""

    arcs: Array
    pieces: Array
    shapes: Array
    fill: Array


def laid(lay: Callable[[ArcBuffers], object], guess: int) -> Chain:
    """Return what `lay` writes. It is called again if any array needs over `guess` records."""
    sizes = [guess] * 3
    while True:
        arrays = (np.empty(n + 1, t) for n, t in zip(sizes, (ARC, PIECE, SHAPE), strict=True))
        sink = ArcBuffers(*arrays, np.zeros(1, _FILL))  # type: ignore[call-arg]
        lay(sink)
        needed = sink.fill[0].item()[:3]
        if all(need <= size for need, size in zip(needed, sizes, strict=True)):
            for array, need in zip(sink, needed, strict=False):
                array.resize(need, refcheck=False)
            return Chain(*sink[:3])
        sizes = list(needed)


@kernel
def write_graph_arcs(
    layout: LaneLayout,
    scratch: RoundingWorkspace,
    parts: Array,
    roundings: Array,
    firsts: Array,
    sink: ArcBuffers,
) -> None:
    """Lay an arc for each of the lanes' `parts`, and then each rounding's from `firsts` on.

    Tails and heads are left to the caller.
    """
    for part in parts:
        write_lane_arc(layout, sink, part["lane"], part["start"], part["end"], part["finishes"])
    for index in range(len(roundings)):
        row = roundings[index]
        firsts[index] = sink.fill[0]["arcs"]
        extent = max(-row["begin"], row["end"]) + 1e-6
        way = corner_path(layout, layout.corners[row["corner"]], extent, scratch.way)
        write_rounding_arcs(layout, scratch, sink, way, row)
    firsts[len(roundings)] = sink.fill[0]["arcs"]


@routine
def write_lane_arc(
    layout: LaneLayout, sink: ArcBuffers, lane: int, start: float, end: float, finishes: bool
) -> None:
    """Lay one arc along a lane, from `start` to `end` [m]."""
    row, agility = layout.lanes[lane], layout.agility
    arc = _open_arc(layout, sink, lane, start, end, POINT if row["point"] else DRIVE, finishes)
    alike = _ALIKE_ON_LANES if agility.deviation else _ALIKE_AS_DRAWN
    first = stretch_at(layout, lane, start)
    for index in range(first, max(stretch_at(layout, lane, end - 1e-12), first) + 1):
        stretch = layout.stretches[index]
        into = max(start - stretch["start"], 0.0)
        length = max(min(end - stretch["start"], stretch["length"]) - into, 0.0)
        _add_shape(sink, arc, state_of(stretch, into), stretch["sharpness"], length)
        before = 0.0 if row["point"] else stretch["curvature"]
        after = 0.0 if row["point"] else before + stretch["sharpness"] * stretch["length"]
        own = own_bounds(
            agility, top_speed(agility, row["reverse"]), before, after, stretch["length"]
        )
        _add_piece(sink, arc, stretch, own, stretch["peak"], length, alike)


@routine
def write_rounding_arcs(
    layout: LaneLayout, scratch: RoundingWorkspace, sink: ArcBuffers, way: CornerPath, row: Any
) -> None:
    """Lay a rounding as one arc for each lane that it stands for, with that lane's limits."""
    parts, agility = scratch.parts, layout.agility
    _write_parts(state_at(layout, way, row["begin"], False), row, parts)
    first, last = stage_at(way, row["begin"], False), stage_at(way, row["end"], True)
    for index in range(first, last + 1):
        lane, origin = way.stages[index]["lane"], way.stages[index]["start"]
        start = max(row["begin"] - origin, 0.0)
        end = max(min(row["end"] - origin, layout.lanes[lane]["length"]), start)
        arc = _open_arc(layout, sink, lane, start, end, ROUND, index < last)
        top = top_speed(agility, arc["reverse"])
        low, high = _on_rounding(row, origin + start), _on_rounding(row, origin + end)
        passed = 0.0
        for part in parts:
            into, out = max(low - passed, 0.0), min(high - passed, part["length"])
            is_only = not arc["shape_count"] and part["length"] and out > into - 1e-9
            if out - into > 1e-12 or (high - low <= 1e-11 and is_only):
                _add_shape(sink, arc, state_of(part, into), part["sharpness"], max(out - into, 0.0))
                before = part["curvature"]
                after = before + part["sharpness"] * part["length"]
                own = own_bounds(agility, top, before, after, part["length"])
                peak = max(abs(before), abs(after))
                at, stop = passed + into, passed + max(out, into)
                number = stretch_at(layout, lane, _on_way(row, at) - origin + 1e-12)
                final = stretch_at(layout, lane, _on_way(row, stop) - origin - 1e-12)
                while True:
                    stretch, until = layout.stretches[number], stop
                    if number < final:
                        until = _on_rounding(row, origin + stretch["start"] + stretch["length"])
                    _add_piece(sink, arc, stretch, own, peak, until - at, _ALIKE_IN_ROUNDINGS)
                    at, number = until, number + 1
                    if number > final:
                        break
            passed += part["length"]


@inline
def _write_parts(start: PathState, row: Any, parts: Array) -> None:
    """Write a rounding's two pads and three clothoids as shapes."""
    curve = stored_curve(row)
    for index in range(5):
        length, sharpness = row["pad_in"] if index == 0 else row["pad_out"], 0.0
        if 0 < index < 4:
            length, before, after = part_of(curve, index - 1)
            start, sharpness = (
                PathState(start.point, start.heading, before),
                (after - before) / length,
            )
        _write_shape(parts[index], start, sharpness, length)
        start = moved(start, sharpness, length)


@inline
def _on_rounding(row: Any, s: float) -> float:
    """Return the distance [m] along a rounding that stands for `s` on its way."""
    begin, end = row["begin"] + row["pad_in"], row["end"] - row["pad_out"]
    inside = min(max(s, begin), end)
    return row["pad_in"] + row["length"] * (inside - begin) / (end - begin) + (s - inside)


@inline
def _on_way(row: Any, distance: float) -> float:
    """Return the inverse of `_on_rounding`."""
    begin, end = row["begin"] + row["pad_in"], row["end"] - row["pad_out"]
    inside = min(max(distance - row["pad_in"], 0.0), row["length"])
    return begin + (end - begin) * inside / row["length"] + (distance - row["pad_in"] - inside)


@inline
def _slot(rows: Array, index: int) -> Any:
    return rows[min(index, len(rows) - 1)]


@inline
def _open_arc(
    layout: LaneLayout,
    sink: ArcBuffers,
    lane: int,
    start: float,
    end: float,
    kind: int,
    finishes: bool,
) -> Any:
    fill, row = sink.fill[0], layout.lanes[lane]
    arc = _slot(sink.arcs, fill["arcs"])
    fill["arcs"] += 1
    arc["tail"] = arc["head"] = -1
    arc["first"], arc["count"] = fill["pieces"], 0
    arc["first_shape"], arc["shape_count"] = fill["shapes"], 0
    arc["lane"], arc["edge"], arc["node"] = lane, row["edge"], row["node"] if finishes else -1
    arc["kind"], arc["wait"] = kind, row["dwell"] if start == 0 else 0.0
    arc["reverse"], arc["flipped"], arc["clockwise"] = row["reverse"], row["flipped"], False
    scale = row["span"] / row["length"] if row["length"] else 1.0
    arc["along"], arc["span"] = row["along"] + start * scale, (end - start) * scale
    return arc


@inline
def _write_shape(shape: Any, start: PathState, sharpness: float, length: float) -> None:
    shape["x"], shape["y"], shape["heading"] = start.point.real, start.point.imag, start.heading
    shape["curvature"], shape["sharpness"], shape["length"] = start.curvature, sharpness, length


@inline
def _add_shape(
    sink: ArcBuffers, arc: Any, start: PathState, sharpness: float, length: float
) -> None:
    fill = sink.fill[0]
    _write_shape(_slot(sink.shapes, fill["shapes"]), start, sharpness, length)
    fill["shapes"] += 1
    arc["shape_count"] += 1


@routine
def _add_piece(
    sink: ArcBuffers,
    arc: Any,
    limits: Any,
    own: PieceBounds,
    peak: float,
    length: float,
    alike: tuple[float, float],
) -> None:
    """Add a piece with the vehicle's `own` bounds, and a stretch's `limits` at curvature `peak`."""
    fill = sink.fill[0]
    in_bend = bend_bound(limits["max_lateral_acceleration"], limits["max_angular_speed"], peak)
    w_max, w_min = min(own.w_max, limits["max_speed"] ** 2, in_bend), limits["min_speed"] ** 2
    up = min(own.up, 2 * limits["max_acceleration"]) * (_IN_REVERSE if arc["reverse"] else 1.0)
    down = min(own.down, 2 * limits["max_deceleration"])
    piece = _slot(sink.pieces, max(fill["pieces"] - 1, 0))
    if not (
        arc["count"]
        and piece["w_min"] == w_min
        and max(fill["w_max"], w_max) <= alike[0] * min(piece["w_max"], w_max)
        and max(fill["up"], up) <= alike[1] * min(piece["up"], up)
        and max(fill["down"], down) <= alike[1] * min(piece["down"], down)
    ):
        piece = _slot(sink.pieces, fill["pieces"])
        fill["pieces"] += 1
        arc["count"] += 1
        piece["length"], piece["w_min"] = 0.0, w_min
        piece["w_max"] = piece["up"] = piece["down"] = math.inf
        fill["w_max"] = fill["up"] = fill["down"] = 0.0
    piece["length"] += length
    piece["w_max"], fill["w_max"] = min(piece["w_max"], w_max), max(fill["w_max"], w_max)
    piece["up"], fill["up"] = min(piece["up"], up), max(fill["up"], up)
    piece["down"], fill["down"] = min(piece["down"], down), max(fill["down"], down)
