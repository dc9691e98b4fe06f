"""Exact distances to a query's goals, worked out from the contraction hierarchy as A* asks for them.

These are Strasser and Zeitz's CH-Potentials. In the hierarchy (`hierarchy.py`) each vertex has a rank,
and a shortest path first rises in rank and then falls. So a rank's distance is that of falling straight
to a goal, or else the least over its rising links. Each distance is kept once it is known.

A distance is a sum of arc costs [s]. Each stage, which is a number of `via` nodes passed, has distances
of its own. For each stage, call `add_source` for every goal, then `finish_sources`, and then
`distance_from` at will.
"""

import math
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, record
from basp_planner.jit import inline, routine
from basp_planner.search.hierarchy import Hierarchy, lesser

_UNKNOWN = -math.inf

# A frame of the depth-first search: a rank that waits for the distance at the top of a rising link.
_FRAME = record(rank="u4", link="u4", least="f8")  # `least` is over its links before that one


class GoalDistances(NamedTuple):
    """The distances that one search has worked out so far."""

    value: Array  # (stages, ranks) each rank's distance, or _UNKNOWN
    known: Array  # (stages, ranks) a list of the ranks that have one
    known_count: Array  # (stages,) the length of that list
    stack: Array  # (ranks,) _FRAME records


def new_distances(hierarchy: Hierarchy, stage_count: int) -> GoalDistances:
    """Return room for this many stages, with nothing known."""
    rank_count = len(hierarchy.rank)
    return GoalDistances(
        value=np.full((stage_count, rank_count), _UNKNOWN),
        known=np.empty((stage_count, rank_count), np.uint32),
        known_count=np.zeros(stage_count, np.int64),
        stack=np.empty(rank_count, _FRAME),
    )


@inline
def clear_distances(distances: GoalDistances) -> None:
    """Make every distance unknown."""
    for stage in range(len(distances.known_count)):
        for index in range(distances.known_count[stage]):
            distances.value[stage, distances.known[stage, index]] = _UNKNOWN
        distances.known_count[stage] = 0


@routine
def add_source(
    hierarchy: Hierarchy, distances: GoalDistances, stage: int, vertex: int, distance: float
) -> None:
    """Note that a goal is `distance` from `vertex`.

    The vertex and its ancestors in the elimination tree join the known ranks, each after its parent.
    """
    value, known = distances.value[stage], distances.known[stage]
    begin = end = distances.known_count[stage]
    source = hierarchy.rank[vertex]
    rank = source
    while value[rank] == _UNKNOWN:
        value[rank] = math.inf
        known[end] = rank
        end += 1
        rank = hierarchy.parent[rank]
    for index in range((end - begin) // 2):  # they were listed from the child upwards
        low, high = begin + index, end - 1 - index
        known[low], known[high] = known[high], known[low]
    distances.known_count[stage] = end
    value[source] = min(value[source], distance)


@inline
def finish_sources(hierarchy: Hierarchy, distances: GoalDistances, stage: int) -> None:
    """Find the distances of the sources' ancestors: first by falling alone, then by rising too."""
    value, known = distances.value[stage], distances.known[stage]
    first, links = hierarchy.falling
    for index in range(distances.known_count[stage] - 1, -1, -1):
        rank = known[index]
        own = value[rank]
        if own < math.inf:
            for link in range(first[rank], first[rank + 1]):
                upper = links[link]["upper"]
                value[upper] = lesser(value[upper], own + links[link]["cost"])
    first, links = hierarchy.rising
    for index in range(distances.known_count[stage]):
        rank = known[index]
        least = value[rank]
        for link in range(first[rank], first[rank + 1]):
            least = lesser(least, links[link]["cost"] + value[links[link]["upper"]])
        value[rank] = least


@inline
def distance_from(hierarchy: Hierarchy, distances: GoalDistances, stage: int, vertex: int) -> float:
    """Return the distance from a vertex to the nearest of a stage's goals."""
    rank = hierarchy.rank[vertex]
    distance = distances.value[stage, rank]
    return _find_distance(hierarchy, distances, stage, rank) if distance == _UNKNOWN else distance


@routine
def _find_distance(hierarchy: Hierarchy, distances: GoalDistances, stage: int, rank: int) -> float:
    """Find an unknown distance, depth first through the unknown ones above it."""
    first, links = hierarchy.rising
    value = distances.value[stage]
    link = np.uint64(first[rank])
    least = math.inf
    depth = 0
    while True:
        if link == first[rank + 1]:  # this rank is finished: go back to the one that waits for it
            value[rank] = least
            distances.known[stage, distances.known_count[stage]] = rank
            distances.known_count[stage] += 1
            if not depth:
                return least
            depth -= 1
            frame = distances.stack[depth]
            rank = frame["rank"]
            link = np.uint64(frame["link"])
            least = frame["least"]
        above = value[links[link]["upper"]]
        if above == _UNKNOWN:
            frame = distances.stack[depth]
            frame["rank"] = rank
            frame["link"] = link
            frame["least"] = least
            depth += 1
            rank = links[link]["upper"]
            link = np.uint64(first[rank])
            least = math.inf
        else:
            least = lesser(least, links[link]["cost"] + above)
            link += np.uint64(1)
