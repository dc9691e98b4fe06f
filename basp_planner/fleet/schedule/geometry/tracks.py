"""The moves and vertices of all vehicle types, in one set of arrays that can grow."""

from collections.abc import Callable, Iterator

import numpy as np

from basp_planner.arrays import Array, expand
from basp_planner.fleet.schedule.geometry.body import SweepSamples, VehicleBody
from basp_planner.fleet.schedule.geometry.levels import LevelTable
from basp_planner.fleet.schedule.geometry.records import MOVE, VERTEX, RecordPool, TrackArrays
from basp_planner.fleet.schedule.geometry.slicing import MoveBatch
from basp_planner.fleet.schedule.geometry.zones import ZoneTable
from basp_planner.geometry.segments import SHAPE, wrap
from basp_planner.graph.tables import PASS, PIECE, STOP
from basp_planner.model.roadmap import Roadmap

_SLOWEST = 1e-9  # [m/s]


class TrackNetwork:
    """Whatever is added gets its zone. `net` is for kernels, and is replaced as they grow.

    `on_moves` gets the number of the first of the moves that have just been added.
    """

    def __init__(self, roadmap: Roadmap) -> None:
        self.levels = LevelTable(roadmap)
        self.zones = ZoneTable(self.levels)
        self.moves, self.vertices = RecordPool(MOVE), RecordPool(VERTEX)
        self.pieces, self._shapes = RecordPool(PIECE), RecordPool(SHAPE)
        self._fast_moves: list[int] = []  # those with a minimum speed
        self.on_moves: Callable[[int], None] = lambda _: None
        self.on_moves_added: Callable[[Array], None] = lambda _: None
        self._nominal_w_max = RecordPool(np.dtype(float))
        self.revision = 0
        self.longest = 0  # the most pieces in a move
        self._refresh()

    def set_barred(self, moves: Array, is_barred: Array) -> None:
        """Set for each of these moves whether new plans must avoid it."""
        self.moves.rows["barred"][moves] = is_barred
        self.revision += 1

    def limit_speed(self, moves: Array, speeds: Array) -> Array:
        """Give each of these moves a speed limit [m/s], in place of its last. Infinity lifts it.

        Returns for each whether the limit is below its minimum speed, which it then keeps.
        """
        rows, pieces = self.moves.rows, self.pieces.rows
        owner, numbers = expand(rows["first"][moves], rows["count"][moves])
        w_limit = np.maximum(speeds[owner], _SLOWEST) ** 2
        w_min = pieces["w_min"][numbers]
        nominal = self._nominal_w_max.rows[numbers]
        pieces["w_max"][numbers] = np.minimum(nominal, np.maximum(w_limit, w_min))
        self.revision += 1
        return np.bincount(owner[w_limit < w_min], minlength=len(moves)) > 0

    def moves_from(self, vertex: int) -> Iterator[int]:
        """Yield the moves that leave a vertex."""
        return self.beside(vertex, True)

    def _refresh(self) -> None:
        self.revision += 1
        self.arrays = TrackArrays(
            self.moves.rows, self.pieces.rows, self._shapes.rows, self.vertices.rows
        )

    def add_vertices(self, rows: Array, body: VehicleBody) -> int:
        """Add VERTEX records that have a pose, a node and levels. Returns the first's number."""
        rows["first_out"] = rows["first_in"] = -1
        rows["zone"] = self.zones.add(body, SweepSamples.at_rest(rows), rows)
        first = self.vertices.add(rows)
        self._refresh()
        return first

    def add_moves(self, slices: MoveBatch, body: VehicleBody) -> int:
        """Add moves that have their vertices and levels. Returns the first's number."""
        moves, first = slices.moves, self.moves.size
        moves["zone"] = self.zones.add(body, self._poses(slices, body), moves)
        owner = np.repeat(np.arange(len(moves)), moves["count"])
        self._fast_moves += (first + np.unique(owner[slices.pieces["w_min"] > 0])).tolist()
        self.longest = max(self.longest, int(moves["count"].max(initial=0)))
        moves["first"] += self.pieces.add(slices.pieces)
        self._nominal_w_max.add(slices.pieces["w_max"])
        moves["first_shape"] += self._shapes.add(slices.shapes)
        vertices = self.vertices.rows
        moves["next_out"] = _prepend(vertices["first_out"], moves["tail"], first)
        moves["next_in"] = _prepend(vertices["first_in"], moves["head"], first)
        self.moves.add(moves)
        self._refresh()
        if len(slices.pieces):
            self._mark_no_stop(True)
            self._mark_no_stop(False)
        self.on_moves(first)
        self.on_moves_added(np.arange(first, self.moves.size))
        return first

    def _poses(self, slices: MoveBatch, body: VehicleBody) -> SweepSamples:
        moves, vertices = slices.moves, self.vertices.rows
        still = np.flatnonzero(moves["kind"] >= PASS)
        owner, shape = expand(moves["first_shape"], moves["shape_count"] * (moves["kind"] < PASS))
        tails, heads = vertices[moves["tail"][still]], vertices[moves["head"][still]]
        angle = moves["angle"][still]
        # A tolerated kink changes the yaw without a turn.
        angle = np.where(angle == 0, wrap(heads["yaw"] - tails["yaw"]), angle)
        driven = body.along(slices.shapes[shape], owner, moves["reverse"][owner])
        return driven.merged(body.turning(tails, angle, still))

    def beside(self, vertex: int, ahead: bool) -> Iterator[int]:
        """Yield the moves that leave a vertex if `ahead`, and else those that reach it."""
        side = "out" if ahead else "in"
        move, following = (
            int(self.vertices.rows[f"first_{side}"][vertex]),
            self.moves.rows[f"next_{side}"],
        )
        while move >= 0:
            yield move
            move = int(following[move])

    def _mark_no_stop(self, ahead: bool) -> None:
        """Mark the vertices within braking distance after a minimum speed, or a run-up before one."""
        least: dict[int, float] = {}
        pending = [(move, 0.0) for move in self._fast_moves]
        while pending:
            move, w = pending.pop()
            row = self.moves.rows[move]
            pieces = self.pieces.rows[row["first"] : row["first"] + row["count"]]
            for piece in pieces if ahead else pieces[::-1]:
                w = max(piece["w_min"], w - piece["down" if ahead else "up"] * piece["length"])
            vertex = int(row["head" if ahead else "tail"])
            if row["kind"] < STOP and w > least.get(vertex, 0.0):
                least[vertex] = w
                pending += [(other, w) for other in self.beside(vertex, ahead)]
        self.vertices.rows["no_stop"][list(least)] = True

    net = property(lambda self: self.arrays)  # RENAMED


def _prepend(heads: Array, owners: Array, first: int) -> Array:
    """Put items `first`, `first` + 1, ... in front of their owners' lists, and return their links."""
    order = np.argsort(owners, kind="stable")
    sorted_owners, links = owners[order], np.empty(len(owners), np.int32)
    is_last = np.diff(sorted_owners, append=-1) != 0
    links[order] = np.where(is_last, heads[sorted_owners], first + np.roll(order, -1))
    leading = np.diff(sorted_owners, prepend=-1) != 0
    heads[sorted_owners[leading]] = first + order[leading]
    return links
