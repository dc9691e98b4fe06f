"""Feet: the points of arcs that are nearest to a pose."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from basp_planner.arrays import Array, record, table
from basp_planner.geometry.transitions import offset_from, state_of
from basp_planner.graph.tables import DRIVE, ROUND, Chain
from basp_planner.jit import kernel, routine

# A foot lies `offset` metres into `arc`. It is `abeam` unless it is just the end of a shape.
FOOT = record(
    arc="i4",
    edge="i4",
    kind="u1",
    reverse="?",
    abeam="?",
    **dict.fromkeys(["offset", "x", "y", "yaw", "distance"], "f8"),
)

# An arc that has a direction, and the disc round its first point that holds it.
_DISC = record(arc="i4", edge="i4", x="f8", y="f8", radius="f8")

ANY_EDGE = np.empty(0, bool)


class Search(NamedTuple):
    """Feet are wanted within `reach` [m] of `point`, on the `edges` marked, if any are."""

    point: complex
    reach: float
    edges: Array = ANY_EDGE
    roundings: bool = True


class FootFinder:
    """Finds the feet on the arcs of one chain."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    @cached_property
    def lengths(self) -> Array:
        """Each arc's length [m]."""
        return self.chain.lengths()

    @cached_property
    def _discs(self) -> Array:
        arcs, shapes = self.chain.arcs, self.chain.shapes
        numbers = np.flatnonzero((arcs["kind"] <= ROUND) & (self.lengths > 0))
        first = arcs["first_shape"][numbers]
        discs = table(_DISC, len(numbers), arc=numbers, x=shapes["x"][first], y=shapes["y"][first])
        discs["edge"], discs["radius"] = arcs["edge"][numbers], self.lengths[numbers]
        return discs

    def near(self, search: Search) -> Array:
        """Return a foot on each shape within reach, or else at least the nearest."""
        feet = np.empty(64, FOOT)
        while (count := _find(self.chain, self._discs, search, feet)) > len(feet):
            feet = np.empty(count, FOOT)
        return feet[:count]


@kernel
def _find(chain: Chain, discs: Array, search: Search, feet: Array) -> int:
    """Write the feet and return their number, even if `feet` is too short."""
    count, least = 0, math.inf
    for disc in discs:
        bound = max(search.reach, least) + disc["radius"]
        if (disc["x"] - search.point.real) ** 2 + (disc["y"] - search.point.imag) ** 2 > bound**2:
            continue
        arc = chain.arcs[disc["arc"]]
        if len(search.edges) and not search.edges[disc["edge"]]:
            continue
        if not (search.roundings or arc["kind"] == DRIVE):
            continue
        offset = 0.0
        for index in range(arc["first_shape"], arc["first_shape"] + arc["shape_count"]):
            shape, foot = chain.shapes[index], feet[min(count, len(feet) - 1)]
            gap = abs(complex(shape["x"], shape["y"]) - search.point) - shape["length"]
            if shape["length"] > 0 and gap <= max(search.reach, least):
                into = _nearest_along(shape, search.point)
                state = state_of(shape, into)
                distance = abs(state.point - search.point)
                if distance <= max(search.reach, least):
                    if least > search.reach:  # those so far were only the nearest so far
                        count, foot = 0, feet[0]
                    foot["arc"], foot["edge"], foot["kind"] = disc["arc"], disc["edge"], arc["kind"]
                    foot["x"], foot["y"], foot["distance"] = (
                        state.point.real,
                        state.point.imag,
                        distance,
                    )
                    foot["reverse"], foot["yaw"] = (
                        arc["reverse"],
                        state.heading + math.pi * arc["reverse"],
                    )
                    foot["offset"], foot["abeam"] = offset + into, 0 < into < shape["length"]
                    count, least = count + 1, min(least, distance)
            offset += shape["length"]
    return count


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
