"""The linked lists of the moves that leave each vertex, and of those that reach it.

`tracks` keeps them in the MOVE and VERTEX records themselves, so that kernels can follow them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from basp_planner.arrays import Array
from basp_planner.fleet.schedule.geometry.records import TrackArrays


class MoveLists(NamedTuple):
    """One of the two sets of lists, by the names of its record fields."""

    own_end: str  # the vertex in whose list a move is
    far_end: str  # the move's other vertex
    first: str  # a vertex's first move
    following: str  # a move's successor in the list

    def moves_at(self, tracks: TrackArrays, vertex: int) -> Iterator[int]:
        """Yield the moves in a vertex's list."""
        following = tracks.arcs[self.following]
        move = int(tracks.vertices[self.first][vertex])
        while move >= 0:
            yield move
            move = int(following[move])

    def link(self, tracks: TrackArrays, moves: Array) -> None:
        """Put new moves in front of their vertices' lists, in their order."""
        first = tracks.vertices[self.first]
        vertices = tracks.arcs[self.own_end][moves]
        order = np.argsort(vertices, kind="stable")
        moves, vertices = moves[order], vertices[order]
        is_last_new = np.diff(vertices, append=-1) != 0
        following = np.where(is_last_new, first[vertices], np.roll(moves, -1))
        tracks.arcs[self.following][moves] = following
        is_first_new = np.diff(vertices, prepend=-1) != 0
        first[vertices[is_first_new]] = moves[is_first_new]

    def unlink(self, tracks: TrackArrays, move: int) -> None:
        """Take a move out of its vertex's list."""
        first, following = tracks.vertices[self.first], tracks.arcs[self.following]
        vertex = tracks.arcs[self.own_end][move]
        if first[vertex] == move:
            first[vertex] = following[move]
        else:
            moves = self.moves_at(tracks, vertex)
            before = next(other for other in moves if following[other] == move)
            following[before] = following[move]


OUTGOING = MoveLists("tail", "head", "first_out", "next_out")
INCOMING = MoveLists("head", "tail", "first_in", "next_in")
