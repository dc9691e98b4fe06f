"""Lower bounds on time from the triangle inequality, through landmarks at the site's rim.

They serve a graph that is too large or too tangled for a hierarchy.
"""

import math

import numpy as np

from basp_planner.arrays import Array
from basp_planner.graph.build import Graph
from basp_planner.jit import COMPILED, inline
from basp_planner.search.dijkstra import Dijkstra, free_flow_times
from basp_planner.search.records import NO_CAPS

# Times are whole ticks, whose differences and maxima compile to vector instructions.
_TICK = 1e-4  # [s]
_FAR = 2**29  # finite times saturate below this, which keeps the triangle inequality
_NEVER = 2**30

_MOST_LANDMARKS = 24 if COMPILED else 2
_BUDGET = 2**24  # vertices times landmarks

NO_LANDMARKS = np.empty((0, 0), np.int32)


def build_landmarks(graph: Graph) -> Array:
    """Return for each vertex its time from every landmark, then minus its time to every one."""
    network, ports = graph.network, graph.ports
    vertex_count = len(network.first_arc) - 1
    if not vertex_count:
        return NO_LANDMARKS
    count = min(max(_BUDGET // vertex_count, 2), _MOST_LANDMARKS)
    place = ports["x"] + 1j * ports["y"]
    offset = place - place.mean()
    sector = (np.angle(offset) / math.tau % 1 * count).astype(int) % count
    radius = abs(offset)
    rim = [place == place[np.argmax(np.where(sector == s, radius, -1))] for s in range(count)]
    landmarks = [np.flatnonzero(at) for at in rim]
    del place, offset, sector, radius, rim

    marks = np.empty((vertex_count, 2 * count), np.int32)
    for backward in (False, True):
        sweep = Dijkstra.over(network, free_flow_times(network, NO_CAPS), backward)
        for index, vertices in enumerate(landmarks):
            ticks = sweep.run(vertices)[0]
            ticks /= _TICK
            never = np.isinf(ticks)
            np.minimum(ticks, _FAR - 1, out=ticks)
            ticks[never] = _NEVER
            marks[:, backward * count + index] = (
                np.negative(ticks, out=ticks) if backward else ticks
            )
            del ticks
        del sweep
    return marks


@inline
def landmark_bound(marks: Array, vertex: int, goal: int) -> float:
    """Return a lower bound [s] from `vertex` to `goal`; infinity if that is shown impossible."""
    most = np.int32(1)
    for column in range(marks.shape[1]):
        most = max(most, np.int32(marks[goal, column] - marks[vertex, column]))
    return math.inf if most > _FAR else (most - 1) * _TICK  # one tick covers the rounding
