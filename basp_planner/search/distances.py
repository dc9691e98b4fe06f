"""Exact distances to a query's goals, worked out from the hierarchy as the search asks for them.

These are Strasser and Zeitz's CH-Potentials: a rank's distance is that of falling straight to a
goal, or else the least over its rising links. Each `via` node begins a new stage.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.jit import inline, routine
from basp_planner.search.hierarchy import Hierarchy, lesser

_UNKNOWN = -math.inf

# A rank that waits for the distance at the top of one of its links.
_WAITING = record(rank="u4", link="u4", least="f8")


class Distances(NamedTuple):
    """By stage: each rank's distance, the ranks that have one, and how many those are."""

    value: Array
    known: Array
    size: Array
    waiting: Array


def new_distances(hierarchy: Hierarchy, stages: int) -> Distances:
    """Return room for this many stages, with nothing known."""
    shape = stages, len(hierarchy.rank)
    return Distances(
        np.full(shape, _UNKNOWN),
        np.empty(shape, np.uint32),
        np.zeros(stages, np.int64),
        np.empty(shape[1], _WAITING),
    )


@inline
def forget(distances: Distances) -> None:
    """Make every distance unknown."""
    for stage in range(len(distances.size)):
        for index in range(distances.size[stage]):
            distances.value[stage, distances.known[stage, index]] = _UNKNOWN
        distances.size[stage] = 0


@routine
def add_source(
    hierarchy: Hierarchy, distances: Distances, stage: int, vertex: int, distance: float
) -> None:
    """Note that a goal is `distance` from `vertex`. `spread` must follow a stage's last source.

    The vertex's ancestors join the known ranks, each after its parent.
    """
    value, known = distances.value[stage], distances.known[stage]
    begin = end = distances.size[stage]
    rank = hierarchy.rank[vertex]
    while value[rank] == _UNKNOWN:
        value[rank], known[end] = math.inf, rank
        rank, end = hierarchy.parent[rank], end + 1
    for index in range((end - begin) // 2):
        low, high = begin + index, end - 1 - index
        known[low], known[high] = known[high], known[low]
    distances.size[stage] = end
    value[hierarchy.rank[vertex]] = min(value[hierarchy.rank[vertex]], distance)


@inline
def spread(hierarchy: Hierarchy, distances: Distances, stage: int) -> None:
    """Find the distances of the sources' ancestors: first by falling alone, then by rising too."""
    value, known = distances.value[stage], distances.known[stage]
    first, rows = hierarchy.falling
    for index in range(distances.size[stage] - 1, -1, -1):
        rank = known[index]
        own = value[rank]
        if own < math.inf:
            for link in range(first[rank], first[rank + 1]):
                value[rows[link]["upper"]] = lesser(
                    value[rows[link]["upper"]], own + rows[link]["cost"]
                )
    first, rows = hierarchy.rising
    for index in range(distances.size[stage]):
        rank = known[index]
        least = value[rank]
        for link in range(first[rank], first[rank + 1]):
            least = lesser(least, rows[link]["cost"] + value[rows[link]["upper"]])
        value[rank] = least


@inline
def distance_from(hierarchy: Hierarchy, distances: Distances, stage: int, vertex: int) -> float:
    """Return the distance from a vertex to the nearest of a stage's goals."""
    rank = hierarchy.rank[vertex]
    distance = distances.value[stage, rank]
    return _climb(hierarchy, distances, stage, rank) if distance == _UNKNOWN else distance


@routine
def _climb(hierarchy: Hierarchy, distances: Distances, stage: int, rank: int) -> float:
    """Find an unknown distance, depth first through those that it needs."""
    (first, rows), value = hierarchy.rising, distances.value[stage]
    link, least, depth = np.uint64(first[rank]), math.inf, 0
    while True:
        if link == first[rank + 1]:
            value[rank], distances.known[stage, distances.size[stage]] = least, rank
            distances.size[stage] += 1
            if not depth:
                return least
            depth -= 1
            below = distances.waiting[depth]
            rank, link, least = below["rank"], np.uint64(below["link"]), below["least"]
        above = value[rows[link]["upper"]]
        if above == _UNKNOWN:
            own = distances.waiting[depth]
            own["rank"], own["link"], own["least"] = rank, link, least
            rank, depth = rows[link]["upper"], depth + 1
            link, least = np.uint64(first[rank]), math.inf
        else:
            link, least = link + np.uint64(1), lesser(least, rows[link]["cost"] + above)
