"""The track network: the vertices and moves of all vehicle types, in one set of arrays.

`track_builder` adds to it, and the kernels of `traffic` and `routing` read its arrays. Permanent
vertices and moves are bounded in number by the roadmap. Temporary ones, for vehicles that were
found at poses of their own, are not, and so they are discarded again. A number never changes while
its vertex or move exists, and a discarded number goes only to a temporary one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array, expand, table
from basp_planner.fleet.schedule.geometry.adjacency import INCOMING, OUTGOING
from basp_planner.fleet.schedule.geometry.body import SweepSamples, VehicleBody
from basp_planner.fleet.schedule.geometry.levels import LevelTable
from basp_planner.fleet.schedule.geometry.no_stop import mark_no_stop
from basp_planner.fleet.schedule.geometry.record_pool import RecordPool
from basp_planner.fleet.schedule.geometry.records import MOVE, VERTEX, TrackArrays
from basp_planner.fleet.schedule.geometry.slicing import MoveBatch
from basp_planner.fleet.schedule.geometry.zones import ZoneTable
from basp_planner.geometry.segments import SHAPE, wrap
from basp_planner.graph.tables import PASS, PIECE
from basp_planner.model.roadmap import Roadmap

# A lower speed limit [m/s] is planned as this one, 3 cm a year. Times would else outgrow the
# precision of a float.
_SLOWEST = 1e-9

_FREE_MOVE = table(MOVE, 1, zone=-1, edge=-1, node=-1, next_out=-1, next_in=-1)
_FREE_VERTEX = table(VERTEX, 1, zone=-1, node=-1, first_out=-1, first_in=-1)


class DiscardedTracks(NamedTuple):
    """The numbers that have just been discarded, which nobody may remember any longer."""

    vertices: set[int]
    moves: set[int]


class TrackNetwork:
    """The directed graph on which a fleet is planned. Whatever is added to it gets its zone.

    Attributes:
        levels: The roadmap's levels and lifts.
        zones: The zones of the vertices and moves.
        vertices, moves, pieces, shapes: The VERTEX, MOVE, PIECE and SHAPE records.
        arrays: The same four for kernels. It is replaced whenever anything is added.
        revision: A number that rises with every change of the arrays or the zones.
        most_pieces: The most pieces that any move has had.
        temporary_vertices: The vertices that can be discarded.
        on_moves_added: Is called with the moves that have just been added.
        on_vertices_discarded: Is called with the vertices that have just been discarded.
    """

    def __init__(self, roadmap: Roadmap) -> None:
        self.levels = LevelTable(roadmap)
        self.zones = ZoneTable(self.levels)
        self.vertices = RecordPool(VERTEX)
        self.moves = RecordPool(MOVE)
        self.pieces = RecordPool(PIECE)
        self.shapes = RecordPool(SHAPE)
        self.revision = 0
        self.most_pieces = 0
        self.temporary_vertices: set[int] = set()
        self.on_moves_added: Callable[[Array], None] = lambda _: None
        self.on_vertices_discarded: Callable[[Array], None] = lambda _: None
        self._temporary_moves: set[int] = set()
        self._min_speed_moves: set[int] = set()
        self._nominal_w_max = np.zeros(0)  # of each piece, with no speed limit on its edge
        self._note_change()

    def _note_change(self) -> None:
        self.revision += 1
        self.arrays = TrackArrays(
            self.moves.rows, self.pieces.rows, self.shapes.rows, self.vertices.rows
        )

    def moves_from(self, vertex: int) -> Iterator[int]:
        """Yield the moves that leave a vertex."""
        return OUTGOING.moves_at(self.arrays, vertex)

    def add_vertices(self, vertices: Array, body: VehicleBody, is_temporary: bool) -> Array:
        """Add VERTEX records that have a pose, a node and levels, and return their numbers.

        Permanent ones get consecutive numbers.
        """
        vertices["first_out"] = vertices["first_in"] = -1
        vertices["zone"] = self.zones.add(body, SweepSamples.at_rest(vertices), vertices)
        numbers = self.vertices.insert(vertices, is_temporary)
        if is_temporary:
            self.temporary_vertices.update(numbers.tolist())
        self._note_change()
        return numbers

    def add_moves(self, batch: MoveBatch, body: VehicleBody, is_temporary: bool) -> Array:
        """Add moves that have their vertices and levels, and return their numbers.

        Permanent ones get consecutive numbers, and must have only permanent vertices.
        """
        moves = batch.moves
        moves["zone"] = self.zones.add(body, self._sweeps(batch, body), moves)
        moves["first"] = self.pieces.insert(batch.pieces, is_temporary, moves["count"])
        moves["first_shape"] = self.shapes.insert(batch.shapes, is_temporary, moves["shape_count"])
        numbers = self.moves.insert(moves, is_temporary)
        if is_temporary:
            self._temporary_moves.update(numbers.tolist())
        self._note_change()
        OUTGOING.link(self.arrays, numbers)
        INCOMING.link(self.arrays, numbers)
        if len(batch.pieces):
            self._note_speed_bounds(numbers, batch)
        self.on_moves_added(numbers)
        return numbers

    def _sweeps(self, batch: MoveBatch, body: VehicleBody) -> SweepSamples:
        """Return the samples of each move's sweep."""
        moves = batch.moves
        is_driven = moves["kind"] < PASS
        move, shape = expand(moves["first_shape"], np.where(is_driven, moves["shape_count"], 0))
        drives = body.sample_drives(batch.shapes[shape], move, moves["reverse"][move])

        on_the_spot = np.flatnonzero(~is_driven)
        tails = self.vertices.rows[moves["tail"][on_the_spot]]
        heads = self.vertices.rows[moves["head"][on_the_spot]]
        angles = moves["angle"][on_the_spot]
        # A kink within the heading tolerance changes the yaw without a turn.
        angles = np.where(angles == 0, wrap(heads["yaw"] - tails["yaw"]), angles)
        return drives.merged(body.sample_turns(tails, angles, on_the_spot))

    def _note_speed_bounds(self, numbers: Array, batch: MoveBatch) -> None:
        """Take note of the pieces of the moves that have just got these numbers."""
        move, piece = expand(batch.moves["first"], batch.moves["count"])
        if len(self._nominal_w_max) < self.pieces.size:
            self._nominal_w_max = np.resize(self._nominal_w_max, len(self.pieces.rows))
        self._nominal_w_max[piece] = batch.pieces["w_max"]
        self.most_pieces = max(self.most_pieces, int(batch.moves["count"].max()))
        self._min_speed_moves.update(numbers[move[batch.pieces["w_min"] > 0]].tolist())
        mark_no_stop(self.arrays, self._min_speed_moves)

    def set_barred(self, moves: Array, is_barred: Array) -> None:
        """Set for each of these moves whether new plans must avoid it."""
        self.moves.rows["barred"][moves] = is_barred
        self._note_change()

    def limit_speed(self, moves: Array, speeds: Array) -> Array:
        """Give each of these moves a speed limit [m/s], in place of its last. Infinity lifts it.

        Returns for each whether the limit is below its minimum speed, which it then keeps.
        """
        pieces = self.pieces.rows
        move, piece = expand(self.moves.rows["first"][moves], self.moves.rows["count"][moves])
        w_limit = np.maximum(speeds[move], _SLOWEST) ** 2
        w_min = pieces["w_min"][piece]
        pieces["w_max"][piece] = np.minimum(self._nominal_w_max[piece], np.maximum(w_limit, w_min))
        self._note_change()
        return np.bincount(move[w_limit < w_min], minlength=len(moves)) > 0

    def discard_temporary(self, held_vertices: set[int]) -> DiscardedTracks:
        """Discard the temporary vertices and moves, but for the held vertices and the ways on from them.

        Use `VertexMatcher.discard_unused`, which also tells those who remember numbers.
        """
        kept = self._onward_from(held_vertices)
        tails = self.moves.rows["tail"]
        discarded = DiscardedTracks(
            vertices=self.temporary_vertices - kept,
            moves={move for move in self._temporary_moves if tails[move] not in kept},
        )
        if not (discarded.vertices or discarded.moves):
            return discarded
        moves = np.array(sorted(discarded.moves), int)
        vertices = np.array(sorted(discarded.vertices), int)
        zones = np.union1d(self.moves.rows["zone"][moves], self.vertices.rows["zone"][vertices])
        for move in moves.tolist():
            self._discard_move(move)
        for vertex in vertices.tolist():
            self._discard_vertex(vertex)
        self._discard_zones_if_unused(zones)
        self._note_change()
        self.on_vertices_discarded(vertices)
        return discarded

    def _onward_from(self, vertices: set[int]) -> set[int]:
        """Return these vertices, and the temporary ones that temporary moves lead to from them."""
        moves = self.moves.rows[list(self._temporary_moves)]
        successors = defaultdict(list)
        for tail, head in zip(moves["tail"].tolist(), moves["head"].tolist(), strict=True):
            if head in self.temporary_vertices:
                successors[tail].append(head)
        reached = set(vertices)
        pending = list(successors.keys() & vertices)
        while pending:
            new_vertices = set(successors[pending.pop()]) - reached
            reached |= new_vertices
            pending += new_vertices
        return reached

    def _discard_move(self, number: int) -> None:
        OUTGOING.unlink(self.arrays, number)
        INCOMING.unlink(self.arrays, number)
        move = self.moves.rows[number]
        self.pieces.discard(int(move["first"]), int(move["count"]))
        self.shapes.discard(int(move["first_shape"]), int(move["shape_count"]))
        self.moves.rows[number] = _FREE_MOVE[0]
        self.moves.discard(number)
        self._temporary_moves.remove(number)
        self._min_speed_moves.discard(number)

    def _discard_vertex(self, number: int) -> None:
        self.vertices.rows[number] = _FREE_VERTEX[0]
        self.vertices.discard(number)
        self.temporary_vertices.remove(number)

    def _discard_zones_if_unused(self, zones: Array) -> None:
        """Equal sweeps share a zone, so one that has lost a move or a vertex may still be in use."""
        is_used = np.isin(zones, self.moves.used["zone"])
        is_used |= np.isin(zones, self.vertices.used["zone"])
        if not is_used.all():
            self.zones.discard(zones[~is_used])
