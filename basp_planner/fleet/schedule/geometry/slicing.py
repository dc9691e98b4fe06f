"""Cut arcs of the configuration graph into moves, each with its own pieces and shapes.

An arc may be many metres long, and a vehicle would reserve all of it at once. Its moves are
reserved one after another, so a vehicle can follow close behind. `track_builder` then gives the
moves their vertices.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand, offsets, table
from basp_planner.fleet.schedule.geometry.records import MOVE
from basp_planner.geometry.segments import skip
from basp_planner.graph.tables import PASS, POINT, STOP, Chain

_NO_LENGTH = 1e-9  # [m] or less
_EDGE_START = 1e-4  # [m] along an edge, within which an arc is its first
_ROUNDING = 1e-6  # of a count, so that rounding errors do not add a move


class ArcSpans(NamedTuple):
    """The part of each arc of a chain that is driven. The arrays have shape (arcs,)."""

    chain: Chain
    begin: Array  # [m] into the arc
    end: Array  # [m] into the arc, or infinity for its own end

    @staticmethod
    def whole(chain: Chain) -> "ArcSpans":
        """Return all of each arc."""
        count = len(chain.arcs)
        return ArcSpans(chain, np.zeros(count), np.full(count, math.inf))


class MoveBatch(NamedTuple):
    """Moves that are not in the tracks yet, with the pieces and shapes that they index."""

    moves: Array  # MOVE records
    pieces: Array
    shapes: Array
    arc: Array  # for each move, the index of the arc that it is part of


class _CutParts(NamedTuple):
    """Pieces or shapes, shortened to the moves that they lie under."""

    parts: Array
    counts: Array  # how many of them each move has
    skipped: Array  # [m] cut off the start of each


def slice_into_moves(spans: ArcSpans, lanes: Array, move_length: float) -> MoveBatch:
    """Return moves of up to `move_length` [m], with no vertices, levels or zones yet.

    A span is cut into equal parts. A wait before an arc becomes a move of its own.
    """
    chain = spans.chain
    span_lengths = np.maximum(np.minimum(spans.end, chain.lengths()) - spans.begin, 0)
    part_counts = np.maximum(np.ceil(span_lengths / move_length - _ROUNDING), 1).astype(int)
    has_wait = (chain.arcs["kind"] < PASS) & (chain.arcs["wait"] > 0) & (spans.begin == 0)
    wait_counts = has_wait.astype(int)

    # From here on, arrays have an entry for each move. A wait is part -1 of its arc.
    arc, part = expand(-wait_counts, part_counts + wait_counts)
    arcs = chain.arcs.take(arc)
    is_wait = part < 0
    is_on_edge = arcs["kind"] < PASS
    length = np.where(is_wait, 0, (span_lengths / part_counts)[arc])
    start = spans.begin[arc] + length * part
    ends_arc = (part + 1 == part_counts[arc]) & np.isinf(spans.end[arc])
    kind = np.where(is_wait, STOP, arcs["kind"])

    piece_counts = np.where(is_on_edge & ~is_wait, arcs["count"], 0)
    pieces = _cut(chain.pieces, arcs["first"], piece_counts, start, length)
    shape_counts = np.where(is_on_edge, arcs["shape_count"], 0)
    shapes = _cut(chain.shapes, arcs["first_shape"], shape_counts, start, length)
    _move_starts(shapes, arcs, lanes)

    moves = table(
        MOVE,
        len(arc),
        kind=kind,
        length=length,
        edge=arcs["edge"],
        lane=arcs["lane"],
        reverse=arcs["reverse"],
        node=np.where(ends_arc & is_on_edge, arcs["node"], -1),
        enters=is_on_edge & (start <= 0) & (arcs["along"] <= _EDGE_START),
        wait=np.where(kind >= STOP, arcs["wait"], 0),
        first=offsets(pieces.counts)[:-1],
        count=pieces.counts,
        first_shape=offsets(shapes.counts)[:-1],
        shape_count=shapes.counts,
    )
    return MoveBatch(moves, pieces.parts, shapes.parts, arc)


def _move_starts(cut: _CutParts, arcs: Array, lanes: Array) -> None:
    """Give each cut shape the pose and the curvature at its new start. `arcs` has each move's."""
    shapes = cut.parts
    lengths = shapes["length"].copy()
    skip(shapes, cut.skipped)
    shapes["length"] = lengths
    # An edge too short to have a direction leaves the heading as it is.
    arc_of_shape = arcs.repeat(cut.counts)
    is_point = arc_of_shape["kind"] == POINT
    shapes["heading"][is_point] = lanes["heading_in"][arc_of_shape["lane"][is_point]]
    shapes["curvature"][is_point] = 0
    shapes["sharpness"][is_point] = 0


def _cut(parts: Array, first: Array, count: Array, start: Array, length: Array) -> _CutParts:
    """Return the pieces or shapes under each move.

    A move is `length` [m] long, and lies `start` [m] into the `count` parts from `first`. It keeps
    at least one of those, even if it has no length.
    """
    # All parts lie end to end on one axis, which is long, and so needs the extra precision.
    bounds = np.append(0, np.cumsum(parts["length"].astype(np.longdouble)))
    first = np.where(count > 0, first, 0)
    last = first + count - 1
    move_start = bounds[first] + start
    move_end = move_start + length

    first_touched = np.searchsorted(bounds, move_start - _NO_LENGTH) - 1
    first_touched = np.clip(first_touched, first, np.maximum(last, first))
    last_touched = np.searchsorted(bounds, move_end + _NO_LENGTH, side="right") - 1
    last_touched = np.clip(last_touched, first_touched, last)
    move, part = expand(first_touched, np.where(count > 0, last_touched - first_touched + 1, 0))

    skipped = np.maximum(move_start[move] - bounds[part], 0).astype(float)
    reached = (np.minimum(move_end[move], bounds[part + 1]) - bounds[part]).astype(float)
    covered = reached - skipped
    is_kept = (covered > _NO_LENGTH) | (parts["length"][part] <= _NO_LENGTH)
    has_none = np.bincount(move[is_kept], minlength=len(first)) == 0
    is_kept |= has_none[move] & (part == last_touched[move])

    kept = parts.take(part[is_kept])
    kept["length"] = np.maximum(covered[is_kept], 0)
    return _CutParts(kept, np.bincount(move[is_kept], minlength=len(first)), skipped[is_kept])
