"""Cut parts of arcs into moves."""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand, offsets, table
from basp_planner.fleet.schedule.geometry.records import MOVE
from basp_planner.geometry.segments import skip
from basp_planner.graph.tables import PASS, POINT, STOP, Chain

_CRUMB = 1e-9  # [m]
_START = 1e-4  # [m] along an edge


class ArcSpans(NamedTuple):
    """Arcs of a chain, each from `begin` to `end` [m]. An infinite end is the arc's own."""

    chain: Chain
    begin: Array
    end: Array

    @staticmethod
    def whole(chain: Chain) -> "ArcSpans":
        """Return all of each arc."""
        return ArcSpans(chain, np.zeros(len(chain.arcs)), np.full(len(chain.arcs), math.inf))


class MoveBatch(NamedTuple):
    """MOVE records with no vertices, levels or zones, and the passage that each is part of."""

    moves: Array
    pieces: Array
    shapes: Array
    owner: Array


def sliced(passages: ArcSpans, lanes: Array, step: float) -> MoveBatch:
    """Return moves of up to `step` [m]. A wait before an arc becomes a move of its own."""
    chain, begin = passages.chain, passages.begin
    arcs = chain.arcs
    span = np.maximum(np.minimum(passages.end, chain.lengths()) - begin, 0)
    dwells = (arcs["kind"] < PASS) & (arcs["wait"] > 0) & (begin == 0)
    counts = np.maximum(np.ceil(span / step - 1e-6), 1).astype(int)
    owner, index = expand(-dwells.astype(int), counts + dwells)
    rows, is_dwell = arcs.take(owner), index < 0
    length = np.where(is_dwell, 0, (span / counts)[owner])
    start = begin[owner] + length * index

    moves = table(MOVE, len(owner), length=length, kind=np.where(is_dwell, STOP, rows["kind"]))
    for name in ("edge", "lane", "reverse"):
        moves[name] = rows[name]
    is_last = (index + 1 == counts[owner]) & np.isinf(passages.end[owner])
    moves["node"] = np.where(is_last & (rows["kind"] < PASS), rows["node"], -1)
    moves["enters"] = (rows["kind"] < PASS) & (start <= 0) & (rows["along"] <= _START)
    moves["wait"] = np.where(moves["kind"] >= STOP, rows["wait"], 0)
    on_edge = rows["kind"] < PASS
    own = rows["first"], rows["count"] * (on_edge & ~is_dwell)
    pieces, moves["count"], _ = _cut(chain.pieces, *own, start, length)
    own = rows["first_shape"], rows["shape_count"] * on_edge
    shapes, moves["shape_count"], into = _cut(chain.shapes, *own, start, length)
    kept = shapes["length"].copy()
    skip(shapes, into)
    shapes["length"] = kept
    # An edge too short to have a direction leaves the heading as it is.
    shape_rows = rows.repeat(moves["shape_count"])
    point = shape_rows["kind"] == POINT
    shapes["heading"][point] = lanes["heading_in"][shape_rows["lane"][point]]
    shapes["curvature"][point] = shapes["sharpness"][point] = 0
    moves["first"] = offsets(moves["count"])[:-1]
    moves["first_shape"] = offsets(moves["shape_count"])[:-1]
    return MoveBatch(moves, pieces, shapes, owner)


def _cut(
    parts: Array, first: Array, count: Array, start: Array, length: Array
) -> tuple[Array, Array, Array]:
    """Return the pieces or shapes under each slice, how many each has, and how much [m] of each is skipped.

    A slice lies `start` [m] into the `count` parts from `first`. It keeps at least one of those.
    """
    bounds = np.append(0, np.cumsum(parts["length"].astype(np.longdouble)))
    first = np.where(count > 0, first, 0)
    low, last = bounds[first] + start, first + count - 1
    high = low + length
    begin = np.clip(np.searchsorted(bounds, low - _CRUMB) - 1, first, np.maximum(last, first))
    stop = np.clip(np.searchsorted(bounds, high + _CRUMB, side="right") - 1, begin, last)
    owner, number = expand(begin, np.where(count > 0, stop - begin + 1, 0))
    into = np.maximum(low[owner] - bounds[number], 0).astype(float)
    within = (np.minimum(high[owner], bounds[number + 1]) - bounds[number]).astype(float) - into
    keep = (within > _CRUMB) | (parts["length"][number] <= _CRUMB)
    is_bare = np.bincount(owner[keep], minlength=len(first)) == 0
    keep |= is_bare[owner] & (number == stop[owner])
    taken = parts.take(number[keep])
    taken["length"] = np.maximum(within[keep], 0)
    return taken, np.bincount(owner[keep], minlength=len(first)), into[keep]
