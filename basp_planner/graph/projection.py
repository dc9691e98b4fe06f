"""Project a point onto the arcs of a graph: find the nearest point of each arc that passes nearby.

This is the geometric half of finding where a pose lies. `pose_matching` then chooses among the
projections by the pose's yaw and speed. The arcs are found through an R-tree of two levels, which
is built on first use. Points of the plane are complex numbers.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, record, reduce_groups, table
from basp_planner.geometry.transitions import PathState, offset_from, state_of
from basp_planner.graph.tables import DRIVE, ROUND, Chain
from basp_planner.jit import inline, kernel, routine


class Projection(NamedTuple):
    """The point of one shape of an arc that is nearest to a given point."""

    arc: int
    edge: int  # the arc's
    kind: int  # the arc's: DRIVE or ROUND
    reverse: bool  # the arc is driven in reverse gear
    abeam: bool  # it lies inside the shape, so the given point is directly to its side
    fits: bool  # a route can use it. `pose_matching.match_projections` sets this
    offset: float  # [m] along the arc
    x: float  # [m]
    y: float  # [m]
    yaw: float  # [rad] of a vehicle that drives the arc
    curvature: float  # [1/m]
    distance: float  # [m] from the given point


# The same, as a record.
PROJECTION = record(
    arc="i4",
    edge="i4",
    kind="u1",
    reverse="?",
    abeam="?",
    fits="?",
    offset="f8",
    x="f8",
    y="f8",
    yaw="f8",
    curvature="f8",
    distance="f8",
)

ANY_EDGE = np.empty(0, bool)


class ProjectionQuery(NamedTuple):
    """A point to project, and the arcs to consider."""

    point: complex  # [m]
    reach: float  # [m] every projection within this distance is wanted
    edges: Array = ANY_EDGE  # (edges,) which edges to consider; all of them, if it is empty
    roundings: bool = True  # whether to consider the arcs of roundings too


# A disc that contains an arc: centred on its first point, with its length as the radius [m].
_DISC = record(arc="i4", edge="i4", x="f8", y="f8", radius="f8")

# A node of the tree: the bounding box [m] of its children, which run from `first` up to `last`.
_BOX = record(first="i4", last="i4", left="f8", right="f8", bottom="f8", top="f8")

_FANOUT = 16  # children of a box
_USUAL_PROJECTIONS = 64  # a query that finds more is run again, with more room
_PROJECTION_STEPS = 5  # towards the nearest point of a clothoid


class _ArcTree(NamedTuple):
    """An R-tree over the arcs that have a direction."""

    discs: Array  # _DISC records
    small_boxes: Array  # _BOX records, each round some discs
    large_boxes: Array  # _BOX records, each round some small boxes


class ArcProjector:
    """Projects points onto the arcs of one chain."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    @cached_property
    def lengths(self) -> Array:
        """Each arc's length [m]."""
        return self.chain.lengths()

    def near(self, query: ProjectionQuery) -> Array:
        """Return a PROJECTION for each shape within reach, sorted by arc and offset.

        If no shape is within reach, the result has at least the nearest one.
        """
        found = np.empty(_USUAL_PROJECTIONS, PROJECTION)
        while (count := _project(self.chain, self._tree, query, found)) >= len(found):
            found = np.empty(count + 1, PROJECTION)
        return found[:count]

    @cached_property
    def _tree(self) -> _ArcTree:
        arcs, shapes = self.chain.arcs, self.chain.shapes
        numbers = np.flatnonzero((arcs["kind"] <= ROUND) & (self.lengths > 0))
        first_shape = arcs["first_shape"][numbers]
        discs = table(_DISC, len(numbers), arc=numbers, edge=arcs["edge"][numbers])
        discs["x"], discs["y"] = shapes["x"][first_shape], shapes["y"][first_shape]
        discs["radius"] = self.lengths[numbers]
        discs = discs[_tile_order(discs["x"], discs["y"])]
        x, y, radius = discs["x"], discs["y"], discs["radius"]
        small = _boxes_round(x - radius, x + radius, y - radius, y + radius)
        large = _boxes_round(small["left"], small["right"], small["bottom"], small["top"])
        return _ArcTree(discs, small, large)


