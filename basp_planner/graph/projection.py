"""Feet: the points of arcs that are nearest to a pose."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, record, reduce_groups, table
from basp_planner.geometry.transitions import offset_from, state_of
from basp_planner.graph.tables import DRIVE, ROUND, Chain
from basp_planner.jit import inline, kernel, routine


class Projection(NamedTuple):
    """A point `offset` metres into `arc`, and its `distance` [m] from a pose."""

    arc: int
    edge: int
    kind: int
    reverse: bool
    abeam: bool  # it is more than just the end of a shape
    fits: bool  # the pose; `footing.appraise` sets this
    offset: float
    x: float
    y: float
    yaw: float
    distance: float


PROJECTION = record(
    **dict(zip(Projection._fields, ["i4", "i4", "u1", *"???", *["f8"] * 5], strict=True))
)

# An arc that has a direction, and the disc round its first point that holds it.
_DISC = record(arc="i4", edge="i4", x="f8", y="f8", radius="f8")

# Discs that lie together, from `first` to `last`, and the box that holds them all.
_BOX = record(first="i4", last="i4", left="f8", right="f8", bottom="f8", top="f8")
_FAN = 16  # discs in a box, and boxes in a larger one

ANY_EDGE = np.empty(0, bool)


class ProjectionQuery(NamedTuple):
    """Feet are wanted within `reach` [m] of `point`, on the `edges` marked, if any are."""

    point: complex
    reach: float
    edges: Array = ANY_EDGE
    roundings: bool = True


class ArcProjector:
    """Finds the feet on the arcs of one chain."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    @cached_property
    def lengths(self) -> Array:
        """Each arc's length [m]."""
        return self.chain.lengths()

    @cached_property
    def _index(self) -> tuple[Array, Array, Array]:
        """Return the discs, boxes of those, and boxes of the boxes."""
        arcs, shapes = self.chain.arcs, self.chain.shapes
        numbers = np.flatnonzero((arcs["kind"] <= ROUND) & (self.lengths > 0))
        x, y = (shapes[name][arcs["first_shape"][numbers]] for name in "xy")
        discs = table(_DISC, len(numbers), arc=numbers, x=x, y=y, radius=self.lengths[numbers])
        discs["edge"] = arcs["edge"][numbers]
        discs = discs[_tiled(x, y)]
        x, y, radius = discs["x"], discs["y"], discs["radius"]
        small = _boxes(x - radius, x + radius, y - radius, y + radius)
        return discs, small, _boxes(*(small[name] for name in ("left", "right", "bottom", "top")))

    def near(self, search: ProjectionQuery) -> Array:
        """Return a foot on each shape within reach, or else at least the nearest, by arc."""
        feet = np.empty(64, PROJECTION)
        while (count := _find(self.chain, self._index, search, feet)) >= len(feet):
            feet = np.empty(count + 1, PROJECTION)
        return feet[:count]


def _tiled(x: Array, y: Array) -> Array:
    """Return an order of points in which each `_FAN` squared lie together, and each `_FAN` of those."""
    order = np.argsort(x, kind="stable")
    place = np.arange(len(x))
    strip = _FAN**2 * math.ceil(math.sqrt(len(x) + 1) / _FAN)
    for group, along in ((strip, y), (_FAN**2, x), (_FAN**2 // 4, y)):
        order = order[np.lexsort((along[order], place // group))]
    return order


def _boxes(left: Array, right: Array, bottom: Array, top: Array) -> Array:
    """Return the box round each `_FAN` of these."""
    first = np.arange(0, len(left), _FAN)
    boxes = table(_BOX, len(first), first=first, last=np.minimum(first + _FAN, len(left)))
    boxes["left"], boxes["bottom"] = (reduce_groups(np.minimum, v, first) for v in (left, bottom))
    boxes["right"], boxes["top"] = (reduce_groups(np.maximum, v, first) for v in (right, top))
    return boxes


@kernel
def _find(
    chain: Chain, index: tuple[Array, Array, Array], search: ProjectionQuery, feet: Array
) -> int:
    """Write the feet and return their number, even if `feet` is too short."""
    discs, small, large = index
    count, least = 0, math.inf
    # Only if nothing is within reach is it worth a second look, further and further away.
    for furthest in (search.reach, math.inf):
        for outer in large[: 0 if least <= search.reach else len(large)]:
            if _is_within(outer, search.point, min(max(search.reach, least), furthest)):
                for box in small[outer["first"] : outer["last"]]:
                    if _is_within(box, search.point, min(max(search.reach, least), furthest)):
                        for disc in discs[box["first"] : box["last"]]:
                            count, least = _add_feet(chain, disc, search, feet, count, least)
    if count < len(feet):
        _sort(feet, count)
    return count


@inline
def _is_within(box: Any, point: complex, reach: float) -> bool:
    across = max(box["left"] - point.real, point.real - box["right"])
    return max(across, box["bottom"] - point.imag, point.imag - box["top"]) <= reach


@inline
def _add_feet(
    chain: Chain, disc: Any, search: ProjectionQuery, feet: Array, count: int, least: float
) -> tuple[int, float]:
    """Write the feet on one arc after the `count` so far. Returns that, and the `least` distance."""
    bound = max(search.reach, least) + disc["radius"]
    if (disc["x"] - search.point.real) ** 2 + (disc["y"] - search.point.imag) ** 2 > bound**2:
        return count, least
    arc, offset = chain.arcs[disc["arc"]], 0.0
    if len(search.edges) and not search.edges[disc["edge"]]:
        return count, least
    if not (search.roundings or arc["kind"] == DRIVE):
        return count, least
    for shape in chain.shapes[arc["first_shape"] : arc["first_shape"] + arc["shape_count"]]:
        gap = abs(complex(shape["x"], shape["y"]) - search.point) - shape["length"]
        if shape["length"] > 0 and gap <= max(search.reach, least):
            into = _nearest_along(shape, search.point)
            state = state_of(shape, into)
            distance = abs(state.point - search.point)
            if distance <= max(search.reach, least):
                if least > search.reach:  # those so far were only the nearest so far
                    count = 0
                foot = feet[min(count, len(feet) - 1)]
                foot["arc"], foot["edge"], foot["kind"] = disc["arc"], disc["edge"], arc["kind"]
                foot["x"], foot["y"] = state.point.real, state.point.imag
                foot["yaw"] = state.heading + math.pi * arc["reverse"]
                foot["reverse"], foot["distance"] = arc["reverse"], distance
                foot["offset"], foot["abeam"] = offset + into, 0 < into < shape["length"]
                count, least = count + 1, min(least, distance)
        offset += shape["length"]
    return count, least


@inline
def _sort(feet: Array, count: int) -> None:
    """Sort the first `count` feet by arc and offset, with the one after them as a spare."""
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            feet[count], at = feet[index], index
            key = feet[count]["arc"], feet[count]["offset"]
            while at >= gap and (feet[at - gap]["arc"], feet[at - gap]["offset"]) > key:
                feet[at] = feet[at - gap]
                at -= gap
            feet[at] = feet[count]
        gap //= 3


@routine
def _nearest_along(shape: Any, point: complex) -> float:
    """Return how far [m] along a shape its point nearest to `point` lies."""
    along = shape["length"] / 2
    # The nearest point of the circle of curvature is exact for an arc, and converges otherwise.
    for _ in range(5 if shape["sharpness"] else 1):
        along = min(
            max(along + offset_from(state_of(shape, along), point)[0], 0.0), shape["length"]
        )
    return along
