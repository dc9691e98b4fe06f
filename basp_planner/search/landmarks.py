"""Lower bounds on time from landmarks and the triangle inequality (the ALT method).

The landmarks are places on the rim of the site. For a landmark L, the time from v to g is at least
time(L, g) - time(L, v), and at least time(v, L) - time(g, L). These are free-flow times, which ignore
acceleration, plus the roadmap's penalties. They give A* its heuristic on a graph that is too large or too
tangled for a contraction hierarchy.
"""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.jit import COMPILED, inline
from basp_planner.search.dijkstra import Dijkstra, free_flow_times
from basp_planner.search.penalties import arc_penalties
from basp_planner.search.query import NO_CAPS

# Times are whole ticks, whose differences and maxima compile to vector instructions.
_TICK = 1e-4  # [s]
_FINITE_LIMIT = 2**29  # finite times saturate below this, which keeps the triangle inequality
_UNREACHABLE = 2**30

_FEWEST_LANDMARKS = 2
_MOST_LANDMARKS = 24 if COMPILED else 2
_TABLE_BUDGET = 2**24  # vertices times landmarks

NO_LANDMARKS = np.empty((0, 0), np.int32)


def build_landmarks(graph: Graph, penalties: Array) -> Array:
    """Return a table of ticks, with a row for each vertex and two columns for each landmark.

    The first half of a row is its time from every landmark. The second is minus its time to every one.
    """
    network = graph.network
    vertex_count = len(network.first_arc) - 1
    if not vertex_count:
        return NO_LANDMARKS
    count = min(max(_TABLE_BUDGET // vertex_count, _FEWEST_LANDMARKS), _MOST_LANDMARKS)
    landmarks = _rim_vertices(graph.ports, count)
    ticks = np.empty((vertex_count, 2 * count), np.int32)
    for backward, columns in ((False, ticks[:, :count]), (True, ticks[:, count:])):
        costs = free_flow_times(network, NO_CAPS)
        if len(penalties):
            costs += arc_penalties(penalties, network.arcs)
        dijkstra = Dijkstra.over(network, costs, backward)
        del costs
        for index, vertices in enumerate(landmarks):
            columns[:, index] = _in_ticks(dijkstra.run(vertices).distance)
        del dijkstra  # these graphs are huge, so it goes before the next is made
    ticks[:, count:] *= -1
    return ticks


def _rim_vertices(ports: Array, count: int) -> list[Array]:
    """Return for each of `count` sectors round the site's centre the vertices at its outermost place."""
    place = ports["x"] + 1j * ports["y"]
    from_centre = place - place.mean()
    sector = (np.angle(from_centre) / math.tau % 1 * count).astype(int) % count
    radius = abs(from_centre)
    outermost = [np.argmax(np.where(sector == number, radius, -1)) for number in range(count)]
    return [np.flatnonzero(place == place[vertex]) for vertex in outermost]


def _in_ticks(times: Array) -> Array:
    """Convert times [s] to ticks in place, and return them."""
    times /= _TICK
    is_unreachable = np.isinf(times)
    np.minimum(times, _FINITE_LIMIT - 1, out=times)
    times[is_unreachable] = _UNREACHABLE
    return times


@inline
def landmark_bound(landmarks: Array, vertex: int, goal: int) -> float:
    """Return a lower bound [s] from `vertex` to `goal`; infinity if that is shown impossible."""
    ticks = np.int32(1)
    for column in range(landmarks.shape[1]):
        ticks = max(ticks, np.int32(landmarks[goal, column] - landmarks[vertex, column]))
    if ticks > _FINITE_LIMIT:
        return math.inf
    return (ticks - 1) * _TICK  # one tick covers the rounding
