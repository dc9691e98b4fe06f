"""Where a vehicle type can still go while other vehicles are parked."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from basp_planner.arrays import Array
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.type_graph import VehicleTypeGraph

_DETOUR = 1e4  # moves that a way round is worth, against one through a parked vehicle

# The zones that a vehicle on each parking place may bar, by its node.
BlockedZones = dict[int, Array]


def zones_blocked_by_parking(plant: PlantModel, node: int) -> Array:
    """Return the zones that any vehicle may bar while it is parked on a node."""
    rest_vertices = tuple(
        rest_vertex for kind in plant.types.values() for rest_vertex in kind.rest_vertices_at(node)
    )
    return plant.tracks.zones.conflicting_with(plant.zones_of(rest_vertices))


class ParkingReachability:
    """The core is the part of the tracks, clear of every cover, in which a vehicle can go to and fro.

    It is the one with the most of the site's stops.
    """

    def __init__(self, plant: PlantModel, kind: VehicleTypeGraph, covers: BlockedZones) -> None:
        self._tracks, self._covers = plant.tracks, covers
        moves, count = plant.tracks.moves.used, plant.tracks.vertices.size
        self._tail, self._head, self._zone = (
            moves[name].copy() for name in ("tail", "head", "zone")
        )
        every = np.concatenate([np.zeros(0, int), *covers.values()])
        self._crowd = np.bincount(every, minlength=len(plant.tracks.zones))[self._zone]
        free = self._crowd == 0
        links = csr_matrix(
            (np.ones(free.sum()), (self._tail[free], self._head[free])), (count,) * 2
        )
        part = connected_components(links, connection="strong")[1]
        # The stances of one node reach each other, so a part counts by the moves that drive in it.
        own = moves[kind.builder.graph_moves]
        inside = own[free[kind.builder.graph_moves] & (part[own["tail"]] == part[own["head"]])]
        size = np.bincount(part[inside["tail"]], inside["length"] + 1e-9, part.max() + 1)
        arrivals = kind.graph.arrivals.records
        arrivals = arrivals[np.isin(arrivals["node"], plant.stop_nodes)]
        served = np.unique(
            [arrivals["node"], part[kind.builder.origin + arrivals["vertex"]]], axis=1
        )
        size = size + 1e6 * np.bincount(served[1], minlength=len(size)) * (size > 0)
        self.core = part == size.argmax()
        self._reached = {ahead: np.zeros(count, bool) for ahead in (True, False)}
        for ahead, graph in ((False, links), (True, links.T.tocsr())):
            found = breadth_first_order(graph, int(self.core.argmax()), return_predecessors=False)
            self._reached[ahead][found] = True

    def joins(self, rest_vertex: int, own: int | None, ahead: bool) -> bool:
        """Whether a way leads from a stance to the core if `ahead`, or else from the core to it.

        The parking place `own` is empty.
        """
        mine = set(self._covers[own].tolist()) if own in self._covers else set()
        far, seen, pending = self._head if ahead else self._tail, {rest_vertex}, [rest_vertex]
        while pending:
            vertex = pending.pop()
            if vertex < len(self.core) and self._reached[ahead][vertex]:
                return True
            for move in self._tracks.beside(vertex, ahead):
                is_known = move < len(far)
                if (
                    is_known
                    and self._crowd[move] == (self._zone[move] in mine)
                    and far[move] not in seen
                ):
                    seen.add(far[move])
                    pending.append(far[move])
        return False

    def round_trip_vertices(self, rest_vertices: Iterable[int], own: int | None) -> tuple[int, ...]:
        """Return the stances that a vehicle can get to from the core, and back from."""
        return tuple(
            s for s in rest_vertices if self.joins(s, own, True) and self.joins(s, own, False)
        )

    def culprits(
        self, rest_vertices: Sequence[int], own: int | None, ways: Iterable[bool]
    ) -> list[int] | None:
        """Return the fewest parking places in the `ways` between stances and the core, or None if none leads."""
        others = {node: cover for node, cover in self._covers.items() if node != own}
        crowd = self._crowd - np.isin(
            self._zone, self._covers.get(own if own is not None else -1, [])
        )
        costs = 1 + _DETOUR * (crowd > 0)
        # Of parallel moves, only the cheapest may count.
        order = np.lexsort((costs, self._head, self._tail))
        kept = order[
            np.append(True, (np.diff(self._tail[order]) | np.diff(self._head[order])) != 0)
        ]
        links = csr_matrix(
            (costs[kept], (self._tail[kept], self._head[kept])), (len(self.core),) * 2
        )
        found: Counter[int] = Counter()
        for ahead in ways:
            distance, before, _ = dijkstra(
                links.T if ahead else links,
                indices=np.flatnonzero(self.core),
                min_only=True,
                return_predecessors=True,
            )
            if not len(rest_vertices) or np.isinf(distance[list(rest_vertices)]).all():
                return None
            vertex, zones = min(rest_vertices, key=distance.__getitem__), []
            while (other := before[vertex]) >= 0:
                far = self._head if ahead else self._tail
                moves = [
                    m
                    for m in self._tracks.beside(vertex, ahead)
                    if m < len(far) and far[m] == other
                ]
                zones.append(self._zone[min(moves, key=costs.__getitem__)])
                vertex = other
            found.update(node for node, cover in others.items() if np.isin(zones, cover).any())
        return list(found)

    sound = round_trip_vertices  # RENAMED


Reach = ParkingReachability  # RENAMED
Covers = BlockedZones  # RENAMED
cover_of = zones_blocked_by_parking  # RENAMED