def _tile_order(x: Array, y: Array) -> Array:
    """Return an order of points in which the children of each box lie close together.

    This is sort-tile-recursive packing: sort by x and cut into strips, sort each strip by y and cut
    it into large boxes, and then do the same within each of those.
    """
    per_large_box = _FANOUT**2
    per_strip = per_large_box * math.ceil(math.sqrt(len(x) + 1) / _FANOUT)
    per_strip_of_box = per_large_box // math.isqrt(_FANOUT)
    order = np.argsort(x, kind="stable")
    rank = np.arange(len(x))
    for group_size, coordinate in ((per_strip, y), (per_large_box, x), (per_strip_of_box, y)):
        order = order[np.lexsort((coordinate[order], rank // group_size))]
    return order


def _boxes_round(left: Array, right: Array, bottom: Array, top: Array) -> Array:
    """Return a _BOX round each `_FANOUT` of these rectangles."""
    first = np.arange(0, len(left), _FANOUT)
    boxes = table(_BOX, len(first), first=first, last=np.minimum(first + _FANOUT, len(left)))
    boxes["left"] = reduce_groups(np.minimum, left, first)
    boxes["right"] = reduce_groups(np.maximum, right, first)
    boxes["bottom"] = reduce_groups(np.minimum, bottom, first)
    boxes["top"] = reduce_groups(np.maximum, top, first)
    return boxes


@kernel
def _project(chain: Chain, tree: _ArcTree, query: ProjectionQuery, found: Array) -> int:
    """Write the projections to `found`, and return their number, even if that is too short."""
    count = 0
    nearest = math.inf
    # The first pass looks only within reach. If nothing is there, a second looks everywhere.
    for max_radius in (query.reach, math.inf):
        for large_box in tree.large_boxes:
            if not _is_within(large_box, query.point, min(max(query.reach, nearest), max_radius)):
                continue
            for box in tree.small_boxes[large_box["first"] : large_box["last"]]:
                if not _is_within(box, query.point, min(max(query.reach, nearest), max_radius)):
                    continue
                for disc in tree.discs[box["first"] : box["last"]]:
                    count, nearest = _project_onto_arc(chain, disc, query, found, count, nearest)
        if nearest <= query.reach:
            break
    if count < len(found):
        _sort_by_arc(found, count)
    return count


@inline
def _is_within(box: Any, point: complex, radius: float) -> bool:
    """Whether a box comes within `radius` [m] of a point, in x and in y."""
    gap_x = max(box["left"] - point.real, point.real - box["right"])
    gap_y = max(box["bottom"] - point.imag, point.imag - box["top"])
    return max(gap_x, gap_y) <= radius


@inline
def _project_onto_arc(
    chain: Chain, disc: Any, query: ProjectionQuery, found: Array, count: int, nearest: float
) -> tuple[int, float]:
    """Add one arc's projections to the `count` found so far, of which the `nearest` [m] is given.

    Returns the new values of those two.
    """
    point = query.point
    bound = max(query.reach, nearest) + disc["radius"]
    if (disc["x"] - point.real) ** 2 + (disc["y"] - point.imag) ** 2 > bound**2:
        return count, nearest
    if len(query.edges) and not query.edges[disc["edge"]]:
        return count, nearest
    arc = chain.arcs[disc["arc"]]
    if not (query.roundings or arc["kind"] == DRIVE):
        return count, nearest

    shape_start = 0.0
    for shape in chain.shapes[arc["first_shape"] : arc["first_shape"] + arc["shape_count"]]:
        radius = max(query.reach, nearest)
        least_possible = abs(complex(shape["x"], shape["y"]) - point) - shape["length"]
        if shape["length"] > 0 and least_possible <= radius:
            along = _nearest_along(shape, point)
            state = state_of(shape, along)
            distance = abs(state.point - point)
            if distance <= radius:
                if nearest > query.reach:  # what is there was kept only for being the nearest
                    count = 0
                projection = found[min(count, len(found) - 1)]
                projection["arc"] = disc["arc"]
                projection["offset"] = shape_start + along
                projection["abeam"] = 0 < along < shape["length"]
                projection["distance"] = distance
                _write_pose(projection, arc, state)
                count += 1
                nearest = min(nearest, distance)
        shape_start += shape["length"]
    return count, nearest


@inline
def _write_pose(projection: Any, arc: Any, state: PathState) -> None:
    """Give a PROJECTION the pose of a vehicle in this state on this arc."""
    projection["edge"] = arc["edge"]
    projection["kind"] = arc["kind"]
    projection["reverse"] = arc["reverse"]
    projection["x"], projection["y"] = state.point.real, state.point.imag
    projection["yaw"] = state.heading + (math.pi if arc["reverse"] else 0.0)
    projection["curvature"] = state.curvature


@inline
def _sort_by_arc(found: Array, count: int) -> None:
    """Sort the first `count` projections by arc and offset.

    This is Shell's sort. A kernel allocates nothing, so the record after them is its temporary.
    """
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            found[count] = found[index]
            key = found[count]["arc"], found[count]["offset"]
            hole = index
            while hole >= gap and (found[hole - gap]["arc"], found[hole - gap]["offset"]) > key:
                found[hole] = found[hole - gap]
                hole -= gap
            found[hole] = found[count]
        gap //= 3


@routine
def _nearest_along(shape: Any, point: complex) -> float:
    """Return how far [m] along a shape its point nearest to `point` lies."""
    along = shape["length"] / 2
    # Step to the nearest point of the osculating circle. On a line or an arc, one step is exact.
    for _ in range(_PROJECTION_STEPS if shape["sharpness"] else 1):
        ahead, _aside = offset_from(state_of(shape, along), point)
        along = min(max(along + ahead, 0.0), shape["length"])
    return along
