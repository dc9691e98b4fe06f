"""Where a vehicle type can still go while other vehicles are parked.

A parked vehicle *blocks* every zone that conflicts with its own. The *core* is the main part of
what is left: a strongly connected part of the tracks, in which a vehicle can go to and fro. If all
stops and parking places join the core, every task is sure to finish. `check` tests that,
`parking_suggestion` keeps to it, and the dispatcher prefers the places that do.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from basp_planner.arrays import Array
from basp_planner.fleet.plant_model import PlantModel
from basp_planner.fleet.schedule.geometry.adjacency import INCOMING, OUTGOING, MoveLists
from basp_planner.fleet.schedule.geometry.type_graph import VehicleTypeGraph

_BLOCKED_MOVE_COST = 1e4  # more than an open one, so that a way avoids blocked moves if it can
_STOP_WORTH = 1e6  # [m] of moves that a stop counts for, in choosing the core
_LEAST_MOVE_LENGTH = 1e-9  # [m] so that moves of no length count too

# The directions of a way, by the lists of moves that lead along it from a rest vertex.
TO_CORE = OUTGOING
FROM_CORE = INCOMING

# The zones that a vehicle on each parking place may block, by the place's node.
BlockedZones = dict[int, Array]


def zones_blocked_by_parking(plant: PlantModel, node: int) -> Array:
    """Return the zones that a vehicle of any type, facing any way, may block from a node."""
    rest_vertices = [
        vertex
        for type_graph in plant.types.values()
        for vertex in type_graph.rest_vertices_at(node)
    ]
    return plant.tracks.zones.conflicting_with(plant.zones_of(rest_vertices))


class ParkingReachability:
    """One vehicle type's core and the ways to and from it, with some parking places taken.

    It knows only the vertices and moves that the tracks had when it was made. Its methods take an
    `own_place`: the node of a place that is empty after all, as it is the vehicle's own, or None.

    Attributes:
        core: Whether each vertex is in the core, of shape (vertices,).
    """

    def __init__(
        self, plant: PlantModel, type_graph: VehicleTypeGraph, blocked_zones: BlockedZones
    ) -> None:
        self._tracks = tracks = plant.tracks
        self._blocked_zones = blocked_zones
        self._ends = {end: tracks.moves.used[end].copy() for end in ("tail", "head")}
        self._zones = tracks.moves.used["zone"].copy()
        all_blocked = np.concatenate([np.zeros(0, int), *blocked_zones.values()])
        # For each move, how many of the places block it.
        self._blocker_counts = np.bincount(all_blocked, minlength=len(tracks.zones))[self._zones]

        is_open = self._blocker_counts == 0
        links = self._links(np.flatnonzero(is_open), np.ones(is_open.sum()), tracks.vertices.size)
        self.core = _find_core(plant, type_graph, links, is_open)
        any_of_core = int(self.core.argmax())
        self._is_joined = {
            TO_CORE: _reached_from(links.T.tocsr(), any_of_core),
            FROM_CORE: _reached_from(links, any_of_core),
        }

    def _links(self, moves: Array, costs: Array, vertex_count: int) -> csr_matrix:
        ends = (self._ends["tail"][moves], self._ends["head"][moves])
        return csr_matrix((costs, ends), (vertex_count, vertex_count))

    def _known_moves(self, vertex: int, direction: MoveLists) -> list[int]:
        moves = direction.moves_at(self._tracks.arrays, vertex)
        return [move for move in moves if move < len(self._zones)]

    def _own_zones(self, own_place: int | None) -> Array:
        if own_place is None or own_place not in self._blocked_zones:
            return np.zeros(0, int)
        return self._blocked_zones[own_place]

    def any_in_core(self, vertices: Sequence[int]) -> bool:
        """Whether any of these vertices is in the core."""
        return bool(self.core[list(vertices)].any())

    def has_way(self, rest_vertex: int, own_place: int | None, direction: MoveLists) -> bool:
        """Whether an open way joins a rest vertex and the core, in the direction TO_CORE or FROM_CORE."""
        own_zones = set(self._own_zones(own_place).tolist())
        far_ends = self._ends[direction.far_end]
        seen = {rest_vertex}
        pending = [rest_vertex]
        while pending:
            vertex = pending.pop()
            if vertex < len(self.core) and self._is_joined[direction][vertex]:
                return True
            for move in self._known_moves(vertex, direction):
                own_blockers = 1 if self._zones[move] in own_zones else 0
                if self._blocker_counts[move] == own_blockers and far_ends[move] not in seen:
                    seen.add(far_ends[move])
                    pending.append(far_ends[move])
        return False

    def round_trip_vertices(
        self, rest_vertices: Iterable[int], own_place: int | None
    ) -> tuple[int, ...]:
        """Return those of the rest vertices that a vehicle can get to from the core, and back from."""
        return tuple(
            vertex
            for vertex in rest_vertices
            if self.has_way(vertex, own_place, TO_CORE)
            and self.has_way(vertex, own_place, FROM_CORE)
        )

    def blocking_places(
        self, rest_vertices: Sequence[int], own_place: int | None, directions: Iterable[MoveLists]
    ) -> list[int]:
        """Return the parking places on the least blocked ways between rest vertices and the core.

        Returns none if one of the directions has no way at all, so that no place is to blame.
        """
        is_blocked = self._blocker_counts > np.isin(self._zones, self._own_zones(own_place))
        costs = np.where(is_blocked, 1 + _BLOCKED_MOVE_COST, 1.0)
        places: dict[int, None] = {}  # an ordered set
        for direction in directions:
            way = self._cheapest_way(rest_vertices, costs, direction)
            if way is None:
                return []
            for place, zones in self._blocked_zones.items():
                if place != own_place and np.isin(self._zones[way], zones).any():
                    places[place] = None
        return list(places)

    def _cheapest_way(
        self, rest_vertices: Sequence[int], costs: Array, direction: MoveLists
    ) -> list[int] | None:
        """Return the moves between the core and the nearest of the rest vertices, or None."""
        # A sparse matrix would add up parallel moves, so only the cheapest of those may count.
        tails, heads = self._ends["tail"], self._ends["head"]
        order = np.lexsort((costs, heads, tails))
        is_cheapest = np.append(True, (np.diff(tails[order]) != 0) | (np.diff(heads[order]) != 0))
        links = self._links(order[is_cheapest], costs[order[is_cheapest]], len(self.core))
        distances, nearer_core, _ = dijkstra(
            links.T if direction == TO_CORE else links,
            indices=np.flatnonzero(self.core),
            min_only=True,
            return_predecessors=True,
        )
        if np.isinf(distances[list(rest_vertices)]).all():
            return None
        far_ends = self._ends[direction.far_end]
        vertex = min(rest_vertices, key=distances.__getitem__)
        way = []
        while (following := nearer_core[vertex]) >= 0:
            moves = self._known_moves(vertex, direction)
            parallel = [move for move in moves if far_ends[move] == following]
            way.append(min(parallel, key=costs.__getitem__))
            vertex = following
        return way


def _find_core(
    plant: PlantModel, type_graph: VehicleTypeGraph, links: csr_matrix, is_open: Array
) -> Array:
    """Return the vertices of the strongly connected part with the most stops, and then the longest."""
    part_count, part_of = connected_components(links, connection="strong")
    # The rest vertices of one node reach each other, so a part counts by the graph's moves in it.
    moves = plant.tracks.moves.rows[type_graph.graph_moves]
    is_inner = is_open[type_graph.graph_moves] & (part_of[moves["tail"]] == part_of[moves["head"]])
    inner = moves[is_inner]
    lengths = np.bincount(part_of[inner["tail"]], inner["length"] + _LEAST_MOVE_LENGTH, part_count)

    arrivals = type_graph.graph.arrivals.records
    arrivals = arrivals[np.isin(arrivals["node"], plant.stop_nodes)]
    arrival_parts = part_of[type_graph.builder.first_vertex + arrivals["vertex"]]
    _, part_of_each_stop = np.unique([arrivals["node"], arrival_parts], axis=1)
    stop_counts = np.bincount(part_of_each_stop, minlength=part_count)
    worth = np.where(lengths > 0, lengths + _STOP_WORTH * stop_counts, 0.0)
    return part_of == worth.argmax()


def _reached_from(links: csr_matrix, vertex: int) -> Array:
    is_reached = np.zeros(links.shape[0], bool)
    is_reached[breadth_first_order(links, vertex, return_predecessors=False)] = True
    return is_reached
